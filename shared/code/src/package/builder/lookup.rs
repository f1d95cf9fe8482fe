//! What a name means in a scope.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use usedby_extract::contract::digest;
use usedby_model::contract::package::{Audience, Export, ExportSort};

use super::{Alias, Builder, Closure, Declaration, Entry, Progress, ScopeId, Target, View};
use crate::package::declaration::PACKAGE;

/// A longer chain of re-exports counts as leading to another package.
const MAX_CHAIN: usize = 200;

impl Builder<'_> {
    /// Stands for something that is not the package's own.
    pub fn foreign(&mut self, name: &str) -> ScopeId {
        if !self.lookups.foreign.contains_key(name) {
            let export = Export { head: digest(&name), ..Export::default() };
            let declaration = Declaration { name: name.to_owned(), export, ..Declaration::default() };
            let scope = self.declare(declaration.into(), "".into(), None);
            self.lookups.foreign.insert(name.to_owned(), scope);
        }
        self.lookups.foreign[name]
    }

    fn is_seen(&self, entry: &Entry, view: View) -> bool {
        match (view, entry.target) {
            (View::Outside, _) => entry.audience > Audience::Package,
            (View::Inside, Target::Alias(at)) => !self.aliases[at].0.is_outward,
            (View::Inside, Target::Scope(_)) => true,
        }
    }

    pub(super) fn targets(&mut self, target: Target) -> Vec<ScopeId> {
        let at = match target {
            Target::Scope(scope) => return vec![scope],
            Target::Alias(at) => at,
        };
        match &self.aliases[at].2 {
            Progress::Found(known) => return known.clone(),
            Progress::Following => {
                self.lookups.circles += 1;
                return Vec::new();
            }
            Progress::Waiting => self.aliases[at].2 = Progress::Following,
        }
        let (Alias { from, path, .. }, scope, _) = self.aliases[at].clone();
        let circles = self.lookups.circles;
        self.lookups.depth += 1;
        self.lookups.found_type_only = false;
        let found = match &from {
            _ if self.lookups.depth > MAX_CHAIN => vec![self.foreign(&path.join("."))],
            Some(module) => {
                let files = (self.locate)(&self.scopes[scope].file, module);
                let mut start = Vec::from_iter(files.iter().map(|file| self.file(file)));
                start.extend(start.is_empty().then(|| self.foreign(module)));
                self.follow(start, &path)
            }
            None => self.resolve(scope, &path),
        };
        self.lookups.depth -= 1;
        if let Some(module) = from.filter(|_| found.is_empty() && self.lookups.circles == circles) {
            let (file, name) = (&self.scopes[scope].file, path.join("."));
            self.lookups.dangling.insert(format!("{file} imports `{name}`, which `{module}` does not have"));
        }
        self.aliases[at].0.is_type_only |= self.lookups.found_type_only;
        self.aliases[at].2 = Progress::Found(found.clone());
        found
    }

    /// Of an entry that has been followed.
    pub(super) fn is_type_only(&self, entry: &Entry) -> bool {
        entry.is_type_only || matches!(entry.target, Target::Alias(at) if self.aliases[at].0.is_type_only)
    }

    pub(super) fn resolve_dotted(&mut self, scope: ScopeId, name: &str) -> Vec<ScopeId> {
        self.resolve(scope, &Vec::from_iter(name.split('.')))
    }

    /// The classes that a value may be made of, as in `_shared = Client()`.
    fn classes_of(&mut self, value: ScopeId) -> Vec<ScopeId> {
        let declaration = Rc::clone(&self.scopes[value].declaration);
        let names = declaration
            .mentions
            .iter()
            .filter(|it| self.sort(value) == ExportSort::Value && !it.contains('.'));
        let mut found =
            Vec::from_iter(Vec::from_iter(names).into_iter().flat_map(|it| self.resolve_dotted(value, it)));
        found.retain(|it| self.sort(*it) == ExportSort::Type);
        found
    }

    /// A path whose first name is in scope.
    pub(super) fn resolve(&mut self, scope: ScopeId, path: &[impl AsRef<str>]) -> Vec<ScopeId> {
        let Some((first, rest)) = path.split_first() else { return Vec::new() };
        let around = Vec::from_iter(std::iter::successors(Some(scope), |it| self.scopes[*it].parent));
        let mut start = match first.as_ref() {
            PACKAGE => Vec::from_iter(around.last().copied()),
            "self" | "super" => {
                let modules = around.iter().copied().filter(|it| self.sort(*it) == ExportSort::Module);
                Vec::from_iter(modules.skip(usize::from(first.as_ref() == "super")).take(1))
            }
            name => {
                // A method or a field hides no type of its name.
                let find = |owner: ScopeId| {
                    let mut found = self.find(owner, name, View::Inside);
                    let is_module = self.sort(owner) == ExportSort::Module;
                    found.retain(|it| is_module || self.sort(*it) == ExportSort::Type);
                    found
                };
                let found = around.into_iter().map(find).find(|found| !found.is_empty());
                found.or_else(|| Some(vec![*self.siblings.get(name)?])).unwrap_or_default()
            }
        };
        start.extend(start.is_empty().then(|| self.foreign(first.as_ref())));
        self.follow(start, rest)
    }

    fn follow(&mut self, mut owners: Vec<ScopeId>, path: &[impl AsRef<str>]) -> Vec<ScopeId> {
        for (at, name) in path.iter().map(AsRef::as_ref).enumerate() {
            let mut found = BTreeSet::new();
            for &owner in &owners {
                if name == "super" {
                    found.extend(self.scopes[owner].parent);
                    continue;
                }
                // A private module may share its name with the function that is meant.
                let public =
                    if at + 1 == path.len() { self.find(owner, name, View::Outside) } else { Vec::new() };
                found.extend(if public.is_empty() { self.find(owner, name, View::Inside) } else { public });
                for class in if found.is_empty() { self.classes_of(owner) } else { Vec::new() } {
                    found.extend(self.find(class, name, View::Inside));
                }
            }
            if found.is_empty()
                && let Some(&owner) = owners.iter().find(|it| self.may_hide_names(**it))
            {
                found.insert(self.foreign(&format!("{}.{name}", self.scopes[owner].declaration.name)));
            }
            owners = found.into_iter().collect();
        }
        owners
    }

    fn may_hide_names(&mut self, owner: ScopeId) -> bool {
        self.with_wildcards(owner, View::Inside).all.iter().any(|&(scope, _)| {
            let parts = self.scopes[scope].additions.iter().chain([&scope]);
            let mut exports = parts.map(|it| &self.scopes[*it].declaration.export);
            // Other libraries add to a namespace.
            self.sort(scope) != ExportSort::Module
                || self.scopes[scope].declaration.is_shared
                || exports.any(|it| it.is_open || !it.abilities.is_empty())
        })
    }

    pub(super) fn with_wildcards(&mut self, owner: ScopeId, view: View) -> Rc<Closure> {
        if let Some(known) = self.lookups.closures.get(&(owner, view)) {
            return Rc::clone(known);
        }
        let (mut all, mut places) = (vec![(owner, None::<Entry>)], HashMap::from([(owner, 0)]));
        let (circles, mut next) = (self.lookups.circles, 0);
        while let Some((scope, before)) = all.get(next).cloned() {
            for mut way in self.scopes[scope].wildcards.clone() {
                // `export *` is the only way into a barrel, even for its own package.
                if view == View::Outside && way.audience == Audience::Package {
                    continue;
                }
                if let Some(before) = &before {
                    way.narrow(before);
                }
                for inner in self.targets(way.target) {
                    places.entry(inner).or_insert_with(|| {
                        all.push((inner, Some(way.clone())));
                        all.len() - 1
                    });
                }
            }
            next += 1;
        }
        let closure = Rc::new(Closure { all, places });
        if self.lookups.circles == circles && closure.all.len() > 1 {
            self.lookups.closures.insert((owner, view), Rc::clone(&closure));
        }
        closure
    }

    fn find(&mut self, owner: ScopeId, name: &str, view: View) -> Vec<ScopeId> {
        let own = |builder: &mut Self, scope: ScopeId, way: Option<&Entry>| {
            let mut entries = builder.scopes[scope].entries.get(name).cloned().unwrap_or_default();
            entries
                .retain(|it| builder.is_seen(it, view) || way.is_some() && it.audience > Audience::Package);
            let found = Vec::from_iter(entries.iter().flat_map(|it| builder.targets(it.target)));
            builder.lookups.found_type_only = !found.is_empty()
                && (way.is_some_and(|it| it.is_type_only)
                    || entries.iter().all(|it| builder.is_type_only(it)));
            found
        };
        let found = own(self, owner, None);
        if !found.is_empty() || self.scopes[owner].wildcards.is_empty() {
            return found;
        }
        let closure = self.with_wildcards(owner, view);
        let places: BTreeSet<usize> = match self.holders.get(name) {
            Some(holders) if holders.len() < closure.all.len() => {
                holders.iter().filter_map(|it| closure.places.get(it).copied()).collect()
            }
            Some(_) => (0..closure.all.len()).collect(),
            None => BTreeSet::new(),
        };
        let others = places.range(1..).map(|at| &closure.all[*at]);
        others
            .map(|(scope, way)| own(self, *scope, way.as_ref()))
            .find(|it| !it.is_empty())
            .unwrap_or_default()
    }

    pub(super) fn attach_additions(&mut self) {
        while let Some(addition) = self.pending_additions.pop() {
            let declaration = Rc::clone(&self.scopes[addition].declaration);
            let own = |name: &String| {
                let found = self.resolve_dotted(addition, name);
                Vec::from_iter(found.into_iter().filter(|it| self.sort(*it) != ExportSort::Foreign))
            };
            for owner in declaration.adds_to.iter().map(own).find(|it| !it.is_empty()).unwrap_or_default() {
                for (name, entries) in self.scopes[addition].entries.clone() {
                    self.holders.entry(name.clone()).or_default().insert(owner);
                    self.scopes[owner].entries.entry(name).or_default().extend(entries);
                }
                self.scopes[owner].additions.push(addition);
            }
        }
    }
}
