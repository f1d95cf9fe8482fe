//! Reads a git repository on disk.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, bail};
use gix::ObjectId;
use gix::bstr::ByteSlice;
use parking_lot::Mutex;
use usedby_model::GitRefs;

use crate::{Blob, File, Files, MAX_DEPTH, MAX_ENTRIES, Selection, child_path, program};

/// A work tree or a bare repository, as of its `HEAD` when it was opened.
pub struct Repository {
    /// One handle for all reads, because it keeps the pack caches warm.
    pub(crate) git: Mutex<gix::Repository>,
    pub(crate) head: Option<ObjectId>,
    /// Already read for a repository that keeps its refs in a reftable, which gix does not know.
    reftable_refs: Option<GitRefs>,
}

impl Repository {
    pub fn open(path: &Path) -> Result<Self> {
        let git = open(path)?;
        if git.common_dir().join("reftable").is_dir() {
            let refs = program::local_refs(git.git_dir())?;
            let head = refs.head.as_deref().map(object_id).transpose()?;
            return Ok(Self { git: Mutex::new(git), head, reftable_refs: Some(refs) });
        }
        let damaged = "its HEAD cannot be read; run `git fsck` there";
        let head = git.head().context(damaged)?.try_peel_to_id().context(damaged)?.map(gix::Id::detach);
        Ok(Self { git: Mutex::new(git), head, reftable_refs: None })
    }

    /// `None` when there are no commits.
    pub fn head(&self) -> Option<String> {
        self.head.map(|head| head.to_string())
    }

    /// In a clone, `origin`'s branches stand for the repository's own where it has no local one.
    pub fn refs(&self) -> Result<GitRefs> {
        if let Some(refs) = &self.reftable_refs {
            return Ok(GitRefs {
                is_partial: refs.tags.is_empty() || is_cut_down(&self.git.lock()),
                ..refs.clone()
            });
        }
        let git = self.git.lock();
        let platform = git.references()?;
        let under = |prefix: &str| -> Result<BTreeMap<String, String>> {
            // A ref that leads nowhere is of no use to anyone who names it.
            let named = platform.prefixed(prefix)?.flatten().filter_map(|reference| {
                let name = reference.name().as_bstr().to_str_lossy().strip_prefix(prefix)?.to_owned();
                Some((name, peel(reference)?.to_string()))
            });
            Ok(named.filter(|(name, _)| name != "HEAD").collect())
        };
        let mut branches = under("refs/remotes/origin/")?;
        branches.extend(under("refs/heads/")?);
        let tags = under("refs/tags/")?;
        let annotated = platform.tags()?.flatten().filter_map(|reference| {
            let commit = tags.get(reference.name().as_bstr().to_str_lossy().strip_prefix("refs/tags/")?)?;
            Some((reference.try_id()?.to_string(), commit.clone())).filter(|(object, _)| object != commit)
        });
        let is_partial = tags.is_empty() || is_cut_down(&git);
        let head = self.head.filter(|_| !git.remote_names().is_empty());
        let copied_as_of = head.and_then(|head| Some(git.find_commit(head).ok()?.time().ok()?.seconds));
        Ok(GitRefs {
            head: self.head(),
            tag_objects: annotated.collect(),
            tags,
            branches,
            is_partial,
            copied_as_of,
        })
    }

    /// The same repository as of another commit, if it has that one.
    pub fn at(&self, commit: &str) -> Option<Self> {
        let git = self.git.lock().clone();
        let abbreviated =
            || git.objects.lookup_prefix(gix::hash::Prefix::from_hex(commit).ok()?, None).ok()??.ok();
        let id = object_id(commit).ok().or_else(abbreviated)?;
        git.has_object(id).then(|| Self { git: Mutex::new(git), head: Some(id), reftable_refs: None })
    }

    /// The name of whoever wrote the head commit.
    pub fn author(&self) -> Option<String> {
        let git = self.git.lock();
        let commit = git.find_commit(self.head?).ok()?;
        Some(commit.author().ok()?.name.to_str_lossy().trim().to_owned())
    }

