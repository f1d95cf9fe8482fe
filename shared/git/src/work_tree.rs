//! A work tree as a change to one of its commits: committed, staged, unstaged and untracked files alike.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use usedby_model::RepoName;

use crate::{Blob, File, Files, PlainFolder, Repository, Selection, discover, program};

const TIMEOUT: Duration = Duration::from_mins(5);
const USUAL_DEFAULTS: [&str; 3] = ["main", "master", "trunk"];

pub struct WorkTree {
    pub folder: PathBuf,
    pub name: Option<RepoName>,
}

/// What a work tree is compared with.
#[derive(Debug)]
pub struct Base {
    /// The ref that was named or chosen.
    pub name: String,
    pub commit: String,
    /// The branch that `name` stands for, unless that is the one checked out.
    pub branch: Option<String>,
    pub default_branch: Option<String>,
}

impl WorkTree {
    /// The one that `path` is or lies in.
    pub fn find(path: &Path) -> Result<Self> {
        let path = path.canonicalize().with_context(|| format!("cannot open {}", path.display()))?;
        let Some(folder) = path.ancestors().find(|folder| crate::is_work_tree(folder)) else {
            bail!(
                "{} is not in a git work tree, so there is no base to compare it with; name a clone",
                path.display()
            );
        };
        Ok(Self { name: discover::identify(folder.to_owned()).name, folder: folder.to_owned() })
    }

    /// From its origin, else from its folder.
    pub fn repository_name(&self) -> RepoName {
        let folder = usedby_model::path::from_disk(self.folder.file_name().unwrap_or_default().as_ref());
        self.name.clone().unwrap_or_else(|| RepoName::local(&folder))
    }

    fn command(&self, args: &[&str]) -> std::process::Command {
        let mut command = program::git(&[("core.fsmonitor".into(), "false".into())]);
        command.arg("--no-optional-locks").arg("-C").arg(&self.folder).args(args);
        command
    }

    async fn git(&self, args: &[&str]) -> Result<String> {
        program::run(self.command(args), "", TIMEOUT).await
    }

    async fn line(&self, args: &[&str]) -> Option<String> {
        Some(self.git(args).await.ok()?.trim().to_owned()).filter(|line| !line.is_empty())
    }

    /// The address that commits here are made under.
    pub async fn user_email(&self) -> Option<String> {
        self.line(&["config", "user.email"]).await
    }

    async fn commit(&self, revision: &str) -> Option<String> {
        self.line(&[
            "rev-parse",
            "--verify",
            "--quiet",
            "--end-of-options",
            &format!("{revision}^{{commit}}"),
        ])
        .await
    }

    /// Where the work tree left `asked`, or else the default branch.
    pub async fn base(&self, asked: Option<&str>) -> Result<Base> {
        self.git(&["rev-parse", "--git-dir"]).await?;
        let head =
            self.commit("HEAD").await.context("the repository has no commit to compare with; make one")?;
        let current = self.line(&["symbolic-ref", "--quiet", "--short", "HEAD"]).await;
        let default = self.default_branch(current.as_ref()).await;
        let name = asked.map(str::to_owned).or(default.clone());
        let name = name
            .context("cannot tell which branch is the default one; fetch it, or name the base with --base")?;
        let (name, tip) = match self.commit(&name).await {
            Some(tip) => (name, tip),
            None => {
                let unknown =
                    || format!("`{name}` is no branch, tag or commit here; fetch it, or check the spelling");
                (
                    format!("origin/{name}"),
                    self.commit(&format!("origin/{name}")).await.with_context(unknown)?,
                )
            }
        };
        let commit = match self.line(&["merge-base", &head, &tip]).await {
            Some(commit) => commit,
            None if asked.is_some() => tip,
            None => bail!(
                "HEAD shares no history with {name}; run `git fetch --unshallow`, or name the base with --base"
            ),
        };
        let full =
            self.line(&["rev-parse", "--symbolic-full-name", "--verify", "--end-of-options", &name]).await;
        let branch = full.as_deref().and_then(|full| {
            full.strip_prefix("refs/heads/")
                .or_else(|| Some(full.strip_prefix("refs/remotes/")?.split_once('/')?.1))
        });
        Ok(Base {
            branch: branch.filter(|branch| Some(*branch) != current.as_deref()).map(str::to_owned),
            default_branch: default.map(|name| name.trim_start_matches("origin/").to_owned()),
            name,
            commit,
        })
    }

