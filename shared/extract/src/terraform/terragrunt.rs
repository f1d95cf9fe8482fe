//! Terragrunt units and stacks.
//!
//! A `source` is reported in the file that spells it, once for each different result that the units
//! including that file arrive at.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ops::Bound;

use itertools::Itertools;
use usedby_model::{Reference, path};

use super::content::{Content, Include, Module};
use super::evaluate::{self, Evaluator, Outcome, Scope, Unknown};
use super::source::CHECKOUT;
use super::{File, core_reference, inputs, is_terragrunt, is_tfvars, module_reference, provider_reference};
use crate::facts::{Files, nearest};
use crate::input::credentials::is_secret_name;
use crate::{Format, Output};

/// Looking an include up by name is a search, and real units have a handful.
const MAX_INCLUDES: usize = 32;

pub fn assemble(files: &Files<Content>, output: &mut Output) {
    let configs = || files.values().filter(|file| is_terragrunt(file));
    let units: Vec<Unit> = configs().map(|file| Unit::new(files, file)).collect();
    let included: BTreeSet<&str> =
        units.iter().flat_map(|unit| &unit.included).map(|file| file.path).collect();
    let has_broken_unit = configs().any(|file| file.is_broken && is_entry_point(file));
    let mut in_use = BTreeSet::new();
    let mut sources = Vec::new();
    let units = Vec::from_iter(units.iter().filter(|unit| !included.contains(unit.file.path)));
    for unit in &units {
        let references = unit.references();
        let generated = unit.generated();
        unit.decoded.take().into_iter().for_each(|file| output.include(file, Format::TerraformData));
        if references.is_empty() && generated.is_empty() && !is_entry_point(unit.file) {
            continue;
        }
        let relied_on = unit.relied_on.take();
        if relied_on.iter().any(|path| files[path].is_broken) {
            output.incomplete(unit.file.path);
            references.iter().chain(&generated).for_each(|reference| output.incomplete(&reference.file));
        }
        in_use.extend(relied_on);
        // A stack's members have labels, and are units instead of modules.
        sources.extend(references.iter().filter(|it| it.label.is_none()).map(|it| (unit, it.clone())));
        references.into_iter().chain(generated).for_each(|reference| output.reference(reference));
    }
    let reads = inputs::reads(&units);
    sources.iter().for_each(|(unit, reference)| output.call(inputs::call(unit, reference, &reads)));
    for file in configs() {
        if file.content.includes.len() > MAX_INCLUDES {
            output.exceed(file.path, &format!("more than {MAX_INCLUDES} includes"));
        }
        let is_shared_source = !is_entry_point(file) && own_source(file).is_some();
        if is_shared_source && has_broken_unit {
            // The broken unit may have lost the very block that includes this file.
            output.incomplete(file.path);
        } else if !in_use.contains(file.path) && !is_entry_point(file) && file.content.modules.is_empty() {
            // Many other tools use the `.hcl` ending.
            output.ignore(file.path);
        }
    }
}

fn is_entry_point(file: &File) -> bool {
    matches!(file.name(), "terragrunt.hcl" | "terragrunt.hcl.json" | "terragrunt.stack.hcl")
}

fn own_source<'a>(file: &File<'a>) -> Option<&'a Module> {
    file.content.modules.iter().rfind(|module| module.name.is_none() && module.source.is_some())
}

pub(super) struct Unit<'a> {
    files: &'a Files<'a, Content>,
    pub file: &'a File<'a>,
    pub included: Vec<&'a File<'a>>,
    relied_on: RefCell<BTreeSet<&'a str>>,
    /// The YAML and JSON files that it looked for.
    decoded: RefCell<BTreeSet<String>>,
}

impl<'a> Unit<'a> {
    fn new(files: &'a Files<'a, Content>, file: &'a File<'a>) -> Self {
        let unit = Self {
            files,
            file,
            included: Vec::new(),
            relied_on: RefCell::new([file.path].into()),
            decoded: RefCell::default(),
        };
        let config = unit.config(file);
        let open = |include: &Include| config.open(&evaluate::text(&include.path, &config).ok()?).ok();
        let included = config.includes().filter_map(open).filter(|other| other.path != file.path).collect();
        Self { included, ..unit }
    }

    /// Its includes and then its own file, so that later ones win.
    pub fn parts(&self) -> impl DoubleEndedIterator<Item = &'a File<'a>> {
        self.included.iter().copied().chain([self.file])
    }

