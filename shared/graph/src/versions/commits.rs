//! The commit behind a version, for reading what the provider offered there.

use usedby_model::constraint::{VersionSet, series};
use usedby_model::version::{PseudoVersion, Scheme, is_commit_id};
use usedby_model::{Pin, Reference};

use super::{Release, Tags, at_commit, latest};

/// Which state of its provider a reference gets.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Selected {
    Head,
    /// It may be abbreviated.
    Commit(String),
    /// No tag or branch stands for its version.
    Unknown,
}

impl Tags {
    pub fn selected(&self, reference: &Reference, folder: &str) -> Selected {
        let selection = self.select(reference, folder);
        let tagged = selection.release.as_ref().and_then(|tag| self.refs.tags.get(tag)).cloned();
        let commit = match reference.locked.as_deref().filter(|_| selection.pin.moves()) {
            Some(locked) => Some(locked.to_lowercase()).filter(|it| is_commit_id(it)).or(tagged),
            None if reference.digest.is_some() || selection.pin == Pin::None && !selection.follows => tagged,
            None => self.commit_in_use(reference, folder),
        };
        // `latest` is built from the head, and a folder that is not under git has nothing else.
        let is_newest = selection.follows
            && selection.pin != Pin::Range
            && selection.span.is_none()
            && (reference.kind != usedby_model::Kind::DockerImage
                || reference.version.as_deref().is_none_or(|it| it == "latest"))
            && (!super::drift::is_from_git(reference) || self.refs.head.is_none());
        match commit {
            Some(commit) if self.refs.head.as_ref().is_some_and(|head| head.starts_with(&commit)) => {
                Selected::Head
            }
            Some(commit) => Selected::Commit(commit),
            None if is_newest => Selected::Head,
            None => Selected::Unknown,
        }
    }

    pub fn head(&self) -> Option<&str> {
        self.refs.head.as_deref()
    }

    /// The tags and commits of the releases after the one that the reference takes, oldest first. Where nothing
    /// says which that is, the latest alone.
    pub fn later_releases(&self, reference: &Reference, folder: &str) -> Vec<(String, String)> {
        let (line, selection) = (self.line_of(reference, folder), self.select(reference, folder));
        let is_later = |it: &&Release| match selection
            .is_within(&VersionSet::strictly_lower_than(it.written.version.clone()))
        {
            Some(is_later) => is_later && !it.written.is_prerelease(),
            None => selection.span.is_none() && latest(line).is_some_and(|latest| latest.tag == it.tag),
        };
        line.iter().filter(is_later).map(|it| (it.tag.clone(), it.commit.clone())).collect()
    }

    /// What the reference takes today.
    pub fn commit_in_use(&self, reference: &Reference, folder: &str) -> Option<String> {
        let selection = self.select(reference, folder);
        let by_release = selection.release.and_then(|tag| self.refs.tags.get(&tag).cloned());
        by_release.or_else(|| match reference.effective_version() {
            _ if reference.has_unknown_version() || selection.pin == Pin::Range => None,
            None if selection.pin == Pin::None => self.refs.head.clone(),
            written => self.commit_named(written?),
        })
    }

    /// The name and the commit of `asked`: a release in any spelling, the newest of a series, `latest`, a tag, a branch or a commit.
    pub fn destination(
        &self,
        reference: Option<&Reference>,
        folder: &str,
        asked: &str,
    ) -> Option<(String, String)> {
        let line = reference.map_or_else(|| self.line_for(folder), |it| self.line_of(it, folder));
        let scheme = reference.map_or(Scheme::Semver, |it| Scheme::of(it.kind));
        let number =
            scheme.parse(asked).filter(|written| written.parts == 3 || !self.refs.tags.contains_key(asked));
        let release: Option<&Release> = match number {
            Some(written) if series(&written).as_singleton().is_some() => {
                line.iter().rfind(|it| it.written.version == written.version)
            }
            Some(written) => line
                .iter()
                .rfind(|it| !it.written.is_prerelease() && series(&written).contains(&it.written.version)),
            None => latest(line).filter(|_| asked == "latest" && !self.refs.tags.contains_key(asked)),
        };
        let named = || {
            Some((
                asked.to_owned(),
                self.commit_named(asked).or_else(|| self.commit_named(asked.strip_prefix("origin/")?))?,
            ))
        };
        release.map(|it| (it.tag.clone(), it.commit.clone())).or_else(named)
    }

    /// Whether the reference takes the release `name`, or the one at `commit`, or a later one.
    pub fn has_reached(&self, reference: &Reference, folder: &str, name: &str, commit: &str) -> bool {
        let line = self.line_of(reference, folder);
        let Some(release) = line.iter().find(|it| it.tag == name).or(at_commit(line, commit)) else {
            return false;
        };
        let from_there = VersionSet::higher_than(release.written.version.clone());
        self.select(reference, folder).is_within(&from_there) == Some(true)
    }

    /// Newest first.
    pub fn release_names(&self, folder: &str) -> Vec<String> {
        self.line_for(folder).iter().rev().map(|release| release.tag.clone()).collect()
    }

    fn commit_named(&self, written: &str) -> Option<String> {
        let name = written.trim_start_matches("refs/");
        let short = name.strip_prefix("tags/").or(name.strip_prefix("heads/")).unwrap_or(name);
        let known =
            [name, short].into_iter().find_map(|it| self.refs.tags.get(it).or(self.refs.branches.get(it)));
        let id = PseudoVersion::parse(written).map_or(written, |pseudo| pseudo.commit).to_lowercase();
        let head = self.refs.head.as_ref().filter(|_| written == "HEAD");
        known.or(head).or(self.refs.tag_objects.get(&id)).cloned().or(is_commit_id(&id).then_some(id))
    }
}
