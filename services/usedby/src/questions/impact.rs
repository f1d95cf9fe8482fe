//! The repositories that a change reaches, by distance, each with its path.

use usedby_app::{Impact, ImpactQuery, Impacted, Row, and_hidden};
use usedby_model::text::count;
use usedby_model::{ArtifactKey, Pin};

use super::Text;
use crate::output::page::{Cell, Page, Table};
use crate::output::phrases::{self, position};

impl Text for ImpactQuery {
    fn draw(&self, page: &mut Page, answer: &Impact) {
        phrases::subject(page, &answer.target);
        page.blank();
        let all = &answer.impacted;
        let (direct, unpinned) = (
            all.iter().filter(|one| one.depth == 1).count(),
            all.iter().filter(|one| one.unpinned_path.is_some()).count(),
        );
        let hidden = and_hidden(answer.hidden_impacted, "repository")
            .map(|rest| format!(", {rest}"))
            .unwrap_or_default();
        if all.is_empty() && answer.hidden_impacted > 0 {
            page.line(Cell::bold(format!("A change reaches no repository that you can see{hidden}")));
        } else if all.is_empty() && !answer.unlinked_dockerfiles.is_empty() {
            page.line(Cell::bold("Whom a change reaches is not known: its Dockerfile is linked to no image"));
        } else if let Some(version) = &self.version {
            let (reached, caveat) =
                (count(all.len(), "repository"), answer.incomplete.as_ref().filter(|_| all.is_empty()));
            page.line(Cell::bold(format!(
                "{version} reaches {reached}, {direct} directly{hidden}{}",
                phrases::as_far_as_read(caveat)
            )));
        } else if all.is_empty() {
            let caveat = phrases::as_far_as_read(answer.incomplete.as_ref());
            page.line(Cell::bold(format!("A change reaches no other repository{caveat}")));
        } else {
            page.line(Cell::bold(format!(
                "A change can reach {}, {direct} directly{hidden}",
                count(all.len(), "repository")
            )));
            page.line(match unpinned {
                0 if answer.hidden_impacted > 0 => {
                    Cell::plain("Those that you can see are pinned somewhere on the way.")
                }
                0 => {
                    Cell::plain("All are pinned somewhere on the way, so it takes an upgrade to reach them.")
                }
                _ => Cell::notable(format!(
                    "{unpinned} of them, marked unpinned, would get it without a commit of their own."
                )),
            });
        }

        let mut table = Table::default();
        for level in all.chunk_by(|a, b| a.depth == b.depth) {
            table.heading(format!("Depth {}", level[0].depth), count(level.len(), "repository"));
            level.iter().for_each(|impacted| repository(&mut table, impacted, answer));
        }
        page.table(&table);
        if answer.truncated {
            page.blank();
            page.line(Cell::notable("The chains go on; raise --max-depth to follow them."));
        }
        phrases::caveats(page, &answer.freshness, &answer.unlinked_dockerfiles, answer.unread.as_ref());
    }
}

/// The path reads from the repository back to the target, as each `uses` the next.
fn repository(table: &mut Table, impacted: &Impacted, answer: &Impact) {
    let mark = Cell::notable(if impacted.unpinned_path.is_some() { "unpinned" } else { "" });
    let references =
        if impacted.references > 1 { count(impacted.references, "reference") } else { String::new() };
    table.span(
        1,
        [
            Cell::bold(phrases::repo_name(&impacted.repo, answer.target.repo.as_ref())),
            mark,
            Cell::notable(if impacted.undetermined { "undetermined" } else { "" }),
            Cell::dim(references),
            Cell::dim(phrases::owners(&impacted.owners)),
        ],
    );
    for row in impacted.unpinned_path.as_ref().unwrap_or(&impacted.path).iter().rev() {
        let version = row.version_text();
        let pin = phrases::pin(row, Some(version.as_str()).filter(|version| !version.is_empty()));
        let place = match row.repo == impacted.repo {
            true => position(row),
            false => format!("{} {}", usedby_model::path::file_name(row.repo.as_str()), position(row)),
        };
        table
            .span(2, [Cell::plain(place), Cell::plain(format!("uses {}", used(row, impacted, answer))), pin]);
    }
    if let Some(rest) = and_hidden(impacted.hidden_on_path, "repository") {
        table.span(2, [Cell::dim(format!("{rest}, on the way"))]);
    }
}

fn used(row: &Row, impacted: &Impacted, answer: &Impact) -> String {
    match (&row.target_repo, &row.target_path) {
        (Some(repo), Some(path)) if row.pin != Pin::Local => ArtifactKey::name_of(repo.path(), path),
        (None, _) if impacted.hidden_on_path == 0 => answer.target.name.clone(),
        _ => row.raw.clone(),
    }
}
