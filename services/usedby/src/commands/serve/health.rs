//! `/healthz` says that the process runs, and `/readyz` that its roles can do their work.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use serde_json::{Value, json};

use super::Process;

/// Under a probe's usual time-out of a few seconds.
const CHECK_TIMEOUT: Duration = Duration::from_secs(2);
/// With less, the next commit or fetch may fail.
const LEAST_FREE_BYTES: u64 = 16 << 20;

pub(super) fn router(process: Arc<Process>) -> Router {
    Router::new().route("/healthz", get(async || "ok\n")).route("/readyz", get(ready)).with_state(process)
}

async fn in_time(check: impl Future<Output = bool>) -> bool {
    tokio::time::timeout(CHECK_TIMEOUT, check).await.unwrap_or(false)
}

fn is_full(folder: &Path) -> bool {
    rustix::fs::statvfs(folder)
        .is_ok_and(|disk| disk.f_bavail.saturating_mul(disk.f_frsize) < LEAST_FREE_BYTES)
}

/// Whether each service that this process is set up to use answers now.
pub(super) async fn dependencies(process: &Process) -> BTreeMap<&'static str, bool> {
    let fleet = &process.fleet;
    let store = in_time(async { process.store.read().await.is_ok() });
    let broker =
        async { if fleet.has_broker { Some(in_time(fleet.queue.is_connected()).await) } else { None } };
    let redis = async { Some(in_time(fleet.redis.as_ref()?.is_connected()).await) };
    let (store, broker, redis) = tokio::join!(store, broker, redis);
    let all = [("store", Some(store)), ("broker", broker), ("redis", redis)];
    all.into_iter().filter_map(|(name, is_up)| Some((name, is_up?))).collect()
}

/// Only a worker needs the broker: an ingress without it still records, and the sweep catches up. Nothing
/// needs Redis.
async fn ready(State(process): State<Arc<Process>>) -> (StatusCode, Json<Value>) {
    let up = dependencies(&process).await;
    let obstacles = [
        (process.stop.is_cancelled(), "it is stopping"),
        (process.data_dir.as_deref().is_some_and(is_full), "the disk of the data folder is full"),
        (!up["store"], "the store cannot be reached"),
        (!process.started.is_cancelled(), "it is starting"),
        (process.is_worker && up.get("broker") == Some(&false), "the broker cannot be reached"),
    ];
    let reason = obstacles.into_iter().find_map(|(stands, reason)| stands.then_some(reason));
    let status = if reason.is_none() { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
    (status, Json(json!({"ready": reason.is_none(), "reason": reason, "up": up})))
}
