//! The ways to get what a question needs and no scan has read.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use async_trait::async_trait;
use usedby_index::Scanner;
use usedby_model::lookup::Lookup;
use usedby_model::{RepoName, Timestamp};
use usedby_store::{LookUp, Store};

/// Within what proxies allow a request. The worker carries on, so asking again gets further.
pub(crate) const PATIENCE: Duration = Duration::from_secs(50);
/// When nobody takes a lookup for this long, there is no worker.
const SILENCE: Duration = Duration::from_secs(5);
/// The answer says what is still being read, so it need not wait for long.
const PATIENCE_FOR_REVISIONS: Duration = Duration::from_secs(2);
const POLL: Duration = Duration::from_millis(50);

#[async_trait]
pub trait Files: Send + Sync {
    /// Returns once the store holds what these find, or it is not worth waiting.
    async fn look_up(&self, lookups: BTreeSet<Lookup>, deadline: Instant) -> Result<()>;

    /// The same for the commits that consumers select.
    async fn read_revisions(&self) -> Result<()>;
}

/// Reads source code when a question needs it. When nothing has changed, it reads nothing.
#[async_trait]
pub trait CodeReader: Send + Sync {
    /// The clone around `folder`, at its `HEAD`. Gives its repository, or `None` outside a clone.
    async fn read_clone(&self, folder: &Path) -> Result<Option<RepoName>>;

    async fn read(&self, repo: &str) -> Result<()>;

    /// The repositories that use it, and that it uses.
    async fn read_neighbours(&self, repo: &str) -> Result<()>;
}

#[async_trait]
impl Files for Scanner {
    async fn look_up(&self, lookups: BTreeSet<Lookup>, _: Instant) -> Result<()> {
        Ok(self.look_up(lookups).await?)
    }

    async fn read_revisions(&self) -> Result<()> {
        self.read_due_revisions().await
    }
}

/// For the api role, which has neither git nor the forges' credentials, and leaves lookups in the store.
pub struct Workers(pub Store);

#[async_trait]
impl Files for Workers {
    async fn read_revisions(&self) -> Result<()> {
        let started = Instant::now();
        while started.elapsed() < PATIENCE_FOR_REVISIONS
            && self.0.read().await?.awaited_revisions().await? > 0
        {
            tokio::time::sleep(POLL).await;
        }
        Ok(())
    }

    async fn look_up(&self, lookups: BTreeSet<Lookup>, deadline: Instant) -> Result<()> {
        self.0.change(async |tx| tx.want_lookups(&lookups, Timestamp::now()).await).await?;
        let mut last_sign = Instant::now();
        while Instant::now() < deadline && last_sign.elapsed() < SILENCE {
            tokio::time::sleep(POLL).await;
            let mut tx = self.0.read().await?;
            if !tx.awaits_any(&lookups).await? {
                break;
            }
            if tx.has_running_job::<LookUp>(Timestamp::now()).await? {
                last_sign = Instant::now();
            }
        }
        Ok(())
    }
}
