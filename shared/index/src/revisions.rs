//! Reads a provider at the commits that its consumers select.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use futures_util::{StreamExt, TryStreamExt, stream};
use usedby_git::Mirror;
use usedby_graph::update::{Contents, Plan, store_revision};
use usedby_model::lookup::Ingredients;
use usedby_model::{ArtifactKey, Kind, Lockfile, RepoId, Timestamp, path};
use usedby_store::{Location, Next, ReadRevisions, Repository, Revision};

use crate::lookups::{REPOSITORIES_AT_ONCE, files_at};
use crate::scanner::{Scanner, Source};

/// Keeps each transaction short, so that pushes are stored in between.
const COMMITS_AT_ONCE: usize = 10;
/// A commit that could not be fetched is left alone for this long, however often its provider has its turn.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_mins(10);

impl Scanner {
    /// Makes the provider's revisions those that are selected. Gives whether all could be read.
    pub async fn read_revisions(&self, repo: RepoId) -> Result<bool> {
        // Apart from the scans' clones, so that a push never finds its clone taken.
        let aside = Self { cache: self.code_cache(), ..self.clone() };
        let (mut opened, mut tried) = (None, BTreeSet::new());
        loop {
            let mut tx = self.store.read().await?;
            let Some(repo) = tx.repository(repo).await? else { return Ok(true) };
            let plan = Plan::of(&mut tx, &repo).await?;
            drop(tx);

            let (reader, now) = (self.paths.reader_version(&repo.name), Timestamp::now());
            let may_retry = |it: &Revision| {
                matches!(repo.location, Location::Folder(_)) || now.since(it.read_at) >= PAUSE_AFTER_FAILURE
            };
            let is_due = |it: &Revision| it.reader != reader || it.error.is_some() && may_retry(it);
            let due = plan.selected.iter().filter(|(_, revision)| revision.as_ref().is_none_or(is_due));
            let due = Vec::from_iter(
                due.map(|(commit, _)| commit.clone()).filter(|commit| tried.insert(commit.clone())),
            );
            if due.is_empty() {
                let is_whole = plan.selected.values().flatten().all(|revision| revision.error.is_none());
                if !plan.changes_nothing() {
                    let mut tx = self.store.write_graph().await?;
                    plan.apply(&mut tx).await?;
                    tx.commit().await?;
                }
                return Ok(is_whole);
            }

            // What is read may select further commits of the same provider, so the plan is made again.
            if opened.is_none() {
                opened = Some(aside.open(&repo).await);
            }
            for commits in due.chunks(COMMITS_AT_ONCE) {
                aside.store_revisions(&repo, opened.as_ref().expect("it was just opened"), commits).await?;
            }
        }
    }

    async fn store_revisions(
        &self,
        repo: &Repository,
        opened: &Result<(Source, Option<Mirror>)>,
        commits: &[String],
    ) -> Result<()> {
        let mut all = Vec::new();
        for commit in commits {
            let (contents, error) = match self.read_revision(repo, opened, commit).await {
                Ok(contents) => (Some(contents), None),
                Err(error) if error.is::<usedby_store::Error>() => return Err(error),
                Err(error) => (None, Some(format!("{error:#}"))),
            };
            let broken_files =
                contents.as_ref().map(|it| it.damage.doubtful_files.clone()).unwrap_or_default();
            let artifacts = contents
                .iter()
                .flat_map(|it| &it.artifacts)
                .map(|it| (it.key.clone(), it.version.clone()))
                .collect();
            let (commit, reader) = (commit.clone(), self.paths.reader_version(&repo.name));
            all.push((
                Revision {
                    repo: repo.id,
                    commit,
                    reader,
                    read_at: Timestamp::now(),
                    error,
                    broken_files,
                    artifacts,
                },
                contents,
            ));
        }
        let mut tx = self.store.write_graph().await?;
        if tx.repository(repo.id).await?.is_some() {
            for (revision, contents) in all {
                store_revision(&mut tx, repo, &revision, contents).await?;
            }
        }
        Ok(tx.commit().await?)
    }

