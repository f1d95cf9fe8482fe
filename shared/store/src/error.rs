use std::time::Duration;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the database URL is not of the form postgres://USER:PASSWORD@HOST/DATABASE")]
    BadUrl,
    #[error("the database URL's `{key}` names {file}, which is not there; mount it, or correct the path")]
    MissingFile { key: String, file: String },
    #[error("no connection to the database could be had; check that it is running and reachable")]
    Unreachable,
    #[error("too many questions are waiting; ask again shortly")]
    Busy,
    #[error("the disk that holds the store is full; free some space there, and try again")]
    Full,
    #[error("the database did not answer within {} s", .0.as_secs())]
    Timeout(Duration),
    #[error(
        "the store has schema {found}, but this usedby knows only up to {known}; \
         upgrade usedby, or restore a backup from before the newer one ran"
    )]
    Newer { found: i64, known: i64 },
    #[error("the store holds an unreadable `{column}` ({cause}); restore it from a backup")]
    Corrupt { column: String, cause: String },
    #[error("another worker has taken over this job")]
    LeaseLost,
    // Neither is a `source`: their messages already repeat their causes.
    #[error("{0}")]
    Postgres(sqlx::Error),
    #[error("{0}")]
    Sqlite(rusqlite::Error),
}

impl Error {
    /// Whether the database is away, as opposed to refusing what it was asked.
    pub fn is_outage(&self) -> bool {
        match self {
            Self::Unreachable | Self::Timeout(_) | Self::Full => true,
            Self::Postgres(sqlx::Error::Io(_) | sqlx::Error::Protocol(_)) => true,
            // PostgreSQL's classes for lost connections, exhausted resources, shutdowns and standbys.
            Self::Postgres(sqlx::Error::Database(error)) => error.code().is_some_and(|code| {
                ["08", "53", "57P", "25P03", "25006"].iter().any(|class| code.starts_with(class))
            }),
            _ => false,
        }
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        match error {
            sqlx::Error::PoolTimedOut => Self::Unreachable,
            sqlx::Error::Database(error) if error.code().as_deref() == Some("53100") => Self::Full,
            other => Self::Postgres(other),
        }
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        const NO_ROOM_FOR_SHARED_MEMORY: i32 = rusqlite::ffi::SQLITE_IOERR_SHMSIZE;
        match error.sqlite_error().map(|it| (it.code, it.extended_code)) {
            Some((rusqlite::ErrorCode::DiskFull, _) | (_, NO_ROOM_FOR_SHARED_MEMORY)) => Self::Full,
            _ => Self::Sqlite(error),
        }
    }
}
