//! Who breaks if a change ships, what an upgrade takes, and who uses each input and output.

use std::time::{Duration, Instant};

use usedby_check::{Check, MemberUse, Upgrade, member_uses};
use usedby_graph::query::hidden::Hidden;
use usedby_store::{Location, Repository};

use super::prelude::*;

/// For a repository that no service follows.
const MAX_SCAN_AGE: Duration = Duration::from_hours(24);

/// Consumers whose code is not read by then are unknown, and the workers carry on.
const PATIENCE_FOR_A_PAGE: Duration = Duration::from_secs(3);

impl Question for CheckQuery {
    type Answer = Check;

    async fn answer(&self, cx: &mut Context) -> Result<Check> {
        let mut check = self.judge(cx).await?;
        let unfollowed = cx.read().await?.unfollowed_repositories().await?;
        let others = unfollowed.iter().filter(|repo| repo.name != check.repo);
        check.freshness.stale += others.filter(|repo| is_behind(repo)).count();
        Ok(check)
    }
}

/// Nothing tells the store when a repository that no service follows has changed.
fn is_behind(repo: &Repository) -> bool {
    let Some(scanned_at) = repo.scanned_at.filter(|_| repo.stale_since.is_none()) else { return false };
    match &repo.location {
        Location::Folder(folder) if repo.commit.is_some() && folder.exists() => {
            usedby_git::Repository::open(folder).is_ok_and(|git| git.head() != repo.commit)
        }
        _ => Timestamp::now().since(scanned_at) > MAX_SCAN_AGE,
    }
}

impl Question for WhatIfQuery {
    type Answer = Check;

    async fn answer(&self, cx: &mut Context) -> Result<Check> {
        let change = self.change(cx).await?;
        cx.ask(change).await
    }
}

impl Question for UpgradeQuery {
    type Answer = Upgrade;

    async fn answer(&self, cx: &mut Context) -> Result<Upgrade> {
        Ok(self.judge(cx).await?)
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct InterfaceQuery {
    pub id: String,
    #[serde(flatten)]
    pub page: Page,
}

impl Question for InterfaceQuery {
    type Answer = Paged<MemberUse>;

    async fn answer(&self, cx: &mut Context) -> Result<Paged<MemberUse>> {
        cx.deadline = cx.deadline.min(Instant::now() + PATIENCE_FOR_A_PAGE);
        Ok(self.page.of(member_uses(cx, &self.id.parse()?).await?))
    }
}

/// The last verdict on a pull or merge request, and when it was reached.
pub struct VerdictQuery {
    pub repo: RepoId,
    pub number: i64,
}

impl Question for VerdictQuery {
    type Answer = (Timestamp, Check);

    async fn answer(&self, cx: &mut Context) -> Result<(Timestamp, Check)> {
        let tx = cx.read().await?;
        let unjudged = || ErrorCode::NotFound.because("this request has no verdict; a push to it brings one");
        let (judged_at, mut check) =
            tx.verdict::<Check>(self.repo, self.number).await?.ok_or_else(unjudged)?;
        let sites = check.breaks.iter().map(|it| &it.site).chain(&check.unknown);
        let names = Vec::from_iter(sites.map(|site| &site.repo));
        let hidden = Hidden::among(tx, names).await?;
        check.hide(&hidden);
        Ok((judged_at, Check { freshness: tx.freshness().await?, ..check }))
    }
}
