//! What a call passes, as far as that decides whether it fits a function.

use tree_sitter::Node;
use usedby_model::contract::package::Arguments;

use super::walk::{Walk, child_of_kind, parts};

/// `None` when a spread or a template hides how many there are.
pub fn of(walk: &Walk, call: Node) -> Option<Arguments> {
    let list = call.child_by_field_name("arguments").or_else(|| child_of_kind(call, "value_arguments"))?;
    if !list.kind().contains("argument") {
        return (list.kind() == "generator_expression")
            .then(|| Arguments { positional: 1, ..Arguments::default() });
    }
    let mut found = Arguments::default();
    for item in parts(list).into_iter().filter(|it| !it.is_extra() && it.kind() != "attribute_item") {
        let is_spread = |node: Node| node.kind().contains("splat") || node.kind().starts_with("spread_");
        if is_spread(item) || child_of_kind(item, "spread_expression").is_some() {
            return None;
        }
        let keyword = match item.kind() {
            "keyword_argument" | "argument" => item.child_by_field_name("name"),
            "value_argument" => child_of_kind(item, "=").and(item.named_child(0)),
            _ => None,
        };
        match keyword {
            Some(name) => found.keywords.push(walk.text(name).to_owned()),
            None => found.positional += 1,
        }
    }
    Some(found)
}

/// The same for brackets among a Rust macro's tokens, where a comma may also stand in a closure or a type.
pub fn of_tokens(walk: &Walk, brackets: Node) -> Option<Arguments> {
    let tokens = Vec::from_iter(brackets.children(&mut brackets.walk()).filter(|it| !it.is_extra()));
    let inside = tokens.get(1..tokens.len().checked_sub(1)?)?;
    let is_plain = inside.iter().all(|it| it.is_named() || !walk.text(*it).contains(['|', '<', '$', '#']));
    let positional = inside.split(|it| walk.text(*it) == ",").filter(|it| !it.is_empty()).count();
    is_plain.then(|| Arguments { positional, ..Arguments::default() })
}
