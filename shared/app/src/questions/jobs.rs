//! The scans that a service has yet to finish.

use usedby_model::Lane;
use usedby_store::Repository;

use super::prelude::*;

usedby_model::named_enum! {
    /// Those that need attention come first.
    pub enum JobState {
        Parked = "parked",
        Retrying = "retrying",
        Running = "running",
        Waiting = "waiting",
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct ScanJob {
    pub repo: RepoName,
    pub state: JobState,
    pub lane: Lane,
    pub wanted_at: Option<Timestamp>,
    pub retry_at: Option<Timestamp>,
    pub error: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Jobs {
    pub jobs: Vec<ScanJob>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct JobsQuery {}

impl Question for JobsQuery {
    type Answer = Jobs;

    async fn answer(&self, cx: &mut Context) -> Result<Jobs> {
        let tx = cx.read().await?;
        let now = Timestamp::now();
        let job = |repo: Repository| ScanJob {
            state: match repo {
                Repository { parked: true, .. } => JobState::Parked,
                _ if repo.leased_until > now => JobState::Running,
                Repository { last_error: Some(_), attempts: 1.., .. } => JobState::Retrying,
                _ => JobState::Waiting,
            },
            repo: repo.name,
            lane: repo.lane,
            wanted_at: repo.stale_since,
            retry_at: Some(repo.retry_at).filter(|time| *time > now),
            error: repo.last_error,
        };
        let mut jobs: Vec<ScanJob> =
            tx.stale_repositories().await?.into_iter().filter(|repo| repo.followed).map(job).collect();
        jobs.sort_by_key(|job| (job.state, job.lane, job.wanted_at));
        Ok(Jobs { jobs })
    }
}
