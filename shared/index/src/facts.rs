//! From a repository's files to what they declare. Only blobs that were never seen before are read.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use anyhow::Result;
use base64::prelude::{BASE64_STANDARD, Engine};
use miniz_oxide::deflate::compress_to_vec;
use miniz_oxide::inflate::decompress_to_vec;
use usedby_extract::{Extraction, Extras, Facts, Format};
use usedby_git::{Blob, File, Files};
use usedby_graph::update::{Contents, Damage};
use usedby_model::{ForgeKind, Kind, RepoName};

pub(crate) struct Manifest {
    pub file: File,
    format: Format,
    /// Where its facts are cached.
    pub key: String,
}

impl Manifest {
    pub fn new(file: File, format: Format) -> Self {
        Self { key: format!("{} {} {}", file.blob, format.as_str(), usedby_extract::VERSION), format, file }
    }
}

pub(crate) fn manifests(files: Vec<File>) -> Vec<Manifest> {
    files
        .into_iter()
        .filter_map(|file| Format::of(&file.path).map(|format| Manifest::new(file, format)))
        .collect()
}

/// A lockfile's facts are large and repeat themselves, so they are deflated, and written in Base64.
fn encode(facts: &Facts, format: Format) -> Result<String> {
    let json = serde_json::to_string(facts)?;
    Ok(if format.is_lock() { BASE64_STANDARD.encode(compress_to_vec(json.as_bytes(), 3)) } else { json })
}

fn decode(body: &str) -> Option<Facts> {
    match body.starts_with('{') {
        true => serde_json::from_str(body).ok(),
        false => serde_json::from_slice(&decompress_to_vec(&BASE64_STANDARD.decode(body).ok()?).ok()?).ok(),
    }
}

/// One repository's facts, as far as they have been gathered.
#[derive(Default)]
pub(crate) struct Gathered {
    /// By cache key.
    known: HashMap<String, Arc<Facts>>,
    files: BTreeMap<String, Arc<Facts>>,
    pub extras: Extras,
    parsed: Vec<(String, String)>,
    lacks_blob: bool,
}

pub(crate) struct Reading {
    pub contents: Contents,
    pub owners: Vec<String>,
    /// The keys and bodies to add to the cache.
    pub parsed: Vec<(String, String)>,
    /// False when a blob was missing, so that the same commit may read differently later.
    pub is_whole: bool,
    /// Whether it rests on files that only another file names.
    pub has_includes: bool,
}

impl Gathered {
    /// An entry that does not decode is as good as absent.
    pub fn add_cached(&mut self, cached: HashMap<String, String>) {
        self.known.extend(cached.into_iter().filter_map(|(key, body)| Some((key, Arc::new(decode(&body)?)))));
    }

    pub fn lacks(&self, manifest: &Manifest) -> bool {
        !self.known.contains_key(&manifest.key)
    }

    /// Parses those that are not known yet.
    pub fn read(&mut self, source: &dyn Files, manifests: Vec<Manifest>) -> Result<()> {
        for Manifest { file, format, key } in manifests {
            let facts = match self.known.get(&key) {
                Some(facts) => Arc::clone(facts),
                None => self.parse(source, &file, format, key)?,
            };
            match Format::of(&file.path) == Some(format) {
                true => self.files.insert(file.path, facts),
                false => self.extras.included.insert((file.path, format), facts),
            };
        }
        Ok(())
    }

    fn parse(&mut self, source: &dyn Files, file: &File, format: Format, key: String) -> Result<Arc<Facts>> {
        Ok(match source.read(file, format.max_bytes())? {
            Blob::Bytes(bytes) => {
                let facts = Arc::new(usedby_extract::parse(format, &bytes));
                self.parsed.push((key.clone(), encode(&facts, format)?));
                self.known.insert(key, Arc::clone(&facts));
                facts
            }
            Blob::TooLarge => Arc::new(Facts::too_large(format)),
            Blob::Missing => {
                self.lacks_blob = true;
                Arc::new(Facts::unreadable(
                    "its contents are not in this copy; fetch them, or scan the remote",
                ))
            }
        })
    }

    pub fn assemble(&self, repo: &RepoName, forge: Option<ForgeKind>) -> Extraction {
        usedby_extract::assemble(&self.files, &self.extras, repo, forge)
    }

    /// It then starts afresh, but for the facts that it knows.
    pub fn finish(&mut self, mut found: Extraction, source: &dyn Files) -> Reading {
        let Self { files, mut extras, parsed, lacks_blob, known } = std::mem::take(self);
        self.known = known;
        for submodule in found.references.iter_mut().filter(|reference| reference.kind == Kind::GitSubmodule)
        {
            let commit = submodule.label.as_deref().and_then(|path| source.submodule_commit(path));
            submodule.version = commit.or(submodule.version.take());
        }
        let called = found
            .called_steps
            .into_iter()
            .map(|name| (extras.shared_steps.remove(&name).unwrap_or_default(), name));
        let contents = Contents {
            references: found.references,
            artifacts: found.artifacts,
            diagnostics: found.diagnostics,
            workflows: found.workflows,
            interfaces: found.interfaces,
            calls: found.calls,
            lockfiles: found.lockfiles,
            shared_steps: found.shared_steps,
            called_steps: called.map(|(steps, name)| (name, steps)).collect(),
            incomplete_files: found.incomplete_files,
            damage: Damage {
                doubtful_files: found.doubtful_files,
                broken_lock_folders: found.broken_lock_folders,
                suspicions: found.suspicions,
            },
            files: files.into_keys().chain(extras.included.into_keys().map(|(file, _)| file)).collect(),
            edits: BTreeMap::new(),
            reread: None,
        };
        Reading {
            contents,
            owners: found.owners,
            parsed,
            is_whole: !lacks_blob,
            has_includes: !found.includes.is_empty(),
        }
    }
}
