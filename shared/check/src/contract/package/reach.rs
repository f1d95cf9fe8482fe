//! What a consumer can get hold of, by name or through the types of what it names.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap, VecDeque};

use usedby_model::contract::package::{ExportId, ExportSort, Manner, NameUse, PackageContract, PackageUses};

/// A file and a line.
pub type Place<'a> = (&'a str, u32);

/// One name of a path, which its owner has.
pub struct Step<'a> {
    /// Its place in the path.
    pub at: usize,
    pub name: &'a str,
    pub owner: ExportId,
    pub export: ExportId,
}

/// As much of a use's path as the package has.
pub fn steps<'a>(contract: &PackageContract, used: &'a NameUse) -> Vec<Step<'a>> {
    let (mut all, mut owner) = (Vec::new(), PackageContract::ROOT);
    for (at, name) in used.path.iter().enumerate() {
        match contract.member(owner, name).filter(|it| used.sees(at, it)) {
            Some(binding) => {
                all.push(Step { at, name, owner, export: binding.export });
                owner = binding.export;
            }
            // A CommonJS module is its own default export.
            None if name == "default" => {}
            None => break,
        }
    }
    // What a wildcard does not bring is some other name.
    if used.globbed.is_some_and(|at| all.last().is_none_or(|last| last.at < at)) { Vec::new() } else { all }
}

/// Whether the path ends at its last step.
pub fn is_whole(used: &NameUse, steps: &[Step]) -> bool {
    used.path[steps.last().map_or(0, |it| it.at + 1)..].iter().all(|name| name == "default")
}

#[derive(Default)]
pub struct Reach<'a> {
    /// Each with the nearest use that leads to it. A module counts once a path goes through it.
    pub places: HashMap<ExportId, Place<'a>>,
    /// The modules that are passed around, so that any of their members may be used, and where.
    pub whole_modules: HashMap<ExportId, BTreeSet<Place<'a>>>,
    /// What it uses through something that it reaches.
    pub wrapped: HashMap<ExportId, BTreeSet<Place<'a>>>,
    /// The names that it asks of a module which makes them as they are asked for.
    pub undeclared: HashMap<&'a str, BTreeSet<Place<'a>>>,
    /// Something that it reaches does not say which type it gives.
    pub is_untyped: bool,
}

impl<'a> Reach<'a> {
    pub fn of(contract: &PackageContract, uses: &'a PackageUses) -> Self {
        let (mut reach, mut open) = (Self::default(), VecDeque::new());
        for (file, used) in
            uses.files.iter().flat_map(|(file, own)| own.names.iter().map(move |it| (file, it)))
        {
            let (steps, place) = (steps(contract, used), (file.as_str(), used.line));
            let last = steps.last().map_or(PackageContract::ROOT, |it| it.export);
            let asked = used.path.get(steps.last().map_or(0, |it| it.at + 1));
            if let Some(name) =
                asked.filter(|_| contract.get(last).sort == ExportSort::Module && contract.get(last).is_open)
            {
                reach.undeclared.entry(name).or_default().insert(place);
                reach.is_untyped = true;
            }
            reach.unwrap(contract, last, place);
            let mut passed =
                Vec::from_iter((used.manner != Manner::Import && is_whole(used, &steps)).then_some(last));
            while let Some(id) = passed.pop() {
                if contract.get(id).sort == ExportSort::Module
                    && reach.whole_modules.entry(id).or_default().insert(place)
                {
                    passed.extend(contract.get(id).members.values().map(|it| it.export));
                }
            }
            open.extend(
                steps.iter().map(|it| it.export).chain([PackageContract::ROOT]).map(|id| (id, place)),
            );
        }
        // No path names an extension, or what a module makes on demand.
        for (name, binding) in contract.exports.iter().flat_map(|it| &it.members) {
            let asked = reach.undeclared.get(name.as_str()).and_then(|it| it.first().copied());
            let called = || {
                uses.files
                    .iter()
                    .find_map(|(file, own)| Some((file.as_str(), *own.words.get(name)?.first()?)))
            };
            let place = asked.or_else(|| contract.get(binding.export).is_extension.then(called)?);
            open.extend(place.map(|place| (binding.export, place)));
        }
        while let Some((id, place)) = open.pop_front() {
            let Entry::Vacant(entry) = reach.places.entry(id) else { continue };
            entry.insert(place);
            let export = contract.get(id);
            reach.is_untyped |= export.is_untyped;
            let is_whole = export.sort != ExportSort::Module || reach.whole_modules.contains_key(&id);
            open.extend(export.members.values().filter(|_| is_whole).map(|it| (it.export, place)));
            let linked =
                [&export.bases, &export.mentions, &export.wraps].into_iter().flat_map(|it| it.values());
            open.extend(linked.map(|id| (*id, place)));
            reach.unwrap(contract, id, place);
        }
        reach
    }

    fn unwrap(&mut self, contract: &PackageContract, wrapper: ExportId, place: Place<'a>) {
        let mut open = Vec::from_iter(contract.get(wrapper).wraps.values());
        while let Some(id) = open.pop() {
            if self.wrapped.entry(*id).or_default().insert(place) {
                let inner = contract.get(*id);
                let members = inner.members.values().filter(|_| inner.sort == ExportSort::Value);
                open.extend(inner.wraps.values().chain(members.map(|it| &it.export)));
            }
        }
    }
}
