//! Wording that several answers share.

use std::collections::BTreeSet;

use usedby_app::{Freshness, Row, Subject, Unread, WorkflowCopy};
use usedby_model::text::count;
pub use usedby_model::text::{age, short_commit};
use usedby_model::{Diagnostic, Pin, RepoName, Timestamp};

use super::page::{Cell, Page, Table};

/// `510 references in 47 repositories`.
pub fn tally<'a>(rows: impl IntoIterator<Item = &'a Row>) -> String {
    let repos: Vec<_> = rows.into_iter().map(|row| &row.repo).collect();
    format!(
        "{} in {}",
        count(repos.len(), "reference"),
        count(BTreeSet::from_iter(repos).len(), "repository")
    )
}

/// `2026-03-01`, in UTC.
pub fn day(time: Timestamp) -> String {
    time.to_string().split('T').next().unwrap_or_default().to_owned()
}

pub fn position(row: &Row) -> String {
    format!("{}:{}", row.file, row.line)
}

/// `@acme/{net,platform} @ada`: teams of one organisation share its name.
pub fn owners(owners: &[String]) -> String {
    let organisation = |owner: &str| owner.rsplit_once('/').map(|(organisation, _)| organisation.to_owned());
    let groups = owners.chunk_by(|a, b| organisation(a).is_some() && organisation(a) == organisation(b));
    let join = |group: &[String]| match (group, organisation(&group[0])) {
        ([_, _, ..], Some(organisation)) => {
            let teams: Vec<&str> = group.iter().map(|team| &team[organisation.len() + 1..]).collect();
            format!("{organisation}/{{{}}}", teams.join(","))
        }
        _ => group[0].clone(),
    };
    groups.map(join).collect::<Vec<_>>().join(" ")
}

/// Without its host, where that is the host of what was asked about.
pub fn repo_name<'a>(repo: &'a RepoName, beside: Option<&RepoName>) -> &'a str {
    let is_implied = !repo.is_local() && beside.is_some_and(|other| other.host() == repo.host());
    if is_implied { repo.path() } else { repo.as_str() }
}

/// The pin, then `detail`, then whatever else is special about the row. Those that move stand out.
pub fn pin(row: &Row, detail: Option<&str>) -> Cell {
    let mut text = detail.map_or_else(|| row.pin.to_string(), |detail| format!("{} {detail}", row.pin));
    text.extend(row.marks().into_iter().flat_map(|mark| [", ", mark]));
    if row.pin.moves() && row.pin != Pin::Local { Cell::notable(text) } else { Cell::plain(text) }
}

pub fn diagnostic(diagnostic: &Diagnostic) -> String {
    let line = diagnostic.line.map(|line| format!(":{line}")).unwrap_or_default();
    format!("{}{line}: {}", diagnostic.file, diagnostic.message)
}

pub fn subject(page: &mut Page, subject: &Subject) {
    page.line(Cell::bold(&subject.name));
    let mut notes = Vec::new();
    match (&subject.repo, subject.scanned_at) {
        (None, _) => notes.push("external: no indexed repository provides it".to_owned()),
        (Some(_), None) => {
            notes.push("never scanned itself, so its tags and packages are not known".to_owned())
        }
        _ => {}
    }
    notes.extend(subject.latest_release.as_ref().map(|tag| format!("latest release {tag}")));
    notes.extend((!subject.owners.is_empty()).then(|| format!("owned by {}", owners(&subject.owners))));
    if !notes.is_empty() {
        page.line(Cell::dim(notes.join(" · ")));
    }
}

pub fn copies(page: &mut Page, copies: &[WorkflowCopy]) {
    let mut table = Table::default();
    for copies in copies.chunk_by(|a, b| a.template == b.template) {
        let starter = format!("Copied from {}//{}", copies[0].template_repo, copies[0].template);
        table.heading(starter, "a change to it does not reach these");
        for copy in copies {
            let repo = repo_name(&copy.repo, Some(&copy.template_repo));
            table.row(
                1,
                [
                    Cell::plain(repo),
                    Cell::plain(&copy.file),
                    Cell::dim(format!("{}% alike", copy.similarity)),
                ],
            );
        }
    }
    page.table(&table);
}

/// Ends a headline that says "nobody". [`caveats`] tells what was not read.
pub fn as_far_as_read(incomplete: Option<&String>) -> &'static str {
    if incomplete.is_some() { " in what was read, but not everything was" } else { "" }
}

pub fn freshness(page: &mut Page, freshness: &Freshness) {
    page.blank();
    page.line(Cell::dim(usedby_app::coverage(freshness)));
    if let Some(gaps) = usedby_app::gaps(freshness) {
        page.line(Cell::notable(format!("{gaps} See `usedby status`.")));
    }
}

/// The first few, with why each is not known.
pub fn unread_versions(page: &mut Page, unread: &Unread) {
    const SHOWN: usize = 5;
    let mut table = Table::default();
    for it in unread.versions.iter().take(SHOWN) {
        table.span(
            1,
            [
                Cell::plain(format!("{}@{}", it.artifact.name_in(it.repo.as_str()), it.version)),
                Cell::dim(&it.reason),
            ],
        );
    }
    page.table(&table);
}

/// Ends an answer about consumers with all that may be missing from it.
pub fn caveats(page: &mut Page, freshness: &Freshness, dockerfiles: &[String], unread: Option<&Unread>) {
    self::freshness(page, freshness);
    for sentence in
        usedby_app::unlinked_images(dockerfiles).into_iter().chain(unread.and_then(Unread::sentence))
    {
        page.line(Cell::notable(sentence));
    }
    unread.into_iter().for_each(|unread| unread_versions(page, unread));
}
