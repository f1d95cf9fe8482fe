//! Pull and merge requests: each is judged when a webhook tells of it, and again when its consumers change.

mod abstain;
mod comment;
mod holdup;
mod lost;
mod markdown;
mod pace;
mod report;
mod verdict;

use std::time::Duration;

use usedby_model::{RepoId, Timestamp};
use usedby_store::{Job, LastVerdict, Next, Result, Review};

use self::pace::Pace;
use super::runner::{Handler, KillsWorkers, retry_with_backoff};
use crate::Worker;

/// After this long without a webhook, a request is no longer kept up to date.
const ABANDONED: Duration = Duration::from_hours(30 * 24);
const REFUSED_PAUSE: Duration = Duration::from_hours(24);

impl Handler for Review {
    fn slots(_: &Worker) -> usize {
        2
    }

    async fn run(job: &mut Job<Self>, worker: &Worker) -> anyhow::Result<Next> {
        job.state = match Timestamp::now().since(job.asked_at) > ABANDONED {
            true => None,
            false => worker.review(job).await?,
        };
        let pace = Pace(worker.settings.reconcile_interval);
        Ok(job.state.as_ref().map_or(Next::Never, |last| Next::At(pace.next_look(job, last))))
    }

    async fn failed(job: &mut Job<Self>, worker: &Worker, error: &anyhow::Error) -> Result<Next> {
        let (repo, number) = (job.task.repo, job.task.request.number);
        let repo = worker.store().read().await?.repository(repo).await?.map(|repo| repo.name.to_string());
        tracing::warn!(repo, number, error = format!("{error:#}"), "could not check a request");
        let gives_up = matches!(error.downcast_ref(), Some(usedby_forge::Error::Forbidden { .. }));
        let is_suspect = error.is::<KillsWorkers>();
        let delay = worker.settings.retry_delays.get(job.attempts as usize - 1);
        // Between two rounds of attempts, the check stays as the first left it.
        let is_failed = job.state.as_ref().is_some_and(|last| last.basis.is_empty());
        let is_final = gives_up || is_suspect || delay.is_none();
        // The forge may be what fails, and that is logged above.
        if (is_final || !is_failed || job.is_asked_for && job.attempts == 1)
            && let Ok(Some(last)) = worker.report_failure(job, is_final).await
        {
            job.state = Some(LastVerdict { is_behind: true, repeats: 0, ..last });
        }
        Ok(match delay {
            // It is kept, or the reconciler would take it for a new one.
            _ if gives_up => Next::Park(Timestamp::now().plus(REFUSED_PAUSE)),
            // Something else may have killed them, so it is tried again, ever more rarely.
            _ if is_suspect => retry_with_backoff(job, Duration::from_secs(1), Duration::from_hours(24)),
            Some(delay) => Next::Retry(Timestamp::now().plus(*delay)),
            // An outage can outlast the retries, and a merge may be waiting for this check.
            None => Next::Park(Timestamp::now().plus(worker.settings.reconcile_interval)),
        })
    }
}

impl Worker {
    /// Has the open requests of what `consumer` uses looked at. Their own schedule makes up for a failure.
    pub(crate) async fn wake_reviews(&self, consumer: RepoId) {
        let wake = async {
            // Most scans concern no request, and a write costs more than a read.
            let providers = self.store().read().await?.reviewed_providers(consumer).await?;
            if providers.is_empty() {
                return Ok(());
            }
            self.store().change(async |tx| tx.wake_jobs::<Review>(&providers, Timestamp::now()).await).await
        };
        if let Err(error) = wake.await {
            tracing::warn!(%error, "could not have open requests checked again");
        }
    }
}
