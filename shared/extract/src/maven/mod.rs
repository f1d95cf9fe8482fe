//! Maven projects.

mod pom;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub(crate) use pom::{Content, parse};
use usedby_model::{Address, ArtifactKey, Authority, Kind, Reference, path};

use self::pom::{Declared, Role};
use crate::facts::Files;
use crate::packages::variables::expand;
use crate::packages::{Dependency, only, provide};
use crate::{Format, Output};

type File<'a> = crate::facts::File<'a, Content>;

const KIND: Kind = Kind::MavenArtifact;
const MAX_PARENTS: usize = 32;
const MAX_IMPORTS: usize = 64;

pub(crate) fn format_of(file: &str) -> Option<Format> {
    let is_pom = path::file_name(file) == "pom.xml" && !file.contains("archetype-resources/");
    (is_pom || file == ".mvn/extensions.xml" || file.ends_with("/.mvn/extensions.xml")).then_some(Format::Pom)
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    let reactor = Reactor::new(files);
    for project in reactor.projects.values() {
        let file = project.lineage[0];
        let folder = if file.name() == "pom.xml" { file.folder() } else { path::parent(file.folder()) };
        let key = ArtifactKey::new(KIND, folder);
        if let Some(name) = project.name() {
            // A parent that skips its own deployment often has modules that switch it on again.
            let private = file.content.properties.get("maven.deploy.skip") == Some("true");
            provide(output, &key, Some(&name), private, file.path);
            output.artifact_version(file.content.version.as_deref().filter(|it| !it.contains('$')));
        }
        let managers = reactor.managers(project);
        if project.lineage.len() == MAX_PARENTS {
            output.exceed(file.path, &format!("a circle of parents, or a chain of {MAX_PARENTS} or more"));
        } else if managers.len() == MAX_IMPORTS {
            output.exceed(file.path, &format!("{} or more imported BOMs", MAX_IMPORTS - 1));
        }
        let above = file.content.parent.as_ref().and_then(|_| usual_parent(files, file));
        if managers.iter().flat_map(|it| &it.lineage).copied().chain(above).any(|file| file.is_broken) {
            output.incomplete(file.path);
        }
        for declared in file.content.declared.iter().chain(&file.content.parent) {
            let name = project.name_of(declared, file);
            let version = project
                .version_of(declared, file)
                .or_else(|| managers.iter().find_map(|manager| reactor.managed_version(manager, &name)));
            let is_parent = file.content.parent.as_ref() == Some(declared);
            let local = match project.lineage.get(1).filter(|_| is_parent) {
                Some(parent) => Some(*parent),
                None => reactor.module(&name, version.as_deref()).map(|module| module.lineage[0]),
            };
            // A plugin may be told to unpack the project's own artifact.
            if local.is_some_and(|module| module.path == file.path) {
                continue;
            }
            let mut dependency = Dependency::named(declared.line, KIND, &name).at(version.as_deref());
            if declared.group.is_empty() {
                dependency = dependency.unresolved("it has no `groupId`");
            }
            let reference =
                dependency.for_development(!declared.is_passed_on && !is_parent).in_file(file.path, &key);
            let address = local.map(|module| Address::Local { path: module.folder().to_owned() });
            let authority = match declared.role {
                _ if is_parent && local.is_none() && file.content.sets_inherited_version() => {
                    Some(Authority::Configured)
                }
                _ if is_parent => Some(Authority::Parent),
                Role::Managed => Some(Authority::Override),
                _ => None,
            };
            output.reference(Reference {
                address: address.unwrap_or(reference.address),
                authority,
                exclusions: declared.exclusions.clone(),
                ..reference
            });
        }
    }
}

/// The file where `relativePath` points, whatever project it holds.
fn usual_parent<'a>(files: &'a Files<Content>, file: &File) -> Option<&'a File<'a>> {
    let place = path::join(file.folder(), file.content.parent_path.as_deref().unwrap_or(".."));
    files.get(place.as_str()).or_else(|| files.get(path::join(&place, "pom.xml").as_str()))
}

struct Project<'a> {
    /// Its own file, then its parents as far as the repository has them.
    lineage: Vec<&'a File<'a>>,
}

