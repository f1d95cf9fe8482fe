//! API keys.

use regex::Regex;
use sha2::{Digest, Sha256};
use usedby_model::Scope;
pub use usedby_store::ApiKey;

use super::prelude::*;

/// Lets a secret scanner recognise a key.
const KEY_PREFIX: &str = "usedby_";
const KEY_NAME_PATTERN: &str = "^[A-Za-z0-9][A-Za-z0-9._@ -]{0,63}$";
/// It starts with a host, since one organisation's name can be another's subgroup.
const REPO_GLOB_PATTERN: &str = "^(local|[A-Za-z0-9_-]*[.*][A-Za-z0-9._*-]*)/[A-Za-z0-9._*/+-]+$";

/// Secrets are 256 random bits, so a fast hash is enough.
pub fn hash(secret: &str) -> String {
    hex::encode(Sha256::digest(secret))
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct KeysQuery(pub Page);

impl Question for KeysQuery {
    type Answer = Paged<ApiKey>;
    const SCOPE: Scope = Scope::Admin;

    async fn answer(&self, cx: &mut Context) -> Result<Paged<ApiKey>> {
        Ok(self.0.of(cx.read().await?.keys().await?))
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
pub struct CreateKey {
    #[schemars(pattern(KEY_NAME_PATTERN))]
    pub name: String,
    /// `read` unless given; `write` can also ask for rescans, and `admin` can also manage keys.
    #[arg(long)]
    pub scope: Option<Scope>,
    /// See only the repositories that match, such as `github.com/acme/shop-*`.
    #[serde(default)]
    #[schemars(inner(pattern(REPO_GLOB_PATTERN)))]
    #[arg(long, value_name = "PATTERN", num_args = 1..)]
    pub repo: Vec<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct NewKey {
    pub name: String,
    pub key: String,
}

impl Question for CreateKey {
    type Answer = NewKey;
    const SCOPE: Scope = Scope::Admin;

    async fn answer(&self, cx: &mut Context) -> Result<NewKey> {
        let (name, scope) = (&self.name, self.scope.unwrap_or(Scope::Read));
        let fits = |pattern, text| Regex::new(pattern).expect("a valid pattern").is_match(text);
        let refuse = |code: ErrorCode, cause: &str| Err(code.because(cause).into());
        if !fits(KEY_NAME_PATTERN, name) {
            let cause = "a key's name is up to 64 letters, digits, spaces and `._@-`, and starts with a letter or a digit";
            return refuse(ErrorCode::BadRequest, cause);
        }
        if scope == Scope::Admin && !self.repo.is_empty() {
            let cause = "an `admin` key can make keys that see everything, so it cannot be limited; use `read` or `write`";
            return refuse(ErrorCode::Forbidden, cause);
        }
        if let Some(glob) = self.repo.iter().find(|glob| !fits(REPO_GLOB_PATTERN, glob)) {
            let remedy = "write one with its host, like `github.com/acme/shop-*`";
            return refuse(
                ErrorCode::BadRequest,
                &format!("`{glob}` is no pattern of repositories; {remedy}"),
            );
        }
        let key = format!("{KEY_PREFIX}{}", usedby_forge::random_secret().expose());
        let mut tx = cx.store().write().await?;
        if !tx.add_key(name, &hash(&key), scope, &self.repo, Timestamp::now()).await? {
            let remedy = "choose another name, or revoke it first";
            return refuse(ErrorCode::Conflict, &format!("there is a key called `{name}` already; {remedy}"));
        }
        tx.commit().await?;
        Ok(NewKey { name: name.clone(), key })
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
pub struct RevokeKey {
    pub name: String,
}

impl Question for RevokeKey {
    type Answer = ApiKey;
    const SCOPE: Scope = Scope::Admin;

    async fn answer(&self, cx: &mut Context) -> Result<ApiKey> {
        let mut tx = cx.store().write().await?;
        let unknown = || format!("no key is called `{}`; see `usedby keys list`, or /api/v1/keys", self.name);
        let key = tx.delete_key(&self.name).await?.ok_or_else(|| ErrorCode::NotFound.because(unknown()))?;
        tx.commit().await?;
        Ok(key)
    }
}
