//! Scans one repository at its current head, wherever it lives.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use sha2::{Digest, Sha256};
use usedby_forge::Client;
use usedby_git::{Cache, Damaged, File, Files, Mirror, PlainFolder, Remote, Repository as GitRepository};
use usedby_graph::update::{Scan, Stored, store_scans};
use usedby_model::{ForgeKind, GitRefs};
use usedby_store::{Lease, Location, Repository, ScanRecord, Store};

use crate::PathSelection;
use crate::facts::Reading;

#[derive(Clone)]
pub struct Scanner {
    pub store: Store,
    pub cache: Cache,
    pub forges: Vec<Client>,
    pub paths: PathSelection,
    /// Remotes whose credentials the user gave on the command line. The store never holds those.
    pub logins: Vec<Remote>,
    /// Whether uncommitted changes count. A commit then no longer tells what was read, so this is only for a
    /// store that is thrown away.
    pub reads_work_trees: bool,
}

#[derive(Debug, Default)]
pub struct Report {
    /// Absent when a newer scan took over or the repository is left out, and this one wrote nothing.
    pub stored: Option<Stored>,
    /// Whether its files were those of the last scan.
    pub is_unchanged: bool,
    /// Whether it is a git repository with no commits.
    pub is_empty: bool,
    pub blobs_parsed: usize,
    /// Files that could not be read whole.
    pub broken_files: usize,
}

/// A scan that has yet to be stored.
pub(crate) struct Examined {
    pub lease: Lease,
    scan: Scan,
    report: Report,
}

impl Examined {
    /// Roughly the memory that it holds.
    pub fn bytes(&self) -> usize {
        const REFERENCE: usize = 600;
        const REF: usize = 150;
        let Scan { contents, new_facts, refs, .. } = &self.scan;
        let references = contents.as_ref().map_or(0, |contents| contents.references.len());
        let facts: usize = new_facts.iter().map(|(_, body)| body.len()).sum();
        size_of::<Self>() + references * REFERENCE + (refs.tags.len() + refs.branches.len()) * REF + facts
    }
}

/// A repository's state, as far as it can be had without fetching.
pub struct Probe {
    pub refs: GitRefs,
    /// Stands for its files: the head commit, or a plain folder's digest.
    content_key: String,
    pub source: Source,
}

pub enum Source {
    Git(Arc<GitRepository>),
    Plain(Arc<PlainFolder>),
    Remote(Remote),
}

impl Probe {
    pub fn digest(&self) -> String {
        digest([self.content_key.as_str(), &serde_json::to_string(&self.refs).unwrap_or_default()])
    }

    /// Whether it has changed since its last scan.
    pub fn differs_from(&self, repo: &Repository) -> bool {
        repo.refs_digest != Some(self.digest())
    }
}

impl Scanner {
    pub async fn probe(&self, repo: &Repository) -> Result<Probe> {
        let (remote, refs) = match &repo.location {
            Location::Folder(folder) => {
                let (folder, was_git, paths) = (folder.clone(), repo.commit.is_some(), self.paths.clone());
                return blocking(move || probe_folder(&folder, was_git, &paths)).await;
            }
            Location::Forge { host, path, .. } => self.reach_on_forge(host, path).await?,
            Location::Url(url) => self.reach_url(url).await?,
        };
        Ok(Probe { content_key: refs.head.clone().unwrap_or_default(), refs, source: Source::Remote(remote) })
    }

    /// Whether it was last read by another extractor, or with other path patterns.
    pub fn reads_differently(&self, repo: &Repository) -> bool {
        repo.extractor != self.paths.reader_version(&repo.name)
    }

    /// Whether a scan of it would change nothing, where that is cheap to tell: in a folder on this machine.
    pub(crate) async fn is_as_scanned(&self, repo: &Repository) -> bool {
        let is_settled = repo.content_key.is_some() && repo.stale_since.is_none() && !repo.baseline;
        let is_clone = matches!(repo.location, Location::Folder(_)) && repo.commit.is_some();
        is_settled
            && is_clone
            && !self.reads_work_trees
            && !self.reads_differently(repo)
            && self.probe(repo).await.is_ok_and(|probe| !probe.differs_from(repo))
    }

