//! Puts in `$A`, `${A:-b}`, Make's `$(A)`, GitHub's `${{ env.A }}` and GitLab's `$[[ inputs.a ]]`.
//! What is not known stays as written.

use std::collections::BTreeMap;

use crate::input::credentials::is_secret_name;
use crate::input::text::start_of;
use crate::input::tree::Node;

pub const MAX_BYTES: usize = 2048;
const MAX_DEPTH: usize = 16;
const MAX_LOOKUPS: usize = 200;

pub type Variables = BTreeMap<String, String>;

/// A variable as it may be cached, which a secret may not.
pub fn entry(name: &str, value: &str) -> Option<(String, String)> {
    (!is_secret_name(name) && value.len() <= MAX_BYTES).then(|| (name.to_owned(), super::kept(value)))
}

/// A map of variables, each a scalar or a map with the value under `key`. Their names get `prefix`.
pub fn read(map: Option<&Node>, prefix: &str, key: &str) -> Variables {
    let entries = map.into_iter().flat_map(Node::entries);
    let read = |(name, value): (&str, &Node)| {
        entry(&format!("{prefix}{name}"), value.get(key).unwrap_or(value).text()?)
    };
    entries.filter_map(read).collect()
}

/// Layers of variables, of which later ones win. A value may name other variables.
#[derive(Clone, Default)]
pub struct Scope<'a> {
    layers: Vec<&'a Variables>,
    pub own: Variables,
}

impl<'a> Scope<'a> {
    pub fn with(mut self, layers: impl IntoIterator<Item = &'a Variables>) -> Self {
        self.layers.extend(layers.into_iter().filter(|layer| !layer.is_empty()));
        self
    }

    /// Adds layers that lose to all others.
    pub fn over(mut self, defaults: impl IntoIterator<Item = &'a Variables>) -> Self {
        self.layers.splice(..0, defaults);
        self
    }

    pub fn child(&self) -> Scope<'_> {
        Scope { layers: self.layers.clone(), own: Variables::new() }.with([&self.own])
    }

    /// Expands the value at once, so that it can build on the variable's earlier one.
    pub fn set(&mut self, name: &str, value: &str) {
        self.own.insert(name.to_owned(), self.expand(value));
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        let value = self.own.get(name).or_else(|| self.layers.iter().rev().find_map(|layer| layer.get(name)));
        value.map(String::as_str)
    }

    pub fn expand(&self, text: &str) -> String {
        Expansion { scope: self, open: Vec::new(), lookups: 0 }.text(text, 0)
    }

    /// Expands lists whose items are set apart by commas or white space.
    pub fn expand_lists(&self, lists: &[String]) -> Vec<String> {
        let mut items = Vec::new();
        for list in lists {
            let list = self.expand(list);
            let (mut start, mut at) = (0, 0);
            while let Some(byte) = list.as_bytes().get(at) {
                if b", \t\n".contains(byte) {
                    items.push(list[start..at].to_owned());
                    start = at + 1;
                }
                at += placeholder_length(&list.as_bytes()[at..]).max(1);
            }
            items.push(list[start..].to_owned());
        }
        items.retain(|item| !item.is_empty());
        items
    }
}

/// The length of the placeholder that `text` starts with, or 0. One that is not closed takes all the text.
pub fn placeholder_length(text: &[u8]) -> usize {
    let (open, close) = match text {
        [b'$', b'{', ..] => (b'{', b'}'),
        [b'$', b'(', ..] => (b'(', b')'),
        [b'$', b'[', b'[', ..] => (b'[', b']'),
        [b'$', b'*' | b'@', ..] => return 2,
        [b'$', name @ ..] => return 1 + name.iter().take_while(|byte| is_name_byte(**byte)).count(),
        _ => return 0,
    };
    let mut depth = 0;
    let end = text[1..].iter().position(|&byte| {
        depth += i32::from(byte == open) - i32::from(byte == close);
        depth == 0
    });
    end.map_or(text.len(), |end| end + 2)
}

/// `text` with a `*` for each placeholder.
pub fn as_pattern(text: &str) -> String {
    let (mut pattern, mut rest) = (String::new(), text);
    while let Some(at) = rest.find('$') {
        pattern.extend([&rest[..at], "*"]);
        rest = &rest[at + placeholder_length(&rest.as_bytes()[at..])..];
    }
    pattern + rest
}

pub fn is_name(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(is_name_byte)
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

struct Expansion<'s> {
    scope: &'s Scope<'s>,
    /// The variables being expanded, which cannot stand for themselves.
    open: Vec<String>,
    lookups: usize,
}

