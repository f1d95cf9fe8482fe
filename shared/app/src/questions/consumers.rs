//! Who uses an artifact, and at which version.

use std::collections::BTreeSet;

use usedby_graph::query::VersionFilter;
use usedby_graph::query::hidden::Hidden;
use usedby_graph::query::pinned::{Gets, Search};
use usedby_model::version::Scheme;
use usedby_store::LockEntry;

use super::copies::copies_of;
use super::prelude::*;
use super::unread::sentences;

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
    /// Also the consumers of the consumers, at the versions that they select.
    #[serde(default)]
    #[arg(long)]
    pub transitive: bool,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Consumers {
    pub target: Subject,
    pub consumers: Vec<Row>,
    /// How many more repositories use it, or may, that whoever asks may not see.
    pub hidden_consumers: usize,
    /// How many more repositories hold it only in a lockfile. `exposure` lists them.
    pub locked_repositories: usize,
    /// Its Dockerfiles that are linked to no image, and whose consumers are therefore not known.
    pub unlinked_dockerfiles: Vec<String>,
    /// For a transitive answer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unread: Option<Unread>,
    /// References that may or may not be in the range asked for, such as a commit that no tag points at.
    pub undetermined: Vec<Row>,
    /// Go requirements that a `replace` sends elsewhere. They are not consumers.
    pub replaced: Vec<Row>,
    /// Workflows that were copied from it. They are not consumers.
    pub copies: Vec<WorkflowCopy>,
    /// Why consumers may be missing from this answer, as a sentence. Null when everything was read.
    pub incomplete: Option<String>,
    pub freshness: Freshness,
}

impl Question for ConsumersQuery {
    type Answer = Consumers;

    async fn answer(&self, cx: &mut Context) -> Result<Consumers> {
        if self.transitive {
            cx.read_revisions().await?;
        }
        let tx = cx.read().await?;
        let filter = self.version.as_deref().map(VersionFilter::parse).transpose()?;
        let release = self.accepts.as_deref().map(str::trim);
        if let Some(asked) = release
            && [Scheme::Semver, Scheme::Pep440].iter().all(|scheme| scheme.split_tag(asked).is_none())
        {
            return Err(GraphError::NoVersion { asked: asked.to_owned() }.into());
        }
        let target = Target::find(tx, &self.target).await?;
        let (mut maker, mut unread, mut locked) = (RowMaker::default(), None, BTreeSet::new());
        let (mut consumers, mut undetermined) = (Vec::new(), Vec::new());
        if self.transitive {
            let trail =
                Search { target: &target, filter: filter.as_ref(), by_version: false, max_depth: None }
                    .run(tx)
                    .await?;
            locked = holders_in_lockfiles(tx, &target, &trail.locks, filter.as_ref()).await?;
            for (step, edge) in trail.consumers(target.repo()) {
                // Without a range there is nothing to be undetermined about but the way, which `unread` tells of.
                let list = if step.gets() == Gets::Yes || filter.is_none() {
                    &mut consumers
                } else {
                    &mut undetermined
                };
                list.push(Row { depth: Some(step.depth), ..trail.maker.row(edge) });
                locked.remove(&edge.repo);
            }
            unread = Some(Unread::of(tx, &trail.kinds).await?);
        } else {
            let mut edges = target.all_edges(tx).await?;
            let entries = target.lock_entries(tx, &edges).await?;
            locked.extend(holders_in_lockfiles(tx, &target, &entries, filter.as_ref()).await?);
            edges.retain(|edge| edge.crosses_repositories() && Some(edge.repo) != target.repo());
            maker.load(&mut tx.whole(), &edges).await?;
            for edge in &edges {
                let (tags, folder) = maker.provider_of(edge);
                match filter.as_ref().map_or(Some(true), |it| it.admits(&edge.reference, tags, folder)) {
                    Some(true) => consumers.push(Row {
                        accepts: release.and_then(|it| maker.accepts(edge, it)),
                        ..maker.row(edge)
                    }),
                    None => undetermined.push(maker.row(edge)),
                    Some(false) => continue,
                }
                locked.remove(&edge.repo);
            }
        }
        for rows in [&mut consumers, &mut undetermined] {
            rows.sort_unstable_by(|a, b| (a.depth, a).cmp(&(b.depth, b)));
        }
        let hidden = Hidden::in_rows(tx, Vec::from_iter(consumers.iter().chain(&undetermined))).await?;
        let hidden_names =
            consumers.iter().chain(&undetermined).map(|row| &row.repo).filter(|it| hidden.contains(it));
        let hidden_consumers = BTreeSet::from_iter(hidden_names).len();
        hidden.remove_rows(&mut consumers);
        hidden.remove_rows(&mut undetermined);
        let replaced = target.replaced_edges(tx).await?;
        let (freshness, unlinked_dockerfiles) =
            (tx.freshness().await?, target.unlinked_dockerfiles(tx).await?);
        let gaps = [
            gaps_with(&freshness, hidden_consumers),
            unread.as_ref().and_then(Unread::sentence),
            unlinked_images(&unlinked_dockerfiles),
        ];
        Ok(Consumers {
            target: target.describe(tx).await?,
            consumers,
            hidden_consumers,
            undetermined,
            replaced: maker.rows(tx, &replaced).await?,
            copies: copies_of(tx, &target).await?,
            incomplete: sentences(gaps),
            locked_repositories: locked.len(),
            unlinked_dockerfiles,
            unread,
            freshness,
        })
    }
}

/// The other repositories whose lockfiles hold it at a version that is asked about, hidden ones too.
async fn holders_in_lockfiles(
    tx: &mut Tx,
    target: &Target,
    entries: &[LockEntry],
    filter: Option<&VersionFilter>,
) -> Result<BTreeSet<RepoId>> {
    let mut entries =
        Vec::from_iter(entries.iter().filter(|it| it.commit.is_none() && Some(it.repo) != target.repo()));
    if let Some(filter) = filter.filter(|_| !entries.is_empty()) {
        let packages = tx.locked_packages(entries.iter().map(|entry| entry.package).collect()).await?;
        entries.retain(|entry| filter.admits_version(entry.kind, &packages[&entry.package].1) != Some(false));
    }
    Ok(entries.iter().map(|entry| entry.repo).collect())
}
