//! Which callers share no version, found without comparing each with every other.
//!
//! A constraint is a stretch of versions, less a few holes from `!=`. Two share none when one ends before the other
//! starts, or when the later start lies in the other's hole. So only the earliest ends, the latest starts and the
//! holes need a look.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::ops::Bound;
use std::sync::Arc;

use usedby_model::RepoId;
use usedby_model::constraint::{Constraint, lowest_release};
use usedby_model::version::Version;

use super::Caller;

pub struct Extent {
    /// The lowest version that it allows.
    floor: Option<Version>,
    /// As written, which tells a prerelease from its release.
    start: Option<Version>,
    /// Whether it has no end, the end, and whether that is included: in the order in which they end.
    end: (bool, Option<Version>, bool),
    holes: Vec<Version>,
}

impl Extent {
    pub fn of(constraint: &Constraint) -> Self {
        let span = constraint.span();
        let version = |bound: Bound<&Version>| match bound {
            Bound::Included(version) | Bound::Excluded(version) => Some(version.clone()),
            Bound::Unbounded => None,
        };
        let (start, end) = span.bounding_range().unwrap_or((Bound::Unbounded, Bound::Unbounded));
        Self {
            floor: span.as_singleton().cloned().or_else(|| lowest_release(span)),
            start: version(start),
            end: (end == Bound::Unbounded, version(end), matches!(end, Bound::Included(_))),
            holes: span.iter().skip(1).filter_map(|(from, _)| version(from.as_ref())).collect(),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Rivals {
    All,
    OtherRepositories,
}

pub fn agree(callers: &[&Caller]) -> bool {
    // By halves, since each step costs as much as there are holes so far.
    fn shared(callers: &[&Caller]) -> Constraint {
        match callers.split_at(callers.len() / 2) {
            ([], only) => only[0].request.constraint.clone(),
            (left, right) => shared(left).and(&shared(right)),
        }
    }
    callers.is_empty() || shared(callers).is_satisfiable()
}

/// Those that end first and start last. With `OtherRepositories`, there is such a one outside any one repository.
fn extremes<'a>(callers: &[&'a Caller], rivals: Rivals) -> Vec<&'a Caller> {
    let mut found = Vec::new();
    // Only an exact one lets prereleases in, so neither sort stands for the other.
    for is_exact in [true, false] {
        let outside = |repo: Option<RepoId>| {
            let fits =
                move |it: &&Caller| it.request.constraint.is_exact() == is_exact && Some(it.folder.0) != repo;
            callers.iter().copied().filter(fits)
        };
        let first_end = |repo| outside(repo).min_by_key(|it| &it.request.extent.end);
        let last_start = |repo| {
            outside(repo).min_by_key(|it| Reverse((&it.request.extent.floor, &it.request.extent.start)))
        };
        for extreme in [&first_end as &dyn Fn(Option<RepoId>) -> Option<&'a Caller>, &last_start] {
            let most = extreme(None);
            let next = most
                .filter(|_| rivals == Rivals::OtherRepositories)
                .and_then(|it| extreme(Some(it.folder.0)));
            found.extend(most.into_iter().chain(next));
        }
    }
    found
}

/// A few that together allow just what all of `callers` allow.
pub fn strictest<'a>(callers: &[&'a Caller]) -> Vec<&'a Caller> {
    let (mut found, mut seen) = (extremes(callers, Rivals::All), HashSet::new());
    // Where nothing is left, no hole can take more away.
    if callers.iter().any(|it| !it.request.extent.holes.is_empty()) && agree(&found) {
        found.extend(callers.iter().filter(|it| !it.request.extent.holes.is_empty()));
    }
    found.retain(|it| seen.insert(Arc::as_ptr(&it.request)));
    found
}

/// Those that share no version with some rival.
pub fn at_odds<'a>(callers: &[&'a Caller], rivals: Rivals) -> Vec<&'a Caller> {
    // Of those that are spelled alike, two repositories stand for all.
    let mut alike: BTreeMap<_, Vec<&Caller>> = BTreeMap::new();
    for caller in callers {
        keep_two_repositories(alike.entry(&caller.site.place.version).or_default(), caller);
    }
    let distinct = Vec::from_iter(alike.values().flatten().copied());
    let most_holes = distinct.iter().map(|it| it.request.extent.holes.len()).max().unwrap_or(0);
    let (extremes, mut by_floor, mut by_hole) =
        (extremes(&distinct, rivals), Index::new(most_holes), Index::new(most_holes));
    for caller in distinct {
        let Extent { floor, holes, .. } = &caller.request.extent;
        floor.iter().for_each(|floor| by_floor.add(floor, caller));
        holes.iter().for_each(|hole| by_hole.add(hole, caller));
    }
    let opponents = BTreeMap::from_iter(alike.iter().map(|(written, own)| {
        let (Extent { floor, holes, .. }, mut found) = (&own[0].request.extent, Vec::new());
        let in_holes = holes.iter().flat_map(|hole| by_floor.near(hole, own[0]));
        let near_holes = in_holes.chain(floor.iter().flat_map(|floor| by_hole.near(floor, own[0])));
        for other in extremes.iter().chain(near_holes).filter(|other| !agree(&[own[0], other])) {
            keep_two_repositories(&mut found, other);
            if found.len() == 2 || rivals == Rivals::All {
                break;
            }
        }
        (*written, found)
    }));
    let has_rival = |caller: &&Caller| {
        let is_rival = |other: &&Caller| rivals == Rivals::All || other.folder.0 != caller.folder.0;
        opponents[&caller.site.place.version].iter().any(is_rival)
    };
    callers.iter().copied().filter(has_rival).collect()
}

