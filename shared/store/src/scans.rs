//! Which repositories need a scan, and who may write one. The queue only carries hints about this.

use std::collections::BTreeMap;

use usedby_model::{Cause, Lane, RepoId, Timestamp};

use crate::repositories::COLUMNS;
use crate::value::{Row, Value, args};
use crate::{Repository, Result, Tx};

/// A request for a scan.
#[derive(Debug, Clone)]
pub struct Want {
    pub lane: Lane,
    pub at: Timestamp,
    pub delivery: Option<String>,
    pub traceparent: Option<String>,
}

impl Want {
    pub fn now(lane: Lane) -> Self {
        Self { lane, at: Timestamp::now(), delivery: None, traceparent: None }
    }
}

/// The right to write one repository's scan, until someone else leases it or stores one.
#[derive(Debug, Clone)]
pub struct Lease {
    /// As it stood when the lease was taken.
    pub repository: Repository,
    pub lane: Lane,
    pub cause: Cause,
    /// How many requests this one scan answers.
    pub requests: i64,
    token: i64,
    /// The scan covers every request up to this one.
    generation: i64,
}

impl Lease {
    /// Whether this is the first attempt at a push.
    pub fn is_fresh_push(&self) -> bool {
        self.cause.pushed_at.is_some() && self.repository.attempts == 1
    }
}

/// What a finished scan leaves on its repository.
#[derive(Debug, Clone)]
pub struct ScanRecord {
    pub commit: Option<String>,
    pub content_key: Option<String>,
    pub extractor: u32,
    pub refs_digest: String,
    pub owners: Vec<String>,
}

const LEASE_COLUMNS: &str = "lease, wanted, done, pushed_at, delivery, traceparent";
/// With the current time as `$1`.
const IS_DUE: &str = "wanted > done AND parked = 0 AND leased_until <= $1 AND retry_at <= $1";

impl Tx {
    pub async fn want(&mut self, id: RepoId, want: &Want) -> Result<()> {
        self.want_all(&[(id, want.clone())]).await
    }

    /// Raises the wanted generations, for requests that come oldest first. A push earns a failing repository a
    /// whole new round of attempts, and anything else earns a parked one a single attempt.
    pub async fn want_all(&mut self, wants: &[(RepoId, Want)]) -> Result<()> {
        let mut by_repo: BTreeMap<RepoId, Vec<&Want>> = BTreeMap::new();
        wants.iter().for_each(|(id, want)| by_repo.entry(*id).or_default().push(want));
        let ids = Value::repos(by_repo.keys().copied());
        if by_repo.len() > 1 && !self.is_sqlite() {
            // Processes that lock rows in one order do not deadlock.
            let lock = "SELECT id FROM repositories WHERE id = ANY($1) ORDER BY id FOR NO KEY UPDATE";
            self.execute(lock, args![ids]).await?;
        }
        let rows = by_repo.iter().map(|(id, wants)| {
            let first_push = wants.iter().find(|want| want.lane == Lane::Push).map(|want| want.at.0);
            let delivery = wants.iter().rev().find_map(|want| want.delivery.as_deref());
            let traceparent = wants.iter().rev().find_map(|want| want.traceparent.as_deref());
            (id.0, wants.len(), wants[0].at.0, wants[wants.len() - 1].at.0, first_push, delivery, traceparent)
        });
        let sql = format!(
            "UPDATE repositories SET wanted = wanted + requests, parked = 0, activity_at = last_at,
                lane = CASE WHEN push_at IS NOT NULL OR wanted > done AND parked = 0 AND lane = 'push'
                    THEN 'push' ELSE 'bulk' END,
                pushed_at = COALESCE(pushed_at, push_at),
                wanted_at = COALESCE(wanted_at, first_at), unclaimed_at = COALESCE(unclaimed_at, first_at),
                delivery = COALESCE(new_delivery, delivery), traceparent = COALESCE(new_trace, traceparent),
                attempts = CASE WHEN push_at IS NULL THEN attempts ELSE 0 END,
                retry_at = CASE WHEN push_at IS NULL THEN retry_at ELSE 0 END
            FROM (SELECT CAST(value ->> 0 AS BIGINT) AS repo, CAST(value ->> 1 AS BIGINT) AS requests,
                    CAST(value ->> 2 AS BIGINT) AS first_at, CAST(value ->> 3 AS BIGINT) AS last_at,
                    CAST(value ->> 4 AS BIGINT) AS push_at, value ->> 5 AS new_delivery, value ->> 6 AS new_trace
                FROM {}) asked
            WHERE id = repo{}",
            self.json_rows("$1"),
            // PostgreSQL cannot count the rows beforehand, and might read every repository.
            if self.is_sqlite() { "" } else { " AND id = ANY($2)" }
        );
        let mut args = args![Value::json(&Vec::from_iter(rows))];
        args.extend((!self.is_sqlite()).then_some(ids));
        self.execute(&sql, args).await
    }