    /// Terragrunt copies these to where Terraform runs. Later ones win, and all win over `inputs`.
    pub fn tfvars(&self) -> Vec<&'a File<'a>> {
        let folder = self.file.folder();
        let prefix = if folder.is_empty() { String::new() } else { format!("{folder}/") };
        let below = self
            .files
            .range::<str, _>((Bound::Included(prefix.as_str()), Bound::Unbounded))
            .take_while(|(path, _)| path.starts_with(&prefix))
            .map(|(_, file)| file);
        below
            .filter(|file| is_tfvars(file) && file.folder() == folder)
            .sorted_by_key(|file| file.name().contains(".auto."))
            .collect()
    }

    pub fn config(&self, file: &'a File<'a>) -> Config<'a, '_> {
        Config { unit: self, file, folder: self.file.folder() }
    }

    /// The requirements that its `generate` blocks write.
    fn generated(&self) -> Vec<Reference> {
        let mut found = Vec::new();
        for file in self.parts() {
            let providers = file.content.required_providers.iter();
            found.extend(
                providers
                    .filter_map(|it| provider_reference(file, it, it.source.as_ref(), &self.config(file))),
            );
            found.extend(file.content.core_versions.iter().map(|version| core_reference(file, version)));
        }
        found
    }

    fn references(&self) -> Vec<Reference> {
        // The unit's own source wins, and then that of its last include.
        let candidates = std::iter::once(&self.file).chain(self.included.iter().rev());
        let effective = candidates.copied().find_map(|file| Some((file, own_source(file)?)));
        let stack_members = self.file.content.modules.iter().filter(|module| module.name.is_some());
        let modules = effective.into_iter().chain(stack_members.map(|module| (self.file, module)));
        let references = modules.filter_map(|(file, module)| {
            let source = module.source.as_ref()?;
            let reference =
                module_reference(file, module.line, source, self.file.folder(), &self.config(file));
            Some(Reference { label: module.name.clone(), ..reference })
        });
        references.collect()
    }
}

/// One file as evaluated on behalf of a unit.
pub(super) struct Config<'a, 'u> {
    unit: &'u Unit<'a>,
    pub file: &'a File<'a>,
    /// Terragrunt's working folder: the unit's, also inside included files.
    folder: &'a str,
}

impl<'a> Config<'a, '_> {
    fn includes(&self) -> impl Iterator<Item = &'a Include> {
        self.file.content.includes.iter().take(MAX_INCLUDES)
    }

    fn path_of(&self, location: &str) -> String {
        match location.strip_prefix(CHECKOUT) {
            Some(from_root) => path::join("", from_root),
            None => path::join(self.folder, location),
        }
    }

    fn open(&self, location: &str) -> Result<&'a File<'a>, Unknown> {
        let path = self.path_of(location);
        let file = self.unit.files.get(path.as_str()).ok_or_else(|| missing_file(&path))?;
        self.unit.relied_on.borrow_mut().insert(file.path);
        Ok(file)
    }

    /// As `read_terragrunt_config` does.
    pub fn read(&self, location: &str) -> Result<Self, Unknown> {
        let file = self.open(location)?;
        Ok(Config { file, folder: file.folder(), ..*self })
    }

    fn open_include(&self, name: Option<&String>, evaluator: &Evaluator) -> Result<&'a File<'a>, Unknown> {
        let include = self.includes().find(|include| name.is_none() || include.name.as_ref() == name);
        self.open(&evaluator.select(&include.ok_or_else(|| Unknown::dynamic("include"))?.path, &[], self)?)
    }

    /// The folder of the included file: this one, or the one that the unit includes under `name`.
    fn parent_folder(&self, name: Option<&String>, evaluator: &Evaluator) -> Result<&'a str, Unknown> {
        if self.file.content.includes.is_empty() {
            return Ok(self.file.folder());
        }
        Ok(self.open_include(name, evaluator)?.folder())
    }

    /// The nearest folder called `name` above this one that holds Terraform or Terragrunt files.
    fn find_folder(&self, name: &str) -> Option<String> {
        let mut candidates = path::prefixes(self.folder).map(|folder| path::join(path::parent(folder), name));
        let found = candidates.find(|folder| {
            let prefix = format!("{folder}/");
            self.unit.files.range(prefix.as_str()..).next().is_some_and(|(path, _)| path.starts_with(&prefix))
        });
        found.map(|folder| absolute(&folder))
    }

    fn local(&self, keys: &[String], evaluator: &Evaluator) -> Outcome {
        let (name, keys) = keys.split_first().ok_or_else(|| Unknown::dynamic("local"))?;
        let absent = || Unknown::Absent(format!("`{}` defines no local `{name}`", self.file.path));
        evaluator.select(self.file.content.locals.get(name).ok_or_else(absent)?, keys, self)
    }

    /// Selects from the whole configuration, as another file sees it.
    fn exposed(&self, keys: &[String], evaluator: &Evaluator) -> Outcome {
        match keys {
            [block, keys @ ..] if block == "locals" => self.local(keys, evaluator),
            [block, key] if block == "terraform" && key == "source" => {
                let source = own_source(self.file).and_then(|module| module.source.as_ref());
                evaluator.select(&source.ok_or_else(|| Unknown::dynamic("terraform.source"))?.expr, &[], self)
            }
            _ => Err(Unknown::dynamic(keys.join("."))),
        }
    }
}

