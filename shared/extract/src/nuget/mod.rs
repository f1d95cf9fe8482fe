//! NuGet packages and the .NET projects that use them.

mod evaluation;
mod project;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use project::{Content, parse};

use self::evaluation::{Evaluation, MAX_FILES};
use self::project::{Item, Role};
use crate::packages::{Dependency, provide, record};
use crate::prelude::*;

type File<'a> = crate::facts::File<'a, Content>;

const KIND: Kind = Kind::NugetPackage;
/// Of one package in one project.
const MAX_VERSIONS: usize = 32;

/// The items that set a package's version or remove it, by file and lower-case id.
type Adjustments<'a> = BTreeMap<(&'a str, String), Vec<&'a Item>>;

pub(crate) fn format_of(file: &str) -> Option<Format> {
    match path::file_name(file).to_lowercase().rsplit_once('.')? {
        (_, "csproj" | "fsproj" | "vbproj") => Some(Format::MsBuildProject),
        (_, "props" | "targets") => Some(Format::MsBuildImport),
        (_, "nuspec") | ("packages", "config") => Some(Format::NugetList),
        ("packages.lock", "json") => Some(Format::NugetLock),
        ("dotnet-tools", "json") => Some(Format::DotnetTools),
        _ => None,
    }
}

fn stem(file_name: &str) -> &str {
    file_name.rsplit_once('.').map_or(file_name, |(stem, _)| stem)
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    files.values().for_each(|file| output.lockfile(file.path, KIND, &file.content.lock.packages));
    let of_format = |format| files.values().filter(move |file| file.format == format);
    let mut adjustments = Adjustments::new();
    for file in files.values() {
        for item in
            file.content.items.iter().filter(|item| !matches!(item.role, Role::Package | Role::Project))
        {
            adjustments.entry((file.path, item.name.to_lowercase())).or_default().push(item);
        }
    }
    let mut projects =
        Vec::from_iter(of_format(Format::MsBuildProject).map(|file| Evaluation::new(files, file)));
    // An item that projects share is reported once, within a published one if there is any.
    projects.sort_by_cached_key(is_private);
    let imported: BTreeSet<_> =
        projects.iter().flat_map(|project| &project.parts).map(|file| file.path).collect();
    let loose = of_format(Format::MsBuildImport).filter(|file| !imported.contains(file.path));
    projects.extend(loose.map(|file| Evaluation::new(files, file)));
    let lists = of_format(Format::NugetList).chain(of_format(Format::DotnetTools));
    projects.extend(lists.map(|file| Evaluation::alone(files, file)));

    let mut rows = Rows { files, adjustments, output, reported: BTreeSet::new(), used: BTreeSet::new() };
    for evaluation in &projects {
        rows.add_project(evaluation);
    }
    // With transitive pinning, a central version also holds what no project names.
    let mut pinned = BTreeSet::new();
    let pins = |it: &&Evaluation| is_true(it.certain("centralpackagetransitivepinningenabled"));
    for evaluation in projects.iter().filter(pins) {
        for &file in evaluation.parts.iter().filter(|file| pinned.insert(file.path)) {
            for item in file.content.items.iter().filter(|item| item.role == Role::Central) {
                if !rows.used.contains(&item.name.to_lowercase()) {
                    rows.add_package(evaluation, file, item);
                }
            }
        }
    }
}

fn is_true(value: Option<&str>) -> bool {
    value.is_some_and(|value| value.eq_ignore_ascii_case("true"))
}

/// Tests and web applications are not packed unless they ask to be.
fn is_private(evaluation: &Evaluation) -> bool {
    if let Some(packable) = evaluation.certain("ispackable").filter(|value| !value.contains('$')) {
        let may_be_on = evaluation.parts.iter().any(|part| is_true(part.content.defaults.get("ispackable")));
        return !is_true(Some(packable)) && !may_be_on;
    }
    let own = evaluation.project.content;
    let is_test_sdk = |name: &str| {
        ["Microsoft.NET.Test.Sdk", "xunit", "xunit.v3", "MSTest"]
            .iter()
            .any(|it| it.eq_ignore_ascii_case(name))
    };
    let name = stem(evaluation.project.name());
    is_true(evaluation.certain("istestproject"))
        || ["Sdk.Web", "Sdk.BlazorWebAssembly", "MSTest.Sdk"].iter().any(|sdk| own.sdk.contains(sdk))
        || own.items.iter().any(|item| item.role == Role::Package && is_test_sdk(&item.name))
        || [".Tests", "UnitTests", "IntegrationTests"].iter().any(|end| name.ends_with(end))
}

