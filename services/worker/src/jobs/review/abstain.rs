//! A check can be required across an organisation, and so in repositories that are not indexed.

use usedby_forge::{Outcome, Status};
use usedby_model::Timestamp;
use usedby_store::{Abstain, Job, Next, Result};

use crate::Worker;
use crate::jobs::runner::Handler;

const STATUS: Status = Status {
    outcome: Outcome::Neutral,
    title: "Not checked, since this repository is not indexed",
    summary: "The settings of the usedby service leave this repository out, so it does not know who uses it.",
};

impl Handler for Abstain {
    fn slots(worker: &Worker) -> usize {
        worker.scanner.forges.iter().any(|forge| forge.config().requires_check()).into()
    }

    async fn run(job: &mut Job<Self>, worker: &Worker) -> anyhow::Result<Next> {
        let Self { host, id, path, request } = &job.task;
        let forge = worker.forge_of_request(host)?;
        if let Some(repo) = forge.find(*id, path).await?
            && let Some(request) = forge.pull_request(repo, request.clone()).await?.filter(|it| it.is_open)
        {
            worker.store().fence(forge.set_status(&request, &STATUS)).await??;
        }
        Ok(Next::Never)
    }

    async fn failed(job: &mut Job<Self>, worker: &Worker, error: &anyhow::Error) -> Result<Next> {
        let (repo, number) = (&job.task.path, job.task.request.number);
        tracing::warn!(repo, number, error = format!("{error:#}"), "could not answer a request");
        let delay = worker.settings.retry_delays.get(job.attempts as usize - 1);
        let now = Timestamp::now();
        Ok(match delay {
            Some(delay) => Next::Retry(now.plus(*delay)),
            None if now.since(job.asked_at) > super::ABANDONED => Next::Never,
            None => Next::Park(now.plus(worker.settings.reconcile_interval)),
        })
    }
}
