use reqwest::header::HeaderMap;
use serde::Deserialize;
use serde::de::IgnoredAny;
use usedby_model::RequestId;

use super::push::RefChange;
use super::{Event, Rejection, irrelevant, malformed, parse};
use crate::repo::GithubRepo;
use crate::{ForgeRepo, header};

#[derive(Deserialize)]
struct AboutRepository {
    repository: GithubRepo,
}

#[derive(Deserialize)]
struct Activity {
    action: String,
    changes: Option<Changes>,
}

#[derive(Deserialize)]
struct Changes {
    default_branch: Option<IgnoredAny>,
    base: Option<IgnoredAny>,
}

#[derive(Deserialize)]
struct AboutPullRequest {
    number: u32,
}

#[derive(Deserialize)]
struct AboutCheckRun {
    check_run: CheckRun,
}

#[derive(Deserialize)]
struct CheckRun {
    /// usedby names the request here, since GitHub names none for a fork.
    external_id: Option<String>,
}

#[derive(Deserialize)]
struct AboutCheckSuite {
    check_suite: CheckSuite,
}

#[derive(Deserialize)]
struct CheckSuite {
    head_sha: String,
    head_branch: Option<String>,
    /// Those of forks are not among them.
    #[serde(default)]
    pull_requests: Vec<AboutPullRequest>,
}

#[derive(Deserialize)]
struct AboutMergeGroup {
    merge_group: MergeGroup,
}

#[derive(Deserialize)]
struct MergeGroup {
    head_ref: String,
}

pub fn event(headers: &HeaderMap, json: &str) -> Result<Event, Rejection> {
    let name = header(headers, "x-github-event").ok_or_else(|| {
        Rejection::Malformed("it has no X-GitHub-Event header; pass GitHub's headers on unchanged".into())
    })?;
    Ok(match name {
        "push" => parse::<RefChange>(json)?.event(repository(json)?),
        "create" | "delete" => Event::Rescan(repository(json)?),
        "installation" | "installation_repositories" | "installation_target" => Event::RepositoriesChanged,
        "repository" => {
            let Activity { action, changes } = parse(json)?;
            match action.as_str() {
                "created" => Event::Rescan(repository(json)?),
                "edited" if changes.is_some_and(|changes| changes.default_branch.is_some()) => {
                    Event::Rescan(repository(json)?)
                }
                "edited" => Event::Ignored("the edit leaves the default branch as it was".into()),
                _ => Event::RepositoriesChanged,
            }
        }
        "pull_request" => {
            let Activity { action, changes } = parse(json)?;
            let is_retargeted = changes.is_some_and(|changes| changes.base.is_some());
            if is_retargeted || matches!(action.as_str(), "opened" | "reopened" | "synchronize" | "closed") {
                Event::Review(repository(json)?, i64::from(parse::<AboutPullRequest>(json)?.number).into())
            } else {
                Event::Ignored("the pull request's commits are as they were".into())
            }
        }
        "check_run" if parse::<Activity>(json)?.action == "rerequested" => {
            match parse::<AboutCheckRun>(json)?.check_run.external_id.and_then(|id| RequestId::parse(&id)) {
                Some(request) => Event::Review(repository(json)?, request),
                None => Event::Ignored("the check is not usedby's".into()),
            }
        }
        "check_suite" if parse::<Activity>(json)?.action == "rerequested" => {
            let CheckSuite { head_sha, head_branch, pull_requests } =
                parse::<AboutCheckSuite>(json)?.check_suite;
            let group =
                head_branch.and_then(|it| RequestId::parse(&it)).filter(|it| it.queue_branch.is_some());
            match (group, &pull_requests[..]) {
                (Some(group), _) => Event::Review(repository(json)?, group),
                (None, [only]) => Event::Review(repository(json)?, i64::from(only.number).into()),
                (None, _) => Event::Rerun(repository(json)?, head_sha),
            }
        }
        "merge_group" => match RequestId::parse(&parse::<AboutMergeGroup>(json)?.merge_group.head_ref) {
            Some(request) => Event::Review(repository(json)?, request),
            None => return Err(malformed("its `head_ref` is no branch of a merge queue")),
        },
        "organization" if matches!(parse::<Activity>(json)?.action.as_str(), "renamed" | "deleted") => {
            Event::RepositoriesChanged
        }
        "ping" => Event::Ignored("the ping arrived and its signature is right".into()),
        _ => irrelevant(name),
    })
}

fn repository(json: &str) -> Result<ForgeRepo, Rejection> {
    Ok(parse::<AboutRepository>(json)?.repository.into())
}
