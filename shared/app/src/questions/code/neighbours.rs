//! Code and history across repositories. The org's graph says which repositories to look in.

use std::collections::{BTreeSet, HashMap};

use usedby_code::history::Partner;
use usedby_code::{CodeGraph, Outline};
use usedby_model::text::count;
use usedby_model::{Log, RepoId};
use usedby_store::{CodePart, Edge, Repository};

use super::index::load;
use super::prelude::*;

/// All are in memory at once. The answer says how many were left out.
const MAX_HISTORIES: usize = 30;

/// A line in one repository that uses code of another.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Crossing {
    /// The other repository.
    pub repo: RepoName,
    pub file: String,
    pub line: u32,
    /// The provider's file, `file::Symbol`, or the kind and name of an artifact.
    pub uses: String,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct CoChange {
    /// Set for another repository's file, which the same person changed within a day.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repo: Option<RepoName>,
    pub file: String,
    /// Commits that changed both, out of `of` that changed `with`.
    pub together: usize,
    pub of: usize,
    /// That share, with recent and small commits weighing more.
    pub strength: f64,
    pub with: String,
}

fn is_code(edge: &&Edge) -> bool {
    edge.reference.kind.profile().is_imported && !edge.reference.indirect
}

async fn others(tx: &mut Tx, own: RepoId, ids: impl IntoIterator<Item = RepoId>) -> Result<Vec<Repository>> {
    let ids = Vec::from_iter(BTreeSet::from_iter(ids).into_iter().filter(|id| *id != own));
    let mut repos = tx.repositories_by_id(&ids).await?;
    repos.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(repos)
}

/// The repositories that use it or that it uses, those tied by a package first.
pub async fn neighbours(tx: &mut Tx, repo: RepoId) -> Result<Vec<Repository>> {
    let edges = [tx.edges_into(&[repo]).await?, tx.edges_from(&[repo]).await?].concat();
    let ends = |edge: &Edge| edge.link.repo().into_iter().chain([edge.repo]);
    let by_code = BTreeSet::from_iter(edges.iter().filter(is_code).flat_map(ends));
    let mut repos = others(tx, repo, Vec::from_iter(edges.iter().flat_map(ends))).await?;
    repos.sort_by_key(|repo| !by_code.contains(&repo.id));
    Ok(repos)
}

/// Other repositories' uses of one's code.
pub(super) struct Incoming {
    pub uses: Vec<(Spot, Crossing)>,
    pub read: usize,
    pub unread: usize,
}

impl Incoming {
    pub async fn load(tx: &mut Tx, index: &Index) -> Result<Self> {
        let edges = tx.edges_into(&[index.repo.id]).await?;
        let consumers =
            others(tx, index.repo.id, Vec::from_iter(edges.iter().filter(is_code).map(|it| it.repo))).await?;
        let mut incoming = Self {
            uses: Vec::new(),
            read: 0,
            unread: consumers.len() + tx.hidden_consumers(index.repo.id).await?,
        };
        for repo in &consumers {
            let outline = super::index::load_one::<Outline>(tx, repo.id, CodePart::Outline).await?;
            let Some(outline) = outline else { continue };
            if !outline.hides_uses_of(&index.graph) {
                (incoming.read, incoming.unread) = (incoming.read + 1, incoming.unread - 1);
            }
            let Outline { paths, outside } = outline;
            for (file, line, language, name) in outside {
                let Some(spot) = index.graph.offered(language, &name) else { continue };
                let (file, uses) = (paths[file].clone(), index.graph.name(spot));
                incoming.uses.push((spot, Crossing { repo: repo.name.clone(), file, line, uses }));
            }
        }
        Ok(incoming)
    }

    pub fn caveat(&self) -> Option<String> {
        (self.unread > 0).then(|| {
            format!(
                "The code of {} has not been read, or not all of it.",
                count(self.unread, "consuming repository")
            )
        })
    }
}

