//! The graph of repositories, cut down by filters or to the neighbourhood of one of them.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};

use super::prelude::*;

#[derive(Debug, Default)]
pub struct GraphViewQuery {
    /// Any spelling of the repository in the middle.
    pub around: Option<String>,
    /// How far its neighbourhood reaches, both ways.
    pub steps: u32,
    pub kind: Option<Kind>,
    /// Keeps the edges with an end whose name contains this.
    pub text: Option<String>,
    /// Keeps the edges with an end that has this owner.
    pub owner: Option<String>,
}

#[derive(Debug)]
pub struct GraphView {
    pub centre: Option<RepoName>,
    /// Nearest first, then most used.
    pub nodes: Vec<GraphViewNode>,
    pub edges: Vec<GraphViewEdge>,
    /// What the whole graph can be filtered by.
    pub kinds: BTreeSet<Kind>,
    pub owners: BTreeSet<String>,
}

#[derive(Debug, Clone)]
pub struct GraphViewNode {
    pub repo: RepoName,
    pub owners: Vec<String>,
    /// Steps from the centre: below zero for what it uses, and above for who uses it.
    pub distance: i32,
    /// These two heed the filters, and also count what lies outside the neighbourhood.
    pub consumers: usize,
    pub providers: usize,
}

/// One repository uses another.
#[derive(Debug)]
pub struct GraphViewEdge {
    pub provider: RepoName,
    pub consumer: RepoName,
}

impl Question for GraphViewQuery {
    type Answer = GraphView;
    const IS_LARGE: bool = true;

    async fn answer(&self, cx: &mut Context) -> Result<GraphView> {
        let tx = cx.read().await?;
        let centre = match &self.around {
            Some(name) => Some(find_repository(tx, name).await?.name),
            None => None,
        };
        let owners: HashMap<_, _> =
            tx.repositories().await?.into_iter().map(|it| (it.name, it.owners)).collect();
        let owners_of = |repo: &RepoName| owners.get(repo).map_or(&[][..], Vec::as_slice);
        let text = self.text.as_deref().map(str::to_lowercase);
        let is_wanted = |repo: &RepoName| {
            text.as_ref().is_none_or(|text| repo.as_str().contains(text))
                && self.owner.as_ref().is_none_or(|owner| owners_of(repo).iter().any(|it| it == owner))
        };
        let (mut kinds, mut pairs) = (BTreeSet::new(), BTreeSet::new());
        for edge in tx.dependences().await? {
            kinds.insert(edge.kind);
            if self.kind.is_none_or(|kind| edge.kind == kind)
                && (is_wanted(&edge.from) || is_wanted(&edge.to))
            {
                pairs.insert((edge.to, edge.from));
            }
        }
        let edge = |(provider, consumer)| GraphViewEdge { provider, consumer };
        let mut edges = Vec::from_iter(pairs.into_iter().map(edge));

        let blank = |repo: &RepoName| GraphViewNode {
            repo: repo.clone(),
            owners: owners_of(repo).to_vec(),
            distance: 0,
            consumers: 0,
            providers: 0,
        };
        let mut nodes = HashMap::<_, _>::from_iter(centre.iter().map(|repo| (repo.clone(), blank(repo))));
        for GraphViewEdge { provider, consumer, .. } in &edges {
            nodes.entry(provider.clone()).or_insert_with(|| blank(provider)).consumers += 1;
            nodes.entry(consumer.clone()).or_insert_with(|| blank(consumer)).providers += 1;
        }
        if let Some(centre) = &centre {
            let distances = keep_near(&mut edges, centre, self.steps);
            nodes
                .retain(|repo, node| distances.get(repo).map(|distance| node.distance = *distance).is_some());
        }
        let mut nodes = Vec::from_iter(nodes.into_values());
        nodes.sort_by_cached_key(|it| {
            (it.distance.abs(), Reverse((it.consumers, it.providers)), it.repo.clone())
        });
        Ok(GraphView { centre, nodes, edges, kinds, owners: owners.into_values().flatten().collect() })
    }
}

/// Keeps the edges that a walk out from `centre` takes. It never turns round, or the two steps through a shared
/// workflow would reach everybody.
fn keep_near(edges: &mut Vec<GraphViewEdge>, centre: &RepoName, steps: u32) -> HashMap<RepoName, i32> {
    let (mut distances, mut taken) = (HashMap::from([(centre.clone(), 0)]), HashSet::new());
    for sign in [1, -1] {
        let (mut seen, mut front) = (HashSet::from([centre]), HashSet::from([centre]));
        for step in (1..).take(steps as usize) {
            let mut next = HashSet::new();
            for (index, GraphViewEdge { provider, consumer, .. }) in edges.iter().enumerate() {
                let (near, far) = if sign > 0 { (provider, consumer) } else { (consumer, provider) };
                if front.contains(near) {
                    taken.insert(index);
                    next.extend(seen.insert(far).then_some(far));
                    let known: &mut i32 = distances.entry(far.clone()).or_insert(sign * step);
                    if step < known.abs() {
                        *known = sign * step;
                    }
                }
            }
            front = next;
        }
    }
    let mut indices = 0..;
    edges.retain(|_| indices.next().is_some_and(|index| taken.contains(&index)));
    distances
}

#[test]
fn a_neighbourhood_goes_both_ways_and_never_turns_round() {
    let repo = RepoName::local;
    let pairs =
        [("ci", "vpc"), ("ci", "other"), ("vpc", "eks"), ("eks", "app"), ("app", "far"), ("app", "vpc")];
    let edge = |(provider, consumer)| GraphViewEdge { provider: repo(provider), consumer: repo(consumer) };
    let mut edges = Vec::from(pairs.map(edge));
    let distances = keep_near(&mut edges, &repo("vpc"), 2);
    let expected = [("vpc", 0), ("ci", -1), ("eks", 1), ("app", -1)];
    assert_eq!(distances, HashMap::from(expected.map(|(name, distance)| (repo(name), distance))));
    assert_eq!(edges.len(), 4);
}