    /// Reads the leased repository and stores the result, which ends the lease.
    pub async fn scan(&self, lease: &Lease) -> Result<Report> {
        let Some(examined) = self.examine(lease).await? else { return Ok(Report::default()) };
        Ok(self.store_together(vec![examined]).await?.remove(0))
    }

    /// The second half of [`Self::scan`], in one transaction.
    pub(crate) async fn store_together(&self, examined: Vec<Examined>) -> Result<Vec<Report>> {
        let (leases, scans, reports): (Vec<_>, Vec<_>, Vec<_>) =
            examined.into_iter().map(|one| (one.lease, one.scan, one.report)).collect();
        let stored = store_scans(&self.store, leases.iter().zip(scans).collect()).await?;
        Ok(reports.into_iter().zip(stored).map(|(report, stored)| Report { stored, ..report }).collect())
    }

    /// The first half of [`Self::scan`]. `None` when the repository is left out of the index.
    pub(crate) async fn examine(&self, lease: &Lease) -> Result<Option<Examined>> {
        let repo = &lease.repository;
        if !self.admit(lease).await? {
            return Ok(None);
        }
        let (probe, fetched) = tokio::join!(self.probe(repo), self.fetch_ahead(lease));
        let mut probe = probe?;
        let is_unchanged = repo.content_key.as_ref() == Some(&probe.content_key)
            && !self.reads_differently(repo)
            && self.store.read().await?.outdated_callers(&[repo.id], &[]).await?.is_empty();
        let (reading, author) = if is_unchanged {
            (None, None)
        } else {
            let (reading, author) = self.read(repo, &mut probe, fetched).await?;
            (Some(reading), author)
        };
        // The digest of a folder that is not under git leaves out the files that only another file names.
        let is_settled = |it: &Reading| it.is_whole && !(it.has_includes && probe.refs.head.is_none());
        let record = ScanRecord {
            commit: probe.refs.head.clone(),
            content_key: reading.as_ref().is_none_or(is_settled).then(|| probe.content_key.clone()),
            extractor: self.paths.reader_version(&repo.name),
            refs_digest: probe.digest(),
            owners: reading.as_ref().map_or(&repo.owners, |reading| &reading.owners).clone(),
        };
        let (blobs_parsed, broken_files) = reading
            .as_ref()
            .map_or((0, 0), |reading| (reading.parsed.len(), reading.contents.incomplete_files.len()));
        let is_empty = probe.content_key.is_empty();
        let (contents, new_facts) = reading.map(|reading| (reading.contents, reading.parsed)).unzip();
        Ok(Some(Examined {
            lease: lease.clone(),
            scan: Scan {
                record,
                refs: probe.refs,
                author,
                contents,
                new_facts: new_facts.unwrap_or_default(),
            },
            report: Report { stored: None, is_unchanged, is_empty, blobs_parsed, broken_files },
        }))
    }

    /// Also gives the author of the head commit.
    async fn read(
        &self,
        repo: &Repository,
        probe: &mut Probe,
        fetched: Option<Mirror>,
    ) -> Result<(Reading, Option<String>)> {
        let forge = self.forge_kind(&repo.name);
        if let Some(files) = self.work_tree(repo).await? {
            return Ok((self.read_files(repo, files, None, forge).await?, None));
        }
        match (&probe.source, &probe.refs.head) {
            (Source::Git(git), _) => Ok((self.read_git(repo, git, None, forge).await?, git.author())),
            (Source::Plain(folder), _) => {
                Ok((self.read_files(repo, Arc::clone(folder) as _, None, forge).await?, None))
            }
            (Source::Remote(_), None) => {
                Ok((self.read_files(repo, Arc::new(NoFiles), None, forge).await?, None))
            }
            (Source::Remote(remote), Some(head)) => {
                let is_current =
                    |mirror: &Mirror| mirror.open().is_ok_and(|git| git.head().as_ref() == Some(head));
                let (remote, head) = (remote.clone(), head.clone());
                let mut mirror = match fetched.filter(is_current) {
                    Some(mirror) => mirror,
                    None => self.cache.fetch(&remote, &head).await?,
                };
                match mirror.doubting(self.read_mirror(repo, probe, &mirror).await).await {
                    Err(error) if error.is::<Damaged>() => {
                        drop(mirror);
                        mirror = self.cache.fetch(&remote, &head).await?;
                        self.read_mirror(repo, probe, &mirror).await
                    }
                    outcome => outcome,
                }
            }
        }
    }

