//! What a change to a library's API does to the code that uses it.
//!
//! Without a type checker, a name that is written out from an import is certain, and so is the number of a call's
//! arguments. A member of a value is known only by its name, and a type only by who can reach it.

mod calls;
pub mod differences;
pub mod reach;
mod uses;

use std::collections::{BTreeSet, HashMap};

use usedby_model::contract::Context;
use usedby_model::contract::package::{
    ExportId, ExportSort, FileUses, NameUse, PackageContract, PackageNames, PackageUses, Runtime, Unread,
};
use usedby_model::interface::{Call, Part};
use usedby_model::{Kind, Reference};

use self::differences::{Change, Difference, differences};
use self::reach::{Place, Reach, steps};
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
        Self { kind, before, after, differences, by_export }
    }

    fn breaking(&self) -> impl Iterator<Item = &Difference<'a>> {
        self.differences.iter().filter(|it| it.is_breaking())
    }

    /// The words by which a file can use what differs without naming its owner. It takes any one of them, but for a
    /// new enum member, which matters only where all the old ones are.
    fn words(&self, difference: &Difference) -> Vec<String> {
        let (owner, name) = (self.before.get(difference.owner), difference.name);
        let is_extension = difference.export.is_some_and(|id| self.before.get(id).is_extension);
        match difference.change {
            Change::Demanded if difference.sort == ExportSort::Variant => {
                let variants = owner
                    .members
                    .iter()
                    .filter(|(_, it)| self.before.get(it.export).sort == ExportSort::Variant);
                variants.map(|(name, _)| name.clone()).collect()
            }
            Change::Demanded => Vec::new(),
            _ if owner.sort == ExportSort::Module && !is_extension => Vec::new(),
            // Kotlin's property `size` is Java's `getSize` and `setSize`.
            _ if self.kind == Kind::MavenArtifact => {
                let with_first = |name: &str, change: fn(&str) -> String| {
                    let (first, rest) = name.split_at(name.ceil_char_boundary(1));
                    change(first) + rest
                };
                let property = ["get", "set"]
                    .iter()
                    .find_map(|it| name.strip_prefix(it))
                    .filter(|it| it.starts_with(char::is_uppercase));
                let accessors = ["get", "set"].iter().filter(|_| difference.sort == ExportSort::Value);
                let accessors =
                    accessors.map(|start| format!("{start}{}", with_first(name, str::to_uppercase)));
                accessors
                    .chain(property.map(|it| with_first(it, str::to_lowercase)))
                    .chain([name.to_owned()])
                    .collect()
            }
            _ => vec![name.to_owned()],
        }
    }

    /// The places where a difference may matter, although no name that is written out shows it.
    fn suspects<'u>(
        &self,
        difference: &Difference,
        uses: &'u PackageUses,
        reach: &Reach<'u>,
    ) -> Vec<(Place<'u>, String)> {
        let (words, sentence) = (self.words(difference), difference.sentence());
        let reached = |id: Option<ExportId>| reach.places.get(&id?).copied();
        let export = difference.export.map(|id| self.before.get(id));
        let can_hold = reach.is_untyped
            || reached(Some(difference.owner)).is_some()
            || export.is_some_and(|it| it.is_extension);
        let mut found = Vec::new();
        for (file, own) in uses.files.iter().filter(|_| can_hold && !words.is_empty()) {
            let place = match difference.change {
                Change::Demanded => {
                    let lines: Option<Vec<_>> =
                        words.iter().map(|word| own.words.get(word)?.first().copied()).collect();
                    lines.and_then(|it| it.into_iter().min()).map(|line| (line, sentence.clone()))
                }
                Change::NarrowedForJava if !file.ends_with(".java") => None,
                _ => words.iter().find_map(|word| {
                    let (sort, label, predicate) =
                        (difference.sort, &difference.label, difference.predicate());
                    Some((
                        self.unexplained(word, own)?,
                        format!("`{word}` may be {sort} `{label}`, which {predicate}"),
                    ))
                }),
            };
            found.extend(place.map(|(line, reason)| ((file.as_str(), line), reason)));
        }
        let is_of_module = self.before.get(difference.owner).sort == ExportSort::Module;
        let is_about_type =
            is_of_module && difference.sort != ExportSort::Function || difference.sort == ExportSort::Type;
        let places = match &difference.change {
            Change::Demanded => Vec::from_iter(reached(Some(difference.owner)).filter(|_| words.is_empty())),
            Change::Retyped | Change::Lost(_) if is_about_type => Vec::from_iter(reached(difference.export)),
            _ => reach
                .whole_modules
                .get(&difference.owner)
                .filter(|_| difference.is_public)
                .into_iter()
                .flatten()
                .copied()
                .collect(),
        };
        let reason = format!("{sentence}, and only a type checker can tell whether that matters here");
        found.extend(places.into_iter().map(|place| (place, reason.clone())));
        found
    }

    /// A line with a mention of `word` that no name which is written out accounts for.
    fn unexplained(&self, word: &str, own: &FileUses) -> Option<u32> {
        let mut lines = own.words.get(word)?.clone();
        let explains = |used: &&NameUse| steps(self.before, used).last().is_some_and(|it| it.name == word);
        for line in BTreeSet::from_iter(own.names.iter().filter(explains).map(|used| used.line)) {
            if let Some(at) = lines.iter().position(|it| *it == line) {
                lines.remove(at);
            }
        }
        lines.first().copied()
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
            .chain(self.newly_broken().map(|file| format!("{file} cannot be read whole")))
            .collect()
    }

    fn sought(&self, reference: &Reference) -> Option<PackageNames> {
        let is_needed = self.breaking().next().is_some() || self.raised_runtime().is_some();
        is_needed.then(|| {
            names_of(self.before, reference, self.breaking().flat_map(|it| self.words(it)).collect())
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
                Some(Unread::Unparsed(words)) => words.contains(it.name),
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
