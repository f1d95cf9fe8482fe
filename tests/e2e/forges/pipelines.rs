//! What usedby does to the pipeline that decides whether a GitLab request may be merged.

use usedby_tests::forge::{Ci, Kind, Pull, PullChange};
use usedby_tests::install::Server;
use usedby_tests::wait::eventually;

use super::deliver;
use super::pull_requests::{HARMLESS, RENAMED};
use crate::support::Org;

impl Org {
    async fn pipeline_becomes(&self, pull: &Pull, status: &str) {
        let is_so = async || self.forge.pipeline_status(pull).filter(|it| it == status);
        eventually(&format!("a pipeline that is {status}"), is_so).await;
    }

    /// Tells of it, and waits until it has been judged.
    async fn have_judged(&self, server: &Server, pull: &Pull, change: PullChange) {
        let verdicts = || server.log().matches("checked a request").count();
        let before = verdicts();
        self.tell(server, pull, change).await;
        eventually("a verdict", async || (verdicts() > before).then_some(())).await;
    }
}

#[tokio::test]
async fn a_failure_goes_to_each_pipeline_of_the_last_commit_and_to_no_other() {
    let org = Org::unhurried(Kind::Gitlab, "block", "[1s]").await;
    org.forge.hold_ci();
    let server = org.serve(2).await;
    let pull = org.forge.open_pull(&org.vpc, &org.vpc, HARMLESS);
    org.forge.run_pipeline(&pull, Ci::MergedResults);

    // The webhook comes while the request still shows the pipeline of the push before.
    org.forge.push_to_pull(&pull, RENAMED);
    org.have_judged(&server, &pull, PullChange::Pushed).await;
    assert!(
        !org.forge.api_requests().iter().any(|it| it.method == "POST" && it.target.contains("/statuses/"))
    );
    org.forge.run_pipeline(&pull, Ci::MergedResults);
    org.pipeline_becomes(&pull, "failed").await;

    deliver(&server, org.forge.run_pipeline(&pull, Ci::Passing)).await;
    org.pipeline_becomes(&pull, "failed").await;
}

#[tokio::test]
async fn no_status_makes_a_pipeline_pass_that_would_not() {
    for mode in ["advise", "block"] {
        let org = Org::unhurried(Kind::Gitlab, mode, "[1s]").await;
        org.forge.hold_ci();
        let server = org.serve(2).await;
        for (ci, status) in [
            (Some(Ci::Manual), Some("skipped")),
            (None, None),
            (Some(Ci::Broken), Some("failed")),
            (Some(Ci::Skipped), Some("skipped")),
        ] {
            let pull = org.forge.open_pull(&org.vpc, &org.vpc, HARMLESS);
            ci.map(|ci| org.forge.run_pipeline(&pull, ci));
            org.have_judged(&server, &pull, PullChange::Opened).await;
            assert_eq!(org.forge.pipeline_status(&pull).as_deref(), status, "{mode} {ci:?}");
            assert!(org.only_comment(&pull).contains("Breaks nobody"));
        }
    }
}

#[tokio::test]
async fn a_skipped_pipeline_fails_for_a_break_and_is_skipped_again_without_it() {
    let org = Org::unhurried(Kind::Gitlab, "block", "[1s]").await;
    let server = org.serve(2).await;
    let pull = org.forge.open_pull(&org.vpc, &org.vpc, RENAMED);
    org.forge.run_pipeline(&pull, Ci::Skipped);
    org.tell(&server, &pull, PullChange::Opened).await;
    org.pipeline_becomes(&pull, "failed").await;
    org.app.commit(&[("main.tf", &org.passing("cidr_block"))]);
    org.push(&server, &org.app).await;
    org.pipeline_becomes(&pull, "skipped").await;
}

#[tokio::test]
async fn a_status_that_is_refused_leaves_the_comments_verdict() {
    let org = Org::unhurried(Kind::Gitlab, "block", "[1s]").await;
    let server = org.serve(2).await;
    let pull = org.forge.open_pull(&org.vpc, &org.vpc, RENAMED);
    org.forge.run_pipeline(&pull, Ci::Protected);
    org.have_judged(&server, &pull, PullChange::Opened).await;
    assert!(org.only_comment(&pull).contains("Breaks 1") && server.log().contains("could not set the check"));
}
