//! An org with lockfiles in half of its repositories, beside the same org without them.

use std::time::Duration;

use anyhow::{Context, Result};
use usedby_tests::install::Install;

use crate::client::Client;
use crate::measure::{Samples, watch};
use crate::org::{Locks, lockfile};
use crate::push::Pusher;
use crate::{Bench, Mode, report, scale};

const ROUNDS: usize = 9;
const DRAWN: usize = 200;

struct Costs {
    import: Duration,
    bytes: u64,
    push: Duration,
}

pub async fn run(bench: &Bench) -> Result<()> {
    for mode in bench.modes() {
        let (size, packages) = (bench.repositories, lockfile::PACKAGES);
        report::heading(&format!("Lockfiles of {packages} packages in half of {size} repositories, {mode}"));
        let (plain, locked) =
            (measure(bench, mode, Locks::None).await?, measure(bench, mode, Locks::InHalf).await?);
        let (ratio, without) =
            (locked.bytes as f64 / plain.bytes as f64, report::megabytes(Some(plain.bytes)));
        report::line(
            "the store",
            &report::megabytes(Some(locked.bytes)),
            &format!("{ratio:.2} × {without}; the target is 2"),
        );
        report::beside("import", locked.import, plain.import, "none");
        report::beside("one push, to a repository with a lockfile", locked.push, plain.push, "1");
    }
    Ok(())
}

async fn measure(bench: &Bench, mode: Mode, locks: Locks) -> Result<Costs> {
    let (folder, usedby) = (bench.org(bench.repositories as usize, locks)?, bench.install(mode).await);
    let [mut import, mut reading] = <[Samples; 2]>::default();
    import.time(watch(&usedby, &["scan", folder.to_str().context("the path is not UTF-8")?])).await?;
    let mut pusher = Pusher::new(scale::PUSHED_FILES).await;
    if locks == Locks::InHalf {
        pusher.add(&lockfile::files(bench.seed));
    }
    usedby.settings(pusher.settings());
    let servers = scale::serve(&usedby, mode).await;
    let client = Client::new(&usedby, &servers[servers.len() - 1].1.url, &servers[0].1.url).await?;
    reading.time(client.until_revisions_are_read()).await?;
    let bytes = size_of(&usedby, mode).await;
    let push = pusher.race(&client).await?.0.median();
    if locks == Locks::InHalf {
        let revisions = usedby.number("SELECT COUNT(*) FROM revisions").await;
        report::line(&format!("reading {revisions} pinned commits"), &report::time(reading.median()), "");
        client.until_revisions_are_read().await?;
        ask(&client, &mut fastrand::Rng::with_seed(bench.seed)).await?;
    }
    Ok(Costs { import: import.median(), bytes, push })
}

async fn size_of(usedby: &Install, mode: Mode) -> u64 {
    let query = match mode {
        Mode::Alone => "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()",
        Mode::Fleet => {
            usedby.sql("VACUUM ANALYZE").await;
            "SELECT pg_database_size(current_database())"
        }
    };
    usedby.number(query).await.unsigned_abs()
}

async fn ask(client: &Client, rng: &mut fastrand::Rng) -> Result<()> {
    let route = |target: &str, version: &str| format!("/query/exposure?target={target}&version={version}");
    let mut drawn = Samples::default();
    for _ in 0..DRAWN {
        let route = route(&lockfile::name(rng.usize(..lockfile::NAMES)), &lockfile::version(0));
        drawn.time(client.bytes(&route)).await?;
    }
    let note = format!("median {}; the target is 200 ms", report::time(drawn.median()));
    report::line("p99 of exposure to a drawn package", &report::time(drawn.percentile(99)), &note);

    for (what, route) in [
        ("one in every lockfile, at its newest", route(&lockfile::name(0), &lockfile::version(0))),
        ("the same at any version", route(&lockfile::name(0), ">=0")),
        ("an action in shared workflows", route("maker20/action", "5")),
        ("the most used action", route("maker0/action", "5")),
    ] {
        let mut samples = Samples::default();
        for _ in 0..ROUNDS {
            samples.time(client.bytes(&route)).await?;
        }
        let uses = client.json(&route).await?["exposed"].as_array().map_or(0, Vec::len);
        report::line(what, &report::time(samples.median()), &format!("{uses} uses; the target is 200 ms"));
    }
    Ok(())
}
