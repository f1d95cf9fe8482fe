//! The chart, the manifests and the compose file, as far as they can be checked without a cluster.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Value, json};
use usedby_tests::forge::Kind;
use usedby_tests::install::{Install, Ran};
use usedby_tests::services::Services;
use usedby_tests::wait::eventually;

use crate::support::{Org, assert_says, embedded, readiness};
use crate::tools;

const EVERYTHING: &str = "helm/usedby/ci/everything-values.yaml";
const OLDEST_KUBERNETES: &str = "1.27";

/// `changes` go on top of [`EVERYTHING`].
async fn try_render(changes: Value) -> Ran {
    let chart = ["helm", "template", "usedby", "helm/usedby", "--kube-version", OLDEST_KUBERNETES];
    tools::try_run(&[&chart[..], &["--values", EVERYTHING, "--values", "-"]].concat(), &changes.to_string())
        .await
}

async fn render(changes: Value) -> String {
    let ran = try_render(changes).await;
    assert_eq!(ran.code, 0, "{}", ran.stderr);
    ran.stdout
}

fn objects(manifests: &str, kind: &str) -> Vec<Value> {
    let all: Vec<Value> = serde_saphyr::from_multiple(manifests).unwrap();
    all.into_iter().filter(|object| object["kind"] == kind).collect()
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("not text: {value}"))
}

async fn validate(manifests: &str) {
    let file = tools::file_of(manifests);
    let line = ["kubernetes-validate", "--strict", "-k", OLDEST_KUBERNETES, "-k", "1.37"];
    let report = tools::run(&[&line[..], &[file.path().to_str().unwrap()]].concat(), "").await;
    // It only warns of a kind that it does not know, which is also what a wrong apiVersion gives.
    let custom = ["kind ServiceMonitor ", "kind PrometheusRule ", "kind ScaledObject "];
    let is_fine = |line: &str| line.contains(" passed for ") || custom.iter().any(|kind| line.contains(kind));
    assert!(report.contains("deployment/") && report.lines().all(is_fine), "{report}");
}

#[tokio::test]
async fn the_chart_passes_lint_and_the_strict_schemas() {
    for values in ["helm/usedby/values.yaml", EVERYTHING] {
        let chart = ["helm/usedby", "--kube-version", OLDEST_KUBERNETES, "--values", values];
        tools::run(&[&["helm", "lint", "--strict"], &chart[..]].concat(), "").await;
        validate(&tools::run(&[&["helm", "template", "acme"], &chart[..]].concat(), "").await).await;
    }
    let chart: Value = serde_saphyr::from_str(&tools::read("helm/usedby/Chart.yaml")).unwrap();
    assert_eq!(chart["appVersion"], env!("CARGO_PKG_VERSION"));
}

#[tokio::test]
async fn the_chart_refuses_values_that_could_not_work() {
    for (changes, complaint) in [
        (json!({"roles": {"worker": {"replica": 3}}}), "replica"),
        (json!({"settings": {"database_url": "postgres://db"}}), "database_url"),
        (json!({"settingsConfigMap": "mine"}), "keep one of them"),
        (json!({"autoscaling": {"minReplicas": 0}}), "minReplicas"),
        (json!({"autoscaling": {"maxReplicas": 1}}), "is above"),
        (json!({"autoscaling": {"prometheusUrl": ""}}), "prometheusUrl"),
        (json!({"monitoring": {"serviceMonitor": {"enabled": false}}}), "serviceMonitor"),
        (json!({"ingress": {"webhookHost": ""}}), "webhookHost"),
    ] {
        let ran = try_render(changes).await;
        assert_ne!(ran.code, 0, "{complaint}");
        assert_says(&ran.stderr, &[complaint]);
    }
}

