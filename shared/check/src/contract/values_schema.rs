//! Helm refuses values that do not fit the chart's `values.schema.json`.

use usedby_model::contract::{ChartContract, SchemaRule, value_path};
use usedby_model::interface::{Literal, Scalar, Use};

use crate::InterfaceChange;
use crate::judge::Finding;

/// A rule for a value that the chart did not have before concerns nobody.
pub fn changes(before: &ChartContract, after: &ChartContract) -> Vec<InterfaceChange> {
    let is_known = |name: &str| {
        name.is_empty()
            || before.schema.contains_key(name)
            || before.defaults.contains_key(name)
            || before.reads.contains_key(name)
    };
    let changed =
        after.schema.iter().filter(|(name, rule)| before.schema.get(*name) != Some(rule) && is_known(name));
    let names = changed
        .map(|(name, _)| name)
        .chain(before.schema.keys().filter(|name| !after.schema.contains_key(*name)));
    let names = Vec::from_iter(names.map(|name| if name.is_empty() { "the top" } else { name }));
    let text = |first: &&str| {
        format!("`values.schema.json` changes for `{first}`{}", crate::wording::and_more(names.len() - 1))
    };
    Vec::from_iter(names.first().map(text).map(InterfaceChange::harmless))
}

pub fn finding(before: &ChartContract, after: &ChartContract, used: &Use) -> Option<Finding> {
    let name = &used.name;
    // Null takes the value away before the schema is tried.
    if used.value == Literal::Null || fits(before, used) == Some(false) {
        return None;
    }
    let differs = |outer: &str| {
        let [old, new] = [before, after].map(|chart| chart.schema.get(outer));
        new.is_some_and(|new| {
            if outer == name {
                Some(new) != old
            } else {
                new.rest.is_some() && new.rest != old.and_then(|it| it.rest.clone())
            }
        })
    };
    let has_rest = |outer: &str| after.schema.get(outer).is_some_and(|rule| rule.rest.is_some());
    let is_unsure =
        |outer: &str| !outer.is_empty() && differs(outer) && (has_rest(outer) || fits(after, used).is_none());
    match fits(after, used) {
        Some(false) => {
            Some(Finding::fault(format!("sets value `{name}` to what `values.schema.json` now refuses")))
        }
        _ => value_path::upwards(name)
            .any(is_unsure)
            .then(|| Finding::doubt(format!("sets value `{name}`, for which `values.schema.json` changes"))),
    }
}

/// By the keywords that are judged. `None` when it cannot be told.
fn fits(chart: &ChartContract, used: &Use) -> Option<bool> {
    let paths = Vec::from_iter(value_path::upwards(&used.name));
    let is_refused_by_holder = paths.windows(2).any(|pair| {
        let is_other = |rule: &SchemaRule| !rule.types.is_empty() && !rule.types.contains("object");
        chart
            .schema
            .get(pair[1])
            .is_some_and(|rule| is_other(rule) || rule.is_closed && !chart.schema.contains_key(pair[0]))
    });
    let Some(SchemaRule { types, options, .. }) =
        chart.schema.get(&used.name).filter(|_| !is_refused_by_holder)
    else {
        return Some(!is_refused_by_holder);
    };
    let has_type = match &used.value {
        _ if types.is_empty() => Some(true),
        Literal::Unknown | Literal::Null => None,
        Literal::Bool | Literal::Exactly(Scalar::Bool(_)) => Some(types.contains("boolean")),
        // YAML 1.1, which Helm reads, has more words for true and false.
        Literal::Exactly(Scalar::Text(text))
            if ["yes", "no", "on", "off", "true", "false"].contains(&&*text.to_lowercase()) =>
        {
            None
        }
        Literal::Text | Literal::Exactly(Scalar::Text(_)) => Some(types.contains("string")),
        Literal::List(_) => Some(types.contains("array")),
        Literal::Map(_) => Some(types.contains("object")),
        _ if types.contains("number") || !types.contains("integer") => Some(types.contains("number")),
        Literal::Exactly(Scalar::Number(digits)) => digits.parse::<f64>().ok().map(|it| it.fract() == 0.0),
        Literal::Number => None,
    };
    let is_option = match &used.value {
        _ if options.is_empty() => Some(true),
        Literal::Exactly(Scalar::Text(text) | Scalar::Number(text)) => Some(options.contains(text)),
        Literal::Exactly(Scalar::Bool(value)) => Some(options.contains(&value.to_string())),
        _ => None,
    };
    if [has_type, is_option].contains(&Some(false)) { Some(false) } else { has_type.and(is_option) }
}
