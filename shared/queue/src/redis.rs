//! What a fleet shares and can afford to lose. Without Redis, each method gives the answer that
//! costs only time.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use redis::aio::MultiplexedConnection;
use redis::{Client, Cmd, FromRedisValue, cmd};
use tokio::sync::Mutex;
use usedby_model::{Secret, Timestamp};

use crate::{Error, Job, Result};

const TIMEOUT: Duration = Duration::from_secs(1);
/// After a failure nobody waits for Redis for this long.
const REST: Duration = Duration::from_secs(2);
/// A mark can outlive its job, when the broker loses that. The sweep's repeat gets through after this.
const MARK_LIFE: Duration = Duration::from_secs(10);

const ONE_SERVER: &str = "usedby needs one plain Redis server or none, and neither Cluster nor Sentinel";

const KEEP_LATER: &str = "if tonumber(redis.call('GET', KEYS[1]) or 0) < tonumber(ARGV[1]) then
    redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2]) end";
const COUNT: &str = "local count = redis.call('INCR', KEYS[1])
    if count == 1 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
    return count";

#[derive(Clone)]
pub struct Redis(Arc<Shared>);

struct Shared {
    client: Client,
    namespace: String,
    connection: Mutex<Option<MultiplexedConnection>>,
    /// Zero while Redis answers.
    resting_until: AtomicI64,
}

impl Redis {
    /// Connects on first use, and again whenever it must.
    pub fn new(url: &Secret, namespace: &str) -> Result<Self> {
        let malformed =
            |_| Error(format!("it is not of the form redis://:PASSWORD@HOST:PORT/NUMBER; {ONE_SERVER}"));
        let client = Client::open(url.expose()).map_err(malformed)?;
        let (connection, resting_until) = Default::default();
        Ok(Self(Arc::new(Shared { client, namespace: namespace.to_owned(), connection, resting_until })))
    }

    /// Says why Redis cannot be used, which the other methods do not.
    pub async fn ping(&self) -> Result<()> {
        self.query(&cmd("PING")).await
    }

    pub async fn is_connected(&self) -> bool {
        self.ask::<()>(&cmd("PING")).await.is_some()
    }

    /// Holds back every process's requests to a forge. A pause is never shortened.
    pub async fn pause_forge(&self, host: &str, until: Timestamp) {
        let (key, life) = (self.key(&format!("pause:{host}")), millis(until.since(Timestamp::now())));
        self.ask::<()>(cmd("EVAL").arg(KEEP_LATER).arg(1).arg(key).arg(until.0).arg(life)).await;
    }

    pub async fn forge_paused_until(&self, host: &str) -> Option<Timestamp> {
        let until: Option<i64> = self.ask(cmd("GET").arg(self.key(&format!("pause:{host}")))).await?;
        until.map(Timestamp).filter(|until| *until > Timestamp::now())
    }

    /// Adds one to a counter that lives for `life`, and gives its value.
    pub async fn count(&self, counter: &str, life: Duration) -> Option<u64> {
        let key = self.key(&format!("count:{counter}"));
        self.ask(cmd("EVAL").arg(COUNT).arg(1).arg(key).arg(millis(life))).await
    }

    /// False when the same job is marked as waiting already.
    pub(crate) async fn mark_waiting(&self, job: Job) -> bool {
        let set = cmd("SET").arg(self.job_key(job)).arg(1).arg("NX").arg("PX").arg(millis(MARK_LIFE)).clone();
        self.ask::<bool>(&set).await.unwrap_or(true)
    }

    pub(crate) async fn unmark(&self, job: Job) {
        self.ask::<()>(cmd("DEL").arg(self.job_key(job))).await;
    }

    fn job_key(&self, job: Job) -> String {
        self.key(&format!("waiting:{}:{}", job.lane, job.repo.0))
    }

    fn key(&self, name: &str) -> String {
        format!("{}:{name}", self.0.namespace)
    }

    async fn ask<T: FromRedisValue>(&self, command: &Cmd) -> Option<T> {
        if Timestamp::now().0 < self.0.resting_until.load(Ordering::Relaxed) {
            return None;
        }
        let error = match self.query(command).await {
            Ok(answer) => {
                if self.0.resting_until.swap(0, Ordering::Relaxed) != 0 {
                    tracing::info!("Redis is back");
                }
                return Some(answer);
            }
            Err(Error(error)) => error,
        };
        if self.0.resting_until.swap(Timestamp::now().plus(REST).0, Ordering::Relaxed) == 0 {
            tracing::warn!(error, "going on without Redis");
        }
        // Whoever holds the lock is making a new connection anyway.
        if let Ok(mut connection) = self.0.connection.try_lock() {
            *connection = None;
        }
        None
    }

    async fn query<T: FromRedisValue>(&self, command: &Cmd) -> Result<T> {
        let asking = async { Ok(command.query_async(&mut self.connection().await?).await?) };
        tokio::time::timeout(TIMEOUT, asking)
            .await
            .map_err(|_| Error(format!("no answer within {TIMEOUT:?}")))?
    }

    async fn connection(&self) -> Result<MultiplexedConnection> {
        let mut slot = self.0.connection.lock().await;
        if let Some(connection) = &*slot {
            return Ok(connection.clone());
        }
        let mut connection = self.0.client.get_multiplexed_async_connection().await?;
        // Both answer a ping, and then refuse most keys or all. A server may keep this to itself.
        let about: String = cmd("INFO").arg("server").query_async(&mut connection).await.unwrap_or_default();
        match ["cluster", "sentinel"].into_iter().find(|mode| about.contains(&format!("_mode:{mode}"))) {
            Some(mode) => Err(Error(format!("it runs in {mode} mode; {ONE_SERVER}"))),
            None => Ok(slot.insert(connection).clone()),
        }
    }
}

impl From<redis::RedisError> for Error {
    fn from(error: redis::RedisError) -> Self {
        Self(error.to_string())
    }
}

/// Redis refuses a life of zero.
fn millis(duration: Duration) -> u64 {
    duration.as_millis().try_into().unwrap_or(u64::MAX).max(1)
}
