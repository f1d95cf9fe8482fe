//! The comment and the check on pull and merge requests.

use serde_json::{Value, json};
use usedby_tests::forge::{ApiFault, Kind, Pull, PullChange, Standing};
use usedby_tests::install::Server;
use usedby_tests::wait::eventually;

use super::schema::assert_requests_fit;
use super::{KINDS, deliver};
use crate::support::{Org, assert_says};

pub const RENAMED: &[(&str, &str)] = &[("main.tf", "variable \"cidr_block\" {}\n")];
pub const NAMING: &str = "access: {name_private_consumers: true}";
pub const HARMLESS: &[(&str, &str)] =
    &[("main.tf", "variable \"cidr\" {}\nvariable \"zone\" { default = 1 }\n")];

impl Org {
    /// `app` follows the module's branch and passes `cidr`.
    pub(super) async fn with_caller(kind: Kind, mode: &str) -> Self {
        let org = Self::connected(kind).await;
        org.forge.set_standing(Standing::Free);
        org.reconfigure(
            json!({"pull_requests": mode}),
            &format!("reconcile_interval: 1s\nworker: {{retry_delays: [100ms, 1s, 1s]}}\n{NAMING}"),
        );
        org.app.commit(&[("main.tf", &org.passing("cidr"))]);
        org
    }

    pub(super) fn passing(&self, variable: &str) -> String {
        self.using_vpc("main").replace("\n}", &format!("\n  {variable} = 1\n}}"))
    }

    /// Waits until the latest check of its last commit has this result and title.
    pub(super) async fn verdict(&self, pull: &Pull, result: &str, title: &str) -> Value {
        let is_it = |it: &Value| {
            let said = (
                it.get("conclusion").or(it.get("state")).unwrap_or(&it["status"]),
                it.get("description").unwrap_or(&it["output"]["title"]),
            );
            said.0.as_str().unwrap().starts_with(result) && said.1.as_str().unwrap().starts_with(title)
        };
        eventually(&format!("{result}: {title}"), async || self.forge.statuses(pull).pop().filter(is_it))
            .await
    }

    pub(super) async fn tell(&self, server: &Server, pull: &Pull, change: PullChange) {
        deliver(server, self.forge.pull_event(pull, change)).await;
    }

    pub(super) fn only_comment(&self, pull: &Pull) -> String {
        let own = Vec::from_iter(self.forge.comments(pull).into_iter().filter(|it| it.is_by_credentials));
        assert_eq!(own.len(), 1, "{own:?}");
        own[0].body.clone()
    }
}

pub fn advisory(kind: Kind) -> &'static str {
    if kind == Kind::Github { "neutral" } else { "success" }
}

#[tokio::test]
async fn one_comment_follows_the_request() {
    for kind in KINDS {
        let org = Org::with_caller(kind, "advise").await;
        let server = org.serve(2).await;
        let quiet = org.forge.open_pull(&org.vpc, &org.vpc, &[("README.md", "words")]);
        org.tell(&server, &quiet, PullChange::Opened).await;
        server.logs("Touches nothing that others use").await;
        assert!(org.forge.comments(&quiet).is_empty() && org.forge.statuses(&quiet).is_empty());

        let pull = org.forge.open_pull(&org.vpc, &org.vpc, RENAMED);
        let copied = "<!-- usedby check -->\nmine";
        org.forge.comment_as_person(&pull, copied);
        org.forge.set_page_size(1);
        org.tell(&server, &pull, PullChange::Opened).await;
        org.verdict(&pull, advisory(kind), "Breaks 1 of 1 consumer").await;
        let link = format!("/{}/main.tf#L3) passes variable `cidr`, which is removed", org.app.head());
        let text = org.only_comment(&pull);
        assert_says(
            &text,
            &[
                "**Breaks now**",
                "- `acme/app` at `main`, owned by `@acme/web`",
                &link,
                "major, `v1.0.0` → `v2.0.0`",
            ],
        );
        assert_eq!(org.forge.pull_event(&pull, PullChange::Labelled).send(&server.url).await.0, 200);

        org.forge.push_to_pull(&pull, HARMLESS);
        org.tell(&server, &pull, PullChange::Pushed).await;
        org.verdict(&pull, "success", "Breaks nobody").await;
        assert_says(&org.only_comment(&pull), &["Breaks nobody", "variable `zone` is new", "minor"]);

        org.forge.push_to_pull(&pull, crate::support::PROVIDER);
        org.tell(&server, &pull, PullChange::Pushed).await;
        org.verdict(&pull, "success", "Touches nothing").await;
        assert_says(&org.only_comment(&pull), &["Touches nothing that others use"]);
        assert_eq!(org.forge.comments(&pull)[0].body, copied);
        if kind == Kind::Github {
            assert_requests_fit(&org.forge).await;
        }
    }
}

