//! HCL in its current, 0.11 and JSON syntaxes.
//!
//! hcl-edit rejects some valid files, knows no 0.11, and stops at the first error. So a file is split into
//! blocks and attributes here, and hcl-edit parses singly the expressions that someone asks for.

mod address;
mod expression;
mod from_json;
mod lexer;
mod literal;
mod outline;
mod term;
mod traversal;

pub use expression::Expr;
pub use from_json::read as read_json;
pub use literal::Piece;
pub use outline::read;
pub use traversal::Traversal;

use super::credentials;
use super::text::start_of;
use super::tree::Node;

#[derive(Clone, Default)]
pub struct Body<'a> {
    pub attributes: Vec<Attribute<'a>>,
    pub blocks: Vec<Block<'a>>,
}

#[derive(Clone)]
pub struct Block<'a> {
    pub kind: &'a str,
    /// The first label.
    pub label: Option<&'a str>,
    /// The name of a resource, after its type.
    pub second_label: Option<&'a str>,
    pub line: u32,
    pub body: Body<'a>,
}

#[derive(Clone, Copy)]
pub struct Attribute<'a> {
    pub name: &'a str,
    pub line: u32,
    value: Value<'a>,
}

#[derive(Clone, Copy)]
enum Value<'a> {
    Native(&'a str),
    Json(&'a Node),
}

impl<'a> Body<'a> {
    pub fn attribute(&self, name: &str) -> Option<&Attribute<'a>> {
        self.attributes.iter().rfind(|attribute| attribute.name == name)
    }

    /// Whether the attribute is there and written as `value`.
    pub fn has(&self, name: &str, value: &str) -> bool {
        self.attribute(name).is_some_and(|attribute| attribute.written() == value)
    }

    pub fn blocks_of(&self, kind: &'static str) -> impl Iterator<Item = &Block<'a>> {
        self.blocks.iter().filter(move |block| block.kind == kind)
    }
}

impl<'a> Attribute<'a> {
    /// The value, with the credentials in its URLs masked.
    pub fn expr(&self) -> Expr {
        match self.value {
            Value::Native(source) => Expr::parse(source),
            Value::Json(node) => Expr::from_json(node),
        }
    }

    /// What stands between the markers of a heredoc. It starts on the line after the attribute's.
    pub fn heredoc(&self) -> Option<&'a str> {
        let (_, rest) = self.source()?.strip_prefix("<<")?.split_once('\n')?;
        Some(rest.trim_end().rsplit_once('\n')?.0)
    }

    /// The entries called `key` in the objects of its value, at any depth. JSON in a heredoc counts too.
    pub fn entries_named(&self, key: &'static str) -> Vec<Self> {
        let (source, lines_above) = match (self.heredoc(), self.value) {
            (Some(inside), _) => (inside, self.line),
            (None, Value::Native(source)) => (source, self.line - 1),
            (None, Value::Json(node)) => {
                let inner = |name, node: &'a Node| Self { name, line: node.line, value: Value::Json(node) };
                let items = node.items().iter().map(|item| inner("", item));
                let all = node.entries().map(|(name, value)| inner(name, value)).chain(items);
                return all
                    .flat_map(|it| if it.name == key { vec![it] } else { it.entries_named(key) })
                    .collect();
            }
        };
        let (tokens, mut found) = (lexer::tokens(source), Vec::new());
        let mut rest = &tokens[..];
        while let [name, separator, value @ ..] = rest {
            rest = &rest[1..];
            if unquote(name.text) == key && matches!(separator.text, "=" | ":") {
                let own;
                (own, rest) = value.split_at(outline::expression_length(value));
                let value = Value::Native(lexer::source_of(source, own));
                found.extend((!own.is_empty()).then_some(Self {
                    name: key,
                    line: lines_above + name.line,
                    value,
                }));
            }
        }
        found
    }

    /// The value with its quotes, unless it is JSON.
    pub fn source(&self) -> Option<&'a str> {
        if let Value::Native(source) = self.value { Some(source) } else { None }
    }

    /// The value as written, without its quotes and with the credentials in its URLs masked.
    pub fn written(&self) -> String {
        let masked = credentials::mask(match self.value {
            Value::Native(source) => unquote(source),
            Value::Json(node) => node.text().unwrap_or_default(),
        });
        start_of(&masked, expression::MAX_SOURCE_BYTES).to_owned()
    }
}

fn unquote(text: &str) -> &str {
    text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text)
}
