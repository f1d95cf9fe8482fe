//! Which modules of other repositories have no resources, so that a call of one can be renamed without a loss.

use std::collections::BTreeSet;

use usedby_model::contract::Child;
use usedby_model::interface::Surface;
use usedby_model::{Address, ArtifactKey, Kind, path};
use usedby_store::{Result, Tx};

use usedby_graph::link::Linker;
use usedby_graph::query::spelling::Spelling;

/// The sources of indexed modules that have no resources on their default branch.
#[derive(Default)]
pub struct Stateless(BTreeSet<String>);

impl Stateless {
    /// Among those that the modules of `surfaces` call.
    pub async fn load(tx: &mut Tx, surfaces: &[&Surface]) -> Result<Self> {
        let sources = Vec::from_iter(remote_sources(surfaces).into_iter().filter_map(|source| {
            let spelling = Spelling::parse(source);
            let mut packages = spelling.as_packages().into_iter();
            let in_registry = packages.find(|address| matches!(address, Address::RegistryModule(_)));
            let addresses = Vec::from_iter(spelling.as_repository().into_iter().chain(in_registry));
            (!addresses.is_empty()).then(|| (source, addresses, spelling.folder.unwrap_or_default()))
        }));
        let addresses = Vec::from_iter(sources.iter().flat_map(|(_, addresses, _)| addresses));
        let (linker, mut found) = (Linker::load(tx, addresses.into_iter()).await?, Self::default());
        for (source, addresses, folder) in &sources {
            let Some((repo, root)) = addresses.iter().find_map(|it| linker.link(None, it).target) else {
                continue;
            };
            let key = ArtifactKey::new(Kind::TerraformModule, path::join(&root, folder));
            if tx.interface(repo, &key).await?.is_some_and(|interface| interface.is_stateless) {
                found.0.insert((*source).to_owned());
            }
        }
        Ok(found)
    }

    pub fn contains(&self, source: &str) -> bool {
        self.0.contains(source)
    }
}

fn remote_sources<'a>(surfaces: &[&'a Surface]) -> BTreeSet<&'a str> {
    let offers = surfaces.iter().flat_map(|surface| &surface.offers);
    let modules = offers.filter_map(|offer| offer.interface.as_ref()?.contract.as_ref()?.as_module());
    let sources = modules.flat_map(|module| module.declarations.values()).filter_map(|it| match &it.child {
        Some(Child::Remote { source, .. }) => Some(source.as_str()),
        _ => None,
    });
    sources.collect()
}
