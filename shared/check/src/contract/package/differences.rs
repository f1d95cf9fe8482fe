//! How two versions of a package's exports differ. Both are walked side by side, from their roots.

use std::collections::{HashMap, HashSet, VecDeque};

use usedby_model::Kind;
use usedby_model::contract::package::{
    Audience, Binding, Export, ExportId, ExportSort, PackageContract, Signature,
};

use super::calls::is_narrower;
use crate::InterfaceChange;

/// Names less alike than this are not taken for a rename.
const MIN_LIKENESS: f64 = 0.6;
/// The new names that are tried for each that goes.
const MAX_HEIRS: usize = 100;

#[derive(Debug, PartialEq)]
pub enum Change {
    /// With where it may have gone.
    Removed(String),
    Added,
    /// It is new or newly required, and whoever implements, builds or matches its owner must cover it.
    Demanded,
    Retyped,
    Narrowed,
    /// It gains a parameter with a default, which Java's callers, overrides and delegates do not get.
    Lengthened,
    Widened,
    Lost(String),
    Gated,
    TypeOnly,
}

/// Its ids are those of the earlier version.
pub struct Difference<'a> {
    /// As people would write it.
    pub label: String,
    pub name: &'a str,
    pub sort: ExportSort,
    pub owner: ExportId,
    /// Absent for what is new.
    pub export: Option<ExportId>,
    pub is_public: bool,
    pub change: Change,
}

impl Difference<'_> {
    pub fn is_breaking(&self) -> bool {
        !matches!(self.change, Change::Added | Change::Widened)
    }

    /// Follows its label, or "which".
    pub fn predicate(&self) -> String {
        match &self.change {
            Change::Removed(hint) => format!("is removed or made private{hint}"),
            Change::Added => "is new".to_owned(),
            Change::Demanded if self.sort == ExportSort::Variant => {
                "is new, and a match must cover it".to_owned()
            }
            Change::Demanded => "must now be provided".to_owned(),
            Change::Retyped => "changes its type or its declaration".to_owned(),
            Change::Narrowed => "changes its parameters or its result".to_owned(),
            Change::Lengthened => "gains a parameter, whose default does not serve every use".to_owned(),
            Change::Widened => "takes more than it did".to_owned(),
            Change::Lost(ability) => {
                format!("loses or changes {}", ability.split(" #").next().unwrap_or_default())
            }
            Change::Gated => "is there under another condition or path".to_owned(),
            Change::TypeOnly => "is now exported only as a type".to_owned(),
        }
    }

    pub fn sentence(&self) -> String {
        match self.label.as_str() {
            "" => format!("the package {}", self.predicate()),
            label => format!("{} `{label}` {}", self.sort, self.predicate()),
        }
    }

    pub fn listed(&self) -> InterfaceChange {
        InterfaceChange { breaking: self.is_breaking(), ..InterfaceChange::harmless(self.sentence()) }
    }
}

/// npm calls a package's own entry `.`, and Cargo joins names with `::`.
pub fn label(kind: Kind, outer: &str, name: &str) -> String {
    match (outer, name) {
        ("", ".") => String::new(),
        ("", name) => name.to_owned(),
        _ => format!("{outer}{}{name}", if kind == Kind::CargoCrate { "::" } else { "." }),
    }
}

/// Each public name, the shortest first. An export's members are listed once.
pub fn public_names(kind: Kind, contract: &PackageContract) -> Vec<(String, ExportId, &str, ExportId)> {
    let (mut all, mut seen) = (Vec::new(), HashSet::from([PackageContract::ROOT]));
    let mut open = VecDeque::from([(String::new(), PackageContract::ROOT)]);
    while let Some((outer, owner)) = open.pop_front() {
        for (name, binding) in
            contract.get(owner).members.iter().filter(|(_, it)| it.audience == Audience::Public)
        {
            let full = label(kind, &outer, name);
            open.extend(seen.insert(binding.export).then(|| (full.clone(), binding.export)));
            all.push((full, owner, name.as_str(), binding.export));
        }
    }
    all
}

/// Whether a type that others implement gains a base, whose members they may have to provide.
fn gains_duties(kind: Kind, old: &Export, new: &Export, after: &PackageContract) -> bool {
    let demands = |id: ExportId| {
        let base = after.get(id);
        base.sort == ExportSort::Foreign || base.members.values().any(|it| after.get(it.export).is_demanded)
    };
    let mut gained = new.bases.iter().filter(|(name, _)| !old.bases.contains_key(*name));
    // In Rust and Python, a base says nothing of what is left to others.
    !matches!(kind, Kind::CargoCrate | Kind::PythonPackage)
        && (new.signatures.is_empty() || new.members.values().any(|it| after.get(it.export).is_demanded))
        && gained.any(|(_, id)| after.lineage(*id).into_iter().any(demands))
}

/// One export in both versions.
struct Pair<'a> {
    label: String,
    name: &'a str,
    owner: ExportId,
    ids: [ExportId; 2],
    is_public: bool,
}

