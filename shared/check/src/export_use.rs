//! The lines that use each export and feature of a package.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use usedby_graph::query::{Error, Result, RowMaker};
use usedby_model::ArtifactKey;
use usedby_model::contract::Context;
use usedby_model::contract::package::{ExportSort, PackageContract};
use usedby_model::interface::{Interface, Member, Part};
use usedby_model::lookup::{Found, Lookup, Sought};
use usedby_store::{Direction, Page, Repository};

use crate::calls::{Calls, Reader};
use crate::contract::package::differences::public_names;
use crate::contract::package::names_of;
use crate::contract::package::reach::{Reach, steps};
use crate::member_use::{MemberUse, UseLine};

/// A package's interface as it was last scanned. A scan reads no code, so it comes from git.
pub async fn interface_at_head(
    reader: &mut dyn Reader,
    repo: &Repository,
    key: &ArtifactKey,
) -> Result<Option<Interface>> {
    let Some(revision) = repo.commit.clone().or(repo.content_key.clone()) else { return Ok(None) };
    let sought = Sought::Surface { with_go: false, contracts: [key.clone()].into() };
    let cause = match reader
        .look_up([Lookup { repo: repo.id, revision, reader: repo.extractor, sought }].into())
        .await?
        .pop_first()
    {
        Some((_, Found::Surface(surface))) => {
            return Ok(surface.offers.into_iter().find(|it| it.key == *key).and_then(|it| it.interface));
        }
        Some((_, Found::Failure(cause))) => cause,
        _ => "no worker has read its code yet; ask again".to_owned(),
    };
    Err(Error::Unreadable { asked: key.name_in(repo.name.as_str()), cause })
}

pub fn contract_of(interface: &Interface) -> Option<&PackageContract> {
    interface.contract.as_ref()?.as_package()
}

/// Those directly in a module. Which method a call means, only a type checker could tell.
pub async fn of_all_consumers(
    reader: &mut dyn Reader,
    provider: &Repository,
    key: &ArtifactKey,
) -> Result<Vec<MemberUse>> {
    let interface = interface_at_head(reader, provider, key).await?;
    let Some(contract) = interface.as_ref().and_then(contract_of) else { return Ok(Vec::new()) };
    let (mut calls, mut maker, tx) = (Calls::default(), RowMaker::default(), reader.read().await?);
    let edges = tx.whole().edge_page(Direction::Into(provider.id, Some(key)), Page::ALL).await?.items;
    maker.load(&mut tx.whole(), &edges).await?;
    let sought = edges
        .iter()
        .map(|it| (it, Some(Sought::PackageUses(names_of(contract, &it.reference, BTreeSet::new())))));
    calls.look_up(reader, sought.collect(), &maker).await?;

    let (mut lines, mut features) = (HashMap::<_, BTreeSet<_>>::new(), BTreeMap::<_, BTreeSet<_>>::new());
    let mut reaches = Vec::new();
    for (edge, call) in
        edges.iter().flat_map(|edge| calls.of(edge).into_iter().flatten().map(move |call| (edge, call)))
    {
        let consumer = maker.repository(edge.repo);
        for used in &call.uses {
            features.entry(&used.name).or_default().insert(UseLine::new(consumer, &call.file, used.line));
        }
        let uses = if let Some(Context::Package(uses)) = &call.context { Some(uses) } else { None };
        for (file, used) in uses
            .iter()
            .flat_map(|it| &it.files)
            .flat_map(|(file, own)| own.names.iter().map(move |it| (file, it)))
        {
            for step in steps(contract, used) {
                lines.entry(step.export).or_default().insert(UseLine::new(consumer, file, used.line));
            }
        }
        let whole = uses.filter(|it| it.files.values().all(|file| file.unread.is_none()));
        reaches.push((&consumer.name, whole.map(|uses| Reach::of(contract, uses))));
    }

    let (mut all, mut seen) = (Vec::new(), HashSet::new());
    for (name, owner, _, id) in public_names(key.kind, contract) {
        let export = contract.get(id);
        if contract.get(owner).sort == ExportSort::Module
            && export.sort != ExportSort::Module
            && seen.insert(id)
        {
            let is_unnamed =
                export.is_extension || export.members.values().any(|it| contract.get(it.export).is_extension);
            let may_use =
                |reach: &Reach| reach.places.contains_key(&id) || is_unnamed && !reach.places.is_empty();
            let may_use = reaches
                .iter()
                .filter(|(_, reach)| reach.as_ref().is_none_or(may_use))
                .map(|(repo, _)| (*repo).clone());
            let member =
                Member { signature: Some(export.sort.to_string()), ..Member::new(Part::Export, &name) };
            all.push(MemberUse::new(member, lines.remove(&id).unwrap_or_default(), may_use));
        }
    }
    // A consumer has the default features unasked.
    for name in contract.features.keys().filter(|it| *it != "default") {
        let is_implied = contract.features.values().flatten().any(|it| it == name);
        let may_use = reaches.iter().filter(|_| is_implied).map(|(repo, _)| (*repo).clone());
        all.push(MemberUse::new(
            Member::new(Part::Feature, name),
            features.remove(name).unwrap_or_default(),
            may_use,
        ));
    }
    Ok(all)
}
