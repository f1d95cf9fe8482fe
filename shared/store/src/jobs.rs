//! Background work other than scans: what is wanted, when it is due, and who holds it.

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use usedby_model::{RepoId, Timestamp};

use crate::value::{Row, Value, args};
use crate::{Error, Result, Store, Tx};

/// What a job does. Its JSON is the job's key, so a change to its fields needs a migration.
pub trait Task: Serialize + DeserializeOwned + Send + Sync + 'static {
    const KIND: &str;
    /// What one run leaves for the next.
    type State: Serialize + DeserializeOwned + Send + Sync + 'static;

    /// The job ends with this repository.
    fn repo(&self) -> Option<RepoId>;
}

/// One that a worker holds.
pub struct Job<T: Task> {
    pub task: T,
    pub state: Option<T::State>,
    /// Whether it was asked for since it was last done, and is not merely recurring.
    pub is_asked_for: bool,
    pub asked_at: Timestamp,
    /// Since it was last asked for, done or parked, with this one.
    pub attempts: u32,
    /// One more for each worker that fell silent while it held it, and one less for each that did not.
    pub takeovers: u32,
    wanted: i64,
    due_at: Timestamp,
    lease: i64,
}

/// How a run ends. A job that was asked for or woken meanwhile is due at once, whatever this says.
#[derive(Debug, Clone, Copy)]
pub enum Next {
    /// It is done, and forgotten until it is asked for.
    Never,
    /// It is done, and recurs.
    At(Timestamp),
    Retry(Timestamp),
    /// A retry with all its attempts before it again.
    Park(Timestamp),
    /// It was interrupted, which uses up no attempt.
    Now,
}

/// A job's lease, whatever its kind.
pub(crate) struct Fence {
    key: Key,
    lease: i64,
}

struct Key {
    kind: &'static str,
    task: String,
    repo: Option<RepoId>,
}

impl Key {
    fn of<T: Task>(task: &T) -> Self {
        let json = serde_json::to_string(task).expect("a task has only text keys");
        Self { kind: T::KIND, task: json, repo: task.repo() }
    }
}

/// With the kind as `$1` and the time as `$2`, for the tasks in `$3` or, if `$4` is 1, for any.
const IS_DUE: &str = "kind = $1 AND due_at <= $2 AND leased_until <= $2 AND (task = ANY($3) OR $4 = 1)";

/// With the kind as `$1` and the time as `$3`.
const WAKE: &str =
    "UPDATE jobs SET due_at = $3 WHERE kind = $1 AND (leased_until > $3 OR attempts = 0 AND due_at > $3)";

fn due_args<T: Task>(among: Option<&[T]>, now: Timestamp) -> Vec<Value> {
    let tasks = Value::texts(among.unwrap_or_default().iter().map(|task| Key::of(task).task));
    args![T::KIND, now, tasks, i64::from(among.is_none())]
}

impl Store {
    /// The same store, in which a write is refused once `job` has passed to another worker.
    pub fn fenced_by<T: Task>(&self, job: &Job<T>) -> Self {
        Self { fence: Some(Arc::new(Fence { key: Key::of(&job.task), lease: job.lease })), ..self.clone() }
    }

    /// Fences an effect outside the store. A worker can stall between the check and the effect, which may then undo
    /// its successor's. So where the lease is gone afterwards, the job is asked for again.
    pub async fn fence<T>(&self, effect: impl Future<Output = T>) -> Result<T> {
        let Some(fence) = &self.fence else { return Ok(effect.await) };
        self.read().await?.check_lease(fence).await?;
        let outcome = effect.await;
        let checked = self.read().await?.check_lease(fence).await;
        if matches!(checked, Err(Error::LeaseLost)) {
            let mut tx = Self { fence: None, ..self.clone() }.write().await?;
            tx.want_keys(std::slice::from_ref(&fence.key), Timestamp::now()).await?;
            tx.commit().await?;
        }
        checked.map(|()| outcome)
    }
}

impl Tx {
    /// Takes no lock, which could deadlock with the ingress. A successor waits for the rows that this one has written.
    pub(crate) async fn check_lease(&mut self, Fence { key, lease }: &Fence) -> Result<()> {
        let sql = "SELECT 1 FROM jobs WHERE kind = $1 AND task = $2 AND lease = $3";
        self.any(sql, args![key.kind, key.task, lease]).await?.then_some(()).ok_or(Error::LeaseLost)
    }

    /// Makes it due, with all its attempts before it. If it is running, it runs once more.
    pub async fn want_job(&mut self, task: &impl Task, now: Timestamp) -> Result<()> {
        self.want_jobs(std::slice::from_ref(task), now).await
    }

    pub(crate) async fn want_jobs(&mut self, tasks: &[impl Task], now: Timestamp) -> Result<()> {
        self.want_keys(&Vec::from_iter(tasks.iter().map(Key::of)), now).await
    }

    async fn want_keys(&mut self, keys: &[Key], now: Timestamp) -> Result<()> {
        let again = "ON CONFLICT (kind, task) DO UPDATE
            SET wanted = jobs.wanted + 1, asked_at = excluded.asked_at, due_at = 0, attempts = 0";
        let rows = keys.iter().map(|key| args![key.kind, key.task, key.repo, now]).collect();
        self.insert("jobs (kind, task, repo, asked_at)", rows, again).await
    }

    /// Adds those that have no job, to be taken in this order.
    pub async fn offer_jobs<T: Task>(&mut self, tasks: &[T], now: Timestamp) -> Result<()> {
        let keys = (0_i64..).zip(tasks.iter().map(Key::of));
        let rows = keys.map(|(rank, key)| args![key.kind, key.task, key.repo, now, rank]).collect();
        self.insert("jobs (kind, task, repo, asked_at, due_at)", rows, "ON CONFLICT DO NOTHING").await
    }

