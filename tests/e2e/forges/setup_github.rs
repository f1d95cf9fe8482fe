//! `usedby setup github`, with the test as the browser.

use std::process::Stdio;

use serde_json::json;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};
use usedby_tests::forge::{ApiFault, CLIENT_SECRET, FakeForge, Kind};
use usedby_tests::install::Install;

use super::schema::assert_requests_fit;
use super::{PUBLIC_URL, assert_secrets_are_private, deliver, read};
use crate::support::{PROVIDER, assert_says, columns, embedded, install};

fn attribute(html: &str, name: &str) -> String {
    let value = html.split_once(&format!(" {name}=\"")).unwrap().1.split_once('"').unwrap().0;
    value.replace("&quot;", "\"").replace("&amp;", "&")
}

/// Gives where the browser is sent in the end, and what the command printed after its link.
async fn set_up(usedby: &Install, forge: &FakeForge) -> (String, String) {
    let (host, api, web) = (forge.host(), forge.api_url(), forge.git_url());
    let mut command = usedby.command(&["setup", "github", "--org", "acme", "--public-url", PUBLIC_URL]);
    command.args(["--host", &host, "--api-url", &api, "--web-url", &web]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let (mut printed, mut link) = (BufReader::new(child.stdout.take().unwrap()), String::new());
    while !link.trim().starts_with("http://127.0.0.1:") {
        link.clear();
        assert!(printed.read_line(&mut link).await.unwrap() > 0, "it printed no link");
    }

    let browser =
        reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none()).build().unwrap();
    let get = async |url: &str| browser.get(url).send().await.unwrap();
    let location = |answer: reqwest::Response| answer.headers()["location"].to_str().unwrap().to_owned();
    let page = get(link.trim()).await.text().await.unwrap();
    let form = url::form_urlencoded::Serializer::new(String::new())
        .append_pair("manifest", &attribute(&page, "value"))
        .finish();
    let back = location(browser.post(attribute(&page, "action")).body(form).send().await.unwrap());

    // None of these uses the code up or ends the set-up.
    assert_eq!(get(&back.replace("state=", "state=0")).await.status(), 403);
    assert_eq!(get(&back.replace("code=", "code=0")).await.status(), 400);
    forge.fail_api_times(1, ApiFault::ProxyStatus(502));
    assert_says(&get(&back).await.text().await.unwrap(), &["/CODE/conversions answered 502", "Reload"]);

    let (end, mut rest) = (location(get(&back).await), String::new());
    printed.read_to_string(&mut rest).await.unwrap();
    assert!(child.wait().await.unwrap().success());
    (end.replace(&web, ""), rest)
}

#[tokio::test]
async fn from_nothing_to_a_graph_on_github_and_on_enterprise_server() {
    for (host, apps) in
        [("github.com", "apps"), ("acme.ghe.com", "apps/acme"), ("git.acme.example", "github-apps")]
    {
        let (usedby, forge) = (install().await, FakeForge::start_as(Kind::Github, host, "acme").await);
        forge.create("vpc").commit(PROVIDER);
        if host != "github.com" {
            forge.withhold_app_secrets();
        }
        let (end, printed) = set_up(&usedby, &forge).await;
        assert_eq!(end, format!("/{apps}/usedby-app/installations/new"));

        let manifest = forge.app_manifest();
        let permissions = json!({"metadata": "read", "contents": "read", "pull_requests": "write", "checks": "write", "merge_queues": "read", "members": "read"});
        assert_eq!((&manifest["default_permissions"], &manifest["public"]), (&permissions, &json!(false)));
        assert_eq!(manifest["hook_attributes"]["url"], format!("{PUBLIC_URL}/webhooks/github"));
        assert_eq!(manifest["callback_urls"], json!([format!("{PUBLIC_URL}/auth/github/callback")]));
        assert_secrets_are_private(&usedby, 3);
        assert_eq!(read(&usedby, "usedby-secrets/github-77-client-secret").trim(), CLIENT_SECRET);
        let shown = printed + &read(&usedby, "usedby.yaml");
        assert_says(&shown, &["usedby serve", "client_id: \"Iv1.fake\""]);
        for secret in [CLIENT_SECRET, "PRIVATE KEY", &forge.app_webhook_secret().unwrap()] {
            assert!(!shown.contains(secret));
        }

        let server = usedby.serve(&[]).await;
        server.logs("the App is not installed").await;
        deliver(&server, forge.install("acme")).await;
        usedby.settled(1).await;
        let repositories = &usedby.json(&["status"]).await["repositories"];
        assert_eq!(
            columns(repositories, "name visibility default_branch"),
            [format!("{host}/acme/vpc private main")]
        );
        usedby.run(&["doctor"]).await;
        assert_requests_fit(&forge).await;

        let again = ["setup", "github", "--org", "acme", "--listen", "127.0.0.1:0"];
        assert_says(&usedby.refusal(&again).await, &["already has an App"]);
    }
}

#[tokio::test]
async fn settings_that_exist_are_left_as_they_are() {
    let (usedby, forge) = (embedded(), FakeForge::start(Kind::Github, "acme").await);
    let mine = "# mine\nreconcile_interval: 5m\n";
    usedby.settings(mine);
    let (_, printed) = set_up(&usedby, &forge).await;
    assert_says(&printed, &["is unchanged", "private_key_file"]);
    assert_eq!(read(&usedby, "usedby.yaml"), mine);

    let first_key = read(&usedby, "usedby-secrets/github-77.pem");
    assert_says(&set_up(&usedby, &forge).await.1, &["2-github-77.pem"]);
    assert_eq!(read(&usedby, "usedby-secrets/github-77.pem"), first_key);
    assert_says(&usedby.refusal(&["setup", "github", "--org", "acme"]).await, &["--public-url"]);
}
