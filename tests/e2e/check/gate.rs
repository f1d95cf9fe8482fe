//! When a break arrives, what fails the gate, and which base is compared with.

use serde_json::json;

use super::{Scene, lines};
use crate::support::assert_says;

const GIT: &str = "git::https://github.com/acme/terraform-aws-vpc.git";

async fn scene() -> Scene {
    let at = |name: &str, source: &str| {
        (format!("{name}.tf"), format!("module \"{name}\" {{\n  {source}\n  cidr = 1\n}}\n"))
    };
    let in_registry =
        |name, version| at(name, &format!("source = \"acme/vpc/aws\"\n  version = \"{version}\""));
    let in_git = |name, query| at(name, &format!("source = \"{GIT}{query}\""));
    let files = [
        in_git("main", "?ref=main"),
        in_git("head", ""),
        in_git("side", "?ref=side"),
        in_git("tag", "?ref=v1.0.0"),
        in_git("v1", "?ref=v1"),
        in_registry("major", "~> 1.0"),
        in_registry("minor", "~> 1.0.0"),
        in_registry("open", ">= 1"),
    ];
    let files = Vec::from_iter(files.iter().map(|(path, text)| (path.as_str(), text.as_str())));
    let idle = crate::support::module("a", "acme/vpc/aws");
    let provider: super::Files = &[("main.tf", "variable \"cidr\" { default = 1 }")];
    Scene::new(("terraform-aws-vpc", provider), &[("app", &files), ("idle", &[("main.tf", &idle)])]).await
}

/// The files that break at each timing, with `|` between timings.
async fn timings(scene: &Scene, options: &[&str]) -> String {
    let all = lines(&scene.check(options).await.1["breaks"], "when file");
    let of = |when: &str| {
        Vec::from_iter(all.iter().filter_map(|line| line.strip_prefix(when)?.strip_suffix(".tf"))).join(" ")
    };
    ["now ", "next-release ", "on-upgrade "].map(of).join(" | ")
}

#[tokio::test]
async fn each_pin_has_its_timing() {
    let scene = scene().await;
    scene.provider.branch("side");
    scene.provider.git(&["switch", "--quiet", "--create", "feature"]);
    scene.provider.commit(&[("main.tf", "")]);
    assert_eq!(timings(&scene, &[]).await, "head main | major minor open v1 | side tag");
    assert_eq!(timings(&scene, &["--release", "v1.1.0"]).await, "head main | major open v1 | minor side tag");
    assert_eq!(timings(&scene, &["--release", "2.0.0"]).await, "head main | open | major minor side tag v1");
    assert_eq!(
        timings(&scene, &["--release", "2.0.0-rc.1"]).await,
        "head main |  | major minor open side tag v1"
    );
    assert_eq!(timings(&scene, &["--base", "side"]).await, "side | major minor open v1 | head main tag");

    let (code, answer) = scene.check(&[]).await;
    assert_eq!((code, &answer["bump"], &answer["next_release"]), (2, &json!("major"), &json!("v2.0.0")));
    assert_eq!(answer["references"], json!({"broken": 8, "unknown": 0, "safe": 1}));
    for (fail_on, code) in [("now", 0), ("next-release", 2), ("never", 0), ("stale", 2)] {
        scene.provider.git(&["branch", "--force", "other", "main"]);
        assert_eq!(scene.check(&["--base", "other", "--fail-on", fail_on]).await.0, code, "{fail_on}");
    }
}

#[tokio::test]
async fn the_base_is_where_the_branch_left_the_default_one() {
    let scene = scene().await;
    scene.provider.branch("feature");
    scene.provider.commit(&[("later.tf", "output \"id\" { value = 1 }")]);
    scene.provider.git(&["switch", "--quiet", "feature"]);
    let (code, answer) = scene.check(&[]).await;
    assert_eq!((code, &answer["bump"], &answer["consumers"]["safe"]), (0, &json!("none"), &json!(2)));
    scene.provider.write("new.tf", "variable \"extra\" { default = 1 }");
    assert_eq!(scene.check(&[]).await.1["next_release"], "v1.1.0");

    let path = scene.provider.path().to_str().unwrap();
    assert_says(&scene.usedby.refusal(&["check", path, "--base", "mian"]).await, &["`mian` is no branch"]);
    assert_says(
        &scene.usedby.refusal(&["check", path, "--release", "next"]).await,
        &["`next` is not a version"],
    );
    assert_says(&scene.usedby.refusal(&["check"]).await, &["not in a git work tree"]);
}

#[tokio::test]
async fn a_stale_graph_and_an_unknown_can_fail_the_gate() {
    let uses = r#"{"name": "app", "dependencies": {"@acme/ui": "^1.0.0"}}"#;
    let scene = Scene::new(("ui", &[("package.json", r#"{"name": "@acme/ui"}"#)]), &[]).await;
    let app = scene.usedby.clone_of("app", &[("package.json", uses)]);
    scene.usedby.run(&["scan", "code"]).await;
    assert_eq!(scene.after(&[("README.md", "words")]).await, [""; 0]);
    assert_eq!(scene.check(&["--fail-on", "unknown,stale"]).await.0, 0);
    assert_eq!(
        scene.after(&[("package.json", r#"{"name": "@acme/kit"}"#)]).await,
        ["app package.json 1 the npm package is renamed to `@acme/kit`"]
    );
    assert_eq!(
        scene.after(&[("index.js", "")]).await,
        ["? app package.json 1 the npm package changes, and usedby does not read how it is used"]
    );
    assert_eq!((scene.check(&[]).await.0, scene.check(&["--fail-on", "unknown"]).await.0), (0, 2));

    app.commit(&[("README.md", "newer")]);
    assert_says(
        &scene.usedby.run(&["check", "code/ui"]).await.stderr,
        &["the graph is stale", "1 repository out of date"],
    );
    assert_eq!(scene.check(&["--fail-on", "stale"]).await.0, 2);
}

#[tokio::test]
async fn a_server_gives_the_same_answer() {
    let mut scene = scene().await;
    scene.provider.write("main.tf", "");
    let args = ["check", "code/terraform-aws-vpc"];
    let (local, json) = (scene.usedby.try_run(&args).await, scene.check(&[]).await);
    assert_says(
        &local.stdout,
        &[
            "Breaks now",
            "main.tf:3",
            "variable `cidr` is removed",
            "Breaks 1 of 2 consumers: 0 unknown, 1 safe",
        ],
    );

    let key = scene.usedby.run(&["keys", "create", "ci"]).await.stdout;
    let server = scene.usedby.serve(&["--role", "api"]).await;
    scene.usedby.ask_server(&server.url, key.trim());
    assert_eq!(scene.check(&[]).await, json);
}

#[tokio::test]
async fn a_clone_without_blobs_is_judged_like_any_other() {
    let scene = scene().await;
    scene.provider.branch("feature");
    scene.provider.commit_on("feature", &[("main.tf", "# empty")]);
    scene.provider.git(&["config", "uploadpack.allowFilter", "true"]);
    let (url, clone) =
        (format!("file://{}", scene.provider.path().display()), scene.usedby.path().join("ci"));
    scene.provider.git(&[
        "clone",
        "--quiet",
        "--filter=blob:none",
        "--branch=feature",
        &url,
        clone.to_str().unwrap(),
    ]);
    let ran = scene.usedby.try_run(&["check", "ci", "--repo", "terraform-aws-vpc"]).await;
    assert_says(&ran.stdout, &["Breaks 1 of 2 consumers: 0 unknown"]);
}
