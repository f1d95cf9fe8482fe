//! Who a person is and what they may read, asked with their own token.

use std::collections::BTreeSet;

use serde::Deserialize;
use usedby_model::ForgeKind;

use super::message::unexpected;
use super::{Actor, Api};
use crate::Error;

const PERSON: Actor = Actor::For("");
/// GitLab's Reporter. A Guest sees a private project, and not its code.
const READS_CODE: &str = "20";

pub struct Visitor {
    pub id: i64,
    pub login: String,
    /// The forge's ids of the repositories that they may read. A public one need not be among them.
    pub readable: BTreeSet<i64>,
}

#[derive(Deserialize)]
struct Account {
    id: i64,
    /// An enterprise has none.
    #[serde(default, alias = "username")]
    login: String,
}

#[derive(Deserialize)]
struct Membership {
    state: String,
    /// On GitLab, `awaiting` until someone approves it.
    membership_state: Option<String>,
}

#[derive(Deserialize)]
struct Readable {
    id: i64,
    repository_access_level: Option<String>,
}

#[derive(Deserialize)]
struct Installation {
    id: i64,
    account: Option<Account>,
}

/// `None` for someone who is no active member, such as an outside collaborator.
pub(super) async fn find(api: &Api) -> Result<Option<Visitor>, Error> {
    let person: Option<Account> = api.read(PERSON, &["user"]).await?;
    let Account { id, login } =
        person.ok_or_else(|| unexpected(&api.url(&["user"]), "it knows no such user"))?;
    let readable = match api.config.kind {
        ForgeKind::Github => on_github(api, id).await?,
        ForgeKind::Gitlab => on_gitlab(api, id).await?,
    };
    Ok(readable.map(|readable| Visitor { id, login, readable }))
}

/// Asks each owner, whose name stands between `before` and `after` in the route.
///
/// One organisation's refusal, as under its IP allow list, does not keep out a member of another.
async fn is_member(api: &Api, before: &[&str], after: &[&str]) -> Result<bool, Error> {
    let mut refusal = None;
    for owner in &api.config.owners {
        let route = [before, &[owner], after].concat();
        match api.read::<Membership>(PERSON, &route).await {
            Ok(Some(it)) if it.state == "active" && it.membership_state.as_deref() != Some("awaiting") => {
                return Ok(true);
            }
            Ok(_) => {}
            Err(error) => refusal = Some(error),
        }
    }
    refusal.map_or(Ok(false), Err)
}

async fn on_github(api: &Api, person: i64) -> Result<Option<BTreeSet<i64>>, Error> {
    let all = api.all_pages::<Installation>(PERSON, api.url(&["user", "installations"])).await?;
    let is_configured =
        |account: &Account| api.config.owners.iter().any(|it| it.eq_ignore_ascii_case(&account.login));
    let installations =
        all.into_iter().flatten().filter_map(|it| Some((it.id, it.account.filter(is_configured)?.id)));
    let installations = Vec::from_iter(installations);
    let is_owner = installations.iter().any(|(_, account)| *account == person);
    if !is_owner && !is_member(api, &["user", "memberships", "orgs"], &[]).await? {
        return Ok(None);
    }
    let mut readable = BTreeSet::new();
    for (id, _) in installations {
        let url = api.url(&["user", "installations", &id.to_string(), "repositories"]);
        match api.all_pages::<Readable>(PERSON, url).await {
            // A suspended installation, or an organisation whose single sign-on they have not passed.
            Err(Error::Forbidden { .. }) => {}
            found => readable.extend(found?.into_iter().flatten().map(|it| it.id)),
        }
    }
    Ok(Some(readable))
}

async fn on_gitlab(api: &Api, person: i64) -> Result<Option<BTreeSet<i64>>, Error> {
    if !is_member(api, &["groups"], &["members", "all", &person.to_string()]).await? {
        return Ok(None);
    }
    let mut readable = BTreeSet::new();
    for group in &api.config.owners {
        for (filter, needs_no_role) in
            [(("min_access_level", READS_CODE), false), (("visibility", "internal"), true)]
        {
            let url = super::gitlab::projects_of(api, group, filter);
            let found = api.all_pages::<Readable>(PERSON, url).await?.into_iter().flatten();
            // An internal project can keep its repository to its members.
            let is_open =
                |it: &Readable| !needs_no_role || it.repository_access_level.as_deref() == Some("enabled");
            readable.extend(found.filter(is_open).map(|it| it.id));
        }
    }
    Ok(Some(readable))
}
