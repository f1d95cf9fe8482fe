//! What an owner is told, apart from how it looks on any one channel.

use serde::{Deserialize, Serialize};
use usedby_graph::routing::Topic;
use usedby_model::text::{count, versions};
use usedby_model::{Cause, EventKind, Kind, Pin, RepoName, Versions};

/// The outbox keeps this as JSON and generic webhooks get it, so a field stays and a new one needs a default.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Alert {
    pub event: EventKind,
    pub artifact: String,
    pub kind: Kind,
    pub provider: Option<RepoName>,
    /// The artifact's.
    pub owners: Vec<String>,
    pub consumer: RepoName,
    /// The owners of the files that use it.
    pub team: Vec<String>,
    pub before: Versions,
    pub after: Versions,
    pub release: Option<Release>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deprecation: Option<Deprecation>,
    /// The first few of `references`.
    pub places: Vec<ReferenceLine>,
    pub references: usize,
    pub commit: Option<String>,
    pub author: Option<String>,
    #[serde(default)]
    pub cause: Cause,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Release {
    pub tag: String,
    /// Whether the consumer gets it with no commit of its own.
    pub picked_up_at_once: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Deprecation {
    pub severity: usedby_lint::Grade,
    pub reason: Option<String>,
    pub replacement: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ReferenceLine {
    pub file: String,
    pub line: u32,
    pub version: Option<String>,
    pub resolved_version: Option<String>,
    pub pin: Pin,
    pub indirect: bool,
    pub link: Option<String>,
}

impl ReferenceLine {
    pub fn position(&self) -> String {
        format!("{}:{}", self.file, self.line)
    }

    /// `v1.2.0 (pinned)`, `~> 1.2 (range, now 1.4.0)`.
    pub fn version_and_pin(&self) -> String {
        let mut notes = vec![match self.pin {
            Pin::Release => "pinned".to_owned(),
            Pin::Commit => "pinned commit".to_owned(),
            Pin::None if self.version.is_some() => "set elsewhere".to_owned(),
            Pin::None => "unpinned".to_owned(),
            other => other.to_string(),
        }];
        let resolved = self.resolved_version.as_ref().filter(|_| self.pin != Pin::Release);
        notes.extend(resolved.map(|tag| if self.pin.moves() { format!("now {tag}") } else { tag.clone() }));
        notes.extend(self.indirect.then(|| "indirect".to_owned()));
        format!("{} ({})", self.version.as_deref().unwrap_or("no version"), notes.join(", "))
    }
}

impl Alert {
    /// One for each side that hears of it: the artifact's owners, the consumer's team, or both.
    pub fn topics(&self) -> impl Iterator<Item = Topic<'_>> {
        let owners = (self.event != EventKind::NewRelease).then_some(&self.owners);
        let team =
            matches!(self.event, EventKind::NewRelease | EventKind::DeprecatedVersion).then_some(&self.team);
        let (event, kind, provider) = (self.event, self.kind, self.provider.as_ref());
        owners.into_iter().chain(team).map(move |audience| Topic { event, kind, provider, audience })
    }

    /// The whole alert in one line.
    pub fn sentence(&self) -> String {
        let Self { consumer, artifact, .. } = self;
        match (self.event, &self.release) {
            (_, Some(release)) => {
                format!("{artifact} released {}; {consumer} {}", release.tag, release.uptake())
            }
            (EventKind::ConsumerGone, _) => format!("{consumer} no longer uses {artifact}"),
            (EventKind::VersionChange, _) => format!("{consumer} moved {} of {artifact}", self.journey()),
            (EventKind::DeprecatedVersion, _) => {
                format!("{consumer} adopted a deprecated version of {artifact}")
            }
            _ => format!("{consumer} now uses {artifact}"),
        }
    }

    /// What there is to say about the consumer beyond its group's heading.
    pub fn remark(&self) -> Option<String> {
        match (self.event, &self.release) {
            (_, Some(release)) => Some(release.uptake().to_owned()),
            (EventKind::VersionChange, _) => Some(self.journey()),
            (EventKind::ConsumerGone, _) if self.commit.is_none() => {
                Some("the repository has gone".to_owned())
            }
            _ => {
                let Deprecation { reason, replacement, .. } = self.deprecation.as_ref()?;
                let instead = replacement.as_ref().map(|replacement| format!("use {replacement} instead"));
                reason.iter().cloned().chain(instead).reduce(|reason, instead| format!("{reason}; {instead}"))
            }
        }
    }

    fn journey(&self) -> String {
        format!("from {} to {}", versions(&self.before), versions(&self.after))
    }

    /// The consumer's own commit. A release's is the provider's, and belongs to its heading.
    pub fn own_origin(&self) -> Option<String> {
        self.origin().filter(|_| self.release.is_none())
    }

    /// `commit 3f2a9c1 by NAME`.
    pub fn origin(&self) -> Option<String> {
        let commit: String = self.commit.as_ref()?.chars().take(7).collect();
        Some(
            self.author
                .as_ref()
                .map_or(format!("commit {commit}"), |author| format!("commit {commit} by {author}")),
        )
    }

    /// `and 4 more references`.
    pub fn unlisted(&self) -> Option<String> {
        let more = self.references - self.places.len();
        (more > 0).then(|| format!("and {}", count(more, "more reference")))
    }
}

impl Release {
    fn uptake(&self) -> &'static str {
        if self.picked_up_at_once { "picks it up at once" } else { "needs an upgrade to get it" }
    }
}
