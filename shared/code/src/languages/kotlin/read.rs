//! Kotlin's syntax. Its grammar names few fields, so most parts are found by their kind.

use tree_sitter::Node;
use usedby_model::contract::package::{Arguments, Manner};

use crate::facts::GLOB;
use crate::package::syntax::Syntax;
use crate::read::arguments;
use crate::read::variables::type_name;
use crate::read::walk::{Grammar, Walk, child_of_kind, line, parts};
use crate::{EdgeKind, SymbolKind};

pub static GRAMMAR: Grammar = Grammar {
    visit,
    names: &["identifier"],
    members: &[],
    calls: &[],
    binders: &[],
    scopes: &["block", "lambda_literal", "for_statement", "class_body", "catch_block", "when_expression"],
    branches: &["if_expression", "for_statement", "while_statement", "when_entry", "catch_block"],
    string: "string_content",
    selves: &["this"],
};

/// These speak to the compiler. Any other annotation may hand a class to a framework.
const INERT_ANNOTATIONS: &[&str] = &[
    "Deprecated",
    "Suppress",
    "OptIn",
    "Throws",
    "JvmStatic",
    "JvmOverloads",
    "JvmField",
    "JvmName",
    "JvmInline",
];

pub fn is_type(node: &Node) -> bool {
    node.kind().ends_with("_type")
}

/// The type before a function's or a property's name.
pub fn receiver(node: Node) -> Option<Node> {
    parts(node)
        .into_iter()
        .take_while(|it| !matches!(it.kind(), "identifier" | "variable_declaration"))
        .find(is_type)
}

/// The types that a class is declared to have, each with the call of its constructor or its delegate around it.
pub fn supertypes(node: Node) -> Vec<Node> {
    let all = child_of_kind(node, "delegation_specifiers").map(parts).unwrap_or_default().into_iter();
    let inner = all.filter_map(|it| parts(it).pop());
    inner.filter_map(|it| if is_type(&it) { Some(it) } else { it.named_child(0) }).collect()
}

/// The module, the name and the alias of an import.
pub fn imported<'a>(syntax: Syntax<'a>, node: Node) -> (&'a str, &'a str, Option<&'a str>) {
    let all = parts(node);
    let path = all.first().map_or("", |it| syntax.text(*it));
    match path.rsplit_once('.').filter(|_| child_of_kind(node, "*").is_none()) {
        Some((module, name)) => {
            (module, name, Some(all.get(1).filter(|it| !it.is_extra()).map_or(name, |it| syntax.text(*it))))
        }
        None => (path, GLOB, None),
    }
}

fn visit(walk: &mut Walk, node: Node) -> bool {
    match node.kind() {
        "package_header" => {
            walk.facts.package = node.named_child(0).map_or("", |it| walk.text(it)).to_owned()
        }
        "import" => {
            let (module, name, alias) = imported(Syntax(walk.source), node);
            walk.import(node, module, Some(name), alias, EdgeKind::Import);
        }
        "class_declaration" | "object_declaration" | "type_alias" => {
            let name = child_of_kind(node, "identifier");
            declaration(walk, node, name, SymbolKind::Type);
        }
        // Its members are reached through the class.
        "companion_object" => walk.children_but(node, node.child_by_field_name("name")),
        "function_declaration" => {
            walk.facts.is_program |= walk.field(node, "name") == "main";
            declaration(walk, node, node.child_by_field_name("name"), SymbolKind::Function);
        }
        "property_declaration" => property(walk, node),
        // A method may use a property that is declared below it.
        "class_body" => {
            parts(node)
                .into_iter()
                .filter(|it| it.kind() == "property_declaration")
                .for_each(|it| declare_property(walk, it));
            return false;
        }
        "parameter" | "class_parameter" | "variable_declaration" | "catch_block" => {
            declare(walk, node, None);
            walk.children_but(node, child_of_kind(node, "identifier"));
        }
        "lambda_literal" => {
            let variables = walk.variables.len();
            walk.variables.declare("it", None);
            walk.nested(|walk| {
                walk.around.is_in_function = true;
                walk.children(node);
            });
            walk.variables.truncate(variables);
        }
        "enum_entry" => walk.children_but(node, child_of_kind(node, "identifier")),
        "value_argument" => walk.children_but(node, child_of_kind(node, "=").and(node.named_child(0))),
        "user_type" => chain(walk, node, Manner::Type),
        "navigation_expression" | "callable_reference" => chain(walk, node, Manner::Value),
        "call_expression" | "constructor_invocation" => call(walk, node, false),
        "infix_expression" if let [left, name, right] = parts(node)[..] => {
            walk.path(&["", walk.text(name)], line(name), true);
            [left, right].into_iter().for_each(|it| walk.node(it));
        }
        // `"$name"` uses a name.
        "string_content" if node.prev_sibling().is_some_and(|it| walk.text(it) == "$") => {
            let name =
                walk.text(node).split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default();
            walk.path(&[name], line(node), false);
        }
        _ => return false,
    }
    true
}

