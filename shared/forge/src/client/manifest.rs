//! Creating a GitHub App from a manifest.

use std::collections::BTreeMap;

use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};
use url::Url;
use usedby_model::Secret;

use super::Client;
use super::api::Actor;
use super::message::Request;
use crate::app::{EVENTS, PERMISSIONS};
use crate::config::below;
use crate::{Error, ForgeConfig};

/// GitHub refuses a longer one.
const MAX_NAME_CHARS: usize = 34;

/// What GitHub tells, once, about an App that it has created. So only what is needed may be required.
#[derive(Deserialize)]
pub struct CreatedApp {
    pub id: u64,
    html_url: Option<String>,
    pub pem: String,
    pub webhook_secret: Option<String>,
    pub client_id: String,
    pub client_secret: String,
}

impl ForgeConfig {
    /// The App that `owner` is asked to create. GitHub sends the browser to `redirect_url` afterwards.
    pub fn app_manifest(&self, owner: &str, public_url: &Url, redirect_url: &str) -> Value {
        let permissions = PERMISSIONS.iter().map(|permission| (permission.name, permission.level));
        json!({
            "name": String::from_iter(format!("usedby-{owner}").chars().take(MAX_NAME_CHARS)),
            "description": "Knows which repositories use which, and tells their owners.",
            "url": public_url.as_str(),
            "hook_attributes": {"url": self.webhook_url(public_url), "active": true},
            "redirect_url": redirect_url,
            "callback_urls": [below(public_url, "auth/github/callback")],
            // A private App can be installed on its own organisation alone.
            "public": self.owners.len() > 1,
            "default_permissions": BTreeMap::from_iter(permissions),
            "default_events": EVENTS.map(|(event, _)| event),
        })
    }

    /// Where the browser posts the manifest.
    pub fn app_creation_page(&self, owner: &str) -> String {
        below(&self.web_url, &format!("organizations/{owner}/settings/apps/new"))
    }

    pub fn app_installation_page(&self, app: &CreatedApp) -> String {
        match app.html_url.as_ref().and_then(|page| Url::parse(page).ok()) {
            Some(page) => below(&page, "installations/new"),
            None => {
                let owner = self.owners.first().map_or("", String::as_str);
                below(&self.web_url, &format!("organizations/{owner}/settings/apps"))
            }
        }
    }
}

impl Client {
    /// Trades the code from GitHub's redirect for the App's credentials. `None` when the code is unknown,
    /// used, or over an hour old.
    pub async fn convert_manifest(&self, code: &str) -> Result<Option<CreatedApp>, Error> {
        self.request("", Method::POST, &["app-manifests", code, "conversions"], None).await
    }

    pub async fn set_app_webhook_secret(&self, secret: &Secret) -> Result<(), Error> {
        let body = json!({"secret": secret.expose(), "content_type": "json"});
        let request = Request::new(Method::PATCH, self.api.url(&["app", "hook", "config"]), Some(body));
        let request = Request { is_repeatable: true, ..request };
        let answer = self.api.send(Actor::App, &request).await?;
        answer.map(drop).ok_or_else(|| super::message::unexpected(&request.url, "the App has no webhook"))
    }
}
