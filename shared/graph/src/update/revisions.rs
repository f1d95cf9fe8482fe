//! Which commits of a provider its consumers select, directly or through the commits of other providers.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use usedby_model::text::short_commit;
use usedby_model::version::{Version, Written};
use usedby_model::{Address, ArtifactKey, RepoId, path};
use usedby_store::{Edge, EdgeId, Repository, Result, Revision, Tx, UnreadVersion};

use super::damage::Settled;
use super::scan::{Contents, link};
use crate::versions::{Selected, Tags};

/// Revisions can select each other in a circle. Once no head leads there, their depths rise to this, and they go.
const MAX_DEPTH: u32 = 100;

/// What the store should hold of one provider's revisions, beside what it holds.
pub struct Plan {
    repo: RepoId,
    /// Each selected commit, and its revision unless that has yet to be read.
    pub selected: BTreeMap<String, Option<Revision>>,
    unselected: Vec<String>,
    /// The edges whose depth changes, by the new one.
    depths: BTreeMap<Option<u32>, Vec<EdgeId>>,
    /// Those that these edges lead to.
    providers: BTreeSet<RepoId>,
    /// Absent when they are as stored.
    unread: Option<BTreeSet<UnreadVersion>>,
}

/// An artifact at a commit. The depth comes first, so that the nearest is taken first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Wanted {
    depth: u32,
    commit: String,
    artifact: ArtifactKey,
    /// What people call the commit.
    version: String,
    /// Set where a tag of the whole repository is taken for the release of a package or a chart.
    release: Option<Version>,
}

impl Plan {
    pub async fn of(tx: &mut Tx, repo: &Repository) -> Result<Self> {
        let (tags, edges) = (Tags::of(tx, repo.id).await?, tx.revision_edges_from(&[repo.id]).await?);
        let mut stored = HashMap::<_, _>::from_iter(
            tx.revisions_of(&[repo.id]).await?.into_iter().map(|it| (it.commit.clone(), it)),
        );
        let mut held: HashMap<(Option<&str>, ArtifactKey), Vec<&Edge>> = HashMap::new();
        for edge in &edges {
            edge.reference
                .within
                .holders()
                .into_iter()
                .for_each(|key| held.entry((edge.commit(), key)).or_default().push(edge));
        }

        let mut sources: HashMap<&str, BTreeSet<&ArtifactKey>> = HashMap::new();
        for edge in edges.iter().filter(|edge| edge.reference.within.kind.profile().is_code) {
            sources.entry(edge.commit().unwrap_or_default()).or_default().insert(&edge.reference.within);
        }
        let today = HashMap::<_, _>::from_iter(
            tx.artifacts_of(repo.id).await?.into_iter().map(|it| (it.key, it.version)),
        );

        let mut search = Search { repo, tags: &tags, pending: BTreeSet::new(), unread: BTreeSet::new() };
        tx.requests_to(repo.id).await?.iter().for_each(|edge| search.follow(edge, 1));
        for edge in tx.revision_edges_into(repo.id).await?.iter().filter(|edge| edge.repo != repo.id) {
            search.follow(edge, depth_of(edge).unwrap_or_default() + 1);
        }
        let (mut selected, mut depths, mut seen) = (BTreeMap::new(), HashMap::new(), HashSet::new());
        while let Some(Wanted { depth, commit, artifact, version, release }) = search.pending.pop_first() {
            if !seen.insert((commit.clone(), artifact.clone())) {
                continue;
            }
            let revision = selected.entry(commit.clone()).or_insert_with(|| stored.remove(&commit));
            if let Some(reason) =
                revision.as_ref().and_then(|it| flaw(it, &artifact, release.as_ref(), today.get(&artifact)))
            {
                search.give_up(&artifact, &version, Some(&commit), reason);
            }
            let code = sources.get(commit.as_str()).filter(|_| artifact.is_built()).into_iter().flatten();
            let parts =
                code.copied().filter(|code| artifact.is_built_from(code) != Some(false)).chain([&artifact]);
            for edge in parts.filter_map(|part| held.get(&(Some(&commit), part.clone()))).flatten() {
                depths.entry(edge.id).or_insert(depth);
                match edge.link.target.as_ref().filter(|(provider, _)| *provider == repo.id) {
                    Some((_, path)) if edge.reference.is_local() => {
                        let artifact = ArtifactKey::new(edge.reference.kind, path);
                        search.pending.insert(Wanted {
                            depth,
                            commit: commit.clone(),
                            artifact,
                            version: version.clone(),
                            release: None,
                        });
                    }
                    Some(_) => search.follow(edge, depth),
                    None => {}
                }
            }
        }

        let unread = Some(search.unread);
        let unread = if unread == Some(tx.unread_versions_of(repo.id).await?) { None } else { unread };
        let (unselected, providers) = (stored.into_keys().collect(), BTreeSet::new());
        let mut plan =
            Self { repo: repo.id, selected, unselected, depths: BTreeMap::new(), providers, unread };
        for edge in edges.iter().filter(|edge| depth_of(edge) != depths.get(&edge.id).copied()) {
            plan.depths.entry(depths.get(&edge.id).copied()).or_default().push(edge.id);
            plan.providers.extend(edge.link.repo().filter(|provider| *provider != repo.id));
        }
        Ok(plan)
    }

