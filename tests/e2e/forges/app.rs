//! A GitHub App: its installations, its tokens and its key.

use std::time::Duration;

use serde_json::json;
use usedby_tests::forge::{FakeForge, Kind};
use usedby_tests::wait::eventually;

use super::schema::assert_requests_fit;
use super::{deliver, listing, write};
use crate::support::{Org, assert_says};

fn tokens_issued(forge: &FakeForge) -> usize {
    forge
        .api_requests()
        .iter()
        .filter(|one| one.target.ends_with("/access_tokens") && one.status == 201)
        .count()
}

#[tokio::test]
async fn each_configured_installation_is_imported_with_one_token_and_a_strangers_is_not() {
    let org = Org::connected(Kind::Github).await;
    let stranger = org.consumer("othercorp/spy");
    org.forge.backdate(&org.consumer("labs/tool"));
    org.forge.set_page_size(1);
    org.reconfigure(json!({"orgs": ["acme", "labs"]}), "");
    let server = org.serve(2).await;
    org.status_says("not installed on github.com/labs").await;

    deliver(&server, org.forge.install("othercorp")).await;
    deliver(&server, org.forge.install("labs")).await;
    org.rows_become("repo", &["labs/tool"]).await;
    assert_eq!(org.forge.push_event(&stranger).send(&server.url).await.0, 200);
    assert_eq!(org.all_messages(&server).await, [""; 0]);
    assert_eq!((tokens_issued(&org.forge), org.forge.git_requests(&stranger)), (2, 0));
    assert_requests_fit(&org.forge).await;
}

#[tokio::test]
async fn suspension_and_removal_lose_nothing_and_what_was_missed_is_caught_up() {
    let org = Org::connected(Kind::Github).await;
    let shop = org.consumer("acme/shop");
    let server = org.serve(3).await;
    deliver(&server, org.forge.set_suspended("acme", true)).await;
    org.status_says("is suspended").await;
    let consumers = org.usedby.run(&["consumers", "vpc"]).await.stdout;
    assert_says(&consumers, &["acme/shop", "1 organisation cannot be listed"]);
    shop.commit(&[("main.tf", &org.using_vpc("v2.0.0"))]);
    deliver(&server, org.forge.set_suspended("acme", false)).await;
    org.rows_become("version", &["v2.0.0"]).await;

    deliver(&server, org.forge.uninstall("acme")).await;
    org.status_says("not installed").await;
    org.rows_become("version", &["v2.0.0"]).await;
    shop.commit(&[("main.tf", &org.using_vpc("v3.0.0"))]);
    deliver(&server, org.forge.install("acme")).await;
    org.rows_become("version", &["v3.0.0"]).await;
    assert_eq!(org.all_messages(&server).await, [""; 0]);
}

#[tokio::test]
async fn repositories_added_to_or_taken_from_an_installation_are_no_news() {
    let org = Org::connected(Kind::Github).await;
    let (shop, blog) = (org.consumer("acme/shop"), org.consumer("acme/blog"));
    org.forge.backdate(&blog);
    org.forge.select("acme", &[&org.vpc, &shop]);
    let server = org.serve(2).await;
    deliver(&server, org.forge.select("acme", &[&org.vpc, &shop, &blog])).await;
    org.rows_become("repo", &["acme/blog", "acme/shop"]).await;
    deliver(&server, org.forge.select("acme", &[&org.vpc, &blog])).await;
    org.rows_become("repo", &["acme/blog"]).await;

    org.forge.uninstall("acme");
    org.forge.install("acme");
    assert_eq!(org.all_messages(&server).await, [""; 0]);
}

#[tokio::test]
async fn a_token_is_renewed_before_its_end_and_after_its_revocation() {
    let org = Org::connected(Kind::Github).await;
    org.forge.set_token_lifetime(Duration::from_secs(6));
    org.reconfigure(json!({}), "reconcile_interval: 500ms");
    let mut server = org.serve(2).await;
    eventually("a second token", async || (tokens_issued(&org.forge) >= 2).then_some(())).await;
    server.end_with(usedby_tests::install::Signal::TERM).await;

    org.forge.set_token_lifetime(Duration::from_hours(1));
    // With no retries, only a renewal inside the first attempt can succeed.
    org.reconfigure(json!({}), "worker: {retry_delays: []}");
    let server = org.serve(2).await;
    org.forge.revoke_tokens();
    org.push_use(&server, "v1.0.0").await;
    org.messages(1).await;
    org.forge.revoke_tokens();
    deliver(&server, org.forge.set_suspended("acme", false)).await;
    listing(&server, 2).await;
    assert!(!server.log().contains("WARN"), "{}", server.log());

    let holders =
        std::process::Command::new("grep").args(["-rlF", "ghs_77_"]).arg(org.usedby.path()).output();
    assert_eq!(holders.unwrap().status.code(), Some(1), "a token was written down");
}

#[tokio::test]
async fn the_key_and_the_webhook_secret_rotate_while_it_runs() {
    let org = Org::connected(Kind::Github).await;
    write(&org.usedby, "app.pem", &org.forge.replace_app_key());
    write(&org.usedby, "secrets", "old\n");
    let app = json!({"id": 77, "private_key_file": "app.pem"});
    org.reconfigure(json!({"app": app, "webhook_secrets": null, "webhook_secrets_file": "secrets"}), "");
    let server = org.serve(2).await;
    let answers = async || {
        let send =
            async |secret| org.forge.push_event(&org.app).with_secret(secret).send(&server.url).await.0;
        [send("old").await, send("new").await]
    };
    assert_eq!(answers().await, [202, 401]);
    write(&org.usedby, "secrets", "new\r\nold\r\n");
    assert_eq!(answers().await, [202, 202]);
    // As for a moment while an editor saves it.
    write(&org.usedby, "secrets", "");
    assert_eq!(answers().await, [202, 202]);
    write(&org.usedby, "secrets", "new");
    assert_eq!(answers().await, [401, 202]);

    write(&org.usedby, "app.pem", &org.forge.replace_app_key().replace('\n', "\r\n"));
    org.forge.revoke_tokens();
    org.app.commit(&[("main.tf", &org.using_vpc("v1.0.0"))]);
    deliver(&server, org.forge.push_event(&org.app).with_secret("new")).await;
    org.messages(1).await;
}
