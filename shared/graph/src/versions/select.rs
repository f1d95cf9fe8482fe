//! What a reference selects among its provider's releases, branches and commits.

use usedby_model::constraint::{Constraint, Dialect, VersionSet, series};
use usedby_model::version::{PseudoVersion, Version, Written, is_commit_id, split_tag};
use usedby_model::{Address, Pin, Reference, Versioning};

use super::{Release, Tags, at_commit, latest, packages};

/// What a reference selects today.
#[derive(Debug)]
pub struct Selection {
    pub pin: Pin,
    /// The provider's tag.
    pub release: Option<String>,
    /// The versions it could stand for. Absent when nothing tells.
    pub(super) span: Option<VersionSet>,
    /// Whether the provider's next change would arrive with no commit of the consumer's. One who follows
    /// an older series or a side branch moves, and yet does not get it.
    pub follows: bool,
}

impl Selection {
    /// The one version that it stands for, where that is known.
    pub fn version(&self) -> Option<&Version> {
        self.span.as_ref()?.as_singleton()
    }

    /// `None` when it could be on either side of `range`.
    pub fn is_within(&self, range: &VersionSet) -> Option<bool> {
        let span = self.span.as_ref().filter(|span| !span.is_empty())?;
        if span.subset_of(range) { Some(true) } else { span.is_disjoint(range).then_some(false) }
    }

    pub(super) fn new(pin: Pin, release: Option<&Release>, otherwise: Option<VersionSet>) -> Self {
        let span = release.map(Release::span).or(otherwise);
        Self { pin, release: release.map(|release| release.tag.clone()), span, follows: pin.moves() }
    }

    pub(super) fn following_if(self, follows: bool) -> Self {
        Self { follows: self.follows && follows, ..self }
    }
}

impl Tags {
    /// `folder` is the reference's path in this provider.
    pub fn select(&self, reference: &Reference, folder: &str) -> Selection {
        let version = reference.effective_version().map(str::trim).filter(|version| !version.is_empty());
        let line = self.line_of(reference, folder);
        let module = |line| in_registry(line, version, Dialect::Module);
        let (kind, profile) = (reference.kind, reference.kind.profile());
        let selection = match (&reference.address, profile.versioning) {
            (Address::Local { .. }, _) => return Selection::new(Pin::Local, None, None),
            _ if reference.has_unknown_version() && reference.digest.is_none() => {
                Selection::new(Pin::None, None, None).following_if(false)
            }
            _ if let Some(selection) =
                version.and_then(|version| self.among_tags(reference, line, version)) =>
            {
                selection
            }
            (_, Versioning::ImageTag) => packages::image_tag(line, version, reference.digest.is_some()),
            (Address::Package { .. }, _) => packages::package_version(line, kind, version),
            (Address::Unresolved { .. }, _) if profile.prefix.is_some() => {
                packages::package_version(&[], kind, version)
            }
            // npm's range over a git repository's tags.
            _ if let Some(range) = version.and_then(|text| text.strip_prefix("semver:")) => {
                packages::package_version(line, kind, Some(range))
            }
            (_, Versioning::GoModule) => self.go_version(line, version, folder),
            (_, Versioning::Terraform(dialect)) => in_registry(line, version, dialect),
            (Address::RegistryModule(_), _) => module(line),
            (Address::Unresolved { .. }, _)
                if version.is_some_and(|text| text.contains(['<', '>', '=', '~'])) =>
            {
                module(&[])
            }
            (_, Versioning::GitRef) => {
                self.read_by(kind).git_ref(version, reference.version_comment.as_deref(), folder)
            }
        };
        self.locked(selection, line, reference)
    }

    fn go_version(&self, line: &[Release], version: Option<&str>, folder: &str) -> Selection {
        // Only a `replace` with a folder has no version.
        let Some(version) = version else { return Selection::new(Pin::Local, None, None) };
        if let Some(pseudo) = PseudoVersion::parse(version) {
            let base = VersionSet::singleton(pseudo.base);
            return Selection::new(Pin::Commit, at_commit(line, pseudo.commit), Some(base));
        }
        match Written::parse(version) {
            Some(written) => {
                let release = line.iter().rfind(|release| release.written.version == written.version);
                Selection::new(Pin::Release, release, Some(series(&written)))
            }
            None => self.git_ref(Some(version), None, folder),
        }
    }

