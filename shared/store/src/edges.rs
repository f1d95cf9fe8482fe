//! References, each with the link to its provider.

use std::collections::BTreeSet;

use crate::{AtRevision, Result, Tx, hops};
use usedby_model::{ArtifactKey, Link, Reference, RepoId};

use crate::value::{Row, Value, args};

/// Well inside PostgreSQL's limit for an index entry.
const MAX_KEY_BYTES: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EdgeId(pub i64);

#[derive(Debug, Clone)]
pub struct Edge {
    pub id: EdgeId,
    /// The consumer.
    pub repo: RepoId,
    pub reference: Reference,
    pub link: Link,
    /// Set while its file is broken: the last commit at which it was read, or `""` outside git.
    pub stale_commit: Option<String>,
    /// Set for one that is not at its repository's head. Those are numbered apart from the others.
    pub revision: Option<AtRevision>,
}

impl Edge {
    /// That of its revision. `None` is the head.
    pub fn commit(&self) -> Option<&str> {
        self.revision.as_ref().map(|revision| revision.commit.as_str())
    }

    pub fn crosses_repositories(&self) -> bool {
        self.link.repo() != Some(self.repo)
    }

    /// The provider's artifact, as its owner thinks of it.
    pub fn used(&self) -> Option<ArtifactKey> {
        self.link.target.as_ref().map(|(_, path)| ArtifactKey::family(self.reference.kind, path))
    }
}

#[derive(Debug, Clone)]
pub struct NewEdge {
    pub reference: Reference,
    pub link: Link,
    pub stale_commit: Option<String>,
}

pub(crate) fn index_key(name: &str) -> &str {
    &name[..name.floor_char_boundary(MAX_KEY_BYTES)]
}

pub(crate) fn read(row: &Row) -> Result<Edge> {
    let target = row.optional("target_repo")?.zip(row.optional("target_path")?);
    Ok(Edge {
        id: row.get("id")?,
        repo: row.get("repo")?,
        reference: row.json("body")?,
        link: Link { target, resolved_by: row.get("resolved_by")? },
        stale_commit: row.optional("stale_commit")?,
        revision: None,
    })
}

/// The values of `target_repo`, `target_path` and `resolved_by`.
pub(crate) fn link_columns(link: &Link) -> Vec<Value> {
    args![link.repo(), link.target.as_ref().map(|(_, path)| index_key(path)), link.resolved_by]
}

pub(crate) fn ids(edges: &[EdgeId]) -> Value {
    Value::Ints(edges.iter().map(|id| id.0).collect())
}

impl Tx {
    pub(crate) async fn edges_where(&mut self, condition: &str, args: Vec<Value>) -> Result<Vec<Edge>> {
        let columns = "id, repo, target_repo, target_path, resolved_by, stale_commit, body";
        self.all(&format!("SELECT {columns} FROM edges WHERE {condition}"), args, read).await
    }

    pub async fn edges_by_id(&mut self, edges: &[EdgeId]) -> Result<Vec<Edge>> {
        self.edges_where("id = ANY($1)", args![ids(edges)]).await
    }

    /// What these repositories use.
    pub async fn edges_from(&mut self, repos: &[RepoId]) -> Result<Vec<Edge>> {
        self.edges_where("repo = ANY($1)", args![Value::repos(repos.iter().copied())]).await
    }

    /// What is linked to these repositories, their own local references included.
    pub async fn edges_into(&mut self, repos: &[RepoId]) -> Result<Vec<Edge>> {
        self.edges_where("target_repo = ANY($1)", args![Value::repos(repos.iter().copied())]).await
    }

    /// The other repositories that use anything of this one.
    pub async fn consumer_ids(&mut self, provider: RepoId) -> Result<Vec<RepoId>> {
        let sql = "SELECT DISTINCT repo FROM edges WHERE target_repo = $1 AND repo <> $1";
        self.all(sql, args![provider], |row| row.get("repo")).await
    }

    /// What is looked for under `name` or under a longer path that starts with it, at any revision.
    pub async fn edges_under(&mut self, name: &str) -> Result<Vec<Edge>> {
        // `0` is the character after `/`.
        let (exact, first, end) = (index_key(name), format!("{name}/"), format!("{name}0"));
        let (condition, args) = ("lookup = $1 OR (lookup >= $2 AND lookup < $3)", args![exact, first, end]);
        Ok([
            self.edges_where(condition, args.clone()).await?,
            self.revision_edges_where(condition, args).await?,
        ]
        .concat())
    }

