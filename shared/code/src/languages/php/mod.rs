//! PHP: its namespaces, imports and symbols, and the classes that a file names.

use tree_sitter::Node;

use super::prelude::*;
use crate::link::namespaces::Namespaces;
use crate::read::walk::{Grammar, Walk, child_of_kind, line, parts};
use crate::{EdgeKind, SymbolKind};

pub static DEFINITION: Definition = Definition {
    family: Language::Php,
    formats: &[Format::source("php", Language::Php, &["*.php"], |text| {
        walk::read(text, tree_sitter_php::LANGUAGE_PHP.into(), &GRAMMAR)
    })],
    rules: |layout| Box::new(Namespaces::new(layout, Language::Php)),
    api: None,
    habits: Habits { is_test: |name| name.ends_with("Test.php"), finds_dead_code: false, ..Habits::USUAL },
};

static GRAMMAR: Grammar = Grammar {
    visit,
    names: &[],
    members: &[],
    calls: &[],
    binders: &[],
    scopes: &[],
    branches: &[
        "if_statement",
        "else_if_clause",
        "for_statement",
        "foreach_statement",
        "while_statement",
        "case_statement",
        "match_conditional_expression",
        "catch_clause",
        "conditional_expression",
    ],
    string: "string_content",
    selves: &["self", "static", "$this"],
};

fn dotted(written: &str) -> String {
    written.trim_matches('\\').replace('\\', ".")
}

fn is_name(node: &Node) -> bool {
    matches!(node.kind(), "name" | "qualified_name" | "relative_scope")
}

fn visit(walk: &mut Walk, node: Node) -> bool {
    let name = node.child_by_field_name("name");
    match node.kind() {
        "namespace_definition" => {
            walk.facts.package = dotted(walk.field(node, "name"));
            walk.children_but(node, name);
        }
        "namespace_use_declaration" => {
            let start = child_of_kind(node, "namespace_name").map_or("", |it| walk.text(it));
            for clause in parts(node.child_by_field_name("body").unwrap_or(node)) {
                let Some(target) = parts(clause).into_iter().find(is_name) else { continue };
                let full = dotted(&format!("{start}\\{}", walk.text(target)));
                let (module, name) = full.rsplit_once('.').unwrap_or(("", &full));
                let alias = Some(walk.field(clause, "alias")).filter(|it| !it.is_empty()).unwrap_or(name);
                walk.import(clause, module, Some(name), Some(alias), EdgeKind::Import);
            }
        }
        "require_expression"
        | "require_once_expression"
        | "include_expression"
        | "include_once_expression" => {
            let written = walk
                .text(node)
                .split_once([' ', '('])
                .map_or("", |(_, rest)| rest.trim_start_matches(['(', ' ']));
            let file = written.strip_prefix("__DIR__").unwrap_or(written).trim_start_matches([' ', '.']);
            if let Some(file) = file.strip_prefix(['"', '\'']).and_then(|it| it.split(['"', '\'']).next()) {
                walk.import(
                    node,
                    &format!("./{}", file.trim_start_matches('/')),
                    None,
                    Some(""),
                    EdgeKind::Import,
                );
            }
        }
        "class_declaration" | "interface_declaration" | "trait_declaration" | "enum_declaration" => {
            let bases = child_of_kind(node, "base_clause").map(parts).unwrap_or_default();
            walk.definition(node, SymbolKind::Type, true, &bases);
        }
        "function_definition" | "method_declaration" => {
            let is_private =
                child_of_kind(node, "visibility_modifier").is_some_and(|it| walk.text(it) == "private");
            walk.definition(node, SymbolKind::Function, !is_private, &[]);
        }
        kind => {
            let is_call = kind.ends_with("call_expression") || kind == "object_creation_expression";
            let is_list =
                ["named_type", "base_clause", "class_interface_clause", "use_declaration", "attribute"]
                    .contains(&kind);
            let holds_name = is_call
                || is_list
                || kind == "class_constant_access_expression"
                || walk.field(node, "operator") == "instanceof";
            if holds_name {
                let is_owner = |it: &Node| (is_name(it) || walk.text(*it) == "$this") && Some(*it) != name;
                let owners = Vec::from_iter(parts(node).into_iter().filter(is_owner).take(if is_list {
                    usize::MAX
                } else {
                    1
                }));
                for owner in owners {
                    let path = dotted(walk.text(owner));
                    let path =
                        Vec::from_iter(path.split('.').chain(name.filter(is_name).map(|it| walk.text(it))));
                    walk.path(&path, line(owner), is_call);
                }
            }
            return false;
        }
    }
    true
}
