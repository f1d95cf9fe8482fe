//! Long lists, a page at a time.

use std::collections::HashMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::{Artifact, ArtifactKey, Kind, RepoId, RepoName};

use crate::repositories::COLUMNS;
use crate::value::{Row, ToSql, Value, args};
use crate::{Edge, Event, Repository, Result, Tx, events};

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Page {
    #[schemars(with = "u32", range(min = 1, max = 500))]
    pub limit: usize,
    #[schemars(with = "u32")]
    pub offset: usize,
}

// As JSON it is its items alone.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Paged<T> {
    pub items: Vec<T>,
    /// On all pages together.
    #[serde(skip)]
    pub total: usize,
}

impl Default for Page {
    fn default() -> Self {
        Self::first(100)
    }
}

impl Page {
    pub const ALL: Self = Self::first(usize::MAX);

    pub const fn first(limit: usize) -> Self {
        Self { limit, offset: 0 }
    }

    pub fn of<T>(self, all: Vec<T>) -> Paged<T> {
        Paged { total: all.len(), items: all.into_iter().skip(self.offset).take(self.limit).collect() }
    }

    fn sql(self) -> String {
        let most = i64::MAX as usize / 2;
        format!("LIMIT {} OFFSET {}", self.limit.min(most), self.offset.min(most))
    }
}

impl<T> Paged<T> {
    pub fn map<U>(self, change: impl FnMut(T) -> U) -> Paged<U> {
        Paged { items: self.items.into_iter().map(change).collect(), total: self.total }
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Direction<'a> {
    /// Everything that a repository uses.
    From(RepoId),
    /// What other repositories use of it, or of one artifact of it.
    Into(RepoId, Option<&'a ArtifactKey>),
}

#[derive(Debug, Default)]
pub struct RepositoryFilter<'a> {
    pub text: Option<&'a str>,
    pub stale: Option<bool>,
}

#[derive(Debug, Default)]
pub struct ArtifactFilter<'a> {
    pub text: Option<&'a str>,
    pub kind: Option<Kind>,
    pub repo: Option<RepoId>,
}

/// Conditions that must all hold, with their parameters.
struct Where(String, Vec<Value>);

impl Where {
    fn new(always: &str) -> Self {
        Self(always.to_owned(), Vec::new())
    }

    /// `?` stands for the value. Without one, the condition is left out.
    fn and(mut self, condition: &str, value: Option<impl ToSql>) -> Self {
        if let Some(value) = value {
            self.1.push(value.to_sql());
            self.0 += &format!(" AND ({})", condition.replace('?', &format!("${}", self.1.len())));
        }
        self
    }
}

/// A pattern for `LIKE … ESCAPE '!'`, to be compared with lower case. Anything may lie between its words.
fn containing(text: &str) -> String {
    format!("%{}%", literally(text).replace(' ', "%"))
}

/// The part of such a pattern that matches `text` alone.
pub(crate) fn literally(text: &str) -> String {
    text.to_lowercase().replace('!', "!!").replace('%', "!%").replace('_', "!_")
}

impl Tx {
    async fn total(&mut self, from: &str, filter: &Where) -> Result<usize> {
        let sql = format!("SELECT COUNT(*) AS total FROM {from} WHERE {}", filter.0);
        self.one(&sql, filter.1.clone(), |row| row.get("total")).await
    }

    pub async fn repository_page(
        &mut self,
        filter: &RepositoryFilter<'_>,
        page: Page,
    ) -> Result<Paged<Repository>> {
        let filter = Where::new("1 = 1")
            .and("name LIKE ? ESCAPE '!'", filter.text.map(containing))
            .and("CASE WHEN wanted > done OR scanned_at IS NULL THEN 1 ELSE 0 END = ?", filter.stale);
        let total = self.total("repositories", &filter).await?;
        let sql =
            format!("SELECT {COLUMNS} FROM repositories WHERE {} ORDER BY name {}", filter.0, page.sql());
        Ok(Paged { items: self.all(&sql, filter.1, Repository::read).await?, total })
    }

