//! From the entries of a lockfile to the packages that it installs.

use std::collections::HashMap;

use usedby_model::{Address, Kind, LockedPackage, Lockfile, Package, Reference, path};

use crate::input::credentials::mask;

/// A need that names only a package leads to each version of it, up to this many.
const MAX_NAMESAKES: usize = 8;

/// One entry of a lockfile. Others find it by its name or by one of its keys.
pub struct Entry {
    pub name: String,
    pub version: String,
    pub line: u32,
    pub keys: Vec<String>,
    /// For each need, the keys and names to try in turn.
    pub needs: Vec<Vec<String>>,
}

impl Entry {
    pub fn new(name: &str, version: &str, line: u32) -> Self {
        Self { name: mask(name), version: mask(version), line, keys: Vec::new(), needs: Vec::new() }
    }
}

/// Entries of one name and version become one package, at the first of their lines.
pub fn link(entries: &[Entry]) -> Vec<LockedPackage> {
    let (mut packages, mut positions) = (Vec::<LockedPackage>::new(), HashMap::new());
    let mut by_key: HashMap<&str, Vec<usize>> = HashMap::new();
    for Entry { name, version, line, keys, .. } in entries {
        let position = *positions.entry((name, version)).or_insert_with(|| {
            packages.push(LockedPackage {
                name: name.clone(),
                version: version.clone(),
                line: *line,
                needs: Vec::new(),
            });
            packages.len() - 1
        });
        packages[position].line = packages[position].line.min(*line);
        for key in keys.iter().chain([name]) {
            let found = by_key.entry(key).or_default();
            if found.len() < MAX_NAMESAKES && !found.contains(&position) {
                found.push(position);
            }
        }
    }
    for entry in entries {
        let found =
            entry.needs.iter().filter_map(|keys| keys.iter().find_map(|key| by_key.get(key.as_str())));
        packages[positions[&(&entry.name, &entry.version)]].needs.extend(found.flatten());
    }
    for package in &mut packages {
        package.needs.sort_unstable();
        package.needs.dedup();
    }
    packages
}

/// Notes in each lockfile which of its packages the manifests beside and below it are held at.
pub fn mark_declared(lockfiles: &mut [Lockfile], references: &[Reference]) {
    let mut held =
        HashMap::from_iter(lockfiles.iter().map(|it| ((it.kind, path::parent(&it.file)), Vec::new())));
    for reference in references.iter().filter(|it| it.locked.is_some()) {
        let homes = path::up_to_root(&reference.within.path).map(|folder| (reference.kind, folder));
        let home = homes.into_iter().find(|home| HashMap::<_, _>::contains_key(&held, home));
        if let Some(home) = home {
            held.entry(home).or_default().push(reference);
        }
    }
    let declared = |lockfile: &Lockfile| {
        let mut by_name: HashMap<String, Vec<usize>> = HashMap::new();
        for (position, package) in lockfile.packages.iter().enumerate() {
            by_name.entry(Package::new(lockfile.kind, &package.name).name).or_default().push(position);
        }
        let mut declared = Vec::new();
        for reference in &held[&(lockfile.kind, path::parent(&lockfile.file))] {
            let namesakes = name_of(reference).and_then(|name| by_name.get(&name)).into_iter().flatten();
            // One from git is held at a commit, and listed under its version.
            let is_from_git = matches!(reference.address, Address::Git { .. } | Address::GitPackage { .. });
            let is_held = |at: &&usize| {
                is_from_git || Some(&lockfile.packages[**at].version) == reference.locked.as_ref()
            };
            declared.extend(namesakes.filter(is_held));
        }
        declared.sort_unstable();
        declared.dedup();
        declared
    };
    let declared = Vec::from_iter(lockfiles.iter().map(declared));
    lockfiles.iter_mut().zip(declared).for_each(|(lockfile, declared)| lockfile.declared = declared);
}

fn name_of(reference: &Reference) -> Option<String> {
    match &reference.address {
        Address::Package { package, .. } | Address::GitPackage { package, .. } => Some(package.name.clone()),
        provider if reference.kind == Kind::TerraformProvider => Some(provider.package()),
        _ => Some(Package::new(reference.kind, reference.label.as_ref()?).name),
    }
}
