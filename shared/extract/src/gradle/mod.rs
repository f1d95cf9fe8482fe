//! Gradle builds, in Groovy or Kotlin.

mod build;
mod catalog;
mod notation;
mod script;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use self::build::Build;
use self::notation::Notation;
use crate::input::text::numbered_lines;
use crate::input::toml;
use crate::packages::variables::Variables;
use crate::packages::{Dependency, Lock, provide, record};
use crate::prelude::*;

type File<'a> = crate::facts::File<'a, Content>;

const KIND: Kind = Kind::MavenArtifact;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    /// In a catalog, its entries.
    uses: Vec<(u32, Notation)>,
    /// A catalog's accessors, each with its indexes into `uses`.
    accessors: BTreeMap<String, Vec<usize>>,
    variables: Variables,
    group: Option<String>,
    /// The group that it gives to its subprojects.
    shared_group: Option<String>,
    /// What its publications are called.
    artifact_ids: Vec<String>,
    plugin_ids: Vec<String>,
    /// Kotlin Multiplatform publishes it once more, as `name-jvm`.
    has_jvm_target: bool,
    /// From the settings, by project path. The root's is empty.
    project_names: BTreeMap<String, String>,
    project_folders: BTreeMap<String, String>,
    /// The lines of the uses that serve only the build or the tests.
    development_lines: BTreeSet<u32>,
    lock: Lock,
}

pub(crate) fn format_of(file: &str) -> Option<Format> {
    match path::file_name(file) {
        "gradle.properties" => Some(Format::GradleProperties),
        name if name.ends_with("gradle.lockfile") => Some(Format::GradleLock),
        // Before Gradle 7 each configuration had a file of its own.
        name if name.ends_with(".lockfile") && file.contains("dependency-locks/") => Some(Format::GradleLock),
        name if name.ends_with(".versions.toml") => Some(Format::GradleCatalog),
        name if name.ends_with(".gradle") || name.ends_with(".gradle.kts") => Some(Format::Gradle),
        name if name.ends_with(".kt") && file.starts_with("buildSrc/src/main/") => Some(Format::Gradle),
        _ => None,
    }
}

pub(crate) fn parse(format: Format, source: &Source, problems: &mut Problems) -> Content {
    let mut content = Content::default();
    let lines = source.lines().map(str::trim).filter(|line| !line.starts_with(['#', '!']));
    match format {
        Format::Gradle => return script::read(source, problems),
        Format::GradleCatalog => return catalog::read(&toml::read(source, problems), problems),
        Format::GradleLock => {
            let lines = numbered_lines(source).filter(|(_, line)| !line.starts_with('#'));
            content.lock = Lock::by_name(lines.filter_map(|(number, line)| {
                let (name, version) = line.trim().split('=').next()?.rsplit_once(':')?;
                Some((name.to_owned(), version, number))
            }));
        }
        _ => {
            for (name, value) in lines.filter_map(|line| line.split_once(['=', ':'])) {
                content.variables.set(name.trim(), value.trim());
            }
        }
    }
    content
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    files.values().for_each(|file| output.lockfile(file.path, KIND, &file.content.lock.packages));
    let builds = Build::all(files);
    let mut used = BTreeSet::new();
    let has_broken_file = files.values().any(|file| file.is_broken && file.format != Format::GradleLock);
    for build in &builds {
        // Any script can set the variables, the group and the project names of the others.
        let has_broken_script = build.scripts.iter().any(|script| script.is_broken);
        for &file in &build.scripts {
            if has_broken_script && file.content.uses.iter().any(|(_, notation)| !notation.is_literal()) {
                output.incomplete(file.path);
            } else if has_broken_script {
                output.may_provide_more(file.path);
            }
            let key = ArtifactKey::new(KIND, build.project_of(file));
            if build::is_build_file(file) {
                for name in build.published_names(file, output.repo.as_str()) {
                    provide(output, &key, Some(&name), false, file.path);
                }
            }
            let lock = files.get(path::join(&key.path, "gradle.lockfile").as_str());
            for (line, notation) in &file.content.uses {
                let mut add = |dependency: Dependency| {
                    let dependency =
                        dependency.for_development(file.content.development_lines.contains(line));
                    let locked = lock.and_then(|file| file.content.lock.get(&dependency.name));
                    record(output, dependency.in_file(file.path, &key), locked);
                };
                match notation {
                    Notation::Coordinates(text) => {
                        let text = build.expand(text, file);
                        add(coordinates(*line, &text));
                        if has_broken_file && text.contains('$') {
                            output.incomplete(file.path);
                        }
                    }
                    Notation::Project(name) => {
                        let address = build.folder_of(name).map(|path| Address::Local { path });
                        let address =
                            address.unwrap_or_else(|| Address::unresolved("no such project was found"));
                        output.reference(Reference::new(file.path, *line, KIND, name, address, key.clone()));
                    }
                    Notation::Name(name) => match build.catalog_entries(name) {
                        Some((catalog, entries)) => {
                            for &index in entries {
                                used.insert((catalog.path, index));
                                if let Notation::Coordinates(text) = &catalog.content.uses[index].1 {
                                    add(coordinates(*line, text));
                                }
                            }
                            if catalog.is_broken {
                                output.incomplete(file.path);
                            }
                        }
                        None => {
                            let value = build.expand(&format!("${{{name}}}"), file);
                            if notation::is_coordinates(&value) {
                                add(coordinates(*line, &value));
                            } else if name.starts_with("libs.") {
                                add(Dependency::named(*line, KIND, name)
                                    .unresolved("no catalog here lists it"));
                            }
                        }
                    },
                }
            }
        }
    }
    // Build logic can use an entry in ways that cannot be read, so none is dropped.
    for catalog in files.values().filter(|file| file.format == Format::GradleCatalog) {
        let key = ArtifactKey::new(KIND, build::catalog_home(catalog));
        // A broken script may be the one that uses an entry.
        if has_broken_file {
            output.incomplete(catalog.path);
        }
        for (index, (line, notation)) in catalog.content.uses.iter().enumerate() {
            if let (Notation::Coordinates(text), false) = (notation, used.contains(&(catalog.path, index))) {
                output.reference(coordinates(*line, text).in_file(catalog.path, &key));
            }
        }
    }
}

/// `group:name[:version[:classifier]][@extension]`.
fn coordinates(line: u32, text: &str) -> Dependency {
    let parts = Vec::from_iter(text.split('@').next().unwrap_or(text).split(':'));
    let version = parts.get(2).map(|version| version.trim_end_matches("!!"));
    Dependency::named(line, KIND, &parts[..parts.len().min(2)].join(":")).at(version)
}
