//! Reads the contracts and the bodies of artifacts, which only a check needs. A scan leaves them alone.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use serde_json::Value;
use sha2::{Digest, Sha256};
use usedby_model::contract::Contract;
use usedby_model::interface::Surface;

use crate::charts;
use crate::input::yaml;
use crate::prelude::*;
use crate::terraform::LocalCalls;
use crate::{actions, gitlab, terraform};

/// Only what is used of it takes memory.
const STACK_BYTES: usize = 256 << 20;

/// One revision of a repository.
pub struct Tree<'a> {
    /// The blob id of every file, by its path.
    pub blobs: BTreeMap<&'a str, &'a str>,
    /// The text of a file that [`reads`] says yes to. `None` when it is not to be had.
    pub text: &'a (dyn Fn(&str) -> Option<String> + Sync),
}

/// What is read of one artifact.
pub(crate) struct Read {
    pub contract: Contract,
    pub body: String,
    /// A file that it is made of is broken.
    pub is_partial: bool,
}

impl<'a> Tree<'a> {
    /// The paths that start with `prefix`, and their blob ids.
    pub(crate) fn starting_with(&self, prefix: &str) -> impl Iterator<Item = (&'a str, &'a str)> {
        let from = self.blobs.range::<str, _>((Bound::Included(prefix), Bound::Unbounded));
        from.map(|(file, blob)| (*file, *blob)).take_while(move |(file, _)| file.starts_with(prefix))
    }

    /// The files at any depth in `folder`, and their blob ids.
    pub fn within(&self, folder: &str) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.starting_with(folder).filter(move |(file, _)| path::is_within(file, folder))
    }

    /// `None` when the file is missing or broken.
    pub(crate) fn yaml(&self, file: &str) -> Option<Vec<Node>> {
        let mut problems = Problems::default();
        let documents = yaml::read(&(self.text)(file)?, &mut problems);
        (!problems.has_error()).then_some(documents)
    }
}

/// Whether the text of this file may be asked for.
pub fn reads(surface: &Surface) -> impl Fn(&str) -> bool {
    let pipelines = surface.offers.iter().filter(|offer| offer.key.kind == Kind::GitlabCi);
    let pipelines = BTreeSet::from_iter(pipelines.map(|offer| offer.file.as_str()));
    let has_charts = surface.offers.iter().any(|offer| offer.key.kind == Kind::HelmChart);
    move |file| {
        let formats = [terraform::format_of(file), actions::format_of(file)];
        pipelines.contains(file)
            || has_charts && charts::contract::is_read(file)
            || formats.into_iter().flatten().any(|format| {
                matches!(
                    format,
                    Format::Terraform | Format::TerraformJson | Format::Workflow | Format::Action
                )
            })
    }
}

/// The artifacts whose contracts or bodies can differ when these files change.
pub fn reached_by(changed: &[String], surface: &Surface, references: &[Reference]) -> BTreeSet<ArtifactKey> {
    let folders = changed.iter().flat_map(|file| path::up_to_root(path::parent(file)));
    let local_calls = LocalCalls::of(references);
    let folders = BTreeSet::from_iter(local_calls.upwards(folders));
    // A module can read a template or a script from outside its folder.
    let has_other_files =
        changed.iter().any(|file| terraform::format_of(file).is_none() && !path::is_incidental(file));
    let charts = charts::contract::reached_by(changed, references);
    let keys = surface.offers.iter().map(|offer| &offer.key).filter(|key| match key.kind {
        Kind::TerraformModule => has_other_files || folders.contains(key.path.as_str()),
        Kind::HelmChart => charts.contains(key.path.as_str()),
        _ => true,
    });
    keys.filter(|_| !changed.is_empty()).cloned().collect()
}

/// Gives the `wanted` artifacts of `surface`, and the local modules that they call, their contracts and bodies.
pub fn add(wanted: &BTreeSet<ArtifactKey>, references: &[Reference], tree: &Tree, surface: &mut Surface) {
    let mut found = std::thread::scope(|scope| {
        let reader = std::thread::Builder::new().stack_size(STACK_BYTES);
        let reader = reader.spawn_scoped(scope, || read(wanted, references, tree, surface));
        // Without a contract, a changed artifact makes its consumers unknown.
        reader.ok().and_then(|reader| reader.join().ok()).unwrap_or_default()
    });
    for offer in &mut surface.offers {
        if let Some((interface, read)) = offer.interface.as_mut().zip(found.remove(&offer.key)) {
            (interface.contract, interface.body) = (Some(read.contract.into()), Some(read.body));
            interface.is_partial |= read.is_partial;
        }
    }
}

fn read(
    wanted: &BTreeSet<ArtifactKey>,
    references: &[Reference],
    tree: &Tree,
    surface: &Surface,
) -> BTreeMap<ArtifactKey, Read> {
    let offers = |kind| surface.offers.iter().filter(move |offer| offer.key.kind == kind);
    let chosen = |kind| Vec::from_iter(offers(kind).filter(|offer| wanted.contains(&offer.key)));
    let paths = |kind| BTreeSet::from_iter(offers(kind).map(|offer| offer.key.path.as_str()));
    let mut found = terraform::contract::read(
        &chosen(Kind::TerraformModule),
        &paths(Kind::TerraformModule),
        references,
        tree,
    );
    for offer in chosen(Kind::GithubWorkflow) {
        found.insert(offer.key.clone(), actions::contract::workflow(&offer.file, tree));
    }
    let action_folders = paths(Kind::GithubAction);
    for offer in chosen(Kind::GithubAction) {
        found.insert(offer.key.clone(), actions::contract::action(&offer.file, &action_folders, tree));
    }
    for offer in chosen(Kind::HelmChart) {
        found.insert(offer.key.clone(), charts::contract::read(&offer.key.path, tree));
    }
    found.extend(gitlab::contract::read(&chosen(Kind::GitlabCi), offers(Kind::GitlabCi), tree));
    found
}

/// Short, and the same on every machine.
pub fn digest(value: &impl Serialize) -> String {
    hex::encode(&Sha256::digest(serde_json::to_vec(value).unwrap_or_default())[..8])
}

/// What a YAML node means, without its comments, layout, anchors and order of keys. `skipped` keys are left out.
pub(crate) fn meaning(node: &Node, skipped: &[&str]) -> Value {
    match node.text() {
        Some(text) => text.trim_end().into(),
        None if node.is_null() => Value::Null,
        None if node.is_map() => {
            let kept = BTreeMap::from_iter(node.entries().filter(|(key, _)| !skipped.contains(key)));
            kept.into_iter().map(|(key, value)| (key, meaning(value, &[]))).collect()
        }
        None => node.items().iter().map(|item| meaning(item, skipped)).collect(),
    }
}

/// The digest of each default in a map of inputs.
pub(crate) fn defaults(inputs: Option<&Node>) -> BTreeMap<String, String> {
    let inputs = inputs.into_iter().flat_map(Node::entries);
    inputs
        .filter_map(|(name, input)| Some((name.to_owned(), digest(&meaning(input.get("default")?, &[])))))
        .collect()
}
