//! What a change alters, and whom it breaks.

use usedby_app::{and_hidden, coverage};
use usedby_check::{ArtifactChange, CallSite, Check, When};
use usedby_git::Base;
use usedby_model::RepoName;
use usedby_model::text::short_commit;

use super::page::{Cell, Page, Table};
use super::phrases;

pub(super) const UNKNOWN: (&str, &str) = ("Unknown", "look at these yourself");

pub fn check(page: &mut Page, answer: &Check, base: &Base) {
    page.line(Cell::bold(answer.repo.as_str()));
    page.line(Cell::dim(format!("the work tree against {} at {}", base.name, short_commit(&base.commit))));
    let mut table = Table::default();
    for change in &answer.changes {
        let name = format!(
            "{} {}",
            change.key.kind.noun(),
            if change.key.path.is_empty() { "at the root" } else { &change.key.path }
        );
        table.heading(format!("Changes the {name}"), change.users());
        for difference in &change.differences {
            let (text, is_notable) = (difference.sentence(), difference.breaking || !difference.judged);
            table.span(1, [if is_notable { Cell::notable(text) } else { Cell::plain(text) }]);
        }
        if change.behaviour_changed {
            table.span(1, [Cell::plain(ArtifactChange::BEHAVIOUR)]);
        }
    }
    for when in When::ALL {
        let sites =
            Vec::from_iter(answer.breaks.iter().filter(|it| it.when == *when).map(|found| &found.site));
        section(
            &mut table,
            when.heading(),
            &sites,
            answer.hidden.breaks.get(when).copied().unwrap_or(0),
            &answer.repo,
        );
    }
    section(&mut table, UNKNOWN, &Vec::from_iter(&answer.unknown), answer.hidden.unknown, &answer.repo);
    page.table(&table);
    page.blank();
    page.line(Cell::bold(answer.headline()));
    page.line(Cell::plain(
        answer.suggestion().map_or("Nothing has changed.".into(), |it| format!("Suggested release: {it}")),
    ));
    if let Some(counted) = answer.counted() {
        page.line(Cell::dim(counted));
    }
    page.line(Cell::dim(coverage(&answer.freshness)));
}

/// `sites` is sorted by repository.
pub(super) fn section(
    table: &mut Table,
    (heading, note): (&str, &str),
    sites: &[&CallSite],
    hidden: usize,
    provider: &RepoName,
) {
    if sites.is_empty() && hidden == 0 {
        return;
    }
    table.heading(heading, note);
    for sites in sites.chunk_by(|a, b| (&a.repo, &a.owners, &a.version) == (&b.repo, &b.owners, &b.version)) {
        let CallSite { repo, owners, version, archived, .. } = sites[0];
        table.span(
            1,
            [
                Cell::bold(phrases::repo_name(repo, Some(provider))),
                Cell::plain(version.as_deref().map(short_commit).unwrap_or_default()),
                Cell::dim(phrases::owners(owners)),
                Cell::dim(if *archived { "archived" } else { "" }),
            ],
        );
        for site in sites {
            table.row(2, [Cell::plain(format!("{}:{}", site.file, site.line)), Cell::plain(&site.reason)]);
        }
    }
    if let Some(rest) = and_hidden(hidden, "consumer") {
        table.span(1, [Cell::notable(rest)]);
    }
}
