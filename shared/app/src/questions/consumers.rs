//! Who uses an artifact, and at which version.

use std::collections::{BTreeSet, HashMap};

use usedby_graph::query::hidden::Hidden;
use usedby_graph::query::walk::Walker;
use usedby_model::constraint::{AskedRange, parse_range};
use usedby_model::version::{Scheme, is_commit_id};
use usedby_store::{Edge, Hop};

use super::copies::copies_of;
use super::prelude::*;

/// Bounds what is held beside the rows of a transitive answer.
const EDGES_AT_ONCE: usize = 10_000;

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
pub struct ConsumersQuery {
    /// Any spelling: a URL, a source string, a registry address, a package name, or a unique end of one.
    pub target: String,
    /// Only those on this range (`<2`, `1.x`, `>=1.4, <2`), branch, tag or commit.
    #[arg(long, value_name = "RANGE")]
    pub version: Option<String>,
    /// Say who would take this release as they are, and who would not.
    #[arg(long, value_name = "VERSION", conflicts_with = "transitive")]
    pub accepts: Option<String>,
    /// Also the consumers of the consumers.
    #[serde(default)]
    #[arg(long)]
    pub transitive: bool,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Consumers {
    pub target: Subject,
    pub consumers: Vec<Row>,
    /// How many more repositories use it, or may, that whoever asks may not see.
    #[serde(default)]
    pub hidden_consumers: usize,
    /// References that may or may not be in the range asked for, such as a commit that no tag points at.
    pub undetermined: Vec<Row>,
    /// Go requirements that a `replace` sends elsewhere. They are not consumers.
    pub replaced: Vec<Row>,
    /// Workflows that were copied from it. They are not consumers.
    pub copies: Vec<WorkflowCopy>,
    /// Why consumers may be missing from this answer, as a sentence. Null when everything was read.
    #[serde(default)]
    pub incomplete: Option<String>,
    pub freshness: Freshness,
}

struct VersionFilter {
    range: Option<AskedRange>,
    /// A branch, tag or commit, for the kinds to which the text is no range.
    name: Option<String>,
}

impl VersionFilter {
    fn parse(text: &str) -> Result<Self> {
        let could_be_a_ref =
            !text.is_empty() && !text.contains(['<', '>', '=', '~', '^', '!', '|', ',', ' ', '*']);
        // `1.x.y` is a slip, and "no consumers" would be a wrong answer to it.
        let is_mistyped = text.trim_start_matches('v').split_once('.').is_some_and(|(major, rest)| {
            major.parse::<u64>().is_ok() && rest.split('.').all(|part| part.len() <= 1)
        });
        let name = (could_be_a_ref && !is_mistyped).then(|| text.to_owned());
        match parse_range(text) {
            Err(error) if name.is_none() => Err(GraphError::from(error).into()),
            range => Ok(Self { range: range.ok(), name }),
        }
    }

    fn admits(&self, maker: &RowMaker, edge: &Edge) -> Option<bool> {
        let selection = maker.select(edge);
        if let Some(range) = self.range.as_ref().and_then(|range| range.of(edge.reference.kind)) {
            return selection.is_within(range);
        }
        let asked = self.name.as_deref()?;
        let names = [edge.reference.effective_version(), selection.release.as_deref()];
        Some(
            names
                .into_iter()
                .flatten()
                .any(|name| name == asked || is_commit_id(asked) && name.contains(asked)),
        )
    }
}

#[async_trait]
impl Question for ConsumersQuery {
    type Answer = Consumers;

    async fn answer(&self, cx: &mut Context) -> Result<Consumers> {
        let tx = cx.read().await?;
        let filter = self.version.as_deref().map(VersionFilter::parse).transpose()?;
        let release = self.accepts.as_deref().map(str::trim);
        if let Some(asked) = release
            && [Scheme::Semver, Scheme::Pep440].iter().all(|scheme| scheme.split_tag(asked).is_none())
        {
            return Err(GraphError::NoVersion { asked: asked.to_owned() }.into());
        }
        let target = Target::find(tx, &self.target).await?;
        let mut maker = RowMaker::default();
        let mut edges = target.all_edges(tx).await?;
        let mut undetermined = Vec::new();
        if let Some(filter) = &filter {
            maker.load(&mut tx.whole(), &edges).await?;
            edges.retain(Edge::crosses_repositories);
            undetermined = edges.extract_if(.., |edge| filter.admits(&maker, edge).is_none()).collect();
            edges.retain(|edge| filter.admits(&maker, edge) == Some(true));
        }
        let mut consumers = if self.transitive {
            transitive(&mut tx.whole(), &target, &edges, filter.is_some()).await?
        } else {
            edges.retain(|edge| edge.crosses_repositories() && Some(edge.repo) != target.repo());
            maker.load(&mut tx.whole(), &edges).await?;
            let accepts = |edge| maker.accepts(edge, release?);
            let mut rows =
                Vec::from_iter(edges.iter().map(|edge| Row { accepts: accepts(edge), ..maker.row(edge) }));
            rows.sort();
            rows
        };
        let mut undetermined = maker.rows(&mut tx.whole(), &undetermined).await?;
        let hidden = Hidden::in_rows(tx, Vec::from_iter(consumers.iter().chain(&undetermined))).await?;
        let hidden_names =
            consumers.iter().chain(&undetermined).map(|row| &row.repo).filter(|it| hidden.contains(it));
        let hidden_consumers = BTreeSet::from_iter(hidden_names).len();
        hidden.remove_rows(&mut consumers);
        hidden.remove_rows(&mut undetermined);
        let replaced = target.replaced_edges(tx).await?;
        let freshness = tx.freshness().await?;
        Ok(Consumers {
            target: target.describe(tx).await?,
            consumers,
            hidden_consumers,
            undetermined,
            replaced: maker.rows(tx, &replaced).await?,
            copies: copies_of(tx, &target).await?,
            incomplete: gaps_with(&freshness, hidden_consumers),
            freshness,
        })
    }
}

/// The rows of `edges` and of all that they lead to, nearest first.
async fn transitive(tx: &mut Tx, target: &Target, edges: &[Edge], is_filtered: bool) -> Result<Vec<Row>> {
    let is_elsewhere = |hop: &Hop| Some(hop.repo) != target.repo();
    // With a range, the references that it leaves out must not come back in through a cycle.
    let may_pass = |hop: &Hop| !is_filtered || is_elsewhere(hop);
    let seeds = tx.hops_by_id(&Vec::from_iter(edges.iter().map(|edge| edge.id))).await?;
    let (mut walker, mut maker) = (Walker::starting_from(seeds), RowMaker::default());
    let mut steps = walker.walk(tx, None, may_pass).await?.steps;
    steps.retain(|step| walker.hop(step).crosses_repositories() && is_elsewhere(walker.hop(step)));
    let mut rows = Vec::with_capacity(steps.len());
    for some in steps.chunks(EDGES_AT_ONCE) {
        let depths: HashMap<_, _> = some.iter().map(|step| (walker.hop(step).id, step.depth)).collect();
        let edges = tx.edges_by_id(&Vec::from_iter(depths.keys().copied())).await?;
        maker.load(tx, &edges).await?;
        rows.extend(edges.iter().map(|edge| Row { depth: Some(depths[&edge.id]), ..maker.row(edge) }));
    }
    rows.sort_unstable_by(|a, b| (a.depth, a).cmp(&(b.depth, b)));
    Ok(rows)
}
