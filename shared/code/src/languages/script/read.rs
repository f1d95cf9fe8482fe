//! TypeScript and JavaScript: what a file defines and uses.

use tree_sitter::Node;

use super::loaders;
use super::module_syntax as modules;
use crate::SymbolKind;
use crate::read::variables::binder;
use crate::read::walk::{Grammar, Walk, child_of_kind, parts};

pub static GRAMMAR: Grammar = Grammar {
    visit,
    names: &["identifier", "type_identifier", "shorthand_property_identifier", "this"],
    members: &[
        ("member_expression", "object", "property"),
        ("nested_identifier", "object", "property"),
        ("nested_type_identifier", "module", "name"),
    ],
    calls: &[
        ("call_expression", "function"),
        ("new_expression", "constructor"),
        ("jsx_opening_element", "name"),
        ("jsx_self_closing_element", "name"),
    ],
    binders: &[
        binder("variable_declarator", "name", "value"),
        binder("formal_parameters", "", ""),
        binder("required_parameter", "pattern", "value"),
        binder("optional_parameter", "pattern", "value"),
        binder("for_in_statement", "left", "right"),
        binder("catch_clause", "parameter", ""),
    ],
    scopes: &["statement_block", "for_statement", "for_in_statement", "catch_clause"],
    branches: &[
        "if_statement",
        "for_statement",
        "for_in_statement",
        "while_statement",
        "switch_case",
        "catch_clause",
        "ternary_expression",
    ],
    string: "string_fragment",
    selves: &["this"],
};

pub fn is_function(node: Node) -> bool {
    ["arrow_function", "function_expression", "generator_function"].contains(&node.kind())
}

fn visit(walk: &mut Walk, node: Node) -> bool {
    let is_exported = walk.around.is_exported;
    match node.kind() {
        "import_statement" => modules::import(walk, node),
        "export_statement" => modules::export(walk, node),
        "call_expression" => return loaders::call(walk, node) || modules::call(walk, node),
        "pair" => return loaders::pair(walk, node),
        "assignment_expression" if !walk.around.is_in_function => return modules::assignment(walk, node),
        "comment" => {
            modules::directive(walk, node);
            return false;
        }
        // What these declare is merged into something that exists elsewhere.
        "ambient_declaration" | "internal_module" => walk.nested(|walk| {
            walk.around.is_registered = true;
            walk.children(node);
        }),
        "module" if walk.field(node, "name").starts_with(['"', '\'']) => {
            modules::augmentation(walk, node);
            return false;
        }
        "function_declaration" | "generator_function_declaration" | "function_signature" => {
            walk.definition(node, SymbolKind::Function, is_exported, &[]);
        }
        "method_definition" | "method_signature" | "abstract_method_signature"
            if walk.around.owner.is_some() && !walk.around.is_in_function =>
        {
            walk.definition(node, SymbolKind::Function, is_exported, &[]);
        }
        "class_declaration"
        | "abstract_class_declaration"
        | "interface_declaration"
        | "enum_declaration"
        | "type_alias_declaration" => {
            let heritage = child_of_kind(node, "class_heritage").and_then(|heritage| heritage.named_child(0));
            let clause = heritage.or_else(|| child_of_kind(node, "extends_type_clause"));
            let bases = clause.map(|it| if it.kind().ends_with("clause") { parts(it) } else { vec![it] });
            walk.nested(|walk| {
                walk.around.is_registered |= child_of_kind(node, "decorator").is_some();
                walk.definition(node, SymbolKind::Type, is_exported, &bases.unwrap_or_default());
            });
        }
        "public_field_definition" if node.child_by_field_name("value").is_some_and(is_function) => {
            walk.definition(node, SymbolKind::Function, is_exported, &[]);
        }
        "variable_declarator" => return variable(walk, node),
        "arrow_function"
        | "function_expression"
        | "generator_function"
        | "method_definition"
        | "class"
        | "function_type" => walk.nested(|walk| {
            let variables = walk.variables.len();
            walk.around.is_in_function = true;
            node.child_by_field_name("parameter").into_iter().for_each(|only| walk.declare(only, None));
            walk.children_but(node, node.child_by_field_name("name").filter(|name| name.child_count() == 0));
            walk.variables.truncate(variables);
        }),
        "jsx_closing_element" => {}
        _ => return false,
    }
    true
}

fn variable(walk: &mut Walk, node: Node) -> bool {
    let (name, value) = (node.child_by_field_name("name"), node.child_by_field_name("value"));
    let Some(name) = name else { return false };
    if value.is_some_and(|value| modules::required(walk, name, value)) {
        return true;
    }
    if walk.around.is_in_function || name.kind() != "identifier" {
        return false;
    }
    let kind = if value.is_some_and(is_function) { SymbolKind::Function } else { SymbolKind::Value };
    walk.definition(node, kind, walk.around.is_exported, &[]);
    true
}
