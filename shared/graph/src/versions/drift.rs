//! How a reference stands to its provider's releases: whether it names one that exists, and how far behind it is.

use std::ops::Bound;

use usedby_model::constraint::{Constraint, Dialect, InvalidRange, VersionSet, series};
use usedby_model::version::{Version, split_tag};
use usedby_model::{Address, Pin, Reference, Versioning};

use super::{Selection, Tags, latest};

const DAY_SECONDS: i64 = 24 * 60 * 60;

/// `None` unless its version is a constraint that a registry solves.
pub fn constraint_of(reference: &Reference) -> Option<Result<Constraint, InvalidRange>> {
    let text = reference.effective_version().filter(|_| !reference.has_unknown_version())?;
    Some(match (&reference.address, reference.kind.profile().versioning) {
        (_, Versioning::Terraform(Dialect::Core)) => Constraint::parse(text, Dialect::Core),
        (Address::RegistryProvider(_), _) => Constraint::parse(text, Dialect::Provider),
        (Address::RegistryModule(_), _) => Constraint::parse(text, Dialect::Module),
        (Address::Package { .. }, Versioning::GitRef) => Constraint::of_package(reference.kind, text),
        _ => return None,
    })
}

pub(super) fn is_from_git(reference: &Reference) -> bool {
    matches!(reference.address, Address::Git { .. } | Address::Forge { .. } | Address::GitPackage { .. })
}

/// The branch, tag or commit that it names, without `refs/tags/` or the like.
pub fn git_ref_of(reference: &Reference) -> Option<&str> {
    let written = reference
        .effective_version()
        .filter(|_| is_from_git(reference) && !reference.has_unknown_version())?;
    let name = written.strip_prefix("refs/").unwrap_or(written);
    Some(name.strip_prefix("tags/").or(name.strip_prefix("heads/")).unwrap_or(name))
}

impl Tags {
    pub fn has_branch(&self, name: &str) -> bool {
        self.refs.branches.contains_key(name)
    }

    pub fn has_tag(&self, name: &str) -> bool {
        self.refs.tags.contains_key(name)
    }

    /// Whether all of the provider's tags and branches are known, and none is what the reference asks for.
    /// A package's registry may hold versions that were never tagged, so this says nothing of packages.
    pub fn lacks(&self, reference: &Reference, folder: &str, selection: &Selection) -> bool {
        if self.refs.head.is_none() || self.refs.is_partial || selection.release.is_some() {
            return false;
        }
        let line = self.line_of(reference, folder);
        match &reference.address {
            Address::RegistryModule(_) | Address::RegistryProvider(_) => {
                !line.is_empty() && matches!(constraint_of(reference), Some(Ok(it)) if it.is_satisfiable())
            }
            Address::Go { .. } => !line.is_empty() && selection.pin == Pin::Release,
            _ => git_ref_of(reference).zip(reference.effective_version()).is_some_and(|(name, written)| {
                let is_known = [name, written].iter().any(|name| self.has_tag(name) || self.has_branch(name));
                let is_unlisted = name == "HEAD"
                    || ["pull/", "merge-requests/", "changes/", "origin/"]
                        .iter()
                        .any(|it| name.starts_with(it));
                // An abbreviated commit, alone or as `git describe` writes it.
                let id = name.rsplit_once("-g").map_or(name, |(_, id)| id);
                let may_be_commit = id.len() >= 4 && id.bytes().all(|byte| byte.is_ascii_hexdigit());
                !is_known && !is_unlisted && !may_be_commit && selection.pin != Pin::Range
            }),
        }
    }

    pub fn copied_as_of(&self) -> Option<i64> {
        self.refs.copied_as_of
    }