/// What of `provider` each of `consumer`'s outside uses means, with the line.
pub(super) fn crossings(consumer: &CodeGraph, provider: &CodeGraph) -> Vec<(Spot, u32, Spot)> {
    let cross = consumer.outside.iter().filter_map(|used| {
        Some((used.from, used.line, provider.offered(consumer.files[used.from.0].language?, &used.name)?))
    });
    cross.collect()
}

/// One's uses of other repositories' code, by where they are, and a caveat if some of that code was not read.
pub(super) async fn outgoing(tx: &mut Tx, index: &Index) -> Result<(Vec<(Spot, Crossing)>, Option<String>)> {
    let edges = tx.edges_from(&[index.repo.id]).await?;
    let providers = Vec::from_iter(edges.iter().filter(is_code).filter_map(|edge| edge.link.repo()));
    let (mut uses, mut unread) = (Vec::new(), 0);
    for repo in others(tx, index.repo.id, providers).await? {
        let Some(graph) = super::index::load_one::<CodeGraph>(tx, repo.id, CodePart::Graph).await? else {
            unread += 1;
            continue;
        };
        uses.extend(crossings(&index.graph, &graph).into_iter().map(|(from, line, to)| {
            let file = index.graph.path(from.0).to_owned();
            (from, Crossing { repo: repo.name.clone(), file, line, uses: graph.name(to) })
        }));
    }
    let caveat = || format!("The code of {} has not been read.", count(unread, "providing repository"));
    Ok((uses, (unread > 0).then(caveat)))
}

/// The histories of a repository's neighbours.
#[derive(Default)]
pub(super) struct Histories {
    read: Vec<(RepoName, Outline, Log)>,
    /// How many neighbours there are.
    total: usize,
}

impl Histories {
    pub async fn load(tx: &mut Tx, index: &Index) -> Result<Self> {
        let Listed { total, items: repos } =
            Listed::first(MAX_HISTORIES, neighbours(tx, index.repo.id).await?);
        let ids = Vec::from_iter(repos.iter().map(|repo| repo.id));
        let mut outlines: HashMap<_, Outline> = load(tx, &ids, CodePart::Outline).await?;
        let mut logs: HashMap<_, Log> = load(tx, &ids, CodePart::Log).await?;
        let whole = repos
            .into_iter()
            .filter_map(|it| Some((it.name, outlines.remove(&it.id)?, logs.remove(&it.id)?)));
        Ok(Self { read: whole.collect(), total })
    }

    pub fn caveat(&self) -> Option<String> {
        let (read, total) = (self.read.len(), count(self.total, "linked repository"));
        (read < self.total).then(|| format!("Co-changes were looked for in {read} of {total}."))
    }

    /// Each target's partners here and in the neighbours, the strongest first.
    pub fn co_changes(&self, index: &Index, history: &History, targets: &[Target]) -> Vec<Vec<CoChange>> {
        let theirs = self
            .read
            .iter()
            .map(|(repo, it, log)| (repo, &it.paths, History::new(log, it.paths.iter().map(|it| &**it))));
        let theirs = Vec::from_iter(theirs);
        let of_target = |target: &Target| {
            let with = if target.is_folder { &target.name } else { index.graph.path(target.files.start) };
            let describe =
                |repo: Option<&RepoName>, file: &str, Partner { together, of, strength, .. }| CoChange {
                    repo: repo.cloned(),
                    file: file.to_owned(),
                    together,
                    of,
                    strength,
                    with: with.to_owned(),
                };
            let own = history.partners(target.files.clone()).into_iter();
            let mut all = Vec::from_iter(own.map(|it| describe(None, index.graph.path(it.file), it)));
            for (repo, paths, other) in &theirs {
                let partners = history.partners_in(target.files.clone(), other).into_iter();
                all.extend(partners.map(|it| describe(Some(repo), &paths[it.file], it)));
            }
            all.sort_by(|a, b| b.strength.total_cmp(&a.strength));
            all
        };
        targets.iter().map(of_target).collect()
    }
}
