//! One request, with its redirects, retries and rate limit.

use std::sync::Arc;
use std::time::Duration;

use reqwest::header::{ACCEPT, AUTHORIZATION, HeaderMap, HeaderName, HeaderValue, IF_NONE_MATCH};
use reqwest::{Method, StatusCode, redirect};
use serde_json::Value;
use url::Url;
use usedby_model::{Backoff, ForgeKind, Secret, Timestamp};

use super::message::{Answer, Login, Request, shown, unexpected};
use super::throttle;
use crate::{Error, ForgeConfig, RateBudget, header};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const REQUEST_TIMEOUT: Duration = Duration::from_secs(60);
const MAX_RETRIES: u32 = 3;
const BACKOFF: Backoff = Backoff { first: Duration::from_millis(250), longest: Duration::from_secs(60) };
/// A longer wait is an error instead, so that the caller can say why nothing is happening.
const MAX_WAIT: Duration = Duration::from_secs(300);
const MAX_REDIRECTS: usize = 5;
const MAX_ANSWER_BYTES: usize = 32 << 20;

pub struct Transport {
    pub config: ForgeConfig,
    pub http: reqwest::Client,
    budget: Arc<dyn RateBudget>,
}

/// One try at a request.
#[derive(Clone, Copy)]
struct Attempt<'a> {
    request: &'a Request,
    login: &'a Login,
    /// How many have failed before it.
    retries: u32,
}

/// A failed try, and how long to wait if another could succeed.
struct Failure {
    error: Error,
    retry_in: Option<Duration>,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { error, retry_in: None }
    }
}

impl Failure {
    /// For a try that may have taken effect.
    fn in_doubt(request: &Request, error: Error, delay: Duration) -> Self {
        if request.is_repeatable {
            return Self { error, retry_in: Some(delay) };
        }
        Error::Uncertain { cause: error.cause_and_remedy().0 }.into()
    }
}

impl Transport {
    pub fn new(config: &ForgeConfig, budget: Arc<dyn RateBudget>) -> Result<Self, Error> {
        let setup = |cause| Error::Setup { host: config.host.clone(), cause };
        if !matches!(config.api_url.scheme(), "http" | "https") {
            return Err(setup("api_url must start with https:// or http://".into()));
        }
        let http = reqwest::Client::builder()
            .user_agent(concat!("usedby/", env!("CARGO_PKG_VERSION")))
            .default_headers(protocol_headers(config.kind))
            // reqwest would carry PRIVATE-TOKEN along to another host.
            .redirect(redirect::Policy::none())
            .connect_timeout(CONNECT_TIMEOUT)
            .timeout(REQUEST_TIMEOUT)
            .build()
            .map_err(|error| setup(root_cause(error)))?;
        Ok(Self { config: config.clone(), http, budget })
    }

    /// A successful answer, or `None` when the forge says that there is no such thing.
    pub async fn send(&self, request: &Request, login: &Login) -> Result<Option<Answer>, Error> {
        let mut retries = 0;
        loop {
            match self.attempt(Attempt { request, login, retries }).await {
                Ok(answer) => return Ok(answer),
                Err(Failure { error, retry_in: Some(delay) })
                    if retries < MAX_RETRIES && delay <= MAX_WAIT =>
                {
                    tracing::warn!(%error, ?delay, "trying a forge request again");
                    tokio::time::sleep(delay).await;
                    retries += 1;
                }
                Err(failure) => return Err(failure.error),
            }
        }
    }

    async fn attempt(&self, attempt: Attempt<'_>) -> Result<Option<Answer>, Failure> {
        let (request, mut target) = (attempt.request, attempt.request.url.clone());
        for _ in 0..=MAX_REDIRECTS {
            let answer = self.exchange(attempt, target).await?;
            // A 303 follows a request that has been carried out.
            let has_moved = answer.status.is_redirection()
                && (request.is_repeatable || answer.status != StatusCode::SEE_OTHER);
            let Some(location) = header(&answer.headers, "location").filter(|_| has_moved) else {
                return self.judge(attempt, answer).await;
            };
            target =
                answer.url.join(location).map_err(|_| unexpected(&request.url, "it redirects to no URL"))?;
        }
        Err(unexpected(&request.url, "it redirects without end").into())
    }

    /// The only place that sends the token.
    async fn exchange(&self, attempt: Attempt<'_>, url: Url) -> Result<Answer, Failure> {
        let Attempt { request, login, retries } = attempt;
        if url.origin() != self.config.api_url.origin() {
            let target = login.quote(&url.origin().ascii_serialization());
            return Err(Error::ForeignOrigin { url: shown(&self.config.api_url), target }.into());
        }
        tokio::time::timeout(MAX_WAIT, self.budget.wait(&login.budget))
            .await
            .map_err(|_| Error::RateLimited { host: self.config.host.clone(), until: None })?;

        let unreachable = |error: reqwest::Error| {
            let was_never_sent = error.is_connect();
            let (url, cause) = (shown(&url), login.quote(&root_cause(error)));
            if cause.contains("peer certificate") {
                return Error::Untrusted { url, cause }.into();
            }
            let error = Error::Unreachable { url, cause };
            if was_never_sent {
                return Failure { error, retry_in: Some(BACKOFF.spread(retries)) };
            }
            Failure::in_doubt(request, error, BACKOFF.spread(retries))
        };
        let mut outgoing = self
            .http
            .request(request.method.clone(), url.clone())
            .headers(self.credentials(login.token.as_ref())?);
        if let Some(etag) = &request.etag {
            outgoing = outgoing.header(IF_NONE_MATCH, etag);
        }
        if request.wants_plain_json {
            outgoing = outgoing.header(ACCEPT, "application/json");
        }
        outgoing = match &request.body {
            Some(body) => outgoing.json(body),
            // Some front ends refuse a write that states no length.
            None if request.method != Method::GET => outgoing.header("content-length", 0),
            None => outgoing,
        };
        let mut response = outgoing.send().await.map_err(unreachable)?;
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(unreachable)? {
            body.extend_from_slice(&chunk);
            if body.len() > MAX_ANSWER_BYTES {
                return Err(unexpected(&url, "it is too large").into());
            }
        }
        Ok(Answer { url, status: response.status(), headers: response.headers().clone(), body: body.into() })
    }

