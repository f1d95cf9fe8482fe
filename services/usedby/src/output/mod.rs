//! How answers look. Results go to standard output; warnings and errors go to standard error.

mod check;
mod checkups;
mod graph;
mod jobs;
mod keys;
pub mod lint;
pub mod page;
pub mod phrases;
mod scan;
mod status;
mod upgrade;

use std::io::Write;
use std::time::Duration;

use anyhow::Result;
use clap::{Args, ValueEnum};
use console::style;
use indicatif::ProgressBar;
use serde::Serialize;
use usedby_app::{Freshness, gaps};
use usedby_model::text::printable;

pub use check::check;
pub use checkups::checkups;
pub use graph::{GraphFormat, graph, inside};
pub use jobs::jobs;
pub use keys::keys;
use page::Page;
pub use scan::{Failure, ScanSummary, failure, scan_problems, scan_summary};
pub use status::{status, unsent_alerts};
pub use upgrade::upgrade;

#[derive(Args, Clone, Copy)]
pub struct Output {
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    #[value(alias = "text")]
    Table,
    Json,
}

/// Prints `answer` as JSON, or as `draw` lays it out.
pub fn show(output: Output, answer: &impl Serialize, draw: impl FnOnce(&mut Page)) -> Result<()> {
    match output.format {
        Format::Json => print_json(answer),
        Format::Table => {
            let mut page = Page::for_stdout();
            draw(&mut page);
            print(&page.finish())
        }
    }
}

pub fn print_json(answer: &impl Serialize) -> Result<()> {
    print(&(serde_json::to_string_pretty(answer)? + "\n"))
}

/// Unlike `print!`, it does not panic when the reader has gone.
pub fn print(text: &str) -> Result<()> {
    Ok(std::io::stdout().write_all(text.as_bytes())?)
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe)
}

pub fn warn(message: &str) {
    let _ = writeln!(
        std::io::stderr(),
        "{} {}",
        style("warning:").yellow().bold().for_stderr(),
        printable(message)
    );
}

/// For a gate, whose verdict may be wrong for what the graph lacks.
pub fn warn_of_gaps(freshness: &Freshness) {
    match gaps(freshness) {
        Some(gaps) if freshness.is_behind() => {
            warn(&format!("the graph is stale. {gaps} Scan again, or see `usedby status`."))
        }
        Some(gaps) => warn(&format!("{gaps} See `usedby status`.")),
        None => {}
    }
}

/// It clears itself when dropped.
pub fn spinner(message: &str) -> ProgressBar {
    let spinner = ProgressBar::new_spinner().with_message(printable(message).into_owned());
    spinner.enable_steady_tick(Duration::from_millis(100));
    spinner
}

pub fn error(message: &str) {
    let lines: Vec<_> = message.lines().map(printable).collect();
    let _ = writeln!(std::io::stderr(), "{} {}", style("error:").red().bold().for_stderr(), lines.join("\n"));
}
