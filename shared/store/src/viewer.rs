//! Narrows every read to what one viewer may see, so that a question cannot forget to filter.
//!
//! Each table in a statement is replaced by a view of it. To a viewer, a hidden repository is as if it had never
//! been indexed: its rows are gone, and a reference to it is external.

use std::collections::BTreeSet;
use std::sync::Arc;

use usedby_model::{RepoId, RepoName};

use crate::value::{Value, args};
use crate::{Result, Tx};

/// Public there means public to everyone. On a company's server it may mean public behind its firewall.
pub const OPEN_HOSTS: [&str; 2] = ["github.com", "gitlab.com"];

/// Their rows belong to the repository in their `repo` column.
const GRAPH_TABLES: [&str; 11] = [
    "git_refs",
    "claims",
    "artifacts",
    "workflow_prints",
    "calls",
    "interfaces",
    "diagnostics",
    "verdicts",
    "revisions",
    "unread_versions",
    "lockfiles",
];
const CODE_TABLES: [&str; 2] = ["code_indexes", "code_parts"];
/// They name organisations, folders and destinations, and are the operator's alone.
const OPERATOR_TABLES: [&str; 2] = ["sources", "outbox"];
const EDGE_COLUMNS: &str = "id, repo, kind, lookup, replaces, stale_commit, within_kind, within_path, precedence, owners_digest, request_digest, body";

const REVISION_EDGE_COLUMNS: &str = "id, repo, commit_id, kind, lookup, depth, body";

/// Someone who may not see every repository.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Viewer {
    /// An API key with patterns, by its name.
    Key(String),
    /// A person, by the hash of their session.
    Person {
        session: String,
        /// Otherwise a repository that they may not read is hidden whole, and not only its source code.
        sees_whole_graph: bool,
    },
}

impl Viewer {
    fn hides_graph(&self) -> bool {
        !matches!(self, Self::Person { sees_whole_graph: true, .. })
    }

    /// Whether they may read the repository `r`. `own` is the parameter that holds their name.
    fn may_read(&self, own: &str) -> String {
        match self {
            Self::Key(_) => {
                format!("EXISTS (SELECT 1 FROM key_patterns p WHERE p.api_key = {own} AND r.name LIKE p.pattern ESCAPE '!')")
            }
            Self::Person { .. } => format!(
                "r.visibility = 'public' AND (r.forge_host IN ('{}')
                    OR r.forge_host IN (SELECT host FROM accounts WHERE session = {own}))
                OR EXISTS (SELECT 1 FROM grants g WHERE g.session = {own} AND g.host = r.forge_host AND g.forge_id = r.forge_id)",
                OPEN_HOSTS.join("', '")
            ),
        }
    }

    /// What stands for `table`, unless that is the table itself.
    fn view(&self, table: &str, own: &str, is_sqlite: bool) -> Option<String> {
        let may_read = self.may_read(own);
        let is_seen =
            |id: &str| format!("EXISTS (SELECT 1 FROM repositories r WHERE r.id = {id} AND ({may_read}))");
        let rows = |condition: &str| format!("SELECT * FROM {table} t WHERE {condition}");
        Some(match table {
            _ if OPERATOR_TABLES.contains(&table) => rows(&format!("{own} IS NULL")),
            _ if CODE_TABLES.contains(&table) => rows(&is_seen("t.repo")),
            _ if !self.hides_graph() => return None,
            _ if GRAPH_TABLES.contains(&table) => rows(&is_seen("t.repo")),
            "repositories" => format!("SELECT * FROM repositories r WHERE {may_read}"),
            "events" => {
                let body = if is_sqlite { "t.body" } else { "CAST(t.body AS JSON)" };
                let consumer = format!("COALESCE(CAST({body} ->> 'consumer' AS BIGINT), t.provider)");
                rows(&format!("{} AND {}", is_seen("t.provider"), is_seen(&consumer)))
            }
            // Two halves, since a CASE around `target_repo` would keep its indexes from being used.
            "edges" | "revision_edges" => {
                let columns = if table == "edges" { EDGE_COLUMNS } else { REVISION_EDGE_COLUMNS };
                let (own_edges, target) =
                    (format!("FROM {table} t WHERE {}", is_seen("t.repo")), is_seen("t.target_repo"));
                format!(
                    "SELECT {columns}, target_repo, target_path, resolved_by {own_edges} AND (target_repo IS NULL OR {target})
                    UNION ALL SELECT {columns}, CAST(NULL AS BIGINT), CAST(NULL AS TEXT), CAST('external' AS TEXT)
                    {own_edges} AND target_repo IS NOT NULL AND NOT {target}"
                )
            }
            _ => return None,
        })
    }

    /// The statement with views in place of its tables, and its arguments.
    pub(crate) fn narrow(&self, sql: &str, mut args: Vec<Value>, is_sqlite: bool) -> (String, Vec<Value>) {
        let own = format!("${}", args.len() + 1);
        let (mut narrowed, mut views, mut is_table) = (String::new(), BTreeSet::new(), false);
        for piece in sql.split_inclusive(|c: char| !c.is_ascii_alphanumeric() && c != '_') {
            let word = piece.trim_end_matches(|c: char| !c.is_ascii_alphanumeric() && c != '_');
            if let Some(view) = is_table.then(|| self.view(word, &own, is_sqlite)).flatten() {
                views.insert(format!("seen_{word} AS NOT MATERIALIZED ({view})"));
                narrowed += "seen_";
            }
            narrowed += piece;
            is_table = if piece.trim().is_empty() { is_table } else { matches!(word, "FROM" | "JOIN") };
        }
        if views.is_empty() {
            return (narrowed, args);
        }
        let (Self::Key(name) | Self::Person { session: name, .. }) = self;
        args.extend(args![name]);
        let views = Vec::from_iter(views).join(", ");
        match narrowed.strip_prefix("WITH RECURSIVE") {
            Some(rest) => (format!("WITH RECURSIVE {views}, {rest}"), args),
            None => (format!("WITH {views} {narrowed}"), args),
        }
    }
}

