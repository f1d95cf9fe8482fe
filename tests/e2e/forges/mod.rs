//! Connecting GitHub and GitLab, and keeping up with what happens there.

mod app;
mod doctor;
mod lifecycle;
mod merge_queue;
mod missing;
mod names;
mod pending_requests;
mod pipelines;
mod private_network;
mod pull_requests;
mod reconciling;
mod schema;
mod selection;
mod setup_github;
mod setup_gitlab;
mod takeover;

use std::os::unix::fs::PermissionsExt;

use serde_json::Value;
use usedby_tests::forge::{HostedRepo, Kind, RepoChange, Webhook};
use usedby_tests::install::{Install, Server};
use usedby_tests::wait::eventually;

use crate::support::{Org, columns, exported};

/// Nothing is sent here. It is only given to the fake forges.
const PUBLIC_URL: &str = "https://usedby.acme.example";
const KINDS: [Kind; 2] = [Kind::Github, Kind::Gitlab];

impl Org {
    /// By an installed App on GitHub, and by a token on GitLab.
    async fn connected(kind: Kind) -> Self {
        let org = Self::new(kind).await;
        if kind == Kind::Github {
            org.forge.create_app(&format!("{PUBLIC_URL}/webhooks/github"));
            org.forge.install("acme");
        }
        org.reconfigure(serde_json::json!({}), "");
        org
    }

    /// Replaces keys of the forge's entry, and the top-level lines.
    fn reconfigure(&self, forge: Value, top: &str) {
        self.forge.change_settings(forge);
        self.configure(top, "batch_window: 0s", "");
    }

    fn consumer(&self, path: &str) -> HostedRepo {
        let repo = self.forge.create_at(path);
        repo.commit(&[("main.tf", &self.using_vpc("v1.0.0"))]);
        repo
    }

    async fn announce(&self, server: &Server, repo: &HostedRepo, change: RepoChange) {
        deliver(server, self.forge.repository_event(repo, change)).await;
    }

    /// Waits until these are the exported rows, with the forge's host left out of names.
    async fn rows_become(&self, fields: &str, expected: &[&str]) {
        self.becomes(expected, async || exported(&self.usedby, fields).await).await;
    }

    async fn repositories_become(&self, fields: &str, expected: &[&str]) {
        let now = async || columns(&self.usedby.json(&["status"]).await["repositories"], fields);
        self.becomes(expected, now).await;
    }

    async fn becomes(&self, expected: &[&str], now: impl AsyncFn() -> Vec<String>) {
        let (host, mut last) = (format!("{}/", self.forge.host()), Vec::new());
        eventually(&format!("{expected:?}"), async || {
            let lines = Vec::from_iter(now().await.iter().map(|line| line.replace(&host, "")));
            if lines != last {
                eprintln!("saw {lines:?}");
                last = lines;
            }
            (last == expected).then_some(())
        })
        .await;
    }

    async fn status_says(&self, text: &str) {
        let says = async || self.usedby.json(&["status"]).await.to_string().contains(text).then_some(());
        eventually(&format!("`{text}` in the status"), says).await;
    }
}

async fn deliver(server: &Server, webhook: Webhook) {
    let answer = webhook.send(&server.url).await;
    assert_eq!(answer.0, 202, "{answer:?}");
}

/// Waits for the end of this many listings, and gives the log line of the last of them.
async fn listing(server: &Server, number: usize) -> String {
    let line = async || {
        server.log().lines().filter(|line| line.contains("listed source=")).nth(number - 1).map(Into::into)
    };
    eventually(&format!("listing {number}"), line).await
}

fn read(usedby: &Install, file: &str) -> String {
    std::fs::read_to_string(usedby.path().join(file)).unwrap()
}

fn write(usedby: &Install, file: &str, text: &str) {
    std::fs::write(usedby.path().join(file), text).unwrap();
}

fn assert_secrets_are_private(usedby: &Install, at_least: usize) {
    let folder = usedby.path().join("usedby-secrets");
    let files = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let files = Vec::from_iter(files.filter(|file| !file.ends_with(".gitignore")));
    let mode = |path: &std::path::Path| path.metadata().unwrap().permissions().mode() & 0o777;
    assert!(files.len() >= at_least && files.iter().all(|file| mode(file) == 0o600), "{files:?}");
    assert_eq!(mode(&folder), 0o700);
}