#[tokio::test]
async fn pods_are_confined_and_selected_by_their_own_role() {
    let manifests = render(json!({"ingress": {"apiHost": "hooks.acme.example"}})).await;
    let workloads = [objects(&manifests, "Deployment"), objects(&manifests, "Job")].concat();
    assert_eq!(workloads.len(), 5);
    for workload in &workloads {
        let pod = &workload["spec"]["template"]["spec"];
        assert_eq!(pod["securityContext"]["runAsNonRoot"], true);
        assert_eq!(pod["containers"][0]["securityContext"]["readOnlyRootFilesystem"], true);
        let names = |list| items(list).map(|item| text(&item["name"])).collect::<BTreeSet<_>>();
        assert_eq!(names(&pod["containers"][0]["volumeMounts"]), names(&pod["volumes"]));
    }
    let selected = |selector: &Value| -> Vec<&Value> {
        let has_all =
            |labels: &Value| selector.as_object().unwrap().iter().all(|(key, value)| labels[key] == *value);
        let workloads = workloads.iter().filter(|it| has_all(&it["spec"]["template"]["metadata"]["labels"]));
        workloads.map(|it| &it["metadata"]["name"]).collect()
    };
    for budget in objects(&manifests, "PodDisruptionBudget") {
        assert_eq!(selected(&budget["spec"]["selector"]["matchLabels"]), [&budget["metadata"]["name"]]);
    }
    let (services, ingress) = (objects(&manifests, "Service"), objects(&manifests, "Ingress").remove(0));
    let routes = items(&ingress["spec"]["rules"][0]["http"]["paths"]).map(|route| {
        let service =
            services.iter().find(|it| it["metadata"]["name"] == route["backend"]["service"]["name"]);
        json!([route["path"], selected(&service.unwrap()["spec"]["selector"])])
    });
    assert_eq!(Value::from_iter(routes), json!([["/webhooks", ["usedby-ingress"]], ["/", ["usedby-api"]]]));
}

/// What Kubernetes would start for a workload. `secrets` maps each Secret's name to its keys and values.
fn container_of(workload: &Value, config_maps: &[Value], secrets: &Value) -> (Install, Vec<String>) {
    let pod = &workload["spec"]["template"]["spec"];
    let (container, mut usedby) = (&pod["containers"][0], embedded());
    let root = usedby.path().display().to_string();
    for (mount, volume) in items(&container["volumeMounts"]).zip(items(&pod["volumes"])) {
        let folder = format!("{root}{}", text(&mount["mountPath"]));
        std::fs::create_dir_all(&folder).unwrap();
        let mounted = config_maps.iter().filter(|map| map["metadata"]["name"] == volume["configMap"]["name"]);
        for (name, contents) in mounted.flat_map(|map| map["data"].as_object().unwrap()) {
            std::fs::write(Path::new(&folder).join(name), text(contents)).unwrap();
        }
    }
    for source in items(&container["envFrom"]) {
        for (name, value) in secrets[text(&source["secretRef"]["name"])].as_object().unwrap() {
            usedby.set_env(name, text(value));
        }
    }
    for variable in items(&container["env"]) {
        let reference = &variable["valueFrom"]["secretKeyRef"];
        let value = match variable["value"].as_str() {
            Some(path) if path.starts_with('/') => format!("{root}{path}"),
            Some(address) if address.starts_with("0.0.0.0:") => "127.0.0.1:0".to_owned(),
            Some(value) => value.to_owned(),
            None => text(&secrets[text(&reference["name"])][text(&reference["key"])]).to_owned(),
        };
        usedby.set_env(text(&variable["name"]), &value);
    }
    (usedby, items(&container["args"]).map(|arg| text(arg).to_owned()).collect())
}

fn after_serve(args: &[String]) -> Vec<&str> {
    assert_eq!(args[0], "serve");
    args[1..].iter().map(String::as_str).collect()
}

#[tokio::test]
async fn the_rendered_fleet_migrates_passes_its_probes_and_sends_an_alert() {
    let org = Org::on(Kind::Github, embedded().on(Services::start().await)).await;
    let mut forge: Value = serde_saphyr::from_str(&org.forge.settings_yaml()).unwrap();
    let connections = Value::from_iter(org.usedby.services().env());
    let secrets = json!({
        "usedby-connections": connections,
        "usedby-forges": {"GITHUB_TOKEN": forge["token"]},
        "usedby-webhooks": {"WEBHOOK_SECRET": forge["webhook_secrets"][0]},
        "usedby-alerts": {"SLACK_URL": org.slack.url("platform")},
    });
    (forge["token"], forge["webhook_secrets"]) = (json!("${GITHUB_TOKEN}"), json!(["${WEBHOOK_SECRET}"]));
    let settings = json!({
        "forges": [forge],
        "namespace": connections["USEDBY_NAMESPACE"],
        "notifications": {"batch_window": "0s"},
    });
    let manifests = render(json!({"settings": settings, "otlpEndpoint": ""})).await;

    let (migration, args) = container_of(&objects(&manifests, "Job")[0], &[], &secrets);
    assert_says(&migration.run(&[&args[0]]).await.stdout, &["Created the store"]);
    let mut pods = std::collections::BTreeMap::new();
    for deployment in objects(&manifests, "Deployment") {
        let (usedby, args) = container_of(&deployment, &objects(&manifests, "ConfigMap"), &secrets);
        let server = usedby.serve(&after_serve(&args)).await;
        for probe in ["startupProbe", "livenessProbe", "readinessProbe"] {
            let path =
                text(&deployment["spec"]["template"]["spec"]["containers"][0][probe]["httpGet"]["path"]);
            let url = format!("{}{path}", server.url);
            eventually(&url, async || reqwest::get(&url).await.unwrap().error_for_status().ok()).await;
        }
        pods.insert(text(&deployment["metadata"]["name"]).to_owned(), (server, usedby));
    }
    pods["usedby-worker"].0.logs("listed").await;
    pods["usedby-api"].1.settled(2).await;
    org.push_use(&pods["usedby-ingress"].0, "v1.0.0").await;
    assert_says(&org.messages(1).await[0].all_text(), &["acme/app"]);
}

