//! Which chart or kustomization each file is part of.

use std::collections::BTreeMap;

use usedby_model::{Address, ArtifactKey, Image, Kind, Reference, path};

use super::Content;
use super::chart::Chart;
use super::target::{Target, Use};
use super::values::Values;
use crate::charts::Install;
use crate::facts::{File, Files};
use crate::input::template;
use crate::{Format, Output};

pub struct Layout<'a> {
    /// By folder.
    pub charts: BTreeMap<&'a str, ChartFolder<'a>>,
    /// For each file that another names, what that one stands for.
    pub included: BTreeMap<String, ArtifactKey>,
    /// Helmfiles and kustomizations, which stand for themselves wherever they lie.
    entry_points: BTreeMap<&'a str, ArtifactKey>,
}

pub struct ChartFolder<'a> {
    pub folder: &'a str,
    pub file: &'a str,
    pub manifest: &'a Chart,
    /// Its `values.yaml`.
    pub defaults: Option<&'a Values>,
    /// Whether one of those two is.
    pub is_broken: bool,
}

impl ChartFolder<'_> {
    pub fn holds_template(&self, file: &str) -> bool {
        path::is_within(file, &path::join(self.folder, "templates"))
    }

    fn variable(&self, name: &str) -> Option<String> {
        match name {
            ".Chart.Name" => self.manifest.name.clone(),
            ".Chart.Version" => self.manifest.version.clone(),
            ".Chart.AppVersion" => self.manifest.app_version.clone(),
            _ => self.defaults?.settings.get(name.strip_prefix(".Values.")?).cloned(),
        }
    }
}

/// The file of this name beside `file`, with either of YAML's endings.
pub fn yaml_beside<'f, 'a>(
    files: &'f Files<'a, Content>,
    file: &str,
    stem: &str,
) -> Option<&'f File<'a, Content>> {
    let stem = path::join(path::parent(file), stem);
    ["yaml", "yml"].iter().find_map(|ending| files.get(format!("{stem}.{ending}").as_str()))
}

impl<'a> Layout<'a> {
    pub fn of(files: &Files<'a, Content>) -> Self {
        let mut layout =
            Self { charts: BTreeMap::new(), included: BTreeMap::new(), entry_points: BTreeMap::new() };
        for file in files.values() {
            if file.format == Format::Chart {
                let values = yaml_beside(files, file.path, "values");
                let chart = ChartFolder {
                    folder: file.folder(),
                    file: file.path,
                    manifest: &file.content.chart,
                    defaults: values.map(|it| &it.content.values),
                    is_broken: file.is_broken || values.is_some_and(|it| it.is_broken),
                };
                layout.charts.insert(file.folder(), chart);
            }
            let mut key = ArtifactKey::new(Kind::Kustomize, file.folder());
            if file.content.helmfile.has_releases() {
                key = ArtifactKey::new(Kind::HelmChart, file.path);
            }
            if file.content.helmfile.has_releases() || file.format == Format::Kustomization {
                layout.entry_points.insert(file.path, key.clone());
            }
            for written in &file.content.includes {
                let included = path::join(file.folder(), written);
                if path::parent(&included) == file.folder() || !layout.included.contains_key(&included) {
                    layout.included.insert(included, key.clone());
                }
            }
        }
        layout
    }

    pub fn chart_of(&self, file: &str) -> Option<&ChartFolder<'a>> {
        path::up_to_root(path::parent(file)).find_map(|folder| self.charts.get(folder))
    }

    /// A subchart gets values from its parent too.
    fn has_images_in_values(&self, chart: &ChartFolder) -> bool {
        let mut charts = std::iter::once(chart).chain(self.chart_of(chart.folder));
        charts.any(|chart| chart.defaults.is_some_and(Values::names_images))
    }

    /// Argo CD and Flux take a folder of plain manifests as they take a kustomization.
    fn within(&self, file: &str) -> ArtifactKey {
        let chart = self.chart_of(file).filter(|chart| {
            chart.holds_template(file)
                || path::parent(file) == chart.folder
                || !self.included.contains_key(file)
        });
        let of_chart = chart.map(|chart| ArtifactKey::new(Kind::HelmChart, chart.folder));
        let key = self.entry_points.get(file).or(of_chart.as_ref()).or_else(|| self.included.get(file));
        key.cloned().unwrap_or_else(|| ArtifactKey::new(Kind::Kustomize, path::parent(file)))
    }

    pub fn report(&self, file: &str, found: &Use, output: &mut Output) {
        let reference = self.reference(file, found, output);
        output.found.references.extend(reference);
    }

    pub fn reference(&self, file: &str, found: &Use, output: &mut Output) -> Option<Reference> {
        let chart = self.chart_of(file);
        if let Some(chart) = chart.filter(|chart| chart.holds_template(file)) {
            if chart.is_broken {
                output.incomplete(file);
            }
            // Such an image is reported where the values name it.
            if let Target::Image(text) = &found.target
                && path::file_name(Image::split(text).name).contains("}}")
                && !text.contains("/{{ .Chart.Name")
                && self.has_images_in_values(chart)
            {
                return None;
            }
        }
        let found = found.filled(&|text| template::fill(text, &|name| chart?.variable(name)));
        let within = self.within(file);
        let mut reference = found.mention().in_file(file, &within);
        if let Address::Git { repo, path } = &reference.address
            && *repo == output.repo
            && self.charts.contains_key(path.as_str())
        {
            reference.kind = Kind::HelmChart;
        }
        if let Some(settings) = found.settings {
            let settings = vec![(file.to_owned(), settings)];
            output.installs.push(Install { reference: reference.clone(), settings, overrides: Vec::new() });
        }
        Some(reference)
    }
}
