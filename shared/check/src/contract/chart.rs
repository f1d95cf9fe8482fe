//! Helm ignores a value that no template reads, so most breaks of a chart are silent.

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::Kind;
use usedby_model::contract::value_path::{has_below, upwards};
use usedby_model::contract::{Access, ChartContract, DefaultValue, Demand, Need, ValueSort};
use usedby_model::interface::{Call, Interface, Literal, Part, Scalar, Use};

use super::{Rules, values_schema};
use crate::InterfaceChange;
use crate::difference::differences;
use crate::judge::Finding;
use crate::wording::and_more;

/// What comes of setting a value.
#[derive(Clone, Copy, PartialEq)]
enum Effect {
    None,
    /// It reaches something that gets all values, or all globals, and is not at hand.
    Unlikely,
    /// A map that holds it is handed on.
    Possible,
    Certain,
}

fn effect(chart: &ChartContract, name: &str) -> Effect {
    let holders =
        Vec::from_iter(upwards(name).skip(1).filter_map(|outer| Some((outer, *chart.reads.get(outer)?))));
    let is_whole = holders.iter().any(|(_, access)| *access == Access::Whole);
    match holders.iter().find(|(_, access)| *access == Access::Passed) {
        _ if is_whole || chart.reads.contains_key(name) || has_below(&chart.reads, name) => Effect::Certain,
        Some(("" | "global", _)) => Effect::Unlikely,
        Some(_) => Effect::Possible,
        None => Effect::None,
    }
}

/// What a chart takes a value for, where anything tells.
fn sort_of(chart: &ChartContract, name: &str) -> Option<ValueSort> {
    let declared = chart.defaults.get(name).map(|it| it.sort).filter(|sort| *sort != ValueSort::Null);
    declared.or(has_below(&chart.reads, name).then_some(ValueSort::Map))
}

pub struct ChartChange<'a> {
    before: &'a ChartContract,
    after: &'a ChartContract,
    /// The members that go, and what seems to take the place of each.
    removed: BTreeMap<&'a str, Option<&'a str>>,
    lost_keys: BTreeSet<&'a str>,
    new_defaults: Vec<&'a str>,
    added_defaults: BTreeSet<&'a DefaultValue>,
    new_demands: Vec<&'a Demand>,
    /// The changes that concern whoever sets the value.
    of_values: Vec<InterfaceChange>,
}

impl<'a> ChartChange<'a> {
    pub fn new([before, after]: [&'a ChartContract; 2], [was, is]: [&'a Interface; 2]) -> Self {
        let gone = differences(Kind::HelmChart, was, is).into_iter().filter(|it| it.after.is_none());
        let removed = BTreeMap::from_iter(
            gone.map(|it| (it.member().name.as_str(), it.twin.map(|heir| heir.name.as_str()))),
        );
        let lost_keys =
            BTreeSet::from_iter(before.loose_keys.difference(&after.loose_keys).map(String::as_str));

        let digest = |chart: &'a ChartContract, name: &str| {
            chart.defaults.get(name)?.digest.as_deref().filter(|it| !it.is_empty())
        };
        let is_live = |chart: &ChartContract, name: &str| match effect(chart, name) {
            Effect::Unlikely => chart.defaults.contains_key(name),
            effect => effect != Effect::None,
        };
        let declared =
            BTreeSet::from_iter(before.defaults.keys().chain(after.defaults.keys()).map(String::as_str));
        let new_defaults = declared.iter().copied().filter(|name| {
            digest(before, name) != digest(after, name) && is_live(before, name) && is_live(after, name)
        });

        let was_certain = |need: &Need| {
            before.demands.contains(&Demand {
                need: need.clone(),
                guards: BTreeSet::new(),
                is_conditional: false,
            })
        };
        let new_demands = after.demands.difference(&before.demands).filter(|it| !was_certain(&it.need));

