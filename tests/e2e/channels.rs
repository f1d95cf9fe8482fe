//! The ways in which an alert leaves, and the commands that try them.

use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, StatusCode};
use base64::Engine;
use hmac::{Hmac, KeyInit, Mac};
use usedby_tests::forge::Kind;
use usedby_tests::loopback::{Server, header};
use usedby_tests::slack::{BOT_TOKEN, SlackFault};
use usedby_tests::smtp::{MailServer, Security};
use usedby_tests::wait::eventually;

use crate::support::{Org, assert_says, columns, install};

#[tokio::test]
async fn a_bot_posts_and_a_refused_message_can_be_replayed() {
    let org = Org::new(Kind::Github).await;
    let (forge, api) = (org.forge.settings_yaml(), org.slack.api_url());
    let bot = format!("slack_bot_token: {BOT_TOKEN}, slack_api_url: '{api}'");
    org.usedby.settings(format!("forges: [{forge}]\nnotifications: {{batch_window: 0s, {bot}, routes: [{{slack_channel: '#platform'}}]}}"));
    org.slack.fail("platform", SlackFault::ChannelArchived);
    let server = org.serve(2).await;
    org.push_use(&server, "v1.0.0").await;
    let failed = async || {
        Some(org.usedby.run(&["notify", "list"]).await.stdout).filter(|list| list.contains("failed"))
    };
    assert_says(&eventually("a failure", failed).await, &["1  slack #platform", "is_archived"]);

    org.slack.restore("platform");
    assert_says(&org.usedby.refusal(&["notify", "replay", "9"]).await, &["message 9 is not"]);
    org.usedby.run(&["notify", "replay", "1"]).await;
    assert_says(&org.messages(1).await[0].text, &["acme/app now uses"]);
    assert!(!server.log().contains(BOT_TOKEN));
}

#[tokio::test]
async fn a_webhook_is_signed_and_keeps_its_id_when_retried() {
    let requests = Arc::new(Mutex::new(Vec::<(HeaderMap, String)>::new()));
    let record = Arc::clone(&requests);
    let receive = async move |headers: HeaderMap, body: String| {
        let mut requests = record.lock().unwrap();
        requests.push((headers, body));
        if requests.len() == 1 { StatusCode::SERVICE_UNAVAILABLE } else { StatusCode::NO_CONTENT }
    };
    let receiver = Server::start(|_| axum::Router::new().route("/hook", axum::routing::post(receive))).await;
    let org = Org::new(Kind::Github).await;
    org.configure(
        "",
        "batch_window: 0s",
        &format!("webhook: {{url: '{}/hook', secret: shared}}", receiver.url),
    );
    let server = org.serve(2).await;
    org.push_use(&server, "v1.0.0").await;
    let (headers, body) = eventually("a retry", async || requests.lock().unwrap().get(1).cloned()).await;

    let id = header(&headers, "webhook-id");
    assert_eq!(id, header(&requests.lock().unwrap()[0].0, "webhook-id"));
    let signed = format!("{id}.{}.{body}", header(&headers, "webhook-timestamp"));
    let mac =
        Hmac::<sha2::Sha256>::new_from_slice(b"shared").unwrap().chain_update(signed).finalize().into_bytes();
    assert_eq!(
        header(&headers, "webhook-signature"),
        format!("v1,{}", base64::prelude::BASE64_STANDARD.encode(mac))
    );
    let body: serde_json::Value = serde_json::from_str(&body).unwrap();
    assert_eq!(
        columns(&body["alerts"], "event consumer team"),
        [r#"new-consumer github.com/acme/app ["@acme/web"]"#]
    );
}

#[tokio::test]
async fn an_email_that_is_put_off_is_retried_and_one_that_is_refused_waits_for_a_replay() {
    let org = Org::new(Kind::Github).await;
    let mut mail = org.with_mail().await;
    let server = org.serve(2).await;
    mail.refuse("platform@acme.example", 451);
    org.push_use(&server, "v1.0.0").await;
    server.logs("could not send an alert").await;
    mail.refuse("platform@acme.example", 550);
    let failed = async || {
        Some(org.usedby.run(&["notify", "list"]).await.stdout).filter(|list| list.contains("failed after"))
    };
    assert_says(&eventually("a failure", failed).await, &["email platform@acme.example", "550"]);

    mail.accept("platform@acme.example");
    org.usedby.run(&["notify", "replay", "--all"]).await;
    assert_says(
        &eventually("the email", async || mail.messages().pop()).await.subject,
        &["acme/app now uses"],
    );
}

#[tokio::test]
async fn email_goes_over_starttls_or_tls_with_a_password() {
    for security in [Security::StartTls, Security::Tls] {
        let (mut usedby, mail) = (install().await, MailServer::secured(security).await);
        let routes = "routes: [{email: ops@acme.example}]";
        let settings = |url: String| {
            format!("notifications: {{smtp: {{url: '{url}', from: usedby@acme.example}}, {routes}}}")
        };
        usedby.settings(settings(mail.url()));
        assert_says(&usedby.try_run(&["notify", "test"]).await.stdout, &["FAIL", "certificate"]);
        usedby.set_env("SSL_CERT_FILE", mail.certificate().to_str().unwrap());
        usedby.run(&["notify", "test"]).await;
        assert_says(&mail.messages()[0].subject, &["Test: "]);
        let with_password = |written: &str| settings(mail.url().replace(":pass%2Fw%2541rd", written));
        usedby.settings(with_password(":wrong"));
        assert_says(&usedby.try_run(&["doctor"]).await.stdout, &["FAIL", "535"]);
        usedby.settings(with_password("").replace(", from", ", password: 'pass/w%41rd', from"));
        usedby.run(&["notify", "test"]).await;
        usedby.settings(with_password(":123/hunter2"));
        let said = usedby.refusal(&["notify", "test"]).await;
        assert!(said.contains("goes in `password`") && !said.contains("hunter2"), "{said}");
    }
}

#[tokio::test]
async fn doctor_names_what_fails_and_how_to_fix_it_and_tells_nobody() {
    let mut org = Org::new(Kind::Github).await;
    let checks = columns(&org.usedby.json(&["doctor"]).await["checks"], "subject health").join("\n");
    assert_says(&checks, &["git ok", "store ok", "slack @acme/platform"]);

    org.slack.fail("platform", SlackFault::ChannelArchived);
    org.forge.set_token("another");
    let closed = Server::start(|_| axum::Router::new()).await.url.replace("http://", "");
    for (name, scheme) in [("DATABASE", "postgres"), ("AMQP", "amqp"), ("REDIS", "redis")] {
        org.usedby.set_env(&format!("USEDBY_{name}_URL"), &format!("{scheme}://me:hunter2@{closed}"));
    }
    let ran = org.usedby.try_run(&["doctor"]).await;
    assert_says(
        &ran.stdout,
        &["channel_is_archived", "To fix: check USEDBY_DATABASE_URL", "FAIL  RabbitMQ", "FAIL  Redis"],
    );
    assert!(ran.code == 1 && !ran.stdout.contains("hunter2") && org.slack.messages("platform").is_empty());
}
