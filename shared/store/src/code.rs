//! What was read of each repository's code and history. To the store, the parts are plain text.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use usedby_model::{Lane, RepoId, Timestamp};

use crate::value::{Row, Value, args};
use crate::{Result, Task, Tx};

#[derive(Serialize, Deserialize)]
pub struct ReadCode {
    pub repo: RepoId,
}

impl Task for ReadCode {
    const KIND: &str = "code";
    type State = ();

    fn repo(&self) -> Option<RepoId> {
        Some(self.repo)
    }
}

usedby_model::named_enum! {
    pub enum CodePart {
        Graph = "graph",
        Log = "log",
        /// What other repositories' answers need of the graph.
        Outline = "outline",
        Authorship = "authorship",
    }
}

#[derive(Debug, Clone, Default)]
pub struct CodeIndex {
    /// The commit, or a plain folder's digest, that it was asked for.
    pub content_key: Option<String>,
    pub commit: Option<String>,
    /// Stands for the version and the settings that it was read with.
    pub reader: u32,
    /// Absent until an attempt succeeds.
    pub indexed_at: Option<Timestamp>,
    pub last_error: Option<String>,
}

impl Tx {
    pub async fn code_index(&mut self, repo: RepoId) -> Result<CodeIndex> {
        let read = |row: &Row| {
            Ok(CodeIndex {
                content_key: row.optional("content_key")?,
                commit: row.optional("commit_id")?,
                reader: row.get("reader")?,
                indexed_at: row.optional("indexed_at")?,
                last_error: row.optional("last_error")?,
            })
        };
        let sql =
            "SELECT content_key, commit_id, reader, indexed_at, last_error FROM code_indexes WHERE repo = $1";
        Ok(self.first(sql, args![repo], read).await?.unwrap_or_default())
    }

    pub async fn code_parts(&mut self, repos: &[RepoId], part: CodePart) -> Result<HashMap<RepoId, String>> {
        let sql = "SELECT repo, body FROM code_parts WHERE part = $1 AND repo = ANY($2)";
        let read = |row: &Row| Ok((row.get("repo")?, row.get("body")?));
        Ok(self
            .all(sql, args![part.as_str(), Value::repos(repos.iter().copied())], read)
            .await?
            .into_iter()
            .collect())
    }

    pub async fn set_code(
        &mut self,
        repo: RepoId,
        index: &CodeIndex,
        parts: &[(CodePart, String)],
    ) -> Result<()> {
        let sql = "INSERT INTO code_indexes (repo, content_key, commit_id, reader, indexed_at) VALUES ($1, $2, $3, $4, $5)
                   ON CONFLICT (repo) DO UPDATE SET content_key = $2, commit_id = $3, reader = $4, indexed_at = $5,
                       last_error = NULL";
        self.execute(sql, args![repo, index.content_key, index.commit, index.reader, index.indexed_at])
            .await?;
        let rows = parts.iter().map(|(part, body)| args![repo, part.as_str(), body]).collect();
        self.insert(
            "code_parts (repo, part, body)",
            rows,
            "ON CONFLICT (repo, part) DO UPDATE SET body = excluded.body",
        )
        .await
    }

    /// Scanned repositories whose code was read at another commit or not at all and that have no job, the last
    /// scanned first. There are none while any scan is running or due, since those come first.
    pub async fn code_due(&mut self, reader: u32, now: Timestamp, limit: usize) -> Result<Vec<ReadCode>> {
        let sql = "SELECT r.id FROM repositories r LEFT JOIN code_indexes c ON c.repo = r.id
                   WHERE r.scanned_at IS NOT NULL AND r.wanted <= r.done
                     AND NOT EXISTS (SELECT 1 FROM jobs j WHERE j.repo = r.id AND j.kind = $2)
                     AND (c.indexed_at IS NULL OR c.reader <> $1 OR c.content_key <> COALESCE(r.commit_id, r.content_key, ''))
                   ORDER BY r.scanned_at DESC LIMIT $3";
        match self.are_scans_waiting(Lane::ALL, now).await? {
            true => Ok(Vec::new()),
            false => {
                self.all(sql, args![reader, ReadCode::KIND, limit], |row| {
                    Ok(ReadCode { repo: row.get("id")? })
                })
                .await
            }
        }
    }

    pub async fn are_scans_waiting(&mut self, lanes: &[Lane], now: Timestamp) -> Result<bool> {
        let sql = "SELECT id FROM repositories
            WHERE wanted > done AND parked = 0 AND retry_at <= $1 AND followed = 1 AND lane = ANY($2) LIMIT 1";
        self.any(sql, args![now, Value::texts(lanes.iter().map(|lane| lane.as_str()))]).await
    }

    pub async fn fail_code(&mut self, repo: RepoId, error: &str) -> Result<()> {
        let sql = "INSERT INTO code_indexes (repo, last_error) VALUES ($1, $2) ON CONFLICT (repo) DO UPDATE SET last_error = $2";
        self.execute(sql, args![repo, error]).await
    }
}
