//! Turns a stretch of events into alerts.
//!
//! The first event of a consumer and an artifact holds what was last said about them, and only its difference
//! from the last counts. So a change that was undone in between says nothing.

use std::collections::{BTreeMap, BTreeSet};

use usedby_forge::ForgeConfig;
use usedby_graph::routing::Routing;
use usedby_graph::versions::{Tags, Uptake};
use usedby_lint::Policy;
use usedby_model::{
    Artifact, ArtifactKey, Cause, Change, EventKind, NewRelease, Reference, RepoId, RepoName, UseChange,
    Versions,
};
use usedby_store::{Edge, Event, Repository, Result, Tx};

use crate::alert::{Alert, Deprecation, ReferenceLine, Release};

const PLACES_PER_ALERT: usize = 3;

pub(crate) struct Composer<'a> {
    pub routing: &'a Routing,
    pub forges: &'a [ForgeConfig],
    pub policy: &'a Policy,
}

/// A provider and its consumers as they stand now.
struct Provider {
    repo: Repository,
    artifacts: Vec<Artifact>,
    tags: Tags,
    edges: BTreeMap<(ArtifactKey, RepoId), Vec<Edge>>,
    consumers: BTreeMap<RepoId, Repository>,
}

impl Provider {
    async fn load(tx: &mut Tx, id: RepoId) -> Result<Option<Self>> {
        let Some(repo) = tx.repository(id).await? else { return Ok(None) };
        let mut all = tx.edges_into(&[id]).await?;
        all.sort_by(|a, b| a.reference.cmp(&b.reference));
        let mut edges: BTreeMap<_, Vec<Edge>> = BTreeMap::new();
        for edge in all.into_iter().filter(|edge| edge.repo != id) {
            if let Some(artifact) = edge.used() {
                edges.entry((artifact, edge.repo)).or_default().push(edge);
            }
        }
        let consumers = tx.repositories_by_id(&Vec::from_iter(edges.keys().map(|(_, id)| *id))).await?;
        let consumers = consumers.into_iter().map(|consumer| (consumer.id, consumer)).collect();
        Ok(Some(Self {
            artifacts: tx.artifacts_of(id).await?,
            tags: Tags::of(tx, id).await?,
            repo,
            edges,
            consumers,
        }))
    }
}

/// One repository's use of one artifact.
struct Use<'a> {
    artifact: &'a ArtifactKey,
    consumer: &'a RepoName,
    commit: Option<&'a str>,
    references: Vec<&'a Reference>,
}

impl<'a> Use<'a> {
    fn today(provider: &'a Provider, artifact: &'a ArtifactKey, consumer: RepoId) -> Option<Self> {
        let references =
            provider.edges.get(&(artifact.clone(), consumer))?.iter().map(|edge| &edge.reference);
        let consumer = provider.consumers.get(&consumer)?;
        Some(Self {
            artifact,
            consumer: &consumer.name,
            commit: consumer.commit.as_deref(),
            references: references.collect(),
        })
    }
}

