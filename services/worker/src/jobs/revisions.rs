//! Reads providers at the commits that their consumers select.

use std::time::Duration;

use usedby_model::{Lane, Timestamp};
use usedby_store::{Job, Next, ReadRevisions, Result};

use super::runner::{Handler, retry_with_backoff};
use crate::Worker;

const FIRST_RETRY: Duration = Duration::from_mins(10);
const LONGEST_RETRY: Duration = Duration::from_hours(24);
/// After a failure of the job itself, and not of one commit.
const SHORT_RETRY: Duration = Duration::from_secs(1);

impl Handler for ReadRevisions {
    fn slots(_: &Worker) -> usize {
        2
    }

    /// During an import, nearly every scan would ask for the same providers again.
    async fn gives_way(worker: &Worker) -> Result<bool> {
        worker.store().read().await?.are_scans_waiting(&[Lane::Bulk], Timestamp::now()).await
    }

    async fn run(job: &mut Job<Self>, worker: &Worker) -> anyhow::Result<Next> {
        let is_whole = worker.scanner.read_revisions(job.task.repo).await?;
        job.state = None;
        Ok(if is_whole { Next::Never } else { retry_with_backoff(job, FIRST_RETRY, LONGEST_RETRY) })
    }

    async fn failed(job: &mut Job<Self>, _: &Worker, error: &anyhow::Error) -> Result<Next> {
        tracing::warn!(
            error = format!("{error:#}"),
            "could not read the versions that consumers select; trying again"
        );
        job.state = Some(true);
        Ok(retry_with_backoff(job, SHORT_RETRY, LONGEST_RETRY))
    }
}
