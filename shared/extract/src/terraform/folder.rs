//! One Terraform module: the files of a folder, with its override files applied.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};

use usedby_model::interface::Part;
use usedby_model::{ArtifactKey, Kind, ModuleRole, Reference, path};

use super::caller::Callers;
use super::content::{Content, Module, Provider};
use super::evaluate::{self, Evaluator, Outcome, Scope, Unknown};
use super::{File, core_reference, interface, module_reference, provider_reference};
use crate::input::hcl::Expr;
use crate::{Format, Output};

pub fn assemble(path: &str, files: &[&File], output: &mut Output) {
    let key = ArtifactKey::new(Kind::TerraformModule, path);
    if let Some(main) = files.iter().find(|file| file.name().starts_with("main.")).or(files.first()) {
        output.artifact(key.clone(), None, main.path);
    }
    let (overrides, primaries): (Vec<&File>, Vec<&File>) =
        files.iter().partition(|file| is_override(file.path));
    let in_order = [primaries.as_slice(), &overrides].concat();
    output.interface(key.clone(), interface::of_folder(&in_order));
    let all = || primaries.iter().chain(&overrides);
    let folder = Folder {
        key,
        callers: Callers::new(&in_order),
        locals: all().flat_map(|file| &file.content.locals).collect(),
        variable_defaults: all().flat_map(|file| &file.content.variable_defaults).collect(),
        has_broken_file: files.iter().any(|file| file.is_broken),
        has_missed_name: Cell::new(false),
        primaries: &primaries,
        overrides: &overrides,
    };
    let (first, role) = (output.found.references.len(), role_of(files));
    folder.modules(output);
    folder.providers(output);
    folder.core_versions(output);
    for (file, deployed) in each(&in_order, |file| &file.content.deployed) {
        if let Some(mention) = deployed.mention(&folder) {
            let reference = mention.in_file(file.path, &folder.key);
            if let Some(settings) = deployed.settings() {
                let settings = vec![(file.path.to_owned(), settings.clone())];
                output.installs.push(crate::charts::Install {
                    reference: reference.clone(),
                    settings,
                    overrides: Vec::new(),
                });
            }
            folder.add(reference, output);
        }
    }
    output.found.references[first..].iter_mut().for_each(|reference| reference.module_role = role);
    if overrides.iter().any(|file| file.is_broken) {
        files.iter().for_each(|file| output.incomplete(file.path));
    }
}

fn role_of(files: &[&File]) -> Option<ModuleRole> {
    let any = |holds: fn(&Content) -> bool| files.iter().any(|file| holds(file.content));
    if any(|it| it.keeps_state) {
        return Some(ModuleRole::Root);
    }
    let configures_providers =
        any(|it| !it.provider_blocks.is_empty() || !it.bare_provider_blocks.is_empty());
    (any(|it| it.has_interface) && !configures_providers).then_some(ModuleRole::Reusable)
}

pub fn is_override(file: &str) -> bool {
    let stem = path::file_name(file).trim_end_matches(".json").rsplit_once('.').map_or("", |(stem, _)| stem);
    stem == "override" || stem.ends_with("_override")
}

struct Folder<'a> {
    key: ArtifactKey,
    callers: Callers<'a>,
    primaries: &'a [&'a File<'a>],
    overrides: &'a [&'a File<'a>],
    locals: BTreeMap<&'a String, &'a Expr>,
    variable_defaults: BTreeMap<&'a String, &'a Expr>,
    has_broken_file: bool,
    /// Whether the reference in hand needed a name that no file declares.
    has_missed_name: Cell<bool>,
}

impl<'a> Folder<'a> {
    fn modules(&self, output: &mut Output) {
        // A call is reported at the block whose `source` takes effect.
        let mut calls = Vec::new();
        let mut by_name = BTreeMap::new();
        for (file, module) in each(self.primaries, |file| &file.content.modules) {
            by_name.insert(&module.name, calls.len());
            calls.push((file, module, module.version.as_ref()));
        }
        for (file, module) in each(self.overrides, |file| &file.content.modules) {
            let index = *by_name.entry(&module.name).or_insert_with(|| {
                calls.push((file, module, None));
                calls.len() - 1
            });
            let (base_file, base, version) = calls[index];
            let (file, block) = if module.source.is_some() { (file, module) } else { (base_file, base) };
            calls[index] = (file, block, module.version.as_ref().or(version));
        }
        for (file, module, version) in calls {
            self.module(file, module, version, output);
        }
    }

