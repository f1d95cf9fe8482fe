//! Fetching and reading repositories: the `git` program fetches, and gix reads.
//!
//! Nothing is ever checked out, and symlinks and submodules are not followed.

mod cache;
mod discover;
mod edits;
mod folder;
mod log;
mod program;
mod proposed;
mod remote;
mod renames;
mod repository;
mod wire;
mod work_tree;

pub use cache::{Cache, CacheLimits, Damaged, Mirror};
pub use discover::{Discovery, Found, discover, is_repository, is_work_tree, packed_bytes};
pub use folder::PlainFolder;
pub use log::UnpairedLog;
pub use proposed::Proposed;
pub use remote::{Rebuff, Remote};
pub use repository::Repository;
pub use work_tree::{Base, Overlay, WorkTree};

/// A regular file of a repository.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct File {
    pub path: String,
    /// The git id of its bytes, in hex.
    pub blob: String,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Blob {
    Bytes(Vec<u8>),
    TooLarge,
    /// A partial clone that has not fetched it, or a file that cannot be opened.
    Missing,
}

/// Says which files a caller is after.
pub trait Selection: Sync {
    fn wants(&self, path: &str) -> bool;

    /// `None` for a folder that is entered; otherwise the only files directly in it that still count.
    fn skipped(&self, folder_name: &str) -> Option<&[&str]>;
}

/// A set of files to read, in git or not.
pub trait Files: Send + Sync {
    /// The selected files, sorted by path.
    fn list(&self, selection: &dyn Selection) -> anyhow::Result<Vec<File>>;

    fn read(&self, file: &File, max_bytes: u64) -> anyhow::Result<Blob>;

    /// The commit that the submodule at `path` is pinned to.
    fn submodule_commit(&self, _path: &str) -> Option<String> {
        None
    }
}

/// Git itself refuses trees deeper than 2,048 folders, and no file system holds them.
const MAX_DEPTH: usize = 2048;
/// A few small trees can name each other into billions of paths.
const MAX_ENTRIES: usize = 5_000_000;

fn child_path(folder: &str, name: &str) -> String {
    if folder.is_empty() { name.to_owned() } else { format!("{folder}/{name}") }
}

/// Git's name for the hash that gave `id`.
fn object_format(id: &str) -> &'static str {
    if id.len() == 64 { "sha256" } else { "sha1" }
}
