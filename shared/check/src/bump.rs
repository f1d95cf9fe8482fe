//! The release that a change calls for.

use usedby_model::ArtifactKey;
use usedby_model::interface::Proposal;
use usedby_model::version::Version;

use super::ArtifactChange;

usedby_model::named_enum! {
    pub enum Bump {
        None = "none",
        Patch = "patch",
        Minor = "minor",
        Major = "major",
    }
}

/// Whether it is meant for others. What has consumers counts all the same.
pub fn is_public(key: &ArtifactKey) -> bool {
    const OWN_USE: [&str; 9] =
        ["example", "examples", "test", "tests", "fixtures", "e2e", "internal", ".gitlab", ".gitlab-ci.yml"];
    !key.kind.rules().is_internal(&key.path) && !key.path.split('/').any(|segment| OWN_USE.contains(&segment))
}

impl Bump {
    pub(super) fn of(proposal: &Proposal, changes: &[ArtifactChange], has_breaks: bool) -> Self {
        let mut differences = changes.iter().flat_map(|change| &change.differences).peekable();
        let is_new =
            |key: &ArtifactKey| is_public(key) && !proposal.before.offers.iter().any(|old| old.key == *key);
        let adds =
            differences.peek().is_some() || proposal.after.offers.iter().any(|offer| is_new(&offer.key));
        if has_breaks || differences.any(|difference| difference.breaking) {
            Self::Major
        } else if adds {
            // A change that is not judged is among the differences: a patch would promise that nobody need look.
            Self::Minor
        } else if proposal.changed_files.is_empty() {
            Self::None
        } else {
            Self::Patch
        }
    }

    /// The tag that follows `tag`. Before 1.0, a breaking change raises the minor number.
    pub(super) fn after(self, tag: &str, version: &Version) -> Option<String> {
        let Version { major, minor, patch, .. } = *version;
        let next = match self {
            Self::None => return None,
            Self::Major if major > 0 => Version::new(major.saturating_add(1), 0, 0),
            Self::Major | Self::Minor => Version::new(major, minor.saturating_add(1), 0),
            Self::Patch => Version::new(major, minor, patch.saturating_add(1)),
        };
        let front = tag.split('+').next()?.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
        Some(format!("{front}{next}"))
    }
}