    pub(crate) fn has_head_commit(&self) -> bool {
        self.head.is_some_and(|head| self.git.lock().find_commit(head).is_ok())
    }

    pub(crate) fn has(&self, file: &File) -> bool {
        object_id(&file.blob).is_ok_and(|id| self.git.lock().has_object(id))
    }
}

impl Files for Repository {
    fn list(&self, selection: &dyn Selection) -> Result<Vec<File>> {
        let Some(head) = self.head else { return Ok(Vec::new()) };
        let git = self.git.lock();
        let missing =
            |folder: &str| format!("the tree of `/{folder}` is missing; fetch it, or run `git fsck` there");
        let root = git.find_commit(head).with_context(|| missing(""))?.tree_id()?.detach();
        let (mut files, mut entries) = (Vec::new(), 0);
        let mut folders = vec![(root, String::new(), 0, None::<&[&str]>)];
        while let Some((id, folder, depth, only)) = folders.pop() {
            let tree = git.find_tree(id).with_context(|| missing(&folder))?;
            for entry in tree.iter() {
                let entry = entry?;
                entries += 1;
                if entries > MAX_ENTRIES || depth > MAX_DEPTH {
                    bail!(
                        "it has more than {MAX_ENTRIES} files and folders, or more than {MAX_DEPTH} levels"
                    );
                }
                let name = usedby_model::path::from_bytes(entry.filename());
                if only.is_some_and(|only| !only.contains(&&*name)) {
                    continue;
                }
                let path = child_path(&folder, &name);
                if entry.mode().is_tree() {
                    match selection.skipped(&name) {
                        Some([]) => {}
                        only => folders.push((entry.object_id(), path, depth + 1, only)),
                    }
                } else if entry.mode().is_blob() && selection.wants(&path) {
                    files.push(File { path, blob: entry.object_id().to_string() });
                }
            }
        }
        files.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(files)
    }

    fn submodule_commit(&self, path: &str) -> Option<String> {
        let git = self.git.lock();
        let entry = git.find_commit(self.head?).ok()?.tree().ok()?.lookup_entry(path.split('/')).ok()??;
        entry.mode().is_commit().then(|| entry.object_id().to_string())
    }

    fn read(&self, file: &File, max_bytes: u64) -> Result<Blob> {
        let (git, id) = (self.git.lock(), object_id(&file.blob)?);
        let damaged = || format!("the blob of `{}` is damaged; run `git fsck` there", file.path);
        Ok(match git.try_find_header(id).with_context(damaged)? {
            None => Blob::Missing,
            Some(header) if header.size() > max_bytes => Blob::TooLarge,
            Some(_) => Blob::Bytes(git.find_object(id).with_context(damaged)?.detach().data),
        })
    }
}

/// gix would inflate every commit, where its header tells that there is nothing to peel.
fn peel(mut reference: gix::Reference<'_>) -> Option<ObjectId> {
    let is_no_tag =
        |id: &gix::Id<'_>| id.header().is_ok_and(|header| header.kind() != gix::object::Kind::Tag);
    match reference.try_id().filter(is_no_tag) {
        Some(id) => Some(id.detach()),
        None => Some(reference.peel_to_id().ok()?.detach()),
    }
}

/// Reads no configuration but the repository's own, and runs nothing that it names.
pub(crate) fn open(path: &Path) -> Result<gix::Repository> {
    gix::open_opts(path, gix::open::Options::isolated())
        .with_context(|| format!("{} cannot be opened as a git repository", path.display()))
}

/// Whether it was cloned with `--depth`, `--single-branch` or `--no-tags`.
fn is_cut_down(git: &gix::Repository) -> bool {
    let config = git.config_snapshot();
    git.common_dir().join("shallow").exists()
        || config.string("remote.origin.fetch").is_some_and(|refspec| !refspec.contains(&b'*'))
        || config.string("remote.origin.tagOpt").is_some_and(|option| option.to_str_lossy() == "--no-tags")
}

fn object_id(hex: &str) -> Result<ObjectId> {
    Ok(ObjectId::from_hex(hex.as_bytes())?)
}
