//! Finds the requests that were opened or pushed to without a webhook arriving.

use std::time::Duration;

use anyhow::Result;
use usedby_forge::{Client, OpenRequest, RepoKey, ReviewMode};
use usedby_model::{RepoName, Timestamp};
use usedby_store::{Review, Source};

use crate::Worker;

/// For two clocks, and for GitHub's search index.
const LAG: Duration = Duration::from_mins(10);
/// GitHub's search gives no more, so the next round goes on from the last of them.
const MOST_LISTED: usize = 1000;

impl Worker {
    pub(crate) async fn find_lost_requests(
        &self,
        forge: &Client,
        owner: &str,
        source: &Source,
    ) -> Result<()> {
        if forge.config().pull_requests == ReviewMode::Off || !forge.config().has_credentials() {
            return Ok(());
        }
        let (note, started_at) = (format!("requests of {}", source.name), Timestamp::now());
        // What was open before usedby came is left alone until it changes.
        let since = self.store().read().await?.note(&note).await?;
        let since = since.unwrap_or(source.listed_at.unwrap_or(source.added_at));
        let changed = forge.open_requests(owner, since).await?;
        for request in &changed {
            if let Some(review) = self.if_unheard_of(forge, request).await? {
                self.store().change(async |tx| tx.want_job(&review, Timestamp::now()).await).await?;
            }
        }
        let cut_at = changed.last().filter(|_| changed.len() >= MOST_LISTED).and_then(|last| last.updated_at);
        let next = cut_at.unwrap_or(Timestamp(started_at.0 - LAG.as_millis() as i64)).max(since);
        Ok(self.store().change(async |tx| tx.set_note(&note, &next).await).await?)
    }

    async fn if_unheard_of(&self, forge: &Client, listed: &OpenRequest) -> Result<Option<Review>> {
        let (host, mut tx) = (&forge.config().host, self.store().read().await?);
        let repo = match &listed.repo {
            RepoKey::Id(id) => tx.repository_on_forge(host, *id).await?,
            RepoKey::Path(path) => tx.repository_named(&RepoName::new(host, path)).await?,
        };
        let Some(repo) = repo else { return Ok(None) };
        let review = Review { repo: repo.id, request: listed.number.into() };
        let known = tx.reviews_of(repo.id).await?.into_iter().find(|(it, _)| it.request == review.request);
        drop(tx);
        let Some((_, last)) = known else { return Ok(Some(review)) };
        // One that has never been looked at will be seen as it is when that happens.
        let Some(last) = last.filter(|last| !last.head.is_empty()) else { return Ok(None) };
        // A failure here is that request's own, and its job will say so.
        let has_moved = self.open_request(&repo, &review.request).await.map_or(true, |now| {
            now.is_some_and(|(_, it)| (it.head, it.target_branch) != (last.head, last.target_branch))
        });
        Ok(has_moved.then_some(review))
    }
}
