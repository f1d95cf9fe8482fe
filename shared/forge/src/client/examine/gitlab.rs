use serde::Deserialize;
use serde_json::Value;
use usedby_model::text::count;

use super::Examination;
use crate::client::api::Actor;
use crate::client::hooks::{Hook, HookOwner, HookStatus, Lookup};
use crate::{Error, ForgeRepo};

const SETUP: &str = "run `usedby setup gitlab`";
/// Each costs a request. The newest projects are the likeliest to lack a hook.
const MAX_PROJECTS_CHECKED: usize = 50;

#[derive(Deserialize)]
struct Token {
    scopes: Vec<String>,
    expires_at: Option<String>,
}

#[derive(Deserialize)]
struct Delivery {
    /// A number, as text or not, or words such as `internal error`.
    response_status: Value,
}

impl Examination<'_> {
    pub(super) async fn gitlab(&mut self) -> Result<(), Error> {
        let client = self.client;
        if client.config().has_credentials() {
            self.gitlab_token().await?;
        }
        let mut url = self.webhook_url.clone().filter(|_| client.config().has_credentials());
        if let Some(wanted) = &url
            && let Lookup::Found(hook) = client.find_hook(&HookOwner::System, wanted).await?
        {
            self.hook("system hook", &hook);
            url = None;
        }
        for group in &client.config().owners {
            if let (Some(projects), Some(url)) = (self.owner(group).await, &url)
                && let Err(error) = self.group_hooks(group, &projects, url).await
            {
                self.failed(&format!("{group} hooks"), &error);
            }
        }
        Ok(())
    }

    async fn gitlab_token(&mut self) -> Result<(), Error> {
        let token: Token =
            match self.client.api.read(Actor::For(""), &["personal_access_tokens", "self"]).await {
                Ok(Some(token)) => token,
                Ok(None) | Err(Error::UnknownRoute { .. } | Error::Refused { .. }) => {
                    self.ok("credentials", "the token is accepted, and GitLab does not describe it");
                    return Ok(());
                }
                Err(error) => return Err(error),
            };
        self.expiry(token.expires_at.as_deref());
        let has = |scopes: &[&str]| token.scopes.iter().any(|scope| scopes.contains(&scope.as_str()));
        let detail = format!("it has {}", crate::excerpt(&token.scopes.join(", ")));
        if !has(&["api", "read_api"]) || !has(&["api", "read_repository", "write_repository"]) {
            self.failure("token scopes", detail, "create a token with read_api and read_repository");
        } else if self.reviews() && !has(&["api"]) {
            let remedy = "use one with the api scope and the Developer role, or set `pull_requests: off`";
            self.warning("token scopes", format!("{detail}, so it cannot comment on merge requests"), remedy);
        } else {
            self.ok("token scopes", detail);
        }
        Ok(())
    }

    async fn group_hooks(&mut self, group: &str, projects: &[ForgeRepo], url: &str) -> Result<(), Error> {
        let part = &format!("{group} hooks");
        let (client, place) = (self.client, HookOwner::Group(group.to_owned()));
        if let Lookup::Found(hook) = client.find_hook(&place, url).await? {
            self.hook(part, &hook);
            let id = hook.id.to_string();
            // GitLab tells since 17.3.
            if let Ok(Some(recent)) =
                client.api.read::<Vec<Delivery>>(Actor::For(""), &place.route(&[&id, "events"])).await
            {
                let status =
                    |one: &Delivery| one.response_status.to_string().trim_matches('"').parse().unwrap_or(0);
                self.deliveries(&format!("{group} deliveries"), &Vec::from_iter(recent.iter().map(status)));
            }
            return Ok(());
        }
        let (mut checked, mut faults) = (0, Vec::new());
        for project in projects.iter().rev().filter(|project| !project.archived).take(MAX_PROJECTS_CHECKED) {
            let fault = match client.find_hook(&HookOwner::project(project), url).await? {
                Lookup::Unavailable => continue,
                Lookup::Missing => Some("is missing"),
                Lookup::Found(hook) => fault_of(&hook).or(self.gap_for_reviews(&hook)),
            };
            checked += 1;
            faults.extend(fault.map(|fault| format!("the hook of {} {fault}", project.path)));
        }
        let active = projects.iter().filter(|project| !project.archived).count();
        let mut sample = count(checked, "project hook");
        if active > MAX_PROJECTS_CHECKED {
            sample += &format!(" (a sample of {})", count(active, "project"));
        }
        match faults.first() {
            Some(first) => self.failure(
                part,
                format!("{} of {sample} checked will not do: {first}", faults.len()),
                SETUP,
            ),
            None if checked > 0 => self.ok(part, format!("{sample} checked, leading to {url}")),
            None => self.warning(
                part,
                "the token may not see hooks, so they are not checked",
                format!("if pushes are slow to show, {SETUP}"),
            ),
        }
        Ok(())
    }

    fn hook(&mut self, part: &str, hook: &Hook) {
        match (fault_of(hook), self.gap_for_reviews(hook)) {
            (Some(fault), _) => self.failure(
                part,
                format!("the hook {fault}"),
                format!("check that GitLab can reach `public_url`, and {SETUP}"),
            ),
            (None, Some(gap)) => self.warning(part, format!("the hook {gap}"), SETUP),
            (None, None) => self.ok(part, "the hook sends pushes, tags and merge requests"),
        }
    }

    fn gap_for_reviews(&self, hook: &Hook) -> Option<&'static str> {
        if self.reviews() && !hook.merge_requests_events {
            return Some("sends no merge requests");
        }
        (self.blocks() && hook.pipeline_events == Some(false)).then_some("sends no pipelines")
    }
}

fn fault_of(hook: &Hook) -> Option<&'static str> {
    match hook.alert_status {
        HookStatus::Disabled => Some("was disabled after failing"),
        HookStatus::TemporarilyDisabled => Some("is paused after failing"),
        HookStatus::Executable if !hook.push_events || !hook.tag_push_events => {
            Some("leaves out pushes or tags")
        }
        HookStatus::Executable => None,
    }
}
