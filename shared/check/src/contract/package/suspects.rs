//! Where a change may matter, although no name that is written out shows it.

use std::collections::BTreeSet;

use usedby_model::Kind;
use usedby_model::contract::package::{ExportId, ExportSort, FileUses, NameUse, PackageUses};

use super::PackageChange;
use super::differences::{Change, Difference};
use super::reach::{Place, Reach, steps};

impl PackageChange<'_> {
    /// The words by which a file can use what differs without naming its owner. It takes any one of them, but for a
    /// new enum member, which matters only where all the old ones are.
    pub(super) fn words(&self, difference: &Difference) -> Vec<String> {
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
            // A call of an extension does not name the class or the trait that holds it.
            _ if owner.sort == ExportSort::Module && !is_extension => {
                self.extensions_in(difference).cloned().collect()
            }
            _ => self.spellings(name, difference.sort),
        }
    }

    fn extensions_in(&self, difference: &Difference) -> impl Iterator<Item = &String> {
        let members = difference.export.into_iter().flat_map(|id| &self.before.get(id).members);
        let nested = members.flat_map(|own| [own].into_iter().chain(&self.before.get(own.1.export).members));
        nested.filter(|(_, it)| self.before.get(it.export).is_extension).map(|(name, _)| name)
    }

    /// Kotlin's property `size` is Java's `getSize` and `setSize`, and `aria-label` is two words.
    pub(super) fn spellings(&self, name: &str, sort: ExportSort) -> Vec<String> {
        let mut all = Vec::from_iter(name.rsplit('-').take(1).map(str::to_owned));
        if self.kind == Kind::MavenArtifact {
            let with_first = |name: &str, change: fn(&str) -> String| {
                let (first, rest) = name.split_at(name.ceil_char_boundary(1));
                change(first) + rest
            };
            let property = ["get", "set"].iter().find_map(|it| name.strip_prefix(it));
            all.extend(
                property
                    .filter(|it| it.starts_with(char::is_uppercase))
                    .map(|it| with_first(it, str::to_lowercase)),
            );
            let accessors = ["get", "set"].iter().filter(|_| sort == ExportSort::Value);
            all.extend(accessors.map(|start| format!("{start}{}", with_first(name, str::to_uppercase))));
        }
        all
    }

    /// Each with its reason.
    pub(super) fn suspects<'u>(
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
            || export.is_some_and(|it| it.is_extension)
            || self.extensions_in(difference).next().is_some();
        let is_overridden =
            export.is_some_and(|it| it.is_demanded || it.abilities.contains("being overridden"));
        let mut found = Vec::new();
        for (file, own) in uses.files.iter().filter(|_| can_hold && !words.is_empty()) {
            let place = match difference.change {
                Change::Demanded => {
                    let lines: Option<Vec<_>> =
                        words.iter().map(|word| own.words.get(word)?.first().copied()).collect();
                    lines.and_then(|it| it.into_iter().min()).map(|line| (line, sentence.clone()))
                }
                Change::Lengthened if !file.ends_with(".java") && !is_overridden => None,
                _ => words.iter().find_map(|word| {
                    let (sort, label, predicate) =
                        (difference.sort, &difference.label, difference.predicate());
                    let verb =
                        if sort == ExportSort::Type && word != difference.name { "belong to" } else { "be" };
                    Some((
                        self.unexplained(word, own)?,
                        format!("`{word}` may {verb} {sort} `{label}`, which {predicate}"),
                    ))
                }),
            };
            found.extend(place.map(|(line, reason)| ((file.as_str(), line), reason)));
        }
        let is_of_module = self.before.get(difference.owner).sort == ExportSort::Module;
        let is_about_type =
            is_of_module && difference.sort != ExportSort::Function || difference.sort == ExportSort::Type;
        let mut places = match &difference.change {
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
        let wrapped = |id: Option<ExportId>| reach.wrapped.get(&id?);
        let is_of_value = self.before.get(difference.owner).sort == ExportSort::Value;
        // A wrapper has its own name for what it wraps.
        let is_renaming = matches!(difference.change, Change::Removed(_));
        let indirect = [
            wrapped(difference.export.filter(|_| !is_renaming)),
            wrapped(is_of_value.then_some(difference.owner)),
            reach.undeclared.get(difference.name),
        ];
        places.extend(indirect.into_iter().flatten().flatten());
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
}
