//! What GitHub refuses in the fields that references come from.

use std::collections::HashSet;

use super::{Use, is_local};
use crate::input::schema::Form::{Empty, List, Map, Text};
use crate::input::schema::{self, Rule};
use crate::prelude::*;

const WORKFLOW: &[Rule] = &[
    ("jobs", &[Map]),
    ("jobs.*", &[Map]),
    ("jobs.*.uses", &[Text]),
    ("jobs.*.steps", &[List]),
    ("jobs.*.steps.*", &[Map]),
    ("jobs.*.steps.*.uses", &[Text]),
    ("jobs.*.container", &[Text, Map, Empty]),
    ("jobs.*.container.image", &[Text]),
    ("jobs.*.services", &[Map, Empty]),
];

const ACTION: &[Rule] =
    &[("runs", &[Map]), ("runs.steps", &[List]), ("runs.steps.*", &[Map]), ("runs.steps.*.uses", &[Text])];

pub fn check(format: Format, documents: &[Node], uses: &[Use], problems: &mut Problems) {
    for document in documents {
        schema::check(document, if format == Format::Action { ACTION } else { WORKFLOW }, problems);
        if let Some(key) = repeated_key(document) {
            problems.error(
                key.line,
                &format!("`{}` is set twice", key.text().unwrap_or_default()),
                "keep one of them",
            );
        }
    }
    let needs_ref = |raw: &str| !is_local(raw) && !raw.contains(['$', '{']);
    if let Some(found) = uses.iter().find(|it| it.version.is_none() && needs_ref(&it.raw)) {
        problems.error(found.line, "`uses` names no ref", "write `owner/repository@ref`");
    }
}

/// Unlike most readers of YAML, GitHub refuses a key that a map has twice.
fn repeated_key(node: &Node) -> Option<&Node> {
    let mut names = HashSet::new();
    let mut keys = node.pairs().iter().map(|(key, _)| key);
    let mut inner = node.pairs().iter().map(|(_, value)| value).chain(node.items());
    keys.find(|key| key.text().is_some_and(|name| !names.insert(name)))
        .or_else(|| inner.find_map(repeated_key))
}
