//! Which repository uses which.

use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::{Kind, RepoName};
use usedby_store::{Dependence, Freshness, Tx};

use super::{Result, find_repository};

/// Repositories, and an edge from each consumer to each of its providers.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Graph {
    pub nodes: Vec<RepoName>,
    pub edges: Vec<Dependence>,
    pub freshness: Freshness,
}

/// `around` narrows it to one repository, its consumers and its providers.
pub async fn graph(tx: &mut Tx, around: Option<&str>, kind: Option<Kind>) -> Result<Graph> {
    let mut edges = tx.dependences().await?;
    edges.retain(|edge| kind.is_none_or(|kind| edge.kind == kind));
    let mut nodes = BTreeSet::new();
    if let Some(around) = around {
        let centre = find_repository(tx, around).await?.name;
        edges.retain(|edge| edge.from == centre || edge.to == centre);
        nodes.insert(centre);
    } else if kind.is_none() {
        nodes.extend(tx.repository_names().await?.into_iter().map(|(_, name)| name));
    }
    nodes.extend(edges.iter().flat_map(|edge| [edge.from.clone(), edge.to.clone()]));
    Ok(Graph { nodes: Vec::from_iter(nodes), edges, freshness: tx.freshness().await? })
}
