//! Findings about versions. The rules are pure functions of the stored edges, the providers' tags and a [`Policy`],
//! so a scan does no work for them and a new tag or setting needs no rescan.

mod baseline;
mod conflicts;
mod deprecations;
mod finding;
mod layout;
mod names;
mod policy;
mod report;
mod rules;
mod usage;

use std::collections::{BTreeSet, HashMap};

use usedby_model::{Address, Diagnostic, RepoId, Severity, Timestamp};
use usedby_store::{Repository, Result, Tx};

pub use baseline::Baseline;
use conflicts::Callers;
pub use deprecations::{Deprecation, Deprecations, Retired};
pub use finding::{Code, Finding, Grade, Place};
use layout::Layout;
pub use names::Name;
pub use policy::Policy;
pub use report::{Filter, Report, Tally};
use usage::Usage;

use usedby_graph::versions::Tags;

/// Bounds the edges that are in memory at once.
const REPOSITORIES_AT_ONCE: usize = 100;

/// Every finding in the store. Archived repositories have none, since nobody can mend them.
pub async fn audit(tx: &mut Tx, policy: &Policy) -> Result<Report> {
    let policy = &policy.linked(tx).await?;
    let all = tx.repositories().await?;
    let by_id: HashMap<RepoId, &Repository> = all.iter().map(|repo| (repo.id, repo)).collect();
    let active = Vec::from_iter(all.iter().filter(|repo| !repo.archived).map(|repo| repo.id));
    let (mut findings, mut callers) = (Vec::new(), Callers::default());
    let (mut tags, no_tags) = (HashMap::<RepoId, Tags>::new(), Tags::default());
    for some in active.chunks(REPOSITORIES_AT_ONCE) {
        let mut edges = tx.edges_from(some).await?;
        // What a broken file used to say may no longer be true of it.
        edges.retain(|edge| edge.stale_commit.is_none());
        edges.sort_by(|a, b| (a.repo, &a.reference).cmp(&(b.repo, &b.reference)));
        let versioned = edges.iter().filter(|edge| !matches!(edge.reference.address, Address::Local { .. }));
        let new = versioned
            .filter_map(|edge| edge.link.repo())
            .chain(some.iter().copied())
            .filter(|id| !tags.contains_key(id));
        let new = Vec::from_iter(BTreeSet::from_iter(new));
        tags.extend(tx.git_refs(&new).await?.into_iter().map(|(id, refs)| (id, Tags::new(refs))));
        let diagnostics = tx.diagnostics(Some(some)).await?;
        let mut edges_of: HashMap<_, _> =
            edges.chunk_by(|a, b| a.repo == b.repo).map(|edges| (edges[0].repo, edges)).collect();

        for repo in some.iter().map(|id| by_id[id]) {
            let edges = edges_of.remove(&repo.id).unwrap_or_default();
            let has_releases = tags.get(&repo.id).is_some_and(|own| own.latest("").is_some());
            let layout = Layout::new(edges.iter().map(|edge| &edge.reference), has_releases);
            let usages = Vec::from_iter(edges.iter().map(|edge| {
                let provider = edge.link.repo();
                let tags = provider.and_then(|id| tags.get(&id)).unwrap_or(&no_tags);
                Usage::new(repo, edge, provider.map(|id| &by_id[&id].name), tags)
            }));
            let problems = diagnostics.iter().filter(|(name, _)| *name == repo.name).map(|(_, it)| it);
            let broken = problems.clone().filter(|it| it.severity == Severity::Error);
            let changed_at =
                tags.get(&repo.id).and_then(Tags::copied_as_of).unwrap_or(Timestamp::now().0 / 1000);
            let surroundings =
                rules::Surroundings::new(&usages, changed_at, broken.map(|it| it.file.as_str()));
            let problems = problems.filter(|it| !policy.exclude.matches(&it.file));
            let mut found = Vec::from_iter(problems.map(|diagnostic| of_file(repo, diagnostic)));
            for usage in &usages {
                let is_excluded = policy.exclude.matches(&usage.reference.file);
                callers.add(usage, is_excluded, layout.is_live(&usage.reference.file));
                if !is_excluded {
                    let all = rules::check(usage, &surroundings).into_iter().chain(policy.check(usage));
                    let is_quiet = |code| {
                        usage.ignores(code)
                            || rules::is_advised_minimum(code, usage, &layout)
                                && !policy.severities.contains_key(&code)
                    };
                    found.extend(all.filter(|finding| !is_quiet(finding.code)));
                }
            }
            let soften = |it: Finding| if layout.is_live(&it.place.file) { it } else { it.at(Grade::Info) };
            findings.extend(found.into_iter().map(soften));
        }
    }
    findings.extend(callers.conflicts());
    drop(callers);
    let mut findings = Vec::from_iter(findings.into_iter().filter_map(|finding| policy.grade(finding)));
    findings.sort_unstable();
    findings.dedup();
    Ok(Report { findings, freshness: tx.freshness().await? })
}

fn of_file(repo: &Repository, diagnostic: &Diagnostic) -> Finding {
    let (code, remedy) = match diagnostic.severity {
        Severity::Error => (Code::UnreadableFile, "correct it, or exclude its path"),
        Severity::Warning => (Code::DoubtfulDeclaration, "look at the line"),
    };
    let (message, remedy) = diagnostic.message.rsplit_once("; ").unwrap_or((&diagnostic.message, remedy));
    let place = Place {
        repo: repo.name.clone(),
        file: diagnostic.file.clone(),
        line: diagnostic.line.unwrap_or(1),
        commit: repo.commit.clone(),
        version: None,
        owners: Vec::new(),
    };
    Finding::new(code, place, message.to_owned(), remedy.to_owned())
}
