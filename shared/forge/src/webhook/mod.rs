//! From a webhook request to what it asks for. Nothing is parsed before it is verified.

mod github;
mod gitlab;
mod push;
mod verify;

use std::borrow::Cow;

use base64::prelude::{BASE64_STANDARD, Engine};
use reqwest::header::HeaderMap;
use serde::de::{DeserializeOwned, IgnoredAny};
use url::Url;
use usedby_model::{ForgeKind, RequestId, Secret, Timestamp};

use crate::config::is_github_cloud;
use crate::{ForgeConfig, ForgeRepo, excerpt, header};

/// Neither forge sends more.
pub const MAX_BODY_BYTES: usize = 25 * 1024 * 1024;

const MAX_DELIVERY_ID_BYTES: usize = 200;
pub(crate) const SIGNING_TOKEN_PREFIX: &str = "whsec_";

/// A signing token in the only form that GitLab takes.
pub fn random_signing_token() -> Secret {
    Secret::new(format!(
        "{SIGNING_TOKEN_PREFIX}{}",
        BASE64_STANDARD.encode(crate::credential::random_bytes())
    ))
}

#[derive(Debug, Clone)]
pub struct Delivery<'a> {
    pub forge: &'a ForgeConfig,
    /// The same when the forge sends this delivery again. GitLab before 17.4 gives none.
    pub id: Option<String>,
    pub event: Event,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Event {
    /// It was created, or its head, tags or set of branches changed. It may be outside the configured owners.
    Rescan(ForgeRepo),
    /// A pull or merge request was opened, queued or closed, or has new commits or a new target.
    Review(ForgeRepo, RequestId),
    /// Someone asked for the checks of this commit again.
    Rerun(ForgeRepo, String),
    /// A request may have a new pipeline, which lacks its status.
    Pipeline(ForgeRepo, PipelineRun),
    /// The owners' repositories should be listed again.
    RepositoriesChanged,
    /// Genuine, and of no consequence for the given reason.
    Ignored(String),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PipelineRun {
    pub id: i64,
    pub commit: String,
    /// A branch's pipeline names none.
    pub request: Option<i64>,
}

impl Event {
    pub fn repo(&self) -> Option<&ForgeRepo> {
        match self {
            Self::Rescan(repo) | Self::Review(repo, _) | Self::Rerun(repo, _) | Self::Pipeline(repo, _) => {
                Some(repo)
            }
            Self::RepositoriesChanged | Self::Ignored(_) => None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Rejection {
    #[error("no forge of this kind has a webhook secret; add one under `forges`, in `webhook_secrets`")]
    NotConfigured,
    #[error("the delivery cannot be verified: {0}")]
    Unverified(String),
    #[error("the delivery is malformed: {0}")]
    Malformed(String),
}

/// Refuses what the headers alone give away, so that its body need not be read.
pub fn screen(
    forges: &[ForgeConfig],
    kind: ForgeKind,
    headers: &HeaderMap,
    now: Timestamp,
) -> Result<(), Rejection> {
    let candidates = possible_senders(forges, kind, headers)?;
    match kind {
        ForgeKind::Github => verify::github_signature(headers).map(drop),
        ForgeKind::Gitlab if verify::is_signed_by_gitlab(headers, now) => Ok(()),
        ForgeKind::Gitlab => verify::gitlab(candidates, headers, &[], now).map(drop),
    }
}

/// Verifies a request to the webhook route for `kind`, then reads it. `body` is the bytes as received.
pub fn receive<'a>(
    forges: &'a [ForgeConfig],
    kind: ForgeKind,
    headers: &HeaderMap,
    body: &[u8],
    now: Timestamp,
) -> Result<Delivery<'a>, Rejection> {
    let candidates = possible_senders(forges, kind, headers)?;
    let senders = match kind {
        ForgeKind::Github => verify::github(candidates, headers, body)?,
        ForgeKind::Gitlab => verify::gitlab(candidates, headers, body, now)?,
    };
    let json = json_of(body)?;
    let event = match kind {
        ForgeKind::Github => github::event(headers, &json)?,
        ForgeKind::Gitlab => gitlab::event(&json)?,
    };
    // Entries that share a secret differ in their owners, or in that only github.com names no host.
    let forge = senders
        .into_iter()
        .min_by_key(|forge| {
            let is_foreign = event.repo().is_some_and(|repo| forge.owner_of(&repo.path).is_none());
            (is_foreign, !is_github_cloud(&forge.host))
        })
        .ok_or(Rejection::NotConfigured)?;
    Ok(Delivery { forge, id: delivery_id(kind, headers), event })
}

/// The forges that the request's host header names. A proxy can make that name unknown; then any could be it.
fn possible_senders<'a>(
    forges: &'a [ForgeConfig],
    kind: ForgeKind,
    headers: &HeaderMap,
) -> Result<Vec<&'a ForgeConfig>, Rejection> {
    let host = match kind {
        ForgeKind::Github => header(headers, "x-github-enterprise-host").map(str::to_lowercase),
        ForgeKind::Gitlab => header(headers, "x-gitlab-instance")
            .and_then(|instance| Url::parse(instance).ok()?.host_str().map(str::to_owned)),
    };
    let (named, others): (Vec<_>, Vec<_>) =
        forges.iter().filter(|forge| forge.kind == kind).partition(|forge| {
            host.as_deref().is_some_and(|host| {
                forge.host.eq_ignore_ascii_case(host) || forge.web_url.host_str() == Some(host)
            })
        });
    let candidates = if named.is_empty() { others } else { named };
    let has_secret = candidates.iter().any(|forge| !forge.current_webhook_secrets().is_empty());
    has_secret.then_some(candidates).ok_or(Rejection::NotConfigured)
}

fn delivery_id(kind: ForgeKind, headers: &HeaderMap) -> Option<String> {
    let id = match kind {
        ForgeKind::Github => header(headers, "x-github-delivery"),
        // X-Gitlab-Event-UUID will not do: different events share it.
        ForgeKind::Gitlab => header(headers, "webhook-id").or_else(|| header(headers, "idempotency-key")),
    };
    id.filter(|id| id.len() <= MAX_DELIVERY_ID_BYTES).map(str::to_owned)
}

/// The body's JSON object, out of its form encoding if it has one. The content type is not signed, so the bytes decide.
fn json_of(body: &[u8]) -> Result<Cow<'_, str>, Rejection> {
    let is_object = |bytes: &[u8]| bytes.trim_ascii_start().starts_with(b"{");
    // A commit message in another encoding is no reason to lose a push.
    let json = if is_object(body) {
        Some(str::from_utf8(body).map_or_else(|_| String::from_utf8_lossy(body), Cow::Borrowed))
    } else {
        url::form_urlencoded::parse(body).find(|(name, _)| name == "payload").map(|(_, json)| json)
    };
    let json = json.filter(|json| is_object(json.as_bytes())).ok_or_else(|| {
        Rejection::Malformed(
            "the body is no JSON object; set the hook's content type to application/json".into(),
        )
    })?;
    parse::<IgnoredAny>(&json)?;
    Ok(json)
}

fn parse<T: DeserializeOwned>(json: &str) -> Result<T, Rejection> {
    serde_json::from_str(json).map_err(|error| malformed(&error.to_string()))
}

fn malformed(cause: &str) -> Rejection {
    Rejection::Malformed(format!(
        "{}; send the forge's own body, unchanged and with no template",
        excerpt(cause)
    ))
}

fn irrelevant(event: &str) -> Event {
    Event::Ignored(format!("`{}` events do not change the graph", excerpt(event)))
}
