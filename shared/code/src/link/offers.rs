//! The names under which other repositories can import this one's files and symbols.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::names::{Meaning, Names};
use crate::{FileId, Language, Spot};

#[derive(Default)]
pub struct Offered {
    pub offers: BTreeMap<Language, BTreeMap<String, Spot>>,
    /// What a published package means to offer, as against what can merely be reached.
    pub public: HashSet<Spot>,
}

pub fn find(names: &Names) -> Offered {
    let mut offered = Offered::default();
    names.all_rules().for_each(|rules| rules.offer(names, &mut offered));
    offered
}

impl Offered {
    pub fn add(&mut self, names: &Names, name: String, spot: Spot, is_public: bool) {
        if let Some(language) = names.layout.family(spot.0) {
            self.offers.entry(language).or_default().entry(name).or_insert(spot);
            self.public.extend(is_public.then(|| names.first_of(spot)));
        }
    }

    /// A file's exported symbols, each under its package's name.
    pub fn symbols(&mut self, names: &Names, package: &str, file: FileId, is_public: bool) {
        for (symbol, index) in
            names.layout.facts(file).symbols.iter().zip(0..).filter(|(it, _)| it.is_exported)
        {
            self.add(names, format!("{package}.{}", symbol.full_name()), Spot(file, Some(index)), is_public);
        }
    }

    /// A module, its exports, and the modules among those.
    pub fn module(&mut self, names: &Names, name: &str, root: FileId, is_public: bool) {
        let (mut open, mut seen) = (vec![(name.to_owned(), root)], HashSet::from([root]));
        while let Some((name, file)) = open.pop() {
            self.add(names, name.clone(), Spot(file, None), is_public);
            let Some(rules) = names.rules(file) else { continue };
            for export in exports(names, file) {
                let full = format!("{name}.{export}");
                let mut meanings = rules.exported(names, file, export);
                // Of a function and its module of the same name, a caller means the function.
                meanings.sort_by_key(|meaning| matches!(meaning, Meaning::Module(_)));
                for meaning in meanings {
                    match meaning {
                        Meaning::Symbol(spot) => self.add(names, full.clone(), spot, is_public),
                        // Where folders are packages, each module is offered under its own name.
                        Meaning::Module(_) if names.layout.habits(file).package_file.is_some() => {}
                        Meaning::Module(inner) if seen.insert(inner) => open.push((full.clone(), inner)),
                        Meaning::Module(inner) => self.add(names, full.clone(), Spot(inner, None), is_public),
                        _ => {}
                    }
                }
            }
        }
    }
}

/// The symbols of other files that a module exports.
pub fn passed_on(names: &Names, module: FileId) -> HashSet<Spot> {
    if !names.layout.facts(module).imports.iter().any(|import| import.is_exported) {
        return HashSet::new();
    }
    let mut offered = Offered::default();
    offered.module(names, "", module, true);
    offered.public.retain(|spot| spot.0 != module);
    offered.public
}

fn exports<'a>(names: &Names<'a>, module: FileId) -> BTreeSet<&'a str> {
    let (mut exports, mut open, mut seen) = (BTreeSet::new(), vec![module], HashSet::from([module]));
    while let Some(file) = open.pop() {
        let facts = names.layout.facts(file);
        let symbols = facts.symbols.iter().filter(|symbol| symbol.is_exported && symbol.owner.is_none());
        exports
            .extend(symbols.map(|symbol| &*symbol.name).chain(facts.exports.iter().map(|(name, _)| &**name)));
        let is_package = names
            .layout
            .habits(file)
            .package_file
            .is_some_and(|name| names.layout.path(file).ends_with(name));
        for import in facts.imports.iter().filter(|import| import.is_exported || is_package) {
            exports.extend(import.alias.as_deref());
            if import.alias.is_none() && import.name.is_some() {
                let modules =
                    names.rules(file).into_iter().flat_map(|rules| rules.modules(names, file, import));
                open.extend(modules.filter_map(|module| match module {
                    Meaning::Module(inner) => seen.insert(inner).then_some(inner),
                    _ => None,
                }));
            }
        }
    }
    exports
}
