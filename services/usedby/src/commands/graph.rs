//! `usedby graph`.

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Result;
use clap::Args;
use usedby_app::{FindRepository, GraphQuery};
use usedby_model::{Kind, RepoId, Severity};

use super::scan::Sources;
use super::survey::Survey;
use crate::lazy_store::LazyStore;
use crate::on_demand;
use crate::output::{self, GraphFormat};
use crate::settings::Settings;

#[derive(Args)]
pub struct Graph {
    /// Only this repository, its consumers and its providers; or a folder, which needs no store
    #[arg(value_name = "REPO|PATH")]
    repo: Option<String>,
    /// Only references of this kind, such as go-module
    #[arg(long)]
    kind: Option<Kind>,
    #[arg(long, value_enum, default_value_t)]
    format: GraphFormat,
}

pub async fn run(args: Graph, settings: &Arc<Settings>, store: &mut LazyStore<'_>) -> Result<ExitCode> {
    if let Some(path) = args.repo.as_ref().filter(|text| is_path(text)) {
        return of_folder(path, &args, settings).await;
    }
    let mut backend = store.backend().await?;
    // A bare name means a repository of the store, even beside a folder of that name.
    if let Some(name) =
        args.repo.as_ref().filter(|name| Path::new(name).is_dir() && settings.server().is_none())
        && backend.ask(FindRepository { url: Some(name.clone()), full_path: None }).await.is_err()
    {
        return of_folder(name, &args, settings).await;
    }
    let Graph { repo, kind, format } = args;
    output::graph(format, &backend.ask(GraphQuery { repo, kind }).await?)?;
    Ok(ExitCode::SUCCESS)
}

fn is_path(text: &str) -> bool {
    let is_marked =
        text.starts_with(['/', '\\']) || matches!(text.split(['/', '\\']).next(), Some("." | ".."));
    is_marked || Path::new(text).is_absolute() || text.ends_with('/') && Path::new(text).is_dir()
}

/// Draws one repository's modules and what they use, or which of several repositories uses which.
async fn of_folder(path: &str, args: &Graph, settings: &Arc<Settings>) -> Result<ExitCode> {
    let Graph { kind, format, .. } = *args;
    let survey = Survey::take(Sources { sources: vec![path.into()], ..Sources::default() }, settings).await?;
    let mut tx = survey.scanner.store.read().await?;
    let ids: Vec<RepoId> = survey.repositories.iter().map(|repo| repo.id).collect();
    for (repo, problem) in
        tx.diagnostics(Some(&ids)).await?.iter().filter(|it| it.1.severity == Severity::Error)
    {
        output::warn(&format!("{repo}: {}: {}", problem.file, problem.message));
    }
    match &survey.repositories[..] {
        [] => {}
        [repo] => {
            let mut edges = tx.edges_from(&ids).await?;
            edges.retain(|edge| {
                kind.is_none_or(|kind| edge.reference.kind == kind)
                    && survey.was_asked_about(repo, &edge.reference.file)
            });
            output::inside(format, &repo.name, &edges)?;
        }
        _ => output::graph(
            format,
            &on_demand::context(settings, &survey.scanner.store).ask(GraphQuery { repo: None, kind }).await?,
        )?,
    }
    drop(tx);
    Ok(if survey.finish().await { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
