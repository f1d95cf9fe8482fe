//! The forges' REST APIs.

mod api;
mod examine;
mod github;
mod gitlab;
mod hooks;
mod installation;
mod listed;
mod manifest;
mod message;
mod octo;
mod open_requests;
mod paging;
mod pipeline;
mod pull_request;
mod sign_in;
mod status;
mod throttle;
mod transport;
mod visitor;

use std::sync::Arc;

use reqwest::Method;
use serde::de::DeserializeOwned;
use serde_json::Value;
use usedby_model::{ForgeKind, Secret, Timestamp};

use crate::{Error, ForgeConfig, ForgeRepo, RateBudget, excerpt};
use api::{Actor, Api};
pub use hooks::{HookChange, HookOwner};
pub use listed::{Listed, Unreadable};
pub use manifest::CreatedApp;
use message::Request;
pub use open_requests::{OpenRequest, RepoKey};
pub use pull_request::PullRequest;
pub use sign_in::SignIn;
pub use status::{Outcome, Placement, Status};
pub use visitor::Visitor;

#[derive(Clone)]
pub struct Client {
    api: Arc<Api>,
}

impl Client {
    pub fn new(config: ForgeConfig, budget: Arc<dyn RateBudget>) -> Result<Self, Error> {
        Ok(Self { api: Arc::new(Api::new(config, budget)?) })
    }

    /// Its open connections. They hold no credentials, and follow no redirect.
    pub fn http(&self) -> &reqwest::Client {
        &self.api.transport.http
    }

    pub fn config(&self) -> &ForgeConfig {
        &self.api.config
    }

    /// Those of [`Self::survey`] that can be read.
    pub async fn list(&self, owner: &str) -> Result<Vec<ForgeRepo>, Error> {
        Ok(self.survey(owner).await?.repos)
    }

    /// Every repository of an organisation, user or group. A failure on any page fails it all.
    ///
    /// Both forges page by offset, so a deletion between two pages can hide another repository. Ask
    /// [`Self::find`] before concluding that one is gone.
    pub async fn survey(&self, owner: &str) -> Result<Listed, Error> {
        let owner = owner.trim_matches('/');
        let listing = match self.config().kind {
            _ if matches!(owner, "" | "." | "..") => None,
            ForgeKind::Github => github::list(&self.api, owner).await?,
            ForgeKind::Gitlab => gitlab::list(&self.api, owner).await?,
        };
        listing.ok_or_else(|| Error::UnknownOwner { host: self.config().host.clone(), owner: excerpt(owner) })
    }

    /// The repository with this id, which was last seen at `path`. `None` only when the forge itself says that
    /// these credentials have no such repository. On GitHub it may yet be in another owner's listing.
    pub async fn find(&self, id: i64, path: &str) -> Result<Option<ForgeRepo>, Error> {
        match self.config().kind {
            ForgeKind::Github => github::find(&self.api, id, path).await,
            ForgeKind::Gitlab => gitlab::find(&self.api, id).await,
        }
    }

    /// False for an App that is installed on selected repositories. One that it stops seeing may still exist.
    pub async fn sees_all_of(&self, owner: &str) -> Result<bool, Error> {
        Ok(self.config().app.is_none() || self.api.installation(owner).await?.has_all_repositories())
    }

    /// Any request, with the credentials for `path`: a repository's, or its owner's name. `None` when the forge
    /// says that there is no such thing; an empty answer reads as JSON's null.
    ///
    /// A POST or PATCH is repeated only when it certainly had no effect, and otherwise fails with
    /// [`Error::Uncertain`]. Writes to GitHub are sent a second apart.
    async fn request<T: DeserializeOwned>(
        &self,
        path: &str,
        method: Method,
        route: &[impl AsRef<str>],
        body: Option<Value>,
    ) -> Result<Option<T>, Error> {
        let request = Request::new(method, self.api.url(route), body);
        self.api.send(Actor::For(path), &request).await?.map(|answer| answer.decode()).transpose()
    }

    /// The user name and password for git over HTTPS to the repository at `path`. It waits while git is throttled.
    pub async fn git_credentials(&self, path: &str) -> Result<Option<(&'static str, Secret)>, Error> {
        let user = match self.config().kind {
            ForgeKind::Github => "x-access-token",
            ForgeKind::Gitlab => "oauth2",
        };
        self.api.budget.wait(&self.git_budget()).await;
        Ok(self.api.token(path).await?.map(|token| (user, token)))
    }

    /// Makes the next call for credentials fetch a new token, where there is one to fetch.
    pub async fn git_refused(&self, path: &str, token: &Secret) {
        self.api.tokens.forget(path, token).await;
    }

    /// Holds back all git traffic to this forge. Git does not pass on for how long it was asked to.
    pub async fn git_throttled(&self) {
        self.api.budget.pause(&self.git_budget(), Timestamp::now().plus(throttle::UNSTATED_PAUSE)).await;
    }

    fn git_budget(&self) -> String {
        format!("{}/git", self.config().host)
    }
}
