//! Cargo packages and workspaces.

mod manifest;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

pub(crate) use manifest::{Content, parse};
use semver::{Version, VersionReq};

use crate::packages::{Dependency, Lock, only, provide, record};
use crate::prelude::*;

type File<'a> = crate::facts::File<'a, Content>;

const KIND: Kind = Kind::CargoCrate;

pub(crate) fn format_of(file: &str) -> Option<Format> {
    match path::file_name(file) {
        "Cargo.toml" => Some(Format::CargoToml),
        "Cargo.lock" => Some(Format::CargoLock),
        _ => None,
    }
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    files.values().for_each(|file| output.lockfile(file.path, KIND, &file.content.lock.packages));
    let manifests = || files.values().filter(|file| file.format == Format::CargoToml);
    let lock_in =
        |folder| files.get(path::join(folder, "Cargo.lock").as_str()).map(|file| &file.content.lock);
    let mut inherited = BTreeSet::new();
    for file in manifests() {
        let (content, root) = (file.content, root_of(files, file));
        let key = ArtifactKey::new(KIND, file.folder());
        if let Some(name) = &content.name {
            let private = content.private.unwrap_or(root.content.members_are_private);
            provide(output, &key, Some(name), private, file.path);
        }
        if root.is_broken {
            output.incomplete(file.path);
        }
        let lock = lock_in(file.folder()).or_else(|| lock_in(root.folder()));
        let mut add = |dependency: &Dependency, declarer: &File, line| {
            let mut reference =
                Reference { file: file.path.to_owned(), line, ..dependency.in_file(declarer.path, &key) };
            let patch = root.content.local_patches.get(&dependency.name).filter(|_| dependency.is_named());
            if let Some(patch) = patch {
                reference.address = patch.in_file(root.path, &key).address;
            }
            let locked = lock.and_then(|lock| locked(lock, content.name.as_deref(), dependency));
            record(output, reference, locked);
        };
        for dependency in &content.dependencies {
            add(dependency, file, dependency.mention.line);
        }
        for own @ Dependency { name, mention, .. } in &content.inherited {
            inherited.insert((root.path, name));
            let (dependency, declarer) = match root.content.shared.get(name) {
                Some(shared) => (shared.clone().asking_for(own.features.iter().map(String::as_str)), root),
                None => (own.clone(), file),
            };
            add(
                &dependency.for_development(mention.development).only_with(own.only_with.as_deref()),
                declarer,
                mention.line,
            );
        }
    }
    for file in manifests() {
        let unused = file.content.shared.iter().filter(|(name, _)| !inherited.contains(&(file.path, name)));
        for (_, dependency) in unused {
            let locked = lock_in(file.folder()).and_then(|lock| locked(lock, None, dependency));
            record(output, dependency.in_file(file.path, &ArtifactKey::new(KIND, file.folder())), locked);
        }
    }
}

/// The manifest of the workspace, or the package's own if it is in none.
fn root_of<'f, 'a>(files: &'f Files<'a, Content>, file: &'f File<'a>) -> &'f File<'a> {
    let manifest = |folder: &str| files.get(path::join(folder, "Cargo.toml").as_str());
    let named =
        file.content.workspace_folder.as_ref().and_then(|to| manifest(&path::join(file.folder(), to)));
    let mut above = path::up_to_root(file.folder()).filter_map(manifest);
    let may_be_root =
        |other: &&File| other.content.is_workspace || (other.is_broken && other.path != file.path);
    named.or_else(|| above.find(may_be_root)).unwrap_or(file)
}

/// A lockfile may hold several versions of a crate. It then says which ones each user has.
fn locked<'a>(lock: &'a Lock, user: Option<&str>, dependency: &Dependency) -> Option<&'a str> {
    let name = &dependency.name;
    if matches!(dependency.mention.address, Address::GitPackage { .. }) {
        return lock.get(&format!("git:{name}"));
    }
    let range = VersionReq::parse(dependency.mention.version.as_deref().unwrap_or("*")).ok()?;
    let fits = |version: &&str| Version::parse(version).is_ok_and(|version| range.matches(&version));
    only(lock.all(name).filter(fits)).or_else(|| only(lock.all(&format!("{} {name}", user?)).filter(fits)))
}
