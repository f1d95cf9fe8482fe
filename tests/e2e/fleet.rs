//! Separate processes on shared services, and what they do when one of those is away.

use usedby_tests::forge::{ApiFault, Kind};
use usedby_tests::install::Server;
use usedby_tests::services::Services;
use usedby_tests::wait::eventually;

use crate::support::{Org, embedded, exported, metric, readiness};

async fn becomes(server: &Server, state: &str) {
    eventually(state, async || (readiness(server).await == state).then_some(())).await;
}

#[tokio::test]
async fn readiness_is_true_for_each_role_and_no_outage_loses_a_push() {
    let mut usedby = embedded().on(Services::start().await);
    let store = usedby.through_proxy("USEDBY_DATABASE_URL").await;
    let broker = usedby.through_proxy("USEDBY_AMQP_URL").await;
    let redis = usedby.through_proxy("USEDBY_REDIS_URL").await;
    let org = Org::on(Kind::Github, usedby).await;
    org.configure("worker: {sweep_interval: 500ms}", "batch_window: 0s", "");
    // They start together on an empty database, so they also race to migrate it.
    let role = async |role| org.usedby.serve(&["--role", role]).await;
    let (ingress, worker, _notifier) = tokio::join!(role("ingress"), role("worker"), role("notifier"));
    worker.logs("listed").await;
    org.usedby.settled(2).await;

    redis.cut();
    broker.cut();
    becomes(&worker, "the broker cannot be reached").await;
    assert_eq!(readiness(&ingress).await, "ready");
    org.push_use(&ingress, "v1.0.0").await;

    store.cut();
    becomes(&ingress, "the store cannot be reached").await;
    assert_eq!(org.forge.push_event(&org.app).send(&ingress.url).await.0, 503);

    store.restore();
    broker.restore();
    becomes(&worker, "ready").await;
    org.messages(1).await;
    assert_eq!(exported(&org.usedby, "version").await, ["v1.0.0"]);
}

#[tokio::test]
async fn one_throttled_worker_holds_back_the_others() {
    let org = Org::on(Kind::Github, embedded().on(Services::start().await)).await;
    org.forge.fail_api_times(1, ApiFault::Throttle { seconds: 600 });
    let paused = async |server: &Server| {
        let seconds = async || metric(server, r#"usedby_forge_paused_seconds{host="github.com"}"#).await;
        eventually("a pause", async || seconds().await.filter(|seconds| *seconds > 0.0)).await
    };
    let first = org.usedby.serve(&["--role", "worker"]).await;
    paused(&first).await;
    paused(&org.usedby.serve(&["--role", "worker"]).await).await;
    assert_eq!(org.forge.api_requests().len(), 1);
}