/// These settings name the real GitHub. A process checks all its settings and then waits for its store, so
/// without one it calls nobody.
async fn assert_settings_load(mut usedby: Install, args: &[String]) {
    usedby.set_env("USEDBY_DATABASE_URL", &format!("postgres:///usedby?host={}", usedby.path().display()));
    for name in ["USEDBY_AMQP_URL", "USEDBY_REDIS_URL", "OTEL_EXPORTER_OTLP_ENDPOINT"] {
        usedby.set_env(name, "");
    }
    assert_eq!(readiness(&usedby.serve(&after_serve(args)).await).await, "the store cannot be reached");
}

#[tokio::test]
async fn the_kustomize_manifests_match_the_chart_and_their_settings_load() {
    tools::run(&["bash", "scripts/render-k8s.sh", "--check"], "").await;
    let manifests = tools::run(&["kubectl", "kustomize", "k8s"], "").await;
    validate(&manifests).await;
    let secrets = json!({
        "usedby-connections": {"USEDBY_DATABASE_URL": "", "USEDBY_AMQP_URL": "", "USEDBY_REDIS_URL": ""},
        "usedby-forges": {"GITHUB_TOKEN": "token"},
        "usedby-webhooks": {"WEBHOOK_SECRET": "secret"},
        "usedby-alerts": {"SLACK_URL": "https://slack.acme.example/hook"},
    });
    for deployment in objects(&manifests, "Deployment") {
        let (usedby, args) = container_of(&deployment, &objects(&manifests, "ConfigMap"), &secrets);
        assert_settings_load(usedby, &args).await;
    }
}

#[tokio::test]
async fn the_dockerfile_and_the_compose_file_are_well_formed_and_their_settings_load() {
    tools::run(&["hadolint", "Dockerfile"], "").await;
    tools::run(&["check-jsonschema", "--builtin-schema", "vendor.compose-spec", "compose.yaml"], "").await;
    tools::run(&["promtool", "check", "config", "--syntax-only", "deploy/prometheus.yaml"], "").await;
    let compose: Value = serde_saphyr::from_str(&tools::read("compose.yaml")).unwrap();
    let mut roles = Vec::new();
    for service in compose["services"].as_object().unwrap().values() {
        let mounts =
            items(&service["volumes"]).filter_map(|mount| text(mount).strip_prefix("./")?.split_once(':'));
        let mounts: Vec<_> = mounts.map(|(source, target)| (tools::root().join(source), target)).collect();
        assert!(mounts.iter().all(|(source, _)| source.exists()), "{mounts:?}");
        if service["build"].is_null() {
            continue;
        }
        let mut usedby = embedded();
        for (name, value) in service["environment"].as_object().unwrap() {
            let file = mounts.iter().find(|(_, target)| target.strip_suffix(":ro") == value.as_str());
            let value = if text(value).starts_with("${") { "given" } else { text(value) };
            usedby.set_env(name, file.map_or(value, |(source, _)| source.to_str().unwrap()));
        }
        let args: Vec<_> = items(&service["command"]).map(|arg| text(arg).to_owned()).collect();
        assert_settings_load(usedby, &args).await;
        roles.extend(args.last().cloned());
    }
    roles.sort();
    assert_eq!(roles, ["api", "ingress", "notifier", "worker"]);
}
