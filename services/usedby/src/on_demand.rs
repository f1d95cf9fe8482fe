//! Without a server, a command itself reads from git what its question needs, so that it needs no set-up.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result};
use async_trait::async_trait;
use indicatif::ProgressBar;
use usedby_app::{CodeReader, Files, code};
use usedby_forge::{ForgeConfig, LocalBudget};
use usedby_git::{Discovery, Found, WorkTree};
use usedby_graph::query::find_repository;
use usedby_index::listing::{self, Purpose};
use usedby_index::{Scanner, repository_of};
use usedby_model::lookup::Lookup;
use usedby_model::{ForgeKind, RepoName};
use usedby_store::{Location, Repository, Store};

use crate::output;
use crate::scanner::{apply_aliases, forge_for, scanner};
use crate::settings::{Needs, Settings, public_host};

/// How many neighbours that were never read one command reads. The next command reads the next ones.
const NEW_NEIGHBOURS: usize = 30;

struct OnDemand {
    settings: Arc<Settings>,
    store: Store,
    /// Agents call tools side by side, and each would read the same clone.
    turn: tokio::sync::Mutex<()>,
}

pub fn context(settings: &Arc<Settings>, store: &Store) -> usedby_app::Context {
    let reader =
        Arc::new(OnDemand { settings: Arc::clone(settings), store: store.clone(), turn: Default::default() });
    let mut context = usedby_app::Context::new(store.clone(), reader.clone());
    context.code_reader = Some(reader);
    context
}

impl OnDemand {
    fn scanner(&self, forges: Vec<ForgeConfig>) -> Result<Scanner> {
        scanner(
            &self.settings,
            &self.store,
            self.settings.git_cache()?,
            forges,
            Arc::new(LocalBudget::default()),
        )
    }

    fn scanner_for(&self, repos: &[Repository]) -> Result<Scanner> {
        let token = repos.iter().any(|repo| !matches!(repo.location, Location::Folder(_)));
        self.scanner(self.settings.forges(Needs { token, ..Needs::default() })?)
    }
}

impl OnDemand {
    async fn scanner_for_any(&self) -> Result<Scanner> {
        let repositories = self.store.read().await?.repositories().await?;
        // Folders and public repositories need no token, so none has to be at hand.
        let forges = self.settings.forges(Needs { token: true, ..Needs::default() });
        let mut forges = forges.or_else(|_| self.settings.forges(Needs::default()))?;
        // `scan --github` needs no settings, and so neither does this.
        let owners = BTreeSet::from_iter(repositories.iter().filter_map(|repo| match &repo.location {
            Location::Forge { host, path, .. } => Some((host, path.split('/').next()?)),
            _ => None,
        }));
        for (host, owner) in owners {
            if let Some(kind) = ForgeKind::of_host(host).filter(|kind| public_host(*kind) == host) {
                forge_for(&mut forges, kind, owner)?;
            }
        }
        self.scanner(forges)
    }
}

#[async_trait]
impl Files for OnDemand {
    async fn look_up(&self, lookups: BTreeSet<Lookup>, _: Instant) -> Result<()> {
        let _progress = output::spinner("Reading from git");
        Ok(self.scanner_for_any().await?.look_up(lookups).await?)
    }

    async fn read_revisions(&self) -> Result<()> {
        let (_alone, _progress) =
            (self.turn.lock().await, output::spinner("Reading the versions that consumers select"));
        self.scanner_for_any().await?.read_due_revisions().await
    }
}

#[async_trait]
impl CodeReader for OnDemand {
    async fn read_clone(&self, folder: &Path) -> Result<Option<RepoName>> {
        let (_alone, Self { settings, store, .. }) = (self.turn.lock().await, self);
        let Ok(tree) = WorkTree::find(folder) else { return Ok(None) };
        let (scanner, here) = (self.scanner_for(&[])?, Location::Folder(tree.folder.clone()));
        // A folder whose origin has changed is recorded anew.
        let is_it = |repo: &Repository| tree.name.as_ref().is_none_or(|name| repo.name == *name);
        let known = repository_of(&tree, &mut store.read().await?).await?;
        let repo = match known.filter(is_it) {
            Some(known) => known,
            None => {
                apply_aliases(settings, store).await?;
                let found = Found { folder: tree.folder.clone(), name: tree.name.clone(), is_damaged: false };
                let discovery =
                    Discovery { root: tree.folder.clone(), found: vec![found], unlisted: Vec::new() };
                let all = store.read().await?.repositories().await?;
                let recorded =
                    listing::list_folders(&[discovery], &all)?.record(store, Purpose::Once).await?;
                recorded.first().context("the clone could not be recorded")?.repository().clone()
            }
        };
        let _progress = progress(&repo);
        // A repository that is scanned from elsewhere keeps its edges: this clone may be on any branch.
        let has_moved =
            repo.scanned_at.is_none() || usedby_git::Repository::open(&tree.folder)?.head() != repo.commit;
        if repo.location == here && !repo.followed && has_moved {
            scanner.scan_now(repo.id).await?;
        }
        scanner.index_code_in(&repo, &tree.folder).await.with_context(|| unreadable(&repo))?;
        Ok(Some(repo.name))
    }

    async fn read(&self, name: &str) -> Result<()> {
        let (_alone, store) = (self.turn.lock().await, &self.store);
        let repo = find_repository(&mut store.read().await?, name).await?;
        let _progress = progress(&repo);
        self.scanner_for(std::slice::from_ref(&repo))?
            .index_code(&repo)
            .await
            .with_context(|| unreadable(&repo))?;
        Ok(())
    }

    /// One that fails is a warning, and a caveat in answers.
    async fn read_neighbours(&self, repo: &str) -> Result<()> {
        let (_alone, store) = (self.turn.lock().await, &self.store);
        let (mut tx, mut due, mut new) = (store.read().await?, Vec::new(), 0);
        let own = find_repository(&mut tx, repo).await?;
        for neighbour in code::neighbours(&mut tx, own.id).await? {
            let is_new = tx.code_index(neighbour.id).await?.indexed_at.is_none();
            new += usize::from(is_new);
            due.extend((!is_new || new <= NEW_NEIGHBOURS).then_some(neighbour));
        }
        drop(tx);
        let scanner = self.scanner_for(&due)?;
        for neighbour in &due {
            let _progress = progress(neighbour);
            if let Err(error) = scanner.index_code(neighbour).await {
                output::warn(&format!("{}: {error:#}", unreadable(neighbour)));
            }
        }
        Ok(())
    }
}

fn unreadable(repo: &Repository) -> String {
    format!("cannot read the code of {}", repo.name)
}

fn progress(repo: &Repository) -> ProgressBar {
    output::spinner(&format!("Reading {}", repo.name))
}
