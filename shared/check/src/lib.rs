//! Who breaks if a change ships: which lines in which repositories, why, and when.

mod bump;
mod calls;
mod contract;
mod difference;
mod export_use;
mod fate;
mod go;
mod go_types;
mod judge;
mod member_use;
mod symbols;
mod upgrade;
mod verdict;
mod what_if;
mod wording;

use std::collections::{BTreeMap, BTreeSet};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::interface::{Part, Proposal};
use usedby_model::version::split_tag;
use usedby_model::{ArtifactKey, Kind, RepoName};
use usedby_store::{Edge, Freshness, Repository};

pub use self::bump::Bump;
use self::calls::Calls;
pub use self::calls::Reader;
use self::contract::Stateless;
use self::fate::{Fate, Fates};
pub use self::member_use::{MemberUse, UseLine, member_uses};
pub use self::upgrade::{Readiness, Upgrade, UpgradeQuery, UpgradeStep};
use self::verdict::Standing;
pub use self::verdict::{CallSite, Tally};
pub use self::what_if::WhatIfQuery;
use usedby_graph::query::hidden::Hidden;
use usedby_graph::query::{Error, Result, RowMaker, find_repository};
pub use usedby_graph::versions::When;
use usedby_graph::versions::{Route, Tags};

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct CheckQuery {
    /// Any spelling of the repository that changes.
    pub repo: String,
    pub change: Proposal,
    /// The branch that it goes onto, unless that is the default one.
    pub branch: Option<String>,
    /// The name of the default branch, where usedby does not know it from a forge.
    pub default_branch: Option<String>,
    /// The version that it will be released as, such as `v2.0.0`.
    pub release: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Check {
    pub repo: RepoName,
    /// Soonest first.
    pub breaks: Vec<Break>,
    /// The call sites that cannot be judged.
    pub unknown: Vec<CallSite>,
    /// What is left out of those two, because whoever asks may not see it. The counts below include it.
    pub hidden: HiddenConsumers,
    /// Every repository that uses anything of this one.
    pub consumers: Tally,
    /// Their references.
    pub references: Tally,
    /// Of those repositories, the ones that use an artifact in `changes`.
    pub affected_consumers: Tally,
    /// Their references to such artifacts.
    pub affected_references: Tally,
    /// The files of its artifacts that cannot be read. The change cannot be judged until they are corrected.
    pub unreadable: Vec<String>,
    /// The artifacts that it touches.
    pub changes: Vec<ArtifactChange>,
    /// The least that the interfaces call for.
    pub bump: Bump,
    /// Something that changes is not judged, so a larger release may be due.
    pub bump_is_minimum: bool,
    pub latest_release: Option<String>,
    pub next_release: Option<String>,
    pub freshness: Freshness,
}

/// Counts of repositories.
#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct HiddenConsumers {
    /// By when they break.
    pub breaks: BTreeMap<When, usize>,
    pub unknown: usize,
}

impl Check {
    /// Hidden consumers count too.
    pub fn soonest_break(&self) -> Option<When> {
        self.breaks.iter().map(|it| it.when).chain(self.hidden.breaks.keys().copied()).min()
    }

    /// Hidden consumers count too.
    pub fn has_unknown(&self) -> bool {
        !self.unknown.is_empty() || self.hidden.unknown > 0
    }

