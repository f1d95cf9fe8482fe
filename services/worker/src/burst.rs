//! Lets a burst of pushes to one repository die down, so that they share a scan.

use std::time::{Duration, Instant};

use usedby_model::{Lane, Timestamp};
use usedby_store::{Lease, Result};

use crate::Worker;

/// A commit and its tag make two, and are scanned at once.
const SMALLEST_BURST: i64 = 3;
const QUIET: Duration = Duration::from_secs(1);
/// A repository that is never quiet is still scanned.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

impl Worker {
    /// The lease is held meanwhile, so the burst's other jobs find nothing to take and hold up no worker.
    pub(crate) async fn wait_out_burst(&self, lease: &Lease) -> Result<()> {
        if lease.lane != Lane::Push || lease.requests < SMALLEST_BURST {
            return Ok(());
        }
        let (started, mut last_push) = (Instant::now(), lease.repository.activity_at);
        while let Some(at) = last_push {
            let until_quiet = QUIET.saturating_sub(Timestamp::now().since(at));
            let pause = until_quiet.min(LONGEST_WAIT.saturating_sub(started.elapsed()));
            if pause.is_zero() {
                break;
            }
            tokio::time::sleep(pause).await;
            let repo = self.store().read().await?.repository(lease.repository.id).await?;
            last_push = repo.and_then(|repo| repo.activity_at);
        }
        Ok(())
    }
}
