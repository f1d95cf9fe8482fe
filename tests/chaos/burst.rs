//! Many pushes to one repository must share a few scans.

use anyhow::{Result, ensure};

use crate::Run;
use crate::fleet::{Role, get};

const COMMITS: usize = 5;
/// Making a commit for each would take longer than delivering them all.
const PUSHES_PER_COMMIT: usize = 200;
const AT_ONCE: usize = 16;
const MOST_SCANS: u64 = 10;

impl Run {
    pub async fn burst(&mut self) -> Result<()> {
        let index = self.rng.usize(..self.plan.repositories);
        let scans_before = self.scans().await?;
        for _ in 0..COMMITS {
            let body = self.org.push(index, &mut self.rng).body;
            for _ in 0..PUSHES_PER_COMMIT {
                self.traffic.send(self.org.forge.signed("push", body.clone()));
                self.traffic.drain_to(AT_ONCE).await?;
            }
        }
        self.traffic.drain_to(0).await?;
        self.check_nothing_is_lost().await?;
        let scans = self.scans().await? - scans_before;
        println!("burst: {} pushes to one repository caused {scans} scans", COMMITS * PUSHES_PER_COMMIT);
        ensure!((1..=MOST_SCANS).contains(&scans), "{scans} scans is not between 1 and {MOST_SCANS}");
        Ok(())
    }

    /// Of all workers, whatever their outcome.
    async fn scans(&self) -> Result<u64> {
        let mut scans = 0;
        for worker in self.fleet.running(Role::Worker) {
            let metrics = get(&worker.metrics_url().await).await?;
            for series in metrics.lines().filter(|line| line.starts_with("usedby_scans_total{")) {
                scans += series.rsplit(' ').next().unwrap_or_default().parse::<u64>()?;
            }
        }
        Ok(scans)
    }
}
