//! Connections to the SQLite file.
//!
//! These are rusqlite's. sqlx gives each connection a thread and copies every value across, which costs more
//! than most of the statements themselves.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rusqlite::{OpenFlags, Statement};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::transaction::Access;
use crate::value::{Read, Row, Value};
use crate::{Error, Result};

/// How long to wait for a connection, and for another process that is writing the file.
const WAIT: Duration = Duration::from_secs(120);
const READERS: u32 = 8;
const PREPARED_STATEMENTS: usize = 128;
const FOR_WRITING: &str = "PRAGMA temp_store = MEMORY";
/// The writer's cache holds about the indexes, which are this small a part of the store.
const STORE_PAGES_PER_CACHED: i64 = 8;
const FEWEST_CACHED: i64 = 512;
const MOST_CACHED: i64 = 16_384;
/// A longer log would hold up the commit that folds it in, and the webhooks behind that.
const LONGEST_LOG_OF_A_SERVICE: i64 = 4096;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Workload {
    /// A commit survives a power cut, and no statement holds up a thread that answers requests.
    Service,
    /// A power cut may undo the last commits, and statements run on the caller's thread.
    RepeatableCommand,
}

/// SQLite has one writer at a time, so writers queue for one connection instead of polling a lock.
#[derive(Clone)]
pub(crate) struct Database {
    writer: Arc<Pool>,
    readers: Arc<Pool>,
}

struct Pool {
    file: PathBuf,
    workload: Workload,
    pragmas: &'static str,
    size: u32,
    turns: Arc<Semaphore>,
    idle: Mutex<Vec<rusqlite::Connection>>,
}

/// Shared with the thread that runs a statement, so a caller may give up waiting for that.
pub(crate) struct Connection {
    loan: Arc<Mutex<Loan>>,
    workload: Workload,
}

struct Loan {
    /// Absent until it is first needed.
    open: Option<rusqlite::Connection>,
    pool: Arc<Pool>,
    _turn: OwnedSemaphorePermit,
}

impl Database {
    pub fn new(file: &Path, workload: Workload) -> Self {
        let pool = |size: u32, pragmas| {
            let (turns, idle) = (Arc::new(Semaphore::new(size as usize)), Mutex::default());
            Arc::new(Pool { file: file.to_owned(), workload, pragmas, size, turns, idle })
        };
        Self { writer: pool(1, FOR_WRITING), readers: pool(READERS, "") }
    }

    pub async fn connect(&self, access: Access) -> Result<Connection> {
        let pool = Arc::clone(if access == Access::Read { &self.readers } else { &self.writer });
        let turn = tokio::time::timeout(WAIT, Arc::clone(&pool.turns).acquire_owned()).await;
        let turn = turn.ok().and_then(Result::ok).ok_or(Error::Unreachable)?;
        let (open, workload) = (locked(&pool.idle).pop(), pool.workload);
        Ok(Connection { loan: Arc::new(Mutex::new(Loan { open, pool, _turn: turn })), workload })
    }

    /// The last connection to close folds the log back into the file.
    pub async fn close(&self) {
        for pool in [&self.readers, &self.writer] {
            let _all_returned = pool.turns.acquire_many(pool.size).await;
            locked(&pool.idle).clear();
        }
    }
}

impl Pool {
    fn open(&self) -> Result<rusqlite::Connection> {
        let flags = OpenFlags::default() - OpenFlags::SQLITE_OPEN_URI;
        let connection = rusqlite::Connection::open_with_flags(&self.file, flags)?;
        connection.busy_timeout(WAIT)?;
        connection.set_prepared_statement_cache_capacity(PREPARED_STATEMENTS);
        let synchronous = if self.workload == Workload::Service { "FULL" } else { "NORMAL" };
        let always = format!("PRAGMA foreign_keys = ON; PRAGMA synchronous = {synchronous}");
        connection.execute_batch(&format!("{always}; {}", self.pragmas))?;
        Ok(connection)
    }
}

impl Drop for Loan {
    /// One that cannot be rolled back is closed, which does the same.
    fn drop(&mut self) {
        let is_clean =
            |open: &rusqlite::Connection| open.is_autocommit() || open.execute_batch("ROLLBACK").is_ok();
        let clean = self.open.take().filter(is_clean);
        locked(&self.pool.idle).extend(clean);
    }
}

