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
/// For the large answers that are written and that their clients have yet to read.
const UNREAD_BYTES: usize = 128 << 20;
const PATIENCE: Duration = Duration::from_secs(20);

pub type Turn = OwnedSemaphorePermit;

#[derive(Clone)]
pub struct Turns {
    pub(crate) readers: Arc<Semaphore>,
    pub(crate) large: Arc<Semaphore>,
    unread: Arc<Semaphore>,
}

impl Default for Turns {
    fn default() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let large = (cores / 2).clamp(1, MOST_LARGE);
        Self {
            readers: Semaphore::new(READERS).into(),
            large: Semaphore::new(large).into(),
            unread: Semaphore::new(UNREAD_BYTES).into(),
        }
    }
}

impl Turns {
    /// Waits until there is room for `body`, which counts until it is dropped.
    pub async fn hold(&self, body: Vec<u8>) -> Result<impl AsRef<[u8]> + Send + use<>> {
        let _room = wait_for(&self.unread, body.len().min(UNREAD_BYTES) as u32).await?;
        Ok(Held { body, _room })
    }
}

#[derive(derive_more::AsRef)]
struct Held {
    #[as_ref([u8])]
    body: Vec<u8>,
    _room: Turn,
}

pub(crate) async fn wait_for(line: &Arc<Semaphore>, places: u32) -> Result<Turn> {
    let turn = tokio::time::timeout(PATIENCE, Arc::clone(line).acquire_many_owned(places)).await;
    turn.ok().and_then(std::result::Result::ok).ok_or(Error::Busy)
}
