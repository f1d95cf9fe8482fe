//! The pull and merge requests that wait for a verdict, or have one that may change.

use serde::{Deserialize, Serialize};
use usedby_model::{RepoId, Timestamp};

use crate::value::{Row, Value, args};
use crate::{Result, Tx};

/// One that a worker holds.
#[derive(Debug, Clone)]
pub struct Review {
    pub repo: RepoId,
    pub number: i64,
    wanted: i64,
    /// Whether a webhook has come since its last verdict.
    pub is_asked_for: bool,
    pub asked_at: Timestamp,
    /// Since it was last asked for or judged, with this one.
    pub attempts: i64,
    pub said: Option<Said>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Said {
    /// A digest of the consumers as they were.
    pub basis: String,
    /// A digest of the check or status.
    pub status: String,
    pub has_breaks: bool,
}

const IS_DUE: &str = "retry_at <= $1 AND leased_until <= $1";

impl Tx {
    pub async fn want_review(&mut self, repo: RepoId, number: i64, now: Timestamp) -> Result<()> {
        let sql =
            "INSERT INTO reviews (repo, number, asked_at) VALUES ($1, $2, $3) ON CONFLICT (repo, number)
            DO UPDATE SET wanted = reviews.wanted + 1, asked_at = $3, retry_at = 0, attempts = 0";
        self.execute(sql, args![repo, number, now]).await
    }

    pub async fn has_due_review(&mut self, now: Timestamp) -> Result<bool> {
        self.any(&format!("SELECT 1 FROM reviews WHERE {IS_DUE} LIMIT 1"), args![now]).await
    }

    /// Those that a webhook asked for come first.
    pub async fn claim_review(&mut self, now: Timestamp, until: Timestamp) -> Result<Option<Review>> {
        let sql = format!(
            "UPDATE reviews SET leased_until = $2, attempts = attempts + 1 WHERE {IS_DUE} AND (repo, number) IN
             (SELECT repo, number FROM reviews WHERE {IS_DUE} ORDER BY retry_at, asked_at LIMIT 1)
             RETURNING repo, number, wanted, done, asked_at, attempts, COALESCE(body, 'null') AS said"
        );
        let read = |row: &Row| {
            let wanted = row.get("wanted")?;
            Ok(Review {
                repo: row.get("repo")?,
                number: row.get("number")?,
                wanted,
                is_asked_for: wanted > row.get::<i64>("done")?,
                asked_at: row.get("asked_at")?,
                attempts: row.get("attempts")?,
                said: row.json("said")?,
            })
        };
        self.first(&sql, args![now, until], read).await
    }

    pub async fn hold_review(&mut self, review: &Review, until: Timestamp) -> Result<()> {
        let sql = "UPDATE reviews SET leased_until = $3 WHERE repo = $1 AND number = $2";
        self.execute(sql, args![review.repo, review.number, until]).await
    }

    /// It is due again at `next`, or at once if a webhook has come meanwhile.
    pub async fn postpone_review(&mut self, review: &Review, next: Timestamp) -> Result<()> {
        let sql =
            "UPDATE reviews SET leased_until = 0, retry_at = CASE WHEN wanted = $3 THEN $4 ELSE retry_at END
            WHERE repo = $1 AND number = $2";
        self.execute(sql, args![review.repo, review.number, review.wanted, next]).await
    }

    /// Like [`Self::postpone_review`], with all its attempts before it again.
    pub async fn park_review(&mut self, review: &Review, next: Timestamp) -> Result<()> {
        let sql = "UPDATE reviews SET attempts = 0 WHERE repo = $1 AND number = $2";
        self.execute(sql, args![review.repo, review.number]).await?;
        self.postpone_review(review, next).await
    }

    /// Without `said`, it is forgotten until its next webhook.
    pub async fn finish_review(
        &mut self,
        review: &Review,
        said: Option<&Said>,
        next: Timestamp,
    ) -> Result<()> {
        let Review { repo, number, wanted, .. } = *review;
        if said.is_none() {
            let sql = "DELETE FROM reviews WHERE repo = $1 AND number = $2 AND wanted = $3";
            self.execute(sql, args![repo, number, wanted]).await?;
        }
        let sql = "UPDATE reviews SET done = $3, attempts = 0, body = $4 WHERE repo = $1 AND number = $2";
        self.execute(sql, args![repo, number, wanted, Value::json(&said)]).await?;
        self.postpone_review(review, next).await
    }
}
