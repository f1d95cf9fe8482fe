//! Helm values: the images that they name, completed by the chart's defaults.

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::Image;

use super::Content;
use super::chart::name_of;
use super::images::{self, Completed, Parts};
use super::layout::{ChartFolder, Layout};
use crate::input::credentials;
use crate::prelude::*;

/// Values are cached only under a key that holds one of these.
const SETTING_WORDS: [&str; 9] =
    ["image", "registry", "repo", "hub", "tag", "version", "revision", "chart", "path"];

const MAX_SETTING_BYTES: usize = 256;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Values {
    images: Vec<Parts>,
    global_registry: Option<String>,
    /// What templates may build an address from, by dotted key.
    pub settings: BTreeMap<String, String>,
    /// In a template: the images whose tag it uses, and what it puts before `appVersion` if that is the default.
    tags: BTreeMap<String, Option<String>>,
}

impl Values {
    pub fn names_images(&self) -> bool {
        !self.images.is_empty()
    }

    pub fn read(&mut self, document: &Node, are_defaults: bool) {
        let is_other =
            ["releases", "suite", "openapi", "swagger"].iter().any(|key| document.get(key).is_some());
        if !document.is_map() || is_other && !are_defaults {
            return;
        }
        self.images.extend(images::find(document, false));
        let places = [
            &["global", "imageRegistry"][..],
            &["global", "image", "registry"],
            &["global", "registry"],
            &["global", "hub"],
        ];
        let registry = places.iter().find_map(|keys| document.at(keys)?.text().filter(|it| !it.is_empty()));
        self.global_registry = registry.map(credentials::mask);
        if are_defaults {
            self.settings.extend(settings(document));
        }
    }

    pub fn read_template(&mut self, text: &str) {
        let lines = Vec::from_iter(text.lines());
        for (at, line) in lines.iter().enumerate().filter(|(_, line)| line.contains(".tag")) {
            // An `if` gives the default in its `else`, a few lines on.
            let reach = if line.contains("if ") || line.contains("with ") { 4 } else { 1 };
            let default = lines[at..].iter().take(reach).find(|line| line.contains("AppVersion"));
            let has_v = |line: &str| ["\"v%s\"", "\"v\"", "v{{"].iter().any(|it| line.contains(it));
            let prefix = default.map(|line| if has_v(line) { "v" } else { "" });
            for after in line.split(".Values.").skip(1) {
                let key = after.split(|c: char| !c.is_alphanumeric() && !"._".contains(c)).next();
                if let Some(key) = key.and_then(|key| key.strip_suffix(".tag")) {
                    let known = self.tags.entry(key.to_owned()).or_default();
                    *known = known.take().or(prefix.map(str::to_owned));
                }
            }
        }
    }
}

/// The scalars of a map that could be part of an address, by dotted key.
pub fn settings(map: &Node) -> BTreeMap<String, String> {
    let mut found = BTreeMap::new();
    let mut pending = vec![(String::new(), map)];
    while let Some((prefix, map)) = pending.pop() {
        for (name, node) in map.entries().filter(|(name, _)| prefix.len() + name.len() < MAX_SETTING_BYTES) {
            let key = format!("{prefix}{name}");
            let is_wanted = || {
                SETTING_WORDS.iter().any(|word| key.to_lowercase().contains(word))
                    && !credentials::is_secret_name(name)
            };
            match node.text() {
                Some(text) if (1..MAX_SETTING_BYTES).contains(&text.len()) && is_wanted() => {
                    found.insert(key, credentials::mask(text));
                }
                _ if node.is_map() => pending.push((key + ".", node)),
                _ => {}
            }
        }
    }
    found
}

/// What a chart's own files say about its images.
#[derive(Default)]
struct Defaults<'a> {
    images: BTreeMap<&'a str, &'a Parts>,
    tags: BTreeMap<&'a str, Option<&'a str>>,
    subcharts: BTreeSet<&'a str>,
}

