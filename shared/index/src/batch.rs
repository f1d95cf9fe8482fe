//! Scans outside any queue, for a user who waits. Several repositories are read while others are stored, and those
//! that are ready together share a commit.

use std::cmp::Reverse;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use futures_util::{StreamExt, stream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::task::JoinSet;
use usedby_model::{Lane, RepoId, Timestamp};
use usedby_store::{Lease, Location, Repository, Want};

use crate::scanner::Examined;
use crate::{Report, Scanner};

/// If a scan is interrupted, a running service takes its repository back after this.
const LEASE: Duration = Duration::from_secs(60);
const TAKEOVERS: usize = 3;
const TAKEOVER_POLL: Duration = Duration::from_millis(50);
const REMOVED: &str = "it was removed during the scan";
/// For what has been read and waits for a commit. The more repositories, the larger the indexes, and the more a
/// shared commit saves. The most also bounds how long a commit keeps other writers out.
const ROOM_PER_REPOSITORY: usize = 8 << 10;
const LEAST_ROOM: usize = 4 << 20;
const MOST_ROOM: usize = 24 << 20;

enum Progress {
    /// With the room that it takes.
    Examined(Box<Examined>, OwnedSemaphorePermit),
    Ended(Box<Repository>, Result<Report>),
}

impl Scanner {
    /// Scans it now, whoever else is at it. Afterwards the store has it as it is now, or later.
    pub async fn scan_now(&self, repo: RepoId) -> Result<Report> {
        for _ in 0..TAKEOVERS {
            let lease = self.seize(repo).await?;
            let report = match self.scan(&lease).await {
                Ok(report) => report,
                Err(error) => return Err(self.give_up(&lease, error).await),
            };
            if report.stored.is_some() || self.is_done_by_another(repo).await? {
                return Ok(report);
            }
        }
        bail!("other scans of it keep taking over; run this one again when they have ended")
    }

    /// Waits for whoever took over.
    async fn is_done_by_another(&self, repo: RepoId) -> Result<bool> {
        let patience = Timestamp::now().plus(LEASE);
        loop {
            let Some(repo) = self.store.read().await?.repository(repo).await? else { return Ok(true) };
            if repo.stale_since.is_none() || Timestamp::now() >= repo.leased_until.min(patience) {
                return Ok(repo.stale_since.is_none());
            }
            tokio::time::sleep(TAKEOVER_POLL).await;
        }
    }

    /// Does the same for each, and tells `done` as it ends. Their leases are tentative, so an interruption holds
    /// up no service.
    pub async fn scan_all_now(
        &self,
        repos: Vec<Repository>,
        mut concurrency: usize,
        mut done: impl FnMut(&Repository, Result<Report>),
    ) -> Result<()> {
        let mut changed = self.confirm_unchanged(repos, concurrency, &mut done).await?;
        // Folders wait for no network, so more of them than cores would only hold memory and starve the writer.
        if changed.iter().all(|repo| matches!(repo.location, Location::Folder(_))) {
            concurrency = concurrency.min(std::thread::available_parallelism().map_or(1, usize::from));
        }
        // A large one at the end would leave the other cores idle.
        changed.sort_by_cached_key(|repo| match &repo.location {
            Location::Folder(folder) => Reverse(usedby_git::packed_bytes(folder)),
            _ => Reverse(0),
        });
        let (sender, mut progress) = mpsc::unbounded_channel();
        // It is aborted when dropped.
        let mut examining = JoinSet::new();
        examining.spawn(self.clone().examine_all(changed, concurrency, sender));
        let mut ready = Vec::new();
        while progress.recv_many(&mut ready, usize::MAX).await > 0 {
            let mut group = Vec::new();
            for one in ready.drain(..) {
                match one {
                    // The next group is read while this one is stored.
                    Progress::Examined(examined, _room) => group.push(*examined),
                    Progress::Ended(repo, outcome) => done(&repo, unless_fatal(outcome)?),
                }
            }
            self.store_group(group, &mut done).await?;
        }
        examining.join_all().await.into_iter().collect()
    }

    /// Scans again the repositories whose CI calls shared steps that were stored or changed after their own scan. Those
    /// that a service follows are left to it, and one that fails stays out of date.
    pub async fn rescan_callers(&self, concurrency: usize) -> Result<()> {
        let mut tx = self.store.read().await?;
        let stale =
            Vec::from_iter(tx.stale_repositories().await?.iter().filter(|it| !it.followed).map(|it| it.id));
        let outdated = tx.outdated_callers(&stale, &[]).await?;
        let repos = tx.repositories_by_id(&outdated).await?;
        drop(tx);
        if repos.is_empty() { Ok(()) } else { self.scan_all_now(repos, concurrency, |_, _| {}).await }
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
        self.store.change(async |tx| tx.confirm_scans(&confirmed, Timestamp::now()).await).await?;
        Ok(changed)
    }

    async fn examine_all(
        self,
        repos: Vec<Repository>,
        concurrency: usize,
        sender: mpsc::UnboundedSender<Progress>,
    ) -> Result<()> {
        let most = (repos.len() * ROOM_PER_REPOSITORY).clamp(LEAST_ROOM, MOST_ROOM);
        let (mut running, room) = (JoinSet::new(), Arc::new(Semaphore::new(most)));
        for repo in repos {
            let (scanner, sender, room) = (self.clone(), sender.clone(), Arc::clone(&room));
            running.spawn(async move {
                let progress = match scanner.examine_tentatively(repo.id).await {
                    Ok(Some(examined)) => {
                        let share = room.acquire_many_owned(examined.bytes().min(most) as u32).await;
                        Progress::Examined(Box::new(examined), share.expect("the room is never closed"))
                    }
                    Ok(None) => Progress::Ended(Box::new(repo), Ok(Report::default())),
                    Err(error) => Progress::Ended(Box::new(repo), Err(error)),
                };
                // Nobody listens only when the scan has been called off.
                let _ = sender.send(progress);
            });
            if running.len() >= concurrency {
                running.join_next().await.transpose()?;
            }
        }
        running.join_all().await;
        Ok(())
    }

    /// `None` when it is left out of the index.
    async fn examine_tentatively(&self, repo: RepoId) -> Result<Option<Examined>> {
        let lease = self.store.read().await?.tentative_lease(repo).await?.context(REMOVED)?;
        match self.examine(&lease).await {
            Ok(examined) => Ok(examined),
            Err(error) => Err(self.give_up(&self.seize(repo).await?, error).await),
        }
    }

    async fn store_group(
        &self,
        mut group: Vec<Examined>,
        done: &mut impl FnMut(&Repository, Result<Report>),
    ) -> Result<()> {
        if group.is_empty() {
            return Ok(());
        }
        // Requests for scans lock their repositories in this order too.
        group.sort_by_key(|examined| examined.lease.repository.id);
        let repos = Vec::from_iter(group.iter().map(|examined| examined.lease.repository.clone()));
        let mut reports = self.store_together(group).await.unwrap_or_default().into_iter();
        for repo in &repos {
            // Someone else came first, or the store refused one of the group, which must not cost the others.
            match reports.next().filter(|report| report.stored.is_some()) {
                Some(report) => done(repo, Ok(report)),
                None => done(repo, unless_fatal(self.scan_now(repo.id).await)?),
            }
        }
        Ok(())
    }

    async fn seize(&self, repo: RepoId) -> Result<Lease> {
        let mut tx = self.store.write().await?;
        tx.want(repo, &Want::now(Lane::Bulk)).await?;
        let lease = tx.seize(repo, Timestamp::now().plus(LEASE)).await?.context(REMOVED)?;
        tx.commit().await?;
        Ok(lease)
    }

    /// Records the error and gives it back, or else the store's own.
    async fn give_up(&self, lease: &Lease, error: anyhow::Error) -> anyhow::Error {
        let message = format!("{error:#}");
        let recorded = self.store.change(async |tx| tx.fail(lease, &message, Timestamp::now()).await).await;
        recorded.map_or_else(Into::into, |_| error)
    }
}

/// The outer error is one that every other repository would meet too.
fn unless_fatal(outcome: Result<Report>) -> Result<Result<Report>> {
    match outcome {
        Err(error) if error.downcast_ref().is_some_and(usedby_store::Error::is_outage) => Err(error),
        Err(error) if format!("{error:#}").contains("No space left on device") => {
            bail!("the disk that holds the git cache is full; free some space there, and try again")
        }
        outcome => Ok(outcome),
    }
}
