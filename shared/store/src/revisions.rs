//! What providers use at the commits that their consumers select.

use std::collections::BTreeSet;

use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::{ArtifactKey, Kind, RepoId, RepoName, Timestamp};

use crate::edges::{self, ids, index_key, link_columns};
use crate::value::{Row, Value, args};
use crate::{Edge, EdgeId, NewEdge, Paged, Result, Task, Tx};

/// Works out which commits of a provider are selected, reads the new ones and drops the others.
#[derive(Serialize, Deserialize)]
pub struct ReadRevisions {
    pub repo: RepoId,
}

impl Task for ReadRevisions {
    const KIND: &str = "revisions";
    /// Whether the last run failed as a whole.
    type State = bool;

    fn repo(&self) -> Option<RepoId> {
        Some(self.repo)
    }
}

#[derive(Debug, Clone)]
pub struct Revision {
    pub repo: RepoId,
    pub commit: String,
    /// Stands for the extractor and the path patterns.
    pub reader: u32,
    pub read_at: Timestamp,
    /// Why it could not be read.
    pub error: Option<String>,
    pub broken_files: BTreeSet<String>,
    /// Each with the version in its manifest.
    pub artifacts: Vec<(ArtifactKey, Option<String>)>,
}

#[derive(Debug, Clone)]
pub struct AtRevision {
    pub commit: String,
    /// How many repositories lie between the edge and the nearest head that leads to it. Absent when none does.
    pub depth: Option<u32>,
}

/// A version of an artifact that some consumer selects, and whose references are not known.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct UnreadVersion {
    pub repo: RepoName,
    #[serde(flatten)]
    pub artifact: ArtifactKey,
    pub version: String,
    /// The commit that seems to be meant, if any.
    pub commit: Option<String>,
    /// The cause and the remedy.
    pub reason: String,
}

fn read_unread(row: &Row) -> Result<UnreadVersion> {
    let artifact = ArtifactKey { kind: row.get("kind")?, path: row.get("path")? };
    Ok(UnreadVersion {
        repo: row.get("name")?,
        artifact,
        version: row.get("version")?,
        commit: row.get("commit_id")?,
        reason: row.get("reason")?,
    })
}

const UNREAD: &str = "SELECT r.name, u.kind, u.path, u.version, u.commit_id, u.reason FROM unread_versions u JOIN repositories r ON r.id = u.repo";

impl Tx {
    /// Call it for each provider whose consumers or refs have changed.
    pub async fn want_revisions(&mut self, providers: &BTreeSet<RepoId>) -> Result<()> {
        self.want_jobs(
            &Vec::from_iter(providers.iter().map(|&repo| ReadRevisions { repo })),
            Timestamp::now(),
        )
        .await
    }

    /// How many providers have not had their turn. A retry of single commits does not count.
    pub async fn awaited_revisions(&mut self) -> Result<usize> {
        let sql = "SELECT COUNT(*) AS total FROM jobs WHERE kind = $1 AND (due_at = 0 OR state = 'true')";
        self.one(sql, args![ReadRevisions::KIND], |row| row.get("total")).await
    }

    pub async fn due_revisions(&mut self, now: Timestamp) -> Result<Vec<RepoId>> {
        let sql = "SELECT repo FROM jobs WHERE kind = $1 AND due_at <= $2 AND leased_until <= $2";
        self.all(sql, args![ReadRevisions::KIND, now], |row| row.get("repo")).await
    }

    /// The commits of these providers that have been read.
    pub async fn read_commits(&mut self, repos: &[RepoId]) -> Result<Vec<(RepoId, String)>> {
        let sql = "SELECT repo, commit_id FROM revisions WHERE repo = ANY($1) AND error IS NULL";
        self.all(sql, args![Value::repos(repos.iter().copied())], |row| {
            Ok((row.get("repo")?, row.get("commit_id")?))
        })
        .await
    }

    /// The artifacts whose references at a commit are in doubt, although that may have been read.
    pub async fn doubtful_commits(&mut self, repos: &[RepoId]) -> Result<Vec<(RepoId, String, ArtifactKey)>> {
        let sql = "SELECT repo, commit_id, kind, path FROM unread_versions WHERE repo = ANY($1) AND commit_id IS NOT NULL";
        let read = |row: &Row| {
            Ok((
                row.get("repo")?,
                row.get("commit_id")?,
                ArtifactKey { kind: row.get("kind")?, path: row.get("path")? },
            ))
        };
        self.all(sql, args![Value::repos(repos.iter().copied())], read).await
    }

