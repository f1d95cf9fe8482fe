//! `usedby serve`: runs the chosen roles until a signal stops them.

mod connections;
mod health;
mod metrics;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use usedby_api::Api;
use usedby_forge::ForgeConfig;
use usedby_notifier::Notifier;
use usedby_store::Store;
use usedby_telemetry::Telemetry;
use usedby_worker::Worker;

use crate::fleet::Fleet;
use crate::scanner::scanner;
use crate::settings::{Needs, Role, Serve, Settings, is_off};

/// On top of the workers' drain time, for recording what they did.
const EXIT_GRACE: Duration = Duration::from_secs(5);
const STORE_RETRY: Duration = Duration::from_secs(1);
const METRICS_CONNECTIONS: usize = 32;
const DEFAULT_METRICS_ADDRESS: &str = "127.0.0.1:9464";

/// What the health checks and the metrics report on.
struct Process {
    store: Store,
    fleet: Fleet,
    forges: Vec<ForgeConfig>,
    is_worker: bool,
    /// Absent when this process keeps nothing on disk.
    data_dir: Option<PathBuf>,
    api: Option<Api>,
    /// Cancelled once the store is open and the roles run.
    started: CancellationToken,
    stop: CancellationToken,
}

pub async fn run(args: Serve, settings: &Settings, store: &Store) -> Result<()> {
    let format = settings.log_format(&args)?;
    let telemetry = tokio::task::block_in_place(|| Telemetry::start(format))?;
    let outcome = serve(args, settings, store).await;
    tokio::task::block_in_place(|| drop(telemetry));
    outcome
}

