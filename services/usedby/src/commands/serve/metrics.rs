//! `/metrics`. Freshness is read from the store at each scrape, so it stays true when every worker is down.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::routing::get;
use usedby_lint::{Code, Tally};
use usedby_model::{Lane, Timestamp};
use usedby_telemetry::metrics::Scrape;

use super::{Process, health};

/// Well inside Prometheus's ten seconds.
const READ_TIMEOUT: Duration = Duration::from_secs(4);

pub(super) fn router(process: Arc<Process>) -> Router {
    Router::new().route("/metrics", get(scrape)).with_state(process)
}

async fn scrape(State(process): State<Arc<Process>>) -> impl IntoResponse {
    let scrape = Scrape::default();
    scrape.gauges("build_info", "The version of usedby.", "version", [(env!("CARGO_PKG_VERSION"), 1.0)]);
    // What cannot be read is left out, and `dependency_up` says why.
    let (up, ..) = tokio::join!(
        health::dependencies(&process),
        tokio::time::timeout(READ_TIMEOUT, from_store(&process, &scrape)),
        tokio::time::timeout(READ_TIMEOUT, from_queue(&process, &scrape)),
        tokio::time::timeout(READ_TIMEOUT, from_budget(&process, &scrape)),
        tokio::time::timeout(READ_TIMEOUT, from_findings(&process, &scrape)),
    );
    let up = up.into_iter().map(|(name, is_up)| (name, f64::from(is_up)));
    scrape.gauges("dependency_up", "Whether a service answers this process.", "dependency", up);
    ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], scrape.text())
}

fn age(time: Option<Timestamp>) -> f64 {
    time.map_or(0.0, |time| Timestamp::now().since(time).as_secs_f64())
}

async fn from_store(process: &Process, scrape: &Scrape) -> usedby_store::Result<()> {
    let mut tx = process.store.read().await?;
    let (backlog, sources) = (tx.backlog().await?, tx.sources().await?);
    let counted = |(label, number): (&'static str, usize)| (label, number as f64);
    let states = [
        ("fresh", backlog.fresh),
        ("stale", backlog.stale),
        ("never-scanned", backlog.never_scanned),
        ("parked", backlog.parked),
    ];
    scrape.gauges("repositories", "Indexed repositories.", "state", states.map(counted));
    let help = "How long the oldest push has waited for its scan; parked repositories are left out.";
    scrape.gauge("oldest_unscanned_push_age_seconds", help, age(backlog.oldest_push_at));
    scrape.gauge("unreadable_files", "Files that cannot be read whole.", backlog.unreadable_files as f64);
    let messages = [("waiting", backlog.waiting_messages), ("failed", backlog.failed_messages)];
    scrape.gauges(
        "outbox_messages",
        "Messages that have not been delivered.",
        "state",
        messages.map(counted),
    );
    scrape.gauge(
        "outbox_oldest_age_seconds",
        "How long the oldest message has waited.",
        age(backlog.oldest_message_at),
    );

    let is_configured = |name: &str| {
        process.forges.iter().any(|forge| forge.owners.iter().any(|owner| forge.source_name(owner) == name))
    };
    let sources = sources.iter().filter(|source| is_configured(&source.name));
    let ages = sources.map(|source| (source.name.as_str(), age(source.listed_at.or(Some(source.added_at)))));
    scrape.gauges("listing_age_seconds", "Time since an organisation was last listed whole.", "source", ages);
    Ok(())
}

async fn from_findings(process: &Process, scrape: &Scrape) -> usedby_app::Result<()> {
    let Some(api) = &process.api else { return Ok(()) };
    let Tally(mut counts) =
        Tally::of(&api.context.clone().ask(usedby_app::AuditQuery { may_lag: true }).await?.findings);
    for code in Code::ALL {
        counts.entry((code.usual_level(), *code)).or_default();
    }
    let counts =
        counts.iter().map(|((level, code), number)| ([code.as_str(), level.as_str()], *number as f64));
    scrape.gauges_by_pair("findings", "What lint finds in the graph.", ["code", "severity"], counts);
    Ok(())
}

async fn from_queue(process: &Process, scrape: &Scrape) -> usedby_queue::Result<()> {
    let queue = &process.fleet.queue;
    // Without a broker, only a worker's own queue is ever worked off.
    if !process.fleet.has_broker && !process.is_worker {
        return Ok(());
    }
    let mut depths = vec![("dead", queue.dead().await? as f64)];
    for lane in Lane::ALL {
        depths.push((lane.as_str(), queue.depth(*lane).await? as f64));
    }
    scrape.gauges("queue_depth", "Jobs that wait in a queue.", "queue", depths);
    Ok(())
}

async fn from_budget(process: &Process, scrape: &Scrape) {
    let budget = &process.fleet.budget;
    let remaining = budget.local.remaining();
    let remaining = remaining.iter().map(|(host, requests)| (host.as_str(), *requests as f64));
    scrape.gauges("forge_rate_remaining", "Requests that the forge last said were left.", "host", remaining);
    let mut pauses = Vec::new();
    for forge in process.forges.iter().filter(|_| process.is_worker) {
        let pause = budget.paused_until(&forge.host).await.map(|until| until.since(Timestamp::now()));
        pauses.push((forge.host.as_str(), pause.unwrap_or_default().as_secs_f64()));
    }
    scrape.gauges(
        "forge_paused_seconds",
        "How much longer requests to the forge are held back.",
        "host",
        pauses,
    );
}
