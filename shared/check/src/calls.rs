//! What consumers take of an artifact: as their scans recorded it or, for a library, as a lookup found it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use async_trait::async_trait;
use itertools::Itertools;
use usedby_model::contract::Context;
use usedby_model::contract::package::PackageUses;
use usedby_model::interface::{Call, Part, Use};
use usedby_model::lookup::{Found, Lookup, Sought};
use usedby_model::{Kind, Reference, RepoId, path};
use usedby_store::{Edge, EdgeId, Result, Tx};

use super::fate::{Comparison, Fate};
use super::{go, key_of};
use usedby_graph::query::{self, RowMaker};

/// Where a check reads: the store, and git for what no scan has read.
#[async_trait]
pub trait Reader: Send {
    async fn read(&mut self) -> Result<&mut Tx>;

    /// What these lookups find. One that nobody could make in time is left out, which makes consumers unknown.
    async fn look_up(&mut self, lookups: BTreeSet<Lookup>) -> query::Result<BTreeMap<Lookup, Found>>;
}

/// An edge, and what becomes of its target.
pub(super) type Case<'a> = (&'a Edge, &'a Fate<'a>);

#[derive(Default)]
pub(super) struct Calls {
    /// By repository, file and line.
    scanned: HashMap<(RepoId, String, u32), Vec<Call>>,
    looked_up: HashMap<EdgeId, Call>,
}

impl Calls {
    pub async fn scanned(tx: &mut Tx, edges: &[Edge]) -> Result<Self> {
        let mut calls = Self::default();
        for ((repo, file), near) in tx.calls_near(edges).await? {
            near.into_iter().for_each(|call| {
                calls.scanned.entry((repo, file.clone(), call.line)).or_default().push(call)
            });
        }
        Ok(calls)
    }

    /// Hidden consumers' too.
    pub async fn load(reader: &mut dyn Reader, cases: &[Case<'_>], maker: &RowMaker) -> query::Result<Self> {
        let wanted = cases.iter().filter(|(_, fate)| fate.needs_calls()).map(|(edge, _)| (*edge).clone());
        let wanted = Vec::from_iter(wanted);
        let mut calls = Self::scanned(&mut reader.read().await?.whole(), &wanted).await?;
        let sought = Vec::from_iter(cases.iter().filter_map(|&(edge, fate)| {
            let Fate::Compared(comparison) = fate else { return None };
            edge.reference.kind.profile().is_code.then(|| (edge, sought(edge, comparison)))
        }));
        calls.look_up(reader, sought, maker).await?;
        Ok(calls)
    }

    /// Gives each edge a call, with what is sought in its repository's code.
    pub async fn look_up(
        &mut self,
        reader: &mut dyn Reader,
        all: Vec<(&Edge, Option<Sought>)>,
        maker: &RowMaker,
    ) -> query::Result<()> {
        let lookup = |edge: &Edge, sought| {
            let consumer = maker.repository(edge.repo);
            let revision = consumer.commit.clone().or(consumer.content_key.clone())?;
            Some(Lookup { repo: edge.repo, revision, reader: consumer.extractor, sought })
        };
        let all =
            Vec::from_iter(all.into_iter().map(|(edge, sought)| (edge, sought.map(|it| lookup(edge, it)))));
        let found = reader.look_up(all.iter().filter_map(|(_, it)| it.clone()?).collect()).await?;
        let folders = all
            .iter()
            .map(|(edge, _)| ((edge.repo, key_of(edge)), edge.reference.within.path.as_str()))
            .into_group_map();
        let unread = Found::Failure("no worker has got to it yet; ask again".to_owned());
        for (edge, lookup) in &all {
            let Reference { features, line, file, within, kind, .. } = &edge.reference;
            let mut call = Call::of(
                &edge.reference,
                features.iter().map(|it| Use::new(Part::Feature, it, *line)).collect(),
            );
            let part = if *kind == Kind::GoModule { Part::Symbol } else { Part::Export };
            match lookup.as_ref().map(|it| it.as_ref().and_then(|it| found.get(it)).unwrap_or(&unread)) {
                Some(Found::GoUses(modules)) => {
                    let own = modules.get(file).cloned().unwrap_or_default();
                    (call.uses, call.owners) = (own.uses, own.owners);
                    if let Some(file) = own.unread_file {
                        call.add_gap(part, format!("{file} cannot be read whole"));
                    }
                }
                Some(Found::PackageUses(uses, owners)) => {
                    let own = share_of(uses, &within.path, &folders[&(edge.repo, key_of(edge))]);
                    (call.context, call.owners) = (Some(Context::Package(own)), owners.clone());
                }
                Some(Found::Failure(cause)) => {
                    call.add_gap(part, format!("its code could not be read: {cause}"))
                }
                Some(Found::Surface(_) | Found::Ingredients(_)) | None => {}
            }
            self.looked_up.insert(edge.id, call);
        }
        Ok(())
    }

    /// One `None` when there is none.
    pub fn of(&self, edge: &Edge) -> Vec<Option<&Call>> {
        let near = self
            .scanned
            .get(&(edge.repo, edge.reference.file.clone(), edge.reference.line))
            .into_iter()
            .flatten();
        let own = near.filter(|call| edge.stale_commit.is_none() && call.belongs_to(&edge.reference));
        let own = Vec::from_iter(own.chain(self.looked_up.get(&edge.id)).map(Some));
        if own.is_empty() { vec![None] } else { own }
    }
}

fn sought(edge: &Edge, Comparison { before, differences, contract, .. }: &Comparison) -> Option<Sought> {
    if edge.reference.kind != Kind::GoModule {
        return contract.as_ref()?.sought(&edge.reference).map(Sought::PackageUses);
    }
    let mut names = go::sought(&edge.reference.raw, before, differences)?;
    // One that does not import the module has all sorts of `.Close` and `.Name` that are not its.
    if edge.reference.indirect {
        (names.members, names.reads_every_file) = Default::default();
    }
    Some(Sought::GoUses(names))
}

/// What belongs to the project in `folder`, among the `folders` of a repository whose manifests name one package. A file
/// below none of them may get the package through any.
fn share_of(all: &PackageUses, folder: &str, folders: &[&str]) -> PackageUses {
    let is_own =
        |file: &String| path::up_to_root(file).find(|it| folders.contains(it)).is_none_or(|it| it == folder);
    let declared_in =
        |home: &str| all.runtimes.iter().filter(move |(file, _)| path::parent(file) == home).collect_vec();
    let above = path::up_to_root(folder).map(declared_in).find(|it| !it.is_empty());
    let runtimes = above
        .unwrap_or_else(|| all.runtimes.iter().filter(|(file, _)| path::is_within(file, folder)).collect());
    PackageUses {
        files: all
            .files
            .iter()
            .filter(|(file, _)| is_own(file))
            .map(|(file, it)| (file.clone(), it.clone()))
            .collect(),
        runtimes: runtimes.into_iter().map(|(file, it)| (file.clone(), it.clone())).collect(),
    }
}
