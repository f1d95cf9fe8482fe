//! The repositories, and what surrounds each in the graph, by its id and a page at a time.

use usedby_model::{ArtifactKey, Diagnostic};
use usedby_store::{Direction, Repository, RepositoryFilter};

use super::artifacts::artifacts_of;
use super::prelude::*;

/// How many dependencies, and how many dependents, a context holds.
const CONTEXT_EDGES: usize = 100;

/// A reference, with the ids of its two ends.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct GraphEdge {
    #[serde(flatten)]
    pub row: Row,
    /// The version that takes effect, as written.
    pub version_constraint: Option<String>,
    pub repository_id: RepoId,
    pub target_repository_id: Option<RepoId>,
    pub artifact_id: Option<String>,
    /// Of what no indexed repository provides, the name that finds it.
    #[serde(skip)]
    pub external_name: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Context")]
pub struct Surroundings {
    pub repository: RepositoryState,
    /// The first hundred.
    pub dependencies: Vec<GraphEdge>,
    /// How many references there are in all.
    pub dependencies_total: usize,
    /// The first hundred references to it from other repositories.
    pub dependents: Vec<GraphEdge>,
    /// How many references there are in all, and not how many repositories.
    pub dependents_total: usize,
    /// How many more repositories use it that whoever asks may not see.
    pub hidden_consumers: usize,
    pub artifacts: Vec<ArtifactSummary>,
    pub ownership: Ownership,
    pub diagnostics: Vec<Diagnostic>,
    /// Why consumers may be missing from this answer, as a sentence. Null when everything was read.
    pub incomplete: Option<String>,
    pub freshness: Freshness,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Ownership {
    /// From CODEOWNERS or a Backstage catalog.
    pub owners: Vec<String>,
    /// From its commits. Absent until its history has been read.
    #[serde(flatten)]
    pub authorship: Option<usedby_code::history::Authorship>,
}

pub(super) async fn repository(tx: &mut Tx, id: RepoId) -> Result<Repository> {
    let gone = || {
        ErrorCode::NotFound.because(format!("no indexed repository has the id {}; look it up by name", id.0))
    };
    Ok(tx.repository(id).await?.ok_or_else(gone)?)
}

impl Context {
    /// A wrong id must not read as an empty list.
    pub(super) async fn read_about(&mut self, id: Option<RepoId>) -> Result<&mut Tx> {
        let tx = self.read().await?;
        if let Some(id) = id {
            repository(tx, id).await?;
        }
        Ok(tx)
    }
}

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct RepositoriesQuery {
    /// Words that the name contains, in this order.
    pub q: Option<String>,
    pub stale: Option<bool>,
    #[serde(flatten)]
    pub page: Page,
}

impl Question for RepositoriesQuery {
    type Answer = Paged<RepositoryState>;

    async fn answer(&self, cx: &mut Context) -> Result<Paged<RepositoryState>> {
        let filter = RepositoryFilter { text: self.q.as_deref(), stale: self.stale };
        Ok(cx.read().await?.repository_page(&filter, self.page).await?.map(Into::into))
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(extend("minProperties" = 1))]
pub struct FindRepository {
    /// A clone URL or a web address, in any spelling.
    pub url: Option<String>,
    /// `owner/name`, with or without the host. It counts when there is no `url`.
    pub full_path: Option<String>,
}

impl Question for FindRepository {
    type Answer = RepositoryState;

    async fn answer(&self, cx: &mut Context) -> Result<RepositoryState> {
        // An empty one is a script's unset variable.
        let name = self.url.iter().chain(&self.full_path).min_by_key(|name| name.trim().is_empty());
        let name = name.ok_or_else(|| ErrorCode::BadRequest.because("give `url` or `full_path`"))?;
        Ok(find_repository(cx.read().await?, name).await?.into())
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct RepositoryQuery {
    pub id: RepoId,
}

impl Question for RepositoryQuery {
    type Answer = RepositoryState;

    async fn answer(&self, cx: &mut Context) -> Result<RepositoryState> {
        Ok(repository(cx.read().await?, self.id).await?.into())
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct ReferencesQuery {
    pub id: RepoId,
    #[serde(flatten)]
    pub page: Page,
}

impl Question for ReferencesQuery {
    type Answer = Paged<GraphEdge>;

    async fn answer(&self, cx: &mut Context) -> Result<Paged<GraphEdge>> {
        edges(cx.read_about(Some(self.id)).await?, Direction::From(self.id), self.page).await
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct DependentsQuery {
    pub id: RepoId,
    #[serde(flatten)]
    pub page: Page,
}

impl Question for DependentsQuery {
    type Answer = Paged<GraphEdge>;

    async fn answer(&self, cx: &mut Context) -> Result<Paged<GraphEdge>> {
        edges(cx.read_about(Some(self.id)).await?, Direction::Into(self.id, None), self.page).await
    }
}

pub(super) async fn edges(tx: &mut Tx, direction: Direction<'_>, page: Page) -> Result<Paged<GraphEdge>> {
    let (edges, mut maker) = (tx.edge_page(direction, page).await?, RowMaker::default());
    maker.load(tx, &edges.items).await?;
    Ok(edges.map(|edge| GraphEdge {
        row: maker.row(&edge),
        version_constraint: edge.reference.effective_version().map(str::to_owned),
        external_name: edge.link.target.is_none().then(|| edge.reference.address.package()),
        repository_id: edge.repo,
        target_repository_id: edge.link.repo(),
        artifact_id: (edge.link.target).map(|(repo, path)| {
            ArtifactId { repo, key: ArtifactKey::new(edge.reference.kind, path) }.to_string()
        }),
    }))
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct SurroundingsQuery {
    pub id: RepoId,
}

impl Question for SurroundingsQuery {
    type Answer = Surroundings;

    async fn answer(&self, cx: &mut Context) -> Result<Surroundings> {
        let (tx, id) = (cx.read().await?, self.id);
        let repo = repository(tx, id).await?;
        let dependencies = edges(tx, Direction::From(id), Page::first(CONTEXT_EDGES)).await?;
        let dependents = edges(tx, Direction::Into(id, None), Page::first(CONTEXT_EDGES)).await?;
        let (freshness, hidden_consumers) = (tx.freshness().await?, tx.hidden_consumers(id).await?);
        Ok(Surroundings {
            dependencies: dependencies.items,
            dependencies_total: dependencies.total,
            dependents: dependents.items,
            dependents_total: dependents.total,
            hidden_consumers,
            artifacts: artifacts_of(tx, &repo).await?,
            ownership: Ownership {
                owners: repo.owners.clone(),
                authorship: super::code::authorship(tx, id).await?,
            },
            diagnostics: cx.ask(DiagnosticsQuery(id)).await?,
            repository: repo.into(),
            incomplete: gaps_with(&freshness, hidden_consumers),
            freshness,
        })
    }
}
