//! Reads from git what a question needs and no scan has read.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use futures_util::{StreamExt, TryStreamExt, stream};
use usedby_git::{Blob, Damaged, Files, Mirror};
use usedby_model::lookup::{Found, Lookup, Sought};
use usedby_model::{ForgeKind, RepoName, Timestamp};
use usedby_store::Repository;

use crate::Scanner;
use crate::go_code::{GoTree, Parsed};
use crate::revisions::ingredients;
use crate::scanner::{Source, blocking};
use crate::surface::Revision;
use usedby_graph::update::Contents;

const PARTIAL: &str = "this copy lacks some of its files; fetch them, or scan the remote";
pub const REPOSITORIES_AT_ONCE: usize = 4;

impl Scanner {
    /// One that fails is stored as a failure.
    pub async fn look_up(&self, lookups: BTreeSet<Lookup>) -> usedby_store::Result<()> {
        let lookups = Vec::from_iter(lookups);
        let each =
            Vec::from_iter(lookups.chunk_by(|a, b| a.repo == b.repo).map(|own| self.look_up_in_one(own)));
        stream::iter(each).buffer_unordered(REPOSITORIES_AT_ONCE).try_collect().await
    }

    async fn look_up_in_one(&self, lookups: &[Lookup]) -> usedby_store::Result<()> {
        let Some(repo) = self.store.read().await?.repository(lookups[0].repo).await? else { return Ok(()) };
        let mut opened = self.open(&repo).await;
        for lookup in lookups {
            let mut found = self.find_in(&repo, &opened, lookup).await;
            if found.as_ref().is_err_and(|error| error.is::<Damaged>()) {
                drop(opened);
                opened = self.open(&repo).await;
                found = self.find_in(&repo, &opened, lookup).await;
            }
            let found = found.map_err(|error| format!("{error:#}"));
            self.store
                .change(async |tx| {
                    tx.set_found(lookup, &found.unwrap_or_else(Found::Failure), Timestamp::now()).await
                })
                .await?;
        }
        Ok(())
    }

    async fn find_in(
        &self,
        repo: &Repository,
        opened: &Result<(Source, Option<Mirror>)>,
        lookup: &Lookup,
    ) -> Result<Found> {
        let (source, mirror) = opened.as_ref().map_err(|error| anyhow::anyhow!("{error:#}"))?;
        let found = self.find(repo, source, mirror.as_ref(), lookup).await;
        if let Some(mirror) = mirror { mirror.doubting(found).await } else { found }
    }

    pub async fn open(&self, repo: &Repository) -> Result<(Source, Option<Mirror>)> {
        let probe = self.probe(repo).await?;
        let mirror = match (&probe.source, &probe.refs.head) {
            (Source::Remote(remote), Some(head)) => Some(self.cache.fetch(remote, head).await?),
            _ => None,
        };
        Ok((probe.source, mirror))
    }

    pub fn forge_kind(&self, repo: &RepoName) -> Option<ForgeKind> {
        self.forge(repo.host()).map(|forge| forge.config().kind).or(ForgeKind::of_host(repo.host()))
    }

    async fn find(
        &self,
        repo: &Repository,
        source: &Source,
        mirror: Option<&Mirror>,
        lookup: &Lookup,
    ) -> Result<Found> {
        let (files, forge) = (files_at(source, mirror, &lookup.revision).await?, self.forge_kind(&repo.name));
        match lookup.sought.clone() {
            Sought::Surface { with_go, contracts } => {
                let contents = self.read_whole(repo, &files, mirror).await?;
                let (source, paths) = (Arc::clone(&files), self.paths.clone());
                let revision = blocking(move || Revision::new(contents, &*source, &paths)).await?;
                if let Some(mirror) = mirror {
                    mirror.fetch_blobs(&revision.sources(&contracts)).await?;
                }
                let source = Arc::clone(&files);
                let mut surface = blocking(move || {
                    // Their facts may have come from the cache.
                    let is_at_hand = |file| source.read(file, 0).is_ok_and(|blob| blob != Blob::Missing);
                    ensure!(revision.sources(&contracts).into_iter().all(is_at_hand), PARTIAL);
                    Ok(revision.with_contracts(&contracts, &*source, &mut Default::default()))
                })
                .await?;
                if with_go {
                    let tree = self.go_tree(&files, mirror, |tree| tree.exporting(None)).await?;
                    surface = blocking(move || {
                        ensure!(tree.is_at_hand(&*files), PARTIAL);
                        tree.add_exports(&*files, &mut surface, &mut Parsed::new()).map(|()| surface)
                    })
                    .await?;
                }
                Ok(Found::Surface(surface))
            }
            Sought::Ingredients(artifact) => {
                Ok(Found::Ingredients(ingredients(self.read_whole(repo, &files, mirror).await?, &artifact)))
            }
            Sought::PackageUses(names) => self.package_uses(files, mirror, names, forge).await,
            Sought::GoUses(names) => {
                let tree = self.go_tree(&files, mirror, |tree| tree).await?;
                blocking(move || Ok(Found::GoUses(tree.uses(&*files, &names, forge)?))).await
            }
        }
    }

    /// It also adds to the cache of facts, which a scan does with its result.
    pub(crate) async fn read_whole(
        &self,
        repo: &Repository,
        files: &Arc<dyn Files>,
        mirror: Option<&Mirror>,
    ) -> Result<Contents> {
        let reading = self.read_files(repo, Arc::clone(files), mirror, self.forge_kind(&repo.name)).await?;
        if !reading.parsed.is_empty() {
            self.store.change(async |tx| tx.add_facts(reading.parsed, Timestamp::now()).await).await?;
        }
        ensure!(reading.is_whole, PARTIAL);
        Ok(reading.contents)
    }

    /// With the blobs of the files that `narrow` leaves.
    async fn go_tree(
        &self,
        files: &Arc<dyn Files>,
        mirror: Option<&Mirror>,
        narrow: fn(GoTree) -> GoTree,
    ) -> Result<GoTree> {
        let (files, paths) = (Arc::clone(files), self.paths.clone());
        let tree = blocking(move || GoTree::of(&*files, &paths).map(narrow)).await?;
        if let Some(mirror) = mirror {
            mirror.fetch_blobs(&Vec::from_iter(&tree.files)).await?;
        }
        Ok(tree)
    }
}

/// A folder that is not under git is read as it is.
pub(crate) async fn files_at(
    source: &Source,
    mirror: Option<&Mirror>,
    commit: &str,
) -> Result<Arc<dyn Files>> {
    let absent = "this copy lacks the commit; fetch it";
    Ok(match source {
        Source::Plain(folder) => Arc::clone(folder) as _,
        Source::Git(git) => Arc::new(git.at(commit).context(absent)?),
        Source::Remote(_) => {
            let mirror = mirror.context("it has no commits")?;
            mirror.fetch_commit(commit).await?;
            Arc::new(mirror.open()?.at(commit).context(absent)?)
        }
    })
}
