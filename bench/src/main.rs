//! Runs each figure of `docs/performance.md` beside its baseline. It prints, and passes no judgement.

mod client;
mod exposure;
mod ingress;
mod lint;
mod load;
mod measure;
mod org;
mod packages;
mod push;
mod report;
mod scale;
mod scan;
mod workers;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};
use usedby_tests::install::Install;
use usedby_tests::services::Services;

#[derive(Parser)]
struct Bench {
    /// The usedby binary to measure
    binary: PathBuf,
    /// A folder of clones for the `scan` part [default: a generated org of 100]
    #[arg(long)]
    clones: Option<PathBuf>,
    /// The size of the larger generated org; the smaller has a tenth of it
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(200..))]
    repositories: u32,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Generated orgs are kept here between runs
    #[arg(long, default_value = "target/bench")]
    orgs: PathBuf,
    /// [default: all]
    #[arg(long, value_delimiter = ',')]
    only: Vec<Part>,
    /// [default: both]
    #[arg(long)]
    mode: Option<Mode>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    Scan,
    Push,
    Ingress,
    Workers,
    Lint,
    Packages,
    Load,
    // Last, since the disk is busy with their stores for a while afterwards.
    Scale,
    Exposure,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Mode {
    Alone,
    Fleet,
}

impl std::fmt::Display for Mode {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Alone => "alone, on SQLite",
            Self::Fleet => "as a fleet, on PostgreSQL",
        })
    }
}

impl Bench {
    /// With an empty store.
    async fn install(&self, mode: Mode) -> Install {
        let install = Install::new(&self.binary);
        match mode {
            Mode::Alone => install,
            Mode::Fleet => install.on(Services::start().await),
        }
    }

    fn modes(&self) -> Vec<Mode> {
        self.mode.map_or(vec![Mode::Alone, Mode::Fleet], |mode| vec![mode])
    }

    /// The folder of a generated org.
    fn org(&self, repositories: usize, locks: org::Locks) -> Result<PathBuf> {
        org::generate(&std::path::absolute(&self.orgs)?, repositories, self.seed, locks)
    }
}

#[tokio::main]
async fn main() -> Result<()> {
    let mut bench = Bench::parse();
    bench.binary = bench.binary.canonicalize().context("cannot find the binary; build it first")?;
    println!("{} cores", std::thread::available_parallelism()?);
    for part in
        Part::value_variants().iter().filter(|part| bench.only.is_empty() || bench.only.contains(part))
    {
        match part {
            Part::Scan => scan::run(&bench).await?,
            Part::Push => push::run(&bench).await?,
            Part::Ingress => ingress::run(&bench).await?,
            Part::Lint => lint::run(&bench).await?,
            Part::Packages => packages::run(&bench).await?,
            Part::Load => load::run(&bench).await?,
            Part::Scale => scale::run(&bench).await?,
            Part::Exposure => exposure::run(&bench).await?,
            Part::Workers => workers::run(&bench).await?,
        }
    }
    Ok(())
}
