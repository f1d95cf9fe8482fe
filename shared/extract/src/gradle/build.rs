//! One build: the scripts below a settings file, and what they share.

use std::collections::{BTreeMap, BTreeSet};

use super::notation::plugin_marker;
use super::{Content, File};
use crate::packages::only;
use crate::packages::variables::expand;
use crate::prelude::*;

pub struct Build<'a> {
    files: &'a Files<'a, Content>,
    root: &'a str,
    settings: Option<&'a Content>,
    pub scripts: Vec<&'a File<'a>>,
    /// The variables of scripts that are applied to others, and of `buildSrc`.
    shared: BTreeMap<&'a str, &'a str>,
    /// The group that the repository's convention plugins agree on.
    conventional_group: Option<&'a str>,
    /// Each project's folder, by [`project_key`].
    folders: BTreeMap<String, String>,
    /// The names that differ from the folder's, by folder.
    names: BTreeMap<String, &'a str>,
}

pub fn is_build_file(file: &File) -> bool {
    let stem = file.name().trim_end_matches(".kts").strip_suffix(".gradle");
    stem == Some("build") || stem == Some(path::file_name(file.folder()))
}

fn is_settings(file: &File) -> bool {
    file.name().starts_with("settings.gradle")
}

/// The folder of the build that a catalog belongs to.
pub fn catalog_home<'a>(catalog: &File<'a>) -> &'a str {
    if path::file_name(catalog.folder()) == "gradle" {
        path::parent(catalog.folder())
    } else {
        catalog.folder()
    }
}

/// `rootProject.ext.a.get()` is `a`.
pub fn variable_name(written: &str) -> &str {
    let prefixes = ["rootProject.", "project.", "ext.", "extra."];
    let name = prefixes.iter().fold(written, |name, prefix| name.strip_prefix(prefix).unwrap_or(name));
    ["()", ".toString", "()", ".get", "()", ".asProvider"]
        .iter()
        .fold(name, |name, end| name.strip_suffix(end).unwrap_or(name))
}

/// What `:a:my-lib`, `a/my-lib` and `a.myLib` have in common.
fn project_key(project: &str) -> String {
    project.trim_matches(':').replace(['-', '_'], "").replace([':', '/'], ".").to_lowercase()
}

impl<'a> Build<'a> {
    pub fn all(files: &'a Files<'a, Content>) -> Vec<Self> {
        let scripts = || files.values().filter(|file| file.format == Format::Gradle);
        let settings: BTreeMap<_, _> =
            scripts().filter(|file| is_settings(file)).map(|it| (it.folder(), it.content)).collect();
        let applied = |file: &&File| !is_build_file(file) && !is_settings(file);
        let groups: BTreeSet<_> =
            scripts().filter(applied).filter_map(|file| file.content.group.as_deref()).collect();
        let mut by_root: BTreeMap<&str, Vec<_>> = BTreeMap::new();
        for file in scripts() {
            let root = path::prefixes(file.folder()).find(|folder| settings.contains_key(folder));
            by_root.entry(root.unwrap_or("")).or_default().push(file);
        }
        let builds = by_root.into_iter().map(|(root, scripts)| {
            let mut build = Self {
                files,
                root,
                settings: settings.get(root).copied(),
                shared: scripts
                    .iter()
                    .filter(|it| !is_build_file(it))
                    .flat_map(|it| it.content.variables.iter())
                    .collect(),
                conventional_group: only(groups.iter().copied()),
                scripts,
                folders: BTreeMap::new(),
                names: BTreeMap::new(),
            };
            build.find_projects();
            build
        });
        builds.collect()
    }

    fn find_projects(&mut self) {
        for folder in self.scripts.iter().filter(|file| is_build_file(file)).map(|file| file.folder()) {
            let below = path::strip_folder(folder, self.root).unwrap_or(folder);
            self.folders.insert(project_key(below), folder.to_owned());
            // Settings often compute flat names for nested folders.
            self.folders.entry(project_key(path::file_name(below))).or_insert_with(|| folder.to_owned());
        }
        let Some(settings) = self.settings else { return };
        for (project, folder) in &settings.project_folders {
            let folder = path::join(self.root, folder);
            self.names.insert(folder.clone(), project.rsplit(':').next().unwrap_or(project));
            self.folders.insert(project_key(project), folder);
        }
        let renamed = settings
            .project_names
            .iter()
            .filter_map(|(project, name)| Some((project, name, self.folder_of(project)?)));
        for (project, name, folder) in Vec::from_iter(renamed) {
            self.names.insert(folder.clone(), name);
            if !project.is_empty() {
                let parent = project.rsplit_once(':').map_or("", |(parent, _)| parent);
                self.folders.insert(project_key(&format!("{parent}:{name}")), folder);
            }
        }
    }

