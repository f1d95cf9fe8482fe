//! The validations, preconditions, postconditions and lookups that a caller met before and may not meet now.

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::interface::Part;

use super::plan::{Plan, Trial};
use super::value::Value;
use super::variables::Arguments;
use super::{Finding, InterfaceChange};

/// One for each condition. What was not known to hold before has held, or was not this change's doing.
fn new_trials<'p, 'a>([before, after]: &'p [Plan<'a>; 2]) -> Vec<&'p Trial<'a>> {
    let earlier = BTreeSet::from_iter(before.trials.iter().map(|trial| trial.print));
    let earlier_allowances =
        BTreeMap::from_iter(before.trials.iter().filter_map(|trial| trial.allowance.clone()));
    let asks_for_more = |trial: &Trial| {
        let Some((subject, allowed)) = &trial.allowance else { return true };
        match (earlier_allowances.get(subject), allowed) {
            (None, _) => !trial.is_selection,
            (Some(Value::Number(old)), Value::Number(new)) => new < old,
            (Some(old), new) => {
                old.items().zip(new.items()).is_none_or(|(old, new)| old.iter().any(|it| !new.contains(it)))
            }
        }
    };
    let mut new =
        Vec::from_iter(after.trials.iter().filter(|it| !earlier.contains(&it.print) && asks_for_more(it)));
    new.sort_by_key(|trial| (&trial.name, trial.message, !trial.fails));
    new.dedup_by_key(|trial| (&trial.name, trial.message));
    new
}

fn told(trial: &Trial) -> String {
    trial.message.map(|message| format!(": {message}")).unwrap_or_default()
}

pub fn changes(plans: &[Plan; 2]) -> Vec<InterfaceChange> {
    let change = |trial: &Trial| {
        let state = if trial.is_selection { "can now fail" } else { "is new or has changed" };
        InterfaceChange::breaking(format!("{} {state}{}", trial.name, told(trial)))
    };
    new_trials(plans).into_iter().map(change).collect()
}

pub fn findings(plans: &[Plan; 2], arguments: &Arguments) -> Vec<Finding> {
    let finding = |trial: &Trial| {
        let passed = trial.variables.iter().find_map(|name| arguments.place(name));
        let name = passed.map(|used| used.name.as_str()).or(trial.variables.first().copied());
        let outcome =
            format!("{} {}{}", if trial.fails { "fails" } else { "may fail" }, trial.name, told(trial));
        let reason = match (name, passed) {
            (Some(name), Some(_)) => format!("passes a value to variable `{name}` that {outcome}"),
            (Some(name), None) if trial.fails => {
                format!("leaves variable `{name}` at its default, which {outcome}")
            }
            _ => outcome,
        };
        let found = Finding::new(trial.fails, reason);
        let found = Finding { member: name.map(|name| (Part::Input, name.to_owned())), ..found };
        if let Some(used) = passed { found.at(used) } else { found }
    };
    new_trials(plans).into_iter().map(finding).collect()
}
