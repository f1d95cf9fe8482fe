//! YAML that holds Go template or Jinja actions. Nothing is run: every branch counts.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::source::Source;
use super::tree::{Builder, Node, Shape, TooDeep};
use super::yaml;
use crate::facts::Problems;

/// While YAML is parsed, the ASCII characters of an action are moved here, to the private use area.
const HIDDEN: u32 = 0xe000;

/// How a template writes an action that is meant for a later pass.
const ESCAPES: [&str; 4] = ["{{`", "`}}", "{{ `", "` }}"];

const MAX_VARIABLE_BYTES: usize = 256;

pub fn has_actions(text: &str) -> bool {
    ["{{", "{%", "<%", "%{"].iter().any(|opener| text.contains(opener))
}

/// Whether each line with an action has a quote before it, as the alert rules in a manifest do.
pub fn quotes_its_actions(text: &str) -> bool {
    let is_quoted = |line: &str| !has_actions(line.split(['"', '\'']).next().unwrap_or_default());
    text.lines().all(is_quoted)
}

pub fn has_variable(text: &str) -> bool {
    text.contains(['{', '$'])
}

/// The documents, with actions as the text of scalars. Lines that hold only actions are left out, and a
/// file that has such lines need not be valid.
pub fn documents<'a>(source: &'a Source, problems: &mut Problems) -> Cow<'a, [Node]> {
    let mut found = Problems::default();
    let plain = source.yaml(&mut found);
    let is_plain = !found.has_error() && !source.contains("`}}") && !plain.iter().any(has_collection_as_key);
    if is_plain || !has_actions(source) {
        problems.include(&found);
        return plain.into();
    }
    let (text, has_action_lines) = hide_actions(source);
    let mut ignored = Problems::default();
    let mut tree = Builder::default();
    for document in yaml::read(&text, if has_action_lines { &mut ignored } else { problems }) {
        reveal(&document, &mut tree).ok();
    }
    tree.finish().into()
}

/// To YAML, an unquoted `{{ a }}` is a map whose key is a map.
pub fn has_collection_as_key(node: &Node) -> bool {
    node.items().iter().any(has_collection_as_key)
        || node.pairs().iter().any(|(key, value)| key.is_map() || has_collection_as_key(value))
}

/// Every line keeps its number. Also says whether any held only actions.
fn hide_actions(text: &str) -> (String, bool) {
    let text = ESCAPES.iter().fold(text.to_owned(), |text, escape| text.replace(escape, ""));
    let hide = |c: char| char::from_u32(HIDDEN + c as u32).filter(|_| c.is_ascii()).unwrap_or(c);
    let (mut hidden, mut has_action_lines) = (String::with_capacity(text.len()), false);
    let mut rest = text.as_str();
    while !rest.is_empty() {
        let (start, mut line_ends) = (hidden.len(), 1);
        let (mut has_action, mut has_text, mut is_comment) = (false, false, false);
        while let Some(first) = rest.chars().next().filter(|first| *first != '\n') {
            is_comment |= first == '#' && !has_text;
            let action = if is_comment { None } else { action_at(rest) };
            if let Some(action) = action {
                line_ends += action.matches('\n').count();
                hidden.extend(action.chars().map(hide));
                has_action = true;
            } else {
                has_text |= !is_comment && !first.is_whitespace();
                hidden.push(first);
            }
            rest = &rest[action.map_or(first.len_utf8(), str::len)..];
        }
        if has_action && !has_text {
            hidden.truncate(start);
            has_action_lines = true;
        }
        hidden.push_str(&"\n".repeat(line_ends));
        rest = rest.strip_prefix('\n').unwrap_or(rest);
    }
    (hidden, has_action_lines)
}

/// The action that `text` starts with. The search stops at the next opener, which keeps it linear.
fn action_at(text: &str) -> Option<&str> {
    let (opener, closer) = match text.as_bytes() {
        [b'{', b'{', ..] if text[2..].trim_start_matches(['-', ' ']).starts_with("/*") => {
            let end = text.find("*/").and_then(|at| Some(at + text[at..].find("}}")? + 2));
            return Some(&text[..end.unwrap_or(text.len())]);
        }
        [b'{', b'{', ..] => (b"{{", b"}}"),
        [b'{', b'%', ..] => (b"{%", b"%}"),
        [b'<', b'%', ..] => (b"<%", b"%>"),
        [b'%', b'{', ..] => {
            return text[2..].find(['}', '%', '\n']).map(|at| &text[..at + 3]).filter(|it| it.ends_with('}'));
        }
        _ => return None,
    };
    let mut pairs = text.as_bytes()[2..].windows(2).enumerate();
    let (at, found) = pairs.find(|(_, pair)| pair == opener || pair == closer)?;
    (found == closer).then(|| &text[..at + 4])
}

