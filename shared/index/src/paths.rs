//! Which of a repository's files are read.

use sha2::{Digest, Sha256};
use usedby_extract::Format;
use usedby_git::Selection;
use usedby_model::{Patterns, RepoName, path};

/// The files that some extractor reads, narrowed or widened by the settings.
#[derive(Debug, Clone, Default)]
pub struct PathSelection {
    /// Empty means all.
    pub include: Patterns,
    pub exclude: Patterns,
    /// The names of folders that are read although they are skipped by default.
    pub unskip: Vec<String>,
}

impl PathSelection {
    /// Stands for the extractor, these patterns, and the name that relative addresses start from. When it
    /// changes, the same commit may read differently, so it is read again and the difference is no news.
    pub(crate) fn reader_version(&self, repo: &RepoName) -> u32 {
        let Self { include, exclude, unskip } = self;
        stamp(&(usedby_extract::VERSION, repo, include.written(), exclude.written(), unskip))
    }

    /// The same for the readers of code.
    pub fn code_reader_version(&self) -> u32 {
        let Self { include, exclude, unskip } = self;
        stamp(&(usedby_code::VERSION, include.written(), exclude.written(), unskip))
    }

    /// Whether `include` and `exclude` let it in.
    pub(crate) fn admits(&self, path: &str) -> bool {
        !self.exclude.matches(path) && (self.include.is_empty() || self.include.matches(path))
    }
}

/// The files that pass a test, outside the folders that are skipped.
pub(crate) struct Where<'a, F>(pub &'a PathSelection, pub F);

impl<F: Fn(&str) -> bool + Sync> Selection for Where<'_, F> {
    fn wants(&self, path: &str) -> bool {
        self.1(path)
    }

    fn skipped(&self, folder_name: &str) -> Option<&[&str]> {
        self.0.skipped(folder_name)
    }
}

fn stamp(parts: &impl serde::Serialize) -> u32 {
    let digest = Sha256::digest(serde_json::to_vec(parts).unwrap_or_default());
    u32::from_be_bytes([digest[0] | 0x80, digest[1], digest[2], digest[3]])
}

impl Selection for PathSelection {
    fn wants(&self, path: &str) -> bool {
        let Some(format) = Format::of(path) else { return false };
        // Without these, whatever is included would lose its owners.
        let names_owners = format == Format::CodeOwners || path::file_name(path).starts_with("catalog-info.");
        names_owners || self.admits(path)
    }

    fn skipped(&self, folder_name: &str) -> Option<&[&str]> {
        let is_skipped =
            usedby_extract::skips_folder(folder_name) && !self.unskip.iter().any(|name| name == folder_name);
        is_skipped.then(|| usedby_extract::skipped_folder_files(folder_name))
    }
}