    async fn read_revision(
        &self,
        repo: &Repository,
        opened: &Result<(Source, Option<Mirror>)>,
        commit: &str,
    ) -> Result<Contents> {
        let (source, mirror) = opened.as_ref().map_err(|error| anyhow!("{error:#}"))?;
        ensure!(!matches!(source, Source::Plain(_)), "its folder is not under git; scan a clone of it");
        let contents =
            self.read_whole(repo, &files_at(source, mirror.as_ref(), commit).await?, mirror.as_ref()).await;
        if let Some(mirror) = mirror { mirror.doubting(contents).await } else { contents }
    }

    /// Does now what a worker would do in the background, for a user who has none.
    pub async fn read_due_revisions(&self) -> Result<()> {
        let started = Timestamp::now();
        loop {
            let due = self.store.read().await?.due_revisions(started).await?;
            if due.is_empty() {
                return Ok(());
            }
            let each = due.into_iter().map(|repo| {
                let scanner = self.clone();
                async move { tokio::spawn(async move { scanner.take_turn(repo).await }).await? }
            });
            stream::iter(Vec::from_iter(each))
                .buffer_unordered(REPOSITORIES_AT_ONCE)
                .try_collect::<()>()
                .await?;
        }
    }

    /// Its lease has run out from the start, so an interruption holds nobody up.
    async fn take_turn(&self, repo: RepoId) -> Result<()> {
        let job = self
            .store
            .change(async |tx| {
                tx.lease_job(Some(&[ReadRevisions { repo }]), Timestamp::now(), Timestamp(0)).await
            })
            .await?;
        let Some(mut job) = job else { return Ok(()) };
        job.state = None;
        let next = match self.read_revisions(repo).await? {
            true => Next::Never,
            false => Next::Retry(Timestamp::now().plus(PAUSE_AFTER_FAILURE)),
        };
        let mut tx = self.store.write().await?;
        match tx.end_job(&job, next).await {
            Err(usedby_store::Error::LeaseLost) => Ok(()),
            outcome => Ok(outcome.and(tx.commit().await)?),
        }
    }
}

/// Follows local paths from the artifact, and gives all that leaves the repository.
pub(crate) fn ingredients(contents: Contents, artifact: &ArtifactKey) -> Ingredients {
    let (mut references, mut own, mut pending) = (contents.references, Vec::new(), vec![artifact.clone()]);
    let mut found = Ingredients::default();
    while let Some(next) = pending.pop() {
        for reference in references.extract_if(.., |it| {
            it.within.holders().contains(&next) || next.is_built_from(&it.within) != Some(false)
        }) {
            let is_library = artifact.kind.is_library() && reference.within.kind == artifact.kind;
            let Some(reference) =
                (if is_library { reference.passed_on().map(|it| it.into_owned()) } else { Some(reference) })
            else {
                continue;
            };
            match reference.is_local() {
                true => pending.push(ArtifactKey::new(reference.kind, reference.address.path())),
                false => found.references.push(reference),
            }
        }
        own.push(next);
    }
    for Lockfile { kind, file, packages, .. } in contents.lockfiles {
        if own.iter().any(|it| Lockfile::may_be_part_of(kind, &file, it)) {
            found.locked.extend(packages.into_iter().map(|it| (kind, it.name, it.version)));
        }
    }
    let is_own = |file: &String| own.iter().any(|it| [file, path::parent(file)].contains(&it.path.as_str()));
    let exists = !found.references.is_empty()
        || contents.artifacts.iter().any(|it| it.key == *artifact)
        || artifact.path.is_empty() && matches!(artifact.kind, Kind::TerraformProvider | Kind::GitSubmodule);
    Ingredients { is_whole: exists && !contents.damage.doubtful_files.iter().any(is_own), ..found }
}