fn reveal(node: &Node, tree: &mut Builder) -> Result<(), TooDeep> {
    if let Some(text) = node.text() {
        let show = |c: char| match (c as u32).checked_sub(HIDDEN) {
            Some(ascii @ ..128) => char::from(ascii as u8),
            _ => c,
        };
        tree.add(
            Node::scalar(&String::from_iter(text.chars().map(show)), node.line, 0).quoted(node.is_quoted),
        );
    } else if node.is_null() {
        tree.add(node.clone());
    } else {
        tree.open(if node.is_map() { Shape::Map } else { Shape::List }, node.line)?;
        let mut children = node.pairs().iter().flat_map(|(key, value)| [key, value]).chain(node.items());
        let revealed = children.try_for_each(|child| reveal(child, tree));
        tree.close();
        revealed?;
    }
    Ok(())
}

/// Replaces each action that comes down to a literal, a known variable or a `default`. Others stay.
pub fn fill(text: &str, variable: &dyn Fn(&str) -> Option<String>) -> String {
    replace_actions(text, &|action| evaluate(action, variable))
}

fn replace_actions(text: &str, value_of: &dyn Fn(&str) -> Option<String>) -> String {
    let mut filled = String::new();
    let mut rest = text;
    while let Some((before, (action, after))) =
        rest.split_once("{{").and_then(|(before, inside)| Some((before, inside.split_once("}}")?)))
    {
        filled.push_str(before);
        match value_of(action.trim_matches('-')) {
            Some(value) => filled.push_str(&value),
            None => filled.extend(["{{", action, "}}"]),
        }
        rest = after;
    }
    filled + rest
}

fn evaluate(pipeline: &str, variable: &dyn Fn(&str) -> Option<String>) -> Option<String> {
    let operand = |word: &str| match word.strip_prefix('"') {
        Some(quoted) => quoted.strip_suffix('"').map(str::to_owned),
        None => variable(word.strip_prefix("$.").map_or(word, |_| &word[1..])),
    };
    let mut value = None;
    for (at, stage) in pipeline.split('|').enumerate() {
        value = match (at, Vec::from_iter(stage.split_whitespace()).as_slice()) {
            (0, ["env", _]) => None,
            (0, ["default", fallback, word]) => operand(word).or_else(|| operand(fallback)),
            (0, [word] | ["quote", word]) => operand(word),
            (1.., ["default", fallback]) => value.or_else(|| operand(fallback)),
            (1.., ["quote" | "squote" | "toString" | "trim"]) => value,
            _ => return None,
        };
    }
    value
}

/// A template's `$variables`, each with its value if it is given one word, once.
pub struct Variables<'a>(BTreeMap<&'a str, Option<&'a str>>);

impl<'a> Variables<'a> {
    pub fn of(text: &'a str) -> Self {
        let mut variables = BTreeMap::new();
        for action in text.split("{{").skip(1).filter_map(|it| it.split("}}").next()) {
            let words = Vec::from_iter(action.trim_matches('-').split_whitespace().take(4));
            if let [name, ":=" | "=", value, more @ ..] = words.as_slice() {
                let value = Some(*value).filter(|it| more.is_empty() && it.len() <= MAX_VARIABLE_BYTES);
                variables.entry(*name).and_modify(|known| *known = None).or_insert(value);
            }
        }
        Self(variables)
    }

    /// Only an action that is nothing but a variable, or a field of one, is replaced.
    pub fn expand(&self, text: &str) -> String {
        replace_actions(text, &|action| {
            let word = action.trim().trim_end_matches("| quote").trim_end();
            let (name, fields) = word.split_at(word.find('.').unwrap_or(word.len()));
            let value = self.0.get(name).copied().flatten()?;
            Some(format!("{{{{ {value}{fields} }}}}"))
        })
    }
}
