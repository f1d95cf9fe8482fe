//! Which indexed repository a delivery is about, if any.

use usedby_forge::{ForgeConfig, ForgeRepo};
use usedby_model::RepoName;
use usedby_store::{Description, Location, Repository, Result, Tx};

use crate::record::Hint;

/// The end of a sentence that says why a repository is not indexed.
pub(crate) async fn reason_to_ignore(
    tx: &mut Tx,
    forge: &ForgeConfig,
    pushed: &ForgeRepo,
) -> Result<Option<String>> {
    let reason = match (forge.owner_of(&pushed.path), forge.leaves_out(pushed)) {
        (Some(_), None) => return Ok(None),
        (Some(_), Some(reason)) => format!(": {reason}"),
        (None, _) => "; add its owner to this forge's `orgs` or `groups` to have it read".to_owned(),
    };
    // One that was scanned by name is kept current all the same, unless its owner has left the settings.
    let name = RepoName::new(&forge.host, &pushed.path);
    let is_known = tx.repository_on_forge(&forge.host, pushed.id).await?.is_some()
        || tx.repository_named(&name).await?.is_some();
    let is_kept =
        is_known && !tx.sources().await?.iter().any(|source| !source.followed && source.holds(&name));
    Ok((!is_kept).then_some(reason))
}

pub(crate) async fn want_listings(tx: &mut Tx, hint: &Hint) -> Result<()> {
    for owner in &hint.forge.owners {
        tx.want_listing(&hint.forge.source_name(owner), hint.received_at).await?;
    }
    Ok(())
}

/// The repository that was pushed to, added if it is new. Deliveries come out of order, so names are only
/// ever changed by a listing; `None` means that one must come first.
pub(crate) async fn identify(
    tx: &mut Tx,
    hint: &Hint,
    pushed: &ForgeRepo,
    known: Option<&Repository>,
) -> Result<Option<Repository>> {
    let forge = &hint.forge;
    let name = RepoName::new(&forge.host, &pushed.path);
    let location = Location::Forge { host: forge.host.clone(), id: pushed.id, path: pushed.path.clone() };
    let owner = forge.owner_of(&pushed.path).filter(|_| forge.leaves_out(pushed).is_none());
    let known = match known.filter(|repo| repo.followed) {
        Some(repo) => Some(repo.clone()),
        None => tx.repository_on_forge(&forge.host, pushed.id).await?,
    };
    let repo = match known {
        Some(repo) => {
            let has_switched =
                pushed.default_branch.is_some() && pushed.default_branch != repo.default_branch;
            // Nothing can be pushed to an archived repository.
            if repo.name != name || has_switched || repo.archived {
                want_listings(tx, hint).await?;
            }
            repo
        }
        None => match tx.repository_named(&name).await? {
            Some(Repository { location: Location::Forge { .. }, .. }) => return Ok(None),
            Some(copy) => {
                if owner.is_some() {
                    tx.move_repository(copy.id, &name, &location).await?;
                }
                copy
            }
            None => {
                let repo = tx.add_repository(&name, &location).await?;
                let ForgeRepo { archived, visibility, default_branch, .. } = pushed.clone();
                tx.describe(repo.id, &Description { archived, visibility, default_branch }).await?;
                repo
            }
        },
    };
    if !repo.followed {
        let source = match owner {
            Some(owner) => tx.source(&forge.source_name(owner)).await?,
            None => None,
        };
        // One that a listing is about to import is no news, unless it is newly created.
        let is_new = match source {
            Some(source) if source.listed_at.is_none() => pushed.created_at > Some(source.added_at),
            Some(source) => {
                source.is_news(pushed.created_at)
                    || tx.listing_is_current(&source.name, hint.received_at).await?
            }
            None => false,
        };
        tx.follow(repo.id, repo.scanned_at.is_none() && !is_new).await?;
    }
    Ok(Some(repo))
}
