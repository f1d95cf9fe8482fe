//! Requests with the right credentials: a token, the App's own signature, or an installation's token.

use std::sync::Arc;
use std::time::Duration;

use octocrab::{AuthState, Octocrab};
use reqwest::Method;
use serde::de::DeserializeOwned;
use url::Url;
use usedby_model::{ForgeKind, Secret, Timestamp};

use super::installation::Tokens;
use super::message::{Answer, Login, Request};
use super::octo;
use super::paging::PageCache;
use super::transport::Transport;
use crate::{App, Credential, Error, ForgeConfig, RateBudget};

/// What GitHub asks for between two writes.
const WRITE_SPACING: Duration = Duration::from_secs(1);

/// Whom a request is made as.
#[derive(Clone, Copy)]
pub enum Actor<'a> {
    App,
    /// Whoever may act on this owner, or on the repository at this path.
    For(&'a str),
}

pub struct Api {
    pub config: ForgeConfig,
    pub budget: Arc<dyn RateBudget>,
    pub tokens: Tokens,
    pub pages: PageCache,
    pub transport: Arc<Transport>,
    write_turn: tokio::sync::Mutex<()>,
}

impl Api {
    pub fn new(config: ForgeConfig, budget: Arc<dyn RateBudget>) -> Result<Self, Error> {
        let transport = Arc::new(Transport::new(&config, Arc::clone(&budget))?);
        transport.credentials(config.token.as_ref().map(Credential::current).as_ref())?;
        config.app.as_ref().map(App::check_key).transpose()?;
        let (tokens, pages, write_turn) = Default::default();
        Ok(Self { config, budget, tokens, pages, transport, write_turn })
    }

    /// A route of the API. A slash inside a segment is encoded, as GitLab wants for a subgroup.
    pub fn url(&self, route: &[impl AsRef<str>]) -> Url {
        let mut url = self.config.api_url.clone();
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.pop_if_empty().extend(route);
        }
        url
    }

    pub async fn read<T: DeserializeOwned>(
        &self,
        actor: Actor<'_>,
        route: &[impl AsRef<str>],
    ) -> Result<Option<T>, Error> {
        self.send(actor, &Request::get(self.url(route))).await?.map(|answer| answer.decode()).transpose()
    }

    /// A successful answer, or `None` when the forge says that there is no such thing.
    pub async fn send(&self, actor: Actor<'_>, request: &Request) -> Result<Option<Answer>, Error> {
        let Actor::For(path) = actor else { return octo::send(&self.as_app()?, request).await };
        let token = self.token(path).await?;
        if request.method != Method::GET && self.config.kind == ForgeKind::Github {
            self.wait_for_write_turn().await;
        }
        let outcome = self.send_with(token.clone(), request).await;
        // A 401 did nothing, so any request may follow it once more, if there is something new to show.
        if let (Err(Error::Unauthorized { .. } | Error::AppRefused { .. }), Some(refused)) =
            (&outcome, &token)
        {
            self.tokens.forget(path, refused).await;
            let renewed = self.token(path).await?;
            if renewed != token {
                return self.send_with(renewed, request).await;
            }
        }
        outcome
    }

    async fn send_with(&self, token: Option<Secret>, request: &Request) -> Result<Option<Answer>, Error> {
        // GitHub's search has a small limit of its own.
        let is_search = request.url.path().ends_with("/search/issues");
        let budget = format!("{}{}", self.config.host, if is_search { "/search" } else { "" });
        if self.config.kind == ForgeKind::Gitlab {
            return self.transport.send(request, &Login { token, budget }).await;
        }
        self.transport.credentials(token.as_ref())?;
        let auth =
            token.map_or(AuthState::None, |token| AuthState::AccessToken { token: token.expose().into() });
        octo::send(&octo::client(&self.transport, auth, budget), request).await
    }

    /// The App has a limit of its own, so a spent quota does not keep git from getting a token.
    pub fn as_app(&self) -> Result<Octocrab, Error> {
        let auth =
            self.config.app.as_ref().map(App::auth).transpose()?.map_or(AuthState::None, AuthState::App);
        Ok(octo::client(&self.transport, auth, format!("{}/app", self.config.host)))
    }

    /// The token for an owner, or for the repository at a path.
    pub async fn token(&self, path: &str) -> Result<Option<Secret>, Error> {
        match &self.config.app {
            Some(_) => self.installation_token(path).await.map(Some),
            None => Ok(self.config.token.as_ref().map(Credential::current)),
        }
    }

    async fn wait_for_write_turn(&self) {
        let (_turn, writes) = (self.write_turn.lock().await, format!("{}/writes", self.config.host));
        self.budget.wait(&writes).await;
        self.budget.pause(&writes, Timestamp::now().plus(WRITE_SPACING)).await;
    }
}
