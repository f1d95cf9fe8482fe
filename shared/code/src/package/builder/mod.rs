//! Joins the declarations of a package's files into its exports, through imports, re-exports and wildcards.

mod exports;
mod lookup;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;

use usedby_model::contract::package::{Audience, ExportSort, PackageContract};

use super::declaration::{Alias, Declaration};
use super::inheritance::{count_subtypes, inherit_overloads};
use super::{Package, Parsed};

/// One declaration, at its place in the package.
pub type ScopeId = usize;
/// The files that a module's name means in a file. None at all means another package.
type Locate<'a> = &'a dyn Fn(&str, &str) -> Vec<String>;

struct Scope {
    declaration: Rc<Declaration>,
    file: Rc<str>,
    /// Where the names that it does not have itself are looked for.
    parent: Option<ScopeId>,
    entries: BTreeMap<String, Vec<Entry>>,
    wildcards: Vec<Entry>,
    additions: Vec<ScopeId>,
}

#[derive(Clone)]
struct Entry {
    target: Target,
    audience: Audience,
    gate: String,
    is_type_only: bool,
}

impl Entry {
    /// To what is left of it behind a wildcard.
    fn narrow(&mut self, way: &Self) {
        self.audience = self.audience.min(way.audience);
        self.gate += &way.gate;
        self.is_type_only |= way.is_type_only;
    }
}

/// How far an alias has been followed.
#[derive(Clone)]
enum Progress {
    Waiting,
    Following,
    Found(Vec<ScopeId>),
}

/// A scope and those that its wildcards bring in, nearest first, each with the wildcard that it came by.
#[derive(Default)]
struct Closure {
    all: Vec<(ScopeId, Option<Entry>)>,
    places: HashMap<ScopeId, usize>,
}

#[derive(Clone, Copy)]
enum Target {
    Scope(ScopeId),
    /// A place among the builder's aliases.
    Alias(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum View {
    Inside,
    Outside,
}

pub struct Builder<'a> {
    package: &'a Package<'a>,
    parsed: &'a mut Parsed,
    locate: Locate<'a>,
    scopes: Vec<Scope>,
    /// Each with where it stands.
    aliases: Vec<(Alias, ScopeId, Progress)>,
    /// The scopes that have an entry of each name, so that a lookup need not try every module of a barrel.
    holders: HashMap<String, BTreeSet<ScopeId>>,
    files: HashMap<String, ScopeId>,
    /// Other packages of the repository, by the name that code has for them.
    pub siblings: HashMap<String, ScopeId>,
    pending_additions: Vec<ScopeId>,
    lookups: Lookups,
}

/// What following names has found out so far.
#[derive(Default)]
struct Lookups {
    foreign: HashMap<String, ScopeId>,
    closures: HashMap<(ScopeId, View), Rc<Closure>>,
    dangling: BTreeSet<String>,
    depth: usize,
    /// How often an alias was met while it was being followed. What was found meanwhile may lack something.
    circles: usize,
    /// Whether the last name that was looked for is only a type there.
    found_type_only: bool,
}

impl<'a> Builder<'a> {
    pub const ROOT: ScopeId = 0;

    pub fn new(package: &'a Package<'a>, parsed: &'a mut Parsed, locate: Locate<'a>) -> Self {
        let (scopes, aliases, holders, files, siblings, pending_additions, lookups) = Default::default();
        let mut builder = Self {
            package,
            parsed,
            locate,
            scopes,
            aliases,
            holders,
            files,
            siblings,
            pending_additions,
            lookups,
        };
        builder.declare(Declaration::module().into(), "".into(), None);
        builder
    }

    pub fn module_of(&mut self, file: &str) -> Option<Rc<Declaration>> {
        Some(Rc::clone(&self.package.source(file, self.parsed)?.module))
    }

    /// A file as a module of its own. A path that is no source file gives an empty one.
    pub fn file(&mut self, file: &str) -> ScopeId {
        if !self.files.contains_key(file) {
            let module = self.package.is_source(file).then(|| self.module_of(file)).flatten();
            let scope =
                self.declare(module.unwrap_or_else(|| Declaration::module().into()), file.into(), None);
            self.files.insert(file.to_owned(), scope);
        }
        self.files[file]
    }

    pub fn declare(
        &mut self,
        declaration: Rc<Declaration>,
        file: Rc<str>,
        parent: Option<ScopeId>,
    ) -> ScopeId {
        let (id, (entries, wildcards, additions)) = (self.scopes.len(), Default::default());
        let own = Rc::clone(&declaration);
        self.scopes.push(Scope {
            declaration: own,
            file: Rc::clone(&file),
            parent,
            entries,
            wildcards,
            additions,
        });
        self.fill(id, &declaration, &file, Audience::Public);
        id
    }

