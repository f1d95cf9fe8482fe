//! Which repositories exist, and where each is read from.

use std::collections::HashMap;
use std::path::PathBuf;

use usedby_model::{GitRefs, Lane, RepoId, RepoName, Timestamp, Visibility};

use crate::value::{FromSql, Row, Value, args, corrupt, record};
use crate::{Result, Tx};

/// Where a repository is read from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Location {
    /// `id` is the forge's own number, which survives renames.
    Forge {
        host: String,
        id: i64,
        path: String,
    },
    Folder(PathBuf),
    /// A git address, without credentials.
    Url(String),
}

impl Location {
    /// The values of `location_kind`, `location`, `forge_host` and `forge_id`.
    fn columns(&self) -> Vec<Value> {
        match self {
            Self::Forge { host, id, path } => args!["forge", path, host, id],
            Self::Folder(folder) => {
                args!["folder", &*usedby_model::path::from_disk(folder), None::<&str>, None::<i64>]
            }
            Self::Url(url) => args!["url", url, None::<&str>, None::<i64>],
        }
    }
}

impl FromSql for Location {
    fn from_sql(row: &Row, column: &str) -> Result<Option<Self>> {
        let text: String = row.get(column)?;
        Ok(Some(match row.get::<String>("location_kind")?.as_str() {
            "forge" => Self::Forge { host: row.get("forge_host")?, id: row.get("forge_id")?, path: text },
            "folder" => Self::Folder(usedby_model::path::on_disk(&text)),
            "url" => Self::Url(text),
            other => return Err(corrupt("location_kind", other)),
        }))
    }
}

/// What only a forge knows about a repository.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Description {
    pub archived: bool,
    pub visibility: Visibility,
    pub default_branch: Option<String>,
}

record! {
    #[derive(Debug, Clone)]
    pub struct Repository {
        pub id: RepoId,
        pub name: RepoName,
        pub location: Location,
        pub archived: bool,
        pub visibility: Visibility,
        pub default_branch: Option<String>,
        /// When the reconciler last compared its refs.
        pub checked_at: Option<Timestamp>,
        /// Whether a service keeps it current.
        pub followed: bool,
        /// Whether its next scan sets a baseline and tells nobody.
        pub baseline: bool,
        /// The oldest request for a scan that is still unmet.
        pub stale_since: Option<Timestamp> = "wanted_at",
        /// The latest request for a scan.
        pub activity_at: Option<Timestamp>,
        pub lane: Lane,
        /// In the past unless a scan is running.
        pub leased_until: Timestamp,
        pub retry_at: Timestamp,
        /// Scans begun since the last push or success.
        pub attempts: u32,
        /// Whether it failed too often to be retried at once.
        pub parked: bool,
        pub last_error: Option<String>,
        pub scanned_at: Option<Timestamp>,
        pub commit: Option<String> = "commit_id",
        /// Stands for the files that the last scan read. Absent when it could not read them all.
        pub content_key: Option<String>,
        pub extractor: u32,
        pub refs_digest: Option<String>,
        pub owners: Vec<String>,
    }
}

record! {
    /// As much of a repository as an answer needs of each consumer.
    #[derive(Debug, Clone)]
    pub struct Heading {
        pub name: RepoName,
        pub archived: bool,
        pub commit: Option<String> = "commit_id",
        pub content_key: Option<String>,
        pub extractor: u32,
    }
}

/// Named one by one: PostgreSQL fails a prepared `SELECT *` once a migration adds a column.
pub(crate) const COLUMNS: &str = "id, name, location_kind, location, forge_host, forge_id, archived, followed, \
    visibility, default_branch, checked_at, \
    baseline, wanted_at, activity_at, attempts, parked, last_error, scanned_at, commit_id, content_key, \
    extractor, refs_digest, owners, lane, leased_until, retry_at";

impl Tx {
    async fn repositories_where(&mut self, condition: &str, args: Vec<Value>) -> Result<Vec<Repository>> {
        let sql = format!("SELECT {COLUMNS} FROM repositories WHERE {condition} ORDER BY name");
        self.all(&sql, args, Repository::read).await
    }

    /// All of them, by name.
    pub async fn repositories(&mut self) -> Result<Vec<Repository>> {
        self.repositories_where("1 = 1", args![]).await
    }

    pub async fn repositories_by_id(&mut self, ids: &[RepoId]) -> Result<Vec<Repository>> {
        self.repositories_where("id = ANY($1)", args![Value::repos(ids.iter().copied())]).await
    }

    pub async fn headings(&mut self, ids: &[RepoId]) -> Result<Vec<(RepoId, Heading)>> {
        let read = |row: &Row| Ok((row.get("id")?, Heading::read(row)?));
        let sql = "SELECT id, name, archived, commit_id, content_key, extractor FROM repositories WHERE id = ANY($1)";
        self.all(sql, args![Value::repos(ids.iter().copied())], read).await
    }

    /// Those that are behind their remote, by name.
    pub async fn stale_repositories(&mut self) -> Result<Vec<Repository>> {
        self.repositories_where("wanted > done", args![]).await
    }

