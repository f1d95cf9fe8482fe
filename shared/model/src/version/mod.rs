//! Versions as people write them in tags and manifests.

mod order;

use semver::{BuildMetadata, Prerelease};

use crate::Kind;
pub use order::Version;

/// How versions are spelled and ordered.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Scheme {
    #[default]
    Semver,
    Pep440,
}

impl Scheme {
    pub fn of(kind: Kind) -> Self {
        kind.profile().scheme
    }

    pub fn parse(self, text: &str) -> Option<Written> {
        match self {
            Self::Semver => Written::parse(text),
            Self::Pep440 => {
                let version: pep440_rs::Version = text.parse().ok()?;
                Some(Written { parts: version.release().len().min(3), version: Version::from(&version) })
            }
        }
    }

    /// Splits a tag into a monorepo prefix and a version: `v1.2.0`, `net/vpc/v1.2.0`, `vpc-v1.2.0`, `vpc@1.2.0`.
    pub fn split_tag(self, tag: &str) -> Option<(&str, Written)> {
        let splits = tag.match_indices(['/', '-', '_', '@']).map(|(at, _)| (&tag[..at], &tag[at + 1..]));
        let mut readings = std::iter::once(("", tag)).chain(splits).filter_map(|(prefix, rest)| {
            let written = self.parse(rest)?;
            // A bare number is more often a date or a ticket than a version.
            let is_marked = rest.starts_with(['v', 'V']) || written.parts > 1;
            let is_bare_major =
                prefix.is_empty() && !written.version.has_suffix() && written.version.major < 1000;
            (is_marked || is_bare_major).then_some((prefix, written))
        });
        // `api-v2-1.0.3` is release 1.0.3 of api-v2, so the fullest reading wins.
        let first = readings.next()?;
        Some(readings.fold(first, |best, next| if next.1.parts > best.1.parts { next } else { best }))
    }
}

/// A version that may leave out its minor and patch numbers.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Written {
    /// Missing numbers are zero, and SemVer's build metadata is dropped.
    pub version: Version,
    /// How many numbers were written: 1 to 3.
    pub parts: usize,
}

impl Written {
    /// Reads `1`, `v1.2`, `1.2.3-rc.1` or `v2.0.0+incompatible`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.strip_prefix(['v', 'V']).unwrap_or(text).split('+').next()?;
        let (numbers, pre) = match text.split_once('-') {
            Some((numbers, pre)) => (numbers, Prerelease::new(pre).ok().filter(|pre| !pre.is_empty())?),
            None => (text, Prerelease::EMPTY),
        };
        let numbers: Vec<u64> =
            numbers.split('.').map(|number| number.parse().ok()).collect::<Option<_>>()?;
        let number = |index: usize| numbers.get(index).copied().unwrap_or(0);
        let version = Version::new(number(0), number(1), number(2)).with_suffix(pre, BuildMetadata::EMPTY);
        (numbers.len() <= 3).then_some(Self { version, parts: numbers.len() })
    }

    /// As the package manager of `kind` reads it.
    pub fn of_package(kind: Kind, text: &str) -> Option<Self> {
        kind.rules().version(text)
    }

    /// Also reads `1.0-M1`, `1.2.3.4` and `5.6.0.Final`. With `is_early`, an unknown word marks a prerelease.
    pub(crate) fn with_qualifier(text: &str, is_early: bool) -> Option<Self> {
        let text = text.trim_start_matches(['v', 'V']).split('+').next()?.to_lowercase();
        let (numbers, suffix) =
            text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
        let numbers = Vec::from_iter(numbers.trim_end_matches('.').split('.'));
        let (first, more) = numbers.split_at(numbers.len().min(3));
        let Self { version, parts } = Self::parse(&first.join("."))?;
        let words = suffix.as_bytes().chunk_by(|a, b| {
            a.is_ascii_digit() == b.is_ascii_digit() && a.is_ascii_alphanumeric() == b.is_ascii_alphanumeric()
        });
        let words =
            words.filter_map(|word| str::from_utf8(word).ok()).filter(|word| !word.contains(['.', '-', '_']));
        let words = Vec::from_iter(words.map(|word| match word {
            "a" => "alpha",
            "b" => "beta",
            "c" | "cr" => "rc",
            "0" => word,
            _ if word.bytes().all(|digit| digit == b'0') => "0",
            _ => word.trim_start_matches('0'),
        }));
        let after = Vec::from_iter(more.iter().copied().filter(|_| more.iter().any(|number| *number != "0")));
        let (pre, after) = match words.first().copied() {
            None | Some("final" | "release" | "ga") => (Vec::new(), after),
            Some("alpha" | "beta" | "m" | "milestone" | "rc" | "dev" | "pre" | "preview" | "snapshot") => {
                (words, after)
            }
            Some(_) if is_early => (words, after),
            Some(_) => (Vec::new(), [after, words].concat()),
        };
        let (pre, after) =
            (Prerelease::new(&pre.join(".")).ok()?, BuildMetadata::new(&after.join(".")).ok()?);
        Some(Self { version: version.with_suffix(pre, after), parts })
    }

    /// The lowest version that starts with the written numbers, prereleases included.
    pub(crate) fn series_start(&self) -> Version {
        self.version.lowest_with([self.version.major, self.version.minor, self.version.patch])
    }

    /// The lowest version after all those that share the first `parts` numbers.
    pub(crate) fn series_end(&self, parts: usize) -> Version {
        let Version { major, minor, patch, .. } = self.version;
        self.version.lowest_with(match parts {
            1 => [major.saturating_add(1), 0, 0],
            2 => [major, minor.saturating_add(1), 0],
            _ => [major, minor, patch.saturating_add(1)],
        })
    }

    pub fn is_prerelease(&self) -> bool {
        self.version.is_prerelease()
    }
}

