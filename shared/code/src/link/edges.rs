//! Turns imports and uses into edges between files and between symbols.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::globs;
use super::names::{Meaning, Names};
use crate::facts::{GLOB, GlobImport, Import, Use};
use crate::languages::Rules;
use crate::{
    Confidence, EdgeKind, FileEdge, FileId, Language, OutsideUse, Spot, SymbolEdge, SymbolKind, Usage,
};

/// A shorter method name, such as `get` or `push`, is too likely a library's to be matched across a repository.
const TELLING_NAME: usize = 8;

#[derive(Default)]
pub struct Found<'a> {
    pub edges: BTreeMap<(FileId, FileId), FileEdge>,
    pub references: Vec<SymbolEdge>,
    pub outside: Vec<OutsideUse>,
    pub usage: HashMap<Spot, Usage>,
    /// Modules that are passed around as a value, so that any export may be used.
    pub taken_whole: HashSet<FileId>,
    /// Names whose meaning could not be told.
    pub loose_names: HashSet<&'a str>,
    /// The last names of the imported folders that were not found here, each with a file that imports it.
    pub unresolved_packages: HashMap<&'a str, FileId>,
}

pub struct Finder<'a, 'n> {
    pub names: &'n Names<'a>,
    methods: HashMap<(Language, &'a str), Vec<Spot>>,
    pub found: Found<'a>,
    /// The one whose edges are being found.
    pub file: FileId,
    seen: HashSet<(Option<u32>, Spot, bool)>,
    seen_outside: HashSet<String>,
}

pub fn find<'a>(names: &Names<'a>) -> Found<'a> {
    let (mut methods, found, seen, seen_outside): (HashMap<_, Vec<_>>, _, _, _) = Default::default();
    let code = || (0..names.layout.files.len()).filter_map(|file| Some((file, names.layout.family(file)?)));
    for (file, language) in code() {
        let symbols = names.layout.facts(file).symbols.iter().zip(0..);
        for (symbol, index) in symbols.filter(|(symbol, _)| symbol.kind == SymbolKind::Method) {
            methods.entry((language, &*symbol.name)).or_default().push(Spot(file, Some(index)));
        }
    }
    let mut finder = Finder { names, methods, found, file: 0, seen, seen_outside };
    for (file, _) in code() {
        (finder.file, finder.seen, finder.seen_outside) = (file, HashSet::new(), HashSet::new());
        let facts = names.layout.facts(file);
        facts.imports.iter().for_each(|import| finder.import(import));
        facts.glob_imports.iter().for_each(|import| finder.glob_import(import));
        facts.uses.iter().for_each(|used| finder.usage(used));
    }
    names.all_rules().for_each(|rules| rules.link_rest(&mut finder));
    finder.found
}

impl<'a, 'n> Finder<'a, 'n> {
    fn rules(&self) -> &'n dyn Rules<'a> {
        self.names.rules(self.file).expect("only source files are linked")
    }

    pub fn edge(&mut self, to: FileId, kind: EdgeKind, line: u32) {
        if to != self.file {
            let new = FileEdge { from: self.file, to, kind, line, weight: 0 };
            let edge = self.found.edges.entry((self.file, to)).or_insert(new);
            (edge.kind, edge.line) = (edge.kind, edge.line).min((kind, line));
            edge.weight += 1;
        }
    }

    pub fn mark(&mut self, spot: Spot) {
        let usage = if spot.0 == self.file { Usage::OwnFile } else { Usage::Elsewhere };
        let known = self.found.usage.entry(self.names.first_of(spot)).or_insert(usage);
        *known = usage.max(*known);
    }

    fn outside(&mut self, within: Option<u32>, line: u32, name: String) {
        let is_standard =
            self.names.layout.habits(self.file).standard_library.iter().any(|start| name.starts_with(start));
        if !is_standard && self.seen_outside.insert(name.clone()) {
            self.found.outside.push(OutsideUse { from: Spot(self.file, within), line, name });
        }
    }

    fn import(&mut self, import: &'a Import) {
        let (names, name) = (self.names, import.name.as_deref().filter(|name| *name != GLOB));
        let modules = self.rules().modules(names, self.file, import);
        self.found.loose_names.extend(name.filter(|_| modules.is_empty()));
        for module in modules {
            let bound = || Vec::from_iter(self.rules().bound(names, self.file, import));
            let taken = name.map(|name| self.rules().taken(names, &module, name).unwrap_or_else(bound));
            let mut taken = taken.unwrap_or_default();
            self.take(import, module.clone(), taken.pop());
            taken.into_iter().for_each(|other| self.take(import, module.clone(), Some(other)));
        }
    }

