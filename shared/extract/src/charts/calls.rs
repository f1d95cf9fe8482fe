//! What each user of a chart sets, from all the files that have a say in it.

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::contract::value_path;
use usedby_model::interface::{Call, Part, Use};
use usedby_model::{Address, Authority, Kind, Reference, RepoName, path};

use super::settings::{Settings, ValuesFile};
use super::{Chart, Content};
use crate::facts::Files;
use crate::{Format, Output};

/// Of one chart or release.
pub const MAX_ENVIRONMENTS: usize = 100;

/// The ends of the values that may give a chart another version of an image.
const CHOOSE_IMAGES: [&str; 4] = ["image", "tag", "digest", "version"];

/// A release of a chart, by whichever tool. Each of its settings is with the file that holds it.
pub struct Install {
    pub reference: Reference,
    pub settings: Vec<(String, Settings)>,
    /// Each applies to some of its environments only.
    pub overrides: Vec<(String, Settings)>,
}

/// Values, each with its file.
#[derive(Default)]
struct Given {
    values: Vec<Use>,
    gap: Option<String>,
}

impl Given {
    fn add(
        &mut self,
        file: &str,
        settings: &Settings,
        is_override: bool,
        files: &Files<Content>,
        output: &mut Output,
    ) {
        let text = is_override.then(|| Use::IN_SOME_ENVIRONMENTS.to_owned());
        self.values.extend(settings.values.iter().map(|it| Use { text: text.clone(), ..it.in_file(file) }));
        self.gap = self.gap.take().or_else(|| settings.gap.clone());
        for ValuesFile { repository, path } in &settings.files {
            match repository.as_deref().map(RepoName::from_git_address) {
                None => self.add_file(&path::join(path::parent(file), path), is_override, files, output),
                Some(Some(repo)) if repo == output.repo => {
                    self.add_file(&path::join("", path), is_override, files, output)
                }
                Some(_) => self.lack(format!("its values file {path} lies in another repository")),
            }
        }
    }

    fn add_file(&mut self, file: &str, is_override: bool, files: &Files<Content>, output: &mut Output) {
        if Format::of(file) != Some(Format::HelmValues) {
            output.include(file.to_owned(), Format::ChartValues);
        }
        match files.get(file).filter(|it| matches!(it.format, Format::HelmValues | Format::ChartValues)) {
            Some(found) => self.add(file, &found.content.settings, is_override, files, output),
            None => self.lack(format!("its values file {file} was not found")),
        }
    }

    fn lack(&mut self, reason: String) {
        self.gap.get_or_insert(reason);
    }

    fn add_install(
        &mut self,
        install: &Install,
        is_override: bool,
        files: &Files<Content>,
        output: &mut Output,
    ) {
        for (all, is_override) in [(&install.settings, is_override), (&install.overrides, true)] {
            for (file, settings) in self.limited(all) {
                self.add(file, settings, is_override, files, output);
            }
        }
    }

    fn limited<'a, T>(&mut self, all: &'a [T]) -> &'a [T] {
        if all.len() > MAX_ENVIRONMENTS {
            self.lack(format!("it has more than {MAX_ENVIRONMENTS} environments"));
        }
        &all[..all.len().min(MAX_ENVIRONMENTS)]
    }

    fn call(&self, reference: &Reference, uses: Vec<Use>) -> Call {
        let mut call = Call::of(reference, uses);
        self.gap.iter().for_each(|gap| call.add_gap(Part::Input, gap));
        call
    }
}

pub fn assemble(files: &Files<Content>, charts: &BTreeMap<&str, Chart>, output: &mut Output) {
    let (installs, mut of_own_charts) = (std::mem::take(&mut output.installs), BTreeMap::<_, Vec<_>>::new());
    for install in &installs {
        match &install.reference.address {
            Address::Local { path } => of_own_charts.entry(path.as_str()).or_default().push(install),
            Address::Git { repo, path } if *repo == output.repo => {
                of_own_charts.entry(path).or_default().push(install)
            }
            _ => {
                let mut given = Given::default();
                given.add_install(install, false, files, output);
                output.call(given.call(&install.reference, given.values.clone()));
            }
        }
    }

    let mut dependencies: BTreeMap<&str, Vec<Reference>> = BTreeMap::new();
    for reference in output.found.references.iter().filter(|it| it.kind == Kind::HelmChart && !it.is_local())
    {
        let parent = charts.get_key_value(path::parent(&reference.file));
        if let Some((folder, _)) =
            parent.filter(|(_, chart)| chart.manifests.iter().any(|it| it.path == reference.file))
        {
            dependencies.entry(folder).or_default().push(reference.clone());
        }
    }
    for (folder, references) in dependencies {
        let (chart, mut given) = (&charts[folder], Given::default());
        chart.defaults.iter().for_each(|file| given.add_file(file.path, false, files, output));
        for file in given.limited(&chart.overrides) {
            given.add_file(file, true, files, output);
        }
        for install in given.limited(of_own_charts.get(folder).map_or(&[], Vec::as_slice)) {
            given.add_install(install, true, files, output);
        }
        references.iter().for_each(|reference| output.call(of_dependency(reference, chart, &given)));
    }

    let chooses_image = |used: &Use| {
        used.part == Part::Input && CHOOSE_IMAGES.iter().any(|end| used.name.to_lowercase().ends_with(end))
    };
    let configured = output.found.calls.iter().filter(|call| call.uses.iter().any(chooses_image));
    let configured = BTreeSet::from_iter(configured.map(|call| (&call.file, call.line)));
    for reference in output
        .found
        .references
        .iter_mut()
        .filter(|it| it.kind == Kind::HelmChart && configured.contains(&(&it.file, it.line)))
    {
        reference.authority = Some(Authority::Configured);
    }
}

/// A subchart gets what its parent has under its name, and the globals.
fn of_dependency(reference: &Reference, parent: &Chart, given: &Given) -> Call {
    let key = value_path::join("", reference.label.as_deref().unwrap_or(&reference.raw));
    let inner = |name: &str| value_path::strip(name, &key).filter(|it| !it.is_empty()).map(str::to_owned);
    let passed = given.values.iter().filter_map(|it| {
        let global =
            value_path::strip(&it.name, "global").filter(|rest| !rest.is_empty()).map(|_| it.name.clone());
        Some(Use { name: inner(&it.name).or(global)?, ..it.clone() })
    });
    let mut call = given.call(reference, passed.collect());

    let own = BTreeSet::from_iter(parent.templates.iter().flat_map(|file| &file.content.reads.defines));
    let mut seen = BTreeSet::new();
    for file in &parent.templates {
        let reads = &file.content.reads;
        let read = reads
            .values
            .iter()
            .filter_map(|(name, (_, line))| Some(Use::new(Part::Output, &inner(name)?, *line)));
        let named = reads
            .includes
            .iter()
            .filter(|(name, _)| !own.contains(name))
            .map(|(name, line)| Use::new(Part::Template, name, *line));
        // One line for each is enough to show, and a large chart includes some in every file.
        call.uses.extend(
            read.chain(named)
                .filter(|it| seen.insert((it.part, it.name.clone())))
                .map(|it| it.in_file(file.path)),
        );
        if reads.computes_include {
            call.add_gap(Part::Template, format!("{} computes the name of a template", file.path));
        }
    }
    if parent.manifests.iter().any(|file| file.content.imports_values) {
        call.add_gap(Part::Output, "it has `import-values`");
    }
    call
}
