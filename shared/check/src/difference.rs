//! How one interface differs from another.

use std::borrow::Cow;
use std::collections::BTreeMap;

use usedby_model::constraint::{Constraint, Dialect, VersionSet};
use usedby_model::contract::value_path;
use usedby_model::interface::{Interface, Member, Part};
use usedby_model::{Kind, ValueType};

use super::{go, symbols};

/// Names less alike than this are not taken for a rename, unless nothing else came or went.
const MIN_LIKENESS: f64 = 0.7;
/// Looking for renames compares each removal with each addition.
const MAX_RENAMES: usize = 200;

/// One member, as it was and as it becomes.
#[derive(Debug)]
pub struct Difference<'a> {
    pub before: Option<&'a Member>,
    pub after: Option<&'a Member>,
    /// For one that has gone, the new one that seems to take its place, and the other way round.
    pub twin: Option<&'a Member>,
}

/// What tells one member's name from another's.
pub fn identity(kind: Kind, name: &str) -> Cow<'_, str> {
    if kind.profile().ignores_case { name.to_lowercase().into() } else { name.into() }
}

/// The names of the members that a use of this name is a use of. A chart's value lies within the maps that hold it.
pub fn meant_by(kind: Kind, name: &str) -> impl Iterator<Item = Cow<'_, str>> {
    value_path::upwards(name)
        .take(if kind == Kind::HelmChart { usize::MAX } else { 1 })
        .map(move |it| identity(kind, it))
}

pub fn differences<'a>(kind: Kind, before: &'a Interface, after: &'a Interface) -> Vec<Difference<'a>> {
    let mut all = BTreeMap::new();
    let blank = || Difference { before: None, after: None, twin: None };
    for member in &before.members {
        all.entry((member.part, identity(kind, &member.name))).or_insert_with(blank).before = Some(member);
    }
    for member in &after.members {
        all.entry((member.part, identity(kind, &member.name))).or_insert_with(blank).after = Some(member);
    }
    let differs = |one: &Difference| match (one.before, one.after) {
        (Some(old), Some(new)) if old.name != new.name => {
            *new != Member { name: new.name.clone(), ..old.clone() }
        }
        (old, new) => old != new,
    };
    let mut all = Vec::from_iter(all.into_values().filter(differs));
    go::drop_equivalent(&mut all, before, after);
    for of_part in all.chunk_by_mut(|a, b| a.member().part == b.member().part) {
        pair_renames(of_part);
    }
    all
}

fn pair_renames(all: &mut [Difference]) {
    let indices = |is: fn(&Difference) -> bool| {
        Vec::from_iter((0..all.len()).filter(|at| is(&all[*at])).take(MAX_RENAMES))
    };
    let (gone, mut new) = (indices(|one| one.after.is_none()), indices(|one| one.before.is_none()));
    let is_one_for_one = gone.len() == 1 && new.len() == 1;
    for at in gone {
        let old = all[at].member();
        let likeness = |other: usize| strsim::jaro_winkler(&old.name, &all[other].member().name);
        let could_be = |other: &usize| {
            let heir = all[*other].member();
            old.part != Part::Requirement
                && heir.signature == old.signature
                && (old.part != Part::Symbol || symbols::split(old).0 == symbols::split(heir).0)
        };
        let candidates = Vec::from_iter(new.iter().copied().filter(could_be));
        let name = |other: &usize| &all[*other].member().name;
        let overlaps = |other: &&usize| name(other).contains(&old.name) || old.name.contains(name(other));
        // Where several names hold the old one, choosing among them would be a guess.
        let is_lone_overlap = candidates.iter().filter(overlaps).count() == 1;
        let is_heir = |other: &usize| {
            strsim::normalized_levenshtein(&old.name, name(other)) >= MIN_LIKENESS
                || is_lone_overlap && overlaps(&other)
                || is_one_for_one && all[*other].member().required == old.required
        };
        if let Some(heir) =
            candidates.iter().copied().filter(is_heir).max_by(|a, b| likeness(*a).total_cmp(&likeness(*b)))
        {
            new.retain(|other| *other != heir);
            (all[at].twin, all[heir].twin) = (all[heir].after, Some(old));
        }
    }
}

