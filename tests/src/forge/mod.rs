//! A GitHub or a GitLab: its repositories over real git, its API and its webhooks.

mod api;
mod app;
mod app_api;
mod bodies;
mod git;
mod github;
mod gitlab;
mod hold;
mod people;
mod pipelines;
mod pull_api;
mod pulls;
mod repositories;
mod state;
mod webhook;

use std::ops::Deref;
use std::sync::{Arc, Mutex, MutexGuard};

use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::{HeaderMap, Method, Uri};
use axum::response::Response;
use serde_json::{Value, json};
use tempfile::TempDir;

pub use api::{ApiFault, Exchange};
pub use app::CLIENT_SECRET;
pub use gitlab::{Hook, Standing};
pub use hold::Hold;
pub use people::{GUEST, Membership, Person};
pub use pipelines::Ci;
pub use pulls::{Comment, Pull, PullChange};
pub use webhook::Webhook;

use crate::loopback::{Server, Switch};
use crate::repo::TestRepo;
use git::Stage;
use state::Forge;

pub const TOKEN: &str = "fake-forge-token";
pub const WEBHOOK_SECRET: &str = "fake-webhook-secret";
/// GitLab's signing token, for [`FakeForge::use_signing_token`].
pub const SIGNING_TOKEN: &str = "whsec_ZmFrZS1zaWduaW5nLXRva2VuLWZvci10aGUtdGVzdHM=";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Github,
    Gitlab,
}

/// A repository on a [`FakeForge`]. What is committed to it is served at once; webhooks are sent separately.
#[derive(Debug, Clone)]
pub struct HostedRepo {
    pub id: i64,
    repo: TestRepo,
}

impl Deref for HostedRepo {
    type Target = TestRepo;

    fn deref(&self) -> &TestRepo {
        &self.repo
    }
}

pub struct FakeForge {
    forge: Arc<Mutex<Forge>>,
    server: Server,
    folder: TempDir,
}

impl FakeForge {
    /// A forge whose repositories are named `github.com/…` or `gitlab.com/…`, though it listens on loopback.
    pub async fn start(kind: Kind, owner: &str) -> Self {
        let host = match kind {
            Kind::Github => "github.com",
            Kind::Gitlab => "gitlab.com",
        };
        Self::start_as(kind, host, owner).await
    }

    /// Under any host but `github.com`, a GitHub is an Enterprise Server.
    pub async fn start_as(kind: Kind, host: &str, owner: &str) -> Self {
        let forge = Arc::new(Mutex::new(Forge::new(kind, host, owner)));
        let server = Server::start(|url| {
            forge.lock().unwrap().url = url.to_owned();
            Router::new().fallback(serve).with_state(forge.clone())
        })
        .await;
        Self { forge, server, folder: tempfile::tempdir().unwrap() }
    }

    pub fn host(&self) -> String {
        self.state().host.clone()
    }

    pub fn api_url(&self) -> String {
        format!("{}{}", self.server.url, self.state().api_root())
    }

    pub fn git_url(&self) -> String {
        self.server.url.clone()
    }

    pub fn clone_url(&self, repo: &HostedRepo) -> String {
        format!("{}/{}.git", self.server.url, self.state().project(repo).path)
    }

    /// This forge's entry for the settings file's `forges:` list, as one line of flow YAML.
    pub fn settings_yaml(&self) -> String {
        let (api_url, forge) = (self.api_url(), self.state());
        let (kind, owners, secrets) = match forge.kind {
            Kind::Github => ("github", "orgs", json!([WEBHOOK_SECRET])),
            Kind::Gitlab => ("gitlab", "groups", json!([WEBHOOK_SECRET, SIGNING_TOKEN])),
        };
        let Forge { host, url, owner, token, .. } = &*forge;
        let usual = json!({
            "kind": kind, "host": host, "api_url": api_url, "git_url": url, owners: [owner],
            "token": token, "webhook_secrets": secrets,
        });
        let mut settings = usual.as_object().unwrap().clone();
        settings.extend(forge.settings.clone());
        settings.retain(|_, value| !value.is_null());
        Value::from(settings).to_string()
    }

    /// Replaces keys of [`Self::settings_yaml`]. A null removes one.
    pub fn change_settings(&self, keys: Value) {
        self.state().settings.extend(keys.as_object().expect("a map").clone());
    }

    /// On GitHub: makes the owner the user that the token belongs to, rather than an organisation.
    pub fn make_owner_a_user(&self) {
        self.state().owner_is_user = true;
    }

    /// Accepts only this token from now on, as when the old one has expired.
    pub fn set_token(&self, token: &str) {
        token.clone_into(&mut self.state().token);
    }

    /// The most repositories on a page, however many are asked for.
    pub fn set_page_size(&self, size: usize) {
        self.state().max_page_size = size;
    }

    /// Delays every answer, as a distant forge does.
    pub fn set_latency(&self, latency: std::time::Duration) {
        self.state().latency = latency;
    }

    /// Fails API requests until [`Self::restore_api`].
    pub fn fail_api(&self, fault: ApiFault) {
        self.fail_api_times(usize::MAX, fault);
    }

