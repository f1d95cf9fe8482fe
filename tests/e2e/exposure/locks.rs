//! What only lockfiles hold: in `exposure`, advisories, bills of materials, lint and `check`.

use serde_json::{Value, json};
use usedby_tests::install::Install;
use usedby_tests::repo::TestRepo;

use super::{WORKFLOW, exposure, rows_in, uses, workflow};
use crate::support::{assert_says, columns, install};
use crate::tools;

const LOCK: &str = "package-lock.json";

/// `express` and `mocha` both bring `debug`.
fn lock(debug: &str) -> String {
    let needs = json!({"debug": "^4"});
    let packages = json!({
        "node_modules/debug": {"version": debug},
        "node_modules/express": {"version": "5.0.0", "dependencies": {"@s/router": "2"}},
        "node_modules/@s/router": {"version": "2.0.0", "dependencies": needs},
        "node_modules/mocha": {"version": "11.0.0", "dependencies": needs},
    });
    format!("{:#}", json!({"lockfileVersion": 3, "packages": packages}))
}

/// `shop` only locks `debug`, and `tool` declares it too.
async fn scanned() -> (Install, TestRepo) {
    let usedby = install().await;
    let manifest = r#"{"dependencies": {"express": "^5", "mocha": "^11"}}"#;
    let files =
        [("package.json", manifest), (LOCK, &lock("4.4.2")), (WORKFLOW, &workflow("Evil/changed@v45.0.7"))];
    let shop = usedby.clone_of("shop", &files);
    usedby.clone_of(
        "tool",
        &[("package.json", r#"{"dependencies": {"debug": "^4"}}"#), (LOCK, &lock("4.4.1"))],
    );
    usedby.run(&["scan", "code"]).await;
    (usedby, shop)
}

#[tokio::test]
async fn a_locked_package_is_exposed_and_is_no_consumer() {
    let (usedby, shop) = scanned().await;
    let answer = exposure(&usedby, "debug", "4").await;
    assert_eq!(
        uses(&answer["exposed"]),
        ["shop 4.4.2 locked mocha@11.0.0,debug@4.4.2", "tool 4.4.1 declared debug@4.4.1"]
    );
    assert_eq!(columns(&answer["exposed"][0]["fix"], "link"), ["mocha@11.0.0", "express@5.0.0"]);
    let line = answer["exposed"][0]["line"].as_u64().unwrap() as usize;
    assert_says(lock("").lines().nth(line - 1).unwrap(), &["node_modules/debug"]);

    let consumers = usedby.json(&["consumers", "debug"]).await;
    assert_eq!(
        (columns(&consumers["consumers"], "repo").len(), &consumers["locked_repositories"]),
        (1, &json!(1))
    );
    assert_says(&usedby.run(&["consumers", "@s/router"]).await.stdout, &["2 ", "only in a lockfile"]);
    assert_eq!(usedby.export().await.len(), 4);

    // A broken lockfile holds what it held.
    for (text, expected) in [("{\"packages\": {".to_owned(), 1), (lock("4.4.3"), 0)] {
        shop.commit(&[(LOCK, &text)]);
        usedby.run(&["scan", "code"]).await;
        assert_eq!(uses(&exposure(&usedby, "debug", "4.4.2").await["exposed"]).len(), expected);
    }
    shop.remove(&[LOCK]);
    usedby.run(&["scan", "code"]).await;
    usedby.run(&["forget", "tool"]).await;
    assert_eq!(rows_in(&usedby, "lock_shards").await, 0);
}

#[tokio::test]
async fn a_package_from_git_is_found_by_its_name() {
    let usedby = install().await;
    let resolved = format!("git+ssh://git@github.com/fork/pad.git#{}", "ab".repeat(20));
    let lock = json!({"packages": {"node_modules/left-pad": {"version": "1.2.3", "resolved": resolved}}});
    let manifest = r#"{"dependencies": {"left-pad": "github:fork/pad"}}"#;
    usedby.clone_of("app", &[("package.json", manifest), (LOCK, &lock.to_string())]);
    usedby.run(&["scan", "code"]).await;
    assert_eq!(
        uses(&exposure(&usedby, "npm:left-pad", "1").await["exposed"]),
        ["app 1.2.3 locked left-pad@1.2.3"]
    );
}

#[tokio::test]
async fn an_advisory_names_what_to_look_for() {
    let (usedby, _) = scanned().await;
    let affected = |ecosystem, name, events: Value| json!({"package": {"ecosystem": ecosystem, "name": name}, "ranges": [{"type": "ECOSYSTEM", "events": events}]});
    let advisory = json!({"id": "TEST-1", "affected": [
        affected("npm", "debug", json!([{"introduced": "4.4.2"}, {"fixed": "4.4.3"}])),
        affected("GitHub Actions", "evil/changed", json!([{"introduced": "0"}, {"last_affected": "45.0.7"}])),
        affected("PyPI", "debug", json!([{"introduced": "0"}])),
        affected("Hex", "plug", json!([{"introduced": "0"}])),
    ]});
    let file = usedby.path().join("osv.json");
    std::fs::write(&file, format!("\u{feff}{advisory}")).unwrap();
    let answer = usedby.json(&["exposure", "--advisory", "osv.json"]).await;
    assert_eq!(
        columns(&answer["exposed"], "file version"),
        [format!("{WORKFLOW} v45.0.7"), format!("{LOCK} 4.4.2")]
    );
    assert_eq!(answer["incomplete"], "usedby cannot look for plug (Hex).");

    std::fs::write(&file, lock("")).unwrap();
    assert_says(
        &usedby.refusal(&["exposure", "--advisory", "osv.json"]).await,
        &["osv.json is not an OSV advisory"],
    );
    assert_says(
        &usedby.run(&["exposure", "debgu"]).await.stdout,
        &["0 uses in 2 repositories", "Did you mean"],
    );
}

#[tokio::test]
async fn a_bill_of_materials_is_valid_and_holds_each_package_once() {
    let (usedby, shop) = scanned().await;
    let main = crate::support::module("a", "git::https://github.com/acme/net//a b?ref=v1.0.0");
    shop.commit(&[
        ("Dockerfile", "FROM r.test:5000/a/b:1.2.3\nFROM ${BASE}"),
        ("main.tf", &main),
        ("requirements.txt", "Py_Yaml>=6"),
    ]);
    usedby.run(&["scan", "code"]).await;
    let text = usedby.run(&["export", "--format", "cyclonedx", "shop"]).await.stdout;
    tools::run(&["python3", "tests/e2e/exposure/validate_bom.py"], &text).await;
    assert_eq!(
        columns(&serde_json::from_str::<Value>(&text).unwrap()["components"], "purl"),
        [
            "pkg:github/acme/net@v1.0.0#a%20b",
            "pkg:github/evil/changed@v45.0.7",
            "-",
            "pkg:docker/a/b@1.2.3?repository_url=r.test",
            "pkg:npm/%40s/router@2.0.0",
            "pkg:npm/debug@4.4.2",
            "pkg:npm/express@5.0.0",
            "pkg:npm/mocha@11.0.0",
            "pkg:pypi/py-yaml"
        ]
    );
    assert_says(&usedby.refusal(&["export", "--format", "cyclonedx"]).await, &["repository"]);
}

#[tokio::test]
async fn lint_and_check_honour_the_lock_of_terraform() {
    let usedby = install().await;
    let requiring = |range: &str| {
        format!(
            "terraform {{\n  required_providers {{\n    aws = {{ source = \"hashicorp/aws\", version = \"{range}\" }}\n  }}\n}}\n"
        )
    };
    let net = usedby.clone_of("net", &[("main.tf", &requiring(">= 5.0"))]);
    net.tag("v1.0.0");
    let lock = "provider \"registry.terraform.io/hashicorp/aws\" {\n  version = \"5.10.0\"\n}\n";
    let root = |range| {
        requiring(range)
            + "provider \"aws\" {}\n"
            + &crate::support::module("a", "github.com/acme/net?ref=main")
    };
    usedby.clone_of("held", &[("main.tf", &root(">= 5.1")), (".terraform.lock.hcl", lock)]);
    usedby.clone_of("loose", &[("main.tf", &root(">= 5.1"))]);
    usedby.clone_of("odd", &[("main.tf", &requiring("~> 6.0")), (".terraform.lock.hcl", lock)]);
    usedby.run(&["scan", "code"]).await;

    let ran = usedby.try_run(&["lint", "--stored", "--format", "json"]).await;
    let findings =
        columns(&serde_json::from_str::<Value>(&ran.stdout).unwrap()["findings"], "repo code severity");
    assert_says(
        &findings.join("\n"),
        &["held no-upper-bound info", "loose no-upper-bound warning", "odd unsatisfiable-constraint error"],
    );

    net.write("main.tf", requiring(">= 5.50"));
    let ran = usedby.try_run(&["check", "code/net", "--format", "json"]).await;
    let breaks = serde_json::from_str::<Value>(&ran.stdout).unwrap()["breaks"].take();
    assert_eq!(columns(&breaks, "repo file"), ["github.com/acme/held .terraform.lock.hcl"]);
}
