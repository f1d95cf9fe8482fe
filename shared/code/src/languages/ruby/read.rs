//! Ruby's syntax: what a file requires and defines, and the constants that it names.

use tree_sitter::Node;

use crate::read::walk::{Grammar, Walk, child_of_kind, line, parts};
use crate::{EdgeKind, SymbolKind};

pub static GRAMMAR: Grammar = Grammar {
    visit,
    names: &["constant"],
    members: &[("scope_resolution", "scope", "name")],
    calls: &[],
    binders: &[],
    scopes: &[],
    branches: &[
        "if",
        "elsif",
        "unless",
        "while",
        "until",
        "for",
        "when",
        "rescue",
        "conditional",
        "if_modifier",
        "unless_modifier",
    ],
    string: "string_content",
    selves: &["self"],
};

fn visit(walk: &mut Walk, node: Node) -> bool {
    let name = node.child_by_field_name("name");
    match node.kind() {
        "class" | "module" if node.is_named() => walk.nested(|walk| {
            // `class A::B` lies in `A`.
            let outer = name
                .and_then(|it| it.child_by_field_name("scope"))
                .map(|it| walk.text(it).replace("::", "."));
            let owners = Vec::from_iter(walk.around.owner.take().into_iter().chain(outer));
            walk.around.owner = Some(owners.join(".")).filter(|it| !it.is_empty());
            let own = name.map(|it| it.child_by_field_name("name").unwrap_or(it));
            let bases = node.child_by_field_name("superclass").map(parts).unwrap_or_default();
            walk.definition_of(node, own, SymbolKind::Type, true, &bases);
        }),
        "method" | "singleton_method" => walk.definition(node, SymbolKind::Function, true, &[]),
        "assignment"
            if let Some(left) = node.child_by_field_name("left").filter(|it| it.kind() == "constant") =>
        {
            walk.definition_of(node, Some(left), SymbolKind::Value, true, &[]);
        }
        "scope_resolution" if node.child_by_field_name("scope").is_none() => {
            walk.path(&[walk.field(node, "name")], line(node), false)
        }
        "call" => return call(walk, node),
        _ => return false,
    }
    true
}

fn call(walk: &mut Walk, node: Node) -> bool {
    let (method, receiver) = (walk.field(node, "method"), node.child_by_field_name("receiver"));
    if let Some(receiver) = receiver.filter(|it| matches!(it.kind(), "constant" | "scope_resolution")) {
        walk.reference(receiver, node.child_by_field_name("method"), true);
        walk.children_but(node, Some(receiver));
        return true;
    }
    let text = node
        .child_by_field_name("arguments")
        .and_then(|it| child_of_kind(it, "string"))
        .filter(|it| it.named_child_count() == 1);
    let Some(file) = text.and_then(|it| child_of_kind(it, "string_content")).map(|it| walk.text(it)) else {
        return false;
    };
    let kind =
        if walk.around.is_in_function || method == "autoload" { EdgeKind::Lazy } else { EdgeKind::Import };
    match method {
        "require" | "autoload" | "load" if receiver.is_none() => {
            walk.import(node, file, None, Some(""), kind)
        }
        "require_relative" => walk.import(node, &format!("./{file}"), None, Some(""), kind),
        _ => return false,
    }
    true
}