    pub async fn revisions_of(&mut self, repos: &[RepoId]) -> Result<Vec<Revision>> {
        let read = |row: &Row| {
            let (repo, commit, reader, read_at) =
                (row.get("repo")?, row.get("commit_id")?, row.get("reader")?, row.get("read_at")?);
            Ok(Revision {
                repo,
                commit,
                reader,
                read_at,
                error: row.optional("error")?,
                broken_files: row.json("broken_files")?,
                artifacts: row.json("artifacts")?,
            })
        };
        let sql = "SELECT repo, commit_id, reader, read_at, error, broken_files, artifacts FROM revisions WHERE repo = ANY($1)";
        self.all(sql, args![Value::repos(repos.iter().copied())], read).await
    }

    /// No head leads to its edges yet.
    pub async fn add_revision(&mut self, revision: &Revision, edges: &[NewEdge]) -> Result<()> {
        let Revision { repo, commit, reader, read_at, error, broken_files, artifacts } = revision;
        let row =
            args![repo, commit, reader, read_at, error, Value::json(broken_files), Value::json(artifacts)];
        self.insert(
            "revisions (repo, commit_id, reader, read_at, error, broken_files, artifacts)",
            vec![row],
            "",
        )
        .await?;
        let row = |NewEdge { reference, link, .. }: &NewEdge| {
            let lookup = reference.address.lookup_name();
            [
                args![repo, commit, reference.kind, lookup.as_deref().map(index_key), Value::json(reference)],
                link_columns(link),
            ]
            .concat()
        };
        let into =
            "revision_edges (repo, commit_id, kind, lookup, body, target_repo, target_path, resolved_by)";
        self.insert(into, edges.iter().map(row).collect(), "").await
    }

    /// Gives the providers that these revisions led to.
    pub async fn delete_revisions(&mut self, repo: RepoId, commits: &[&str]) -> Result<Vec<RepoId>> {
        let (own, args) = ("WHERE repo = $1 AND commit_id = ANY($2)", args![repo, Value::texts(commits)]);
        let sql = format!(
            "SELECT DISTINCT target_repo FROM revision_edges {own} AND target_repo <> $1 AND depth IS NOT NULL"
        );
        let providers = self.all(&sql, args.clone(), |row| row.get("target_repo")).await?;
        self.execute(&format!("DELETE FROM lockfiles {own}"), args.clone()).await?;
        self.execute(&format!("DELETE FROM revisions {own}"), args).await.map(|()| providers)
    }

    pub async fn set_depth(&mut self, edges: &[EdgeId], depth: Option<u32>) -> Result<()> {
        self.execute("UPDATE revision_edges SET depth = $1 WHERE id = ANY($2)", args![depth, ids(edges)])
            .await
    }

    pub(crate) async fn revision_edges_where(
        &mut self,
        condition: &str,
        args: Vec<Value>,
    ) -> Result<Vec<Edge>> {
        let read = |row: &Row| {
            let revision = Some(AtRevision { commit: row.get("commit_id")?, depth: row.optional("depth")? });
            Ok(Edge { revision, ..edges::read(row)? })
        };
        let columns = "id, repo, commit_id, depth, target_repo, target_path, resolved_by, body, CAST(NULL AS TEXT) AS stale_commit";
        self.all(&format!("SELECT {columns} FROM revision_edges WHERE {condition}"), args, read).await
    }

    /// All of them, whether a head leads to them or not.
    pub async fn revision_edges_from(&mut self, repos: &[RepoId]) -> Result<Vec<Edge>> {
        self.revision_edges_where("repo = ANY($1)", args![Value::repos(repos.iter().copied())]).await
    }

    /// This and the next two give only edges that a head leads to.
    pub async fn revision_edges_into(&mut self, provider: RepoId) -> Result<Vec<Edge>> {
        self.revision_edges_where("target_repo = $1 AND depth IS NOT NULL", args![provider]).await
    }

    pub async fn unlinked_revision_edges(&mut self, names: &[String]) -> Result<Vec<Edge>> {
        let names = Value::texts(names.iter().map(|name| index_key(name)));
        self.revision_edges_where(
            "lookup = ANY($1) AND target_repo IS NULL AND depth IS NOT NULL",
            args![names],
        )
        .await
    }

