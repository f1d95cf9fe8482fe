//! Python: pip, setuptools, Poetry, uv, PDM and Pipenv.

mod lock;
mod pyproject;
pub(crate) mod requirements;
mod setup;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::Package;

use crate::input::{json, toml};
use crate::packages::workspaces::{self, Workspaces};
use crate::packages::{Dependency, Lock, provide, record};
use crate::prelude::*;

const KIND: Kind = Kind::PythonPackage;

/// The classifier that makes a package index refuse an upload.
const PRIVATE_CLASSIFIER: &str = "Private ::";

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    name: Option<String>,
    private: bool,
    dependencies: Vec<Dependency>,
    /// No lockfile holds these.
    build_requirements: Vec<Dependency>,
    /// Where uv takes a package from, by its normalised name. `None` is the workspace.
    sources: BTreeMap<String, Vec<Option<Dependency>>>,
    members: Vec<String>,
    pub extras: BTreeSet<String>,
    /// The files that `-r` names, from its own folder.
    includes: Vec<String>,
    lock: Lock,
}

pub(crate) fn format_of(file: &str) -> Option<Format> {
    match path::file_name(file) {
        "pyproject.toml" => Some(Format::PyProject),
        "setup.cfg" => Some(Format::SetupCfg),
        "setup.py" => Some(Format::SetupPy),
        "Pipfile" => Some(Format::Pipfile),
        "Pipfile.lock" => Some(Format::PipfileLock),
        "poetry.lock" | "uv.lock" | "pdm.lock" => Some(Format::PythonLock),
        _ => requirements::is_file(file).then_some(Format::Requirements),
    }
}

pub(crate) fn parse(format: Format, source: &Source, problems: &mut Problems) -> Content {
    let locked = |lock| Content { lock, ..Content::default() };
    match format {
        Format::PyProject => pyproject::read(&toml::read(source, problems), problems),
        Format::Pipfile => pyproject::pipfile(&toml::read(source, problems), problems),
        Format::SetupCfg => setup::config(source, problems),
        Format::SetupPy => setup::script(source, problems),
        Format::PipfileLock => locked(lock::pipenv(&json::read(source, problems))),
        Format::PythonLock => locked(lock::packages(&toml::read(source, problems))),
        _ => Content {
            dependencies: requirements::file(source, problems),
            includes: requirements::includes(source),
            ..Content::default()
        },
    }
}

fn normalised(name: &str) -> String {
    Package::new(KIND, name).name
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    files.values().for_each(|file| output.lockfile(file.path, KIND, &file.content.lock.packages));
    let mut projects = BTreeMap::new();
    for file in files.values().filter(|file| file.content.name.is_some()) {
        projects.entry(file.folder()).or_insert(file);
    }
    for (folder, file) in &projects {
        let key = ArtifactKey::new(KIND, *folder);
        provide(output, &key, file.content.name.as_deref(), file.content.private, file.path);
    }
    let roots = files.values().filter(|file| !file.content.members.is_empty());
    let names = projects.iter().map(|(folder, file)| (*folder, file.content.name.as_deref().map(normalised)));
    let workspaces =
        Workspaces::new(&roots.map(|file| (file.folder(), &file.content.members[..])).collect(), names);
    let folders: BTreeSet<_> = files.values().map(|file| file.folder()).collect();

    for file in files.values() {
        let mut above = path::up_to_root(file.folder());
        let project = above.find(|folder| projects.contains_key(folder));
        let folder = project.filter(|_| file.format == Format::Requirements).unwrap_or(file.folder());
        let key = ArtifactKey::new(KIND, folder);
        let root = workspaces.root_of(file.folder());
        let in_root = |name: &str| files.get(path::join(root, name).as_str());
        let (lock_names, workspace) = match file.format {
            Format::PyProject => (&["uv.lock", "poetry.lock", "pdm.lock"][..], in_root("pyproject.toml")),
            Format::Pipfile => (&["Pipfile.lock"][..], None),
            _ => (&[][..], None),
        };
        if workspace.is_some_and(|workspace| workspace.is_broken) {
            output.incomplete(file.path);
        }
        workspaces::report_excess(file.path, &file.content.members, output);
        if file.path.contains("{{") {
            output.ignore(file.path);
        }
        let locks = Vec::from_iter(lock_names.iter().filter_map(|name| in_root(name)));
        for requirement in &file.content.build_requirements {
            output.reference(Reference { development: true, ..requirement.in_file(file.path, &key) });
        }
        for included in &file.content.includes {
            let included = path::join(file.folder(), included);
            if Format::of(&included).is_none() {
                output.include(included, Format::Requirements);
            }
        }
        // A `setup.py` may read its requirements from a file, but not from one for tests or docs.
        let is_published = match file.format {
            Format::Requirements => {
                !["dev", "test", "doc", "lint"].iter().any(|word| file.name().contains(word))
            }
            format => format != Format::Pipfile,
        };
        let own_name = file.content.name.as_deref().map(normalised);
        for dependency in &file.content.dependencies {
            let name = normalised(&dependency.name);
            // `all = ["own-name[a,b]"]` only gathers extras.
            if own_name.as_ref() == Some(&name) {
                continue;
            }
            let locked = locks.iter().find_map(|file| file.content.lock.get(&name));
            let mut written = dependency.in_file(file.path, &key);
            written.development |= !is_published;
            // pip takes a path from where it is run, which is mostly the project's folder.
            if let (Address::Local { path: relative }, Format::Requirements) =
                (&dependency.mention.address, file.format)
            {
                let from_project = path::join(folder, relative);
                let is_project = |folder: &str| projects.contains_key(folder);
                if !is_project(written.address.path()) && folders.contains(from_project.as_str()) {
                    written.address = Address::Local { path: from_project };
                }
            }
            let mut declarers = [file].into_iter().chain(workspace);
            let Some((declarer, sources)) =
                declarers.find_map(|it| Some((it.path, it.content.sources.get(&name)?)))
            else {
                record(output, written, locked);
                continue;
            };
            for source in sources {
                let mut reference = written.clone();
                if let Some(source) = source {
                    let Reference { raw, address, version, .. } = source.in_file(declarer, &key);
                    if !matches!(address, Address::Package { .. }) {
                        reference = Reference { raw, address, version, ..reference };
                    }
                } else if let Some(member) = workspaces.member(root, &name) {
                    reference.address = Address::Local { path: member.to_owned() };
                }
                record(output, reference, locked);
            }
        }
    }
}