    async fn default_branch(&self, current: Option<&String>) -> Option<String> {
        let said = self.line(&["symbolic-ref", "--quiet", "--short", "refs/remotes/origin/HEAD"]).await;
        let usual =
            ["origin/", ""].into_iter().flat_map(|place| USUAL_DEFAULTS.map(|name| format!("{place}{name}")));
        for name in said.into_iter().chain(usual) {
            if self.commit(&name).await.is_some() {
                return Some(name);
            }
        }
        // A clone of one branch that is not the default has that one alone too, but then it has a remote's.
        let branches =
            self.line(&["for-each-ref", "--format=%(refname:short)", "refs/heads", "refs/remotes"]).await;
        branches.filter(|only| Some(only) == current)
    }

    /// A clone without blobs lacks the earlier form of what changed, and git fetches that for a diff. If it
    /// cannot, those files count as unread.
    pub async fn fetch_changed_blobs(&self, base: &str) {
        if self.line(&["config", "--get-regexp", r"^remote\..*\.promisor$"]).await.is_some() {
            let mut command = self.command(&[
                "diff",
                "--numstat",
                "--no-renames",
                "--no-ext-diff",
                "--no-textconv",
                base,
                "--",
            ]);
            command.env_remove("GIT_NO_LAZY_FETCH");
            let _ = program::run(command, "", TIMEOUT).await;
        }
    }

    /// The files as they are now, given the repository at the base commit.
    pub async fn over(&self, base: Repository) -> Result<Overlay> {
        // First, because this one says why when git distrusts the folder.
        let untracked = self.git(&["ls-files", "--others", "--exclude-standard", "-z"]).await?;
        let tracked = match base.head() {
            Some(commit) => {
                let diff =
                    ["diff", "--name-only", "--no-renames", "--no-ext-diff", "--ignore-submodules=dirty"];
                self.git(&[&diff[..], &["-z", &commit, "--"]].concat()).await?
            }
            None => self.git(&["ls-files", "--cached", "-z"]).await?,
        };
        let listings = tracked + &untracked;
        let changed =
            listings.split('\0').filter(|path| !path.is_empty() && !path.ends_with('/')).map(str::to_owned);
        Ok(Overlay { base, disk: PlainFolder(self.folder.clone()), changed: changed.collect() })
    }
}

/// A commit's files, with those that differ read from disk.
pub struct Overlay {
    base: Repository,
    disk: PlainFolder,
    pub changed: BTreeSet<String>,
}

impl Overlay {
    pub fn deleted(&self) -> Vec<String> {
        self.changed
            .iter()
            .filter(|path| self.disk.0.join(path).symlink_metadata().is_err())
            .cloned()
            .collect()
    }

    fn is_plain_file(&self, path: &str) -> bool {
        // The root is already resolved, so any difference is a symlink on the way.
        let on_disk = self.disk.0.join(path);
        on_disk.is_file() && on_disk.canonicalize().is_ok_and(|real| real == on_disk)
    }
}

impl Files for Overlay {
    fn list(&self, selection: &dyn Selection) -> Result<Vec<File>> {
        let mut files = self.base.list(selection)?;
        files.retain(|file| !self.changed.contains(&file.path));
        for path in &self.changed {
            let segments = Vec::from_iter(path.split('/'));
            let is_reached = segments
                .windows(2)
                .all(|pair| selection.skipped(pair[0]).is_none_or(|only| only.contains(&pair[1])));
            if is_reached && selection.wants(path) && self.is_plain_file(path) {
                files.push(self.disk.file(path.clone())?);
            }
        }
        files.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(files)
    }

    fn read(&self, file: &File, max_bytes: u64) -> Result<Blob> {
        if self.changed.contains(&file.path) {
            self.disk.read(file, max_bytes)
        } else {
            self.base.read(file, max_bytes)
        }
    }

    fn submodule_commit(&self, path: &str) -> Option<String> {
        self.base.submodule_commit(path)
    }
}