    /// Counts the call sites of hidden repositories, and takes them out.
    pub fn hide(&mut self, hidden: &Hidden) {
        let broken = self.breaks.extract_if(.., |it| hidden.contains(&it.site.repo));
        for (when, _) in BTreeSet::from_iter(broken.map(|it| (it.when, it.site.repo))) {
            *self.hidden.breaks.entry(when).or_default() += 1;
        }
        self.hidden.unknown = hidden.remove(&mut self.unknown, |site| &site.repo);
    }
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Break {
    pub when: When,
    #[serde(flatten)]
    pub site: CallSite,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct ArtifactChange {
    #[serde(flatten)]
    pub key: ArtifactKey,
    /// Repositories.
    pub consumers: usize,
    /// Those that could break a caller come first.
    pub differences: Vec<InterfaceChange>,
    /// Something changes inside a resource, a step or a function. That is not judged, and makes nobody unknown.
    pub behaviour_changed: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct InterfaceChange {
    pub text: String,
    /// Whether it could break a caller, known or not.
    pub breaking: bool,
    /// Otherwise usedby cannot tell what it does, and the consumers that it can reach are unknown.
    pub judged: bool,
}

impl InterfaceChange {
    fn harmless(text: String) -> Self {
        Self { text, breaking: false, judged: true }
    }

    fn breaking(text: String) -> Self {
        Self { breaking: true, ..Self::harmless(text) }
    }

    fn unjudged(text: String) -> Self {
        Self { judged: false, ..Self::harmless(text) }
    }
}

impl CheckQuery {
    /// Of the artifacts that have consumers or are meant for others.
    fn fates<'a>(&'a self, judged: &Fates<'a>, edges: &[Edge]) -> BTreeMap<ArtifactKey, Fate<'a>> {
        let offers = self.change.before.offers.iter().chain(&self.change.after.offers);
        let public = offers.map(|offer| offer.key.clone()).filter(bump::is_public);
        let keys = BTreeSet::from_iter(public.chain(edges.iter().map(key_of)));
        keys.into_iter().map(|key| (key.clone(), judged.of(&key))).collect()
    }

    pub async fn judge(&self, reader: &mut dyn Reader) -> Result<Check> {
        let tx = reader.read().await?;
        let (repo, freshness) = (find_repository(tx, &self.repo).await?, tx.freshness().await?);
        // The caller chooses these sources, and must not learn which of them are hidden repositories.
        let stateless = Stateless::load(tx, &[&self.change.before]).await?;
        let (route, tags) = (self.route(&repo)?, Tags::of(tx, repo.id).await?);
        let (mut edges, mut maker) = (tx.whole().edges_into(&[repo.id]).await?, RowMaker::default());
        edges.retain(|edge| edge.repo != repo.id);
        maker.load(&mut tx.whole(), &edges).await?;
        let hidden =
            Hidden::among(tx, Vec::from_iter(edges.iter().map(|it| &maker.repository(it.repo).name))).await?;
        let judged = Fates::new(&self.change, &stateless);
        let fates = self.fates(&judged, &edges);
        let cases = Vec::from_iter(edges.iter().map(|edge| (edge, &fates[&key_of(edge)])));
        let calls = Calls::load(reader, &cases, &maker).await?;

        let (mut breaks, mut unknown, mut standings) = (BTreeSet::new(), BTreeSet::new(), Vec::new());
        let mut affected = Vec::new();
        let included = self.jobs_by_includer(&edges);
        for edge in &edges {
            let (key, mut standing) = (key_of(edge), Standing::Safe);
            let fate = &fates[&key];
            let has_job = |job: &str| {
                included.get(&(edge.repo, &edge.reference.version)).is_some_and(|jobs| jobs.contains(job))
            };
            for call in calls.of(edge) {
                let findings = fate.findings(edge, call, &has_job);
                let arrival =
                    (!findings.is_empty()).then(|| tags.arrival(&edge.reference, &key.path, &route));
                let Some(when) = arrival.flatten() else { continue };
                let (when, row) =
                    (if fate.waits_for_upgrade(edge) { When::OnUpgrade } else { when }, maker.row(edge));
                for finding in findings {
                    let (is_certain, site) = (finding.is_certain, CallSite::new(&row, call, finding));
                    standing = standing.max(if is_certain { Standing::Broken } else { Standing::Unknown });
                    let _ =
                        if is_certain { breaks.insert(Break { when, site }) } else { unknown.insert(site) };
                }
            }
            standings.push((edge.repo, standing));
            affected.extend((!matches!(fate, Fate::Untouched)).then_some((edge.repo, standing)));
        }

        let changes = changes(&fates, &judged, &edges);
        let unreadable = changes.iter().filter_map(|change| match fates[&change.key] {
            Fate::Unreadable(file) => Some(file.to_owned()),
            _ => None,
        });
        let unreadable = Vec::from_iter(BTreeSet::from_iter(unreadable));
        let bump = Bump::of(&self.change, &changes, !breaks.is_empty());
        let most_used =
            changes.iter().rev().max_by_key(|change| change.consumers).map_or("", |change| &change.key.path);
        let latest = tags.latest_version(most_used);
        let (consumers, references) = Tally::of(&standings);
        let (affected_consumers, affected_references) = Tally::of(&affected);
        let is_unjudged = |change: &ArtifactChange| {
            change.behaviour_changed || change.differences.iter().any(|it| !it.judged)
        };
        let mut check = Check {
            bump_is_minimum: bump < Bump::Major && (!unknown.is_empty() || changes.iter().any(is_unjudged)),
            breaks: breaks.into_iter().collect(),
            unknown: unknown.into_iter().collect(),
            hidden: HiddenConsumers::default(),
            consumers,
            references,
            affected_consumers,
            affected_references,
            unreadable,
            bump,
            latest_release: latest.map(|(tag, _)| tag.to_owned()),
            next_release: latest
                .filter(|_| route.side_branch.is_none())
                .and_then(|(tag, version)| bump.after(tag, version)),
            changes,
            freshness,
            repo: repo.name.clone(),
        };
        // A path may be written only in a hidden consumer's files.
        let offers = self.change.before.offers.iter().chain(&self.change.after.offers);
        let seen = edges.iter().filter(|edge| !hidden.contains(&maker.repository(edge.repo).name));
        let known = BTreeSet::from_iter(offers.map(|offer| offer.key.clone()).chain(seen.map(key_of)));
        check.changes.retain(|change| known.contains(&change.key));
        check.hide(&hidden);
        Ok(check)
    }

    fn route<'a>(&'a self, repo: &'a Repository) -> Result<Route<'a>> {
        let default_branch = repo.default_branch.as_deref().or(self.default_branch.as_deref());
        let version = |text: &String| {
            let release = split_tag(text).map(|(_, written)| written.version);
            release.ok_or_else(|| Error::NoVersion { asked: text.clone() })
        };
        Ok(Route {
            side_branch: self.branch.as_deref().filter(|branch| Some(*branch) != default_branch),
            default_branch,
            release: self.release.as_ref().map(version).transpose()?,
        })
    }

    /// The jobs that each consumer will get from all the files that it includes at one version.
    fn jobs_by_includer<'a>(&'a self, edges: &'a [Edge]) -> Included<'a> {
        let mut included = Included::new();
        for edge in edges.iter().filter(|edge| edge.reference.kind == Kind::GitlabCi) {
            let offer = self.change.after.offers.iter().find(|offer| offer.key == key_of(edge));
            let members =
                offer.and_then(|offer| offer.interface.as_ref()).into_iter().flat_map(|it| &it.members);
            let jobs = members.filter(|member| member.part == Part::Job).map(|member| member.name.as_str());
            included.entry((edge.repo, &edge.reference.version)).or_default().extend(jobs);
        }
        included
    }
}

type Included<'a> = BTreeMap<(usedby_model::RepoId, &'a Option<String>), BTreeSet<&'a str>>;

fn key_of(edge: &Edge) -> ArtifactKey {
    ArtifactKey::new(edge.reference.kind, edge.link.target.as_ref().map_or("", |(_, path)| path))
}

fn changes(fates: &BTreeMap<ArtifactKey, Fate>, judged: &Fates, edges: &[Edge]) -> Vec<ArtifactChange> {
    let mut users: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for edge in edges {
        users.entry(key_of(edge)).or_default().insert(edge.repo);
    }
    let change = |(key, fate): (&ArtifactKey, &Fate)| {
        let consumers = users.get(key).map_or(0, BTreeSet::len);
        let is_of_interest = match fate {
            Fate::Untouched => false,
            Fate::Gone(_) | Fate::Compared(_) => true,
            Fate::Obscure(_) => consumers > 0,
            Fate::Unreadable(file) => consumers > 0 || judged.is_changed(file),
        };
        is_of_interest.then(|| ArtifactChange {
            key: key.clone(),
            consumers,
            differences: fate.changes(key.kind),
            behaviour_changed: fate.behaviour_changed(),
        })
    };
    fates.iter().filter_map(change).collect()
}