    /// Gives it a whole new round of attempts.
    pub async fn forgive(&mut self, id: RepoId) -> Result<()> {
        self.execute("UPDATE repositories SET attempts = 0, retry_at = 0 WHERE id = $1", args![id]).await
    }

    /// The followed repositories that wait for a worker, longest first.
    pub async fn due(&mut self, lane: Lane, now: Timestamp) -> Result<Vec<RepoId>> {
        let sql = format!(
            "SELECT id FROM repositories WHERE {IS_DUE} AND lane = $2 AND followed = 1 ORDER BY wanted_at"
        );
        self.all(&sql, args![now, lane], |row| row.get("id")).await
    }

    /// Takes the lease if a scan is due and nobody holds it.
    pub async fn lease_scan(
        &mut self,
        id: RepoId,
        now: Timestamp,
        until: Timestamp,
    ) -> Result<Option<Lease>> {
        self.lease_where(IS_DUE, id, now, until).await
    }

    /// Takes the lease from whoever holds it. Their result will be refused.
    pub async fn seize(&mut self, id: RepoId, until: Timestamp) -> Result<Option<Lease>> {
        self.lease_where("$1 <= $3", id, until, until).await
    }

    /// A lease that keeps nobody out and leaves no trace. It is good for a result unless someone leases the
    /// repository or stores a scan of it first.
    pub async fn tentative_lease(&mut self, id: RepoId) -> Result<Option<Lease>> {
        let sql = format!("SELECT {COLUMNS}, {LEASE_COLUMNS} FROM repositories WHERE id = $1");
        self.first(&sql, args![id], read_lease).await
    }

    async fn lease_where(
        &mut self,
        condition: &str,
        id: RepoId,
        now: Timestamp,
        until: Timestamp,
    ) -> Result<Option<Lease>> {
        let sql = format!(
            "UPDATE repositories SET lease = lease + 1, leased_until = $3, attempts = attempts + 1, unclaimed_at = NULL
             WHERE {condition} AND id = $2 RETURNING {COLUMNS}, {LEASE_COLUMNS}"
        );
        self.first(&sql, args![now, id, until], read_lease).await
    }

    /// False when the lease has passed to someone else.
    pub async fn renew(&mut self, lease: &Lease, until: Timestamp) -> Result<bool> {
        let sql = "UPDATE repositories SET leased_until = $3
                   WHERE id = $1 AND lease = $2 AND leased_until > 0 RETURNING id";
        self.any(sql, args![lease.repository.id, lease.token, until]).await
    }

