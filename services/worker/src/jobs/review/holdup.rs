//! Why the graph cannot vouch for a request yet: any repository that is unread could be a consumer.

use usedby_check::Check;
use usedby_forge::{Outcome, Status};
use usedby_store::{Job, Repository, Result, Review, Tx};

use crate::Worker;

/// The worst comes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Holdup {
    /// The request's own repository has never been scanned, so nothing links to it.
    OwnScan,
    /// An owner has never been listed.
    Listing,
    FirstScans,
    /// Pushes that came before the request are not in the graph yet.
    Pushes,
    /// Some repository has never been scanned, and its retries are used up.
    FailedScans,
}

impl Worker {
    pub(super) async fn holdup(
        &self,
        tx: &mut Tx,
        repo: &Repository,
        review: &Job<Review>,
    ) -> Result<Option<Holdup>> {
        let sources = tx.sources().await?;
        let unread = tx.unread_repositories(review.asked_at, self.settings.retry_delays.len()).await?;
        let is_listed = |name: String| sources.iter().any(|it| it.name == name && it.listed_at.is_some());
        let all = [
            (Holdup::OwnScan, repo.scanned_at.is_none()),
            (Holdup::Listing, !self.owners().all(|(source, ..)| is_listed(source))),
            (Holdup::FirstScans, unread.awaits_first_scan),
            (Holdup::Pushes, unread.awaits_rescan),
            (Holdup::FailedScans, unread.has_failed),
        ];
        Ok(all.into_iter().find(|(_, holds)| *holds).map(|(holdup, _)| holdup))
    }
}

impl Holdup {
    /// Whether it ends by itself.
    pub fn is_passing(self) -> bool {
        self != Self::FailedScans
    }

    /// Whether even a request that would get no check gets a pending one.
    pub fn is_always_shown(self, is_blocking: bool) -> bool {
        match self {
            Self::OwnScan | Self::Listing | Self::FirstScans => true,
            Self::Pushes => is_blocking,
            Self::FailedScans => false,
        }
    }

    /// One repository that cannot be scanned must not stop every merge, so it only holds what could break it.
    pub fn holds(self, check: &Check) -> bool {
        self.is_passing() || check.changes.iter().flat_map(|it| &it.differences).any(|it| it.breaking)
    }

    /// It names no repository, since not every reader may see them.
    pub fn status(self) -> Status<'static> {
        let title = match self {
            Self::OwnScan => "Waiting for this repository's first scan",
            Self::Listing => "Waiting for the list of repositories that could use this one",
            Self::FirstScans => "Waiting for the first scan of repositories that could use this one",
            Self::Pushes => "Waiting for the scan of earlier pushes to other repositories",
            Self::FailedScans => "Waiting for a repository that could use this one, and cannot be scanned",
        };
        let summary =
            "usedby checks this request as soon as it can. `usedby status` shows what it waits for.";
        Status { outcome: Outcome::Pending, title, summary }
    }
}
