//! What one repository uses.

use usedby_model::Diagnostic;

use super::copies::copies_in;
use super::prelude::*;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Dependencies {
    pub repository: RepositoryState,
    pub dependencies: Vec<Row>,
    pub diagnostics: Vec<Diagnostic>,
    /// Its workflows that were copied from a starter workflow.
    pub copies: Vec<WorkflowCopy>,
    pub freshness: Freshness,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
pub struct DependenciesQuery {
    /// Any spelling of a repository.
    pub repo: String,
}

impl Question for DependenciesQuery {
    type Answer = Dependencies;

    async fn answer(&self, cx: &mut Context) -> Result<Dependencies> {
        let tx = cx.read().await?;
        let repo = find_repository(tx, &self.repo).await?;
        let edges = tx.edges_from(&[repo.id]).await?;
        Ok(Dependencies {
            dependencies: RowMaker::default().rows(tx, &edges).await?,
            copies: copies_in(tx, repo.id).await?,
            freshness: tx.freshness().await?,
            diagnostics: cx.ask(DiagnosticsQuery(repo.id)).await?,
            repository: repo.into(),
        })
    }
}

/// What could not be read in a repository's files.
pub struct DiagnosticsQuery(pub RepoId);

impl Question for DiagnosticsQuery {
    type Answer = Vec<Diagnostic>;

    async fn answer(&self, cx: &mut Context) -> Result<Vec<Diagnostic>> {
        Ok(cx.read().await?.diagnostics(Some(&[self.0])).await?.into_iter().map(|(_, found)| found).collect())
    }
}
