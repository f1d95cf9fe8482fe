//! What to know about some files, folders or symbols before changing them.

use std::cmp::Reverse;
use std::collections::HashSet;

use usedby_code::history::{Authorship, Churn};
use usedby_code::{CodeGraph, Confidence, EdgeKind, FileEdge, FileId, Role, SymbolEdge, SymbolKind};

use super::artifacts::ArtifactUses;
use super::index::Unmatched;
use super::neighbours::{CoChange, Crossing, Histories, Incoming, outgoing};
use super::prelude::*;

const MAX_TARGETS: usize = 100;

named_enum! {
    pub enum Section {
        Symbols = "symbols",
        /// What it imports, and what imports it.
        Imports = "imports",
        /// Its callers and callees.
        Calls = "calls",
        /// Use across repositories, both ways.
        Consumers = "consumers",
        /// Churn and authorship.
        History = "history",
        CoChanges = "co-changes",
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(deny_unknown_fields)]
pub struct CodeContextQuery {
    /// A path or a unique end of one, `PATH::SYMBOL`, `PATH:LINE`, or a symbol's name.
    #[schemars(length(min = 1, max = 100))]
    #[arg(required = true)]
    pub targets: Vec<String>,
    /// Only these sections. Default: all that fit the target.
    #[serde(default)]
    #[arg(long, value_delimiter = ',', value_name = "SECTION", value_parser = one_of!(Section))]
    pub include: Vec<Section>,
    /// Any spelling. Default: this clone.
    #[arg(long)]
    pub repo: Option<String>,
    /// Of each list. Default: 10.
    #[schemars(range(min = 1, max = 500))]
    #[arg(long, value_name = "N", value_parser = limits())]
    pub limit: Option<u32>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct CodeContext {
    pub targets: Vec<TargetContext>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unmatched: Vec<Unmatched>,
    pub freshness: CodeFreshness,
}

#[serde_with::skip_serializing_none]
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct TargetContext {
    pub name: String,
    /// Absent for a folder.
    pub role: Option<Role>,
    /// Where a symbol is defined.
    pub line: Option<u32>,
    pub lines: u32,
    /// The most used first.
    pub symbols: Option<Listed<SymbolSummary>>,
    pub imports: Option<Listed<Dependency>>,
    pub imported_by: Option<Listed<Dependency>>,
    pub callers: Option<Listed<SymbolUse>>,
    pub callees: Option<Listed<SymbolUse>>,
    /// Lines of other repositories that use it, or an artifact that it is part of.
    pub consumers: Option<Listed<Crossing>>,
    /// Its lines that use other repositories.
    pub providers: Option<Listed<Crossing>>,
    /// For a symbol, this and what follows are its file's.
    pub churn: Option<Churn>,
    pub authorship: Option<Authorship>,
    pub co_changes: Option<Listed<CoChange>>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct SymbolSummary {
    pub name: String,
    pub kind: SymbolKind,
    pub line: u32,
    /// How many places in the repository use it, without guesses by name.
    pub uses: usize,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Dependency {
    pub file: String,
    /// In the file that imports.
    pub line: u32,
    pub kind: EdgeKind,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct SymbolUse {
    /// `file::Symbol`, or a file for its top level.
    pub symbol: String,
    /// In the caller's file.
    pub line: u32,
    /// False where it is only named, as a type or a value.
    pub is_call: bool,
    pub confidence: Confidence,
}

impl Question for CodeContextQuery {
    type Answer = CodeContext;

    async fn complete(&mut self, backend: &mut Backend) -> anyhow::Result<()> {
        backend.locate(&mut self.repo, &mut self.targets).await
    }

    async fn answer(&self, cx: &mut Context) -> Result<CodeContext> {
        super::index::check_count(&self.targets, MAX_TARGETS)?;
        let (limit, index) = (limit(self.limit)?, cx.code(&self.repo, Reach::Neighbours).await?);
        let tx = cx.read().await?;
        let (targets, unmatched) = index.targets(&self.targets, limit)?;
        let wants = |section| self.include.is_empty() || self.include.contains(&section);
        let crossings = match wants(Section::Consumers) {
            true => Some((
                Incoming::load(tx, &index).await?,
                ArtifactUses::load(tx, &index).await?,
                outgoing(tx, &index).await?,
            )),
            false => None,
        };
        let others =
            if wants(Section::CoChanges) { Histories::load(tx, &index).await? } else { Histories::default() };
        let (graph, history) = (&index.graph, index.history());
        let describe = |(target, co_changes): (&Target, Vec<CoChange>)| {
            let symbol = graph.definition(target.spot());
            let is_asked =
                |section, is_usual| self.include.contains(&section) || self.include.is_empty() && is_usual;
            let (has_imports, has_calls) =
                (is_asked(Section::Imports, symbol.is_none()), is_asked(Section::Calls, symbol.is_some()));
            let within = |all: &[(Spot, Crossing)]| {
                Vec::from_iter(
                    all.iter().filter(|(spot, _)| target.holds(graph, *spot)).map(|(_, it)| it.clone()),
                )
            };
            let file_lines = graph.files[target.files.clone()].iter().map(|file| file.lines).sum();
            TargetContext {
                name: target.name.clone(),
                role: (!target.is_folder).then(|| graph.files[target.files.start].role),
                line: symbol.map(|symbol| symbol.line),
                lines: symbol.map_or(file_lines, |symbol| symbol.end_line.saturating_sub(symbol.line) + 1),
                symbols: wants(Section::Symbols).then(|| symbols(graph, target, limit)),
                imports: has_imports.then(|| files(graph, target, limit, |edge| (edge.from, edge.to))),
                imported_by: has_imports.then(|| files(graph, target, limit, |edge| (edge.to, edge.from))),
                callers: has_calls.then(|| links(graph, target, limit, |edge| (edge.to, edge.from))),
                callees: has_calls.then(|| links(graph, target, limit, |edge| (edge.from, edge.to))),
                consumers: crossings.as_ref().map(|(incoming, artifacts, _)| {
                    let files = Vec::from_iter(target.files.clone().filter(|_| symbol.is_none()));
                    Listed::first(limit, [within(&incoming.uses), artifacts.of(&index, &files)].concat())
                }),
                providers: crossings
                    .as_ref()
                    .map(|(.., (outgoing, _))| Listed::first(limit, within(outgoing))),
                churn: wants(Section::History).then(|| history.churn(target.files.clone())),
                authorship: wants(Section::History)
                    .then(|| history.authorship(target.files.clone(), people(self.limit))),
                co_changes: wants(Section::CoChanges).then(|| Listed::first(limit, co_changes)),
            }
        };
        let asked = HashSet::<FileId>::from_iter(targets.iter().flat_map(|target| target.files.clone()));
        let mut freshness = index
            .freshness(asked, (wants(Section::History) || wants(Section::CoChanges)).then_some(&history));
        if let Some((incoming, _, (_, unread_providers))) = &crossings {
            freshness.caveats.extend(incoming.caveat().into_iter().chain(unread_providers.clone()));
        }
        freshness.caveats.extend(others.caveat());
        let targets =
            targets.iter().zip(others.co_changes(&index, &history, &targets)).map(describe).collect();
        Ok(CodeContext { targets, unmatched, freshness })
    }
}

fn symbols(graph: &CodeGraph, target: &Target, limit: usize) -> Listed<SymbolSummary> {
    let mut uses = std::collections::HashMap::<Spot, usize>::new();
    let inward = graph.references.iter().filter(|edge| target.files.contains(&edge.to.0));
    inward
        .filter(|edge| edge.confidence > Confidence::Low)
        .for_each(|edge| *uses.entry(edge.to).or_default() += 1);
    let all = target
        .files
        .clone()
        .flat_map(|id| graph.files[id].symbols.iter().zip(0..).map(move |(it, at)| (it, Spot(id, Some(at)))));
    let mut all =
        Vec::from_iter(all.filter(|(_, spot)| *spot != target.spot() && target.holds(graph, *spot)));
    all.dedup_by(|a, b| a.0.name == b.0.name && a.1.0 == b.1.0);
    all.sort_by_key(|(_, spot)| Reverse(uses.get(spot)));
    Listed::first(limit, all).map(|(symbol, spot)| SymbolSummary {
        name: if target.is_folder { graph.name(spot) } else { symbol.name.clone() },
        kind: symbol.kind,
        line: symbol.line,
        uses: uses.get(&spot).copied().unwrap_or(0),
    })
}

/// `ends` gives the end that must be in the target, then the other. The product's files come first.
fn files(
    graph: &CodeGraph,
    target: &Target,
    limit: usize,
    ends: fn(&FileEdge) -> (FileId, FileId),
) -> Listed<Dependency> {
    let crosses =
        |edge: &&FileEdge| target.files.contains(&ends(edge).0) && !target.files.contains(&ends(edge).1);
    let (mut edges, mut seen) = (Vec::from_iter(graph.edges.iter().filter(crosses)), HashSet::new());
    edges.sort_by_key(|edge| (!graph.files[ends(edge).1].is_product(), Reverse(edge.weight)));
    edges.retain(|edge| seen.insert(ends(edge).1));
    Listed::first(limit, edges).map(|edge| Dependency {
        file: graph.path(ends(edge).1).to_owned(),
        line: edge.line,
        kind: edge.kind,
    })
}

fn links(
    graph: &CodeGraph,
    target: &Target,
    limit: usize,
    ends: fn(&SymbolEdge) -> (Spot, Spot),
) -> Listed<SymbolUse> {
    let crosses =
        |edge: &&SymbolEdge| target.holds(graph, ends(edge).0) && !target.holds(graph, ends(edge).1);
    let (mut edges, mut seen) = (Vec::from_iter(graph.references.iter().filter(crosses)), HashSet::new());
    edges.sort_by_key(|edge| {
        (!graph.files[ends(edge).1.0].is_product(), Reverse(edge.confidence), !edge.is_call)
    });
    edges.retain(|edge| seen.insert(ends(edge).1));
    Listed::first(limit, edges).map(|edge| SymbolUse {
        symbol: graph.name(ends(edge).1),
        line: edge.line,
        is_call: edge.is_call,
        confidence: edge.confidence,
    })
}