    fn glob_import(&mut self, import: &GlobImport) {
        for file in globs::imported(self.names.layout, self.file, import) {
            self.edge(file, EdgeKind::Lazy, import.line);
            self.take_whole(file);
        }
    }

    /// `taken` is what the import's name means in `module`.
    fn take(&mut self, import: &'a Import, module: Meaning, taken: Option<Meaning>) {
        let name = import.name.as_deref().filter(|name| *name != GLOB);
        let target = self.rules().target(&module, name, taken.as_ref());
        target.into_iter().for_each(|target| self.edge(target, import.kind, import.line));
        match taken.unwrap_or(module) {
            meaning if self.rules().link_import(self, import, target, &meaning) => {}
            Meaning::Symbol(spot) => {
                self.mark(spot);
                if target != Some(spot.0) {
                    self.edge(spot.0, EdgeKind::Reference, import.line);
                }
            }
            Meaning::Outside(name) => self.outside(None, import.line, name),
            _ => self.found.loose_names.extend(name),
        }
    }

    pub fn take_whole(&mut self, module: FileId) {
        let mut open = vec![module];
        while let Some(file) = open.pop() {
            if self.found.taken_whole.insert(file) {
                for import in self.names.layout.facts(file).imports.iter().filter(|import| import.is_exported)
                {
                    match self
                        .rules()
                        .bound(self.names, file, import)
                        .or_else(|| self.names.module(file, import))
                    {
                        Some(Meaning::Module(inner)) => open.push(inner),
                        Some(Meaning::Symbol(spot)) => self.mark(spot),
                        _ => {}
                    }
                }
            }
        }
    }

    fn usage(&mut self, used: &'a Use) {
        let path = Vec::from_iter(used.path.split('.'));
        let mut trail = self.rules().follow_use(self.names, self.file, used, &path);
        let reached = trail.last().map_or(0, |(_, length)| *length);
        self.found.loose_names.extend(&path[reached..]);
        for (meaning, _) in trail.iter().filter(|(_, length)| *length == reached) {
            if let Meaning::Outside(name) = meaning {
                self.outside(used.within, used.line, name.clone());
            }
        }
        if let Some((module @ Meaning::Module(file), _)) = trail.last().cloned()
            && self.rules().passes_module(reached == path.len())
        {
            match self.names.member(self.file, &module, "default").filter(|_| used.is_call()) {
                Some(default) => trail.push((default, reached)),
                None => self.take_whole(file),
            }
        }
        let confidence = if used.is_inferred { Confidence::Medium } else { Confidence::High };
        for (meaning, length) in &trail {
            // `self.send()` and `client.send()` use the method. They do not name its type.
            let is_receiver = *length < reached && (used.is_inferred || self.is_own_type(used, meaning));
            if let (Meaning::Symbol(spot), false) = (meaning, is_receiver) {
                self.reference(used, *spot, used.is_call() && *length == path.len(), confidence);
            }
        }
        let is_foreign = used.is_inferred && trail.is_empty() && !path[0].is_empty() && path.len() == 2;
        if used.is_call() && reached < path.len() && path.len() > 1 && !is_foreign {
            self.by_name(used, path[path.len() - 1]);
        }
    }

    fn is_own_type(&self, used: &Use, meaning: &Meaning) -> bool {
        let Meaning::Symbol(spot) = meaning else { return false };
        let owner = self.names.symbol(Spot(self.file, used.within)).and_then(|within| within.owner.as_ref());
        owner.is_some() && self.names.symbol(*spot).map(|symbol| &symbol.name) == owner
    }

    fn reference(&mut self, used: &Use, to: Spot, is_call: bool, confidence: Confidence) {
        let from = Spot(self.file, used.within);
        if from == to || !self.seen.insert((used.within, to, is_call)) {
            return;
        }
        if confidence > Confidence::Low {
            if !self.is_own_type(used, &Meaning::Symbol(to)) {
                self.mark(to);
            }
            self.edge(to.0, EdgeKind::Reference, used.line);
        }
        self.found.references.push(SymbolEdge { from, to, line: used.line, is_call, confidence });
    }

    /// A call on a value of unknown type, when only one method nearby has that name.
    fn by_name(&mut self, used: &Use, name: &'a str) {
        let Some(all) =
            self.names.layout.family(self.file).and_then(|family| self.methods.get(&(family, name)))
        else {
            return;
        };
        let mut near =
            all.iter().filter(|it| it.0 == self.file || self.found.edges.contains_key(&(self.file, it.0)));
        let only = match (near.next(), near.next(), &all[..]) {
            (Some(only), None, _) => *only,
            (None, _, [only]) if name.len() >= TELLING_NAME => *only,
            _ => return,
        };
        self.reference(used, only, true, Confidence::Low);
    }
}
