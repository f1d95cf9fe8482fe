//! What each consumer must change to get to a version.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::interface::{Offer, Part, Proposal, Surface};
use usedby_model::lookup::{Found, Lookup, Sought};
use usedby_model::text::short_commit;
use usedby_model::version::split_tag;
use usedby_model::{ArtifactKey, Kind, path};
use usedby_store::{Edge, Freshness};

use super::calls::{Calls, Case, Reader};
use super::contract::Stateless;
use super::fate::{Fate, Fates};
use super::{CallSite, key_of};
use usedby_graph::query::hidden::Hidden;
use usedby_graph::query::target::{Provider, Target};
use usedby_graph::query::{Error, Result, Row, RowMaker, Subject};
use usedby_graph::versions::Tags;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct UpgradeQuery {
    /// Any spelling of a repository or an artifact.
    pub target: String,
    /// A release, `latest`, a branch or a commit.
    pub to: String,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Upgrade {
    pub target: Subject,
    /// As the provider spells it.
    pub to: String,
    /// The lines that would break there.
    pub breaks: Vec<CallSite>,
    /// The call sites that cannot be judged.
    pub unknown: Vec<CallSite>,
    /// Every reference from another repository.
    pub references: Vec<UpgradeStep>,
    /// The repositories that those lists leave out because whoever asks may not see them, by the most that each
    /// has to do.
    pub hidden: BTreeMap<Readiness, usize>,
    pub freshness: Freshness,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct UpgradeStep {
    pub readiness: Readiness,
    /// What the artifact does differs between the two versions, which no verdict judges.
    pub behaviour_changed: bool,
    #[serde(flatten)]
    pub row: Row,
}

usedby_model::named_enum! {
    /// Most work first.
    pub enum Readiness {
        MustChange = "must-change",
        Unknown = "unknown",
        /// Only its version has to change.
        Ready = "ready",
        /// It takes that version already, or a later one.
        There = "there",
    }
}

/// The way from one version to another, which all references on it share.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Way {
    key: ArtifactKey,
    from: Lookup,
    to: Lookup,
    to_name: String,
}

enum Position {
    There,
    Lost(String),
    On(Box<Way>),
}

struct Plan {
    target: Target,
    to: String,
    edges: Vec<(Edge, Position)>,
    maker: RowMaker,
    /// Or why there is none.
    proposals: BTreeMap<Way, std::result::Result<Proposal, String>>,
    stateless: Stateless,
}

impl UpgradeQuery {
    pub async fn judge(&self, reader: &mut dyn Reader) -> Result<Upgrade> {
        let freshness = reader.read().await?.freshness().await?;
        let plan = self.plan(reader).await?;
        let fates = plan.fates();
        let (cases, mut fates_in) = (plan.cases(&fates), HashMap::<_, Vec<&Fate>>::new());
        cases.iter().for_each(|(edge, fate)| fates_in.entry(edge.repo).or_default().push(fate));
        let calls = Calls::load(reader, &cases, &plan.maker).await?;
        let tx = reader.read().await?;
        let (mut breaks, mut unknown, mut references) = (BTreeSet::new(), BTreeSet::new(), Vec::new());
        for (edge, position) in &plan.edges {
            let (row, mut readiness) = (plan.maker.row(edge), Readiness::Ready);
            let fate = match position {
                Position::On(way) => &fates[&**way],
                Position::Lost(reason) => &Fate::Obscure(reason.clone()),
                Position::There => {
                    readiness = Readiness::There;
                    &Fate::Untouched
                }
            };
            let has_job =
                |job: &str| fates_in.get(&edge.repo).into_iter().flatten().any(|it| has_job(it, job));
            for call in calls.of(edge) {
                for finding in fate.findings(edge, call, &has_job) {
                    let (sites, at_best) = match finding.is_certain {
                        true => (&mut breaks, Readiness::MustChange),
                        false => (&mut unknown, Readiness::Unknown),
                    };
                    readiness = readiness.min(at_best);
                    sites.insert(CallSite::new(&row, call, finding));
                }
            }
            references.push(UpgradeStep { readiness, behaviour_changed: fate.behaviour_changed(), row });
        }
        references.sort_by(|a, b| (a.readiness, &a.row).cmp(&(b.readiness, &b.row)));
        let (mut breaks, mut unknown) = (Vec::from_iter(breaks), Vec::from_iter(unknown));
        let hidden = Hidden::among(tx, Vec::from_iter(references.iter().map(|step| &step.row.repo))).await?;
        for sites in [&mut breaks, &mut unknown] {
            hidden.remove(sites, |site| &site.repo);
        }
        let (mut counts, mut counted) = (BTreeMap::new(), BTreeSet::new());
        for step in references.extract_if(.., |step| hidden.contains(&step.row.repo)) {
            if counted.insert(step.row.repo) {
                *counts.entry(step.readiness).or_default() += 1;
            }
        }
        Ok(Upgrade {
            target: plan.target.describe(tx).await?,
            to: plan.to.clone(),
            breaks,
            unknown,
            references,
            hidden: counts,
            freshness,
        })
    }

    async fn plan(&self, reader: &mut dyn Reader) -> Result<Plan> {
        let tx = reader.read().await?;
        let (target, asked) = (Target::find(tx, &self.target).await?, self.to.trim());
        let Provider::Indexed(repo) = &target.provider else {
            return Err(Error::External { asked: self.target.clone() });
        };
        let (tags, mut all, mut maker) =
            (Tags::of(tx, repo.id).await?, target.all_edges(tx).await?, RowMaker::default());
        all.retain(|edge| edge.repo != repo.id);
        maker.load(&mut tx.whole(), &all).await?;
        let (mut edges, mut to, mut surfaces) = (Vec::new(), None, BTreeSet::new());
        let contracts = BTreeSet::from_iter(all.iter().map(key_of));
        for edge in all {
            let (key, reference) = (key_of(&edge), &edge.reference);
            // In a repository with several series of releases, the version belongs to some artifacts alone.
            let Some((to_name, commit)) = tags.destination(Some(reference), &key.path, asked) else {
                continue;
            };
            let sought =
                Sought::Surface { with_go: key.kind == Kind::GoModule, contracts: contracts.clone() };
            let at =
                |revision| Lookup { repo: repo.id, revision, reader: repo.extractor, sought: sought.clone() };
            to.get_or_insert(to_name.clone());
            let position = match tags.commit_in_use(reference, &key.path) {
                _ if tags.has_reached(reference, &key.path, &to_name, &commit) => Position::There,
                Some(from) if commit.starts_with(&from) || from.starts_with(&commit) => Position::There,
                Some(from) => {
                    let way = Way { key, from: at(from), to: at(commit), to_name };
                    surfaces.extend([way.from.clone(), way.to.clone()]);
                    Position::On(way.into())
                }
                None => {
                    Position::Lost("no tag, branch or commit of the provider is known for its version".into())
                }
            };
            edges.push((edge, position));
        }
        let folder = target.folder.as_deref().unwrap_or_default();
        let to = to.or_else(|| Some(tags.destination(None, folder, asked)?.0));
        let to = to.ok_or_else(|| Error::NoRelease {
            asked: asked.to_owned(),
            releases: tags.release_names(folder),
        })?;
        let (found, mut proposals) = (reader.look_up(surfaces).await?, BTreeMap::new());
        for (_, position) in &edges {
            if let Position::On(way) = position {
                if let Some(Found::Failure(cause)) = found.get(&way.to) {
                    return Err(Error::Unreadable { asked: to, cause: cause.clone() });
                }
                proposals.entry((**way).clone()).or_insert_with(|| way.proposal(&found));
            }
        }
        let earlier = Vec::from_iter(proposals.values().flatten().map(|proposal| &proposal.before));
        let stateless = Stateless::load(&mut reader.read().await?.whole(), &earlier).await?;
        Ok(Plan { target, to, edges, maker, proposals, stateless })
    }
}

impl Plan {
    fn fates(&self) -> BTreeMap<&Way, Fate<'_>> {
        let fates = self.proposals.iter().map(|(way, proposal)| {
            let proposal = match proposal {
                Ok(proposal) => proposal,
                Err(reason) => return (way, Fate::Obscure(reason.clone())),
            };
            let is_read = proposal.before.offers.iter().any(|it| it.key == way.key && it.interface.is_some());
            let fate = match Fates::new(proposal, &self.stateless).of(&way.key) {
                Fate::Untouched if !is_read => {
                    Fate::Obscure(format!("usedby does not read how this {} is used", way.key.kind.noun()))
                }
                fate => fate,
            };
            (way, fate)
        });
        fates.collect()
    }

    fn cases<'a>(&'a self, fates: &'a BTreeMap<&'a Way, Fate<'a>>) -> Vec<Case<'a>> {
        let cases = self.edges.iter().filter_map(|(edge, position)| match position {
            Position::On(way) => Some((edge, fates.get(&**way)?)),
            _ => None,
        });
        cases.collect()
    }
}

