//! What a change does to one artifact as a whole.

use std::collections::BTreeSet;

use usedby_model::interface::{Call, Interface, Offer, Proposal, Surface};
use usedby_model::{Address, Artifact, ArtifactKey, Kind, Package, path};
use usedby_store::Edge;

use super::InterfaceChange;
use super::contract::{ContractChange, Modules, Stateless};
use super::difference::{Difference, differences};
use super::judge::{Finding, HasJob, Judge};
use super::wording::and_more;
use usedby_graph::query::touched::Touched;

pub enum Fate<'a> {
    Untouched,
    /// It is no longer where, or under the name by which, its consumers find it.
    Gone(String),
    /// Its files changed, and nothing tells what that does.
    Obscure(String),
    /// A file that it is made of is broken, so that any comparison may be wrong.
    Unreadable(&'a str),
    Compared(Box<Comparison<'a>>),
}

pub struct Comparison<'a> {
    pub before: &'a Interface,
    pub after: &'a Interface,
    pub differences: Vec<Difference<'a>>,
    pub contract: Option<ContractChange<'a>>,
    /// What changes, can affect every caller, and is not judged.
    unjudged: Vec<String>,
    /// The path that a Go module has from now on.
    new_path: Option<&'a str>,
    behaviour_changed: bool,
}

pub struct Fates<'a> {
    pub proposal: &'a Proposal,
    touched: Touched,
    changed_files: BTreeSet<&'a str>,
    /// Before and after.
    modules: [Modules<'a>; 2],
}

impl<'a> Fates<'a> {
    pub fn new(proposal: &'a Proposal, stateless: &'a Stateless) -> Self {
        let artifact = |Offer { key, name, file, .. }: &Offer| Artifact::new(key.clone(), name.clone(), file);
        let artifacts =
            Vec::from_iter(proposal.before.offers.iter().chain(&proposal.after.offers).map(artifact));
        Self {
            proposal,
            touched: Touched::new(&artifacts, &proposal.changed_files),
            changed_files: proposal.changed_files.iter().map(String::as_str).collect(),
            modules: [&proposal.before, &proposal.after].map(|side| Modules::of(side, stateless)),
        }
    }

