//! A repository's, or the org's, structure.

use usedby_app::code::{CodeOverview, CodeOverviewQuery};
use usedby_model::text::{count, thousands};

use super::{Cell, Page, authors, entries, freshness, hotspots, joined, section};
use crate::output::phrases;
use crate::questions::Text;

impl Text for CodeOverviewQuery {
    fn draw(&self, page: &mut Page, answer: &CodeOverview) {
        let structure = &answer.structure;
        if let Some((profile, of)) = answer.profile.as_ref().zip(answer.freshness.as_ref()) {
            page.line(Cell::bold(of.repo.as_str()));
            let languages =
                profile.languages.iter().map(|it| format!("{} of {}", count(it.lines, "line"), it.language));
            let files =
                format!("{}, {} of them tests", count(profile.files, "file"), thousands(profile.test_files));
            page.line(Cell::plain(Vec::from_iter([files].into_iter().chain(languages)).join("; ")));
            if profile.languages.is_empty() {
                page.line(Cell::notable("None is in Python, TypeScript, JavaScript, Go, Rust or Java."));
            }
            section(page, "Entry points", &profile.entry_points, |path| [Cell::plain(path)]);
        } else if structure.ranked.total == 0 {
            page.line(Cell::plain("No repository that you can see uses another."));
        }
        section(page, "What matters most", &structure.ranked, |it| {
            [Cell::plain(&it.name), Cell::dim(&it.reason)]
        });
        entries(page, "Communities", &structure.communities, |table, it| {
            table.span(1, [Cell::plain(&it.name), Cell::dim(count(it.members.total, answer.level.as_str()))]);
            let inside =
                |name: String| name.strip_prefix(&format!("{}/", it.name)).map(str::to_owned).unwrap_or(name);
            table.span(2, [Cell::dim(joined(&it.members.clone().map(inside)))]);
        });
        entries(page, "Cycles", &structure.cycles, |table, it| {
            table.span(1, [Cell::plain(joined(&it.members))]);
            for cut in &it.cut.items {
                let from =
                    if cut.at.contains(':') { cut.at.clone() } else { format!("{} ({})", cut.from, cut.at) };
                table.span(2, [Cell::notable("cut"), Cell::plain(format!("{from} → {}", cut.to))]);
            }
            if it.cut.left_out() > 0 {
                table.span(2, [Cell::dim(format!("and {}", count(it.cut.left_out(), "more cut")))]);
            }
        });
        if let Some(profile) = &answer.profile {
            hotspots(page, &profile.hotspots);
            authors(page, &profile.authorship);
            section(page, "Decision records", &profile.decisions, |path| [Cell::plain(path)]);
        }
        answer.freshness.iter().for_each(|of| freshness(page, of));
        if let Some(of) = &answer.graph_freshness {
            page.blank();
            phrases::freshness(page, of);
        }
    }
}
