//! Terraform installs one version of a provider, and runs one version of itself, for a whole configuration.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use petgraph::Direction::Incoming;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use usedby_model::Kind;

use super::odds::{Rivals, agree, at_odds, strictest};
use super::{Call, Caller, Callers, Folder, Site, by_wanted, conflict};
use crate::{Finding, Grade};

/// A conflict lists the callers in up to this many near modules, and only the strictest of those beyond.
const NEAR_MODULES: usize = 200;

/// Which module calls which. A call that leaves its repository carries its block.
struct Modules<'a> {
    graph: DiGraph<&'a Folder, Option<&'a Site>>,
    nodes: HashMap<&'a Folder, NodeIndex>,
    /// Modules that call each other in a circle are one group. Each comes after those that it calls.
    groups: Vec<Vec<NodeIndex>>,
    group_of: Vec<usize>,
}

/// The callers of one provider, or of Terraform itself.
#[derive(Default)]
struct Demands<'a> {
    /// By module.
    own: HashMap<NodeIndex, Vec<&'a Caller>>,
    /// By group, of it and all that it calls.
    strictest: HashMap<usize, Vec<&'a Caller>>,
}

/// A caller, and the block by which the way to it leaves the root's repository.
type Reached<'a> = (&'a Caller, Option<&'a Site>);

impl<'a> Modules<'a> {
    fn of(callers: &'a Callers) -> Self {
        let (mut graph, mut nodes) = (DiGraph::new(), HashMap::new());
        let children = callers.calls.values().flatten().map(|call| &call.child);
        for folder in callers.callers.iter().map(|it| &it.folder).chain(callers.calls.keys()).chain(children)
        {
            nodes.entry(folder).or_insert_with(|| graph.add_node(folder));
        }
        for (parent, calls) in &callers.calls {
            // The graph gives a node's latest edge first.
            for call in calls.iter().rev() {
                graph.add_edge(nodes[parent], nodes[&call.child], call.site.as_deref());
            }
        }
        let (groups, mut group_of) = (kosaraju_scc(&graph), vec![0; graph.node_count()]);
        for (group, members) in groups.iter().enumerate() {
            members.iter().for_each(|node| group_of[node.index()] = group);
        }
        Self { graph, nodes, groups, group_of }
    }

