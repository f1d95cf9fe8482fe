//! `usedby scan`.

mod sources;

use std::collections::HashSet;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result};
use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use usedby_app::FileProblem;
use usedby_forge::LocalBudget;
use usedby_git::{Cache, Remote};
use usedby_graph::update::Registered;
use usedby_index::listing::Purpose;
use usedby_index::{Report, Scanner};
use usedby_model::{ForgeKind, RepoId};
use usedby_store::{Location, Repository, Store};

pub use self::sources::{folder_of, is_remote};
use self::sources::{list, remote};
use crate::output::{self, Failure, Output, ScanSummary};
use crate::scanner::{apply_aliases, forge_for, scanner};
use crate::settings::{Needs, Settings};

const MOST_USED: usize = 10;

#[derive(Args)]
pub struct Scan {
    #[command(flatten)]
    pub sources: Sources,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args, Default)]
pub struct Sources {
    /// Folders and git URLs [default: the current folder]
    #[arg(value_name = "PATH|URL")]
    pub sources: Vec<String>,
    /// Every repository of a GitHub organisation or user; the token is GITHUB_TOKEN or the settings'
    #[arg(long, value_name = "ORG")]
    pub github: Vec<String>,
    /// Every project of a GitLab group and its subgroups; the token is GITLAB_TOKEN or the settings'
    #[arg(long, value_name = "GROUP")]
    pub gitlab: Vec<String>,
}

/// Where a scan keeps what it finds.
pub struct Destination<'a> {
    pub store: &'a Store,
    pub cache: Cache,
    /// See [`Scanner::reads_work_trees`].
    pub is_throwaway: bool,
}

pub async fn run(args: Scan, settings: &Settings, store: &Store) -> Result<ExitCode> {
    let started = Instant::now();
    let destination = Destination { store, cache: settings.git_cache()?, is_throwaway: false };
    let (_, scanned, mut summary) = index(args.sources, settings, destination).await?;

    let mut tx = store.read().await?;
    summary.repositories = scanned.len();
    summary.references = tx.references_by_kind(Some(&scanned)).await?;
    let diagnostics = tx.diagnostics(Some(&scanned)).await?.into_iter();
    summary.diagnostics = diagnostics.map(|(repo, diagnostic)| FileProblem { repo, diagnostic }).collect();
    summary.most_used = tx.most_used(MOST_USED).await?;
    summary.seconds = started.elapsed().as_secs_f64();
    output::scan_problems(&summary);
    output::show(args.output, &summary, |page| output::scan_summary(page, &summary))?;
    Ok(if summary.failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Also returns the repositories that were read.
pub async fn index(
    mut args: Sources,
    settings: &Settings,
    Destination { store, cache, is_throwaway }: Destination<'_>,
) -> Result<(Scanner, Vec<RepoId>, ScanSummary)> {
    if args.sources.is_empty() && args.github.is_empty() && args.gitlab.is_empty() {
        args.sources.push(".".into());
    }
    let (urls, folders): (Vec<&String>, Vec<&String>) =
        args.sources.iter().partition(|source| is_remote(source));
    let logins: Vec<Remote> = urls.into_iter().map(|url| remote(url)).collect();
    let mut forges = settings.forges(Needs {
        token: !logins.is_empty() || folders.is_empty() || args.github.len() + args.gitlab.len() > 0,
        ..Needs::default()
    })?;
    let named = [(ForgeKind::Github, &args.github), (ForgeKind::Gitlab, &args.gitlab)];
    let owners =
        named.iter().flat_map(|(kind, owners)| owners.iter().map(|owner| (*kind, owner.trim_matches('/'))));
    let owners: Vec<(usize, &str)> = owners
        .map(|(kind, owner)| Ok((forge_for(&mut forges, kind, owner)?, owner)))
        .collect::<Result<_>>()?;
    let scanner = scanner(settings, store, cache, forges, Arc::new(LocalBudget::default()))?;
    let scanner = Scanner { logins, reads_work_trees: is_throwaway, ..scanner };
    apply_aliases(settings, store).await?;

    let mut summary = ScanSummary::default();
    let progress = output::spinner("Looking for repositories");
    let listing = list(&scanner, &folders, &owners, &mut summary.failures).await?;
    progress.finish_and_clear();
    listing.warnings.iter().for_each(|warning| output::warn(warning));
    summary.removed = listing.vanished.iter().map(|repo| repo.name.clone()).collect();

    let (mut repos, mut seen) = (Vec::new(), HashSet::new());
    for registered in listing.record(store, Purpose::Once).await? {
        match registered {
            Registered::KeptOnForge(repo) => {
                output::warn(&format!("{} is followed on its forge, so this copy was not read", repo.name))
            }
            other if seen.insert(other.repository().id) => repos.push(other.repository().clone()),
            _ => {}
        }
    }
    let scanned = scan_all(&scanner, repos, settings.concurrency()?.into(), &mut summary).await?;
    Ok((scanner, scanned, summary))
}

/// Returns the repositories that were read.
async fn scan_all(
    scanner: &Scanner,
    repos: Vec<Repository>,
    concurrency: usize,
    summary: &mut ScanSummary,
) -> Result<Vec<RepoId>> {
    let style =
        ProgressStyle::with_template("{bar:30} {pos}/{len} {wide_msg}").context("the template is fixed")?;
    let progress = ProgressBar::new(repos.len() as u64).with_style(style);
    let mut scanned = Vec::new();
    let done = |repo: &Repository, outcome: Result<Report>| {
        progress.set_message(usedby_model::text::printable(repo.name.as_str()).into_owned());
        progress.inc(1);
        match outcome {
            Ok(report) => {
                scanned.push(repo.id);
                summary.unchanged += usize::from(report.is_unchanged);
                summary.empty.extend(report.is_empty.then(|| repo.name.clone()));
            }
            Err(error) => {
                let place = match &repo.location {
                    Location::Folder(folder) => format!(" in {}", folder.display()),
                    _ => String::new(),
                };
                summary
                    .failures
                    .push(Failure { name: format!("{}{place}", repo.name), error: format!("{error:#}") });
            }
        }
    };
    scanner.scan_all_now(repos, concurrency, done).await?;
    scanner.rescan_callers(concurrency).await?;
    progress.finish_and_clear();
    summary.failures.sort();
    summary.empty.sort();
    Ok(scanned)
}
