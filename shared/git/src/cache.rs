//! Bare partial clones: commits and trees of the default branch, and only the blobs that were asked for.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use sha2::{Digest, Sha256};

use crate::program::TimedOut;
use crate::{File, Rebuff, Remote, Repository, object_format, program, wire};

const HEAD_REF: &str = "refs/heads/default";
/// Each fetch adds one, and by default git merges them when there are more than this.
const MAX_PACKS: usize = 50;
pub(crate) const FETCH: &[&str] =
    &["fetch", "--quiet", "--no-tags", "--no-write-fetch-head", "--filter=blob:none", "origin"];

/// A folder of clones. Any of them may be deleted at any time; it costs one fetch.
#[derive(Debug, Clone)]
pub struct Cache {
    pub folder: PathBuf,
    /// For each `git` command.
    pub timeout: Duration,
}

#[derive(Debug, Clone, Copy)]
pub struct CacheLimits {
    /// Since a clone was last fetched.
    pub age: Duration,
    pub bytes: u64,
}

#[derive(Debug, thiserror::Error)]
#[error("its clone in the git cache was damaged, and has been thrown away; try again")]
pub struct Damaged;

/// One clone, held for the caller alone.
pub struct Mirror {
    folder: PathBuf,
    pub(crate) remote: Remote,
    timeout: Duration,
    _lock: fs::File,
}

impl Cache {
    /// Fetches the remote's default branch. `head` is a commit id of its, which tells the hash in use.
    pub async fn fetch(&self, remote: &Remote, head: &str) -> Result<Mirror> {
        let mirror = self.lock(remote)?;
        if mirror.folder.exists() {
            let is_remote_fault = |error: &anyhow::Error| {
                error.is::<TimedOut>() || Rebuff::of(&remote.explain(error)) == Some(Rebuff::Throttled)
            };
            match mirror.fetch_head().await {
                Ok(()) if mirror.open().is_ok_and(|git| git.has_head_commit()) => return Ok(mirror),
                Err(error) if is_remote_fault(&error) => return Err(remote.explain(&error)),
                _ => {}
            }
        }
        // Git's words do not tell a damaged clone from a failing server, and a new clone does. The old one stays
        // until that is whole.
        let (place, mut mirror) = (mirror.folder.clone(), mirror);
        mirror.folder.set_extension("new");
        mirror.discard()?;
        if let Err(error) = mirror.create(head).await {
            mirror.discard()?;
            return Err(error);
        }
        remove(&place)?;
        fs::rename(&mirror.folder, &place).with_context(|| format!("cannot write to {}", place.display()))?;
        Ok(Mirror { folder: place, ..mirror })
    }

    /// Fetches into the remote's clone, if there is one.
    pub async fn refresh(&self, remote: &Remote) -> Option<Mirror> {
        let mirror = self.lock(remote).ok().filter(|mirror| mirror.folder.exists())?;
        mirror.fetch_head().await.ok().map(|()| mirror)
    }

    /// Deletes the clones that are too old, then the least recently used until the rest fit. Returns how many
    /// went. One that is in use stays.
    pub fn prune(&self, limits: CacheLimits) -> Result<usize> {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let clones = entries.filter(|path| path.extension().is_some_and(|end| end == "git" || end == "new"));
        let age =
            |clone: &Path| fs::metadata(clone.with_extension("lock")).ok()?.modified().ok()?.elapsed().ok();
        let mut clones: Vec<(Duration, PathBuf)> =
            clones.map(|clone| (age(&clone).unwrap_or_default(), clone)).collect();
        clones.sort();
        let (mut bytes, mut deleted) = (0, 0);
        for (age, clone) in clones {
            bytes += size(&clone);
            if age > limits.age || bytes > limits.bytes {
                // The lock file stays: deleting it would let two processes each lock a file of that name.
                let lock = fs::File::create(clone.with_extension("lock"))?;
                if lock.try_lock().is_ok() {
                    remove(&clone)?;
                    deleted += 1;
                }
            }
        }
        Ok(deleted)
    }

    /// The first of the remote's clones that no other process holds. There is a second one only when a
    /// worker has outlived its lease.
    fn lock(&self, remote: &Remote) -> Result<Mirror> {
        let unwritable = || format!("cannot write to the git cache in {}", self.folder.display());
        fs::create_dir_all(&self.folder).with_context(unwritable)?;
        let name = hex::encode(&Sha256::digest(remote.url())[..12]);
        for slot in 0..100 {
            let folder = self.folder.join(format!("{name}-{slot}.git"));
            let lock = fs::File::create(folder.with_extension("lock")).with_context(unwritable)?;
            match lock.try_lock() {
                Ok(()) => {
                    lock.set_modified(SystemTime::now()).with_context(unwritable)?;
                    return Ok(Mirror { folder, remote: remote.clone(), timeout: self.timeout, _lock: lock });
                }
                Err(fs::TryLockError::WouldBlock) => {}
                Err(fs::TryLockError::Error(error)) => return Err(error).with_context(unwritable),
            }
        }
        anyhow::bail!("too many processes are fetching {} at once", remote.url())
    }
}

