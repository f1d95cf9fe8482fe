//! Graphs for Graphviz and for Mermaid. Arrows point from consumer to provider.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use anyhow::Result;
use serde::Serialize;
use usedby_app::{Dependence, Graph};
use usedby_model::text::{printable, short_commit};
use usedby_model::{ArtifactKey, Kind, RepoName};
use usedby_store::Edge;

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum GraphFormat {
    #[default]
    Dot,
    Mermaid,
    Json,
}

#[derive(Serialize)]
struct Drawing {
    nodes: Vec<String>,
    edges: Vec<Arrow>,
}

#[derive(Serialize)]
struct Arrow {
    from: String,
    to: String,
    kind: Kind,
    label: String,
}

/// Which repository uses which.
pub fn graph(format: GraphFormat, graph: &Graph) -> Result<()> {
    let arrow = |Dependence { from, to, kind, references }: &Dependence| {
        let label = if *references == 1 { kind.to_string() } else { format!("{kind} ×{references}") };
        Arrow { from: from.to_string(), to: to.to_string(), kind: *kind, label }
    };
    let nodes = graph.nodes.iter().map(RepoName::to_string).collect();
    draw(format, &Drawing { nodes, edges: graph.edges.iter().map(arrow).collect() }, graph)
}

/// The artifacts of one repository, and what each uses at which versions.
pub fn inside(format: GraphFormat, repo: &RepoName, edges: &[Edge]) -> Result<()> {
    let own = |path: &str| ArtifactKey::name_of(usedby_model::path::file_name(repo.as_str()), path);
    let mut versions: BTreeMap<_, BTreeSet<&str>> = BTreeMap::new();
    for Edge { reference, link, .. } in edges.iter().filter(|edge| !edge.reference.indirect) {
        let to = match (&link.target, reference.address.lookup_name()) {
            (Some((_, path)), _) => own(path),
            (None, Some(_)) => reference.address.to_string(),
            (None, None) => reference.raw.clone(),
        };
        let arrow = (own(&reference.within.path), to, reference.kind);
        versions.entry(arrow).or_default().extend(reference.effective_version().map(short_commit));
    }
    let nodes = BTreeSet::from_iter(versions.keys().flat_map(|(from, to, _)| [from.clone(), to.clone()]));
    let edges = versions.into_iter().map(|((from, to, kind), versions)| Arrow {
        from,
        to,
        kind,
        label: Vec::from_iter(versions).join("; "),
    });
    let drawing = Drawing { nodes: Vec::from_iter(nodes), edges: edges.collect() };
    draw(format, &drawing, &drawing)
}

fn draw(format: GraphFormat, drawing: &Drawing, json: &impl Serialize) -> Result<()> {
    match format {
        GraphFormat::Json => super::print_json(json),
        GraphFormat::Dot => super::print(&dot(drawing)),
        GraphFormat::Mermaid => super::print(&mermaid(drawing)),
    }
}

fn dot(drawing: &Drawing) -> String {
    let quoted = |name: &str| format!("\"{}\"", printable(name).replace('\\', "\\\\").replace('"', "\\\""));
    let mut text = String::from("digraph usedby {\n  rankdir=LR;\n  node [shape=box, style=rounded];\n");
    text.extend(drawing.nodes.iter().map(|node| format!("  {};\n", quoted(node))));
    for Arrow { from, to, label, .. } in &drawing.edges {
        text += &format!("  {} -> {} [label={}];\n", quoted(from), quoted(to), quoted(label));
    }
    text + "}\n"
}

fn mermaid(drawing: &Drawing) -> String {
    // Anything else could be read as Markdown, HTML or the end of the label.
    let escape = |c: char| {
        if c.is_alphanumeric() || "./-_ ×".contains(c) {
            c.to_string()
        } else {
            format!("#{};", u32::from(c))
        }
    };
    let escaped = |text: &str| text.chars().map(escape).collect::<String>();
    let ids: HashMap<_, usize> = drawing.nodes.iter().zip(0..).collect();
    let mut text = String::from("flowchart LR\n");
    text.extend(drawing.nodes.iter().map(|node| format!("  n{}[\"{}\"]\n", ids[node], escaped(node))));
    for Arrow { from, to, kind, label } in &drawing.edges {
        let label = match escaped(label) {
            none if none.is_empty() => none,
            plain if plain.starts_with(kind.as_str()) && !plain.contains('#') => format!("|{plain}|"),
            version => format!("|\"{version}\"|"),
        };
        text += &format!("  n{} -->{label} n{}\n", ids[from], ids[to]);
    }
    text
}
