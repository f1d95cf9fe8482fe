//! How the scanner gets at a remote repository.

use anyhow::{Context, Result};
use usedby_forge::{Client, ForgeRepo};
use usedby_git::{Mirror, Rebuff, Remote};
use usedby_graph::update;
use usedby_model::{ForgeKind, GitRefs, Lane, Timestamp, Visibility};
use usedby_store::{Lease, Location, Repository};

use crate::Scanner;
use crate::listing::{description, forge_of_url};

impl Scanner {
    pub fn forge(&self, host: &str) -> Option<&Client> {
        self.forges.iter().find(|forge| forge.config().host == host)
    }

    pub(crate) async fn reach_on_forge(&self, host: &str, path: &str) -> Result<(Remote, GitRefs)> {
        let unknown = || format!("no forge with the host {host} is in the settings; add it under `forges`");
        let forge = self.forge(host).with_context(unknown)?;
        self.reach_with(forge, path, &forge.config().clone_url(path)).await
    }

    /// A push has most likely moved the head, so its fetch need not wait for the list of refs. Whatever goes
    /// wrong here is met again, and explained, by the usual way.
    pub(crate) async fn fetch_ahead(&self, lease: &Lease) -> Option<Mirror> {
        let Location::Forge { host, path, .. } = &lease.repository.location else { return None };
        let forge =
            self.forge(host).filter(|_| lease.is_fresh_push() && lease.repository.commit.is_some())?;
        let remote = Remote::new(&forge.config().clone_url(path));
        let remote = match forge.git_credentials(path).await.ok()? {
            Some((user, token)) => remote.with_token(user, &token).through(forge.http()),
            None => remote,
        };
        self.cache.refresh(&remote).await
    }

    /// With the credentials that the user or the settings give for it.
    pub async fn reach_url(&self, url: &str) -> Result<(Remote, GitRefs)> {
        let login = self.logins.iter().find(|login| login.url() == url && login.has_credentials());
        if let (None, Some((forge, path))) = (login, forge_of_url(&self.forges, url)) {
            match self.reach_with(forge, path, url).await {
                // It may be public, or open to the user's own credentials.
                Err(error) if error.downcast_ref().is_some_and(usedby_forge::Error::is_about_owner) => {}
                outcome => return outcome,
            }
        }
        self.reach(login.cloned().unwrap_or_else(|| Remote::new(url))).await
    }

    async fn reach(&self, remote: Remote) -> Result<(Remote, GitRefs)> {
        let refs = remote.refs(self.cache.timeout).await?;
        Ok((remote, refs))
    }

    async fn reach_with(&self, forge: &Client, path: &str, url: &str) -> Result<(Remote, GitRefs)> {
        let Some((user, token)) = forge.git_credentials(path).await? else {
            return self.reach(Remote::new(url)).await;
        };
        let outcome = self.reach(Remote::new(url).with_token(user, &token).through(forge.http())).await;
        match outcome.as_ref().err().and_then(Rebuff::of) {
            Some(Rebuff::Throttled) => forge.git_throttled().await,
            // The token may have been revoked, or be older than the repository's place in the installation.
            Some(Rebuff::Unauthorized | Rebuff::NotFound) => {
                forge.git_refused(path, &token).await;
                if let Some((user, renewed)) =
                    forge.git_credentials(path).await?.filter(|(_, new)| *new != token)
                {
                    return self.reach(Remote::new(url).with_token(user, &renewed)).await;
                }
            }
            None => {}
        }
        outcome
    }

    /// GitLab's webhooks do not say whether a project is a fork, so one that only a webhook has told of is
    /// looked up before its first scan. False when that takes it out of the index.
    pub(crate) async fn admit(&self, lease: &Lease) -> Result<bool> {
        let repo = &lease.repository;
        let Location::Forge { host, id, path } = &repo.location else { return Ok(true) };
        let is_hearsay =
            lease.lane == Lane::Push && repo.scanned_at.is_none() && repo.visibility == Visibility::Unknown;
        let gitlab = self.forge(host).filter(|forge| is_hearsay && forge.config().kind == ForgeKind::Gitlab);
        let Some(forge) = gitlab else { return Ok(true) };
        // The API can lag behind a webhook. Git then says whether it exists, and only a listing deletes.
        let Some(found) = look_up(forge, *id, path).await? else { return Ok(true) };
        let reason = forge.config().leaves_out(&found);
        let mut tx = self.store.write_graph().await?;
        if let Some(reason) = reason {
            tracing::info!("it is left out: {reason}");
            update::remove(&mut tx, repo, false).await?;
        } else {
            tx.describe(repo.id, &description(&found)).await?;
        }
        tx.commit().await?;
        Ok(reason.is_none())
    }

    /// A repository that git does not find was probably deleted or moved, which a listing will tell.
    pub async fn ask_what_became_of(&self, repo: &Repository) -> usedby_store::Result<()> {
        let Location::Forge { host, path, .. } = &repo.location else { return Ok(()) };
        let config = self.forge(host).map(Client::config);
        let source = config.and_then(|config| Some(config.source_name(config.owner_of(path)?)));
        let Some(source) = source else { return Ok(()) };
        self.store.change(async |tx| tx.want_listing(&source, Timestamp::now()).await).await
    }
}

/// By itself, or else in its owner's listing. Only a failure that may pass is an error.
async fn look_up(forge: &Client, id: i64, path: &str) -> Result<Option<ForgeRepo>> {
    let mut outcome = forge.find(id, path).await;
    let is_unanswered = outcome.as_ref().map_or_else(|error| !error.is_passing(), Option::is_none);
    if let Some(owner) = forge.config().owner_of(path).filter(|_| is_unanswered) {
        outcome = forge.list(owner).await.map(|repos| repos.into_iter().find(|repo| repo.id == id));
    }
    match outcome {
        Err(error) if !error.is_passing() => Ok(None),
        outcome => Ok(outcome?),
    }
}