impl Scope for Config<'_, '_> {
    fn name(&self, root: &str, keys: &[String], evaluator: &Evaluator) -> Outcome {
        match (root, keys) {
            ("local", _) => self.local(keys, evaluator),
            ("include", [first, rest @ ..]) => {
                let is_named = self.includes().any(|include| include.name.as_ref() == Some(first));
                let file = self.open_include(is_named.then_some(first), evaluator)?;
                Config { file, ..*self }.exposed(if is_named { rest } else { keys }, evaluator)
            }
            _ => Err(Unknown::dynamic([&[root.to_owned()], keys].concat().join("."))),
        }
    }

    fn call(&self, function: &str, arguments: &[String], keys: &[String], evaluator: &Evaluator) -> Outcome {
        let parent_folder = || self.parent_folder(arguments.first(), evaluator);
        Ok(match (function, arguments) {
            ("read_terragrunt_config", [location, ..]) => self.read(location)?.exposed(keys, evaluator)?,
            ("decode", [location]) => {
                self.unit.decoded.borrow_mut().insert(self.path_of(location));
                let data = self.open(location)?.content.data.as_ref();
                evaluator.select(data.ok_or_else(|| Unknown::dynamic(location))?, keys, self)?
            }
            ("find_in_parent_folders", _) => {
                let name = arguments.first().map_or("terragrunt.hcl", String::as_str);
                if [".yaml", ".yml", ".json"].iter().any(|ending| name.ends_with(ending))
                    && !name.contains(".hcl")
                {
                    let candidates =
                        path::up_to_root(path::parent(self.folder)).map(|folder| path::join(folder, name));
                    self.unit.decoded.borrow_mut().extend(candidates);
                }
                let found = nearest(self.unit.files, path::parent(self.folder), name)
                    .filter(|_| !self.folder.is_empty());
                match found {
                    Some(file) => absolute(file.path),
                    // Only Terraform's own files are known here, so a file of another kind may exist.
                    None if !name.ends_with(".hcl") => {
                        self.find_folder(name).ok_or_else(|| Unknown::dynamic(name))?
                    }
                    None => arguments.get(1).ok_or_else(|| missing_file(name))?.clone(),
                }
            }
            ("get_env", [name, default]) if !is_secret_name(name) => default.clone(),
            ("get_repo_root", []) => absolute(""),
            ("get_terragrunt_dir", []) => absolute(self.folder),
            ("get_original_terragrunt_dir", []) => absolute(self.unit.file.folder()),
            ("get_parent_terragrunt_dir", _) => absolute(parent_folder()?),
            ("get_path_from_repo_root", []) => relative("", self.folder),
            ("get_path_to_repo_root", []) => relative(self.folder, ""),
            ("path_relative_to_include", _) => relative(parent_folder()?, self.folder),
            ("path_relative_from_include", _) => relative(self.folder, parent_folder()?),
            _ => return Err(Unknown::dynamic(format_args!("{function}(…)"))),
        })
    }
}

fn missing_file(path: &str) -> Unknown {
    Unknown::Absent(format!("it depends on `{path}`, which is not in the repository"))
}

fn absolute(path: &str) -> String {
    if path.is_empty() { CHECKOUT.to_owned() } else { format!("{CHECKOUT}/{path}") }
}

fn relative(from: &str, to: &str) -> String {
    let [from, to] =
        [from, to].map(|path| path.split('/').filter(|segment| !segment.is_empty()).collect::<Vec<_>>());
    let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
    let steps = [&vec![".."; from.len() - shared], &to[shared..]].concat();
    if steps.is_empty() { ".".into() } else { steps.join("/") }
}
