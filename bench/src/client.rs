//! A client of the API and the webhooks that keeps its connections.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use serde_json::Value;
use usedby_tests::forge::Webhook;
use usedby_tests::install::Install;

const POLL: Duration = Duration::from_millis(3);
const PATIENCE: Duration = Duration::from_mins(5);

#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    key: String,
    api: String,
    ingress: String,
}

impl Client {
    pub async fn new(usedby: &Install, api: &str, ingress: &str) -> Result<Self> {
        Ok(Self {
            http: reqwest::Client::builder().no_proxy().tls_certs_only([]).timeout(PATIENCE).build()?,
            key: usedby.run(&["keys", "create", "bench"]).await.stdout.trim().to_owned(),
            api: format!("{api}/api/v1"),
            ingress: format!("{ingress}/webhooks/github"),
        })
    }

    pub async fn fetch(&self, url: &str) -> Result<Vec<u8>> {
        let response = self.http.get(url).bearer_auth(&self.key).send().await?;
        Ok(response.error_for_status()?.bytes().await?.into())
    }

    /// The whole body, which is not parsed, so that only the server is timed.
    pub async fn bytes(&self, route: &str) -> Result<Vec<u8>> {
        self.fetch(&format!("{}{route}", self.api)).await
    }

    pub async fn json(&self, route: &str) -> Result<Value> {
        Ok(serde_json::from_slice(&self.bytes(route).await?)?)
    }

    pub async fn id_of(&self, path: &str) -> Result<String> {
        Ok(self.until(&format!("/repositories/lookup?full_path={path}"), |_| true).await?["id"].to_string())
    }

    pub async fn until(&self, route: &str, holds: impl Fn(&Value) -> bool) -> Result<Value> {
        let started = Instant::now();
        loop {
            match self.json(route).await {
                Ok(answer) if holds(&answer) => return Ok(answer),
                answer => ensure!(started.elapsed() < PATIENCE, "{route} still gives {answer:?}"),
            }
            tokio::time::sleep(POLL.max(started.elapsed() / 100)).await;
        }
    }

    /// Until then, a worker keeps the cores busy.
    pub async fn until_revisions_are_read(&self) -> Result<()> {
        let is_done = |answer: &Value| answer["unread"]["awaited_providers"] == 0;
        self.until("/query/exposure?target=npm:unused", is_done).await.map(drop)
    }

    pub async fn deliver(&self, hook: Webhook, expected: u16) -> Result<()> {
        let response = self.http.post(&self.ingress).headers(hook.headers).body(hook.body).send().await?;
        let (status, body) = (response.status(), response.text().await?);
        ensure!(status == expected, "a delivery got {status}: {body}");
        Ok(())
    }
}
