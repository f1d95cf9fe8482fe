//! A GitHub App, its installations and their tokens.

use std::collections::HashMap;
use std::time::{Duration, SystemTime};

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rsa::{KeyPair, KeySize};
use aws_lc_rs::signature::KeyPair as _;
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::state::{Forge, Project};
use super::{FakeForge, HostedRepo, WEBHOOK_SECRET, Webhook};

pub const APP_ID: u64 = 77;
pub const CLIENT_SECRET: &str = "fake-client-secret";
/// Where the PKCS #1 form of a 2048-bit key starts in its PKCS #8 form.
const PKCS1_OFFSET: usize = 26;

pub struct App {
    pub manifest: Value,
    pub public_key: Vec<u8>,
    pub pem: String,
    pub webhook_secret: Option<String>,
    /// Until it is traded for the credentials.
    pub code: Option<String>,
    pub installations: Vec<Installation>,
    /// Each with its installation's id and its end.
    pub tokens: HashMap<String, (usize, SystemTime)>,
    pub token_lifetime: Duration,
}

pub struct Installation {
    pub id: usize,
    pub owner: String,
    /// `None` for all repositories.
    pub selected: Option<Vec<i64>>,
    pub is_suspended: bool,
}

impl App {
    pub fn new(manifest: Value, webhook_secret: Option<String>) -> Self {
        let ((public_key, pem), (code, installations, tokens)) = (new_key(), Default::default());
        let token_lifetime = Duration::from_hours(1);
        Self { manifest, public_key, pem, webhook_secret, code, installations, tokens, token_lifetime }
    }

    /// The installation that a token works for at the moment.
    pub fn installation_of(&self, token: &str) -> Option<&Installation> {
        let (id, _) = self.tokens.get(token).filter(|(_, end)| *end > SystemTime::now())?;
        self.installations.iter().find(|installation| installation.id == *id && !installation.is_suspended)
    }
}

impl Installation {
    pub fn covers(&self, project: &Project) -> bool {
        project.is_below(&self.owner) && self.selected.as_ref().is_none_or(|ids| ids.contains(&project.id))
    }

    pub fn body(&self, app: &App) -> Value {
        json!({
            "id": self.id,
            "app_id": APP_ID,
            "account": {"id": self.id, "login": self.owner, "type": "Organization"},
            "repository_selection": if self.selected.is_some() { "selected" } else { "all" },
            "permissions": app.manifest["default_permissions"],
            "suspended_at": self.is_suspended.then_some("2024-01-01T00:00:00Z"),
            "updated_at": "2024-01-01T00:00:00Z",
        })
    }
}

/// The public key, and the private one as GitHub hands it out.
fn new_key() -> (Vec<u8>, String) {
    let key = KeyPair::generate(KeySize::Rsa2048).unwrap();
    let der = key.as_der().unwrap();
    let lines =
        Vec::from_iter(der.as_ref()[PKCS1_OFFSET..].chunks(48).map(|line| BASE64_STANDARD.encode(line)));
    let pem =
        format!("-----BEGIN RSA PRIVATE KEY-----\n{}\n-----END RSA PRIVATE KEY-----\n", lines.join("\n"));
    (key.public_key().as_ref().to_vec(), pem)
}

impl Forge {
    pub fn app(&mut self) -> &mut App {
        self.app.as_mut().expect("the forge has an App")
    }

    fn installation(&mut self, owner: &str) -> &mut Installation {
        let installations = &mut self.app().installations;
        installations.iter_mut().find(|one| one.owner == owner).expect("the App is installed there")
    }
}

impl FakeForge {
    /// An App that was made by hand, and is installed nowhere. The settings then name it instead of the token.
    pub fn create_app(&self, webhook_url: &str) {
        let manifest = json!({
            "hook_attributes": {"url": webhook_url},
            "default_permissions": {"metadata": "read", "contents": "read", "pull_requests": "write", "checks": "write", "merge_queues": "read", "members": "read"},
            "default_events": ["push", "repository", "pull_request", "merge_group"],
        });
        let app = App::new(manifest, Some(WEBHOOK_SECRET.into()));
        self.change_settings(json!({"token": null, "app": {"id": APP_ID, "private_key": app.pem}}));
        self.state().app = Some(app);
    }

    /// Apps that are created from a manifest get no webhook secret from now on, as GitHub's schema allows.
    pub fn withhold_app_secrets(&self) {
        self.state().withholds_app_secrets = true;
    }

    pub fn app_manifest(&self) -> Value {
        self.state().app().manifest.clone()
    }

    /// As an administrator does in the App's settings.
    pub fn edit_app(&self, edit: impl FnOnce(&mut Value)) {
        edit(&mut self.state().app().manifest);
    }

    pub fn app_webhook_secret(&self) -> Option<String> {
        self.state().app().webhook_secret.clone()
    }

    /// Revokes the App's key, and gives a new one.
    pub fn replace_app_key(&self) -> String {
        let mut forge = self.state();
        let app = forge.app();
        (app.public_key, app.pem) = new_key();
        app.pem.clone()
    }

    pub fn set_token_lifetime(&self, lifetime: Duration) {
        self.state().app().token_lifetime = lifetime;
    }

    /// Ends every installation token before its time.
    pub fn revoke_tokens(&self) {
        self.state().app().tokens.clear();
    }

    /// On all of the owner's repositories.
    pub fn install(&self, owner: &str) -> Webhook {
        let id = fastrand::usize(1..1 << 30);
        let installation = Installation { id, owner: owner.into(), selected: None, is_suspended: false };
        self.state().app().installations.push(installation);
        self.installation_event(owner, "installation", "created")
    }

    pub fn uninstall(&self, owner: &str) -> Webhook {
        let event = self.installation_event(owner, "installation", "deleted");
        self.state().app().installations.retain(|installation| installation.owner != owner);
        event
    }

    pub fn set_suspended(&self, owner: &str, is_suspended: bool) -> Webhook {
        self.state().installation(owner).is_suspended = is_suspended;
        self.installation_event(owner, "installation", if is_suspended { "suspend" } else { "unsuspend" })
    }

    /// Narrows or widens the installation to these repositories.
    pub fn select(&self, owner: &str, repos: &[&HostedRepo]) -> Webhook {
        let before =
            self.state().installation(owner).selected.replace(repos.iter().map(|repo| repo.id).collect());
        let action = if before.is_some_and(|ids| ids.len() < repos.len()) { "added" } else { "removed" };
        self.installation_event(owner, "installation_repositories", action)
    }

    /// It reports a change and does not make it.
    pub fn installation_event(&self, owner: &str, event: &str, action: &str) -> Webhook {
        let mut forge = self.state();
        let app = &*forge.app();
        let installation = app.installations.iter().find(|one| one.owner == owner).map(|one| one.body(app));
        Webhook::new(
            &forge,
            event,
            json!({"action": action, "installation": installation}).to_string().into(),
        )
    }
}
