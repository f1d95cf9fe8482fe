//! The org's graph. However large that is, the picture holds a few dozen boxes, and the list below it the rest.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};

use usedby_model::{Kind, RepoName};

use super::picture::{Line, Node, Picture};
use super::prelude::*;

const SIZES: [usize; 3] = [30, 60, 120];
const MOST_STEPS: u32 = 3;
/// In a crowded picture, how many lines into each box always show.
const LINES_IN: usize = 2;

#[derive(Template)]
#[template(path = "graph.html")]
struct GraphPage {
    frame: Frame,
    centre: Option<RepoName>,
    kinds: BTreeSet<Kind>,
    owners: BTreeSet<String>,
    picture: Picture,
    drawn: usize,
    has_spare_lines: bool,
    places: Listing<GraphViewNode>,
}

pub async fn page(mut visit: Visit) -> Result<Response> {
    let here = &visit.here.clone();
    let asked = GraphViewQuery {
        around: visit.owned("around"),
        steps: visit.parsed("steps")?.unwrap_or(1).clamp(1, MOST_STEPS),
        kind: visit.parsed("kind")?,
        text: visit.owned("contains"),
        owner: visit.owned("team"),
    };
    let size = visit.parsed("size")?.unwrap_or(0).clamp(SIZES[0], SIZES[2]);
    let (graph_view, frame) = (visit.cx.ask(asked).await?, visit.frame().await?);
    let chosen = choose(&graph_view, size);
    let (nodes, lines) = sketch(&graph_view, &chosen, size, here);
    Ok(render(&GraphPage {
        frame,
        drawn: chosen.len(),
        has_spare_lines: lines.iter().any(|line| line.is_spare),
        picture: Picture::draw(nodes, lines).await?,
        places: here.list("places", 25, graph_view.nodes),
        centre: graph_view.centre,
        kinds: graph_view.kinds,
        owners: graph_view.owners,
    }))
}

/// Keeps the kind, and drops the filters that helped to find the repository.
fn centred_on(repo: &RepoName, here: &Link) -> Link {
    let kept = ["kind", "steps", "size"].into_iter();
    kept.fold(links::neighbourhood(repo), |link, key| link.with(key, here.text(key)))
}

/// Where the most used hardly use each other, as under a team's filter, half of the boxes go to their consumers.
fn most_used(graph_view: &GraphView, size: usize) -> Vec<&GraphViewNode> {
    if graph_view.nodes.len() <= size {
        return graph_view.nodes.iter().collect();
    }
    let mut chosen = Vec::from_iter(graph_view.nodes.iter().filter(|place| place.consumers > 0).take(size));
    let names: HashSet<_> = chosen.iter().map(|place| &place.repo).collect();
    let edges =
        graph_view.edges.iter().filter(|it| names.contains(&it.provider) && names.contains(&it.consumer));
    if 2 * edges.count() >= chosen.len() {
        return chosen;
    }
    chosen.truncate(size / 2);
    let names: HashSet<_> = chosen.iter().map(|place| &place.repo).collect();
    let edges =
        graph_view.edges.iter().filter(|it| names.contains(&it.provider) && !names.contains(&it.consumer));
    let consumers: HashSet<_> = edges.map(|edge| &edge.consumer).collect();
    chosen.extend(graph_view.nodes.iter().filter(|place| consumers.contains(&place.repo)).take(size / 2));
    chosen
}

/// Of a neighbourhood, the most used at each distance that join those nearer.
fn choose(graph_view: &GraphView, size: usize) -> Vec<&GraphViewNode> {
    if graph_view.centre.is_none() {
        return most_used(graph_view, size);
    }
    let mut chosen = Vec::from_iter(graph_view.nodes.first());
    for ring in graph_view.nodes[1..].chunk_by(|a, b| a.distance.abs() == b.distance.abs()) {
        let nearer: HashSet<_> = chosen.iter().map(|place| &place.repo).collect();
        let edges = graph_view
            .edges
            .iter()
            .filter(|it| nearer.contains(&it.provider) || nearer.contains(&it.consumer));
        let joined: HashSet<_> = edges.flat_map(|edge| [&edge.provider, &edge.consumer]).collect();
        for side in [-1, 1] {
            let column = ring.iter().filter(|it| it.distance.signum() == side && joined.contains(&it.repo));
            chosen.extend(column.take(size / 2));
        }
    }
    chosen
}

