//! Every repository that a change can reach, and by which path.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::unread::sentences;
use std::num::NonZeroU32;
use usedby_graph::query::VersionFilter;
use usedby_graph::query::hidden::Hidden;
use usedby_graph::query::pinned::{Gets, Search};
use usedby_graph::query::touched::Touched;
use usedby_graph::query::walk::{Trail, Walker};
use usedby_model::ArtifactKey;
use usedby_store::{Digest, Edge, EdgeId, Hop};

use super::artifacts::artifacts_of;
use super::prelude::*;
use super::repositories::repository;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Impact {
    pub target: Subject,
    /// Nearest first.
    pub impacted: Vec<Impacted>,
    /// How many more it reaches that whoever asks may not see.
    pub hidden_impacted: usize,
    /// Whether the depth limit left references out.
    pub truncated: bool,
    /// Its Dockerfiles that are linked to no image, and whose consumers are therefore not known.
    pub unlinked_dockerfiles: Vec<String>,
    /// When a version was asked about.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unread: Option<Unread>,
    /// Why consumers may be missing from this answer, as a sentence. Null when everything was read.
    pub incomplete: Option<String>,
    pub freshness: Freshness,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Impacted {
    pub repository_id: RepoId,
    pub repo: RepoName,
    /// How many repository borders lie between it and the target.
    pub depth: u32,
    /// How many of its references to other repositories the change can arrive through.
    pub references: usize,
    /// The owners of those references.
    pub owners: Vec<String>,
    pub archived: bool,
    /// A shortest chain of references, from the target to this repository.
    pub path: Vec<Row>,
    /// A chain with no pinned link, by which a change arrives without anyone's commit.
    pub unpinned_path: Option<Vec<Row>>,
    /// It may or may not get the version that was asked about.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub undetermined: bool,
    /// How many repositories on those chains whoever asks may not see. Their references are left out.
    pub hidden_on_path: usize,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
pub struct ImpactQuery {
    /// Any spelling of a repository, or of one artifact of it: REPO//FOLDER.
    pub target: String,
    /// Stop after this many repositories.
    #[arg(long, value_name = "N")]
    pub max_depth: Option<NonZeroU32>,
    /// Only the artifacts that this changed file or folder belongs to; may be repeated.
    #[serde(default)]
    #[arg(long)]
    pub path: Vec<String>,
    /// Only those who get this range, branch, tag or commit of it, through the versions that they select.
    #[arg(long, value_name = "RANGE")]
    pub version: Option<String>,
}

impl Question for ImpactQuery {
    type Answer = Impact;
    const IS_LARGE: bool = true;

    async fn answer(&self, cx: &mut Context) -> Result<Impact> {
        let filter = self.version.as_deref().map(VersionFilter::parse).transpose()?;
        if filter.is_some() {
            cx.read_revisions().await?;
        }
        let tx = cx.read().await?;
        let target = Target::find(tx, &self.target).await?;
        match filter {
            Some(filter) => impact_of_version(tx, &target, &self.path, self.max_depth, &filter).await,
            None => impact(tx, &target, &self.path, self.max_depth).await,
        }
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct RepositoryImpactQuery {
    pub id: RepoId,
    /// Stop after this many repositories.
    pub max_depth: Option<NonZeroU32>,
    /// Only this artifact: its id, its path or any spelling of its name.
    pub artifact: Option<String>,
    /// Only the artifacts that these changed files or folders belong to.
    #[serde(default)]
    pub path: Vec<String>,
}

impl Question for RepositoryImpactQuery {
    type Answer = Impact;
    const IS_LARGE: bool = true;

    async fn answer(&self, cx: &mut Context) -> Result<Impact> {
        let tx = cx.read().await?;
        let repo = repository(tx, self.id).await?;
        let target = match &self.artifact {
            Some(asked) => artifact_in(tx, repo, asked).await?,
            None => Target::of(repo, None),
        };
        impact(tx, &target, &self.path, self.max_depth).await
    }
}

async fn artifact_in(tx: &mut Tx, repo: usedby_store::Repository, asked: &str) -> Result<Target> {
    let (all, path) = (artifacts_of(tx, &repo).await?, usedby_model::path::join("", asked));
    let meant = Vec::from_iter(all.iter().filter(|it| it.id == asked || it.name == asked || it.path == path));
    if let Some(first) = meant.first() {
        let target = Target::of(repo, Some(&ArtifactKey::new(first.kind, &first.path)));
        return Ok(Target { package: target.package.filter(|_| meant.len() == 1), ..target });
    }
    match Target::find(tx, asked).await {
        Ok(target) if target.repo() == Some(repo.id) => Ok(target),
        Err(error @ GraphError::Store(_)) => Err(error.into()),
        _ => {
            let (mut seen, expected) = (HashSet::new(), "an artifact of this repository");
            let candidates =
                all.into_iter().map(|it| it.name).filter(|name| seen.insert(name.clone())).collect();
            Err(GraphError::Unknown { asked: asked.to_owned(), expected, candidates }.into())
        }
    }
}

/// With `changed` paths, only what those files are part of counts.
async fn impact(
    tx: &mut Tx,
    target: &Target,
    changed: &[String],
    max_depth: Option<NonZeroU32>,
) -> Result<Impact> {
    let max_depth = max_depth.map(u32::from);
    let mut seeds = target.all_hops(tx).await?;
    if let Some(repo) = target.repo().filter(|_| !changed.is_empty()) {
        let touched = Touched::new(&tx.artifacts_of(repo).await?, changed);
        seeds.retain(|hop| {
            hop.target.as_ref().is_some_and(|(_, used)| touched.includes(used.kind, &used.path))
        });
    }
    let (mut walker, mut whole) = (Walker::starting_from(seeds), WholeEdges::default());
    let trail = walker.walk(&mut tx.whole(), max_depth, |_| true).await?;
    let unpinned = walk_unpinned(&mut tx.whole(), &mut walker, &mut whole, max_depth).await?;
    let (mut arrivals, unpinned_arrivals) = (Arrivals::of(&trail, &walker), Arrivals::of(&unpinned, &walker));
    arrivals.by_repo.retain(|repo, _| Some(*repo) != target.repo());

    let paths = arrivals.by_repo.values().chain(unpinned_arrivals.by_repo.values()).flat_map(|one| &one.path);
    whole.load(&mut tx.whole(), paths.chain(arrivals.owned_by.values()).copied().collect()).await?;
    let rows = |path: &[EdgeId]| path.iter().map(|id| whole.maker.row(&whole.edges[id])).collect();
    let describe = |(repo, arrival): (&RepoId, &Arrival)| {
        let owners =
            arrival.owners.iter().flat_map(|team| &whole.edges[&arrivals.owned_by[team]].reference.owners);
        let heading = whole.maker.repository(*repo);
        Impacted {
            repository_id: *repo,
            repo: heading.name.clone(),
            depth: arrival.depth,
            references: arrival.references,
            owners: BTreeSet::from_iter(owners).into_iter().cloned().collect(),
            archived: heading.archived,
            path: rows(&arrival.path),
            unpinned_path: unpinned_arrivals.by_repo.get(repo).map(|arrival| rows(&arrival.path)),
            hidden_on_path: 0,
            undetermined: false,
        }
    };
    conclude(tx, target, arrivals.by_repo.iter().map(describe).collect(), trail.truncated, None).await
}

/// Those who get a version today. Each is pinned to it or follows it, and no change is on its way.
async fn impact_of_version(
    tx: &mut Tx,
    target: &Target,
    changed: &[String],
    max_depth: Option<NonZeroU32>,
    filter: &VersionFilter,
) -> Result<Impact> {
    let trail =
        Search { target, filter: Some(filter), by_version: false, max_depth: max_depth.map(u32::from) }
            .run(tx)
            .await?;
    let touched = match target.repo().filter(|_| !changed.is_empty()) {
        Some(repo) => Some(Touched::new(&tx.artifacts_of(repo).await?, changed)),
        None => None,
    };
    let mut by_repo: HashMap<RepoId, Impacted> = HashMap::new();
    for (step, edge) in trail.consumers(target.repo()) {
        let mut path = Vec::from_iter(trail.chain(step).filter_map(|step| trail.edge(step)));
        path.reverse();
        if touched
            .as_ref()
            .zip(path[0].used())
            .is_some_and(|(touched, used)| !touched.includes(used.kind, &used.path))
        {
            continue;
        }
        let heading = trail.maker.repository(edge.repo);
        let impacted = by_repo.entry(edge.repo).or_insert_with(|| {
            let rows = Vec::from_iter(path.iter().map(|edge| trail.maker.row(edge)));
            Impacted {
                repository_id: edge.repo,
                repo: heading.name.clone(),
                depth: step.depth,
                references: 0,
                owners: Vec::new(),
                archived: heading.archived,
                unpinned_path: path.iter().all(|edge| trail.maker.select(edge).follows).then(|| rows.clone()),
                path: rows,
                undetermined: step.gets() != Gets::Yes,
                hidden_on_path: 0,
            }
        });
        impacted.references += 1;
        impacted.owners = Vec::from_iter(BTreeSet::from_iter(
            impacted.owners.drain(..).chain(edge.reference.owners.clone()),
        ));
    }
    let unread = Unread::of(tx, &trail.kinds).await?;
    conclude(tx, target, by_repo.into_values().collect(), trail.truncated, Some(unread)).await
}

async fn conclude(
    tx: &mut Tx,
    target: &Target,
    mut impacted: Vec<Impacted>,
    truncated: bool,
    unread: Option<Unread>,
) -> Result<Impact> {
    impacted.sort_unstable_by(|a, b| (a.depth, &a.repo).cmp(&(b.depth, &b.repo)));
    let hidden_impacted = remove_hidden(tx, &mut impacted).await?;
    let (freshness, unlinked_dockerfiles) = (tx.freshness().await?, target.unlinked_dockerfiles(tx).await?);
    let gaps = [
        gaps_with(&freshness, hidden_impacted),
        unread.as_ref().and_then(Unread::sentence),
        unlinked_images(&unlinked_dockerfiles),
    ];
    let (target, incomplete) = (target.describe(tx).await?, sentences(gaps));
    Ok(Impact {
        target,
        impacted,
        hidden_impacted,
        truncated,
        unlinked_dockerfiles,
        unread,
        incomplete,
        freshness,
    })
}

/// Gives how many were hidden.
async fn remove_hidden(tx: &mut Tx, impacted: &mut Vec<Impacted>) -> Result<usize> {
    if !tx.hides_repositories() {
        return Ok(0);
    }
    let rows = Vec::from_iter(
        impacted.iter().flat_map(|it| it.path.iter().chain(it.unpinned_path.iter().flatten())),
    );
    let hidden = Hidden::in_rows(tx, rows).await?;
    for one in impacted.iter_mut() {
        let on_unpinned = one.unpinned_path.as_mut().map_or(0, |path| hidden.remove_rows(path));
        one.hidden_on_path = hidden.remove_rows(&mut one.path).max(on_unpinned);
    }
    Ok(hidden.remove(impacted, |it| &it.repo))
}

/// Along the references that follow their provider. Only a whole edge tells that, and it tells for all that
/// make the same request, so each round reads one of every new request at which the round stopped.
async fn walk_unpinned(
    tx: &mut Tx,
    walker: &mut Walker,
    whole: &mut WholeEdges,
    max_depth: Option<u32>,
) -> Result<Trail> {
    let request_of = |hop: &Hop| (hop.target.clone(), hop.request);
    let mut follows = HashMap::new();
    loop {
        let mut new = HashMap::new();
        let passes = |hop: &Hop| {
            let request = request_of(hop);
            follows.get(&request).copied().unwrap_or_else(|| {
                new.insert(request, hop.id);
                false
            })
        };
        let trail = walker.walk(tx, max_depth, passes).await?;
        if new.is_empty() {
            return Ok(trail);
        }
        whole.load(tx, new.values().copied().collect()).await?;
        follows.extend(
            new.into_iter().map(|(request, id)| (request, whole.maker.select(&whole.edges[&id]).follows)),
        );
    }
}

/// How a trail enters each repository.
#[derive(Default)]
struct Arrivals {
    by_repo: HashMap<RepoId, Arrival>,
    /// For each set of owners, one reference that has it.
    owned_by: HashMap<Digest, EdgeId>,
}

struct Arrival {
    depth: u32,
    /// A shortest one.
    path: Vec<EdgeId>,
    references: usize,
    owners: Vec<Digest>,
}

impl Arrivals {
    fn of(trail: &Trail, walker: &Walker) -> Self {
        let mut arrivals = Self::default();
        let steps = trail.steps.iter().map(|step| (step, walker.hop(step)));
        for (step, hop) in steps.filter(|(_, hop)| hop.crosses_repositories()) {
            let arrival = arrivals.by_repo.entry(hop.repo).or_insert_with(|| Arrival {
                depth: step.depth,
                path: walker.path_to(step, trail),
                references: 0,
                owners: Vec::new(),
            });
            arrival.references += 1;
            if !arrival.owners.contains(&hop.owners) {
                arrival.owners.push(hop.owners);
                arrivals.owned_by.entry(hop.owners).or_insert(hop.id);
            }
        }
        arrivals
    }
}

/// The few edges of which the answer needs more than a hop tells.
#[derive(Default)]
struct WholeEdges {
    edges: HashMap<EdgeId, Edge>,
    maker: RowMaker,
}

impl WholeEdges {
    async fn load(&mut self, tx: &mut Tx, mut ids: Vec<EdgeId>) -> Result<()> {
        ids.sort_unstable();
        ids.dedup();
        ids.retain(|id| !self.edges.contains_key(id));
        let edges = tx.edges_by_id(&ids).await?;
        self.maker.load(tx, &edges).await?;
        self.edges.extend(edges.into_iter().map(|edge| (edge.id, edge)));
        Ok(())
    }
}