    pub fn fail_api_times(&self, times: usize, fault: ApiFault) {
        self.state().api_fault = Switch::on(fault, times);
    }

    pub fn restore_api(&self) {
        self.state().api_fault = Switch::default();
    }

    /// Answers this repository's git requests with 503 until [`Self::restore_git`].
    pub fn fail_git(&self, repo: &HostedRepo) {
        self.state().project(repo).git_is_down = true;
    }

    pub fn restore_git(&self, repo: &HostedRepo) {
        self.state().project(repo).git_is_down = false;
    }

    /// Holds all of this repository's git requests, so that the client sees what is committed meanwhile.
    pub fn hold_git(&self, repo: &HostedRepo) -> Hold {
        self.hold_git_from(repo, Stage::Refs)
    }

    /// Holds only requests for objects. The client has read the refs by then, and misses what is committed meanwhile.
    pub fn hold_fetch(&self, repo: &HostedRepo) -> Hold {
        self.hold_git_from(repo, Stage::Objects)
    }

    fn hold_git_from(&self, repo: &HostedRepo, stage: Stage) -> Hold {
        let (hold, gate) = Hold::new();
        self.state().project(repo).git_gate = Some((stage, gate));
        hold
    }

    /// Holds one API request whose path contains `part`. It takes effect when it is released.
    pub fn hold_next_request(&self, method: &str, part: &str) -> Hold {
        let ((hold, gate), mut forge) = (Hold::new(), self.state());
        (forge.api_hold, forge.api_gate) = (Some((method.into(), part.into())), Some(gate));
        hold
    }

    /// Every API request so far, refused ones too.
    pub fn api_requests(&self) -> Vec<Exchange> {
        self.state().exchanges.clone()
    }

    /// Adds to the history of deliveries that the API shows. Zero stands for no answer.
    pub fn note_delivery(&self, status: u16) {
        self.state().deliveries.push(status);
    }

    /// How many authenticated git requests this repository has had.
    pub fn git_requests(&self, repo: &HostedRepo) -> usize {
        self.state().project(repo).git_requests
    }

    /// On GitLab: signs later webhooks with [`SIGNING_TOKEN`] instead of sending the secret token.
    pub fn use_signing_token(&self) {
        self.state().uses_signing_token = true;
    }

    /// A push that brought the default branch to where it is now.
    pub fn push_event(&self, repo: &HostedRepo) -> Webhook {
        self.branch_event(repo, &repo.default_branch())
    }

    /// The branch's creation the first time, its deletion when it is gone, and otherwise a push to it.
    pub fn branch_event(&self, repo: &HostedRepo, branch: &str) -> Webhook {
        self.ref_event(repo, &format!("refs/heads/{branch}"))
    }

    /// The tag's push, or its deletion when it is gone.
    pub fn tag_event(&self, repo: &HostedRepo, tag: &str) -> Webhook {
        self.ref_event(repo, &format!("refs/tags/{tag}"))
    }

    /// GitHub's `repository` event, or GitLab's system hook. It reports the change and does not make it.
    pub fn repository_event(&self, repo: &HostedRepo, change: RepoChange) -> Webhook {
        let (event, body) = bodies::repository_change(&self.state(), repo, change);
        self.signed(event, body.to_string())
    }

    /// Any body, as this forge would send it. `event` is the value of its event header.
    pub fn signed(&self, event: &str, body: impl Into<Vec<u8>>) -> Webhook {
        Webhook::new(&self.state(), event, body.into())
    }

    fn ref_event(&self, repo: &HostedRepo, name: &str) -> Webhook {
        let (event, body) = bodies::push(&mut self.state(), repo, name);
        self.signed(event, body.to_string())
    }

    fn state(&self) -> MutexGuard<'_, Forge> {
        self.forge.lock().unwrap()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RepoChange {
    Created,
    Renamed,
    Transferred,
    Archived,
    Unarchived,
    Publicized,
    DefaultBranch,
    Deleted,
}

async fn serve(
    State(forge): State<Arc<Mutex<Forge>>>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> Response {
    let latency = forge.lock().unwrap().latency;
    if !latency.is_zero() {
        tokio::time::sleep(latency).await;
    }
    if uri.path().starts_with("/api/") {
        let is_held = |(held, part): &mut (String, String)| method == **held && uri.path().contains(&**part);
        let gate = {
            let mut forge = forge.lock().unwrap();
            forge.api_hold.take_if(is_held).and_then(|_| forge.api_gate.clone())
        };
        if let Some(gate) = gate {
            gate.pass().await;
        }
        api::serve(&mut forge.lock().unwrap(), &method, &uri, &headers, &body)
    } else if method == Method::POST && ["/login/oauth/access_token", "/oauth/token"].contains(&uri.path()) {
        people::exchange(&mut forge.lock().unwrap(), &headers, &body)
    } else if method == Method::POST
        && uri.path().starts_with("/organizations/")
        && uri.path().ends_with("/settings/apps/new")
    {
        app_api::create(&mut forge.lock().unwrap(), uri.query().unwrap_or_default(), &body)
    } else {
        git::serve(&forge, &method, &uri, &headers, body).await
    }
}