    /// Whether what the provider lacks may have come since it was cloned: the clone ends well before the
    /// consumer was last changed, at `asked_at`, and has no release beyond the one asked for.
    pub fn may_lag(&self, reference: &Reference, folder: &str, selection: &Selection, asked_at: i64) -> bool {
        let newest = latest(self.line_of(reference, folder)).map(|release| release.written.version.clone());
        let is_older =
            newest.is_some_and(|newest| selection.is_within(&VersionSet::lower_than(newest)) == Some(true));
        !is_older
            && self.refs.copied_as_of.is_some_and(|copied| asked_at.saturating_sub(copied) > DAY_SECONDS)
    }

    /// The tag of the newest release that the reference could name.
    pub fn newest_for(&self, reference: &Reference, folder: &str) -> Option<&str> {
        latest(self.line_of(reference, folder)).map(|release| release.tag.as_str())
    }

    /// By how many major versions the newest release is ahead of all that the reference can select.
    pub fn majors_behind(&self, reference: &Reference, folder: &str, selection: &Selection) -> Option<u64> {
        let line = self.line_of(reference, folder);
        // A package in a folder need not be numbered as its repository is.
        let is_package = matches!(reference.address, Address::Package { .. })
            && reference.kind.profile().versioning != Versioning::ImageTag;
        if is_package
            && !folder.is_empty()
            && self.read_by(reference.kind).common_line().is_some_and(|common| std::ptr::eq(common, line))
        {
            return None;
        }
        let (span, newest) = (selection.span.as_ref()?, &latest(line)?.written.version);
        // Without a tag of its own series, the tags may count something else.
        let own = &line.iter().rfind(|release| span.contains(&release.written.version))?.written.version;
        let is_capped = span.bounding_range()?.1 != Bound::Unbounded;
        // A new epoch restarts the numbers, and counts as one major version.
        let behind = if newest.epoch == own.epoch { newest.major.checked_sub(own.major)? } else { 1 };
        Some(behind).filter(|behind| is_capped && newest > own && *behind > 0)
    }

    /// Whether the reference selects the very files that were last read from the provider.
    pub fn is_at_head(&self, reference: &Reference, selection: &Selection) -> bool {
        let name = selection.release.as_deref().or(git_ref_of(reference));
        let commit = name.and_then(|name| self.refs.tags.get(name).or(self.refs.branches.get(name)));
        match (commit.map(String::as_str).or(name), &self.refs.head) {
            (Some(commit), Some(head)) => head.starts_with(commit) && commit.len() >= 7,
            (None, _) => {
                selection.pin == Pin::None
                    && matches!(reference.address, Address::Git { .. })
                    && selection.follows
            }
            _ => false,
        }
    }

    /// Whether the reference, as it is written, lets `release` in. `None` when nothing tells.
    pub fn accepts(&self, reference: &Reference, folder: &str, release: &Version) -> Option<bool> {
        let unlocked = Reference { locked: None, ..reference.clone() };
        let selection = self.select(&unlocked, folder);
        if reference.has_unknown_version() || selection.pin == Pin::None && !selection.follows {
            return None;
        }
        let is_release = !release.is_prerelease();
        match (constraint_of(reference), selection.pin) {
            (Some(Ok(constraint)), _) => {
                let known = self.line_of(reference, folder).iter().map(|it| &it.written.version);
                Some(
                    constraint.allows(release)
                        || constraint.highest_of(known.chain([release])) == Some(release),
                )
            }
            (_, Pin::Release | Pin::Commit | Pin::Local) => Some(selection.version() == Some(release)),
            (Some(Err(_)), Pin::Range) => None,
            (_, Pin::Range) => Some(self.would_take(&unlocked, folder, release)),
            (_, Pin::Moving | Pin::None) => match reference.effective_version().and_then(split_tag) {
                Some((_, written)) => Some(is_release && series(&written).contains(release)),
                None if selection.follows => {
                    let newest = latest(self.line_of(reference, folder)).map(|it| &it.written.version);
                    let from_newest =
                        newest.map_or(VersionSet::full(), |it| VersionSet::higher_than(it.clone()));
                    Some(is_release && from_newest.contains(release))
                }
                // Nothing says which releases a side branch will lead to.
                None => None,
            },
        }
    }
}
