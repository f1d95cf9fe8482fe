//! What a scan found.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use usedby_app::{FileProblem, Usage};
use usedby_model::text::{count, thousands};
use usedby_model::{Kind, RepoName, Severity};

use super::page::{Cell, Page, Table};
use super::phrases;

/// `usedby status` has the rest.
const MAX_WARNINGS: usize = 20;

#[derive(Default, Serialize)]
pub struct ScanSummary {
    /// Those that were read, the unchanged and the empty among them.
    pub repositories: usize,
    pub unchanged: usize,
    pub empty: Vec<RepoName>,
    /// Those that are no longer where they were found.
    pub removed: Vec<RepoName>,
    pub failures: Vec<Failure>,
    pub references: BTreeMap<Kind, usize>,
    pub diagnostics: Vec<FileProblem>,
    /// Across the whole store.
    pub most_used: Vec<Usage>,
    pub seconds: f64,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Failure {
    pub name: String,
    pub error: String,
}

pub fn scan_problems(summary: &ScanSummary) {
    for name in &summary.empty {
        super::warn(&format!("{name} has no commits yet; only committed files are read"));
    }
    for name in &summary.removed {
        super::warn(&format!("{name} is gone, so it was taken out of the index"));
    }
    let mut problems = Vec::from_iter(&summary.diagnostics);
    problems.sort_by_key(|problem| problem.diagnostic.severity != Severity::Error);
    for problem in problems.iter().take(MAX_WARNINGS) {
        super::warn(&format!("{}: {}", problem.repo, phrases::diagnostic(&problem.diagnostic)));
    }
    if problems.len() > MAX_WARNINGS {
        super::warn(&format!("{} more; `usedby status` lists them all", problems.len() - MAX_WARNINGS));
    }
    summary.failures.iter().for_each(failure);
}

pub fn failure(Failure { name, error }: &Failure) {
    super::error(&if error.contains(name) { error.clone() } else { format!("{name}: {error}") });
}

pub fn scan_summary(page: &mut Page, summary: &ScanSummary) {
    let unchanged =
        if summary.unchanged > 0 { format!(" ({} unchanged)", summary.unchanged) } else { String::new() };
    let (repositories, references) =
        (count(summary.repositories, "repository"), count(summary.references.values().sum(), "reference"));
    page.line(Cell::bold(format!(
        "Scanned {repositories}{unchanged} in {:.1} s: {references}",
        summary.seconds
    )));
    references_by_kind(page, &summary.references);

    let errors = summary.diagnostics.iter().filter(|problem| problem.diagnostic.severity == Severity::Error);
    let broken: BTreeSet<_> = errors.map(|problem| (&problem.repo, &problem.diagnostic.file)).collect();
    page.blank();
    if !broken.is_empty() {
        page.line(Cell::notable(format!(
            "{} could not be read whole; see `usedby status`.",
            count(broken.len(), "file")
        )));
    }
    if !summary.failures.is_empty() {
        let failed = count(summary.failures.len(), "source");
        page.line(Cell::notable(format!(
            "{failed} could not be read. Anything known from earlier scans is kept."
        )));
    }

    let Some(top) = summary.most_used.first() else { return };
    let mut table = Table::default();
    table.blank();
    table.row(
        0,
        [Cell::bold("Most used"), Cell::dim("kind"), Cell::dim("repositories"), Cell::dim("references")],
    );
    for usage in &summary.most_used {
        let name = Cell::plain(usage.artifact.name_in(usage.repo.as_str()));
        table.row(
            1,
            [
                name,
                Cell::dim(usage.artifact.kind.noun()),
                Cell::plain(thousands(usage.consumers)),
                Cell::plain(thousands(usage.references)),
            ],
        );
    }
    page.table(&table);
    page.blank();
    page.line(Cell::dim(format!("Next: usedby consumers {}", top.repo.path())));
}

pub(super) fn references_by_kind(page: &mut Page, references: &BTreeMap<Kind, usize>) {
    let mut table = Table::default();
    for (kind, number) in references {
        table.row(1, [Cell::plain(kind.as_str()), Cell::plain(thousands(*number))]);
    }
    page.table(&table);
}
