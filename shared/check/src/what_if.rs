//! A change that is only thought of, judged as a real one is.

use std::collections::BTreeSet;

use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::contract::package::{Necessity, PackageContract, Parameter, Passing, Signature};
use usedby_model::contract::{Contract, ContractRules};
use usedby_model::interface::{Interface, Member, Offer, Part, Proposal, Surface};
use usedby_model::{Address, Kind, RepoId};
use usedby_store::Tx;

use super::contract::package::differences::public_names;
use super::difference::identity;
use super::export_use::interface_at_head;
use super::{CheckQuery, Reader, key_of};
use usedby_graph::query::locate::similar;
use usedby_graph::query::target::{Provider, Target};
use usedby_graph::query::{Error, Result};

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct WhatIfQuery {
    /// Any spelling of an artifact.
    pub target: String,
    /// Members that would go: `cidr`, or with their sort, `output.id`. For a package, `Client.send` or `feature.tls`.
    #[serde(default)]
    pub remove: Vec<String>,
    /// Inputs that would be required, new or not. For a package, parameters, as `Client.send.timeout`.
    #[serde(default)]
    pub require: Vec<String>,
    /// The whole artifact would go.
    #[serde(default)]
    pub delete: bool,
    /// The version that it would be released as.
    pub release: Option<String>,
}

impl WhatIfQuery {
    /// The change that it stands for.
    pub async fn change(&self, reader: &mut dyn Reader) -> Result<CheckQuery> {
        let tx = reader.read().await?;
        let target = Target::find(tx, &self.target).await?;
        let Provider::Indexed(repo) = &target.provider else {
            return Err(Error::External { asked: self.target.clone() });
        };
        let mut offers = Vec::new();
        for artifact in tx.artifacts_of(repo.id).await? {
            if target.includes(artifact.key.kind, &artifact.key.path) {
                let interface = tx.interface(repo.id, &artifact.key).await?;
                offers.push(Offer { key: artifact.key, name: artifact.name, file: artifact.file, interface });
            }
        }
        let mut change = Proposal::default();
        if self.delete {
            change.deleted_files = offers.iter().map(|offer| offer.file.clone()).collect();
            change.before = Surface { offers, ..Surface::default() };
        } else {
            let mut before = self.only_interface(offers, target.folder.as_deref(), repo.name.as_str())?;
            if before.key.kind.profile().has_exports {
                let found = interface_at_head(reader, repo, &before.key).await?;
                before.interface = Some(found.ok_or_else(|| {
                    Error::unknown(&self.target, "a package with code that others can import")
                })?);
            }
            let after = Offer {
                interface: before.interface.clone().map(|it| self.edit(before.key.kind, it)).transpose()?,
                ..before.clone()
            };
            (change.before.offers, change.after.offers) = (vec![before], vec![after]);
        }
        add_local_callers(reader.read().await?, repo.id, &mut change).await?;
        let (repo, release) = (repo.name.to_string(), self.release.clone());
        Ok(CheckQuery { repo, change, release, ..CheckQuery::default() })
    }
}

/// The artifacts of the same repository that call a changed one would have to change too, and nothing tells how.
async fn add_local_callers(tx: &mut Tx, repo: RepoId, change: &mut Proposal) -> Result<()> {
    let mut edges = tx.edges_into(&[repo]).await?;
    edges.retain(|edge| matches!(edge.reference.address, Address::Local { .. }));
    let mut pending = Vec::from_iter(change.before.offers.iter().map(|offer| offer.key.clone()));
    let (mut seen, artifacts) = (BTreeSet::from_iter(pending.clone()), tx.artifacts_of(repo).await?);
    while let Some(called) = pending.pop() {
        let callers = edges.iter().filter(|edge| key_of(edge) == called).map(|edge| &edge.reference.within);
        for key in callers.filter(|key| seen.insert((*key).clone())) {
            let Some(artifact) = artifacts.iter().find(|it| it.key == *key) else { continue };
            for (side, digest) in [(&mut change.before, "before"), (&mut change.after, "after")] {
                let unjudged = [(format!("`{}`, which it calls,", called.path), digest.to_owned())].into();
                let contract = Some(Box::new(Contract { unjudged, ..Contract::new(ContractRules::None) }));
                let interface = Some(Interface { contract, ..Interface::default() });
                side.offers.push(Offer {
                    key: key.clone(),
                    name: None,
                    file: artifact.file.clone(),
                    interface,
                });
            }
            pending.push(key.clone());
        }
    }
    Ok(())
}

