//! What a change to a library's API does to the code that uses it.
//!
//! Without a type checker, a name that is written out from an import is certain, and so is the number of a call's
//! arguments. A member of a value is known only by its name, and a type only by who can reach it.

mod calls;
pub mod differences;
pub mod reach;
mod suspects;
mod uses;

use std::collections::{BTreeSet, HashMap};

use usedby_model::contract::Context;
use usedby_model::contract::package::{
    ExportId, PackageContract, PackageNames, PackageUses, Runtime, Unread,
};
use usedby_model::interface::{Call, Part};
use usedby_model::{Kind, Reference};

use self::differences::{Difference, differences};
use self::reach::{Place, Reach};
use super::Rules;
use crate::InterfaceChange;
use crate::judge::Finding;

pub struct PackageChange<'a> {
    kind: Kind,
    before: &'a PackageContract,
    after: &'a PackageContract,
    differences: Vec<Difference<'a>>,
    /// The places of the breaking ones, by the export that they are about.
    by_export: HashMap<ExportId, Vec<usize>>,
    /// A member of one of these names may have become an extension.
    new_extensions: BTreeSet<&'a str>,
}

/// What to look for in the code around a reference.
pub fn names_of(contract: &PackageContract, reference: &Reference, words: BTreeSet<String>) -> PackageNames {
    let mut roots = contract.roots.clone();
    // The manifest gives it another name.
    match (reference.kind, &reference.label) {
        (Kind::NpmPackage, Some(label)) => roots = [label.clone()].into(),
        (Kind::CargoCrate, Some(label)) => drop(roots.insert(label.replace('-', "_"))),
        _ => {}
    }
    PackageNames { kind: reference.kind, roots, words }
}

impl<'a> PackageChange<'a> {
    pub fn new(kind: Kind, [before, after]: [&'a PackageContract; 2]) -> Self {
        let (differences, mut by_export) = (differences(kind, [before, after]), HashMap::<_, Vec<_>>::new());
        for (at, difference) in differences.iter().enumerate().filter(|(_, it)| it.is_breaking()) {
            difference.export.into_iter().for_each(|id| by_export.entry(id).or_default().push(at));
        }
        let [old, new] =
            [before, after].map(|it| BTreeSet::from_iter(it.extensions().map(|(name, _)| name.as_str())));
        Self { kind, before, after, differences, by_export, new_extensions: &new - &old }
    }

    fn breaking(&self) -> impl Iterator<Item = &Difference<'a>> {
        self.differences.iter().filter(|it| it.is_breaking())
    }

    /// It breaks whoever says that it supports an older one.
    fn runtime(&self, uses: &PackageUses) -> Option<Finding> {
        let needed = self.raised_runtime()?;
        let Some((file, own)) = uses.runtimes.iter().min_by_key(|(_, it)| &it.floor) else {
            return Some(Finding::doubt(format!(
                "does not say what it runs on, and the package now needs {}",
                needed.name
            )));
        };
        let was_enough = self.before.runtime.as_ref().is_none_or(|it| it.floor <= own.floor);
        let reason = format!("supports {}, and the package now needs {}", own.name, needed.name);
        (own.floor < needed.floor).then(|| at((file, own.line), Finding::new(was_enough, reason)))
    }

    fn raised_runtime(&self) -> Option<&Runtime> {
        self.after
            .runtime
            .as_ref()
            .filter(|new| self.before.runtime.as_ref().is_none_or(|old| old.floor < new.floor))
    }

    /// The files whose syntax errors are new, so that a name which seems to be gone may not be.
    fn newly_broken(&self) -> impl Iterator<Item = &String> {
        let broken = self.after.broken_files.iter();
        broken
            .filter(|(file, errors)| self.before.broken_files.get(*file) != Some(errors))
            .map(|(file, _)| file)
    }

    fn feature_noun(&self) -> &'static str {
        if self.kind == Kind::PythonPackage { "extra" } else { "feature" }
    }
}

fn at((file, line): Place, finding: Finding) -> Finding {
    Finding { place: Some((Some(file.to_owned()), line)), ..finding }
}

