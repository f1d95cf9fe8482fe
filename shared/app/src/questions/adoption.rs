//! How an artifact is received: who takes its changes at once, and how its use has grown.

use std::collections::{BTreeSet, HashMap, HashSet};

use usedby_model::ArtifactKey;
use usedby_store::{Edge, Event};

use super::prelude::*;

#[derive(Debug)]
pub struct AdoptionReport {
    /// The references that get the provider's next change with no commit of their own.
    pub following: BTreeSet<Row>,
    pub adoption: Adoption,
}

/// The number of consumers over time.
#[derive(Debug, Default)]
pub struct Adoption {
    /// Before the record begins.
    pub at_first: usize,
    /// Each change and the number after it, oldest first.
    pub changes: Vec<(Timestamp, usize)>,
}

pub struct AdoptionQuery {
    pub target: String,
}

impl Question for AdoptionQuery {
    type Answer = AdoptionReport;

    async fn answer(&self, cx: &mut Context) -> Result<AdoptionReport> {
        let tx = cx.read().await?;
        let target = Target::find(tx, &self.target).await?;
        let (mut edges, mut maker) = (target.edges(tx).await?, RowMaker::default());
        edges.retain(Edge::crosses_repositories);
        maker.load(tx, &edges).await?;
        let following = edges.iter().filter(|edge| maker.select(edge).follows);
        Ok(AdoptionReport {
            following: following.map(|edge| maker.row(edge)).collect(),
            adoption: match target.repo() {
                Some(provider) => adoption(&target, &edges, &tx.events_of(provider).await?),
                None => Adoption::default(),
            },
        })
    }
}

/// Undoes the events from today's graph backwards, so it ends on today's number even where old events are pruned.
fn adoption(target: &Target, edges: &[Edge], events: &[Event]) -> Adoption {
    let mut used: HashMap<RepoId, HashSet<ArtifactKey>> = HashMap::new();
    for edge in edges {
        used.entry(edge.repo).or_default().extend(edge.used());
    }
    let mut changes = Vec::new();
    for (at, change) in events.iter().rev().filter_map(|event| Some((event.at, event.change.as_use()?))) {
        if !target.includes(change.artifact.kind, &change.artifact.path) {
            continue;
        }
        let after = used.len();
        let artifacts = used.entry(change.consumer).or_default();
        if change.before.is_empty() {
            artifacts.remove(&change.artifact);
        } else {
            artifacts.insert(change.artifact.clone());
        }
        if artifacts.is_empty() {
            used.remove(&change.consumer);
        }
        if used.len() != after {
            changes.push((at, after));
        }
    }
    changes.reverse();
    Adoption { at_first: used.len(), changes }
}