    /// What is linked to these artifacts, at heads and at revisions. Without a path, any of that kind is meant.
    pub async fn users_of(
        &mut self,
        artifacts: &BTreeSet<(RepoId, Kind, Option<String>)>,
    ) -> Result<Vec<Edge>> {
        /// The database tries each path in each repository.
        const MAX_PROBES: usize = 10_000;
        let used = self.used_among(artifacts.iter().map(|(repo, ..)| *repo).collect()).await?;
        let (all, mut edges) = (artifacts.iter().filter(|(repo, ..)| used.contains(repo)), Vec::new());
        for (kind, own) in all.into_group_map_by(|(_, kind, _)| *kind) {
            let repos = BTreeSet::from_iter(own.iter().map(|(repo, ..)| *repo));
            let paths: Option<BTreeSet<_>> = own.iter().map(|(.., path)| path.as_deref()).collect();
            let paths = paths.filter(|paths| paths.len() * repos.len() <= MAX_PROBES);
            let narrowing = if paths.is_some() { " AND target_path = ANY($3)" } else { "" };
            let (condition, mut args) =
                (format!("target_repo = ANY($1) AND kind = $2{narrowing}"), args![Value::repos(repos), kind]);
            args.extend(paths.map(Value::texts));
            edges.extend(self.edges_where(&condition, args.clone()).await?);
            edges.extend(
                self.revision_edges_where(&format!("{condition} AND depth IS NOT NULL"), args).await?,
            );
        }
        let is_asked = |edge: &Edge, (repo, path): &(RepoId, String)| {
            [None, Some(path.clone())]
                .into_iter()
                .any(|path| artifacts.contains(&(*repo, edge.reference.kind, path)))
        };
        edges.retain(|edge| edge.link.target.as_ref().is_some_and(|target| is_asked(edge, target)));
        Ok(edges)
    }

    /// Those that anything is linked to.
    pub async fn used_among(&mut self, repos: BTreeSet<RepoId>) -> Result<BTreeSet<RepoId>> {
        let sql = "SELECT id FROM repositories r WHERE id = ANY($1)
            AND ((SELECT 1 FROM edges WHERE target_repo = r.id LIMIT 1) = 1
                OR (SELECT 1 FROM revision_edges WHERE target_repo = r.id LIMIT 1) = 1)";
        Ok(self.all(sql, args![Value::repos(repos)], |row| row.get("id")).await?.into_iter().collect())
    }

    /// Of the edges at heads that are linked to it, one for each different request.
    pub async fn requests_to(&mut self, provider: RepoId) -> Result<Vec<Edge>> {
        let each =
            "SELECT MIN(id) FROM edges WHERE target_repo = $1 GROUP BY kind, target_path, request_digest";
        self.edges_where(&format!("id IN ({each})"), args![provider]).await
    }

    pub async fn unread_versions_of(&mut self, repo: RepoId) -> Result<BTreeSet<UnreadVersion>> {
        Ok(self
            .all(&format!("{UNREAD} WHERE u.repo = $1"), args![repo], read_unread)
            .await?
            .into_iter()
            .collect())
    }

    /// The first few of those of `kinds`. The total includes those that the viewer may not see.
    pub async fn unread_versions(&mut self, kinds: &[Kind], limit: usize) -> Result<Paged<UnreadVersion>> {
        let kinds = Value::texts(kinds.iter().map(|kind| kind.as_str()));
        let sql = "SELECT COUNT(*) AS total FROM unread_versions WHERE kind = ANY($1)";
        let total = self.whole().one(sql, args![kinds], |row| row.get("total")).await?;
        let sql = format!("{UNREAD} WHERE u.kind = ANY($1) ORDER BY r.name, u.path, u.version LIMIT $2");
        Ok(Paged { items: self.all(&sql, args![kinds, limit], read_unread).await?, total })
    }

    pub async fn set_unread_versions(
        &mut self,
        repo: RepoId,
        versions: &BTreeSet<UnreadVersion>,
    ) -> Result<()> {
        self.execute("DELETE FROM unread_versions WHERE repo = $1", args![repo]).await?;
        let rows = versions
            .iter()
            .map(|it| args![repo, it.artifact.kind, it.artifact.path, it.version, it.commit, it.reason]);
        self.insert("unread_versions (repo, kind, path, version, commit_id, reason)", rows.collect(), "")
            .await
    }
}
