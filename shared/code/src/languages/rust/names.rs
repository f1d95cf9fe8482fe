//! What a name means in Rust, which can be several things at once: `cfg` gives it a definition for each platform,
//! and a module and a function may share it.

use super::crates::Crates;
use crate::facts::Import;
use crate::link::names::{Meaning, Names};
use crate::{EdgeKind, FileId, Spot, SymbolKind};

/// What is wanted of a name.
#[derive(Clone, Copy, PartialEq)]
pub enum Namespace {
    /// What can stand before `::`, so no function.
    Container,
    Any,
}

fn distinct(meanings: impl IntoIterator<Item = Meaning>) -> Vec<Meaning> {
    let mut kept = Vec::new();
    for meaning in meanings {
        if !kept.contains(&meaning) {
            kept.push(meaning);
        }
    }
    kept
}

pub struct Resolver<'a, 'n> {
    pub crates: &'n Crates<'a>,
    pub names: &'n Names<'a>,
}

impl<'a> Resolver<'a, '_> {
    /// Every meaning that a path passes, each with how many names lead to it. `last` is wanted of its last name.
    pub fn trail(&self, file: FileId, path: &[&str], last: Namespace) -> Vec<(Meaning, usize)> {
        let (mut trail, mut meanings) = (Vec::new(), Vec::new());
        for (name, length) in path.iter().zip(1..) {
            let wanted = if length == path.len() { last } else { Namespace::Container };
            meanings = match length {
                1 => self.start(file, name, wanted),
                _ => distinct(meanings.iter().flat_map(|parent| self.members(parent, name, wanted))),
            };
            trail.extend(meanings.iter().map(|meaning| (meaning.clone(), length)));
        }
        trail
    }

    /// All that an import takes its name from.
    pub fn modules(&self, file: FileId, import: &'a Import) -> Vec<Meaning> {
        if import.kind == EdgeKind::Module {
            return Vec::from_iter(self.crates.child(file, &import.module).map(Meaning::Module));
        }
        let path = Vec::from_iter(import.module.split('.'));
        let trail = self.trail(file, &path, Namespace::Container).into_iter();
        trail.filter(|(_, length)| *length == path.len()).map(|(meaning, _)| meaning).collect()
    }

    /// All that the name which an import binds stands for.
    pub fn bound(&self, file: FileId, import: &'a Import, wanted: Namespace) -> Vec<Meaning> {
        let modules = self.modules(file, import);
        let Some(name) = &import.name else { return modules };
        distinct(modules.iter().flat_map(|module| self.members(module, name, wanted)))
    }

    pub fn members(&self, parent: &Meaning, name: &str, wanted: Namespace) -> Vec<Meaning> {
        match parent {
            Meaning::Module(file) if name == "super" => {
                Vec::from_iter(self.crates.parent(*file).map(Meaning::Module))
            }
            Meaning::Module(file) => match self.scope(*file, name, wanted) {
                // A function has methods too: `handler.layer(…)`.
                found if found.is_empty() && wanted == Namespace::Container => self.symbols(*file, name),
                found => found,
            },
            // Only a module's members depend on the file that asks.
            _ => Vec::from_iter(self.names.member(0, parent, name)),
        }
    }

    fn start(&self, file: FileId, name: &str, wanted: Namespace) -> Vec<Meaning> {
        let found = match name {
            "" => return Vec::new(),
            "crate" => vec![Meaning::Module(self.crates.root(file))],
            "self" => vec![Meaning::Module(file)],
            "super" => vec![Meaning::Module(self.crates.parent(file).unwrap_or(file))],
            _ => self.scope(file, name, wanted),
        };
        if !found.is_empty() || wanted == Namespace::Any || name.starts_with(char::is_uppercase) {
            return found;
        }
        let crate_name = self.crates.crate_name(file, name);
        match (self.crates.library(file, crate_name), self.symbols(file, name)) {
            (Some(root), _) => vec![Meaning::Module(root)],
            (None, functions) if !functions.is_empty() => functions,
            (None, _) => vec![Meaning::Outside(crate_name.to_owned())],
        }
    }

    /// What a file defines or imports by name, without its globs.
    fn symbols(&self, file: FileId, name: &str) -> Vec<Meaning> {
        let scope = &self.names.scopes[file];
        if !scope.symbols.contains_key(name) && !scope.bindings.contains_key(name) {
            return Vec::new();
        }
        let mut all = self.scope(file, name, Namespace::Any);
        all.retain(|meaning| matches!(meaning, Meaning::Symbol(_)));
        all
    }

    pub fn scope(&self, file: FileId, name: &str, wanted: Namespace) -> Vec<Meaning> {
        let (scope, is_any) = (&self.names.scopes[file], wanted == Namespace::Any);
        let own = scope.symbols.get(name).map(|index| Spot(file, Some(*index)));
        let own = own
            .filter(|it| is_any || self.names.symbol(*it).is_some_and(|it| it.kind != SymbolKind::Function));
        let (declared, used): (Vec<&Import>, Vec<_>) = scope
            .bindings
            .get(name)
            .into_iter()
            .flatten()
            .copied()
            .partition(|it| it.kind == EdgeKind::Module);
        let modules = declared.into_iter().flat_map(|import| self.modules(file, import));
        // These need no other lookup, so they hold even inside `use go::go`, which asks for `go` again.
        let direct = Vec::from_iter(own.map(Meaning::Symbol).into_iter().chain(modules));
        let indirect = self.names.remembered((Spot(file, None), name.to_owned(), is_any), || {
            // After `use anyhow::anyhow`, that name before `::` is still the crate.
            let used =
                used.into_iter().filter(|import| is_any || import.module != name || import.name.is_none());
            let mut found = Vec::from_iter(used.flat_map(|import| self.bound(file, import, wanted)));
            // A module does not hide a function that a glob brings in.
            let hides = |meaning: &Meaning| !is_any || !matches!(meaning, Meaning::Module(_));
            if !direct.iter().chain(&found).any(hides) {
                let modules = scope.globs.iter().flat_map(|glob| self.modules(file, glob));
                let inside = modules.filter(|module| !matches!(module, Meaning::Outside(_)));
                found.extend(inside.flat_map(|module| self.members(&module, name, wanted)));
            }
            distinct(found)
        });
        distinct(direct.into_iter().chain(indirect))
    }
}