        let mut of_values = Vec::new();
        for name in
            BTreeSet::from_iter(before.reads.keys().map(String::as_str).chain(declared.iter().copied()))
        {
            let (sorts, effects) =
                ([before, after].map(|it| sort_of(it, name)), [before, after].map(|it| effect(it, name)));
            let is_narrowed = before.reads.get(name) > Some(&Access::Tested)
                && after.reads.get(name) < before.reads.get(name);
            of_values.extend(match (sorts, effects) {
                _ if removed.contains_key(name) || name.is_empty() && !is_narrowed => None,
                ([Some(old), Some(new)], _) if old != new => {
                    Some(InterfaceChange::breaking(format!("value `{name}` changes from a {old} to a {new}")))
                }
                (_, [Effect::Certain, Effect::None]) if before.reads.contains_key(name) => {
                    Some(InterfaceChange::breaking(format!("value `{name}` is no longer read")))
                }
                _ if is_narrowed
                    || sorts[0].is_none() && sorts[1].is_some() && effects[0] == Effect::Certain =>
                {
                    Some(InterfaceChange::harmless(format!("value `{name}` is read in another way")))
                }
                _ => None,
            });
        }
        of_values.extend(lost_keys.first().map(|first| {
            InterfaceChange::harmless(format!(
                "a helper or a loop no longer reads the key `{first}`{}",
                and_more(lost_keys.len() - 1)
            ))
        }));
        of_values.extend(values_schema::changes(before, after));
        Self {
            before,
            after,
            new_defaults: new_defaults.collect(),
            added_defaults: after
                .defaults
                .iter()
                .filter(|(name, _)| !before.defaults.contains_key(*name))
                .map(|it| it.1)
                .collect(),
            new_demands: new_demands.collect(),
            removed,
            lost_keys,
            of_values,
        }
    }

    /// Whether what it sets stops having its effect.
    fn loss(&self, used: &Use) -> Option<Finding> {
        let (Self { before, after, .. }, name) = (self, used.name.as_str());
        let is_dropped = before.defaults.contains_key(name) && !after.defaults.contains_key(name);
        let heir = upwards(name)
            .find_map(|it| *self.removed.get(it)?)
            .map(|heir| format!(", perhaps renamed to `{heir}`"));
        let says = |state: &str| {
            format!("sets value `{name}`, which {state}{}", heir.as_deref().unwrap_or_default())
        };
        let (lost, doubtful) = (
            Finding::new(!(is_dropped && self.may_repeat_default(used)), says("the chart no longer reads")),
            Finding::doubt(says("the chart may no longer read")),
        );
        let items = if let Literal::List(items) = &used.value { &items[..] } else { &[] };
        let item_keys = items.iter().flat_map(|item| {
            if let Literal::Map(keys) = item { Vec::from_iter(keys.keys()) } else { Vec::new() }
        });
        let has_lost_key =
            name.split('.').chain(item_keys.map(String::as_str)).any(|key| self.lost_keys.contains(key));
        match (effect(before, name), effect(after, name)) {
            (Effect::None, _) => None,
            _ if is_dropped && self.repeats_default(used) => None,
            (Effect::Unlikely, Effect::None) => Some(doubtful),
            (_, Effect::None) => Some(lost),
            (Effect::Certain | Effect::Possible, Effect::Unlikely) => {
                Some(if is_dropped { lost } else { doubtful })
            }
            (Effect::Certain, Effect::Possible) => Some(doubtful),
            (_, Effect::Possible | Effect::Unlikely) => (is_dropped || has_lost_key).then_some(doubtful),
            // The map that holds it is still written out, and the key no longer does what it did besides.
            (_, Effect::Certain)
                if before.reads.contains_key(name)
                    && !after.reads.contains_key(name)
                    && !has_below(&after.reads, name) =>
            {
                Some(doubtful)
            }
            (_, Effect::Certain)
                if has_lost_key && after.reads.get(name) == Some(&Access::Passed) && !items.is_empty() =>
            {
                Some(Finding::doubt(format!(
                    "sets value `{name}`, and the chart may no longer read a key of its items"
                )))
            }
            (_, Effect::Certain) if used.value == Literal::Unknown => {
                let below = format!("{name}.");
                let is_lost =
                    |inner: &&String| inner.starts_with(&below) && effect(after, inner) != Effect::Certain;
                let inner = before.reads.keys().find(is_lost)?;
                Some(Finding::doubt(format!(
                    "sets value `{name}` to an expression, and `{inner}` may no longer be read"
                )))
            }
            (_, Effect::Certain) => None,
        }
    }

    /// People copy a whole `values.yaml`. Such a copy does no harm when the value moves and keeps its default.
    fn repeats_default(&self, used: &Use) -> bool {
        let Some(default) = self.before.defaults.get(&used.name) else { return false };
        let is_same = match &used.value {
            Literal::Exactly(scalar) => default.scalar.as_ref() == Some(scalar),
            Literal::Null => default.digest.is_none(),
            Literal::List(items) => items.is_empty() && default.digest.is_none(),
            value => matches!(value, Literal::Map(_)) && default.digest.is_none(),
        };
        is_same && (default.digest.is_none() || self.added_defaults.contains(default))
    }

    /// The same for a list, a template or a possible secret, of which only a fingerprint is kept.
    fn may_repeat_default(&self, used: &Use) -> bool {
        let default = self.before.defaults.get(&used.name).filter(|it| self.added_defaults.contains(it));
        default
            .and_then(|it| it.digest.as_ref())
            .zip(used.fingerprint.as_ref())
            .is_some_and(|(whole, start)| whole.starts_with(start))
    }

    /// Whether the chart now takes it, or a map that holds it, for another sort of value.
    fn mismatch(&self, used: &Use) -> Option<Finding> {
        let own = match used.value {
            Literal::Null | Literal::Unknown => None,
            Literal::Map(_) => Some(ValueSort::Map),
            Literal::List(_) => Some(ValueSort::List),
            _ => Some(ValueSort::Scalar),
        };
        upwards(&used.name).filter(|_| effect(self.before, &used.name) != Effect::None).find_map(|name| {
            let given = if name == used.name { own } else { Some(ValueSort::Map) };
            let (was, is) = (sort_of(self.before, name), sort_of(self.after, name)?);
            let is_new = was != Some(is)
                && given != Some(is)
                && (given.is_some() || was.is_some() && used.value != Literal::Null);
            // A template fails on a key of anything but a map.
            let fails = is == ValueSort::Map
                && given.is_some()
                && has_below(&self.after.reads, name)
                && !self.after.reads.contains_key(name);
            let given = given.map_or("an expression".to_owned(), |sort| format!("a {sort}"));
            is_new
                .then(|| Finding::new(fails, format!("sets value `{name}` to {given}, and it is now a {is}")))
        })
    }

    fn unmet(&self, demand: &Demand, given: &Given, gap: Option<&str>) -> Option<Finding> {
        let is_off = |guard: &String| {
            let by_default = self.after.defaults.get(guard).is_none_or(|it| it.digest.is_none());
            match given.by_path.get(guard.as_str()).map(Vec::as_slice) {
                Some(all) => {
                    all.iter().all(|it| it.name == *guard && is_false(&it.value))
                        && (by_default || all.iter().any(|it| it.text.is_none()))
                }
                None => by_default && !given.may_hold(guard),
            }
        };
        if gap.is_none() && demand.guards.iter().any(is_off) {
            return None;
        }
        let Need::Value(name) = &demand.need else {
            return Some(Finding::doubt(
                "the chart has a new `fail`, whose condition it may meet".to_owned(),
            ));
        };
        let is_set = |it: &&&Use| {
            it.name != *name
                || it.value != Literal::Null && it.value != Literal::Exactly(Scalar::Text(String::new()))
        };
        let set = Vec::from_iter(given.by_path.get(name.as_str()).into_iter().flatten().filter(is_set));
        let doubt = |cause: &str| Finding::doubt(format!("value `{name}` is now required, and {cause}"));
        let finding = match gap {
            _ if set.iter().any(|it| it.text.is_none()) => return None,
            _ if !set.is_empty() => doubt("only some of its environments may set it"),
            Some(gap) => doubt(gap),
            None if given.may_hold(name) => doubt("an expression decides whether it is set"),
            None if demand.is_conditional => {
                Finding::doubt(format!("omits value `{name}`, which is now required under some condition"))
            }
            None => Finding::fault(format!("omits value `{name}`, which is now required")),
        };
        Some(finding.about(Part::Input, name))
    }
}

