//! Keeps stored links true as providers come, go and are renamed, with no rescan of their consumers.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use usedby_model::{Claim, ClaimBasis, Kind, Link, Package, RepoId, RepoName, UNKNOWN_REGISTRY};
use usedby_store::{Edge, Result, Store, Tx};

use crate::Aliases;
use crate::link::{Consumer, Linker};

/// Bounds memory when every edge is linked again.
const REPOSITORIES_AT_ONCE: usize = 200;

/// Replaces a repository's claims and mends the links that depended on the difference.
pub(super) async fn change_claims(tx: &mut Tx, repo: RepoId, old: Vec<Claim>, new: Vec<Claim>) -> Result<()> {
    let (old, new) = (BTreeSet::from_iter(old), BTreeSet::from_iter(new));
    let mut names: BTreeSet<String> =
        old.symmetric_difference(&new).map(|claim| claim.name.clone()).collect();
    if names.is_empty() {
        return Ok(());
    }
    // A crate that comes from git is looked up under the repository's name, and may have changed folders.
    if names
        .iter()
        .any(|name| Package::from_qualified(name).is_some_and(|package| package.kind == Kind::CargoCrate))
    {
        let own = new.iter().filter(|claim| matches!(claim.basis, ClaimBasis::Name | ClaimBasis::FormerName));
        names.extend(own.map(|claim| claim.name.clone()));
    }
    let anywhere = Vec::from_iter(
        names.iter().filter_map(|name| name.strip_prefix("image:")?.strip_prefix(UNKNOWN_REGISTRY)),
    );
    if !anywhere.is_empty() {
        let hosts = tx.image_registries().await?;
        let full = Vec::from_iter(
            hosts.iter().flat_map(|host| anywhere.iter().map(move |path| format!("{host}{path}"))),
        );
        names.extend(full);
    }
    tx.set_claims(repo, &Vec::from_iter(new)).await?;
    if Aliases(tx.aliases().await?).repositories().any(|target| names.contains(target)) {
        return relink_all(tx).await;
    }
    let mut edges = BTreeMap::new();
    // A name's edges include those of every name below it.
    let is_covered =
        |name: &str| usedby_model::path::prefixes(name).skip(1).any(|prefix| names.contains(prefix));
    for name in names.iter().filter(|name| !is_covered(name)) {
        edges.extend(
            tx.edges_under(name).await?.into_iter().map(|edge| ((edge.revision.is_some(), edge.id), edge)),
        );
    }
    relink(tx, &Vec::from_iter(edges.into_values())).await
}

/// Makes `aliases` the ones that every link follows.
pub async fn set_aliases(store: &Store, aliases: &Aliases) -> Result<()> {
    if store.read().await?.aliases().await? == aliases.0 {
        return Ok(());
    }
    let mut tx = store.write_graph().await?;
    tx.set_aliases(&aliases.0).await?;
    relink_all(&mut tx).await?;
    tx.commit().await
}

async fn relink_all(tx: &mut Tx) -> Result<()> {
    let repos: Vec<RepoId> = tx.repository_names().await?.into_iter().map(|(id, _)| id).collect();
    for some in repos.chunks(REPOSITORIES_AT_ONCE) {
        let edges = [tx.edges_from(some).await?, tx.revision_edges_from(some).await?].concat();
        relink(tx, &edges).await?;
    }
    Ok(())
}

pub(super) async fn relink(tx: &mut Tx, edges: &[Edge]) -> Result<()> {
    if edges.is_empty() {
        return Ok(());
    }
    let addresses: Vec<_> = edges.iter().map(|edge| &edge.reference.address).collect();
    let linker = Linker::load(tx, addresses.into_iter()).await?;
    let consumers = Vec::from_iter(edges.iter().map(|edge| edge.repo).collect::<BTreeSet<_>>());
    let names: HashMap<RepoId, RepoName> =
        tx.headings(&consumers).await?.into_iter().map(|(id, repo)| (id, repo.name)).collect();
    let mut changed: HashMap<Link, Vec<&Edge>> = HashMap::new();
    for edge in edges {
        let link =
            linker.link_reference(Consumer { id: edge.repo, name: &names[&edge.repo] }, &edge.reference);
        if link != edge.link {
            changed.entry(link).or_default().push(edge);
        }
    }
    let mut providers = BTreeSet::new();
    for (link, edges) in changed {
        providers.extend(edges.iter().filter_map(|edge| edge.link.repo()).chain(link.repo()));
        tx.set_link(&edges, &link).await?;
    }
    tx.want_revisions(&providers).await
}
