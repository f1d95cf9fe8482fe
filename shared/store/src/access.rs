//! API keys and browser sessions, found by the hash of their secret.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::{Scope, Timestamp};

use crate::pages::literally;
use crate::value::{Row, Value, args, record};
use crate::{Result, Tx};

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct ApiKey {
    pub name: String,
    pub scope: Scope,
    /// The globs of the repositories that it sees. Empty means all.
    #[serde(default)]
    pub repos: Vec<String>,
    pub created_at: Timestamp,
    /// To the hour.
    pub last_used_at: Option<Timestamp>,
}

record! {
    #[derive(Debug, Clone)]
    pub struct Session {
        pub who: String,
        pub scope: Scope,
        pub api_key: Option<String>,
        pub expires_at: Timestamp,
    }
}

const KEY_COLUMNS: &str = "name, scope, created_at, used_at";
const SESSION_COLUMNS: &str = "who, scope, api_key, expires_at";

fn read_key(row: &Row) -> Result<ApiKey> {
    let (created_at, last_used_at) = (row.get("created_at")?, row.optional("used_at")?);
    Ok(ApiKey {
        name: row.get("name")?,
        scope: row.get("scope")?,
        repos: Vec::from_iter(row.optional("written")?),
        created_at,
        last_used_at,
    })
}

impl Tx {
    /// False when the name is taken. In `repos`, `*` stands for any text.
    pub async fn add_key(
        &mut self,
        name: &str,
        hash: &str,
        scope: Scope,
        repos: &[String],
        now: Timestamp,
    ) -> Result<bool> {
        let sql = "INSERT INTO api_keys (name, hash, scope, created_at) VALUES ($1, $2, $3, $4)
                   ON CONFLICT (name) DO NOTHING RETURNING name";
        if !self.any(sql, args![name, hash, scope, now]).await? {
            return Ok(false);
        }
        let rows = repos.iter().map(|glob| args![name, glob, literally(glob).replace('*', "%")]).collect();
        self.insert("key_patterns (api_key, written, pattern)", rows, "").await?;
        Ok(true)
    }

    pub async fn keys(&mut self) -> Result<Vec<ApiKey>> {
        self.keys_where("1 = 1", args![]).await
    }

    pub async fn key_with(&mut self, hash: &str) -> Result<Option<ApiKey>> {
        Ok(self.keys_where("hash = $1", args![hash]).await?.pop())
    }

    pub async fn key_named(&mut self, name: &str) -> Result<Option<ApiKey>> {
        Ok(self.keys_where("name = $1", args![name]).await?.pop())
    }

    async fn keys_where(&mut self, condition: &str, args: Vec<Value>) -> Result<Vec<ApiKey>> {
        let sql = format!(
            "SELECT {KEY_COLUMNS}, written FROM api_keys LEFT JOIN key_patterns ON api_key = name
             WHERE {condition} ORDER BY name, written"
        );
        let mut keys = self.all(&sql, args, read_key).await?;
        keys.dedup_by(|later, first| {
            later.name == first.name && {
                first.repos.append(&mut later.repos);
                true
            }
        });
        Ok(keys)
    }

    pub async fn mark_key_used(&mut self, name: &str, now: Timestamp) -> Result<()> {
        self.execute("UPDATE api_keys SET used_at = $2 WHERE name = $1", args![name, now]).await
    }

    pub async fn delete_key(&mut self, name: &str) -> Result<Option<ApiKey>> {
        let key = self.key_named(name).await?;
        self.execute("DELETE FROM api_keys WHERE name = $1", args![name]).await?;
        Ok(key)
    }

    /// A link opens nothing itself, and is traded for a session.
    pub async fn add_session(&mut self, hash: &str, is_link: bool, session: &Session) -> Result<()> {
        let sql =
            format!("INSERT INTO sessions (hash, link, {SESSION_COLUMNS}) VALUES ($1, $2, $3, $4, $5, $6)");
        self.execute(
            &sql,
            args![hash, is_link, session.who, session.scope, session.api_key, session.expires_at],
        )
        .await
    }

    pub async fn session(&mut self, hash: &str, now: Timestamp) -> Result<Option<Session>> {
        let sql = format!(
            "SELECT {SESSION_COLUMNS} FROM sessions WHERE hash = $1 AND link = 0 AND expires_at > $2"
        );
        self.first(&sql, args![hash, now], Session::read).await
    }

    pub async fn use_link(&mut self, hash: &str, now: Timestamp) -> Result<Option<Session>> {
        let sql = format!(
            "DELETE FROM sessions WHERE hash = $1 AND link = 1 AND expires_at > $2 RETURNING {SESSION_COLUMNS}"
        );
        self.first(&sql, args![hash, now], Session::read).await
    }

    /// Ends one session, or every session and link.
    pub async fn end_sessions(&mut self, hash: Option<&str>) -> Result<()> {
        self.execute("DELETE FROM sessions WHERE hash = COALESCE($1, hash)", args![hash]).await
    }
}
