//! A reference as users and their programs see it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::version::{PseudoVersion, Scheme, Version, is_commit_id};
use usedby_model::{Address, Kind, Pin, RepoId, RepoName, ResolvedBy};
use usedby_store::{Edge, Heading, Result, Tx};

use crate::versions::{Selection, Tags};

/// The fields are in the order that rows sort by. `docs/cli.md` describes each.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Row {
    pub repo: RepoName,
    pub file: String,
    pub line: u32,
    pub commit: Option<String>,
    pub kind: Kind,
    pub raw: String,
    pub version: Option<String>,
    /// An image's `sha256:…`.
    pub digest: Option<String>,
    /// What a committed lockfile holds it at.
    pub locked_version: Option<String>,
    pub pin: Pin,
    pub resolved_version: Option<String>,
    pub target_repo: Option<RepoName>,
    pub target_path: Option<String>,
    pub resolved_by: ResolvedBy,
    pub indirect: bool,
    pub owners: Vec<String>,
    /// The right-hand side of a Go `replace`, as `PATH [VERSION]`.
    pub replaced_by: Option<String>,
    pub vendored: bool,
    /// The consumer's own module, workflow or action that holds the reference.
    pub within: String,
    pub label: Option<String>,
    /// Why the address or the version could not be worked out.
    pub reason: Option<String>,
    /// Its file is broken now, and this is what it last said.
    pub stale: bool,
    /// Whether the consumer is archived.
    pub archived: bool,
    /// In a transitive answer, how many repository borders lie between it and the target.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub depth: Option<u32>,
    /// When a release was asked about, whether the reference as it is written would take it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub accepts: Option<bool>,
}

/// The release that rows are on, else their version as written. Newer ones sort first.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct VersionGroup {
    number: Reverse<Option<Version>>,
    pub name: String,
}

impl VersionGroup {
    fn named(kind: Kind, name: &str) -> Self {
        let number = PseudoVersion::parse(name)
            .map(|pseudo| pseudo.base)
            .or_else(|| Some(Scheme::of(kind).split_tag(name)?.1.version));
        Self { number: Reverse(number), name: name.to_owned() }
    }
}

/// The rows that are on one version.
pub struct OnVersion<T> {
    pub name: String,
    pub is_latest: bool,
    pub rows: Vec<T>,
}

/// Newest first. The `latest` release is among them even if nobody is on it.
pub fn by_version<T: AsRef<Row>>(
    rows: impl IntoIterator<Item = T>,
    latest: Option<&str>,
) -> Vec<OnVersion<T>> {
    let (mut groups, mut kind) = (BTreeMap::<_, Vec<T>>::new(), Kind::TerraformModule);
    for row in rows {
        kind = row.as_ref().kind;
        groups.entry(row.as_ref().version_group()).or_default().push(row);
    }
    if let Some(latest) = latest.filter(|latest| groups.keys().all(|group| group.name != *latest)) {
        groups.insert(VersionGroup::named(kind, latest), Vec::new());
    }
    let describe =
        |(VersionGroup { name, .. }, rows)| OnVersion { is_latest: latest == Some(&name), name, rows };
    groups.into_iter().map(describe).collect()
}

impl AsRef<Row> for Row {
    fn as_ref(&self) -> &Row {
        self
    }
}

impl Row {
    pub fn version_group(&self) -> VersionGroup {
        let written =
            self.effective_version().map(|text| text.trim_start_matches("refs/").trim_start_matches("tags/"));
        let written = written.map(|text| if is_commit_id(text) { &text[..text.len().min(12)] } else { text });
        let fallback = if self.pin == Pin::Local { "a local folder" } else { "no version" };
        VersionGroup::named(self.kind, self.resolved_version.as_deref().or(written).unwrap_or(fallback))
    }

    /// The version that takes effect, as written.
    pub fn effective_version(&self) -> Option<&str> {
        match &self.replaced_by {
            Some(replacement) => {
                replacement.rsplit_once(" v").map(|(path, _)| &replacement[path.len() + 1..])
            }
            None => self.version.as_deref(),
        }
    }
}

/// Turns edges into rows. It remembers the repositories and tags that it has loaded.
#[derive(Default)]
pub struct RowMaker {
    repositories: HashMap<RepoId, Heading>,
    tags: HashMap<RepoId, Tags>,
    no_tags: Tags,
}

