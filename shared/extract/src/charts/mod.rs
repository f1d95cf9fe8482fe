//! Helm's values: those that a chart offers, and those that its users set. Where charts are found is in `kubernetes`.

mod calls;
pub(crate) mod contract;
mod lexer;
mod schema;
pub(crate) mod settings;
mod template;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::contract::{Access, value_path};
use usedby_model::interface::{Interface, Member, Part};

pub(crate) use self::calls::{Install, MAX_ENVIRONMENTS};
use self::settings::Settings;
use self::template::Reads;

use crate::prelude::*;

type File<'a> = crate::facts::File<'a, Content>;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    /// Of a values file.
    settings: Settings,
    /// Of a template.
    reads: Reads,
    /// Of `Chart.yaml`.
    is_library: bool,
    imports_values: bool,
}

/// Only a check reads these. Naming them has them fetched with the manifests.
pub(crate) fn format_of(file: &str) -> Option<Format> {
    (path::file_name(file) == "values.schema.json" || file.ends_with("templates/NOTES.txt"))
        .then_some(Format::ChartExtra)
}

pub(crate) fn parse(format: Format, source: &Source, _: &mut Problems) -> Content {
    let mut content = Content::default();
    match format {
        Format::HelmValues | Format::ChartValues => content.settings = Settings::of_file(source),
        Format::Chart | Format::RequirementsYaml => {
            if let Some(manifest) = source.yaml(&mut Problems::default()).first() {
                content.is_library = manifest.text_at("type") == Some("library");
                content.imports_values =
                    manifest.items_at("dependencies").iter().any(|it| it.get("import-values").is_some());
            }
        }
        _ if source.contains("{{")
            && [".Values", "define \"", "include \"", "template \""].iter().any(|it| source.contains(it)) =>
        {
            content.reads = template::read(source).outline();
        }
        _ => {}
    }
    content
}

/// The files of one chart, without those of its subcharts.
#[derive(Default)]
struct Chart<'a> {
    manifests: Vec<&'a File<'a>>,
    defaults: Option<&'a File<'a>>,
    templates: Vec<&'a File<'a>>,
    /// The values files of its environments.
    overrides: Vec<&'a str>,
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    let folders = files.values().filter(|file| file.format == Format::Chart).map(File::folder);
    let mut charts = BTreeMap::from_iter(folders.map(|folder| (folder, Chart::default())));
    for file in files.values() {
        let Some(folder) = path::up_to_root(file.folder()).find(|it| charts.contains_key(it)) else {
            continue;
        };
        let (chart, inside) =
            (charts.entry(folder).or_default(), path::strip_folder(file.path, folder).unwrap_or_default());
        match (file.format, inside.split_once('/').map(|(top, _)| top)) {
            (_, Some("templates")) => chart.templates.push(file),
            (Format::Chart | Format::RequirementsYaml, None) => chart.manifests.push(file),
            (Format::HelmValues, None) => chart.defaults = Some(file),
            (Format::ChartExtra, _) => {}
            (_, Some("ci" | "env" | "envs" | "environments")) => chart.overrides.push(file.path),
            _ if inside.contains("values") && !path::is_incidental(inside) => chart.overrides.push(file.path),
            _ => {}
        }
    }
    for (folder, chart) in &charts {
        output.interface(ArtifactKey::new(Kind::HelmChart, *folder), chart.interface());
    }
    calls::assemble(files, &charts, output);
}

impl Chart<'_> {
    /// A map that is written out whole is one member, whatever its defaults are.
    fn interface(&self) -> Interface {
        let reads = || self.templates.iter().map(|file| &file.content.reads);
        let read = || reads().flat_map(|it| &it.values).filter(|(name, _)| !name.is_empty());
        let whole = BTreeSet::from_iter(
            read().filter(|(_, it)| it.0 == Access::Whole).map(|(name, _)| name.as_str()),
        );
        let declared = self.defaults.iter().flat_map(|file| &file.content.settings.values).map(|it| &it.name);
        let mut names =
            BTreeMap::from_iter(declared.chain(read().map(|(name, _)| name)).map(|name| (name.clone(), ())));
        names.retain(|name, ()| !value_path::upwards(name).skip(1).any(|outer| whole.contains(outer)));
        let values = names
            .keys()
            .filter(|name| !value_path::has_below(&names, name))
            .map(|name| Member::new(Part::Input, name));

        // Those of another sort of chart are mostly for its own use.
        let is_library = self.manifests.iter().any(|file| file.content.is_library);
        let named = reads()
            .filter(|_| is_library)
            .flat_map(|it| &it.defines)
            .map(|name| Member::new(Part::Template, name));
        let is_partial = self.defaults.is_some_and(|file| file.is_broken);
        Interface { members: values.chain(named).collect(), is_partial, ..Interface::default() }
    }
}
