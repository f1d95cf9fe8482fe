//! `Chart.yaml`, `requirements.yaml` and their lockfiles.

use std::collections::{BTreeMap, BTreeSet};

use crate::packages::installed::{self, Entry};
use serde::{Deserialize, Serialize};
use usedby_model::{Address, ArtifactKey, Kind, LockedPackage, Reference, path};

use super::Content;
use super::layout::{Layout, yaml_beside};
use super::target::{Target, Use, text};
use crate::facts::{File, Files};
use crate::input::template::has_variable;
use crate::input::tree::Node;
use crate::{Format, Output, packages};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Chart {
    pub name: Option<String>,
    pub version: Option<String>,
    pub app_version: Option<String>,
    pub dependencies: Vec<Use>,
}

pub fn read(documents: &[Node], is_broken: bool) -> Chart {
    let Some(document) = documents.iter().find(|it| it.is_map()) else { return Chart::default() };
    let dependency = |entry: &Node| {
        Some(Use::chart(entry, ["name", "repository", "version"])?.labelled(text(entry, "alias")))
    };
    // One that lost its repository would read as a subchart in `charts/`.
    let is_whole = |entry: &&Node| !is_broken || entry.text_at("repository").is_some();
    Chart {
        name: text(document, "name").filter(|name| !has_variable(name)),
        version: text(document, "version"),
        app_version: text(document, "appVersion"),
        dependencies: document
            .items_at("dependencies")
            .iter()
            .filter(is_whole)
            .filter_map(dependency)
            .collect(),
    }
}

pub fn name_of(dependency: &Use) -> &str {
    match &dependency.target {
        Target::Chart { name, .. } => name,
        _ => "",
    }
}

/// The versions in a lockfile, by chart.
pub struct Lock<'a>(BTreeMap<&'a str, Vec<&'a str>>);

impl<'a> Lock<'a> {
    pub fn beside(manifest: &File<'a, Content>, name: &str, files: &Files<'a, Content>) -> Self {
        let lock = files.get(path::join(manifest.folder(), name).as_str());
        let mut versions = BTreeMap::<_, Vec<_>>::new();
        for entry in lock.iter().flat_map(|lock| &lock.content.chart.dependencies) {
            versions.entry(name_of(entry)).or_default().extend(entry.version.as_deref());
        }
        Self(versions)
    }

    /// Helm locks a chart once for each time it is listed, in the same order.
    fn nth(&self, name: &str, occurrence: usize) -> Option<String> {
        self.0.get(name)?.get(occurrence).map(|version| version.to_string())
    }

    pub fn only(&self, name: &str) -> Option<String> {
        self.nth(name, 0).filter(|_| self.nth(name, 1).is_none())
    }
}

fn locked_charts(lock: &Chart) -> Vec<LockedPackage> {
    let fetched = lock.dependencies.iter().filter(
        |it| matches!(&it.target, Target::Chart { repository: Some(url), .. } if !url.starts_with("file:")),
    );
    installed::link(&Vec::from_iter(
        fetched.filter_map(|it| Some(Entry::new(name_of(it), it.version.as_ref()?, it.line))),
    ))
}

pub fn assemble(files: &Files<Content>, layout: &Layout, output: &mut Output) {
    let mut subcharts = BTreeMap::<_, BTreeMap<_, _>>::new();
    for (&folder, chart) in &layout.charts {
        let (key, name) = (ArtifactKey::new(Kind::HelmChart, folder), &chart.manifest.name);
        let parent = path::parent(path::parent(folder));
        if path::file_name(path::parent(folder)) == "charts" && layout.charts.contains_key(parent) {
            output.private_artifact(key, name.clone(), chart.file);
            subcharts
                .entry(parent)
                .or_default()
                .insert(name.as_deref().unwrap_or(path::file_name(folder)), folder);
        } else {
            packages::provide(output, &key, name.as_deref(), false, chart.file);
            output.artifact_version(chart.manifest.version.as_deref());
        }
    }
    let mut listed = BTreeSet::new();
    for file in files.values() {
        let lock = match file.format {
            Format::Chart => "Chart.lock",
            Format::RequirementsYaml => "requirements.lock",
            Format::HelmLock | Format::HelmLegacyLock => {
                output.lockfile(file.path, Kind::HelmChart, &locked_charts(&file.content.chart));
                continue;
            }
            _ => continue,
        };
        let is_chart = yaml_beside(files, file.path, "Chart").is_some();
        let lock = Lock::beside(file, lock, files);
        let within = ArtifactKey::new(Kind::HelmChart, file.folder());
        let mut occurrences = BTreeMap::new();
        for dependency in &file.content.chart.dependencies {
            let name = name_of(dependency);
            let has_source = matches!(dependency.target, Target::Chart { repository: Some(_), .. });
            if !is_chart && !has_source {
                continue;
            }
            let occurrence = occurrences.entry(name).and_modify(|count| *count += 1).or_insert(0);
            let mut reference = dependency.mention().in_file(file.path, &within);
            let copy = subcharts.get(file.folder()).and_then(|names| names.get(name));
            listed.extend(copy.copied());
            if let Some(folder) = copy.filter(|_| !has_source) {
                reference.address = Address::Local { path: folder.to_string() };
            }
            if !matches!(reference.address, Address::Local { .. }) {
                (reference.vendored, reference.locked) = (copy.is_some(), lock.nth(name, *occurrence));
            }
            output.reference(reference);
        }
    }
    // Helm installs whatever lies in `charts`, listed or not.
    for (parent, names) in &subcharts {
        for (name, folder) in names.iter().filter(|(_, folder)| !listed.contains(*folder)) {
            let (address, within) =
                (Address::Local { path: folder.to_string() }, ArtifactKey::new(Kind::HelmChart, *parent));
            output.reference(Reference::new(
                layout.charts[folder].file,
                1,
                Kind::HelmChart,
                name,
                address,
                within,
            ));
        }
    }
}