impl Connection {
    pub async fn begin(&self, access: Access) -> Result<()> {
        let workload = self.workload;
        self.run(move |connection| {
            connection.execute_batch(if access == Access::Read { "BEGIN" } else { "BEGIN IMMEDIATE" })?;
            if access == Access::WriteGraph { fit_to_store(connection, workload) } else { Ok(()) }
        })
        .await
    }

    /// Runs statements that take no parameters.
    pub async fn script(&self, sql: &str) -> Result<()> {
        let sql = sql.to_owned();
        self.run(move |connection| Ok(connection.execute_batch(&sql)?)).await
    }

    pub async fn all<T: Send + 'static>(&self, sql: &str, args: Vec<Value>, read: Read<T>) -> Result<Vec<T>> {
        let sql = in_dialect(sql);
        self.run(move |connection| {
            let mut statement = connection.prepare_cached(&sql)?;
            bind(&mut statement, args)?;
            let columns = Vec::from_iter(statement.column_names().map(str::to_owned));
            let (mut rows, mut found) = (statement.raw_query(), Vec::new());
            while let Some(values) = rows.next()? {
                found.push(read(&Row::Sqlite { values, columns: &columns })?);
            }
            Ok(found)
        })
        .await
    }

    /// One statement is prepared once and run for each row, which beats preparing one for each count of rows.
    pub async fn insert(&self, into: &str, rows: Vec<Vec<Value>>, suffix: &str) -> Result<()> {
        let Some(first) = rows.first() else { return Ok(()) };
        let sql = format!("INSERT INTO {into} VALUES ({}) {suffix}", vec!["?"; first.len()].join(","));
        self.run(move |connection| {
            let mut statement = connection.prepare_cached(&sql)?;
            for row in rows {
                bind(&mut statement, row)?;
                statement.raw_execute()?;
            }
            Ok(())
        })
        .await
    }

    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&rusqlite::Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let loan = Arc::clone(&self.loan);
        let work = move || {
            let loan = &mut *locked(&loan);
            let open = loan.open.take().map_or_else(|| loan.pool.open(), Ok)?;
            work(loan.open.insert(open))
        };
        if self.workload == Workload::RepeatableCommand {
            return work();
        }
        tokio::task::spawn_blocking(work).await.map_err(|error| match error.try_into_panic() {
            Ok(panic) => std::panic::resume_unwind(panic),
            Err(_shutting_down) => Error::Unreachable,
        })?
    }
}

/// Scans write the same index pages again and again. A cache that holds those reads each once, and a log that
/// holds several rounds of them copies each less often.
fn fit_to_store(connection: &rusqlite::Connection, workload: Workload) -> Result<()> {
    let pages: i64 = connection.query_row("PRAGMA page_count", [], |row| row.get(0))?;
    let cached = (pages / STORE_PAGES_PER_CACHED).clamp(FEWEST_CACHED, MOST_CACHED);
    let (cached, logged) = match workload {
        Workload::Service => (cached.min(LONGEST_LOG_OF_A_SERVICE), LONGEST_LOG_OF_A_SERVICE),
        Workload::RepeatableCommand => (cached, 4 * cached),
    };
    Ok(connection
        .execute_batch(&format!("PRAGMA cache_size = {cached}; PRAGMA wal_autocheckpoint = {logged}"))?)
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn bind(statement: &mut Statement<'_>, args: Vec<Value>) -> Result<()> {
    // SQLite would take a missing one for NULL.
    if args.len() != statement.parameter_count() {
        return Err(rusqlite::Error::InvalidParameterCount(args.len(), statement.parameter_count()).into());
    }
    for (index, value) in (1_usize..).zip(args) {
        match value {
            Value::Int(number) => statement.raw_bind_parameter(index, number),
            Value::Text(text) => statement.raw_bind_parameter(index, text),
            Value::Ints(list) => statement.raw_bind_parameter(index, crate::value::json(&list)),
            Value::Texts(list) => statement.raw_bind_parameter(index, crate::value::json(&list)),
        }?;
    }
    Ok(())
}

/// SQLite numbers its parameters as `?1`, and has no arrays, so `= ANY($1)` reads a JSON list there.
fn in_dialect(sql: &str) -> String {
    let sql = sql.replace('$', "?");
    let mut parts = sql.split("= ANY(");
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |sql, part| {
        format!("{sql}IN (SELECT value FROM json_each({}", part.replacen(')', "))", 1))
    })
}
