//! Finds what a question is about, from any spelling of its name.

use crate::link::Linker;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use usedby_model::{
    Address, Artifact, ArtifactKey, ClaimBasis, Kind, Link, Lockfile, Package, Reference, RepoId, RepoName,
    Timestamp, path,
};
use usedby_store::{Direction, Edge, Hop, LockEntry, Page, Repository, Tx};

use super::locate::{locate, similar};
use super::spelling::Spelling;
use super::{ArtifactId, Error, Result};
use crate::versions::Tags;

pub struct Target {
    pub provider: Provider,
    /// Narrows it to one folder or file and what lies below. `""` means the root alone.
    pub folder: Option<String>,
    /// Set when a package was asked for by its name, which leaves out the rest of its repository.
    pub package: Option<ArtifactKey>,
}

pub enum Provider {
    Indexed(Box<Repository>),
    /// Used, but not provided by any indexed repository.
    External {
        name: String,
        lookups: Vec<String>,
    },
}

/// The target as an answer describes it.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct Subject {
    pub name: String,
    /// Absent when it is external.
    pub repo: Option<RepoName>,
    pub repository_id: Option<RepoId>,
    pub path: Option<String>,
    /// Set when one artifact is meant, and not all that lies at the path.
    pub kind: Option<Kind>,
    pub owners: Vec<String>,
    pub latest_release: Option<String>,
    pub commit: Option<String>,
    pub scanned_at: Option<Timestamp>,
}

impl Target {
    pub async fn find(tx: &mut Tx, text: &str) -> Result<Self> {
        if let Ok(id) = text.parse::<ArtifactId>()
            && let Some(repo) = tx.repository(id.repo).await?
        {
            let target = Self::of(repo, Some(&id.key));
            return target.check_folder(tx, text).await.map(|()| target);
        }
        let spelling = Spelling::parse(text);
        let mut target = locate(tx, text, &spelling, "a repository or an artifact").await?;
        if let Some(folder) = &spelling.folder {
            target.package = None;
            let outer = target.folder.take().unwrap_or_default();
            if let (Some(uncut), Some(_)) = (spelling.uncut_folder(text), target.repo()) {
                target.folder = Some(path::join(&outer, &uncut));
                match target.check_folder(tx, text).await {
                    Err(Error::Unknown { .. }) => {}
                    checked => return checked.map(|()| target),
                }
            }
            target.folder = Some(path::join(&outer, folder));
        }
        target.check_folder(tx, text).await?;
        Ok(target)
    }

    pub fn of(repo: Repository, artifact: Option<&ArtifactKey>) -> Self {
        Self {
            provider: Provider::Indexed(Box::new(repo)),
            folder: artifact.map(|key| key.path.clone()),
            package: artifact.map(|key| ArtifactKey::family(key.kind, &key.path)),
        }
    }

    /// A mistyped folder must not read as "no consumers".
    async fn check_folder(&self, tx: &mut Tx, asked: &str) -> Result<()> {
        let (Provider::Indexed(repo), Some(folder)) = (&self.provider, &self.folder) else { return Ok(()) };
        let artifacts = tx.artifacts_of(repo.id).await?;
        if artifacts.iter().any(|artifact| self.covers(&artifact.key.path))
            || !self.all_edges(tx).await?.is_empty()
        {
            return Ok(());
        }
        let paths: Vec<String> = artifacts.into_iter().map(|artifact| artifact.key.path).collect();
        let candidates =
            similar(folder, &paths).iter().map(|path| format!("{}//{path}", repo.name)).collect();
        Err(Error::Unknown { asked: asked.to_owned(), expected: "an artifact", candidates })
    }

    pub fn includes(&self, kind: Kind, path: &str) -> bool {
        self.package
            .as_ref()
            .map_or_else(|| self.covers(path), |package| ArtifactKey::family(kind, path) == *package)
    }

    fn covers(&self, path: &str) -> bool {
        self.folder
            .as_deref()
            .is_none_or(|folder| path == folder || !folder.is_empty() && path::is_within(path, folder))
    }

    pub fn repo(&self) -> Option<RepoId> {
        match &self.provider {
            Provider::Indexed(repo) => Some(repo.id),
            Provider::External { .. } => None,
        }
    }

