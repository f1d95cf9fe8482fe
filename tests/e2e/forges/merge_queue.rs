//! A required check must come for everything that GitHub waits on.

use serde_json::{Value, json};
use usedby_tests::forge::{HostedRepo, Kind, PullChange};
use usedby_tests::wait::eventually;

use super::pull_requests::{HARMLESS, RENAMED};
use super::{KINDS, deliver};
use crate::support::Org;

impl Org {
    async fn run_at(&self, repo: &HostedRepo, commit: &str, number: usize) -> Value {
        eventually("a check run", async || self.forge.statuses_at(repo, commit).get(number - 1).cloned())
            .await
    }
}

#[tokio::test]
async fn a_merge_group_is_judged_and_gets_no_comment() {
    let org = Org::unhurried(Kind::Github, "block", "[1s]").await;
    let server = org.serve(2).await;
    for (files, conclusion) in [(RENAMED, "failure"), (HARMLESS, "success")] {
        let pull = org.forge.open_pull(&org.vpc, &org.vpc, files);
        let (merge, event) = org.forge.enqueue(&pull);
        deliver(&server, event).await;
        assert_eq!(org.run_at(&org.vpc, &merge, 1).await["conclusion"], conclusion);
        assert!(org.forge.comments(&pull).is_empty() && org.forge.statuses(&pull).is_empty());
    }
}

#[tokio::test]
async fn a_repository_that_is_left_out_gets_a_neutral_check() {
    let org = Org::unhurried(Kind::Github, "block", "[1s]").await;
    org.reconfigure(json!({"exclude": ["vpc"]}), "");
    let server = org.serve(1).await;
    let pull = org.forge.open_pull(&org.vpc, &org.vpc, RENAMED);
    org.tell(&server, &pull, PullChange::Opened).await;
    org.verdict(&pull, "neutral", "Not checked").await;
    let (merge, event) = org.forge.enqueue(&pull);
    deliver(&server, event).await;
    assert_eq!(org.run_at(&org.vpc, &merge, 1).await["conclusion"], "neutral");
    assert_eq!(org.forge.git_requests(&org.vpc), 0);
}

#[tokio::test]
async fn all_checks_of_a_forks_request_can_be_run_again() {
    let org = Org::unhurried(Kind::Github, "block", "[1s]").await;
    let server = org.serve(2).await;
    let pull = org.forge.open_pull(&org.vpc, &org.forge.fork(&org.vpc, "stranger/vpc"), RENAMED);
    org.tell(&server, &pull, PullChange::Opened).await;
    let head = org.verdict(&pull, "fail", "Breaks 1").await["head_sha"].take();
    deliver(&server, org.forge.rerun_all_event(&pull)).await;
    assert_eq!(org.run_at(&org.vpc, head.as_str().unwrap(), 2).await["conclusion"], "failure");
}

#[tokio::test]
async fn a_request_and_a_push_to_it_are_found_without_their_webhooks() {
    for kind in KINDS {
        let org = Org::with_caller(kind, "block").await;
        let _server = org.serve(2).await;
        let pull = org.forge.open_pull(&org.vpc, &org.vpc, RENAMED);
        org.verdict(&pull, "fail", "Breaks 1").await;
        org.forge.push_to_pull(&pull, HARMLESS);
        org.verdict(&pull, "success", "Breaks nobody").await;
    }
}

#[tokio::test]
async fn a_request_does_not_pass_another_that_has_the_same_commit() {
    for kind in KINDS {
        let org = Org::with_caller(kind, "block").await;
        org.vpc.branch("old-series");
        let server = org.serve(2).await;
        let breaking = org.forge.open_pull(&org.vpc, &org.vpc, RENAMED);
        org.verdict(&breaking, "fail", "Breaks 1").await;
        let harmless = org.forge.open_twin(&breaking, "old-series");
        org.tell(&server, &harmless, PullChange::Opened).await;
        let pending = if kind == Kind::Github { "in_progress" } else { "pending" };
        org.verdict(&harmless, pending, "Waiting for another request").await;
        org.forge.close_pull(&breaking);
        org.tell(&server, &breaking, PullChange::Closed).await;
        org.verdict(&harmless, super::pull_requests::advisory(kind), "Breaks 1").await;
    }
}
