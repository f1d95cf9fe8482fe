//! Judges one request, and tells its forge.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use usedby_check::{Check, CheckQuery};
use usedby_forge::{Outcome, PullRequest, ReviewMode, Status};
use usedby_git::Mirror;
use usedby_graph::versions::When;
use usedby_model::{ForgeKind, Timestamp};
use usedby_store::{Job, LastVerdict, Location, Repository, Review};

use super::comment::Comment;
use super::holdup::Holdup;
use super::pace::Pace;
use super::report::{Report, Reporter};
use crate::Worker;
use usedby_index::{Change, digest};

impl Worker {
    /// `None` when there is nothing to keep up to date.
    pub(super) async fn review(&self, review: &Job<Review>) -> Result<Option<LastVerdict>> {
        let mut tx = self.store().read().await?;
        let Some(repo) = tx.repository(review.task.repo).await? else { return Ok(None) };
        let holdup = self.holdup(&mut tx, &repo, review).await?;
        let ids = tx.consumer_ids(repo.id).await?;
        let mut consumers = tx.repositories_by_id(&ids).await?;
        drop(tx);
        consumers.sort_by_key(|consumer| consumer.id);
        let Location::Forge { host, id, .. } = &repo.location else { return Ok(None) };
        let forge = self.forge_of_request(host)?;
        let (mode, basis) = (forge.config().pull_requests, basis(&repo, &consumers, holdup));
        if mode == ReviewMode::Off {
            return Ok(None);
        }
        if let Some(last) = Pace(self.settings.reconcile_interval).standing(review, &basis, holdup) {
            // A new pipeline lacks the status, and would let the request pass.
            let follows_pipeline = forge.config().kind == ForgeKind::Gitlab
                && !last.status.is_empty()
                && (mode.blocks() || last.awaits_pipeline);
            if !follows_pipeline
                || forge.keeps_pipeline(*id, review.task.request.number, last.pipeline).await?
            {
                return Ok(Some(last));
            }
        }
        let is_waiting = holdup.is_some_and(Holdup::is_passing);
        let needs_check =
            forge.config().requires_check() || holdup.is_some_and(|it| it.is_always_shown(mode.blocks()));
        let has_check = review.state.as_ref().is_some_and(|last| !last.status.is_empty());
        if consumers.is_empty() && !needs_check && !has_check && holdup != Some(Holdup::FailedScans) {
            return Ok(Some(LastVerdict { basis, is_waiting, ..LastVerdict::default() }));
        }
        let Some((_, request)) = self.open_request(&repo, &review.task.request).await? else {
            return Ok(None);
        };
        let reporter = Reporter { store: self.store(), forge, request: &request, review };
        if holdup == Some(Holdup::OwnScan) {
            let sent = reporter.withhold(Holdup::OwnScan.status(), true).await?;
            return Ok(Some(LastVerdict { basis, is_waiting, ..sent }));
        }
        let check = self.judge(&repo, &request).await?;

        let mut tx = self.store().write().await?;
        if request.id.queue_branch.is_none() {
            tx.set_verdict(repo.id, request.id.number, &check, Timestamp::now()).await?;
        }
        let served_at = tx.served_at().await?;
        tx.commit().await?;
        let forges = Vec::from_iter(self.scanner.forges.iter().map(|forge| forge.config().clone()));
        let comment = Comment {
            check: &check,
            request: &request,
            consumers: &consumers,
            forges: &forges,
            names_private_consumers: self.settings.names_private_consumers,
            served_at: served_at.as_deref(),
        };
        let (text, title) = (comment.text(), comment.title());
        let outcome = match check.breaks.first() {
            Some(soonest) if Some(soonest.when) <= last_failing(mode) => Outcome::Failure,
            _ if !check.unreadable.is_empty() && mode.blocks() => Outcome::Failure,
            None if check.unknown.is_empty() && check.unreadable.is_empty() => Outcome::Success,
            _ => Outcome::Neutral,
        };
        let status = Status { outcome, title: &title, summary: &text };
        let starts_check = needs_check || comment.is_touched();
        let report = Report { status, starts_comment: comment.has_news(), starts_check };
        let sent = report.send_despite(holdup, &check, &reporter).await?;
        Ok(Some(LastVerdict { basis, is_waiting, has_breaks: !check.breaks.is_empty(), ..sent }))
    }

    async fn judge(&self, repo: &Repository, request: &PullRequest) -> Result<Check> {
        let mirror = self.scanner.open(repo).await?.1.context("the repository has no commits")?;
        let asked = mirror.doubting(self.proposal(repo, request, &mirror).await).await?;
        drop(mirror);
        Ok(usedby_app::Context::new(self.store().clone(), Arc::new(self.scanner.clone())).ask(asked).await?)
    }

    async fn proposal(
        &self,
        repo: &Repository,
        request: &PullRequest,
        mirror: &Mirror,
    ) -> Result<CheckQuery> {
        let proposed = mirror.fetch_proposed(&request.head_ref, &request.target_branch).await?;
        ensure!(proposed.head == request.head, "git and the API do not agree on its last commit yet");
        let git = mirror.open()?;
        let at = |commit| git.at(commit).context("a commit that was fetched is missing");
        let sides = [Box::new(at(&proposed.base)?) as _, Box::new(at(&proposed.head)?) as _];
        let change = Change { sides, changed: proposed.changed, deleted: proposed.deleted };
        Ok(CheckQuery {
            repo: repo.name.to_string(),
            change: change
                .propose(&repo.name, self.scanner.forge_kind(&repo.name), &self.scanner.paths, Some(mirror))
                .await?,
            branch: Some(request.target_branch.clone()),
            default_branch: request.repo.default_branch.clone(),
            release: None,
        })
    }
}

fn last_failing(mode: ReviewMode) -> Option<When> {
    match mode {
        ReviewMode::Off | ReviewMode::Advise => None,
        ReviewMode::BlockNow => Some(When::Now),
        ReviewMode::Block => Some(When::NextRelease),
        ReviewMode::BlockAll => Some(When::OnUpgrade),
    }
}

/// Changes with whatever in the graph could change a verdict.
fn basis(provider: &Repository, consumers: &[Repository], holdup: Option<Holdup>) -> String {
    let state = |repo: &Repository| format!("{} {} {:?}", repo.name, repo.visibility, repo.content_key);
    let states = Vec::from_iter(consumers.iter().chain([provider]).map(state));
    digest(
        states
            .iter()
            .map(String::as_str)
            .chain((holdup == Some(Holdup::FailedScans)).then_some("incomplete")),
    )
}