async fn serve(args: Serve, settings: &Settings, store: &Store) -> Result<()> {
    let roles = if args.roles.is_empty() { Role::value_variants() } else { &args.roles };
    let runs = |role| roles.contains(&role);
    ensure!(
        args.folders.is_empty() || runs(Role::Worker),
        "only a worker follows folders; add `worker` to --role"
    );
    for folder in &args.folders {
        ensure!(folder.is_dir(), "{} is not a folder; name one that holds repositories", folder.display());
    }

    // Every mistake in the settings shows before anything is waited for.
    let forges =
        settings.forges(Needs { token: runs(Role::Worker), webhook_secrets: runs(Role::Ingress) })?;
    let (fleet, worker_settings, aliases) =
        (Fleet::new(settings)?, settings.worker(&args)?, settings.aliases()?);
    let deadline = worker_settings.drain + EXIT_GRACE;
    let notifier =
        runs(Role::Notifier).then(|| Notifier::new(store.clone(), settings.notifier()?, forges.clone()));
    let notifier = notifier.transpose()?;
    let worker = runs(Role::Worker).then(|| {
        let budget = Arc::clone(&fleet.budget);
        let scanner = scanner(settings, store, settings.git_cache()?, forges.clone(), budget)?;
        let (queue, folders) = (Arc::clone(&fleet.queue), args.folders.clone());
        anyhow::Ok(Worker { scanner, queue, settings: worker_settings, folders })
    });
    let worker = worker.transpose()?;
    let api = runs(Role::Api).then(|| {
        anyhow::Ok(Api::new(store.clone(), Arc::clone(&fleet.queue), fleet.redis.clone(), settings.api()?))
    });
    let api = api.transpose()?;
    let listener = bind(&settings.listen(&args.listen)?, "--listen").await?;
    let metrics_listener = bind_metrics(settings.metrics_listen(&args)?).await?;

    let (started, stop) = (CancellationToken::new(), stop_on_signal()?);
    let process = Arc::new(Process {
        store: store.clone(),
        fleet,
        forges,
        is_worker: worker.is_some(),
        data_dir: (worker.is_some() || settings.database_url()?.is_none())
            .then(|| settings.data_dir())
            .transpose()?,
        api: api.clone(),
        started,
        stop,
    });
    let (stop, queue) = (&process.stop, &process.fleet.queue);
    let mut router = health::router(Arc::clone(&process));
    if runs(Role::Ingress) {
        router =
            router.merge(usedby_ingress::router(process.forges.clone(), store.clone(), Arc::clone(queue)));
    }
    if let Some(api) = &api {
        router = router.merge(api.router());
    }
    let address = listener.local_addr()?;
    // The first try comes before the first request, so that a healthy start never answers 503.
    let mut is_open = try_open(store).await?;
    let closing = CancellationToken::new();
    let mut servers = JoinSet::new();
    if let Some(listener) = metrics_listener {
        tracing::info!("metrics on http://{}/metrics", listener.local_addr()?);
        let router = metrics::router(Arc::clone(&process));
        servers.spawn(connections::answer(listener, router, METRICS_CONNECTIONS, closing.clone()));
    }
    tracing::info!("listening on http://{address}");
    servers.spawn(connections::answer(listener, router, connections::most(), closing.clone()));
    while !is_open && stop.run_until_cancelled(tokio::time::sleep(STORE_RETRY)).await.is_some() {
        is_open = try_open(store).await?;
    }

    let mut tasks = JoinSet::new();
    if is_open {
        // A worker with no settings file undoes nothing that one with a file has set up.
        if let (Some(aliases), Some(_)) = (aliases, &worker) {
            usedby_graph::update::set_aliases(store, &aliases).await?;
            usedby_index::listing::retire_sources(store, &process.forges).await?;
        }
        if let Some(api) = &api {
            api.offer_first_sign_in(address).await;
        }
        tasks.extend(notifier.map(|notifier| notifier.run(stop.clone())));
        tasks.extend(worker.map(|worker| worker.run(stop.clone())));
        process.started.cancel();
    }
    tokio::select! {
        biased;
        () = stop.cancelled() => tracing::info!("stopping"),
        // No role ends by itself. Exiting lets the supervisor start a whole process again.
        Some(ended) = tasks.join_next() => anyhow::bail!("a role stopped unexpectedly: {ended:?}"),
    }

    // Webhooks are still taken while the scans finish.
    let drain = async {
        tasks.join_all().await;
        closing.cancel();
        servers.join_all().await;
        queue.close().await;
    };
    if tokio::time::timeout(deadline, drain).await.is_err() {
        tracing::warn!("some work was still running; it is in the store and will be taken up again");
    }
    Ok(())
}

/// False while the database is away. Anything else that is wrong with it will not mend itself.
async fn try_open(store: &Store) -> Result<bool> {
    match store.migrate().await {
        Ok(_) => Ok(true),
        Err(error) if error.is_outage() => {
            tracing::warn!(%error, "waiting for the store");
            Ok(false)
        }
        Err(error) => Err(error).context("cannot open the store"),
    }
}

async fn bind(address: &str, flag: &str) -> Result<TcpListener> {
    TcpListener::bind(address)
        .await
        .with_context(|| format!("cannot listen on {address}; choose another address with {flag}"))
}

/// A second process on one machine should not fail over an address that nobody asked for.
async fn bind_metrics(address: Option<String>) -> Result<Option<TcpListener>> {
    match address.as_deref() {
        Some(address) if is_off(address) => Ok(None),
        Some(address) => bind(address, "--metrics-listen").await.map(Some),
        None => {
            let listener = bind(DEFAULT_METRICS_ADDRESS, "--metrics-listen").await;
            Ok(listener.inspect_err(|error| tracing::warn!("metrics are off: {error}")).ok())
        }
    }
}

/// The first SIGTERM or Ctrl-C cancels the token, and a second Ctrl-C exits at once.
fn stop_on_signal() -> Result<CancellationToken> {
    use tokio::signal::unix::{SignalKind, signal};

    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let stop = CancellationToken::new();
    let trigger = stop.clone();
    tokio::spawn(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        trigger.cancel();
        interrupt.recv().await;
        std::process::exit(130);
    });
    Ok(stop)
}
