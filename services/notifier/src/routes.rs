//! Where alerts go, and when.

use std::collections::BTreeSet;
use std::time::Duration;

use sha2::{Digest, Sha256};
use usedby_graph::routing::{Filter, Routing, Topic};
use usedby_model::Timestamp;

use crate::channels::{Destination, Mailer};

#[derive(Clone)]
pub struct Settings {
    /// How long changes are gathered, from the first one, before anyone is told.
    pub batch_window: Duration,
    pub mailer: Option<Mailer>,
    pub routing: Routing,
    /// For its deprecations.
    pub policy: usedby_lint::Policy,
    /// One for each of the routing's filters.
    pub routes: Vec<Route>,
}

#[derive(Debug, Clone)]
pub struct Route {
    pub destinations: Vec<Destination>,
    /// Without it, the route is told after each batch window.
    pub digest: Option<DigestTime>,
}

/// Minutes after midnight, UTC.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, derive_more::Display)]
#[display("{:02}:{:02}", _0 / 60, _0 % 60)]
pub struct DigestTime(i64);

impl DigestTime {
    pub fn parse(text: &str) -> Result<Self, String> {
        let clock = if text == "daily" { "09:00" } else { text };
        let parts =
            clock.split_once(':').and_then(|(hour, minute)| hour.parse().ok().zip(minute.parse().ok()));
        match parts {
            Some((hour @ 0..24, minute @ 0..60)) => Ok(Self(hour * 60 + minute)),
            _ => Err(format!("`{text}` is not a time of day; write one in UTC like \"09:00\", or `daily`")),
        }
    }

    pub(crate) fn last_before(self, now: Timestamp) -> Timestamp {
        Timestamp(now.0 - (now.0 - self.0 * 60_000).rem_euclid(24 * 60 * 60_000))
    }
}

impl Settings {
    pub(crate) fn routes(&self) -> impl Iterator<Item = (&Filter, &Route)> {
        self.routing.filters.iter().zip(&self.routes)
    }

    /// The keys of those that hear of `topic` in this digest, or after a batch window.
    pub(crate) fn destinations_of(&self, topic: &Topic, digest: Option<DigestTime>) -> BTreeSet<String> {
        let routes = self.routes().filter(|(filter, route)| route.digest == digest && filter.admits(topic));
        let routed = routes.flat_map(|(_, route)| route.destinations.iter().cloned());
        let addresses = self.routing.addresses(topic).into_iter().filter(|_| digest.is_none());
        let direct = addresses.filter_map(|address| Destination::email(address).ok());
        routed.chain(direct).map(|destination| self.key_of(&destination)).collect()
    }

    /// What the outbox calls a destination. A URL is a secret, so it goes by its first route and a digest.
    pub(crate) fn key_of(&self, destination: &Destination) -> String {
        let url = match destination {
            Destination::Email(mailbox) => {
                return format!("email {}", mailbox.email.to_string().to_lowercase());
            }
            Destination::SlackChannel { channel, .. } => return format!("slack {channel}"),
            Destination::SlackWebhook(url) | Destination::Webhook { url, .. } => url,
        };
        let route = self.routes().find(|(_, route)| route.destinations.contains(destination));
        let (owner, digest) = (route.map_or("", |(filter, _)| &filter.owner), Sha256::digest(url.expose()));
        format!("{} {owner} {}", destination.channel(), hex::encode(&digest[..4]))
    }

    /// If a URL was replaced while its messages waited, they go to the route's new one.
    pub(crate) fn find(&self, key: &str) -> Option<Destination> {
        if let Some(address) = key.strip_prefix("email ") {
            return Destination::email(address).ok();
        }
        let all = || self.routes.iter().flat_map(|route| &route.destinations);
        let route_of =
            |key: &str| Some(key.rsplit_once(' ').filter(|(route, _)| route.contains(' '))?.0.to_owned());
        let successor = || {
            let route = route_of(key)?;
            let mut successors = all().filter(|other| route_of(&self.key_of(other)).as_ref() == Some(&route));
            successors.next().filter(|first| successors.all(|other| other == *first))
        };
        all().find(|destination| self.key_of(destination) == key).or_else(successor).cloned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_digest_was_last_due_today_or_yesterday() {
        let last =
            |now| DigestTime::parse("9:30").unwrap().last_before(Timestamp::parse(now).unwrap()).to_string();
        assert_eq!(last("2030-01-02T09:30:00Z"), "2030-01-02T09:30:00.000Z");
        assert_eq!(last("2030-01-02T09:29:59Z"), "2030-01-01T09:30:00.000Z");
        assert!(DigestTime::parse("24:00").is_err());
    }
}
