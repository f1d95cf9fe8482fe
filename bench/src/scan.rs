//! `usedby scan` of a folder of clones, beside git reading three kinds of their files.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, ensure};
use usedby_tests::repo::isolated_git;

use crate::measure::{Samples, watch};
use crate::{Bench, Mode, org, report};

const ROUNDS: usize = 7;

pub async fn run(bench: &Bench) -> Result<()> {
    let folder = match &bench.clones {
        Some(folder) => folder.canonicalize().with_context(|| format!("cannot open {}", folder.display()))?,
        None => bench.org(100, org::Locks::None)?,
    };
    let clones = clones_under(&folder)?;
    ensure!(!clones.is_empty(), "there is no git repository under {}", folder.display());
    let ([mut baseline, mut first, mut again], mut peak) = (<[Samples; 3]>::default(), None);
    let scan = ["scan", folder.to_str().context("the folder's name is not UTF-8")?];
    for _ in 0..ROUNDS {
        baseline.time(async { clones.iter().try_for_each(|clone| read_with_git(clone)) }).await?;
        let usedby = bench.install(Mode::Alone).await;
        peak = peak.max(first.time(watch(&usedby, &scan)).await?);
        again.time(watch(&usedby, &scan)).await?;
    }
    report::heading(&format!(
        "Scanning {} clones, beside git reading them; medians of {ROUNDS}",
        clones.len()
    ));
    report::beside("first scan", first.median(), baseline.median(), "1");
    report::beside("with nothing changed", again.median(), baseline.median(), "0.2");
    report::line("peak memory", &report::megabytes(peak), "the target is 100 MB");
    Ok(())
}

fn clones_under(folder: &Path) -> Result<Vec<PathBuf>> {
    if folder.join(".git").exists() || folder.join("HEAD").is_file() {
        return Ok(vec![folder.to_owned()]);
    }
    let mut clones = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            clones.extend(clones_under(&entry.path())?);
        }
    }
    Ok(clones)
}

/// Its Terraform, go.mod and workflow files, which are read and thrown away.
fn read_with_git(clone: &Path) -> Result<()> {
    let git = |args: &[&str]| {
        let mut git = isolated_git();
        git.current_dir(clone).env("GIT_NO_LAZY_FETCH", "1").args(args);
        git
    };
    let listing = git(&["ls-tree", "-r", "HEAD"]).output()?.stdout;
    let listing = String::from_utf8_lossy(&listing);
    let blobs = listing.lines().filter_map(|line| {
        let (about, path) = line.split_once('\t')?;
        let is_wanted =
            path.ends_with(".tf") || path.ends_with("go.mod") || path.starts_with(".github/workflows/");
        about.rsplit(' ').next().filter(|_| is_wanted)
    });
    let blobs: String = blobs.flat_map(|blob| [blob, "\n"]).collect();
    let mut reader = git(&["cat-file", "--batch"]).stdin(Stdio::piped()).stdout(Stdio::null()).spawn()?;
    reader.stdin.take().context("stdin is piped")?.write_all(blobs.as_bytes())?;
    ensure!(reader.wait()?.success(), "git cannot read {}", clone.display());
    Ok(())
}
