//! Tells a forge how a request stands.

use anyhow::{Context, Result};
use usedby_check::Check;
use usedby_forge::{Client, Outcome, Placement, PullRequest, ReviewMode, Status};
use usedby_model::{RequestId, Timestamp};
use usedby_store::{Job, LastVerdict, Location, Repository, Review, Store};

use super::holdup::Holdup;
use crate::Worker;
use usedby_index::digest;

const OUTVOTED: Status = Status {
    outcome: Outcome::Pending,
    title: "Waiting for another request with the same commit, which cannot be merged as it is",
    summary: "Both requests share this check. Mend or close the other one, or give this one a commit of its own.",
};

/// Where a report goes, and the store that fences it.
pub struct Reporter<'a> {
    pub store: &'a Store,
    pub forge: &'a Client,
    pub request: &'a PullRequest,
    pub review: &'a Job<Review>,
}

pub struct Report<'a> {
    pub status: Status<'a>,
    /// Otherwise a comment is only kept up to date.
    pub starts_comment: bool,
    /// Otherwise a check is only set where there is one, or a comment.
    pub starts_check: bool,
}

impl Report<'_> {
    /// Sends as much of a verdict as `holdup` leaves true. The caller adds what the verdict rests on.
    pub async fn send_despite(
        self,
        holdup: Option<Holdup>,
        check: &Check,
        reporter: &Reporter<'_>,
    ) -> Result<LastVerdict> {
        let Status { outcome, title, summary } = self.status;
        let qualified = format!("{title}, as far as repositories could be scanned");
        // A failure stands whatever is found later.
        let (status, starts_check) = match holdup.filter(|_| outcome != Outcome::Failure) {
            None => (self.status, self.starts_check),
            Some(holdup) if holdup.holds(check) => {
                (holdup.status(), self.starts_check || !holdup.is_passing())
            }
            Some(_) => (Status { outcome: Outcome::Neutral, title: &qualified, summary }, self.starts_check),
        };
        let sent = match status.outcome {
            Outcome::Pending if check.breaks.is_empty() => reporter.withhold(status, starts_check).await?,
            _ => {
                Report { status, starts_check, starts_comment: self.starts_comment }
                    .send(reporter, summary)
                    .await?
            }
        };
        tracing::info!(repo = %check.repo, number = reporter.request.id.number, verdict = status.title, "checked a request");
        Ok(sent)
    }

    async fn send(&self, reporter: &Reporter<'_>, comment: &str) -> Result<LastVerdict> {
        let Reporter { store, forge, request, review } = *reporter;
        let commented = reporter.comment(comment, self.starts_comment).await?;
        let earlier = review.state.clone().unwrap_or_default();
        let has_check = self.starts_check || !earlier.status.is_empty() || matches!(commented, Ok(true));
        let blocks = forge.config().pull_requests.blocks();
        let mut sent = LastVerdict {
            head: request.head.clone(),
            target_branch: request.target_branch.clone(),
            pipeline: request.pipeline(),
            holds_merge: blocks && matches!(self.status.outcome, Outcome::Failure | Outcome::Pending),
            judged_at: Timestamp::now().0,
            repeats: if review.is_asked_for { 0 } else { earlier.repeats.saturating_add(1) },
            ..LastVerdict::default()
        };
        // A check belongs to a commit, which several requests can share, and the last one set counts. One that holds
        // the merge says so before it sets the check, and the others look both before and after they set it.
        if sent.holds_merge {
            let (head, target_branch) = (sent.head.clone(), sent.target_branch.clone());
            let (early, mut tx) =
                (LastVerdict { head, target_branch, holds_merge: true, ..earlier }, store.write().await?);
            tx.save_job_state(&review.task, &early).await?;
            tx.commit().await?;
        }
        let may_be_outvoted = blocks && has_check && !sent.holds_merge;
        let mut is_outvoted = may_be_outvoted && reporter.has_holding_twin().await?;
        if has_check {
            reporter.set_check(if is_outvoted { &OUTVOTED } else { &self.status }, &mut sent).await?;
        }
        if may_be_outvoted && !is_outvoted && reporter.has_holding_twin().await? {
            is_outvoted = true;
            reporter.set_check(&OUTVOTED, &mut sent).await?;
        }
        // A comment that may not be written must not cost the check.
        let failure = commented.err().inspect(
            |error| tracing::warn!(%error, number = request.id.number, "could not comment on a request"),
        );
        let may_pass = failure.is_some_and(|error| !matches!(error, usedby_forge::Error::Forbidden { .. }));
        Ok(LastVerdict { is_behind: may_pass || is_outvoted, ..sent })
    }
}

