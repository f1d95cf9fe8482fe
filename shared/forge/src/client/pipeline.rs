//! The status of a merge request, which is a job in its pipeline.
//!
//! For a status that names no pipeline, GitLab makes one of that status alone, and then lets it decide whether the
//! request may be merged. So usedby only ever joins a pipeline, and is never the one job that makes it pass.

use reqwest::Method;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::json;

use super::Client;
use super::api::Actor;
use super::pull_request::{MergeRequest, PullRequest};
use super::status::{NAME, Outcome, Placement};
use crate::Error;

#[derive(Debug, Clone, Deserialize)]
pub(super) struct Pipeline {
    pub id: i64,
    project_id: i64,
    sha: String,
    #[serde(rename = "ref")]
    branch: String,
    #[serde(default)]
    status: String,
}

#[derive(Deserialize)]
struct Commit {
    parent_ids: Vec<String>,
}

#[derive(Deserialize)]
struct PipelineJob {
    name: String,
    status: String,
    #[serde(default)]
    allow_failure: bool,
    pipeline_id: Option<i64>,
}

impl PipelineJob {
    /// Whether it has a say in how its pipeline ends.
    fn counts(&self) -> bool {
        self.status != "skipped" && !(self.status == "manual" && self.allow_failure)
    }
}

impl Client {
    /// Whether the request is still open, and [`PullRequest::pipeline`] would still be `seen`.
    pub async fn keeps_pipeline(&self, project: i64, number: i64, seen: Option<i64>) -> Result<bool, Error> {
        let route = ["projects", &project.to_string(), "merge_requests", &number.to_string()];
        let request = self.api.read::<MergeRequest>(Actor::For(""), &route).await?;
        Ok(request.is_some_and(|it| it.is_open() && it.head_pipeline.map(|pipeline| pipeline.id) == seen))
    }

    pub(super) async fn join_pipeline(
        &self,
        request: &PullRequest,
        outcome: Outcome,
        description: &str,
    ) -> Result<Placement, Error> {
        let Some(pipeline) = request.gitlab.as_ref().and_then(|it| it.head_pipeline.as_ref()) else {
            return Ok(Placement::AwaitsPipeline);
        };
        if !self.tests_commit(pipeline, &request.head).await? {
            return Ok(Placement::AwaitsPipeline);
        }
        let Some(state) = state_among(&self.jobs_of(pipeline).await?, pipeline, outcome) else {
            return Ok(Placement::Settled);
        };
        match (state, self.post_job(pipeline, state, description).await) {
            // GitLab refuses to make a pending status pending again.
            ("pending", Err(Error::Refused { message, .. })) if message.contains("Cannot transition") => {}
            // Older versions lack that state.
            ("skipped", Err(Error::Refused { .. })) => {
                self.post_job(pipeline, "canceled", description).await?
            }
            (_, outcome) => outcome?,
        }
        Ok(Placement::Settled)
    }

    async fn post_job(&self, pipeline: &Pipeline, state: &str, description: &str) -> Result<(), Error> {
        let body = json!({"name": NAME, "state": state, "description": description,
            "ref": pipeline.branch, "pipeline_id": pipeline.id});
        let route = ["projects", &pipeline.project_id.to_string(), "statuses", &pipeline.sha];
        self.request::<IgnoredAny>("", Method::POST, &route, Some(body)).await.map(drop)
    }

    /// A pipeline for merged results, or for a merge train, runs on a merge of the commit.
    async fn tests_commit(&self, pipeline: &Pipeline, commit: &str) -> Result<bool, Error> {
        let kind = pipeline.branch.strip_prefix("refs/merge-requests/").and_then(|it| it.split_once('/'));
        match kind {
            _ if pipeline.sha == commit => Ok(true),
            // Its commit may be a squash or a rebase. A push takes the request off the train.
            Some((_, "train")) => Ok(true),
            Some((_, "merge")) => {
                let route =
                    ["projects", &pipeline.project_id.to_string(), "repository", "commits", &pipeline.sha];
                let merge = self.api.read::<Commit>(Actor::For(""), &route).await?;
                Ok(merge.is_some_and(|merge| merge.parent_ids.iter().any(|parent| parent == commit)))
            }
            _ => Ok(false),
        }
    }

    async fn jobs_of(&self, pipeline: &Pipeline) -> Result<Vec<PipelineJob>, Error> {
        let project = pipeline.project_id.to_string();
        let mut url =
            self.api.url(&["projects", &project, "repository", "commits", &pipeline.sha, "statuses"]);
        url.query_pairs_mut().append_pair("pipeline_id", &pipeline.id.to_string());
        let mut jobs = self.api.all_pages::<PipelineJob>(Actor::For(""), url).await?.unwrap_or_default();
        // Older versions pass over the filter.
        jobs.retain(|job| job.pipeline_id.is_none_or(|id| id == pipeline.id));
        Ok(jobs)
    }
}

/// `None` when any status could only make the pipeline look better than it is.
fn state_among(jobs: &[PipelineJob], pipeline: &Pipeline, outcome: Outcome) -> Option<&'static str> {
    let has_own = jobs.iter().any(|job| job.name == NAME);
    let has_others = jobs.iter().any(|job| job.name != NAME && job.counts());
    match outcome {
        // Its configuration is broken.
        _ if !has_others && !has_own && pipeline.status != "skipped" => None,
        Outcome::Failure => Some("failed"),
        Outcome::Pending => Some("pending"),
        _ if has_others && pipeline.status != "skipped" => Some("success"),
        // It was skipped, and becomes so again.
        _ => has_own.then_some("skipped"),
    }
}
