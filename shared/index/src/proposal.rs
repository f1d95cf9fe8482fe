//! Boils a change down to what consumers could notice of it. Nothing of it is stored.

use anyhow::{Context, Result};
use usedby_git::{Files, Mirror, Repository as GitRepository, WorkTree};
use usedby_model::interface::{Proposal, Surface};
use usedby_model::{ForgeKind, RepoName};
use usedby_store::{Location, Repository, Tx};

use crate::PathSelection;
use crate::facts::{Gathered, manifests};
use crate::go_code::{GoTree, Parsed};
use crate::scanner::blocking;
use crate::surface::Revision;

/// The change from the commit `base` to the work tree.
pub async fn propose(
    tree: &WorkTree,
    base: &str,
    repo: &RepoName,
    paths: &PathSelection,
) -> Result<Proposal> {
    tree.fetch_changed_blobs(base).await;
    let at_base =
        || GitRepository::open(&tree.folder)?.at(base).context("the base commit is missing; fetch it");
    let (before, after) = (at_base()?, tree.over(at_base()?).await?);
    let (changed, deleted) = (after.changed.iter().cloned().collect(), after.deleted());
    let change = Change { sides: [Box::new(before), Box::new(after)], changed, deleted };
    change.propose(repo, ForgeKind::of_host(repo.host()), paths, None).await
}

pub struct Change {
    /// Before and after.
    pub sides: [Box<dyn Files>; 2],
    pub changed: Vec<String>,
    pub deleted: Vec<String>,
}

impl Change {
    /// `mirror` is where missing blobs come from.
    pub async fn propose(
        self,
        repo: &RepoName,
        forge: Option<ForgeKind>,
        paths: &PathSelection,
        mirror: Option<&Mirror>,
    ) -> Result<Proposal> {
        let (repo, paths) = (repo.clone(), paths.clone());
        let (change, listed, paths) = blocking(move || {
            let mut listed = Vec::new();
            for side in &self.sides {
                let go = GoTree::of(&**side, &paths)?.exporting(Some(&self.changed));
                listed.push((manifests(side.list(&paths)?), go));
            }
            Ok((self, listed, paths))
        })
        .await?;
        if let Some(mirror) = mirror {
            let files = listed
                .iter()
                .flat_map(|(manifests, go)| manifests.iter().map(|it| &it.file).chain(&go.files));
            mirror.fetch_blobs(&Vec::from_iter(files)).await?;
        }
        let (change, revisions) = blocking(move || {
            let (mut known, mut revisions) = (Gathered::default(), Vec::new());
            for (side, (manifests, go)) in change.sides.iter().zip(listed) {
                known.read(&**side, manifests)?;
                let contents = known.finish(known.assemble(&repo, forge), &**side).contents;
                revisions.push((Revision::new(contents, &**side, &paths)?, go));
            }
            Ok((change, revisions))
        })
        .await?;
        let wanted =
            revisions.iter().flat_map(|(revision, _)| revision.reached_by(&change.changed)).collect();
        if let Some(mirror) = mirror {
            mirror
                .fetch_blobs(&Vec::from_iter(revisions.iter().flat_map(|(it, _)| it.sources(&wanted))))
                .await?;
        }
        blocking(move || {
            let (mut surfaces, mut go_files, mut sources) =
                (<[Surface; 2]>::default(), Parsed::new(), Default::default());
            for ((side, (revision, go)), into) in change.sides.iter().zip(revisions).zip(&mut surfaces) {
                *into = revision.with_contracts(&wanted, &**side, &mut sources);
                go.add_exports(&**side, into, &mut go_files)?;
            }
            let [before, after] = surfaces;
            Ok(Proposal { before, after, changed_files: change.changed, deleted_files: change.deleted })
        })
        .await
    }
}

/// The repository that `tree` is a clone of, or else the one that is read from its folder.
pub async fn repository_of(tree: &WorkTree, tx: &mut Tx) -> Result<Option<Repository>> {
    let here = Location::Folder(tree.folder.clone());
    match tx.repository_named(&tree.repository_name()).await? {
        Some(repo) if tree.name.is_some() || repo.location == here => Ok(Some(repo)),
        // Folders of one name get different names in the store.
        _ => Ok(tx.repositories().await?.into_iter().find(|repo| repo.location == here)),
    }
}