fn declaration(walk: &mut Walk, node: Node, name: Option<Node>, kind: SymbolKind) {
    let syntax = Syntax(walk.source);
    let annotations = child_of_kind(node, "modifiers")
        .map(parts)
        .unwrap_or_default()
        .into_iter()
        .filter(|it| it.kind() == "annotation");
    let mut annotations = annotations.filter_map(|it| type_name(syntax.text(it).trim_start_matches('@')));
    let is_registered = annotations.any(|it| !INERT_ANNOTATIONS.contains(&&*it));
    // A platform's build takes it in the place of its `expect`.
    walk.facts.is_program |= syntax.has(node, "actual");
    walk.nested(|walk| {
        // An operator is called without its name.
        walk.around.is_registered = is_registered
            || ["operator", "actual"].iter().any(|it| syntax.has(node, it))
            || walk.field(node, "name") == "main";
        let (index, is_public) =
            (walk.facts.symbols.len(), !syntax.has(node, "private") && !syntax.has(node, "internal"));
        walk.definition_of(node, name, kind, is_public, &supertypes(node));
        if let Some(symbol) = walk.facts.symbols.get_mut(index).filter(|_| kind != SymbolKind::Type) {
            symbol.is_extension = receiver(node).is_some();
        }
    });
}

fn property(walk: &mut Walk, node: Node) {
    let variable = child_of_kind(node, "variable_declaration");
    match variable.and_then(|it| it.named_child(0)) {
        Some(name) if !walk.around.is_in_function && walk.around.owner.is_none() => {
            let variables = walk.variables.len();
            declaration(walk, node, Some(name), SymbolKind::Value);
            walk.variables.truncate(variables);
        }
        _ => {
            // The value may use the name that is about to be hidden.
            walk.children_but(node, variable);
            variable.into_iter().for_each(|it| walk.children_but(it, it.named_child(0)));
            declare_property(walk, node);
        }
    }
}

fn declare_property(walk: &mut Walk, node: Node) {
    let made =
        child_of_kind(node, "call_expression").and_then(|call| call.named_child(0)).map(|it| walk.text(it));
    let made = made.filter(|it| {
        !it.contains('(') && it.rsplit('.').next().is_some_and(|it| it.starts_with(char::is_uppercase))
    });
    child_of_kind(node, "variable_declaration").into_iter().for_each(|it| declare(walk, it, made));
}

fn declare(walk: &mut Walk, node: Node, made: Option<&str>) {
    let written = parts(node).into_iter().find(is_type).map(|it| walk.text(it));
    if let Some(name) = child_of_kind(node, "identifier") {
        walk.variables.declare(walk.text(name), written.or(made).and_then(type_name));
    }
}

fn call(walk: &mut Walk, node: Node, has_trailing: bool) {
    let Some(callee) = node.named_child(0) else { return };
    let has_lambda = child_of_kind(node, "annotated_lambda").is_some();
    match child_of_kind(node, "value_arguments") {
        None if has_lambda && callee.kind() == "call_expression" => call(walk, callee, true),
        listed => {
            let passed = listed.map_or(Some(Arguments::default()), |_| arguments::of(walk, node));
            chain(
                walk,
                callee,
                Manner::Call(passed.map(|it| Arguments { has_trailing: has_trailing || has_lambda, ..it })),
            );
        }
    }
    walk.children_but(node, Some(callee));
}

/// Records `a.b.c`.
fn chain(walk: &mut Walk, node: Node, manner: Manner) {
    let (mut names, mut root, mut last_line) = (Vec::new(), node, None);
    while let ("navigation_expression", [inner, .., name]) = (root.kind(), &parts(root)[..]) {
        names.push(walk.text(*name));
        last_line.get_or_insert(line(*name));
        root = *inner;
    }
    match root.kind() {
        "identifier" | "this_expression" => names.push(walk.text(root)),
        "user_type" | "callable_reference" => {
            let (own, others): (Vec<_>, Vec<_>) =
                parts(root).into_iter().partition(|it| it.kind() == "identifier");
            names.extend(own.into_iter().rev().map(|it| walk.text(it)));
            others.into_iter().for_each(|it| walk.node(it));
        }
        _ => {
            if root.kind() == "navigation_expression" {
                walk.children(root)
            } else {
                walk.node(root)
            }
            names.push("");
        }
    }
    names.reverse();
    let is_class = names.pop_if(|last| *last == "class").is_some();
    walk.record(&names, last_line.unwrap_or(line(node)), if is_class { Manner::Type } else { manner });
}
