//! An artifact's events, oldest first.

use usedby_app::{Happening, History, HistoryQuery};
use usedby_model::EventKind;
use usedby_model::text::{count, versions};

use super::Text;
use crate::output::page::{Cell, Page, Table};
use crate::output::phrases::{self, day};

impl Text for HistoryQuery {
    fn draw(&self, page: &mut Page, answer: &History) {
        phrases::subject(page, &answer.target);
        page.blank();
        if !answer.earlier_consumers.is_empty() {
            let earlier = count(answer.earlier_consumers.len(), "repository");
            page.line(Cell::dim(format!("Of today's consumers, {earlier} came before this record begins.")));
        }
        if answer.events.is_empty() {
            page.line(Cell::bold(match answer.freshness.hidden {
                0 => "Nothing has changed since it was first scanned",
                _ => "Nothing that you can see has changed since it was first scanned",
            }));
        }
        let mut table = Table::default();
        for events in answer.events.chunk_by(|a, b| day(a.at) == day(b.at)) {
            table.heading(day(events[0].at), "UTC");
            for event in events {
                let who = event
                    .consumer
                    .as_ref()
                    .map_or("", |repo| phrases::repo_name(repo, answer.target.repo.as_ref()));
                let commit = event.commit.iter().map(|commit| &commit[..commit.len().min(7)]);
                let origin = Vec::from_iter(commit.chain(event.author.as_deref())).join(" ");
                let time = Cell::dim(&event.at.to_string()[11..16]);
                table.row(
                    1,
                    [
                        time,
                        Cell::plain(who),
                        Cell::plain(deed(event, &answer.target.name)),
                        Cell::dim(origin),
                    ],
                );
            }
        }
        page.table(&table);
        phrases::freshness(page, &answer.freshness);
    }
}

fn deed(event: &Happening, target: &str) -> String {
    let (before, after) = (versions(&event.before), versions(&event.after));
    let part = event.artifact.strip_prefix(target).filter(|part| !part.is_empty());
    let part = part.map(|part| format!(" {part}")).unwrap_or_default();
    match event.event {
        EventKind::NewConsumer => format!("adopted{part} at {after}"),
        EventKind::ConsumerGone => format!("left{part} from {before}"),
        EventKind::VersionChange | EventKind::DeprecatedVersion => format!("moved{part} {before} → {after}"),
        EventKind::NewRelease => format!("released {after}"),
    }
}
