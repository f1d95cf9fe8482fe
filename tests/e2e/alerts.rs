//! A push reaches the graph, and the owner is told once.

use usedby_tests::forge::Kind;
use usedby_tests::install::Signal;
use usedby_tests::slack::SlackFault;
use usedby_tests::wait::eventually;

use crate::support::{Org, PROVIDER, assert_says, columns, exported, module};

async fn a_push_tells_the_owner(kind: Kind, blob_path: &str) {
    let org = Org::new(kind).await;
    let mail = org.with_mail().await;
    org.forge.create("old-hand").commit(&[("main.tf", &org.using_vpc("v1.0.0"))]);
    let server = org.serve(3).await;

    let commit = org.app.commit(&[("net/main.tf", &format!("# ours\n{}", org.using_vpc("v1.0.0")))]);
    let push = org.forge.push_event(&org.app);
    assert_eq!(push.send(&server.url).await.0, 202);
    let slack = org.messages(1).await[0].all_text();
    assert_eq!(push.send(&server.url).await.0, 200);

    let host = org.forge.host();
    let consumers = org.usedby.json(&["consumers", "vpc"]).await;
    assert_eq!(
        columns(&consumers["consumers"], "repo file line pin resolved_version owners"),
        [
            format!(r#"{host}/acme/app net/main.tf 2 release v1.0.0 ["@acme/web"]"#),
            format!("{host}/acme/old-hand main.tf 1 release v1.0.0 []"),
        ]
    );
    let link = format!("https://{host}/acme/app/{blob_path}/{commit}/net/main.tf#L2");
    let facts = ["acme/app", "acme/vpc", "net/main.tf:2", "v1.0.0", "@acme/web", &link];
    assert_says(&slack, &facts);

    assert_eq!(org.all_messages(&server).await, [slack]);
    let mails =
        eventually("both emails", async || Some(mail.messages()).filter(|mails| mails.len() >= 2)).await;
    assert_eq!(mails[0].recipients, ["platform@acme.example"]);
    assert_eq!(mails[0].subject, format!("[usedby] {host}/acme/app now uses {host}/acme/vpc"));
    assert!(mails[0].header("Auto-Submitted").is_some());
    assert_says(mails[0].text.as_ref().unwrap(), &facts);
    assert_says(mails[0].html.as_ref().unwrap(), &facts);
    assert_says(&mails[1].subject, &["the-last-one"]);
}

#[tokio::test]
async fn a_github_push_tells_the_owner() {
    a_push_tells_the_owner(Kind::Github, "blob").await;
}

#[tokio::test]
async fn a_gitlab_push_tells_the_owner() {
    a_push_tells_the_owner(Kind::Gitlab, "-/blob").await;
}

#[tokio::test]
async fn pushes_out_of_order_alert_once_and_end_at_the_head() {
    let org = Org::new(Kind::Github).await;
    let server = org.serve(2).await;
    org.app.commit(&[("main.tf", &org.using_vpc("v1.0.0"))]);
    let first = org.forge.push_event(&org.app);
    org.push_use(&server, "v1.1.0").await;
    org.messages(1).await;
    assert_eq!(first.send(&server.url).await.0, 202);
    org.usedby.settled(2).await;
    assert_eq!(exported(&org.usedby, "version").await, ["v1.1.0"]);
    assert_eq!(org.all_messages(&server).await.len(), 1);
}

#[tokio::test]
async fn a_change_undone_inside_the_window_says_nothing() {
    let org = Org::new(Kind::Github).await;
    let server = org.usedby.serve(&["--role", "ingress,worker"]).await;
    org.usedby.settled(2).await;
    org.push_use(&server, "v1.0.0").await;
    org.usedby.settled(2).await;
    assert_eq!(org.usedby.export().await.len(), 1);
    org.app.remove(&["main.tf"]);
    org.push(&server, &org.app).await;
    org.usedby.settled(2).await;
    // The window stays open for as long as no notifier runs.
    let _notifier = org.usedby.serve(&["--role", "notifier"]).await;
    assert_eq!(org.all_messages(&server).await, Vec::<String>::new());
}

#[tokio::test]
async fn alerts_outlast_failures_and_a_dead_route_holds_up_no_other() {
    let org = Org::new(Kind::Github).await;
    let mut mail = org.with_mail().await;
    let mut server = org.serve(2).await;
    mail.stop().await;
    org.slack.fail_times("platform", 1, SlackFault::Throttle { seconds: 1 });
    org.push_use(&server, "v1.0.0").await;
    org.messages(1).await;
    let status = org.usedby.run(&["status"]).await.stdout;
    assert_says(&status, &["Alerts not delivered", "email platform@acme.example", "the mail server"]);

    assert!(server.end_with(Signal::TERM).await.success());
    mail.restart().await;
    let server = org.serve(2).await;
    eventually("the email", async || mail.messages().pop()).await;
    assert_eq!(org.all_messages(&server).await.len(), 1);
    assert!(!server.log().contains(&org.slack.url("platform")));
}

#[tokio::test]
async fn a_repositorys_text_stays_text() {
    let org = Org::new(Kind::Github).await;
    let mail = org.with_mail().await;
    let server = org.serve(2).await;
    org.app.commit(&[("<!channel>\r\nBcc: x/<script>.tf", &org.using_vpc("<!here>`@everyone"))]);
    org.push(&server, &org.app).await;
    let slack = org.messages(1).await[0].payload.to_string();
    assert_says(&slack, &["&lt;!channel&gt;", "&lt;!here&gt;"]);
    assert!(!slack.contains("<!"), "{slack}");
    let email = eventually("the email", async || mail.messages().pop()).await;
    assert_eq!(email.header("Bcc"), None);
    assert!(!email.html.unwrap().contains("<script>"));
}

#[tokio::test]
async fn local_folders_are_followed() {
    let org = Org::new(Kind::Github).await;
    let usedby = &org.usedby;
    let route = format!("{{owner: '*', slack_webhook_url: '{}'}}", org.slack.url("platform"));
    usedby.settings(format!("notifications: {{batch_window: 0s, routes: [{route}]}}"));
    let using = module("network", "github.com/acme/vpc?ref=v1.0.0");
    usedby.clone_of("vpc", PROVIDER);
    usedby.clone_of("old-hand", &[("main.tf", &using)]);
    let app = usedby.clone_of("app", &[("README.md", "")]);
    let server = usedby.serve(&["code"]).await;
    server.logs("following").await;
    usedby.settled(3).await;

    app.commit(&[("main.tf", &using)]);
    assert_says(&org.messages(1).await[0].text, &["github.com/acme/app now uses github.com/acme/vpc"]);
    usedby.clone_of("newcomer", &[("main.tf", &using)]);
    assert_says(&org.messages(2).await[1].text, &["github.com/acme/newcomer now uses"]);
    std::fs::remove_dir_all(app.path()).unwrap();
    usedby.settled(3).await;
    assert_eq!(exported(usedby, "repo").await, ["github.com/acme/newcomer", "github.com/acme/old-hand"]);
}

#[tokio::test]
async fn an_upgrade_of_the_extractor_hides_no_push_and_tells_nothing_else() {
    let org = Org::new(Kind::Github).await;
    org.forge.create("old-hand").commit(&[("main.tf", &org.using_vpc("v1.0.0"))]);
    org.serve(3).await.end_with(Signal::TERM).await;
    org.usedby.sql("DELETE FROM edges; UPDATE repositories SET extractor = 0").await;
    org.app.commit(&[("main.tf", &org.using_vpc("v1.0.0"))]);
    let server = org.serve(3).await;
    org.messages(1).await;
    let told = org.all_messages(&server).await;
    assert!(
        matches!(&told[..], [one] if one.contains("app now uses") && !one.contains("old-hand")),
        "{told:?}"
    );
}

#[tokio::test]
async fn a_file_that_is_moved_and_broken_at_once_keeps_its_edges_and_tells_nobody() {
    let org = Org::new(Kind::Github).await;
    let (using, broken) = (org.using_vpc("v1.0.0"), "module \"network\" {\n  source = \n");
    org.app.commit(&[("main.tf", &using)]);
    let server = org.serve(2).await;
    let rows_after = async |files: &[(&str, &str)]| {
        org.app.commit(files);
        org.push(&server, &org.app).await;
        org.usedby.settled(2).await;
        exported(&org.usedby, "file version stale").await
    };
    org.app.git(&["mv", "main.tf", "net.tf"]);
    assert_eq!(rows_after(&[("net.tf", broken)]).await, ["net.tf v1.0.0 true"]);
    assert_eq!(rows_after(&[("other.tf", "")]).await, ["net.tf v1.0.0 true"]);
    assert_eq!(rows_after(&[("net.tf", &using)]).await, ["net.tf v1.0.0 false"]);
    assert_eq!(org.all_messages(&server).await, Vec::<String>::new());
}

#[tokio::test]
async fn an_alert_names_the_commit_that_changed_the_file_and_not_the_merge_or_the_head() {
    let org = Org::new(Kind::Github).await;
    let server = org.serve(2).await;
    let commit_as = |name: &str| {
        org.app.git(&["add", "--all"]);
        org.app.git(&["commit", "--message=Change", &format!("--author={name} <dev@acme.example>")]);
        format!("commit {} by {name}", &org.app.head()[..7])
    };
    org.app.git(&["checkout", "-b", "feature"]);
    org.app.write("main.tf", org.using_vpc("v1.0.0"));
    let adoption = commit_as("Adopter");
    org.app.git(&["checkout", "main"]);
    org.app.git(&["merge", "--no-ff", "--no-edit", "feature"]);
    let head = org.app.commit(&[("README.md", "")]);
    org.push(&server, &org.app).await;
    assert_says(&org.messages(1).await[0].all_text(), &[&adoption, &format!("{head}/main.tf#L1")]);

    org.app.git(&["rm", "main.tf"]);
    let departure = commit_as("Leaver");
    org.app.commit(&[("other.tf", "")]);
    org.push(&server, &org.app).await;
    assert_says(&org.messages(2).await[1].all_text(), &[&departure]);
}
