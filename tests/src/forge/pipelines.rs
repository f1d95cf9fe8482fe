//! GitLab's pipelines, and how a status joins one or becomes one.

use axum::response::Response;
use serde_json::{Value, json};

use super::api::{Request, created, error, ok, page};
use super::state::Forge;
use super::{FakeForge, Pull, Webhook};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ci {
    /// One job, which passes.
    Passing,
    /// The same, on a merge of the request into its target.
    MergedResults,
    /// Its configuration cannot be read, so it fails with no job.
    Broken,
    /// `[ci skip]`.
    Skipped,
    /// One job, which nobody has to start, and nobody has.
    Manual,
    /// It passes, on a branch that the token may not write to.
    Protected,
    /// Made by a status that found no pipeline.
    External,
}

pub struct Pipeline {
    ci: Ci,
    project: i64,
    sha: String,
    branch: String,
    /// The states that were posted to it, oldest first.
    posted: Vec<String>,
}

impl Pipeline {
    fn jobs(&self) -> Vec<(&str, &str)> {
        let own = match self.ci {
            Ci::Passing | Ci::MergedResults | Ci::Protected => Some(("test", "success")),
            Ci::Manual => Some(("deploy", "manual")),
            Ci::Broken | Ci::Skipped | Ci::External => None,
        };
        own.into_iter().chain(self.posted.last().map(|state| ("usedby", state.as_str()))).collect()
    }

    /// Once it has jobs, they alone decide.
    fn status(&self) -> &str {
        let worst = ["pending", "failed", "success", "skipped"];
        let of_jobs = worst.into_iter().find(|state| self.jobs().iter().any(|job| job.1 == *state));
        of_jobs.unwrap_or(if matches!(self.ci, Ci::Skipped | Ci::Manual) { "skipped" } else { "failed" })
    }

    pub fn described(&self, id: usize) -> Value {
        json!({"id": id, "project_id": self.project, "sha": self.sha, "ref": self.branch, "status": self.status()})
    }
}

impl FakeForge {
    /// From now on a push starts no pipeline by itself, and the request keeps showing the one it had.
    pub fn hold_ci(&self) {
        self.state().runs_ci = false;
    }

    /// Gives the request a new pipeline, and the event that tells of it.
    pub fn run_pipeline(&self, pull: &Pull, ci: Ci) -> Webhook {
        let mut forge = self.state();
        let (mut sha, mut kind) = (forge.pulls[pull.number - 1].head.clone(), "head");
        if ci == Ci::MergedResults {
            (sha, kind) = (pull.merge(&sha), "merge");
        }
        let (project, branch) = (pull.target.id, format!("refs/merge-requests/{}/{kind}", pull.number));
        let id = forge.pipelines.len();
        forge.pipelines.push(Pipeline { ci, project, sha, branch, posted: Vec::new() });
        forge.pulls[pull.number - 1].pipeline = Some(id);
        let project = json!({"id": project, "path_with_namespace": forge.project(&pull.target).path});
        let body = json!({"object_kind": "pipeline", "object_attributes": forge.pipelines[id].described(id), "project": project,
            "merge_request": {"iid": pull.number}});
        Webhook::new(&forge, "Pipeline Hook", body.to_string().into())
    }

    /// Of the pipeline that the request shows, which "Pipelines must succeed" goes by.
    pub fn pipeline_status(&self, pull: &Pull) -> Option<String> {
        let forge = self.state();
        Some(forge.pipelines[forge.pulls[pull.number - 1].pipeline?].status().to_owned())
    }
}

pub fn post_status(forge: &mut Forge, project: i64, sha: &str, body: &Value) -> Response {
    let state = body["state"].as_str().unwrap_or_default();
    if !["success", "failed", "running", "pending", "canceled", "skipped"].contains(&state) {
        return error(400, "state does not have a valid value");
    }
    let is_meant = |(id, it): &(usize, &Pipeline)| {
        let is_named = body["pipeline_id"].as_u64().is_none_or(|named| named == *id as u64);
        it.project == project && it.sha == sha && body["ref"] == *it.branch && is_named
    };
    let id = forge.pipelines.iter().enumerate().rfind(is_meant).map(|(id, _)| id).unwrap_or_else(|| {
        let (id, branch) = (forge.pipelines.len(), body["ref"].as_str().unwrap_or_default().to_owned());
        forge.pipelines.push(Pipeline {
            ci: Ci::External,
            project,
            sha: sha.into(),
            branch,
            posted: Vec::new(),
        });
        forge.pulls.iter_mut().filter(|pull| pull.head == sha).for_each(|pull| pull.pipeline = Some(id));
        id
    });
    if forge.pipelines[id].ci == Ci::Protected {
        return error(403, "403 Forbidden");
    }
    let posted = &mut forge.pipelines[id].posted;
    if state == "pending" && posted.last().is_some_and(|last| last == "pending") {
        return error(400, "Cannot transition status via :enqueue from :pending");
    }
    posted.push(state.to_owned());
    forge.statuses.push((project, sha.to_owned(), body.clone()));
    created(json!({"id": forge.statuses.len()}))
}

/// Of every pipeline of the commit, as before the filter for one was added.
pub fn statuses(forge: &Forge, request: &Request, sha: &str) -> Response {
    let pipelines = forge.pipelines.iter().enumerate().filter(|(_, it)| it.sha == sha);
    let jobs = pipelines.flat_map(|(id, it)| {
        it.jobs()
            .into_iter()
            .map(move |(name, status)| json!({"name": name, "status": status, "allow_failure": status == "manual", "pipeline_id": id}))
    });
    page(forge, request, &Vec::from_iter(jobs), |some| some.into())
}

pub fn commit(forge: &Forge, project: i64, sha: &str) -> Response {
    let repo = &forge.live().find(|it| it.id == project).expect("the caller has looked").repo;
    match repo.try_git(&["show", "--no-patch", "--format=%P", sha]) {
        Ok(parents) => ok(json!({"id": sha, "parent_ids": Vec::from_iter(parents.split_whitespace())})),
        Err(_) => error(404, "404 Commit Not Found"),
    }
}