fn is_false(value: &Literal) -> bool {
    matches!(value, Literal::Null | Literal::Exactly(Scalar::Bool(false)))
        || *value == Literal::Exactly(Scalar::Text(String::new()))
}

/// The values of one call.
struct Given<'a> {
    /// Each is under its own path, and under each that holds it.
    by_path: BTreeMap<&'a str, Vec<&'a Use>>,
}

impl<'a> Given<'a> {
    fn of(call: &'a Call) -> Self {
        let mut by_path: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for used in call.uses.iter().filter(|used| used.part == Part::Input) {
            upwards(&used.name).for_each(|name| by_path.entry(name).or_default().push(used));
        }
        Self { by_path }
    }

    /// Those that set `name` itself, or put something else in the place of a map that holds it.
    fn covering(&self, name: &str) -> impl Iterator<Item = &&'a Use> {
        upwards(name).flat_map(|outer| {
            self.by_path.get(outer).into_iter().flatten().filter(move |it| it.name == outer)
        })
    }

    fn may_hold(&self, name: &str) -> bool {
        self.covering(name).any(|it| it.value == Literal::Unknown)
    }

    fn overrides(&self, name: &str) -> bool {
        let replaces = |it: &Use| {
            !matches!(it.value, Literal::Map(_)) && (it.name == name || it.value != Literal::Unknown)
        };
        self.covering(name).any(|it| it.text.is_none() && replaces(it))
    }
}

