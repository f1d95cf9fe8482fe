//! What a change to a Terraform module does to a call, beyond its variables' and outputs' names and types.
//!
//! The module is planned twice with the caller's arguments, as it was and as it becomes, and the plans are
//! compared. An argument that is an expression is an unknown value, which is the same one in both plans.

mod conditions;
mod evaluate;
mod functions;
mod losses;
mod output_values;
mod outputs;
mod plan;
mod providers;
mod stateless;
mod trials;
mod value;
mod variables;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use usedby_model::contract::{Child, Context, Contract, Digests, ModuleContract};
use usedby_model::interface::{Call, Surface};
use usedby_model::{Kind, ValueType};

use self::plan::Plan;
pub use self::stateless::Stateless;
use self::variables::Arguments;
use super::{Finding, InterfaceChange, Rules, differing};

const TOO_LARGE: &str =
    "the module has too many resources or too much to work out for usedby to plan it whole";

/// The contracts of one revision's modules, by folder.
#[derive(Clone)]
pub struct Modules<'a> {
    contracts: Arc<BTreeMap<&'a str, &'a Contract>>,
    stateless: &'a Stateless,
}

impl<'a> Modules<'a> {
    pub fn of(surface: &'a Surface, stateless: &'a Stateless) -> Self {
        let offers = surface.offers.iter().filter(|offer| offer.key.kind == Kind::TerraformModule);
        let all =
            offers.filter_map(|it| Some((it.key.path.as_str(), it.interface.as_ref()?.contract.as_deref()?)));
        Self { contracts: Arc::new(all.collect()), stateless }
    }

    fn get(&self, folder: &str) -> Option<&'a ModuleContract> {
        self.contracts.get(folder)?.as_module()
    }
}

/// A module at one revision.
struct Side<'a> {
    root: &'a ModuleContract,
    modules: Modules<'a>,
    /// The root, and each local module that it calls with its folder.
    reached: Vec<(Option<&'a str>, &'a ModuleContract)>,
}

impl<'a> Side<'a> {
    fn new(contract: &'a Contract, modules: &Modules<'a>) -> Option<Self> {
        let root = contract.as_module()?;
        Some(Self { root, modules: modules.clone(), reached: root.reach(|folder| modules.get(folder)) })
    }

    /// What its local modules leave unjudged, and the modules from elsewhere that any of them calls.
    fn unjudged(&self) -> Digests {
        let mut all: BTreeMap<String, BTreeSet<&str>> = BTreeMap::new();
        for (folder, module) in &self.reached {
            for (name, digest) in folder.iter().flat_map(|folder| &self.modules.contracts[folder].unjudged) {
                all.entry(format!("in a local module, {name}")).or_default().insert(digest);
            }
            for child in module.declarations.values().filter_map(|it| it.child.as_ref()) {
                if let Child::Remote { source, version } = child {
                    all.entry(format!("its use of module `{source}`"))
                        .or_default()
                        .extend(version.as_deref());
                }
            }
        }
        all.into_iter().map(|(name, values)| (name, Vec::from_iter(values).join(" "))).collect()
    }

    fn all<T: Ord + 'a, I: IntoIterator<Item = T>>(
        &self,
        of: impl Fn(&'a ModuleContract) -> I,
    ) -> BTreeSet<T> {
        self.reached.iter().flat_map(|(_, module)| of(module)).collect()
    }
}

pub struct ModuleChange<'a> {
    before: Side<'a>,
    after: Side<'a>,
    /// The variables whose new default is listed with the interface's members.
    shown_defaults: BTreeSet<&'a str>,
}

impl<'a> ModuleChange<'a> {
    pub fn new(
        [before, after]: [&'a Contract; 2],
        modules: &[Modules<'a>; 2],
        shown_defaults: BTreeSet<&'a str>,
    ) -> Option<Self> {
        Some(Self {
            before: Side::new(before, &modules[0])?,
            after: Side::new(after, &modules[1])?,
            shown_defaults,
        })
    }

    /// `None` when they are bound to be the same.
    fn plans(&self, arguments: &Arguments) -> Option<[Plan<'a>; 2]> {
        let differs = self.before.reached != self.after.reached;
        differs.then(|| [&self.before, &self.after].map(|side| Plan::of(side, arguments)))
    }

    /// What the root passes to a local module is not checked against that module's types.
    fn narrowed_in_children(&self) -> Vec<String> {
        let mut found = Vec::new();
        for (folder, module) in self.after.reached.iter().filter_map(|(folder, it)| Some(((*folder)?, it))) {
            for (name, variable) in &module.variables {
                let Some(old) = self.before.modules.get(folder).and_then(|it| it.variables.get(name)) else {
                    continue;
                };
                let types = [old, variable].map(|it| ValueType::of(&it.signature));
                let is_wider = matches!(&types, [Some(old), Some(new)] if new.covers(old));
                let refuses_null = old.is_nullable && !variable.is_nullable && variable.default.is_none();
                if old.signature != variable.signature && !is_wider || refuses_null {
                    found.push(format!("variable `{name}` of the local module `{folder}` changes its type"));
                }
            }
        }
        found
    }
}

impl Rules for ModuleChange<'_> {
    fn changes(&self) -> Vec<InterfaceChange> {
        let mut changes =
            [variables::changes(self), outputs::changes(self), providers::changes(self)].concat();
        if let Some(plans) = self.plans(&Arguments::of_anyone(self.before.root)) {
            changes.extend(conditions::changes(&plans));
            changes.extend(losses::find(self, &plans, &[]).iter().map(losses::Loss::change));
            let is_cut = plans.iter().any(|plan| plan.is_cut);
            changes.extend(is_cut.then(|| InterfaceChange::unjudged(TOO_LARGE.to_owned())));
        }
        changes
    }

    fn unjudged(&self) -> Vec<String> {
        let Self { before, after, .. } = self;
        let mut found = differing(&before.unjudged(), &after.unjudged());
        let flaws = &after.all(|it| &it.flaws) - &before.all(|it| &it.flaws);
        found.extend(flaws.iter().map(|flaw| format!("Terraform may refuse the module: {flaw}")));
        let lost_moves = &before.all(|it| &it.moves) - &after.all(|it| &it.moves);
        found.extend(lost_moves.iter().filter_map(|moved| moved.from.last()).map(|from| {
            format!(
                "the `moved` block for `{}` is removed, which a caller needs until it has applied it",
                from.name
            )
        }));
        [found, self.narrowed_in_children(), providers::unjudged(self)].concat()
    }

    fn findings(&self, call: &Call) -> Vec<Finding> {
        let caller = match &call.context {
            Some(Context::Module(caller)) => Some(caller),
            _ => None,
        };
        let mut found = providers::findings(self, call);
        found.extend(outputs::findings(self, call));
        if caller.is_some_and(|caller| caller.is_disabled) {
            return found;
        }
        let arguments = Arguments::of_call(call);
        let mut planned = variables::findings(self, &arguments);
        if let Some(plans) = self.plans(&arguments) {
            if plans.iter().any(|plan| plan.is_cut) {
                planned.push(Finding::doubt(TOO_LARGE.to_owned()));
            }
            planned.extend(conditions::findings(&plans, &arguments));
            planned.extend(output_values::findings(self, &plans, call));
            let own_moves = caller.map_or(&[][..], |caller| &caller.moves);
            planned.extend(losses::findings(&losses::find(self, &plans, own_moves)));
        }
        found.append(&mut planned);
        found
    }
}
