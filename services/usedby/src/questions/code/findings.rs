//! Paths, dead code and reasons.

use usedby_app::code::{CodeDead, CodeDeadQuery, CodePath, CodePathQuery, CodeWhy, CodeWhyQuery};
use usedby_model::text::{count, thousands};

use super::{Cell, Page, Table, day, entries, freshness};
use crate::questions::Text;

impl Text for CodePathQuery {
    fn draw(&self, page: &mut Page, answer: &CodePath) {
        let (from, to, steps) =
            (&answer.from, &answer.to, count(answer.steps.len().saturating_sub(1), "step"));
        let is_incomplete = !answer.unread.is_empty()
            || answer.hidden_on_path > 0
            || answer.freshness.iter().any(|of| !of.unread_languages.is_empty());
        page.line(Cell::bold(match (answer.steps.len(), answer.is_reversed) {
            (0, _) if is_incomplete => {
                format!("No way between {from} and {to} was found, but some code was not read.")
            }
            (0, _) => format!("Neither {from} nor {to} depends on the other."),
            (1, _) => format!("{from} and {to} overlap."),
            (_, false) => format!("{from} depends on {to}, in {steps}."),
            (_, true) if is_incomplete => {
                format!("{to} depends on {from}, in {steps}. No way back was found.")
            }
            (_, true) => format!("{from} does not depend on {to}, but the reverse holds, in {steps}."),
        }));
        let (mut table, crosses) =
            (Table::default(), answer.steps.iter().any(|step| step.repo != answer.steps[0].repo));
        for step in &answer.steps {
            let name = match &step.name {
                Some(name) if crosses => format!("{}//{name}", step.repo),
                name => name.clone().unwrap_or_else(|| step.repo.to_string()),
            };
            let line = step.line.map(|line| format!(", line {line}")).unwrap_or_default();
            table.row(1, [Cell::plain(name), Cell::dim(step.by.clone().unwrap_or_default() + &line)]);
        }
        page.table(&table);
        for repo in &answer.unread {
            page.line(Cell::notable(format!("{repo} lies in between, and its code has not been read.")));
        }
        if answer.hidden_on_path > 0 {
            let hidden = count(answer.hidden_on_path, "repository");
            page.line(Cell::notable(format!("A way may lead through {hidden} that you cannot see.")));
        }
        answer.freshness.iter().for_each(|of| freshness(page, of));
    }
}

impl Text for CodeDeadQuery {
    fn draw(&self, page: &mut Page, answer: &CodeDead) {
        let totals = answer
            .totals
            .iter()
            .rev()
            .map(|(confidence, total)| format!("{} {confidence}", thousands(*total)));
        let judged = count(answer.judged_files, "source file");
        page.line(Cell::bold(match answer.totals.values().sum() {
            0 if answer.judged_files == 0 => "No code was judged.".to_owned(),
            0 => format!("Nothing looks unused in the {judged} judged."),
            all => {
                format!("{}, by confidence: {}.", count(all, "finding"), Vec::from_iter(totals).join(", "))
            }
        }));
        if let Some(files) = answer.freshness.unread_files() {
            page.line(Cell::notable(format!(
                "Not judged, since usedby does not read the language: {files}."
            )));
        }
        entries(page, "Findings", &answer.findings, |table, it| {
            let place = it.line.map_or_else(|| it.file.clone(), |line| format!("{}:{line}", it.file));
            let size =
                if it.lines > 0 { format!(", {}", count(it.lines as usize, "line")) } else { String::new() };
            let (name, what) =
                (it.name.as_deref().unwrap_or_default(), it.kind.as_str().replace('-', " ") + &size);
            table.span(
                1,
                [
                    Cell::notable(it.confidence.as_str()),
                    Cell::plain(place),
                    Cell::bold(name),
                    Cell::dim(what),
                ],
            );
            table.span(2, [Cell::dim(it.evidence.join("; "))]);
        });
        freshness(page, &answer.freshness);
    }
}

impl Text for CodeWhyQuery {
    fn draw(&self, page: &mut Page, answer: &CodeWhy) {
        let reasons = &answer.reasons;
        page.line(Cell::bold(match answer.target.as_str() {
            words if answer.is_search => format!("What mentions \"{words}\""),
            "." => answer.freshness.repo.to_string(),
            name => name.to_owned(),
        }));
        if reasons.decisions.total + reasons.comments.total + reasons.commits.total == 0 {
            page.line(Cell::plain("No decision record, marked comment or commit was found."));
        }
        entries(page, "Decision records", &reasons.decisions, |table, it| {
            let facts = Vec::from_iter(
                [Some(it.file.clone()), it.status.clone(), it.date.map(day)].into_iter().flatten(),
            );
            table.span(1, [Cell::plain(&it.title), Cell::dim(facts.join(", "))]);
            table.span(2, [Cell::dim(&it.summary)]);
        });
        entries(page, "Comments", &reasons.comments, |table, it| {
            table.span(1, [Cell::plain(format!("{}:{}", it.file, it.line)), Cell::dim(&it.text)]);
        });
        entries(page, "Commits", &reasons.commits, |table, it| {
            let author =
                if it.is_origin { format!("{}, who added the file", it.author) } else { it.author.clone() };
            table.span(
                1,
                [Cell::dim(&it.commit), Cell::dim(day(it.date)), Cell::plain(&it.subject), Cell::dim(author)],
            );
            it.body.iter().for_each(|body| table.span(2, [Cell::dim(body)]));
        });
        freshness(page, &answer.freshness);
    }
}