    fn git_ref(&self, written: Option<&str>, comment: Option<&str>, folder: &str) -> Selection {
        let line = self.line_for(folder);
        let tagged =
            |commit: &str| at_commit(line, commit).or_else(|| at_commit(self.common_line()?, commit));
        // The default branch is at least as new as the latest release.
        let on_default_branch = |pin| {
            let head = self.refs.head.as_deref();
            Selection::new(pin, head.and_then(tagged), latest(line).map(Release::span))
        };
        let Some(written) = written else { return on_default_branch(Pin::None) };

        let name = written.strip_prefix("refs/").unwrap_or(written);
        let is_known =
            |name: &str| self.refs.tags.contains_key(name) || self.refs.branches.contains_key(name);
        let (name, is_branch) = match name.split_once('/') {
            Some(("tags", tag)) if !is_known(name) => (tag, false),
            Some(("heads", branch)) if !is_known(name) => (branch, true),
            _ => (name, !self.refs.tags.contains_key(name) && self.refs.branches.contains_key(name)),
        };
        let commit = if is_branch { self.refs.branches.get(name) } else { self.refs.tags.get(name) };
        // Digits alone could as well be a date, unless the provider is known to have no such tag.
        let is_digits = name.len() >= 7 && name.bytes().all(|byte| byte.is_ascii_digit());
        if commit.is_none() && (is_commit_id(name) || is_digits && self.refs.head.is_some()) {
            let id = name.to_lowercase();
            let annotated = self
                .refs
                .tag_objects
                .range(id.clone()..)
                .next()
                .filter(|(object, _)| object.starts_with(&id));
            let said = comment.and_then(split_tag).map(|(_, written)| series(&written));
            return Selection::new(Pin::Commit, tagged(annotated.map_or(&id, |(_, commit)| commit)), said);
        }
        let as_version = self.scheme.split_tag(name).or_else(|| split_tag(name));
        let is_moving = is_branch
            || self.floating.contains(name)
            || match &as_version {
                Some((_, written)) => written.parts == 1,
                // `latest` and `stable` move. `prod-20240131` does not, and what is no tag must be a branch.
                None => commit.is_none() || !name.contains(|c: char| c.is_ascii_digit()),
            };
        let pin = if is_moving { Pin::Moving } else { Pin::Release };
        match as_version {
            // The number in a neighbour's tag says nothing about this artifact.
            Some((prefix, _)) if commit.is_some() && self.is_foreign(prefix, folder) => {
                Selection::new(pin, commit.and_then(|commit| at_commit(line, commit)), None)
            }
            Some((_, written)) if !is_moving => {
                let span = Some(VersionSet::singleton(written.version));
                Selection { pin, release: commit.map(|_| name.to_owned()), span, follows: false }
            }
            Some((prefix, written)) => {
                let line = self.line(prefix).unwrap_or(line);
                let is_current =
                    latest(line).is_none_or(|newest| series(&written).contains(&newest.written.version));
                let own = commit.and_then(|commit| at_commit(line, commit));
                Selection::new(pin, own, Some(series(&written))).following_if(is_current)
            }
            None if name == "HEAD" || is_branch && commit == self.refs.head.as_ref() => {
                on_default_branch(pin)
            }
            None => {
                Selection::new(pin, commit.and_then(|commit| tagged(commit)), None).following_if(!is_branch)
            }
        }
    }
}

fn in_registry(line: &[Release], version: Option<&str>, dialect: Dialect) -> Selection {
    let Some(version) = version else { return Selection::new(Pin::None, latest(line), None) };
    match Constraint::parse(version, dialect) {
        Ok(constraint) => within_constraint(line, &constraint),
        Err(_) => Selection::new(Pin::Range, None, None),
    }
}

pub(super) fn within_constraint(line: &[Release], constraint: &Constraint) -> Selection {
    let highest = constraint.highest_of(line.iter().map(|release| &release.written.version));
    let release = line.iter().rfind(|release| Some(&release.written.version) == highest);
    let pin = if constraint.is_exact() { Pin::Release } else { Pin::Range };
    let is_current = latest(line).is_none_or(|newest| constraint.allows(&newest.written.version));
    Selection::new(pin, release, Some(constraint.span().clone())).following_if(is_current)
}