    /// Adds what `declaration` holds to a scope, for no wider an audience than `widest`.
    pub fn fill(&mut self, id: ScopeId, declaration: &Declaration, file: &Rc<str>, widest: Audience) {
        for member in &declaration.members {
            if member.is_shared {
                let namespace = self.namespace(id, &member.name);
                self.fill(namespace, member, file, widest);
                continue;
            }
            let scope = self.declare(Rc::clone(member), Rc::clone(file), Some(id));
            match member.adds_to.is_empty() {
                true => self.enter(
                    id,
                    Some(&member.name),
                    Target::Scope(scope),
                    member.audience.min(widest),
                    &member.gate,
                ),
                false => self.pending_additions.push(scope),
            }
        }
        for alias in &declaration.aliases {
            let scope = &self.scopes[id];
            let earlier = alias.name.as_ref().map_or(Some(&scope.wildcards), |name| scope.entries.get(name));
            let is_same = |it: &Entry| matches!(it.target, Target::Alias(at) if self.aliases[at].0 == *alias);
            // Many files of one namespace have the same imports.
            if !earlier.into_iter().flatten().any(is_same) {
                self.aliases.push((alias.clone(), id, Progress::Waiting));
                self.enter(
                    id,
                    alias.name.as_deref(),
                    Target::Alias(self.aliases.len() - 1),
                    alias.audience,
                    &alias.gate,
                );
            }
        }
    }

    /// The one that files share under this name.
    pub fn namespace(&mut self, owner: ScopeId, name: &str) -> ScopeId {
        let known = self.members_of(owner, name).find(|it| self.scopes[*it].declaration.is_shared);
        known.unwrap_or_else(|| {
            let namespace = Declaration { is_shared: true, ..Declaration::module() };
            let scope = self.declare(namespace.into(), "".into(), Some(owner));
            self.bind(owner, name, scope, Audience::Public);
            scope
        })
    }

    pub fn bind(&mut self, owner: ScopeId, name: &str, scope: ScopeId, audience: Audience) {
        self.bind_under(owner, name, scope, audience, "");
    }

    pub fn bind_under(&mut self, owner: ScopeId, name: &str, scope: ScopeId, audience: Audience, gate: &str) {
        if self.members_of(owner, name).all(|known| known != scope) {
            self.enter(owner, Some(name), Target::Scope(scope), audience, gate);
        }
    }

    fn enter(&mut self, owner: ScopeId, name: Option<&str>, target: Target, audience: Audience, gate: &str) {
        let Scope { entries, wildcards, .. } = &mut self.scopes[owner];
        let list = name.map_or(wildcards, |name| entries.entry(name.to_owned()).or_default());
        let is_type_only = matches!(target, Target::Alias(at) if self.aliases[at].0.is_type_only);
        list.push(Entry { target, audience, gate: gate.to_owned(), is_type_only });
        if let Some(name) = name {
            self.holders.entry(name.to_owned()).or_default().insert(owner);
        }
    }

    fn members_of(&self, owner: ScopeId, name: &str) -> impl Iterator<Item = ScopeId> + use<'_> {
        let entries = self.scopes[owner].entries.get(name).into_iter().flatten();
        entries.filter_map(|it| if let Target::Scope(scope) = it.target { Some(scope) } else { None })
    }

    /// The modules that are declared directly in a scope.
    pub fn submodules(&self, owner: ScopeId) -> Vec<(ScopeId, Rc<Declaration>)> {
        let all = self.scopes[owner].entries.keys().flat_map(|name| self.members_of(owner, name));
        let modules = all.filter(|it| self.sort(*it) == ExportSort::Module);
        modules.map(|it| (it, Rc::clone(&self.scopes[it].declaration))).collect()
    }

    /// Gives a scope the members and the abilities of a file.
    pub fn include(&mut self, id: ScopeId, file: &str) -> Option<()> {
        let (module, file) = (self.module_of(file)?, file.into());
        self.fill(id, &module, &file, Audience::Public);
        let own = Declaration { export: module.export.clone(), ..Declaration::default() };
        let own = self.declare(own.into(), file, None);
        self.scopes[id].additions.push(own);
        Some(())
    }

    fn sort(&self, scope: ScopeId) -> ExportSort {
        self.scopes[scope].declaration.export.sort
    }
}

/// For the languages in which any file adds to any namespace. What the packages that come with this one declare can
/// be imported too.
pub fn of_namespaces(package: &Package, parsed: &mut Parsed, contract: &mut PackageContract) -> Option<()> {
    let mut builder = Builder::new(package, parsed, &|_, _| Vec::new());
    for (folder, file) in package.sources() {
        let audience = if folder == package.folders[0] { Audience::Public } else { Audience::Unlisted };
        let Some(module) = builder.module_of(file) else { continue };
        builder.fill(Builder::ROOT, &module, &file.into(), audience);
    }
    builder.finish(Builder::ROOT, contract);
    inherit_overloads(contract);
    count_subtypes(contract);
    // The outermost namespaces that have anything but namespaces.
    let (mut open, mut roots) = (vec![(String::new(), PackageContract::ROOT)], BTreeSet::new());
    while let Some((outer, id)) = open.pop() {
        for (name, binding) in &contract.get(id).members {
            let (full, export) = (format!("{outer}{name}"), contract.get(binding.export));
            if export.sort == ExportSort::Module
                && export.members.values().all(|it| contract.get(it.export).sort == ExportSort::Module)
            {
                open.push((full + ".", binding.export));
            } else {
                roots.insert(full);
            }
        }
    }
    contract.roots = roots;
    (!contract.roots.is_empty()).then_some(())
}
