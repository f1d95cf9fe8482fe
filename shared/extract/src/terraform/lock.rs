//! `.terraform.lock.hcl`, which holds the providers of a root module and of all that it calls.

use std::collections::{BTreeSet, HashMap};

use usedby_model::{ArtifactKey, Kind, LockedPackage, Lockfile, Reference};

use super::{Content, LocalCalls};
use crate::facts::Files;
use crate::input::hcl::Body;
use crate::output::Output;
use crate::packages::installed::{self, Entry};
use crate::packages::only;

const KIND: Kind = Kind::TerraformProvider;

pub fn read(body: &Body) -> Vec<LockedPackage> {
    let entries = body.blocks_of("provider").filter_map(|block| {
        // OpenTofu looks the same short address up in its own registry.
        let name = block.label?.trim_start_matches("registry.opentofu.org/");
        Some(Entry::new(
            &Lockfile::address(KIND, name).package(),
            &block.body.attribute("version")?.written(),
            block.line,
        ))
    });
    installed::link(&Vec::from_iter(entries))
}

/// Holds each provider at its lock. A module without a lock is held where the roots that call it all agree. Gives the
/// locks' own entries, as requirements of exact versions.
pub fn apply(files: &Files<Content>, local_calls: &LocalCalls, output: &mut Output) -> Vec<Reference> {
    let locks = files.values().filter(|file| !file.content.locked.is_empty());
    let locks = HashMap::<_, _>::from_iter(locks.map(|file| (file.folder(), file)));
    let mut entries = Vec::new();
    for (folder, file) in &locks {
        output.lockfile(file.path, KIND, &file.content.locked);
        entries.extend(file.content.locked.iter().map(|LockedPackage { name, version, line, .. }| {
            let (address, within) =
                (Lockfile::address(KIND, name), ArtifactKey::new(Kind::TerraformModule, *folder));
            Reference {
                version: Some(version.clone()),
                ..Reference::new(file.path, *line, KIND, name, address, within)
            }
        }));
    }
    // By folder, the folders whose locks apply to it. A root without a lock stands for itself.
    let mut roots: HashMap<&str, BTreeSet<&str>> = HashMap::new();
    for folder in local_calls.upwards(local_calls.downwards(locks.keys().copied())) {
        let above = local_calls.parents(folder).filter_map(|parent| roots.get(parent)).flatten().copied();
        let is_root = locks.contains_key(folder) || !local_calls.is_called(folder);
        roots.insert(folder, if is_root { BTreeSet::from([folder]) } else { above.collect() });
    }
    for reference in output.found.references.iter_mut().filter(|it| it.kind == KIND) {
        let name = reference.address.package();
        let held_in =
            |root: &&str| Some(&locks.get(root)?.content.locked.iter().find(|it| it.name == name)?.version);
        let versions =
            BTreeSet::from_iter(roots.get(&*reference.within.path).into_iter().flatten().map(held_in));
        reference.locked = only(versions).flatten().cloned();
    }
    entries.sort();
    entries
}
