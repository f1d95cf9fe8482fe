//! Every reference, some repositories at a time.

use super::prelude::*;

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct ExportQuery {
    /// The `next` of the answer before.
    pub after: Option<RepoName>,
}

/// The references of some repositories, which bounds memory however large the graph.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Export {
    pub references: Vec<Row>,
    /// Absent after the last repository.
    pub next: Option<RepoName>,
    pub freshness: Freshness,
}

const REPOSITORIES_AT_ONCE: usize = 100;

impl Question for ExportQuery {
    type Answer = Export;
    const IS_LARGE: bool = true;

    async fn answer(&self, cx: &mut Context) -> Result<Export> {
        let tx = cx.read().await?;
        let mut repos = tx.repository_names().await?;
        repos.retain(|(_, name)| Some(name) > self.after.as_ref());
        let next = (repos.len() > REPOSITORIES_AT_ONCE).then(|| repos[REPOSITORIES_AT_ONCE - 1].1.clone());
        let edges = tx
            .edges_from(&Vec::from_iter(repos.iter().take(REPOSITORIES_AT_ONCE).map(|(id, _)| *id)))
            .await?;
        Ok(Export {
            references: RowMaker::default().rows(tx, &edges).await?,
            next,
            freshness: tx.freshness().await?,
        })
    }
}
