//! A fleet of real processes, as a real Prometheus and a real OTLP receiver see it.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::future::join_all;
use serde_json::{Value, json};
use tokio::net::{TcpListener, TcpStream};
use usedby_tests::forge::Kind;
use usedby_tests::install::{Server, Signal};
use usedby_tests::services::Services;
use usedby_tests::wait::eventually;

use crate::support::{Org, embedded};
use crate::tools::{self, Daemon};

const ROLES: [&str; 4] = ["ingress", "worker", "notifier", "api"];
const ALERTS: &str = "helm/usedby/files/alerts.yaml";
/// What the chart calls a release `usedby` in the namespace `test`.
const JOB: &str = "test/usedby";

/// One process for each of [`ROLES`], with the import done.
async fn fleet(env: &[(&str, &str)]) -> (Org, Vec<Server>) {
    let mut org = Org::on(Kind::Github, embedded().on(Services::start().await)).await;
    env.iter().for_each(|(name, value)| org.usedby.set_env(name, value));
    let mut servers = Vec::new();
    for role in ROLES {
        org.usedby.set_env("OTEL_SERVICE_NAME", role);
        servers.push(org.usedby.serve(&["--role", role]).await);
    }
    servers[1].logs("listed").await;
    org.usedby.settled(2).await;
    (org, servers)
}

async fn add_a_consumer(org: &Org, ingress: &Server) {
    org.push_use(ingress, "v1.0.0").await;
    org.messages(1).await;
}

struct Prometheus {
    url: String,
    _daemon: Daemon,
    _folder: tempfile::TempDir,
}

impl Prometheus {
    async fn scraping(servers: &[Server]) -> Self {
        let mut targets = Vec::new();
        for (role, server) in ROLES.iter().zip(servers) {
            let url = url::Url::parse(&server.metrics_url().await).unwrap();
            targets.push(json!({"targets": [url.authority()], "labels": {"role": role}}));
        }
        let job = json!({"job_name": JOB, "scrape_interval": "1s", "static_configs": targets});
        let folder = tempfile::tempdir().unwrap();
        let settings = folder.path().join("prometheus.yaml");
        std::fs::write(&settings, json!({"scrape_configs": [job]}).to_string()).unwrap();
        let daemon = Daemon::start(&[
            "prometheus",
            "--web.listen-address=127.0.0.1:0",
            &format!("--config.file={}", settings.display()),
            &format!("--storage.tsdb.path={}/data", folder.path().display()),
        ]);
        let address = eventually("Prometheus to start", async || {
            let log = Some(daemon.log()).filter(|log| log.contains("Server is ready"))?;
            Some(log.split_once("\"Listening on\" address=")?.1.split_whitespace().next()?.to_owned())
        })
        .await;
        Self { url: format!("http://{address}/api/v1/query"), _daemon: daemon, _folder: folder }
    }

    /// Leaves out NaN, which is the quantile of a histogram that nothing was counted in.
    async fn values(&self, query: &str) -> Vec<f64> {
        let response = reqwest::Client::new().get(&self.url).query(&[("query", query)]).send().await.unwrap();
        let answer: Value = response.json().await.unwrap();
        let series = answer["data"]["result"].as_array().unwrap_or_else(|| panic!("{query}: {answer}"));
        let values = series.iter().map(|series| series["value"][1].as_str().unwrap().parse::<f64>().unwrap());
        values.filter(|value| !value.is_nan()).collect()
    }

    async fn has_data(&self, query: &str) {
        eventually(query, async || self.values(query).await.pop()).await;
    }
}

/// Every text under `key`, at any depth.
fn texts_at<'a>(value: &'a Value, key: &str) -> Vec<&'a str> {
    let inner: Vec<&Value> = match value {
        Value::Object(fields) => fields.values().collect(),
        Value::Array(items) => items.iter().collect(),
        _ => Vec::new(),
    };
    value[key].as_str().into_iter().chain(inner.into_iter().flat_map(|value| texts_at(value, key))).collect()
}

/// Each `name{labels}` in a query.
fn selectors(query: &str) -> impl Iterator<Item = &str> {
    query.match_indices('{').map(|(open, _)| {
        let start = query[..open].trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len();
        &query[start..=open + query[open..].find('}').unwrap()]
    })
}

async fn rendered(template: &str) -> Value {
    let line = format!(
        "helm template usedby helm/usedby --namespace test --kube-version 1.35.0 \
         --values helm/usedby/ci/everything-values.yaml --show-only templates/{template}"
    );
    serde_saphyr::from_str(&tools::run(&line.split(' ').collect::<Vec<_>>(), "").await).unwrap()
}

