//! Joins the declarations of a package's files into its exports, through imports, re-exports and wildcards.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use usedby_extract::contract::digest;
use usedby_model::contract::package::{
    Audience, Binding, Export, ExportId, ExportSort, PackageContract, Signature,
};

use super::declaration::{Alias, Declaration};
use super::{Package, Parsed};

/// A longer chain of re-exports counts as leading to another package.
const MAX_CHAIN: usize = 200;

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
}

#[derive(Clone, Copy)]
enum Target {
    Scope(ScopeId),
    /// A place among the builder's aliases.
    Alias(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum View {
    Inside,
    Outside,
}

pub struct Builder<'a> {
    package: &'a Package<'a>,
    parsed: &'a mut Parsed,
    locate: Locate<'a>,
    scopes: Vec<Scope>,
    /// Each with where it stands, and what it leads to once that is known.
    aliases: Vec<(Alias, ScopeId, Option<Vec<ScopeId>>)>,
    files: HashMap<String, ScopeId>,
    /// Other packages of the repository, by the name that code has for them.
    pub siblings: HashMap<String, ScopeId>,
    foreign: HashMap<String, ScopeId>,
    pending_additions: Vec<ScopeId>,
    depth: usize,
}

impl<'a> Builder<'a> {
    pub const ROOT: ScopeId = 0;