    fn demands(&self, callers: &[&'a Caller]) -> Demands<'a> {
        let (mut demands, mut waiting) = (Demands::default(), BTreeMap::<usize, Vec<&Caller>>::new());
        for caller in callers {
            let node = self.nodes[&caller.folder];
            demands.own.entry(node).or_default().push(caller);
            waiting.entry(self.group_of[node.index()]).or_default().push(caller);
        }
        // From the callers upwards, so that modules which reach none of them cost nothing.
        while let Some((group, all)) = waiting.pop_first() {
            let found = strictest(&all);
            let parents =
                self.groups[group].iter().flat_map(|node| self.graph.neighbors_directed(*node, Incoming));
            for above in parents.map(|node| self.group_of[node.index()]).filter(|above| *above != group) {
                waiting.entry(above).or_default().extend(&found);
            }
            demands.strictest.insert(group, found);
        }
        demands
    }

    /// Nearest first.
    fn reach(&self, root: NodeIndex, demands: &Demands<'a>) -> Vec<Reached<'a>> {
        let (mut modules, mut seen, mut next) = (vec![(root, None)], HashSet::from([root]), 0);
        let mut far = Vec::new();
        while let Some(&(node, way_out)) = modules.get(next) {
            next += 1;
            let Some(strictest) = demands.strictest.get(&self.group_of[node.index()]) else { continue };
            let room = NEAR_MODULES.saturating_sub(modules.len());
            if node != root && self.graph.edges(node).nth(room).is_some() {
                far.push((strictest, way_out));
                continue;
            }
            let new = self.graph.edges(node).filter(|call| seen.insert(call.target()));
            modules.extend(new.map(|call| (call.target(), way_out.or(*call.weight()))));
        }
        let near = modules.iter().filter_map(|(node, way_out)| Some((demands.own.get(node)?, *way_out)));
        let (reached, mut met) = (near.chain(far), HashSet::new());
        let reached = reached.flat_map(|(callers, way_out)| callers.iter().map(move |it| (*it, way_out)));
        reached.filter(|(caller, _)| met.insert(std::ptr::from_ref(*caller))).collect()
    }
}

impl Callers {
    pub(super) fn in_roots(&self) -> Vec<Finding> {
        let shared = self.callers.iter().filter(|caller| caller.request.wanted.0 != Kind::TerraformModule);
        let disputed = Vec::from_iter(by_wanted(shared).filter(|callers| !agree(callers)));
        if disputed.is_empty() {
            return Vec::new();
        }
        let (modules, mut findings) = (Modules::of(self), Vec::new());
        let called = self.called_at_home();
        for callers in disputed {
            let (demands, mut reported) = (modules.demands(&callers), BTreeSet::new());
            let split = demands.strictest.iter().filter(|(_, strictest)| !agree(strictest));
            let split = split.flat_map(|(group, _)| &modules.groups[*group]).map(|node| modules.graph[*node]);
            let roots = split.filter(|folder| !called.contains(folder));
            // Examples come last, so that a conflict which a live root has too is reported as that root's.
            for (is_harmless, root) in
                BTreeSet::from_iter(roots.map(|root| (self.not_live.contains(root), root)))
            {
                let node = modules.nodes[root];
                let Some((site, at_odds, at_home)) = blame(root, &modules.reach(node, &demands)) else {
                    continue;
                };
                let places =
                    BTreeSet::from_iter(at_odds.iter().map(|it| &it.site.place).chain([&site.place]));
                if reported.insert(places) {
                    let root = if root.1.is_empty() {
                        "the root module".to_owned()
                    } else {
                        format!("`{}`", root.1)
                    };
                    let remedy =
                        "widen or move one of them until they overlap; `terraform init` fails as it is";
                    let is_harmless =
                        is_harmless || at_home.is_some_and(|it| self.not_live.contains(&it.folder));
                    let severity = if is_harmless { Grade::Info } else { Grade::Error };
                    let whom = format!("{root} and the modules that it calls");
                    findings.push(conflict(site, &at_odds, &whom, remedy).at(severity));
                }
            }
        }
        findings
    }

    /// The modules that are no roots.
    fn called_at_home(&self) -> HashSet<&Folder> {
        // A module that only its examples call must still agree with what it calls itself.
        HashSet::from_iter(self.calls.iter().flat_map(|(parent, calls)| {
            let counts =
                |call: &&Call| !self.not_live.contains(parent) || self.not_live.contains(&call.child);
            calls.iter().filter(|call| call.site.is_none()).filter(counts).map(|call| &call.child)
        }))
    }
}

/// Where to report the conflict, who is at odds, and the one of those that is in the root's repository.
fn blame<'a>(
    root: &Folder,
    reached: &[Reached<'a>],
) -> Option<(&'a Site, Vec<&'a Caller>, Option<&'a Caller>)> {
    let callers = Vec::from_iter(reached.iter().map(|(caller, _)| *caller));
    let at_odds = Some(at_odds(&callers, Rivals::All)).filter(|it| !it.is_empty()).unwrap_or(callers);
    // The nearest to the root is the likeliest to be the one to change.
    let at_home = at_odds.iter().copied().find(|caller| caller.folder.0 == root.0 && !caller.is_excluded);
    let ways: HashMap<_, _> =
        reached.iter().map(|(caller, way)| (std::ptr::from_ref(*caller), *way)).collect();
    let way_to = |caller: &Caller| ways[&std::ptr::from_ref(caller)];
    // What one module cannot agree on by itself is reported in its own repository.
    let is_between_modules = at_odds.iter().any(|caller| way_to(caller) != way_to(at_odds[0]));
    let way_out = way_to(at_odds[0]).filter(|_| is_between_modules);
    Some((at_home.map(|caller| &caller.site).or(way_out)?, at_odds, at_home))
}
