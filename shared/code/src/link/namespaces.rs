//! The rules of the languages in which a file declares its package or namespace: Java, Kotlin, C# and PHP.

use std::collections::{HashMap, HashSet};

use usedby_model::path;

use super::edges::Finder;
use super::layout::{Layout, folders_above};
use super::names::{Meaning, Names};
use super::offers::Offered;
use super::packages::Packages;
use crate::facts::{GLOB, Import, Use};
use crate::languages::Rules;
use crate::{EdgeKind, FileId, Language, Spot, Usage};

pub struct Namespaces<'a> {
    family: Language,
    packages: Packages<'a>,
    /// The functions that are called as other types' methods, by name.
    extensions: HashMap<&'a str, Vec<Spot>>,
    /// The wildcard imports that hold in all files below a folder.
    global: HashMap<&'a str, Vec<&'a Import>>,
    /// The folders of C# projects.
    projects: HashSet<&'a str>,
}

impl<'a> Namespaces<'a> {
    pub fn new(layout: &'a Layout<'a>, family: Language) -> Self {
        let packages = Packages::new(layout, family, |layout, file| &layout.facts(file).package, |_| false);
        let (extensions, global, projects) = Default::default();
        let mut rules = Self { family, packages, extensions, global, projects };
        for file in layout.written_in(family) {
            for (symbol, index) in
                layout.facts(file).symbols.iter().zip(0..).filter(|(it, _)| it.is_extension)
            {
                rules.extensions.entry(&symbol.name).or_default().push(Spot(file, Some(index)));
            }
        }
        if family.definition().habits.nests_namespaces {
            let projects =
                layout.files.iter().filter(|it| it.language.is_none() && it.facts.manifest.is_some());
            rules.projects = projects.map(|it| path::parent(it.path)).collect();
            for file in
                (0..layout.files.len()).filter(|it| layout.family(*it).is_none_or(|own| own == family))
            {
                let folder = rules.project(file);
                let imports = layout
                    .facts(file)
                    .imports
                    .iter()
                    .filter(|it| it.is_exported && it.name.as_deref() == Some(GLOB));
                rules.global.entry(folder).or_default().extend(imports);
            }
        }
        rules
    }

    fn project(&self, file: FileId) -> &'a str {
        folders_above(self.packages.layout.path(file))
            .find(|it| self.projects.contains(it))
            .unwrap_or_default()
    }

    /// The parts of a partial class count as the first of them.
    fn whole(&self, names: &Names<'a>, meaning: Meaning) -> Meaning {
        if let Meaning::Symbol(spot) = meaning { Meaning::Symbol(names.first_of(spot)) } else { meaning }
    }

    /// The longest package that a path starts with, and its length.
    fn package_at(&self, path: &[&str]) -> Option<(Meaning, usize)> {
        let mut starts = (1..=path.len()).rev().map(|length| (path[..length].join("."), length));
        let (name, length) = starts.find(|(name, _)| self.packages.files.contains_key(name.as_str()))?;
        Some((Meaning::Package(self.family, name), length))
    }

    /// Those of this name that a file can call.
    fn extensions_in(&self, names: &Names<'a>, file: FileId, name: &str) -> Vec<Spot> {
        let Some(all) = self.extensions.get(name) else { return Vec::new() };
        let imports = self
            .wildcards(names, file)
            .into_iter()
            .chain(names.scopes[file].bindings.get(name).into_iter().flatten().copied());
        let seen = Vec::from_iter(imports.map(|it| it.module.as_str()).chain(self.enclosing(file)));
        all.iter().copied().filter(|it| seen.contains(&names.layout.facts(it.0).package.as_str())).collect()
    }
}

