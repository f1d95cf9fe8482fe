//! A pull or merge request, and the one comment that usedby keeps on it.

use reqwest::Method;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::json;
use usedby_model::{ForgeKind, RequestId};

use super::Client;
use super::api::Actor;
use super::pipeline::Pipeline;
use crate::{Error, ForgeRepo};

/// Starts the comment, and is not shown.
const MARKER: &str = "<!-- usedby check -->";

#[derive(Debug, Clone)]
pub struct PullRequest {
    /// Where it is to be merged.
    pub repo: ForgeRepo,
    pub id: RequestId,
    pub is_open: bool,
    pub head: String,
    /// In `repo`, even for a fork.
    pub head_ref: String,
    pub target_branch: String,
    pub(super) gitlab: Option<MergeRequest>,
}

#[derive(Deserialize)]
struct GithubPull {
    state: String,
    head: GithubTip,
    base: GithubTip,
}

#[derive(Deserialize)]
struct GithubTip {
    sha: String,
    #[serde(rename = "ref")]
    branch: String,
}

#[derive(Debug, Clone, Deserialize)]
pub(super) struct MergeRequest {
    state: String,
    /// Absent until GitLab has prepared a new one.
    sha: Option<String>,
    target_branch: String,
    /// GitLab sets it some time after a push. Until then it is absent, or that of the push before.
    pub head_pipeline: Option<Pipeline>,
}

#[derive(Deserialize)]
struct GithubRef {
    object: GithubObject,
}

#[derive(Deserialize)]
struct GithubObject {
    sha: String,
}

#[derive(Deserialize)]
pub struct Comment {
    id: i64,
    body: Option<String>,
    #[serde(alias = "author")]
    user: Option<Identified>,
    performed_via_github_app: Option<Identified>,
}

#[derive(Deserialize)]
struct Identified {
    id: u64,
}

impl MergeRequest {
    pub fn is_open(&self) -> bool {
        self.state == "opened"
    }
}

impl PullRequest {
    /// The one that GitLab shows on it now.
    pub fn pipeline(&self) -> Option<i64> {
        Some(self.gitlab.as_ref()?.head_pipeline.as_ref()?.id)
    }

    /// The route of its repository, with `rest` below it.
    pub(super) fn route(&self, rest: &[&str]) -> Vec<String> {
        route(&self.repo, self.gitlab.is_some(), rest)
    }

    /// The route of one comment, or of all.
    fn comment_route(&self, comment: Option<&Comment>) -> Vec<String> {
        let (number, id) = (self.id.number.to_string(), comment.map(|comment| comment.id.to_string()));
        match (self.gitlab.is_some(), id) {
            (true, Some(id)) => self.route(&["merge_requests", &number, "notes", &id]),
            (true, None) => self.route(&["merge_requests", &number, "notes"]),
            (false, Some(id)) => self.route(&["issues", "comments", &id]),
            (false, None) => self.route(&["issues", &number, "comments"]),
        }
    }
}

fn route(repo: &ForgeRepo, is_gitlab: bool, rest: &[&str]) -> Vec<String> {
    let start = if is_gitlab { format!("projects/{}", repo.id) } else { format!("repos/{}", repo.path) };
    start.split('/').chain(rest.iter().copied()).map(str::to_owned).collect()
}

impl Client {
    /// As it is now. `None` when there is no such request.
    pub async fn pull_request(&self, repo: ForgeRepo, id: RequestId) -> Result<Option<PullRequest>, Error> {
        let (actor, number) = (Actor::For(&repo.path), id.number.to_string());
        let (mut is_open, mut gitlab) = (true, None);
        let merge_group = id.queue_branch.as_deref().zip(id.queue_target());
        let (head, head_ref, target_branch) = if let Some((branch, target)) = merge_group {
            // A merge group lasts as long as its branch.
            let rest = Vec::from_iter(["git", "ref", "heads"].into_iter().chain(branch.split('/')));
            let found = self.api.read(actor, &route(&repo, false, &rest)).await?;
            let Some(GithubRef { object }) = found else { return Ok(None) };
            (object.sha, format!("refs/heads/{branch}"), target.to_owned())
        } else if self.config().kind == ForgeKind::Github {
            let found = self.api.read(actor, &route(&repo, false, &["pulls", &number])).await?;
            let Some(GithubPull { state, head, base }) = found else { return Ok(None) };
            is_open = state == "open";
            (head.sha, format!("refs/pull/{number}/head"), base.branch)
        } else {
            gitlab = self.api.read(actor, &route(&repo, true, &["merge_requests", &number])).await?;
            let Some(request @ MergeRequest { sha, target_branch, .. }) = &gitlab else { return Ok(None) };
            is_open = request.is_open();
            (
                sha.clone().unwrap_or_default(),
                format!("refs/merge-requests/{number}/head"),
                target_branch.clone(),
            )
        };
        Ok(Some(PullRequest { repo, id, is_open, head, head_ref, target_branch, gitlab }))
    }

    /// Makes `text` usedby's only comment, but starts one only if `may_start`. Returns whether there is one.
    pub async fn keep_comment(
        &self,
        request: &PullRequest,
        mut own: Vec<Comment>,
        text: &str,
        may_start: bool,
    ) -> Result<bool, Error> {
        let send = |method, comment: Option<&Comment>, body| {
            let route = request.comment_route(comment);
            async move { self.request::<IgnoredAny>(&request.repo.path, method, &route, body).await }
        };
        // The oldest stays, so that two workers never delete each other's.
        own.sort_by_key(|comment| comment.id);
        let body = format!("{MARKER}\n{}", text.trim_end());
        let method = match own.first() {
            Some(first) if first.body.as_deref().map(str::trim_end) == Some(&body) => None,
            Some(_) if request.gitlab.is_some() => Some(Method::PUT),
            Some(_) => Some(Method::PATCH),
            None if may_start => Some(Method::POST),
            None => return Ok(false),
        };
        if let Some(method) = method
            && send(method, own.first(), Some(json!({"body": body}))).await?.is_none()
        {
            return Ok(false);
        }
        for doubled in own.iter().skip(1) {
            send(Method::DELETE, Some(doubled), None).await?;
        }
        Ok(true)
    }

    /// Anyone can copy the marker, and the credentials may be allowed to edit what others wrote.
    pub async fn own_comments(&self, request: &PullRequest) -> Result<Vec<Comment>, Error> {
        let (path, url) = (&request.repo.path, self.api.url(&request.comment_route(None)));
        let mut marked = self.api.all_pages::<Comment>(Actor::For(path), url).await?.unwrap_or_default();
        marked.retain(|comment| comment.body.as_ref().is_some_and(|body| body.starts_with(MARKER)));
        let is = |who: &Option<Identified>, id| who.as_ref().is_some_and(|who| who.id == id);
        if let Some(app) = &self.config().app {
            marked.retain(|comment| is(&comment.performed_via_github_app, app.id));
        } else if !marked.is_empty() {
            match self.api.read::<Identified>(Actor::For(path), &["user"]).await {
                Ok(Some(me)) => marked.retain(|comment| is(&comment.user, me.id)),
                // An installation's token belongs to no user.
                Ok(None) | Err(Error::Forbidden { .. }) => {
                    marked.retain(|it| it.performed_via_github_app.is_some())
                }
                Err(error) => return Err(error),
            }
        }
        Ok(marked)
    }
}
