//! Who knows which files.

use std::collections::BTreeMap;

use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::Timestamp;

use super::{Event, History, THIN};
use crate::{FileId, Listed, rounded};

/// For one file or folder, which needs fewer than a whole repository.
const FEW_COMMITS: usize = 5;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Authorship {
    pub contributors: Listed<Contributor>,
    /// The fewest people who did more than half of the work; 0 when no commit counts.
    pub bus_factor: usize,
    /// There are too few commits to rely on.
    pub is_thin: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Contributor {
    pub name: String,
    pub email: String,
    /// Of the commits, with recent ones weighing more.
    pub share: f64,
    pub commits: usize,
    pub last_commit_at: Timestamp,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Reviewer {
    pub name: String,
    pub email: String,
    /// Their share of the work on a file, on average over the files.
    pub share: f64,
    /// How many of the files they have changed.
    pub files: usize,
}

impl History<'_> {
    /// Each person's share and events, the largest first. Sweeps count only where there is nothing else.
    fn shares(&self, files: impl IntoIterator<Item = FileId>) -> Vec<(usize, f64, Vec<&Event<'_>>)> {
        let all = Vec::from_iter(self.touching(files));
        let has_counted = all.iter().any(|event| event.counts());
        let mut by_person: BTreeMap<usize, Vec<&Event>> = BTreeMap::new();
        for event in all.into_iter().filter(|event| event.counts() || !has_counted) {
            event.person.into_iter().for_each(|person| by_person.entry(person).or_default().push(event));
        }
        let weight = |events: &[&Event]| events.iter().map(|event| event.weight()).sum::<f64>();
        let total = by_person.values().map(|events| weight(events)).sum::<f64>().max(f64::MIN_POSITIVE);
        by_person
            .into_iter()
            .map(|(person, its)| (person, weight(&its) / total, its))
            .sorted_by(|a, b| b.1.total_cmp(&a.1))
            .collect()
    }

    pub fn authorship(&self, files: std::ops::Range<FileId>, limit: usize) -> Authorship {
        let enough = if files.len() == self.by_file.len() { THIN } else { FEW_COMMITS };
        let shares = self.shares(files);
        let sums = shares.iter().scan(0.0, |sum, (_, share, _)| Some(std::mem::replace(sum, *sum + share)));
        let contributor = |(person, share, events): &(usize, f64, Vec<&Event>)| Contributor {
            name: self.people[*person].name.clone(),
            email: self.people[*person].email.clone(),
            share: rounded(*share),
            commits: events.len(),
            last_commit_at: events[0].commit.time,
        };
        Authorship {
            bus_factor: sums.take_while(|before| *before <= 0.5).count(),
            is_thin: shares.iter().map(|(.., events)| events.len()).sum::<usize>() < enough,
            contributors: Listed::first(limit, &shares).map(contributor),
        }
    }

    /// Those who are still active and know the files best. `author` is a name or an address to leave out.
    pub fn reviewers(&self, files: &[FileId], author: Option<&str>) -> Vec<Reviewer> {
        let mut sums: BTreeMap<usize, (f64, usize)> = BTreeMap::new();
        for (person, share, _) in files.iter().flat_map(|file| self.shares([*file])) {
            let (sum, known) = sums.entry(person).or_default();
            (*sum, *known) = (*sum + share, *known + 1);
        }
        let is_author = |text: &str| author.is_some_and(|author| author.eq_ignore_ascii_case(text));
        let is_eligible = |person: usize| {
            let own = || self.events.iter().filter(move |event| event.person == Some(person));
            // Whoever has not committed for a year has probably left.
            own().any(|event| event.is_recent)
                && !own().any(|event| is_author(&event.commit.email) || is_author(&event.commit.author))
                && !is_author(&self.people[person].email)
        };
        let mut sums = Vec::from_iter(sums.into_iter().filter(|(person, _)| is_eligible(*person)));
        sums.sort_by(|(_, a), (_, b)| b.0.total_cmp(&a.0));
        let reviewer = |(person, (sum, known)): (usize, (f64, usize))| Reviewer {
            name: self.people[person].name.clone(),
            email: self.people[person].email.clone(),
            share: rounded(sum / files.len() as f64),
            files: known,
        };
        sums.into_iter().map(reviewer).collect()
    }
}
