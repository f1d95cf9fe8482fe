//! The tools that look across repositories.

use serde_json::json;
use usedby_tests::install::Install;
use usedby_tests::repo::TestRepo;

use super::{Line, assert_refused};
use crate::api::Client;
use crate::support::{assert_says, columns, install, module};

/// `app` follows the main branch of `vpc`, and `shop` is pinned to `app`.
async fn org() -> (Install, TestRepo) {
    let usedby = install().await;
    let vpc = usedby.clone_of("vpc", &[("main.tf", "variable \"cidr\" {}\noutput \"cidr\" { value = 1 }\n")]);
    vpc.tag("v1.0.0");
    let call = "module \"a\" {\n  source = \"github.com/acme/vpc\"\n  cidr = 1\n}\n";
    usedby.clone_of("app", &[("main.tf", call), ("CODEOWNERS", "* @acme/web\n")]).tag("v3.0.0");
    usedby.clone_of("shop", &[("main.tf", &module("a", "github.com/acme/app?ref=v3.0.0"))]);
    usedby.run(&["scan", "code"]).await;
    (usedby, vpc)
}

#[tokio::test]
async fn both_transports_and_both_handshakes_give_the_same_answers() {
    let (mut usedby, vpc) = org().await;
    let server = usedby.serve(&[]).await;
    let client = Client::new(&usedby, &server, "read").await;
    let local = Line::stdio(&usedby, vpc.path());
    usedby.ask_server(&client.url, &client.key);
    let calls = [
        ("get_consumers", json!({"target": "vpc", "version": null})),
        ("get_impact", json!({"target": "vpc"})),
        ("check_change", json!({"target": "vpc", "remove": ["var.cidr"]})),
        ("check_change", json!({"target": "vpc", "delete": true})),
        ("check_change", json!({"target": "vpc", "remove": ["cidr"]})),
        ("get_consumers", json!({"target": "acme/vcp"})),
        ("get_consumers", json!({"name": "vpc"})),
        ("check_change", json!({"target": "vpc", "require": ["zone"]})),
        ("get_exposure", json!({"target": "vpc", "version": "1"})),
    ];
    let (http, relayed) = (Line::http(&client), Line::stdio(&usedby, vpc.path()));
    for (line, mode) in
        [(&local, "auto"), (&local, "legacy"), (&http, "auto"), (&http, "legacy"), (&relayed, "auto")]
    {
        let heard = line.talk(mode, &calls).await;
        assert!(heard["tools"].to_string().len() < 7_000, "{}", heard["tools"]);
        let answers = &heard["answers"];
        assert_eq!(columns(&answers[0]["consumers"], "repo file line"), ["github.com/acme/app main.tf 1"]);
        assert_eq!(columns(&answers[0]["teams"], "team repositories"), ["@acme/web 1"]);
        assert_says(answers[0]["freshness"].as_str().unwrap(), &["From 3 repositories"]);
        assert_eq!(
            columns(&answers[1]["impacted"], "repo depth unpinned"),
            ["github.com/acme/app 1 true", "github.com/acme/shop 2 -"]
        );
        assert_eq!(columns(&answers[2]["breaks"], "line when"), ["3 now"]);
        assert_eq!(columns(&answers[7]["breaks"], "line when"), ["1 now"]);
        assert_eq!(columns(&answers[3]["breaks"], "reason"), ["the Terraform module is deleted"]);
        assert_eq!(
            columns(&answers[8]["exposed"], "repo how"),
            ["github.com/acme/app declared", "github.com/acme/shop through"]
        );
        assert_refused(&answers[4], &["input.cidr", "output.cidr"]);
        assert_refused(&answers[5], &["github.com/acme/vpc"]);
        assert_refused(&answers[6], &["unknown field `name`", "`target`"]);
    }
}

#[tokio::test]
async fn in_a_clone_it_knows_the_repository_and_sees_the_work_tree() {
    let (usedby, vpc) = org().await;
    vpc.write("main.tf", "output \"cidr\" { value = 1 }\n");
    let calls = || [("get_consumers", json!({})), ("check_change", json!({}))];
    let [consumers, check] = Line::stdio(&usedby, vpc.path()).call(calls()).await;
    assert_eq!(consumers["target"]["name"], "github.com/acme/vpc");
    assert_eq!(columns(&check["breaks"], "repo line when"), ["github.com/acme/app 3 now"]);
    assert_eq!(check["next_release"], "v2.0.0");

    let server = usedby.serve(&[]).await;
    let [consumers, check] = Line::http(&Client::new(&usedby, &server, "read").await).call(calls()).await;
    assert_refused(&consumers, &["name the repository"]);
    assert_refused(&check, &["cannot see your work tree"]);
}

#[tokio::test]
async fn a_library_is_checked_by_the_names_that_are_used() {
    let usedby = install().await;
    let text = usedby.clone_of(
        "text",
        &[("package.json", r#"{"name": "@acme/text"}"#), ("index.js", "export function slug() {}\n")],
    );
    let needs = r#"{"dependencies": {"@acme/text": "*"}}"#;
    usedby
        .clone_of("blog", &[("package.json", needs), ("page.js", "\nimport { slug } from '@acme/text';\n")]);
    usedby.run(&["scan", "code"]).await;
    text.write("index.js", "export function slugify() {}\n");
    let calls =
        [("check_change", json!({})), ("check_change", json!({"target": "@acme/text", "remove": ["slug"]}))];
    for answer in Line::stdio(&usedby, text.path()).call(calls).await {
        assert_eq!(columns(&answer["breaks"], "file line"), ["page.js 2"]);
    }
}

#[tokio::test]
async fn a_long_answer_is_cut_and_can_be_read_on() {
    let (usedby, vpc) = org().await;
    let calls =
        String::from_iter((0..500).map(|number| module(&format!("m{number}"), "github.com/acme/vpc")));
    usedby.clone_of("many", &[("main.tf", &calls)]);
    usedby.run(&["scan", "code"]).await;
    let calls = [("get_consumers", json!({})), ("get_consumers", json!({"offset": 500}))];
    let [first, last] = Line::stdio(&usedby, vpc.path()).call(calls).await;
    assert!(first.to_string().len() <= 16_000);
    let shown = first["consumers"].as_array().unwrap().len();
    assert_eq!(first["cut"], json!({"consumers": {"shown": shown, "total": 501}}));
    assert_eq!(columns(&last["consumers"], "line"), ["1498"]);
}

#[tokio::test]
async fn a_what_if_about_a_local_module_reaches_the_consumers_of_its_caller() {
    let usedby = install().await;
    let files =
        [("main.tf", &*module("a", "./parts")), ("parts/main.tf", "variable \"size\" { default = 1 }")];
    let vpc = usedby.clone_of("vpc", &files);
    usedby.clone_of("app", &[("main.tf", &module("a", "github.com/acme/vpc"))]);
    usedby.run(&["scan", "code"]).await;
    let calls = [("check_change", json!({"target": "vpc//parts", "remove": ["size"]}))];
    let heard = Line::stdio(&usedby, vpc.path()).talk("auto", &calls).await;
    assert_eq!(
        columns(&heard["answers"][0]["unknown"], "repo reason"),
        ["github.com/acme/app changed, not judged: `parts`, which it calls, changes"]
    );
}