    /// Newest first.
    pub async fn latest_scanned(&mut self, page: Page) -> Result<Vec<Repository>> {
        let order = format!("ORDER BY scanned_at DESC, name {}", page.sql());
        let sql = format!("SELECT {COLUMNS} FROM repositories WHERE scanned_at IS NOT NULL {order}");
        self.all(&sql, args![], Repository::read).await
    }

    /// By consumer. The order holds from page to page while the graph does not change.
    pub async fn edge_page(&mut self, direction: Direction<'_>, page: Page) -> Result<Paged<Edge>> {
        let filter = match direction {
            Direction::From(repo) => Where::new("1 = 1").and("repo = ?", Some(repo)),
            Direction::Into(repo, key) => Where::new("1 = 1")
                .and("target_repo = ? AND repo <> ?", Some(repo))
                .and("kind = ?", key.map(|key| key.kind))
                .and("target_path = ?", key.map(|key| &key.path)),
        };
        let total = self.total("edges", &filter).await?;
        // The ids come from an index, so the rows before the page are not read.
        let ids = format!("SELECT id FROM edges WHERE {} ORDER BY repo, id {}", filter.0, page.sql());
        let items = self.edges_where(&format!("id IN ({ids}) ORDER BY repo, id"), filter.1).await?;
        Ok(Paged { items, total })
    }

    /// An image that is pushed under several names comes once, under the first.
    pub async fn artifact_page(
        &mut self,
        filter: &ArtifactFilter<'_>,
        page: Page,
    ) -> Result<Paged<(RepoId, RepoName, Artifact)>> {
        let text = "a.name LIKE ? ESCAPE '!' OR r.name || '//' || LOWER(a.path) LIKE ? ESCAPE '!'";
        let filter = Where::new("1 = 1")
            .and(text, filter.text.map(containing))
            .and("a.kind = ?", filter.kind)
            .and("a.repo = ?", filter.repo);
        let all = format!(
            "SELECT a.repo, r.name, MIN(a.body) AS body FROM artifacts a JOIN repositories r ON r.id = a.repo
             WHERE {} GROUP BY a.repo, r.name, a.path, a.kind",
            filter.0
        );
        let total = self.total(&format!("({all}) listed"), &Where("1 = 1".into(), filter.1.clone())).await?;
        let sql = format!("{all} ORDER BY r.name, a.path, a.kind {}", page.sql());
        let read = |row: &Row| Ok((row.get("repo")?, row.get("name")?, row.json("body")?));
        Ok(Paged { items: self.all(&sql, filter.1, read).await?, total })
    }

    /// How many other repositories use each artifact of these, and by how many references.
    pub async fn uses_of(
        &mut self,
        repos: &[RepoId],
    ) -> Result<HashMap<(RepoId, ArtifactKey), (usize, usize)>> {
        let sql = "SELECT target_repo, kind, target_path, COUNT(DISTINCT repo) AS consumers, COUNT(*) AS total FROM edges
                   WHERE target_repo = ANY($1) AND repo <> target_repo GROUP BY target_repo, kind, target_path";
        let read = |row: &Row| {
            let key = ArtifactKey { kind: row.get("kind")?, path: row.get("target_path")? };
            Ok(((row.get("target_repo")?, key), (row.get("consumers")?, row.get("total")?)))
        };
        Ok(self.all(sql, args![Value::repos(repos.iter().copied())], read).await?.into_iter().collect())
    }

    /// Newest first, each with its provider's name.
    pub async fn event_page(
        &mut self,
        provider: Option<RepoId>,
        page: Page,
    ) -> Result<Paged<(RepoName, Event)>> {
        let filter = Where::new("1 = 1").and("provider = ?", provider);
        let total = self.total("events", &filter).await?;
        let sql = format!(
            "SELECT r.name, e.id, e.happened_at, e.body FROM events e JOIN repositories r ON r.id = e.provider
             WHERE {} ORDER BY e.id DESC {}",
            filter.0,
            page.sql()
        );
        Ok(Paged {
            items: self.all(&sql, filter.1, |row| Ok((row.get("name")?, events::read(row)?))).await?,
            total,
        })
    }
}
