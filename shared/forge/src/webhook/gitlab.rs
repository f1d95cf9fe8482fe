use serde::Deserialize;
use serde::de::IgnoredAny;

use super::push::RefChange;
use super::{Event, PipelineRun, Rejection, irrelevant, malformed, parse};
use crate::ForgeRepo;
use crate::repo::{GitlabProject, RepoPath};

/// The body names the event. `X-Gitlab-Event` does not: it says `System Hook` for all of a system hook's.
#[derive(Deserialize)]
struct Named {
    object_kind: Option<String>,
    event_name: Option<String>,
}

#[derive(Deserialize)]
struct AboutProject {
    project_id: Option<i64>,
    project: GitlabProject<Option<i64>>,
}

#[derive(Deserialize)]
struct Created {
    project_id: i64,
    path_with_namespace: RepoPath,
}

#[derive(Deserialize)]
struct RepositoryUpdate {
    changes: Vec<RefChange>,
}

#[derive(Deserialize)]
struct AboutMergeRequest {
    object_attributes: MergeRequest,
    changes: Option<MergeRequestChanges>,
}

#[derive(Deserialize)]
struct MergeRequest {
    iid: u32,
    action: Option<String>,
    /// Present when commits were pushed.
    oldrev: Option<IgnoredAny>,
}

#[derive(Deserialize)]
struct MergeRequestChanges {
    target_branch: Option<IgnoredAny>,
}

#[derive(Deserialize)]
struct AboutPipeline {
    object_attributes: Pipeline,
    merge_request: Option<MergeRequest>,
}

#[derive(Deserialize)]
struct Pipeline {
    id: i64,
    sha: String,
}

pub fn event(json: &str) -> Result<Event, Rejection> {
    let Named { object_kind, event_name } = parse(json)?;
    let name =
        object_kind.or(event_name).ok_or_else(|| malformed("it has no `object_kind` or `event_name`"))?;
    Ok(match name.as_str() {
        "push" | "tag_push" => parse::<RefChange>(json)?.event(project(json)?),
        "repository_update" => {
            let repo = project(json)?;
            if parse::<RepositoryUpdate>(json)?.changes.iter().any(|change| change.matters_to(&repo)) {
                Event::Rescan(repo)
            } else {
                Event::Ignored(format!("the default branch and the tags of {} are unchanged", repo.path))
            }
        }
        "merge_request" => {
            let AboutMergeRequest { object_attributes: request, changes } = parse(json)?;
            let has_moved = request.oldrev.is_some() || changes.is_some_and(|it| it.target_branch.is_some());
            if has_moved
                || matches!(request.action.as_deref(), None | Some("open" | "reopen" | "close" | "merge"))
            {
                Event::Review(project(json)?, i64::from(request.iid).into())
            } else {
                Event::Ignored("the merge request's commits are as they were".into())
            }
        }
        "pipeline" => {
            let AboutPipeline { object_attributes: Pipeline { id, sha }, merge_request } = parse(json)?;
            Event::Pipeline(
                project(json)?,
                PipelineRun { id, commit: sha, request: merge_request.map(|it| it.iid.into()) },
            )
        }
        "project_create" => {
            let Created { project_id, path_with_namespace } = parse(json)?;
            Event::Rescan(ForgeRepo::bare(project_id, path_with_namespace.0))
        }
        "project_destroy" | "project_rename" | "project_transfer" | "project_update" | "group_rename"
        | "group_destroy" | "subgroup_create" | "subgroup_destroy" => Event::RepositoriesChanged,
        _ => irrelevant(&name),
    })
}

fn project(json: &str) -> Result<ForgeRepo, Rejection> {
    let AboutProject { project_id, project } = parse(json)?;
    let id = project_id.or(project.id).ok_or_else(|| malformed("it has no `project_id`"))?;
    Ok(project.with_id(id))
}