    /// The hosts that images are taken from, each as `image:HOST`.
    pub async fn image_registries(&mut self) -> Result<BTreeSet<String>> {
        let mut hosts = BTreeSet::new();
        for table in ["edges", "revision_edges"] {
            // It leaps from host to host. `;` is the character after `:`.
            let sql = format!(
                "SELECT lookup FROM {table} WHERE lookup >= $1 AND lookup < 'image;' ORDER BY lookup LIMIT 1"
            );
            let mut from = "image:".to_owned();
            while let Some(name) = self.first(&sql, args![from], |row| row.get::<String>("lookup")).await? {
                let host = name.split('/').next().unwrap_or(&name);
                from = format!("{host}0");
                hosts.insert(host.to_owned());
            }
        }
        Ok(hosts)
    }

    /// What is looked for under one of `names` and has no provider.
    pub async fn unlinked_edges(&mut self, names: &[String]) -> Result<Vec<Edge>> {
        let names = Value::texts(names.iter().map(|name| index_key(name)));
        self.edges_where("lookup = ANY($1) AND target_repo IS NULL", args![names]).await
    }

    /// What is ambiguous, or has no known address.
    pub async fn doubtful_edges(&mut self) -> Result<Vec<Edge>> {
        // Spelled as in the index's condition, which a parameter would not match.
        self.edges_where("resolved_by IN ('ambiguous', 'unresolved')", args![]).await
    }

    /// Requirements of these Go modules that a `replace` sends elsewhere.
    pub async fn edges_replacing(&mut self, names: &[String]) -> Result<Vec<Edge>> {
        self.edges_where("replaces = ANY($1)", args![Value::texts(names)]).await
    }

    /// The names that are used and that no indexed repository provides.
    pub async fn unlinked_names(&mut self) -> Result<Vec<String>> {
        // It leaps from name to name, where DISTINCT would read every edge.
        let first = "SELECT lookup FROM edges WHERE lookup IS NOT NULL AND target_repo IS NULL";
        let sql = format!(
            "WITH RECURSIVE names (name) AS (
                SELECT ({first} ORDER BY lookup LIMIT 1)
                UNION ALL
                SELECT ({first} AND lookup > name ORDER BY lookup LIMIT 1) FROM names WHERE name IS NOT NULL)
            SELECT name AS lookup FROM names WHERE name IS NOT NULL"
        );
        self.all(&sql, args![], |row| row.get("lookup")).await
    }

    pub async fn add_edges(&mut self, repo: RepoId, edges: &[NewEdge]) -> Result<()> {
        let row = |NewEdge { reference, link, stale_commit }: &NewEdge| {
            let (lookup, replaces) = (reference.address.lookup_name(), reference.replaced_family());
            let (lookup, replaces) = (lookup.as_deref().map(index_key), replaces.as_deref().map(index_key));
            let mut row = args![repo, reference.kind, lookup, replaces, stale_commit];
            row.push(Value::json(reference));
            row.extend(link_columns(link));
            row.extend(hops::columns(reference));
            row
        };
        let own = "repo, kind, lookup, replaces, stale_commit, body, target_repo, target_path, resolved_by";
        self.insert(&format!("edges ({own}, {})", hops::COLUMNS), edges.iter().map(row).collect(), "").await
    }

    pub async fn delete_edges(&mut self, edges: &[EdgeId]) -> Result<()> {
        if edges.is_empty() {
            return Ok(());
        }
        self.execute("DELETE FROM edges WHERE id = ANY($1)", args![ids(edges)]).await
    }

    pub async fn set_link(&mut self, edges: &[&Edge], link: &Link) -> Result<()> {
        for (table, is_at_head) in [("edges", true), ("revision_edges", false)] {
            let own =
                Vec::from_iter(edges.iter().filter(|it| it.revision.is_none() == is_at_head).map(|it| it.id));
            if !own.is_empty() {
                let sql = format!(
                    "UPDATE {table} SET target_repo = $1, target_path = $2, resolved_by = $3 WHERE id = ANY($4)"
                );
                self.execute(&sql, [link_columns(link), args![ids(&own)]].concat()).await?;
            }
        }
        Ok(())
    }
}