#[tokio::test]
async fn a_blocked_request_clears_when_its_consumer_is_fixed() {
    for kind in KINDS {
        let org = Org::with_caller(kind, "block").await;
        let server = org.serve(2).await;
        let pull = org.forge.open_pull(&org.vpc, &org.vpc, RENAMED);
        org.forge.fail_api_times(5, ApiFault::Status(502));
        org.tell(&server, &pull, PullChange::Opened).await;
        org.verdict(&pull, "fail", "Breaks 1").await;
        if kind == Kind::Gitlab {
            assert_eq!(org.forge.pipeline_status(&pull).unwrap(), "failed");
        } else {
            deliver(&server, org.forge.rerun_event(&pull)).await;
            eventually("a second run", async || (org.forge.statuses(&pull).len() > 1).then_some(())).await;
            let quiet = org.forge.open_pull(&org.vpc, &org.vpc, &[("README.md", "words")]);
            org.tell(&server, &quiet, PullChange::Opened).await;
            org.verdict(&quiet, "success", "Touches nothing").await;
        }
        org.app.commit(&[("main.tf", &org.passing("cidr_block"))]);
        org.push(&server, &org.app).await;
        org.verdict(&pull, "success", "Breaks nobody").await;
        assert_says(&org.only_comment(&pull), &["Breaks nobody"]);

        org.vpc.branch("old-series");
        let aside = org.forge.open_pull(&org.vpc, &org.vpc, &[("more.tf", "variable \"zone\" {}")]);
        org.forge.retarget_pull(&aside, "old-series");
        org.tell(&server, &aside, PullChange::Opened).await;
        org.verdict(&aside, advisory(kind), "Breaks 1").await;
        assert_says(&org.only_comment(&aside), &["**Breaks on upgrade**"]);
    }
}

#[tokio::test]
async fn an_outage_that_outlasts_the_retries_only_delays_the_check() {
    let org = Org::with_caller(Kind::Gitlab, "block").await;
    org.reconfigure(json!({"pull_requests": "block"}), "reconcile_interval: 1s\nworker: {retry_delays: []}");
    let server = org.serve(2).await;
    let pull = org.forge.open_pull(&org.vpc, &org.vpc, RENAMED);
    org.forge.fail_api(ApiFault::Status(502));
    org.tell(&server, &pull, PullChange::Opened).await;
    server.logs("could not check a request").await;
    org.forge.restore_api();
    org.verdict(&pull, "fail", "Breaks 1").await;
    assert_says(&org.only_comment(&pull), &["Breaks 1"]);
}

#[tokio::test]
async fn a_fork_is_judged_and_learns_nothing_private_and_its_text_stays_text() {
    for kind in KINDS {
        let org = Org::with_caller(kind, "advise").await;
        let open = org.forge.create("open");
        open.commit(&[("@all\n/close/`x` @ada.tf", &org.passing("cidr"))]);
        [&org.vpc, &open].into_iter().for_each(|repo| org.forge.make_public(repo));
        let server = org.serve(3).await;
        let before = org.usedby.export().await;
        let odd = "variable \"x` @all\\n/close <img>\" {}\nmodule \"a\" { source = \"from/the/fork\" }\n";
        let pull =
            org.forge.open_pull(&org.vpc, &org.forge.fork(&org.vpc, "stranger/vpc"), &[("main.tf", odd)]);
        org.tell(&server, &pull, PullChange::Opened).await;
        let status = org.verdict(&pull, advisory(kind), "Breaks 2 of 2").await;

        let text = org.only_comment(&pull);
        assert_says(&text, &["`acme/open`", "@all", "in 1 repository that not every reader here may see"]);
        for said in [&text, &status.to_string()] {
            assert!(!said.contains("acme/app") && !said.contains("acme/web"), "{said}");
        }
        for line in text.lines() {
            let outside_code = String::from_iter(line.split('`').step_by(2));
            assert!(line.matches('`').count() % 2 == 0 && !line.trim_start().starts_with('/'), "{line}");
            assert!(!outside_code.contains('@') && !outside_code.contains("<img"), "{line}");
        }
        assert_eq!(org.usedby.export().await, before);
    }
}

#[tokio::test]
async fn a_token_sets_a_status_and_a_long_list_is_cut() {
    let org = Org::new(Kind::Github).await;
    let calls =
        String::from_iter((0..900).map(|at| org.passing("cidr").replace("network", &format!("n{at}"))));
    org.app.commit(&[("main.tf", &calls)]);
    org.reconfigure(json!({}), NAMING);
    let server = org.serve(2).await;
    let pull = org.forge.open_pull(&org.vpc, &org.vpc, RENAMED);
    for runs in [1, 2] {
        org.tell(&server, &pull, PullChange::Opened).await;
        eventually("a status", async || (org.forge.statuses(&pull).len() == runs).then_some(())).await;
    }
    assert_eq!(org.verdict(&pull, "success", "Breaks 1").await["context"], "usedby");
    assert_says(&org.only_comment(&pull), &["more lines, which `usedby check` lists"]);
    assert_requests_fit(&org.forge).await;
}

