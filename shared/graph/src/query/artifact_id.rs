//! The id of an artifact in the API.

use std::str::FromStr;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use usedby_model::{ArtifactKey, RepoId};
use usedby_store::{Direction, Page, Repository, Tx};

use super::{Error, Result};

/// Made of what the artifact is, so it holds through rescans and renames: `7.helm-chart.Y2hhcnQ`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ArtifactId {
    pub repo: RepoId,
    pub key: ArtifactKey,
}

impl std::fmt::Display for ArtifactId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}.{}", self.repo.0, self.key.kind)?;
        if self.key.path.is_empty() {
            Ok(())
        } else {
            write!(f, ".{}", BASE64_URL_SAFE_NO_PAD.encode(&self.key.path))
        }
    }
}

impl FromStr for ArtifactId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let read = || {
            let mut parts = text.splitn(3, '.');
            let (repo, kind) = (RepoId(parts.next()?.parse().ok()?), parts.next()?.parse().ok()?);
            let path = BASE64_URL_SAFE_NO_PAD.decode(parts.next().unwrap_or_default()).ok()?;
            Some(Self { repo, key: ArtifactKey::new(kind, String::from_utf8(path).ok()?) })
        };
        read().ok_or_else(|| Error::unknown(text, "an artifact's id"))
    }
}

/// The repository of an artifact that exists.
pub async fn provider_of(tx: &mut Tx, id: &ArtifactId) -> Result<Repository> {
    let unknown = || Error::unknown(&id.to_string(), "an artifact's id");
    let repo = tx.repository(id.repo).await?.ok_or_else(unknown)?;
    let exists = tx.artifacts_of(id.repo).await?.iter().any(|artifact| artifact.key == id.key)
        || tx.whole().edge_page(Direction::Into(id.repo, Some(&id.key)), Page::first(0)).await?.total > 0;
    if exists { Ok(repo) } else { Err(unknown()) }
}
