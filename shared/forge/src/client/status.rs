//! The check run or commit status of a pull or merge request.

use reqwest::Method;
use serde::de::IgnoredAny;
use serde_json::json;
use usedby_model::text::shortened;

use super::Client;
use super::pull_request::PullRequest;
use crate::Error;

/// What a branch's protection names.
pub(super) const NAME: &str = "usedby";
/// GitHub's limit, and the lower one.
const MAX_DESCRIPTION_CHARS: usize = 140;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Success,
    /// Worth a look, and no obstacle to merging. Only a check run can show this; a status succeeds.
    Neutral,
    Failure,
    /// There is no verdict yet, so a required check keeps the merge waiting.
    Pending,
}

#[derive(Debug, Clone, Copy)]
pub struct Status<'a> {
    pub outcome: Outcome,
    pub title: &'a str,
    /// Markdown.
    pub summary: &'a str,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Placement {
    Settled,
    /// It must be set again once GitLab has a pipeline for the request's last commit.
    AwaitsPipeline,
}

impl Client {
    /// Only an App may make a check run.
    pub async fn set_status(&self, request: &PullRequest, status: &Status<'_>) -> Result<Placement, Error> {
        let description = shortened(status.title, MAX_DESCRIPTION_CHARS);
        if request.gitlab.is_some() {
            return self.join_pipeline(request, status.outcome, &description).await;
        }
        let state = match status.outcome {
            Outcome::Success | Outcome::Neutral => "success",
            Outcome::Failure => "failure",
            Outcome::Pending => "pending",
        };
        let (route, body) = if self.config().app.is_some() {
            let output = json!({"title": description, "summary": status.summary});
            let mut run = json!({"name": NAME, "head_sha": request.head, "external_id": request.id.to_string(),
                "status": "completed", "output": output});
            match status.outcome {
                Outcome::Pending => run["status"] = "in_progress".into(),
                Outcome::Neutral => run["conclusion"] = "neutral".into(),
                Outcome::Success | Outcome::Failure => run["conclusion"] = state.into(),
            }
            (request.route(&["check-runs"]), run)
        } else {
            let body = json!({"context": NAME, "state": state, "description": description});
            (request.route(&["statuses", &request.head]), body)
        };
        self.request::<IgnoredAny>(&request.repo.path, Method::POST, &route, Some(body)).await?;
        Ok(Placement::Settled)
    }
}
