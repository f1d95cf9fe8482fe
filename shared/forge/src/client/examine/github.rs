use std::collections::{BTreeMap, HashSet};

use serde::Deserialize;

use super::Examination;
use crate::app::{EVENTS, PERMISSIONS, Purpose};
use crate::client::api::Actor;
use crate::client::message::{Request, unexpected};
use crate::{Error, excerpt, header};

#[derive(Deserialize)]
struct AppDescription {
    slug: String,
    permissions: BTreeMap<String, String>,
    events: Vec<String>,
}

#[derive(Default, Deserialize)]
struct HookConfig {
    #[serde(default)]
    url: String,
    /// Masked.
    secret: Option<String>,
}

#[derive(Deserialize)]
struct Delivery {
    guid: String,
    status_code: u16,
}

#[derive(Deserialize)]
struct OrgHook {
    active: bool,
    events: Vec<String>,
    config: HookConfig,
}

impl Examination<'_> {
    pub(super) async fn github_app(&mut self) -> Result<(), Error> {
        let (api, config) = (&self.client.api, self.client.config());
        let app = match api.read::<AppDescription>(Actor::App, &["app"]).await {
            Err(Error::UnknownRoute { .. }) => None,
            answer => answer?,
        };
        let installations = api.installations().await?;
        match &app {
            Some(app) => self.app_settings(app),
            None if installations.is_empty() => {
                return Err(unexpected(&api.url(&["app"]), "it knows no App with this id"));
            }
            None => self.warning(
                "credentials",
                "the key is accepted, but the App is not described, so its events and webhook are not checked",
                "let usedby reach the API's /app routes",
            ),
        }
        for owner in &config.owners {
            self.owner(owner).await;
        }
        for installation in installations {
            let Some(owner) = installation.owner().map(excerpt) else { continue };
            let part = format!("{owner} installation");
            if config.owner_of(&format!("{owner}/")).is_none() {
                self.warning(&part, "it is not indexed", "add it to `orgs`, or uninstall the App there");
                continue;
            }
            if app.as_ref().is_some_and(|app| installation.permissions != app.permissions) {
                let remedy = "accept the App's new permissions in the organisation's settings";
                self.permissions(&part, &installation.permissions, remedy);
            }
            if !installation.has_all_repositories() {
                let detail = "it covers selected repositories, so consumers in the others are not seen";
                self.warning(&part, detail, "choose All repositories in the installation's settings");
            }
        }
        if app.is_some()
            && let Err(error) = self.app_hook().await
        {
            self.failed("webhook", &error);
        }
        Ok(())
    }

    fn app_settings(&mut self, app: &AppDescription) {
        self.ok("credentials", format!("the key of the App {} is accepted", excerpt(&app.slug)));
        let page = "under Permissions & events in the App's settings";
        if self.permissions("App permissions", &app.permissions, &format!("grant that {page}")) {
            self.ok("App permissions", "it has all that it needs");
        }
        let needed =
            Vec::from_iter(EVENTS.into_iter().filter(|it| self.serves(it.1)).map(|(event, _)| event));
        let unsent =
            Vec::from_iter(needed.iter().copied().filter(|event| !app.events.iter().any(|on| on == event)));
        let (detail, remedy) = (format!("it is not sent {}", unsent.join(", ")), format!("subscribe {page}"));
        match unsent[..] {
            [] => self.ok("App events", format!("it is sent {}", needed.join(", "))),
            ["push", ..] => self.failure("App events", detail, remedy),
            _ => self.warning("App events", detail, remedy),
        }
    }

    fn serves(&self, purpose: Purpose) -> bool {
        purpose != Purpose::Reviews || self.reviews()
    }

    /// Reports what is lacking. True when nothing is.
    fn permissions(&mut self, part: &str, granted: &BTreeMap<String, String>, remedy: &str) -> bool {
        let lacking = Vec::from_iter(PERMISSIONS.iter().filter(|needed| {
            self.serves(needed.purpose)
                && granted.get(needed.name).is_none_or(|level| level == "read" && needed.level == "write")
        }));
        let names = Vec::from_iter(lacking.iter().map(|needed| format!("{}: {}", needed.name, needed.level)));
        let detail = format!("it lacks {}", names.join(", "));
        if lacking.iter().any(|needed| needed.purpose == Purpose::Graph) {
            self.failure(part, detail, remedy);
        } else if !lacking.is_empty() {
            self.warning(part, detail, remedy);
        }
        lacking.is_empty()
    }

    async fn app_hook(&mut self) -> Result<(), Error> {
        let api = &self.client.api;
        let hook: HookConfig = api.read(Actor::App, &["app", "hook", "config"]).await?.unwrap_or_default();
        let url = excerpt(&hook.url);
        match self.webhook_url.clone() {
            _ if url.is_empty() => {
                self.failure("webhook", "the App has none", "make it active in the App's settings");
                return Ok(());
            }
            Some(wanted) if wanted != hook.url => {
                self.failure(
                    "webhook",
                    format!("it leads to {url}"),
                    format!("set it to {wanted} in the App's settings"),
                );
            }
            _ if hook.secret.is_none() => {
                self.failure(
                    "webhook",
                    "it has no secret",
                    "give it one of `webhook_secrets` in the App's settings",
                );
            }
            _ => self.ok("webhook", format!("it leads to {url}")),
        }
        // The filter for failures would miss the deliveries that got no answer.
        let recent: Vec<Delivery> =
            api.read(Actor::App, &["app", "hook", "deliveries"]).await?.unwrap_or_default();
        // A redelivery keeps the GUID, and only the latest try counts.
        let mut seen = HashSet::new();
        let latest = recent.iter().filter(|delivery| seen.insert(&delivery.guid));
        self.deliveries("deliveries", &Vec::from_iter(latest.map(|delivery| delivery.status_code)));
        Ok(())
    }

    pub(super) async fn github_token(&mut self) -> Result<(), Error> {
        let (api, config) = (&self.client.api, self.client.config());
        if config.has_credentials() {
            // Every kind of token may ask this. A server without limits says 404, after checking the token.
            let answer = match api.send(Actor::For(""), &Request::get(api.url(&["rate_limit"]))).await {
                Err(Error::UnknownRoute { .. }) => None,
                answer => answer?,
            };
            let headers = answer.map(|answer| answer.headers).unwrap_or_default();
            self.expiry(header(&headers, "github-authentication-token-expiration"));
            if header(&headers, "x-oauth-scopes")
                .is_some_and(|all| !all.split(',').any(|one| one.trim() == "repo"))
            {
                self.warning("token scopes", "it sees only public repositories", "give it the `repo` scope");
            }
        }
        for owner in &config.owners {
            if let (Some(_), Some(url)) = (self.owner(owner).await, self.webhook_url.clone()) {
                self.org_hook(owner, &url).await;
            }
        }
        Ok(())
    }

    async fn org_hook(&mut self, owner: &str, url: &str) {
        let (api, part) = (&self.client.api, format!("{owner} webhook"));
        let remedy = format!(
            "give the organisation an active webhook to {url}, with a secret, for pushes, repositories and pull requests"
        );
        let hooks =
            match api.all_pages::<OrgHook>(Actor::For(owner), api.url(&["orgs", owner, "hooks"])).await {
                Ok(Some(hooks)) => hooks,
                Ok(None)
                | Err(Error::Forbidden { .. } | Error::Unauthorized { .. } | Error::UnknownRoute { .. }) => {
                    return self.warning(&part, "the token may not see hooks, so it is not checked", remedy);
                }
                Err(error) => return self.failed(&part, &error),
            };
        let sends = |hook: &OrgHook, event| hook.events.iter().any(|on| on == event || on == "*");
        match hooks.iter().find(|hook| hook.config.url == url) {
            None => self.warning(&part, "there is none, so pushes wait for the reconciler", remedy),
            Some(hook) if !hook.active || !sends(hook, "push") => {
                self.failure(&part, "it sends no pushes", remedy)
            }
            Some(hook) if hook.config.secret.is_none() => self.failure(&part, "it has no secret", remedy),
            Some(hook) if !sends(hook, "repository") => {
                self.warning(&part, "it sends no repository events", remedy)
            }
            Some(hook) if self.reviews() && !sends(hook, "pull_request") => {
                self.warning(&part, "it sends no pull requests", remedy)
            }
            Some(hook) if self.blocks() && !sends(hook, "merge_group") => {
                self.warning(&part, "it sends no merge groups, so a merge queue would wait", "add that event")
            }
            Some(_) => self.ok(&part, format!("it leads to {url}")),
        }
    }
}
