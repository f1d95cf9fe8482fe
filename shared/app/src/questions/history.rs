//! Who adopted an artifact, changed its version and left, and when.

use std::collections::{BTreeSet, HashSet};

use usedby_model::{ArtifactKey, Change, EventKind, Versions};
use usedby_store::{Edge, Event, EventId};

use super::prelude::*;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct History {
    pub target: Subject,
    /// Oldest first.
    pub events: Vec<Happening>,
    /// Today's consumers that were there before the record begins.
    pub earlier_consumers: Vec<RepoName>,
    pub freshness: Freshness,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Happening {
    pub id: EventId,
    /// When usedby saw it.
    pub at: Timestamp,
    pub event: EventKind,
    /// For a release, the repository.
    pub artifact: String,
    pub kind: Option<Kind>,
    /// Under its name at the time.
    pub consumer: Option<RepoName>,
    pub before: Versions,
    pub after: Versions,
    pub commit: Option<String>,
    pub author: Option<String>,
}

impl Happening {
    fn of(Event { id, at, change }: Event, provider: &RepoName) -> Self {
        match change {
            Change::Use(change) => Self {
                id,
                at,
                event: EventKind::between(&change.before, &change.after).unwrap_or(EventKind::VersionChange),
                artifact: change.artifact.name_in(provider.as_str()),
                kind: Some(change.artifact.kind),
                consumer: Some(change.consumer_name),
                before: change.before,
                after: change.after,
                commit: change.commit,
                author: change.author,
            },
            Change::Release(release) => Self {
                id,
                at,
                event: EventKind::NewRelease,
                artifact: provider.to_string(),
                kind: None,
                consumer: None,
                before: Versions::new(),
                after: [Some(release.tag)].into(),
                commit: Some(release.commit),
                author: release.author,
            },
        }
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
pub struct HistoryQuery {
    /// Any spelling of a repository or an artifact.
    pub target: String,
}

impl Question for HistoryQuery {
    type Answer = History;

    async fn answer(&self, cx: &mut Context) -> Result<History> {
        let tx = cx.read().await?;
        let target = Target::find(tx, &self.target).await?;
        let Provider::Indexed(provider) = &target.provider else {
            return Err(GraphError::External { asked: self.target.clone() }.into());
        };
        let mut events = tx.events_of(provider.id).await?;
        let is_about_it = |artifact: &ArtifactKey| target.includes(artifact.kind, &artifact.path);
        events.retain(|event| event.change.as_use().is_none_or(|change| is_about_it(&change.artifact)));

        let changes = events.iter().filter_map(|event| event.change.as_use());
        let mut seen = HashSet::new();
        let firsts = changes.filter(|change| seen.insert((change.consumer, &change.artifact)));
        let adopted: HashSet<_> = firsts
            .filter(|first| first.before.is_empty())
            .map(|first| (first.consumer, first.artifact.clone()))
            .collect();
        let edges = target.edges(tx).await?.into_iter().filter(Edge::crosses_repositories);
        let earlier =
            edges.filter(|edge| edge.used().is_some_and(|used| !adopted.contains(&(edge.repo, used))));
        let earlier = Vec::from_iter(earlier.map(|edge| edge.repo).collect::<BTreeSet<_>>());
        Ok(History {
            events: events.into_iter().map(|event| Happening::of(event, &provider.name)).collect(),
            earlier_consumers: tx
                .repositories_by_id(&earlier)
                .await?
                .into_iter()
                .map(|repo| repo.name)
                .collect(),
            target: target.describe(tx).await?,
            freshness: tx.freshness().await?,
        })
    }
}

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct EventsQuery {
    /// Only what happened to this repository's artifacts.
    pub repository_id: Option<RepoId>,
    #[serde(flatten)]
    pub page: Page,
}

impl Question for EventsQuery {
    type Answer = Paged<Happening>;

    async fn answer(&self, cx: &mut Context) -> Result<Paged<Happening>> {
        let events =
            cx.read_about(self.repository_id).await?.event_page(self.repository_id, self.page).await?;
        Ok(events.map(|(provider, event)| Happening::of(event, &provider)))
    }
}
