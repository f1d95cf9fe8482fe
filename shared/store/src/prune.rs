//! Deletes what has outlived its use.

use std::time::Duration;

use usedby_model::Timestamp;

use crate::value::args;
use crate::{Result, Store};

/// Keeps each transaction short, so that webhooks are recorded in between.
const ROWS_AT_ONCE: usize = 2000;

/// How long each kind of row is kept.
#[derive(Debug, Clone)]
pub struct Retention {
    pub deliveries: Duration,
    pub events: Duration,
    pub facts: Duration,
    pub messages: Duration,
}

impl Store {
    /// Returns how many rows went. Whatever has yet to be announced or sent stays, however old.
    pub async fn prune(&self, retention: &Retention, now: Timestamp) -> Result<usize> {
        let mut deleted = 0;
        for (table, key, is_old, age) in [
            ("deliveries", "key", "received_at < $1", retention.deliveries),
            ("events", "id", "happened_at < $1 AND announced = 1", retention.events),
            ("sessions", "hash", "expires_at < $1", Duration::ZERO),
            ("facts", "key", "stored_at < $1", retention.facts),
            ("lookups", "key", "asked_at < $1", retention.facts),
            ("verdicts", "repo, number", "judged_at < $1", retention.facts),
            ("outbox", "id", "due_at < $1 AND state <> 'waiting'", retention.messages),
        ] {
            let some = format!("SELECT {key} FROM {table} WHERE {is_old} LIMIT $2");
            let sql = format!("DELETE FROM {table} WHERE ({key}) IN ({some}) RETURNING {key}");
            loop {
                let rows =
                    self.change(async |tx| tx.count(&sql, args![now.minus(age), ROWS_AT_ONCE]).await).await?;
                deleted += rows;
                if rows < ROWS_AT_ONCE {
                    break;
                }
            }
        }
        Ok(deleted)
    }
}
