use serde::Deserialize;
use serde::de::IgnoredAny;

use super::api::{Actor, Api};
use super::listed::{Entry, Listed};
use crate::repo::GithubRepo;
use crate::{Error, ForgeRepo};

#[derive(Deserialize)]
struct Account {
    login: String,
    #[serde(rename = "type")]
    kind: AccountKind,
}

#[derive(Deserialize, PartialEq)]
enum AccountKind {
    User,
    #[serde(other)]
    Other,
}

/// `None` when there is no such owner.
pub async fn list(api: &Api, owner: &str) -> Result<Option<Listed>, Error> {
    let repos = if api.config.app.is_some() {
        api.refresh_installation(owner).await?;
        api.all_pages(Actor::For(owner), api.url(&["installation", "repositories"])).await?
    } else {
        list_by_token(api, owner).await?
    };
    Ok(repos.map(|repos| Listed::of(repos, |repo| Some(repo.into()))))
}

/// GitHub documents no look-up by id, but a former path redirects until another repository takes it.
pub async fn find(api: &Api, id: i64, path: &str) -> Result<Option<ForgeRepo>, Error> {
    let route = Vec::from_iter(["repos"].into_iter().chain(path.split('/')));
    let found = api.read::<GithubRepo>(Actor::For(path), &route).await?.map(ForgeRepo::from);
    let Some(found) = found.filter(|found| found.id == id) else { return Ok(None) };
    if api.config.app.is_none() {
        return Ok(Some(found));
    }
    // Any token can read a public repository, in its installation or not.
    let route = Vec::from_iter(["repos"].into_iter().chain(found.path.split('/')).chain(["installation"]));
    let installation = api.read::<IgnoredAny>(Actor::App, &route).await?;
    Ok(installation.map(|_| found))
}

async fn list_by_token(api: &Api, owner: &str) -> Result<Option<Vec<Entry<GithubRepo>>>, Error> {
    let repos = |route: &[&str], filter: (&str, &str)| {
        let mut url = api.url(route);
        // Oldest first, so that a repository created meanwhile shifts no page.
        url.query_pairs_mut().extend_pairs([filter, ("sort", "created"), ("direction", "asc")]);
        api.all_pages(Actor::For(owner), url)
    };
    if let Some(repos) = repos(&["orgs", owner, "repos"], ("type", "all")).await? {
        return Ok(Some(repos));
    }
    // The route for users answers for organisations too, but with their public repositories alone.
    let account = api.read::<Account>(Actor::For(owner), &["users", owner]).await?;
    if account.is_none_or(|account| account.kind != AccountKind::User) {
        return Ok(None);
    }
    if token_belongs_to(api, owner).await? {
        repos(&["user", "repos"], ("affiliation", "owner")).await
    } else {
        repos(&["users", owner, "repos"], ("type", "owner")).await
    }
}

/// A user's private repositories are listed only to that user, and on another route.
async fn token_belongs_to(api: &Api, user: &str) -> Result<bool, Error> {
    if api.config.token.is_none() {
        return Ok(false);
    }
    match api.read::<Account>(Actor::For(user), &["user"]).await {
        Ok(account) => Ok(account.is_some_and(|account| account.login.eq_ignore_ascii_case(user))),
        // Installation tokens belong to no user.
        Err(Error::Forbidden { .. }) => Ok(false),
        Err(error) => Err(error),
    }
}
