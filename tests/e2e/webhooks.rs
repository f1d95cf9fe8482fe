//! What the ingress answers, and that nothing it acknowledged is lost.

use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use usedby_tests::forge::{ApiFault, Kind, RepoChange, TOKEN};
use usedby_tests::install::Signal;
use usedby_tests::wait::eventually;

use crate::support::{Org, assert_says, columns, exported};

#[tokio::test]
async fn bad_deliveries_are_refused_with_a_reason_and_change_nothing() {
    for kind in [Kind::Github, Kind::Gitlab] {
        let org = Org::new(kind).await;
        let server = org.serve(2).await;
        org.app.commit(&[("main.tf", &org.using_vpc("v1.0.0"))]);
        let push = org.forge.push_event(&org.app);
        let event = if kind == Kind::Github { "push" } else { "Push Hook" };
        let stranger = org.forge.create_at("othercorp/app");
        stranger.commit(&[("main.tf", "")]);
        org.app.branch("topic");
        for (webhook, status, says) in [
            (push.clone().with_secret("wrong"), 401, "secret"),
            (push.clone().unsigned(), 401, "secret"),
            (org.forge.signed(event, b"{\"ref\": ".to_vec()), 400, "malformed"),
            (org.forge.push_event(&stranger), 200, "othercorp/app is not indexed"),
            (org.forge.branch_event(&org.app, "topic"), 202, "will be scanned"),
        ] {
            assert_eq!(org.usedby.export().await.len(), 0);
            let answer = webhook.send(&server.url).await;
            assert_eq!(answer.0, status, "{answer:?}");
            assert_says(&answer.1, &[says]);
        }
        // A refused delivery's id is not used up.
        assert_eq!(push.send(&server.url).await.0, 202);
        assert_eq!(org.forge.git_requests(&stranger), 0);
    }
}

#[tokio::test]
async fn a_large_body_is_taken_and_an_oversized_one_is_refused_unread() {
    let org = Org::new(Kind::Github).await;
    let server = org.serve(2).await;
    let mut body: serde_json::Value = serde_json::from_slice(&org.forge.push_event(&org.app).body).unwrap();
    body["padding"] = json!("x".repeat(3 << 20));
    assert_eq!(org.forge.signed("push", body.to_string().into_bytes()).send(&server.url).await.0, 202);

    let mut socket = tokio::net::TcpStream::connect(server.url.trim_start_matches("http://")).await.unwrap();
    socket
        .write_all(b"POST /webhooks/github HTTP/1.1\r\nHost: x\r\nContent-Length: 30000000\r\n\r\n")
        .await
        .unwrap();
    let mut status = [0; 12];
    socket.read_exact(&mut status).await.unwrap();
    assert_eq!(&status, b"HTTP/1.1 413");
}

#[tokio::test]
async fn an_acknowledged_push_survives_a_kill() {
    let org = Org::new(Kind::Github).await;
    org.serve(2).await.end_with(Signal::TERM).await;
    let mut ingress = org.usedby.serve(&["--role", "ingress"]).await;
    org.push_use(&ingress, "v1.0.0").await;
    ingress.end_with(Signal::KILL).await;
    assert_says(
        &org.usedby.run(&["consumers", "vpc"]).await.stdout,
        &["No consumers", "1 repository out of date"],
    );

    // With no listing, only the recorded push can lead to the scan.
    org.forge.fail_api(ApiFault::Status(401));
    let _server = org.usedby.serve(&[]).await;
    assert_says(&org.messages(1).await[0].text, &["acme/app now uses"]);
}

#[tokio::test]
async fn a_push_during_a_scan_causes_another() {
    let org = Org::new(Kind::Github).await;
    let server = org.serve(2).await;
    let hold = org.forge.hold_fetch(&org.app);
    org.push_use(&server, "v1.0.0").await;
    hold.reached().await;
    org.push_use(&server, "v2.0.0").await;
    hold.release();
    org.usedby.settled(2).await;
    assert_eq!(exported(&org.usedby, "version").await, ["v2.0.0"]);
}

#[tokio::test]
async fn only_what_changed_is_parsed_and_a_tag_needs_no_rescan_of_consumers() {
    let org = Org::new(Kind::Github).await;
    org.app.commit(&[("a.tf", &org.using_vpc("main")), ("b.tf", "locals {}")]);
    let server = org.serve(2).await;
    org.app.commit(&[("README.md", "hello")]);
    org.push(&server, &org.app).await;
    server.logs("added=0 removed=0 parsed=0").await;
    org.app.commit(&[("b.tf", &org.using_vpc("v1.0.0"))]);
    org.push(&server, &org.app).await;
    server.logs("added=1 removed=0 parsed=1").await;

    let requests = org.forge.git_requests(&org.app);
    org.vpc.commit(&[("CHANGES", "")]);
    org.vpc.annotated_tag("v1.1.0");
    assert_eq!(org.forge.tag_event(&org.vpc, "v1.1.0").send(&server.url).await.0, 202);
    org.usedby.settled(2).await;
    assert_eq!(exported(&org.usedby, "resolved_version").await, ["v1.1.0", "v1.0.0"]);
    assert_eq!(org.forge.git_requests(&org.app), requests);
}