fn sketch(
    graph_view: &GraphView,
    chosen: &[&GraphViewNode],
    size: usize,
    here: &Link,
) -> (Vec<Node>, Vec<Line>) {
    let node = |GraphViewNode { repo, consumers, providers, .. }: &GraphViewNode| {
        let node = match &graph_view.centre {
            Some(centre) if centre == repo => Node::new(repo.label(), repo.page(), "centre"),
            _ => Node::new(repo.label(), centred_on(repo, here), ""),
        };
        node.figure(*consumers).about(format!("used by {}, uses {}", consumers.figure(), providers.figure()))
    };
    let mut nodes = Vec::from_iter(chosen.iter().copied().map(node));
    let positions: HashMap<_, _> =
        chosen.iter().zip(0..).map(|(place, index)| (&place.repo, index)).collect();
    let (mut lines, mut unseen) = (Vec::new(), vec![(0, 0); nodes.len()]);
    for edge in &graph_view.edges {
        match (positions.get(&edge.provider), positions.get(&edge.consumer)) {
            (Some(&from), Some(&to)) => lines.push(Line::new(from, to, "")),
            (Some(&from), None) => unseen[from].0 += 1,
            (None, Some(&to)) => unseen[to].1 += 1,
            (None, None) => {}
        }
    }
    thin(&mut lines, nodes.len(), graph_view.centre.is_some());

    // The centre always says what is left out around it, and the others while there is room.
    let room = if graph_view.centre.is_some() { 1 } else { size.saturating_sub(nodes.len()) };
    for (index, &(consumers, providers)) in unseen.iter().enumerate().take(room) {
        let page = chosen[index].repo.page();
        if consumers > 0 {
            lines.push(Line::new(index, nodes.len(), ""));
            nodes.push(Node::rest(consumers, format!("{page}#dependents")));
        }
        if providers > 0 {
            lines.push(Line::new(nodes.len(), index, ""));
            nodes.push(Node::rest(providers, format!("{page}#uses")));
        }
    }
    (nodes, lines)
}

/// Makes spare the lines that two others imply, and those from the most used providers, which say least about a
/// consumer. The centre, which is the first node, keeps all of its own, and no box loses its last.
fn thin(lines: &mut [Line], nodes: usize, has_centre: bool) {
    if lines.len() <= nodes * 3 / 2 {
        return;
    }
    lines.sort_by_key(|line| (line.to, Reverse(line.from)));
    let all: HashSet<_> = lines.iter().map(|line| (line.from, line.to)).collect();
    for lines in lines.chunk_by_mut(|a, b| a.to == b.to) {
        let mut kept = Vec::new();
        for line in lines {
            let is_implied = kept.iter().any(|between| all.contains(&(line.from, *between)));
            let is_central = has_centre && (line.from == 0 || line.to == 0);
            line.is_spare = !is_central && (is_implied || kept.len() >= LINES_IN);
            kept.extend((!line.is_spare).then_some(line.from));
        }
    }
    let mut joined: HashSet<_> =
        lines.iter().filter(|it| !it.is_spare).flat_map(|it| [it.from, it.to]).collect();
    for line in lines {
        line.is_spare &= !joined.insert(line.from);
    }
}

#[test]
fn a_provider_of_drawn_consumers_never_looks_unused() {
    let pairs = (3..9).flat_map(|to| (0..3).map(move |from| (from, to)));
    let mut lines = Vec::from_iter(pairs.map(|(from, to)| Line::new(from, to, "")));
    thin(&mut lines, 9, false);
    assert_eq!(lines.iter().filter(|line| line.from == 0 && !line.is_spare).count(), 1);
}

#[test]
fn a_crowded_picture_keeps_the_lines_that_say_most() {
    let pairs = (0..5).flat_map(|to| (0..to).map(move |from| (from, to)));
    let mut lines = Vec::from_iter(pairs.map(|(from, to)| Line::new(from, to, "")));
    thin(&mut lines, 5, false);
    let kept = lines.iter().filter(|line| !line.is_spare).map(|line| (line.from, line.to));
    assert_eq!(Vec::from_iter(kept), [(0, 1), (1, 2), (2, 3), (3, 4)]);
}

#[test]
fn providers_that_do_not_use_each_other_are_drawn_with_consumers() {
    let name = |side: &str, number| RepoName::local(&format!("{side}-{number}"));
    let place = |repo, consumers| GraphViewNode {
        repo,
        owners: Vec::new(),
        distance: 0,
        consumers,
        providers: 1 - consumers,
    };
    let edge = |number| GraphViewEdge { provider: name("lib", number), consumer: name("app", number) };
    let places =
        [("lib", 1), ("app", 0)].map(|(side, used)| (0..9).map(move |it| place(name(side, it), used)));
    let (places, edges) = (places.into_iter().flatten().collect(), (0..9).map(edge).collect());
    let graph_view =
        GraphView { centre: None, nodes: places, edges, kinds: BTreeSet::new(), owners: BTreeSet::new() };
    let chosen = Vec::from_iter(choose(&graph_view, 4).iter().map(|place| place.repo.to_string()));
    assert_eq!(chosen, ["local/lib-0", "local/lib-1", "local/app-0", "local/app-1"]);
}
