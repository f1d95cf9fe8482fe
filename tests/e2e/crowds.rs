//! Senders that do not finish their requests, or have no right to make them.

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use usedby_tests::forge::Kind;
use usedby_tests::install::Server;

use crate::support::{Org, assert_says, readiness};

async fn send(server: &Server, start: &str) -> TcpStream {
    let mut socket = TcpStream::connect(server.url.trim_start_matches("http://")).await.unwrap();
    socket.write_all(start.as_bytes()).await.unwrap();
    socket
}

fn head(forge: &str, more: &str) -> String {
    format!("POST /webhooks/{forge} HTTP/1.1\r\nhost: x\r\ncontent-length: 24000000\r\n{more}\r\n")
}

fn forged() -> String {
    head("github", &format!("x-hub-signature-256: sha256={}\r\n", "0".repeat(64)))
}

/// All that the server says before it hangs up.
async fn rest(mut socket: TcpStream) -> String {
    let mut said = String::new();
    let _ = socket.read_to_string(&mut said).await;
    said
}

#[tokio::test]
async fn what_the_headers_give_away_is_refused_without_its_body() {
    for (kind, forge, more) in
        [(Kind::Github, "github", ""), (Kind::Gitlab, "gitlab", "x-gitlab-token: wrong\r\n")]
    {
        let org = Org::new(kind).await;
        let server = org.usedby.serve(&["--role", "ingress"]).await;
        assert_says(&rest(send(&server, &head(forge, more)).await).await, &["401", "cannot be verified"]);
    }
}

#[tokio::test]
async fn idle_connections_do_not_cost_a_request_that_is_under_way() {
    let org = Org::new(Kind::Github).await;
    let server = org.usedby.serve(&["--role", "ingress"]).await;
    let start = forged().replace("24000000", "2\r\nconnection: close\r\nexpect: 100-continue");
    let (mut under_way, mut idle) = (send(&server, &start).await, Vec::new());
    under_way.read_u8().await.unwrap();
    for _ in 0..520 {
        idle.push(send(&server, "").await);
    }
    server.logs("the quietest are closed").await;
    under_way.write_all(b"{}").await.unwrap();
    assert_says(&rest(under_way).await, &["matches no secret"]);
}

#[tokio::test]
async fn stalled_connections_keep_no_push_out_and_are_closed() {
    let org = Org::new(Kind::Github).await;
    let server = org.serve(2).await;
    let (mut stalled, large) = (Vec::new(), forged() + &"x".repeat(140 << 10));
    for start in ["", "POST /webhooks/git", &forged(), &large].iter().cycle().take(600) {
        stalled.push(send(&server, start).await);
    }
    // These fill the room for large bodies.
    let huge = forged() + &"x".repeat(23_000_000);
    for _ in 0..4 {
        stalled.push(send(&server, &huge).await);
    }
    let padded = format!(r#"{{"zen": "{}"}}"#, "x".repeat(9_000_000));
    assert_eq!(org.forge.signed("ping", padded).send(&server.url).await.0, 200);
    org.push_use(&server, "v1.0.0").await;
    org.messages(1).await;
    assert_eq!(readiness(&server).await, "ready");
    let closed = futures_util::future::join_all(stalled.into_iter().map(rest));
    tokio::time::timeout(Duration::from_secs(60), closed).await.expect("all are closed");
    server.logs("sent no whole request").await;
    assert_eq!(server.log().matches("the quietest are closed").count(), 1);
}
