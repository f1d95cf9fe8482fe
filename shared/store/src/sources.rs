//! The organisations, groups and folders that a service follows.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::{RepoId, RepoName, Timestamp, path};

use crate::value::{args, record};
use crate::{Result, Task, Tx};

record! {
    #[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
    pub struct Source {
        /// `host/owner`, or a folder's path.
        pub name: String,
        /// When a service first had it in its settings.
        pub added_at: Timestamp,
        /// The start of the last complete listing. Before the first, what is found is an import and not news.
        pub listed_at: Option<Timestamp>,
        pub last_error: Option<String>,
        /// False once it has left the settings.
        pub followed: bool,
    }
}

impl Source {
    pub fn is_folder(&self) -> bool {
        self.name.starts_with('/')
    }

    pub fn holds(&self, repo: &RepoName) -> bool {
        path::is_within(repo.as_str(), &self.name)
    }

    /// Whether a repository that shows up now was created since the last listing. One that is older has only
    /// come into view, by an installation, a transfer or a change of patterns.
    pub fn is_news(&self, created_at: Option<Timestamp>) -> bool {
        // GitHub gives whole seconds.
        let second = |time: Timestamp| time.0.div_euclid(1000);
        self.listed_at
            .is_some_and(|listed| created_at.is_none_or(|created| second(created) >= second(listed)))
    }
}

/// Lists an organisation or a group.
#[derive(Serialize, Deserialize)]
pub struct ListOwner {
    pub source: String,
}

impl Task for ListOwner {
    const KIND: &str = "listing";
    type State = ();

    fn repo(&self) -> Option<RepoId> {
        None
    }
}

const COLUMNS: &str = "name, added_at, listed_at, last_error, followed";

impl Tx {
    pub async fn sources(&mut self) -> Result<Vec<Source>> {
        self.all(&format!("SELECT {COLUMNS} FROM sources ORDER BY name"), args![], Source::read).await
    }

    pub async fn source(&mut self, name: &str) -> Result<Option<Source>> {
        self.first(&format!("SELECT {COLUMNS} FROM sources WHERE name = $1"), args![name], Source::read).await
    }

    pub async fn add_source(&mut self, name: &str, now: Timestamp) -> Result<()> {
        self.execute(
            "INSERT INTO sources (name, added_at) VALUES ($1, $2) ON CONFLICT DO NOTHING",
            args![name, now],
        )
        .await
    }

    /// Asks for a listing as soon as may be, adding the source if it is new.
    pub async fn want_listing(&mut self, name: &str, now: Timestamp) -> Result<()> {
        self.add_source(name, now).await?;
        self.want_job(&ListOwner { source: name.into() }, now).await
    }

    /// Takes it up, or up again, and asks for a listing.
    pub async fn follow_source(&mut self, name: &str, now: Timestamp) -> Result<()> {
        self.want_listing(name, now).await?;
        let sql = "UPDATE sources SET followed = 1, added_at = $2, listed_at = NULL WHERE name = $1 AND followed = 0";
        self.execute(sql, args![name, now]).await
    }

    pub async fn retire_source(&mut self, name: &str) -> Result<()> {
        self.execute("UPDATE sources SET followed = 0, last_error = NULL WHERE name = $1", args![name]).await
    }

    pub async fn delete_source(&mut self, name: &str) -> Result<()> {
        self.delete_job(&ListOwner { source: name.into() }).await?;
        self.execute("DELETE FROM sources WHERE name = $1", args![name]).await
    }

    /// Whether its last listing was whole, and no other is wanted or running.
    pub async fn listing_is_current(&mut self, name: &str, now: Timestamp) -> Result<bool> {
        let is_whole =
            self.source(name).await?.is_some_and(|it| it.listed_at.is_some() && it.last_error.is_none());
        Ok(is_whole && self.job_is_resting(&ListOwner { source: name.into() }, now).await?)
    }

    pub async fn finish_listing(&mut self, name: &str, started_at: Timestamp) -> Result<()> {
        let sql = "UPDATE sources SET listed_at = $2, last_error = NULL WHERE name = $1";
        self.execute(sql, args![name, started_at]).await
    }

    pub async fn fail_listing(&mut self, name: &str, error: &str) -> Result<()> {
        self.execute("UPDATE sources SET last_error = $2 WHERE name = $1", args![name, error]).await
    }
}
