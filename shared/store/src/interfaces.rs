//! What artifacts offer, and what their callers take of it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use usedby_model::interface::{Call, Interface};
use usedby_model::{ArtifactKey, RepoId};

use crate::value::{Row, ToSql, Value, args, json};
use crate::{Edge, Result, Tx};

fn name_of(key: &ArtifactKey) -> String {
    format!("{} {}", key.kind, key.path)
}

impl Tx {
    /// `calls` is sorted.
    pub async fn set_calls(&mut self, repo: RepoId, calls: &[Call]) -> Result<()> {
        let files = calls.chunk_by(|a, b| a.file == b.file).map(|calls| (calls[0].file.clone(), json(calls)));
        self.set_named("calls", repo, files.collect()).await.map(drop)
    }

    /// The calls in the files of `edges`, by repository and file.
    pub async fn calls_near(&mut self, edges: &[Edge]) -> Result<HashMap<(RepoId, String), Vec<Call>>> {
        let repos = BTreeSet::from_iter(edges.iter().map(|edge| edge.repo));
        let files = BTreeSet::from_iter(edges.iter().map(|edge| &edge.reference.file));
        let sql = "SELECT repo, name, body FROM calls WHERE repo = ANY($1) AND name = ANY($2)";
        let read = |row: &Row| Ok(((row.get("repo")?, row.get("name")?), row.json("body")?));
        Ok(self.all(sql, args![Value::repos(repos), Value::texts(files)], read).await?.into_iter().collect())
    }

    pub async fn set_interfaces(
        &mut self,
        repo: RepoId,
        interfaces: &BTreeMap<ArtifactKey, Interface>,
    ) -> Result<()> {
        self.set_named(
            "interfaces",
            repo,
            interfaces.iter().map(|(key, it)| (name_of(key), json(it))).collect(),
        )
        .await
        .map(drop)
    }

    pub async fn interface(&mut self, repo: RepoId, key: &ArtifactKey) -> Result<Option<Interface>> {
        let sql = "SELECT body FROM interfaces WHERE repo = $1 AND name = $2";
        self.first(sql, args![repo, name_of(key)], |row| row.json("body")).await
    }

    /// Makes `bodies` a repository's rows in `table`, and writes only those that differ. Gives their names.
    pub(crate) async fn set_named(
        &mut self,
        table: &str,
        repo: RepoId,
        mut bodies: BTreeMap<String, String>,
    ) -> Result<Vec<String>> {
        let sql = format!("SELECT name, body FROM {table} WHERE repo = $1");
        let mut outdated: Vec<(String, String)> =
            self.all(&sql, args![repo], |row| Ok((row.get("name")?, row.get("body")?))).await?;
        outdated.retain(|(name, body)| !(bodies.get(name) == Some(body) && bodies.remove(name).is_some()));
        if !outdated.is_empty() {
            let names = Value::texts(outdated.iter().map(|(name, _)| name));
            self.execute(
                &format!("DELETE FROM {table} WHERE repo = $1 AND name = ANY($2)"),
                args![repo, names],
            )
            .await?;
        }
        let changed = outdated.into_iter().map(|(name, _)| name).chain(bodies.keys().cloned()).collect();
        let rows = bodies
            .into_iter()
            .map(|(name, body)| vec![repo.to_sql(), name.to_sql(), Value::owned(body)])
            .collect();
        self.insert(&format!("{table} (repo, name, body)"), rows, "").await.map(|()| changed)
    }
}