#[tokio::test]
async fn a_few_manifests_cost_one_request_and_git_fetches_more() {
    for kind in [Kind::Github, Kind::Gitlab] {
        let org = Org::new(kind).await;
        let server = org.serve(2).await;
        let requests_for = async |manifests: usize| {
            let file =
                |nth| (format!("{manifests}/{nth}.tf"), org.using_vpc(&format!("v{manifests}.{nth}.0")));
            (0..manifests).map(file).for_each(|(path, text)| org.app.write(&path, text));
            org.app.commit(&[("README.md", &manifests.to_string())]);
            let before = org.forge.git_requests(&org.app);
            org.push(&server, &org.app).await;
            server.logs(&format!("added={manifests} removed=0 parsed={manifests}")).await;
            org.forge.git_requests(&org.app) - before
        };
        let for_none = requests_for(0).await;
        assert_eq!(requests_for(3).await, for_none + 1);
        assert!(requests_for(30).await > for_none + 1);
    }
}

#[tokio::test]
async fn an_unreachable_repository_keeps_its_edges_and_recovers() {
    let org = Org::new(Kind::Github).await;
    org.configure("worker: {retry_delays: [100ms]}", "batch_window: 0s", "");
    org.app.commit(&[("main.tf", &org.using_vpc("v1.0.0"))]);
    org.forge.create("empty");
    let server = org.serve(3).await;
    org.forge.fail_git(&org.app);
    org.push_use(&server, "v2.0.0").await;
    server.logs("parked").await;
    assert_says(
        &org.usedby.run(&["status"]).await.stdout,
        &["Failing (1)", "acme/app", "parked", "cannot read"],
    );
    assert_eq!(exported(&org.usedby, "version").await, ["v1.0.0"]);

    org.forge.restore_git(&org.app);
    org.push(&server, &org.app).await;
    org.usedby.settled(3).await;
    assert_eq!(exported(&org.usedby, "version").await, ["v2.0.0"]);
    let mut grep = std::process::Command::new("grep");
    let holders =
        grep.args(["-rlF", "--exclude=usedby.yaml", TOKEN]).arg(org.usedby.path()).output().unwrap();
    assert_eq!(
        (holders.status.code(), &holders.stdout[..]),
        (Some(1), &b""[..]),
        "the token was written down"
    );
}

#[tokio::test]
async fn a_rename_keeps_old_references_linked_and_tells_nobody() {
    let org = Org::new(Kind::Github).await;
    org.app.commit(&[("main.tf", &org.using_vpc("v1.0.0"))]);
    let server = org.serve(2).await;
    org.forge.rename(&org.vpc, "network");
    org.forge.rename(&org.app, "shop");
    assert_eq!(org.forge.repository_event(&org.vpc, RepoChange::Renamed).send(&server.url).await.0, 202);
    eventually("the new names", async || {
        let rows = exported(&org.usedby, "repo target_repo resolved_by").await;
        (rows == ["github.com/acme/shop github.com/acme/network former-name"]).then_some(())
    })
    .await;
    org.usedby.settled(2).await;
    assert_eq!(org.all_messages(&server).await, Vec::<String>::new());
}

#[tokio::test]
async fn a_listing_that_fails_half_way_deletes_nothing() {
    let org = Org::new(Kind::Gitlab).await;
    org.forge.set_page_size(1);
    org.forge.create("infra/dns").commit(&[("main.tf", &org.using_vpc("v1.0.0"))]);
    org.usedby.run(&["scan", "--gitlab", "acme"]).await;
    let names = async || columns(&org.usedby.json(&["status"]).await["repositories"], "name");
    assert_eq!(names().await, ["gitlab.com/acme/app", "gitlab.com/acme/infra/dns", "gitlab.com/acme/vpc"]);

    org.forge.delete(&org.vpc);
    org.forge.fail_api(ApiFault::FromPage { page: 2, status: 401 });
    assert_says(&org.usedby.refusal(&["scan", "--gitlab", "acme"]).await, &["token"]);
    assert_eq!(names().await.len(), 3);
    org.forge.restore_api();
    assert_says(
        &org.usedby.run(&["scan", "--gitlab", "acme"]).await.stderr,
        &["gitlab.com/acme/vpc is gone"],
    );
    assert_eq!(exported(&org.usedby, "target_repo resolved_by").await, ["- external"]);
}
