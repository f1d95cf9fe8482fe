//! A repository as answers describe it.

use usedby_model::Visibility;
use usedby_store::{Location, Repository};

use super::prelude::*;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct RepositoryState {
    /// It survives renames.
    pub id: RepoId,
    pub name: RepoName,
    /// The name without its host.
    pub full_path: String,
    /// The folder, the URL or the forge that it is read from.
    pub read_from: String,
    pub last_commit_sha: Option<String>,
    pub last_scanned_at: Option<Timestamp>,
    /// Later than `last_scanned_at`, also as text, exactly when it is stale.
    pub last_activity_at: Timestamp,
    /// Whether a scan is wanted that has not succeeded yet.
    pub stale: bool,
    pub stale_since: Option<Timestamp>,
    /// Whether retries have stopped until its next push or the next reconciliation.
    pub parked: bool,
    pub error: Option<String>,
    pub archived: bool,
    pub visibility: Visibility,
    pub default_branch: Option<String>,
    pub owners: Vec<String>,
}

impl From<Repository> for RepositoryState {
    fn from(repo: Repository) -> Self {
        let stale = repo.stale_since.is_some() || repo.scanned_at.is_none();
        // A push during a scan is older than that scan's end, and two machines' clocks differ.
        let last_activity_at = match (repo.scanned_at, repo.activity_at) {
            (Some(scanned), activity) if stale => activity.unwrap_or(scanned).max(Timestamp(scanned.0 + 1)),
            (Some(scanned), activity) => activity.unwrap_or(scanned).min(scanned),
            (None, activity) => activity.unwrap_or_else(Timestamp::now),
        };
        Self {
            id: repo.id,
            full_path: repo.name.path().to_owned(),
            name: repo.name,
            last_activity_at,
            read_from: match repo.location {
                Location::Forge { host, .. } => host,
                Location::Folder(folder) => folder.display().to_string(),
                Location::Url(url) => url,
            },
            last_commit_sha: repo.commit,
            last_scanned_at: repo.scanned_at,
            stale,
            stale_since: repo.stale_since,
            parked: repo.parked,
            error: repo.last_error,
            archived: repo.archived,
            visibility: repo.visibility,
            default_branch: repo.default_branch,
            owners: repo.owners,
        }
    }
}
