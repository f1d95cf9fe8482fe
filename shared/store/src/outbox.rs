//! Messages on their way to people. To the store, destinations and bodies are plain text.

use schemars::JsonSchema;
use usedby_model::Timestamp;

use crate::value::{Value, args, record};
use crate::{Result, Tx};

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize, JsonSchema,
)]
pub struct MessageId(pub i64);

usedby_model::named_enum! {
    pub enum MessageState {
        Waiting = "waiting",
        Sent = "sent",
        /// Refused for good, or out of attempts.
        Failed = "failed",
    }
}

record! {
    #[derive(Debug, Clone)]
    pub struct OutboxMessage {
        pub id: MessageId,
        /// Names a destination in the settings. It holds no secret.
        pub destination: String,
        pub state: MessageState,
        pub created_at: Timestamp,
        pub attempts: u32,
        pub last_error: Option<String>,
        pub body: String,
    }
}

const COLUMNS: &str = "id, destination, state, created_at, attempts, last_error, body";

impl Tx {
    pub async fn add_message(&mut self, destination: &str, body: &str, now: Timestamp) -> Result<()> {
        let sql = "INSERT INTO outbox (destination, body, created_at, due_at) VALUES ($1, $2, $3, $3)";
        self.execute(sql, args![destination, body, now]).await
    }

    /// Each destination's oldest waiting message, where that is due. So messages keep their order, and a
    /// destination that fails holds up only itself.
    pub async fn due_messages(&mut self, now: Timestamp) -> Result<Vec<MessageId>> {
        let sql = "SELECT id FROM outbox WHERE due_at <= $1 AND id IN
                   (SELECT MIN(id) FROM outbox WHERE state <> 'sent' AND state = 'waiting' GROUP BY destination)
                   ORDER BY id";
        self.all(sql, args![now], |row| row.get("id")).await
    }

    /// Takes a due message. If its outcome is not recorded, it falls due again at `until`.
    pub async fn lease_message(
        &mut self,
        id: MessageId,
        now: Timestamp,
        until: Timestamp,
    ) -> Result<Option<OutboxMessage>> {
        let sql = format!(
            "UPDATE outbox SET due_at = $3, attempts = attempts + 1
             WHERE id = $1 AND state = 'waiting' AND due_at <= $2 RETURNING {COLUMNS}"
        );
        self.first(&sql, args![id, now, until], OutboxMessage::read).await
    }

    /// Records an attempt's outcome. Nothing more goes to its destination before `next`.
    pub async fn settle_message(
        &mut self,
        message: &OutboxMessage,
        state: MessageState,
        error: Option<&str>,
        next: Timestamp,
    ) -> Result<()> {
        let sql =
            "UPDATE outbox SET state = $2, last_error = $3, due_at = $4 WHERE id = $1 AND state <> 'sent'";
        self.execute(sql, args![message.id, state, error, next]).await?;
        let sql = "UPDATE outbox SET due_at = $2
                   WHERE state <> 'sent' AND state = 'waiting' AND destination = $1 AND due_at < $2";
        self.execute(sql, args![message.destination, next]).await
    }

    /// Makes them due at once, with a whole new round of attempts.
    pub async fn replay_messages(&mut self, ids: &[MessageId], now: Timestamp) -> Result<()> {
        let sql = "UPDATE outbox SET state = 'waiting', due_at = $2, attempts = 0 WHERE id = ANY($1) AND state <> 'sent'";
        self.execute(sql, args![Value::Ints(ids.iter().map(|id| id.0).collect()), now]).await
    }

    /// Those that wait or have failed, oldest first.
    pub async fn unsent_messages(&mut self) -> Result<Vec<OutboxMessage>> {
        self.all(
            &format!("SELECT {COLUMNS} FROM outbox WHERE state <> 'sent' ORDER BY id"),
            args![],
            OutboxMessage::read,
        )
        .await
    }
}
