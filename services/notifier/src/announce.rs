//! Writes messages to the outbox: when a batch window closes, and when a daily digest is due.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use usedby_model::Timestamp;
use usedby_store::{Event, EventId, Result, Tx};
use usedby_telemetry::trace;

use crate::alert::Alert;
use crate::compose::Composer;
use crate::message::{Message, Occasion};
use crate::{DigestTime, Notifier, PAUSE_AFTER_STORE_ERROR, POLL};

/// How far the digests of one time of day have got.
#[derive(Serialize, Deserialize)]
struct Bookmark {
    last_event: EventId,
    written_at: Timestamp,
}

impl Notifier {
    pub(crate) async fn announce_forever(&self) {
        let digests: BTreeSet<DigestTime> =
            self.settings.routes.iter().filter_map(|route| route.digest).collect();
        let mut has_started = false;
        loop {
            let turn = async {
                if !has_started {
                    self.store.change(async |tx| self.settings.routing.store(tx).await).await?;
                    has_started = true;
                }
                for time in &digests {
                    self.write_digest(*time).await?;
                }
                self.write_batch().await
            };
            if let Err(error) = turn.await {
                tracing::warn!(%error, "could not turn changes into alerts; they wait in the store");
                tokio::time::sleep(PAUSE_AFTER_STORE_ERROR).await;
            }
            tokio::time::sleep(POLL).await;
        }
    }

    async fn write_batch(&self) -> Result<()> {
        let has_closed = |opened: Option<Timestamp>| {
            opened.is_some_and(|at| at.plus(self.settings.batch_window) <= Timestamp::now())
        };
        if !has_closed(self.store.read().await?.oldest_unannounced().await?) {
            return Ok(());
        }
        // The lock holds the graph still, and keeps another notifier from announcing the same events.
        let mut tx = self.store.write_graph().await?;
        if !has_closed(tx.oldest_unannounced().await?) {
            return Ok(());
        }
        let events = tx.unannounced_events().await?;
        self.write_messages(&mut tx, &events, None).await?;
        tx.mark_announced(&events).await?;
        tx.commit().await
    }

    async fn write_digest(&self, time: DigestTime) -> Result<()> {
        let (note, now) = (format!("digest {time}"), Timestamp::now());
        let is_current = |bookmark: &Bookmark| bookmark.written_at >= time.last_before(now);
        if self.store.read().await?.note(&note).await?.is_some_and(|bookmark| is_current(&bookmark)) {
            return Ok(());
        }
        let mut tx = self.store.write_graph().await?;
        let last_event = match tx.note::<Bookmark>(&note).await? {
            Some(bookmark) if is_current(&bookmark) => return Ok(()),
            Some(Bookmark { last_event, .. }) => {
                let events = tx.news_after(last_event).await?;
                self.write_messages(&mut tx, &events, Some(time)).await?;
                events.last().map_or(last_event, |event| event.id)
            }
            None => tx.last_announced().await?,
        };
        tx.set_note(&note, &Bookmark { last_event, written_at: now }).await?;
        tx.commit().await
    }

    async fn write_messages(&self, tx: &mut Tx, events: &[Event], digest: Option<DigestTime>) -> Result<()> {
        let policy = &self.settings.policy.linked(tx).await?;
        let composer = Composer { routing: &self.settings.routing, forges: &self.forges, policy };
        let mut messages: BTreeMap<String, Vec<Alert>> = BTreeMap::new();
        for mut alert in composer.alerts(tx, events).await? {
            let keys = BTreeSet::from_iter(
                alert.topics().flat_map(|topic| self.settings.destinations_of(&topic, digest)),
            );
            let span = tracing::info_span!(
                "announce",
                delivery = alert.cause.delivery,
                trace_id = tracing::field::Empty
            );
            let span = trace::join(span, alert.cause.traceparent.as_deref());
            let (artifact, consumer) = (&alert.artifact, alert.consumer.as_str());
            if !keys.is_empty() || digest.is_none() && alert.release.is_none() {
                span.in_scope(|| {
                    tracing::info!(artifact, consumer, destinations = keys.len(), "{}", alert.event)
                });
            }
            alert.cause.traceparent = trace::traceparent(&span);
            for key in keys {
                messages.entry(key).or_default().push(alert.clone());
            }
        }
        let occasion = if digest.is_some() { Occasion::Digest } else { Occasion::Batch };
        for (destination, alerts) in messages {
            let body =
                serde_json::to_string(&Message { occasion, alerts }).expect("a message has only text keys");
            tx.add_message(&destination, &body, Timestamp::now()).await?;
        }
        Ok(())
    }
}
