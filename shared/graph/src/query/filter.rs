//! The versions that a question is about.

use usedby_model::constraint::{AskedRange, VersionSet, parse_range};
use usedby_model::version::{PseudoVersion, Written, is_commit_id};
use usedby_model::{Kind, Reference};

use super::Result;
use crate::versions::{Selected, Tags};

/// Its verdicts are `None` where a version could be on either side.
pub struct VersionFilter {
    range: Option<AskedRange>,
    /// Branches, tags, commits and versions that no rule can order.
    names: Vec<String>,
    /// It comes from an advisory, whose bounds may be Go pseudo-versions.
    is_from_advisory: bool,
    /// Some of its bounds could not be read, so what lies outside the others may still be meant.
    is_partial: bool,
}

impl VersionFilter {
    pub fn parse(text: &str) -> Result<Self> {
        let could_be_a_ref =
            !text.is_empty() && !text.contains(['<', '>', '=', '~', '^', '!', '|', ',', ' ', '*']);
        // `1.x.y` is a slip, and "no consumers" would be a wrong answer to it.
        let is_mistyped = text.trim_start_matches('v').split_once('.').is_some_and(|(major, rest)| {
            major.parse::<u64>().is_ok() && rest.split('.').all(|part| part.len() <= 1)
        });
        let names = Vec::from_iter((could_be_a_ref && !is_mistyped).then(|| text.to_owned()));
        match parse_range(text) {
            Err(error) if names.is_empty() => Err(error.into()),
            range => Ok(Self {
                range: range.ok().filter(|_| !is_commit_id(text)),
                names,
                is_from_advisory: false,
                is_partial: false,
            }),
        }
    }

    pub fn of_advisory(set: VersionSet, names: Vec<String>, is_partial: bool) -> Self {
        Self { range: Some(AskedRange::of_set(set)), names, is_from_advisory: true, is_partial }
    }

    /// `tags` and `folder` are its provider's.
    pub fn admits(&self, reference: &Reference, tags: &Tags, folder: &str) -> Option<bool> {
        let (selection, written) = (tags.select(reference, folder), reference.effective_version());
        if let Some(pseudo) = written.filter(|it| self.is_from_advisory && PseudoVersion::parse(it).is_some())
        {
            return self.admits_version(reference.kind, pseudo);
        }
        let own = [written, selection.release.as_deref(), reference.locked.as_deref()];
        let is_named = own.into_iter().flatten().any(|it| self.names(it));
        if let Some(range) = self.range.as_ref().and_then(|range| range.of(reference.kind)) {
            return self.settle(selection.is_within(range), is_named);
        }
        let asked = self.names.first()?;
        if is_named || !is_commit_id(asked) {
            return Some(is_named);
        }
        // A tag or a branch may lead to the commit.
        match tags.selected(reference, folder) {
            Selected::Head => tags.head().map(|head| head.starts_with(asked)),
            Selected::Commit(commit) => Some(commit.starts_with(asked) || asked.starts_with(&commit)),
            Selected::Unknown => None,
        }
    }

    /// For one exact version, such as a lockfile holds.
    pub fn admits_version(&self, kind: Kind, text: &str) -> Option<bool> {
        let Some(range) = self.range.as_ref().and_then(|range| range.of(kind)) else {
            return (!self.names.is_empty()).then(|| self.names(text));
        };
        let version = Written::of_package(kind, text).map(|written| written.version);
        self.settle(version.map(|it| range.contains(&it) || range.contains(&it.public())), self.names(text))
    }

    fn names(&self, own: &str) -> bool {
        self.names.iter().any(|asked| own == asked || is_commit_id(asked) && own.contains(asked))
    }

    fn settle(&self, is_in_range: Option<bool>, is_named: bool) -> Option<bool> {
        match is_in_range {
            Some(false) if self.is_partial => is_named.then_some(true),
            None if is_named => Some(true),
            verdict => verdict,
        }
    }
}
