//! A seeded org of bare repositories. A few modules, libraries and workflows are used by nearly everyone and
//! most by few; most repositories are small, and a few are very large.

mod files;
pub mod lockfile;

use std::fmt::Write as _;
use std::fs;
use std::io::Write as _;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, ensure};
use usedby_tests::repo::isolated_git;

pub const MOST_USED: &str = "acme/terraform-aws-part0";
/// Raised when the same seed gives other files.
const SHAPE: u32 = 1;
const MAJORS: usize = 3;
const MINORS: usize = 6;

#[derive(Clone, Copy, PartialEq)]
pub enum Locks {
    None,
    InHalf,
}

/// A rank below `count`, by Zipf's law.
fn popular(rng: &mut fastrand::Rng, count: usize) -> usize {
    ((count as f64 + 1.0).powf(rng.f64()) as usize).clamp(1, count) - 1
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Module,
    Library,
    Workflows,
    Service,
}

impl Role {
    const ALL: [Self; 4] = [Self::Module, Self::Library, Self::Workflows, Self::Service];

    /// How many repositories of an org have it.
    fn count(self, size: usize) -> usize {
        match self {
            Self::Module => size.div_ceil(25),
            Self::Library => size.div_ceil(33),
            Self::Workflows => size.div_ceil(200),
            Self::Service => size - Self::ALL[..3].iter().map(|role| role.count(size)).sum::<usize>(),
        }
    }

    /// Rank 0 is the most popular.
    fn path(self, rank: usize) -> String {
        let stem = match self {
            Self::Module => "terraform-aws-part",
            Self::Library => "library",
            Self::Workflows => "workflows",
            Self::Service => "service",
        };
        format!("acme/{stem}{rank}")
    }
}

fn role_and_rank(index: usize, size: usize) -> (Role, usize) {
    let ranks = Role::ALL.into_iter().flat_map(|role| (0..role.count(size)).map(move |rank| (role, rank)));
    ranks.into_iter().nth(index).expect("the index is within the org")
}

/// The `owner/name` of one repository.
pub fn path(index: usize, size: usize) -> String {
    let (role, rank) = role_and_rank(index, size);
    role.path(rank)
}

/// Gives the org's folder. One that is already there is kept.
pub fn generate(parent: &Path, size: usize, seed: u64, locks: Locks) -> Result<PathBuf> {
    let folder = parent
        .join(format!("org-{SHAPE}-{size}-{seed}{}", if locks == Locks::InHalf { "-locked" } else { "" }));
    if folder.exists() {
        return Ok(folder);
    }
    eprintln!("Generating {size} repositories in {}", folder.display());
    fs::create_dir_all(parent)?;
    let scratch = tempfile::tempdir_in(parent)?;
    let (threads, unfinished) = (std::thread::available_parallelism()?.get(), scratch.path().join("org"));
    let share = |first: usize| {
        (first..size).step_by(threads).try_for_each(|index| write(&unfinished, index, size, seed, locks))
    };
    std::thread::scope(|scope| {
        let shares = Vec::from_iter((0..threads).map(|first| scope.spawn(move || share(first))));
        shares.into_iter().try_for_each(|share| share.join().expect("generating does not panic"))
    })?;
    fs::rename(&unfinished, &folder)?;
    Ok(folder)
}

fn write(org: &Path, index: usize, size: usize, seed: u64, locks: Locks) -> Result<()> {
    let (role, rank) = role_and_rank(index, size);
    let folder = org.join(format!("{}.git", role.path(rank)));
    for part in ["objects", "refs"] {
        fs::create_dir_all(folder.join(part))?;
    }
    fs::write(folder.join("HEAD"), "ref: refs/heads/main\n")?;
    let origin = format!("https://github.com/{}.git", role.path(rank));
    fs::write(folder.join("config"), format!("[core]\nbare = true\n[remote \"origin\"]\nurl = {origin}\n"))?;

    const COMMIT: &str =
        "commit refs/heads/main\ncommitter Bench <bench@acme.example> 1704067200 +0000\ndata 0\n";
    let mut stream = COMMIT.to_owned();
    let locked =
        (locks == Locks::InHalf && index >= size / 2).then(|| lockfile::files(seed << 32 | index as u64));
    for (path, text) in files::of(role, rank, size, seed).into_iter().chain(locked.into_iter().flatten()) {
        write!(stream, "M 100644 inline {path}\ndata {}\n{text}\n", text.len())?;
    }
    for release in (0..MAJORS * MINORS).filter(|_| role != Role::Service) {
        let tag = files::release(role, release);
        write!(stream, "\n{COMMIT}\nreset refs/tags/{tag}\nfrom refs/heads/main\n")?;
    }
    let mut git = isolated_git();
    git.args(["-c", "fastimport.unpackLimit=0", "-c", "core.fsync=none", "fast-import", "--quiet"]);
    let mut import = git.current_dir(&folder).stdin(Stdio::piped()).spawn()?;
    import.stdin.take().context("stdin is piped")?.write_all(stream.as_bytes())?;
    ensure!(import.wait()?.success(), "git could not write {}", folder.display());
    Ok(())
}
