//! The tools that take other arguments than their question, or give a shorter answer.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroU32;

use anyhow::{Context, Result, ensure};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use usedby_app::code::{CodeError, CodeRiskQuery};
use usedby_app::{
    Backend, CheckQuery, ConsumersQuery, Exposed, ExposureQuery, Freshness, ImpactQuery, Impacted, Row,
    Subject, by_version, coverage, gaps,
};
use usedby_check::{Break, CallSite, WhatIfQuery};
use usedby_model::RepoName;

use crate::toolbox::Toolbox;

pub fn register(tools: &mut Toolbox) {
    tools.add(
        "get_risk",
        "A change's blast radius, the files it may have forgotten, the tests to run, and reviewers. \
         `not_judged` says what it could not read.",
        get_risk,
    );
    tools.add(
        "get_consumers",
        "Who uses a repository, module, workflow, image, chart or package: versions, teams, files and lines.",
        get_consumers,
    );
    tools.add(
        "get_impact",
        "Every repository that a change can reach, directly or not, and which get it without a commit.",
        get_impact,
    );
    tools.add("get_exposure", "Who gets a bad version of a package, action, module or image: declared, in a lockfile, or through our own \
         artifacts; with what to change.", get_exposure);
    tools.add("check_change",
        "Which lines in other repositories break, why and when. Without arguments it judges this clone's work \
         tree; with `remove`, `require` or `delete`, a change that you have not made yet.",
        check_change,
    );
}

