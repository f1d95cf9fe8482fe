//! Java's syntax.

use tree_sitter::Node;

use usedby_model::contract::package::Manner;

use crate::facts::GLOB;
use crate::read::arguments;
use crate::read::variables::{binder, type_name};
use crate::read::walk::{Grammar, Walk, child_of_kind, fields, line, parts};
use crate::{EdgeKind, SymbolKind};

pub static GRAMMAR: Grammar = Grammar {
    visit,
    names: &["identifier", "type_identifier", "this"],
    members: &[("field_access", "object", "field"), ("scoped_identifier", "scope", "name")],
    calls: &[("object_creation_expression", "type")],
    binders: &[binder("formal_parameter", "name", ""), binder("enhanced_for_statement", "name", "value")],
    scopes: &["block", "lambda_expression", "enhanced_for_statement", "for_statement", "class_body"],
    branches: &[
        "if_statement",
        "for_statement",
        "enhanced_for_statement",
        "while_statement",
        "switch_label",
        "catch_clause",
        "ternary_expression",
    ],
    string: "string_fragment",
    selves: &["this"],
};

/// These speak to the compiler. Any other annotation may hand a class to a framework.
const INERT_ANNOTATIONS: &[&str] = &["Deprecated", "SuppressWarnings", "FunctionalInterface", "Override"];

fn visit(walk: &mut Walk, node: Node) -> bool {
    match node.kind() {
        "package_declaration" => walk.facts.package = dotted_name(walk, node).to_owned(),
        "import_declaration" => {
            let path = dotted_name(walk, node);
            match (child_of_kind(node, "asterisk"), path.rsplit_once('.')) {
                (None, Some((module, name))) => {
                    walk.import(node, module, Some(name), Some(name), EdgeKind::Import)
                }
                _ => walk.import(node, path, Some(GLOB), None, EdgeKind::Import),
            }
        }
        "class_declaration"
        | "interface_declaration"
        | "enum_declaration"
        | "record_declaration"
        | "annotation_type_declaration" => {
            let mut bases = node.child_by_field_name("superclass").map(parts).unwrap_or_default();
            let list =
                node.child_by_field_name("interfaces").or_else(|| child_of_kind(node, "extends_interfaces"));
            bases.extend(list.and_then(|list| list.named_child(0)).map(parts).unwrap_or_default());
            declaration(walk, node, SymbolKind::Type, &bases);
        }
        "method_declaration" | "constructor_declaration" => {
            walk.facts.is_program |= walk.field(node, "name") == "main";
            declaration(walk, node, SymbolKind::Function, &[]);
        }
        // A method may use a field that is declared below it.
        "class_body" => {
            let members = parts(node).into_iter().filter(|member| member.kind() == "field_declaration");
            members.for_each(|field| declare(walk, field));
            return false;
        }
        "local_variable_declaration" => {
            declare(walk, node);
            return false;
        }
        "method_invocation" => {
            let (object, name) = (node.child_by_field_name("object"), node.child_by_field_name("name"));
            let manner = Manner::Call(arguments::of(walk, node));
            match object {
                Some(object) => walk.refer(object, name, manner),
                None => walk.record(&["this", walk.field(node, "name")], line(node), manner),
            }
            let rest =
                ["type_arguments", "arguments"].into_iter().filter_map(|it| node.child_by_field_name(it));
            rest.for_each(|part| walk.node(part));
        }
        "method_reference" => match parts(node)[..] {
            [object, name] => walk.reference(object, Some(name), true),
            [made] => walk.reference(made, None, true),
            _ => return false,
        },
        // A subclass calls a constructor.
        "superclass" => walk.nested(|walk| {
            walk.around.is_type = Some(false);
            walk.children(node);
        }),
        "scoped_type_identifier" if !walk.text(node).contains(['<', '@']) => {
            walk.path(&Vec::from_iter(walk.text(node).split('.').map(str::trim)), line(node), false);
        }
        _ => return false,
    }
    true
}

fn dotted_name<'a>(walk: &Walk<'a>, node: Node) -> &'a str {
    parts(node)
        .into_iter()
        .find(|part| part.kind().ends_with("identifier"))
        .map_or("", |name| walk.text(name))
}

fn declaration(walk: &mut Walk, node: Node, kind: SymbolKind, bases: &[Node]) {
    let modifiers = child_of_kind(node, "modifiers");
    let is_public = modifiers.and_then(|modifiers| child_of_kind(modifiers, "public")).is_some();
    let annotations = modifiers.map(parts).unwrap_or_default();
    walk.nested(|walk| {
        walk.around.is_registered = walk.field(node, "name") == "main"
            || annotations.iter().any(|it| !INERT_ANNOTATIONS.contains(&walk.field(*it, "name")));
        walk.definition(node, kind, is_public, bases);
    });
}

fn declare(walk: &mut Walk, declaration: Node) {
    let of_type = type_name(walk.field(declaration, "type"));
    for declarator in fields(declaration, "declarator") {
        walk.variables.declare(walk.field(declarator, "name"), of_type.clone());
    }
}