impl Expansion<'_> {
    fn text(&mut self, text: &str, depth: usize) -> String {
        let (mut result, mut rest) = (String::new(), text);
        while let Some(at) = rest.find('$').filter(|_| depth < MAX_DEPTH) {
            let (written, after) = rest[at..].split_at(placeholder_length(&rest.as_bytes()[at..]));
            let value = self.placeholder(written, depth + 1);
            result.extend([&rest[..at], value.as_deref().unwrap_or(written)]);
            rest = after;
        }
        result.push_str(rest);
        if result.len() > MAX_BYTES { start_of(text, MAX_BYTES).to_owned() } else { result }
    }

    fn placeholder(&mut self, written: &str, depth: usize) -> Option<String> {
        let inside = |open, close| written.strip_prefix(open)?.strip_suffix(close).map(str::trim);
        if let Some(expression) = inside("${{", "}}") {
            expression
                .split("||")
                .find_map(|term| self.term(term.trim(), depth).filter(|it| !it.is_empty()))
                .or_else(|| self.term(expression, depth))
        } else if let Some(input) = inside("$[[", "]]") {
            self.variable(input.trim_end_matches("expand_vars").trim_end_matches(['|', ' ']), depth)
        } else if let Some(parameter) = inside("${", "}") {
            self.parameter(parameter, depth)
        } else if let Some(command) = inside("$(", ")") {
            self.command(command, depth)
        } else {
            self.variable(&written[1..], depth)
        }
    }

    fn variable(&mut self, name: &str, depth: usize) -> Option<String> {
        self.lookups += 1;
        if self.lookups > MAX_LOOKUPS || self.open.iter().any(|open| open == name) {
            return None;
        }
        let value = self.scope.get(name)?;
        self.open.push(name.to_owned());
        let value = self.text(value, depth);
        self.open.pop();
        Some(value)
    }

    fn term(&mut self, term: &str, depth: usize) -> Option<String> {
        match term.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')) {
            Some(literal) => (!literal.contains('\'')).then(|| literal.to_owned()),
            None => self.variable(term.strip_prefix("env.").unwrap_or(term), depth),
        }
    }

    fn parameter(&mut self, parameter: &str, depth: usize) -> Option<String> {
        let (name, operation) =
            parameter.split_at(parameter.bytes().take_while(|it| is_name_byte(*it)).count());
        let value = self.variable(name, depth);
        let (is_set, operation) = match operation.strip_prefix(':') {
            Some(rest) => (value.as_ref().is_some_and(|value| !value.is_empty()), rest),
            None => (value.is_some(), operation),
        };
        let known = || value.as_deref().filter(|value| !value.contains('$'));
        match operation.split_at_checked(1).unwrap_or((operation, "")) {
            ("-" | "=", default) if !is_set => Some(self.text(default.trim_matches('"'), depth)),
            ("" | "-" | "=" | "?", _) => value,
            ("+", other) => Some(if is_set { self.text(other, depth) } else { String::new() }),
            (",", ",") | ("@", "L") => Some(known()?.to_lowercase()),
            ("#", "*/") => Some(known()?.split_once('/')?.1.to_owned()),
            ("#", "#*/") => Some(known()?.rsplit('/').next()?.to_owned()),
            ("%", "/*") => Some(known()?.rsplit_once('/')?.0.to_owned()),
            ("#", prefix) if !prefix.contains(['*', '#', '$']) => {
                known().map(|value| value.strip_prefix(prefix).unwrap_or(value).to_owned())
            }
            _ => None,
        }
    }

    /// A Make variable, Make's `addprefix`, or the `echo … | tr` with which scripts put a name in lower case.
    fn command(&mut self, command: &str, depth: usize) -> Option<String> {
        if let Some((prefix, words)) =
            command.strip_prefix("addprefix ").and_then(|rest| rest.split_once(','))
        {
            let (prefix, words) = (self.text(prefix.trim(), depth), self.text(words, depth));
            return Some(
                Vec::from_iter(words.split_whitespace().map(|word| format!("{prefix}{word}"))).join(" "),
            );
        }
        let Some(echoed) = command.strip_prefix("echo ") else { return self.variable(command, depth) };
        let (text, filter) = echoed.split_once('|')?;
        let lowers = ["a-z", "[:lower:]", "tolower"].iter().any(|mark| filter.contains(mark));
        let is_plain = !filter.contains(['|', '/']) && !filter.contains(" -");
        let text = self.text(text.trim().trim_matches(['"', '\'']), depth);
        (lowers && is_plain).then(|| if text.contains('$') { text } else { text.to_lowercase() })
    }
}
