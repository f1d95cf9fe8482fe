//! Runs the `git` program.

use std::path::Path;
use std::process::{Output, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use tokio::io::AsyncWriteExt;
use usedby_model::GitRefs;

/// Set when usedby is started from a git hook, and they would aim every command at that repository.
const INHERITED_PLACES: &[&str] = &[
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_COMMON_DIR",
    "GIT_NAMESPACE",
];
const NOT_INSTALLED: &str = "cannot run `git`; install it and put it on PATH";

#[derive(Debug, thiserror::Error)]
#[error("git did not finish within {} s; raise `git_timeout` if it needs longer", .0.as_secs())]
pub(crate) struct TimedOut(Duration);

/// A `git` command with `config` added through the environment, where other users cannot read it.
pub(crate) fn git(config: &[(String, String)]) -> std::process::Command {
    let mut command = std::process::Command::new("git");
    for variable in INHERITED_PLACES {
        command.env_remove(variable);
    }
    command.envs([
        ("GIT_TERMINAL_PROMPT", "0"),
        ("GIT_ALLOW_PROTOCOL", "https:http:ssh:git:file"),
        ("GIT_DEFAULT_REF_FORMAT", "files"),
        ("GIT_NO_LAZY_FETCH", "1"),
        ("LC_ALL", "C"),
    ]);
    let inherited: usize =
        std::env::var("GIT_CONFIG_COUNT").ok().and_then(|count| count.parse().ok()).unwrap_or(0);
    for (index, (key, value)) in (inherited..).zip(config) {
        command.env(format!("GIT_CONFIG_KEY_{index}"), key).env(format!("GIT_CONFIG_VALUE_{index}"), value);
    }
    command.env("GIT_CONFIG_COUNT", (inherited + config.len()).to_string());
    command
}

/// Returns its standard output. The process is killed at the time-out, or when the caller gives up.
pub(crate) async fn run(
    command: std::process::Command,
    input: impl AsRef<[u8]>,
    timeout: Duration,
) -> Result<String> {
    let mut command = tokio::process::Command::from(command);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true);
    let mut child = command.spawn().context(NOT_INSTALLED)?;
    let mut stdin = child.stdin.take().expect("stdin is piped");
    let feed = async move {
        // If git stops reading, its exit status says why.
        let _ = stdin.write_all(input.as_ref()).await;
    };
    let finished =
        tokio::time::timeout(timeout, async { tokio::join!(feed, child.wait_with_output()).1 }).await;
    standard_output(finished.map_err(|_| TimedOut(timeout))??)
}

fn standard_output(output: Output) -> Result<String> {
    if !output.status.success() {
        let errors = String::from_utf8_lossy(&output.stderr);
        let lines = errors
            .lines()
            .map(|line| line.trim().trim_start_matches("fatal: "))
            .filter(|line| !line.is_empty());
        let reason: String = lines.take(3).collect::<Vec<_>>().join("; ").chars().take(500).collect();
        bail!("{}", if reason.is_empty() { format!("git ended with {}", output.status) } else { reason });
    }
    Ok(usedby_model::path::from_bytes(&output.stdout).into_owned())
}

pub(crate) fn local_refs(git_dir: &Path) -> Result<GitRefs> {
    let output = git(&[]).args(["ls-remote", "--"]).arg(git_dir).output().context(NOT_INSTALLED)?;
    Ok(parse_refs(&standard_output(output)?))
}

/// Reads the output of `git ls-remote`. An annotated tag's `^{}` line follows its own and replaces it.
pub(crate) fn parse_refs(listing: &str) -> GitRefs {
    let mut refs = GitRefs::default();
    for (commit, name) in listing.lines().filter_map(|line| line.split_once('\t')) {
        if name == "HEAD" {
            refs.head = Some(commit.to_owned());
        } else if let Some(tag) = name.strip_prefix("refs/tags/") {
            if let Some(object) = refs.tags.insert(tag.trim_end_matches("^{}").to_owned(), commit.to_owned())
            {
                refs.tag_objects.insert(object, commit.to_owned());
            }
        } else if let Some(branch) = name.strip_prefix("refs/heads/") {
            refs.branches.insert(branch.to_owned(), commit.to_owned());
        }
    }
    refs
}
