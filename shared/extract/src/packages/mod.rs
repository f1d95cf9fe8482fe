//! What the package managers have in common.

pub mod installed;
pub mod variables;
pub mod workspaces;

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::{LockedPackage, RepoName};

use crate::input::{credentials, raw_url};
use crate::prelude::*;

/// A mention of a package. The name finds it in lockfiles and workspaces, wherever it is taken from.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Dependency {
    /// Empty if only an address is given.
    pub name: String,
    pub mention: Mention,
    /// See [`Reference::features`] and [`Reference::only_with`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub features: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub only_with: Option<String>,
}

impl Dependency {
    pub fn named(line: u32, kind: Kind, name: &str) -> Self {
        let name = credentials::mask(name);
        let address = if name.contains(['$', '{', '%']) {
            Address::unresolved("a variable decides its name")
        } else {
            Address::named(kind, &name)
        };
        Self {
            mention: Mention::new(line, kind, &name, address),
            name,
            features: Vec::new(),
            only_with: None,
        }
    }

    pub fn at(self, version: Option<&str>) -> Self {
        Self { mention: self.mention.at(version.map(credentials::mask).as_deref()), ..self }
    }

    pub fn for_development(self, development: bool) -> Self {
        Self { mention: Mention { development, ..self.mention }, ..self }
    }

    pub fn asking_for<'a>(mut self, features: impl Iterator<Item = &'a str>) -> Self {
        self.features.extend(features.map(str::trim).filter(|it| !it.is_empty()).map(credentials::mask));
        self
    }

    pub fn only_with(self, feature: Option<&str>) -> Self {
        Self { only_with: feature.map(credentials::mask), ..self }
    }

    pub fn in_git(self, url: &str, folder: &str) -> Self {
        let url = credentials::mask(url);
        let address = match RepoName::from_git_address(&url) {
            Some(repo) if !repo.as_str().contains(['$', '{']) => {
                Address::Git { repo, path: path::join("", folder) }
            }
            _ if url.contains(['$', '{']) => Address::unresolved("a variable decides its address"),
            _ => Address::unresolved("it is not a git address"),
        };
        self.leading_to(&url, address)
    }

    /// An archive. No repository provides it, unless a forge serves it for one.
    pub fn downloaded(self, url: &str, folder: &str) -> Self {
        match raw_url::download(url) {
            Some((repo, git_ref)) => {
                self.leading_to(url, Address::Git { repo, path: path::join("", folder) }).at(Some(&git_ref))
            }
            None => self.leading_to(url, Address::Outside { name: credentials::mask(url) }),
        }
    }

    /// `folder` starts from that of the file.
    pub fn in_folder(self, folder: &str) -> Self {
        let folder = credentials::mask(folder);
        let raw = if self.name.is_empty() { folder.clone() } else { self.name.clone() };
        let is_archive = [".tgz", ".tar.gz", ".tar", ".whl", ".zip"].iter().any(|end| folder.ends_with(end));
        if is_archive || folder.starts_with(['/', '~']) || folder.contains([':', '$', '{']) {
            let address = self.by_name();
            return self.leading_to(&raw, address);
        }
        self.leading_to(&raw, Address::Local { path: folder })
    }

    pub fn unresolved(mut self, reason: impl Into<String>) -> Self {
        self.mention.address = Address::unresolved(reason);
        self
    }

    fn leading_to(self, raw: &str, address: Address) -> Self {
        Self { mention: Mention { raw: credentials::mask(raw), address, ..self.mention }, ..self }
    }

    /// A checkout beside this one, or a copied archive, is still known by its name.
    fn by_name(&self) -> Address {
        match self.name.as_str() {
            "" => Address::unresolved("its path is not a folder of this repository"),
            name => Self::named(0, self.mention.kind, name).mention.address,
        }
    }

    pub fn is_named(&self) -> bool {
        matches!(self.mention.address, Address::Package { .. })
    }

    pub fn in_file(&self, file: &str, within: &ArtifactKey) -> Reference {
        let mut reference = self.mention.in_file(file, within);
        if matches!(&reference.address, Address::Local { path } if path::leaves_repository(path)) {
            reference.address = self.by_name();
        }
        Reference { features: self.features.clone(), only_with: self.only_with.clone(), ..reference }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lock {
    /// The versions or commits that manifests are held at, under keys of the ecosystem's choice.
    held: BTreeMap<String, BTreeSet<String>>,
    pub packages: Vec<LockedPackage>,
}

impl Lock {
    pub fn of(entries: Vec<installed::Entry>) -> Self {
        Self { held: BTreeMap::new(), packages: installed::link(&entries) }
    }

    /// From names, versions and lines, and keyed by those names.
    pub fn by_name<'a>(all: impl Iterator<Item = (String, &'a str, u32)>) -> Self {
        Self::of(all.map(|(name, version, line)| installed::Entry::new(&name, version, line)).collect())
            .holding_all()
    }

    /// Keys each of its packages by its name.
    pub fn holding_all(mut self) -> Self {
        for package in &self.packages {
            self.held.entry(package.name.clone()).or_default().insert(package.version.clone());
        }
        self
    }

    pub fn add(&mut self, key: &str, version: &str) {
        self.held.entry(credentials::mask(key)).or_default().insert(credentials::mask(version));
    }

    pub fn all(&self, key: &str) -> impl Iterator<Item = &str> + use<'_> {
        self.held.get(key).into_iter().flatten().map(String::as_str)
    }

    /// Nothing, if it depends on the platform.
    pub fn get(&self, key: &str) -> Option<&str> {
        only(self.all(key))
    }
}

