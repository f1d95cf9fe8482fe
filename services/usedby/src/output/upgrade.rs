//! What each consumer must change to get to a version.

use std::collections::BTreeMap;

use usedby_check::{Readiness, Upgrade};
use usedby_model::text::{count, short_commit};

use super::check::{UNKNOWN, section};
use super::page::{Cell, Page, Table};
use super::phrases;

pub fn upgrade(page: &mut Page, answer: &Upgrade) {
    phrases::subject(page, &answer.target);
    let (mut table, to) = (Table::default(), short_commit(&answer.to));
    let hidden = |readiness| answer.hidden.get(&readiness).copied().unwrap_or(0);
    if let Some(provider) = &answer.target.repo {
        let heading = ("Must change", &*format!("these lines break at {to}"));
        section(
            &mut table,
            heading,
            &Vec::from_iter(&answer.breaks),
            hidden(Readiness::MustChange),
            provider,
        );
        section(&mut table, UNKNOWN, &Vec::from_iter(&answer.unknown), hidden(Readiness::Unknown), provider);
    }
    let ready = answer.references.iter().filter(|step| step.readiness == Readiness::Ready);
    let behaviour_changed = ready.clone().any(|step| step.behaviour_changed);
    let (ready, mut others) = (Vec::from_iter(ready.map(|step| &step.row)), Table::default());
    if !ready.is_empty() {
        let behaviour = if behaviour_changed { "; behaviour changed and was not judged" } else { "" };
        others.heading("Ready", format!("only the version has to change{behaviour}"));
    }
    for rows in ready.chunk_by(|a, b| (&a.repo, &a.owners) == (&b.repo, &b.owners)) {
        let name = phrases::repo_name(&rows[0].repo, answer.target.repo.as_ref());
        others.span(1, [Cell::bold(name), Cell::dim(phrases::owners(&rows[0].owners))]);
        for row in rows {
            others.row(2, [Cell::plain(phrases::position(row)), Cell::plain(row.version_text())]);
        }
    }
    page.table(&table);
    page.table(&others);

    // The references come with the most work first.
    let worst =
        BTreeMap::from_iter(answer.references.iter().rev().map(|step| (&step.row.repo, step.readiness)));
    let [change, unknown, ready, there] =
        [Readiness::MustChange, Readiness::Unknown, Readiness::Ready, Readiness::There]
            .map(|readiness| worst.values().filter(|it| **it == readiness).count() + hidden(readiness));
    let all = change + unknown + ready + there;
    page.blank();
    page.line(Cell::bold(match all {
        0 => "No other repository uses it".to_owned(),
        _ => format!("To get to {to}, {change} of {} must change", count(all, "consuming repository")),
    }));
    if change < all {
        page.line(Cell::plain(format!(
            "The others: {unknown} unknown, {ready} ready, {there} there or past it"
        )));
    }
    phrases::freshness(page, &answer.freshness);
}