    pub fn changes_nothing(&self) -> bool {
        self.unselected.is_empty() && self.depths.is_empty() && self.unread.is_none()
    }

    /// Also asks the providers beyond to look again.
    pub async fn apply(self, tx: &mut Tx) -> Result<()> {
        if tx.repository(self.repo).await?.is_none() {
            return Ok(());
        }
        for (depth, edges) in &self.depths {
            tx.set_depth(edges, *depth).await?;
        }
        tx.delete_revisions(self.repo, &Vec::from_iter(self.unselected.iter().map(String::as_str))).await?;
        if let Some(unread) = &self.unread {
            tx.set_unread_versions(self.repo, unread).await?;
        }
        // One may have left since the plan was made.
        let providers = tx.headings(&Vec::from_iter(self.providers)).await?;
        tx.want_revisions(&providers.into_iter().map(|(id, _)| id).collect()).await
    }
}

fn depth_of(edge: &Edge) -> Option<u32> {
    edge.revision.as_ref()?.depth
}

/// Why the artifact's references at the revision are not known. `today` is the version in its manifest at the head, if
/// the head has the artifact.
fn flaw(
    revision: &Revision,
    artifact: &ArtifactKey,
    release: Option<&Version>,
    today: Option<&Option<String>>,
) -> Option<String> {
    let broken = revision
        .broken_files
        .iter()
        .find(|file| [file, path::parent(file)].contains(&artifact.path.as_str()));
    let other = match revision.artifacts.iter().find(|(key, _)| key == artifact) {
        None => today.map(|_| "it lay elsewhere in the repository then".to_owned()),
        // A version that never changes is one that a pipeline fills in.
        Some((_, version)) if today == Some(version) => None,
        Some((_, version)) => {
            let differs = |(text, release): &(&String, &Version)| {
                Written::of_package(artifact.kind, text).is_some_and(|it| it.version != **release)
            };
            version.as_ref().zip(release).filter(differs).map(|(text, _)| {
                format!("that tag holds its version {text}; tag its own releases as NAME-VERSION")
            })
        }
    };
    revision.error.clone().or(broken.map(|file| format!("{file} is broken there"))).or(other)
}

struct Search<'a> {
    repo: &'a Repository,
    tags: &'a Tags,
    pending: BTreeSet<Wanted>,
    unread: BTreeSet<UnreadVersion>,
}

impl Search<'_> {
    /// A locked reference selects one commit for its own repository, and perhaps another for the users of its library.
    fn follow(&mut self, edge: &Edge, depth: u32) {
        let Some((_, folder)) = edge.link.target.as_ref().filter(|_| !edge.reference.is_local()) else {
            return;
        };
        let artifact = ArtifactKey::new(edge.reference.kind, folder);
        let unlocked = edge
            .reference
            .locked
            .as_ref()
            .map(|_| usedby_model::Reference { locked: None, ..edge.reference.clone() });
        for (reference, is_own) in [(Some(&edge.reference), true), (unlocked.as_ref(), false)] {
            let Some(reference) = reference else { continue };
            let release = self.tags.select(reference, folder).release;
            let version = release
                .as_deref()
                .or(reference.effective_version())
                .or(reference.digest.as_deref())
                .map_or("no version", short_commit);
            let is_packaged = !folder.is_empty() && matches!(reference.address, Address::Package { .. });
            let release =
                release.as_deref().filter(|_| is_packaged).and_then(Written::parse).map(|it| it.version);
            match self.tags.selected(reference, folder) {
                Selected::Commit(commit) if depth <= MAX_DEPTH => {
                    self.pending.insert(Wanted {
                        depth,
                        commit,
                        artifact: artifact.clone(),
                        version: version.to_owned(),
                        release,
                    });
                }
                Selected::Commit(_) => self.give_up(
                    &artifact,
                    version,
                    None,
                    format!("it lies more than {MAX_DEPTH} repositories deep"),
                ),
                Selected::Unknown if is_own => {
                    self.give_up(&artifact, version, None, "no tag names its commit; tag that release".into())
                }
                Selected::Unknown | Selected::Head => {}
            }
        }
    }

    fn give_up(&mut self, artifact: &ArtifactKey, version: &str, commit: Option<&str>, reason: String) {
        self.unread.insert(UnreadVersion {
            repo: self.repo.name.clone(),
            artifact: artifact.clone(),
            version: version.to_owned(),
            commit: commit.map(str::to_owned),
            reason,
        });
    }
}

/// Replaces what was read at the commit before. `contents` is absent when it could not be read.
pub async fn store_revision(
    tx: &mut Tx,
    repo: &Repository,
    revision: &Revision,
    contents: Option<Contents>,
) -> Result<()> {
    let providers = tx.delete_revisions(repo.id, &[&revision.commit]).await?;
    tx.want_revisions(&providers.into_iter().collect()).await?;
    let Some(Contents { references, artifacts, mut lockfiles, .. }) = contents else {
        return tx.add_revision(revision, &[]).await;
    };
    let edges = link(tx, repo, Settled { current: references, stale: Vec::new() }).await?;
    tx.add_revision(revision, &edges).await?;
    lockfiles.retain(|it| {
        artifacts
            .iter()
            .any(|artifact| usedby_model::Lockfile::may_be_part_of(it.kind, &it.file, &artifact.key))
    });
    tx.set_lockfiles(repo.id, Some(&revision.commit), &lockfiles, &BTreeSet::new()).await
}
