//! A provider's tags, sorted into lines of releases. What a written version means among them is worked out for
//! each question, so a new tag changes every answer without a rescan of any consumer.

mod commits;
mod drift;
mod packages;
mod select;
#[cfg(test)]
mod tests;
mod timing;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;

use usedby_model::constraint::VersionSet;
use usedby_model::version::{Scheme, Version, Written};
use usedby_model::{Address, ArtifactKey, GitRefs, Kind, Reference, RepoId, path};
use usedby_store::Tx;

pub use commits::Selected;
pub use drift::{constraint_of, git_ref_of};
pub use select::Selection;
pub use timing::{Route, Uptake, When};

/// Prefixes that name no part of a repository.
const GENERIC_PREFIXES: &[&str] = &["release", "releases", "rel", "version", "ver"];

#[derive(Debug)]
struct Release {
    tag: String,
    written: Written,
    commit: String,
}

/// A provider's refs, with its releases sorted out by monorepo prefix.
#[derive(Debug, Default)]
pub struct Tags {
    refs: GitRefs,
    /// Lowest first, without the tags that move.
    releases: BTreeMap<String, Vec<Release>>,
    /// `v2`, and `v2.1` where there is also a `v2.1.0`.
    floating: BTreeSet<String>,
    scheme: Scheme,
    /// The same refs as PEP 440 reads them, once a Python package has asked.
    python: OnceLock<Box<Tags>>,
}

impl Release {
    fn span(&self) -> VersionSet {
        VersionSet::singleton(self.written.version.clone())
    }
}

impl Tags {
    pub fn new(refs: GitRefs) -> Self {
        Self::by(Scheme::Semver, refs)
    }

    fn by(scheme: Scheme, refs: GitRefs) -> Self {
        let mut releases: BTreeMap<String, Vec<Release>> = BTreeMap::new();
        for (tag, commit) in &refs.tags {
            if let Some((prefix, written)) = scheme.split_tag(tag) {
                let release = Release { tag: tag.clone(), written, commit: commit.clone() };
                releases.entry(prefix.to_owned()).or_default().push(release);
            }
        }
        let mut floating = BTreeSet::new();
        for line in releases.values_mut() {
            // To Python, `4.2` is a release beside `4.2.1`. It has only moved if both are at one commit.
            let minor = |Release { written, commit, .. }: &Release| {
                (
                    written.version.major,
                    written.version.minor,
                    (scheme == Scheme::Pep440).then(|| commit.clone()),
                )
            };
            let patched: BTreeSet<_> =
                line.iter().filter(|release| release.written.parts == 3).map(minor).collect();
            let floats = |release: &mut Release| match release.written.parts {
                1 => true,
                2 => !release.written.is_prerelease() && patched.contains(&minor(release)),
                _ => false,
            };
            floating.extend(line.extract_if(.., floats).map(|release| release.tag));
            line.sort_by(|a, b| (&a.written.version, &a.tag).cmp(&(&b.written.version, &b.tag)));
        }
        releases.retain(|_, line| !line.is_empty());
        Self { refs, releases, floating, scheme, python: OnceLock::new() }
    }

    /// The tags as the ecosystem of `kind` reads them.
    fn read_by(&self, kind: Kind) -> &Self {
        match Scheme::of(kind) {
            Scheme::Pep440 if self.scheme != Scheme::Pep440 => {
                self.python.get_or_init(|| Box::new(Self::by(Scheme::Pep440, self.refs.clone())))
            }
            _ => self,
        }
    }

    pub async fn of(tx: &mut Tx, repo: RepoId) -> usedby_store::Result<Self> {
        Ok(Self::new(tx.git_refs(&[repo]).await?.remove(&repo).unwrap_or_default()))
    }

