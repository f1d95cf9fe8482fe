//! Edges in outline. A walk along consumers passes many times more edges than it shows, so it reads these
//! from an index, and decodes only the edges that it must.

use std::hash::{DefaultHasher, Hash, Hasher};

use usedby_model::{ArtifactKey, Reference, RepoId};

use crate::edges::{ids, index_key};
use crate::value::{Row, Value, args};
use crate::{EdgeId, Result, Tx};

pub(crate) const COLUMNS: &str = "within_kind, within_path, precedence, owners_digest, request_digest";
/// A repository's main use comes before its examples and tests, and then file and line decide.
const WALKING_ORDER: &str = "precedence, request_digest, repo, id";
/// With two paths at their own limit, it still fits in an entry of a PostgreSQL index.
const MAX_FILE_BYTES: usize = 300;

/// A hash of an edge's owners, or of what it asks for. Edges with equal digests have equal values. Equal values that
/// two releases of usedby stored may have different digests.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Digest(pub(crate) i64);

impl Digest {
    pub(crate) fn of(value: impl Hash) -> Self {
        let mut hasher = DefaultHasher::new();
        value.hash(&mut hasher);
        Self(hasher.finish().cast_signed())
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Hop {
    pub id: EdgeId,
    /// The consumer.
    pub repo: RepoId,
    /// The consumer's own artifact that holds the reference.
    pub within: ArtifactKey,
    /// The provider and its artifact, unless that is external.
    pub target: Option<(RepoId, ArtifactKey)>,
    pub owners: Digest,
    /// Of all that decides which version it selects from its target.
    pub request: Digest,
}

/// The values of [`COLUMNS`].
pub(crate) fn columns(reference: &Reference) -> Vec<Value> {
    // Taken apart in full, so that a new field must be given its place here.
    let Reference {
        file,
        line,
        indirect,
        within,
        owners,
        kind,
        raw,
        version,
        address,
        version_comment,
        digest,
        locked,
        replacement,
        label: _,
        vendored: _,
        development: _,
        features: _,
        only_with: _,
        exclusions: _,
        authority: _,
        ignored: _,
        module_role: _,
        unannounced: _,
    } = reference;
    let (indirect, depth) = (u8::from(*indirect), file.matches('/').count());
    let file = &file[..file.floor_char_boundary(MAX_FILE_BYTES)];
    let precedence = format!("{indirect}{depth:03}{file} {line:07}");
    let request = Digest::of((kind, raw, version, address, version_comment, digest, locked, replacement));
    args![within.kind, index_key(&within.path), precedence, Digest::of(owners).0, request.0]
}

impl Hop {
    pub fn provider(&self) -> Option<RepoId> {
        self.target.as_ref().map(|(provider, _)| *provider)
    }

    pub fn crosses_repositories(&self) -> bool {
        self.provider() != Some(self.repo)
    }

    fn read(row: &Row) -> Result<Self> {
        let kind = row.get("kind")?;
        let artifact = row.optional("target_path")?.map(|path| ArtifactKey { kind, path });
        Ok(Self {
            id: row.get("id")?,
            repo: row.get("repo")?,
            within: ArtifactKey { kind: row.get("within_kind")?, path: row.get("within_path")? },
            target: row.optional("target_repo")?.zip(artifact),
            owners: Digest(row.get("owners_digest")?),
            request: Digest(row.get("request_digest")?),
        })
    }
}

impl Tx {
    async fn hops_where(&mut self, condition: &str, value: Value) -> Result<Vec<Hop>> {
        let columns = "id, repo, target_repo, kind, target_path, within_kind, within_path, owners_digest, request_digest";
        self.all(&format!("SELECT {columns} FROM edges WHERE {condition}"), vec![value], Hop::read).await
    }

    /// In walking order.
    pub async fn hops_by_id(&mut self, edges: &[EdgeId]) -> Result<Vec<Hop>> {
        self.hops_where(&format!("id = ANY($1) ORDER BY {WALKING_ORDER}"), ids(edges)).await
    }

    /// What is linked to it, its own local references included, in walking order.
    pub async fn hops_into(&mut self, repo: RepoId) -> Result<Vec<Hop>> {
        self.hops_where(&format!("target_repo = $1 ORDER BY {WALKING_ORDER}"), Value::Int(Some(repo.0))).await
    }

    /// What is linked to these, one artifact after another, and for each in walking order.
    pub async fn hops_by_artifact(&mut self, repos: &[RepoId]) -> Result<Vec<Hop>> {
        let order = format!("ORDER BY target_repo, kind, target_path, {WALKING_ORDER}");
        self.hops_where(&format!("target_repo = ANY($1) {order}"), Value::repos(repos.iter().copied())).await
    }
}
