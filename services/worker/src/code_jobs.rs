//! Reads code in the time that scans leave: one repository at a time, and none while a scan waits.
//!
//! It needs no queue. What is due follows from the store, so nothing can be lost.

use std::time::Duration;

use usedby_model::{RepoId, Timestamp};
use usedby_store::Result;

use crate::Worker;

const DUE_AT_ONCE: usize = 100;
/// How long other workers leave a repository alone, and the first pause after a failure.
const HOLD: Duration = Duration::from_mins(2);

impl Worker {
    pub(crate) async fn read_code_forever(&self) {
        let Some(interval) = self.settings.code_interval else { return };
        loop {
            tokio::time::sleep(interval).await;
            if let Err(error) = self.read_due_code().await {
                tracing::warn!(%error, "could not look for code to read");
            }
        }
    }

    async fn read_due_code(&self) -> Result<()> {
        let reader = self.scanner.paths.code_reader_version();
        let due = self.store().read().await?.code_due(reader, Timestamp::now(), DUE_AT_ONCE).await?;
        for repo in due {
            if self.store().read().await?.are_scans_waiting(Timestamp::now()).await? {
                break;
            }
            self.read_code_of(repo).await?;
        }
        Ok(())
    }

    async fn read_code_of(&self, id: RepoId) -> Result<()> {
        let mut tx = self.store().write().await?;
        let Some(repo) = tx.repository(id).await? else { return Ok(()) };
        // Another worker may have read it since it was found due.
        if self.scanner.is_current(&tx.code_index(id).await?, &crate::code::scanned_key(&repo))
            || !tx.claim_code(id, Timestamp::now(), HOLD).await?
        {
            return Ok(());
        }
        tx.commit().await?;
        let Err(error) = self.scanner.index_code(&repo).await else {
            tracing::debug!(repo = %repo.name, "read its code");
            return Ok(());
        };
        let error = format!("{error:#}");
        tracing::warn!(repo = %repo.name, error, "could not read its code; trying again later");
        let mut tx = self.store().write().await?;
        tx.fail_code(id, &error).await?;
        tx.commit().await
    }
}
