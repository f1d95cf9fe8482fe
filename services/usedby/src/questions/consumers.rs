//! Consumers by artifact, then by version, then by repository.

use std::collections::BTreeMap;

use usedby_app::{Consumers, ConsumersQuery, OnVersion, Row, and_hidden, by_version};
use usedby_model::text::count;
use usedby_model::{ArtifactKey, Kind, RepoName};

use super::Text;
use crate::output::page::{Cell, Page, Table};
use crate::output::phrases::{self, position, short_commit, tally};

/// A longer list starts with its versions alone.
const ROWS_ON_A_SCREEN: usize = 20;

impl Text for ConsumersQuery {
    fn draw(&self, page: &mut Page, answer: &Consumers) {
        phrases::subject(page, &answer.target);
        let on = self.version.as_ref().map(|range| format!(" on {range}")).unwrap_or_default();
        page.blank();
        page.line(Cell::bold(
            match (answer.consumers.is_empty(), and_hidden(answer.hidden_consumers, "consumer")) {
                (true, None) if !answer.unlinked_dockerfiles.is_empty() => {
                    format!("No known consumers{on}, but its Dockerfile is linked to no image")
                }
                (true, None) => {
                    format!("No consumers{on}{}", phrases::as_far_as_read(answer.incomplete.as_ref()))
                }
                (true, Some(hidden)) => format!("No consumers{on} that you can see, {hidden}"),
                (false, None) => tally(&answer.consumers) + &on,
                (false, Some(hidden)) => format!("{}{on}, {hidden}", tally(&answer.consumers)),
            },
        ));

        if answer.locked_repositories > 0 {
            let (more, verb) = (
                count(answer.locked_repositories, "more repository"),
                if answer.locked_repositories == 1 { "holds" } else { "hold" },
            );
            page.line(Cell::notable(format!("{more} {verb} it only in a lockfile; see `usedby exposure`.")));
        }
        if let Some(release) = &self.accepts {
            page.table(&by_acceptance(answer, release));
            return phrases::caveats(
                page,
                &answer.freshness,
                &answer.unlinked_dockerfiles,
                answer.unread.as_ref(),
            );
        }
        let by_artifact =
            group(&answer.consumers, |row| (row.depth, row.kind, artifact(row, &answer.target.name)));
        let has_headings =
            by_artifact.len() > 1 || by_artifact.keys().any(|(.., name)| *name != answer.target.name);
        let (mut overview, mut table) = (Table::default(), Table::default());
        let home = answer.target.repo.as_ref();
        for ((depth, kind, name), rows) in &by_artifact {
            if has_headings {
                table.blank();
                artifact_heading(&mut table, *depth, *kind, name, answer);
                artifact_heading(&mut overview, *depth, *kind, name, answer);
            }
            let latest =
                answer.target.latest_release.as_deref().filter(|_| depth.is_none_or(|depth| depth == 1));
            let versions =
                by_version(rows.iter().copied(), latest).into_iter().filter(|it| !it.rows.is_empty());
            for OnVersion { name: version, is_latest, rows } in versions {
                let title = if is_latest { format!("{version} (latest)") } else { version.clone() };
                overview.row(1, [Cell::plain(&title), Cell::plain(tally(rows.iter().copied()))]);
                table.heading(title, tally(rows.iter().copied()));
                references(&mut table, &rows, home, |row| {
                    row.effective_version().filter(|text| !is_same(text, &version)).map(short_commit)
                });
            }
        }
        if answer.consumers.len() > ROWS_ON_A_SCREEN {
            page.table(&overview);
        }
        if !answer.undetermined.is_empty() {
            let range = self.version.as_deref().unwrap_or_default();
            table.heading(format!("May be on {range}"), tally(&answer.undetermined) + " that no tag places");
            references(&mut table, &Vec::from_iter(&answer.undetermined), home, |row| {
                row.effective_version().map(short_commit)
            });
        }
        if !answer.replaced.is_empty() {
            table.heading("Replaced", tally(&answer.replaced) + "; these are not consumers");
            for row in &answer.replaced {
                let by = format!("→ {}", row.replaced_by.as_deref().unwrap_or_default());
                table.span(1, [Cell::plain(row.repo.as_str()), Cell::plain(position(row)), Cell::plain(by)]);
            }
        }
        page.table(&table);
        phrases::copies(page, &answer.copies);
        phrases::caveats(page, &answer.freshness, &answer.unlinked_dockerfiles, answer.unread.as_ref());
    }
}

fn by_acceptance(answer: &Consumers, release: &str) -> Table {
    let mut table = Table::default();
    for (accepts, verb) in [(Some(true), "Would take"), (Some(false), "Would not take"), (None, "May take")] {
        let rows = Vec::from_iter(answer.consumers.iter().filter(|row| row.accepts == accepts));
        if !rows.is_empty() {
            table.heading(format!("{verb} {release}"), tally(rows.iter().copied()));
            references(&mut table, &rows, answer.target.repo.as_ref(), |row| {
                row.effective_version().map(short_commit)
            });
        }
    }
    table
}

fn group<'a, K: Ord>(
    rows: impl IntoIterator<Item = &'a Row>,
    key: impl Fn(&Row) -> K,
) -> BTreeMap<K, Vec<&'a Row>> {
    let mut groups: BTreeMap<K, Vec<&Row>> = BTreeMap::new();
    for row in rows {
        groups.entry(key(row)).or_default().push(row);
    }
    groups
}

fn artifact(row: &Row, external: &str) -> String {
    match (&row.target_repo, &row.target_path) {
        (Some(repo), Some(path)) => ArtifactKey::name_of(repo.as_str(), path),
        _ if row.kind.profile().ignores_case => row.raw.to_lowercase(),
        // Its provider is hidden.
        _ if row.depth > Some(1) => row.raw.clone(),
        _ => external.to_owned(),
    }
}

fn artifact_heading(table: &mut Table, depth: Option<u32>, kind: Kind, name: &str, answer: &Consumers) {
    let own = answer
        .target
        .repo
        .as_ref()
        .and_then(|repo| name.strip_prefix(repo.as_str()))
        .filter(|rest| rest.starts_with("//"));
    let distance =
        depth.filter(|depth| *depth > 1).map(|depth| format!(", depth {depth}")).unwrap_or_default();
    table.span(
        0,
        [Cell::bold(format!("── {}", own.unwrap_or(name))), Cell::dim(format!("{}{distance}", kind.noun()))],
    );
}

fn is_same(written: &str, group: &str) -> bool {
    group.ends_with(written)
        || group == short_commit(written)
        || written.strip_suffix(group).is_some_and(|front| front.ends_with("tags/"))
}

/// Owners stand beside the repository when all its rows share them.
fn references<'a>(
    table: &mut Table,
    rows: &[&'a Row],
    home: Option<&RepoName>,
    detail: impl Fn(&'a Row) -> Option<&'a str>,
) {
    for rows in rows.chunk_by(|a, b| a.repo == b.repo) {
        let is_shared = rows.iter().all(|row| row.owners == rows[0].owners);
        let owners = |row: &Row, is_shown: bool| {
            Cell::dim(if is_shown { phrases::owners(&row.owners) } else { String::new() })
        };
        table.span(1, [Cell::plain(phrases::repo_name(&rows[0].repo, home)), owners(rows[0], is_shared)]);
        for row in rows {
            table.row(
                2,
                [Cell::plain(position(row)), phrases::pin(row, detail(row)), owners(row, !is_shared)],
            );
        }
    }
}
