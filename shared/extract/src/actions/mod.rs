//! GitHub Actions: workflows and composite actions.

mod checkout;
pub(crate) mod contract;
mod flaws;
mod interface;
mod schema;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use usedby_model::RepoName;
use usedby_model::contract::Context;
use usedby_model::interface::{Call, Interface, Member, Part};
use usedby_model::version::is_commit_id;

use self::checkout::Checkout;
use self::interface::{Caller, Reads};
use crate::input::text::{commented_version, start_of};
use crate::input::{credentials, yaml};
use crate::prelude::*;

/// How much of a job's id is kept.
const MAX_NOTE_BYTES: usize = 200;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Content {
    is_reusable_workflow: bool,
    uses: Vec<Use>,
    members: Vec<Member>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Use {
    line: u32,
    kind: Kind,
    raw: String,
    version: Option<String>,
    version_comment: Option<String>,
    job: Option<String>,
    callers: Vec<Caller>,
    /// For a local path that an earlier step filled.
    checkout: Option<Checkout>,
}

pub(crate) fn format_of(file: &str) -> Option<Format> {
    let stem = yaml::stem(file)?;
    if path::parent(stem) == ".github/workflows" {
        return Some(Format::Workflow);
    }
    (path::file_name(stem) == "action").then_some(Format::Action)
}

pub(crate) fn parse(format: Format, text: &Source, problems: &mut Problems) -> Content {
    let mut content = Content::default();
    // Keyed by position, so that an anchor counts once, in the first job that has it.
    let mut uses = BTreeMap::new();
    let documents = text.yaml(problems);
    let (mut slips, mut checkouts) = (Vec::new(), BTreeMap::new());
    let mut callers: BTreeMap<_, Vec<_>> = BTreeMap::new();
    let mut add = |holder: &Node, kind, job, reads: &Reads, document: &Node| {
        if holder.text().is_some_and(|text| text.starts_with("uses")) {
            slips.push(holder.line);
        }
        if let Some(value) = holder.get("uses") {
            uses.extend(read_use(value, kind, job, text).map(|found| (value.end, found)));
            let id = if kind == Kind::GithubWorkflow { job } else { holder.text_at("id") };
            let grant = (kind == Kind::GithubWorkflow).then(|| contract::grant(holder, document));
            callers.entry(value.end).or_default().push(Caller { grant, ..Caller::read(holder, id, reads) });
        }
    };
    for document in documents {
        if format == Format::Action {
            content.members = interface::members(document, true);
            let reads = Reads::under(document, &["steps"], text);
            checkouts.extend(document.get("runs").into_iter().flat_map(checkout::by_use));
            document
                .get("runs")
                .into_iter()
                .flat_map(|runs| runs.items_at("steps"))
                .for_each(|step| add(step, Kind::GithubAction, None, &reads, document));
            continue;
        }
        if !document.is_map() && !document.is_null() {
            problems.error(document.line, "the workflow is not a YAML map", "give it `on` and `jobs` keys");
        }
        content.is_reusable_workflow |= document.get("on").is_some_and(has_workflow_call);
        content.members.extend(
            document.at(&["on", "workflow_call"]).map(|it| interface::members(it, false)).unwrap_or_default(),
        );
        let of_jobs = Reads::under(document, &["needs", "jobs"], text);
        for (id, job) in document.get("jobs").into_iter().flat_map(Node::entries) {
            add(job, Kind::GithubWorkflow, Some(id), &of_jobs, document);
            let of_steps = Reads::under(job, &["steps"], text);
            checkouts.extend(checkout::by_use(job));
            job.items_at("steps")
                .iter()
                .for_each(|step| add(step, Kind::GithubAction, Some(id), &of_steps, document));
        }
    }
    for line in slips {
        problems.error(
            line,
            "this is text where keys are expected",
            "write `uses: `, with a colon and a space",
        );
    }
    let with_callers = |(at, found)| Use {
        callers: callers.remove(&at).unwrap_or_default(),
        checkout: checkouts.remove(&at),
        ..found
    };
    content.uses = uses.into_iter().map(with_callers).collect();
    schema::check(format, documents, &content.uses, problems);
    content
}

fn has_workflow_call(events: &Node) -> bool {
    let names_it = |event: &Node| event.text() == Some("workflow_call");
    events.get("workflow_call").is_some() || events.one_or_many().iter().any(names_it)
}

fn read_use(value: &Node, kind: Kind, job: Option<&str>, text: &str) -> Option<Use> {
    let written = credentials::mask(value.text()?.trim());
    if written.is_empty() || written.starts_with("docker://") {
        return None;
    }
    // An `@` before the first slash of the address belongs to a user name.
    let address_start = written.find("://").map_or(0, |at| at + 3 + written[at + 3..].find('/').unwrap_or(0));
    let at = written[address_start..].find('@').map(|at| address_start + at).filter(|_| !is_local(&written));
    let (raw, version) = at.map_or((&*written, None), |at| (&written[..at], Some(&written[at + 1..])));
    let after_value = text.get(value.end..).filter(|_| version.is_some_and(is_commit_id));
    Some(Use {
        line: value.line,
        kind,
        raw: raw.to_owned(),
        version: version.filter(|version| !version.is_empty()).map(str::to_owned),
        version_comment: after_value.and_then(commented_version).map(str::to_owned),
        job: job.map(|id| start_of(id, MAX_NOTE_BYTES).to_owned()),
        callers: Vec::new(),
        checkout: None,
    })
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    for file in files.values() {
        let within = match file.format {
            Format::Workflow => ArtifactKey::new(Kind::GithubWorkflow, file.path),
            _ => ArtifactKey::new(Kind::GithubAction, file.folder()),
        };
        if file.format == Format::Action || file.content.is_reusable_workflow {
            output.artifact(within.clone(), None, file.path);
            let members = file.content.members.clone();
            output.interface(
                within.clone(),
                Interface { members, is_partial: file.is_broken, ..Interface::default() },
            );
        }
        for found in &file.content.uses {
            let (address, version) = match &found.checkout {
                Some(checkout) => checkout.locate(&output.repo),
                None => (locate(&found.raw), found.version.clone()),
            };
            let reference = Reference {
                version,
                version_comment: found.version_comment.clone(),
                label: found.job.clone(),
                ..Reference::new(file.path, found.line, found.kind, &found.raw, address, within.clone())
            };
            for caller in &found.callers {
                let mut call =
                    Call { gaps: caller.gaps.clone(), ..Call::of(&reference, caller.uses.clone()) };
                call.context = caller.grant.clone().map(Context::Workflow);
                call.caller = (caller.line > found.line).then(|| (file.path.to_owned(), caller.line));
                for part in [Part::Input, Part::Secret, Part::Output].into_iter().filter(|_| file.is_broken) {
                    call.add_gap(part, format!("{} cannot be read whole", file.path));
                }
                output.call(call);
            }
            output.reference(reference);
        }
    }
}

fn is_local(uses: &str) -> bool {
    matches!(uses.split(['/', '\\']).next(), Some("." | ".."))
}

fn locate(raw: &str) -> Address {
    let is_name = |name: &str| {
        !name.is_empty() && name.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_.".contains(&b))
    };
    // The repository's name ends at this many slashes.
    let split =
        |slashes: usize| raw.split_at(raw.match_indices('/').nth(slashes).map_or(raw.len(), |(at, _)| at));
    if raw.contains("{{") {
        Address::unresolved("it holds an expression, which GitHub does not allow in `uses`")
    } else if is_local(raw) {
        // Also in a composite action, the path starts from the root of the workspace.
        Address::Local { path: path::join("", raw) }
    } else if raw.contains("://") {
        // Gitea and Forgejo take whole URLs.
        let (url, rest) = split(4);
        let located =
            RepoName::from_git_address(url).map(|repo| Address::Git { repo, path: path::join("", rest) });
        located.unwrap_or_else(|| Address::unresolved("it is not a git address"))
    } else {
        match split(1) {
            (repo, rest) if repo.contains('/') && repo.split('/').all(is_name) => {
                Address::Forge { repo: repo.to_lowercase(), path: path::join("", rest) }
            }
            _ => Address::unresolved("it is neither `owner/repository@ref` nor `./path`"),
        }
    }
}