fn size(folder: &Path) -> u64 {
    let of = |entry: fs::DirEntry| match entry.metadata() {
        Ok(metadata) if metadata.is_dir() => size(&entry.path()),
        metadata => metadata.map_or(0, |metadata| metadata.len()),
    };
    fs::read_dir(folder).into_iter().flatten().flatten().map(of).sum()
}

impl Mirror {
    pub(crate) async fn git(&self, args: &[&str], input: impl AsRef<[u8]>) -> Result<String> {
        let mut command = self.remote.git(self.timeout);
        command.arg("--git-dir").arg(&self.folder).args(args);
        program::run(command, input, self.timeout).await
    }

    async fn create(&self, head: &str) -> Result<()> {
        let mut init = program::git(&[]);
        init.args(["init", "--quiet", "--bare", "--template=", "--initial-branch=default"]);
        init.arg(format!("--object-format={}", object_format(head))).arg(&self.folder);
        program::run(init, "", self.timeout).await.context("cannot create a clone in the git cache")?;
        self.git(&["remote", "add", "--", "origin", self.remote.url()], "").await?;
        self.fetch_head().await.map_err(|error| self.remote.explain(&error))
    }

    /// Passes on the outcome of reading the clone, unless it failed and the clone turns out to be [`Damaged`].
    pub async fn doubting<T>(&self, outcome: Result<T>) -> Result<T> {
        if outcome
            .as_ref()
            .is_err_and(|it| !it.is::<Damaged>() && !it.is::<TimedOut>() && Rebuff::of(it).is_none())
        {
            self.verify().await?;
        }
        outcome
    }

    /// Reads all of it. One that is [`Damaged`] is thrown away.
    pub async fn verify(&self) -> Result<()> {
        match self.git(&["fsck", "--no-dangling", "--no-progress"], "").await {
            Err(error) if !error.is::<TimedOut>() => self.discard().and(Err(Damaged.into())),
            _ => Ok(()),
        }
    }

    async fn fetch_head(&self) -> Result<()> {
        let is_pack = |entry: &fs::DirEntry| entry.path().extension().is_some_and(|end| end == "pack");
        let packs =
            fs::read_dir(self.folder.join("objects/pack")).into_iter().flatten().flatten().filter(is_pack);
        // Git would start a process after every fetch only to count them.
        let tidying = if packs.count() < MAX_PACKS { "--no-auto-gc" } else { "--auto-gc" };
        self.git(&[FETCH, &[tidying, &format!("+HEAD:{HEAD_REF}")]].concat(), "").await.map(drop)
    }

    /// Fetches a commit that the default branch may not have, such as that of an old tag.
    pub async fn fetch_commit(&self, commit: &str) -> Result<()> {
        if self.open()?.at(commit).is_some() {
            return Ok(());
        }
        let fetched = self.git(&[FETCH, &["--stdin"]].concat(), &format!("{commit}\n")).await;
        fetched.map(drop).map_err(|error| self.remote.explain(&error))
    }

    pub fn open(&self) -> Result<Repository> {
        Repository::open(&self.folder)
    }

    /// Fetches those blobs of `files` that are not here yet, in one request.
    pub async fn fetch_blobs(&self, files: &[&File]) -> Result<()> {
        let mut absent = self.absent(files)?;
        if (1..=wire::MAX_BLOBS).contains(&absent.len()) {
            let shortcut = async {
                self.git(&["unpack-objects", "-q"], wire::pack_of(&self.remote, &absent).await?).await
            };
            match shortcut.await {
                Ok(_) => absent = self.absent(files)?,
                Err(error) => tracing::debug!("git will fetch the blobs: {error:#}"),
            }
        }
        if absent.is_empty() {
            return Ok(());
        }
        let ids: String = absent.into_iter().flat_map(|blob| [blob, "\n"]).collect();
        // The server must not leave a blob out because a commit that we have contains it.
        let args = [&["-c", "fetch.negotiationAlgorithm=noop"], FETCH, &["--no-auto-gc", "--stdin"]].concat();
        self.git(&args, &ids).await.map(drop).map_err(|error| self.remote.explain(&error))
    }

    fn absent<'a>(&self, files: &[&'a File]) -> Result<Vec<&'a str>> {
        if files.is_empty() {
            return Ok(Vec::new());
        }
        let git = self.open()?;
        let blobs = files.iter().filter(|file| !git.has(file)).map(|file| &*file.blob);
        Ok(Vec::from_iter(BTreeSet::from_iter(blobs)))
    }

    /// Deletes the clone, so that the next fetch starts afresh.
    fn discard(&self) -> Result<()> {
        remove(&self.folder)
    }
}

fn remove(folder: &Path) -> Result<()> {
    match if folder.is_file() { fs::remove_file(folder) } else { fs::remove_dir_all(folder) } {
        Err(error) if error.kind() != std::io::ErrorKind::NotFound => {
            Err(error).with_context(|| format!("cannot delete {}", folder.display()))
        }
        _ => Ok(()),
    }
}
