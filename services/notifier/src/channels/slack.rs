//! Messages for Slack, within its limits, and their delivery by incoming webhook or as a bot.

use serde_json::{Value, json};
use usedby_model::text::{count, printable, shortened};
use usedby_model::{EventKind, Secret};

use super::Failure;
use super::http::exchange;
use crate::alert::{Alert, ReferenceLine};
use crate::message::{Message, Occasion, heading, release_origin, uptake};

/// Slack takes 50 blocks of 3,000 characters, but nobody reads that much in a channel.
const MAX_ALERTS: usize = 15;
const MAX_NAME_CHARS: usize = 160;
const MAX_LINK_BYTES: usize = 600;
const MAX_SECTION_CHARS: usize = 3000;

const WEBHOOK_REMEDY: &str = "check the webhook and its channel";

pub(super) async fn post(http: &reqwest::Client, url: &Secret, message: &Message) -> Result<(), Failure> {
    exchange(http.post(url.expose()).json(&render(message)))
        .await?
        .accepted("Slack", WEBHOOK_REMEDY)
        .map(drop)
}

/// A webhook that works refuses an empty message with 400, and one that does not says so first.
pub(super) async fn probe(http: &reqwest::Client, url: &Secret) -> Result<(), Failure> {
    let answer = exchange(http.post(url.expose()).json(&json!({}))).await?;
    if answer.status == 400 { Ok(()) } else { answer.accepted("Slack", WEBHOOK_REMEDY).map(drop) }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SlackBot {
    pub api_url: Secret,
    pub token: Secret,
}

impl SlackBot {
    pub(super) async fn post(
        &self,
        http: &reqwest::Client,
        channel: &str,
        message: &Message,
    ) -> Result<(), Failure> {
        let mut body = render(message);
        body["channel"] = channel.into();
        self.call(http, "chat.postMessage", &body).await
    }

    pub(super) async fn probe(&self, http: &reqwest::Client) -> Result<(), Failure> {
        self.call(http, "auth.test", &json!({})).await
    }

    /// The Web API reports most failures with a 200.
    async fn call(&self, http: &reqwest::Client, method: &str, body: &Value) -> Result<(), Failure> {
        let url = format!("{}/{method}", self.api_url.expose().trim_end_matches('/'));
        let request = http.post(url).bearer_auth(self.token.expose());
        let request =
            request.header("content-type", "application/json; charset=utf-8").body(body.to_string());
        let answer = exchange(request).await?.accepted("Slack", "check `slack_api_url`")?;
        let answer: Value = serde_json::from_str(&answer.body).unwrap_or_default();
        let code = answer["error"].as_str().unwrap_or("something that is not its API's JSON");
        let said = |remedy| format!("Slack answered {}; {remedy}", shortened(&printable(code), 100));
        match code {
            _ if answer["ok"] == true => Ok(()),
            "channel_not_found" | "not_in_channel" => {
                Err(Failure::Lasting(said("check the name, and invite the bot")))
            }
            "is_archived" | "restricted_action" | "invalid_blocks" => {
                Err(Failure::Lasting(said("check the channel")))
            }
            // Slack's own troubles pass, and a token can be mended while the message waits.
            _ => {
                Err(Failure::passing(said("if that lasts, check `slack_bot_token` and its chat:write scope")))
            }
        }
    }
}

fn render(message: &Message) -> Value {
    let (mut blocks, mut room, groups) = (Vec::new(), MAX_ALERTS, message.groups());
    if groups.len() > 1 || message.occasion != Occasion::Batch {
        blocks.push(section(&code(&message.subject())));
    }
    for (index, group) in groups.iter().enumerate().take(MAX_ALERTS) {
        let (words, name) = heading(group);
        let tagged = release_origin(group).map(|origin| format!("Tagged at {}", code(&origin)));
        let lines = [format!("*{words}* {}", code(&name))].into_iter().chain(tagged).chain(uptake(group));
        blocks.push(section(&Vec::from_iter(lines).join("\n")));
        // A crowd under one heading leaves a line for each of the later ones.
        let shown = group.len().min(room.saturating_sub(groups.len() - index - 1).max(1));
        blocks.extend(group[..shown].iter().map(|alert| section(&describe(alert))));
        room -= shown;
    }
    if let Some(more) = message.alerts.len().checked_sub(MAX_ALERTS - room).filter(|more| *more > 0) {
        blocks
            .push(section(&format!("…and {}. `usedby history` lists them all.", count(more, "other alert"))));
    }
    // Notifications show this, and so do chat tools that take Slack's webhooks but not its blocks.
    let mut text = escape(&shortened(&message.subject(), 2 * MAX_NAME_CHARS));
    if let [alert] = &message.alerts[..]
        && let Some(place) = alert.places.first()
    {
        text += &format!(": {} in {}", code(&place.version_and_pin()), position(place));
    }
    json!({"text": text, "blocks": blocks, "unfurl_links": false, "unfurl_media": false})
}

fn describe(alert: &Alert) -> String {
    let mut lines = vec![code(alert.consumer.as_str())];
    if !alert.team.is_empty() {
        lines[0] += &format!(" · team {}", code(&alert.team.join(" ")));
    }
    // Only these remarks hold text that is not our own.
    let quoted = |remark: String| {
        if matches!(alert.event, EventKind::VersionChange | EventKind::DeprecatedVersion) {
            code(&remark)
        } else {
            remark
        }
    };
    lines[0].extend(alert.remark().map(|remark| format!(" · {}", quoted(remark))));
    lines.extend(
        alert
            .places
            .iter()
            .map(|place| format!("• {} · {}", position(place), code(&place.version_and_pin()))),
    );
    lines.extend(alert.unlisted());
    lines.extend(alert.own_origin().map(|origin| code(&origin)));
    while lines.len() > 1
        && lines.iter().map(|line| line.chars().count() + 1).sum::<usize>() > MAX_SECTION_CHARS
    {
        lines.pop();
    }
    lines.join("\n")
}

fn position(place: &ReferenceLine) -> String {
    match place.link.as_ref().filter(|link| link.len() <= MAX_LINK_BYTES) {
        Some(link) => format!("<{}|{}>", escape(link), short_text(&place.position())),
        None => code(&place.position()),
    }
}

/// Without `verbatim`, Slack turns a bare `@here` into a mention.
fn section(text: &str) -> Value {
    json!({"type": "section", "text": {"type": "mrkdwn", "text": text, "verbatim": true}})
}

/// Inside a code span, `*`, `_` and `~` do not format.
fn code(text: &str) -> String {
    format!("`{}`", short_text(text))
}

fn short_text(text: &str) -> String {
    escape(&shortened(&printable(text), MAX_NAME_CHARS)).replace('`', "'")
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
