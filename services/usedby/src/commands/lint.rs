//! `usedby lint`.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use clap::Args;
use futures_util::{StreamExt, stream};
use usedby_app::{Audits, LintQuery};
use usedby_lint::{Baseline, Finding, Grade, Report, Tally};
use usedby_store::{Location, Repository};

use super::scan::Sources;
use super::survey::Survey;
use crate::lazy_store::LazyStore;
use crate::output::lint::{Format, Outcome};
use crate::output::{self, warn};
use crate::settings::{Needs, Settings};

const HAS_ERRORS: u8 = 2;

#[derive(Args)]
pub struct Lint {
    #[command(flatten)]
    sources: Sources,
    /// Audit the store, or the server at USEDBY_URL, instead; any arguments are then repositories of it
    #[arg(long, conflicts_with_all = ["github", "gitlab"])]
    pub stored: bool,
    /// Exit 1 for warnings too
    #[arg(long)]
    strict: bool,
    /// Show nothing milder than error, warning or info; the exit code stays the same
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    severity: Grade,
    /// Pass over these files, written as in CODEOWNERS; may be repeated
    #[arg(long, value_name = "PATTERN")]
    exclude: Vec<String>,
    /// Pass over the findings that this file accepts
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Accept today's errors and warnings, so that only new ones fail
    #[arg(long, value_name = "FILE", conflicts_with_all = ["baseline", "output", "format"])]
    write_baseline: Option<PathBuf>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Write the report here, and only its summary to the terminal
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub async fn of_sources(mut args: Lint, settings: &Settings) -> Result<ExitCode> {
    let (policy, baseline) = (settings.policy(&args.exclude)?, args.read_baseline(settings)?);
    let survey = Survey::take(std::mem::take(&mut args.sources), settings).await?;
    let outcome = async {
        if survey.repositories.is_empty() {
            return Ok(ExitCode::FAILURE);
        }
        let mut tx = survey.scanner.store.read().await?;
        let mut report = usedby_lint::audit(&mut tx, &policy).await?;
        let by_name: HashMap<_, _> = survey.repositories.iter().map(|repo| (&repo.name, repo)).collect();
        report.findings.retain(|finding| {
            finding
                .places()
                .any(|at| by_name.get(&at.repo).is_some_and(|repo| survey.was_asked_about(repo, &at.file)))
        });
        if report.findings.is_empty() && tx.references_by_kind(None).await?.is_empty() {
            warn(
                "no dependencies were found; files that git ignores, and folders such as vendor, are not read",
            );
        }
        args.conclude(report, baseline, settings, Some(&survey)).await
    };
    let code = outcome.await;
    let is_whole = survey.finish().await;
    code.map(|code| if is_whole || code != ExitCode::SUCCESS { code } else { ExitCode::FAILURE })
}

pub async fn of_stored(args: Lint, settings: &Settings, store: &mut LazyStore<'_>) -> Result<ExitCode> {
    let (policy, baseline) = (settings.policy(&args.exclude)?, args.read_baseline(settings)?);
    let use_policy = |cx: &mut usedby_app::Context| {
        cx.audits = Audits::new(policy.clone());
        Ok(())
    };
    let mut report =
        store.backend_with(use_policy).await?.ask(LintQuery { repo: args.sources.sources.clone() }).await?;
    // A server's own settings decide what it finds.
    report.findings.retain(|finding| !policy.exclude.matches(&finding.place.file));
    args.conclude(report, baseline, settings, None).await
}

impl Lint {
    fn read_baseline(&self, settings: &Settings) -> Result<Option<Baseline>> {
        let path = self.baseline.clone().or(settings.baseline()?);
        let read = |path: PathBuf| {
            let parse = || anyhow::Ok(serde_json::from_str(&usedby_extract::decode(&std::fs::read(&path)?))?);
            let path = path.display();
            parse()
                .with_context(|| format!("cannot read the baseline; make one with --write-baseline {path}"))
        };
        path.filter(|_| self.write_baseline.is_none()).map(read).transpose()
    }

    async fn conclude(
        &self,
        Report { mut findings, freshness }: Report,
        baseline: Option<Baseline>,
        settings: &Settings,
        survey: Option<&Survey>,
    ) -> Result<ExitCode> {
        if survey.is_none() && freshness.is_behind() {
            output::warn_of_gaps(&freshness);
        }
        if let Some(path) = &self.write_baseline {
            if survey.is_some_and(|survey| !survey.failures.is_empty()) {
                bail!("no baseline was written, because not everything could be read");
            }
            findings.retain(|finding| finding.severity <= Grade::Warning);
            let baseline = Baseline::of(&findings, freshness.repositories > 1);
            write(path, &(serde_json::to_string_pretty(&baseline)? + "\n"))?;
            output::print(&format!(
                "Accepted in {}: {}.\n",
                path.display(),
                Tally::of(&findings).sentence()
            ))?;
            return Ok(ExitCode::SUCCESS);
        }
        let accepted = baseline.map_or(0, |baseline| baseline.apply(&mut findings));
        let tally = Tally::of(&findings);
        let code = match (tally.at(Grade::Error), tally.at(Grade::Warning)) {
            (1.., _) => HAS_ERRORS.into(),
            (_, 1..) if self.strict => ExitCode::FAILURE,
            _ => ExitCode::SUCCESS,
        };
        findings.retain(|finding| finding.severity <= self.severity);
        let forges = settings.forges(Needs::default())?;
        let (repositories, folders, texts) = Default::default();
        let mut outcome =
            Outcome { findings, freshness, accepted, tally, forges, repositories, folders, texts };
        if let Some(survey) = survey {
            outcome.repositories = survey.repositories.iter().map(|repo| repo.name.clone()).collect();
            let folders = survey.repositories.iter().filter_map(|repo| match &repo.location {
                Location::Folder(folder) => Some((repo.name.clone(), folder.clone())),
                _ => None,
            });
            outcome.folders = folders.collect();
            outcome.texts = texts_of(survey, self.format.quotes(&outcome.findings)).await;
        }
        match &self.output {
            Some(path) => {
                write(path, &outcome.render(self.format, false)?)?;
                eprintln!("{}. The report is in {}.", outcome.summary(), path.display());
            }
            // The verdict must survive a reader such as `head`.
            None => match output::print(&outcome.render(self.format, console::colors_enabled())?) {
                Err(error) if !output::is_closed_pipe(&error) => return Err(error),
                _ => {}
            },
        }
        Ok(code)
    }
}

/// A file that cannot be had again only goes without its excerpt.
async fn texts_of(survey: &Survey, quoted: Vec<&Finding>) -> output::lint::Texts {
    let mut files: BTreeMap<_, BTreeSet<String>> = BTreeMap::new();
    for Finding { place, .. } in quoted {
        files.entry(&place.repo).or_default().insert(place.file.clone());
    }
    let wanted = survey.repositories.iter().filter_map(|repo| Some((repo, files.remove(&repo.name)?)));
    let read = async |(repo, files): (&Repository, _)| {
        let texts = survey.scanner.texts(repo, files).await.unwrap_or_default();
        (repo.name.clone(), texts)
    };
    stream::iter(wanted).map(read).buffer_unordered(4).collect().await
}

fn write(path: &Path, text: &str) -> Result<()> {
    std::fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
}
