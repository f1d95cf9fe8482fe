//! The questions, asked of one small organisation.

use usedby_tests::install::Install;

use crate::support::{assert_says, columns, install, module};

/// `dns` uses `terraform-aws-vpc` through a local module, `shop` uses `dns`, and the vpc's example uses
/// `shop`, which closes a cycle.
async fn organisation() -> Install {
    let usedby = install().await;
    let git =
        |name: &str, rest: &str| module(name, &format!("git::ssh://git@github.com/Acme/{name}.git{rest}"));
    let vpc = usedby.clone_of(
        "terraform-aws-vpc",
        &[
            ("main.tf", &module("subnets", "./modules/subnets")),
            ("modules/subnets/main.tf", ""),
            ("modules/peering/main.tf", ""),
            ("examples/main.tf", &git("shop", "")),
            ("CODEOWNERS", "* @acme/platform\n"),
        ],
    );
    let v1 = vpc.head();
    vpc.annotated_tag("v1.4.0");
    let untagged = vpc.commit(&[("NOTES", "a")]);
    vpc.commit(&[("NOTES", "b")]);
    vpc.tag("v2.0.0");
    let in_registry =
        |range| format!("module \"vpc\" {{\n  source = \"acme/vpc/aws\"\n  version = \"{range}\"\n}}\n");
    usedby.clone_of(
        "dns",
        &[
            ("main.tf", &module("net", "./net")),
            ("net/main.tf", &in_registry(">= 1.0")),
            ("CODEOWNERS", "* @acme/dns\n/net/ @acme/net @acme/sre\n"),
        ],
    );
    usedby.clone_of("shop", &[("main.tf", &git("dns", "?ref=main"))]);
    usedby.clone_of(
        "blog",
        &[("main.tf", &git("dns", "?ref=v3.0.0")), ("old/main.tf", &in_registry("~> 1.0"))],
    );
    usedby.clone_of(
        "legacy",
        &[
            ("a.tf", &git("terraform-aws-vpc", &format!("?ref={v1}"))),
            ("b.tf", &git("terraform-aws-vpc", &format!("//modules/peering?ref={untagged}"))),
        ],
    );
    usedby.run(&["scan", "code"]).await;
    usedby
}

#[tokio::test]
async fn every_spelling_finds_the_same_consumers() {
    let usedby = organisation().await;
    let expected = usedby.json(&["consumers", "terraform-aws-vpc"]).await;
    assert_eq!(
        columns(&expected["consumers"], "file pin resolved_version target_path"),
        [
            "old/main.tf range v1.4.0 ",
            "net/main.tf range v2.0.0 ",
            "a.tf commit v1.4.0 ",
            "b.tf commit - modules/peering"
        ]
    );
    for spelling in [
        "acme/vpc/aws",
        "registry.terraform.io/acme/vpc/aws",
        "Acme/Terraform-AWS-VPC",
        "git@github.com:acme/terraform-aws-vpc.git",
        "git::https://github.com/acme/terraform-aws-vpc.git?ref=v1.4.0",
        "https://github.com/acme/terraform-aws-vpc/",
    ] {
        assert_eq!(usedby.json(&["consumers", spelling]).await, expected, "{spelling}");
    }
    let peering = usedby
        .json(&["consumers", "https://github.com/acme/terraform-aws-vpc/tree/main/modules/peering"])
        .await;
    assert_eq!(columns(&peering["consumers"], "file"), ["b.tf"]);
}

#[tokio::test]
async fn a_name_that_is_unknown_or_ambiguous_lists_candidates() {
    assert_says(&install().await.refusal(&["consumers", "vpc"]).await, &["nothing has been scanned"]);
    let usedby = organisation().await;
    assert_says(
        &usedby.refusal(&["consumers", "terraform-aws-vcp"]).await,
        &["github.com/acme/terraform-aws-vpc"],
    );
    assert_says(&usedby.refusal(&["impact", "acme/vpc/aws//modules/peer"]).await, &["vpc//modules/peering"]);
    assert_says(&usedby.refusal(&["consumers", "dns", "--version", "<<2"]).await, &["not a version range"]);
    usedby.clone_of("other/dns", &[("main.tf", "")]);
    usedby.run(&["scan", "code"]).await;
    let candidates = ["ambiguous", "github.com/acme/dns", "github.com/acme/other/dns"];
    assert_says(&usedby.refusal(&["dependencies", "dns"]).await, &candidates);
    assert_says(&usedby.run(&["consumers", "blog"]).await.stdout, &["No consumers", "From 6 repositories"]);
}