    /// Makes the jobs of these repositories due, except for those that wait for a retry.
    pub async fn wake_jobs<T: Task>(&mut self, repos: &[RepoId], now: Timestamp) -> Result<()> {
        let args = args![T::KIND, Value::repos(repos.iter().copied()), now];
        self.execute(&format!("{WAKE} AND repo = ANY($2)"), args).await
    }

    pub async fn wake_job(&mut self, task: &impl Task, now: Timestamp) -> Result<()> {
        let key = Key::of(task);
        self.execute(&format!("{WAKE} AND task = $2"), args![key.kind, key.task, now]).await
    }

    /// Lets other jobs see a state before its run has ended.
    pub async fn save_job_state<T: Task>(&mut self, task: &T, state: &T::State) -> Result<()> {
        let (sql, key) = ("UPDATE jobs SET state = $3 WHERE kind = $1 AND task = $2", Key::of(task));
        self.execute(sql, args![key.kind, key.task, Value::json(state)]).await
    }

    pub(crate) async fn delete_job(&mut self, task: &impl Task) -> Result<()> {
        let key = Key::of(task);
        self.execute("DELETE FROM jobs WHERE kind = $1 AND task = $2", args![key.kind, key.task]).await
    }

    /// Whether it recurs, and is neither due nor running.
    pub(crate) async fn job_is_resting(&mut self, task: &impl Task, now: Timestamp) -> Result<bool> {
        let sql = "SELECT 1 FROM jobs WHERE kind = $1 AND task = $2 AND leased_until = 0 AND due_at > $3";
        let key = Key::of(task);
        self.any(sql, args![key.kind, key.task, now]).await
    }

    pub async fn has_running_job<T: Task>(&mut self, now: Timestamp) -> Result<bool> {
        self.any("SELECT 1 FROM jobs WHERE kind = $1 AND leased_until > $2 LIMIT 1", args![T::KIND, now])
            .await
    }

    pub async fn has_due_job<T: Task>(&mut self, among: Option<&[T]>, now: Timestamp) -> Result<bool> {
        self.any(&format!("SELECT 1 FROM jobs WHERE {IS_DUE} LIMIT 1"), due_args(among, now)).await
    }

    /// Those that were asked for come before those that recur.
    pub async fn lease_job<T: Task>(
        &mut self,
        among: Option<&[T]>,
        now: Timestamp,
        until: Timestamp,
    ) -> Result<Option<Job<T>>> {
        let sql = format!(
            "UPDATE jobs SET leased_until = $5, lease = $6, attempts = attempts + 1,
                takeovers = CASE WHEN leased_until > 0 THEN takeovers + 1 WHEN takeovers > 0 THEN takeovers - 1 ELSE 0 END
             WHERE {IS_DUE} AND task = (SELECT task FROM jobs WHERE {IS_DUE} ORDER BY due_at, asked_at LIMIT 1)
             RETURNING task, state, wanted, done, asked_at, due_at, attempts, takeovers, lease"
        );
        let read = |row: &Row| {
            let wanted = row.get("wanted")?;
            Ok(Job {
                task: row.json("task")?,
                state: row.json("state")?,
                is_asked_for: wanted > row.get::<i64>("done")?,
                asked_at: row.get("asked_at")?,
                attempts: row.get("attempts")?,
                takeovers: row.get("takeovers")?,
                wanted,
                due_at: row.get("due_at")?,
                lease: row.get("lease")?,
            })
        };
        self.first(&sql, [due_args(among, now), args![until, fastrand::i64(1..)]].concat(), read).await
    }

    /// For a store from [`Store::fenced_by`].
    pub async fn renew_job(&mut self, until: Timestamp) -> Result<()> {
        let fence = self.fence.clone().ok_or(Error::LeaseLost)?;
        let sql = "UPDATE jobs SET leased_until = $4 WHERE kind = $1 AND task = $2 AND lease = $3 AND leased_until > 0";
        self.execute(sql, args![fence.key.kind, fence.key.task, fence.lease, until]).await
    }

    /// Gives the lease back, and keeps the job's state.
    pub async fn end_job<T: Task>(&mut self, job: &Job<T>, next: Next) -> Result<()> {
        let (key, is_done) = (Key::of(&job.task), matches!(next, Next::Never | Next::At(_)));
        let (due_at, attempts) = match next {
            Next::Never => (job.due_at, 0),
            Next::At(time) | Next::Park(time) => (time, 0),
            Next::Retry(time) => (time, job.attempts),
            Next::Now => (job.due_at, job.attempts - 1),
        };
        let held = args![key.kind, key.task, job.lease, job.wanted];
        let forget =
            "DELETE FROM jobs WHERE kind = $1 AND task = $2 AND lease = $3 AND wanted = $4 RETURNING kind";
        if matches!(next, Next::Never) && self.any(forget, held.clone()).await? {
            return Ok(());
        }
        let sql = "UPDATE jobs SET lease = 0, leased_until = 0, state = $5,
                due_at = CASE WHEN wanted = $4 AND due_at = $6 THEN $7 ELSE due_at END,
                attempts = CASE WHEN wanted = $4 THEN $8 ELSE 0 END,
                done = CASE WHEN $9 = 1 THEN $4 ELSE done END
            WHERE kind = $1 AND task = $2 AND lease = $3 RETURNING kind";
        let outcome = args![Value::json(&job.state), job.due_at, due_at, attempts, i64::from(is_done)];
        self.any(sql, [held, outcome].concat()).await?.then_some(()).ok_or(Error::LeaseLost)
    }
}
