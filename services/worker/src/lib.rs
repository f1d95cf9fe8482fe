//! The worker role: finds out which repositories exist and which have changed, and scans them. It also
//! reads their code, answers lookups, and checks pull and merge requests.

mod burst;
mod dead_letters;
mod follow_folders;
mod jobs;
mod prune;
mod scans;
mod sweep;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio_util::sync::CancellationToken;
use usedby_model::{Lane, RepoId, Timestamp};
use usedby_queue::{Job, Queue};
use usedby_store::{Result, Retention, Store, Want};

use usedby_index::{Scanner, listing};

#[derive(Debug, Clone)]
pub struct Settings {
    /// Scans at once, in each lane.
    pub concurrency: usize,
    /// How long a worker may be silent before another takes its scan or its job.
    pub lease: Duration,
    /// The pauses between attempts at a failing repository. After the last it is parked.
    pub retry_delays: Vec<Duration>,
    pub sweep_interval: Duration,
    pub reconcile_interval: Duration,
    /// How often to look for code to read. Absent when none is read.
    pub code_interval: Option<Duration>,
    /// Where the hooks that a worker adds should lead.
    pub public_url: Option<url::Url>,
    /// Whether a private repository's comments name its private consumers.
    pub names_private_consumers: bool,
    /// How long running scans get to finish after a signal to stop.
    pub drain: Duration,
    pub retention: Retention,
    pub cache_limits: usedby_git::CacheLimits,
}

#[derive(Clone)]
pub struct Worker {
    pub scanner: Scanner,
    pub queue: Arc<dyn Queue>,
    pub settings: Settings,
    /// The repositories under these are followed.
    pub folders: Vec<PathBuf>,
}

impl Worker {
    /// Returns once `stop` is cancelled and the running scans have finished.
    pub async fn run(self, stop: CancellationToken) {
        scans::start_metrics();
        let worker = Arc::new(self);
        let lanes = Lane::ALL.iter().flat_map(|lane| std::iter::repeat_n(*lane, worker.settings.concurrency));
        let slots = lanes.map(|lane| {
            let (worker, stop) = (Arc::clone(&worker), stop.clone());
            async move { worker.take_jobs(lane, &stop).await }
        });
        let upkeep = async {
            tokio::join!(
                worker.sweep_forever(),
                worker.follow_folders(),
                worker.prune_forever(),
                worker.mirror_parked_forever()
            )
        };
        tokio::join!(join_all(slots), jobs::run_all(&worker, &stop), stop.run_until_cancelled(upkeep));
    }

    fn store(&self) -> &Store {
        &self.scanner.store
    }

    fn lease_end(&self) -> Timestamp {
        Timestamp::now().plus(self.settings.lease)
    }

    /// Runs `work` to its end even if the lease is lost, since its writes are fenced.
    async fn while_renewing<T, Renewal: Future<Output = Result<()>>>(
        &self,
        renew: impl Fn() -> Renewal,
        work: impl Future<Output = T>,
    ) -> T {
        let heartbeat = async {
            loop {
                tokio::time::sleep(self.settings.lease / 4).await;
                if let Err(error) = renew().await {
                    tracing::warn!(%error, "could not renew the lease");
                }
            }
        };
        tokio::select! {
            outcome = work => outcome,
            never = heartbeat => never,
        }
    }

    /// Records that scans are wanted, then tells the queue.
    async fn request_scans(&self, repos: &[RepoId], lane: Lane) -> Result<()> {
        for some in repos.chunks(listing::REPOSITORIES_PER_TRANSACTION) {
            let wants = Vec::from_iter(some.iter().map(|repo| (*repo, Want::now(lane))));
            self.store().change(async |tx| tx.want_all(&wants).await).await?;
            self.publish_all(some, lane).await;
        }
        Ok(())
    }

    /// The sweep makes up for a failure.
    async fn publish_all(&self, repos: &[RepoId], lane: Lane) {
        for repo in repos {
            if let Err(error) = self.queue.publish(Job { repo: *repo, lane }).await {
                tracing::warn!(%error, "could not queue a scan; the sweep will");
                return;
            }
        }
    }
}
