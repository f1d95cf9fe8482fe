//! Answers follow the version that each consumer takes, and not its provider's head.

use serde_json::json;
use usedby_tests::forge::Kind;
use usedby_tests::install::Install;
use usedby_tests::repo::TestRepo;
use usedby_tests::wait::eventually;

use super::{WORKFLOW, action, exposure, rows_in, uses, workflow};
use crate::api::Client;
use crate::support::{Org, assert_says, columns, install, module};

/// An action whose releases v1.0.0, v1.1.0 and so on each use the next of these. Its head is one commit further.
fn releasing(usedby: &Install, name: &str, history: &[&str]) -> TestRepo {
    let repo = usedby.clone_of(name, &[("README.md", "")]);
    for (minor, uses) in history.iter().enumerate() {
        repo.commit(&[("action.yml", &action(uses)), ("NOTES", &minor.to_string())]);
        repo.tag(&format!("v1.{minor}.0"));
    }
    repo.commit(&[("NOTES", "")]);
    repo
}

#[tokio::test]
async fn a_chain_of_pins_leads_to_the_version_and_to_the_first_clean_release() {
    let usedby = install().await;
    releasing(&usedby, "inner", &["evil/changed@v45", "evil/changed@v46"]);
    releasing(
        &usedby,
        "wrap",
        &["acme/inner@v1.0.0", "acme/inner@v1.0.0", "acme/inner@v1.1.0", "acme/inner@main"],
    );
    let app =
        usedby.clone_of("app", &[(WORKFLOW, &workflow("acme/wrap@v1.0.0")), ("CODEOWNERS", "* @acme/web")]);
    usedby.clone_of("fresh", &[(WORKFLOW, &workflow("acme/wrap@main"))]);
    usedby.run(&["scan", "code"]).await;

    let answer = exposure(&usedby, "evil/changed", "45").await;
    assert_eq!(
        uses(&answer["exposed"]),
        ["app v45 through acme/wrap@v1.0.0,acme/inner@v1.0.0,evil/changed@v45"]
    );
    assert_eq!(columns(&answer["exposed"], "file line owners"), [format!(r#"{WORKFLOW} 5 ["@acme/web"]"#)]);
    assert_eq!(columns(&answer["exposed"][0]["fix"], "link clean_release"), ["acme/wrap@v1.0.0 v1.2.0"]);
    assert_eq!(answer["incomplete"], json!(null));
    for (version, expected) in [("45", &["app"][..]), ("46", &["fresh", "inner", "wrap"])] {
        let expected = Vec::from_iter(expected.iter().map(|name| format!("github.com/acme/{name}")));
        let consumers =
            usedby.json(&["consumers", "evil/changed", "--transitive", "--version", version]).await;
        let impact = usedby.json(&["impact", "evil/changed", "--version", version]).await;
        for mut found in [columns(&consumers["consumers"], "repo"), columns(&impact["impacted"], "repo")] {
            found.sort();
            assert_eq!(found, expected, "{version}");
        }
    }
    assert_eq!(usedby.export().await.len(), 4, "only declared use is exported");

    app.commit(&[(WORKFLOW, &workflow("acme/wrap@main"))]);
    usedby.run(&["scan", "code"]).await;
    let said = usedby.run(&["exposure", "evil/changed", "--version", "45"]).await.stdout;
    assert_says(&said, &["0 uses in 4 repositories"]);
    assert_eq!(rows_in(&usedby, "revisions").await, 0);
}

#[tokio::test]
async fn releases_that_pin_each_other_go_when_no_head_leads_to_them() {
    let usedby = install().await;
    for (name, other) in [("a", "acme/b@v1.0.0"), ("b", "acme/a@v1.0.0")] {
        releasing(&usedby, name, &[other, "other/tool@v1"]);
    }
    let app = usedby.clone_of("app", &[(WORKFLOW, &workflow("acme/a@v1.0.0"))]);
    for expected in [2, 0] {
        usedby.run(&["scan", "code"]).await;
        assert_eq!(uses(&exposure(&usedby, "acme/b", "1.0.0").await["exposed"]).len(), expected / 2);
        assert_eq!(rows_in(&usedby, "revisions").await, expected as i64);
        app.commit(&[(WORKFLOW, "")]);
    }
}

#[tokio::test]
async fn a_moved_tag_is_read_again_and_a_version_that_cannot_be_read_is_named() {
    let usedby = install().await;
    let wrap = releasing(&usedby, "wrap", &["evil/changed@v45", "evil/changed@v46"]);
    usedby.clone_of("app", &[(WORKFLOW, &workflow("acme/wrap@v1.0.0"))]);
    usedby.clone_of("lost", &[(WORKFLOW, &workflow(&format!("acme/wrap@{}", "ab".repeat(20))))]);
    usedby.run(&["scan", "code"]).await;
    let answer = exposure(&usedby, "evil/changed", "46").await;
    assert_eq!(columns(&answer["exposed"], "repo"), ["github.com/acme/wrap"]);
    assert_eq!(columns(&answer["undetermined"], "repo"), ["github.com/acme/lost"]);
    assert_eq!(columns(&answer["unread"]["versions"], "repo"), ["github.com/acme/wrap"]);
    let said = usedby.run(&["exposure", "evil/changed", "--version", "44"]).await.stdout;
    assert_says(&said, &["0 uses", "What lies behind 1 pinned version is not known.", "ababab"]);

    wrap.git(&["tag", "--force", "v1.0.0", "v1.1.0"]);
    usedby.run(&["scan", "code"]).await;
    assert_eq!(uses(&exposure(&usedby, "evil/changed", "45").await["exposed"]), [""; 0]);
}

#[tokio::test]
async fn a_worker_reads_a_pinned_commit_in_the_background_and_the_answer_says_so_until_then() {
    let org = Org::new(Kind::Github).await;
    let bad = |version| module("a", &format!("git::https://other.test/evil/net.git?ref={version}"));
    for version in ["v2.0.0", "v3.0.0"] {
        org.vpc.commit(&[("main.tf", &bad(version))]);
        org.vpc.tag(version);
    }
    let server = org.serve(2).await;
    let client = Client::new(&org.usedby, &server, "read").await;
    let ask = async || client.get("/query/exposure?target=other.test/evil/net&version=2").await;

    let fetch = org.forge.hold_git(&org.vpc);
    org.push_use(&server, "v2.0.0").await;
    fetch.reached().await;
    assert_says(ask().await["incomplete"].as_str().unwrap(), &["still being read"]);
    fetch.release();
    let answer =
        eventually("the revision", async || Some(ask().await).filter(|it| it["incomplete"].is_null())).await;
    assert_eq!(columns(&answer["exposed"], "repo version how"), ["github.com/acme/app v2.0.0 through"]);
    assert_eq!(answer["exposed"][0]["fix"][0]["clean_release"], "v3.0.0");

    let read_at = async || org.usedby.number("SELECT MAX(read_at) FROM revisions").await;
    let (before, other) = (read_at().await, org.forge.create("other"));
    other.commit(&[("main.tf", &org.using_vpc("v2.0.0"))]);
    org.push(&server, &other).await;
    let is_done = |it: &serde_json::Value| it["exposed"][1].is_object() && it["incomplete"].is_null();
    eventually("the second consumer", async || Some(ask().await).filter(is_done)).await;
    assert_eq!(read_at().await, before, "a commit is read once");
}

#[tokio::test]
async fn a_library_passes_on_its_ranges_and_neither_its_lock_nor_its_tools() {
    let usedby = install().await;
    let manifest = |name: &str, needs, tools| {
        json!({"name": name, "dependencies": needs, "devDependencies": tools}).to_string()
    };
    let lib = usedby.clone_of(
        "lib",
        &[("package.json", &manifest("@acme/lib", json!({"debug": "4.4.2"}), json!({"chalk": "5.6.1"})))],
    );
    lib.tag("v1.0.0");
    lib.commit(&[("package.json", &manifest("@acme/lib", json!({}), json!({})))]);
    let using = manifest("", json!({"@acme/lib": "1.0.0"}), json!({}));
    usedby.clone_of("loose", &[("package.json", &using)]);
    // An override has moved it off the version that the library asks for.
    let lock = json!({"packages": {
        "node_modules/@acme/lib": {"version": "1.0.0", "dependencies": {"debug": "4.4.2"}},
        "node_modules/debug": {"version": "4.4.3"},
    }});
    usedby.clone_of("held", &[("package.json", &using), ("package-lock.json", &lock.to_string())]);
    usedby.run(&["scan", "code"]).await;
    for (target, version, expected) in [
        ("debug", "4.4.2", &["loose 4.4.2 through @acme/lib@1.0.0,debug@4.4.2"][..]),
        ("debug", "4.4.3", &["held 4.4.3 locked @acme/lib@1.0.0,debug@4.4.3"]),
        ("npm:chalk", "5", &[]),
    ] {
        assert_eq!(uses(&exposure(&usedby, target, version).await["exposed"]), expected);
    }
}

#[tokio::test]
async fn what_may_be_built_from_exposed_code_is_undetermined_and_so_is_a_tag_that_nothing_places() {
    let usedby = install().await;
    let lock = r#"{"packages": {"node_modules/evil": {"version": "1.0.0"}}}"#;
    for (name, dockerfile, code, tag) in [
        ("beside", "Dockerfile.prod", "", "1.0.0"),
        ("above", "Dockerfile", "web/", "1.0.0"),
        ("below", "docker/Dockerfile", "", "1.0.0"),
        ("apart", "api/Dockerfile", "web/", "1.0.0"),
        ("word", "Dockerfile", "", "prod"),
    ] {
        let push = workflow("a/b@v1")
            + &format!("      - run: docker build --push -t r.test/{name} -f {dockerfile} .");
        let repo = usedby.clone_of(
            name,
            &[(dockerfile, "FROM scratch"), (WORKFLOW, &push), (&format!("{code}package-lock.json"), lock)],
        );
        repo.tag("v1.0.0");
        repo.commit(&[("NOTES", "")]);
        usedby.clone_of(&format!("run-{name}"), &[("Dockerfile", &format!("FROM r.test/{name}:{tag}"))]);
    }
    usedby.run(&["scan", "code"]).await;
    let answer = usedby.json(&["exposure", "pkg:npm/evil@1.0.0"]).await;
    let runners = |list: &str| {
        Vec::from_iter(
            uses(&answer[list])
                .iter()
                .filter_map(|it| Some(it.strip_prefix("run-")?.split(' ').next()?.to_owned())),
        )
    };
    assert_eq!([runners("exposed"), runners("undetermined")], [&["beside"][..], &["above", "below", "word"]]);
    assert_says(
        answer["incomplete"].as_str().unwrap(),
        &["acme/run-above//Dockerfile and 3 more Dockerfiles are linked to no image"],
    );
    assert_says(&usedby.run(&["exposure", "evil@2"]).await.stdout, &["· 2", "0 uses"]);
}

#[tokio::test]
async fn a_tag_at_which_a_package_lay_elsewhere_or_had_another_version_is_not_trusted() {
    let usedby = install().await;
    let manifest = |name, version, evil| {
        json!({"name": name, "version": version, "dependencies": {"evil": evil}}).to_string()
    };
    let repo = usedby.clone_of(
        "mono",
        &[
            ("old/package.json", &manifest("moved", "1.0.0", "1.0.0")),
            ("ui/package.json", &manifest("ui", "0.1.0", "0.5.0")),
        ],
    );
    repo.tag("v1.0.0");
    repo.remove(&["old/package.json"]);
    repo.commit(&[
        ("new/package.json", &manifest("moved", "2.0.0", "1.0.0")),
        ("ui/package.json", &manifest("ui", "1.0.0", "1.0.0")),
    ]);
    for name in ["moved", "ui"] {
        usedby.clone_of(
            &format!("of-{name}"),
            &[("package.json", &json!({"dependencies": {name: "1.0.0"}}).to_string())],
        );
    }
    usedby.run(&["scan", "code"]).await;
    let answer = exposure(&usedby, "evil", "1.0.0").await;
    assert_eq!(
        columns(&answer["undetermined"], "repo"),
        ["github.com/acme/of-moved", "github.com/acme/of-ui"]
    );
    assert_says(
        &columns(&answer["unread"]["versions"], "reason").concat(),
        &["lay elsewhere", "holds its version 0.1.0"],
    );
    assert_eq!(uses(&exposure(&usedby, "evil", "0.5.0").await["exposed"]), [""; 0]);
}