    fn module(&self, file: &File, module: &Module, version: Option<&Expr>, output: &mut Output) {
        let Some(source) = &module.source else {
            output.incomplete(file.path);
            if !self.has_broken_file {
                output.warn(file.path, module.line, "this module block has no `source`; add one".into());
            }
            return;
        };
        let mut reference = module_reference(file, module.line, source, file.folder(), self);
        reference.version =
            version.and_then(|version| evaluate::version(version, self)).or(reference.version);
        reference.label = module.name.clone();
        let mut call = self.callers.call(&reference, module);
        if file.is_broken {
            call.add_gap(Part::Input, format!("{} cannot be read whole", file.path));
        }
        for part in [Part::Input, Part::Output].into_iter().filter(|_| file.format == Format::TerraformStack)
        {
            call.add_gap(part, "usedby does not read what a Stack's component passes and reads");
        }
        output.call(call);
        self.add(reference, output);
    }

    fn providers(&self, output: &mut Output) {
        let (mut sources, mut declared) = (BTreeMap::new(), BTreeSet::new());
        for (file, provider) in self.in_effect(|file| &file.content.required_providers) {
            declared.insert(&provider.name);
            sources.extend(provider.source.as_ref().map(|source| (&provider.name, source)));
            self.provider(file, provider, provider.source.as_ref(), output);
        }
        for (file, provider) in self.in_effect(|file| &file.content.provider_blocks) {
            let source = sources.get(&provider.name).copied();
            self.has_missed_name.set(source.is_none());
            declared.insert(&provider.name);
            self.provider(file, provider, source, output);
        }
        for (file, provider) in each(self.primaries, |file| &file.content.bare_provider_blocks) {
            // A broken file may be the one that says which provider the name means.
            if !self.has_broken_file && declared.insert(&provider.name) {
                self.provider(file, provider, None, output);
            }
        }
    }

    /// An entry in an override file replaces those of the same name.
    fn in_effect(&self, entries: fn(&'a File<'a>) -> &'a Vec<Provider>) -> Vec<(&'a File<'a>, &'a Provider)> {
        let overriding: BTreeMap<_, _> =
            each(self.overrides, entries).map(|entry| (&entry.1.name, entry)).collect();
        let kept =
            each(self.primaries, entries).filter(|(_, provider)| !overriding.contains_key(&provider.name));
        kept.chain(overriding.values().copied()).collect()
    }

    fn provider(&self, file: &File, provider: &Provider, source: Option<&Expr>, output: &mut Output) {
        if let Some(reference) = provider_reference(file, provider, source, self) {
            self.add(reference, output);
        }
    }

    fn core_versions(&self, output: &mut Output) {
        let last_override = self.overrides.iter().rfind(|file| !file.content.core_versions.is_empty());
        let files = last_override.map_or(self.primaries, std::slice::from_ref);
        each(files, |file| &file.content.core_versions)
            .for_each(|(file, version)| output.reference(core_reference(file, version)));
    }

    fn add(&self, reference: Reference, output: &mut Output) {
        if self.has_missed_name.take() && self.has_broken_file {
            output.incomplete(&reference.file);
        }
        output.reference(reference);
    }
}

fn each<'a, T: 'a>(
    files: &'a [&'a File<'a>],
    items: fn(&'a File<'a>) -> &'a Vec<T>,
) -> impl Iterator<Item = (&'a File<'a>, &'a T)> {
    files.iter().flat_map(move |&file| items(file).iter().map(move |item| (file, item)))
}

impl Scope for Folder<'_> {
    fn name(&self, root: &str, keys: &[String], evaluator: &Evaluator) -> Outcome {
        let (value, name, keys, lack) = match (root, keys) {
            ("local", [name, keys @ ..]) => (self.locals.get(name), name, keys, "is not defined"),
            ("var", [name, keys @ ..]) => (self.variable_defaults.get(name), name, keys, "has no default"),
            _ => return Err(Unknown::dynamic(root)),
        };
        let value = value.ok_or_else(|| {
            self.has_missed_name.set(true);
            Unknown::Dynamic(format!("it depends on `{root}.{name}`, which {lack}"))
        })?;
        evaluator.select(value, keys, self)
    }
}
