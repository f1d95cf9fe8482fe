//! The answers of `usedby code`.

mod findings;
mod overview;
mod targets;

use anyhow::{Result, ensure};
use usedby_app::code::{CodeFreshness, Unmatched};
use usedby_code::Listed;
use usedby_code::history::{Authorship, Hotspot};
use usedby_model::text::{count, percent, short_commit, thousands};

use crate::output::page::{Cell, Page, Table};
use crate::output::phrases::day;

/// A heading and its entries. An empty list shows nothing.
fn entries<T>(page: &mut Page, title: &str, list: &Listed<T>, mut entry: impl FnMut(&mut Table, &T)) {
    if list.total == 0 {
        return;
    }
    let mut table = Table::default();
    table.heading(title, thousands(list.total));
    list.items.iter().for_each(|item| entry(&mut table, item));
    if list.left_out() > 0 {
        table.span(1, [Cell::dim(format!("and {} more", thousands(list.left_out())))]);
    }
    page.table(&table);
}

fn section<T, const N: usize>(page: &mut Page, title: &str, list: &Listed<T>, row: impl Fn(&T) -> [Cell; N]) {
    entries(page, title, list, |table, item| table.row(1, row(item)));
}

fn joined(names: &Listed<String>) -> String {
    match names.left_out() {
        0 => names.items.join(", "),
        more => format!("{} and {} more", names.items.join(", "), thousands(more)),
    }
}

fn hotspots(page: &mut Page, hotspots: &Listed<Hotspot>) {
    section(page, "Hotspots", hotspots, |it| {
        let commits = format!("{}, {} in the last year", count(it.commits, "commit"), it.recent_commits);
        [
            Cell::plain(&it.file),
            Cell::plain(commits),
            Cell::dim(count(it.branches as usize, "decision point")),
        ]
    });
}

fn authors(page: &mut Page, authorship: &Authorship) {
    let thin = if authorship.is_thin { ", from thin history" } else { "" };
    section(
        page,
        &format!("Authors (bus factor {}{thin})", authorship.bus_factor),
        &authorship.contributors,
        |it| {
            let work = format!("{}, last on {}", count(it.commits, "commit"), day(it.last_commit_at));
            [Cell::plain(&it.name), Cell::plain(percent(it.share)), Cell::dim(work)]
        },
    );
}

fn freshness(page: &mut Page, freshness: &CodeFreshness) {
    page.blank();
    let commit =
        freshness.commit.as_deref().map(|commit| format!(" at {}", short_commit(commit))).unwrap_or_default();
    page.line(Cell::dim(format!("{}{commit}, with {}.", freshness.repo, count(freshness.commits, "commit"))));
    freshness.caveats.iter().for_each(|caveat| page.line(Cell::notable(caveat)));
}

fn all_matched(unmatched: &[Unmatched]) -> Result<()> {
    let describe = |it: &Unmatched| match it.candidates.join(", ").as_str() {
        "" => format!("`{}` is no committed file, folder or symbol; check the spelling", it.asked),
        names => {
            format!("`{}` names no one file, folder or symbol; did you mean one of these? {names}", it.asked)
        }
    };
    ensure!(unmatched.is_empty(), Vec::from_iter(unmatched.iter().map(describe)).join("\n"));
    Ok(())
}