#[tokio::test]
async fn who_is_still_on_v1_reads_well() {
    let usedby = organisation().await;
    let table = usedby.run(&["consumers", "acme/vpc/aws", "--version", "<2"]).await.stdout;
    let commit = async |file: usize| {
        usedby.json(&["dependencies", "legacy"]).await["dependencies"][file]["version"].clone()
    };
    let (v1, untagged) = (commit(0).await, commit(1).await);
    let expected = format!(
        "\
github.com/acme/terraform-aws-vpc
latest release v2.0.0 · owned by @acme/platform

2 references in 2 repositories on <2

v1.4.0  2 references in 2 repositories
  acme/blog
    old/main.tf:1  range ~> 1.0
  acme/legacy
    a.tf:1         commit {:.12}

May be on <2  1 reference in 1 repository that no tag places
  acme/legacy
    b.tf:1         commit {:.12}

From 5 repositories",
        v1.as_str().unwrap(),
        untagged.as_str().unwrap()
    );
    assert!(table.starts_with(&expected), "{table}");
    assert_says(
        &usedby.run(&["consumers", "acme/vpc/aws", "--version", "2.x"]).await.stdout,
        &["acme/dns  @acme/{net,sre}"],
    );
}

#[tokio::test]
async fn impact_follows_artifacts_through_local_modules_and_cycles() {
    let usedby = organisation().await;
    let impact = usedby.json(&["impact", "terraform-aws-vpc//modules/subnets"]).await;
    let reached = ["blog 1", "dns 1", "legacy 1", "shop 2"].map(|rest| format!("github.com/acme/{rest}"));
    assert_eq!(columns(&impact["impacted"], "repo depth"), reached);
    let path = ["main.tf local", "net/main.tf range", "main.tf local", "main.tf moving"];
    assert_eq!(columns(&impact["impacted"][3]["path"], "file pin"), path);
    assert_eq!(columns(&impact["impacted"][3]["unpinned_path"], "file pin"), path);
    assert!(impact["impacted"][2]["unpinned_path"].is_null());

    let peering = usedby.json(&["impact", "terraform-aws-vpc//modules/peering"]).await;
    assert_eq!(columns(&peering["impacted"], "repo"), ["github.com/acme/legacy"]);
    let near = usedby.json(&["impact", "terraform-aws-vpc", "--max-depth", "1"]).await;
    assert_eq!((near["impacted"].as_array().unwrap().len(), &near["truncated"]), (3, &true.into()));
    let on_v2 = usedby.json(&["consumers", "terraform-aws-vpc", "--transitive", "--version", "2"]).await;
    let reached = ["dns 1", "shop 2"].map(|rest| format!("github.com/acme/{rest}"));
    assert_eq!(columns(&on_v2["consumers"], "repo depth"), reached);
    // `dns` has no tag for the version that `blog` pins.
    assert_says(&columns(&on_v2["undetermined"], "repo depth").join("\n"), &["github.com/acme/blog 2"]);
}

#[tokio::test]
async fn impact_counts_every_way_in_and_shows_the_main_one() {
    let usedby = install().await;
    let using = |name: &str, version: &str| module(name, &format!("github.com/acme/{name}?ref={version}"));
    usedby.clone_of("vpc", &[("main.tf", "")]).tag("v1.0.0");
    usedby.clone_of("dns", &[("main.tf", &using("vpc", "main"))]).tag("v1.0.0");
    usedby.clone_of(
        "shop",
        &[
            ("a/main.tf", &using("dns", "main")),
            ("b/main.tf", &using("vpc", "v1.0.0")),
            ("z.tf", &using("vpc", "v1.0.0")),
            ("CODEOWNERS", "* @acme/shop\n/a/ @acme/a\n/b/ @acme/b\n"),
        ],
    );
    usedby.run(&["scan", "code"]).await;
    let shop = &usedby.json(&["impact", "vpc"]).await["impacted"][1];
    assert_eq!((&shop["depth"], &shop["references"]), (&1.into(), &3.into()));
    assert_eq!(shop["owners"], serde_json::json!(["@acme/a", "@acme/b", "@acme/shop"]));
    assert_eq!(columns(&shop["path"], "file pin"), ["z.tf release"]);
    assert_eq!(columns(&shop["unpinned_path"], "file pin"), ["main.tf moving", "a/main.tf moving"]);
}

