//! Lists each configured organisation at start and on an interval, and asks for a scan of whatever is new
//! or has moved on. That imports it, and repairs whatever webhooks missed.

use std::time::Duration;

use anyhow::Result;
use futures_util::{StreamExt, stream};
use usedby_forge::{Client, ForgeRepo, HookOwner};
use usedby_graph::update::Registered;
use usedby_model::{Lane, RepoId, RepoName, Timestamp};
use usedby_store::{Job, ListOwner, Location, Next, Repository, Source};

use super::runner::{Handler, retry_with_backoff};
use super::suspects::{Candidate, suspects};
use crate::Worker;
use usedby_index::listing::{OwnerListing, Purpose, REPOSITORIES_PER_TRANSACTION, list_owner};

const FIRST_RETRY: Duration = Duration::from_secs(2);
const LONGEST_RETRY: Duration = Duration::from_secs(300);

impl Handler for ListOwner {
    fn slots(worker: &Worker) -> usize {
        worker.owners().count()
    }

    fn among(worker: &Worker) -> Option<Vec<Self>> {
        Some(worker.owners().map(|(source, ..)| Self { source }).collect())
    }

    async fn start(worker: &Worker) -> usedby_store::Result<()> {
        for (source, ..) in worker.owners() {
            worker.store().change(async |tx| tx.follow_source(&source, Timestamp::now()).await).await?;
        }
        Ok(())
    }

    async fn run(job: &mut Job<Self>, worker: &Worker) -> Result<Next> {
        let (name, started_at) = (&job.task.source, Timestamp::now());
        let source = worker.store().read().await?.source(name).await?.filter(|source| source.followed);
        let Some((source, (_, forge, owner))) = source.zip(worker.owners().find(|it| it.0 == *name)) else {
            return Ok(Next::Never);
        };
        worker.reconcile_owner(forge, owner, &source).await?;
        let mut tx = worker.store().write().await?;
        tx.finish_listing(name, started_at).await?;
        tx.adopt_reviews(&forge.config().host, Timestamp::now()).await?;
        tx.commit().await?;
        if let Err(error) = worker.find_lost_requests(forge, owner, &source).await {
            tracing::warn!(source = name, error = format!("{error:#}"), "could not list the open requests");
        }
        Ok(Next::At(started_at.plus(worker.settings.reconcile_interval)))
    }

    async fn failed(
        job: &mut Job<Self>,
        worker: &Worker,
        error: &anyhow::Error,
    ) -> usedby_store::Result<Next> {
        let (source, error) = (&job.task.source, format!("{error:#}"));
        tracing::warn!(source, error, "could not list it; trying again later");
        worker.store().change(async |tx| tx.fail_listing(source, &error).await).await?;
        Ok(retry_with_backoff(job, FIRST_RETRY, LONGEST_RETRY.min(worker.settings.reconcile_interval)))
    }
}

impl Worker {
    /// Each configured owner, after its source's name and its forge.
    pub(super) fn owners(&self) -> impl Iterator<Item = (String, &Client, &str)> {
        self.scanner.forges.iter().flat_map(|forge| {
            forge
                .config()
                .owners
                .iter()
                .map(move |owner| (forge.config().source_name(owner), forge, &**owner))
        })
    }

    async fn reconcile_owner(&self, forge: &Client, owner: &str, source: &Source) -> Result<()> {
        let config = forge.config();
        let OwnerListing { mut listing, indexed, left_out } = list_owner(self.store(), forge, owner).await?;
        listing.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        for (repo, reason) in &listing.dropped {
            tracing::warn!(repo = %repo.name, "it leaves the index: {reason}");
        }
        let old = indexed.values().filter(|repo| !source.is_news(repo.created_at));
        listing.old = old.map(|repo| RepoName::new(&config.host, &repo.path)).collect();
        let purpose = if source.listed_at.is_some() { Purpose::Follow } else { Purpose::Import };

        let (mut certain, mut candidates, mut newcomers) = (Vec::new(), Vec::new(), Vec::new());
        for registered in listing.record(self.store(), purpose).await? {
            let listed = match &registered.repository().location {
                Location::Forge { id, .. } => indexed.get(id),
                _ => None,
            };
            if matches!(registered, Registered::New(_)) {
                newcomers.extend(listed);
            }
            match registered {
                Registered::Known(repo) if repo.followed && repo.stale_since.is_some() && !repo.parked => {}
                Registered::Known(repo)
                    if repo.followed
                        && !repo.baseline
                        && !repo.parked
                        && !self.scanner.reads_differently(&repo) =>
                {
                    let (pushed_at, seen_at) =
                        (listed.and_then(|repo| repo.pushed_at), repo.checked_at.max(repo.scanned_at));
                    candidates.push(Candidate { repo, pushed_at, seen_at });
                }
                other => certain.push(other.repository().id),
            }
        }
        // Before their first scan, so that no push falls between that and the hook.
        if config.adds_project_hooks && purpose == Purpose::Follow {
            self.add_hooks(forge, &newcomers).await;
        }
        self.request_scans(&certain, Lane::Bulk).await?;
        let suspects = suspects(config.kind, candidates);
        let mut to_scan = certain.len();
        for some in suspects.chunks(REPOSITORIES_PER_TRANSACTION) {
            to_scan += self.compare(some).await?;
        }
        let (repositories, compared) = (listing.sightings.len(), suspects.len());
        let removed = listing.vanished.len() + listing.dropped.len();
        tracing::info!(source = source.name, repositories, left_out, compared, to_scan, removed, "listed");
        Ok(())
    }

    /// Asks git, which costs no API quota, and has those scanned that have moved on. Gives how many did.
    async fn compare(&self, repos: &[Repository]) -> Result<usize> {
        let now = Timestamp::now();
        let probes = Vec::from_iter(repos.iter().map(|repo| async move {
            // If the probe fails, so may the scan, which records why.
            self.scanner.probe(repo).await.map_or(true, |probe| probe.differs_from(repo)).then_some(repo.id)
        }));
        let found: Vec<_> = stream::iter(probes).buffered(self.settings.concurrency).collect().await;
        let moved_on: Vec<RepoId> = found.into_iter().flatten().collect();
        self.request_scans(&moved_on, Lane::Bulk).await?;
        // One row at a time, since the ingress locks rows in another order.
        for repo in repos {
            self.store().change(async |tx| tx.mark_checked(repo.id, now).await).await?;
        }
        Ok(moved_on.len())
    }

    async fn add_hooks(&self, forge: &Client, projects: &[&ForgeRepo]) {
        let Some(url) = self.settings.public_url.as_ref().map(|url| forge.config().webhook_url(url)) else {
            return;
        };
        for place in Vec::from_iter(projects.iter().map(|project| HookOwner::project(project))) {
            let cause = match forge.register_hook(&place, &url).await {
                Ok(Some(_)) => continue,
                Ok(None) => "the token may not manage it".to_owned(),
                Err(error) => error.to_string(),
            };
            tracing::warn!(cause, "could not add {place}; `usedby setup gitlab` adds what is missing");
        }
    }
}
