//! Sends what is in the outbox: at least once, and twice only after a crash between sending and recording.

use std::sync::Arc;
use std::time::Duration;

use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tracing::Instrument;
use usedby_model::{Backoff, Timestamp};
use usedby_store::{MessageState, OutboxMessage, Result};
use usedby_telemetry::metrics::{self, METRICS};
use usedby_telemetry::trace;

use crate::channels::{CHANNELS, Failure};
use crate::message::{Message, Occasion};
use crate::{Notifier, PAUSE_AFTER_STORE_ERROR, POLL};

/// After this a message whose sender died is sent again.
const LEASE: Duration = Duration::from_secs(30);
const MAX_IN_FLIGHT: usize = 32;
/// Slack allows a channel one message a second.
const SPACING: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_mins(22);
/// About four days of them.
const MAX_ATTEMPTS: u32 = 180;

impl Notifier {
    pub(crate) async fn deliver(self: &Arc<Self>, stop: &CancellationToken) {
        metrics::start_at_zero(&METRICS.alert_deliveries, CHANNELS, &["sent", "retried", "failed"]);
        let mut in_flight = JoinSet::new();
        while !stop.is_cancelled() {
            while in_flight.try_join_next().is_some() {}
            let pause = match self.start_due(&mut in_flight).await {
                Ok(()) => POLL,
                Err(error) => {
                    tracing::warn!(%error, "could not read the outbox");
                    PAUSE_AFTER_STORE_ERROR
                }
            };
            stop.run_until_cancelled(tokio::time::sleep(pause)).await;
        }
        in_flight.join_all().await;
    }

    async fn start_due(self: &Arc<Self>, in_flight: &mut JoinSet<()>) -> Result<()> {
        let due = self.store.read().await?.due_messages(Timestamp::now()).await?;
        for id in due.into_iter().take(MAX_IN_FLIGHT.saturating_sub(in_flight.len())) {
            let (mut tx, now) = (self.store.write().await?, Timestamp::now());
            let Some(message) = tx.lease_message(id, now, now.plus(LEASE)).await? else { continue };
            tx.commit().await?;
            let notifier = Arc::clone(self);
            let body: Option<Message> = serde_json::from_str(&message.body).ok();
            let span = span_of(body.as_ref());
            in_flight.spawn(async move { notifier.attempt(&message, body).await }.instrument(span));
        }
        Ok(())
    }

    async fn attempt(&self, stored: &OutboxMessage, message: Option<Message>) {
        let outcome = match &message {
            Some(message) => self.send(stored, message).await,
            None => Err(Failure::passing("a newer usedby wrote this message; finish the upgrade")),
        };
        let (now, destination) = (Timestamp::now(), &stored.destination);
        let (state, error, pause) = match outcome {
            Ok(()) => (MessageState::Sent, None, SPACING),
            Err(Failure::Passing { reason, retry_after }) if stored.attempts < MAX_ATTEMPTS => {
                let pause = Backoff { first: SPACING, longest: LONGEST_RETRY }
                    .spread(stored.attempts.saturating_sub(1))
                    .max(retry_after.unwrap_or_default());
                tracing::warn!(
                    destination,
                    reason,
                    "could not send an alert; trying again in {} s",
                    pause.as_secs()
                );
                (MessageState::Waiting, Some(reason), pause)
            }
            Err(Failure::Passing { reason, .. } | Failure::Lasting(reason)) => {
                tracing::error!(destination, reason, "gave up on an alert; see `usedby notify list`");
                (MessageState::Failed, Some(reason), SPACING)
            }
        };
        let outcome = if state == MessageState::Waiting { "retried" } else { state.as_str() };
        METRICS
            .alert_deliveries
            .with_label_values(&[destination.split(' ').next().unwrap_or_default(), outcome])
            .inc();
        let settle = async || {
            self.store
                .change(async |tx| tx.settle_message(stored, state, error.as_deref(), now.plus(pause)).await)
                .await
        };
        // Giving up on the record would send the message again, so outlast a short outage of the store.
        while let Err(error) = settle().await {
            tracing::warn!(destination, %error, "could not record an alert's delivery");
            if Timestamp::now().since(now) > LEASE {
                return;
            }
            tokio::time::sleep(POLL * 2).await;
        }
    }

    async fn send(&self, stored: &OutboxMessage, message: &Message) -> Result<(), Failure> {
        let unrouted = || Failure::passing("no route in the settings leads there any more");
        let destination = self.settings.find(&stored.destination).ok_or_else(unrouted)?;
        self.channels
            .send(&destination, message, &format!("{}.{}", stored.id.0, stored.created_at.0))
            .await?;
        tracing::info!(destination = stored.destination, "sent: {}", message.subject());
        // A digest is late on purpose.
        let alerts = message.alerts.iter().filter(|_| message.occasion == Occasion::Batch);
        for pushed_at in alerts.filter_map(|alert| alert.cause.pushed_at) {
            METRICS.push_to_alert.observe(Timestamp::now().since(pushed_at).as_secs_f64());
        }
        Ok(())
    }
}

/// A message can stem from many pushes. Its span continues the first one's trace and links to the others.
fn span_of(message: Option<&Message>) -> tracing::Span {
    let mut causes = message.iter().flat_map(|message| &message.alerts).map(|alert| &alert.cause);
    let first = causes.next().cloned().unwrap_or_default();
    let span = tracing::info_span!("send", delivery = first.delivery, trace_id = tracing::field::Empty);
    causes.filter_map(|cause| cause.traceparent.as_deref()).for_each(|other| trace::link(&span, other));
    trace::join(span, first.traceparent.as_deref())
}
