//! What every page starts from: who asks for which address, and the frame around the answer.

use std::str::FromStr;
use std::sync::Arc;

use askama::Template;
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::response::{Html, IntoResponse, Response};
use usedby_app::{
    ArtifactId, Context, ErrorCode, FindRepository, Freshness, FreshnessQuery, RepositoryState,
};
use usedby_model::{ArtifactKey, RepoName, Scope};

use super::links::Link;
use crate::Settings;
use crate::access::Caller;
use crate::accounts::PERSON_MARK;
use crate::problem::{Refusal, Result};

pub struct Visit {
    pub cx: Context,
    pub here: Link,
    caller: Caller,
    settings: Arc<Settings>,
}

impl FromRequestParts<()> for Visit {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, (): &()) -> Result<Self> {
        let (here, known) = (Link::of(&parts.uri), &mut parts.extensions);
        let visit =
            || Some(Self { cx: known.remove()?, caller: known.remove()?, settings: known.remove()?, here });
        Ok(visit().ok_or_else(|| ErrorCode::Unauthorized.because("sign in first"))?)
    }
}

impl Visit {
    /// Also gives the connection back, so a page asks for it before it draws.
    pub async fn frame(&mut self) -> Result<Frame> {
        let freshness = self.cx.ask(FreshnessQuery).await?;
        self.cx.release();
        let (who, may_change) = (self.caller.name.clone(), self.caller.scope >= Scope::Write);
        Ok(Frame {
            who,
            may_change,
            freshness,
            here: self.here.clone(),
            settings: Arc::clone(&self.settings),
        })
    }

    pub fn parsed<T: FromStr<Err: ToString>>(&self, key: &str) -> Result<Option<T>> {
        let refusal =
            |error: T::Err| ErrorCode::BadRequest.because(format!("`{key}`: {}", error.to_string()));
        Ok(self.here.get(key).map(str::parse).transpose().map_err(refusal)?)
    }

    pub fn owned(&self, key: &str) -> Option<String> {
        self.here.get(key).map(str::to_owned)
    }

    fn name(&self) -> Result<String> {
        let lacking = || ErrorCode::BadRequest.because("this address has no `name`; search for one");
        Ok(self.owned("name").ok_or_else(lacking)?)
    }

    /// The one that `name` names.
    pub async fn repository(&mut self) -> Result<RepositoryState> {
        Ok(self.cx.ask(FindRepository { url: Some(self.name()?), full_path: None }).await?)
    }

    /// What `name` and `kind` name, spelled as the questions take it.
    pub async fn target(&mut self) -> Result<String> {
        let name = self.name()?;
        let Some(kind) = self.parsed("kind")? else { return Ok(name) };
        let (repo, path) = name.split_once("//").unwrap_or((&name, ""));
        let repo = self.cx.ask(FindRepository { url: Some(repo.to_owned()), full_path: None }).await?.id;
        Ok(ArtifactId { repo, key: ArtifactKey::new(kind, path) }.to_string())
    }
}

pub struct Frame {
    pub who: String,
    pub may_change: bool,
    pub freshness: Freshness,
    pub here: Link,
    settings: Arc<Settings>,
}

impl Frame {
    pub fn coverage(&self) -> String {
        usedby_app::coverage(&self.freshness)
    }

    pub fn gaps(&self) -> Option<String> {
        usedby_app::gaps_with(&self.freshness, self.freshness.hidden)
    }

    /// The gaps that everyone has.
    pub fn unread(&self) -> Option<String> {
        usedby_app::gaps(&self.freshness)
    }

    /// Whether signing in to one more forge could show more.
    pub fn may_see_more(&self) -> bool {
        self.freshness.hidden > 0 && self.who.starts_with(PERSON_MARK) && self.settings.sign_ins.len() > 1
    }

    pub fn permalink(&self, repo: &RepoName, commit: Option<&str>, file: &str, line: &u32) -> Option<String> {
        usedby_forge::permalink(&self.settings.forges, repo, commit?, file, *line)
    }
}

pub fn render(page: &impl Template) -> Response {
    Html(page.render().expect("templates only format values into a string")).into_response()
}