    /// Whether a reference with this link leads to it.
    pub fn is_meant_by(&self, reference: &Reference, link: &Link) -> bool {
        match (&self.provider, &link.target) {
            (Provider::Indexed(repo), Some((provider, path))) => {
                repo.id == *provider && self.includes(reference.kind, path)
            }
            (Provider::External { lookups, .. }, _) => {
                reference.address.lookup_name().is_some_and(|name| lookups.contains(&name))
                    && self.includes(reference.kind, reference.address.path())
            }
            _ => false,
        }
    }

    /// Every reference to it, those in its own repository included.
    pub async fn edges(&self, tx: &mut Tx) -> Result<Vec<Edge>> {
        self.edges_at(tx, true).await
    }

    async fn edges_at(&self, tx: &mut Tx, is_at_head: bool) -> Result<Vec<Edge>> {
        let mut edges = match (&self.provider, is_at_head) {
            (Provider::Indexed(repo), true) => tx.edges_into(&[repo.id]).await?,
            (Provider::Indexed(repo), false) => tx.revision_edges_into(repo.id).await?,
            (Provider::External { lookups, .. }, true) => tx.unlinked_edges(lookups).await?,
            (Provider::External { lookups, .. }, false) => tx.unlinked_revision_edges(lookups).await?,
        };
        edges.retain(|edge| {
            let path = edge.link.target.as_ref().map_or(edge.reference.address.path(), |to| &to.1);
            self.includes(edge.reference.kind, path)
        });
        Ok(edges)
    }

    /// Those of hidden repositories too.
    pub async fn all_edges(&self, tx: &mut Tx) -> Result<Vec<Edge>> {
        self.all_edges_at(tx, true).await
    }

    /// Those at the revisions that consumers select too.
    pub async fn edges_at_any_revision(&self, tx: &mut Tx) -> Result<Vec<Edge>> {
        let mut edges = self.all_edges_at(tx, true).await?;
        edges.extend(self.all_edges_at(tx, false).await?);
        Ok(edges)
    }

    async fn all_edges_at(&self, tx: &mut Tx, is_at_head: bool) -> Result<Vec<Edge>> {
        let mut edges = self.edges_at(&mut tx.whole(), is_at_head).await?;
        // What looks external to the viewer may have a hidden provider.
        if self.repo().is_none() && tx.hides_repositories() {
            edges.extend(self.edges_at(tx, is_at_head).await?);
            edges.sort_by_key(|edge| edge.id);
            edges.dedup_by_key(|edge| edge.id);
        }
        Ok(edges)
    }

    /// The names that a lockfile could hold it under. Its `edges` add those that only an alias gives it.
    pub async fn lock_names(&self, tx: &mut Tx, edges: &[Edge]) -> Result<BTreeSet<String>> {
        let repo = match &self.provider {
            Provider::External { .. } if self.folder.is_some() => return Ok(BTreeSet::new()),
            Provider::External { lookups, .. } => return Ok(lookups.iter().cloned().collect()),
            Provider::Indexed(repo) => repo,
        };
        let mut addresses = BTreeSet::new();
        for claim in tx.claims_of(repo.id).await? {
            let package = Package::from_qualified(&claim.name).filter(|_| claim.basis == ClaimBasis::Package);
            addresses.extend(package.map(|it| (it.kind, Address::Package { package: it, origin: None })));
            let provider = claim
                .name
                .split_once("/terraform-provider-")
                .filter(|_| claim.basis == ClaimBasis::ShortName);
            let kind = Kind::TerraformProvider;
            addresses.extend(
                provider.map(|(owner, name)| (kind, Lockfile::address(kind, &format!("{owner}/{name}")))),
            );
        }
        let linker =
            Linker::load(tx, Vec::from_iter(addresses.iter().map(|(_, address)| address)).into_iter())
                .await?;
        addresses.retain(|(kind, address)| {
            linker
                .link(None, address)
                .target
                .is_some_and(|(provider, path)| provider == repo.id && self.includes(*kind, &path))
        });
        let used = edges.iter().map(|edge| &edge.reference.address);
        let used =
            used.filter(|address| matches!(address, Address::Package { .. } | Address::RegistryProvider(_)));
        Ok(addresses
            .iter()
            .map(|(_, address)| address)
            .chain(used)
            .filter_map(Address::lookup_name)
            .collect())
    }

    /// Its entries in lockfiles, those of hidden repositories too.
    pub async fn lock_entries(&self, tx: &mut Tx, edges: &[Edge]) -> Result<Vec<LockEntry>> {
        let mut entries = Vec::new();
        for name in self.lock_names(tx, edges).await? {
            entries.extend(tx.whole().lock_entries(&name).await?);
        }
        // Chart names are not unique, and only the manifest's own reference tells whose chart is meant.
        entries.retain(|entry| entry.kind != Kind::HelmChart || !entry.is_declared);
        Ok(entries)
    }