impl Rules for ChartChange<'_> {
    fn judges_members(&self) -> bool {
        true
    }

    fn changes(&self) -> Vec<InterfaceChange> {
        let defaults = self
            .new_defaults
            .iter()
            .map(|name| InterfaceChange::harmless(format!("value `{name}` has a new default")));
        let demands = BTreeSet::from_iter(self.new_demands.iter().map(|it| match &it.need {
            Need::Value(name) if it.is_conditional => {
                (false, format!("value `{name}` is now required under some condition"))
            }
            Need::Value(name) => (true, format!("value `{name}` is now required")),
            Need::Refusal(_) => (false, "it has a new `fail`".to_owned()),
        }));
        let demands = demands
            .into_iter()
            .map(|(breaking, text)| InterfaceChange { breaking, ..InterfaceChange::harmless(text) });
        let templates = self
            .before
            .templates
            .difference(&self.after.templates)
            .filter(|name| !self.removed.contains_key(name.as_str()));
        let templates =
            templates.map(|name| InterfaceChange::harmless(format!("template `{name}` is removed")));
        self.of_values.iter().cloned().chain(demands).chain(defaults).chain(templates).collect()
    }

    fn unjudged(&self) -> Vec<String> {
        Vec::new()
    }

    fn findings(&self, call: &Call) -> Vec<Finding> {
        let (Self { before, after, .. }, given, gap) = (self, Given::of(call), call.gap(Part::Input));
        let is_gone = |name: &String| before.templates.contains(name) && !after.templates.contains(name);
        let is_dropped = |name: &String| {
            before.defaults.contains_key(name) && before.defaults.get(name) != after.defaults.get(name)
        };
        let mut found = Vec::new();
        for used @ Use { part, name, .. } in &call.uses {
            let finding = match part {
                Part::Input => {
                    let all =
                        [values_schema::finding(before, after, used), self.loss(used), self.mismatch(used)];
                    all.into_iter().flatten().min_by_key(|it| !it.is_certain)
                }
                Part::Template => is_gone(name)
                    .then(|| Finding::fault(format!("includes template `{name}`, which is removed"))),
                _ => (is_dropped(name) && !given.overrides(name))
                    .then(|| Finding::doubt(format!("reads value `{name}`, whose default changes or goes"))),
            };
            found.extend(
                finding.map(|it| {
                    it.about(if *part == Part::Output { Part::Input } else { *part }, name).at(used)
                }),
            );
        }
        found.extend(self.new_demands.iter().filter_map(|demand| self.unmet(demand, &given, gap)));

        let left = Vec::from_iter(self.new_defaults.iter().filter(|name| !given.overrides(name)));
        found.extend(left.first().map(|name| {
            Finding::doubt(format!(
                "leaves value `{name}` at its default, which changes{}",
                and_more(left.len() - 1)
            ))
            .about(Part::Input, name)
        }));
        let of_value = self
            .removed
            .keys()
            .find(|name| !before.templates.contains(**name))
            .map(|name| format!("value `{name}` is removed"));
        let unseen = [
            (Part::Input, of_value.or_else(|| Some(self.of_values.first()?.text.clone()))),
            (
                Part::Template,
                before
                    .templates
                    .iter()
                    .find(|name| is_gone(name))
                    .map(|name| format!("template `{name}` is removed")),
            ),
            (
                Part::Output,
                before
                    .defaults
                    .keys()
                    .find(|name| is_dropped(name))
                    .map(|name| format!("the default of `{name}` changes or goes")),
            ),
        ];
        found.extend(unseen.into_iter().filter_map(|(part, change)| {
            Some(Finding::doubt(format!("{}, and {}", change?, call.gap(part)?)))
        }));
        found
    }
}
