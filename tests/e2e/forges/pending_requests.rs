//! Pull and merge requests that cannot be judged yet, or whose consumers come later.

use serde_json::json;
use usedby_tests::forge::{Kind, Pull, PullChange};
use usedby_tests::wait::eventually;

use super::pull_requests::{NAMING, RENAMED, advisory};
use super::schema::assert_requests_fit;
use super::{KINDS, listing};
use crate::support::{Org, assert_says};

const README: &[(&str, &str)] = &[("README.md", "words")];

fn pending(kind: Kind) -> &'static str {
    if kind == Kind::Github { "in_progress" } else { "pending" }
}

impl Org {
    /// With the default `reconcile_interval`, which no test outlasts.
    pub(super) async fn unhurried(kind: Kind, mode: &str, retry_delays: &str) -> Self {
        let org = Self::with_caller(kind, mode).await;
        org.reconfigure(
            json!({"pull_requests": mode}),
            &format!("worker: {{retry_delays: {retry_delays}}}\n{NAMING}"),
        );
        org
    }

    #[track_caller]
    fn assert_never_passed(&self, pull: &Pull) {
        let all = self.forge.statuses(pull);
        assert!(!all.iter().any(|it| it["conclusion"] == "success" || it["state"] == "success"), "{all:?}");
    }

    /// How often its comments were listed, which each verdict does once.
    fn times_judged(&self, pull: &Pull) -> usize {
        let routes = ["comments", "notes"].map(|route| format!("/{}/{route}?", pull.number));
        self.forge
            .api_requests()
            .iter()
            .filter(|it| routes.iter().any(|route| it.target.contains(route)))
            .count()
    }
}

#[tokio::test]
async fn a_request_that_is_opened_during_an_import_waits_for_its_end() {
    for kind in KINDS {
        let org = Org::unhurried(kind, "block", "[1s]").await;
        let others = ["one", "two", "three"].map(|name| org.forge.create(name));
        others.iter().for_each(|repo| drop(repo.commit(&[("main.tf", &org.passing("cidr_block"))])));
        let [own, caller] = [&org.vpc, &org.app].map(|repo| org.forge.hold_git(repo));
        let holds = others.each_ref().map(|repo| org.forge.hold_git(repo));

        // No worker has listed anything yet.
        let ingress = org.usedby.serve(&["--role", "ingress"]).await;
        let [pull, quiet] = [RENAMED, README].map(|files| org.forge.open_pull(&org.vpc, &org.vpc, files));
        for request in [&pull, &quiet] {
            org.tell(&ingress, request, PullChange::Opened).await;
        }
        drop(ingress);
        let server = org.usedby.serve(&[]).await;
        for request in [&pull, &quiet] {
            org.verdict(request, pending(kind), "Waiting for this repository's first scan").await;
        }
        listing(&server, 1).await;
        drop((own, holds));
        let scanned = async || {
            let status = org.usedby.json(&["status"]).await;
            (status["freshness"]["never_scanned"] == 1).then_some(())
        };
        eventually("all scans but the caller's", scanned).await;
        assert_eq!((org.times_judged(&pull), org.forge.comments(&pull).len()), (1, 0));

        // It has consumers now, and breaks none of them.
        org.tell(&server, &pull, PullChange::Opened).await;
        server.logs("Waiting for the first scan of repositories").await;
        org.assert_never_passed(&quiet);
        assert!(org.forge.comments(&pull).is_empty());

        caller.release();
        org.verdict(&pull, "fail", "Breaks 1 of 4").await;
        org.verdict(&quiet, "success", "Touches nothing").await;
        assert_says(&org.only_comment(&pull), &["Breaks 1 of 4"]);
        org.assert_never_passed(&pull);
        assert_eq!(org.times_judged(&pull), 3);
        if kind == Kind::Github {
            assert_requests_fit(&org.forge).await;
        }
    }
}