/// A transaction that sees everything, until this is dropped.
#[derive(derive_more::Deref, derive_more::DerefMut)]
pub struct Whole<'a> {
    #[deref(forward)]
    #[deref_mut(forward)]
    tx: &'a mut Tx,
    viewer: Option<Arc<Viewer>>,
}

impl Drop for Whole<'_> {
    fn drop(&mut self) {
        self.tx.viewer = self.viewer.take();
    }
}

impl Tx {
    /// For counting what is hidden. Whoever reads through this must take the hidden names out of the answer.
    pub fn whole(&mut self) -> Whole<'_> {
        Whole { viewer: self.viewer.take(), tx: self }
    }

    pub fn hides_repositories(&self) -> bool {
        self.viewer.as_ref().is_some_and(|viewer| viewer.hides_graph())
    }

    /// Those of `names` that the viewer may not see, or that are no longer indexed.
    pub async fn hidden_among(&mut self, mut names: BTreeSet<RepoName>) -> Result<BTreeSet<RepoName>> {
        if !self.hides_repositories() {
            return Ok(BTreeSet::new());
        }
        let sql = "SELECT name FROM repositories WHERE name = ANY($1)";
        for seen in self
            .all(sql, args![Value::texts(names.iter().map(RepoName::as_str))], |row| {
                row.get::<RepoName>("name")
            })
            .await?
        {
            names.remove(&seen);
        }
        Ok(names)
    }

    /// How many repositories that the viewer may not see use anything of this one.
    pub async fn hidden_consumers(&mut self, provider: RepoId) -> Result<usize> {
        if !self.hides_repositories() {
            return Ok(0);
        }
        let all = self.whole().consumer_ids(provider).await?.len();
        Ok(all - self.consumer_ids(provider).await?.len())
    }
}

#[test]
fn every_table_is_narrowed_or_known_to_name_nothing() {
    // No question shows what these hold. A lookup is found only by its key, and what a lockfile holds only
    // through `lockfiles`.
    let unshown = "aliases facts deliveries notes api_keys sessions key_patterns accounts grants lookups reviews jobs \
        locked_packages lock_shards shared_steps called_steps";
    let tables = crate::migrate::MIGRATIONS.iter().flat_map(|sql| sql.split("CREATE TABLE ").skip(1));
    for table in tables.filter_map(|rest| rest.split(' ').next()) {
        let is_narrowed = Viewer::Key("a".into()).view(table, "$1", true).is_some();
        assert!(is_narrowed != unshown.split(' ').any(|it| it == table), "decide who may see `{table}`");
    }
}
