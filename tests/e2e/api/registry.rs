//! Every question of the registry has the same answer beside the store as through a server.

use std::path::Path;
use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use serde_json::{Value, json};
use usedby_app::{Backend, Context, Routed, Visitor, Workspace};
use usedby_model::Secret;
use usedby_store::Store;
use usedby_tests::install::Install;

use super::{Client, served};
use crate::support::module;

/// The parameters of each route. A new question fails the test until it has a line here.
fn parameters(net: &Value, vpc: &Value, proposal: Value) -> Value {
    json!({
        "GET /query/consumers": {"target": "net", "version": "<2", "transitive": true},
        "GET /query/dependencies": {"repo": "dns"},
        "GET /query/impact": {"target": "net", "path": ["vpc/a.tf", "peer/a.tf"], "max_depth": 3},
                "GET /query/exposure": {"target": "net", "version": "<2"},
        "POST /exposure": {"affected": [{"package": {"ecosystem": "npm", "name": "debug"}, "versions": ["1.0.0"]}]},
        "GET /query/cyclonedx": {"repo": "dns"},
        "GET /query/history": {"target": "net//vpc"},
        "GET /query/graph": {"kind": "terraform-module"},
        "GET /query/status": {},
        "GET /query/unresolved": {},
        "GET /query/jobs": {},
        "GET /query/export": {"after": "github.com/acme/app"},
        "GET /query/lint": {"repo": ["dns", "shop"]},
        "GET /findings": {"limit": 1},
        "POST /check": proposal,
        "POST /upgrade-check": {"target": "lib", "to": "v2.0.0"},
        "GET /query/what-if": {"target": "lib", "remove": ["zone"]},
        "GET /query/code/overview": {"repo": "lib"},
        "GET /query/code/context": {"repo": "lib", "targets": ["a.py", "b.py"], "include": ["imports"]},
        "GET /query/code/risk": {"repo": "lib", "files": ["b.py"]},
        "GET /query/code/path": {"repo": "lib", "from": "a.py", "to": "b.py"},
        "GET /query/code/why": {"repo": "lib", "target": "b.py"},
        "GET /query/code/dead": {"repo": "lib"},
        "GET /repositories": {"limit": 2, "offset": 1},
        "GET /repositories/lookup": {"url": "git@github.com:acme/net.git"},
        "GET /repositories/{id}": {"id": net},
        "GET /repositories/{id}/context": {"id": net},
        "GET /repositories/{id}/dependencies": {"id": net},
        "GET /repositories/{id}/dependents": {"id": net, "limit": 1},
        "GET /repositories/{id}/impact": {"id": net, "artifact": "peer"},
        "POST /repositories/{id}/rescan": {"id": net},
        "GET /artifacts": {"q": "net"},
        "GET /artifacts/{id}/consumers": {"id": vpc},
        "GET /artifacts/{id}/versions": {"id": vpc},
        "GET /artifacts/{id}/interface": {"id": vpc},
        "GET /events": {},
        "GET /keys": {},
        "POST /keys": {"name": "a b@c", "repo": ["github.com/acme/*"]},
        "DELETE /keys/{name}": {"name": "a b@c"},
    })
}

/// Asks one question, and gives its route with its answer.
type Ask = for<'a> fn(Backend, &'a Value) -> LocalBoxFuture<'a, (String, Value)>;

struct Questions(Vec<Ask>);

impl Visitor for Questions {
    fn visit<Q: Routed>(&mut self) {
        self.0.push(|backend, parameters| ask::<Q>(backend, parameters).boxed_local());
    }
}

async fn ask<Q: Routed>(mut backend: Backend, parameters: &Value) -> (String, Value) {
    let route = Q::route();
    let name = format!("{} {}", route.method, route.path);
    let question: Q = serde_json::from_value(parameters[&name].clone()).expect(&name);
    let mut answer = backend.ask(question).await.expect(&name);
    let total = route.total.map(|total| *total(&mut answer));
    let mut answer = json!({"answer": answer, "total": total});
    drop_times_and_secrets(&mut answer);
    (name, answer)
}

/// Each side does the actions by itself, at its own time.
fn drop_times_and_secrets(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(drop_times_and_secrets),
        Value::Object(fields) => {
            fields.retain(|name, _| {
                !name.ends_with("_at") && !["key", "stale_since", "timestamp"].contains(&name.as_str())
            });
            fields.values_mut().for_each(drop_times_and_secrets);
        }
        _ => {}
    }
}

fn beside_the_store(usedby: &Install) -> Backend {
    let data = Path::new(usedby.env("USEDBY_DATA_DIR").unwrap());
    let store = match usedby.env("USEDBY_DATABASE_URL") {
        Some(url) => Store::postgres(url).unwrap(),
        None => Store::sqlite(&data.join("usedby.db")),
    };
    let scanner = usedby_index::Scanner {
        store: store.clone(),
        cache: usedby_git::Cache { folder: data.join("git"), timeout: std::time::Duration::from_mins(1) },
        forges: Vec::new(),
        paths: Default::default(),
        logins: Vec::new(),
        reads_work_trees: false,
    };
    Context::new(store, Arc::new(scanner)).into()
}

#[tokio::test]
async fn every_question_has_one_answer_here_and_through_a_server() {
    let (usedby, server) = served().await;
    let files =
        [("main.tf", "variable \"cidr\" {}\nvariable \"zone\" {}\n"), ("a.py", "import b\n"), ("b.py", "")];
    let lib = usedby.clone_of("lib", &files);
    lib.tag("v1.0.0");
    lib.commit(&[("main.tf", "variable \"zone\" {}\n")]);
    lib.tag("v2.0.0");
    let call = module("a", "git::https://github.com/acme/lib?ref=v1.0.0");
    usedby.clone_of("app", &[("main.tf", &call.replace("\n}", "\n  cidr = 1\n  zone = 2\n}"))]);
    usedby.run(&["scan", "code"]).await;
    for repo in ["lib", "net", "app"] {
        usedby.run(&["code", "overview", "--repo", repo]).await;
    }
    lib.write("main.tf", "");

    let client = Client::new(&usedby, &server, "admin").await;
    let there = usedby_app::Client::new(client.url.parse().unwrap(), Secret::new(&client.key)).unwrap();
    let here = beside_the_store(&usedby);
    let workspace = Workspace { folder: lib.path().into(), is_shell: false, paths: Default::default() };
    let (proposal, _) = here.clone().at(workspace).proposal(None).await.unwrap();
    let vpc = client.get("/artifacts?q=net//vpc").await[0].take();
    let parameters = parameters(&vpc["repository_id"], &vpc["id"], json!(proposal));

    let mut questions = Questions(Vec::new());
    usedby_app::visit_all(&mut questions);
    assert_eq!(questions.0.len(), parameters.as_object().unwrap().len());
    let mut sides = [serde_json::Map::new(), serde_json::Map::new()];
    for (backend, answers) in [there.into(), here].iter().zip(&mut sides) {
        // The last question asks for a scan.
        usedby.settled(7).await;
        for ask in &questions.0 {
            answers.extend([ask(backend.clone(), &parameters).await]);
        }
    }
    let [there, here] = sides;
    for (route, answer) in &here {
        assert_eq!(answer, &there[route], "{route}");
    }
    for route in ["POST /check", "POST /upgrade-check", "GET /query/what-if"] {
        assert_eq!(here[route]["answer"]["breaks"][0]["repo"], "github.com/acme/app", "{route}");
    }
    assert_eq!(there["GET /repositories"]["total"], 7);
}
