//! Checking keys, and making sessions and sign-in links.

use std::time::Duration;

pub(crate) use usedby_app::hash;
use usedby_forge::random_secret;
use usedby_model::{Scope, Secret, Timestamp};
use usedby_store::{ApiKey, Session, Store, Tx, Viewer};

const LINK_LIFE: Duration = Duration::from_hours(1);
pub(crate) const SESSION_LIFE: Duration = Duration::from_hours(12);
const USE_PRECISION: Duration = Duration::from_hours(1);
const SIGNED_IN_NOTE: &str = "first sign-in";

/// Who is asking.
#[derive(Debug, Clone)]
pub(crate) struct Caller {
    pub name: String,
    pub scope: Scope,
    /// What their requests are counted under. A forge's login can pass to someone else, so that is its id.
    pub identity: String,
    /// Absent when they see everything.
    pub viewer: Option<Viewer>,
}

impl Caller {
    pub fn of_key(ApiKey { name, scope, repos, .. }: ApiKey) -> Self {
        Self {
            viewer: (!repos.is_empty()).then(|| Viewer::Key(name.clone())),
            identity: name.clone(),
            name,
            scope,
        }
    }
}

pub(crate) async fn check_key(store: &Store, secret: &str) -> usedby_store::Result<Option<ApiKey>> {
    let (key, now) = (store.read().await?.key_with(&hash(secret.trim())).await?, Timestamp::now());
    if let Some(key) =
        key.as_ref().filter(|key| key.last_used_at.is_none_or(|used| now.since(used) > USE_PRECISION))
    {
        // A question must not wait for the writer, which a long import may hold.
        let (store, name) = (store.clone(), key.name.clone());
        tokio::spawn(async move { store.change(async |tx| tx.mark_key_used(&name, now).await).await });
    }
    Ok(key)
}

pub async fn create_link(store: &Store, base: &str) -> usedby_store::Result<String> {
    let expires_at = Timestamp::now().plus(LINK_LIFE);
    let session = Session { who: "operator".into(), scope: Scope::Write, api_key: None, expires_at };
    let (token, mut tx) = (random_secret(), store.write().await?);
    tx.add_session(&hash(token.expose()), true, &session).await?;
    tx.commit().await?;
    Ok(format!("{}/auth/link?token={}", base.trim_end_matches('/'), token.expose()))
}

pub(crate) async fn first_link(store: &Store, base: &str) -> usedby_store::Result<Option<String>> {
    if store.read().await?.served_at().await?.as_deref() != Some(base) {
        store.change(async |tx| tx.set_served_at(base).await).await?;
    }
    let first: Option<Timestamp> = store.read().await?.note(SIGNED_IN_NOTE).await?;
    if first.is_some() { Ok(None) } else { create_link(store, base).await.map(Some) }
}

/// Gives the cookie's value.
pub(crate) async fn open_session(
    tx: &mut Tx,
    who: String,
    scope: Scope,
    api_key: Option<String>,
) -> usedby_store::Result<Secret> {
    let (token, now) = (random_secret(), Timestamp::now());
    tx.add_session(
        &hash(token.expose()),
        false,
        &Session { who, scope, api_key, expires_at: now.plus(SESSION_LIFE) },
    )
    .await?;
    if tx.note::<Timestamp>(SIGNED_IN_NOTE).await?.is_none() {
        tx.set_note(SIGNED_IN_NOTE, &now).await?;
    }
    Ok(token)
}
