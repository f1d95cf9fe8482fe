//! Reads a folder that is not under git as if it were a repository.

use std::io::Read;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use usedby_model::path::{from_disk, on_disk};

use crate::{Blob, File, Files, MAX_ENTRIES, Selection, child_path};

/// Larger files are not hashed. No caller reads one.
const MAX_HASHED_BYTES: u64 = 64 << 20;

pub struct PlainFolder(pub PathBuf);

impl PlainFolder {
    pub(crate) fn file(&self, path: String) -> Result<File> {
        Ok(File { blob: blob_id(&self.load(&path, MAX_HASHED_BYTES))?, path })
    }

    fn load(&self, path: &str, max_bytes: u64) -> Blob {
        let mut bytes = Vec::new();
        let file = std::fs::File::open(self.0.join(on_disk(path)));
        match file.and_then(|file| file.take(max_bytes + 1).read_to_end(&mut bytes)) {
            Ok(length) if length as u64 > max_bytes => Blob::TooLarge,
            Ok(_) => Blob::Bytes(bytes),
            Err(_) => Blob::Missing,
        }
    }
}

/// The id that git would give these bytes, so a file's facts are cached once wherever it lies.
fn blob_id(blob: &Blob) -> Result<String> {
    Ok(match blob {
        Blob::Bytes(bytes) => {
            gix::objs::compute_hash(gix::hash::Kind::Sha1, gix::objs::Kind::Blob, bytes)?.to_string()
        }
        Blob::TooLarge => "too-large".into(),
        Blob::Missing => "missing".into(),
    })
}

impl Files for PlainFolder {
    fn list(&self, selection: &dyn Selection) -> Result<Vec<File>> {
        let (mut files, mut entries) = (Vec::new(), 0);
        let mut folders = vec![(String::new(), None::<&[&str]>)];
        while let Some((folder, only)) = folders.pop() {
            let place = self.0.join(on_disk(&folder));
            let unreadable = || format!("cannot list {}", place.display());
            for entry in std::fs::read_dir(&place).with_context(unreadable)? {
                let entry = entry.with_context(unreadable)?;
                entries += 1;
                if entries > MAX_ENTRIES {
                    bail!("it has more than {MAX_ENTRIES} files and folders");
                }
                let name = from_disk(entry.file_name().as_ref()).into_owned();
                if only.is_some_and(|only| !only.contains(&name.as_str())) {
                    continue;
                }
                let (path, kind) = (child_path(&folder, &name), entry.file_type().with_context(unreadable)?);
                if kind.is_dir() {
                    match selection.skipped(&name) {
                        Some([]) => {}
                        only => folders.push((path, only)),
                    }
                } else if kind.is_file() && selection.wants(&path) {
                    files.push(self.file(path)?);
                }
            }
        }
        files.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(files)
    }

    fn read(&self, file: &File, max_bytes: u64) -> Result<Blob> {
        let blob = self.load(&file.path, max_bytes);
        if matches!(blob, Blob::Bytes(_)) && blob_id(&blob)? != file.blob {
            bail!("`{}` changed while it was being read; scan again", file.path);
        }
        Ok(blob)
    }
}