    pub fn of(&self, key: &ArtifactKey) -> Fate<'a> {
        let Proposal { before, after, deleted_files, .. } = self.proposal;
        let noun = key.kind.noun();
        let is_touched = self.touched.alters(key.kind, &key.path);
        let obscure =
            || Fate::Obscure(format!("the {noun} changes, and usedby does not read how it is used"));
        let in_place = after.offers.iter().find(|offer| offer.key == *key);
        let Some(old) = before.offers.iter().find(|offer| offer.key == *key) else {
            return match in_place {
                None if deleted_files.contains(&key.path) => Fate::Gone(format!("the {noun} is deleted")),
                None if is_touched => obscure(),
                Some(new) if let Some(file) = self.broken_file(new, after) => Fate::Unreadable(file),
                _ => Fate::Untouched,
            };
        };
        let is_found_by_name = old.name.is_some() && key.kind.profile().prefix.is_some();
        let normal = |name: &Option<String>| name.as_deref().map(|name| Package::new(key.kind, name));
        let new = match is_found_by_name {
            true => after
                .offers
                .iter()
                .find(|offer| offer.key.kind == key.kind && normal(&offer.name) == normal(&old.name)),
            false => in_place,
        };
        let Some(new) = new else {
            return match in_place.and_then(|offer| offer.name.as_ref()) {
                _ if after.broken_files.contains(&old.file) => Fate::Unreadable(&old.file),
                Some(name) if key.kind != Kind::DockerImage => {
                    Fate::Gone(format!("the {noun} is renamed to `{name}`"))
                }
                _ if key.kind.profile().is_plainly_gone || deleted_files.contains(&old.file) => {
                    Fate::Gone(self.departure(old))
                }
                _ => obscure(),
            };
        };
        let fate = match old.interface.as_ref().zip(new.interface.as_ref()) {
            Some((was, is)) => {
                let new_path =
                    new.name.as_deref().filter(|_| key.kind == Kind::GoModule && old.name != new.name);
                self.compare(key.kind, [was, is], new_path, is_touched)
            }
            None if is_touched => obscure(),
            None => Fate::Untouched,
        };
        let is_changed =
            |file: &&str| is_touched || !matches!(fate, Fate::Untouched) || self.changed_files.contains(file);
        if let Some(file) = self.broken_file(new, after).filter(is_changed) {
            return Fate::Unreadable(file);
        }
        match self.broken_file(old, before).filter(is_changed) {
            Some(file) => Fate::Obscure(format!("{file} could not be read whole before this change")),
            None => fate,
        }
    }

    fn compare(
        &self,
        kind: Kind,
        sides: [&'a Interface; 2],
        new_path: Option<&'a str>,
        is_touched: bool,
    ) -> Fate<'a> {
        let [before, after] = sides;
        let contract = ContractChange::of(kind, sides, &self.modules);
        let unjudged = match &contract {
            Some(contract) => contract.unjudged.clone(),
            None if is_touched && kind != Kind::GoModule => {
                vec![format!(
                    "the {} changes, and only its interface was sent; upgrade the client",
                    kind.noun()
                )]
            }
            None => Vec::new(),
        };
        let behaviour_changed = before.body != after.body || after.body.is_none() && is_touched;
        let differences = differences(kind, before, after);
        let found =
            Comparison { before, after, differences, contract, unjudged, new_path, behaviour_changed };
        let is_same =
            !found.needs_calls() && found.unjudged.is_empty() && new_path.is_none() && !behaviour_changed;
        if is_same { Fate::Untouched } else { Fate::Compared(found.into()) }
    }

    /// Of the broken files that the artifact may be made of, the likeliest to be the cause.
    fn broken_file(&self, offer: &'a Offer, side: &'a Surface) -> Option<&'a str> {
        let is_partial = offer.interface.as_ref().is_some_and(|interface| interface.is_partial);
        let is_own = |file: &str| file == offer.file || is_partial && path::parent(file) == offer.key.path;
        let files = side.broken_files.iter().map(String::as_str).filter(|file| is_partial || is_own(file));
        let found = files.min_by_key(|file| (!is_own(file), !self.changed_files.contains(file)));
        // A file that it calls or includes may be missing instead.
        let is_read = offer.interface.as_ref().is_some_and(|interface| interface.contract.is_some());
        found.or((is_partial && is_read).then_some(&offer.file))
    }

    pub fn is_changed(&self, file: &str) -> bool {
        self.changed_files.contains(file)
    }

    fn departure(&self, old: &Offer) -> String {
        let (Proposal { before, after, deleted_files, .. }, noun) = (self.proposal, old.key.kind.noun());
        let is_new = |offer: &&Offer| {
            offer.key.kind == old.key.kind && !before.offers.iter().any(|it| it.key == offer.key)
        };
        let is_heir = |offer: &&Offer| {
            let has_members = old.interface.as_ref().is_some_and(|it| !it.members.is_empty());
            has_members && offer.interface == old.interface
                || path::file_name(&offer.key.path) == path::file_name(&old.key.path)
        };
        match after.offers.iter().filter(is_new).find(is_heir) {
            Some(heir) if heir.key.path.is_empty() => format!("the {noun} moves to the repository's root"),
            Some(heir) => format!("the {noun} moves to `{}`", heir.key.path),
            None if old.key.kind == Kind::GithubWorkflow && !deleted_files.contains(&old.file) => {
                "the workflow no longer has `workflow_call`".to_owned()
            }
            None => format!("the {noun} is deleted"),
        }
    }
}