impl Project<'_> {
    fn property(&self, name: &str) -> Option<&str> {
        let name = name.to_lowercase();
        let own = self.lineage[0].content;
        let built_in = match name.strip_prefix("project.").or(name.strip_prefix("pom.")).unwrap_or(&name) {
            "groupid" => own.group.as_deref(),
            "artifactid" => own.artifact.as_deref(),
            "version" => own.version.as_deref(),
            "parent.groupid" => own.parent.as_ref().map(|parent| &*parent.group),
            "parent.artifactid" => own.parent.as_ref().map(|parent| &*parent.artifact),
            "parent.version" => own.parent.as_ref().and_then(|parent| parent.version.as_deref()),
            _ => None,
        };
        let contents = || self.lineage.iter().map(|file| file.content);
        let declared = contents().find_map(|content| content.properties.get(&name));
        let in_a_profile =
            || only(contents().flat_map(|it| &it.profiles).filter_map(|profile| profile.get(&name)));
        if name.contains('.') { built_in.or(declared) } else { declared.or(built_in) }.or_else(in_a_profile)
    }

    /// `text` is part of `declared`, which stands in `file`.
    fn expand(&self, text: &str, declared: &Declared, file: &File) -> String {
        let profile = declared.profile.and_then(|index| file.content.profiles.get(index));
        expand(text, |name| {
            profile.and_then(|it| it.get(&name.to_lowercase())).or_else(|| self.property(name))
        })
    }

    fn name(&self) -> Option<String> {
        let own = self.lineage[0].content;
        Some(expand(&format!("{}:{}", own.group.as_ref()?, own.artifact.as_ref()?), |name| {
            self.property(name)
        }))
    }

    fn name_of(&self, declared: &Declared, file: &File) -> String {
        self.expand(&format!("{}:{}", declared.group, declared.artifact), declared, file)
    }

    fn version_of(&self, declared: &Declared, file: &File) -> Option<String> {
        Some(self.expand(declared.version.as_ref()?, declared, file))
    }
}

/// All the projects of a repository.
struct Reactor<'a> {
    /// By file.
    projects: BTreeMap<&'a str, Project<'a>>,
    /// The files that declare each `group:artifact`.
    modules: BTreeMap<String, Vec<&'a str>>,
    /// By file and `group:artifact`.
    managed: BTreeMap<(&'a str, String), &'a Declared>,
    /// The bills of materials of this repository that each file imports.
    imports: BTreeMap<&'a str, Vec<&'a str>>,
}

impl<'a> Reactor<'a> {
    fn new(files: &'a Files<Content>) -> Self {
        let coordinates = |file: &'a File| (file.content.group.as_deref(), file.content.artifact.as_deref());
        let by_coordinates: BTreeMap<_, _> =
            files.values().map(|file| ((coordinates(file), file.content.version.as_deref()), file)).collect();
        let parent_of = |file: &&'a File<'a>| {
            let parent = file.content.parent.as_ref()?;
            let wanted = (Some(&*parent.group), Some(&*parent.artifact));
            let usual = usual_parent(files, file).filter(|found| coordinates(found) == wanted);
            let found = usual.or_else(|| by_coordinates.get(&(wanted, parent.version.as_deref())).copied());
            found.filter(|found| found.path != file.path)
        };
        let lineage = |file| std::iter::successors(Some(file), parent_of).take(MAX_PARENTS).collect();
        let projects = files.values().map(|file| (file.path, Project { lineage: lineage(file) })).collect();
        let mut reactor =
            Self { projects, modules: BTreeMap::new(), managed: BTreeMap::new(), imports: BTreeMap::new() };
        for (&file, project) in &reactor.projects {
            if let Some(name) = project.name() {
                reactor.modules.entry(name).or_default().push(file);
            }
        }
        for (&path, project) in &reactor.projects {
            let file = project.lineage[0];
            for declared in
                file.content.declared.iter().filter(|it| it.role != Role::Used && it.version.is_some())
            {
                let name = project.name_of(declared, file);
                let bom = reactor.module(&name, project.version_of(declared, file).as_deref());
                if let Some(bom) =
                    bom.filter(|_| declared.role == Role::Imported).map(|bom| bom.lineage[0].path)
                {
                    let imports = reactor.imports.entry(path).or_default();
                    if imports.len() < MAX_IMPORTS && !imports.contains(&bom) {
                        imports.push(bom);
                    }
                }
                reactor.managed.entry((path, name)).or_insert(declared);
            }
        }
        reactor
    }

    /// The project that is meant, unless the version is of one of its earlier releases.
    fn module(&self, name: &str, version: Option<&str>) -> Option<&Project<'a>> {
        let project = &self.projects[only(self.modules.get(name)?)?];
        let own = expand("${project.version}", |name| project.property(name));
        version.is_none_or(|version| version == own || version.contains('$')).then_some(project)
    }

    /// The project and the bills of materials that it imports, in order of precedence.
    fn managers<'s>(&'s self, project: &'s Project<'a>) -> Vec<&'s Project<'a>> {
        let (mut found, mut next) = (vec![project], 0);
        while let Some(&importer) = found.get(next) {
            let imported = importer.lineage.iter().filter_map(|file| self.imports.get(file.path)).flatten();
            for bom in imported.map(|file| &self.projects[file]) {
                if found.len() == MAX_IMPORTS {
                    return found;
                }
                if !found.iter().any(|known| std::ptr::eq(*known, bom)) {
                    found.push(bom);
                }
            }
            next += 1;
        }
        found
    }

    /// A parent's entry takes the properties of the project that inherits it.
    fn managed_version(&self, project: &Project<'a>, name: &str) -> Option<String> {
        project
            .lineage
            .iter()
            .find_map(|file| project.version_of(self.managed.get(&(file.path, name.to_owned()))?, file))
    }
}
