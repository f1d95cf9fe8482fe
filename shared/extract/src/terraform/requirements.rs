//! Terraform picks one version of each provider for a whole configuration, so a module's constraints include
//! those of the local modules that it calls, and must agree with all others in its caller's configuration.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use usedby_model::interface::{Member, Part, Use};
use usedby_model::{Kind, Reference, path};

use super::LocalCalls;
use crate::Output;

/// By the name of the provider and the constraint, the place that says so.
type Constraints<'a> = BTreeMap<(&'a str, &'a str), &'a Reference>;

/// Runs once the folders are assembled, and before anything else is.
/// A caller is also held to the versions that its root has `locked`.
pub fn add(local_calls: &LocalCalls, locked: &[Reference], output: &mut Output) {
    let found = &mut output.found;
    let mut own: BTreeMap<&str, Vec<(String, &str, &Reference)>> = BTreeMap::new();
    for reference in &found.references {
        if let (Kind::TerraformProvider | Kind::TerraformCore, Some(version)) =
            (reference.kind, &reference.version)
        {
            own.entry(&reference.within.path).or_default().push((
                reference.address.package(),
                version,
                reference,
            ));
        }
    }
    if own.is_empty() && locked.is_empty() {
        return;
    }
    let mut held: HashMap<&str, Constraints> = HashMap::new();
    for entry in locked {
        held.entry(&entry.within.path)
            .or_default()
            .insert((&entry.raw, entry.version.as_deref().unwrap_or_default()), entry);
    }
    let own_of = |folder: &str| {
        let all = own.get(folder).into_iter().flatten();
        all.map(|(name, version, reference)| ((name.as_str(), *version), *reference))
    };
    // Each folder builds on its neighbours' sums. Where several have the same constraint, the last one added is named.
    let mut below: HashMap<&str, Constraints> = HashMap::new();
    for folder in local_calls.downwards(local_calls.upwards(own.keys().copied())) {
        let called = local_calls.children(folder).filter_map(|child| below.get(child)).flatten();
        below.insert(folder, called.map(|(key, it)| (*key, *it)).chain(own_of(folder)).collect());
    }
    let mut around: HashMap<&str, Constraints> = HashMap::new();
    let calling = BTreeSet::from_iter(found.calls.iter().map(|call| path::parent(&call.file).to_owned()));
    for folder in local_calls.upwards(calling.iter().map(String::as_str)) {
        let callers = local_calls.parents(folder).filter_map(|parent| around.get(parent));
        let all = held.get(folder).into_iter().chain(below.get(folder)).chain(callers).flatten();
        around.insert(folder, all.map(|(key, it)| (*key, *it)).chain(own_of(folder)).collect());
    }
    for (key, interface) in &mut found.interfaces {
        let all = Vec::from_iter(below.get(&*key.path).into_iter().flat_map(BTreeMap::keys));
        interface.members.extend(all.chunk_by(|a, b| a.0 == b.0).map(|same| Member {
            signature: Some(Vec::from_iter(same.iter().map(|(_, version)| *version)).join(", ")),
            ..Member::new(Part::Requirement, same[0].0)
        }));
    }
    for calls in found.calls.chunk_by_mut(|a, b| path::parent(&a.file) == path::parent(&b.file)) {
        let all = around.get(path::parent(&calls[0].file)).into_iter().flatten();
        let uses = Vec::from_iter(all.map(|((name, _), reference)| Use {
            text: reference.version.clone(),
            ..Use::new(Part::Requirement, name, reference.line).in_file(&reference.file)
        }));
        calls.iter_mut().for_each(|call| call.uses.extend_from_slice(&uses));
    }
}
