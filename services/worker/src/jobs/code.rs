//! Reads code in the time that scans leave: one repository at a time, and none while a scan waits.
//!
//! What is due follows from the scans' results, so nobody has to ask for these jobs.

use std::time::Duration;

use usedby_model::Timestamp;
use usedby_store::{Job, Next, ReadCode, Result};

use super::runner::{Handler, retry_with_backoff};
use crate::Worker;

const OFFERED_AT_ONCE: usize = 100;
const FIRST_RETRY: Duration = Duration::from_mins(2);
const LONGEST_RETRY: Duration = Duration::from_hours(8);

impl Handler for ReadCode {
    fn slots(worker: &Worker) -> usize {
        worker.settings.code_interval.is_some().into()
    }

    async fn idle(worker: &Worker) -> Result<()> {
        tokio::time::sleep(worker.settings.code_interval.unwrap_or_default()).await;
        let (reader, now) = (worker.scanner.paths.code_reader_version(), Timestamp::now());
        let due = worker.store().read().await?.code_due(reader, now, OFFERED_AT_ONCE).await?;
        if due.is_empty() {
            return Ok(());
        }
        worker.store().change(async |tx| tx.offer_jobs(&due, now).await).await
    }

    async fn gives_way(worker: &Worker) -> Result<bool> {
        worker.store().read().await?.are_scans_waiting(usedby_model::Lane::ALL, Timestamp::now()).await
    }

    async fn run(job: &mut Job<Self>, worker: &Worker) -> anyhow::Result<Next> {
        let repo = worker.store().read().await?.repository(job.task.repo).await?;
        if let Some(repo) = repo {
            worker.scanner.index_code(&repo).await?;
            tracing::debug!(repo = %repo.name, "read its code");
        }
        Ok(Next::Never)
    }

    async fn failed(job: &mut Job<Self>, worker: &Worker, error: &anyhow::Error) -> Result<Next> {
        let (mut tx, error) = (worker.store().write().await?, format!("{error:#}"));
        let Some(repo) = tx.repository(job.task.repo).await? else { return Ok(Next::Never) };
        tracing::warn!(repo = %repo.name, error, "could not read its code; trying again later");
        tx.fail_code(repo.id, &error).await?;
        tx.commit().await?;
        Ok(retry_with_backoff(job, FIRST_RETRY, LONGEST_RETRY))
    }
}
