//! Scans many repositories at once, outside any queue. Several are read while others are stored, and those that
//! are ready together share a commit.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use futures_util::{StreamExt, stream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::task::JoinSet;
use usedby_model::{Lane, RepoId, Timestamp};
use usedby_store::{Lease, Location, Repository, Want};

use crate::scanner::Examined;
use crate::{Report, Scanner};

/// If a scan is interrupted, a running service takes its repositories back after this.
const LEASE: Duration = Duration::from_secs(60);
const REMOVED: &str = "it was removed during the scan";
/// Of folders, which take moments each. A remote may take minutes, and is leased when its turn comes.
const LEASED_TOGETHER: usize = 500;
/// Of what has been read and waits for a commit. It also bounds how long that commit keeps other writers out.
const MOST_BYTES_WAITING: u32 = 12 << 20;

enum Progress {
    /// With its share of [`MOST_BYTES_WAITING`].
    Examined(Box<Examined>, OwnedSemaphorePermit),
    Failed(Box<Repository>, anyhow::Error),
}

impl Scanner {
    /// Scans it now, whoever else is at it.
    pub async fn scan_now(&self, repo: RepoId) -> Result<Report> {
        let lease = self.seize(&[repo]).await?.remove(0).context(REMOVED)?;
        match self.scan(&lease).await {
            Ok(report) => Ok(report),
            Err(error) => Err(self.give_up(&lease, error).await),
        }
    }

    /// Does the same for each, and tells `done` as it ends.
    pub async fn scan_all_now(
        &self,
        repos: Vec<Repository>,
        concurrency: usize,
        mut done: impl FnMut(&Repository, Result<Report>),
    ) -> Result<()> {
        let changed = self.confirm_unchanged(repos, concurrency, &mut done).await?;
        let (sender, mut progress) = mpsc::unbounded_channel();
        let examining = tokio::spawn(self.clone().examine_all(changed, concurrency, sender));
        let mut ready = Vec::new();
        while progress.recv_many(&mut ready, LEASED_TOGETHER).await > 0 {
            let mut group = Vec::new();
            for one in ready.drain(..) {
                match one {
                    // The next group is read while this one is stored.
                    Progress::Examined(examined, _room) => group.push(*examined),
                    Progress::Failed(repo, error) => done(&repo, Err(error)),
                }
            }
            self.store_group(group, &mut done).await;
        }
        examining.await?
    }

    /// Gives the others.
    async fn confirm_unchanged(
        &self,
        repos: Vec<Repository>,
        concurrency: usize,
        done: &mut impl FnMut(&Repository, Result<Report>),
    ) -> Result<Vec<Repository>> {
        let look = async |repo: Repository| (self.is_as_scanned(&repo).await, repo);
        let mut looks = stream::iter(repos).map(look).buffer_unordered(concurrency);
        let (mut changed, mut confirmed) = (Vec::new(), Vec::new());
        while let Some((is_as_scanned, repo)) = looks.next().await {
            if is_as_scanned {
                done(&repo, Ok(Report { is_unchanged: true, ..Report::default() }));
                confirmed.push(repo.id);
            } else {
                changed.push(repo);
            }
        }
        let mut tx = self.store.write().await?;
        tx.confirm_scans(&confirmed, Timestamp::now()).await?;
        tx.commit().await?;
        Ok(changed)
    }

    async fn examine_all(
        self,
        repos: Vec<Repository>,
        concurrency: usize,
        sender: mpsc::UnboundedSender<Progress>,
    ) -> Result<()> {
        let is_local = repos.iter().all(|repo| matches!(repo.location, Location::Folder(_)));
        let (mut running, room) = (JoinSet::new(), Arc::new(Semaphore::new(MOST_BYTES_WAITING as usize)));
        for turn in repos.chunks(if is_local { LEASED_TOGETHER } else { 1 }) {
            let leases = self.seize(&Vec::from_iter(turn.iter().map(|repo| repo.id))).await?;
            for (repo, lease) in turn.iter().cloned().zip(leases) {
                let (scanner, sender, room) = (self.clone(), sender.clone(), Arc::clone(&room));
                running.spawn(async move {
                    let progress = scanner.examine_leased(lease, room).await;
                    // Nobody listens only when the scan has been called off.
                    let _ =
                        sender.send(progress.unwrap_or_else(|error| Progress::Failed(Box::new(repo), error)));
                });
                if running.len() >= concurrency {
                    running.join_next().await.transpose()?;
                }
            }
        }
        running.join_all().await;
        Ok(())
    }

    async fn examine_leased(&self, lease: Option<Lease>, room: Arc<Semaphore>) -> Result<Progress> {
        let lease = lease.context(REMOVED)?;
        let examined = match self.examine(&lease).await {
            Ok(examined) => examined,
            Err(error) => return Err(self.give_up(&lease, error).await),
        };
        let bytes = examined.bytes().min(MOST_BYTES_WAITING as usize) as u32;
        Ok(Progress::Examined(Box::new(examined), room.acquire_many_owned(bytes).await?))
    }

    async fn store_group(
        &self,
        mut group: Vec<Examined>,
        done: &mut impl FnMut(&Repository, Result<Report>),
    ) {
        if group.is_empty() {
            return;
        }
        // The ingress locks repositories in this order too.
        group.sort_by_key(|examined| examined.lease.repository.id);
        let repos = Vec::from_iter(group.iter().map(|examined| examined.lease.repository.clone()));
        match self.store_together(group).await {
            Ok(reports) => repos.iter().zip(reports).for_each(|(repo, report)| done(repo, Ok(report))),
            // One that the store refuses must not cost the others.
            Err(_) => {
                for repo in &repos {
                    done(repo, self.scan_now(repo.id).await);
                }
            }
        }
    }

    /// `None` for one that is gone.
    async fn seize(&self, repos: &[RepoId]) -> Result<Vec<Option<Lease>>> {
        let (mut tx, mut leases) = (self.store.write().await?, Vec::new());
        tx.want_all(&Vec::from_iter(repos.iter().map(|repo| (*repo, Want::now(Lane::Bulk))))).await?;
        for repo in repos {
            leases.push(tx.seize(*repo, Timestamp::now().plus(LEASE)).await?);
        }
        tx.commit().await?;
        Ok(leases)
    }

    /// Records the error and gives it back, or else the store's own.
    async fn give_up(&self, lease: &Lease, error: anyhow::Error) -> anyhow::Error {
        let record = async {
            let mut tx = self.store.write().await?;
            tx.fail(lease, &format!("{error:#}"), Timestamp::now()).await?;
            tx.commit().await
        };
        record.await.map_or_else(Into::into, |()| error)
    }
}
