//! Finds the first later release of one of the org's artifacts that does not bring the target. Nobody may use that
//! release yet, so it is read from git when it is asked about.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use usedby_check::Reader;
use usedby_graph::link::{Consumer, Linker};
use usedby_graph::query::pinned::Trail;
use usedby_graph::versions::Selected;
use usedby_model::lookup::{self, Found, Ingredients, Lookup};
use usedby_model::{ArtifactKey, Lockfile};
use usedby_store::{Edge, EdgeId};

use super::Sought;
use crate::questions::prelude::*;

/// One question looks at the releases of this many artifacts, the most used first.
const MAX_ARTIFACTS: usize = 50;
/// This many releases are each read. Among more, the search halves its way to a clean one that follows an exposed one.
const READ_IN_TURN: usize = 16;

#[derive(Clone)]
pub enum Outlook {
    Clean(String),
    LatestIsExposed(String),
    NoLaterRelease,
}

/// A tag, and the lookup of what the artifact brings there.
type Release = (String, Lookup);

/// For each of `links` of which it can be told.
pub async fn search(
    cx: &mut Context,
    sought: &Sought,
    Trail { maker, kinds, .. }: &Trail,
    links: &[&Edge],
) -> Result<HashMap<EdgeId, Outlook>> {
    // Links that have the same releases before them are searched for once.
    let mut groups: BTreeMap<_, BTreeMap<_, Vec<EdgeId>>> = BTreeMap::new();
    for edge in links {
        let (Some(provider), (tags, folder)) = (edge.link.repo(), maker.provider_of(edge)) else { continue };
        let own = groups.entry((provider, ArtifactKey::new(edge.reference.kind, folder))).or_default();
        own.entry(tags.later_releases(&edge.reference, folder)).or_default().push(edge.id);
    }
    let mut groups = Vec::from_iter(groups);
    groups.sort_by_key(|(_, own)| Reverse(own.values().map(Vec::len).sum::<usize>()));

    let mut wanted = Vec::new();
    for ((repo, artifact), own) in groups.into_iter().take(MAX_ARTIFACTS) {
        for (later, edges) in own {
            let release = |(tag, commit)| (tag, lookup_of(maker, repo, commit, &artifact));
            wanted.push((Vec::from_iter(later.into_iter().map(release)), edges));
        }
    }
    let mut outlooks = HashMap::new();
    if wanted.is_empty() {
        return Ok(outlooks);
    }
    let lock_names = sought.target.lock_names(cx.read().await?, &[]).await?;
    let mut judge = Judge { sought, kinds, lock_names, maker: RowMaker::default(), read: BTreeMap::new() };
    judge.read(cx, wanted.iter().filter_map(|(later, _)| Some(later.last()?.1.clone())).collect()).await?;
    for (later, edges) in wanted {
        if let Some(outlook) = judge.outlook(cx, &later).await? {
            outlooks.extend(edges.into_iter().map(|edge| (edge, outlook.clone())));
        }
    }
    Ok(outlooks)
}

fn lookup_of(maker: &RowMaker, repo: RepoId, revision: String, artifact: &ArtifactKey) -> Lookup {
    Lookup {
        repo,
        revision,
        reader: maker.repository(repo).extractor,
        sought: lookup::Sought::Ingredients(artifact.clone()),
    }
}

/// One artifact at one commit.
#[derive(Default)]
struct Verdict {
    /// Whether it names or locks the target itself. `None` when that cannot be told.
    is_exposed: Option<bool>,
    /// The org's artifacts that it uses.
    beyond: Vec<Lookup>,
}

struct Judge<'a> {
    sought: &'a Sought,
    /// What the target is used as.
    kinds: &'a BTreeSet<Kind>,
    lock_names: BTreeSet<String>,
    maker: RowMaker,
    read: BTreeMap<Lookup, Verdict>,
}

