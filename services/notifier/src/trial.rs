//! Trying the routes out, for `usedby doctor` and `usedby notify test`.

use std::collections::BTreeMap;

use futures_util::future::join_all;
use usedby_model::{Cause, Checkup, EventKind, Kind, Pin, RepoName, Timestamp, Versions};

use crate::alert::{Alert, ReferenceLine};
use crate::message::{Message, Occasion};
use crate::{Destination, Notifier};

const REMEDY: &str = "mend it under `notifications` in the settings, then run `usedby notify test`";

impl Notifier {
    /// Nobody gets a message.
    pub async fn examine(&self) -> Vec<Checkup> {
        let mut destinations = self.destinations(None);
        for domain in &self.settings.routing.email_domains {
            let anyone = Destination::email(&format!("postmaster@{domain}"));
            destinations.extend(anyone.map(|anyone| (format!("email to owners at {domain}"), anyone)));
        }
        let probe = async |(key, destination)| match self.channels.probe(&destination).await {
            Ok(detail) => Checkup::ok(key, detail),
            Err(failure) => Checkup::failure(key, failure.reason(), REMEDY),
        };
        join_all(destinations.into_iter().map(probe)).await
    }

    /// Sends a sample to the routes of one owner, or to all.
    pub async fn send_sample(&self, owner: Option<&str>) -> Vec<Checkup> {
        let (message, now) = (sample(), Timestamp::now().0);
        let send = async |(number, (key, destination)): (usize, (String, Destination))| match self
            .channels
            .send(&destination, &message, &format!("test{number}.{now}"))
            .await
        {
            Ok(()) => Checkup::ok(key, "sent"),
            Err(failure) => Checkup::failure(key, failure.reason(), REMEDY),
        };
        join_all(self.destinations(owner).into_iter().enumerate().map(send)).await
    }

    fn destinations(&self, owner: Option<&str>) -> BTreeMap<String, Destination> {
        let routes =
            self.settings.routes().filter(|(filter, _)| owner.is_none_or(|owner| filter.is_for(owner)));
        let destinations = routes.flat_map(|(_, route)| &route.destinations);
        destinations.map(|destination| (self.settings.key_of(destination), destination.clone())).collect()
    }
}

fn sample() -> Message {
    let (provider, version) = (RepoName::new("git.example", "sample/vpc"), Some("v1.2.0".to_owned()));
    let alert = Alert {
        event: EventKind::NewConsumer,
        artifact: provider.to_string(),
        kind: Kind::TerraformModule,
        provider: Some(provider),
        owners: vec!["@sample/platform".into()],
        consumer: RepoName::new("git.example", "sample/app"),
        team: vec!["@sample/web".into()],
        before: Versions::new(),
        after: [version.clone()].into(),
        release: None,
        deprecation: None,
        places: vec![ReferenceLine {
            file: "main.tf".into(),
            line: 1,
            resolved_version: version.clone(),
            version,
            pin: Pin::Release,
            indirect: false,
            link: None,
        }],
        references: 1,
        commit: None,
        author: None,
        cause: Cause::default(),
    };
    Message { occasion: Occasion::Test, alerts: vec![alert] }
}
