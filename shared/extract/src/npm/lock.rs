//! What the four lockfiles hold a manifest's entry at. Each finds it by another key.

use std::collections::BTreeMap;

use usedby_model::version::is_commit_id;

use super::Content;
use super::installed;
use super::manifest::Entry;
use super::spec::split_name;
use crate::input::yaml;
use crate::packages::{Lock, entries};
use crate::prelude::*;

const SECTIONS: [&str; 4] = ["dependencies", "devDependencies", "optionalDependencies", "peerDependencies"];

/// What the lockfile of the package in `folder`, or of its workspace, holds `entry` at.
pub fn find<'a>(
    files: &Files<'a, Content>,
    root: &str,
    folder: &str,
    entry: &Entry,
    spec: &str,
) -> Option<&'a str> {
    let name = &entry.name;
    [root, folder].into_iter().find_map(|home| {
        let lock = |file| files.get(path::join(home, file).as_str()).map(|file| &file.content.lock);
        let inside = path::strip_folder(folder, home)?;
        let npm = || {
            let lock = lock("npm-shrinkwrap.json").or_else(|| lock("package-lock.json"))?;
            let mut levels = path::up_to_root(inside);
            levels.find_map(|level| lock.get(&path::join(level, &format!("node_modules/{name}"))))
        };
        let yarn = || {
            let lock = lock("yarn.lock")?;
            lock.get(&format!("{name}@{spec}")).or_else(|| lock.get(&format!("{name}@npm:{spec}")))
        };
        ["pnpm-lock.yaml", "bun.lock"]
            .into_iter()
            .find_map(|file| lock(file)?.get(&format!("{inside} {name}")))
            .or_else(yarn)
            .or_else(npm)
    })
}

/// The commit at the end of a git address or of a forge's archive URL.
pub fn commit(resolved: &str) -> Option<&str> {
    let (address, fragment) = resolved.split_once('#').unwrap_or((resolved, ""));
    // After a registry's archive stands its checksum.
    let parts = [fragment, address].into_iter().filter(|_| !address.ends_with(".tgz"));
    parts.flat_map(|part| part.rsplit(['/', '=', '&'])).find(|part| part.len() >= 40 && is_commit_id(part))
}

/// Keyed by the folder that a package is installed in.
pub fn npm(root: &Node) -> Lock {
    let all = installed::npm_places(root);
    let mut lock = Lock::of(installed::npm(&all));
    for (place, _, package) in &all {
        let Some(version) = package.text_at("version").filter(|version| !version.starts_with("file:")) else {
            continue;
        };
        let commit = commit(package.text_at("resolved").unwrap_or(version));
        lock.add(place, commit.or(installed::behind_alias(version).map(|it| it.1)).unwrap_or(version));
    }
    lock
}

/// Keyed by `name@spec`.
pub fn yarn(text: &str) -> Lock {
    let all = installed::yarn_entries(text);
    let mut lock = Lock::of(installed::yarn(&all));
    for entry in all.iter().filter(|entry| !entry.resolved.contains("@workspace:")) {
        if let Some(version) = commit(entry.resolved).or(entry.version) {
            entry.keys.iter().for_each(|key| lock.add(key, version));
        }
    }
    lock
}

/// Keyed by the importing folder and the name.
pub fn pnpm(text: &str, problems: &mut Problems) -> Lock {
    let documents = yaml::read(text, problems);
    let mut lock = Lock::of(documents.iter().flat_map(installed::pnpm).collect());
    for root in &documents {
        for (folder, _, importer) in entries(root.get("importers")).chain([(".", 0, root)]) {
            for (name, _, value) in SECTIONS.into_iter().flat_map(|section| entries(importer.get(section))) {
                let Some(full) = value.text_at("version").or(value.text()) else { continue };
                // The versions of its peers follow in brackets, or in old files after an underscore.
                let full = full.split('(').next().unwrap_or(full);
                let is_bare = full.starts_with(|c: char| c.is_ascii_digit());
                let version = if is_bare { full.split('_').next() } else { full.rsplit(['@', '/']).next() };
                if let Some(version) = commit(full).or(version.filter(|_| !full.contains(':'))) {
                    lock.add(&format!("{} {name}", path::join("", folder)), version);
                }
            }
        }
    }
    lock
}

/// Keyed as pnpm's. A package that is not hoisted is listed below the name of the workspace that uses it.
pub fn bun(root: &Node) -> Lock {
    let packages = entries(root.get("packages"));
    let resolutions = BTreeMap::from_iter(
        packages.filter_map(|(key, _, package)| Some((key, split_name(package.items().first()?.text()?).1?))),
    );
    let mut lock = Lock::of(installed::bun(root));
    for (folder, workspace) in root.get("workspaces").into_iter().flat_map(Node::pairs) {
        let (folder, owner) =
            (folder.text().unwrap_or_default(), workspace.text_at("name").unwrap_or_default());
        for (name, ..) in SECTIONS.into_iter().flat_map(|section| entries(workspace.get(section))) {
            let resolution = resolutions.get(format!("{owner}/{name}").as_str()).or(resolutions.get(name));
            let version = resolution.and_then(|text| match text.rsplit_once('#') {
                Some((_, commit)) => Some(commit),
                None => installed::behind_alias(text)
                    .map(|it| it.1)
                    .or((!text.contains([':', '/'])).then_some(*text)),
            });
            if let Some(version) = version {
                lock.add(&format!("{folder} {name}"), version);
            }
        }
    }
    lock
}