impl Judge<'_> {
    async fn outlook(&mut self, cx: &mut Context, mut later: &[Release]) -> Result<Option<Outlook>> {
        let Some((tag, latest)) = later.last() else { return Ok(Some(Outlook::NoLaterRelease)) };
        match self.is_exposed(cx, latest).await? {
            Some(false) => {}
            verdict => return Ok(verdict.map(|_| Outlook::LatestIsExposed(tag.clone()))),
        }
        // The last of `later` is clean throughout.
        while later.len() > READ_IN_TURN {
            let (older, newer) = later.split_at(later.len() / 2);
            later = if self.is_exposed(cx, &older[older.len() - 1].1).await? == Some(false) {
                older
            } else {
                newer
            };
        }
        self.read(cx, later.iter().map(|(_, lookup)| lookup.clone()).collect()).await?;
        for (tag, lookup) in later {
            if self.is_exposed(cx, lookup).await? == Some(false) {
                return Ok(Some(Outlook::Clean(tag.clone())));
            }
        }
        Ok(None)
    }

    /// Through any depth.
    async fn is_exposed(&mut self, cx: &mut Context, start: &Lookup) -> Result<Option<bool>> {
        let (mut seen, mut next, mut is_known) = (BTreeSet::new(), BTreeSet::from([start.clone()]), true);
        while !next.is_empty() {
            self.read(cx, next.clone()).await?;
            let verdicts = Vec::from_iter(next.iter().map(|lookup| &self.read[lookup]));
            if verdicts.iter().any(|verdict| verdict.is_exposed == Some(true)) {
                return Ok(Some(true));
            }
            is_known &= verdicts.iter().all(|verdict| verdict.is_exposed.is_some());
            seen.append(&mut next);
            next = verdicts
                .iter()
                .flat_map(|verdict| &verdict.beyond)
                .filter(|it| !seen.contains(*it))
                .cloned()
                .collect();
        }
        Ok(is_known.then_some(false))
    }

    async fn read(&mut self, cx: &mut Context, mut lookups: BTreeSet<Lookup>) -> Result<()> {
        lookups.retain(|lookup| !self.read.contains_key(lookup));
        if lookups.is_empty() {
            return Ok(());
        }
        let mut found = cx.look_up(lookups.clone()).await?;
        for lookup in lookups {
            let verdict = match found.remove(&lookup) {
                Some(Found::Ingredients(ingredients)) => {
                    self.judge(&mut cx.read().await?.whole(), lookup.repo, ingredients).await?
                }
                _ => Verdict::default(),
            };
            self.read.insert(lookup, verdict);
        }
        Ok(())
    }

    async fn judge(&mut self, tx: &mut Tx, repo: RepoId, ingredients: Ingredients) -> Result<Verdict> {
        let (Sought { target, filter, .. }, Ingredients { references, locked, is_whole }) =
            (self.sought, ingredients);
        self.maker.load_repositories(tx, [repo].into_iter()).await?;
        let linker =
            Linker::load(tx, Vec::from_iter(references.iter().map(|it| &it.address)).into_iter()).await?;
        let consumer = Consumer { id: repo, name: &self.maker.repository(repo).name };
        let edges = Vec::from_iter(references.into_iter().map(|reference| {
            let link = linker.link_reference(consumer, &reference);
            Edge { id: EdgeId(0), repo, reference, link, stale_commit: None, revision: None }
        }));
        self.maker.load(tx, &edges).await?;

        let (mut verdicts, mut beyond) = (vec![is_whole.then_some(false)], Vec::new());
        for (kind, name, version) in &locked {
            if Lockfile::address(*kind, name)
                .lookup_name()
                .is_some_and(|name| self.lock_names.contains(&name))
            {
                verdicts.push(filter.as_ref().map_or(Some(true), |it| it.admits_version(*kind, version)));
            }
        }
        // A `go.mod` that names the target overrules the modules beside it, and a lockfile does the same.
        let names_target = |it: &Edge| target.is_meant_by(&it.reference, &it.link);
        let is_settled_by_go = edges.iter().any(|it| it.reference.kind == Kind::GoModule && names_target(it));
        for edge @ Edge { reference, link, .. } in &edges {
            let (tags, folder) = self.maker.provider_of(edge);
            let is_settled = reference.kind.profile().is_code && reference.locked.is_some()
                || reference.kind == Kind::GoModule
                    && (is_settled_by_go || reference.authority == Some(usedby_model::Authority::Complete));
            if names_target(edge) {
                verdicts.push(filter.as_ref().map_or(Some(true), |it| it.admits(reference, tags, folder)));
            } else if let Some(provider) = link
                .repo()
                .filter(|_| !is_settled && self.kinds.iter().any(|it| reference.kind.can_bring(*it)))
            {
                let commit = match tags.selected(reference, folder) {
                    Selected::Head => tags.head().map(str::to_owned),
                    Selected::Commit(commit) => Some(commit),
                    Selected::Unknown => None,
                };
                verdicts.push(commit.is_some().then_some(false));
                beyond.extend(commit.map(|it| {
                    lookup_of(&self.maker, provider, it, &ArtifactKey::new(reference.kind, folder))
                }));
            }
        }
        let is_exposed = if verdicts.contains(&Some(true)) {
            Some(true)
        } else {
            (!verdicts.contains(&None)).then_some(false)
        };
        Ok(Verdict { is_exposed, beyond })
    }
}
