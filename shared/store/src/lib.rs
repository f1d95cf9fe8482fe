//! All of usedby's SQL, in one text for SQLite and PostgreSQL.
//!
//! [`Store`] opens transactions, and every query is a method of [`Tx`].

mod access;
mod accounts;
mod backlog;
mod claims;
mod code;
mod contents;
mod counts;
mod deliveries;
mod edges;
mod error;
mod events;
mod facts;
mod hops;
mod interfaces;
mod jobs;
mod lockfiles;
mod lookups;
mod migrate;
mod notes;
mod outbox;
mod pages;
mod postgres;
mod prune;
mod repositories;
mod reviews;
mod revisions;
mod scans;
mod sources;
mod sqlite;
mod steps;
mod transaction;
mod value;
mod verdicts;
mod viewer;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

pub use access::{ApiKey, Session};
pub use accounts::Account;
pub use backlog::Backlog;
pub use code::{CodeIndex, CodePart, ReadCode};
pub use counts::{Dependence, Freshness, Usage};
pub use deliveries::DeliveryKey;
pub use edges::{Edge, EdgeId, NewEdge};
pub use error::{Error, Result};
pub use events::{Event, EventId};
pub use hops::{Digest, Hop};
pub use jobs::{Job, Next, Task};
pub use lockfiles::{LockEntry, PackageId};
pub use lookups::LookUp;
pub use migrate::SCHEMA_VERSION;
pub use outbox::{MessageId, MessageState, OutboxMessage};
pub use pages::{ArtifactFilter, Direction, Page, Paged, RepositoryFilter};
pub use prune::Retention;
pub use repositories::{Description, Heading, Location, Repository};
pub use reviews::{Abstain, LastVerdict, Review, Unread};
pub use revisions::{AtRevision, ReadRevisions, Revision, UnreadVersion};
pub use scans::{Lease, ScanRecord, Want};
pub use sources::{ListOwner, Source};
pub use transaction::Tx;
use transaction::{Access, Connection};
pub use viewer::{OPEN_HOSTS, Viewer};

const CLOSE_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Store {
    database: Database,
    /// Absent for the operator and for the service itself.
    viewer: Option<Arc<Viewer>>,
    fence: Option<Arc<jobs::Fence>>,
}

#[derive(Clone)]
enum Database {
    Sqlite(sqlite::Database),
    Postgres(postgres::Database),
}

impl Store {
    /// The store in `file`, which is created on first use. Call [`Self::migrate`] before any query.
    pub fn sqlite(file: &Path) -> Self {
        Self::of(Database::Sqlite(sqlite::Database::new(file, sqlite::Workload::Service)))
    }

    /// The same for a command that serves nobody, and whose work can be done again. A power cut may undo the
    /// last commits, and harms nothing else.
    pub fn sqlite_for_repeatable_work(file: &Path) -> Self {
        Self::of(Database::Sqlite(sqlite::Database::new(file, sqlite::Workload::RepeatableCommand)))
    }

    /// The store at a `postgres://` URL. It connects on first use, and again whenever it must.
    pub fn postgres(url: &str) -> Result<Self> {
        Ok(Self::of(Database::Postgres(postgres::Database::new(url)?)))
    }

    fn of(database: Database) -> Self {
        Self { database, viewer: None, fence: None }
    }

    /// The same store, of which [`Self::read`] shows only what `viewer` may see.
    pub fn seen_by(&self, viewer: Option<Viewer>) -> Self {
        Self { viewer: viewer.map(Arc::new), ..self.clone() }
    }

    /// Whether two transactions from [`Self::write`] can be open at once.
    pub fn writes_side_by_side(&self) -> bool {
        matches!(self.database, Database::Postgres(_))
    }

    /// A consistent view. Drop it when done.
    pub async fn read(&self) -> Result<Tx> {
        let mut tx = self.begin(Access::Read).await?;
        tx.viewer.clone_from(&self.viewer);
        Ok(tx)
    }

    /// A transaction for anything but claims, edges and events.
    pub async fn write(&self) -> Result<Tx> {
        self.begin(Access::Write).await
    }

    /// Makes one such change in a transaction of its own.
    pub async fn change<T>(&self, change: impl AsyncFnOnce(&mut Tx) -> Result<T>) -> Result<T> {
        let mut tx = self.write().await?;
        let outcome = change(&mut tx).await?;
        tx.commit().await.map(|()| outcome)
    }

    /// A transaction that may change claims, edges and events. These run one at a time: otherwise a
    /// provider and its consumer could be stored side by side, each blind to the other.
    pub async fn write_graph(&self) -> Result<Tx> {
        self.begin(Access::WriteGraph).await
    }

    async fn begin(&self, access: Access) -> Result<Tx> {
        let connection = match &self.database {
            Database::Sqlite(database) => Connection::Sqlite(database.connect(access).await?),
            Database::Postgres(database) => Connection::Postgres(database.connect().await?),
        };
        let mut tx = Tx::begin(connection, access).await?;
        tx.fence.clone_from(&self.fence);
        Ok(tx)
    }

    /// Closes the connections, which folds SQLite's log back into its file.
    pub async fn close(&self) {
        let close = async {
            match &self.database {
                Database::Sqlite(database) => database.close().await,
                Database::Postgres(database) => database.close().await,
            }
        };
        // Everything committed is already safe, so a connection that hangs need not hold up the exit.
        let _ = tokio::time::timeout(CLOSE_TIMEOUT, close).await;
    }
}
