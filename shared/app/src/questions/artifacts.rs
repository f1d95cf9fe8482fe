//! What repositories offer, and at which versions it is used.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use usedby_graph::query::provider_of;
use usedby_graph::versions::Tags;
use usedby_model::{Artifact, Pin};
use usedby_store::{ArtifactFilter, Direction, Repository};

use super::prelude::*;
use super::repositories::{edges, repository};

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct ArtifactSummary {
    pub id: String,
    pub repository_id: RepoId,
    pub repo: RepoName,
    pub kind: Kind,
    /// Its folder or file; `""` is the root.
    pub path: String,
    /// The name that it declares, or else `repo//path`.
    pub name: String,
    pub owners: Vec<String>,
    /// How many other repositories use it, with those that you may not see.
    pub consumers: usize,
    pub references: usize,
}

impl ArtifactSummary {
    fn new(id: RepoId, repo: &RepoName, artifact: Artifact, (consumers, references): (usize, usize)) -> Self {
        let Artifact { key, name, owners, .. } = artifact;
        Self {
            id: ArtifactId { repo: id, key: key.clone() }.to_string(),
            repository_id: id,
            repo: repo.clone(),
            name: name.unwrap_or_else(|| key.name_in(repo.as_str())),
            kind: key.kind,
            path: key.path,
            owners,
            consumers,
            references,
        }
    }
}

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct ArtifactsQuery {
    /// Words that its name, its repository's name or its path contains, in this order.
    pub q: Option<String>,
    pub kind: Option<Kind>,
    pub repository_id: Option<RepoId>,
    #[serde(flatten)]
    pub page: Page,
}

/// Those that a file declares, by repository and path.
impl Question for ArtifactsQuery {
    type Answer = Paged<ArtifactSummary>;

    async fn answer(&self, cx: &mut Context) -> Result<Paged<ArtifactSummary>> {
        let filter = ArtifactFilter { text: self.q.as_deref(), kind: self.kind, repo: self.repository_id };
        let tx = cx.read_about(self.repository_id).await?;
        let found = tx.artifact_page(&filter, self.page).await?;
        let uses = tx
            .whole()
            .uses_of(&Vec::from_iter(BTreeSet::from_iter(found.items.iter().map(|(id, ..)| *id))))
            .await?;
        Ok(found.map(|(id, repo, artifact)| {
            let used = uses.get(&(id, artifact.key.clone())).copied().unwrap_or_default();
            ArtifactSummary::new(id, &repo, artifact, used)
        }))
    }
}

/// What a repository declares, and what others use of it though no file declares it, such as the whole of it as a
/// submodule. Most used first.
pub struct ProvidedQuery(pub RepoId);

impl Question for ProvidedQuery {
    type Answer = Vec<ArtifactSummary>;

    async fn answer(&self, cx: &mut Context) -> Result<Vec<ArtifactSummary>> {
        let tx = cx.read().await?;
        let repo = repository(tx, self.0).await?;
        artifacts_of(tx, &repo).await
    }
}

pub(super) async fn artifacts_of(tx: &mut Tx, repo: &Repository) -> Result<Vec<ArtifactSummary>> {
    let seen = tx.uses_of(&[repo.id]).await?;
    let uses = if tx.hides_repositories() { tx.whole().uses_of(&[repo.id]).await? } else { seen.clone() };
    let undeclared = seen.keys().map(|(_, key)| Artifact {
        owners: repo.owners.clone(),
        ..Artifact::new(key.clone(), None, &key.path)
    });
    let all = undeclared.chain(tx.artifacts_of(repo.id).await?.into_iter().rev());
    let by_key: BTreeMap<_, _> = all.map(|artifact| (artifact.key.clone(), artifact)).collect();
    Ok(by_key
        .into_iter()
        .map(|(key, artifact)| {
            ArtifactSummary::new(
                repo.id,
                &repo.name,
                artifact,
                uses.get(&(repo.id, key)).copied().unwrap_or_default(),
            )
        })
        .sorted_by_cached_key(|it| (Reverse(it.consumers), it.path.matches('/').count(), it.path.clone()))
        .collect())
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct ArtifactConsumersQuery {
    pub id: String,
    #[serde(flatten)]
    pub page: Page,
}

impl Question for ArtifactConsumersQuery {
    type Answer = Paged<GraphEdge>;

    async fn answer(&self, cx: &mut Context) -> Result<Paged<GraphEdge>> {
        let (id, tx): (ArtifactId, _) = (self.id.parse()?, cx.read().await?);
        provider_of(tx, &id).await?;
        edges(tx, Direction::Into(id.repo, Some(&id.key)), self.page).await
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct VersionUse {
    /// The release, else the version as written.
    pub version: String,
    /// Whether it is the newest release.
    pub latest: bool,
    pub consumers: BTreeSet<RepoName>,
    pub references: usize,
    /// How many of the references have each pin.
    pub pins: BTreeMap<Pin, usize>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct VersionsQuery {
    pub id: String,
    #[serde(flatten)]
    pub page: Page,
}

impl Question for VersionsQuery {
    type Answer = Paged<VersionUse>;

    async fn answer(&self, cx: &mut Context) -> Result<Paged<VersionUse>> {
        let (id, tx): (ArtifactId, _) = (self.id.parse()?, cx.read().await?);
        provider_of(tx, &id).await?;
        let (tags, declared) = (Tags::of(tx, id.repo).await?, tx.artifacts_of(id.repo).await?);
        let artifact = declared.iter().find(|artifact| artifact.key == id.key);
        let latest = artifact.map_or(tags.latest(&id.key.path), |artifact| tags.latest_of(artifact));
        let edges = tx.edge_page(Direction::Into(id.repo, Some(&id.key)), Page::ALL).await?.items;
        let describe = |OnVersion { name, is_latest, rows }: OnVersion<Row>| {
            let (references, mut pins) = (rows.len(), BTreeMap::new());
            rows.iter().for_each(|row| *pins.entry(row.pin).or_default() += 1);
            let consumers = rows.into_iter().map(|row| row.repo).collect();
            VersionUse { version: name, latest: is_latest, consumers, references, pins }
        };
        Ok(self.page.of(by_version(RowMaker::default().rows(tx, &edges).await?, latest)).map(describe))
    }
}

/// What others use, most used first, and how many references there are of each kind.
pub struct MostUsedQuery;

impl Question for MostUsedQuery {
    type Answer = (Vec<Usage>, BTreeMap<Kind, usize>);

    async fn answer(&self, cx: &mut Context) -> Result<Self::Answer> {
        let tx = cx.read().await?;
        Ok((tx.most_used(usize::MAX).await?, tx.references_by_kind(None).await?))
    }
}
