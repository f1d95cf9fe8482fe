//! The cache of parsed files. To the store, keys and bodies are plain text.

use std::collections::HashMap;

use usedby_model::Timestamp;

use crate::value::{Row, ToSql, Value, args};
use crate::{Result, Tx};

impl Tx {
    pub async fn facts(&mut self, keys: &[String]) -> Result<HashMap<String, String>> {
        let read = |row: &Row| Ok((row.get("key")?, row.get("body")?));
        let found =
            self.all("SELECT key, body FROM facts WHERE key = ANY($1)", args![Value::texts(keys)], read);
        Ok(found.await?.into_iter().collect())
    }

    pub async fn add_facts(&mut self, mut facts: Vec<(String, String)>, now: Timestamp) -> Result<()> {
        // Writers that add keys in one order do not deadlock.
        facts.sort_unstable();
        let rows = facts
            .into_iter()
            .map(|(key, body)| vec![Value::owned(key), now.to_sql(), Value::owned(body)])
            .collect();
        self.insert("facts (key, stored_at, body)", rows, "ON CONFLICT DO NOTHING").await
    }
}
