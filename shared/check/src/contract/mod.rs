//! How an artifact's contract changes, and what that does to each call. One module for each kind of contract.

mod chart;
mod job_keys;
mod module;
pub mod package;
mod pipeline;
mod values_schema;
mod workflow;

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::contract::package::PackageNames;
use usedby_model::contract::{Contract, ContractRules, Digests};
use usedby_model::interface::{Call, Interface, Part};
use usedby_model::{Kind, Reference};

use self::module::ModuleChange;
pub use self::module::{Modules, Stateless};
use self::pipeline::PipelineChange;
use self::workflow::WorkflowChange;
use super::InterfaceChange;
use super::difference::identity;
use super::judge::Finding;

/// Follows a change that cannot be judged for a call that has no [`Call::context`].
const NO_CONTEXT: &str = "its call was read by an earlier usedby; scan it again";

/// What one kind of contract knows about a change to it.
trait Rules: Send + Sync {
    /// Whenever a call can get a finding, this or the interface's members have a difference, or behaviour changes.
    fn changes(&self) -> Vec<InterfaceChange>;

    /// The changes that can affect every caller, and that no rule judges.
    fn unjudged(&self) -> Vec<String>;

    fn findings(&self, call: &Call) -> Vec<Finding>;

    /// What must be looked up in the code around a reference, where a scan does not record its calls.
    fn sought(&self, _: &Reference) -> Option<PackageNames> {
        None
    }

    /// Whether its findings cover the interface's members too.
    fn judges_members(&self) -> bool {
        false
    }
}

pub struct ContractChange<'a> {
    kind: Kind,
    rules: Option<Box<dyn Rules + 'a>>,
    /// The inputs whose default changes.
    new_defaults: Vec<&'a str>,
    shows_new_default: bool,
    pub changes: Vec<InterfaceChange>,
    pub unjudged: Vec<String>,
}

impl<'a> ContractChange<'a> {
    /// `None` when a side's contract was not read.
    pub fn of(kind: Kind, interfaces: [&'a Interface; 2], modules: &[Modules<'a>; 2]) -> Option<Self> {
        let [before, after]: [&Contract; 2] =
            [interfaces[0].contract.as_deref()?, interfaces[1].contract.as_deref()?];
        let inputs = |side: &'a Interface| {
            let inputs = side.members.iter().filter(|it| it.part == Part::Input && !it.required);
            BTreeMap::from_iter(inputs.map(|input| (identity(kind, &input.name), input)))
        };
        let (old_inputs, new_inputs) = (inputs(interfaces[0]), inputs(interfaces[1]));
        let optional =
            Vec::from_iter(new_inputs.iter().filter_map(|(name, new)| Some((*old_inputs.get(name)?, *new))));
        // The members show a default only if it is short and no secret.
        let shown = optional.iter().filter(|(old, new)| old.default != new.default);
        let shown_defaults = BTreeSet::from_iter(shown.map(|(_, new)| new.name.as_str()));
        let shows_new_default = !shown_defaults.is_empty();
        let redefaulted = optional
            .iter()
            .filter(|(old, new)| before.defaults.get(&old.name) != after.defaults.get(&new.name));
        let new_defaults = Vec::from_iter(redefaulted.map(|(_, new)| new.name.as_str()));
        let unshown = new_defaults.iter().filter(|name| !shown_defaults.contains(*name));
        let mut changes = Vec::from_iter(
            unshown.map(|name| InterfaceChange::harmless(format!("input `{name}` has a new default"))),
        );

        let rules: Option<Box<dyn Rules>> = match (&before.rules, &after.rules) {
            (ContractRules::Module(_), ContractRules::Module(_)) => {
                Some(Box::new(ModuleChange::new([before, after], modules, shown_defaults)?))
            }
            (ContractRules::Workflow(before), ContractRules::Workflow(after)) => {
                Some(Box::new(WorkflowChange { before, after }))
            }
            (ContractRules::Pipeline(before), ContractRules::Pipeline(after)) => {
                Some(Box::new(PipelineChange { sides: [(interfaces[0], before), (interfaces[1], after)] }))
            }
            (ContractRules::Chart(before), ContractRules::Chart(after)) => {
                Some(Box::new(chart::ChartChange::new([before, after], interfaces)))
            }
            (ContractRules::Package(before), ContractRules::Package(after)) => {
                Some(Box::new(package::PackageChange::new(kind, [before, after])))
            }
            (ContractRules::None, ContractRules::None) => None,
            _ => return None,
        };
        changes.extend(rules.iter().flat_map(|rules| rules.changes()));
        let mut unjudged = differing(&before.unjudged, &after.unjudged);
        unjudged.extend(rules.iter().flat_map(|rules| rules.unjudged()));
        let forge = if kind == Kind::GitlabCi { "GitLab" } else { "GitHub" };
        unjudged.extend(
            after.flaws.difference(&before.flaws).map(|flaw| format!("{forge} may refuse it: {flaw}")),
        );
        unjudged.sort();
        unjudged.dedup();
        Some(Self { kind, rules, new_defaults, shows_new_default, changes, unjudged })
    }

    pub fn judges_members(&self) -> bool {
        self.rules.as_ref().is_some_and(|rules| rules.judges_members())
    }

    pub fn sought(&self, reference: &Reference) -> Option<PackageNames> {
        self.rules.as_ref()?.sought(reference)
    }

    /// Whether a call could get a finding even if no change is breaking.
    pub fn may_reach_callers(&self) -> bool {
        !self.changes.is_empty() || self.shows_new_default
    }

    pub fn findings(&self, call: &Call) -> Vec<Finding> {
        let passes = |name: &str| {
            let name = identity(self.kind, name);
            call.uses.iter().any(|used| used.part == Part::Input && identity(self.kind, &used.name) == name)
        };
        let left = self.new_defaults.iter().filter(|name| !passes(name)).map(|name| {
            Finding::doubt(format!("leaves input `{name}` at its default, which changes"))
                .about(Part::Input, name)
        });
        left.chain(self.rules.iter().flat_map(|rules| rules.findings(call))).collect()
    }
}

/// A sentence for each entry that comes, goes or changes.
fn differing(before: &Digests, after: &Digests) -> Vec<String> {
    let sentence = |name: &String| match (before.get(name), after.get(name)) {
        (old, new) if old == new => None,
        (None, _) => Some(format!("{name} is new")),
        (_, None) => Some(format!("{name} is removed")),
        _ => Some(format!("{name} changes")),
    };
    BTreeSet::from_iter(before.keys().chain(after.keys())).into_iter().filter_map(sentence).collect()
}

/// A pattern of RE2, which Terraform and GitLab use. `None` where the regex crate could read it otherwise.
fn re2(pattern: &str, text: &str) -> Option<regex::Regex> {
    const OTHER_MEANING: [&str; 5] = ["&&", "--", "~~", "\\<", "\\>"];
    // In RE2, `\d`, `\w` and `\s` match ASCII alone.
    let is_alike = text.is_ascii() && !OTHER_MEANING.iter().any(|mark| pattern.contains(mark));
    is_alike.then(|| regex::Regex::new(pattern).ok()).flatten()
}
