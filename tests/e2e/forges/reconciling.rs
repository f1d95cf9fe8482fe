//! What the reconciler repairs, and what that costs.

use serde_json::json;
use usedby_tests::forge::{ApiFault, Exchange, Kind, RepoChange};
use usedby_tests::install::Signal;
use usedby_tests::services::Services;
use usedby_tests::wait::eventually;

use super::{KINDS, listing, write};
use crate::support::{Org, assert_says, embedded};

#[tokio::test]
async fn dropped_webhooks_are_repaired_on_the_interval_and_at_start() {
    for kind in KINDS {
        let org = Org::connected(kind).await;
        let (shop, blog) = (org.consumer("acme/shop"), org.consumer("acme/blog"));
        // The listing gives no sign of this one's tag.
        org.forge.backdate(&org.vpc);
        org.forge.set_page_size(2);
        org.reconfigure(json!({}), "reconcile_interval: 1s");
        let mut server = org.serve(4).await;
        org.app.commit(&[("main.tf", &org.using_vpc("v2.0.0"))]);
        assert_says(&org.messages(1).await[0].text, &["acme/app now uses"]);
        org.vpc.tag("v2.0.0");
        org.forge.rename(&shop, "store");
        org.forge.delete(&blog);
        org.rows_become("repo resolved_version", &["acme/app v2.0.0", "acme/store v1.0.0"]).await;
        assert_says(&org.messages(2).await[1].text, &["acme/blog no longer uses"]);

        server.end_with(Signal::TERM).await;
        org.reconfigure(json!({}), "");
        org.consumer("acme/wiki");
        let _server = org.serve(4).await;
        assert_says(&org.messages(3).await[2].text, &["acme/wiki now uses"]);
    }
}

#[tokio::test]
async fn a_listing_outlasts_throttling_and_a_failure_half_way_and_deletes_nothing() {
    for kind in KINDS {
        let org = Org::connected(kind).await;
        let shop = org.consumer("acme/shop");
        org.forge.set_page_size(1);
        org.forge.fail_api_times(1, ApiFault::Throttle { seconds: 1 });
        let server = org.serve(3).await;

        org.forge.fail_api(ApiFault::FromPage { page: 2, status: 502 });
        org.forge.rename(&shop, "store");
        org.announce(&server, &shop, RepoChange::Renamed).await;
        org.status_says("answered 502").await;
        org.rows_become("repo", &["acme/shop"]).await;
        org.forge.fail_api_times(1, ApiFault::QuotaSpent { seconds: 1 });
        org.rows_become("repo", &["acme/store"]).await;
        assert_eq!(org.all_messages(&server).await, [""; 0]);
    }
}

#[tokio::test]
async fn an_expired_token_is_reported_and_its_successor_needs_no_restart() {
    let org = Org::connected(Kind::Gitlab).await;
    write(&org.usedby, "token", usedby_tests::forge::TOKEN);
    org.reconfigure(json!({"token": null, "token_file": "token"}), "reconcile_interval: 1s");
    let _server = org.serve(2).await;
    org.forge.set_token("renewed");
    org.status_says("did not accept the token").await;
    org.app.commit(&[("main.tf", &org.using_vpc("v1.0.0"))]);
    write(&org.usedby, "token", "renewed\n");
    org.messages(1).await;
}

#[tokio::test]
async fn a_limit_that_one_worker_meets_holds_back_the_others() {
    let org = Org::on(Kind::Github, embedded().on(Services::start().await)).await;
    let mut first = org.serve(2).await;
    org.forge.fail_api_times(1, ApiFault::QuotaSpent { seconds: 1800 });
    org.announce(&first, &org.app, RepoChange::Archived).await;
    first.logs("limiting requests").await;
    first.end_with(Signal::TERM).await;

    // It wants a listing as it starts. Pushes need no API, and go on.
    let (requests, second) = (org.forge.api_requests().len(), org.usedby.serve(&[]).await);
    org.push_use(&second, "v1.0.0").await;
    org.messages(1).await;
    assert_eq!(org.forge.api_requests().len(), requests);
}

/// `USEDBY_TEST_IDLE=1000` gives the figures in the manual.
#[tokio::test]
async fn a_round_over_idle_repositories_costs_a_request_for_each_page() {
    let total: usize = std::env::var("USEDBY_TEST_IDLE").map_or(101, |number| number.parse().unwrap());
    let pages = total.div_ceil(100);
    for kind in KINDS {
        let org = Org::connected(kind).await;
        let empty = org.forge.create("empty");
        let twins = (3..total).map(|number| org.forge.create_twin(&empty, &format!("idle-{number}")));
        let repos = Vec::from_iter(twins.chain([&org.vpc, &org.app, &empty].map(Clone::clone)));
        repos.iter().for_each(|repo| org.forge.backdate(repo));
        let git_requests = || Vec::from_iter(repos.iter().map(|repo| org.forge.git_requests(repo)));
        let server = org.usedby.serve(&[]).await;
        for imported in (0..total).step_by(100) {
            let is_there = async || git_requests().iter().filter(|count| **count > 0).nth(imported).map(drop);
            eventually("the import to go on", is_there).await;
        }
        org.usedby.settled(total).await;

        // A round ends with one listing of the open requests.
        let has_ended = async |rounds: usize| {
            let is_last =
                |it: &&Exchange| it.target.contains("/search/") || it.target.contains("/merge_requests?");
            (org.forge.api_requests().iter().filter(is_last).count() == rounds).then_some(())
        };
        eventually("the first round's end", async || has_ended(1).await).await;
        let (earlier, git_before) = (org.forge.api_requests().len(), git_requests());
        org.announce(&server, &org.app, RepoChange::Unarchived).await;
        assert_says(&listing(&server, 2).await, &["to_scan=0"]);
        eventually("the second round's end", async || has_ended(2).await).await;
        let round = org.forge.api_requests().split_off(earlier);
        let unchanged = round.iter().filter(|request| request.status == 304).count();
        let asked = git_requests().iter().zip(git_before).filter(|(now, before)| **now > *before).count();
        println!(
            "{kind:?}, {total} repositories: {} API requests, {unchanged} of them 304; git asked about {asked}",
            round.len()
        );
        let expected = if kind == Kind::Github { (pages + 2, pages - 1) } else { (pages + 1, 0) };
        assert_eq!(((round.len(), unchanged), asked), (expected, total.div_ceil(20).max(50)));
    }
}
