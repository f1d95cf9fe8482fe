//! The pull and merge requests that wait for a verdict, or have one that may change.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use usedby_model::{RepoId, RequestId, Timestamp};

use crate::value::{args, record};
use crate::{Result, Task, Tx};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Review {
    pub repo: RepoId,
    #[serde(flatten)]
    pub request: RequestId,
}

impl Task for Review {
    const KIND: &str = "review";
    type State = LastVerdict;

    fn repo(&self) -> Option<RepoId> {
        Some(self.repo)
    }
}

/// Answers a request in a repository that is not indexed, where a required check would wait for ever.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Abstain {
    pub host: String,
    /// The repository's, on its forge.
    pub id: i64,
    pub path: String,
    pub request: RequestId,
}

impl Task for Abstain {
    const KIND: &str = "abstain";
    type State = ();

    fn repo(&self) -> Option<RepoId> {
        None
    }
}

/// The repository's id on its forge, the request's number, when it was asked for, and its merge group's branch.
#[derive(Serialize, Deserialize)]
struct Orphan(i64, i64, Timestamp, #[serde(default)] Option<String>);

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct LastVerdict {
    /// A digest of the consumers as they were. Empty when it could not be judged.
    pub basis: String,
    /// A digest of the check or status. Empty when it has none.
    pub status: String,
    /// The commit and the target branch that were judged. Empty when the request itself was not looked at.
    pub head: String,
    pub target_branch: String,
    /// The one that GitLab showed on the request.
    pub pipeline: Option<i64>,
    /// The status has found no pipeline to join yet.
    pub awaits_pipeline: bool,
    /// By its own verdict, in a blocking mode, its check fails or is pending.
    pub holds_merge: bool,
    pub has_breaks: bool,
    /// It is judged again once the scans that are under way have ended.
    pub is_waiting: bool,
    /// It is judged again after a pause.
    pub is_behind: bool,
    /// In milliseconds since the Unix epoch.
    pub judged_at: i64,
    /// How many verdicts in a row have said the same as the one before.
    pub repeats: u32,
}

record! {
    /// Which sorts of followed repositories the graph lacks the state of.
    #[derive(Debug, Clone, Copy)]
    pub struct Unread {
        pub awaits_first_scan: bool = "first_scan",
        pub awaits_rescan: bool = "rescan",
        /// Never scanned, and out of retries.
        pub has_failed: bool = "failed",
    }
}

/// How long a request is kept for a repository that no listing finds.
const MAX_ORPHAN_AGE: Duration = Duration::from_hours(24);

impl Tx {
    /// Keeps a request whose repository has to be listed first, since another one still has its name.
    pub async fn keep_orphan_review(
        &mut self,
        host: &str,
        id: i64,
        request: &RequestId,
        now: Timestamp,
    ) -> Result<()> {
        let orphan = Orphan(id, request.number, now, request.queue_branch.clone());
        self.set_note(&format!("review {host} {id} {request}"), &orphan).await
    }

    /// Asks for those that [`Self::keep_orphan_review`] kept, as far as their repositories are known now.
    pub async fn adopt_reviews(&mut self, host: &str, now: Timestamp) -> Result<()> {
        let sql = "DELETE FROM notes WHERE name >= $1 AND name < $2 RETURNING body";
        // `!` is the character after the space.
        let (first, end) = (format!("review {host} "), format!("review {host}!"));
        let orphans: Vec<Orphan> = self.all(sql, args![first, end], |row| row.json("body")).await?;
        for Orphan(id, number, asked_at, queue_branch) in orphans {
            let request = RequestId { number, queue_branch };
            match self.repository_on_forge(host, id).await? {
                Some(repo) => self.want_job(&Review { repo: repo.id, request }, asked_at).await?,
                None if now.since(asked_at) < MAX_ORPHAN_AGE => {
                    self.keep_orphan_review(host, id, &request, asked_at).await?
                }
                None => {}
            }
        }
        Ok(())
    }

    /// The open requests of a repository, each with its last verdict if it has had one.
    pub async fn reviews_of(&mut self, repo: RepoId) -> Result<Vec<(Review, Option<LastVerdict>)>> {
        let sql = "SELECT task, state FROM jobs WHERE kind = $1 AND repo = $2";
        self.all(sql, args![Review::KIND, repo], |row| Ok((row.json("task")?, row.json("state")?))).await
    }

    /// Of the rescans, only those count that were wanted by `time`. After `retries`, a failing scan is not awaited.
    pub async fn unread_repositories(&mut self, time: Timestamp, retries: usize) -> Result<Unread> {
        let has_failed = "(parked = 1 OR last_error IS NOT NULL AND attempts >= $2)";
        let any = |condition: &str| {
            format!(
                "(SELECT COUNT(*) FROM (SELECT 1 FROM repositories WHERE followed = 1 AND {condition} LIMIT 1) AS one)"
            )
        };
        let sql = format!(
            "SELECT {} AS first_scan, {} AS rescan, {} AS failed",
            any(&format!("scanned_at IS NULL AND NOT {has_failed}")),
            any(&format!("wanted > done AND wanted_at <= $1 AND NOT {has_failed}")),
            any(&format!("scanned_at IS NULL AND {has_failed}")),
        );
        self.one(&sql, args![time, retries], Unread::read).await
    }

    /// Those with open requests among the repositories that `consumer` uses, and itself.
    pub async fn reviewed_providers(&mut self, consumer: RepoId) -> Result<Vec<RepoId>> {
        let sql = "SELECT DISTINCT repo FROM jobs WHERE kind = $2 AND repo IN
            (SELECT target_repo FROM edges WHERE repo = $1 UNION SELECT id FROM repositories WHERE id = $1)";
        self.all(sql, args![consumer, Review::KIND], |row| row.get("repo")).await
    }
}
