//! Boxes and lines, laid out from providers on the left to their consumers on the right.

use askama::Template;
use dagre::graph::{Graph, GraphOptions};
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, RankDir};
use usedby_app::ErrorCode;
use usedby_model::text::thousands;

use super::labels;
use crate::problem::Result;

const LINE_HEIGHT: f64 = 14.0;
/// Labels are in a monospaced font, so their width is known without measuring.
const CHARACTER: f64 = 7.3;
/// The frame on a laptop.
const FRAME: (f64, f64) = (1240.0, 560.0);
const MARGIN: f64 = 16.0;

#[derive(Default, Clone)]
pub struct Node {
    name: String,
    own_label: Option<String>,
    /// Its lines.
    label: Vec<String>,
    /// At its right end.
    figure: String,
    about: String,
    href: String,
    class: &'static str,
    /// Its top left corner.
    x: f64,
    y: f64,
}

impl Node {
    pub fn new(name: String, href: impl ToString, class: &'static str) -> Self {
        Self { name, href: href.to_string(), class, ..Self::default() }
    }

    /// Stands for repositories that are not drawn.
    pub fn rest(repositories: usize, href: impl ToString) -> Self {
        Self::new(format!("{} more", thousands(repositories)), href, "rest").about("list them")
    }

    /// In place of the end of its name.
    pub fn labelled(self, label: String) -> Self {
        Self { own_label: Some(label), ..self }
    }

    pub fn about(self, about: impl ToString) -> Self {
        Self { about: about.to_string(), ..self }
    }

    pub fn figure(self, figure: usize) -> Self {
        Self { figure: if figure > 0 { thousands(figure) } else { String::new() }, ..self }
    }
}

#[derive(Clone)]
pub struct Line {
    /// Positions among the nodes.
    pub from: usize,
    pub to: usize,
    /// It has no say in the layout, and shows only while one of its ends is pointed at.
    pub is_spare: bool,
    class: &'static str,
    path: String,
}

impl Line {
    pub fn new(from: usize, to: usize, class: &'static str) -> Self {
        Self { from, to, is_spare: false, class, path: String::new() }
    }
}

#[derive(Template)]
#[template(path = "picture.html")]
pub struct Picture {
    nodes: Vec<Node>,
    lines: Vec<Line>,
    node_width: f64,
    node_height: f64,
    width: f64,
    height: f64,
}

impl askama::filters::HtmlSafe for Picture {}

impl Picture {
    pub async fn draw(nodes: Vec<Node>, lines: Vec<Line>) -> Result<Self> {
        let failure =
            |_| ErrorCode::Internal.because("the picture could not be laid out; the server's log says why");
        Ok(tokio::task::spawn_blocking(|| Self::best_fit(nodes, lines)).await.map_err(failure)?)
    }

    /// A picture of many columns fits better with narrow boxes of two lines.
    fn best_fit(nodes: Vec<Node>, lines: Vec<Line>) -> Self {
        let scale = |it: &Self| (FRAME.0 / it.width).min(FRAME.1 / it.height);
        let wide = Self::lay_out(nodes.clone(), lines.clone(), labels::on_one_line);
        if wide.width <= FRAME.0 || wide.width / FRAME.0 < wide.height / FRAME.1 {
            return wide;
        }
        let narrow = Self::lay_out(nodes, lines, labels::on_two_lines);
        if scale(&narrow) > scale(&wide) { narrow } else { wide }
    }

    /// Of a label's first line, from the top of its box.
    fn baseline(&self, lines: usize) -> f64 {
        (self.node_height - lines as f64 * LINE_HEIGHT) / 2.0 + 11.0
    }