/// Callers by a version. Two that meet there share no later one only if one of them ends before their holes run out.
struct Index<'a> {
    most_holes: u64,
    all: BTreeMap<&'a Version, Vec<&'a Caller>>,
    short: BTreeMap<&'a Version, Vec<&'a Caller>>,
}

impl<'a> Index<'a> {
    fn new(most_holes: usize) -> Self {
        Self { most_holes: most_holes as u64, all: BTreeMap::new(), short: BTreeMap::new() }
    }

    fn ends_soon(&self, at: &Version, caller: &Caller) -> bool {
        let last = (at.major, at.minor, at.patch.saturating_add(2 * self.most_holes + 1));
        caller.request.extent.end.1.as_ref().is_some_and(|end| (end.major, end.minor, end.patch) <= last)
    }

    fn add(&mut self, at: &'a Version, caller: &'a Caller) {
        self.all.entry(at).or_default().push(caller);
        if self.ends_soon(at, caller) {
            self.short.entry(at).or_default().push(caller);
        }
    }

    /// Those at `at` that `caller` could be at odds with.
    fn near(&self, at: &Version, caller: &Caller) -> &[&'a Caller] {
        let among = if self.ends_soon(at, caller) { &self.all } else { &self.short };
        among.get(at).map_or(&[], Vec::as_slice)
    }
}

fn keep_two_repositories<'a>(kept: &mut Vec<&'a Caller>, caller: &'a Caller) {
    if kept.len() < 2 && kept.iter().all(|other| other.folder.0 != caller.folder.0) {
        kept.push(caller);
    }
}

#[cfg(test)]
mod tests {
    use usedby_model::constraint::Dialect;
    use usedby_model::{Kind, RepoName};

    use super::*;
    use crate::Place;
    use crate::conflicts::{Request, Site};

    fn any_caller(rng: &mut fastrand::Rng, line: u32) -> Option<Caller> {
        let terms = Vec::from_iter((0..rng.usize(1..4)).map(|_| {
            let operator = rng.choice(["=", "!=", "!=", ">", ">=", ">=", "<", "<=", "<=", "~>"]).unwrap();
            format!(
                "{operator} 1.{}.{}{}",
                rng.u8(..2),
                rng.u8(..3),
                if rng.u8(..9) == 0 { "-rc1" } else { "" }
            )
        }));
        let (written, kind) = (terms.join(", "), Kind::TerraformProvider);
        let constraint =
            Constraint::parse(&written, Dialect::Provider).ok().filter(Constraint::is_satisfiable)?;
        let extent = Extent::of(&constraint);
        let request =
            Request { wanted: (kind, String::new()), extent, constraint, subject: String::new() }.into();
        let (repo, file, version) = (RepoName::local("any"), String::new(), Some(written));
        let place = Place { repo, file, line, commit: None, version, owners: Vec::new() };
        let site = Site { place, kind, name: String::new(), label: None };
        Some(Caller { folder: (RepoId(rng.i64(0..3)), String::new()), request, site, is_excluded: false })
    }

    #[test]
    fn the_shortcuts_find_what_comparing_every_pair_does() {
        let mut rng = fastrand::Rng::with_seed(7);
        let spelled = |callers: &[&Caller]| {
            Vec::from_iter(callers.iter().map(|it| (it.folder.0, it.site.place.version.clone())))
        };
        for _ in 0..5000 {
            let callers = Vec::from_iter((0..rng.u32(2..12)).filter_map(|line| any_caller(&mut rng, line)));
            let callers = Vec::from_iter(&callers);
            assert_eq!(agree(&strictest(&callers)), agree(&callers), "{:?}", spelled(&callers));
            for rivals in [Rivals::All, Rivals::OtherRepositories] {
                let is_opposed = |one: &&Caller| {
                    let mut others =
                        callers.iter().filter(|it| rivals == Rivals::All || it.folder.0 != one.folder.0);
                    others.any(|other| !agree(&[one, other]))
                };
                let expected = Vec::from_iter(callers.iter().copied().filter(is_opposed));
                assert_eq!(
                    spelled(&at_odds(&callers, rivals)),
                    spelled(&expected),
                    "{:?}",
                    spelled(&callers)
                );
            }
        }
    }
}
