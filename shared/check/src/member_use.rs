//! How many consumers use each input and output, which tells an owner what is safe to remove.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::RepoName;
use usedby_model::interface::{Member, Part};
use usedby_store::{Direction, Page, Tx};

use super::calls::Calls;
use super::difference::identity;
use super::judge::job_names;
use usedby_graph::query::hidden::Hidden;
use usedby_graph::query::{ArtifactId, Result, RowMaker, provider_of};

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct MemberUse {
    #[serde(flatten)]
    pub member: Member,
    /// The other repositories that pass or read it, at whichever version.
    pub consumers: BTreeSet<RepoName>,
    /// The lines that do.
    pub uses: usize,
    /// Further repositories that may, because their calls cannot be read whole.
    pub unknown: BTreeSet<RepoName>,
    /// How many more do, or may, that whoever asks may not see.
    pub hidden: usize,
}

impl MemberUse {
    pub fn is_unused(&self) -> bool {
        self.consumers.is_empty() && self.unknown.is_empty() && self.hidden == 0
    }
}

/// The inputs, secrets, outputs and jobs that it has on the default branch, each sort most used first.
pub async fn member_uses(tx: &mut Tx, id: &ArtifactId) -> Result<Vec<MemberUse>> {
    provider_of(tx, id).await?;
    let mut all = of_all_consumers(&mut tx.whole(), id).await?;
    let hidden =
        Hidden::among(tx, Vec::from_iter(all.iter().flat_map(|it| it.consumers.iter().chain(&it.unknown))))
            .await?;
    for used in &mut all {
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
                let place = (repo, used.file.as_ref().unwrap_or(&call.file), used.line);
                for name in
                    crate::difference::meant_by(id.key.kind, job.map_or(used.name.as_str(), |at| jobs[at]))
                {
                    places.entry((used.part, name.into_owned())).or_default().insert(place);
                }
            }
        }
    }
    let count = |member: &Member| {
        let places = places.get(&(member.part, identity(id.key.kind, &member.name).into_owned()));
        let consumers = BTreeSet::from_iter(places.into_iter().flatten().map(|(repo, ..)| (*repo).clone()));
        let unknown = gaps.get(&member.part).into_iter().flatten().filter(|repo| !consumers.contains(**repo));
        let unknown = unknown.map(|repo| (*repo).clone()).collect();
        MemberUse {
            member: member.clone(),
            consumers,
            uses: places.map_or(0, BTreeSet::len),
            unknown,
            hidden: 0,
        }
    };
    Ok(interface
        .members
        .iter()
        .filter(|it| it.part != Part::Requirement)
        .map(count)
        .sorted_by_key(|it| (it.member.part, std::cmp::Reverse(it.consumers.len())))
        .collect())
}
