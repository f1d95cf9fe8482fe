//! `usedby jobs`. The store says what is parked; the dead-letter queue only mirrors it.

use anyhow::{Result, ensure};
use usedby_graph::query;
use usedby_model::Lane;
use usedby_model::text::count;
use usedby_queue::Job;
use usedby_store::{Store, Want};

use crate::cli::Output;
use crate::fleet::Fleet;
use crate::oracle::Oracle;
use crate::output;
use crate::settings::Settings;

pub async fn list(output: Output, oracle: &Oracle) -> Result<()> {
    let answer = oracle.ask(&query::JobsQuery {}).await?;
    output::show(output, &answer, |page| output::jobs(page, &answer))
}

pub async fn retry(names: &[String], all: bool, settings: &Settings, store: &Store) -> Result<()> {
    let queue = Fleet::new(settings)?.queue;
    let mut tx = store.write().await?;
    let mut repos = Vec::new();
    if all {
        let stale = tx.stale_repositories().await?.into_iter();
        repos.extend(stale.filter(|repo| repo.followed && repo.last_error.is_some()).map(|repo| repo.id));
    }
    for name in names {
        let repo = query::find_repository(&mut tx, name).await?;
        ensure!(repo.followed, "no service follows {}; use `usedby scan` on it", repo.name);
        repos.push(repo.id);
    }
    // A failed import must not get ahead of the pushes.
    let lane = if all { Lane::Bulk } else { Lane::Push };
    for repo in &repos {
        tx.want(*repo, &Want::now(lane)).await?;
        tx.forgive(*repo).await?;
    }
    tx.commit().await?;

    let tell_queue = async {
        for repo in &repos {
            queue.publish(Job { repo: *repo, lane }).await?;
        }
        usedby_queue::Result::Ok(())
    };
    if let Err(error) = tell_queue.await {
        output::warn(&format!("{error}; the request is in the store, where the workers' sweep will find it"));
    }
    queue.close().await;
    output::print(&format!("Asked for {}.\n", count(repos.len(), "scan")))
}
