//! The part of HCL's expression language that can spell an address or a version.

use std::collections::BTreeMap;
use std::fmt;

use hcl_edit::expr::{Expression, ObjectKey, TraversalOperator};
use hcl_edit::template::Element;
use serde::{Deserialize, Serialize};

use super::lexer::{self, Bracket, Kind, Token};
use super::outline::expression_length;
use super::unquote;
use crate::input::credentials::mask;
use crate::input::tree::Node;

/// Keeps cached facts within the nesting that serde_json reads back.
const MAX_DEPTH: usize = 16;
pub(super) const MAX_SOURCE_BYTES: usize = 2048;
/// hcl-edit recurses at each bracket and operator, with large frames.
const MAX_NESTING_MARKS: usize = 20;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Expr {
    /// A string, or a number or boolean as written.
    Text(String),
    Null,
    Template(Vec<Expr>),
    Name(String),
    /// `base.key[key]`.
    Select(Box<Expr>, Vec<Expr>),
    Call(String, Vec<Expr>),
    List(Vec<Expr>),
    Object(BTreeMap<String, Expr>),
    /// Anything else.
    Unknown,
}

impl Expr {
    pub(super) fn parse(source: &str) -> Self {
        from_tokens(source, &lexer::tokens(source), 0)
    }

    pub fn from_json(node: &Node) -> Self {
        from_json(node, 0)
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) | Self::Name(text) => f.write_str(text),
            Self::Select(base, keys) => {
                write!(f, "{base}")?;
                keys.iter().try_for_each(|key| match key {
                    Self::Text(key) => write!(f, ".{key}"),
                    _ => write!(f, "[{key}]"),
                })
            }
            Self::Call(name, _) => write!(f, "{name}(…)"),
            _ => f.write_str("…"),
        }
    }
}

fn from_tokens(source: &str, tokens: &[Token], depth: usize) -> Expr {
    let text = lexer::source_of(source, tokens);
    match tokens {
        _ if depth > MAX_DEPTH => Expr::Unknown,
        [open, entries @ .., close]
            if open.kind == Kind::Open(Bracket::Curly) && close.kind == Kind::Close(Bracket::Curly) =>
        {
            object(source, entries, depth).map_or(Expr::Unknown, Expr::Object)
        }
        _ if text.len() > MAX_SOURCE_BYTES || text.starts_with('[') => Expr::Unknown,
        [only] if only.kind == Kind::Quoted && is_literal(text) => Expr::Text(mask(unquote(text))),
        _ if text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') => Expr::Text(text.to_owned()),
        _ if is_too_involved(text) => Expr::Unknown,
        _ => {
            hcl_edit::parser::parse_expr(&mask(text)).map_or(Expr::Unknown, |parsed| convert(&parsed, depth))
        }
    }
}

/// Objects are split here, because hcl-edit rejects repeated keys and takes quadratic time over many.
fn object(source: &str, mut tokens: &[Token], depth: usize) -> Option<BTreeMap<String, Expr>> {
    let mut entries = BTreeMap::new();
    loop {
        tokens = match tokens {
            [] => return Some(entries),
            [first, rest @ ..] if matches!(first.kind, Kind::Newline | Kind::Comma) => rest,
            [key, separator, rest @ ..] if matches!(separator.text, "=" | ":") && is_literal(key.text) => {
                let (value, rest) = rest.split_at(expression_length(rest));
                entries.insert(mask(unquote(key.text)), from_tokens(source, value, depth + 1));
                rest
            }
            _ => return None,
        };
    }
}

fn from_json(node: &Node, depth: usize) -> Expr {
    match node.text() {
        _ if depth > MAX_DEPTH => Expr::Unknown,
        Some(text) if text.len() > MAX_SOURCE_BYTES => Expr::Unknown,
        Some(text) if is_literal(text) => Expr::Text(mask(text)),
        Some(text) if is_too_involved(text) => Expr::Unknown,
        Some(text) => hcl_edit::parser::parse_template(&mask(text))
            .map_or(Expr::Unknown, |parsed| template(parsed.iter(), depth)),
        None if node.is_null() => Expr::Null,
        None if node.is_map() => Expr::Object(
            node.entries().map(|(key, value)| (mask(key), from_json(value, depth + 1))).collect(),
        ),
        // Converters from the native syntax wrap objects in arrays.
        None => match node.items() {
            [only] if only.is_map() => from_json(only, depth + 1),
            _ => Expr::Unknown,
        },
    }
}

fn is_literal(text: &str) -> bool {
    !text.contains('\\') && !text.contains("${") && !text.contains("%{")
}

fn is_too_involved(text: &str) -> bool {
    let is_mark = |pair: &&[u8]| match pair[1] {
        b'(' | b'[' | b'{' | b'?' | b'!' => true,
        b'-' => !pair[0].is_ascii_alphanumeric(),
        _ => false,
    };
    text.as_bytes().windows(2).filter(is_mark).count() > MAX_NESTING_MARKS
}

fn convert(expression: &Expression, depth: usize) -> Expr {
    let inner = |expression| convert(expression, depth + 1);
    match expression {
        _ if depth > MAX_DEPTH => Expr::Unknown,
        Expression::Null(_) => Expr::Null,
        Expression::Bool(value) => Expr::Text(value.value().to_string()),
        Expression::Number(number) => Expr::Text(number.value().to_string()),
        Expression::String(text) => Expr::Text(mask(text)),
        Expression::StringTemplate(elements) => template(elements.iter(), depth),
        Expression::Parenthesis(group) => inner(group.inner()),
        Expression::Variable(name) => Expr::Name(name.as_str().to_owned()),
        Expression::Array(items) => Expr::List(items.iter().map(inner).collect()),
        Expression::FuncCall(call) if !call.name.is_namespaced() && !call.args.expand_final() => {
            Expr::Call(call.name.name.as_str().to_owned(), call.args.iter().map(inner).collect())
        }
        Expression::Object(object) => {
            let entries = object.iter().map(|(key, value)| {
                let key = match key {
                    ObjectKey::Ident(name) => name.as_str(),
                    ObjectKey::Expression(key) => key.as_str()?,
                };
                Some((key.to_owned(), inner(value.expr())))
            });
            entries.collect::<Option<_>>().map_or(Expr::Unknown, Expr::Object)
        }
        Expression::Traversal(traversal) => {
            let keys = traversal.operators.iter().map(|operator| match operator.value() {
                TraversalOperator::GetAttr(name) => Expr::Text(name.as_str().to_owned()),
                TraversalOperator::Index(key) => inner(key),
                _ => Expr::Unknown,
            });
            Expr::Select(Box::new(inner(&traversal.expr)), keys.collect())
        }
        _ => Expr::Unknown,
    }
}

fn template<'a>(elements: impl Iterator<Item = &'a Element>, depth: usize) -> Expr {
    let parts = elements.map(|element| match element {
        Element::Literal(text) => Expr::Text(text.value().clone()),
        Element::Interpolation(interpolation) => convert(&interpolation.expr, depth + 1),
        Element::Directive(_) => Expr::Unknown,
    });
    // `"${x}"` is `x` itself, even when that is an object.
    <[Expr; 1]>::try_from(parts.collect::<Vec<_>>()).map_or_else(Expr::Template, |[only]| only)
}
