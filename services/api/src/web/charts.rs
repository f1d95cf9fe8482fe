//! The numbers behind an artifact's charts.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use itertools::Itertools;
use usedby_app::Adoption;
use usedby_model::Timestamp;

use super::consumers::{NO_TEAM, Uptake, Use};

/// Some consumers. One with several references counts once, by the one that moves soonest.
pub struct Bar {
    pub name: String,
    pub consumers: usize,
    pub parts: Vec<Part>,
}

pub struct Part {
    pub uptake: Uptake,
    pub start: usize,
    pub consumers: usize,
}

impl Bar {
    pub fn of<'a>(name: &str, uses: impl IntoIterator<Item = &'a Use>) -> Self {
        let mut soonest = BTreeMap::new();
        for it in uses {
            let uptake = soonest.entry(&it.row.repo).or_insert(it.uptake);
            *uptake = it.uptake.min(*uptake);
        }
        let part = |&uptake| Part {
            uptake,
            start: soonest.values().filter(|it| **it < uptake).count(),
            consumers: soonest.values().filter(|it| **it == uptake).count(),
        };
        let parts = Uptake::ALL.iter().map(part).filter(|part| part.consumers > 0).collect();
        Self { name: name.to_owned(), consumers: soonest.len(), parts }
    }

    pub fn at_once(&self) -> usize {
        self.parts.iter().find(|part| part.uptake == Uptake::AtOnce).map_or(0, |part| part.consumers)
    }
}

/// Those who must hear soonest come first.
pub fn by_team(uses: &[Use]) -> Vec<Bar> {
    let mut teams: BTreeMap<&str, Vec<&Use>> = BTreeMap::new();
    for it in uses {
        it.teams().for_each(|team| teams.entry(team).or_default().push(it));
    }
    teams
        .into_iter()
        .map(|(team, uses)| Bar::of(team, uses))
        .sorted_by_key(|bar| (bar.name == NO_TEAM, Reverse((bar.at_once(), bar.consumers))))
        .collect()
}

/// A line of steps in a box of 100 by 100.
pub struct Trend {
    pub path: String,
    pub since: Timestamp,
    pub at_first: usize,
    pub most: usize,
    pub steps: Vec<Step>,
}

/// How long a number held.
pub struct Step {
    pub at: Timestamp,
    pub consumers: usize,
    pub from: f64,
    pub to: f64,
}

/// Leaves room for the number before the first change, and for the one after the last.
const MARGIN: f64 = 6.0;

impl Trend {
    pub fn of(Adoption { at_first, changes }: &Adoption, now: Timestamp) -> Option<Self> {
        let since = changes.first()?.0;
        let most = changes.iter().map(|(_, consumers)| *consumers).max()?.max(*at_first);
        let span = now.since(since).as_secs_f64().max(1.0);
        let x =
            |at: Timestamp| MARGIN + (100.0 - 2.0 * MARGIN) * (at.since(since).as_secs_f64() / span).min(1.0);
        let y = |consumers: usize| 100.0 - 100.0 * consumers as f64 / most as f64;
        let steps = changes.iter().map(|(at, consumers)| format!("H{:.2}V{:.2}", x(*at), y(*consumers)));
        let path = format!("M0 {:.2}{}H100", y(*at_first), String::from_iter(steps));
        let ends = changes.iter().skip(1).map(|(at, _)| x(*at)).chain([100.0]);
        let steps = changes.iter().zip(ends).map(|(&(at, consumers), to)| Step {
            at,
            consumers,
            from: x(at),
            to: to.max(x(at)),
        });
        Some(Self { path, since, at_first: *at_first, most, steps: steps.collect() })
    }
}

#[test]
fn a_trend_steps_at_each_change() {
    let changes = vec![(Timestamp(0), 4), (Timestamp(5000), 3)];
    let trend = Trend::of(&Adoption { at_first: 2, changes }, Timestamp(10_000)).unwrap();
    assert_eq!(trend.path, "M0 50.00H6.00V0.00H50.00V25.00H100");
    assert_eq!(Vec::from_iter(trend.steps.iter().map(|it| (it.from, it.to))), [(6.0, 50.0), (50.0, 100.0)]);
}