fn has_job(fate: &Fate, job: &str) -> bool {
    matches!(fate, Fate::Compared(comparison) if comparison.after.members.iter().any(|it| it.part == Part::Job && it.name == job))
}

impl Way {
    fn proposal(&self, found: &BTreeMap<Lookup, Found>) -> std::result::Result<Proposal, String> {
        let surface = |lookup: &Lookup| {
            let commit = short_commit(&lookup.revision);
            match found.get(lookup) {
                Some(Found::Surface(surface)) => Ok(surface.clone()),
                Some(Found::Failure(cause)) => {
                    Err(format!("the provider could not be read at {commit}: {cause}"))
                }
                _ => Err(format!("no worker has read the provider at {commit} yet; ask again")),
            }
        };
        let (mut after, before) = (surface(&self.to)?, surface(&self.from)?);
        self.follow_major_folder(&mut after);
        let files =
            |surface: &Surface| BTreeSet::from_iter(surface.offers.iter().map(|offer| offer.file.clone()));
        let deleted_files = Vec::from_iter(&files(&before) - &files(&after));
        // The artifact counts as changed, so that it is compared even where nothing differs.
        let own = before.offers.iter().filter(|offer| offer.key == self.key).map(|offer| &offer.file);
        Ok(Proposal { changed_files: own.cloned().collect(), deleted_files, before, after })
    }

    /// A Go module's next major version may lie in a folder of its own, beside the old one.
    fn follow_major_folder(&self, after: &mut Surface) {
        let Some((_, written)) = split_tag(&self.to_name).filter(|_| self.key.kind == Kind::GoModule) else {
            return;
        };
        let family = ArtifactKey::family(Kind::GoModule, &self.key.path).path;
        let key =
            ArtifactKey::new(Kind::GoModule, path::join(&family, &format!("v{}", written.version.major)));
        if let Some(heir) = after.offers.iter().find(|offer| offer.key == key).cloned() {
            after.offers.retain(|offer| offer.key != self.key);
            after.offers.push(Offer { key: self.key.clone(), ..heir });
        }
    }
}