impl<'a> Difference<'a> {
    pub fn member(&self) -> &'a Member {
        self.after.or(self.before).expect("a difference has a side")
    }

    pub fn is_newly_required(&self) -> bool {
        self.after.is_some_and(|after| after.required) && !self.before.is_some_and(|before| before.required)
    }

    /// Whether some value that it took before is now refused, or loses a part.
    pub fn is_narrower(&self) -> bool {
        let (Some(before), Some(after)) = (self.before, self.after) else { return false };
        let is_retyped = before.signature != after.signature;
        match after.part {
            Part::Symbol => go::is_narrower(before, after),
            Part::Requirement => match (allowed(before), allowed(after)) {
                (Some(before), Some(after)) => !before.subset_of(&after),
                _ => is_retyped,
            },
            _ => {
                let types = ValueType::of(&before.signature).zip(ValueType::of(&after.signature));
                let loses_option =
                    before.options.is_empty() || before.options.iter().any(|it| !after.options.contains(it));
                is_retyped
                    && types.is_none_or(|(before, after)| {
                        !after.covers(&before) || after.loses_attributes(&before)
                    })
                    || !after.options.is_empty() && loses_option
                    || after.rejects_null && !before.rejects_null
            }
        }
    }

    /// Whether some caller, known or not, could break.
    pub fn is_breaking(&self) -> bool {
        self.after.is_none() && self.member().part != Part::Requirement
            || self.is_newly_required()
            || self.is_narrower()
    }

    pub fn describe(&self, kind: Kind) -> String {
        let Member { part, name, .. } = self.member();
        if *part == Part::Symbol {
            return go::describe(self);
        }
        let noun = noun(kind, *part);
        let shown =
            |text: &Option<String>| text.as_ref().map_or("none".to_owned(), |text| format!("`{text}`"));
        match (self.before, self.after) {
            (_, None) => match self.twin {
                Some(heir) => format!("{noun} `{name}` is removed, perhaps renamed to `{}`", heir.name),
                None => format!("{noun} `{name}` is removed"),
            },
            (None, Some(new)) if *part == Part::Requirement => {
                format!("now needs {name} {}", shown(&new.signature))
            }
            (None, Some(new)) if new.required => format!("{noun} `{name}` is new and required"),
            (None, _) => format!("{noun} `{name}` is new"),
            (Some(old), Some(new)) => {
                let aspects = [
                    (old.required != new.required)
                        .then(|| if new.required { "is now required" } else { "is now optional" }.to_owned()),
                    (old.signature != new.signature).then(|| {
                        format!("changes from {} to {}", shown(&old.signature), shown(&new.signature))
                    }),
                    (old.options != new.options).then(|| {
                        format!(
                            "now takes {}",
                            if new.options.is_empty() { "any value".into() } else { new.options.join(", ") }
                        )
                    }),
                    (old.rejects_null != new.rejects_null).then(|| {
                        if new.rejects_null { "now refuses null" } else { "now takes null" }.to_owned()
                    }),
                    (old.default != new.default && old.required == new.required)
                        .then(|| format!("now defaults to {}", shown(&new.default))),
                ];
                format!("{noun} `{name}` {}", Vec::from_iter(aspects.into_iter().flatten()).join(" and "))
            }
        }
    }
}

/// What the artifact's own ecosystem calls it.
pub fn noun(kind: Kind, part: Part) -> &'static str {
    if part == Part::Input { kind.profile().input } else { part.as_str() }
}

/// The versions that a requirement lets in.
pub fn allowed(member: &Member) -> Option<VersionSet> {
    span(&member.name, member.signature.as_deref()?)
}

pub fn span(name: &str, constraint: &str) -> Option<VersionSet> {
    let dialect = if name == "terraform" { Dialect::Module } else { Dialect::Provider };
    Some(Constraint::parse(constraint, dialect).ok()?.span().clone())
}
