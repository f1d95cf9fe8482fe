//! One push, readiness and memory, while readers ask large questions or strangers send large bodies.

use std::time::Duration;

use anyhow::{Context, Result};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::task::JoinSet;
use usedby_tests::install::Server;

use crate::client::Client;
use crate::measure::peak_memory;
use crate::push::Pusher;
use crate::{Bench, Mode, org, report, scale};

const READERS: usize = 32;
const PUSHED_FILES: usize = 1000;
const SENDERS: usize = 100;
const BODY_BYTES: usize = 24_000_000;
const IDLE: usize = 1100;
const WARM_UP: Duration = Duration::from_secs(3);
const PROBES: usize = 20;
/// Far more than any run gets through.
const MOST_ROUNDS: usize = 10_000;

pub async fn run(bench: &Bench) -> Result<()> {
    strangers(bench).await?;
    for mode in bench.modes() {
        readers(bench, mode, bench.repositories as usize / 2).await?;
    }
    Ok(())
}

async fn strangers(bench: &Bench) -> Result<()> {
    let (mut pusher, usedby) = (Pusher::new(PUSHED_FILES).await, bench.install(Mode::Alone).await);
    usedby.settings(pusher.settings());
    let server = usedby.serve(&[]).await;
    let client = Client::new(&usedby, &server.url, &server.url).await?;
    let quiet = pusher.race(&client).await?.0.median();

    let (address, mut idle, mut senders) = (server.url.replace("http://", ""), Vec::new(), JoinSet::new());
    for _ in 0..IDLE {
        idle.push(TcpStream::connect(&address).await.context("raise `ulimit -n`")?);
    }
    for _ in 0..SENDERS {
        senders.spawn(send_forged(address.clone()));
    }
    tokio::time::sleep(WARM_UP).await;
    let crowded = pusher.race(&client).await?.0.median();
    report::heading(&format!(
        "{IDLE} idle connections, and {SENDERS} bodies of 24 MB with a forged signature"
    ));
    report::beside("one push, beside one in quiet", crowded, quiet, "2");
    report::line("peak memory", &report::megabytes(peak_memory(server.id())), "the target is 300 MB");
    Ok(())
}

/// All but the last byte, so that the server must keep what it has taken.
async fn send_forged(address: String) -> std::io::Result<()> {
    let (mut socket, signature) = (TcpStream::connect(address).await?, "0".repeat(64));
    let head = format!("content-length: {}\r\nx-hub-signature-256: sha256={signature}", BODY_BYTES + 1);
    socket
        .write_all(format!("POST /webhooks/github HTTP/1.1\r\nhost: x\r\n{head}\r\n\r\n").as_bytes())
        .await?;
    for _ in 0..BODY_BYTES / 8000 {
        socket.write_all(&[b'x'; 8000]).await?;
    }
    std::future::pending().await
}

async fn readers(bench: &Bench, mode: Mode, size: usize) -> Result<()> {
    let (folder, usedby) = (bench.org(size, org::Locks::None)?, bench.install(mode).await);
    usedby.run(&["scan", folder.to_str().context("the path is not UTF-8")?]).await;
    if mode == Mode::Fleet {
        usedby.sql("VACUUM ANALYZE").await;
    }
    let mut pusher = Pusher::new(PUSHED_FILES).await;
    usedby.settings(pusher.settings());
    let servers = scale::serve(&usedby, mode).await;
    let api = &servers[servers.len() - 1].1;
    let client = Client::new(&usedby, &api.url, &servers[0].1.url).await?;
    client.until_revisions_are_read().await?;
    let quiet = pusher.race(&client).await?.0.median();

    report::heading(&format!("{READERS} readers of {size} repositories, {mode}"));
    let impact = format!("/repositories/{}/impact", client.id_of(org::MOST_USED).await?);
    for (what, route) in [("the largest impact", &*impact), ("the whole graph", "/graph")] {
        let mut readers = JoinSet::new();
        for _ in 0..READERS {
            let (client, route) = (client.clone(), route.to_owned());
            readers.spawn(async move {
                for _ in 0..MOST_ROUNDS {
                    // One that is told to come back does so at once.
                    let _ = client.bytes(&route).await;
                }
            });
        }
        tokio::time::sleep(WARM_UP).await;
        report::beside(&format!("one push, amid {what}"), pusher.race(&client).await?.0.median(), quiet, "2");
        report::line(
            "  readiness probes that failed",
            &format!("{} of {PROBES}", unready(&client, api).await),
            "",
        );
    }
    for (roles, server) in &servers {
        let peak = report::megabytes(peak_memory(server.id()));
        report::line(&format!("peak memory of {roles}"), &peak, "the target is 500 MB");
    }
    Ok(())
}

async fn unready(client: &Client, server: &Server) -> usize {
    let mut failed = 0;
    for _ in 0..PROBES {
        failed += usize::from(client.fetch(&format!("{}/readyz", server.url)).await.is_err());
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    failed
}