pub(crate) fn only<T>(items: impl IntoIterator<Item = T>) -> Option<T> {
    let mut items = items.into_iter();
    items.next().filter(|_| items.next().is_none())
}

/// Records a reference. What a lockfile says of a local or unknown package is dropped.
pub(crate) fn record(output: &mut Output, reference: Reference, locked: Option<&str>) {
    let is_fetched = matches!(
        reference.address,
        Address::Package { .. } | Address::Git { .. } | Address::GitPackage { .. }
    );
    output.reference(Reference { locked: locked.filter(|_| is_fetched).map(str::to_owned), ..reference });
}

/// Records what a manifest provides. A name with a placeholder in it is no name.
pub(crate) fn provide(output: &mut Output, key: &ArtifactKey, name: Option<&str>, private: bool, file: &str) {
    let name = name.filter(|name| !name.is_empty() && !name.contains(['$', '{', '%', '<', ' ']));
    let add = if private || is_specimen(&key.path) { Output::private_artifact } else { Output::artifact };
    add(output, key.clone(), name.map(str::to_owned), file);
    // A project template is only valid once it is filled in.
    if file.contains("{{") {
        output.ignore(file);
    }
}

/// Fixtures, examples and copies borrow the names of real packages, whose users are not theirs.
fn is_specimen(folder: &str) -> bool {
    let holds_specimens = |name: &str| {
        let name = name.trim_matches('_');
        name.ends_with("fixtures")
            || matches!(
                name.trim_end_matches('s'),
                "example" | "sample" | "fixture" | "test" | "third_party" | "third-party"
            )
    };
    path::parent(folder).split('/').any(holds_specimens)
        || path::file_name(folder) == "fixtures"
        || ["src/test/", "src/it/"].iter().any(|tests| folder.contains(tests))
}

/// The name, its line and the value of each entry of a map.
pub(crate) fn entries(map: Option<&Node>) -> impl Iterator<Item = (&str, u32, &Node)> {
    map.into_iter().flat_map(Node::pairs).filter_map(|(key, value)| Some((key.text()?, key.line, value)))
}

/// The strings in a list.
pub(crate) fn texts(list: Option<&Node>) -> impl Iterator<Item = &str> {
    list.into_iter().flat_map(Node::items).filter_map(Node::text)
}