impl Reporter<'_> {
    /// Sets a check that has no verdict in it, and takes any earlier verdict out of the comment.
    pub async fn withhold(&self, status: Status<'_>, starts_check: bool) -> Result<LastVerdict> {
        let comment = format!("### usedby: {}\n\n{}\n", status.title, status.summary);
        Report { status, starts_comment: false, starts_check }.send(self, &comment).await
    }

    /// Whether the request has a comment now. The forge's refusal is the inner error.
    async fn comment(&self, text: &str, may_start: bool) -> Result<Result<bool, usedby_forge::Error>> {
        let Reporter { store, forge, request, .. } = *self;
        // The comment is about the request itself, and a merge group holds others too.
        if request.id.queue_branch.is_some() {
            return Ok(Ok(false));
        }
        Ok(match forge.own_comments(request).await {
            Ok(own) => store.fence(forge.keep_comment(request, own, text, may_start)).await?,
            Err(error) => Err(error),
        })
    }

    async fn has_holding_twin(&self) -> Result<bool> {
        let (own, head) = (&self.review.task, &self.request.head);
        let all = self.store.read().await?.reviews_of(own.repo).await?;
        let mut others =
            all.into_iter().filter(|(other, _)| other.request != own.request).filter_map(|it| it.1);
        Ok(others.any(|last| last.holds_merge && last.head == *head))
    }

    /// Unless it is set already. Notes in `sent` what became of it.
    async fn set_check(&self, status: &Status<'_>, sent: &mut LastVerdict) -> Result<()> {
        let Self { store, forge, request, review } = *self;
        let (earlier, is_second) = (review.state.clone().unwrap_or_default(), !sent.status.is_empty());
        sent.status =
            digest([&*request.head, &format!("{:?}", status.outcome), status.title, status.summary]);
        if !review.is_asked_for
            && !is_second
            && (&earlier.status, earlier.pipeline) == (&sent.status, sent.pipeline)
        {
            sent.awaits_pipeline = earlier.awaits_pipeline;
            return Ok(());
        }
        sent.repeats = 0;
        match store.fence(forge.set_status(request, status)).await? {
            // As in a fork's pipeline, or that of a protected branch. The comment's verdict stands.
            Err(error @ usedby_forge::Error::Forbidden { .. }) => {
                tracing::warn!(%error, number = request.id.number, "could not set the check of a request")
            }
            placed => sent.awaits_pipeline = placed? == Placement::AwaitsPipeline,
        }
        Ok(())
    }
}

impl Worker {
    pub(super) fn forge_of_request(&self, host: &str) -> Result<&Client> {
        self.scanner
            .forge(host)
            .with_context(|| format!("{host} is not in the settings; add it under `forges`"))
    }

    /// As it is now, with its forge. `None` unless it is open.
    pub(super) async fn open_request(
        &self,
        repo: &Repository,
        request: &RequestId,
    ) -> Result<Option<(&Client, PullRequest)>> {
        let Location::Forge { host, id, path } = &repo.location else { return Ok(None) };
        let forge = self.forge_of_request(host)?;
        // Its visibility is asked for afresh, since that decides whom the comment may name.
        let Some(on_forge) = forge.find(*id, path).await? else { return Ok(None) };
        Ok(forge
            .pull_request(on_forge, request.clone())
            .await?
            .filter(|it| it.is_open)
            .map(|request| (forge, request)))
    }

    /// Keeps a request that could not be judged from passing. The cause may name what its readers must not see.
    pub(super) async fn report_failure(
        &self,
        review: &Job<Review>,
        is_final: bool,
    ) -> Result<Option<LastVerdict>> {
        let Some(repo) = self.store().read().await?.repository(review.task.repo).await? else {
            return Ok(None);
        };
        let Some((forge, request)) = self.open_request(&repo, &review.task.request).await? else {
            return Ok(None);
        };
        let (outcome, title) = match forge.config().pull_requests {
            ReviewMode::Off => return Ok(None),
            _ if !is_final => (Outcome::Pending, "Could not be checked yet"),
            ReviewMode::Advise => (Outcome::Pending, "Could not be checked"),
            _ => (Outcome::Failure, "Could not be checked"),
        };
        let summary = "The log of the usedby service says why. A push checks it again.";
        let reporter = Reporter { store: self.store(), forge, request: &request, review };
        reporter.withhold(Status { outcome, title, summary }, true).await.map(Some)
    }
}
