//! A repository's references by file.

use usedby_app::{Dependencies, DependenciesQuery, Row};
use usedby_model::text::count;
use usedby_model::{ArtifactKey, Pin, ResolvedBy};

use super::Text;
use crate::output::page::{Cell, Page, Table};
use crate::output::phrases::{self, age, short_commit};

impl Text for DependenciesQuery {
    fn draw(&self, page: &mut Page, answer: &Dependencies) {
        let repo = &answer.repository;
        page.line(Cell::bold(repo.name.as_str()));
        let commit = repo
            .last_commit_sha
            .as_deref()
            .map(|commit| format!(" at {}", short_commit(commit)))
            .unwrap_or_default();
        match repo.last_scanned_at {
            Some(time) => page.line(Cell::dim(format!("scanned {}{commit}", age(time)))),
            None => page.line(Cell::notable("Never scanned, so what it uses is not known.")),
        }
        if let Some(error) = &repo.error {
            page.line(Cell::notable(format!("Its last scan failed: {error}")));
        }

        let rows = &answer.dependencies;
        let is_own = |row: &&Row| row.target_repo.as_ref() == Some(&row.repo);
        let (own, linked) =
            (rows.iter().filter(is_own).count(), rows.iter().filter(|row| row.target_repo.is_some()).count());
        let (total, others, external) = (count(rows.len(), "reference"), linked - own, rows.len() - linked);
        page.blank();
        page.line(Cell::bold(format!(
            "{total}: {others} to other indexed repositories, {own} to itself, {external} external"
        )));

        let mut table = Table::default();
        for rows in rows.chunk_by(|a, b| a.file == b.file) {
            table.heading(&rows[0].file, phrases::owners(&rows[0].owners));
            for row in rows {
                let name = provider(row);
                let name = if row.target_repo.is_some() && !is_own(&row) {
                    Cell::plain(name)
                } else {
                    Cell::dim(name)
                };
                table.row(
                    1,
                    [
                        Cell::dim(row.line.to_string()),
                        name,
                        Cell::plain(row.version_text()),
                        phrases::pin(row, None),
                    ],
                );
            }
        }
        page.table(&table);
        phrases::copies(page, &answer.copies);
        page.blank();
        for diagnostic in &answer.diagnostics {
            page.line(Cell::notable(phrases::diagnostic(diagnostic)));
        }
        phrases::freshness(page, &answer.freshness);
    }
}

fn provider(row: &Row) -> String {
    let name = match (&row.target_repo, &row.target_path, &row.replaced_by) {
        (.., Some(replacement)) => {
            format!("{} → {}", row.raw, replacement.split(' ').next().unwrap_or_default())
        }
        (Some(repo), Some(path), _) if row.pin != Pin::Local => {
            ArtifactKey::name_of(phrases::repo_name(repo, Some(&row.repo)), path)
        }
        _ => row.raw.clone(),
    };
    match (&row.reason, row.resolved_by) {
        (Some(reason), _) => format!("{name} ({reason})"),
        (_, ResolvedBy::Ambiguous) => format!("{name} (ambiguous; add an alias)"),
        _ => name,
    }
}
