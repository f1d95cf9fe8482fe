//! Takes jobs from the queue: lease the repository, scan it, record the outcome, and only then acknowledge.

use std::time::Duration;

use tokio_util::sync::CancellationToken;
use tracing::Instrument;
use usedby_git::Rebuff;
use usedby_model::{Lane, Timestamp};
use usedby_queue::Job;
use usedby_store::{Lease, Result};
use usedby_telemetry::metrics::{self, METRICS};
use usedby_telemetry::trace;

use crate::Worker;
use usedby_index::Report;

/// Keeps a worker from emptying the queue while the store is away.
const PAUSE_AFTER_STORE_ERROR: Duration = Duration::from_secs(1);

/// Attempts that may end with no outcome, beyond the retries, before the repository is blamed.
const SPARE_ATTEMPTS: u32 = 3;
const KILLS_WORKERS: &str = "every worker that scans it dies; give the workers more memory, or leave it out";

usedby_model::named_enum! {
    pub enum Outcome {
        Changed = "changed",
        Unchanged = "unchanged",
        Failed = "failed",
        Superseded = "superseded",
    }
}

pub(crate) fn start_metrics() {
    metrics::start_at_zero(&METRICS.scans, Lane::ALL, Outcome::ALL);
    for lane in Lane::ALL {
        METRICS.scan_duration.with_label_values(&[lane.as_str()]);
    }
}

impl Worker {
    pub(crate) async fn take_jobs(&self, lane: Lane, stop: &CancellationToken) {
        while let Some(delivery) = stop.run_until_cancelled(self.queue.next(lane)).await {
            if let Err(error) = self.handle(delivery.job(), stop).await {
                tracing::warn!(%error, "could not record a scan; the sweep will queue it again");
                tokio::time::sleep(PAUSE_AFTER_STORE_ERROR).await;
            }
            delivery.ack().await;
        }
    }

    async fn handle(&self, job: Job, stop: &CancellationToken) -> Result<()> {
        let mut tx = self.store().write().await?;
        // No lease means a repeat, or that the lease's holder will see the request when it finishes.
        let Some(mut lease) = tx.lease_scan(job.repo, Timestamp::now(), self.lease_end()).await? else {
            return Ok(());
        };
        tx.commit().await?;
        let (repo, delivery) = (&lease.repository.name, lease.cause.delivery.as_deref());
        let span = tracing::info_span!("scan", %repo, delivery, trace_id = tracing::field::Empty, otel.kind = "consumer");
        let span = trace::join(span, lease.cause.traceparent.as_deref());
        lease.cause.traceparent = trace::traceparent(&span);
        self.attempt(&lease, stop).instrument(span).await
    }

    async fn attempt(&self, lease: &Lease, stop: &CancellationToken) -> Result<()> {
        if lease.repository.attempts > self.retries().saturating_add(1 + SPARE_ATTEMPTS) {
            return self.failed(lease, KILLS_WORKERS).await;
        }
        let scan = async {
            stop.run_until_cancelled(self.wait_out_burst(lease)).await.transpose()?;
            let _timer = METRICS.scan_duration.with_label_values(&[lease.lane.as_str()]).start_timer();
            self.scanner.scan(lease).await
        };
        let drained = async {
            stop.cancelled().await;
            tokio::time::sleep(self.settings.drain).await;
        };
        let renew = || self.store().change(async |tx| tx.renew(lease, self.lease_end()).await.map(drop));
        let outcome = tokio::select! {
            outcome = self.while_renewing(renew, scan) => Some(outcome),
            () = drained => None,
        };
        let is_outage =
            |error: &anyhow::Error| error.downcast_ref().is_some_and(usedby_store::Error::is_outage);
        match outcome {
            Some(Ok(report)) => {
                self.succeeded(lease, &report).await;
                Ok(())
            }
            Some(Err(error)) if !is_outage(&error) => {
                self.failed(lease, &format!("{error:#}")).await?;
                // Not for a scan that a listing asked for, or the two would ask for each other without end.
                if lease.is_fresh_push()
                    && lease.lane == Lane::Push
                    && Rebuff::of(&error) == Some(Rebuff::NotFound)
                {
                    self.scanner.ask_what_became_of(&lease.repository).await?;
                }
                Ok(())
            }
            // Neither a shutdown nor an outage of the store is the repository's fault.
            _ => self.store().change(async |tx| tx.release(lease).await).await,
        }
    }

    async fn succeeded(&self, lease: &Lease, report: &Report) {
        let Some(stored) = &report.stored else {
            tracing::info!(
                "a newer scan took over, or the repository has left the index, so this one was dropped"
            );
            return count(lease, Outcome::Superseded);
        };
        count(lease, if report.is_unchanged { Outcome::Unchanged } else { Outcome::Changed });
        METRICS.files_parsed.inc_by(report.blobs_parsed as u64);
        METRICS.parse_failures.inc_by(report.broken_files as u64);
        if let Some(pushed_at) = lease.cause.pushed_at {
            METRICS.push_to_graph.observe(Timestamp::now().since(pushed_at).as_secs_f64());
        }
        let (added, removed, parsed) = (stored.edges_added, stored.edges_removed, report.blobs_parsed);
        if report.is_empty {
            tracing::info!("it has no commits yet");
        } else if lease.lane == Lane::Push {
            tracing::info!(added, removed, parsed, "scanned");
        } else {
            tracing::debug!(added, removed, parsed, "scanned");
        }
        if report.broken_files > 0 {
            tracing::warn!(
                files = report.broken_files,
                "some files could not be read whole; see `usedby status`"
            );
        }
        if !report.is_unchanged {
            self.wake_reviews(lease.repository.id).await;
        }
        if stored.wanted_again {
            self.publish_all(&[lease.repository.id], Lane::Push).await;
        }
    }

    async fn failed(&self, lease: &Lease, error: &str) -> Result<()> {
        count(lease, Outcome::Failed);
        let (repo, delays) = (&lease.repository, &self.settings.retry_delays);
        let mut tx = self.store().write().await?;
        let Some(delay) = delays.get(repo.attempts.saturating_sub(1) as usize) else {
            if tx.park(lease, error, self.retries()).await? {
                tracing::error!(
                    error,
                    "the scan keeps failing; parked until its next push or `usedby jobs retry`"
                );
            }
            return tx.commit().await;
        };
        let holds_lease = tx.fail(lease, error, Timestamp::now().plus(*delay)).await?;
        tx.commit().await?;
        if holds_lease {
            tracing::warn!(error, "the scan failed; trying again in {delay:?}");
            if let Err(error) =
                self.queue.publish_after(Job { repo: repo.id, lane: lease.lane }, *delay).await
            {
                tracing::warn!(%error, "could not queue the retry; the sweep will");
            }
        }
        Ok(())
    }

    fn retries(&self) -> u32 {
        self.settings.retry_delays.len().try_into().unwrap_or(u32::MAX)
    }
}

fn count(lease: &Lease, outcome: Outcome) {
    METRICS.scans.with_label_values(&[lease.lane.as_str(), outcome.as_str()]).inc();
}
