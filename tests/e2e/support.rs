//! What most tests start from.

use serde_json::Value;
use usedby_tests::forge::{FakeForge, HostedRepo, Kind};
use usedby_tests::install::{Install, Server};
use usedby_tests::services::Services;
use usedby_tests::slack::{FakeSlack, SlackMessage};
use usedby_tests::smtp::MailServer;
use usedby_tests::wait::eventually;

/// On the backend that this run is for.
pub async fn install() -> Install {
    match std::env::var("USEDBY_TEST_BACKEND").as_deref() {
        Ok("fleet") => embedded().on(Services::start().await),
        Ok("embedded") | Err(_) => embedded(),
        Ok(other) => panic!("USEDBY_TEST_BACKEND is `{other}`; it can be embedded or fleet"),
    }
}

pub fn embedded() -> Install {
    Install::new(env!("CARGO_BIN_EXE_usedby"))
}

/// `ready`, or the reason why not.
pub async fn readiness(server: &Server) -> String {
    let response = reqwest::get(format!("{}/readyz", server.url)).await.unwrap();
    let (is_ready, body) = (response.status().is_success(), response.json::<Value>().await.unwrap());
    if is_ready { "ready".to_owned() } else { body["reason"].as_str().unwrap().to_owned() }
}

/// The value of one series, written with its labels.
pub async fn metric(server: &Server, series: &str) -> Option<f64> {
    let text = reqwest::get(server.metrics_url().await).await.unwrap().text().await.unwrap();
    text.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
}

pub fn module(name: &str, source: &str) -> String {
    format!("module \"{name}\" {{\n  source = \"{source}\"\n}}\n")
}

pub const PROVIDER: &[(&str, &str)] =
    &[("main.tf", "variable \"cidr\" {}\n"), ("CODEOWNERS", "* @acme/platform\n")];

/// The named fields of each row as one line, with `-` for null.
pub fn columns(rows: &Value, fields: &str) -> Vec<String> {
    let cell = |value: &Value| match value {
        Value::Null => "-".to_owned(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let line = |row: &Value| fields.split(' ').map(|field| cell(&row[field])).collect::<Vec<_>>().join(" ");
    rows.as_array().unwrap_or_else(|| panic!("not a list: {rows}")).iter().map(line).collect()
}

pub async fn exported(usedby: &Install, fields: &str) -> Vec<String> {
    columns(&usedby.export().await.into(), fields)
}

#[track_caller]
pub fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "`{phrase}` is not in:\n{text}");
    }
}

/// An organisation with a module `vpc` and a repository `app` that does not use it yet.
pub struct Org {
    pub usedby: Install,
    pub forge: FakeForge,
    pub slack: FakeSlack,
    pub vpc: HostedRepo,
    pub app: HostedRepo,
}

impl Org {
    pub async fn new(kind: Kind) -> Self {
        Self::on(kind, install().await).await
    }

    pub async fn on(kind: Kind, usedby: Install) -> Self {
        let forge = FakeForge::start(kind, "acme").await;
        let (vpc, app) = (forge.create("vpc"), forge.create("app"));
        vpc.commit(PROVIDER);
        vpc.annotated_tag("v1.0.0");
        app.commit(&[("CODEOWNERS", "* @acme/web\n")]);
        let org = Self { usedby, forge, slack: FakeSlack::start().await, vpc, app };
        org.configure("", "batch_window: 0s", "");
        org
    }

    /// Adds top-level lines, keys of `notifications`, and keys of the route of the module's owner.
    pub fn configure(&self, top: &str, notifications: &str, route: &str) {
        let (forge, slack) = (self.forge.settings_yaml(), self.slack.url("platform"));
        let routes = format!("routes: [{{owner: '@acme/platform', slack_webhook_url: '{slack}', {route}}}]");
        self.usedby
            .settings(format!("forges: [{forge}]\nnotifications: {{{notifications}, {routes}}}\n{top}\n"));
    }

    /// Has the module's owner told by email too.
    pub async fn with_mail(&self) -> MailServer {
        let mail = MailServer::start().await;
        let smtp = format!("batch_window: 0s, smtp: {{url: '{}', from: usedby@acme.example}}", mail.url());
        self.configure("", &smtp, "email: [platform@acme.example]");
        mail
    }

    /// Serves, and waits for the import of this many repositories.
    pub async fn serve(&self, repositories: usize) -> Server {
        let server = self.usedby.serve(&[]).await;
        server.logs("listed").await;
        self.usedby.settled(repositories).await;
        server
    }

    /// A `main.tf` that uses the module.
    pub fn using_vpc(&self, version: &str) -> String {
        module("network", &format!("git::https://{}/acme/vpc.git?ref={version}", self.forge.host()))
    }

    pub async fn push(&self, server: &Server, repo: &HostedRepo) {
        assert_eq!(self.forge.push_event(repo).send(&server.url).await.0, 202);
    }

    /// Has `app` use the module at `version`, pushes that, and gives the commit.
    pub async fn push_use(&self, server: &Server, version: &str) -> String {
        let commit = self.app.commit(&[("main.tf", &self.using_vpc(version))]);
        self.push(server, &self.app).await;
        commit
    }

    pub async fn messages(&self, at_least: usize) -> Vec<SlackMessage> {
        let enough =
            async || Some(self.slack.messages("platform")).filter(|messages| messages.len() >= at_least);
        let messages = eventually(&format!("{at_least} Slack messages"), enough).await;
        assert_eq!(self.slack.violations(), Vec::<String>::new());
        messages
    }

    /// Everything that Slack was told. Messages keep their order, so once the alert of one last consumer has
    /// come, no earlier one can be on its way.
    pub async fn all_messages(&self, server: &Server) -> Vec<String> {
        let last = self.forge.create("the-last-one");
        last.commit(&[("main.tf", &self.using_vpc("v1.0.0"))]);
        self.push(server, &last).await;
        eventually("the last alert", async || {
            let mut texts: Vec<String> =
                self.slack.messages("platform").iter().map(SlackMessage::all_text).collect();
            let last = texts.pop().filter(|text| text.contains("the-last-one"))?;
            // An alert that shares the last message counts too.
            texts.extend((!last.contains("the-last-one now uses")).then_some(last));
            Some(texts)
        })
        .await
    }
}
