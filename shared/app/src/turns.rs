//! How many questions a server answers at once. The others queue, so that webhooks, scans and health checks always
//! find a connection to the store and a core.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use usedby_store::{Error, Result};

/// Well under the connections that either database is given.
const READERS: usize = 5;
/// Fewer than the readers, so that a small question never waits behind large ones.
const MOST_LARGE: usize = 3;
const PATIENCE: Duration = Duration::from_secs(20);

pub type Turn = OwnedSemaphorePermit;

#[derive(Clone)]
pub struct Turns {
    pub(crate) readers: Arc<Semaphore>,
    pub(crate) large: Arc<Semaphore>,
}

impl Default for Turns {
    fn default() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let large = (cores / 2).clamp(1, MOST_LARGE);
        Self { readers: Semaphore::new(READERS).into(), large: Semaphore::new(large).into() }
    }
}

pub(crate) async fn wait_for(line: &Arc<Semaphore>) -> Result<Turn> {
    let turn = tokio::time::timeout(PATIENCE, Arc::clone(line).acquire_owned()).await;
    turn.ok().and_then(std::result::Result::ok).ok_or(Error::Busy)
}
