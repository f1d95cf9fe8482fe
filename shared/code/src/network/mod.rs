//! The shape of a dependency graph, whether its nodes are files, folders or repositories.

mod communities;
mod cycles;
mod structure;

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::hash::Hash;
use std::ops::Range;

pub use structure::{Community, Cut, Cycle, Ranked, Structure};
use usedby_model::path;

use crate::history::History;
use crate::{CodeGraph, EdgeKind, FileId, Role};

const DAMPING: f64 = 0.85;
const ROUNDS: usize = 60;

#[derive(Default)]
pub struct Network {
    pub nodes: Vec<Node>,
    /// From the one that depends to the one that is depended on.
    pub links: BTreeMap<(usize, usize), Link>,
    ids: HashMap<String, usize>,
}

#[derive(Default)]
pub struct Node {
    pub name: String,
    pub is_entry: bool,
    pub recent_commits: usize,
}

#[derive(Default)]
pub struct Link {
    pub weight: u32,
    /// Where it is declared, if it is firm enough that a cycle through it is a problem.
    pub declared_at: Option<String>,
}

impl Network {
    pub fn node(&mut self, name: &str) -> usize {
        *self.ids.entry(name.to_owned()).or_insert_with(|| {
            self.nodes.push(Node { name: name.to_owned(), ..Node::default() });
            self.nodes.len() - 1
        })
    }

    pub fn link(&mut self, from: usize, to: usize, weight: u32, declared_at: Option<String>) {
        if from != to {
            let link = self.links.entry((from, to)).or_default();
            link.weight += weight;
            link.declared_at = link.declared_at.take().or(declared_at);
        }
    }

    /// Of the product's files among `files`, or of their folders. With no such files, tests and examples count.
    pub fn of_code(graph: &CodeGraph, history: &History, files: Range<FileId>, by_folder: bool) -> Self {
        let has_product = graph.files[files.clone()].iter().any(|file| file.is_product());
        let counts = |file: &FileId| {
            graph.files[*file].is_product() || !has_product && graph.files[*file].language.is_some()
        };
        let (mut network, mut nodes) = (Self::default(), BTreeMap::new());
        let mut members: BTreeMap<usize, Vec<FileId>> = BTreeMap::new();
        for file in files.filter(counts) {
            let name = if by_folder { path::parent(graph.path(file)) } else { graph.path(file) };
            let node = network.node(if name.is_empty() { "." } else { name });
            network.nodes[node].is_entry |= graph.files[file].role == Role::Entry;
            nodes.insert(file, node);
            members.entry(node).or_default().push(file);
        }
        for (node, files) in members {
            network.nodes[node].recent_commits = history.churn(files).recent_commits;
        }
        let declarations = graph.edges.iter().filter(|edge| edge.kind == EdgeKind::Module);
        let parents: HashMap<FileId, FileId> = declarations.map(|edge| (edge.to, edge.from)).collect();
        let lies_in = |inner: FileId, outer: FileId| {
            let above = std::iter::successors(parents.get(&inner), |file| parents.get(file));
            let (inner, folder) = (graph.path(inner), path::parent(graph.path(outer)));
            // `#[path]` can make modules declare each other.
            above.take(parents.len()).any(|file| *file == outer)
                || by_folder && graph.files[outer].habits().nests_modules && path::is_within(inner, folder)
        };
        for edge in &graph.edges {
            let Some((from, to)) = nodes.get(&edge.from).zip(nodes.get(&edge.to)) else { continue };
            // A Rust module and those inside it are meant to use each other.
            let is_firm =
                edge.kind == EdgeKind::Import && !lies_in(edge.from, edge.to) && !lies_in(edge.to, edge.from);
            network.link(
                *from,
                *to,
                edge.weight,
                is_firm.then(|| format!("{}:{}", graph.path(edge.from), edge.line)),
            );
        }
        network
    }

    /// Sums to 1. A link counts by the root of its weight, so that one long import list does not decide.
    pub(crate) fn page_rank(&self) -> Vec<f64> {
        let count = self.nodes.len() as f64;
        let links = Vec::from_iter(
            self.links.iter().map(|(&(from, to), link)| (from, to, f64::from(link.weight).sqrt())),
        );
        let mut outgoing = vec![0.0; self.nodes.len()];
        links.iter().for_each(|(from, _, weight)| outgoing[*from] += weight);
        (0..ROUNDS).fold(vec![1.0 / count; self.nodes.len()], |ranks, _| {
            let stranded: f64 =
                ranks.iter().zip(&outgoing).filter(|(_, out)| **out == 0.0).map(|(rank, _)| rank).sum();
            let mut next = vec![(1.0 - DAMPING + DAMPING * stranded) / count; ranks.len()];
            links
                .iter()
                .for_each(|&(from, to, weight)| next[to] += DAMPING * ranks[from] * weight / outgoing[from]);
            next
        })
    }
}

/// All that can be reached from some starts, the nearest first.
pub struct Search<N> {
    /// Each node with its distance, and the position of the node that it was reached from.
    pub reached: Vec<(N, usize, Option<usize>)>,
}

impl<N: Copy + Eq + Hash> Search<N> {
    pub fn new<I: IntoIterator<Item = N>>(
        starts: impl IntoIterator<Item = N>,
        mut next: impl FnMut(N) -> I,
    ) -> Self {
        let (mut reached, mut seen) = (Vec::new(), std::collections::HashSet::new());
        let mut open =
            VecDeque::from_iter(starts.into_iter().filter(|it| seen.insert(*it)).map(|it| (it, 0, None)));
        while let Some((node, distance, before)) = open.pop_front() {
            let unseen = next(node).into_iter().filter(|it| seen.insert(*it));
            open.extend(unseen.map(|it| (it, distance + 1, Some(reached.len()))));
            reached.push((node, distance, before));
        }
        Self { reached }
    }

    /// A shortest one, from a start to the first node that is a goal.
    pub fn path(&self, is_goal: impl Fn(N) -> bool) -> Option<Vec<N>> {
        let goal = self.reached.iter().position(|(node, ..)| is_goal(*node))?;
        let backwards = std::iter::successors(Some(goal), |at| self.reached[*at].2);
        Some(Vec::from_iter(backwards).into_iter().rev().map(|at| self.reached[at].0).collect())
    }
}
