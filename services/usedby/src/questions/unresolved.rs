//! Loose references, each with the alias that would link it.

use std::collections::BTreeMap;

use usedby_app::{Row, Unresolved, UnresolvedQuery};
use usedby_model::text::count;

use super::Text;
use crate::output::page::{Cell, Page, Table};
use crate::output::phrases::{self, position, tally};

const REFERENCES_SHOWN: usize = 3;

impl Text for UnresolvedQuery {
    fn draw(&self, page: &mut Page, answer: &Unresolved) {
        page.line(Cell::bold(match answer.unresolved.len() {
            0 => "Everything that looks internal is linked".to_owned(),
            names => format!("Looks internal and is not linked: {}", count(names, "name")),
        }));
        let mut table = Table::default();
        let mut missing: BTreeMap<&String, Vec<&Row>> = BTreeMap::new();
        for loose in &answer.unresolved {
            if let Some(repository) = &loose.missing_repository {
                missing.entry(repository).or_default().extend(&loose.references);
                continue;
            }
            table.heading(&loose.name, format!("{}, {}", loose.kind.noun(), tally(&loose.references)));
            table.span(1, [Cell::notable(&loose.reason)]);
            for row in loose.references.iter().take(REFERENCES_SHOWN) {
                table.span(1, [Cell::dim(row.repo.as_str()), Cell::dim(position(row))]);
            }
            if loose.candidates.len() > 1 {
                table.span(1, [Cell::dim("could be"), Cell::plain(loose.candidates.join(", "))]);
            }
            table.verbatim(1, &loose.alias);
        }
        if !missing.is_empty() {
            table.heading("Not indexed", count(missing.len(), "repository"));
        }
        for (repository, rows) in missing {
            table.row(1, [Cell::plain(repository), Cell::dim(tally(rows))]);
        }
        page.table(&table);
        if !answer.unresolved.is_empty() {
            page.blank();
            page.line(Cell::plain(
                "Scan the missing repositories, or put the quoted lines under `aliases:` in the settings.",
            ));
        }
        phrases::freshness(page, &answer.freshness);
    }
}