#[tokio::test]
async fn a_refusal_is_logged_and_a_closed_request_is_left_alone() {
    let org = Org::with_caller(Kind::Gitlab, "advise").await;
    org.forge.set_standing(Standing::Reader);
    assert_says(&org.usedby.try_run(&["doctor"]).await.stdout, &["cannot comment"]);
    let server = org.serve(2).await;
    let [closed, pull] = [(); 2].map(|()| org.forge.open_pull(&org.vpc, &org.vpc, RENAMED));
    org.forge.close_pull(&closed);
    org.tell(&server, &closed, PullChange::Closed).await;
    org.tell(&server, &pull, PullChange::Opened).await;
    server.logs("use a token with the api scope").await;
    assert!(!org.forge.api_requests().iter().any(|it| it.target.contains("merge_requests/1/notes")));

    org.reconfigure(json!({"pull_requests": "off"}), "");
    let ingress = org.usedby.serve(&["--role", "ingress"]).await;
    assert_eq!(org.forge.pull_event(&pull, PullChange::Opened).send(&ingress.url).await.0, 200);
    org.reconfigure(json!({"pull_requests": "blocking"}), "");
    assert_says(&org.usedby.refusal(&["serve"]).await, &["blocking", "block-now"]);
}

#[tokio::test]
async fn go_code_is_fetched_for_a_request() {
    let org = Org::with_caller(Kind::Gitlab, "block-all").await;
    let kit = org.forge.create("kit");
    let rest = ("rest.go", "package kit\nfunc Other() {}\n");
    kit.commit(&[("go.mod", "module acme.dev/kit\n"), ("kit.go", "package kit\nfunc New() {}\n"), rest]);
    let code = "package app\nimport \"acme.dev/kit\"\nvar a, b = kit.New, kit.Other\n";
    org.app.commit(&[("go.mod", "module app\nrequire acme.dev/kit v1.0.0\n"), ("app.go", code)]);
    let server = org.serve(3).await;
    let pull = org.forge.open_pull(&kit, &kit, &[("kit.go", "package kit\n")]);
    org.tell(&server, &pull, PullChange::Opened).await;
    org.verdict(&pull, "failed", "Breaks 1 of 1").await;
    let text = org.only_comment(&pull);
    assert!(
        text.contains("app.go#L3) uses function `New`, which is removed") && !text.contains("Other"),
        "{text}"
    );
}

#[tokio::test]
async fn a_library_is_judged_by_the_code_of_its_consumers() {
    let org = Org::with_caller(Kind::Github, "advise").await;
    let code = "export function open() {}\nexport function close() {}";
    org.vpc.commit(&[
        ("js/package.json", r#"{"name": "vpc-client"}"#),
        ("js/index.ts", "export * from './a'"),
        ("js/a.ts", code),
    ]);
    org.app.commit(&[
        ("package.json", r#"{"dependencies": {"vpc-client": "*"}}"#),
        ("a.ts", "\nimport { open } from 'vpc-client'"),
    ]);
    let server = org.serve(2).await;
    let pull = org.forge.open_pull(&org.vpc, &org.vpc, &[("js/a.ts", "export function close() {}")]);
    org.tell(&server, &pull, PullChange::Opened).await;
    org.verdict(&pull, "neutral", "Breaks 1 of 1 consumer").await;
    assert_says(&org.only_comment(&pull), &["a.ts#L2) imports function `open`, which is removed"]);
}

#[tokio::test]
async fn a_library_and_a_chart_are_judged_by_their_consumers_lines() {
    let org = Org::with_caller(Kind::Github, "block").await;
    org.vpc.commit(&[
        ("text/package.json", r#"{"name": "@acme/text", "version": "1.0.0"}"#),
        ("text/index.js", "export function slug() {}\n"),
        ("web/Chart.yaml", "apiVersion: v2\nname: web\nversion: 1.0.0\n"),
        ("web/templates/all.yaml", "replicas: {{ .Values.replicas }}\n"),
    ]);
    org.app.commit(&[
        ("package.json", r#"{"name": "app", "dependencies": {"@acme/text": "*"}}"#),
        ("page.js", "import { slug } from '@acme/text';\n"),
        (
            "Chart.yaml",
            "name: app\ndependencies:\n- {name: web, version: '*', repository: 'oci://ghcr.io/acme'}\n",
        ),
        ("values.yaml", "web:\n  replicas: 3\n"),
    ]);
    let server = org.serve(2).await;
    let renamed = [
        ("text/index.js", "export function slugify() {}\n"),
        ("web/templates/all.yaml", "replicas: {{ .Values.count }}\n"),
    ];
    let pull = org.forge.open_pull(&org.vpc, &org.vpc, &renamed);
    org.tell(&server, &pull, PullChange::Opened).await;
    org.verdict(&pull, "failure", "Breaks 1").await;
    assert_says(&org.only_comment(&pull), &["page.js:1", "`slug`", "values.yaml:2", "`replicas`"]);
}
