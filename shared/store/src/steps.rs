//! The steps of shared workflows and actions, and whose scans have relied on them. To the store they are plain text.

use std::collections::BTreeMap;

use usedby_model::RepoId;

use crate::edges::index_key;
use crate::value::{Value, args};
use crate::{Result, Tx};

fn indexable(mut steps: BTreeMap<String, String>) -> BTreeMap<String, String> {
    steps.retain(|name, _| index_key(name) == name);
    steps
}

impl Tx {
    pub async fn shared_steps(&mut self, names: &[&String]) -> Result<Vec<(String, String)>> {
        let sql = "SELECT name, body FROM shared_steps WHERE name = ANY($1)";
        self.all(sql, args![Value::texts(names)], |row| Ok((row.get("name")?, row.get("body")?))).await
    }

    /// Gives the names of those that changed.
    pub async fn set_shared_steps(
        &mut self,
        repo: RepoId,
        steps: BTreeMap<String, String>,
    ) -> Result<Vec<String>> {
        self.set_named("shared_steps", repo, indexable(steps)).await
    }

    pub async fn set_called_steps(&mut self, repo: RepoId, steps: BTreeMap<String, String>) -> Result<()> {
        self.set_named("called_steps", repo, indexable(steps)).await.map(drop)
    }

    /// Those among `repos`, and among the callers of `names`, whose last scan saw other steps than there are now.
    pub async fn outdated_callers(&mut self, repos: &[RepoId], names: &[String]) -> Result<Vec<RepoId>> {
        let sql = "SELECT DISTINCT c.repo FROM called_steps c WHERE (c.repo = ANY($1) OR c.name = ANY($2))
            AND c.body <> COALESCE((SELECT MIN(s.body) FROM shared_steps s WHERE s.name = c.name), '')";
        self.all(sql, args![Value::repos(repos.iter().copied()), Value::texts(names)], |row| row.get("repo"))
            .await
    }
}
