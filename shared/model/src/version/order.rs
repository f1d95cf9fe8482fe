//! One type for the versions of every ecosystem, so that tags, constraints and questions share their arithmetic.

use std::cmp::Ordering;
use std::fmt;

use semver::{BuildMetadata, Prerelease};

/// Versions sort by their numbers, and then by their ecosystem's rules for what follows the numbers.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version {
    /// Python's `1!`, which restarts the numbering.
    pub epoch: u64,
    pub major: u64,
    pub minor: u64,
    pub patch: u64,
    suffix: Suffix,
}

/// What follows the three numbers, lowest first.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Suffix {
    /// SemVer's `-0` and Python's `.dev0`. They are one value, so that `1.x` and `==1.*` end at the same place.
    Lowest,
    Prerelease(Prerelease, BuildMetadata),
    /// `1.0rc1`, `1.0.dev1`.
    PythonBefore(pep440_rs::Version),
    None,
    /// Maven's and NuGet's fourth number or qualifier.
    After(BuildMetadata),
    /// `1.0.post1`, `1.0.0.1`, `1.0+cpu`.
    PythonAfter(pep440_rs::Version),
}

impl Version {
    pub const fn new(major: u64, minor: u64, patch: u64) -> Self {
        Self { epoch: 0, major, minor, patch, suffix: Suffix::None }
    }

    pub(super) fn with_suffix(self, pre: Prerelease, after: BuildMetadata) -> Self {
        let suffix = match (pre.as_str(), after.is_empty()) {
            ("", true) => Suffix::None,
            ("", false) => Suffix::After(after),
            ("0", true) => Suffix::Lowest,
            _ => Suffix::Prerelease(pre, after),
        };
        Self { suffix, ..self }
    }

    pub fn is_prerelease(&self) -> bool {
        match &self.suffix {
            Suffix::Lowest | Suffix::Prerelease(..) | Suffix::PythonBefore(_) => true,
            Suffix::None | Suffix::After(_) => false,
            Suffix::PythonAfter(version) => version.any_prerelease(),
        }
    }

    pub(crate) fn has_suffix(&self) -> bool {
        self.suffix != Suffix::None
    }

    /// The lowest version with these numbers, prereleases included.
    pub(crate) fn lowest_with(&self, [major, minor, patch]: [u64; 3]) -> Self {
        Self { epoch: self.epoch, major, minor, patch, suffix: Suffix::Lowest }
    }

    /// The release that a prerelease leads up to. A release is its own.
    pub(crate) fn release(&self) -> Self {
        match &self.suffix {
            _ if !self.is_prerelease() => self.clone(),
            Suffix::PythonAfter(version) => Self::from(
                &version
                    .only_release()
                    .with_epoch(self.epoch)
                    .with_post(version.post().filter(|_| version.pre().is_none())),
            ),
            _ => Self { suffix: Suffix::None, ..*self },
        }
    }

    /// Without Python's `+local` label.
    pub fn public(&self) -> Self {
        match &self.suffix {
            Suffix::PythonBefore(version) | Suffix::PythonAfter(version) if version.is_local() => {
                Self::from(&version.clone().without_local())
            }
            _ => self.clone(),
        }
    }
}

/// Keeps PEP 440's order: among versions with the same three numbers, pep440_rs decides.
impl From<&pep440_rs::Version> for Version {
    fn from(version: &pep440_rs::Version) -> Self {
        let numbers = [0, 1, 2].map(|at| version.release().get(at).copied().unwrap_or(0));
        let plain = pep440_rs::Version::new(numbers).with_epoch(version.epoch());
        let suffix = match version.cmp(&plain) {
            Ordering::Less if *version <= plain.with_dev(Some(0)) => Suffix::Lowest,
            Ordering::Less => Suffix::PythonBefore(version.clone()),
            Ordering::Equal => Suffix::None,
            Ordering::Greater => Suffix::PythonAfter(version.clone()),
        };
        let [major, minor, patch] = numbers;
        Self { epoch: version.epoch(), major, minor, patch, suffix }
    }
}

/// Strict SemVer. [`super::Written`] reads what people write.
impl std::str::FromStr for Version {
    type Err = semver::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let semver::Version { major, minor, patch, pre, .. } = text.parse()?;
        Ok(Self::new(major, minor, patch).with_suffix(pre, BuildMetadata::EMPTY))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let suffix = match &self.suffix {
            Suffix::PythonBefore(version) | Suffix::PythonAfter(version) => return write!(f, "{version}"),
            Suffix::Lowest => "-0".to_owned(),
            Suffix::Prerelease(pre, _) => format!("-{pre}"),
            Suffix::None => String::new(),
            Suffix::After(after) => format!("+{after}"),
        };
        let epoch = if self.epoch == 0 { String::new() } else { format!("{}!", self.epoch) };
        write!(f, "{epoch}{}.{}.{}{suffix}", self.major, self.minor, self.patch)
    }
}
