//! Reads a repository's code and history. Only blobs and commits that were never seen before are read.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Result, ensure};
use usedby_code::history::History;
use usedby_code::{CodeGraph, Facts, Format, Outline};
use usedby_git::{
    Blob, Cache, Damaged, File, Files, Mirror, PlainFolder, Repository as GitRepository, Selection,
};
use usedby_model::text::thousands;
use usedby_model::{Log, Timestamp};
use usedby_store::{CodeIndex, CodePart, Location, Repository};

use crate::scanner::blocking;
use crate::{PathSelection, Scanner};

const CONTRIBUTORS_KEPT: usize = 10;
const MAX_COMMITS: usize = 2000;
const MAX_SOURCE_FILES: usize = 30_000;
const MAX_FILES: usize = 300_000;
/// Keeps each transaction short, so that pushes are stored in between.
const FILES_AT_ONCE: usize = 250;

/// Every file that the settings' patterns let in.
struct AllFiles {
    paths: PathSelection,
    /// How many source files they kept out.
    excluded: AtomicUsize,
}

fn is_source(path: &str) -> bool {
    Format::of(path).is_some_and(|format| format.language.is_some())
}

impl Selection for AllFiles {
    fn wants(&self, path: &str) -> bool {
        let is_admitted = self.paths.admits(path);
        self.excluded.fetch_add(usize::from(!is_admitted && is_source(path)), Ordering::Relaxed);
        is_admitted
    }

    fn skipped(&self, folder_name: &str) -> Option<&[&str]> {
        let is_skipped =
            self.paths.skipped(folder_name).is_some() || [".git", ".venv"].contains(&folder_name);
        is_skipped.then_some(&[])
    }
}

fn cache_key(file: &File, format: Format) -> String {
    format!("{} code-{} {}", file.blob, format.name, usedby_code::VERSION)
}

/// Stands for the files of its last scan.
fn scanned_key(repo: &Repository) -> String {
    repo.commit.as_ref().or(repo.content_key.as_ref()).cloned().unwrap_or_default()
}

impl Scanner {
    /// Apart from the scans' clones, so that a push never finds its clone taken.
    pub fn code_cache(&self) -> Cache {
        Cache { folder: self.cache.folder.join("code"), timeout: self.cache.timeout }
    }

    async fn has_code(&self, repo: &Repository, content_key: &str) -> Result<bool> {
        let known = self.store.read().await?.code_index(repo.id).await?;
        Ok(known.content_key.as_deref() == Some(content_key)
            && known.reader == self.paths.code_reader_version())
    }

    /// Reads it at the commit of its last scan, unless that has been done.
    pub async fn index_code(&self, repo: &Repository) -> Result<()> {
        let key = scanned_key(repo);
        if self.has_code(repo, &key).await? {
            return Ok(());
        }
        let as_scanned = |git: GitRepository| git.at(&key).unwrap_or(git);
        let (remote, refs) = match &repo.location {
            Location::Folder(folder) if repo.commit.is_none() && !usedby_git::is_repository(folder) => {
                return self
                    .store_code(repo, &key, Arc::new(PlainFolder(folder.clone())), None, Log::default(), None)
                    .await;
            }
            Location::Folder(folder) => {
                return self.read_code(repo, &key, as_scanned(GitRepository::open(folder)?), None).await;
            }
            Location::Forge { host, path, .. } => self.reach_on_forge(host, path).await?,
            Location::Url(url) => self.reach_url(url).await?,
        };
        let Some(head) = refs.head else {
            return self
                .store_code(repo, &key, Arc::new(crate::scanner::NoFiles), None, Log::default(), None)
                .await;
        };
        let read = || async {
            let mirror = self.code_cache().fetch(&remote, &head).await?;
            mirror.doubting(self.read_code(repo, &key, as_scanned(mirror.open()?), Some(&mirror)).await).await
        };
        match read().await {
            Err(error) if error.is::<Damaged>() => read().await,
            outcome => outcome,
        }
    }

    /// Reads it at the head of a clone, wherever it is scanned from.
    pub async fn index_code_in(&self, repo: &Repository, clone: &Path) -> Result<()> {
        let git = GitRepository::open(clone)?;
        let key = git.head().unwrap_or_default();
        if self.has_code(repo, &key).await? { Ok(()) } else { self.read_code(repo, &key, git, None).await }
    }

    async fn read_code(
        &self,
        repo: &Repository,
        key: &str,
        git: GitRepository,
        mirror: Option<&Mirror>,
    ) -> Result<()> {
        let mut tx = self.store.read().await?;
        // Another reader may have kept less of each commit.
        let known = match tx.code_index(repo.id).await?.reader == self.paths.code_reader_version() {
            true => tx.code_parts(&[repo.id], CodePart::Log).await?.remove(&repo.id),
            false => None,
        };
        drop(tx);
        let git = Arc::new(git);
        let [walker, pairer] = [Arc::clone(&git), Arc::clone(&git)];
        let known = move || known.and_then(|body| serde_json::from_str(&body).ok()).unwrap_or_default();
        let unpaired = blocking(move || Ok(walker.log(MAX_COMMITS, known()))).await?;
        if let Some(mirror) = mirror {
            mirror.fetch_blobs(&unpaired.blobs()).await?;
        }
        let log = blocking(move || Ok(unpaired.finish(&*pairer))).await?;
        // A user's clone may be shallow, but the cache's are whole.
        if let Some(mirror) = mirror.filter(|_| log.is_cut && log.commits.len() < MAX_COMMITS) {
            mirror.verify().await?;
        }
        self.store_code(repo, key, Arc::clone(&git) as _, git.head(), log, mirror).await
    }

