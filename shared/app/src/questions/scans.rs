//! Asking for scans, and taking a repository out of the index.

use std::time::Duration;

use tokio::time::Instant;
use usedby_graph::update;
use usedby_model::{Lane, Scope};
use usedby_queue::Job;
use usedby_store::Want;

use super::prelude::*;
use super::repositories::repository;

const POLL: Duration = Duration::from_millis(50);
const LONGEST_WAIT: Duration = Duration::from_mins(5);
/// The sweep makes up for a job that the broker does not take.
const PUBLISH_TIMEOUT: Duration = Duration::from_secs(2);

/// Answers when the repository is fresh, when its retries have run out, or when `wait` is over.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Rescan {
    pub id: RepoId,
    /// How long to wait for the scan, such as `30s`. More than five minutes counts as five.
    #[schemars(pattern("^[0-9]{1,6}(ms|s|m)?$"))]
    pub wait: Option<String>,
}

impl Question for Rescan {
    type Answer = RepositoryState;
    const SCOPE: Scope = Scope::Write;

    async fn answer(&self, cx: &mut Context) -> Result<RepositoryState> {
        let wait = self.wait.as_deref().map_or(Some(Duration::ZERO), duration);
        let wait = wait
            .ok_or_else(|| ErrorCode::BadRequest.because("`wait` must be a time such as 500ms, 30s or 2m"))?;
        let deadline = Instant::now() + wait.min(LONGEST_WAIT);
        cx.read_about(Some(self.id)).await?;
        let mut tx = cx.store().write().await?;
        tx.want(self.id, &Want::now(Lane::Push)).await?;
        let mut repo = repository(&mut tx, self.id).await?;
        tx.commit().await?;
        if let Some(queue) = &cx.queue {
            let _ =
                tokio::time::timeout(PUBLISH_TIMEOUT, queue.publish(Job { repo: self.id, lane: Lane::Push }))
                    .await;
        }
        while repo.stale_since.is_some() && !repo.parked && Instant::now() < deadline {
            tokio::time::sleep(POLL).await;
            repo = repository(&mut cx.store().read().await?, self.id).await?;
        }
        Ok(repo.into())
    }
}

fn duration(text: &str) -> Option<Duration> {
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let (_, millis) =
        [("ms", 1), ("", 1000), ("s", 1000), ("m", 60_000)].into_iter().find(|(name, _)| *name == unit)?;
    Some(Duration::from_millis(number.parse::<u64>().ok().filter(|_| number.len() <= 6)? * millis))
}

/// Gives repositories a whole new round of attempts.
#[derive(clap::Args)]
pub struct RetryScans {
    #[arg(value_name = "REPO", required_unless_present = "all")]
    pub repos: Vec<String>,
    /// Every repository whose last scan failed.
    #[arg(long, conflicts_with = "repos")]
    pub all: bool,
}

pub struct Retried {
    pub scans: usize,
    /// The scans are wanted in the store all the same, where the workers' sweep finds them.
    pub queue_error: Option<usedby_queue::Error>,
}

impl Question for RetryScans {
    type Answer = Retried;
    const SCOPE: Scope = Scope::Admin;

    async fn answer(&self, cx: &mut Context) -> Result<Retried> {
        let (mut tx, mut repos) = (cx.store().write().await?, Vec::new());
        if self.all {
            let stale = tx.stale_repositories().await?.into_iter();
            repos.extend(stale.filter(|repo| repo.followed && repo.last_error.is_some()).map(|repo| repo.id));
        }
        for name in &self.repos {
            let repo = find_repository(&mut tx, name).await?;
            if !repo.followed {
                let cause = format!("no service follows {}; use `usedby scan` on it", repo.name);
                return Err(ErrorCode::Conflict.because(cause).into());
            }
            repos.push(repo.id);
        }
        // A failed import must not get ahead of the pushes.
        let lane = if self.all { Lane::Bulk } else { Lane::Push };
        for repo in &repos {
            tx.want(*repo, &Want::now(lane)).await?;
            tx.forgive(*repo).await?;
        }
        tx.commit().await?;
        let mut queue_error = None;
        for &repo in &repos {
            if let (Some(queue), None) = (&cx.queue, &queue_error) {
                queue_error = queue.publish(Job { repo, lane }).await.err();
            }
        }
        Ok(Retried { scans: repos.len(), queue_error })
    }
}

/// The repositories that were scanned last, this many of them.
pub struct LatestScansQuery(pub usize);

impl Question for LatestScansQuery {
    type Answer = Vec<RepositoryState>;

    async fn answer(&self, cx: &mut Context) -> Result<Vec<RepositoryState>> {
        Ok(cx.read().await?.latest_scanned(Page::first(self.0)).await?.into_iter().map(Into::into).collect())
    }
}

/// A repository, or a whole organisation that has left the settings. The answer says what is gone.
pub struct Forget(pub String);

impl Question for Forget {
    type Answer = String;
    const SCOPE: Scope = Scope::Admin;

    async fn answer(&self, cx: &mut Context) -> Result<String> {
        let mut tx = cx.store().write_graph().await?;
        let gone = match update::remove_retired(&mut tx, &self.0).await? {
            Some(removed) => usedby_model::text::count(removed, "repository"),
            None => {
                let repo = find_repository(&mut tx, &self.0).await?;
                update::remove(&mut tx, &repo, false).await?;
                repo.name.to_string()
            }
        };
        tx.commit().await?;
        Ok(gone)
    }
}