impl Defaults<'_> {
    fn default_tag(&self, image: &Parts, chart: &ChartFolder) -> Option<String> {
        let is_for_subchart = self.subcharts.contains(image.key.split('.').next()?);
        let has_own = image.digest.is_some() || Image::split(image.name.as_deref()?).digest.is_some();
        let prefix = match self.tags.get(image.key.as_str()) {
            _ if has_own || !image.is_split => return None,
            Some(Some(prefix)) => prefix,
            Some(None) if image.key != "image" => return None,
            _ if is_for_subchart => return None,
            _ => "",
        };
        Some(format!("{prefix}{}", chart.manifest.app_version.as_ref()?))
    }
}

fn defaults_by_chart<'a>(files: &Files<'a, Content>, layout: &Layout<'a>) -> BTreeMap<&'a str, Defaults<'a>> {
    let mut charts = BTreeMap::<_, Defaults>::new();
    for file in files.values() {
        let Some(chart) = layout.chart_of(file.path) else { continue };
        let (defaults, content) = (charts.entry(chart.folder).or_default(), file.content);
        if file.format == Format::HelmValues && file.folder() == chart.folder {
            defaults.images.extend(content.values.images.iter().map(|image| (image.key.as_str(), image)));
        }
        for (key, prefix) in &content.values.tags {
            let known = defaults.tags.entry(key).or_default();
            *known = known.or(prefix.as_deref());
        }
        defaults
            .subcharts
            .extend(content.chart.dependencies.iter().map(|it| it.label.as_deref().unwrap_or(name_of(it))));
    }
    charts
}

pub fn assemble(files: &Files<Content>, layout: &Layout, output: &mut Output) {
    let defaults = defaults_by_chart(files, layout);
    for file in files.values() {
        let (values, chart) = (&file.content.values, layout.chart_of(file.path));
        if values.images.is_empty() || chart.is_some_and(|chart| chart.holds_template(file.path)) {
            continue;
        }
        let holds_values = file.name().contains("values")
            || file.folder().split('/').any(|folder| folder.ends_with("values"))
            || layout.included.contains_key(file.path)
            || chart.is_some_and(|chart| file.folder() == path::join(chart.folder, "ci"));
        let is_chart_default =
            chart.is_some_and(|chart| file.format == Format::HelmValues && file.folder() == chart.folder);
        let chart = chart.and_then(|chart| Some((chart, defaults.get(chart.folder)?)));
        let global = values.global_registry.as_ref().or_else(|| chart?.0.defaults?.global_registry.as_ref());
        let completed = Completed::among(&values.images);
        for image in &values.images {
            // An anchor is a use of its own only where the chart gives it a tag.
            let has_default_tag = |(chart, defaults): (_, &Defaults)| {
                (image.key == "image" || defaults.tags.contains_key(image.key.as_str()))
                    && defaults.default_tag(image, chart).is_some()
            };
            if completed.includes(image) && !chart.is_some_and(has_default_tag) {
                continue;
            }
            let mut image = image.clone();
            let base = chart.and_then(|(_, defaults)| defaults.images.get(image.key.as_str()));
            let base = base.filter(|base| !is_chart_default && base.is_split && image.is_split);
            let is_unmistakable = base.is_some()
                || image.is_split
                    && !image.is_doubtful
                    && image.tag.is_some()
                    && image.name.as_ref().is_some_and(|name| name.contains('/'));
            if !holds_values && !is_unmistakable {
                continue;
            }
            if let Some(base) = base {
                image.name = image.name.or_else(|| base.name.clone());
                image.tag = image.tag.or_else(|| base.tag.clone());
                if !image.name.as_deref().is_some_and(images::has_host) {
                    image.registry = image.registry.or_else(|| base.registry.clone());
                }
            }
            if image.is_split && !image.name.as_deref().is_some_and(images::has_host) {
                image.registry = global.cloned().or(image.registry);
            }
            if let Some((chart, defaults)) = chart {
                image.tag = image.tag.clone().or_else(|| defaults.default_tag(&image, chart));
                if chart.is_broken {
                    output.incomplete(file.path);
                }
            }
            output.report(file.path, &file.content.problems);
            if let Some(found) = image.to_use() {
                layout.report(file.path, &found, output);
            }
        }
    }
}