async fn named_or_here(
    backend: &mut Backend,
    mut name: Option<String>,
    paths: &mut [String],
) -> Result<String> {
    backend.locate(&mut name, paths).await?;
    name.context(CodeError::NoRepository)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct RiskArguments {
    /// Those that change. Default: what differs in the work tree.
    #[serde(default)]
    files: Vec<String>,
    /// What to compare the work tree with. Default: the default branch.
    base: Option<String>,
    /// Default: this clone.
    repo: Option<String>,
    limit: Option<u32>,
}

async fn get_risk(
    mut backend: Backend,
    RiskArguments { files, base, repo, limit }: RiskArguments,
) -> Result<Value> {
    Ok(json!(backend.ask(CodeRiskQuery { files, base, repo, limit, ..Default::default() }).await?))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ConsumersArguments {
    /// Name, URL, source string or package. Default: this clone.
    target: Option<String>,
    /// Only those on this range (`<2`), branch or tag.
    version: Option<String>,
    /// Skip this many, to read on after a cut.
    #[serde(default)]
    offset: usize,
}

async fn get_consumers(mut backend: Backend, arguments: ConsumersArguments) -> Result<Value> {
    let ConsumersArguments { target, version, offset } = arguments;
    let target = named_or_here(&mut backend, target, &mut []).await?;
    let answer = backend.ask(ConsumersQuery { target, version, ..ConsumersQuery::default() }).await?;
    let rows = &answer.consumers;
    let repositories = |rows: &[&Row]| BTreeSet::from_iter(rows.iter().map(|row| &row.repo)).len();
    let versions = by_version(rows, None).into_iter();
    let versions = versions.map(|it| json!({"version": it.name, "repositories": repositories(&it.rows)}));
    Ok(json!({
        "target": subject(&answer.target),
        "repositories": BTreeSet::from_iter(rows.iter().map(|row| &row.repo)).len(),
        "references": rows.len(),
        "hidden_repositories": (answer.hidden_consumers > 0).then_some(answer.hidden_consumers),
        "only_in_lockfiles": (answer.locked_repositories > 0).then_some(answer.locked_repositories),
    "unlinked_dockerfiles": (!answer.unlinked_dockerfiles.is_empty()).then_some(&answer.unlinked_dockerfiles),
    "incomplete": answer.incomplete.is_some(),
    "versions": Vec::from_iter(versions),
        "teams": teams(rows.iter().map(|row| (&row.repo, &row.owners))),
        "consumers": Vec::from_iter(rows.iter().skip(offset).map(reference)),
        "undetermined": (!answer.undetermined.is_empty()).then(|| Vec::from_iter(answer.undetermined.iter().map(reference))),
        "freshness": freshness(&answer.freshness),
    }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ImpactArguments {
    /// A repository or an artifact. Default: this clone.
    target: Option<String>,
    /// Only the artifacts that these changed files belong to.
    #[serde(default)]
    paths: Vec<String>,
    max_depth: Option<NonZeroU32>,
    /// Skip this many, to read on after a cut.
    #[serde(default)]
    offset: usize,
}

async fn get_impact(mut backend: Backend, arguments: ImpactArguments) -> Result<Value> {
    let ImpactArguments { target, paths: mut path, max_depth, offset } = arguments;
    let target = named_or_here(&mut backend, target, &mut path).await?;
    let answer = backend.ask(ImpactQuery { target, max_depth, path, version: None }).await?;
    let all = &answer.impacted;
    let describe = |reached: &Impacted| {
        let chain = reached.unpinned_path.as_ref().unwrap_or(&reached.path);
        json!({
            "repo": reached.repo,
            "depth": reached.depth,
            "unpinned": reached.unpinned_path.is_some(),
            "owners": reached.owners,
            "archived": reached.archived,
            "hidden_on_path": (reached.hidden_on_path > 0).then_some(reached.hidden_on_path),
            "via": Vec::from_iter(chain.iter().map(|row| format!("{} {}:{}", row.repo, row.file, row.line))),
        })
    };
    Ok(json!({
        "target": subject(&answer.target),
        "repositories": all.len(),
        "hidden_repositories": (answer.hidden_impacted > 0).then_some(answer.hidden_impacted),
        "direct": all.iter().filter(|reached| reached.depth == 1).count(),
        "unpinned": all.iter().filter(|reached| reached.unpinned_path.is_some()).count(),
        "incomplete": answer.incomplete.is_some(),
        "unlinked_dockerfiles": (!answer.unlinked_dockerfiles.is_empty()).then_some(&answer.unlinked_dockerfiles),
    "more_beyond_max_depth": answer.truncated,
        "teams": teams(all.iter().map(|reached| (&reached.repo, &reached.owners))),
        "impacted": Vec::from_iter(all.iter().skip(offset).map(describe)),
        "freshness": freshness(&answer.freshness),
    }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ExposureArguments {
    /// Its name, such as `npm:debug` or `actions/cache`.
    target: String,
    /// A range (`<2`), tag or commit. Default: any.
    version: Option<String>,
    /// Skip this many, to read on after a cut.
    #[serde(default)]
    offset: usize,
}

async fn get_exposure(
    mut backend: Backend,
    ExposureArguments { target, version, offset }: ExposureArguments,
) -> Result<Value> {
    let answer = backend.ask(ExposureQuery { target, version }).await?;
    let describe = |it: &Exposed| {
        let Exposed { repo, file, line, version, how, via, owners, .. } = it;
        json!({"repo": repo, "file": file, "line": line, "version": version, "how": how, "via": via, "owners": owners, "fix": it.advice()})
    };
    // The offset runs on from the first list into the second.
    let undetermined = answer.undetermined.iter().skip(offset.saturating_sub(answer.exposed.len()));
    Ok(json!({
        "target": answer.targets.first().map(subject),
        "summary": answer.headline(),
        "did_you_mean": answer.similar_names,
        "incomplete": answer.incomplete,
        "teams": teams(answer.exposed.iter().map(|it| (&it.repo, &it.owners))),
        "exposed": Vec::from_iter(answer.exposed.iter().skip(offset).map(describe)),
        "undetermined": Vec::from_iter(undetermined.map(describe)),
        "freshness": coverage(&answer.freshness),
    }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct CheckArguments {
    /// What to compare the work tree with. Default: the default branch.
    base: Option<String>,
    /// The version that it will ship as.
    release: Option<String>,
    /// The artifact that would change. Default: this clone's root.
    target: Option<String>,
    /// Inputs, outputs, secrets or jobs that would go: `cidr`, or `output.id`.
    #[serde(default)]
    remove: Vec<String>,
    /// Inputs that would be required, or parameters as `function.name`.
    #[serde(default)]
    require: Vec<String>,
    /// The whole artifact would go.
    #[serde(default)]
    delete: bool,
}

async fn check_change(mut backend: Backend, arguments: CheckArguments) -> Result<Value> {
    let CheckArguments { base, release, target, remove, require, delete } = arguments;
    let answer = if remove.is_empty() && require.is_empty() && !delete {
        ensure!(target.is_none(), "say what would happen to `target`, with `remove`, `require` or `delete`");
        backend.here().await?;
        let (proposal, _) = backend.proposal(base.as_deref()).await?;
        backend.ask(CheckQuery { release, ..proposal }).await?
    } else {
        let target = named_or_here(&mut backend, target, &mut []).await?;
        backend.ask(WhatIfQuery { target, remove, require, delete, release }).await?
    };
    let site = |site: &CallSite| {
        let CallSite { repo, file, line, reason, owners, version, .. } = site;
        json!({"repo": repo, "file": file, "line": line, "reason": reason, "owners": owners, "version": version})
    };
    let broken = |found: &Break| {
        let mut described = site(&found.site);
        described["when"] = json!(found.when);
        described
    };
    Ok(json!({
        "repo": answer.repo,
        "verdict": answer.headline(),
        "counted": answer.counted(),
        "consumers": answer.consumers,
        "affected_consumers": answer.affected_consumers,
        "hidden": (answer.freshness.hidden > 0).then_some(&answer.hidden),
        "unreadable": answer.unreadable,
        "bump": answer.bump,
        "bump_is_minimum": answer.bump_is_minimum,
        "next_release": answer.next_release,
        "changes": answer.changes,
        "breaks": Vec::from_iter(answer.breaks.iter().map(broken)),
        "unknown": Vec::from_iter(answer.unknown.iter().map(site)),
        "freshness": freshness(&answer.freshness),
    }))
}

fn subject(subject: &Subject) -> Value {
    let Subject { name, owners, latest_release, repo, .. } = subject;
    json!({"name": name, "owners": owners, "latest_release": latest_release, "external": repo.is_none()})
}

fn reference(row: &Row) -> Value {
    json!({
        "repo": row.repo,
        "file": row.file,
        "line": row.line,
        "uses": row.target_path.as_ref().filter(|path| !path.is_empty()),
        "version": row.effective_version(),
        "pin": row.pin,
        "resolved_version": row.resolved_version.as_deref().filter(|tag| Some(*tag) != row.effective_version()),
        "owners": row.owners,
        "marks": row.marks(),
    })
}

/// Those with the most repositories come first.
fn teams<'a>(owned: impl Iterator<Item = (&'a RepoName, &'a Vec<String>)>) -> Vec<Value> {
    let mut teams: BTreeMap<&String, BTreeSet<&RepoName>> = BTreeMap::new();
    for (repo, owners) in owned {
        for owner in owners {
            teams.entry(owner).or_default().insert(repo);
        }
    }
    let mut teams = Vec::from_iter(teams);
    teams.sort_by_key(|(_, repos)| Reverse(repos.len()));
    teams.iter().map(|(team, repos)| json!({"team": team, "repositories": repos.len()})).collect()
}

fn freshness(freshness: &Freshness) -> String {
    Vec::from_iter([coverage(freshness)].into_iter().chain(gaps(freshness))).join(" ")
}
