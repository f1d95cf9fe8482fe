//! Single values that processes leave for each other.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::value::{Value, args};
use crate::{Result, Tx};

impl Tx {
    pub async fn note<T: DeserializeOwned + Send + 'static>(&mut self, name: &str) -> Result<Option<T>> {
        self.first("SELECT body FROM notes WHERE name = $1", args![name], |row| row.json("body")).await
    }

    pub async fn set_note(&mut self, name: &str, value: &(impl Serialize + Sync)) -> Result<()> {
        let sql = "INSERT INTO notes (name, body) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET body = excluded.body";
        self.execute(sql, args![name, Value::json(value)]).await
    }
}
