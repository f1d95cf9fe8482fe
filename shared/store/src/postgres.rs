//! Connections to PostgreSQL.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use futures_util::TryStreamExt;
use sqlx::pool::PoolConnection;
use sqlx::postgres::{PgConnectOptions, PgPool, PgPoolOptions};
use sqlx::{AssertSqlSafe, Connection as _, Postgres};
use tokio::sync::OnceCell;

use crate::transaction::Access;
use crate::value::{Read, Row, Value};
use crate::{Error, Result};

const CONNECTIONS: u32 = 10;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// Past this a connection counts as dead. A network that drops packets gives no error.
const STATEMENT_TIMEOUT: Duration = Duration::from_secs(60);
const ROLLBACK_TIMEOUT: Duration = Duration::from_secs(5);
/// A connection is tried when it is given back, so one that is taken again at once needs no second trial.
const TRUSTED_FOR: Duration = Duration::from_millis(10);
/// Keeps a message far below the gigabyte that the protocol allows.
const ROWS_PER_INSERT: usize = 1000;

/// PostgreSQL ends the transaction of a process that freezes while it holds locks.
///
/// A plan that was made for a nearly empty table reads all of it, and is kept while an import fills it, so writes
/// must use indexes. That inflates the cost of what has no index, which would then be compiled each time.
const BEGIN_WRITE: &str = "BEGIN; SET LOCAL idle_in_transaction_session_timeout = '15s'; \
    SET LOCAL enable_seqscan = off; SET LOCAL jit = off";
/// The key is "usedby" in ASCII.
const LOCK_GRAPH: &str = "SELECT pg_advisory_xact_lock(129138450522745)";
/// A pooler such as PgBouncer starts its sessions itself, and can only `SET` what its clients ask for.
const IS_DIRECT: &str = "SELECT 1 FROM pg_settings WHERE name = 'application_name' AND source = 'client'";

#[derive(Clone)]
pub(crate) struct Database {
    pool: PgPool,
    is_direct: Arc<OnceCell<bool>>,
}

pub(crate) struct Connection {
    open: PoolConnection<Postgres>,
    /// Behind a pooler, the next transaction may meet another client's statement under the same name.
    keeps_statements: bool,
}

impl Database {
    pub fn new(url: &str) -> Result<Self> {
        if !url.starts_with("postgres://") && !url.starts_with("postgresql://") {
            return Err(Error::BadUrl);
        }
        let options: PgConnectOptions = url.parse().map_err(|_| Error::BadUrl)?;
        let parameters = url::form_urlencoded::parse(url.split_once('?').unwrap_or_default().1.as_bytes());
        let is_file = |key: &str| ["sslrootcert", "sslcert", "sslkey"].contains(&key);
        // Left to the first connection, this would pass for an outage.
        if let Some((key, file)) =
            parameters.into_owned().find(|(key, file)| is_file(key) && !Path::new(file).exists())
        {
            return Err(Error::MissingFile { key, file });
        }
        let pool = PgPoolOptions::new()
            .max_connections(CONNECTIONS)
            .acquire_timeout(CONNECT_TIMEOUT)
            .test_before_acquire(false)
            .before_acquire(|connection, rested| {
                Box::pin(async move { Ok(rested.idle_for < TRUSTED_FOR || connection.ping().await.is_ok()) })
            });
        // PgBouncer refuses that parameter, and no column holds a float.
        let options = options.application_name("usedby").extra_float_digits(None);
        Ok(Self { pool: pool.connect_lazy_with(options), is_direct: Arc::default() })
    }

    pub async fn connect(&self) -> Result<Connection> {
        let mut open = self.pool.acquire().await?;
        let ask = async {
            Ok::<_, Error>(!in_time(sqlx::Executor::fetch_all(&mut *open, IS_DIRECT)).await??.is_empty())
        };
        let keeps_statements = *self.is_direct.get_or_try_init(|| ask).await?;
        Ok(Connection { open, keeps_statements })
    }

    pub async fn close(&self) {
        self.pool.close().await;
    }
}

impl Connection {
    pub async fn begin(&mut self, access: Access) -> Result<()> {
        let begin = match access {
            Access::Read => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY".to_owned(),
            Access::Write => BEGIN_WRITE.to_owned(),
            Access::WriteGraph => format!("{BEGIN_WRITE}; {LOCK_GRAPH}"),
        };
        in_time(self.script(&begin)).await?
    }

    pub async fn commit(&mut self) -> Result<()> {
        in_time(self.script("COMMIT")).await?
    }

    pub async fn roll_back(mut self) {
        if !matches!(tokio::time::timeout(ROLLBACK_TIMEOUT, self.script("ROLLBACK")).await, Ok(Ok(()))) {
            drop(self.open.detach());
        }
    }

    /// Runs statements that take no parameters, for as long as they need.
    pub async fn script(&mut self, sql: &str) -> Result<()> {
        Ok(sqlx::Executor::execute(&mut *self.open, AssertSqlSafe(sql.to_owned())).await.map(drop)?)
    }

    /// Each row is read as it arrives, while the database finds the next.
    pub async fn all<T>(&mut self, sql: &str, args: Vec<Value>, read: Read<T>) -> Result<Vec<T>> {
        let query = sqlx::query(AssertSqlSafe(sql.to_owned())).persistent(self.keeps_statements);
        let query = args.into_iter().fold(query, |query, value| match value {
            Value::Int(number) => query.bind(number),
            Value::Text(text) => query.bind(text),
            Value::Ints(list) => query.bind(list),
            Value::Texts(list) => query.bind(list),
        });
        let (mut rows, mut found) = (query.fetch(&mut *self.open), Vec::new());
        while let Some(row) = in_time(rows.try_next()).await?? {
            found.push(read(&Row::Postgres(&row))?);
        }
        Ok(found)
    }

    /// Each column travels as an array, so one prepared statement takes any number of rows in one round trip.
    pub async fn insert(&mut self, into: &str, rows: Vec<Vec<Value>>, suffix: &str) -> Result<()> {
        let width = rows.first().map_or(0, Vec::len);
        let arrays = Vec::from_iter((1..=width).map(|nth| format!("${nth}"))).join(", ");
        let sql = format!("INSERT INTO {into} SELECT * FROM unnest({arrays}) {suffix}");
        for rows in rows.chunks(ROWS_PER_INSERT) {
            let query = sqlx::query(AssertSqlSafe(sql.clone())).persistent(self.keeps_statements);
            let query = (0..width).fold(query, |query, column| {
                let values = rows.iter().map(|row| &row[column]);
                match rows[0][column] {
                    Value::Int(_) => query.bind(Vec::from_iter(values.map(Value::as_int))),
                    _ => query.bind(Vec::from_iter(values.map(Value::as_text))),
                }
            });
            in_time(query.execute(&mut *self.open)).await??;
        }
        Ok(())
    }
}

async fn in_time<T>(statement: impl Future<Output = T>) -> Result<T> {
    tokio::time::timeout(STATEMENT_TIMEOUT, statement).await.map_err(|_| Error::Timeout(STATEMENT_TIMEOUT))
}
