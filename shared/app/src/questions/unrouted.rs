//! The artifacts whose new consumers nobody would hear of.

use std::collections::HashMap;

use usedby_graph::routing::{Routing, Topic};
use usedby_model::{ArtifactKey, EventKind};

use super::prelude::*;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct UnroutedArtifact {
    pub repo: RepoName,
    #[serde(flatten)]
    pub artifact: ArtifactKey,
    /// Empty when it has none; otherwise no route is theirs.
    pub owners: Vec<String>,
    pub consumers: usize,
}

/// The most used first. An inner folder that nobody uses is left out, since most are examples and tests.
pub(super) async fn unrouted(tx: &mut Tx, routing: &Routing) -> Result<Vec<UnroutedArtifact>> {
    let used = tx.most_used(usize::MAX).await?.into_iter();
    let used: HashMap<_, _> = used.map(|usage| ((usage.repo, usage.artifact), usage.consumers)).collect();
    let mut found = Vec::new();
    for (repo, artifact) in tx.all_artifacts().await? {
        let (kind, owners) = (artifact.key.kind, routing.owners_of(&repo, &artifact.owners));
        let topic = Topic { event: EventKind::NewConsumer, kind, provider: Some(&repo), audience: &owners };
        let consumers = used.get(&(repo.clone(), artifact.key.clone())).copied().unwrap_or(0);
        let is_on_offer = consumers > 0 || artifact.key.path.is_empty() || kind == Kind::GithubWorkflow;
        if is_on_offer && !routing.reaches_anyone(&topic) {
            found.push(UnroutedArtifact { repo, artifact: artifact.key, owners, consumers });
        }
    }
    found.sort_by(|a, b| (b.consumers, &a.repo, &a.artifact).cmp(&(a.consumers, &b.repo, &b.artifact)));
    Ok(found)
}
