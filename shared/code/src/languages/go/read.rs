//! Go's syntax.

use tree_sitter::Node;

use super::syntax::{bare_name, import, is_exported, receiver};
use crate::facts::GLOB;
use crate::read::variables::binder;
use crate::read::walk::{Grammar, Walk, child_of_kind, fields, parts};
use crate::{EdgeKind, SymbolKind};

pub static GRAMMAR: Grammar = Grammar {
    visit,
    names: &["identifier", "type_identifier", "package_identifier"],
    members: &[("selector_expression", "operand", "field"), ("qualified_type", "package", "name")],
    calls: &[("call_expression", "function")],
    binders: &[
        binder("parameter_declaration", "name", "type"),
        binder("variadic_parameter_declaration", "name", "type"),
        binder("short_var_declaration", "left", "right"),
        binder("range_clause", "left", "right"),
        binder("var_spec", "name", "value"),
    ],
    scopes: &["block", "func_literal", "function_type", "if_statement", "for_statement"],
    branches: &["if_statement", "for_statement", "expression_case", "type_case", "communication_case"],
    string: "interpreted_string_literal_content",
    selves: &[],
};

/// A directive above a function can hand it to C, to WebAssembly's host or to another package.
fn is_linked(walk: &Walk, function: Node) -> bool {
    let above = walk.source.get(..function.start_byte()).unwrap_or_default().lines().rev();
    above
        .take_while(|line| line.starts_with("//"))
        .any(|line| ["//export ", "//go:wasmexport ", "//go:linkname "].iter().any(|it| line.starts_with(it)))
}

fn visit(walk: &mut Walk, node: Node) -> bool {
    match node.kind() {
        "package_clause" => {
            walk.facts.package = node.named_child(0).map_or("", |name| walk.text(name)).to_owned()
        }
        "import_spec" => {
            let Some((module, name)) = import(node, walk.source) else { return true };
            let glob = name.filter(|name| *name == ".").map(|_| GLOB);
            walk.import(node, module, glob, name.filter(|_| glob.is_none()), EdgeKind::Import);
        }
        "function_declaration" | "method_declaration" | "method_elem" => walk.nested(|walk| {
            let name = walk.field(node, "name");
            if let Some((owner, _)) = receiver(node) {
                walk.around.owner = Some(bare_name(owner, walk.source).to_owned());
            }
            walk.facts.is_program |= name == "main" && walk.facts.package == "main";
            walk.around.is_registered =
                name == "main" || name == "init" || name == "_" || is_linked(walk, node);
            walk.definition(node, SymbolKind::Function, is_exported(name), &[]);
        }),
        "type_spec" | "type_alias" => {
            let list = node
                .child_by_field_name("type")
                .and_then(|body| child_of_kind(body, "field_declaration_list"));
            let members = list.map(parts).unwrap_or_default().into_iter();
            let embedded = members.filter(|field| field.child_by_field_name("name").is_none());
            let bases = Vec::from_iter(embedded.filter_map(|field| field.child_by_field_name("type")));
            walk.definition(node, SymbolKind::Type, is_exported(walk.field(node, "name")), &bases);
        }
        "var_spec" | "const_spec" if !walk.around.is_in_function => {
            let names = fields(node, "name");
            for (place, name) in names.iter().enumerate() {
                walk.nested(|walk| {
                    // Taking one constant out of an `iota` list would change those after it.
                    let value = walk.field(node, "value");
                    let is_counted =
                        node.kind() == "const_spec" && (value.is_empty() || value.contains("iota"));
                    walk.around.is_registered = is_counted || walk.text(*name) == "_";
                    walk.define(node, walk.text(*name), SymbolKind::Value, is_exported(walk.text(*name)));
                    let rest =
                        ["type", "value"].into_iter().filter_map(|field| node.child_by_field_name(field));
                    rest.filter(|_| place == 0).for_each(|part| walk.node(part));
                });
            }
        }
        _ => return false,
    }
    true
}
