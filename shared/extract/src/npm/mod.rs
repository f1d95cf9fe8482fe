//! npm, Yarn, pnpm and Bun.

mod installed;
mod lock;
mod manifest;
pub(crate) mod spec;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::Authority;

use self::manifest::{Entry, Section};
use crate::input::json;
use crate::packages::workspaces::{self, Workspaces};
use crate::packages::{Dependency, Lock, provide, record};
use crate::prelude::*;

type File<'a> = crate::facts::File<'a, Content>;

const KIND: Kind = Kind::NpmPackage;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    name: Option<String>,
    version: Option<String>,
    private: bool,
    entries: Vec<Entry>,
    members: Vec<String>,
    /// By catalog, then by package.
    catalogs: BTreeMap<String, BTreeMap<String, String>>,
    lock: Lock,
}

pub(crate) fn format_of(file: &str) -> Option<Format> {
    match path::file_name(file) {
        "package.json" => Some(Format::PackageJson),
        "pnpm-workspace.yaml" | ".yarnrc.yml" => Some(Format::NpmWorkspace),
        "package-lock.json" | "npm-shrinkwrap.json" => Some(Format::NpmLock),
        "yarn.lock" => Some(Format::YarnLock),
        "bun.lock" => Some(Format::BunLock),
        "pnpm-lock.yaml" => Some(Format::PnpmLock),
        _ => None,
    }
}

pub(crate) fn parse(format: Format, source: &Source, problems: &mut Problems) -> Content {
    let lock = match format {
        Format::PackageJson => return manifest::package(&json::read(source, problems), problems),
        Format::NpmWorkspace => {
            return source
                .yaml(problems)
                .first()
                .map(|root| manifest::settings(root, problems))
                .unwrap_or_default();
        }
        Format::NpmLock => lock::npm(&json::read(source, problems)),
        Format::YarnLock => lock::yarn(source),
        // Its trailing commas are errors to JSON.
        Format::BunLock => lock::bun(&json::read(source, &mut Problems::default())),
        _ => lock::pnpm(source, problems),
    };
    Content { lock, ..Content::default() }
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    files.values().for_each(|file| output.lockfile(file.path, KIND, &file.content.lock.packages));
    let manifests = || files.values().filter(|file| file.format == Format::PackageJson);
    let roots =
        files.values().filter(|file| !file.content.members.is_empty() || file.format == Format::NpmWorkspace);
    let mut patterns = BTreeMap::new();
    for file in roots.filter(|file| file.name() != ".yarnrc.yml") {
        patterns.insert(file.folder(), &file.content.members[..]);
        workspaces::report_excess(file.path, &file.content.members, output);
    }
    let workspaces =
        Workspaces::new(&patterns, manifests().map(|file| (file.folder(), file.content.name.clone())));
    let by_name: BTreeMap<_, _> =
        manifests().filter_map(|file| Some((file.content.name.as_deref()?, file.folder()))).collect();

    let broken = files.values().filter(|file| file.is_broken && !file.format.is_lock());
    let broken_folders = BTreeSet::from_iter(broken.map(File::folder));
    let has_broken_manifest = !broken_folders.is_empty();
    for file in
        files.values().filter(|file| matches!(file.format, Format::PackageJson | Format::NpmWorkspace))
    {
        let key = ArtifactKey::new(KIND, file.folder());
        if file.format == Format::PackageJson {
            provide(output, &key, file.content.name.as_deref(), file.content.private, file.path);
            output.artifact_version(file.content.version.as_deref());
        }
        let root = workspaces.root_of(file.folder());
        let has_broken_root = path::up_to_root(file.folder()).any(|folder| broken_folders.contains(folder));
        for entry in &file.content.entries {
            let catalog = entry.spec.strip_prefix("catalog:");
            let listed = catalog.and_then(|catalog| in_catalog(files, file, catalog, &entry.name, output));
            let spec = listed.unwrap_or(&entry.spec);
            let dependency = match spec {
                _ if catalog.is_some() && listed.is_none() => {
                    Dependency::named(entry.line, KIND, &entry.name)
                }
                spec => spec::read(entry.line, &entry.name, spec),
            };
            let locked = lock::find(files, root, file.folder(), entry, spec);
            let member = workspaces.member(root, &dependency.name);
            // A plain range is met from the workspace too, unless the lockfile shows that it was not.
            let member = match spec.starts_with("workspace:") {
                true => member.or_else(|| by_name.get(dependency.name.as_str()).copied()),
                false => member.filter(|_| locked.is_none() && !spec.starts_with("npm:")),
            };
            // A broken file may be the one that makes it a member, or gives the member its name.
            let may_be_member = spec.starts_with("workspace:") && has_broken_manifest
                || has_broken_root && by_name.contains_key(dependency.name.as_str());
            if member.is_none() && may_be_member {
                output.incomplete(file.path);
            }
            let reference = dependency.in_file(file.path, &key);
            let address = match member {
                _ if !dependency.is_named() => reference.address.clone(),
                Some(folder) => Address::Local { path: folder.to_owned() },
                None if spec.starts_with("workspace:") => {
                    Address::unresolved("the workspace has no such member")
                }
                None => reference.address.clone(),
            };
            let label = (entry.name != reference.raw).then(|| entry.name.clone());
            let (development, authority) = (
                entry.section != Section::Needed,
                (entry.section == Section::Override).then_some(Authority::Override),
            );
            record(output, Reference { address, label, development, authority, ..reference }, locked);
        }
    }
}

fn in_catalog<'a>(
    files: &Files<'a, Content>,
    user: &File,
    catalog: &str,
    name: &str,
    output: &mut Output,
) -> Option<&'a str> {
    let catalog = Some(catalog.trim()).filter(|name| !name.is_empty()).unwrap_or(manifest::DEFAULT_CATALOG);
    let places = path::up_to_root(user.folder()).flat_map(|folder| {
        ["pnpm-workspace.yaml", ".yarnrc.yml", "package.json"].map(|name| path::join(folder, name))
    });
    places.filter_map(|place| files.get(place.as_str())).find_map(|file| {
        if file.is_broken {
            output.incomplete(user.path);
        }
        Some(file.content.catalogs.get(catalog)?.get(name)?.as_str())
    })
}
