//! What consumers take of an artifact: as their scans recorded it or, for Go, as a lookup found it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use async_trait::async_trait;
use usedby_model::interface::{Call, Part};
use usedby_model::lookup::{Found, Lookup, Sought};
use usedby_model::{Kind, RepoId};
use usedby_store::{Edge, EdgeId, Result, Tx};

use super::fate::{Comparison, Fate};
use super::go;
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
        let found = reader.look_up(cases.iter().filter_map(|case| lookup(*case, maker)).collect()).await?;
        for case @ (edge, _) in cases {
            let Some(lookup) = lookup(*case, maker) else { continue };
            let unread = Found::Failure("no worker has got to it yet; ask again".to_owned());
            let mut call = Call::of(&edge.reference, Vec::new());
            match found.get(&lookup).unwrap_or(&unread) {
                Found::GoUses(modules) => {
                    let own = modules.get(&edge.reference.file).cloned().unwrap_or_default();
                    (call.uses, call.owners) = (own.uses, own.owners);
                    if let Some(file) = own.unread_file {
                        call.add_gap(Part::Symbol, format!("{file} cannot be read whole"));
                    }
                }
                Found::Failure(cause) => {
                    call.add_gap(Part::Symbol, format!("its code could not be read: {cause}"))
                }
                Found::Surface(_) | Found::Ingredients(_) => continue,
            }
            calls.looked_up.insert(edge.id, call);
        }
        Ok(calls)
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

fn lookup((edge, fate): Case, maker: &RowMaker) -> Option<Lookup> {
    let Fate::Compared(comparison) = fate else { return None };
    let Comparison { before, differences, .. } = &**comparison;
    if edge.reference.kind != Kind::GoModule {
        return None;
    }
    let mut names = go::sought(&edge.reference.raw, before, differences)?;
    // One that does not import the module has all sorts of `.Close` and `.Name` that are not its.
    if edge.reference.indirect {
        (names.members, names.reads_every_file) = Default::default();
    }
    let consumer = maker.repository(edge.repo);
    Some(Lookup {
        repo: edge.repo,
        revision: consumer.commit.clone().or(consumer.content_key.clone())?,
        reader: consumer.extractor,
        sought: Sought::GoUses(names),
    })
}
