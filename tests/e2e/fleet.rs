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

#[tokio::test]
async fn a_redis_cluster_and_a_sentinel_are_refused_by_name() {
    use crate::tools::{Daemon, file_of};

    for mode in ["cluster", "sentinel"] {
        let mut usedby = crate::support::embedded();
        let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let bus = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let own = if mode == "cluster" {
            format!("cluster-enabled yes\ncluster-port {bus}")
        } else {
            String::new()
        };
        let settings =
            file_of(&format!("bind 127.0.0.1\nport {port}\ndir {}\n{own}\n", usedby.path().display()));
        let line = ["redis-server", settings.path().to_str().unwrap(), "--sentinel"];
        let _redis = Daemon::start(&line[..if mode == "cluster" { 2 } else { 3 }]);
        usedby.set_env("USEDBY_REDIS_URL", &format!("redis://127.0.0.1:{port}"));
        let is_refused = async || {
            let ran = usedby.try_run(&["doctor"]).await;
            (ran.code == 1 && ran.stdout.contains(&format!("it runs in {mode} mode"))).then_some(())
        };
        usedby_tests::wait::eventually("the refusal", is_refused).await;
    }
}

#[tokio::test]
async fn a_question_that_cannot_be_answered_now_is_told_when_to_come_back() {
    let mut usedby = crate::support::embedded().on(usedby_tests::services::Services::start().await);
    let key = usedby.run(&["keys", "create", "reader"]).await.stdout;
    let database = usedby.through_proxy("USEDBY_DATABASE_URL").await;
    let server = usedby.serve(&["--role", "api"]).await;
    database.cut();
    let request = reqwest::Client::new().get(format!("{}/api/v1/graph", server.url)).bearer_auth(key.trim());
    let response = request.send().await.unwrap();
    assert_eq!((response.status().as_u16(), response.headers()["retry-after"].to_str().unwrap()), (503, "5"));
}
