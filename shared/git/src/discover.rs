//! Finds the repositories under a folder.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use rayon::prelude::*;
use usedby_model::RepoName;

use crate::repository;

/// Tools keep their own clones in these.
const DOWNLOAD_FOLDERS: &[&str] = &[".terraform", ".terragrunt-cache", "node_modules", "vendor"];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Found {
    pub folder: PathBuf,
    /// From its `origin` URL, or from its only remote.
    pub name: Option<RepoName>,
    /// It cannot be opened, so its name is not known. Its scan will say what is wrong.
    pub is_damaged: bool,
}

#[derive(Debug, Default)]
pub struct Discovery {
    /// The folder that was asked for, with symlinks resolved.
    pub root: PathBuf,
    /// Sorted by folder.
    pub found: Vec<Found>,
    /// The folders that could not be listed, with the reason. Repositories may hide in them.
    pub unlisted: Vec<(PathBuf, String)>,
}

/// Every work tree and bare repository under `path`. A folder inside a repository means that repository,
/// and one with no git in or above it is itself the one result.
pub fn discover(path: &Path) -> Result<Discovery> {
    let root = path.canonicalize().with_context(|| format!("cannot open {}", path.display()))?;
    if !root.is_dir() {
        bail!("{} is a file; name the folder that holds the repository", path.display());
    }
    let root = match root.parent() {
        Some(work_tree) if root.ends_with(".git") => work_tree.to_owned(),
        _ => root,
    };
    let mut discovery = Discovery { root: root.clone(), ..Discovery::default() };
    let mut level = vec![root.clone()];
    while !level.is_empty() {
        let visits: Vec<Visit> = level.into_par_iter().map(|folder| visit(folder, &root)).collect();
        level = Vec::new();
        for Visit { found, subfolders, unlisted } in visits {
            discovery.found.extend(found);
            discovery.unlisted.extend(unlisted);
            level.extend(subfolders);
        }
    }
    if discovery.found.is_empty() {
        let enclosing = root.ancestors().find(|folder| is_repository(folder));
        let is_empty = || std::fs::read_dir(&root).is_ok_and(|mut entries| entries.next().is_none());
        match enclosing {
            Some(folder) => discovery.found.push(identify(folder.to_owned())),
            None if is_empty() => {}
            None => discovery.found.push(Found { folder: root, name: None, is_damaged: false }),
        }
    }
    discovery.found.sort_by(|a, b| a.folder.cmp(&b.folder));
    Ok(discovery)
}

#[derive(Default)]
struct Visit {
    found: Option<Found>,
    /// Those that may hold more repositories.
    subfolders: Vec<PathBuf>,
    unlisted: Option<(PathBuf, String)>,
}

fn visit(folder: PathBuf, root: &Path) -> Visit {
    let contents = Contents::of(&folder);
    let mut visit = Visit::default();
    if contents.as_ref().map_or(true, |contents| contents.hints_at_git) && is_repository(&folder) {
        if folder != root && is_submodule(&folder) {
            return visit;
        }
        visit.found = Some(identify(folder.clone()));
        // People keep clones inside a work tree, but nothing inside a bare repository.
        if !is_work_tree(&folder) {
            return visit;
        }
    }
    match contents {
        Ok(contents) => visit.subfolders = contents.subfolders,
        Err(error) => visit.unlisted = Some((folder, error.to_string())),
    }
    visit
}

#[derive(Default)]
struct Contents {
    /// Symlinks are not followed.
    subfolders: Vec<PathBuf>,
    /// Nearly all folders lack such a name, and need no closer look.
    hints_at_git: bool,
}

impl Contents {
    fn of(folder: &Path) -> std::io::Result<Self> {
        let mut contents = Self::default();
        for entry in std::fs::read_dir(folder)? {
            let entry = entry?;
            let name = entry.file_name();
            contents.hints_at_git |= name == ".git" || name == "HEAD";
            if !entry.file_type()?.is_dir() || name == ".git" {
                continue;
            }
            // A repository may itself be called `vendor`.
            if !DOWNLOAD_FOLDERS.iter().any(|download| name == *download) || is_work_tree(&entry.path()) {
                contents.subfolders.push(entry.path());
            }
        }
        Ok(contents)
    }
}

pub fn is_work_tree(folder: &Path) -> bool {
    folder.join(".git").exists()
}

fn is_bare(folder: &Path) -> bool {
    folder.join("HEAD").is_file() && folder.join("objects").is_dir() && folder.join("refs").is_dir()
}

/// A submodule's checkout shows the commit that its parent pins, which says nothing of its head.
fn is_submodule(folder: &Path) -> bool {
    let pointer = std::fs::read_to_string(folder.join(".git")).unwrap_or_default();
    pointer.contains(".git/modules/")
}

/// Whether `folder` is the top of a work tree, or a bare repository.
pub fn is_repository(folder: &Path) -> bool {
    is_work_tree(folder) || is_bare(folder)
}

/// A cheap guess at a repository's size.
pub fn packed_bytes(folder: &Path) -> u64 {
    let packs = std::fs::read_dir(folder.join(".git/objects/pack"));
    let packs = packs.or_else(|_| std::fs::read_dir(folder.join("objects/pack")));
    packs.into_iter().flatten().flatten().filter_map(|file| Some(file.metadata().ok()?.len())).sum()
}

pub(crate) fn identify(folder: PathBuf) -> Found {
    let git = repository::open(&folder).ok();
    let is_damaged = git.is_none();
    let name = git.and_then(|git| {
        let remotes = git.remote_names();
        let remote = match remotes.iter().next() {
            Some(only) if remotes.len() == 1 => only.to_string(),
            _ => "origin".to_owned(),
        };
        let url = git.config_snapshot().string(format!("remote.{remote}.url").as_str())?.to_string();
        RepoName::from_git_address(&url)
    });
    Found { folder, name, is_damaged }
}
