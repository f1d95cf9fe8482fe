//! Which repository uses which.

use std::collections::BTreeSet;

use super::prelude::*;

/// Repositories, and an edge from each consumer to each of its providers.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Graph {
    pub nodes: Vec<RepoName>,
    pub edges: Vec<Dependence>,
    pub freshness: Freshness,
}

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct GraphQuery {
    /// Only this repository, its consumers and its providers.
    pub repo: Option<String>,
    pub kind: Option<Kind>,
}

impl Question for GraphQuery {
    type Answer = Graph;
    const IS_LARGE: bool = true;

    async fn answer(&self, cx: &mut Context) -> Result<Graph> {
        let tx = cx.read().await?;
        let mut edges = tx.dependences().await?;
        edges.retain(|edge| self.kind.is_none_or(|kind| edge.kind == kind));
        let mut nodes = BTreeSet::new();
        if let Some(around) = &self.repo {
            let centre = find_repository(tx, around).await?.name;
            edges.retain(|edge| edge.from == centre || edge.to == centre);
            nodes.insert(centre);
        } else if self.kind.is_none() {
            nodes.extend(tx.repository_names().await?.into_iter().map(|(_, name)| name));
        }
        nodes.extend(edges.iter().flat_map(|edge| [edge.from.clone(), edge.to.clone()]));
        Ok(Graph { nodes: Vec::from_iter(nodes), edges, freshness: tx.freshness().await? })
    }
}
