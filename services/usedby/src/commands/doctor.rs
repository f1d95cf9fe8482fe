//! `usedby doctor`: tries everything that the service relies on. It changes nothing and tells nobody.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use futures_util::future::join_all;
use usedby_app::StatusQuery;
use usedby_forge::{Client, ForgeConfig, ForgeRepo, LocalBudget};
use usedby_git::Remote;
use usedby_model::Checkup;
use usedby_model::text::count;
use usedby_notifier::Notifier;
use usedby_store::{MessageState, SCHEMA_VERSION, Store};

use crate::fleet::Fleet;
use crate::settings::{Needs, Settings};

/// The first that takes its configuration from the environment, which is how tokens reach it.
const OLDEST_GIT: (u32, u32) = (2, 31);
/// A forge that throttles could otherwise keep the user waiting for many minutes.
const FORGE_PATIENCE: Duration = Duration::from_mins(2);

pub async fn examine(settings: &Arc<Settings>, store: &Store, place: &str) -> Vec<Checkup> {
    let (stored, services, forges, routes) = tokio::join!(
        stored(settings, store, place),
        services(settings),
        forges(settings),
        routes(settings, store)
    );
    let unreadable =
        |error| vec![Checkup::failure("settings", format!("{error:#}"), "mend that, and run this again")];
    let from_settings =
        [services, forges, routes].into_iter().flat_map(|checks| checks.unwrap_or_else(unreadable));
    [git().await, cache(settings)].into_iter().chain(stored).chain(from_settings).collect()
}

async fn git() -> Checkup {
    let remedy = format!("install git {}.{} or later, and put it on PATH", OLDEST_GIT.0, OLDEST_GIT.1);
    let said = match tokio::process::Command::new("git").arg("--version").output().await {
        Ok(output) => String::from_utf8_lossy(&output.stdout).trim().to_owned(),
        Err(error) => return Checkup::failure("git", error, remedy),
    };
    let mut numbers = said.split([' ', '.']).filter_map(|word| word.parse::<u32>().ok());
    match numbers.next().zip(numbers.next()) {
        Some(version) if version >= OLDEST_GIT => Checkup::ok("git", said),
        _ => Checkup::failure("git", said, remedy),
    }
}

fn cache(settings: &Arc<Settings>) -> Checkup {
    let write = || {
        let folder = settings.git_cache()?.folder;
        let probe = folder.join(format!("doctor-{}", std::process::id()));
        let written = std::fs::create_dir_all(&probe).and_then(|()| std::fs::remove_dir(&probe));
        written.with_context(|| format!("cannot write to {}", folder.display())).and(Ok(folder))
    };
    match write() {
        Ok(folder) => Checkup::ok("git cache", folder.display()),
        Err(error) => {
            Checkup::failure("git cache", format!("{error:#}"), "set USEDBY_DATA_DIR to a writable folder")
        }
    }
}

async fn stored(settings: &Arc<Settings>, store: &Store, place: &str) -> Vec<Checkup> {
    let read = async {
        if store.read().await?.schema_version().await? < SCHEMA_VERSION {
            return Ok(vec![Checkup::ok(
                "store",
                format!("{place} answers; its tables are brought up to date on first use"),
            )]);
        }
        let mut cx = crate::on_demand::context(settings, store);
        cx.routing = settings.routing().ok().flatten().map(Into::into);
        let status = cx.ask(StatusQuery {}).await?;
        let failing = status.repositories.iter().filter(|repo| repo.error.is_some()).count();
        let failed = status.unsent_alerts.iter().filter(|alert| alert.state == MessageState::Failed).count();
        let holds = format!("{place} holds {}", count(status.repositories.len(), "repository"));
        let mut checks = vec![Checkup::ok("store", holds)];
        if failing > 0 {
            let detail = format!("{} cannot be read", count(failing, "repository"));
            checks.push(Checkup::warning("scans", detail, "`usedby jobs list` says why"));
        }
        if failed > 0 {
            let detail = format!("{} could not be delivered", count(failed, "message"));
            let remedy = "see `usedby notify list`, then `usedby notify replay`";
            checks.push(Checkup::warning("outbox", detail, remedy));
        }
        if !status.unrouted.is_empty() {
            let detail = format!("{} would alert nobody", count(status.unrouted.len(), "artifact"));
            checks.push(Checkup::warning("owners", detail, "see `usedby status`, then add owners or routes"));
        }
        usedby_app::Result::Ok(checks)
    };
    let remedy = "check USEDBY_DATABASE_URL or USEDBY_DATA_DIR";
    read.await.unwrap_or_else(|error| vec![Checkup::failure("store", format!("{place}: {error}"), remedy)])
}

