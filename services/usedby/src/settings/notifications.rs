//! The `notifications` section.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;
use serde::Deserialize;
use usedby_graph::routing::{EVERYONE, Filter, Routing};
use usedby_model::{EventKind, Secret};
use usedby_notifier::{Destination, DigestTime, Mailer, Route, Settings, SigningKey, SlackBot};

use super::text::{Text, Texts, duration, read_or};

const NEEDS_SMTP: &str = "email needs a mail server; add `notifications.smtp`";

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Notifications {
    batch_window: Option<Text>,
    smtp: Option<Smtp>,
    slack_bot_token: Option<Text>,
    slack_api_url: Option<Text>,
    email_domains: Texts,
    owners: BTreeMap<String, Texts>,
    routes: Vec<RouteEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Smtp {
    url: Text,
    password: Option<Text>,
    from: Text,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct RouteEntry {
    owner: Option<Text>,
    repositories: Texts,
    kinds: Texts,
    events: Texts,
    digest: Option<Text>,
    slack_webhook_url: Option<Text>,
    slack_channel: Option<Text>,
    email: Texts,
    webhook: Option<Webhook>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Webhook {
    url: Text,
    secret: Text,
}

impl Notifications {
    /// Asks for no secret. `None` when the settings lead nowhere.
    pub fn routing(&self) -> Result<Option<Routing>> {
        if let Some(domain) = self.email_domains.0.first().filter(|_| self.smtp.is_none()) {
            return Err(domain.error(NEEDS_SMTP));
        }
        let owners = self.owners.iter().map(|(pattern, owners)| Ok((pattern.clone(), owners.strings()?)));
        let domains = self.email_domains.strings()?.into_iter();
        let routing = Routing {
            filters: self.routes.iter().map(RouteEntry::filter).collect::<Result<_>>()?,
            owners: owners.collect::<Result<_>>()?,
            email_domains: domains.map(|domain| domain.trim_start_matches('@').to_owned()).collect(),
        };
        Ok(Some(routing).filter(|routing| !routing.filters.is_empty() || !routing.email_domains.is_empty()))
    }

    pub fn read(&self, policy: usedby_lint::Policy) -> Result<Settings> {
        let mailer = |smtp: &Smtp| {
            let password = smtp.password.as_ref().map(Text::secret).transpose()?;
            Mailer::new(&smtp.url.secret()?, password.as_ref(), &smtp.from.string()?)
                .map_err(|cause| smtp.url.error(cause))
        };
        Ok(Settings {
            batch_window: read_or(&self.batch_window, Duration::from_secs(60), duration)?,
            mailer: self.smtp.as_ref().map(mailer).transpose()?,
            policy,
            routing: self.routing()?.unwrap_or_default(),
            routes: (1..)
                .zip(&self.routes)
                .map(|(number, route)| self.route(number, route))
                .collect::<Result<_>>()?,
        })
    }

    fn route(&self, number: usize, entry: &RouteEntry) -> Result<Route> {
        let mut destinations = Vec::new();
        if let Some(url) = &entry.slack_webhook_url {
            destinations.push(Destination::SlackWebhook(url.read(secret_url)?));
        }
        if let Some(channel) = &entry.slack_channel {
            let no_token = || channel.error("a channel needs a bot; add `notifications.slack_bot_token`");
            let token = self.slack_bot_token.as_ref().ok_or_else(no_token)?.secret()?;
            let api_url = read_or(&self.slack_api_url, Secret::new("https://slack.com/api"), secret_url)?;
            destinations.push(Destination::SlackChannel {
                bot: SlackBot { api_url, token },
                channel: channel.string()?,
            });
        }
        for address in &entry.email.0 {
            if self.smtp.is_none() {
                return Err(address.error(NEEDS_SMTP));
            }
            destinations.push(address.read(Destination::email)?);
        }
        if let Some(Webhook { url, secret }) = &entry.webhook {
            let key = SigningKey::new(secret.secret()?).map_err(|cause| secret.error(cause))?;
            destinations.push(Destination::Webhook { url: url.read(secret_url)?, key });
        }
        if destinations.is_empty() {
            let cause = "leads nowhere; add `slack_webhook_url`, `slack_channel`, `email` or `webhook`";
            return Err(match &entry.owner {
                Some(owner) => owner.error(format!("this route {cause}")),
                None => anyhow::anyhow!("route {number} {cause}"),
            });
        }
        Ok(Route {
            destinations,
            digest: entry.digest.as_ref().map(|time| time.read(DigestTime::parse)).transpose()?,
        })
    }
}

impl RouteEntry {
    fn filter(&self) -> Result<Filter> {
        Ok(Filter {
            owner: self.owner.as_ref().map_or(Ok(EVERYONE.to_owned()), Text::string)?,
            repositories: self.repositories.strings()?,
            kinds: self.kinds.parsed()?,
            events: if self.events.0.is_empty() {
                EventKind::BY_DEFAULT.to_vec()
            } else {
                self.events.parsed()?
            },
        })
    }
}

/// The error does not repeat it.
fn secret_url(text: &str) -> Result<Secret, String> {
    match url::Url::parse(text) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(Secret::new(url)),
        _ => Err("it is not an https:// URL; copy it again from the service that gave it".into()),
    }
}