struct Rows<'a, 'o> {
    files: &'a Files<'a, Content>,
    adjustments: Adjustments<'a>,
    output: &'o mut Output,
    reported: BTreeSet<(&'a str, u32, String, Option<String>)>,
    /// The ids that some project names, in lower case.
    used: BTreeSet<String>,
}

impl<'a> Rows<'a, '_> {
    fn add_project(&mut self, evaluation: &Evaluation<'a>) {
        let project = evaluation.project;
        let key = ArtifactKey::new(KIND, project.folder());
        if project.format == Format::MsBuildProject || project.name().ends_with(".nuspec") {
            let name = evaluation.expand("$(PackageId)", project);
            provide(self.output, &key, Some(&name), is_private(evaluation), project.path);
        }
        if evaluation.parts.iter().any(|part| part.is_broken) {
            // Each item is reported in the file that holds it, with the properties of all.
            evaluation.parts.iter().for_each(|part| self.output.incomplete(part.path));
        }
        if evaluation.is_cut {
            self.output.exceed(project.path, &format!("more than {MAX_FILES} imports"));
        }
        let items = evaluation.parts.iter().flat_map(|part| &part.content.items);
        let included =
            BTreeSet::from_iter(items.filter(|it| it.role == Role::Package).map(|it| it.name.to_lowercase()));
        for &file in &evaluation.parts {
            for item in &file.content.items {
                match item.role {
                    // The project updates what its SDK includes.
                    Role::Update
                        if file.format == Format::MsBuildProject
                            && !included.contains(&item.name.to_lowercase()) =>
                    {
                        self.add_package(evaluation, file, item);
                    }
                    Role::Package => self.add_package(evaluation, file, item),
                    Role::Project => {
                        let written = evaluation.expand(&item.name, file);
                        let target = Evaluation::place(&written, project.folder());
                        let address = if target.contains(['$', '*', '@']) {
                            Address::unresolved("a variable decides its path")
                        } else if path::leaves_repository(&target) {
                            Address::named(KIND, stem(path::file_name(&target)))
                        } else {
                            Address::Local { path: path::parent(&target).to_owned() }
                        };
                        if self.reported.insert((file.path, item.line, target, None)) {
                            self.output.reference(Reference::new(
                                file.path,
                                item.line,
                                KIND,
                                &item.name,
                                address,
                                key.clone(),
                            ));
                        }
                    }
                    _ => {}
                }
            }
        }
    }

    fn add_package(&mut self, evaluation: &Evaluation<'a>, file: &'a File<'a>, item: &Item) {
        let name = evaluation.expand(&item.name, file);
        let id = name.to_lowercase();
        let adjusting =
            evaluation.parts.iter().filter_map(|part| self.adjustments.get(&(part.path, id.clone())));
        let mut all = adjusting.flatten().copied();
        let adjusting = Vec::from_iter(all.by_ref().take(MAX_VERSIONS));
        if all.next().is_some() {
            self.output.exceed(file.path, &format!("more than {MAX_VERSIONS} versions of one package"));
        }
        if name.starts_with('@')
            || (file.path != evaluation.project.path && adjusting.iter().any(|it| it.role == Role::Remove))
        {
            return;
        }
        let versions_of =
            |role| adjusting.iter().filter(move |it| it.role == role).filter_map(|it| it.version.as_deref());
        // Conditions give a package several central versions, one for each framework.
        let mut versions = match item.version.as_deref().or(versions_of(Role::Update).next_back()) {
            Some(version) => vec![Some(version)],
            None => versions_of(Role::Central).map(Some).collect(),
        };
        if versions.is_empty() {
            versions.push(None);
        }
        let folder = evaluation.project.folder();
        let lock = self.files.get(path::join(folder, "packages.lock.json").as_str());
        for version in versions {
            let version = version.map(|version| evaluation.expand(version, file));
            let dependency = Dependency::named(item.line, KIND, &name)
                .at(version.as_deref())
                .for_development(item.is_private);
            if self.reported.insert((file.path, item.line, id.clone(), version)) {
                let reference = dependency.in_file(file.path, &ArtifactKey::new(KIND, folder));
                record(self.output, reference, lock.and_then(|file| file.content.lock.get(&id)));
            }
        }
        if item.role == Role::Package {
            self.used.insert(id);
        }
    }
}