impl<'a> Rules<'a> for Namespaces<'a> {
    fn module(&self, names: &Names<'a>, file: FileId, import: &'a Import) -> Option<Meaning> {
        if import.module.starts_with("./") {
            return names.layout.id_in(names.layout.folder(file), &import.module).map(Meaning::Module);
        }
        let path = Vec::from_iter(import.module.split('.'));
        let found = self.package_at(&path).and_then(|(package, length)| {
            path[length..].iter().try_fold(package, |outer, name| names.member(file, &outer, name))
        });
        Some(found.unwrap_or_else(|| Meaning::Outside(import.module.clone())))
    }

    fn enclosing(&self, file: FileId) -> Vec<&'a str> {
        let (layout, own) = (self.packages.layout, &*self.packages.layout.facts(file).package);
        let outer = own.rmatch_indices('.').map(|(at, _)| &own[..at]).chain([""]);
        [own].into_iter().chain(outer.filter(|_| layout.habits(file).nests_namespaces)).collect()
    }

    fn wildcards(&self, names: &Names<'a>, file: FileId) -> Vec<&'a Import> {
        let global =
            folders_above(names.layout.path(file)).filter_map(|folder| self.global.get(folder)).flatten();
        names.scopes[file].globs.iter().chain(global).copied().collect()
    }

    fn in_scope(&self, names: &Names<'a>, file: FileId, name: &str) -> Option<Meaning> {
        let found = names.declared(file, name).or_else(|| {
            names.layout.habits(file).nests_namespaces.then_some(())?;
            let global = self
                .wildcards(names, file)
                .into_iter()
                .filter(|it| it.is_exported)
                .map(|it| it.module.as_str());
            self.enclosing(file)
                .into_iter()
                .chain(global)
                .find_map(|it| self.packages.symbol(file, it, name))
                .map(Meaning::Symbol)
        });
        found.map(|it| self.whole(names, it))
    }

    fn first_definition(&self, names: &Names<'a>, file: FileId, name: &str) -> Spot {
        let parts =
            self.packages.symbols.get(&(&*names.layout.facts(file).package, name)).into_iter().flatten();
        let first = parts.copied().find(|it| {
            it.0 == file || self.family == Language::CSharp && self.project(it.0) == self.project(file)
        });
        first.unwrap_or(Spot(file, None))
    }

    /// A partial class, or a function's overloads, can lie in several files.
    fn link_rest(&self, finder: &mut Finder<'a, '_>) {
        let layout = self.packages.layout;
        for all in self
            .packages
            .symbols
            .values()
            .filter(|all| layout.files[all[0].0].language != Some(Language::Java))
        {
            if all.len() > 1 && all.iter().any(|it| finder.found.usage.contains_key(it)) {
                finder.found.usage.extend(all.iter().map(|it| (*it, Usage::Elsewhere)));
            }
            for pair in all.windows(2) {
                for (from, to) in [(pair[0], pair[1]), (pair[1], pair[0])] {
                    finder.file = from.0;
                    finder.edge(to.0, EdgeKind::Reference, finder.names.symbol(from).map_or(1, |it| it.line));
                }
            }
        }
    }

    /// The package itself is not offered, since other libraries' packages start with the same names.
    fn offer(&self, names: &Names<'a>, offered: &mut Offered) {
        for file in names.layout.product(self.family) {
            let facts = names.layout.facts(file);
            let is_public = facts.symbols.iter().any(|it| it.is_exported && it.owner.is_none());
            offered.public.extend(is_public.then_some(Spot(file, None)));
            offered.symbols(names, &facts.package, file, is_public);
        }
    }

    fn package_of(&self, file: FileId) -> Option<&'a str> {
        Some(&self.packages.layout.facts(file).package)
    }

    fn member(&self, names: &Names<'a>, from: FileId, parent: &Meaning, name: &str) -> Option<Meaning> {
        self.packages.member(names, from, parent, name).map(|it| self.whole(names, it))
    }

    /// A name may start with a package, and then the longest one counts.
    fn follow(&self, names: &Names<'a>, file: FileId, path: &[&str]) -> Vec<(Meaning, usize)> {
        names.trail(file, path, |path| {
            let nested = |outer: &&str| {
                let outer = Vec::from_iter(outer.split('.').filter(|it| !it.is_empty()));
                let (package, length) = self.package_at(&[&outer, path].concat())?;
                Some((package, length.checked_sub(outer.len()).filter(|it| *it > 0)?))
            };
            let is_nested = path.len() > 1 && self.family != Language::Java;
            self.package_at(path)
                .or_else(|| self.enclosing(file).iter().filter(|_| is_nested).find_map(nested))
        })
    }

    /// A name may also be a member of any class around it.
    fn follow_use(
        &self,
        names: &Names<'a>,
        file: FileId,
        used: &Use,
        path: &[&str],
    ) -> Vec<(Meaning, usize)> {
        let mut trail = self.follow(names, file, path);
        let is_unfinished = trail.last().is_none_or(|(_, length)| *length < path.len());
        if is_unfinished && used.is_call() && path.len() > 1 {
            let found = self.extensions_in(names, file, path[path.len() - 1]);
            if !found.is_empty() {
                trail.extend(found.into_iter().map(|it| (Meaning::Symbol(it), path.len())));
                return trail;
            }
        }
        let Some(within) = names.symbol(Spot(file, used.within)).filter(|_| is_unfinished) else {
            return trail;
        };
        let around = within.full_name();
        let around = Vec::from_iter(around.split('.'));
        let own = within.owner.as_deref().and_then(|owner| used.path.strip_prefix(owner)?.strip_prefix('.'));
        let skipped = own.map_or(0, |rest| path.len() - rest.split('.').count());
        for depth in (0..=around.len()).rev().filter(|_| skipped > 0 || trail.is_empty()) {
            let longer = self.follow(names, file, &[&around[..depth], &path[skipped..]].concat());
            let beyond = longer.into_iter().filter(|(_, length)| *length > depth);
            let beyond = Vec::from_iter(beyond.map(|(meaning, length)| (meaning, length - depth + skipped)));
            if !beyond.is_empty() {
                return beyond;
            }
        }
        trail.retain(|(meaning, _)| !matches!(meaning, Meaning::Package(..)));
        trail
    }

    fn target(&self, module: &Meaning, _: Option<&str>, taken: Option<&Meaning>) -> Option<FileId> {
        module.file().or_else(|| taken?.file())
    }

    /// A class is needed when one of its methods is handed to a framework.
    fn framework_names(&self, names: &Names<'a>, file: FileId) -> HashSet<&'a str> {
        let registered = names.layout.facts(file).symbols.iter().filter(|it| it.is_registered);
        registered.filter_map(|it| it.owner.as_deref()?.split('.').next()).collect()
    }

    fn file_named(&self, by: FileId, name: &str) -> Option<FileId> {
        let (package, class) = name.rsplit_once('.')?;
        Some(self.packages.symbol(by, package, class.split('$').next()?)?.0)
    }
}
