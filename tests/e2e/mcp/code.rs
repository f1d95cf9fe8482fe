//! The tools that look inside repositories.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{Line, assert_refused};
use crate::api::Client;
use crate::code::unscanned_shop;
use crate::support::columns;

const OTHER_TOOLS: [&str; 4] = ["get_consumers", "get_impact", "get_exposure", "check_change"];

#[tokio::test]
async fn every_tool_answers_as_the_command_does_on_both_transports() {
    let (usedby, shop) = unscanned_shop().await;
    let asked = [
        ("get_overview", json!({}), "overview", "/profile/files"),
        (
            "get_context",
            json!({"targets": ["tax.py"]}),
            "context tax.py",
            "/targets/0/imported_by/items/0/file",
        ),
        ("get_risk", json!({"files": ["shop/tax.py"]}), "risk shop/tax.py", "/tests/items/0/file"),
        (
            "get_dependency_path",
            json!({"from": "test_cart.py", "to": "tax.py"}),
            "path test_cart.py tax.py",
            "/steps/1/name",
        ),
        ("get_why", json!({"target": "shop/tax.py"}), "why shop/tax.py", "/commits/items/0"),
        ("get_dead_code", json!({}), "dead", "/totals"),
    ];
    let calls = |repo: Value| {
        let call = |(tool, arguments, ..): &(&'static str, Value, _, _)| {
            let mut arguments = arguments.clone();
            arguments["repo"] = repo.clone();
            (*tool, arguments)
        };
        Vec::from_iter(asked.iter().map(call))
    };
    let local = Line::stdio(&usedby, shop.path()).talk("auto", &calls(Value::Null)).await;
    let server = usedby.serve(&[]).await;
    let http = Line::http(&Client::new(&usedby, &server, "read").await);
    let served = http.talk("auto", &calls("shop".into())).await;

    let tools = BTreeSet::from_iter(asked.iter().map(|(tool, ..)| *tool).chain(OTHER_TOOLS));
    assert_eq!(BTreeSet::from_iter(columns(&served["tools"], "name").iter().map(String::as_str)), tools);
    for (index, (tool, _, command, fact)) in asked.iter().enumerate() {
        let printed = usedby
            .json(&Vec::from_iter(["code", "--repo", "shop"].into_iter().chain(command.split(' '))))
            .await;
        assert!(printed.pointer(fact).is_some(), "{fact} is not in {printed}");
        for answer in [&local["answers"][index], &served["answers"][index]] {
            assert_eq!(answer.pointer(fact), printed.pointer(fact), "{tool}: {answer}");
            assert!(answer["freshness"].to_string().contains(&shop.head()), "{tool}: {answer}");
        }
    }
}

#[tokio::test]
async fn it_takes_the_work_tree_and_whole_paths_and_suggests_names() {
    let (usedby, shop) = unscanned_shop().await;
    shop.write("shop/tax.py", "def rate():\n    return 2\n");
    let calls = [
        ("get_consumers", json!({})),
        ("get_risk", json!({})),
        ("get_context", json!({"targets": [shop.path().join("shop/cart.py"), "shop/crat.py"]})),
        ("get_overview", json!({"repo": "acme/shpo"})),
    ];
    let [consumers, risk, context, mistyped] =
        Line::stdio(&usedby, &shop.path().join("docs")).call(calls).await;
    assert_eq!(consumers["target"]["name"], "github.com/acme/shop");
    assert_eq!(columns(&risk["missing_co_changes"]["items"], "file"), ["docs/tax.md"]);
    assert_eq!(columns(&context["targets"], "name"), ["shop/cart.py"]);
    assert_eq!(context["unmatched"][0]["candidates"][0], "shop/cart.py");
    assert_refused(&mistyped, &["github.com/acme/shop"]);
}
