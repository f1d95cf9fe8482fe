//! Keeps the findings current. They are worked out when they are asked for and the graph has changed since, so
//! a push costs nothing for them.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::{Duration, Instant};

use usedby_lint::{Policy, Report};
use usedby_store::{Result, Store, Tx};

/// Scrapes spend at most about one part in this many of the time on audits.
const SCRAPE_PATIENCE: u32 = 20;

/// Each viewer gets an audit of what they see, since a finding can name other repositories than its own.
const AUDITS_KEPT: usize = 4;

#[derive(Default)]
pub struct Audits {
    policy: Policy,
    kept: tokio::sync::Mutex<Vec<Audit>>,
}

struct Audit {
    is_whole: bool,
    state: u64,
    report: Arc<Report>,
    ended: Instant,
    took: Duration,
}

impl Audits {
    pub fn new(policy: Policy) -> Arc<Self> {
        Arc::new(Self { policy, ..Self::default() })
    }

    /// With `may_lag`, the report on a large graph that keeps changing may be a little behind.
    pub(crate) async fn report(self: Arc<Self>, store: Store, may_lag: bool) -> Result<Arc<Report>> {
        let is_recent = move |audit: &Audit| {
            may_lag && audit.is_whole && audit.ended.elapsed() < audit.took * SCRAPE_PATIENCE
        };
        // In a task of its own, an audit outlives a caller who gives up, and serves the next.
        let task = tokio::spawn(async move {
            let mut audits = self.kept.lock().await;
            let mut tx = store.read().await?;
            let (state, started) = (state_of(&mut tx).await?, Instant::now());
            if let Some(audit) = audits.iter().find(|audit| audit.state == state || is_recent(audit)) {
                return Ok(Arc::clone(&audit.report));
            }
            let is_whole = !tx.hides_repositories();
            audits.retain(|audit| !(is_whole && audit.is_whole));
            audits.truncate(AUDITS_KEPT - 1);
            let report = Arc::new(usedby_lint::audit(&mut tx, &self.policy).await?);
            let (ended, took) = (Instant::now(), started.elapsed());
            audits.insert(0, Audit { is_whole, state, report: Arc::clone(&report), ended, took });
            Ok(report)
        });
        task.await.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
    }
}

/// Stands for all that findings depend on.
async fn state_of(tx: &mut Tx) -> Result<u64> {
    let mut hasher = DefaultHasher::new();
    (tx.aliases().await?, tx.freshness().await?.hidden).hash(&mut hasher);
    for repo in tx.repositories().await? {
        (repo.id, repo.name, repo.archived, repo.refs_digest, repo.content_key, repo.extractor)
            .hash(&mut hasher);
    }
    Ok(hasher.finish())
}