/// [`Scheme::split_tag`] by SemVer.
pub fn split_tag(tag: &str) -> Option<(&str, Written)> {
    Scheme::Semver.split_tag(tag)
}

/// Whether a git ref looks like a commit id, whole or abbreviated.
pub fn is_commit_id(text: &str) -> bool {
    let is_hex = (7..=64).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    is_hex && (text.len() >= 40 || text.bytes().any(|byte| byte.is_ascii_alphabetic()))
}

/// A Go version that names a commit: `v1.2.4-0.20240131120000-3f2a9c1e7b5d`.
#[derive(Debug, PartialEq, Eq)]
pub struct PseudoVersion<'a> {
    pub commit: &'a str,
    /// The release that the commit comes after, or `N.0.0` when there was none.
    pub base: Version,
}

impl<'a> PseudoVersion<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let (rest, commit) = text.split('+').next()?.rsplit_once('-')?;
        let (front, time) = rest.rsplit_once(['.', '-'])?;
        let is_time = time.len() == 14 && time.bytes().all(|byte| byte.is_ascii_digit());
        if !is_time || !commit.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return None;
        }
        let base = if let Some(next_patch) = front.strip_suffix("-0") {
            let next = Written::parse(next_patch)?.version;
            Version::new(next.major, next.minor, next.patch.saturating_sub(1))
        } else {
            Written::parse(front.strip_suffix(".0").filter(|front| front.contains('-')).unwrap_or(front))?
                .version
        };
        Some(Self { commit, base })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_split_into_prefix_and_version() {
        for (tag, expected) in [
            ("v1.10", Some(("", "1.10.0", 2))),
            ("2", Some(("", "2.0.0", 1))),
            ("0.21.0-rc.1", Some(("", "0.21.0-rc.1", 3))),
            ("net/vpc/v1.2.3", Some(("net/vpc", "1.2.3", 3))),
            ("postgres-v3.1.0", Some(("postgres", "3.1.0", 3))),
            ("@acme/ui@2.0.1", Some(("@acme/ui", "2.0.1", 3))),
            ("api-v2-1.0.3", Some(("api-v2", "1.0.3", 3))),
            ("releases/v1", Some(("releases", "1.0.0", 1))),
            ("fix-1234", None),
            ("2024-01-31", None),
            ("20240131", None),
            ("latest", None),
        ] {
            let found =
                split_tag(tag).map(|(prefix, written)| (prefix, written.version.to_string(), written.parts));
            assert_eq!(
                found,
                expected.map(|(prefix, version, parts)| (prefix, version.to_owned(), parts)),
                "{tag}"
            );
        }
    }

    #[test]
    fn pseudo_versions_give_their_commit_and_the_release_before_it() {
        for (text, base) in [
            ("v0.0.0-20240131120000-3f2a9c1e7b5d", "0.0.0"),
            ("v1.2.4-0.20240131120000-3f2a9c1e7b5d", "1.2.3"),
            ("v2.0.1-0.20240131120000-3f2a9c1e7b5d+incompatible", "2.0.0"),
            ("v1.3.0-rc.1.0.20240131120000-3f2a9c1e7b5d", "1.3.0-rc.1"),
        ] {
            let pseudo = PseudoVersion::parse(text).unwrap();
            assert_eq!((pseudo.commit, pseudo.base.to_string().as_str()), ("3f2a9c1e7b5d", base));
        }
        assert_eq!(PseudoVersion::parse("v1.3.0-rc.1"), None);
    }
}