impl Composer<'_> {
    pub async fn alerts(&self, tx: &mut Tx, events: &[Event]) -> Result<Vec<Alert>> {
        let mut by_provider: BTreeMap<RepoId, Vec<&Change>> = BTreeMap::new();
        for Event { change, .. } in events {
            by_provider.entry(change.provider()).or_default().push(change);
        }
        let mut alerts = Vec::new();
        for (provider, changes) in by_provider {
            let Some(provider) = Provider::load(tx, provider).await? else { continue };
            let (mut histories, mut releases) = (BTreeMap::<_, Vec<&UseChange>>::new(), Vec::new());
            for change in changes {
                match change {
                    Change::Use(change) => {
                        histories.entry((&change.artifact, change.consumer)).or_default().push(change)
                    }
                    Change::Release(release) => releases.push(release),
                }
            }
            alerts.extend(histories.values().filter_map(|history| self.of_use(&provider, history)));
            alerts.extend(histories.values().filter_map(|history| self.of_deprecation(&provider, history)));
            let uses = provider.edges.keys().filter(|(_, consumer)| !provider.consumers[consumer].archived);
            let uses = uses
                .filter(|_| !releases.is_empty())
                .filter_map(|(artifact, id)| Use::today(&provider, artifact, *id));
            alerts.extend(uses.filter_map(|using| self.of_release(&provider, using, &releases)));
        }
        // Where a message must be cut short, those whom a release reaches at once stay in it.
        let waits = |alert: &Alert| alert.release.as_ref().map(|release| !release.picked_up_at_once);
        alerts
            .sort_by(|a, b| (&a.artifact, waits(a), &a.consumer).cmp(&(&b.artifact, waits(b), &b.consumer)));
        Ok(alerts)
    }

    fn of_use(&self, provider: &Provider, history: &[&UseChange]) -> Option<Alert> {
        let (first, last) = (history.first()?, history.last()?);
        let event = EventKind::between(&first.before, &last.after)?;
        let mut alert = match &last.departure {
            None => self.about(event, provider, &Use::today(provider, &last.artifact, last.consumer)?),
            Some(departure) => {
                let (commit, references) =
                    (departure.commit.as_deref(), departure.first_references.iter().collect());
                let former =
                    Use { artifact: &last.artifact, consumer: &last.consumer_name, commit, references };
                let team = self.routing.owners_of(former.consumer, &Vec::from_iter(departure.team.clone()));
                Alert { team, references: departure.references, ..self.about(event, provider, &former) }
            }
        };
        let arrival = history.iter().rfind(|change| change.before.is_empty());
        let origin = arrival.filter(|_| event == EventKind::NewConsumer).unwrap_or(last);
        (alert.before, alert.after) = (first.before.clone(), last.after.clone());
        Some(Alert {
            commit: origin.commit.clone(),
            author: origin.author.clone(),
            cause: origin.cause.clone(),
            ..alert
        })
    }

    /// About the versions that are new to the consumer, so one who stays on a deprecated version is told once.
    fn of_deprecation(&self, provider: &Provider, history: &[&UseChange]) -> Option<Alert> {
        let (first, last) = (history.first()?, history.last()?);
        let mut using = Use::today(provider, &last.artifact, last.consumer)?;
        let deprecation = |reference: &Reference| {
            let (version, folder) = (reference.effective_version().map(str::to_owned), &last.artifact.path);
            let is_adopted = !first.before.contains(&version) && last.after.contains(&version);
            let (id, selection) =
                ((provider.repo.id, &provider.repo.name), provider.tags.select(reference, folder));
            self.policy.deprecation_of(reference, id, folder, &selection).filter(|_| is_adopted)
        };
        using.references.retain(|reference| deprecation(reference).is_some());
        let gravest =
            using.references.iter().filter_map(|one| deprecation(one)).min_by_key(|it| it.severity)?;
        let (severity, reason, replacement) =
            (gravest.severity, gravest.reason.clone(), gravest.replacement.clone());
        Some(Alert {
            deprecation: Some(Deprecation { severity, reason, replacement }),
            before: first.before.clone(),
            after: last.after.clone(),
            commit: last.commit.clone(),
            author: last.author.clone(),
            cause: last.cause.clone(),
            ..self.about(EventKind::DeprecatedVersion, provider, &using)
        })
    }

    /// One that the consumer gets at once matters more than a higher one that it does not.
    fn of_release(&self, provider: &Provider, mut using: Use, releases: &[&NewRelease]) -> Option<Alert> {
        let uptake = |release: &NewRelease, reference| {
            provider.tags.uptake(reference, &using.artifact.path, &release.tag)
        };
        let best =
            |release: &NewRelease| using.references.iter().filter_map(|one| uptake(release, one)).max();
        let ranked = releases.iter().filter_map(|release| Some((best(release)?, release)));
        let scheme = usedby_model::version::Scheme::of(using.artifact.kind);
        let version =
            |release: &NewRelease| scheme.split_tag(&release.tag).map(|(_, written)| written.version);
        let (best, release) = ranked.max_by_key(|(uptake, release)| (*uptake, version(release)))?;
        using.references.retain(|reference| uptake(release, reference) == Some(best));
        Some(Alert {
            release: Some(Release { tag: release.tag.clone(), picked_up_at_once: best == Uptake::AtOnce }),
            commit: Some(release.commit.clone()),
            author: release.author.clone(),
            cause: release.cause.clone(),
            ..self.about(EventKind::NewRelease, provider, &using)
        })
    }

    fn about(&self, event: EventKind, provider: &Provider, using: &Use) -> Alert {
        let Use { artifact, consumer, commit, references } = using;
        let place = |reference: &&Reference| {
            let (file, line, selection) =
                (&reference.file, reference.line, provider.tags.select(reference, &artifact.path));
            ReferenceLine {
                file: file.clone(),
                line,
                version: reference.effective_version().map(str::to_owned),
                resolved_version: selection.release,
                pin: selection.pin,
                indirect: reference.indirect,
                link: commit
                    .and_then(|commit| usedby_forge::permalink(self.forges, consumer, commit, file, line)),
            }
        };
        let offered = provider.artifacts.iter().find(|offered| offered.key == **artifact);
        let owners = offered.map_or(&provider.repo.owners, |offered| &offered.owners);
        let team: BTreeSet<String> =
            references.iter().flat_map(|reference| reference.owners.clone()).collect();
        Alert {
            event,
            artifact: artifact.name_in(provider.repo.name.as_str()),
            kind: artifact.kind,
            provider: Some(provider.repo.name.clone()),
            owners: self.routing.owners_of(&provider.repo.name, owners),
            consumer: (*consumer).clone(),
            team: self.routing.owners_of(consumer, &Vec::from_iter(team)),
            before: Versions::new(),
            after: Versions::new(),
            release: None,
            deprecation: None,
            places: references.iter().take(PLACES_PER_ALERT).map(place).collect(),
            references: references.len(),
            commit: None,
            author: None,
            cause: Cause::default(),
        }
    }
}
