//! What a name means in a file: its own symbols, its imports and their re-exports, and members of types.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap, HashSet};

use super::layout::Layout;
use crate::facts::{GLOB, Import, Symbol};
use crate::languages::Rules;
use crate::{FileId, Language, Spot};

/// Bounds the stack. A file whose re-exports or base types lead deeper counts as not read whole.
const MAX_DEPTH: usize = 100;

#[derive(Debug, Clone, PartialEq)]
pub enum Meaning {
    Module(FileId),
    /// One that is no single file, by its name or its folder.
    Package(Language, String),
    Symbol(Spot),
    /// Not in this repository.
    Outside(String),
}

impl Meaning {
    pub fn file(&self) -> Option<FileId> {
        match self {
            Self::Module(file) | Self::Symbol(Spot(file, _)) => Some(*file),
            _ => None,
        }
    }
}

#[derive(Default)]
pub struct Scope<'a> {
    pub symbols: HashMap<&'a str, u32>,
    pub bindings: HashMap<&'a str, Vec<&'a Import>>,
    pub globs: Vec<&'a Import>,
}

type Lookup = (Spot, String, bool);

pub struct Names<'a> {
    pub layout: &'a Layout<'a>,
    rules: BTreeMap<Language, Box<dyn Rules<'a> + 'a>>,
    pub scopes: Vec<Scope<'a>>,
    members: HashMap<(Spot, &'a str), Spot>,
    modules: RefCell<HashMap<(FileId, &'a str), Option<Meaning>>>,
    settled: RefCell<HashMap<Lookup, Vec<Meaning>>>,
    /// A miss inside a circle of imports holds only for the lookup that entered the circle.
    tried: RefCell<HashSet<Lookup>>,
    depth: Cell<usize>,
    cut: RefCell<HashSet<FileId>>,
}

impl<'a> Names<'a> {
    pub fn new(layout: &'a Layout<'a>) -> Self {
        let (scopes, members, modules, settled, tried, depth, cut) = Default::default();
        let rules =
            Language::families().map(|family| (family, (family.definition().rules)(layout))).collect();
        let mut names = Self { layout, rules, scopes, members, modules, settled, tried, depth, cut };
        names.scopes = (0..layout.files.len()).map(|file| names.scope_of(file)).collect();
        for (file, source) in layout.files.iter().enumerate() {
            let mut nested = HashMap::new();
            for (symbol, index) in source.facts.symbols.iter().zip(0..) {
                let spot = Spot(file, Some(index));
                let owner = symbol.owner.as_ref().and_then(|owner| {
                    nested.get(owner).copied().or_else(|| match names.in_scope(file, owner)? {
                        Meaning::Symbol(owner) => Some(owner),
                        _ => None,
                    })
                });
                if let Some(owner) = owner {
                    names.members.entry((owner, &symbol.name)).or_insert(spot);
                    nested.insert(symbol.full_name(), spot);
                }
            }
        }
        names.settled.get_mut().clear();
        names
    }

    fn scope_of(&self, file: FileId) -> Scope<'a> {
        let (mut scope, facts) = (Scope::default(), self.layout.facts(file));
        for (symbol, index) in facts.symbols.iter().zip(0..).filter(|(symbol, _)| symbol.owner.is_none()) {
            scope.symbols.entry(&symbol.name).or_insert(index);
        }
        for import in &facts.imports {
            if import.name.as_deref() == Some(GLOB) {
                scope.globs.push(import);
            } else if let Some(name) =
                import.alias.as_deref().or_else(|| self.rules(file)?.binding(file, import))
            {
                scope.bindings.entry(name).or_default().push(import);
            }
        }
        scope
    }

    pub fn symbol(&self, Spot(file, index): Spot) -> Option<&'a Symbol> {
        self.layout.facts(file).symbols.get(index? as usize)
    }

    /// Absent for a file in no language.
    pub fn rules(&self, file: FileId) -> Option<&dyn Rules<'a>> {
        Some(&*self.rules[&self.layout.family(file)?])
    }

    pub fn all_rules(&self) -> impl Iterator<Item = &dyn Rules<'a>> {
        self.rules.values().map(|rules| &**rules as _)
    }

    /// Overloads, and one definition for each platform, count as the first of them.
    pub fn first_of(&self, spot: Spot) -> Spot {
        let found = self.symbol(spot).filter(|symbol| symbol.owner.is_none()).zip(self.rules(spot.0));
        found.map_or(spot, |(symbol, rules)| rules.first_definition(self, spot.0, &symbol.name))
    }

    pub fn is_cut(&self, file: FileId) -> bool {
        self.cut.borrow().contains(&file)
    }

    pub fn remembered(&self, key: Lookup, find: impl FnOnce() -> Vec<Meaning>) -> Vec<Meaning> {
        if let Some(known) = self.settled.borrow().get(&key) {
            return known.clone();
        }
        let depth = self.depth.get();
        if depth >= MAX_DEPTH {
            self.cut.borrow_mut().insert(key.0.0);
            return Vec::new();
        }
        if !self.tried.borrow_mut().insert(key.clone()) {
            return Vec::new();
        }
        self.depth.set(depth + 1);
        let found = find();
        self.depth.set(depth);
        if depth == 0 {
            self.tried.take();
        }
        if !found.is_empty() || depth == 0 {
            self.settled.borrow_mut().insert(key, found.clone());
        }
        found
    }

    pub fn remembered_one(&self, key: Lookup, find: impl FnOnce() -> Option<Meaning>) -> Option<Meaning> {
        self.remembered(key, || Vec::from_iter(find())).pop()
    }

    /// Finds each of a file's modules once.
    pub fn module_once(
        &self,
        file: FileId,
        name: &'a str,
        find: impl FnOnce() -> Option<Meaning>,
    ) -> Option<Meaning> {
        self.modules.borrow_mut().entry((file, name)).or_insert_with(find).clone()
    }

    pub fn module(&self, file: FileId, import: &'a Import) -> Option<Meaning> {
        self.rules(file)?.module(self, file, import)
    }

    /// The module that an import names, or what it takes from there.
    pub fn imported(&self, file: FileId, import: &'a Import) -> Option<Meaning> {
        let module = self.module(file, import)?;
        match import.name.as_deref() {
            // CommonJS has no default export but the module itself.
            Some("default") => self.member(file, &module, "default").or(Some(module)),
            Some(name) => self.member(file, &module, name),
            None => Some(module),
        }
    }

    pub fn in_scope(&self, file: FileId, name: &str) -> Option<Meaning> {
        self.rules(file)?.in_scope(self, file, name)
    }

    /// A file's own symbol, or else what it imports, or else its package's, or else what a glob brings in.
    pub fn declared(&self, file: FileId, name: &str) -> Option<Meaning> {
        self.remembered_one((Spot(file, None), name.to_owned(), false), || {
            let (scope, rules) = (&self.scopes[file], self.rules(file)?);
            let imported =
                || scope.bindings.get(name)?.iter().find_map(|import| rules.bound(self, file, import));
            let own = || scope.symbols.get(name).map(|index| Meaning::Symbol(Spot(file, Some(*index))));
            let sibling = || {
                let package = Meaning::Package(self.layout.family(file)?, rules.package_of(file)?.to_owned());
                let found = rules.member(self, file, &package, name)?;
                (self.layout.facts(found.file()?).package == self.layout.facts(file).package).then_some(found)
            };
            let globbed = || {
                let modules = scope.globs.iter().filter_map(|glob| self.module(file, glob));
                let inside = modules.filter(|module| !matches!(module, Meaning::Outside(_)));
                inside.into_iter().find_map(|module| self.member(file, &module, name))
            };
            own().or_else(imported).or_else(sibling).or_else(globbed)
        })
    }

    /// `parent.name`, as seen from the file `from`.
    pub fn member(&self, from: FileId, parent: &Meaning, name: &str) -> Option<Meaning> {
        match parent {
            Meaning::Outside(module) if name == "default" => Some(Meaning::Outside(module.clone())),
            Meaning::Outside(module) => Some(Meaning::Outside(format!("{module}.{name}"))),
            Meaning::Package(family, _) => self.rules[family].member(self, from, parent, name),
            Meaning::Module(file) => self.rules(*file)?.member(self, from, parent, name),
            Meaning::Symbol(owner) => {
                self.members.get(&(*owner, name)).map(|spot| Meaning::Symbol(*spot)).or_else(|| {
                    let bases = Some(&self.symbol(*owner)?.bases).filter(|bases| !bases.is_empty())?;
                    self.remembered_one((*owner, name.to_owned(), false), || {
                        let bases = bases
                            .iter()
                            .filter_map(|base| self.follow(owner.0, &Vec::from_iter(base.split('.'))).pop());
                        let inside = bases.filter(|(base, _)| matches!(base, Meaning::Symbol(_)));
                        inside.into_iter().find_map(|(base, _)| self.member(from, &base, name))
                    })
                })
            }
        }
    }

    pub fn follow(&self, file: FileId, path: &[&str]) -> Vec<(Meaning, usize)> {
        self.rules(file).map_or(Vec::new(), |rules| rules.follow(self, file, path))
    }

    /// Follows a dotted name from what its first name means, or else from `otherwise`.
    pub fn trail(
        &self,
        file: FileId,
        path: &[&str],
        otherwise: impl FnOnce(&[&str]) -> Option<(Meaning, usize)>,
    ) -> Vec<(Meaning, usize)> {
        let start =
            |first: &&str| self.in_scope(file, first).map(|meaning| (meaning, 1)).or_else(|| otherwise(path));
        let mut trail = Vec::from_iter(path.first().filter(|first| !first.is_empty()).and_then(start));
        while let Some((meaning, length)) = trail.last()
            && let Some(next) = path.get(*length).and_then(|name| self.member(file, meaning, name))
        {
            trail.push((next, length + 1));
        }
        trail
    }
}