    pub fn folder_of(&self, project: &str) -> Option<String> {
        let accessor = project.strip_prefix("projects.");
        let known = self.folders.get(&project_key(accessor.unwrap_or(project))).cloned();
        let is_literal = accessor.is_none() && !project.contains('$');
        known.or_else(|| is_literal.then(|| path::join(self.root, &project.replace(':', "/"))))
    }

    fn build_file(&self, folder: &str) -> Option<&'a File<'a>> {
        ["build.gradle", "build.gradle.kts"]
            .iter()
            .find_map(|name| self.files.get(path::join(folder, name).as_str()))
    }

    /// The folder of the project that a script is part of.
    pub fn project_of(&self, script: &File<'a>) -> &'a str {
        let mut above = path::prefixes(script.folder());
        above.find(|folder| is_build_file(script) || self.build_file(folder).is_some()).unwrap_or(self.root)
    }

    fn property(&self, folder: &str, name: &str) -> Option<&'a str> {
        self.files.get(path::join(folder, "gradle.properties").as_str())?.content.variables.get(name)
    }

    /// The catalog that `libs.a.b` starts with, and `a.b`. Included builds mostly share the one above them.
    fn catalog<'n>(&self, accessor: &'n str) -> Option<(&'a File<'a>, &'n str)> {
        let (name, rest) = variable_name(accessor).split_once('.')?;
        let places = path::up_to_root(self.root).flat_map(|folder| {
            ["gradle/", ""].map(|inside| path::join(folder, &format!("{inside}{name}.versions.toml")))
        });
        Some((places.into_iter().find_map(|place| self.files.get(place.as_str()))?, rest))
    }

    pub fn catalog_entries(&self, accessor: &str) -> Option<(&'a File<'a>, &'a [usize])> {
        let (catalog, rest) = self.catalog(accessor)?;
        let entries = catalog.content.accessors.get(rest).map(Vec::as_slice);
        Some((catalog, entries.or(catalog.is_broken.then_some(&[]))?))
    }

    fn variable(&self, written: &str, script: &File<'a>) -> Option<&'a str> {
        let name = variable_name(written);
        let in_project = |folder| {
            self.build_file(folder)
                .and_then(|file| file.content.variables.get(name))
                .or_else(|| self.property(folder, name))
        };
        let own = script.content.variables.get(name);
        own.or_else(|| path::up_to_root(script.folder()).find_map(in_project))
            .or_else(|| self.shared.get(name).copied())
            .or_else(|| self.catalog(name).and_then(|(catalog, rest)| catalog.content.variables.get(rest)))
            .or_else(|| if name == "group" { self.group(script) } else { None })
    }

    pub fn expand(&self, text: &str, script: &File<'a>) -> String {
        expand(text, |name| self.variable(name, script))
    }

    fn group(&self, file: &File<'a>) -> Option<&'a str> {
        let above = || path::up_to_root(file.folder()).filter(|folder| path::is_within(folder, self.root));
        let shared = || above().find_map(|folder| self.build_file(folder)?.content.shared_group.as_deref());
        let property = || {
            above().find_map(|folder| ["group", "GROUP"].iter().find_map(|name| self.property(folder, name)))
        };
        file.content.group.as_deref().or_else(shared).or_else(property).or(self.conventional_group)
    }

    /// `group:name` for each publication, and the marker of each plugin.
    pub fn published_names(&self, file: &File<'a>, repo: &str) -> Vec<String> {
        let folder = file.folder();
        let project =
            Some(self.names.get(folder).copied().unwrap_or(path::file_name(if folder.is_empty() {
                repo
            } else {
                folder
            })));
        let expand = |text: &str| {
            expand(
                text,
                |name| if variable_name(name) == "name" { project } else { self.variable(name, file) },
            )
        };
        let mut names = Vec::from_iter(file.content.artifact_ids.iter().map(String::as_str));
        if names.is_empty() {
            names.extend(self.property(folder, "POM_ARTIFACT_ID").or(project));
        }
        let group = self.group(file);
        let endings = if file.content.has_jvm_target { &["", "-jvm"][..] } else { &[""] };
        let libraries = names
            .into_iter()
            .flat_map(|name| endings.iter().filter_map(move |end| Some(format!("{}:{name}{end}", group?))));
        libraries
            .chain(file.content.plugin_ids.iter().map(|id| plugin_marker(id)))
            .map(|name| expand(&name))
            .collect()
    }
}
