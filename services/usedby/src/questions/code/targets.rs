//! What there is to know about some files, and about changing them.

use usedby_app::code::{
    CoChange, CodeContext, CodeContextQuery, CodeRisk, CodeRiskQuery, Crossing, TargetContext,
};
use usedby_code::reach::Reached;
use usedby_code::{EdgeKind, Listed};
use usedby_model::text::count;

use super::{Cell, Page, authors, day, freshness, hotspots, joined, percent, section};
use crate::questions::Text;

impl Text for CodeContextQuery {
    fn draw(&self, page: &mut Page, answer: &CodeContext) {
        for target in &answer.targets {
            page.blank();
            page.line(Cell::bold(&target.name));
            let churn = target.churn.as_ref().and_then(|churn| {
                let (commits, last) = (count(churn.commits, "commit"), day(churn.last_changed_at?));
                Some(format!("{commits}, {} in the last year, last on {last}", churn.recent_commits))
            });
            let from = target.line.map(|line| format!(" from line {line}")).unwrap_or_default();
            let size = count(target.lines as usize, "line") + &from;
            let facts = [target.role.map(|role| role.to_string()), (target.lines > 0).then_some(size), churn];
            page.line(Cell::dim(Vec::from_iter(facts.into_iter().flatten()).join("; ")));
            sections(page, target);
        }
        freshness(page, &answer.freshness);
    }

    fn outcome(answer: &CodeContext) -> anyhow::Result<()> {
        super::all_matched(&answer.unmatched)
    }
}

fn sections(page: &mut Page, target: &TargetContext) {
    if let Some(symbols) = &target.symbols {
        section(page, "Symbols", symbols, |it| {
            [
                Cell::plain(&it.name),
                Cell::dim(format!("{}, line {}", it.kind, it.line)),
                Cell::dim(count(it.uses, "use")),
            ]
        });
    }
    let kind = |kind: EdgeKind| Cell::dim(if kind == EdgeKind::Import { "" } else { kind.as_str() });
    if let Some((imports, users)) = target.imports.as_ref().zip(target.imported_by.as_ref()) {
        section(page, "Imports", imports, |it| [Cell::plain(&it.file), kind(it.kind)]);
        section(page, "Imported by", users, |it| {
            [Cell::plain(format!("{}:{}", it.file, it.line)), kind(it.kind)]
        });
    }
    for (title, links) in [
        ("Called or used by, with confidence", &target.callers),
        ("Calls or uses, with confidence", &target.callees),
    ] {
        let Some(links) = links else { continue };
        section(page, title, links, |it| {
            [
                Cell::plain(&it.symbol),
                Cell::dim(format!("line {}", it.line)),
                Cell::dim(it.confidence.as_str()),
            ]
        });
    }
    target.consumers.iter().for_each(|list| consumers(page, list));
    if let Some(providers) = &target.providers {
        section(page, "Its lines that use other repositories", providers, |it| {
            [Cell::plain(format!("{}//{}", it.repo, it.uses)), Cell::dim(format!("{}:{}", it.file, it.line))]
        });
    }
    target.co_changes.iter().for_each(|list| co_changes(page, "Changes with", list, false));
    target.authorship.iter().for_each(|authorship| authors(page, authorship));
}

fn consumers(page: &mut Page, list: &Listed<Crossing>) {
    section(page, "Lines of other repositories that use it", list, |it| {
        [Cell::plain(format!("{}//{}:{}", it.repo, it.file, it.line)), Cell::dim(&it.uses)]
    });
}

fn co_changes(page: &mut Page, title: &str, list: &Listed<CoChange>, names_subject: bool) {
    section(page, title, list, |it| {
        let file = it.repo.as_ref().map_or_else(|| it.file.clone(), |repo| format!("{repo}//{}", it.file));
        let subject = if names_subject {
            format!(" to {}", usedby_model::path::file_name(&it.with))
        } else {
            String::new()
        };
        let commits = format!("{} of {}{subject}", it.together, count(it.of, "commit"));
        [Cell::plain(file), Cell::plain(percent(it.strength)), Cell::dim(commits)]
    });
}

impl Text for CodeRiskQuery {
    fn draw(&self, page: &mut Page, answer: &CodeRisk) {
        let reasons = if answer.reasons.is_empty() {
            String::new()
        } else {
            format!(": {}", answer.reasons.join("; "))
        };
        page.line(Cell::bold(format!("The risk is {}{reasons}.", answer.level)));
        if !answer.not_judged.is_empty() {
            page.line(Cell::notable(format!("Not judged: {}.", answer.not_judged.join("; "))));
        }
        if answer.changed.total > 0 {
            page.line(Cell::dim(format!("Changed: {}", joined(&answer.changed))));
        }
        let reached = |it: &Reached| {
            let way = match (it.distance, &it.via) {
                (0, _) => "changed".to_owned(),
                (_, Some(via)) => format!("through {}", usedby_model::path::file_name(via)),
                (_, None) => "directly".to_owned(),
            };
            [Cell::plain(&it.file), Cell::dim(way)]
        };
        section(page, "Files that depend on it", &answer.blast_radius, reached);
        consumers(page, &answer.consumers);
        co_changes(page, "Often changes too", &answer.missing_co_changes, true);
        section(page, "Tests to run", &answer.tests, reached);
        section(page, "Reviewers", &answer.reviewers, |it| {
            let share = format!("{} of the work, in {}", percent(it.share), count(it.files, "file"));
            [Cell::plain(&it.name), Cell::dim(&it.email), Cell::dim(share)]
        });
        hotspots(page, &answer.hotspots);
        freshness(page, &answer.freshness);
    }

    fn outcome(answer: &CodeRisk) -> anyhow::Result<()> {
        super::all_matched(&answer.unmatched)
    }
}
