//! A scan into a store that is thrown away, for the commands that need none.

use std::path::PathBuf;

use anyhow::{Context, Result};
use tempfile::TempDir;
use usedby_index::Scanner;
use usedby_store::{Location, Repository, Store};

use super::scan::{self, Destination, Sources};
use crate::output::{self, Failure};
use crate::settings::Settings;

pub struct Survey {
    pub scanner: Scanner,
    /// Those that were read.
    pub repositories: Vec<Repository>,
    pub failures: Vec<Failure>,
    /// The folders and files that were named.
    asked: Vec<PathBuf>,
    _folder: TempDir,
}

impl Survey {
    pub async fn take(mut sources: Sources, settings: &Settings) -> Result<Self> {
        if sources.sources.is_empty() && sources.github.is_empty() && sources.gitlab.is_empty() {
            sources.sources.push(".".into());
        }
        let mut asked = Vec::new();
        for source in sources.sources.iter_mut().filter(|source| !scan::is_remote(source)) {
            let Ok(path) = scan::folder_of(source).canonicalize() else { continue };
            if let Some(folder) = path.parent().filter(|_| path.is_file()) {
                *source = folder.to_string_lossy().into_owned();
            }
            asked.push(if path.ends_with(".git") { path.with_file_name("") } else { path });
        }
        let folder = tempfile::Builder::new().prefix("usedby-").tempdir();
        let folder =
            folder.context("cannot create a temporary folder; set TMPDIR to one you may write to")?;
        let store = &Store::sqlite_for_repeatable_work(&folder.path().join("usedby.db"));
        store.migrate().await?;
        let destination =
            Destination { store, cache: settings.git_cache_in(folder.path())?, is_throwaway: true };
        let (scanner, scanned, summary) = scan::index(sources, settings, destination).await?;
        let repositories = store.read().await?.repositories_by_id(&scanned).await?;
        Ok(Self { scanner, repositories, failures: summary.failures, asked, _folder: folder })
    }

    /// A folder inside a repository is read with all around it, and only what lies in it is shown.
    pub fn was_asked_about(&self, repo: &Repository, file: &str) -> bool {
        match &repo.location {
            Location::Folder(folder) => self.asked.iter().any(|asked| folder.join(file).starts_with(asked)),
            _ => true,
        }
    }

    /// Whether every source could be read. It says which could not.
    pub async fn finish(self) -> bool {
        self.scanner.store.close().await;
        self.failures.iter().for_each(output::failure);
        self.failures.is_empty()
    }
}
