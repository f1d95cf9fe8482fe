//! Each question as a value, so that the command line can put it to the store or to a server alike.

use std::num::NonZeroU32;

use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use usedby_model::{Kind, RepoName};
use usedby_store::Tx;

use super::target::Target;
use super::*;

pub trait Question: Serialize + DeserializeOwned + JsonSchema + Send + Sync + 'static {
    type Answer: Serialize + DeserializeOwned + JsonSchema + Send + 'static;
    /// The last segment of its route.
    const NAME: &str;

    fn answer(&self, tx: &mut Tx) -> impl Future<Output = Result<Self::Answer>> + Send;
}

macro_rules! question {
    ($name:literal, $question:ty => $answer:ty, |$asked:pat_param, $tx:ident| $body:expr) => {
        impl Question for $question {
            type Answer = $answer;
            const NAME: &str = $name;

            async fn answer(&self, $tx: &mut Tx) -> Result<$answer> {
                let $asked = self;
                $body
            }
        }
    };
}

question!("consumers", ConsumersQuery => Consumers, |asked, tx| consumers::consumers(tx, asked).await);

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct DependenciesQuery {
    /// Any spelling of a repository.
    pub repo: String,
}
question!("dependencies", DependenciesQuery => Dependencies, |asked, tx| dependencies::dependencies(tx, &asked.repo).await);

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct ImpactQuery {
    /// Any spelling of a repository or an artifact.
    pub target: String,
    /// Stop after this many repositories.
    pub max_depth: Option<NonZeroU32>,
    /// Only the artifacts that these changed files or folders belong to.
    #[serde(default)]
    pub path: Vec<String>,
}
question!("impact", ImpactQuery => Impact, |asked, tx| {
    let target = Target::find(tx, &asked.target).await?;
    impact::impact(tx, &target, &asked.path, asked.max_depth.map(u32::from)).await
});

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct HistoryQuery {
    /// Any spelling of a repository or an artifact.
    pub target: String,
}
question!("history", HistoryQuery => History, |asked, tx| history::history(tx, &asked.target).await);

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct GraphQuery {
    /// Only this repository, its consumers and its providers.
    pub repo: Option<String>,
    pub kind: Option<Kind>,
}
question!("graph", GraphQuery => Graph, |asked, tx| graph::graph(tx, asked.repo.as_deref(), asked.kind).await);

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct StatusQuery {}
question!("status", StatusQuery => Status, |_, tx| status(tx, None).await);

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct UnresolvedQuery {}
question!("unresolved", UnresolvedQuery => Unresolved, |_, tx| unresolved::unresolved(tx).await);

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct JobsQuery {}
question!("jobs", JobsQuery => Jobs, |_, tx| jobs::jobs(tx).await);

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

question!("export", ExportQuery => Export, |asked, tx| {
    let mut repos = tx.repository_names().await?;
    repos.retain(|(_, name)| Some(name) > asked.after.as_ref());
    let next = (repos.len() > REPOSITORIES_AT_ONCE).then(|| repos[REPOSITORIES_AT_ONCE - 1].1.clone());
    let edges = tx.edges_from(&Vec::from_iter(repos.iter().take(REPOSITORIES_AT_ONCE).map(|(id, _)| *id))).await?;
    Ok(Export { references: RowMaker::default().rows(tx, &edges).await?, next, freshness: tx.freshness().await? })
});
