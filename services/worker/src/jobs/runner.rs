//! Takes the jobs of one kind, keeps each one's lease while it runs, and records how it ended.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use tokio_util::sync::CancellationToken;
use usedby_model::{Backoff, Timestamp};
use usedby_store::{Error, Job, Next, Result, Task};

use crate::Worker;
use usedby_index::Scanner;

/// Someone may be waiting for a job, and the queue is for scans alone.
const POLL: Duration = Duration::from_millis(500);
/// After this many, the job is blamed for its workers' deaths.
const MOST_TAKEOVERS: u32 = 3;

#[derive(Debug, thiserror::Error)]
#[error("every worker that takes it dies; give the workers more memory")]
pub(super) struct KillsWorkers;

/// One kind of job. `run` and `failed` get a worker whose writes to the store are fenced by the job's lease.
pub(super) trait Handler: Task + Sized {
    /// How many run at once. With none, this worker takes no such job.
    fn slots(worker: &Worker) -> usize;

    async fn run(job: &mut Job<Self>, worker: &Worker) -> anyhow::Result<Next>;

    async fn failed(job: &mut Job<Self>, worker: &Worker, error: &anyhow::Error) -> Result<Next>;

    /// The only tasks that this worker can do, unless it can do any.
    fn among(_: &Worker) -> Option<Vec<Self>> {
        None
    }

    /// Adds the jobs that a worker wants when it starts.
    async fn start(_: &Worker) -> Result<()> {
        Ok(())
    }

    /// Passes the time while there is nothing to take.
    async fn idle(_: &Worker) -> Result<()> {
        tokio::time::sleep(POLL).await;
        Ok(())
    }

    /// Whether more urgent work is waiting.
    async fn gives_way(_: &Worker) -> Result<bool> {
        Ok(false)
    }
}

/// Returns once `stop` is cancelled and the leases are given back.
pub(super) async fn run<H: Handler>(worker: &Worker, stop: &CancellationToken) {
    let slots = H::slots(worker);
    if slots == 0 || stop.run_until_cancelled(persist(|| H::start(worker))).await.is_none() {
        return;
    }
    let next = |()| async { Some((stop.run_until_cancelled(persist(|| take::<H>(worker))).await?, ())) };
    let run_one = |job| async {
        match attempt(job, worker, stop).await {
            Ok(()) => {}
            Err(Error::LeaseLost) => {
                tracing::info!(kind = H::KIND, "another worker took over, so a job was dropped")
            }
            Err(error) => tracing::warn!(kind = H::KIND, %error, "could not record a job; it will run again"),
        }
    };
    stream::unfold((), next).for_each_concurrent(slots, run_one).await;
}

/// Tries until the store is back.
async fn persist<T, Attempt: Future<Output = Result<T>>>(action: impl Fn() -> Attempt) -> T {
    loop {
        match action().await {
            Ok(value) => return value,
            // That is the sweep's to report.
            Err(error) if error.is_outage() => {}
            Err(error) => tracing::warn!(%error, "could not look for jobs"),
        }
        tokio::time::sleep(POLL).await;
    }
}

/// Waits for one.
async fn take<H: Handler>(worker: &Worker) -> Result<Job<H>> {
    let (store, among) = (worker.store(), H::among(worker));
    loop {
        // A write costs more than a read.
        let is_any = store.read().await?.has_due_job(among.as_deref(), Timestamp::now()).await?;
        if !is_any || H::gives_way(worker).await? {
            H::idle(worker).await?;
            continue;
        }
        let taken = store
            .change(async |tx| tx.lease_job(among.as_deref(), Timestamp::now(), worker.lease_end()).await)
            .await?;
        if let Some(job) = taken {
            return Ok(job);
        }
    }
}

async fn attempt<H: Handler>(mut job: Job<H>, worker: &Worker, stop: &CancellationToken) -> Result<()> {
    let scanner = Scanner { store: worker.store().fenced_by(&job), ..worker.scanner.clone() };
    let fenced = Worker { scanner, ..worker.clone() };
    let work = async {
        let outcome = match job.takeovers {
            ..MOST_TAKEOVERS => H::run(&mut job, &fenced).await,
            _ => Err(KillsWorkers.into()),
        };
        match outcome {
            Err(error)
                if error.chain().any(|cause| matches!(cause.downcast_ref(), Some(Error::LeaseLost))) =>
            {
                Err(Error::LeaseLost)
            }
            Err(error) => H::failed(&mut job, &fenced, &error).await,
            Ok(next) => Ok(next),
        }
    };
    let renew = || fenced.store().change(async |tx| tx.renew_job(worker.lease_end()).await);
    let next = stop.run_until_cancelled(worker.while_renewing(renew, work)).await.unwrap_or(Ok(Next::Now))?;
    worker.store().change(async |tx| tx.end_job(&job, next).await).await
}

/// The pause after a job's latest attempt: `first`, and twice as long each time up to `longest`.
pub(super) fn retry_with_backoff(job: &Job<impl Task>, first: Duration, longest: Duration) -> Next {
    Next::Retry(Timestamp::now().plus(Backoff { first, longest }.pause(job.attempts - 1)))
}