    /// Ends the lease with a result and returns the repository as it now stands. `None` means that the
    /// lease has passed to someone else, and the caller must write nothing.
    pub async fn finish(
        &mut self,
        lease: &Lease,
        scan: &ScanRecord,
        now: Timestamp,
    ) -> Result<Option<Repository>> {
        let sql = format!(
            "UPDATE repositories SET done = $3, lease = lease + 1, leased_until = 0, attempts = 0, retry_at = 0,
                parked = 0, last_error = NULL, baseline = 0,
                wanted_at = CASE WHEN wanted > $3 THEN unclaimed_at END,
                unclaimed_at = CASE WHEN wanted > $3 THEN unclaimed_at END,
                pushed_at = CASE WHEN wanted > $3 AND pushed_at IS NOT NULL THEN unclaimed_at END,
                delivery = CASE WHEN wanted > $3 THEN delivery END,
                traceparent = CASE WHEN wanted > $3 THEN traceparent END,
                scanned_at = $4, commit_id = $5, content_key = $6, extractor = $7, refs_digest = $8, owners = $9
             WHERE id = $1 AND lease = $2 RETURNING {COLUMNS}"
        );
        let ScanRecord { commit, content_key, extractor, refs_digest, owners } = scan;
        let owners = Value::json(owners);
        let fence = args![lease.repository.id, lease.token, lease.generation];
        let args = [fence, args![now, commit, content_key, extractor, refs_digest, owners]].concat();
        self.first(&sql, args, Repository::read).await
    }

    /// Notes that these were looked at, and are as their last scan found them.
    pub async fn confirm_scans(&mut self, ids: &[RepoId], now: Timestamp) -> Result<()> {
        let sql = "UPDATE repositories SET scanned_at = $2 WHERE id = ANY($1) AND wanted = done AND scanned_at < $2";
        self.execute(sql, args![Value::repos(ids.iter().copied()), now]).await
    }

    /// Ends the lease with an error. False when the lease has passed to someone else.
    pub async fn fail(&mut self, lease: &Lease, error: &str, retry_at: Timestamp) -> Result<bool> {
        let sql = "UPDATE repositories SET leased_until = 0, last_error = $3, retry_at = $4
                   WHERE id = $1 AND lease = $2 RETURNING id";
        self.any(sql, args![lease.repository.id, lease.token, error, retry_at]).await
    }

    /// Ends the lease and the retries, leaving `attempts` on the count. False when the lease has passed to
    /// someone else, or when a request came in during the attempt: that one gets its turn.
    pub async fn park(&mut self, lease: &Lease, error: &str, attempts: u32) -> Result<bool> {
        let sql = "UPDATE repositories SET leased_until = 0, last_error = $4, retry_at = 0,
                parked = CASE WHEN wanted > $3 THEN 0 ELSE 1 END,
                pushed_at = CASE WHEN pushed_at IS NOT NULL THEN unclaimed_at END,
                attempts = CASE WHEN attempts < $5 THEN attempts ELSE $5 END
            WHERE id = $1 AND lease = $2 RETURNING parked";
        let args = args![lease.repository.id, lease.token, lease.generation, error, attempts];
        Ok(self.first(sql, args, |row| row.get("parked")).await?.unwrap_or(false))
    }

    /// Gives the lease back without using up an attempt.
    pub async fn release(&mut self, lease: &Lease) -> Result<()> {
        let sql = "UPDATE repositories SET leased_until = 0, attempts = CASE WHEN attempts > 0 THEN attempts - 1 ELSE 0 END
                   WHERE id = $1 AND lease = $2";
        self.execute(sql, args![lease.repository.id, lease.token]).await
    }
}

fn read_lease(row: &Row) -> Result<Lease> {
    let repository = Repository::read(row)?;
    let delivery: Option<String> = row.optional("delivery")?;
    let lane = repository.lane;
    let pushed_at = row.optional("pushed_at")?;
    let cause = Cause { pushed_at, delivery, traceparent: row.optional("traceparent")? };
    let (generation, done): (i64, i64) = (row.get("wanted")?, row.get("done")?);
    Ok(Lease { repository, lane, cause, requests: generation - done, token: row.get("lease")?, generation })
}
