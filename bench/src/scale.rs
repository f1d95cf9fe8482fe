//! A large org beside one a tenth of its size: the import, the questions, one push, and memory.

use std::time::Duration;

use anyhow::{Context, Result};
use usedby_tests::install::{Install, Server};

use crate::client::Client;
use crate::measure::{Samples, peak_memory, watch};
use crate::push::Pusher;
use crate::{Bench, Mode, org, report};

const QUESTIONS: usize = 500;
const IMPACTS: usize = 10;
pub const PUSHED_FILES: usize = 1000;

/// What must not grow faster than the org.
struct Costs {
    import: Duration,
    push: Duration,
}

pub async fn run(bench: &Bench) -> Result<()> {
    let size = bench.repositories as usize;
    for mode in bench.modes() {
        let (small, large) = (at_size(bench, mode, size / 10).await?, at_size(bench, mode, size).await?);
        report::beside("import, beside a tenth of the org", large.import, small.import, "12");
        report::beside("one push, beside a tenth of the org", large.push, small.push, "1");
    }
    Ok(())
}

async fn at_size(bench: &Bench, mode: Mode, size: usize) -> Result<Costs> {
    let (folder, usedby, mut import) =
        (bench.org(size, org::Locks::None)?, bench.install(mode).await, Samples::default());
    let peak =
        import.time(watch(&usedby, &["scan", folder.to_str().context("the path is not UTF-8")?])).await?;
    if mode == Mode::Fleet {
        // As autovacuum would within a minute, and then at a moment of its own choosing.
        usedby.sql("VACUUM ANALYZE").await;
    }
    let status = usedby.json(&["status"]).await;
    let by_kind = status["references"].as_object().context("status has no references")?;
    let references: u64 = by_kind.values().filter_map(|count| count.as_u64()).sum();
    report::heading(&format!("{size} repositories and {references} references, {mode}"));
    report::line(
        "import",
        &report::time(import.median()),
        &format!("peak memory {}", report::megabytes(peak)),
    );

    let mut pusher = Pusher::new(PUSHED_FILES).await;
    usedby.settings(pusher.settings());
    let servers = serve(&usedby, mode).await;
    let client = Client::new(&usedby, &servers[servers.len() - 1].1.url, &servers[0].1.url).await?;
    client.until_revisions_are_read().await?;
    let push = pusher.race(&client).await?.0.median();
    report::line("one push", &report::time(push), "");
    ask(&client, size, &mut fastrand::Rng::with_seed(bench.seed)).await?;
    // Each scrape of the metrics counts them too.
    let mut findings = Samples::default();
    findings.time(client.bytes("/findings")).await?;
    report::line("all findings of lint", &report::time(findings.median()), "");
    for (roles, server) in &servers {
        let peak = report::megabytes(peak_memory(server.id()));
        report::line(&format!("peak memory of {roles}"), &peak, "the target is 300 MB");
    }
    Ok(Costs { import: import.median(), push })
}

/// The ingress first, and the api last.
pub async fn serve(usedby: &Install, mode: Mode) -> Vec<(&'static str, Server)> {
    if mode == Mode::Alone {
        return vec![("all roles", usedby.serve(&[]).await)];
    }
    let mut servers = Vec::new();
    for role in ["ingress", "worker", "notifier", "api"] {
        servers.push((role, usedby.serve(&["--role", role]).await));
    }
    servers
}

async fn ask(client: &Client, size: usize, rng: &mut fastrand::Rng) -> Result<()> {
    let most_used = client.id_of(org::MOST_USED).await?;
    let artifact = client.json(&format!("/repositories/{most_used}/context")).await?["artifacts"][0].take();
    let id = artifact["id"].as_str().context("the most used repository has no artifact")?;
    let references = artifact["references"].as_u64().unwrap_or_default();

    let [mut lookups, mut contexts, mut busiest, mut pages, mut impacts] = <[Samples; 5]>::default();
    for _ in 0..QUESTIONS {
        let path = org::path(rng.usize(..size), size);
        let lookup = match rng.bool() {
            true => format!("/repositories/lookup?url=https://github.com/{path}.git"),
            false => format!("/repositories/lookup?full_path={path}"),
        };
        let repo = lookups.time(client.json(&lookup)).await?;
        contexts.time(client.bytes(&format!("/repositories/{}/context", repo["id"]))).await?;
        busiest.time(client.bytes(&format!("/repositories/{most_used}/context"))).await?;
        pages
            .time(client.bytes(&format!("/artifacts/{id}/consumers?offset={}", rng.u64(..references))))
            .await?;
    }
    let impact = format!("/repositories/{most_used}/impact?artifact={id}");
    for _ in 0..IMPACTS {
        impacts.time(client.bytes(&impact)).await?;
    }
    let reached = client.json(&impact).await?["impacted"].as_array().map_or(0, Vec::len);
    for (what, samples, target) in [
        ("lookup".to_owned(), lookups, 20),
        ("context".to_owned(), contexts, 20),
        ("the most used one's context".to_owned(), busiest, 20),
        (format!("a page of its {references} references"), pages, 20),
        (format!("its impact on {reached} repositories"), impacts, 200),
    ] {
        let note = format!("median {}; the target is {target} ms", report::time(samples.median()));
        report::line(&format!("p99 of {what}"), &report::time(samples.percentile(99)), &note);
    }
    Ok(())
}
