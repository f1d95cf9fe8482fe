//! Repositories joining, changing their name and leaving.

use usedby_model::{Cause, Claim, ClaimBasis, RepoId, RepoName, Timestamp};
use usedby_store::{Description, Location, Repository, Result, Tx};

use super::claims::name_claims;
use super::relink::change_claims;
use super::uses::{Step, Uses};

/// Marks the stand-in name of a repository whose own name another has taken. No forge allows it in a name.
const DISPLACED: char = '#';

/// A repository as a listing, a folder or the user shows it.
#[derive(Debug, Clone)]
pub struct Sighting {
    pub name: RepoName,
    pub location: Location,
    /// Absent unless a forge gave it.
    pub description: Option<Description>,
    /// The known repository that it is under a new name, where no forge's number tells.
    pub was: Option<RepoId>,
}

#[derive(Debug)]
pub enum Registered {
    New(Repository),
    /// Its name, its location or its default branch changed.
    Moved(Repository),
    Known(Repository),
    /// A service follows it on its forge, and a copy that may be behind must not take over.
    KeptOnForge(Repository),
}

impl Registered {
    pub fn repository(&self) -> &Repository {
        match self {
            Self::New(repo) | Self::Moved(repo) | Self::Known(repo) | Self::KeptOnForge(repo) => repo,
        }
    }
}

/// Makes a repository known, and links to it whatever was waiting for it. On a forge its number says which
/// repository it is; elsewhere its name does.
pub async fn register(tx: &mut Tx, sighting: &Sighting) -> Result<Registered> {
    let mut namesake = tx.repository_named(&sighting.name).await?;
    let mut same = match sighting.was.filter(|_| namesake.is_none()) {
        Some(id) => tx.repository(id).await?,
        None => None,
    };
    if let Location::Forge { host, id, .. } = &sighting.location {
        same = tx.repository_on_forge(host, *id).await?;
        let own_id = same.as_ref().map(|repo| repo.id);
        match namesake.take().filter(|other| Some(other.id) != own_id) {
            // It was renamed or deleted, which its own sighting, or the lack of one, will show.
            Some(other @ Repository { location: Location::Forge { id, .. }, .. }) => {
                let stand_in = RepoName::from_stored(format!("{}{DISPLACED}{id}", other.name));
                rename(tx, &other, &stand_in, &other.location).await?;
            }
            Some(copy) if same.is_some() => remove(tx, &copy, false).await?,
            copy => namesake = copy,
        }
    }
    let Some(mut repo) = same.or(namesake) else {
        let mut repo = tx.add_repository(&sighting.name, &sighting.location).await?;
        change_claims(tx, repo.id, Vec::new(), name_claims(&repo.name)).await?;
        describe(tx, &mut repo, sighting).await?;
        return Ok(Registered::New(repo));
    };
    let is_on_forge = |location: &Location| matches!(location, Location::Forge { .. });
    if repo.followed && is_on_forge(&repo.location) && !is_on_forge(&sighting.location) {
        return Ok(Registered::KeptOnForge(repo));
    }
    let branch_before = repo.default_branch.clone();
    describe(tx, &mut repo, sighting).await?;
    if (&repo.name, &repo.location) == (&sighting.name, &sighting.location) {
        let has_switched = branch_before.is_some() && branch_before != repo.default_branch;
        return Ok(if has_switched { Registered::Moved(repo) } else { Registered::Known(repo) });
    }
    rename(tx, &repo, &sighting.name, &sighting.location).await?;
    Ok(Registered::Moved(Repository {
        name: sighting.name.clone(),
        location: sighting.location.clone(),
        ..repo
    }))
}

async fn describe(tx: &mut Tx, repo: &mut Repository, sighting: &Sighting) -> Result<()> {
    let Some(description) = &sighting.description else { return Ok(()) };
    let Description { archived, visibility, default_branch } = description.clone();
    if (repo.archived, repo.visibility, &repo.default_branch) != (archived, visibility, &default_branch) {
        tx.describe(repo.id, description).await?;
        (repo.archived, repo.visibility, repo.default_branch) = (archived, visibility, default_branch);
    }
    Ok(())
}

/// Forgets the organisation or group of this name, if it is no longer followed. Gives how many repositories
/// went with it.
pub async fn remove_retired(tx: &mut Tx, name: &str) -> Result<Option<usize>> {
    let source = tx.source(&name.trim_matches('/').to_lowercase()).await?;
    let Some(source) = source.filter(|source| !source.followed) else { return Ok(None) };
    let mut repos = tx.repositories().await?;
    repos.retain(|repo| {
        source.holds(&repo.name) && !repo.followed && matches!(repo.location, Location::Forge { .. })
    });
    for repo in &repos {
        remove(tx, repo, false).await?;
    }
    tx.delete_source(&source.name).await?;
    Ok(Some(repos.len()))
}

/// The old name goes on answering, as it does on the forge.
async fn rename(tx: &mut Tx, repo: &Repository, name: &RepoName, location: &Location) -> Result<()> {
    tx.move_repository(repo.id, name, location).await?;
    let old = tx.claims_of(repo.id).await?;
    let retired = old.iter().cloned().filter_map(|claim| {
        let basis = match claim.basis {
            ClaimBasis::Name | ClaimBasis::FormerName => ClaimBasis::FormerName,
            ClaimBasis::ShortName | ClaimBasis::FormerShortName => ClaimBasis::FormerShortName,
            _ => return Some(claim),
        };
        (claim.declared != name.as_str() && !claim.declared.contains(DISPLACED))
            .then_some(Claim { basis, ..claim })
    });
    let new = retired.chain(name_claims(name)).collect();
    change_claims(tx, repo.id, old, new).await
}

/// Forgets a repository. With `is_news`, its providers' owners may hear that a consumer has gone.
pub async fn remove(tx: &mut Tx, repo: &Repository, is_news: bool) -> Result<()> {
    let edges = tx.edges_from(&[repo.id]).await?;
    if is_news {
        let gone = Repository { commit: None, ..repo.clone() };
        let step = Step {
            consumer: &gone,
            from_commit: repo.commit.as_deref(),
            author: None,
            edits: &Default::default(),
            cause: &Cause::default(),
        };
        tx.add_events(&Uses::of(&edges).changes(&Uses::default(), &step), true, Timestamp::now()).await?;
    }
    tx.delete_edges(&Vec::from_iter(edges.iter().map(|edge| edge.id))).await?;
    let earlier = tx.revision_edges_from(&[repo.id]).await?;
    tx.want_revisions(&edges.iter().chain(&earlier).filter_map(|edge| edge.link.repo()).collect()).await?;
    let claims = tx.claims_of(repo.id).await?;
    change_claims(tx, repo.id, claims, Vec::new()).await?;
    tx.delete_repository(repo.id).await
}
