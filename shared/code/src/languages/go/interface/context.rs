//! What a consumer does with a value or a type that it names, as far as its syntax shows.

use std::collections::HashMap;

use tree_sitter::Node;
use usedby_model::go::{COMPARISON, Context, POINTEE_COMPARISON};

use super::{children, fields, text_of, walk};

const PLAIN_TYPES: [&str; 9] =
    ["string", "int", "int32", "int64", "uint32", "uint64", "byte", "rune", "bool"];

pub struct Contexts<'a> {
    text: &'a str,
    /// How often a name stands other than before a `.` or beside `nil`, by where its top-level declaration starts.
    bare_names: HashMap<(usize, &'a str), usize>,
}

impl<'a> Contexts<'a> {
    pub fn new(root: Node, text: &'a str) -> Self {
        let mut bare_names = HashMap::new();
        walk(root, |node, ancestors| {
            if let ("identifier", [_, top, .., parent]) = (node.kind(), ancestors)
                && parent.kind() != "selector_expression"
                && parent.child_by_field_name("right").is_none_or(|it| it.kind() != "nil")
            {
                *bare_names.entry((top.start_byte(), text_of(node, text))).or_default() += 1;
            }
        });
        Self { text, bare_names }
    }

    pub fn of(&self, named: Node, ancestors: &[Node]) -> Option<Context> {
        // Outwards to the whole of `&kit.Pool[int]{}`, `*kit.Client` or `kit.New()`.
        let (mut value, mut outer) = (named, ancestors);
        let (mut is_pointer, mut is_call) = (false, false);
        while let [rest @ .., parent] = outer {
            let is = |field| parent.child_by_field_name(field) == Some(value);
            match parent.kind() {
                _ if is_call => break,
                "call_expression" if is("function") => is_call = true,
                "generic_type" | "composite_literal" if is("type") => {}
                "parenthesized_expression" => {}
                "pointer_type" => is_pointer = true,
                "unary_expression" if parent.child(0).is_some_and(|it| it.kind() == "&") => is_pointer = true,
                _ => break,
            }
            (value, outer) = (*parent, rest);
        }
        let parent = *outer.last()?;
        let is_embedded = |field: Node| field.child_by_field_name("name").is_none();
        match parent.kind() {
            "expression_statement" | "go_statement" | "defer_statement" => Some(Context::ResultIgnored),
            "selector_expression" => Some(Context::OnlySelected),
            _ if self.is_only_selected(value, outer) => Some(Context::OnlySelected),
            "argument_list" if is_call && children(parent).len() == 1 => Some(Context::Forwarded),
            "field_declaration" if is_embedded(parent) => {
                let siblings = children(*outer.iter().nth_back(1)?);
                (siblings.into_iter().filter(|it| is_embedded(*it)).count() > 1).then_some(Context::Embedded)
            }
            _ if is_pointer => Some(Context::Pointer),
            _ => is_constant(named, ancestors).then_some(Context::Constant),
        }
    }

    /// Whether it is the value or the type of a local variable which does nothing but stand before a `.`.
    fn is_only_selected(&self, value: Node, ancestors: &[Node]) -> bool {
        let is = |node: &Node, field, child: Node| node.child_by_field_name(field) == Some(child);
        let variables = match ancestors {
            [.., statement, list]
                if is(statement, "right", *list) && statement.kind() == "short_var_declaration" =>
            {
                let at = children(*list).iter().position(|it| *it == value);
                Vec::from_iter(
                    fields(*statement, "left").into_iter().flat_map(children).nth(at.unwrap_or_default()),
                )
            }
            [_, _, _, .., spec]
                if spec.kind() == "var_spec"
                    && is(spec, "type", value)
                    && ancestors[1].kind() != "var_declaration" =>
            {
                fields(*spec, "name")
            }
            [.., function, list, parameter]
                if function.kind().ends_with("_declaration") && is(function, "parameters", *list) =>
            {
                fields(*parameter, "name")
            }
            _ => return false,
        };
        let top = ancestors.get(1).map_or(0, Node::start_byte);
        let is_declared_only = |name: &str| name == "_" || self.bare_names.get(&(top, name)) == Some(&1);
        !variables.is_empty() && variables.into_iter().all(|it| is_declared_only(text_of(it, self.text)))
    }
}

fn is_constant(named: Node, ancestors: &[Node]) -> bool {
    let holds = |node: &Node, field| {
        node.child_by_field_name(field).is_some_and(|it| it.byte_range().contains(&named.start_byte()))
    };
    ancestors.iter().rev().take_while(|it| it.kind() != "block").any(|node| match node.kind() {
        "expression_case" | "const_spec" => holds(node, "value"),
        "keyed_element" => holds(node, "key"),
        "array_type" => holds(node, "length"),
        "index_expression" | "slice_expression" => holds(node, "operand"),
        _ => false,
    })
}

/// The name of its use, if `node` compares or hashes values that could be structs.
pub fn comparison(node: Node, text: &str) -> Option<&'static str> {
    let operands = match node.kind() {
        "binary_expression" if matches!(node.child_by_field_name("operator")?.kind(), "==" | "!=") => {
            children(node)
        }
        "expression_switch_statement" => {
            let first_case = children(node).into_iter().find(|it| it.kind() == "expression_case");
            let label = first_case.and_then(|it| it.child_by_field_name("value")?.named_child(0));
            vec![node.child_by_field_name("value")?, label?]
        }
        "map_type" => vec![node.child_by_field_name("key")?],
        // These take any comparable type.
        "selector_expression"
            if ["slices.", "maps."].iter().any(|it| text_of(node, text).starts_with(it)) =>
        {
            Vec::new()
        }
        "type_identifier" if text_of(node, text) == "comparable" => Vec::new(),
        _ => return None,
    };
    let is_plain = |it: &Node| match it.kind() {
        "nil" | "true" | "false" | "binary_expression" | "pointer_type" => true,
        "call_expression" => text_of(*it, text).starts_with("len("),
        "type_identifier" => PLAIN_TYPES.contains(&text_of(*it, text)),
        kind => kind.ends_with("_literal") && kind != "composite_literal",
    };
    let is_pointee = |it: &Node| text_of(*it, text).starts_with('*');
    (!operands.iter().any(is_plain))
        .then(|| if operands.iter().any(is_pointee) { POINTEE_COMPARISON } else { COMPARISON })
}