impl Rules for PackageChange<'_> {
    fn judges_members(&self) -> bool {
        true
    }

    fn changes(&self) -> Vec<InterfaceChange> {
        let (noun, [old, new]) = (self.feature_noun(), [&self.before.features, &self.after.features]);
        let removed = old
            .keys()
            .filter(|it| !new.contains_key(*it))
            .map(|it| InterfaceChange::breaking(format!("{noun} `{it}` is removed")));
        let added = new
            .keys()
            .filter(|it| !old.contains_key(*it))
            .map(|it| InterfaceChange::harmless(format!("{noun} `{it}` is new")));
        let runtime =
            self.raised_runtime().map(|it| InterfaceChange::breaking(format!("now needs {}", it.name)));
        self.differences
            .iter()
            .filter(|it| it.is_public)
            .map(Difference::listed)
            .chain(removed)
            .chain(added)
            .chain(runtime)
            .collect()
    }

    fn unjudged(&self) -> Vec<String> {
        let settings =
            self.before.settings.iter().filter_map(|(name, old)| match self.after.settings.get(name) {
                None => Some(format!("{name} is removed")),
                new => (new != Some(old)).then(|| format!("{name} changes")),
            });
        // Whoever has one feature may count on those that it turns on.
        let features = self.before.features.iter().filter_map(|(name, old)| {
            let new = self.after.features.get(name).map_or(&[][..], Vec::as_slice);
            let lost = old.iter().find(|it| self.before.features.contains_key(*it) && !new.contains(it))?;
            (name == "default" || self.after.features.contains_key(name))
                .then(|| format!("feature `{name}` no longer turns on `{lost}`"))
        });
        settings
            .chain(features)
            .chain(self.after.dangling.difference(&self.before.dangling).cloned())
            .chain(self.newly_broken().map(|file| format!("{file} cannot be read whole")))
            .collect()
    }

    fn sought(&self, reference: &Reference) -> Option<PackageNames> {
        let is_needed = self.breaking().next().is_some() || self.raised_runtime().is_some();
        is_needed.then(|| {
            let extensions = self.before.extensions().map(|(name, _)| name.clone());
            names_of(
                self.before,
                reference,
                self.breaking().flat_map(|it| self.words(it)).chain(extensions).collect(),
            )
        })
    }

    fn findings(&self, call: &Call) -> Vec<Finding> {
        let is_removed = |name: &String| {
            self.before.features.contains_key(name) && !self.after.features.contains_key(name)
        };
        let mut found = Vec::from_iter(call.uses.iter().filter(|it| is_removed(&it.name)).map(|used| {
            Finding::fault(format!("asks for {} `{}`, which is removed", self.feature_noun(), used.name))
                .about(Part::Feature, &used.name)
        }));
        let Some(Context::Package(uses)) = &call.context else {
            let first = self
                .breaking()
                .next()
                .map(Difference::sentence)
                .or(self.raised_runtime().map(|it| format!("it now needs {}", it.name)));
            found.extend(
                first
                    .zip(call.gap(Part::Export))
                    .map(|(first, gap)| Finding::doubt(format!("{first}, and {gap}"))),
            );
            return found;
        };
        found.extend(self.runtime(uses));
        let is_trusted = self.newly_broken().next().is_none();
        for (file, own) in &uses.files {
            let named =
                own.names.iter().filter_map(|used| Some(at((file, used.line), self.finding(file, used)?)));
            found.extend(named.map(|it| Finding { is_certain: it.is_certain && is_trusted, ..it }));
            let is_in_doubt = |it: &&Difference| match &own.unread {
                Some(Unread::Unparsed(words)) => {
                    words.contains(it.name) || self.words(it).iter().any(|it| words.contains(it))
                }
                unread => unread.is_some(),
            };
            let doubt = self
                .breaking()
                .find(is_in_doubt)
                .map(|it| format!("{}, and this file cannot be read whole", it.sentence()));
            found.extend(doubt.map(|reason| at((file, 1), Finding::doubt(reason))));
        }
        let reach = Reach::of(self.before, uses);
        for difference in self.breaking() {
            let suspects = self.suspects(difference, uses, &reach).into_iter();
            found.extend(suspects.map(|(place, reason)| {
                at(place, Finding::doubt(reason)).about(Part::Export, &difference.label)
            }));
        }
        // One finding is enough for a line, and a file that breaks needs no doubts.
        let file_of = |it: &Finding| it.place.clone().map(|(file, _)| file);
        let (broken, mut places) = (
            BTreeSet::from_iter(found.iter().filter(|it| it.is_certain).filter_map(file_of)),
            BTreeSet::new(),
        );
        found.retain(|it| match file_of(it) {
            Some(_) if it.is_certain => places.insert((it.place.clone(), it.member.clone())),
            Some(file) => !broken.contains(&file) && places.insert((it.place.clone(), None)),
            None => true,
        });
        found
    }
}
