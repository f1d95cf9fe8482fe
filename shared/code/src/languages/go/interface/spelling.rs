//! One spelling for each type and expression, whatever its layout, its comments and its parameters' names.
//!
//! Every name stands in double quotes as the file writes it, `"Level"` or `"log.Level"`, for the module to resolve.

use std::cell::Cell;

use tree_sitter::Node;

use super::{children, digest, fields, text_of, walk};

/// A file with a type that is nested deeper counts as unread.
const MAX_DEPTH: usize = 64;
/// Starts the spelling of a constant string.
pub const TEXT: &str = "text";

pub struct Speller<'a> {
    text: &'a str,
    /// Those of the declaration at hand.
    pub type_parameters: Vec<&'a str>,
    depth: Cell<usize>,
    pub is_too_deep: Cell<bool>,
}

/// What of an expression's literals is kept.
#[derive(Clone, Copy)]
pub enum Literals {
    Types,
    Values { iota: usize },
}

impl<'a> Speller<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, type_parameters: Vec::new(), depth: Cell::new(0), is_too_deep: Cell::new(false) }
    }

    /// Takes up the type parameters of `declaration`, and gives `[$1 comparable, $2 any]`, or nothing.
    pub fn enter(&mut self, declaration: Node) -> String {
        let groups = declaration.child_by_field_name("type_parameters").map(children).unwrap_or_default();
        let each = Vec::from_iter(
            groups.iter().flat_map(|group| fields(*group, "name").into_iter().map(move |name| (name, group))),
        );
        self.type_parameters = each.iter().map(|(name, _)| text_of(*name, self.text)).collect();
        let bounds = each
            .iter()
            .enumerate()
            .map(|(at, (_, group))| format!("${} {}", at + 1, self.field(**group, "type")));
        if each.is_empty() { String::new() } else { format!("[{}]", Vec::from_iter(bounds).join(", ")) }
    }

    /// The type in one field of `node`, or nothing.
    pub fn field(&self, node: Node, field: &str) -> String {
        node.child_by_field_name(field).map(|it| self.type_name(it)).unwrap_or_default()
    }

    /// `(string, ...int) (T, error)`, of anything that has parameters.
    pub fn signature(&self, node: Node) -> String {
        let types = |field| match node.child_by_field_name(field) {
            Some(list) if list.kind() == "parameter_list" => self.parameters(list),
            other => Vec::from_iter(other.map(|single| self.type_name(single))),
        };
        let results = match &types("result")[..] {
            [] => String::new(),
            [single] => format!(" {single}"),
            several => format!(" ({})", several.join(", ")),
        };
        format!("({}){results}", types("parameters").join(", "))
    }

    fn parameters(&self, list: Node) -> Vec<String> {
        let of_group = |group: Node| {
            let dots = if group.kind() == "variadic_parameter_declaration" { "..." } else { "" };
            std::iter::repeat_n(
                format!("{dots}{}", self.field(group, "type")),
                fields(group, "name").len().max(1),
            )
        };
        children(list).into_iter().flat_map(of_group).collect()
    }

    pub fn type_name(&self, node: Node) -> String {
        if self.depth.get() > MAX_DEPTH {
            self.is_too_deep.set(true);
            return String::new();
        }
        self.depth.update(|depth| depth + 1);
        let spelled = self.spell(node);
        self.depth.update(|depth| depth - 1);
        spelled
    }

    fn spell(&self, node: Node) -> String {
        let all = || Vec::from_iter(children(node).into_iter().map(|it| self.type_name(it)));
        match node.kind() {
            "type_identifier" | "qualified_type" => self.name(node),
            "function_type" => format!("func{}", self.signature(node)),
            "method_elem" => format!("{}{}", self.field(node, "name"), self.signature(node)),
            "interface_type" => {
                let mut elements = all();
                elements.sort();
                if elements.is_empty() {
                    "any".to_owned()
                } else {
                    format!("interface{{{}}}", elements.join("; "))
                }
            }
            "field_declaration_list" => format!("{{{}}}", all().join("; ")),
            "field_declaration" => {
                let tag = node
                    .child_by_field_name("tag")
                    .map(|it| format!(" #{}", digest([text_of(it, self.text)])));
                let of = self.field_type(node) + &tag.unwrap_or_default();
                let names =
                    fields(node, "name").into_iter().map(|it| format!("{} {of}", text_of(it, self.text)));
                Some(Vec::from_iter(names).join("; "))
                    .filter(|it| !it.is_empty())
                    .unwrap_or(format!("embedded {of}"))
            }
            "array_type" => {
                let length = node
                    .child_by_field_name("length")
                    .map(|it| self.expression(it, Literals::Values { iota: 0 }));
                format!("[{}]{}", length.unwrap_or_default(), self.field(node, "element"))
            }
            "type_arguments" => format!("[{}]", all().join(", ")),
            "parenthesized_type" => all().concat(),
            _ if node.child_count() == 0 => text_of(node, self.text).to_owned(),
            kind => {
                let parts =
                    Vec::from_iter(node.children(&mut node.walk()).filter(|it| it.kind() != "comment"));
                let gap =
                    if matches!(kind, "channel_type" | "type_elem" | "type_constraint") { " " } else { "" };
                let spelled = Vec::from_iter(parts.into_iter().map(|it| self.type_name(it))).join(gap);
                spelled.replace("<- chan", "<-chan").replace("chan <- ", "chan<- ")
            }
        }
    }

    /// The grammar keeps an embedded field's `*` apart from its type.
    pub fn field_type(&self, declaration: Node) -> String {
        let star = if declaration.child(0).is_some_and(|it| it.kind() == "*") { "*" } else { "" };
        format!("{star}{}", self.field(declaration, "type"))
    }

    fn name(&self, node: Node) -> String {
        let parts = Vec::from_iter(children(node).into_iter().map(|it| text_of(it, self.text)));
        let name = if parts.is_empty() { text_of(node, self.text).to_owned() } else { parts.join(".") };
        match self.type_parameters.iter().position(|it| *it == name) {
            Some(at) => format!("${}", at + 1),
            None => format!("\"{name}\""),
        }
    }

    /// With [`Literals::Types`], a simple expression reads as its type: `&Client{}` as `*"Client"`.
    pub fn expression(&self, root: Node, literals: Literals) -> String {
        let (mut out, mut done) = (String::new(), 0);
        walk(root, |node, ancestors| {
            let is_name = |field| node.child_by_field_name(field).is_some_and(|it| it.kind() == "identifier");
            let token = text_of(node, self.text);
            out += &match (node.kind(), literals) {
                _ if node.start_byte() < done => return,
                ("comment", _) => String::new(),
                ("identifier" | "type_identifier", _) => self.name(node),
                ("selector_expression", _) if is_name("operand") => self.name(node),
                ("func_literal", _) => format!("func{}", self.signature(node)),
                ("literal_value", _) => {
                    let of = ancestors.last().and_then(|it| it.child_by_field_name("type"));
                    let sets_length = of.is_some_and(|it| it.kind() == "implicit_length_array_type");
                    if sets_length { format!("#{}", children(node).len()) } else { String::new() }
                }
                (kind, _) if kind.ends_with("_type") => self.type_name(node),
                ("&", _) if ancestors.last().is_some_and(|it| it.kind() == "unary_expression") => {
                    "*".to_owned()
                }
                ("iota", Literals::Values { iota }) => iota.to_string(),
                ("rune_literal", Literals::Values { .. }) => format!("rune#{}", digest([token])),
                ("interpreted_string_literal" | "raw_string_literal", Literals::Values { .. }) => {
                    format!("{TEXT}#{}", digest([token]))
                }
                ("interpreted_string_literal" | "raw_string_literal", _) => "string".to_owned(),
                ("int_literal", Literals::Types) => "int".to_owned(),
                ("float_literal", Literals::Types) => "float64".to_owned(),
                ("rune_literal", Literals::Types) => "int32".to_owned(),
                ("true" | "false", Literals::Types) => "bool".to_owned(),
                _ if node.child_count() == 0 => token.to_owned(),
                _ => return,
            };
            done = node.end_byte();
        });
        out
    }
}
