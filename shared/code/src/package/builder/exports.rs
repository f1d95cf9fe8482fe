//! Turns the scopes that can be reached from outside into exports.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use itertools::Itertools;
use usedby_extract::contract::digest;
use usedby_model::contract::package::{
    Audience, Binding, Export, ExportId, ExportSort, PackageContract, Passing, Signature,
};

use super::{Builder, Entry, ScopeId, Target, View};

impl Builder<'_> {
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
        contract.dangling = self.lookups.dangling;
    }

    fn export(&mut self, scopes: &BTreeSet<ScopeId>, numbering: &mut Numbering) -> Export {
        let additions = scopes.iter().flat_map(|it| &self.scopes[*it].additions);
        let (mut export, mut heads) = (Export::default(), BTreeSet::new());
        let (all, mut implied) = (Vec::from_iter(scopes.iter().chain(additions).copied()), None);
        for scope in all {
            let declaration = Rc::clone(&self.scopes[scope].declaration);
            let own = &declaration.export;
            export.sort = export.sort.min(own.sort);
            heads.extend((!own.head.is_empty()).then(|| own.head.clone()));
            let signatures = own.signatures.iter().cloned();
            export.signatures.extend(signatures.map(|it| Signature { is_demanded: own.is_demanded, ..it }));
            implied = implied.or(declaration.implied_constructor.clone());
            export.abilities.extend(own.abilities.iter().cloned());
            export.macro_words.extend(own.macro_words.iter().cloned());
            export.is_open |= own.is_open;
            export.is_demanded |= own.is_demanded;
            export.is_extension |= own.is_extension;
            export.is_untyped |= own.is_untyped;
            export.may_override |= own.may_override;
            for base in &declaration.bases {
                let found = self.resolve_dotted(scope, base);
                export.bases.extend(self.number(found, numbering).map(|id| (base.clone(), id)));
            }
            self.add_mentions(scope, &mut export, numbering);
        }
        export.signatures.extend(implied.filter(|_| export.signatures.is_empty()));
        // A constructor that takes anything passes it on.
        if export.signatures.iter().flat_map(|it| &it.parameters).any(|it| it.passing >= Passing::Rest) {
            export.wraps.extend(export.bases.clone());
        }
        self.add_variants(scopes, &mut export, numbering);
        export.head = if heads.len() > 1 { digest(&heads) } else { heads.pop_first().unwrap_or_default() };
        export.signatures.sort();
        export.signatures.dedup();
        self.add_members(scopes, &mut export, numbering);
        export
    }

    fn add_mentions(&mut self, scope: ScopeId, export: &mut Export, numbering: &mut Numbering) {
        let declaration = Rc::clone(&self.scopes[scope].declaration);
        for name in &declaration.mentions {
            // The type may stand anywhere in a dotted name, as in `Client.create`.
            let path = Vec::from_iter(name.split('.'));
            for length in 1..=path.len() {
                let mut found = self.resolve(scope, &path[..length]);
                let is_foreign = found.iter().all(|it| self.sort(*it) == ExportSort::Foreign);
                // An import may come to mean another package's type under the same name.
                let is_imported = |it: ScopeId| length == 1 && self.scopes[it].declaration.name != path[0];
                found.retain(|it| self.sort(*it) == ExportSort::Type || is_foreign && is_imported(*it));
                export
                    .mentions
                    .extend(self.number(found, numbering).map(|id| (path[..length].join("."), id)));
                if is_foreign {
                    break;
                }
            }
        }
        for name in &declaration.wraps {
            let mut found = self.resolve_dotted(scope, name);
            found.retain(|it| {
                (ExportSort::Type..=ExportSort::Value).contains(&self.sort(*it)) && *it != scope
            });
            export.wraps.extend(self.number(found, numbering).map(|id| (name.clone(), id)));
        }
    }

    /// A script, its declaration file and its build for another platform must each keep their promise.
    fn add_variants(&mut self, scopes: &BTreeSet<ScopeId>, export: &mut Export, numbering: &mut Numbering) {
        let files = scopes.iter().copied().into_group_map_by(|it| Rc::clone(&self.scopes[*it].file));
        if files.len() > 1
            && export.sort != ExportSort::Module
            && files.keys().all(|it| self.files.contains_key(&**it))
        {
            for ((file, own), number) in BTreeMap::from_iter(files).into_iter().zip(1..) {
                let label = format!("{} in {file}", self.scopes[own[0]].declaration.name);
                export.wraps.insert(label, numbering.id_of(own.into_iter().collect()));
                export.abilities.insert(format!("its declaration in one of several files #{number}"));
            }
        }
    }

    fn add_members(&mut self, scopes: &BTreeSet<ScopeId>, export: &mut Export, numbering: &mut Numbering) {
        let mut members: BTreeMap<String, (Vec<ScopeId>, Vec<Entry>)> = BTreeMap::new();
        for &owner in scopes {
            let mut taken = HashSet::new();
            for (scope, way) in self.with_wildcards(owner, View::Outside).all.clone() {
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
                            entry.narrow(way);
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

            let binding = Binding {
                export: id,
                audience: entries.iter().map(|it| it.audience).max().unwrap_or_default(),
                gate: if gates.contains("") { String::new() } else { digest(&gates) },
                is_type_only: entries.iter().all(|it| self.is_type_only(it)),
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
