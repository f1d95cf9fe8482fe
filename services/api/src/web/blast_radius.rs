//! Every repository that a change can reach: as a tree, and as a list with the path to each.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use usedby_model::RepoName;

use super::consumers::Uptake;
use super::picture::{Line, Node, Picture};
use super::prelude::*;

const PATH: &str = "/artifact/blast-radius";
/// How many boxes each column holds, besides those that stand for the rest.
const COLUMN: usize = 9;

pub struct Radius {
    pub repositories: usize,
    pub hidden: usize,
    pub at_once: usize,
    pub depth: usize,
    pub picture: Picture,
    pub list: Link,
}

fn uptake(impacted: &Impacted) -> Uptake {
    if impacted.unpinned_path.is_some() { Uptake::AtOnce } else { Uptake::Pinned }
}

impl Radius {
    pub async fn of(Impact { target, impacted, hidden_impacted, .. }: &Impact, here: &Link) -> Result<Self> {
        let list = Link::to(PATH).with("name", here.text("name")).with("kind", here.text("kind"));
        let (nodes, lines) = tree(target, impacted, &list);
        Ok(Self {
            repositories: impacted.len(),
            hidden: *hidden_impacted,
            at_once: impacted.iter().filter(|it| uptake(it) == Uptake::AtOnce).count(),
            depth: impacted.last().map_or(0, |it| it.depth as usize),
            picture: Picture::draw(nodes, lines).await?,
            list,
        })
    }
}

/// Each repository hangs from the one before it on its shortest path. Those that pass a change on to the most
/// others are drawn, and the rest of each column is one box.
fn tree(target: &Subject, impacted: &[Impacted], list: &Link) -> (Vec<Node>, Vec<Line>) {
    let mut onward: HashMap<&RepoName, usize> = HashMap::new();
    for it in impacted {
        let mut passed = Vec::from_iter(it.path.iter().map(|row| &row.repo).filter(|repo| **repo != it.repo));
        passed.dedup();
        passed.into_iter().for_each(|repo| *onward.entry(repo).or_default() += 1);
    }
    let mut nodes = vec![Node::new(target.label(), target.page(), "centre")];
    let (mut lines, mut drawn, mut rest_before) = (Vec::new(), HashMap::new(), 0);
    for column in impacted.chunk_by(|a, b| a.depth == b.depth) {
        let mut column = Vec::from_iter(column);
        column.sort_by_key(|it| (uptake(it), Reverse(onward.get(&it.repo))));
        column.sort_by_key(|it| !onward.contains_key(&it.repo));
        let (room, mut rest) = (nodes.len() + COLUMN + usize::from(column.len() == COLUMN + 1), Vec::new());
        for it in &column {
            let before = it.path.iter().rev().map(|row| &row.repo).find(|repo| **repo != it.repo);
            let before = before.filter(|repo| Some(*repo) != target.repo.as_ref());
            let parent = before.map_or(Some(0), |repo| drawn.get(repo).copied());
            let parent = parent.filter(|_| it.hidden_on_path == 0);
            match parent.filter(|_| nodes.len() < room) {
                Some(parent) => {
                    drawn.insert(&it.repo, nodes.len());
                    lines.push(Line::new(parent, nodes.len(), uptake(it).as_str()));
                    let node = Node::new(it.repo.label(), it.repo.page(), uptake(it).as_str());
                    nodes.push(node.about(uptake(it).label()));
                }
                None => rest.push((parent.unwrap_or(rest_before), uptake(it))),
            }
        }
        if !rest.is_empty() {
            let mut parents = BTreeMap::new();
            for (parent, uptake) in &rest {
                parents.entry(*parent).and_modify(|known| *known = *uptake.min(known)).or_insert(*uptake);
            }
            rest_before = nodes.len();
            lines.extend(parents.into_iter().map(|(parent, it)| Line::new(parent, rest_before, it.as_str())));
            nodes.push(Node::rest(rest.len(), format!("{}#reached", list.with("depth", column[0].depth))));
        }
    }
    (nodes, lines)
}

#[derive(Template)]
#[template(path = "blast_radius.html")]
struct RadiusPage {
    frame: Frame,
    subject: Subject,
    radius: Radius,
    reached: Listing<Impacted>,
}

pub async fn page(mut visit: Visit) -> Result<Response> {
    let target = visit.target().await?;
    let (mut impact, frame) =
        (visit.cx.ask(ImpactQuery { target, ..Default::default() }).await?, visit.frame().await?);
    let radius = Radius::of(&impact, &visit.here).await?;
    if let Some(depth) = visit.parsed::<u32>("depth")? {
        impact.impacted.retain(|it| it.depth == depth);
    }
    let reached = visit.here.list("reached", 25, impact.impacted);
    Ok(render(&RadiusPage { frame, subject: impact.target, radius, reached }))
}
