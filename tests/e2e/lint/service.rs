//! Findings in the API and the metrics, and the alert about a deprecated version.

use usedby_tests::forge::Kind;
use usedby_tests::slack::SlackMessage;
use usedby_tests::wait::eventually;

use super::lint;
use crate::api::Client;
use crate::support::{Org, assert_says, columns, metric};

const DEPRECATIONS: &str = "deprecations: {modules: {acme/vpc: [
  {version: '< 1', reason: It opens <!channel> port 22, severity: error, replacement: v1.0.0}]}}";

#[tokio::test]
async fn findings_follow_pushes_and_tags() {
    let mut org = Org::new(Kind::Github).await;
    org.app.commit(&[("main.tf", &org.using_vpc("v1.1.0"))]);
    let server = org.serve(2).await;
    let client = Client::new(&org.usedby, &server, "read").await;
    let listed =
        async |query: &str| columns(&client.get(&format!("/findings{query}")).await, "file line code");
    let gauge = "usedby_findings{code=\"unknown-version\",severity=\"error\"}";
    assert_eq!(listed("").await, ["main.tf 1 unknown-version"]);
    assert_eq!(listed("?owner=@acme/web&severity=error").await.len(), 1);
    assert!(listed("?code=outdated").await.is_empty());
    let vpc = &client.get("/repositories/lookup?full_path=acme/vpc").await["id"];
    assert!(listed(&format!("?repository_id={vpc}")).await.is_empty());
    assert_eq!(metric(&server, gauge).await, Some(1.0));

    ["v1.1.0", "v2.0.0"].into_iter().for_each(|tag| org.vpc.tag(tag));
    org.push(&server, &org.vpc).await;
    eventually("the new tags", async || (listed("").await == ["main.tf 1 outdated"]).then_some(())).await;
    eventually("the gauge", async || (metric(&server, gauge).await == Some(0.0)).then_some(())).await;

    let from_store = lint(&org.usedby, &["--stored", "acme/app"]).await.1;
    org.usedby.ask_server(&server.url, &client.key);
    assert_eq!(lint(&org.usedby, &["--stored", "acme/app"]).await.1["findings"], from_store["findings"]);
    assert_eq!(columns(&from_store["findings"], "code"), ["outdated"]);
}

#[tokio::test]
async fn both_owners_hear_once_that_a_deprecated_version_was_adopted() {
    let org = Org::new(Kind::Github).await;
    org.vpc.tag("v0.9.0");
    org.app.commit(&[("main.tf", &org.using_vpc("v1.0.0"))]);
    let route =
        |team: &str| format!("{{owner: '@acme/{team}', slack_webhook_url: '{}'}}", org.slack.url(team));
    let routes =
        format!("notifications: {{batch_window: 0s, routes: [{}, {}]}}", route("platform"), route("web"));
    org.usedby.settings(format!("forges: [{}]\n{routes}\n{DEPRECATIONS}\n", org.forge.settings_yaml()));
    let server = org.serve(2).await;

    org.push_use(&server, "v0.9.0").await;
    let told = async || org.slack.messages("web").first().map(SlackMessage::all_text);
    for text in [eventually("the consumer's alert", told).await, org.messages(1).await[0].all_text()] {
        assert_says(
            &text,
            &["acme/app adopted a deprecated version of", "port 22; use v1.0.0 instead", "main.tf:1"],
        );
        assert!(!text.contains("<!channel>"), "{text}");
    }

    org.app.commit(&[("more.tf", &org.using_vpc("v1.0.0").replace("network", "more"))]);
    org.push(&server, &org.app).await;
    org.usedby.settled(2).await;
    assert_eq!((org.all_messages(&server).await.len(), org.slack.messages("web").len()), (1, 1));
}
