//! `usedby code`.

mod args;
mod index;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use args::Asked;
pub use args::Code;
pub use index::{index_here, index_named, index_neighbours};
use usedby_git::WorkTree;
use usedby_graph::query::code::*;
use usedby_model::RepoName;
use usedby_store::Store;

use crate::oracle::Oracle;
use crate::output::{code as draw, show};
use crate::settings::Settings;

const NO_REPOSITORY: &str = "this is not a git clone; go into one, or name a scanned repository with --repo";

pub async fn run(args: Code, settings: &Settings, oracle: &Oracle) -> Result<()> {
    let repo = match oracle {
        Oracle::Store(store) => index_for(&args, settings, store).await?.map(|name| name.to_string()),
        Oracle::Server(_) => args.repo.clone().or_else(|| name_at(".".as_ref())),
    };
    ask(args, repo, oracle).await
}

/// Reads the code that the question needs, and returns the repository that it is about.
async fn index_for(args: &Code, settings: &Settings, store: &Store) -> Result<Option<RepoName>> {
    let repo = match (&args.repo, &args.question) {
        (_, Asked::Overview { level: Some(Level::Repository), .. }) => None,
        (Some(name), _) => Some(index_named(settings, store, name).await?),
        (None, _) => index_here(settings, store, ".".as_ref()).await?,
    };
    let mut crossed = Vec::from_iter(repo.clone());
    match &args.question {
        Asked::Overview { .. } | Asked::Why { .. } => crossed.clear(),
        Asked::Path { from, to, .. } => {
            for name in repositories_in([from, to]) {
                crossed.push(index_named(settings, store, &name).await?);
            }
        }
        _ => {}
    }
    for repo in &crossed {
        index_neighbours(settings, store, repo).await?;
    }
    Ok(repo)
}

/// The name that a server knows the clone around `folder` by.
pub fn name_at(folder: &Path) -> Option<String> {
    Some(WorkTree::find(folder).ok()?.repository_name().to_string())
}

/// What exists from where the user stands is meant, as in any shell command.
pub fn from_root(tree: Option<&WorkTree>, name: String) -> String {
    let (file, rest) = name.split_at(name.find(':').unwrap_or(name.len()));
    let inside = || {
        let path = Path::new(file).canonicalize().ok()?;
        Some(path.strip_prefix(&tree?.folder).ok()?.to_str()?.to_owned())
    };
    inside().map_or_else(|| name.clone(), |path| if path.is_empty() { ".".to_owned() } else { path + rest })
}

async fn ask(args: Code, repo: Option<String>, oracle: &Oracle) -> Result<()> {
    let tree = WorkTree::find(".".as_ref()).ok();
    let path = |name: String| from_root(tree.as_ref().filter(|_| args.repo.is_none()), name);
    let paths = |names: Vec<String>| names.into_iter().map(path).collect();
    let needed = || repo.clone().context(NO_REPOSITORY);
    match args.question {
        Asked::Overview { folder, level, shown } => {
            let answer = oracle
                .ask(&CodeOverviewQuery { repo, folder: folder.map(path), level, limit: shown.limit })
                .await?;
            show(shown.output, &answer, |page| draw::overview(page, &answer))
        }
        Asked::Context { targets, include, shown } => {
            let asked =
                CodeContextQuery { repo: needed()?, targets: paths(targets), include, limit: shown.limit };
            let answer = oracle.ask(&asked).await?;
            show(shown.output, &answer, |page| draw::context(page, &answer))?;
            all_matched(&answer.unmatched)
        }
        Asked::Risk { files, base, author, shown } => {
            let (repo, from_diff) = (needed()?, files.is_empty());
            let files =
                if from_diff { changed_files(".".as_ref(), base.as_deref()).await? } else { paths(files) };
            let author = match (author, &tree) {
                (None, Some(tree)) => tree.user_email().await,
                (author, _) => author,
            };
            let answer =
                oracle.ask(&CodeRiskQuery { repo, files, from_diff, author, limit: shown.limit }).await?;
            show(shown.output, &answer, |page| draw::risk(page, &answer))?;
            all_matched(&answer.unmatched)
        }
        Asked::Path { from, to, output } => {
            let answer = oracle.ask(&CodePathQuery { repo, from: path(from), to: path(to) }).await?;
            show(output, &answer, |page| draw::path(page, &answer))
        }
        Asked::Dead { folder, min_confidence, shown } => {
            let asked = CodeDeadQuery {
                repo: needed()?,
                folder: folder.map(path),
                min_confidence,
                limit: shown.limit,
            };
            let answer = oracle.ask(&asked).await?;
            show(shown.output, &answer, |page| draw::dead(page, &answer))
        }
        Asked::Why { target, since, until, shown } => {
            let asked =
                CodeWhyQuery { repo: needed()?, target: target.map(path), since, until, limit: shown.limit };
            let answer = oracle.ask(&asked).await?;
            show(shown.output, &answer, |page| draw::why(page, &answer))
        }
    }
}

/// The files in which the work tree around `folder` differs from its base.
pub async fn changed_files(folder: &Path, base: Option<&str>) -> Result<Vec<String>> {
    let tree = WorkTree::find(folder)?;
    let base = tree.base(base).await?;
    let at_base = usedby_git::Repository::open(&tree.folder)?.at(&base.commit);
    let changed = tree.over(at_base.context("the base commit is missing; fetch it")?).await?.changed;
    ensure!(
        !changed.is_empty(),
        "nothing differs from {}; name the files that will change, or another base",
        base.name
    );
    Ok(changed.into_iter().collect())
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
