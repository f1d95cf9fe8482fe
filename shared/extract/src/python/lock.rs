//! Lockfiles, keyed by normalised name.

use super::normalised;
use crate::input::tree::Node;
use crate::packages::installed::Entry;
use crate::packages::{Lock, entries};

/// Poetry, uv and PDM all list `[[package]]`.
pub fn packages(root: &Node) -> Lock {
    let mut lock = Lock::of(root.items_at("package").iter().filter_map(entry).collect());
    for package in root.items_at("package") {
        let commit = package.get("source").and_then(|source| {
            source.text_at("resolved_reference").or_else(|| Some(source.text_at("git")?.rsplit_once('#')?.1))
        });
        let version = commit.or(package.text_at("revision")).or(package.text_at("version"));
        if let Some((name, version)) = package.text_at("name").zip(version) {
            lock.add(&normalised(name), version);
        }
    }
    lock
}

fn entry(package: &Node) -> Option<Entry> {
    let source = |key| package.at(&["source", key]);
    let is_local = ["editable", "virtual", "directory"].into_iter().any(|key| source(key).is_some())
        || source("type").and_then(Node::text) == Some("directory")
        || package.text_at("path").is_some();
    let (name, version) = (package.get("name")?, package.text_at("version").filter(|_| !is_local)?);
    // Poetry has a table of names, uv a list of tables, and PDM a list of requirements.
    let poetry = entries(package.get("dependencies")).map(|(name, ..)| vec![normalised(name)]);
    let extras = entries(package.get("optional-dependencies")).flat_map(|(.., list)| list.items());
    let listed = package.items_at("dependencies").iter().chain(extras).filter_map(|need| {
        let name = match need.text() {
            Some(text) => normalised(&super::requirements::read(0, text)?.name),
            None => normalised(need.text_at("name")?),
        };
        Some(vec![format!("{name} {}", need.text_at("version").unwrap_or_default()), name])
    });
    let own = Entry::new(&normalised(name.text()?), version, name.line);
    Some(Entry {
        keys: vec![format!("{} {version}", own.name)],
        needs: poetry.chain(listed).collect(),
        ..own
    })
}

/// It does not say which package needs which.
pub fn pipenv(root: &Node) -> Lock {
    let categories = entries(Some(root)).filter(|(name, ..)| *name != "_meta");
    let all =
        categories.flat_map(|(.., category)| entries(Some(category))).filter_map(|(name, line, package)| {
            let version = package.text_at("ref").or(package.text_at("version"))?;
            Some((normalised(name), version.trim_start_matches('='), line))
        });
    Lock::by_name(all)
}
