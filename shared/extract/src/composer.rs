//! PHP's Composer.

use crate::input::credentials::mask;
use crate::input::json;
use crate::input::schema::Form::{Empty, List, Map, Text};
use crate::input::schema::{self, Rule};
use crate::packages::installed::Entry;
use crate::packages::workspaces::Workspaces;
use crate::packages::{Dependency, Lock, entries, provide, record};
use crate::prelude::*;

const KIND: Kind = Kind::ComposerPackage;
/// PHP writes an empty map as a list.
const SCHEMA: &[Rule] = &[
    ("", &[Map]),
    ("name", &[Text]),
    ("require|require-dev", &[Map, List, Empty]),
    ("require|require-dev.*", &[Text]),
];

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    name: Option<String>,
    /// A project is installed, and not required.
    is_project: bool,
    dependencies: Vec<Dependency>,
    /// The patterns of its `path` repositories.
    folders: Vec<String>,
    lock: Lock,
}

pub(crate) fn format_of(file: &str) -> Option<Format> {
    match path::file_name(file) {
        "composer.json" => Some(Format::ComposerJson),
        "composer.lock" => Some(Format::ComposerLock),
        _ => None,
    }
}

/// The others are PHP itself and its extensions.
fn packages(map: Option<&Node>) -> impl Iterator<Item = (&str, u32, &Node)> {
    entries(map).filter(|(name, ..)| name.contains('/'))
}

pub(crate) fn parse(format: Format, source: &Source, problems: &mut Problems) -> Content {
    let root = json::read(source, problems);
    if format == Format::ComposerLock {
        return Content { lock: lock(&root), ..Content::default() };
    }
    schema::check(&root, SCHEMA, problems);
    let section = |key: &'static str| {
        let named = packages(root.get(key))
            .map(|(name, line, range)| Dependency::named(line, KIND, name).at(range.text()));
        named.map(move |it| it.for_development(key == "require-dev"))
    };
    let repositories =
        root.items_at("repositories").iter().chain(entries(root.get("repositories")).map(|(.., it)| it));
    Content {
        name: root.text_at("name").map(mask),
        is_project: root.text_at("type") == Some("project"),
        dependencies: section("require").chain(section("require-dev")).collect(),
        folders: repositories
            .filter(|it| it.text_at("type") == Some("path"))
            .filter_map(|it| it.text_at("url"))
            .map(mask)
            .collect(),
        lock: Lock::default(),
    }
}

fn lock(root: &Node) -> Lock {
    let entry = |package: &Node| {
        let (name, version) = (package.get("name")?, package.text_at("version")?);
        let is_local = package.at(&["dist", "type"]).and_then(Node::text) == Some("path");
        let needs = packages(package.get("require")).map(|(name, ..)| vec![name.to_lowercase()]).collect();
        let version = version.strip_prefix('v').unwrap_or(version);
        Some(Entry { needs, ..Entry::new(&name.text()?.to_lowercase(), version, name.line) })
            .filter(|_| !is_local)
    };
    Lock::of(
        ["packages", "packages-dev"].iter().flat_map(|key| root.items_at(key)).filter_map(entry).collect(),
    )
    .holding_all()
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    files.values().for_each(|file| output.lockfile(file.path, KIND, &file.content.lock.packages));
    let manifests = || files.values().filter(|file| file.format == Format::ComposerJson);
    for file in manifests() {
        let (key, content) = (ArtifactKey::new(KIND, file.folder()), file.content);
        provide(output, &key, content.name.as_deref(), content.is_project, file.path);
        let patterns = Vec::from_iter(content.folders.iter().map(|it| path::join(file.folder(), it)));
        let others = manifests()
            .filter(|_| !patterns.is_empty())
            .map(|it| (it.folder(), it.content.name.as_ref().map(|it| it.to_lowercase())));
        let local = Workspaces::new(&[("", &patterns[..])].into(), others);
        let lock = files.get(path::join(file.folder(), "composer.lock").as_str());
        for dependency in &content.dependencies {
            let (mut reference, name) = (dependency.in_file(file.path, &key), dependency.name.to_lowercase());
            if let Some(folder) = local.member("", &name) {
                reference.address = Address::Local { path: folder.to_owned() };
            }
            record(output, reference, lock.and_then(|it| it.content.lock.get(&name)));
        }
    }
}

#[test]
fn a_manifest_is_read_with_its_lockfile_and_its_folders() {
    let manifest = r#"{"name": "corp/shop", "type": "project",
"repositories": [{"type": "path", "url": "../lib/*"}],
"require": {"php": ">=8.1", "ext-json": "*",
  "Corp/Money": "^1.2",
  "corp/tax": "@dev"},
"require-dev": {"tools/probe": "~2.0"}}"#;
    let files = [
        ("app/composer.json", manifest),
        ("app/composer.lock", r#"{"packages": [{"name": "corp/money", "version": "v1.4.0"}]}"#),
        ("lib/tax/composer.json", r#"{"name": "corp/tax", "require": []}"#),
    ];
    crate::tests::check(
        &files,
        "app/composer.json:4 named composer:corp/money @^1.2 locked 1.4.0
        app/composer.json:5 local ./lib/tax @@dev
        app/composer.json:6 named composer:tools/probe @~2.0",
    );
    assert_eq!(crate::tests::provided(&files), ["app corp/shop private", "lib/tax corp/tax"]);
}