pub fn differences<'a>(kind: Kind, [before, after]: [&'a PackageContract; 2]) -> Vec<Difference<'a>> {
    let mut homes = HashMap::new();
    for (label, owner, name, _) in public_names(kind, after) {
        if after.get(owner).sort == ExportSort::Module {
            homes.entry(name).or_insert(label);
        }
    }
    let root = Pair {
        label: String::new(),
        name: "",
        owner: PackageContract::ROOT,
        ids: [PackageContract::ROOT; 2],
        is_public: true,
    };
    // What is named in public comes first, then what only a signature leads to, and last what is private.
    let (mut queues, mut seen) = ([VecDeque::from([root]), VecDeque::new(), VecDeque::new()], HashSet::new());
    let (mut all, mut removed) = (Vec::new(), HashSet::new());
    let (mut partners, is_nominal) =
        (HashMap::new(), !matches!(kind, Kind::NpmPackage | Kind::PythonPackage));
    let has_overloads = matches!(kind, Kind::MavenArtifact | Kind::NugetPackage);
    while let Some(pair) = queues.iter_mut().find_map(VecDeque::pop_front) {
        let [old_id, new_id] = pair.ids;
        if !seen.insert(pair.ids) {
            continue;
        }
        let (old, new) = (before.get(old_id), after.get(new_id));
        let mut changes =
            Vec::from_iter(old.abilities.difference(&new.abilities).map(|it| Change::Lost(it.clone())));
        // Where a type is its name, another of the same shape will not do.
        let is_swapped =
            *partners.entry(old_id).or_insert(new_id) != new_id && old.sort == ExportSort::Type && is_nominal;
        let is_retyped =
            is_swapped || old.head != new.head || old.sort != new.sort || gains_duties(kind, old, new, after);
        changes.extend(is_retyped.then_some(Change::Retyped));
        let was_demanded =
            |is: &Signature| old.signatures.iter().any(|was| was.is_demanded && was.takes_types_of(is));
        let gains_overload =
            has_overloads && new.signatures.iter().any(|it| it.is_demanded && !was_demanded(it));
        changes.extend((new.is_demanded && !old.is_demanded || gains_overload).then_some(Change::Demanded));
        if old.signatures != new.signatures {
            let is_narrower = |lacks_defaults| is_narrower(&old.signatures, &new.signatures, lacks_defaults);
            changes.push(match kind {
                _ if is_narrower(false) => Change::Narrowed,
                _ if has_overloads && is_narrower(true) => Change::Lengthened,
                _ => Change::Widened,
            });
        }
        let Pair { name, owner, is_public, .. } = pair;
        all.extend(changes.into_iter().map(|change| Difference {
            label: pair.label.clone(),
            name,
            sort: old.sort,
            owner,
            export: Some(old_id),
            is_public,
            change,
        }));

        let added =
            Vec::from_iter(new.members.iter().filter(|(name, _)| before.member(old_id, name).is_none()));
        let of_member = |name: &'a str, binding: &Binding, side: &PackageContract, change| Difference {
            label: label(kind, &pair.label, name),
            name,
            sort: side.get(binding.export).sort,
            owner: old_id,
            export: (!matches!(change, Change::Added | Change::Demanded)).then_some(binding.export),
            is_public: is_public && binding.audience == Audience::Public,
            change,
        };
        for (name, was) in &old.members {
            let is = after.member(new_id, name);
            let is_hidden = |is: &&Binding| {
                is.audience == Audience::ByName
                    && was.audience > is.audience
                    && old.sort == ExportSort::Module
            };
            if is.is_none_or(|it| is_hidden(&it)) {
                let is_heir = |(other, binding): &&(&String, &Binding)| {
                    let (heir, own) = (after.get(binding.export), before.get(was.export));
                    let is_alike =
                        added.len() == 1 || strsim::normalized_levenshtein(name, other) >= MIN_LIKENESS;
                    (heir.sort, &heir.signatures, &heir.head) == (own.sort, &own.signatures, &own.head)
                        && is_alike
                };
                let moved =
                    homes.get(name.as_str()).filter(|_| old.sort == ExportSort::Module && is.is_none());
                let hint = moved.map(|home| format!(", perhaps moved to `{home}`"));
                let hint = hint.or_else(|| {
                    added
                        .iter()
                        .take(MAX_HEIRS)
                        .find(is_heir)
                        .map(|(other, _)| format!(", perhaps renamed to `{other}`"))
                });
                let mut gone = of_member(name, was, before, Change::Removed(hint.unwrap_or_default()));
                // One declaration may have many names.
                gone.is_public = gone.is_public && removed.insert((was.export, name));
                all.push(gone);
            }
            let Some(is) = is else { continue };
            all.extend(
                (is.gate != was.gate && !is.gate.is_empty())
                    .then(|| of_member(name, was, before, Change::Gated)),
            );
            all.extend(
                (is.is_type_only && !was.is_type_only)
                    .then(|| of_member(name, was, before, Change::TypeOnly)),
            );
            let (label, is_public) =
                (label(kind, &pair.label, name), is_public && was.audience == Audience::Public);
            queues[if is_public { 0 } else { 2 }].push_back(Pair {
                label,
                name,
                owner: old_id,
                ids: [was.export, is.export],
                is_public,
            });
        }
        for (name, is) in added {
            let change = if after.get(is.export).is_demanded { Change::Demanded } else { Change::Added };
            all.push(of_member(name, is, after, change));
        }
        for (olds, news) in
            [(&old.bases, &new.bases), (&old.mentions, &new.mentions), (&old.wraps, &new.wraps)]
        {
            for (name, ids) in olds.iter().filter_map(|(name, id)| Some((name, [*id, *news.get(name)?]))) {
                queues[if is_public { 1 } else { 2 }].push_back(Pair {
                    label: name.clone(),
                    name,
                    owner: PackageContract::ROOT,
                    ids,
                    is_public,
                });
            }
        }
    }
    all
}
