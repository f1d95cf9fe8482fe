//! A forge behind a private authority and a proxy.

use serde_json::json;
use usedby_tests::forge::Kind;
use usedby_tests::smtp::{MailServer, Security};
use usedby_tests::wait::eventually;

use super::write;
use crate::support::{Org, assert_says};
use crate::tools::Daemon;

#[tokio::test]
async fn ca_file_extends_the_roots_of_every_client_and_of_git_and_both_take_the_proxy() {
    let mut org = Org::new(Kind::Github).await;
    let (plain, authority) = (org.forge.git_url(), org.usedby.path().join("authority.pem"));
    let port = plain.rsplit(':').next().unwrap();
    let front = Daemon::start(&["python", "tests/e2e/forges/front.py", port, authority.to_str().unwrap()]);
    let ports = eventually("two ports", async || Some(front.log().split_once('\n')?.0.to_owned())).await;
    let (secure, proxy) = ports.split_once(' ').unwrap();
    let secure = format!("https://127.0.0.1:{secure}");
    org.forge.change_settings(json!({"api_url": format!("{secure}/api/v3"), "git_url": secure}));
    let doctor = async |org: &Org| org.usedby.try_run(&["doctor"]).await;

    org.reconfigure(json!({}), "");
    assert_says(&doctor(&org).await.stdout, &["UnknownIssuer", "`ca_file`"]);
    // The API alone is out of its reach, so only a real fetch shows the fault.
    org.reconfigure(json!({"api_url": org.forge.api_url()}), "");
    let ran = doctor(&org).await;
    assert_eq!(ran.code, 1);
    assert_says(&ran.stdout, &["cannot trust", "`ca_file`"]);

    // The mail server's authority stands for the system's.
    let mail = MailServer::secured(Security::Tls).await;
    org.usedby.set_env("SSL_CERT_FILE", mail.certificate().to_str().unwrap());
    org.usedby.set_env("HTTPS_PROXY", &format!("http://127.0.0.1:{proxy}"));
    org.forge.change_settings(json!({"api_url": format!("{secure}/api/v3")}));
    let smtp = format!("smtp: {{url: '{}', from: usedby@acme.example}}", mail.url());
    org.configure("ca_file: authority.pem", &smtp, "email: [platform@acme.example]");
    let ran = doctor(&org).await;
    assert_eq!(ran.code, 0, "{ran:?}");
    assert_says(&ran.stdout, &["it fetches acme/vpc", "the mail server lets usedby in"]);
    assert_eq!(org.usedby.json(&["scan", "--github", "acme"]).await["repositories"], 2);
    assert_says(&front.log(), &["tunnel for usedby", "tunnel for git"]);

    write(&org.usedby, "authority.pem", "words");
    assert_says(&org.usedby.refusal(&["status"]).await, &["ca_file", "it holds no certificate"]);
}
