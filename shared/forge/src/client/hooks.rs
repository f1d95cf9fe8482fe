//! GitLab's project, group and system hooks.

use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};
use usedby_model::Secret;

use super::Client;
use super::api::Actor;
use super::message::Request;
use crate::webhook::SIGNING_TOKEN_PREFIX;
use crate::{Error, ForgeRepo};

#[derive(Debug, Clone, derive_more::Display)]
pub enum HookOwner {
    #[display("the system hook")]
    System,
    #[display("the hook of the group {_0}")]
    Group(String),
    #[display("the hook of {path}")]
    Project { id: String, path: String },
}

impl HookOwner {
    pub fn project(repo: &ForgeRepo) -> Self {
        Self::Project { id: repo.id.to_string(), path: repo.path.clone() }
    }

    pub(super) fn route<'a>(&'a self, rest: &[&'a str]) -> Vec<&'a str> {
        let start: &[&str] = match self {
            Self::System => &["hooks"],
            Self::Group(group) => &["groups", group, "hooks"],
            Self::Project { id, .. } => &["projects", id, "hooks"],
        };
        [start, rest].concat()
    }
}

#[serde_with::apply(bool => #[serde(default)])]
#[derive(Deserialize)]
pub(super) struct Hook {
    pub id: i64,
    url: String,
    pub push_events: bool,
    pub tag_push_events: bool,
    pub merge_requests_events: bool,
    /// A system hook has none to send.
    pub pipeline_events: Option<bool>,
    #[serde(default)]
    pub alert_status: HookStatus,
}

#[derive(Default, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub(super) enum HookStatus {
    Disabled,
    TemporarilyDisabled,
    #[default]
    #[serde(other)]
    Executable,
}

pub(super) enum Lookup {
    Found(Hook),
    Missing,
    /// This GitLab has no such hooks, or the token may not see them.
    Unavailable,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum HookChange {
    Created,
    Updated,
}

#[derive(Deserialize)]
struct Namespace {
    plan: Option<String>,
}

impl Client {
    /// Creates the hook that leads to `url`, or gives the one that exists the current events and secrets.
    /// `None` when there can be no hook at that place, or the token may not manage it.
    pub async fn register_hook(&self, place: &HookOwner, url: &str) -> Result<Option<HookChange>, Error> {
        let body = Some(self.hook_settings(place, url));
        let change = match self.find_hook(place, url).await? {
            Lookup::Unavailable => return Ok(None),
            Lookup::Missing => HookChange::Created,
            // Editing does not wake a hook that GitLab has given up on.
            Lookup::Found(hook) if hook.alert_status == HookStatus::Disabled => {
                self.request::<Value>("", Method::DELETE, &place.route(&[&hook.id.to_string()]), None)
                    .await?;
                HookChange::Updated
            }
            Lookup::Found(hook) => {
                let id = hook.id.to_string();
                let updated = self.request::<Value>("", Method::PUT, &place.route(&[&id]), body).await?;
                return Ok(updated.map(|_| HookChange::Updated));
            }
        };
        Ok(self.request::<Value>("", Method::POST, &place.route(&[]), body).await?.map(|_| change))
    }

    pub(super) async fn find_hook(&self, place: &HookOwner, url: &str) -> Result<Lookup, Error> {
        let (api, actor) = (&self.api, Actor::For(""));
        if let HookOwner::Group(group) = place
            && !self.fires_group_hooks(group).await?
        {
            return Ok(Lookup::Unavailable);
        }
        match api.all_pages::<Hook>(actor, api.url(&place.route(&[]))).await {
            Ok(Some(hooks)) => {
                Ok(hooks.into_iter().find(|hook| hook.url == url).map_or(Lookup::Missing, Lookup::Found))
            }
            Ok(None) | Err(Error::UnknownRoute { .. } | Error::Forbidden { .. }) => Ok(Lookup::Unavailable),
            Err(error) => Err(error),
        }
    }

    /// Without a paid plan, GitLab accepts a group hook and never calls it.
    async fn fires_group_hooks(&self, group: &str) -> Result<bool, Error> {
        let plan = match self.api.read(Actor::For(""), &["namespaces", group]).await {
            Err(error) if error.is_passing() => return Err(error),
            namespace => namespace.ok().flatten().and_then(|namespace: Namespace| namespace.plan),
        };
        if let Some(plan) = plan.filter(|plan| plan != "default") {
            return Ok(plan != "free");
        }
        // A self-managed GitLab tells its licence to administrators alone. This field is shown only with one.
        let mut url = self.api.url(&["groups", group]);
        url.set_query(Some("with_projects=false"));
        match self.api.send(Actor::For(""), &Request::get(url)).await {
            Ok(Some(answer)) => Ok(answer.decode::<Value>()?.get("allowed_email_domains_list").is_some()),
            Err(error) if error.is_passing() => Err(error),
            _ => Ok(false),
        }
    }

    /// With the first secret of each sort. A GitLab before 19.0 ignores the signing token.
    fn hook_settings(&self, place: &HookOwner, url: &str) -> Value {
        let mut body = json!({
            "url": url,
            "name": "usedby",
            "push_events": true,
            "tag_push_events": true,
            "merge_requests_events": true,
        });
        let more_events: &[&str] = match place {
            // This one is sent however many refs a push changes.
            HookOwner::System => &["repository_update_events"],
            HookOwner::Group(_) => &["project_events", "subgroup_events"],
            HookOwner::Project { .. } => &[],
        };
        for event in more_events {
            body[event] = true.into();
        }
        if !matches!(place, HookOwner::System) {
            body["pipeline_events"] = self.config().pull_requests.blocks().into();
        }
        for secret in self.config().current_webhook_secrets().iter().map(Secret::expose).rev() {
            body[if secret.starts_with(SIGNING_TOKEN_PREFIX) { "signing_token" } else { "token" }] =
                secret.into();
        }
        body
    }
}
