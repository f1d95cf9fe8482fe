//! `Cargo.toml` and `Cargo.lock`.

use std::collections::BTreeMap;

use usedby_model::Package;

use super::KIND;
use crate::input::credentials::mask;
use crate::input::schema::Form::{Map, Text};
use crate::input::schema::{self, Rule};
use crate::input::toml;
use crate::packages::installed::Entry;
use crate::packages::{Dependency, Lock, entries, texts};
use crate::prelude::*;

const SECTIONS: [&str; 5] =
    ["dependencies", "dev-dependencies", "build-dependencies", "dev_dependencies", "build_dependencies"];

/// For the document, for `workspace` and for each `target`.
const SCHEMA: &[Rule] = &[
    ("package|workspace|dependencies|dev-dependencies|build-dependencies", &[Map]),
    ("package.name", &[Text]),
    ("dependencies|dev-dependencies|build-dependencies.*", &[Text, Map]),
    ("dependencies|dev-dependencies|build-dependencies.*.version|git|path|package|tag|rev|branch", &[Text]),
];

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    pub name: Option<String>,
    /// `None` leaves it to the workspace.
    pub private: Option<bool>,
    pub workspace_folder: Option<String>,
    pub dependencies: Vec<Dependency>,
    /// Each `workspace = true`, named by its key.
    pub inherited: Vec<Dependency>,
    /// Each feature, with what it turns on.
    pub features: BTreeMap<String, Vec<String>>,
    pub is_workspace: bool,
    pub members_are_private: bool,
    /// `[workspace.dependencies]`, by key.
    pub shared: BTreeMap<String, Dependency>,
    /// The patches that lead to a folder, by crate.
    pub local_patches: BTreeMap<String, Dependency>,
    /// Keyed by `crate`, by `git:crate` for a commit, and by `user crate`.
    pub lock: Lock,
}

pub(crate) fn parse(format: Format, source: &Source, problems: &mut Problems) -> Content {
    let root = toml::read(source, problems);
    if format == Format::CargoLock {
        Content { lock: lock(&root), ..Content::default() }
    } else {
        for (_, holder) in ["", "workspace", "target.*"].iter().flat_map(|it| schema::select(&root, it)) {
            schema::check(holder, SCHEMA, problems);
        }
        manifest(&root)
    }
}

fn manifest(root: &Node) -> Content {
    let package = |key| root.at(&["package", key]);
    let forbids = |publish: &Node| publish.text() != Some("true") && publish.items().is_empty();
    let shared = entries(root.at(&["workspace", "dependencies"]));
    let mut content = Content {
        name: package("name").and_then(Node::text).map(mask),
        private: package("publish")
            .map_or(Some(false), |publish| (!publish.is_map()).then(|| forbids(publish))),
        workspace_folder: package("workspace").and_then(Node::text).map(mask),
        features: entries(root.get("features"))
            .map(|(name, _, list)| (mask(name), texts(Some(list)).map(mask).collect()))
            .collect(),
        is_workspace: root.get("workspace").is_some(),
        members_are_private: root.at(&["workspace", "package", "publish"]).is_some_and(forbids),
        shared: shared.map(|(key, line, value)| (key.to_owned(), dependency(line, key, value))).collect(),
        ..Content::default()
    };
    for holder in entries(root.get("target")).map(|(.., target)| target).chain([root]) {
        for section in SECTIONS {
            let development = section.starts_with("dev");
            for (key, line, value) in entries(holder.get(section)) {
                let is_inherited = value.text_at("workspace") == Some("true");
                let feature = (value.text_at("optional") == Some("true")).then_some(key);
                let list = if is_inherited { &mut content.inherited } else { &mut content.dependencies };
                list.push(dependency(line, key, value).for_development(development).only_with(feature));
                // An optional dependency is a feature too, unless one names it with `dep:`.
                let is_named = |key: &&str| {
                    content.features.values().flatten().any(|it| it.strip_prefix("dep:") == Some(key))
                };
                if let Some(key) = feature.filter(|key| !is_named(key)) {
                    content.features.entry(mask(key)).or_default();
                }
            }
        }
    }
    let patches = entries(root.get("patch")).flat_map(|(.., registry)| entries(Some(registry)));
    for (key, line, value) in patches.chain(entries(root.get("replace"))) {
        let patch = dependency(line, key.split([':', '@']).next().unwrap_or(key), value);
        if matches!(patch.mention.address, Address::Local { .. }) {
            content.local_patches.insert(patch.name.clone(), patch.clone());
        }
        content.dependencies.push(patch.for_development(true));
    }
    content
}

fn dependency(line: u32, key: &str, value: &Node) -> Dependency {
    let name = value.text_at("package").unwrap_or(key);
    let mut found = Dependency::named(line, KIND, name).at(value.text().or(value.text_at("version")));
    if let Some(folder) = value.text_at("path") {
        found = found.in_folder(folder);
    } else if let Some(url) = value.text_at("git") {
        found = found.in_git(url, "").at(["rev", "tag", "branch"].iter().find_map(|key| value.text_at(key)));
        if let Address::Git { repo, .. } = found.mention.address {
            found.mention.address = Address::GitPackage { repo, package: Package::new(KIND, name) };
        }
    }
    found.mention.label = (key != found.mention.raw).then(|| key.to_owned());
    found.asking_for(texts(value.get("features")))
}

/// A package without a `source` is one of the workspace's.
fn entry(package: &Node) -> Option<Entry> {
    let (name, version) = (package.get("name")?, package.get("source").and(package.text_at("version"))?);
    // A need is `name`, or `name version`, and then perhaps its source.
    let needs = texts(package.get("dependencies"))
        .map(|need| vec![need.split(" (").next().unwrap_or(need).to_owned()]);
    let keys = vec![format!("{} {version}", name.text()?)];
    Some(Entry { keys, needs: needs.collect(), ..Entry::new(name.text()?, version, name.line) })
}

fn lock(root: &Node) -> Lock {
    let mut lock = Lock::of(root.items_at("package").iter().filter_map(entry).collect());
    for package in root.items_at("package") {
        let Some((name, version)) = package.text_at("name").zip(package.text_at("version")) else { continue };
        match package.text_at("source") {
            Some(source) => match source.strip_prefix("git+").and_then(|url| url.rsplit_once('#')) {
                Some((_, commit)) => lock.add(&format!("git:{name}"), commit),
                None => lock.add(name, version),
            },
            None => {
                for mut words in texts(package.get("dependencies")).map(|used| used.split(' ')) {
                    if let Some((used, version)) = words.next().zip(words.next()) {
                        lock.add(&format!("{name} {used}"), version);
                    }
                }
            }
        }
    }
    lock
}