    fn lay_out(mut nodes: Vec<Node>, mut lines: Vec<Line>, fit: fn(&str) -> Vec<String>) -> Self {
        let names = labels::short_names(&Vec::from_iter(nodes.iter().map(|node| &*node.name)));
        let names =
            names.into_iter().zip(&nodes).map(|(name, node)| node.own_label.as_deref().unwrap_or(name));
        for (index, label) in Vec::from_iter(names.map(fit)).into_iter().enumerate() {
            nodes[index].label = label;
        }
        let characters =
            nodes.iter().flat_map(|it| it.label.iter().map(|line| line.chars().count() + it.figure.len()));
        let node_width = (characters.max().unwrap_or(0) as f64 * CHARACTER + 26.0).ceil();
        let node_height =
            nodes.iter().map(|node| node.label.len()).max().unwrap_or(1) as f64 * LINE_HEIGHT + 12.0;

        let mut graph =
            Graph::with_options(GraphOptions { directed: true, multigraph: true, compound: true });
        // Where crossings do not decide, the last to be added comes out on top.
        for index in (0..nodes.len()).rev() {
            let size = NodeLabel { width: node_width, height: node_height, ..Default::default() };
            graph.set_node(index.to_string(), Some(size));
        }
        for line in lines.iter().rev().filter(|line| !line.is_spare) {
            graph.set_edge(line.from.to_string(), line.to.to_string(), Some(EdgeLabel::default()), None);
        }
        let spacing = LayoutOptions { nodesep: 7.0, edgesep: 2.0, ranksep: 56.0, ..Default::default() };
        let options = LayoutOptions { rankdir: RankDir::LR, marginx: MARGIN, marginy: MARGIN, ..spacing };
        if !nodes.is_empty() {
            dagre::layout(&mut graph, Some(options));
        }
        for (index, node) in nodes.iter_mut().enumerate() {
            let middle = graph.node(&index.to_string()).and_then(|placed| placed.x.zip(placed.y));
            let (x, y) = middle.unwrap_or_default();
            (node.x, node.y) = ((x - node_width / 2.0).round(), (y - node_height / 2.0).round());
        }
        let mut height = nodes.iter().map(|node| node.y + node_height).fold(0.0, f64::max);
        for line in &mut lines {
            let route = graph.edge(&line.from.to_string(), &line.to.to_string(), None);
            let points = route.map_or(&[][..], |route| &route.points);
            // The points alternate between the gaps and the columns, where the line has a lane of its own.
            let lanes = points.iter().step_by(2).skip(1).take((points.len() / 2).saturating_sub(1));
            let lanes = Vec::from_iter(lanes.map(|point| (point.x - node_width / 2.0, point.y)));
            height = lanes.iter().map(|(_, y)| *y).fold(height, f64::max);
            line.path = path(&nodes[line.from], &lanes, &nodes[line.to], (node_width, node_height));
        }
        let width = nodes.iter().map(|node| node.x + node_width).fold(0.0, f64::max);
        Self { nodes, lines, node_width, node_height, width: width + MARGIN, height: height.ceil() + MARGIN }
    }
}

/// A line that closes a cycle runs leftwards, between the sides that face each other.
fn path(from: &Node, lanes: &[(f64, f64)], to: &Node, (node_width, node_height): (f64, f64)) -> String {
    let (entry, exit) = if to.x < from.x { (node_width, 0.0) } else { (0.0, node_width) };
    let (mut x, mut y) = (from.x + exit, from.y + node_height / 2.0);
    let mut path = format!("M{x} {y}");
    for (index, &(left, next_y)) in lanes.iter().chain([&(to.x, to.y + node_height / 2.0)]).enumerate() {
        let middle = (x + left + entry) / 2.0;
        path += &format!("C{middle:.0} {y:.0} {middle:.0} {next_y:.0} {:.0} {next_y:.0}", left + entry);
        (x, y) = (left + exit, next_y);
        if index < lanes.len() {
            path += &format!("H{x:.0}");
        }
    }
    path
}

#[test]
fn boxes_never_overlap_and_the_same_graph_gives_the_same_picture() {
    let draw = || {
        let nodes = (0..30).map(|index| Node::new(format!("acme/repo-{index}"), "/", "")).collect();
        let pairs = (1..28).flat_map(|to| [(to / 3, to), (to * 7 % 28, to)]).filter(|(from, to)| from != to);
        Picture::best_fit(nodes, pairs.map(|(from, to)| Line::new(from, to, "")).collect())
    };
    let picture = draw();
    for (index, a) in picture.nodes.iter().enumerate() {
        let is_apart =
            |b: &Node| (a.x - b.x).abs() >= picture.node_width || (a.y - b.y).abs() >= picture.node_height;
        assert!(picture.nodes[..index].iter().all(is_apart), "{} is covered", a.name);
    }
    assert_eq!(picture.to_string(), draw().to_string());
}