#[tokio::test]
async fn prometheus_has_data_for_the_dashboard_the_alerts_and_the_autoscaler() {
    let (org, mut servers) = fleet(&[]).await;
    let prometheus = Prometheus::scraping(&servers).await;
    // A rate needs a sample from before the push.
    prometheus.has_data("count(usedby_build_info) == 4").await;
    org.app.commit(&[("broken.tf", "module \"half\" {\n")]);
    add_a_consumer(&org, &servers[0]).await;

    let dashboard = rendered("dashboard.yaml").await;
    let dashboard: Value = serde_json::from_str(dashboard["data"]["usedby.json"].as_str().unwrap()).unwrap();
    for panel in dashboard["panels"].as_array().unwrap() {
        let queries = texts_at(panel, "expr");
        assert!(!queries.is_empty(), "{panel}");
        for query in queries {
            prometheus.has_data(&query.replace("$job", JOB).replace("$__rate_interval", "5m")).await;
        }
    }
    for expected in [
        "sum(usedby_webhook_deliveries_total{forge='github', outcome='accepted'}) == 1",
        "sum(usedby_push_to_graph_seconds_count) == 1",
        "sum(usedby_push_to_alert_seconds_count) == 1",
        "sum(usedby_alert_deliveries_total{channel='slack', outcome='sent'}) == 1",
        "sum(usedby_parse_failures_total) == 1",
        "max(usedby_unreadable_files) == 1",
        "count(usedby_repositories{state='fresh'} == 2) == 4",
        "sum(usedby_dependency_up) == 12",
    ] {
        prometheus.has_data(expected).await;
    }
    for server in &servers {
        let text = reqwest::get(server.metrics_url().await).await.unwrap().text().await.unwrap();
        tools::run(&["promtool", "check", "metrics"], &text).await;
    }

    // An alert on a misspelt series would be quiet for ever.
    let rules = rendered("alerts.yaml").await;
    let alerts = texts_at(&rules, "expr");
    for alert in &alerts {
        for selector in selectors(alert) {
            prometheus.has_data(selector).await;
        }
        eventually(&format!("quiet from {alert}"), async || {
            prometheus.values(alert).await.is_empty().then_some(())
        })
        .await;
    }

    // With no worker left, the others still tell of the push that waits.
    servers[1].end_with(Signal::TERM).await;
    org.push(&servers[0], &org.vpc).await;
    prometheus.has_data(alerts.iter().find(|alert| alert.contains("absent(")).unwrap()).await;
    prometheus.has_data("max(usedby_oldest_unscanned_push_age_seconds) > 0").await;
    prometheus.has_data(&format!("{} == 1", texts_at(&rendered("autoscaling.yaml").await, "query")[0])).await;
}

#[tokio::test]
async fn every_alert_is_tested_and_explained() {
    tools::run(&["promtool", "test", "rules", "deploy/alerts.test.yaml"], "").await;
    let [rules, tests] = [ALERTS, "deploy/alerts.test.yaml"]
        .map(|path| serde_saphyr::from_str::<Value>(&tools::read(path)).unwrap());
    let alerts = BTreeSet::from_iter(texts_at(&rules, "alert"));
    assert_eq!(alerts, BTreeSet::from_iter(texts_at(&tests, "alertname")));
    let manual = tools::read("docs/operations.md");
    assert_eq!(alerts, manual.split('`').filter(|word| word.starts_with("Usedby")).collect());
}

#[derive(Debug)]
struct Span {
    service: String,
    name: String,
    trace: String,
    id: String,
    parent: String,
}

/// Reads the receiver's debug log, where each span follows the resource that sent it.
fn received_spans(log: &str) -> Vec<Span> {
    let (mut spans, mut fields) = (Vec::new(), BTreeMap::new());
    for (key, value) in log.lines().filter_map(|line| line.split_once(':')) {
        let key = key.trim();
        fields.insert(key, value.trim().trim_start_matches("Str(").trim_end_matches(')'));
        if key == "Name" {
            let [service, name, trace, id, parent] =
                ["-> service.name", "Name", "Trace ID", "ID", "Parent ID"].map(|key| fields[key].to_owned());
            spans.push(Span { service, name, trace, id, parent });
        }
    }
    spans
}

#[tokio::test]
async fn one_trace_follows_a_push_to_its_alert_and_the_logs_carry_its_id() {
    // The receiver does not say which port it was given, so one is chosen for it.
    let address = TcpListener::bind("127.0.0.1:0").await.unwrap().local_addr().unwrap();
    let receiver = Daemon::start(&[
        "rotel-agent",
        "start",
        "--exporter=blackhole",
        "--debug-log=traces",
        "--debug-log-verbosity=detailed",
        "--otlp-grpc-endpoint=127.0.0.1:0",
        &format!("--otlp-http-endpoint={address}"),
    ]);
    eventually("the receiver to listen", async || TcpStream::connect(address).await.ok()).await;
    let endpoint = format!("http://{address}");
    let (org, mut servers) = fleet(&[
        ("OTEL_EXPORTER_OTLP_ENDPOINT", &endpoint),
        ("USEDBY_LOG_FORMAT", "json"),
        // At this level the libraries' own logging passes through the filters too.
        ("USEDBY_LOG", "warn,usedby=debug"),
    ])
    .await;
    add_a_consumer(&org, &servers[0]).await;
    // Stopping sends the last spans.
    join_all(servers.iter_mut().map(|server| server.end_with(Signal::TERM))).await;

    let path = eventually("an unbroken path from `send` to the root", async || {
        let mut spans = received_spans(&receiver.log());
        let mut path = vec![spans.swap_remove(spans.iter().position(|span| span.name == "send")?)];
        while !path[0].parent.is_empty() {
            path.insert(0, spans.swap_remove(spans.iter().position(|span| span.id == path[0].parent)?));
        }
        // The request for a scan travels in the store, so `publish` is beside `scan` and not above it.
        path.insert(1, spans.into_iter().find(|span| span.name == "publish" && span.parent == path[0].id)?);
        Some(path)
    })
    .await;
    let steps: Vec<_> = path.iter().map(|span| format!("{} {}", span.service, span.name)).collect();
    assert_eq!(
        steps,
        ["ingress webhook", "ingress publish", "worker scan", "notifier announce", "notifier send"]
    );
    assert!(path.iter().all(|span| span.trace == path[0].trace), "{path:#?}");

    for (server, message) in servers.iter().zip(["will be scanned", "scanned", "sent: "]) {
        let log = server.log();
        let parse = |line| serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {line}"));
        let lines: Vec<Value> = log.lines().map(parse).collect();
        let mut traced = lines.iter().filter(|line| line["span"]["trace_id"] == path[0].trace);
        assert!(traced.any(|line| line["message"].as_str().unwrap().contains(message)), "{log}");
    }
}
