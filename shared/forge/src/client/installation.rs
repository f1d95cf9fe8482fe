//! A GitHub App's installations, and their short-lived tokens.

use std::collections::{BTreeMap, HashMap};
use std::pin::Pin;
use std::sync::Arc;

use jiff::SignedDuration;
use octocrab::Octocrab;
use parking_lot::Mutex;
use secrecy::ExposeSecret;
use serde::Deserialize;
use usedby_model::Secret;

use super::api::{Actor, Api};
use super::octo;
use crate::{Error, excerpt};

/// Enough for a slow fetch that starts with the token.
const RENEW_AHEAD: SignedDuration = SignedDuration::from_mins(10);

#[derive(Deserialize)]
pub struct Installation {
    id: u64,
    account: Option<Account>,
    repository_selection: Option<String>,
    suspended_at: Option<serde_json::Value>,
    #[serde(default)]
    updated_at: serde_json::Value,
    #[serde(default)]
    pub permissions: BTreeMap<String, String>,
}

#[derive(Deserialize)]
struct Account {
    /// An enterprise has none.
    login: Option<String>,
}

impl Installation {
    pub fn owner(&self) -> Option<&str> {
        self.account.as_ref()?.login.as_deref()
    }

    pub fn has_all_repositories(&self) -> bool {
        self.repository_selection.as_deref() != Some("selected")
    }

    /// Changes when a token that was issued earlier may no longer cover what the installation does.
    fn revision(&self) -> String {
        format!("{} {}", self.id, self.updated_at)
    }
}

struct Token {
    secret: Secret,
    /// Acts as the installation, and knows when the token ends.
    issuer: Octocrab,
    revision: String,
}

/// Held while a token is fetched, so that scans which start together share one.
type Slot = Arc<tokio::sync::Mutex<Option<Token>>>;

#[derive(Default)]
pub struct Tokens(Mutex<HashMap<String, Slot>>);

impl Tokens {
    fn slot(&self, path: &str) -> Slot {
        Arc::clone(self.0.lock().entry(owner_in(path).to_lowercase()).or_default())
    }

    /// Keeps a newer token that someone else has fetched meanwhile.
    pub async fn forget(&self, path: &str, refused: &Secret) {
        self.slot(path).lock().await.take_if(|token| token.secret == *refused);
    }
}

fn owner_in(path: &str) -> &str {
    path.split_once('/').map_or(path, |(owner, _)| owner)
}

impl Api {
    pub async fn installations(&self) -> Result<Vec<Installation>, Error> {
        let url = self.url(&["app", "installations"]);
        Ok(self.all_pages(Actor::App, url).await?.unwrap_or_default())
    }

    /// The owner's installation, if it is in working order.
    pub async fn installation(&self, owner: &str) -> Result<Installation, Error> {
        let is_theirs = |one: &Installation| one.owner().is_some_and(|name| name.eq_ignore_ascii_case(owner));
        let found = self.installations().await?.into_iter().find(is_theirs);
        let (host, owner) = (self.config.host.clone(), excerpt(owner));
        match found {
            None => Err(Error::NotInstalled { host, owner }),
            Some(found) if found.suspended_at.is_some() => Err(Error::Suspended { host, owner }),
            Some(found) => Ok(found),
        }
    }

    /// Checks the installation, and leaves a token that covers all it has now.
    pub async fn refresh_installation(&self, owner: &str) -> Result<(), Error> {
        let (installation, slot) = (self.installation(owner).await?, self.tokens.slot(owner));
        let mut token = slot.lock().await;
        if token.as_ref().is_none_or(|token| token.revision != installation.revision()) {
            *token = Some(self.issue_token(owner, &installation).await?);
        }
        Ok(())
    }

    /// Boxed, because fetching a token is itself a request.
    pub fn installation_token<'a>(
        &'a self,
        path: &'a str,
    ) -> Pin<Box<dyn Future<Output = Result<Secret, Error>> + Send + 'a>> {
        Box::pin(async move {
            let (owner, slot) = (owner_in(path), self.tokens.slot(path));
            let mut cached = slot.lock().await;
            // Where renewing fails, looking the installation up again tells why, or finds its successor.
            if let Some(token) = cached.as_mut()
                && let Ok(secret) = current_token(&token.issuer).await
            {
                token.secret = secret.clone();
                return Ok(secret);
            }
            let token = self.issue_token(owner, &self.installation(owner).await?).await?;
            Ok(cached.insert(token).secret.clone())
        })
    }

    async fn issue_token(&self, owner: &str, installation: &Installation) -> Result<Token, Error> {
        let explain = |error| match error {
            octocrab::Error::GitHub { .. } => {
                Error::NotInstalled { host: self.config.host.clone(), owner: excerpt(owner) }
            }
            other => octo::explain(&self.url(&["app", "installations"]), other),
        };
        let issuer = self.as_app()?.installation(installation.id.into()).map_err(explain)?;
        Ok(Token {
            secret: current_token(&issuer).await.map_err(explain)?,
            issuer,
            revision: installation.revision(),
        })
    }
}

async fn current_token(issuer: &Octocrab) -> octocrab::Result<Secret> {
    Ok(Secret::new(issuer.installation_token_with_buffer(RENEW_AHEAD).await?.expose_secret()))
}