#[tokio::test]
async fn impact_passes_through_wrapper_workflows_and_composite_actions() {
    let usedby = install().await;
    let calls = |target: &str| format!("on: workflow_call\njobs:\n  a:\n    uses: {target}\n");
    let steps = "on: workflow_call\njobs:\n  a:\n    steps:\n      - uses: acme/ci/setup@v1\n";
    let action = "runs:\n  using: composite\n  steps:\n    - uses: actions/checkout@v4\n";
    let lint = "on: workflow_call\njobs: {}\n";
    usedby.clone_of(
        "ci",
        &[
            ("setup/action.yml", action),
            (".github/workflows/build.yml", steps),
            (".github/workflows/lint.yml", lint),
        ],
    );
    usedby.clone_of(
        "wrap",
        &[(".github/workflows/go.yml", &calls("acme/ci/.github/workflows/build.yml@main"))],
    );
    usedby.clone_of(
        "app",
        &[(".github/workflows/ci.yml", &calls("acme/wrap/.github/workflows/go.yml@v1.0.0"))],
    );
    usedby
        .clone_of("docs", &[(".github/workflows/ci.yml", &calls("acme/ci/.github/workflows/lint.yml@main"))]);
    usedby.run(&["scan", "code"]).await;
    let impact = usedby.json(&["impact", "actions/checkout"]).await;
    let reached = ["ci 1", "wrap 2", "app 3"].map(|rest| format!("github.com/acme/{rest}"));
    assert_eq!(columns(&impact["impacted"], "repo depth"), reached);
    let lint = usedby.json(&["consumers", "acme/ci/.github/workflows/lint.yml@main"]).await;
    assert_eq!(columns(&lint["consumers"], "repo"), ["github.com/acme/docs"]);
}

#[tokio::test]
async fn a_replaced_requirement_is_shown_and_is_no_consumer() {
    let usedby = install().await;
    usedby.clone_of("lib", &[("go.mod", "module github.com/acme/lib/v2\n")]);
    usedby.clone_of("lib-fork", &[("go.mod", "module github.com/acme/lib/v2\n")]);
    let require = "module m\nrequire github.com/acme/lib/v2 v2.1.0 // indirect\n";
    let vendored =
        ("vendor/modules.txt", "# github.com/acme/lib/v2 v2.1.0\n## explicit\ngithub.com/acme/lib/v2\n");
    usedby.clone_of("plain", &[("go.mod", require), vendored]);
    let replace = "replace github.com/acme/lib/v2 => github.com/acme/lib-fork/v2 v2.1.1\n";
    usedby.clone_of("forked", &[("go.mod", &format!("{require}{replace}"))]);
    usedby.run(&["scan", "code"]).await;
    let lib = usedby.json(&["consumers", "github.com/acme/lib/v2"]).await;
    assert_eq!(columns(&lib["consumers"], "repo indirect vendored"), ["github.com/acme/plain true true"]);
    let replaced = ["github.com/acme/lib-fork v2.1.0 github.com/acme/lib-fork/v2 v2.1.1"];
    assert_eq!(columns(&lib["replaced"], "target_repo version replaced_by"), replaced);
}

#[tokio::test]
async fn hostile_names_stay_text_in_every_format() {
    let usedby = install().await;
    usedby.clone_of("a\"]<b>", &[("=cmd|x\u{1b}[2J.tf", &module("m", "github.com/acme/vpc?ref=@SUM(1)"))]);
    usedby.clone_of("vpc", &[("main.tf", "")]);
    usedby.run(&["scan", "code"]).await;
    assert_says(&usedby.run(&["export", "--format", "csv"]).await.stdout, &[",'=cmd|x", ",'@SUM(1),"]);
    let edge = r#""github.com/acme/a\"]<b>" -> "github.com/acme/vpc" [label="terraform-module"];"#;
    assert_says(&usedby.run(&["graph"]).await.stdout, &[edge]);
    let mermaid = usedby.run(&["graph", "--format", "mermaid"]).await.stdout;
    assert_says(&mermaid, &["n0[\"github.com/acme/a#34;#93;#60;b#62;\"]", "n0 -->|terraform-module| n1"]);
    assert!(!usedby.run(&["consumers", "vpc"]).await.stdout.contains('\u{1b}'));
}

#[tokio::test]
async fn a_package_name_selects_that_package_alone() {
    let usedby = install().await;
    let manifest = |name: &str| format!("module go.acme.dev/{name}\n");
    let files =
        [("go.mod", manifest("lib")), ("v2/go.mod", manifest("lib/v2")), ("sdk/go.mod", manifest("sdk"))];
    usedby.clone_of("mono", &files.each_ref().map(|(path, text)| (*path, text.as_str())));
    let requires =
        "require (\ngo.acme.dev/lib v1.0.0\ngo.acme.dev/lib/v2 v2.0.0\ngo.acme.dev/sdk v1.0.0\n)\n";
    usedby.clone_of("app", &[("go.mod", &(manifest("app") + requires))]);
    usedby.run(&["scan", "code"]).await;
    let answer = usedby.json(&["consumers", "go.acme.dev/lib"]).await;
    assert_eq!(columns(&answer["consumers"], "raw"), ["go.acme.dev/lib", "go.acme.dev/lib/v2"]);
    assert_says(&usedby.refusal(&["consumers", "mono", "--version", "1.x.y"]).await, &["1.x.y"]);
}
