//! The Louvain method: nodes join the neighbouring group that raises modularity most, then groups become nodes.

use std::collections::BTreeMap;

use super::Network;

const MAX_PASSES: usize = 30;

/// Undirected, with each link under both its ends.
type Neighbours = Vec<BTreeMap<usize, f64>>;

impl Network {
    /// The group of each node. Nodes are visited in order, so the same graph gives the same groups.
    pub(super) fn communities(&self) -> Vec<usize> {
        let mut neighbours: Neighbours = vec![BTreeMap::new(); self.nodes.len()];
        for (&(from, to), link) in &self.links {
            for (one, other) in [(from, to), (to, from)] {
                *neighbours[one].entry(other).or_default() += f64::from(link.weight).sqrt();
            }
        }
        let mut membership = Vec::from_iter(0..self.nodes.len());
        loop {
            let groups = regroup(&neighbours);
            let count = groups.iter().max().map_or(0, |last| last + 1);
            if count == neighbours.len() {
                return membership;
            }
            membership.iter_mut().for_each(|group| *group = groups[*group]);
            let mut merged: Neighbours = vec![BTreeMap::new(); count];
            for (node, links) in neighbours.iter().enumerate() {
                links.iter().for_each(|(other, weight)| {
                    *merged[groups[node]].entry(groups[*other]).or_default() += weight
                });
            }
            neighbours = merged;
        }
    }
}

/// Groups are numbered from 0 without gaps.
fn regroup(neighbours: &Neighbours) -> Vec<usize> {
    let degrees = Vec::from_iter(neighbours.iter().map(|links| links.values().sum::<f64>()));
    let (total, mut sums) = (degrees.iter().sum::<f64>(), degrees.clone());
    let mut groups = Vec::from_iter(0..neighbours.len());
    for _ in 0..MAX_PASSES {
        let mut has_moved = false;
        for (node, links) in neighbours.iter().enumerate() {
            let (own, mut ties) = (groups[node], BTreeMap::<usize, f64>::new());
            for (other, weight) in links.iter().filter(|(other, _)| **other != node) {
                *ties.entry(groups[*other]).or_default() += weight;
            }
            sums[own] -= degrees[node];
            let gain = |group: usize| ties.get(&group).unwrap_or(&0.0) - sums[group] * degrees[node] / total;
            let best = ties
                .keys()
                .fold(own, |best, group| if gain(*group) > gain(best) + 1e-9 { *group } else { best });
            sums[best] += degrees[node];
            has_moved |= best != own;
            groups[node] = best;
        }
        if !has_moved {
            break;
        }
    }
    let mut numbers = BTreeMap::new();
    let renumber = |group: usize| {
        let next = numbers.len();
        *numbers.entry(group).or_insert(next)
    };
    groups.into_iter().map(renumber).collect()
}