async fn services(settings: &Arc<Settings>) -> Result<Vec<Checkup>> {
    let (fleet, mut checks) = (Fleet::new(settings)?, Vec::new());
    if fleet.has_broker {
        checks.push(match fleet.queue.dead().await {
            Ok(_) => Checkup::ok("RabbitMQ", "it answers, and has usedby's queues"),
            Err(error) => Checkup::failure(
                "RabbitMQ",
                error,
                "check USEDBY_AMQP_URL, and that its user may declare queues",
            ),
        });
        fleet.queue.close().await;
    }
    if let Some(redis) = &fleet.redis {
        checks.push(match redis.ping().await {
            Ok(()) => Checkup::ok("Redis", "it answers"),
            Err(error) => {
                Checkup::failure("Redis", error, "check USEDBY_REDIS_URL, or unset it to run more slowly")
            }
        });
    }
    Ok(checks)
}

async fn forges(settings: &Arc<Settings>) -> Result<Vec<Checkup>> {
    let forges = settings.forges(Needs { token: true, webhook_secrets: true })?;
    if forges.is_empty() {
        let remedy = "run `usedby setup github` or `usedby setup gitlab`, unless you only scan folders";
        return Ok(vec![Checkup::warning("forges", "none is configured", remedy)]);
    }
    let (public_url, cache) = (settings.public_url()?, settings.git_cache()?.folder);
    let examine = async |forge: ForgeConfig| {
        let host = forge.host.clone();
        let (cause, remedy) = match Client::new(forge, Arc::new(LocalBudget::default())) {
            Ok(client) => {
                let examine = async {
                    let (mut checks, samples) = client.examine(public_url.as_ref()).await;
                    checks.extend(join_all(samples.iter().map(|repo| fetch(&client, repo, &cache))).await);
                    checks
                };
                match tokio::time::timeout(FORGE_PATIENCE, examine).await {
                    Ok(checks) => return checks,
                    Err(_) => ("it is slow or limits requests".into(), "run this again later".into()),
                }
            }
            Err(error) => error.cause_and_remedy(),
        };
        vec![Checkup::failure(host, cause, remedy)]
    };
    Ok(join_all(forges.into_iter().map(examine)).await.concat())
}

/// Git has its own address, proxy and certificates, so an API that answers proves nothing about it.
async fn fetch(forge: &Client, repo: &ForgeRepo, cache: &Path) -> Checkup {
    let try_it = async {
        let mut remote = Remote::new(&forge.config().clone_url(&repo.path));
        if let Some((user, token)) = forge.git_credentials(&repo.path).await? {
            remote = remote.with_token(user, &token);
        }
        std::fs::create_dir_all(cache)?;
        let scratch = tempfile::tempdir_in(cache)?;
        remote.try_fetch(&scratch.path().join("clone"), FORGE_PATIENCE).await
    };
    let subject = format!("{} git", forge.config().host);
    match try_it.await.map_err(|error| format!("{error:#}")) {
        Ok(()) => Checkup::ok(subject, format!("it fetches {}", repo.path)),
        Err(said) => {
            let (cause, remedy) = said.rsplit_once("; ").unwrap_or((&said, "check the forge's `git_url`"));
            Checkup::failure(subject, cause, remedy)
        }
    }
}

async fn routes(settings: &Arc<Settings>, store: &Store) -> Result<Vec<Checkup>> {
    let mut checks = Notifier::new(store.clone(), settings.notifier()?, Vec::new())?.examine().await;
    if checks.is_empty() {
        checks.push(Checkup::warning("alerts", "there is no route", "add one under `notifications.routes`"));
    }
    Ok(checks)
}