impl WhatIfQuery {
    /// The artifact at the path that was named, or else the only one that has an interface.
    fn only_interface(&self, mut offers: Vec<Offer>, folder: Option<&str>, repo: &str) -> Result<Offer> {
        offers.retain(|offer| offer.interface.is_some() || offer.key.kind.profile().has_exports);
        // Many a module or action has a `package.json` for its tools.
        offers.sort_by_key(|offer| offer.interface.is_none());
        let is_named = |offer: &Offer| offer.key.path == folder.unwrap_or_default();
        let asked = self.target.clone();
        match offers
            .iter()
            .position(is_named)
            .or((offers.len() == 1 || offers.iter().filter(|it| it.interface.is_some()).count() == 1)
                .then_some(0))
        {
            Some(index) => Ok(offers.swap_remove(index)),
            None if offers.is_empty() => Err(Error::unknown(&asked, "an artifact with inputs or outputs")),
            None => Err(Error::Ambiguous {
                asked,
                candidates: offers.iter().map(|it| it.key.name_in(repo)).collect(),
            }),
        }
    }

    fn edit_package(&self, kind: Kind, package: &mut PackageContract) -> Result<()> {
        let names = Vec::from_iter(
            public_names(kind, package).into_iter().map(|(label, .., id)| (label.replace("::", "."), id)),
        );
        let find = |asked: &str| {
            let name = asked.strip_prefix("export.").unwrap_or(asked).replace("::", ".");
            let exact = names.iter().filter(|(label, _)| *label == name);
            let ends = names.iter().filter(|(label, _)| label.ends_with(&format!(".{name}")));
            let meant = Vec::from_iter(
                exact.clone().chain(ends.filter(|_| exact.clone().next().is_none())).unique_by(|(_, id)| id),
            );
            match meant[..] {
                [(_, id)] => Ok(*id),
                [] => {
                    let candidates =
                        similar(&name, &Vec::from_iter(names.iter().map(|(label, _)| label.clone())));
                    Err(Error::Unknown {
                        asked: asked.to_owned(),
                        expected: "an export or a feature",
                        candidates,
                    })
                }
                _ => Err(Error::Ambiguous {
                    asked: asked.to_owned(),
                    candidates: meant.iter().map(|it| it.0.clone()).collect(),
                }),
            }
        };
        for asked in &self.remove {
            let feature = asked
                .strip_prefix("feature.")
                .or(asked.strip_prefix("extra."))
                .or(find(asked).is_err().then_some(asked));
            if feature.and_then(|name| package.features.remove(name)).is_none() {
                let id = find(asked)?;
                package.exports.iter_mut().for_each(|owner| owner.members.retain(|_, it| it.export != id));
            }
        }
        for asked in &self.require {
            let (function, name) = asked
                .rsplit_once('.')
                .ok_or_else(|| Error::unknown(asked, "a parameter, as FUNCTION.NAME"))?;
            for Signature { parameters, .. } in &mut package.exports[find(function)?].signatures {
                let passing = if kind == Kind::PythonPackage { Passing::Either } else { Passing::Position };
                let at = parameters.iter().position(|it| it.name == name).unwrap_or_else(|| {
                    parameters.push(Parameter { name: name.to_owned(), passing, ..Parameter::default() });
                    parameters.len() - 1
                });
                parameters[at].necessity = Necessity::Required;
            }
        }
        Ok(())
    }

    fn edit(&self, kind: Kind, mut interface: Interface) -> Result<Interface> {
        if let Some(ContractRules::Package(package)) = interface.contract.as_mut().map(|it| &mut it.rules) {
            return self.edit_package(kind, package).map(|()| interface);
        }
        let is_same = |one: &str, other: &str| identity(kind, one) == identity(kind, other);
        let spelled = |member: &Member| format!("{}.{}", member.part, member.name);
        let names = Vec::from_iter(interface.members.iter().map(spelled));
        let mut going = Vec::new();
        for asked in &self.remove {
            let asked =
                asked.strip_prefix("var.").map_or(asked.clone(), |name| format!("{}.{name}", Part::Input));
            let meant = interface
                .members
                .iter()
                .filter(|it| is_same(&it.name, &asked) || is_same(&spelled(it), &asked));
            let mut candidates = Vec::from_iter(meant.map(spelled));
            match candidates.len() {
                1 => going.append(&mut candidates),
                0 => {
                    let candidates = similar(&asked, &names);
                    return Err(Error::Unknown {
                        asked,
                        expected: "an input, output, secret or job",
                        candidates,
                    });
                }
                _ => return Err(Error::Ambiguous { asked, candidates }),
            }
        }
        interface.members.retain(|member| !going.contains(&spelled(member)));
        for name in &self.require {
            match interface.members.iter_mut().find(|it| it.part == Part::Input && is_same(&it.name, name)) {
                Some(input) => (input.required, input.default) = (true, None),
                None => interface.members.push(Member { required: true, ..Member::new(Part::Input, name) }),
            }
        }
        Ok(interface)
    }
}
