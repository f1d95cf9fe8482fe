//! How many consumers use each input and output, which tells an owner what is safe to remove.

use std::collections::{BTreeMap, BTreeSet};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::RepoName;
use usedby_model::interface::{Member, Part};
use usedby_store::{Direction, Heading, Page, Tx};

use super::calls::{Calls, Reader};
use super::difference::identity;
use super::judge::job_names;
use usedby_graph::query::hidden::Hidden;
use usedby_graph::query::{ArtifactId, Result, RowMaker, provider_of};

/// Of one member.
const MAX_LINES: usize = 200;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct MemberUse {
    #[serde(flatten)]
    pub member: Member,
    /// The other repositories that pass or read it, at whichever version.
    pub consumers: BTreeSet<RepoName>,
    /// The lines that do.
    pub uses: usize,
    /// The first of those lines that whoever asks may see.
    pub lines: Vec<UseLine>,
    /// Further repositories that may, because their calls cannot be read whole.
    pub unknown: BTreeSet<RepoName>,
    /// How many more do, or may, that whoever asks may not see.
    pub hidden: usize,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct UseLine {
    pub repo: RepoName,
    pub file: String,
    pub line: u32,
    pub commit: Option<String>,
}

impl UseLine {
    pub(crate) fn new(consumer: &Heading, file: &str, line: u32) -> Self {
        Self { repo: consumer.name.clone(), file: file.to_owned(), line, commit: consumer.commit.clone() }
    }
}

impl MemberUse {
    pub(crate) fn new(
        member: Member,
        lines: BTreeSet<UseLine>,
        may_use: impl Iterator<Item = RepoName>,
    ) -> Self {
        let consumers = BTreeSet::from_iter(lines.iter().map(|it| it.repo.clone()));
        let unknown = may_use.filter(|repo| !consumers.contains(repo)).collect();
        Self { member, consumers, uses: lines.len(), lines: lines.into_iter().collect(), unknown, hidden: 0 }
    }

    pub fn is_unused(&self) -> bool {
        self.consumers.is_empty() && self.unknown.is_empty() && self.hidden == 0
    }
}

/// The members that it has on the default branch, each sort most used first.
pub async fn member_uses(reader: &mut dyn Reader, id: &ArtifactId) -> Result<Vec<MemberUse>> {
    let provider = provider_of(reader.read().await?, id).await?;
    let mut all = match id.key.kind.profile().has_exports {
        true => super::export_use::of_all_consumers(reader, &provider, &id.key).await?,
        false => of_all_consumers(&mut reader.read().await?.whole(), id).await?,
    };
    all.sort_by_key(|it| (it.member.part, std::cmp::Reverse(it.consumers.len())));
    let tx = reader.read().await?;
    let hidden =
        Hidden::among(tx, Vec::from_iter(all.iter().flat_map(|it| it.consumers.iter().chain(&it.unknown))))
            .await?;
    for used in &mut all {
        used.lines.retain(|it| !hidden.contains(&it.repo));
        used.lines.truncate(MAX_LINES);
        let lists = [&mut used.consumers, &mut used.unknown];
        used.hidden =
            lists.into_iter().map(|names| names.extract_if(.., |name| hidden.contains(name)).count()).sum();
    }
    Ok(all)
}

async fn of_all_consumers(tx: &mut Tx, id: &ArtifactId) -> Result<Vec<MemberUse>> {
    let Some(interface) = tx.interface(id.repo, &id.key).await? else { return Ok(Vec::new()) };
    let edges = tx.edge_page(Direction::Into(id.repo, Some(&id.key)), Page::ALL).await?.items;
    let (calls, mut maker) = (Calls::scanned(tx, &edges).await?, RowMaker::default());
    maker.load(tx, &edges).await?;

    let jobs =
        Vec::from_iter(interface.members.iter().filter(|it| it.part == Part::Job).map(|it| it.name.as_str()));
    let (mut places, mut gaps) = (BTreeMap::<_, BTreeSet<_>>::new(), BTreeMap::<_, BTreeSet<_>>::new());
    for edge in &edges {
        let repo = &maker.repository(edge.repo).name;
        for call in calls.of(edge) {
            for part in Part::ALL.iter().filter(|part| call.is_none_or(|call| call.gap(**part).is_some())) {
                gaps.entry(*part).or_default().insert(repo);
            }
            let Some(call) = call else { continue };
            let spelled = job_names(&interface, call);
            for used in &call.uses {
                let job = spelled.iter().position(|name| used.part == Part::Job && *name == used.name);
                let place = UseLine::new(
                    maker.repository(edge.repo),
                    used.file.as_ref().unwrap_or(&call.file),
                    used.line,
                );
                for name in
                    crate::difference::meant_by(id.key.kind, job.map_or(used.name.as_str(), |at| jobs[at]))
                {
                    places.entry((used.part, name.into_owned())).or_default().insert(place.clone());
                }
            }
        }
    }
    let count = |member: &Member| {
        let places = places.get(&(member.part, identity(id.key.kind, &member.name).into_owned()));
        let may_use = gaps.get(&member.part).into_iter().flatten().map(|repo| (*repo).clone());
        MemberUse::new(member.clone(), places.cloned().unwrap_or_default(), may_use)
    };
    Ok(interface.members.iter().filter(|it| it.part != Part::Requirement).map(count).collect())
}
