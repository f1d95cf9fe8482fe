//! Sums over the whole graph.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::{ArtifactKey, Kind, RepoId, RepoName, Timestamp};

use crate::value::{Row, Value, args, record};
use crate::{Result, Tx};

record! {
    /// How far an answer can be trusted: any repository could hold a consumer.
    #[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
    pub struct Freshness {
        pub repositories: usize = "total",
        /// Those of them that whoever asks may not see. The other numbers include them.
        pub hidden: usize,
        pub never_scanned: usize = "never",
        /// Scanned before, and known to have changed since or failing.
        pub stale: usize,
        /// Those of the never scanned and the stale whose last scan failed.
        pub failing: usize,
        /// Files that are broken or beyond a limit, so that references in them may be missing or out of date.
        pub unread_files: usize = "unread",
        /// Organisations and groups whose last listing failed, so that changes in them may be missed.
        pub unlisted_owners: usize = "unlisted",
        pub oldest_scan_at: Option<Timestamp> = "oldest",
        pub latest_scan_at: Option<Timestamp> = "latest",
    }
}

impl Freshness {
    /// Whether scans or listings are outstanding. An unread file is not: it stays so until someone mends it.
    pub fn is_behind(&self) -> bool {
        self.never_scanned + self.stale + self.unlisted_owners > 0
    }
}

/// How much other repositories use one artifact.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Usage {
    pub repo: RepoName,
    #[serde(flatten)]
    pub artifact: ArtifactKey,
    /// How many other repositories use it.
    pub consumers: usize,
    pub references: usize,
}

record! {
    /// One repository's references of one kind to another.
    #[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
    pub struct Dependence {
        pub from: RepoName = "consumer",
        pub to: RepoName = "provider",
        pub kind: Kind,
        pub references: usize = "total",
    }
}

impl Tx {
    pub async fn freshness(&mut self) -> Result<Freshness> {
        // Every answer asks this, so each part is served by an index or by the short table of diagnostics.
        let sql = "SELECT (SELECT COUNT(*) FROM repositories) AS total, CAST(0 AS BIGINT) AS hidden,
                (SELECT COUNT(*) FROM repositories WHERE scanned_at IS NULL) AS never,
                (SELECT COUNT(scanned_at) FROM repositories WHERE wanted > done) AS stale,
                (SELECT COUNT(last_error) FROM repositories WHERE wanted > done) AS failing,
                (SELECT COUNT(*) FROM (SELECT DISTINCT repo, file FROM diagnostics WHERE severity = 'error') f) AS unread,
                (SELECT MIN(scanned_at) FROM repositories) AS oldest,
                (SELECT MAX(scanned_at) FROM repositories) AS latest,
                (SELECT COUNT(*) FROM sources WHERE followed = 1 AND last_error IS NOT NULL) AS unlisted";
        let mut freshness = self.whole().one(sql, args![], Freshness::read).await?;
        if self.hides_repositories() {
            let seen: usize = self
                .one("SELECT COUNT(*) AS total FROM repositories", args![], |row| row.get("total"))
                .await?;
            freshness.hidden = freshness.repositories - seen;
        }
        Ok(freshness)
    }

    /// The references of `repos`, or of every repository.
    pub async fn references_by_kind(&mut self, repos: Option<&[RepoId]>) -> Result<BTreeMap<Kind, usize>> {
        let (filter, args) = match repos {
            Some(repos) => ("WHERE repo = ANY($1)", args![Value::repos(repos.iter().copied())]),
            None => ("", args![]),
        };
        let sql = format!("SELECT kind, COUNT(*) AS total FROM edges {filter} GROUP BY kind");
        Ok(self.all(&sql, args, |row| Ok((row.get("kind")?, row.get("total")?))).await?.into_iter().collect())
    }

    /// The artifacts with the most consumers in other repositories.
    pub async fn most_used(&mut self, limit: usize) -> Result<Vec<Usage>> {
        let sql =
            "SELECT r.name, e.kind, e.target_path, COUNT(DISTINCT e.repo) AS consumers, COUNT(*) AS total
            FROM edges e JOIN repositories r ON r.id = e.target_repo WHERE e.repo <> e.target_repo
            GROUP BY r.name, e.kind, e.target_path
            ORDER BY consumers DESC, total DESC, r.name, e.target_path LIMIT $1";
        let read = |row: &Row| {
            Ok(Usage {
                repo: row.get("name")?,
                artifact: ArtifactKey { kind: row.get("kind")?, path: row.get("target_path")? },
                consumers: row.get("consumers")?,
                references: row.get("total")?,
            })
        };
        self.all(sql, args![limit], read).await
    }

    /// Every pair of a consumer and a provider, by name.
    pub async fn dependences(&mut self) -> Result<Vec<Dependence>> {
        let sql = "SELECT c.name AS consumer, p.name AS provider, e.kind, COUNT(*) AS total
            FROM edges e JOIN repositories c ON c.id = e.repo JOIN repositories p ON p.id = e.target_repo
            WHERE e.repo <> e.target_repo GROUP BY c.name, p.name, e.kind ORDER BY c.name, p.name, e.kind";
        self.all(sql, args![], Dependence::read).await
    }
}