    async fn store_code(
        &self,
        repo: &Repository,
        key: &str,
        source: Arc<dyn Files>,
        commit: Option<String>,
        log: Log,
        mirror: Option<&Mirror>,
    ) -> Result<()> {
        let (lister, selection) =
            (Arc::clone(&source), AllFiles { paths: self.paths.clone(), excluded: AtomicUsize::new(0) });
        let (files, excluded) =
            blocking(move || Ok((lister.list(&selection)?, selection.excluded.into_inner()))).await?;
        let facts = self.code_facts(&files, source, mirror).await?;
        let graph = move || CodeGraph { excluded, ..usedby_code::link(&facts) };
        let parts = blocking(move || Ok(parts(&graph(), &log)?)).await?;
        let (content_key, indexed_at) = (Some(key.to_owned()), Some(Timestamp::now()));
        let index = CodeIndex {
            content_key,
            commit,
            reader: self.paths.code_reader_version(),
            indexed_at,
            last_error: None,
        };
        Ok(self.store.change(async |tx| tx.set_code(repo.id, &index, &parts).await).await?)
    }

    /// Every file's facts, by its path.
    pub(crate) async fn code_facts(
        &self,
        files: &[File],
        source: Arc<dyn Files>,
        mirror: Option<&Mirror>,
    ) -> Result<BTreeMap<String, Arc<Facts>>> {
        let sources = files.iter().filter(|file| is_source(&file.path)).count();
        ensure!(
            sources <= MAX_SOURCE_FILES && files.len() <= MAX_FILES,
            "it has more than {} source files or {} files; leave some out with `paths.exclude`",
            thousands(MAX_SOURCE_FILES),
            thousands(MAX_FILES)
        );
        // Without code there is nothing for manifests and settings to name.
        let format_of = |file: &File| {
            Format::of(&file.path).filter(|format| sources > 0 || format.name == Format::DECISION.name)
        };
        let mut seen = HashSet::new();
        let wanted =
            files.iter().filter_map(|file| format_of(file).map(|it| (cache_key(file, it), it, file.clone())));
        let mut unread = Vec::from_iter(wanted.filter(|(key, ..)| seen.insert(key.clone())));
        let cached = self.store.read().await?.facts(&Vec::from_iter(seen)).await?;
        let decode = |(key, body): (String, String)| Some((key, Arc::new(serde_json::from_str(&body).ok()?)));
        let mut known: HashMap<String, Arc<Facts>> =
            blocking(move || Ok(cached.into_iter().filter_map(decode).collect())).await?;
        unread.retain(|(key, ..)| !known.contains_key(key));
        if let Some(mirror) = mirror {
            mirror.fetch_blobs(&Vec::from_iter(unread.iter().map(|(.., file)| file))).await?;
        }
        for some in unread.chunks(FILES_AT_ONCE) {
            let (source, some) = (Arc::clone(&source), some.to_vec());
            let (facts, bodies) = blocking(move || parse(&*source, some)).await?;
            known.extend(facts);
            self.store.change(async |tx| tx.add_facts(bodies, Timestamp::now()).await).await?;
        }
        let none = Arc::new(Facts::default());
        let facts_of = |file: &File| {
            format_of(file).and_then(|format| known.get(&cache_key(file, format))).unwrap_or(&none)
        };
        Ok(files.iter().map(|file| (file.path.clone(), Arc::clone(facts_of(file)))).collect())
    }
}

type Keyed<T> = Vec<(String, T)>;

/// Also gives the bodies to add to the cache.
fn parse(
    source: &dyn Files,
    files: Vec<(String, Format, File)>,
) -> Result<(Keyed<Arc<Facts>>, Keyed<String>)> {
    let (mut all, mut bodies) = (Vec::new(), Vec::new());
    for (key, format, file) in files {
        let facts = match source.read(&file, usedby_code::MAX_FILE_BYTES)? {
            Blob::Bytes(bytes) => {
                let facts = usedby_code::parse(format, &bytes);
                bodies.push((key.clone(), serde_json::to_string(&facts)?));
                facts
            }
            Blob::TooLarge | Blob::Missing => Facts::unreadable(),
        };
        all.push((key, Arc::new(facts)));
    }
    bodies.sort();
    Ok((all, bodies))
}

/// What to store.
fn parts(graph: &CodeGraph, log: &Log) -> serde_json::Result<Vec<(CodePart, String)>> {
    let authorship = History::of(log, graph).authorship(0..graph.files.len(), CONTRIBUTORS_KEPT);
    Ok(vec![
        (CodePart::Graph, serde_json::to_string(graph)?),
        (CodePart::Log, serde_json::to_string(log)?),
        (CodePart::Outline, serde_json::to_string(&Outline::of(graph))?),
        (CodePart::Authorship, serde_json::to_string(&authorship)?),
    ])
}
