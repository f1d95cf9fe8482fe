//! Signed pushes, each durable before its answer, beside the same bodies as ignored events.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use anyhow::Result;
use futures_util::future::try_join_all;
use serde_json::Value;
use tokio::time::Instant;
use usedby_tests::forge::{FakeForge, Kind, Webhook};

use crate::client::Client;
use crate::measure::Samples;
use crate::{Bench, report};

const BODY_BYTES: usize = 8 * 1024;
const REPOSITORIES: usize = 500;
const CONNECTIONS: usize = 64;
const FLAT_OUT: Duration = Duration::from_secs(1);
/// The two kinds take turns, so that a slow spell of the machine falls on both.
const ROUNDS: usize = 8;
const STEADY_RATE: u32 = 1000;
const STEADY_SECONDS: u32 = 8;

pub async fn run(bench: &Bench) -> Result<()> {
    let forge = FakeForge::start(Kind::Github, "acme").await;
    let original = forge.create("app");
    original.commit(&[]);
    let bodies =
        (0..REPOSITORIES).map(|nth| forge.push_event(&forge.create_twin(&original, &format!("app-{nth}"))));
    let bodies: Vec<Vec<u8>> = bodies.map(|hook| padded(&hook.body)).collect::<Result<_>>()?;
    let [pushes, ignored] = [("push", 202), ("watch", 200)].map(|(event, status)| Deliveries {
        hooks: bodies.iter().map(|body| forge.signed(event, body.clone())).collect(),
        status,
        sent: AtomicUsize::new(0),
    });
    for mode in bench.modes() {
        let usedby = bench.install(mode).await;
        usedby.settings(format!("forges: [{}]\n", forge.settings_yaml()));
        let server = usedby.serve(&["--role", "ingress"]).await;
        let client = Client::new(&usedby, &server.url, &server.url).await?;
        // The first push to a repository also adds it.
        for _ in 0..REPOSITORIES {
            client.deliver(pushes.next(), pushes.status).await?;
        }
        let (mut baseline, mut rate) = (0.0, 0.0);
        for _ in 0..ROUNDS {
            baseline += ignored.flat_out(&client).await? / ROUNDS as f64;
            rate += pushes.flat_out(&client).await? / ROUNDS as f64;
        }
        let steady = pushes.steadily(&client).await?;
        report::heading(&format!("The ingress {mode}: 8 KB pushes to {REPOSITORIES} repositories"));
        let note = format!("{:.2} × {baseline:.0} ignored events; the target is 0.25", rate / baseline);
        report::line("pushes a second", &format!("{rate:.0}"), &note);
        let p99 = report::time(steady.percentile(99));
        report::line(&format!("p99 at {STEADY_RATE} a second"), &p99, "the target is 50 ms");
    }
    Ok(())
}

fn padded(body: &[u8]) -> Result<Vec<u8>> {
    let mut push: Value = serde_json::from_slice(body)?;
    push["head_commit"]["message"] = "x".repeat(BODY_BYTES.saturating_sub(body.len())).into();
    Ok(push.to_string().into())
}

struct Deliveries {
    hooks: Vec<Webhook>,
    status: u16,
    sent: AtomicUsize,
}

impl Deliveries {
    /// A delivery's id is not signed, so each can have its own, which is as random as a forge's.
    fn next(&self) -> Webhook {
        let hook = self.hooks[self.sent.fetch_add(1, Ordering::Relaxed) % self.hooks.len()].clone();
        hook.with_header("x-github-delivery", &format!("{:032x}", fastrand::u128(..)))
    }

    /// Answers a second.
    async fn flat_out(&self, client: &Client) -> Result<f64> {
        let (started, before) = (Instant::now(), self.sent.load(Ordering::Relaxed));
        let connection = async |_| {
            while started.elapsed() < FLAT_OUT {
                client.deliver(self.next(), self.status).await?;
            }
            anyhow::Ok(())
        };
        try_join_all((0..CONNECTIONS).map(connection)).await?;
        Ok((self.sent.load(Ordering::Relaxed) - before) as f64 / started.elapsed().as_secs_f64())
    }

    /// Each is timed from when it was due, so a stall counts against all that it holds up.
    async fn steadily(&self, client: &Client) -> Result<Samples> {
        let (started, mut answers) = (Instant::now(), Vec::new());
        for nth in 0..STEADY_RATE * STEADY_SECONDS {
            let due = started + Duration::from_secs(1) * nth / STEADY_RATE;
            tokio::time::sleep_until(due).await;
            let (client, hook, status) = (client.clone(), self.next(), self.status);
            answers.push(tokio::spawn(
                async move { client.deliver(hook, status).await.map(|()| due.elapsed()) },
            ));
        }
        Ok(Samples(try_join_all(answers).await?.into_iter().collect::<Result<_>>()?))
    }
}