impl RowMaker {
    /// The rows of `edges`, sorted.
    pub async fn rows(&mut self, tx: &mut Tx, edges: &[Edge]) -> Result<Vec<Row>> {
        self.load(tx, edges).await?;
        let mut rows: Vec<Row> = edges.iter().map(|edge| self.row(edge)).collect();
        rows.sort();
        Ok(rows)
    }

    pub async fn load(&mut self, tx: &mut Tx, edges: &[Edge]) -> Result<()> {
        let ends =
            Vec::from_iter(edges.iter().flat_map(|edge| [Some(edge.repo), edge.link.repo()]).flatten());
        self.load_repositories(tx, ends.into_iter()).await?;
        let has_version = |edge: &&Edge| !matches!(edge.reference.address, Address::Local { .. });
        let versioned: BTreeSet<RepoId> =
            edges.iter().filter(has_version).filter_map(|edge| edge.link.repo()).collect();
        let new: Vec<RepoId> = versioned.into_iter().filter(|id| !self.tags.contains_key(id)).collect();
        self.tags.extend(tx.git_refs(&new).await?.into_iter().map(|(id, refs)| (id, Tags::new(refs))));
        Ok(())
    }

    pub fn names(&self) -> Vec<&RepoName> {
        self.repositories.values().map(|heading| &heading.name).collect()
    }

    pub fn repository(&self, id: RepoId) -> &Heading {
        &self.repositories[&id]
    }

    pub fn select(&self, edge: &Edge) -> Selection {
        let (tags, folder) = self.provider_of(edge);
        tags.select(&edge.reference, folder)
    }

    /// The tags of its provider, and its folder there.
    pub fn provider_of<'a>(&'a self, edge: &'a Edge) -> (&'a Tags, &'a str) {
        match &edge.link.target {
            Some((provider, path)) => (self.tags.get(provider).unwrap_or(&self.no_tags), path),
            None => (&self.no_tags, ""),
        }
    }

    pub async fn load_repositories(
        &mut self,
        tx: &mut Tx,
        ids: impl Iterator<Item = RepoId> + Send,
    ) -> Result<()> {
        let new = Vec::from_iter(BTreeSet::from_iter(ids.filter(|id| !self.repositories.contains_key(id))));
        self.repositories.extend(tx.headings(&new).await?);
        Ok(())
    }

    pub fn accepts(&self, edge: &Edge, release: &str) -> Option<bool> {
        let release = &Scheme::of(edge.reference.kind).split_tag(release)?.1.version;
        let (tags, folder) = self.provider_of(edge);
        tags.accepts(&edge.reference, folder, release)
    }

    pub fn row(&self, edge: &Edge) -> Row {
        let (consumer, reference) = (self.repository(edge.repo), edge.reference.clone());
        let selection = self.select(edge);
        let reason = match &reference.address {
            Address::Unresolved { reason } => Some(reason.clone()),
            _ => reference.has_unknown_version().then(|| "a variable decides its version".to_owned()),
        };
        let commit = edge
            .commit()
            .map(str::to_owned)
            .or(edge.stale_commit.clone())
            .or_else(|| consumer.commit.clone());
        Row {
            repo: consumer.name.clone(),
            file: reference.file,
            line: reference.line,
            commit: commit.filter(|commit| !commit.is_empty()),
            kind: reference.kind,
            raw: reference.raw,
            version: reference.version,
            digest: reference.digest,
            locked_version: reference.locked,
            pin: selection.pin,
            resolved_version: selection.release.filter(|_| edge.link.target.is_some()),
            target_repo: edge.link.repo().map(|provider| self.repository(provider).name.clone()),
            target_path: edge.link.target.as_ref().map(|(_, path)| path.clone()),
            resolved_by: edge.link.resolved_by,
            indirect: reference.indirect,
            owners: reference.owners,
            replaced_by: reference.replacement.map(|replacement| match replacement.version {
                Some(version) => format!("{} {version}", replacement.path),
                None => replacement.path,
            }),
            vendored: reference.vendored,
            within: reference.within.path,
            label: reference.label,
            reason,
            stale: edge.stale_commit.is_some(),
            archived: consumer.archived,
            depth: None,
            accepts: None,
        }
    }
}
