use std::collections::BTreeMap;

use async_trait::async_trait;
use parking_lot::Mutex;
use usedby_model::Timestamp;

/// A forge's rate limit, shared by everything that calls it: one throttled request holds back the rest.
#[async_trait]
pub trait RateBudget: Send + Sync {
    /// Returns once a request to `host` may be sent.
    async fn wait(&self, host: &str);
    /// Holds requests back until then. It never shortens an earlier pause.
    async fn pause(&self, host: &str, until: Timestamp);
    /// Notes how many requests the forge says are left.
    async fn observe(&self, host: &str, remaining: u64);
}

/// The budget of a single process.
#[derive(Default)]
pub struct LocalBudget {
    hosts: Mutex<BTreeMap<String, HostBudget>>,
}

#[derive(Default)]
struct HostBudget {
    paused_until: Option<Timestamp>,
    remaining: Option<u64>,
}

impl LocalBudget {
    /// The requests left on each host that has said, sorted by host.
    pub fn remaining(&self) -> Vec<(String, u64)> {
        self.hosts
            .lock()
            .iter()
            .filter_map(|(host, budget)| Some((host.clone(), budget.remaining?)))
            .collect()
    }

    pub fn paused_until(&self, host: &str) -> Option<Timestamp> {
        self.hosts.lock().get(host)?.paused_until.filter(|until| *until > Timestamp::now())
    }
}

#[async_trait]
impl RateBudget for LocalBudget {
    async fn wait(&self, host: &str) {
        // Another request may extend the pause during the sleep.
        while let Some(until) = self.paused_until(host) {
            tokio::time::sleep(until.since(Timestamp::now())).await;
        }
    }

    async fn pause(&self, host: &str, until: Timestamp) {
        let mut hosts = self.hosts.lock();
        let budget = hosts.entry(host.to_owned()).or_default();
        budget.paused_until = budget.paused_until.max(Some(until));
    }

    async fn observe(&self, host: &str, remaining: u64) {
        self.hosts.lock().entry(host.to_owned()).or_default().remaining = Some(remaining);
    }
}
