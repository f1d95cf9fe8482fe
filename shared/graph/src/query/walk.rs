//! Follows consumers of consumers, from artifact to artifact.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use itertools::Itertools;
use usedby_model::{ArtifactKey, RepoId};
use usedby_store::{EdgeId, Hop, Result, Tx};

/// One reference that a change reaches.
pub struct Step {
    /// Its place among the walker's hops.
    hop: usize,
    /// The step whose artifact this reference uses.
    parent: Option<usize>,
    /// How many repository borders were crossed. Hops inside a repository are free.
    pub depth: u32,
}

/// The steps, nearest first.
pub struct Trail {
    pub steps: Vec<Step>,
    /// Whether the depth limit left something out.
    pub truncated: bool,
}

/// The part of the graph that has been read so far.
pub struct Walker {
    /// The seeds, and after them the users of each artifact.
    hops: Vec<Hop>,
    seeds: usize,
    /// For each repository that has been asked about, where the users of its artifacts lie. Most have none.
    users: HashMap<RepoId, HashMap<ArtifactKey, Range<usize>>>,
}

impl Walker {
    /// `seeds` are in walking order.
    pub fn starting_from(seeds: Vec<Hop>) -> Self {
        Self { seeds: seeds.len(), hops: seeds, users: HashMap::new() }
    }

    pub fn hop(&self, step: &Step) -> &Hop {
        &self.hops[step.hop]
    }

    /// The references that lead from the target to `step`.
    pub fn path_to(&self, step: &Step, trail: &Trail) -> Vec<EdgeId> {
        let back = std::iter::successors(Some(step), |step| Some(&trail.steps[step.parent?]));
        let mut path: Vec<EdgeId> = back.map(|step| self.hop(step).id).collect();
        path.reverse();
        path
    }

    /// Breadth first, along the hops that `passes`. Each artifact is left once, so cycles end.
    pub async fn walk(
        &mut self,
        tx: &mut Tx,
        max_depth: Option<u32>,
        mut passes: impl FnMut(&Hop) -> bool,
    ) -> Result<Trail> {
        let seeds = (0..self.seeds).filter(|hop| passes(&self.hops[*hop]));
        let (mut steps, mut next): (Vec<Step>, Vec<Step>) =
            seeds.map(|hop| self.step(hop, None, 0)).partition(|step| step.depth == 0);
        let seeded: HashSet<EdgeId> = self.hops[..self.seeds].iter().map(|hop| hop.id).collect();
        let (mut left, mut at) = (HashSet::new(), 0);
        for depth in 0.. {
            self.load_users(tx, &steps[at..]).await?;
            while at < steps.len() {
                for users in self.users_beyond(&steps[at]).filter(|users| left.insert(users.start)) {
                    let new =
                        users.filter(|hop| !seeded.contains(&self.hops[*hop].id) && passes(&self.hops[*hop]));
                    for step in new.map(|hop| self.step(hop, Some(at), depth)) {
                        if step.depth > depth { next.push(step) } else { steps.push(step) }
                    }
                }
                at += 1;
            }
            if next.is_empty() || max_depth == Some(depth) {
                break;
            }
            steps.append(&mut next);
        }
        Ok(Trail { steps, truncated: !next.is_empty() })
    }

    fn step(&self, hop: usize, parent: Option<usize>, depth_before: u32) -> Step {
        Step { hop, parent, depth: depth_before + u32::from(self.hops[hop].crosses_repositories()) }
    }

    /// The users of each artifact that `step` changes.
    fn users_beyond(&self, step: &Step) -> impl Iterator<Item = Range<usize>> + use<'_> {
        let Hop { repo, within, .. } = self.hop(step);
        let users = &self.users[repo];
        let mut artifacts = if users.is_empty() { Vec::new() } else { within.holders() };
        if within.kind.profile().is_code {
            // Such as the image of a `Dockerfile.prod`.
            artifacts
                .extend(users.keys().filter(|it| it.is_built_from(within) == Some(true)).sorted().cloned());
        }
        artifacts.into_iter().filter_map(|artifact| users.get(&artifact).cloned())
    }

    async fn load_users(&mut self, tx: &mut Tx, steps: &[Step]) -> Result<()> {
        let mut new = Vec::new();
        for repo in steps.iter().map(|step| self.hops[step.hop].repo) {
            self.users.entry(repo).or_insert_with(|| {
                new.push(repo);
                HashMap::new()
            });
        }
        if new.is_empty() {
            return Ok(());
        }
        let (mut hops, mut start) = (tx.hops_by_artifact(&new).await?, self.hops.len());
        for users in hops.chunk_by(|a, b| a.target == b.target) {
            if let Some((provider, artifact)) = users[0].target.clone() {
                self.users.entry(provider).or_default().insert(artifact, start..start + users.len());
            }
            start += users.len();
        }
        self.hops.append(&mut hops);
        Ok(())
    }
}
