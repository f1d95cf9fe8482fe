//! The HTTP API.

mod access;
mod hidden;
mod questions;
mod registry;
mod schema;
pub mod sign_in;

use reqwest::{Method, RequestBuilder, Response};
use serde_json::Value;
use usedby_tests::install::{Install, Server};

use crate::support::{install, module};

pub struct Client {
    pub url: String,
    pub key: String,
}

/// It follows no redirect and has no credentials.
pub fn stranger(method: Method, url: &str) -> RequestBuilder {
    let http = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none()).build().unwrap();
    http.request(method, url)
}

pub fn header<'a>(response: &'a Response, name: &str) -> &'a str {
    usedby_tests::loopback::header(response.headers(), name)
}

impl Client {
    pub async fn new(usedby: &Install, server: &Server, scope: &str) -> Self {
        let key = usedby.run(&["keys", "create", scope, "--scope", scope]).await.stdout;
        Self { url: server.url.clone(), key: key.trim_end().to_owned() }
    }

    pub async fn send(&self, method: Method, route: &str) -> Response {
        stranger(method, &format!("{}/api/v1{route}", self.url))
            .header("x-api-key", &self.key)
            .send()
            .await
            .unwrap()
    }

    pub async fn get(&self, route: &str) -> Value {
        let response = self.send(Method::GET, route).await;
        assert_eq!(response.status(), 200, "{route}: {:?}", response.text().await);
        response.json().await.unwrap()
    }

    /// The status and the error.
    pub async fn refusal(&self, method: Method, route: &str) -> (u16, Value) {
        let response = self.send(method, route).await;
        (response.status().as_u16(), response.json::<Value>().await.unwrap()["error"].take())
    }
}

/// `dns` uses two modules of `net`, and `shop` uses `dns`. Two repositories are called `tools`.
pub async fn served() -> (Install, Server) {
    let usedby = install().await;
    let git = |name: &str, rest: &str| module(name, &format!("git::https://github.com/acme/{rest}"));
    let net =
        usedby.clone_of("net", &[("vpc/main.tf", ""), ("peer/main.tf", ""), ("CODEOWNERS", "* @acme/net\n")]);
    net.tag("v1.0.0");
    net.commit(&[("NOTES", "")]);
    net.tag("v2.0.0");
    usedby.clone_of(
        "dns",
        &[("main.tf", &git("a", "net//vpc?ref=v1.0.0")), ("old/main.tf", &git("b", "net//peer"))],
    );
    usedby.clone_of("shop", &[("main.tf", &git("a", "dns?ref=main"))]);
    usedby.clone_of("tools", &[("a", "")]);
    usedby.clone_of("team/tools", &[("a", "")]);
    usedby.run(&["scan", "code"]).await;
    let server = usedby.serve(&[]).await;
    (usedby, server)
}
