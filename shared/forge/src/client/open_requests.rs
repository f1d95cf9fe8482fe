//! The open pull or merge requests of a whole owner that have changed lately, in one listing.

use serde::Deserialize;
use usedby_model::{ForgeKind, Timestamp};

use super::Client;
use super::api::Actor;
use crate::Error;

pub struct OpenRequest {
    pub repo: RepoKey,
    pub number: i64,
    pub updated_at: Option<Timestamp>,
}

/// Each forge's listing names a repository in its own way.
pub enum RepoKey {
    Id(i64),
    Path(String),
}

#[derive(Deserialize)]
struct GithubIssue {
    number: i64,
    repository_url: String,
    updated_at: String,
}

#[derive(Deserialize)]
struct GitlabRequest {
    iid: i64,
    project_id: i64,
    updated_at: String,
}

impl Client {
    /// The earliest changed first. GitHub ends the list after a thousand.
    pub async fn open_requests(&self, owner: &str, since: Timestamp) -> Result<Vec<OpenRequest>, Error> {
        let (api, actor) = (&self.api, Actor::For(owner));
        let since = jiff::Timestamp::from_millisecond(since.0).unwrap_or_default();
        let since = format!("{since:.0}");
        if self.config().kind == ForgeKind::Gitlab {
            let mut url = api.url(&["groups", owner, "merge_requests"]);
            let order = [("order_by", "updated_at"), ("sort", "asc"), ("view", "simple")];
            url.query_pairs_mut()
                .extend_pairs([("state", "opened"), ("updated_after", &since)])
                .extend_pairs(order);
            let found = api.all_pages(actor, url).await?.into_iter().flatten();
            return Ok(Vec::from_iter(found.map(|GitlabRequest { iid, project_id, updated_at }| {
                OpenRequest {
                    repo: RepoKey::Id(project_id),
                    number: iid,
                    updated_at: Timestamp::parse(&updated_at),
                }
            })));
        }
        let (mut url, query) =
            (api.url(&["search", "issues"]), format!("is:pr is:open user:{owner} updated:>={since}"));
        url.query_pairs_mut().extend_pairs([("q", &*query), ("sort", "updated"), ("order", "asc")]);
        let found = api.all_pages(actor, url).await?.into_iter().flatten();
        Ok(Vec::from_iter(found.map(|GithubIssue { number, repository_url, updated_at }| {
            let name = usedby_model::path::file_name(&repository_url);
            OpenRequest {
                repo: RepoKey::Path(format!("{owner}/{name}")),
                number,
                updated_at: Timestamp::parse(&updated_at),
            }
        })))
    }
}
