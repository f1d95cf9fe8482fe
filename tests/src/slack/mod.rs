//! Slack's incoming webhooks, and the part of its Web API that a bot posts with.

mod limits;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard};

use axum::Router;
use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use serde_json::Value;

use crate::loopback::{Server, Switch, header};

pub const BOT_TOKEN: &str = "fake-bot-token";
const HOOK_ROOT: &str = "/services/T0000/B0000";
const MAX_TEXT_CHARS: usize = 40_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SlackFault {
    /// 500 `rollup_error`.
    ServerError,
    /// 429 with `Retry-After`.
    Throttle { seconds: u64 },
    /// 410 `channel_is_archived`.
    ChannelArchived,
}

#[derive(Debug, Clone)]
pub struct SlackMessage {
    /// The top-level `text`, cut where Slack cuts it.
    pub text: String,
    pub payload: Value,
}

impl SlackMessage {
    /// The top-level text and that of every block, one to a line.
    pub fn all_text(&self) -> String {
        let mut texts = vec![self.text.as_str()];
        collect_texts(&self.payload["blocks"], &mut texts);
        texts.join("\n")
    }
}

fn collect_texts<'a>(value: &'a Value, texts: &mut Vec<&'a str>) {
    texts.extend(value["text"].as_str());
    match value {
        Value::Array(items) => items.iter().for_each(|item| collect_texts(item, texts)),
        Value::Object(fields) => fields.values().for_each(|field| collect_texts(field, texts)),
        _ => {}
    }
}

#[derive(Default)]
struct Channel {
    messages: Vec<SlackMessage>,
    requests: usize,
    fault: Switch<SlackFault>,
}

#[derive(Default)]
struct Workspace {
    channels: HashMap<String, Channel>,
    violations: Vec<String>,
}

pub struct FakeSlack {
    workspace: Arc<Mutex<Workspace>>,
    server: Server,
}

impl FakeSlack {
    pub async fn start() -> Self {
        let workspace = Arc::<Mutex<Workspace>>::default();
        let router = Router::new()
            .route(&format!("{HOOK_ROOT}/{{channel}}"), post(receive))
            .route("/api/{method}", post(call));
        Self { server: Server::start(|_| router.with_state(workspace.clone())).await, workspace }
    }

    /// The webhook URL of a channel, which is a plain word such as `platform`.
    pub fn url(&self, channel: &str) -> String {
        self.with_channel(channel, |_| format!("{}{HOOK_ROOT}/{channel}", self.server.url))
    }

    pub fn api_url(&self) -> String {
        format!("{}/api", self.server.url)
    }

    /// The messages that the channel accepted, oldest first.
    pub fn messages(&self, channel: &str) -> Vec<SlackMessage> {
        self.with_channel(channel, |channel| channel.messages.clone())
    }

    /// How many requests the channel has had, refused ones too.
    pub fn requests(&self, channel: &str) -> usize {
        self.with_channel(channel, |channel| channel.requests)
    }

    /// Why each invalid payload was refused. Slack's own answer does not say.
    pub fn violations(&self) -> Vec<String> {
        self.state().violations.clone()
    }

    /// Fails the channel's requests until [`Self::restore`].
    pub fn fail(&self, channel: &str, fault: SlackFault) {
        self.fail_times(channel, usize::MAX, fault);
    }

    pub fn fail_times(&self, channel: &str, times: usize, fault: SlackFault) {
        self.with_channel(channel, |channel| channel.fault = Switch::on(fault, times));
    }

    pub fn restore(&self, channel: &str) {
        self.with_channel(channel, |channel| channel.fault = Switch::default());
    }

    fn with_channel<T>(&self, name: &str, action: impl FnOnce(&mut Channel) -> T) -> T {
        action(self.state().channels.entry(name.to_owned()).or_default())
    }

    fn state(&self) -> MutexGuard<'_, Workspace> {
        self.workspace.lock().unwrap()
    }
}

async fn receive(
    State(workspace): State<Arc<Mutex<Workspace>>>,
    Path(name): Path<String>,
    body: Bytes,
) -> Response {
    let Workspace { channels, violations } = &mut *workspace.lock().unwrap();
    let Some(channel) = channels.get_mut(&name) else {
        return (StatusCode::NOT_FOUND, "no_service").into_response();
    };
    channel.requests += 1;
    if let Some(fault) = channel.fault.trip(|_| true) {
        return failure(fault);
    }
    let payload: Value = serde_json::from_slice(&body).unwrap_or_default();
    if let Err(violation) = limits::check(&payload) {
        violations.push(format!("{name}: {}", violation.reason));
        return (StatusCode::BAD_REQUEST, violation.code).into_response();
    }
    let text = payload["text"].as_str().unwrap_or_default().chars().take(MAX_TEXT_CHARS).collect();
    channel.messages.push(SlackMessage { text, payload });
    "ok".into_response()
}

/// Refusals come as 200, under names of their own.
async fn call(
    workspace: State<Arc<Mutex<Workspace>>>,
    Path(method): Path<String>,
    headers: HeaderMap,
    body: Bytes,
) -> Response {
    let answer = |error: Option<&str>| {
        axum::Json(serde_json::json!({"ok": error.is_none(), "error": error})).into_response()
    };
    if header(&headers, "authorization").strip_prefix("Bearer ") != Some(BOT_TOKEN) {
        return answer(Some("invalid_auth"));
    }
    if method != "chat.postMessage" {
        return answer((method != "auth.test").then_some("unknown_method"));
    }
    let payload: Value = serde_json::from_slice(&body).unwrap_or_default();
    let channel = payload["channel"].as_str().unwrap_or_default().trim_start_matches('#');
    let response = receive(workspace, Path(channel.to_owned()), body).await;
    match response.status().as_u16() {
        200 => answer(None),
        400 => answer(Some("invalid_blocks")),
        404 => answer(Some("channel_not_found")),
        410 => answer(Some("is_archived")),
        _ => response,
    }
}

fn failure(fault: SlackFault) -> Response {
    match fault {
        SlackFault::ServerError => (StatusCode::INTERNAL_SERVER_ERROR, "rollup_error").into_response(),
        SlackFault::Throttle { seconds } => {
            (StatusCode::TOO_MANY_REQUESTS, [("retry-after", seconds.to_string())], "rate_limited")
                .into_response()
        }
        SlackFault::ChannelArchived => (StatusCode::GONE, "channel_is_archived").into_response(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[tokio::test]
    async fn only_messages_within_the_limits_are_recorded() {
        let slack = FakeSlack::start().await;
        let client = reqwest::Client::builder().no_proxy().build().unwrap();
        let post = async |length| {
            let text = json!({"type": "mrkdwn", "text": "é".repeat(length)});
            let payload = json!({"text": "hi", "blocks": [{"type": "section", "text": text}]});
            client.post(slack.url("ops")).json(&payload).send().await.unwrap().text().await.unwrap()
        };
        slack.fail_times("ops", 1, SlackFault::ChannelArchived);
        assert_eq!(post(1).await, "channel_is_archived");
        assert_eq!(post(3001).await, "invalid_blocks");
        assert_eq!(post(3000).await, "ok");
        assert_eq!(slack.messages("ops")[0].all_text(), format!("hi\n{}", "é".repeat(3000)));
        assert_eq!((slack.messages("ops").len(), slack.requests("ops"), slack.violations().len()), (1, 3, 1));
    }
}