impl Comparison<'_> {
    fn needs_calls(&self) -> bool {
        let has_rules_to_try =
            |contract: &ContractChange| self.behaviour_changed || !contract.changes.is_empty();
        !self.differences.is_empty() || self.contract.as_ref().is_some_and(has_rules_to_try)
    }

    /// Those that a call is judged against.
    fn changes(&self, kind: Kind) -> impl Iterator<Item = InterfaceChange> {
        let of_members = self.differences.iter().map(move |it| InterfaceChange {
            breaking: it.is_breaking(),
            ..InterfaceChange::harmless(it.describe(kind))
        });
        of_members.chain(self.contract.iter().flat_map(|contract| contract.changes.iter().cloned()))
    }

    fn findings(&self, edge: &Edge, call: Option<&Call>, has_job_elsewhere: HasJob) -> Vec<Finding> {
        let Self { before, after, differences, contract, unjudged, new_path, .. } = self;
        let kind = edge.reference.kind;
        let moved = new_path.filter(|path| *path != edge.reference.raw && !edge.reference.indirect);
        let mut found = Vec::from_iter(moved.map(|path| Finding::fault(Fate::renaming(path))));
        let mut more = Vec::from_iter(unjudged.first().map(|first| {
            Finding::doubt(format!("changed, not judged: {first}{}", and_more(unjudged.len() - 1)))
        }));
        match call {
            _ if !self.needs_calls() => {}
            Some(call) => {
                if !contract.as_ref().is_some_and(ContractChange::judges_members) {
                    found
                        .extend(Judge { kind, before, after, call, has_job_elsewhere }.findings(differences));
                }
                // A doubt about code is in a file of its own, which a break in another does not settle.
                let into = if kind.profile().is_code { &mut found } else { &mut more };
                into.extend(contract.iter().flat_map(|contract| contract.findings(call)));
            }
            None => {
                let is_stale = edge.stale_commit.is_some();
                let cause =
                    if is_stale { "its file is broken" } else { "how it is called has not been read" };
                // A new default or stage is no break, and can still reach a caller.
                let may_reach = |it: &InterfaceChange| {
                    it.breaking || contract.as_ref().is_some_and(|all| all.may_reach_callers())
                };
                let first = self.changes(kind).filter(may_reach).min_by_key(|it| !it.breaking);
                found.extend(first.map(|it| Finding::doubt(format!("{}, and {cause}", it.text))));
            }
        }
        // A call that is known to break need not be looked at for what else might.
        let is_broken = found.iter().chain(&more).any(|finding| finding.is_certain);
        found.extend(more.into_iter().filter(|finding| finding.is_certain || !is_broken));
        found
    }
}

impl Fate<'_> {
    /// Whether the calls of its consumers are needed to judge them.
    pub fn needs_calls(&self) -> bool {
        matches!(self, Self::Compared(comparison) if comparison.needs_calls())
    }

    pub fn behaviour_changed(&self) -> bool {
        matches!(self, Self::Compared(comparison) if comparison.behaviour_changed)
    }

    /// Those that could break a caller come first, and then those that are not judged.
    pub fn changes(&self, kind: Kind) -> Vec<InterfaceChange> {
        let mut all = match self {
            Self::Untouched => Vec::new(),
            Self::Gone(text) => vec![InterfaceChange::breaking(text.clone())],
            Self::Obscure(text) => vec![InterfaceChange::unjudged(text.clone())],
            Self::Unreadable(file) => vec![InterfaceChange::unjudged(format!("{file} cannot be read whole"))],
            Self::Compared(comparison) => {
                let renaming =
                    comparison.new_path.map(|path| InterfaceChange::breaking(Self::renaming(path)));
                let unjudged = comparison.unjudged.iter().cloned().map(InterfaceChange::unjudged);
                renaming.into_iter().chain(comparison.changes(kind)).chain(unjudged).collect()
            }
        };
        all.sort_by_key(|change| (!change.breaking, change.judged));
        all
    }

    /// `call` is absent when the consumer's files were not read.
    pub fn findings(&self, edge: &Edge, call: Option<&Call>, has_job_elsewhere: HasJob) -> Vec<Finding> {
        match self {
            Self::Untouched => Vec::new(),
            Self::Gone(reason) => vec![Finding::fault(reason.clone())],
            Self::Obscure(reason) => vec![Finding::doubt(reason.clone())],
            Self::Unreadable(file) => {
                vec![Finding::doubt(format!("the provider's {file} cannot be read whole"))]
            }
            Self::Compared(comparison) => comparison.findings(edge, call, has_job_elsewhere),
        }
    }

    pub fn renaming(path: &str) -> String {
        format!("the module's path becomes `{path}`, in `require` and in every import")
    }

    /// What was published stays published, so only an upgrade meets the end of a package.
    pub fn waits_for_upgrade(&self, edge: &Edge) -> bool {
        matches!((self, &edge.reference.address), (Self::Gone(_), Address::Package { .. }))
    }
}
