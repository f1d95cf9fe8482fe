//! How values read on a page. They are methods because a template cannot tell a value from a reference to it.

use std::borrow::Cow;

use usedby_app::{ArtifactSummary, Happening, RepositoryState, Row, Subject, UnroutedArtifact, Usage};
use usedby_model::{ArtifactKey, Kind, RepoName, Timestamp, text};

use super::links::{self, Link};

pub trait Number {
    fn counted(&self, noun: &str) -> String;
    fn figure(&self) -> String;
    /// As an SVG length.
    fn share_of(&self, whole: &usize) -> String;
}

impl Number for usize {
    fn counted(&self, noun: &str) -> String {
        text::count(*self, noun)
    }

    fn figure(&self) -> String {
        text::thousands(*self)
    }

    fn share_of(&self, whole: &usize) -> String {
        format!("{:.2}%", 100.0 * *self as f64 / (*whole).max(1) as f64)
    }
}

pub trait Moment {
    fn age(&self) -> String;
    /// `2026-03-01 14:05 UTC`.
    fn clock(&self) -> String;
}

impl Moment for Timestamp {
    fn age(&self) -> String {
        text::age(*self)
    }

    fn clock(&self) -> String {
        format!("{} UTC", self.to_string()[..16].replace('T', " "))
    }
}

pub trait Prose {
    fn printable(&self) -> Cow<'_, str>;
    fn short_commit(&self) -> &str;
    /// A message in pieces, with `true` for those that were between backticks.
    fn spans(&self) -> Vec<(bool, &str)>;
    /// With a capital, unless it starts with a name or an address.
    fn as_sentence(&self) -> String;
}

impl Prose for str {
    fn printable(&self) -> Cow<'_, str> {
        text::printable(self)
    }

    fn as_sentence(&self) -> String {
        let word = self.split(' ').next().unwrap_or_default().trim_end_matches([',', ':']);
        let is_plain = !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_lowercase());
        if is_plain { self[..1].to_uppercase() + &self[1..] } else { self.to_owned() }
    }

    fn short_commit(&self) -> &str {
        text::short_commit(self)
    }

    fn spans(&self) -> Vec<(bool, &str)> {
        [false, true].into_iter().cycle().zip(self.split('`')).collect()
    }
}

/// Something that has a page.
pub trait Named {
    fn label(&self) -> String;
    fn page(&self) -> Link;
}

/// The host is left out, since most organisations have one.
fn without_host(name: &str) -> String {
    let rest = name.split_once('/').filter(|(host, _)| *host != "local");
    text::printable(rest.map_or(name, |(_, rest)| rest)).into_owned()
}

impl Named for RepoName {
    fn label(&self) -> String {
        without_host(self.as_str())
    }

    fn page(&self) -> Link {
        links::repository(self)
    }
}

impl Named for (&RepoName, &ArtifactKey) {
    fn label(&self) -> String {
        without_host(&self.1.name_in(self.0.as_str()))
    }

    fn page(&self) -> Link {
        links::artifact(&self.1.name_in(self.0.as_str()), Some(self.1.kind))
    }
}

impl Named for Usage {
    fn label(&self) -> String {
        (&self.repo, &self.artifact).label()
    }

    fn page(&self) -> Link {
        (&self.repo, &self.artifact).page()
    }
}

impl Named for UnroutedArtifact {
    fn label(&self) -> String {
        (&self.repo, &self.artifact).label()
    }

    fn page(&self) -> Link {
        (&self.repo, &self.artifact).page()
    }
}

impl Named for ArtifactSummary {
    fn label(&self) -> String {
        let is_declared = self.name != ArtifactKey::name_of(self.repo.as_str(), &self.path);
        if is_declared { self.name.printable().into_owned() } else { without_host(&self.name) }
    }

    fn page(&self) -> Link {
        (&self.repo, &ArtifactKey::new(self.kind, &self.path)).page()
    }
}

impl Named for Subject {
    fn label(&self) -> String {
        if self.repo.is_some() { without_host(&self.name) } else { self.name.printable().into_owned() }
    }

    fn page(&self) -> Link {
        links::artifact(&self.name, self.kind)
    }
}

impl Named for Happening {
    fn label(&self) -> String {
        without_host(&self.artifact)
    }

    fn page(&self) -> Link {
        links::artifact(&self.artifact, self.kind)
    }
}

/// A reference goes by what it refers to.
impl Named for Row {
    fn label(&self) -> String {
        match self.target_repo.as_ref().zip(self.target_path.as_ref()) {
            Some((repo, path)) => (repo, &ArtifactKey::new(self.kind, path)).label(),
            None => self.raw.printable().into_owned(),
        }
    }

    fn page(&self) -> Link {
        match self.target_repo.as_ref().zip(self.target_path.as_ref()) {
            Some((repo, path)) => (repo, &ArtifactKey::new(self.kind, path)).page(),
            None => links::search(&self.raw),
        }
    }
}

/// A class for its colour, and a word.
pub fn health(repo: &RepositoryState) -> (&'static str, &'static str) {
    match repo {
        RepositoryState { stale: false, .. } => ("good", "Fresh"),
        RepositoryState { parked: true, .. } => ("bad", "Parked"),
        RepositoryState { error: Some(_), .. } => ("bad", "Failing"),
        RepositoryState { last_scanned_at: None, .. } => ("warn", "Never scanned"),
        _ => ("warn", "Waiting for a scan"),
    }
}

/// The kind as a label would name it.
pub fn kind_label(kind: &Kind) -> String {
    match kind.noun() {
        noun if noun.starts_with("npm") || noun.starts_with("pre-commit") => noun.to_owned(),
        noun => noun[..1].to_uppercase() + &noun[1..],
    }
}

#[test]
fn a_name_keeps_its_case_at_the_start_of_a_sentence() {
    let sentences = ["no such tag", "`acme/vpc` is unknown", "main.tf is broken", ""].map(str::as_sentence);
    assert_eq!(sentences, ["No such tag", "`acme/vpc` is unknown", "main.tf is broken", ""]);
}
