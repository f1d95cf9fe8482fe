//! `usedby check`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Args, ValueEnum};
use usedby_app::{Backend, CheckQuery, Workspace};
use usedby_check::When;

use crate::output::{self, Output};
use crate::settings::Settings;

const GATE_FAILED: u8 = 2;

#[derive(Args)]
pub struct Check {
    /// A work tree, or a folder in one
    #[arg(default_value = ".")]
    path: PathBuf,
    /// Compare with where the work tree left this branch, tag or commit [default: the default branch]
    #[arg(long, value_name = "REF")]
    base: Option<String>,
    /// The version that it will be released as, which tells exactly whose range takes it
    #[arg(long, value_name = "VERSION")]
    release: Option<String>,
    /// The repository that it is a clone or a fork of [default: its origin]
    #[arg(long)]
    repo: Option<String>,
    /// What makes the exit code 2; a timing includes the sooner ones [default: next-release]
    #[arg(long, value_enum, value_delimiter = ',', value_name = "WHAT")]
    fail_on: Vec<FailOn>,
    #[command(flatten)]
    output: Output,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum FailOn {
    /// No break, and not even a file that cannot be read
    #[value(alias = "none")]
    Never,
    Now,
    NextRelease,
    #[value(alias = "any")]
    OnUpgrade,
    /// Also a consumer that cannot be judged
    Unknown,
    /// Also a graph that is out of date
    Stale,
}

pub async fn run(args: Check, settings: &Settings, backend: Backend) -> Result<ExitCode> {
    let mut backend = backend.at(Workspace { folder: args.path, is_shell: true, paths: settings.paths()? });
    let (proposal, base) = backend.proposal(args.base.as_deref()).await?;
    let repo = args.repo.unwrap_or(proposal.repo);
    let answer = backend.ask(CheckQuery { repo, release: args.release, ..proposal }).await?;
    for file in &answer.unreadable {
        output::warn(&format!(
            "{file} cannot be read whole, so those who use it cannot be judged; correct its syntax"
        ));
    }
    output::show(args.output, &answer, |page| output::check(page, &answer, &base))?;
    output::warn_of_gaps(&answer.freshness);
    let fails = !answer.unreadable.is_empty() && args.fail_on != [FailOn::Never]
        || answer.soonest_break().is_some_and(|when| Some(when) <= last_failing(&args.fail_on))
        || args.fail_on.contains(&FailOn::Unknown) && answer.has_unknown()
        || args.fail_on.contains(&FailOn::Stale) && answer.freshness.is_behind();
    Ok(if fails { GATE_FAILED.into() } else { ExitCode::SUCCESS })
}

/// The latest timing at which a break fails the gate.
fn last_failing(fail_on: &[FailOn]) -> Option<When> {
    let timings = fail_on.iter().filter_map(|what| match what {
        FailOn::Never => Some(None),
        FailOn::Now => Some(Some(When::Now)),
        FailOn::NextRelease => Some(Some(When::NextRelease)),
        FailOn::OnUpgrade => Some(Some(When::OnUpgrade)),
        FailOn::Unknown | FailOn::Stale => None,
    });
    timings.max().unwrap_or(Some(When::NextRelease))
}
