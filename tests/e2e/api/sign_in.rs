//! Browser sessions.

use std::collections::HashMap;

use axum::extract::Path;
use axum::http::{HeaderMap, StatusCode};
use axum::routing::{get, post};
use axum::{Json, Router};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use reqwest::{Method, Response};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use usedby_tests::install::Server;
use usedby_tests::loopback;

use super::{Client, header, served, stranger};
use crate::support::{assert_says, install};

fn cookie(response: &Response, name: &str) -> Option<String> {
    let lines = response.headers().get_all("set-cookie").into_iter().map(|line| line.to_str().unwrap());
    let line = lines.into_iter().find(|line| line.starts_with(name))?;
    assert_says(line, &["HttpOnly", "SameSite=Lax"]);
    Some(line.split(';').next()?.to_owned())
}

async fn visit(url: &str, cookie: &str) -> Response {
    stranger(Method::GET, url).header("cookie", cookie).send().await.unwrap()
}

async fn is_signed_in(server: &Server, cookie: &str) -> bool {
    visit(&format!("{}/api/v1/graph", server.url), cookie).await.status() == 200
}

#[tokio::test]
async fn the_first_link_works_once_and_other_sites_cannot_use_its_session() {
    let (usedby, server) = served().await;
    let link = server.sign_in_link().await;
    assert!(!is_signed_in(&server, &format!("usedby_session={}", link.split('=').nth(1).unwrap())).await);
    let session = cookie(&visit(&link, "").await, "usedby_session").unwrap();
    assert!(is_signed_in(&server, &session).await);
    assert_eq!(visit(&link, "").await.status(), 401);

    let post = async |path: &str, (name, value): (&str, &str)| {
        let request = stranger(Method::POST, &format!("{}{path}", server.url)).header("cookie", &session);
        request.header(name, value).send().await.unwrap().status()
    };
    for path in ["/api/v1/repositories/1/rescan", "/auth/sign-out"] {
        for foreign in [("origin", "http://127.0.0.1:1"), ("sec-fetch-site", "same-site"), ("accept", "*/*")]
        {
            assert_eq!(post(path, foreign).await, 403, "{path} {foreign:?}");
        }
        assert!(post(path, ("origin", &server.url)).await.as_u16() < 400);
    }
    assert!(!is_signed_in(&server, &session).await);
    let another = usedby.try_run(&["keys", "link"]).await.stdout;
    assert!(another.starts_with(&server.url), "{another}");
    assert!(cookie(&visit(another.trim(), "").await, "usedby_session").is_some());

    let mut again = usedby.serve(&["--role", "api"]).await;
    again.end_with(usedby_tests::install::Signal::TERM).await;
    assert!(!again.log().contains("auth/link"));
}

#[tokio::test]
async fn a_session_ends_with_its_key() {
    let (usedby, server) = served().await;
    let key = Client::new(&usedby, &server, "read").await.key;
    let form = stranger(Method::POST, &format!("{}/auth/sign-in", server.url))
        .header("origin", &server.url)
        .header("content-type", "application/x-www-form-urlencoded");
    let answer = form.body(format!("key={key}&next=//other.test")).send().await.unwrap();
    assert_eq!(header(&answer, "location"), "/");
    let session = cookie(&answer, "usedby_session").unwrap();
    assert!(is_signed_in(&server, &session).await);
    usedby.run(&["keys", "revoke", "read"]).await;
    assert!(!is_signed_in(&server, &session).await);
}

/// A code is a login and the PKCE challenge that it was given for, and a token is the login.
async fn github() -> loopback::Server {
    let login = |headers: &HeaderMap| loopback::header(headers, "authorization").replace("Bearer ", "");
    let grant = async |headers: HeaderMap, Json(asked): Json<HashMap<String, String>>| {
        assert_says(&format!("{:?}", headers.get_all("accept")), &["\"application/json"]);
        let (login, challenge) = asked["code"].split_once('.').unwrap();
        let is_valid = asked["client_secret"] == "hush"
            && BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(&asked["code_verifier"])) == challenge;
        Json(if is_valid {
            json!({"access_token": login})
        } else {
            json!({"error": "bad_verification_code"})
        })
    };
    let membership = async move |headers: HeaderMap, Path(org): Path<String>| match (&*org, &*login(&headers))
    {
        ("acme", state @ ("active" | "pending")) => (StatusCode::OK, Json(json!({"state": state}))),
        _ => (StatusCode::NOT_FOUND, Json::<Value>(json!({"message": "Not Found"}))),
    };
    let router = Router::new()
        .route("/login/oauth/access_token", post(grant))
        .route("/user", get(async move |headers: HeaderMap| Json(json!({"login": login(&headers)}))))
        .route("/user/memberships/orgs/{org}", get(membership));
    loopback::Server::start(|_| router).await
}

#[tokio::test]
async fn only_members_sign_in_with_github() {
    let (usedby, github) = (install().await, github().await);
    usedby.settings(format!(
        "public_url: https://usedby.acme.test\nforges:\n- {{kind: github, orgs: [labs, acme], api_url: '{0}', web_url: '{0}', \
         app: {{id: 1, private_key: '${{UNSET}}', client_id: Iv1, client_secret: hush}}}}",
        github.url
    ));
    let server = usedby.serve(&["--role", "api"]).await;
    for (login, fault, is_admitted) in [
        ("active", "", true),
        ("pending", "", false),
        ("collaborator", "", false),
        ("active", "state", false),
        ("active", "code_challenge", false),
    ] {
        let start = visit(&format!("{}/auth/github?next=/graph", server.url), "").await;
        assert_says(header(&start, "set-cookie"), &["Secure"]);
        let page = url::Url::parse(header(&start, "location")).unwrap();
        let mut asked: HashMap<String, String> = page.query_pairs().into_owned().collect();
        assert_eq!(asked["redirect_uri"], "https://usedby.acme.test/auth/github/callback");
        asked.insert(fault.to_owned(), "other".into());

        let callback = format!(
            "{}/auth/github/callback?code={login}.{}&state={}",
            server.url, asked["code_challenge"], asked["state"]
        );
        let back = visit(&callback, &cookie(&start, "usedby_sign_in").unwrap()).await;
        let session = cookie(&back, "usedby_session").unwrap_or_default();
        assert_eq!(is_signed_in(&server, &session).await, is_admitted, "{login} {fault}");
        assert_eq!(header(&back, "location") == "/graph", is_admitted);
    }
}
