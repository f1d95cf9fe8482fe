//! YAML with line numbers. Aliases and merge keys are resolved, and tags make no difference.

use std::collections::HashMap;

use granit_parser::{Event, Parser, ScalarStyle};

use super::tree::{Builder, Node, Shape, TooDeep};
use super::yaml_outline;
use crate::facts::Problems;

/// How many nodes and bytes of text the aliases of one file may stand for.
const ALIAS_BUDGET: usize = 4_000_000;

/// The path without `.yml` or `.yaml`, if it has one of them.
pub fn stem(path: &str) -> Option<&str> {
    path.strip_suffix(".yml").or_else(|| path.strip_suffix(".yaml"))
}

/// Gives the documents of `text`; if it is broken, what its indentation still shows.
pub fn read(text: &str, problems: &mut Problems) -> Vec<Node> {
    read_strictly(text).unwrap_or_else(|(line, fault)| {
        match fault {
            Fault::Syntax(cause) => {
                problems.error(line, &format!("invalid YAML: {cause}"), "correct the syntax")
            }
            Fault::NoBreakSpace => {
                problems.error(line, "a no-break space follows a key", "replace it with an ordinary space")
            }
            Fault::TooDeep => problems.error(line, "the YAML is nested too deeply", "flatten it"),
            Fault::TooManyAliases => {
                problems.error(line, "the YAML aliases expand too far", "nest fewer of them")
            }
        }
        yaml_outline::read(text)
    })
}

enum Fault {
    Syntax(String),
    NoBreakSpace,
    TooDeep,
    TooManyAliases,
}

/// Text pasted from a web page can have a no-break space after the colon. YAML then sees one scalar, and
/// the entry would vanish without an error. Prose, which may have one on purpose, starts with a capital.
fn is_meant_as_entry(scalar: &str) -> bool {
    let after_key = scalar.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || "_-".contains(c));
    scalar.starts_with(|c: char| c.is_ascii_lowercase()) && after_key.starts_with(":\u{a0}")
}

fn read_strictly(text: &str) -> Result<Vec<Node>, (u32, Fault)> {
    let mut tree = Builder::default();
    let mut anchors = HashMap::new();
    let mut open_anchors = Vec::new();
    let mut budget = ALIAS_BUDGET;
    let mut last_scalar_line = 0;
    for event in Parser::new_from_str_with_options(text, granit_parser::options! { emit_comments: false }) {
        let (event, span) =
            event.map_err(|error| (error.marker().line() as u32, Fault::Syntax(error.info())))?;
        let line = span.start.line() as u32;
        let too_deep = |TooDeep| (line, Fault::TooDeep);
        match event {
            Event::Scalar { value, style, anchor_id, .. } => {
                let is_plain = matches!(style, ScalarStyle::Plain { .. });
                let follows_its_key = tree.awaits_value() && line == last_scalar_line;
                if is_plain && !follows_its_key && is_meant_as_entry(&value) {
                    return Err((line, Fault::NoBreakSpace));
                }
                last_scalar_line = line;
                let node = if is_plain && matches!(&*value, "" | "~" | "null") {
                    Node::null(line)
                } else {
                    Node::scalar(&value, line, span.end.byte_offset().unwrap_or(span.end.index()))
                        .quoted(!is_plain)
                };
                if anchor_id != 0 {
                    anchors.insert(anchor_id, node.clone());
                }
                tree.add(node);
            }
            Event::SequenceStart { anchor_id, .. } => {
                tree.open(Shape::List, line).map_err(too_deep)?;
                open_anchors.push(anchor_id);
            }
            Event::MappingStart { anchor_id, .. } => {
                tree.open(Shape::Map, line).map_err(too_deep)?;
                open_anchors.push(anchor_id);
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                if let (Some(node), Some(anchor_id @ 1..)) = (tree.close(), open_anchors.pop()) {
                    anchors.insert(anchor_id, node);
                }
            }
            Event::Alias { anchor_id, .. } => match anchors.get(&anchor_id) {
                Some(node) => {
                    budget = budget.checked_sub(node.weight()).ok_or((line, Fault::TooManyAliases))?;
                    tree.add_again(node).map_err(too_deep)?;
                }
                // An alias inside its own anchor.
                None => tree.add(Node::null(line)),
            },
            _ => {}
        }
    }
    Ok(tree.finish())
}
