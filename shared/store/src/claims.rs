//! What links are made from: the names that repositories answer to, and the aliases.

use std::collections::BTreeMap;

use usedby_model::{Claim, RepoId};

use crate::edges::index_key;
use crate::value::{Row, Value, args};
use crate::{Result, Tx};

/// Not a join: PostgreSQL plans one for the empty tables of an import, and then reads every repository each time.
const SELECT: &str = "SELECT c.repo, c.name, c.basis, c.declared, c.path,
                      (SELECT name FROM repositories WHERE id = c.repo) AS repo_name FROM claims c";

fn read(row: &Row) -> Result<(RepoId, Claim)> {
    let claim = Claim {
        name: row.get("name")?,
        basis: row.get("basis")?,
        repo: row.get("repo_name")?,
        declared: row.get("declared")?,
        path: row.get("path")?,
    };
    Ok((row.get("repo")?, claim))
}

impl Tx {
    pub async fn claims_named(&mut self, names: &[String]) -> Result<Vec<(RepoId, Claim)>> {
        self.all(&format!("{SELECT} WHERE c.name = ANY($1)"), args![Value::texts(names)], read).await
    }

    pub async fn claims_of(&mut self, repo: RepoId) -> Result<Vec<Claim>> {
        self.all(&format!("{SELECT} WHERE c.repo = $1"), args![repo], |row| Ok(read(row)?.1)).await
    }

    /// Every name that a manifest declares, with its repository and folder.
    pub async fn declared_claims(&mut self) -> Result<Vec<(RepoId, Claim)>> {
        self.all(&format!("{SELECT} WHERE c.basis NOT LIKE '%name'"), args![], read).await
    }

    /// A name too long to be indexed is left out; no registry would take it either.
    pub async fn set_claims(&mut self, repo: RepoId, claims: &[Claim]) -> Result<()> {
        self.execute("DELETE FROM claims WHERE repo = $1", args![repo]).await?;
        let claims = claims.iter().filter(|claim| index_key(&claim.name) == claim.name);
        let rows =
            claims.map(|claim| args![repo, claim.name, claim.basis, claim.declared, claim.path]).collect();
        self.insert("claims (repo, name, basis, declared, path)", rows, "").await
    }

    pub async fn aliases(&mut self) -> Result<BTreeMap<String, String>> {
        let read = |row: &Row| Ok((row.get("name")?, row.get("target")?));
        Ok(self.all("SELECT name, target FROM aliases", args![], read).await?.into_iter().collect())
    }

    pub async fn set_aliases(&mut self, aliases: &BTreeMap<String, String>) -> Result<()> {
        self.execute("DELETE FROM aliases", args![]).await?;
        let rows = aliases.iter().map(|(name, target)| args![name, target]).collect();
        self.insert("aliases (name, target)", rows, "").await
    }
}