    /// The tags and commits of the releases that `earlier` lacks, without prereleases, for a repository that
    /// offers artifacts of `kinds`.
    pub fn released_since(&self, earlier: &GitRefs, kinds: impl Iterator<Item = Kind>) -> Vec<(&str, &str)> {
        let other = kinds.map(|kind| self.read_by(kind)).find(|tags| tags.scheme != self.scheme);
        let all = [Some(self), other].into_iter().flatten().flat_map(|tags| tags.releases.values().flatten());
        let mut seen = BTreeSet::new();
        all.filter(|it| {
            !it.written.is_prerelease() && !earlier.tags.contains_key(&it.tag) && seen.insert(&it.tag)
        })
        .map(|release| (&*release.tag, &*release.commit))
        .collect()
    }

    /// The releases that a reference chooses from.
    fn line_of(&self, reference: &Reference, folder: &str) -> &[Release] {
        match (&reference.address, reference.kind) {
            // Go tags a module with exactly its folder, less any major subfolder.
            (_, Kind::GoModule) => {
                self.line(&ArtifactKey::family(Kind::GoModule, folder).path).unwrap_or_default()
            }
            (_, Kind::TerraformCore) => &[],
            (_, Kind::TerraformProvider) => self.line_for(""),
            // A registry publishes the whole repository under one version.
            (Address::RegistryModule(_), _) => self.common_line().unwrap_or(self.line_for(folder)),
            (Address::Package { package, .. } | Address::GitPackage { package, .. }, _) => {
                self.read_by(reference.kind).package_line(package, folder)
            }
            _ => self.read_by(reference.kind).line_for(folder),
        }
    }

    fn line(&self, prefix: &str) -> Option<&[Release]> {
        self.releases.get(prefix).map(Vec::as_slice)
    }

    /// The releases that are tagged for `folder` or a folder above it: `modules/vpc/v1.0.0`, `vpc-v1.0.0`.
    fn own_line(&self, folder: &str) -> Option<&[Release]> {
        // Most repositories have no tags for folders, and this is asked for each reference.
        if !folder.is_empty() && self.releases.keys().all(String::is_empty) {
            return None;
        }
        path::prefixes(folder).find_map(|folder| {
            let name = path::file_name(folder);
            let stem = name.strip_suffix(".yml").or(name.strip_suffix(".yaml")).unwrap_or(name);
            let mut tails = std::iter::successors(Some(folder), |tail| Some(tail.split_once('/')?.1));
            tails.find_map(|tail| self.line(tail).or(self.line(&tail.replace('/', "-")))).or(self.line(stem))
        })
    }

    /// The releases of the repository as a whole.
    fn common_line(&self) -> Option<&[Release]> {
        self.line("").or_else(|| GENERIC_PREFIXES.iter().find_map(|prefix| self.line(prefix)))
    }

    fn line_for(&self, folder: &str) -> &[Release] {
        let only_line =
            || self.releases.values().next().filter(|_| self.releases.len() == 1 && folder.is_empty());
        self.own_line(folder).or(self.common_line()).or(only_line().map(Vec::as_slice)).unwrap_or_default()
    }

    /// The newest release of what lies at `folder`.
    pub fn latest(&self, folder: &str) -> Option<&str> {
        self.latest_version(folder).map(|(tag, _)| tag)
    }

    /// The newest release of what lies at `folder`, with its number.
    pub fn latest_version(&self, folder: &str) -> Option<(&str, &Version)> {
        latest(self.line_for(folder)).map(|release| (release.tag.as_str(), &release.written.version))
    }

    /// Whether tags with `prefix` are the releases of something other than what lies at `folder`.
    fn is_foreign(&self, prefix: &str, folder: &str) -> bool {
        let is_common = prefix.is_empty() || GENERIC_PREFIXES.contains(&prefix);
        let lines = self.own_line(folder).zip(self.line(prefix));
        !is_common && lines.is_some_and(|(own, named)| !std::ptr::eq(own, named))
    }
}

fn latest(line: &[Release]) -> Option<&Release> {
    line.iter().rfind(|release| !release.written.is_prerelease())
}

/// The highest release at a commit, whose id may be abbreviated.
fn at_commit<'a>(line: &'a [Release], commit: &str) -> Option<&'a Release> {
    line.iter().rfind(|release| release.commit.starts_with(commit))
}