    /// Whether the viewer can see any use of an external target: at a head, at a revision or in a lockfile.
    pub async fn is_used(&self, tx: &mut Tx) -> Result<bool> {
        if !self.edges(tx).await?.is_empty() || !self.edges_at(tx, false).await?.is_empty() {
            return Ok(true);
        }
        for name in self.lock_names(tx, &[]).await? {
            if tx.is_locked(&name).await? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The Dockerfiles in it that are linked to no image: no name is known for what they build, and nothing uses that.
    pub async fn unlinked_dockerfiles(&self, tx: &mut Tx) -> Result<Vec<String>> {
        let Some(repo) = self.repo() else { return Ok(Vec::new()) };
        let artifacts = tx.artifacts_of(repo).await?;
        let is_linked = |image: &Artifact| {
            let is_action =
                |it: &Artifact| it.key.kind == Kind::GithubAction && it.key.path == path::parent(&image.file);
            image.is_named_image() || artifacts.iter().any(is_action)
        };
        let images = artifacts
            .iter()
            .filter(|it| it.key.kind == Kind::DockerImage && self.includes(it.key.kind, &it.key.path));
        let mut files = BTreeSet::new();
        for same in
            Vec::from_iter(images.filter(|it| !path::is_incidental(&it.file))).chunk_by(|a, b| a.key == b.key)
        {
            let uses = Direction::Into(repo, Some(&same[0].key));
            if !same.iter().any(|it| is_linked(it))
                && tx.whole().edge_page(uses, Page::first(0)).await?.total == 0
            {
                files.insert(same[0].file.clone());
            }
        }
        Ok(files.into_iter().collect())
    }

    /// All of them in outline, in walking order.
    pub async fn all_hops(&self, tx: &mut Tx) -> Result<Vec<Hop>> {
        let Some(repo) = self.repo() else {
            let ids = Vec::from_iter(self.all_edges(tx).await?.iter().map(|edge| edge.id));
            return Ok(tx.whole().hops_by_id(&ids).await?);
        };
        let mut hops = tx.whole().hops_into(repo).await?;
        hops.retain(|hop| hop.target.as_ref().is_some_and(|(_, used)| self.includes(used.kind, &used.path)));
        Ok(hops)
    }

    /// Go requirements of it that a `replace` sends elsewhere.
    pub async fn replaced_edges(&self, tx: &mut Tx) -> Result<Vec<Edge>> {
        let names = match &self.provider {
            Provider::Indexed(repo) => {
                let claims = tx.claims_of(repo.id).await?.into_iter();
                claims.filter(|claim| self.covers(&claim.path)).map(|claim| claim.name).collect()
            }
            Provider::External { lookups, .. } => lookups.clone(),
        };
        let mut edges = tx.edges_replacing(&names).await?;
        edges.retain(|edge| self.repo().is_none_or(|own| edge.repo != own && edge.link.repo() != Some(own)));
        Ok(edges)
    }

    pub async fn describe(&self, tx: &mut Tx) -> Result<Subject> {
        let folder = self.folder.as_deref().unwrap_or_default();
        let full_name = |name: &str| ArtifactKey::name_of(name, folder);
        let repo = match &self.provider {
            Provider::Indexed(repo) => repo,
            Provider::External { name, .. } => {
                return Ok(Subject {
                    name: full_name(name),
                    path: self.folder.clone(),
                    ..Subject::default()
                });
            }
        };
        let artifact = tx.artifacts_of(repo.id).await?.into_iter().find(|artifact| {
            self.package.as_ref().map_or(artifact.key.path == folder, |package| {
                ArtifactKey::family(artifact.key.kind, &artifact.key.path) == *package
            })
        });
        let tags = Tags::of(tx, repo.id).await?;
        let latest_release =
            artifact.as_ref().map_or(tags.latest(folder), |artifact| tags.latest_of(artifact));
        Ok(Subject {
            name: full_name(repo.name.as_str()),
            repo: Some(repo.name.clone()),
            repository_id: Some(repo.id),
            kind: self.package.as_ref().map(|package| package.kind),
            path: self.folder.clone(),
            owners: artifact.map_or_else(|| repo.owners.clone(), |artifact| artifact.owners),
            latest_release: latest_release.map(str::to_owned),
            commit: repo.commit.clone(),
            scanned_at: repo.scanned_at,
        })
    }
}
