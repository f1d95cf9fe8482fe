//! The service's unfinished scans.

use usedby_app::{JobState, Jobs};
use usedby_model::Timestamp;

use super::page::{Cell, Page, Table};
use super::phrases::age;

pub fn jobs(page: &mut Page, answer: &Jobs) {
    if answer.jobs.is_empty() {
        return page.line(Cell::plain("No scan is waiting."));
    }
    let mut table = Table::default();
    table.row(0, ["Repository", "State", "Lane", "Wanted"].map(Cell::bold));
    for job in &answer.jobs {
        let retry = job.retry_at.map(|time| format!(" in {} s", time.since(Timestamp::now()).as_secs() + 1));
        let state = format!("{}{}", job.state, retry.unwrap_or_default());
        let wanted = job.wanted_at.map(age).unwrap_or_default();
        table.row(0, [job.repo.as_str(), &state, job.lane.as_str(), &wanted].map(Cell::plain));
        if let Some(error) = &job.error {
            table.span(1, [Cell::notable(error)]);
        }
    }
    page.table(&table);
    if answer.jobs.iter().any(|job| job.state == JobState::Parked) {
        page.blank();
        page.line(Cell::dim("Once the cause is mended: usedby jobs retry --all"));
    }
}