#[tokio::test]
async fn a_request_is_judged_again_when_a_consumer_appears_or_changes() {
    for kind in KINDS {
        let org = Org::unhurried(kind, "advise", "[1s]").await;
        org.app.commit(&[("main.tf", "")]);
        let server = org.serve(2).await;
        let pull = org.forge.open_pull(&org.vpc, &org.vpc, RENAMED);
        org.tell(&server, &pull, PullChange::Opened).await;

        let late = org.forge.create("late");
        late.commit(&[("main.tf", &org.passing("cidr"))]);
        org.push(&server, &late).await;
        org.verdict(&pull, advisory(kind), "Breaks 1 of 1").await;
        org.app.commit(&[("main.tf", &org.passing("cidr"))]);
        org.push(&server, &org.app).await;
        org.verdict(&pull, advisory(kind), "Breaks 2 of 2").await;
        assert_says(&org.only_comment(&pull), &["acme/late", "acme/app"]);
    }
}

#[tokio::test]
async fn a_request_waits_for_a_push_that_came_before_it() {
    for kind in KINDS {
        let org = Org::unhurried(kind, "block", "[1s]").await;
        org.app.commit(&[("main.tf", "")]);
        let server = org.serve(2).await;
        let hold = org.forge.hold_git(&org.app);
        org.app.commit(&[("main.tf", &org.passing("cidr"))]);
        org.push(&server, &org.app).await;
        let pull = org.forge.open_pull(&org.vpc, &org.vpc, RENAMED);
        org.tell(&server, &pull, PullChange::Opened).await;
        org.verdict(&pull, pending(kind), "Waiting for the scan of earlier pushes").await;
        hold.release();
        org.verdict(&pull, "fail", "Breaks 1 of 1").await;
        org.assert_never_passed(&pull);
    }
}

#[tokio::test]
async fn a_repository_that_cannot_be_scanned_holds_only_what_could_break_it() {
    for kind in KINDS {
        let org = Org::unhurried(kind, "block", "[]").await;
        org.forge.fail_git(&org.app);
        let server = org.usedby.serve(&[]).await;
        server.logs("parked").await;
        let [pull, quiet] = [RENAMED, README].map(|files| org.forge.open_pull(&org.vpc, &org.vpc, files));
        for request in [&pull, &quiet] {
            org.tell(&server, request, PullChange::Opened).await;
        }
        org.verdict(&pull, pending(kind), "Waiting for").await;
        server.logs("Waiting for a repository that could use this one, and cannot be scanned").await;
        server.logs("Touches nothing that others use, as far as repositories could be scanned").await;
        org.forge.restore_git(&org.app);
        org.push(&server, &org.app).await;
        org.verdict(&pull, "fail", "Breaks 1 of 1").await;
        org.assert_never_passed(&pull);
    }
}

#[tokio::test]
async fn a_request_that_cannot_be_checked_does_not_pass() {
    for (kind, mode) in KINDS.into_iter().flat_map(|kind| [(kind, "block"), (kind, "advise")]) {
        let org = Org::unhurried(kind, mode, "[100ms]").await;
        let server = org.serve(2).await;
        let pull = org.forge.open_pull(&org.vpc, &org.vpc, RENAMED);
        org.forge.fail_git(&org.vpc);
        org.tell(&server, &pull, PullChange::Opened).await;
        org.verdict(&pull, if mode == "block" { "fail" } else { pending(kind) }, "Could not be checked")
            .await;
        org.assert_never_passed(&pull);
        org.forge.restore_git(&org.vpc);
        org.tell(&server, &pull, PullChange::Opened).await;
        org.verdict(&pull, if mode == "block" { "fail" } else { advisory(kind) }, "Breaks 1 of 1").await;
    }
}

#[tokio::test]
async fn a_request_is_kept_while_a_deleted_repository_still_has_its_repositorys_name() {
    let org = Org::unhurried(Kind::Github, "block", "[1s]").await;
    let server = org.serve(2).await;
    org.forge.delete(&org.vpc);
    let heir = org.forge.create("vpc");
    heir.commit(crate::support::PROVIDER);
    let pull = org.forge.open_pull(&heir, &heir, RENAMED);
    org.tell(&server, &pull, PullChange::Opened).await;
    org.verdict(&pull, "fail", "Breaks 1 of 1").await;
    org.assert_never_passed(&pull);
}