    pub fn new(package: &'a Package<'a>, parsed: &'a mut Parsed, locate: Locate<'a>) -> Self {
        let (scopes, aliases, files, siblings, foreign, pending_additions, depth) = Default::default();
        let mut builder = Self {
            package,
            parsed,
            locate,
            scopes,
            aliases,
            files,
            siblings,
            foreign,
            pending_additions,
            depth,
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
                self.aliases.push((alias.clone(), id, None));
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
        if self.members_of(owner, name).all(|known| known != scope) {
            self.enter(owner, Some(name), Target::Scope(scope), audience, "");
        }
    }

    fn enter(&mut self, owner: ScopeId, name: Option<&str>, target: Target, audience: Audience, gate: &str) {
        let Scope { entries, wildcards, .. } = &mut self.scopes[owner];
        let list = name.map_or(wildcards, |name| entries.entry(name.to_owned()).or_default());
        list.push(Entry { target, audience, gate: gate.to_owned() });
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

    /// Stands for something that is not the package's own.
    pub fn foreign(&mut self, name: &str) -> ScopeId {
        if !self.foreign.contains_key(name) {
            let export = Export { head: digest(&name), ..Export::default() };
            let declaration = Declaration { name: name.to_owned(), export, ..Declaration::default() };
            let scope = self.declare(declaration.into(), "".into(), None);
            self.foreign.insert(name.to_owned(), scope);
        }
        self.foreign[name]
    }

    fn is_seen(&self, entry: &Entry, view: View) -> bool {
        match (view, entry.target) {
            (View::Outside, _) => entry.audience > Audience::Package,
            (View::Inside, Target::Alias(at)) => !self.aliases[at].0.is_outward,
            (View::Inside, Target::Scope(_)) => true,
        }
    }

    fn targets(&mut self, target: Target) -> Vec<ScopeId> {
        let at = match target {
            Target::Scope(scope) => return vec![scope],
            Target::Alias(at) => at,
        };
        if let Some(known) = &self.aliases[at].2 {
            return known.clone();
        }
        // While it is being followed it leads nowhere, which ends circles.
        self.aliases[at].2 = Some(Vec::new());
        let (Alias { from, path, .. }, scope, _) = self.aliases[at].clone();
        self.depth += 1;
        let found = match &from {
            _ if self.depth > MAX_CHAIN => vec![self.foreign(&path.join("."))],
            Some(module) => {
                let files = (self.locate)(&self.scopes[scope].file, module);
                let mut start = Vec::from_iter(files.iter().map(|file| self.file(file)));
                start.extend(start.is_empty().then(|| self.foreign(module)));
                self.follow(start, &path)
            }
            None => self.resolve(scope, &path),
        };
        self.depth -= 1;
        self.aliases[at].2 = Some(found.clone());
        found
    }

    /// A path whose first name is in scope.
    fn resolve(&mut self, scope: ScopeId, path: &[impl AsRef<str>]) -> Vec<ScopeId> {
        let Some((first, rest)) = path.split_first() else { return Vec::new() };
        let around = Vec::from_iter(std::iter::successors(Some(scope), |it| self.scopes[*it].parent));
        let mut start = match first.as_ref() {
            "crate" => Vec::from_iter(around.last().copied()),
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
        self.with_wildcards(owner, View::Inside).into_iter().any(|(scope, _)| {
            let parts = self.scopes[scope].additions.iter().chain([&scope]);
            let mut exports = parts.map(|it| &self.scopes[*it].declaration.export);
            // Other libraries add to a namespace.
            self.sort(scope) != ExportSort::Module
                || self.scopes[scope].declaration.is_shared
                || exports.any(|it| it.is_open || !it.abilities.is_empty())
        })
    }

    /// A scope, and those that its wildcards bring in at any depth, each with the wildcard that it came by.
    fn with_wildcards(&mut self, owner: ScopeId, view: View) -> Vec<(ScopeId, Option<Entry>)> {
        let (mut all, mut seen, mut next) = (vec![(owner, None::<Entry>)], HashSet::from([owner]), 0);
        while let Some((scope, before)) = all.get(next).cloned() {
            for wildcard in self.scopes[scope].wildcards.clone() {
                // `export *` is the only way into a barrel, even for its own package.
                if view == View::Inside || wildcard.audience > Audience::Package {
                    let (audience, gate) =
                        before.as_ref().map_or((Audience::Public, ""), |it| (it.audience, &it.gate));
                    let way = Entry {
                        audience: wildcard.audience.min(audience),
                        gate: gate.to_owned() + &wildcard.gate,
                        ..wildcard
                    };
                    let new = self.targets(way.target).into_iter().filter(|it| seen.insert(*it));
                    all.extend(new.map(|it| (it, Some(way.clone()))));
                }
            }
            next += 1;
        }
        all
    }

    fn find(&mut self, owner: ScopeId, name: &str, view: View) -> Vec<ScopeId> {
        let own = |builder: &mut Self, scope: ScopeId, is_owner: bool| {
            let mut entries = builder.scopes[scope].entries.get(name).cloned().unwrap_or_default();
            entries.retain(|it| builder.is_seen(it, view) || !is_owner && it.audience > Audience::Package);
            Vec::from_iter(entries.into_iter().flat_map(|it| builder.targets(it.target)))
        };
        let mut found = own(self, owner, true);
        if found.is_empty() && !self.scopes[owner].wildcards.is_empty() {
            let mut others = self.with_wildcards(owner, view).into_iter().skip(1);
            found = others
                .find_map(|(it, _)| Some(own(self, it, false)).filter(|it| !it.is_empty()))
                .unwrap_or_default();
        }
        found
    }

    fn attach_additions(&mut self) {
        while let Some(addition) = self.pending_additions.pop() {
            let declaration = Rc::clone(&self.scopes[addition].declaration);
            let own = |name: &String| {
                let found = self.resolve(addition, &Vec::from_iter(name.split('.')));
                Vec::from_iter(found.into_iter().filter(|it| self.sort(*it) != ExportSort::Foreign))
            };
            for owner in declaration.adds_to.iter().map(own).find(|it| !it.is_empty()).unwrap_or_default() {
                for (name, entries) in self.scopes[addition].entries.clone() {
                    self.scopes[owner].entries.entry(name).or_default().extend(entries);
                }
                self.scopes[owner].additions.push(addition);
            }
        }
    }

    /// A namespace with nothing in it for others.
    fn is_hollow(&self, scope: ScopeId) -> bool {
        let is_empty = |it: &Entry| {
            it.audience == Audience::Package || matches!(it.target, Target::Scope(it) if self.is_hollow(it))
        };
        self.scopes[scope].declaration.is_shared
            && self.scopes[scope].entries.values().flatten().all(is_empty)
    }

    /// All that can be reached from `root`.
    pub fn finish(mut self, root: ScopeId, contract: &mut PackageContract) {
        let mut numbering = Numbering::default();
        numbering.id_of(BTreeSet::from([root]));
        while let Some(scopes) = numbering.all.get(contract.exports.len()).cloned() {
            self.attach_additions();
            contract.exports.push(self.export(&scopes, &mut numbering));
        }
    }

    fn export(&mut self, scopes: &BTreeSet<ScopeId>, numbering: &mut Numbering) -> Export {
        let additions = scopes.iter().flat_map(|it| &self.scopes[*it].additions);
        let (mut export, mut heads) = (Export::default(), BTreeSet::new());
        for scope in Vec::from_iter(scopes.iter().chain(additions).copied()) {
            let declaration = Rc::clone(&self.scopes[scope].declaration);
            let own = &declaration.export;
            export.sort = export.sort.min(own.sort);
            heads.extend((!own.head.is_empty()).then(|| own.head.clone()));
            export.signatures.extend(own.signatures.iter().cloned());
            export.abilities.extend(own.abilities.iter().cloned());
            export.is_open |= own.is_open;
            export.is_demanded |= own.is_demanded;
            export.is_extension |= own.is_extension;
            export.is_untyped |= own.is_untyped;
            export.may_override |= own.may_override;
            for base in &declaration.bases {
                let found = self.resolve(scope, &Vec::from_iter(base.split('.')));
                export.bases.extend(self.number(found, numbering).map(|id| (base.clone(), id)));
            }
            for name in &declaration.mentions {
                let (name, sorts) = match name.strip_prefix(Self::TYPEOF) {
                    Some(name) => (name, ExportSort::Type..=ExportSort::Value),
                    None => (name.as_str(), ExportSort::Type..=ExportSort::Type),
                };
                // The type may stand anywhere in a dotted name, as in `Client.create`.
                let path = Vec::from_iter(name.split('.'));
                for length in 1..=path.len() {
                    let mut found = self.resolve(scope, &path[..length]);
                    let is_foreign = found.iter().all(|it| self.sort(*it) == ExportSort::Foreign);
                    found.retain(|it| sorts.contains(&self.sort(*it)));
                    export
                        .mentions
                        .extend(self.number(found, numbering).map(|id| (path[..length].join("."), id)));
                    if is_foreign {
                        break;
                    }
                }
            }
        }
        export.head = if heads.len() > 1 { digest(&heads) } else { heads.pop_first().unwrap_or_default() };
        export.signatures.sort();
        export.signatures.dedup();
        self.add_members(scopes, &mut export, numbering);
        export
    }

    /// Marks a mention that may be of a value too, whose type is meant.
    pub const TYPEOF: &'static str = "typeof ";

    fn add_members(&mut self, scopes: &BTreeSet<ScopeId>, export: &mut Export, numbering: &mut Numbering) {
        let mut members: BTreeMap<String, (Vec<ScopeId>, Vec<Entry>)> = BTreeMap::new();
        for &owner in scopes {
            let mut taken = HashSet::new();
            for (scope, way) in self.with_wildcards(owner, View::Outside) {
                let declaration = Rc::clone(&self.scopes[scope].declaration);
                match (&way, declaration.export.sort) {
                    (Some(_), ExportSort::Foreign) => {
                        export.abilities.insert(format!("all that `{}` exports", declaration.name));
                    }
                    (Some(_), ExportSort::Module) => {
                        export.abilities.extend(declaration.export.abilities.iter().cloned())
                    }
                    _ => {}
                }
                let narrowest = if way.is_some() { Audience::Unlisted } else { Audience::ByName };
                for (name, mut entries) in self.scopes[scope].entries.clone() {
                    entries.retain(|it| it.audience >= narrowest);
                    if entries.is_empty() || way.is_some() && name == "default" || !taken.insert(name.clone())
                    {
                        continue;
                    }
                    let (targets, known) = members.entry(name).or_default();
                    for mut entry in entries {
                        targets.extend(self.targets(entry.target));
                        if let Some(way) = &way {
                            (entry.audience, entry.gate) =
                                (entry.audience.min(way.audience), entry.gate + &way.gate);
                        }
                        known.push(entry);
                    }
                }
            }
        }
        for (name, (mut targets, entries)) in members {
            targets.retain(|it| !self.is_hollow(*it));
            let Some(id) = self.number(targets, numbering) else { continue };
            let gates = BTreeSet::from_iter(entries.iter().map(|it| it.gate.as_str()));
            let is_type_only =
                |it: &Entry| matches!(it.target, Target::Alias(at) if self.aliases[at].0.is_type_only);
            let binding = Binding {
                export: id,
                audience: entries.iter().map(|it| it.audience).max().unwrap_or_default(),
                gate: if gates.contains("") { String::new() } else { digest(&gates) },
                is_type_only: entries.iter().all(is_type_only),
            };
            export.members.insert(name, binding);
        }
    }

    /// What is the package's own hides a stand-in for the same name.
    fn number(&self, scopes: Vec<ScopeId>, numbering: &mut Numbering) -> Option<ExportId> {
        let (foreign, own): (BTreeSet<_>, BTreeSet<_>) =
            scopes.into_iter().partition(|it| self.sort(*it) == ExportSort::Foreign);
        [own, foreign].into_iter().find(|it| !it.is_empty()).map(|scopes| numbering.id_of(scopes))
    }
}

/// An export is all the declarations that one name leads to.
#[derive(Default)]
struct Numbering {
    all: Vec<BTreeSet<ScopeId>>,
    ids: HashMap<BTreeSet<ScopeId>, ExportId>,
}

impl Numbering {
    fn id_of(&mut self, scopes: BTreeSet<ScopeId>) -> ExportId {
        *self.ids.entry(scopes).or_insert_with_key(|scopes| {
            self.all.push(scopes.clone());
            self.all.len() - 1
        })
    }
}

/// In Python and JavaScript, a class without a constructor has that of its base.
pub fn inherit_constructors(contract: &mut PackageContract) {
    let inherited = |id: ExportId| {
        let lineage = Vec::from_iter(contract.lineage(id).into_iter().map(|it| contract.get(it)));
        let is_lenient = lineage.iter().any(|it| it.sort == ExportSort::Foreign);
        match lineage.iter().find(|it| !it.signatures.is_empty()) {
            Some(base) => base.signatures.clone(),
            None if lineage[0].sort == ExportSort::Type => {
                vec![Signature { is_lenient, ..Signature::default() }]
            }
            None => Vec::new(),
        }
    };
    let all = Vec::from_iter((0..contract.exports.len()).map(inherited));
    contract.exports.iter_mut().zip(all).for_each(|(export, signatures)| export.signatures = signatures);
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