    async fn read_mirror(
        &self,
        repo: &Repository,
        probe: &mut Probe,
        mirror: &Mirror,
    ) -> Result<(Reading, Option<String>)> {
        let git = Arc::new(mirror.open()?);
        // A push may have landed since the refs were listed. What was fetched is what is read.
        let head = git.head().context("its clone has lost its head")?;
        (probe.refs.head, probe.content_key) = (Some(head.clone()), head);
        Ok((self.read_git(repo, &git, Some(mirror), self.forge_kind(&repo.name)).await?, git.author()))
    }

    async fn read_git(
        &self,
        repo: &Repository,
        git: &Arc<GitRepository>,
        mirror: Option<&Mirror>,
        forge: Option<ForgeKind>,
    ) -> Result<Reading> {
        let mut reading = self.read_files(repo, Arc::clone(git) as _, mirror, forge).await?;
        if let Some(since) = repo.commit.clone() {
            let (git, paths) = (Arc::clone(git), self.paths.clone());
            reading.contents.edits = blocking(move || Ok(git.edits_since(&since, &paths))).await?;
        }
        // What a newer extractor finds is no news, but what was pushed in the meantime is.
        let is_upgrade = repo.followed && self.reads_differently(repo) && git.head() != repo.commit;
        if let Some(earlier) = repo.commit.as_deref().filter(|_| is_upgrade).and_then(|commit| git.at(commit))
        {
            let earlier = self.read_files(repo, Arc::new(earlier), mirror, forge).await?;
            reading.contents.reread = Some(earlier.contents.references);
        }
        Ok(reading)
    }
}

fn probe_folder(folder: &Path, was_git: bool, paths: &PathSelection) -> Result<Probe> {
    if usedby_git::is_repository(folder) {
        let git = GitRepository::open(folder)?;
        let refs = git.refs()?;
        if refs.head.is_none() && !refs.branches.is_empty() {
            bail!(
                "the HEAD of {} is on a branch with no commits; switch to one that has some",
                folder.display()
            );
        }
        return Ok(Probe {
            content_key: git.head().unwrap_or_default(),
            refs,
            source: Source::Git(Arc::new(git)),
        });
    }
    // An unmounted volume or a half-deleted clone must not read as a repository that uses nothing.
    if !folder.is_dir() || was_git {
        bail!("there is no repository in {} any more; restore it, or `usedby forget` it", folder.display());
    }
    let plain = PlainFolder(folder.to_owned());
    let files = plain.list(paths)?;
    let content_key = digest(files.iter().flat_map(|file| [file.path.as_str(), file.blob.as_str()]));
    Ok(Probe { refs: GitRefs::default(), content_key, source: Source::Plain(Arc::new(plain)) })
}

pub fn digest<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    hex::encode(
        parts
            .into_iter()
            .fold(Sha256::new(), |hash, part| hash.chain_update(part).chain_update([0]))
            .finalize(),
    )
}

/// A remote with no commits.
pub(crate) struct NoFiles;

impl Files for NoFiles {
    fn list(&self, _: &dyn usedby_git::Selection) -> Result<Vec<File>> {
        Ok(Vec::new())
    }

    fn read(&self, _: &File, _: u64) -> Result<usedby_git::Blob> {
        Ok(usedby_git::Blob::Missing)
    }
}

/// A panic in `work` costs one scan.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.context("usedby failed while reading it; please report this")?
}