    async fn judge(&self, attempt: Attempt<'_>, answer: Answer) -> Result<Option<Answer>, Failure> {
        let Attempt { request, login, retries } = attempt;
        let (host, now) = (self.config.host.clone(), Timestamp::now());
        let (status, headers) = (answer.status, &answer.headers);
        if let Some(remaining) = throttle::remaining(headers).filter(|_| login.budget == host) {
            self.budget.observe(&host, remaining).await;
        }
        if status.is_success() || answer.is_unchanged() && request.etag.is_some() {
            if let Some(delay) = throttle::until_refill(headers, now) {
                self.budget.pause(&login.budget, now.plus(delay)).await;
            }
            if header(headers, "x-github-sso").is_some_and(|sso| sso.starts_with("partial-results")) {
                return Err(self
                    .forbidden(request, &answer, "single sign-on hides some results".into())
                    .into());
            }
            return Ok(Some(answer));
        }

        let json: Value = serde_json::from_slice(&answer.body).unwrap_or_default();
        let explanation = ["message", "error_description", "error"].iter().find_map(|key| match &json[key] {
            Value::Null => None,
            Value::String(text) => Some(text.clone()),
            by_field => Some(by_field.to_string()),
        });
        let message =
            login.quote(explanation.as_deref().or(status.canonical_reason()).unwrap_or("no reason given"));
        if throttle::is_throttled(status, headers, &message) {
            let delay = throttle::pause(headers, retries, now);
            let until = now.plus(delay);
            self.budget.pause(&login.budget, until).await;
            return Err(Failure {
                error: Error::RateLimited { host, until: Some(until) },
                retry_in: Some(delay),
            });
        }
        let url = shown(&answer.url);
        let error = match status.as_u16() {
            // A proxy's 404, or GitLab's for an unknown route, has no `message` and proves nothing.
            404 | 410 if json["message"].is_string() => return Ok(None),
            404 => Error::UnknownRoute { url },
            401 if self.config.app.is_some() => Error::AppRefused { host, message },
            401 => Error::Unauthorized { host, message },
            403 => self.forbidden(request, &answer, message),
            status @ (400 | 409 | 422) => Error::Refused { url, status, message },
            status @ (408 | 500..) => {
                let delay = throttle::retry_after(headers, now).unwrap_or_else(|| BACKOFF.spread(retries));
                return Err(Failure::in_doubt(request, Error::Unavailable { url, status, message }, delay));
            }
            status => unexpected(&answer.url, &format!("status {status} ({message})")),
        };
        Err(error.into())
    }

    fn forbidden(&self, request: &Request, answer: &Answer, message: String) -> Error {
        let remedy = match (self.config.kind, request.method == Method::GET) {
            _ if answer.headers.contains_key("x-github-sso") => "authorise the token for single sign-on",
            _ if self.config.app.is_some() => {
                "`usedby doctor` says which permission the App or its installation lacks"
            }
            (ForgeKind::Github, true) => {
                "give the token read access to the repositories' metadata and contents"
            }
            (ForgeKind::Github, false) => "give the token write access to that",
            (ForgeKind::Gitlab, true) => "give the token the read_api and read_repository scopes",
            (ForgeKind::Gitlab, false) => "use a token with the api scope, and a role that may do that",
        };
        Error::Forbidden { url: shown(&answer.url), message, remedy }
    }

    pub fn credentials(&self, token: Option<&Secret>) -> Result<HeaderMap, Error> {
        let Some(token) = token else { return Ok(HeaderMap::new()) };
        let (name, text) = match self.config.kind == ForgeKind::Github || self.config.has_oauth_token {
            true => (AUTHORIZATION, format!("Bearer {}", token.expose())),
            false => (HeaderName::from_static("private-token"), token.expose().to_owned()),
        };
        let mut value = HeaderValue::from_str(&text)
            .ok()
            .filter(|_| !token.expose().trim().is_empty())
            .ok_or_else(|| Error::UnusableToken { host: self.config.host.clone() })?;
        value.set_sensitive(true);
        Ok(HeaderMap::from_iter([(name, value)]))
    }
}

fn root_cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    let mut cause: &dyn std::error::Error = &error;
    while let Some(source) = cause.source() {
        cause = source;
    }
    cause.to_string()
}

fn protocol_headers(kind: ForgeKind) -> HeaderMap {
    let mut headers = HeaderMap::new();
    if kind == ForgeKind::Github {
        headers.insert(ACCEPT, HeaderValue::from_static("application/vnd.github+json"));
        headers.insert("x-github-api-version", HeaderValue::from_static("2022-11-28"));
    }
    headers
}
