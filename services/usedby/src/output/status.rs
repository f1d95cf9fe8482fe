//! What is indexed, and everything that needs attention.

use usedby_app::{RepositoryState, Status, UnsentAlert};
use usedby_model::Severity;
use usedby_model::text::count;

use super::page::{Cell, Page, Table};
use super::phrases::{self, age};

/// During an import, thousands wait, and none needs attention.
const MAX_LISTED: usize = 10;

pub fn status(page: &mut Page, status: &Status) {
    if status.repositories.is_empty() && status.sources.is_empty() {
        return page
            .line(Cell::plain("Nothing has been scanned yet. Run `usedby scan PATH`, or `usedby serve`."));
    }
    let (repositories, references) = (
        count(status.repositories.len(), "repository"),
        count(status.references.values().sum(), "reference"),
    );
    page.line(Cell::bold(format!("{repositories}, {references}")));
    super::scan::references_by_kind(page, &status.references);

    let mut table = Table::default();
    let (followed, mut retired): (Vec<_>, Vec<_>) = status.sources.iter().partition(|source| source.followed);
    retired.retain(|source| status.repositories.iter().any(|repo| source.holds(&repo.name)));
    heading(&mut table, "No longer followed", retired.len());
    for source in retired {
        let remedy = format!("put it back, or run `usedby forget {}` to drop its repositories", source.name);
        entry(&mut table, &source.name, "not in the settings", Some(&remedy));
    }
    heading(&mut table, "Followed", followed.len());
    for source in followed {
        let listed = source
            .listed_at
            .map_or_else(|| "not listed yet".to_owned(), |time| format!("listed {}", age(time)));
        entry(&mut table, &source.name, &listed, source.last_error.as_deref());
    }

    let (failing, waiting): (Vec<&RepositoryState>, Vec<_>) =
        status.repositories.iter().filter(|repo| repo.stale).partition(|repo| repo.error.is_some());
    heading(&mut table, "Failing", failing.len());
    for repo in failing {
        let parked = if repo.parked { "parked, " } else { "" };
        entry(&mut table, repo.name.as_str(), &format!("{parked}{}", last_scan(repo)), repo.error.as_deref());
    }
    heading(&mut table, "Waiting for a scan", waiting.len());
    for repo in waiting.iter().take(MAX_LISTED) {
        entry(&mut table, repo.name.as_str(), &last_scan(repo), None);
    }
    point_to_the_rest(&mut table, waiting.len());

    for (severity, title) in
        [(Severity::Error, "Could not be read whole"), (Severity::Warning, "Worth a look")]
    {
        let problems = Vec::from_iter(
            status.diagnostics.iter().filter(|problem| problem.diagnostic.severity == severity),
        );
        heading(&mut table, title, problems.len());
        for problems in problems.chunk_by(|a, b| a.repo == b.repo) {
            table.span(1, [Cell::plain(problems[0].repo.as_str())]);
            problems
                .iter()
                .for_each(|problem| table.span(2, [Cell::plain(phrases::diagnostic(&problem.diagnostic))]));
        }
    }

    undelivered(&mut table, &status.unsent_alerts);
    heading(&mut table, "Alerts would reach nobody", status.unrouted.len());
    for unrouted in status.unrouted.iter().take(MAX_LISTED) {
        let why = match &unrouted.owners[..] {
            [] => "no owner".to_owned(),
            owners => format!("no route for {}", phrases::owners(owners)),
        };
        let state = format!(
            "{}, used by {}, {why}",
            unrouted.artifact.kind.noun(),
            count(unrouted.consumers, "repository")
        );
        entry(&mut table, &unrouted.artifact.name_in(unrouted.repo.as_str()), &state, None);
    }
    point_to_the_rest(&mut table, status.unrouted.len());
    page.table(&table);
    page.blank();
    if let (Some(latest), Some(oldest)) = (status.freshness.latest_scan_at, status.freshness.oldest_scan_at) {
        page.line(Cell::dim(format!("Latest scan {}, oldest {}.", age(latest), age(oldest))));
    }
}

pub fn unsent_alerts(page: &mut Page, alerts: &[UnsentAlert]) {
    let mut table = Table::default();
    undelivered(&mut table, alerts);
    page.table(&table);
    page.blank();
    page.line(Cell::dim(if alerts.is_empty() {
        "Every alert was delivered."
    } else {
        "`usedby notify replay ID` sends one again."
    }));
}

fn undelivered(table: &mut Table, alerts: &[UnsentAlert]) {
    heading(table, "Alerts not delivered", alerts.len());
    for alert in alerts {
        let attempts = count(alert.attempts as usize, "attempt");
        let state = format!("{} after {attempts}, from {}", alert.state, age(alert.created_at));
        entry(table, &format!("{}  {}", alert.id.0, alert.destination), &state, alert.error.as_deref());
    }
}

fn point_to_the_rest(table: &mut Table, entries: usize) {
    if entries > MAX_LISTED {
        table.span(1, [Cell::dim("`--format json` lists them all")]);
    }
}

fn heading(table: &mut Table, title: &str, entries: usize) {
    if entries > 0 {
        table.heading(format!("{title} ({entries})"), "");
    }
}

fn entry(table: &mut Table, name: &str, state: &str, error: Option<&str>) {
    table.span(1, [Cell::plain(name), Cell::dim(state)]);
    if let Some(error) = error {
        table.span(2, [Cell::notable(error)]);
    }
}

fn last_scan(repo: &RepositoryState) -> String {
    repo.last_scanned_at
        .map_or_else(|| "never scanned".to_owned(), |time| format!("last scanned {}", age(time)))
}
