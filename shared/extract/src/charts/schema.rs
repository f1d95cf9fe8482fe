//! `values.schema.json`. Types, options, required keys and closed maps are judged; other keywords are only compared.

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::contract::{ChartContract, Demand, Need, SchemaRule, value_path};

use crate::contract::{digest, meaning};
use crate::input::tree::Node;

const JUDGED: [&str; 4] = ["type", "enum", "properties", "required"];
const ANNOTATIONS: [&str; 9] =
    ["$schema", "$id", "$comment", "title", "description", "default", "examples", "deprecated", "form"];

/// Adds the rules of the value `name` and of those below it. The chart's defaults must be there already.
pub fn add(name: &str, schema: &Node, contract: &mut ChartContract) {
    let texts = |key| {
        BTreeSet::from_iter(
            schema
                .get(key)
                .into_iter()
                .flat_map(Node::one_or_many)
                .map(|it| it.text().unwrap_or("null").to_owned()),
        )
    };
    let others = schema.get("additionalProperties").and_then(Node::text);
    let is_closed = others == Some("false") && schema.get("patternProperties").is_none();
    let is_rest = |key: &str| {
        !JUDGED.contains(&key)
            && !ANNOTATIONS.contains(&key)
            && !(key == "additionalProperties" && (is_closed || others == Some("true")))
    };
    let rest = BTreeMap::from_iter(
        schema.entries().filter(|(key, _)| is_rest(key)).map(|(key, it)| (key, meaning(it, &[]))),
    );
    let rest = (!rest.is_empty()).then(|| digest(&rest));
    contract.schema.insert(
        name.to_owned(),
        SchemaRule { types: texts("type"), options: texts("enum"), is_closed, rest },
    );

    // A map that nobody gives has no required keys.
    let guards = BTreeSet::from_iter(
        (!name.is_empty() && !contract.defaults.contains_key(name)).then(|| name.to_owned()),
    );
    for required in texts("required")
        .iter()
        .map(|key| value_path::join(name, key))
        .filter(|it| !contract.defaults.contains_key(it))
    {
        contract.demands.insert(Demand {
            need: Need::Value(required),
            is_conditional: !guards.is_empty(),
            guards: guards.clone(),
        });
    }
    for (key, inner) in schema.get("properties").into_iter().flat_map(Node::entries) {
        add(&value_path::join(name, key), inner, contract);
    }
}
