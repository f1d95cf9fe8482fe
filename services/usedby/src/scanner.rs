//! The scanner that the settings describe.

use std::sync::Arc;

use anyhow::Result;
use usedby_forge::{Client, Credential, ForgeConfig, RateBudget};
use usedby_git::Cache;
use usedby_index::Scanner;
use usedby_model::ForgeKind;
use usedby_store::Store;

use crate::settings::{Settings, public_host};

/// It reads commits, not work trees, and has no logins but the forges'.
pub fn scanner(
    settings: &Settings,
    store: &Store,
    cache: Cache,
    forges: Vec<ForgeConfig>,
    budget: Arc<dyn RateBudget>,
) -> Result<Scanner> {
    let client = |forge| Client::new(forge, Arc::clone(&budget));
    Ok(Scanner {
        store: store.clone(),
        cache,
        forges: forges.into_iter().map(client).collect::<Result<_, _>>()?,
        paths: settings.paths()?,
        logins: Vec::new(),
        reads_work_trees: false,
    })
}

pub async fn apply_aliases(settings: &Settings, store: &Store) -> Result<()> {
    if let Some(aliases) = settings.aliases()? {
        usedby_graph::update::set_aliases(store, &aliases).await?;
    }
    Ok(())
}

/// The index of the forge to ask about `owner`: the one in the settings that has it, else the first of its
/// kind, else the public one.
pub fn forge_for(forges: &mut Vec<ForgeConfig>, kind: ForgeKind, owner: &str) -> Result<usize> {
    let has_it = |forge: &ForgeConfig| forge.kind == kind && forge.owner_of(&format!("{owner}/")).is_some();
    let index = forges
        .iter()
        .position(has_it)
        .or(forges.iter().position(|forge| forge.kind == kind))
        .unwrap_or(forges.len());
    if index == forges.len() {
        forges.push(ForgeConfig::new(kind, public_host(kind))?);
    }
    let forge = &mut forges[index];
    forge.owners.push(owner.to_owned());
    // These variables hold tokens for the public forges, and must not go to any other.
    if !forge.has_credentials() && forge.api_url == ForgeConfig::new(kind, public_host(kind))?.api_url {
        let names: &[&str] =
            if kind == ForgeKind::Github { &["GITHUB_TOKEN", "GH_TOKEN"] } else { &["GITLAB_TOKEN"] };
        forge.token = names
            .iter()
            .find_map(|name| std::env::var(name).ok().filter(|token| !token.is_empty()))
            .map(Credential::fixed);
    }
    Ok(index)
}
