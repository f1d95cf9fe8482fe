//! Lockfiles, keyed by normalised name.

use super::normalised;
use crate::input::tree::Node;
use crate::packages::{Lock, entries};

/// Poetry, uv and PDM all list `[[package]]`.
pub fn packages(root: &Node) -> Lock {
    let mut lock = Lock::default();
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

pub fn pipenv(root: &Node) -> Lock {
    let mut lock = Lock::default();
    let categories = entries(Some(root)).filter(|(name, ..)| *name != "_meta");
    for (name, _, package) in categories.flat_map(|(.., category)| entries(Some(category))) {
        if let Some(version) = package.text_at("ref").or(package.text_at("version")) {
            lock.add(&normalised(name), version.trim_start_matches('='));
        }
    }
    lock
}