    pub async fn unfollowed_repositories(&mut self) -> Result<Vec<Repository>> {
        self.repositories_where("followed = 0", args![]).await
    }

    pub async fn repository(&mut self, id: RepoId) -> Result<Option<Repository>> {
        Ok(self.repositories_where("id = $1", args![id]).await?.pop())
    }

    pub async fn repository_named(&mut self, name: &RepoName) -> Result<Option<Repository>> {
        Ok(self.repositories_where("name = $1", args![name]).await?.pop())
    }

    pub async fn repository_on_forge(&mut self, host: &str, id: i64) -> Result<Option<Repository>> {
        Ok(self.repositories_where("forge_host = $1 AND forge_id = $2", args![host, id]).await?.pop())
    }

    /// Those that are known among these numbers of one forge.
    pub async fn repositories_on_forge(&mut self, host: &str, ids: &[i64]) -> Result<Vec<Repository>> {
        self.repositories_where(
            "forge_host = $1 AND forge_id = ANY($2)",
            args![host, Value::Ints(ids.into())],
        )
        .await
    }

    pub async fn repository_names(&mut self) -> Result<Vec<(RepoId, RepoName)>> {
        let sql = "SELECT id, name FROM repositories ORDER BY name";
        self.all(sql, args![], |row| Ok((row.get("id")?, row.get("name")?))).await
    }

    pub async fn repository_names_ending(&mut self, end: &str) -> Result<Vec<(RepoId, RepoName)>> {
        let sql = "SELECT id, name FROM repositories WHERE name LIKE $1 ESCAPE '!' ORDER BY name";
        let pattern = format!("%{}", crate::pages::literally(end));
        self.all(sql, args![pattern], |row| Ok((row.get("id")?, row.get("name")?))).await
    }

    /// The new repository is not followed, and its first scan sets a baseline.
    pub async fn add_repository(&mut self, name: &RepoName, location: &Location) -> Result<Repository> {
        let sql = format!(
            "INSERT INTO repositories (location_kind, location, forge_host, forge_id, name)
             VALUES ($1, $2, $3, $4, $5) RETURNING {COLUMNS}"
        );
        self.one(&sql, [location.columns(), args![name]].concat(), Repository::read).await
    }

    /// Also ends the current lease: its holder is reading from the old place.
    pub async fn move_repository(&mut self, id: RepoId, name: &RepoName, location: &Location) -> Result<()> {
        let sql = "UPDATE repositories SET location_kind = $1, location = $2, forge_host = $3, forge_id = $4,
                   name = $5, lease = lease + 1, leased_until = 0 WHERE id = $6";
        self.execute(sql, [location.columns(), args![name, id]].concat()).await
    }

    pub async fn describe(&mut self, id: RepoId, description: &Description) -> Result<()> {
        let Description { archived, visibility, default_branch } = description;
        let sql = "UPDATE repositories SET archived = $2, visibility = $3, default_branch = $4 WHERE id = $1";
        self.execute(sql, args![id, archived, visibility, default_branch]).await
    }

    pub async fn mark_checked(&mut self, id: RepoId, at: Timestamp) -> Result<()> {
        self.execute("UPDATE repositories SET checked_at = $2 WHERE id = $1", args![id, at]).await
    }

    /// Also calls off the scans that wait.
    pub async fn unfollow(&mut self, ids: &[RepoId]) -> Result<()> {
        let sql =
            "UPDATE repositories SET followed = 0, done = wanted, wanted_at = NULL, unclaimed_at = NULL,
                   parked = 0, attempts = 0, lease = lease + 1, leased_until = 0 WHERE id = ANY($1)";
        self.execute(sql, args![Value::repos(ids.iter().copied())]).await
    }

    /// Marks it as kept current by a service. With `baseline`, its next scan tells nobody.
    pub async fn follow(&mut self, id: RepoId, baseline: bool) -> Result<()> {
        self.execute("UPDATE repositories SET followed = 1, baseline = $2 WHERE id = $1", args![id, baseline])
            .await
    }

    /// Its consumers must have been linked elsewhere first.
    pub async fn delete_repository(&mut self, id: RepoId) -> Result<()> {
        self.execute("DELETE FROM repositories WHERE id = $1", args![id]).await
    }

    pub async fn git_refs(&mut self, ids: &[RepoId]) -> Result<HashMap<RepoId, GitRefs>> {
        let sql = "SELECT repo, body FROM git_refs WHERE repo = ANY($1)";
        let read = |row: &Row| Ok((row.get("repo")?, row.json("body")?));
        Ok(self.all(sql, args![Value::repos(ids.iter().copied())], read).await?.into_iter().collect())
    }

    pub async fn set_git_refs(&mut self, id: RepoId, refs: &GitRefs) -> Result<()> {
        let sql = "INSERT INTO git_refs (repo, body) VALUES ($1, $2)
                   ON CONFLICT (repo) DO UPDATE SET body = excluded.body";
        self.execute(sql, args![id, Value::json(refs)]).await
    }
}
