//! Rust's syntax. The items of an inline module count as its file's.

use tree_sitter::{Node, Point, Range, Tree};

use usedby_model::contract::package::Manner;

use crate::facts::GLOB;
use crate::read::arguments;
use crate::read::variables::{binder, type_name};
use crate::read::walk::{Grammar, Walk, child_of_kind, line, parts, syntax_tree};
use crate::{EdgeKind, SymbolKind};

pub static GRAMMAR: Grammar = Grammar {
    visit,
    names: &["identifier", "type_identifier", "self", "super", "crate"],
    members: &[
        ("field_expression", "value", "field"),
        ("scoped_identifier", "path", "name"),
        ("scoped_type_identifier", "path", "name"),
    ],
    calls: &[("call_expression", "function"), ("macro_invocation", "macro")],
    binders: &[
        binder("parameter", "pattern", ""),
        binder("let_declaration", "pattern", "value"),
        binder("let_condition", "pattern", "value"),
        binder("for_expression", "pattern", "value"),
        binder("closure_parameters", "", ""),
    ],
    scopes: &["block", "closure_expression", "for_expression", "if_expression"],
    branches: &["if_expression", "for_expression", "while_expression", "loop_expression", "match_arm"],
    string: "string_content",
    selves: &["Self"],
};

/// Any other attribute may hand an item to a macro or a linker.
const INERT_ATTRIBUTES: &[&str] = &["inline", "must_use", "doc", "cfg", "deprecated", "cold", "track_caller"];
const INERT_DERIVES: &[&str] = &[
    "Debug",
    "Clone",
    "Copy",
    "Default",
    "PartialEq",
    "Eq",
    "PartialOrd",
    "Ord",
    "Hash",
    "Serialize",
    "Deserialize",
];

fn visit(walk: &mut Walk, node: Node) -> bool {
    match node.kind() {
        "use_declaration" => walk.nested(|walk| {
            walk.around.is_exported = is_public(walk, node);
            use_tree(walk, node);
        }),
        "extern_crate_declaration" => {
            let (name, alias) = (walk.field(node, "name"), walk.field(node, "alias"));
            if attributes(walk.source, node).iter().any(|it| it.starts_with("macro_use")) {
                // All its macros come, under no name.
                walk.import(node, name, None, Some(""), EdgeKind::Import);
            }
            walk.import(
                node,
                name,
                None,
                Some(if alias.is_empty() { name } else { alias }),
                EdgeKind::Import,
            );
        }
        "mod_item" => walk.nested(|walk| module(walk, node)),
        "function_item" | "function_signature_item" => walk.nested(|walk| {
            let is_main = walk.field(node, "name") == "main";
            walk.around.is_registered |= is_main || is_registered(walk, node);
            let variables = walk.variables.len();
            if !walk.around.is_in_function {
                walk.variables.declare("self", walk.around.owner.clone());
            }
            walk.definition(node, SymbolKind::Function, is_public(walk, node), &[]);
            walk.variables.truncate(variables);
        }),
        "struct_item" | "enum_item" | "union_item" | "trait_item" | "type_item" => walk.nested(|walk| {
            // Its members are not registered with it.
            let (index, is_registered) = (walk.facts.symbols.len(), is_type_registered(walk, node));
            walk.definition(node, SymbolKind::Type, is_public(walk, node), &[]);
            walk.facts.symbols.get_mut(index).into_iter().for_each(|it| it.is_registered |= is_registered);
        }),
        "const_item" | "static_item" => walk.nested(|walk| {
            walk.around.is_registered |= walk.field(node, "name") == "_" || is_registered(walk, node);
            walk.definition(node, SymbolKind::Value, is_public(walk, node), &[]);
        }),
        "macro_definition" => walk.nested(|walk| {
            walk.around.is_registered = true;
            walk.definition(node, SymbolKind::Function, false, &[]);
        }),
        "impl_item" => walk.nested(|walk| {
            walk.around.owner = type_name(walk.field(node, "type")).or(Some("impl".to_owned()));
            walk.children(node);
        }),
        "macro_invocation"
            if !walk.around.is_in_function && (!walk.around.is_in_macro || is_cfg(walk, node)) =>
        {
            return items(walk, node);
        }
        "token_tree" | "token_repetition" => tokens(walk, node),
        "enum_variant" => walk.children_but(node, node.child_by_field_name("name")),
        "lifetime" | "label" | "visibility_modifier" | "self_parameter" | "self" => {}
        // A format string can use a constant.
        "string_content" => {
            let captured =
                walk.text(node).split('{').skip(1).filter_map(|rest| rest.split(['}', ':']).next());
            for name in captured.filter(|name| name.starts_with(char::is_uppercase)) {
                walk.path(&[name], line(node), false);
            }
            return false;
        }
        _ => return false,
    }
    true
}

fn is_public(walk: &Walk, node: Node) -> bool {
    child_of_kind(node, "visibility_modifier").is_some_and(|modifier| walk.text(modifier) == "pub")
}

pub fn attribute_name(attribute: &str) -> &str {
    attribute.split(['(', ']', '=', ' ']).next().unwrap_or_default()
}

fn is_registered(walk: &Walk, item: Node) -> bool {
    attributes(walk.source, item).into_iter().any(|it| !INERT_ATTRIBUTES.contains(&attribute_name(it)))
}

/// An unknown macro may make other items of a type, or hand it to another language.
fn is_type_registered(walk: &Walk, item: Node) -> bool {
    attributes(walk.source, item).into_iter().any(|attribute| match attribute_name(attribute) {
        "derive" => {
            let mut traits = attribute.split(['(', ',', ')', ']']).skip(1).map(str::trim);
            traits.any(|it| {
                it.rsplit(':').next().is_some_and(|it| !it.is_empty() && !INERT_DERIVES.contains(&it))
            })
        }
        name => {
            !INERT_ATTRIBUTES.contains(&name) && !["repr", "serde", "allow", "non_exhaustive"].contains(&name)
        }
    })
}

/// What stands inside each `#[…]` before an item.
pub fn attributes<'a>(source: &'a str, item: Node) -> Vec<&'a str> {
    let before = std::iter::successors(item.prev_named_sibling(), Node::prev_named_sibling);
    let own = before.take_while(|node| node.kind() == "attribute_item" || node.kind().ends_with("comment"));
    own.filter_map(|node| source.get(node.byte_range())?.strip_prefix("#[")).collect()
}

/// The `module` of its import is the file's path without `.rs`, or with it when an attribute gives it, and
/// empty for an inline module.
fn module(walk: &mut Walk, node: Node) {
    let (name, attributes) = (walk.field(node, "name"), attributes(walk.source, node));
    walk.around.is_exported = is_public(walk, node);
    if let Some(body) = node.child_by_field_name("body") {
        walk.import(node, "", None, Some(name), EdgeKind::Module);
        walk.around.is_registered |= attributes.iter().any(|attribute| attribute.starts_with("cfg(test"));
        walk.facts.has_tests |= walk.around.is_registered && !walk.around.is_in_macro;
        walk.around.modules.push(name.to_owned());
        return walk.children(body);
    }
    let paths = attributes.iter().filter_map(|attribute| attribute.split_once("path")?.1.split('"').nth(1));
    for file in paths.chain((!attributes.iter().any(|it| it.starts_with("path"))).then_some(name)) {
        let path = Vec::from_iter(walk.around.modules.iter().map(String::as_str).chain([file])).join("/");
        walk.import(node, &path, None, Some(name), EdgeKind::Module);
    }
}

/// The path of each name in a `use`, with its node.
pub fn use_paths<'a, 't>(source: &'a str, declaration: Node<'t>) -> Vec<(Node<'t>, Vec<&'a str>)> {
    let mut open = Vec::from_iter(declaration.child_by_field_name("argument").map(|tree| (tree, Vec::new())));
    let mut found = Vec::new();
    while let Some((node, mut path)) = open.pop() {
        let written = match node.kind() {
            "use_list" => None,
            "scoped_use_list" | "use_as_clause" => node.child_by_field_name("path"),
            kind if kind.ends_with("comment") => continue,
            _ => Some(node),
        };
        let written = written.and_then(|it| source.get(it.byte_range())).unwrap_or_default();
        path.extend(written.split("::").map(str::trim).filter(|name| !name.is_empty()));
        if let Some(list) = node.child_by_field_name("list").or((node.kind() == "use_list").then_some(node)) {
            open.extend(parts(list).into_iter().rev().map(|item| (item, path.clone())));
            continue;
        }
        let is_nested = path.len() > 1;
        path.pop_if(|last| *last == "self" && is_nested);
        found.push((node, path));
    }
    found
}

fn use_tree(walk: &mut Walk, declaration: Node) {
    for (node, mut path) in use_paths(walk.source, declaration) {
        // Out of an inline module, `super` leads to this very file.
        let inner = path.iter().take(walk.around.modules.len()).take_while(|name| **name == "super").count();
        if inner > 0 {
            path.splice(..inner, ["self"]);
        }
        let Some((&last, front)) = path.split_last() else { continue };
        let alias = Some(walk.field(node, "alias")).filter(|alias| !alias.is_empty()).unwrap_or(last);
        match front {
            [] => walk.import(node, last, None, Some(alias), EdgeKind::Import),
            _ => walk.import(
                node,
                &front.join("."),
                Some(last),
                (last != GLOB).then_some(alias),
                EdgeKind::Import,
            ),
        }
    }
}

fn is_cfg(walk: &Walk, invocation: Node) -> bool {
    ["cfg_if", "cfg_select"].iter().any(|name| walk.field(invocation, "macro").ends_with(name))
}

/// Reads a macro's input as items, if that is what it is: `feature! { mod net; }`.
fn items(walk: &mut Walk, invocation: Node) -> bool {
    let input = child_of_kind(invocation, "token_tree").filter(|input| walk.text(*input).starts_with('{'));
    let Some(input) = input else { return false };
    if !is_cfg(walk, invocation) {
        return block_of_items(walk, input);
    }
    // Each branch is a block of items.
    for branch in parts(input) {
        if !(walk.text(branch).starts_with('{') && block_of_items(walk, branch)) {
            walk.node(branch);
        }
    }
    true
}

/// What stands between a macro's braces, if that is valid as items.
pub fn items_in(source: &str, block: Node) -> Option<Tree> {
    let Range { start_byte, end_byte, start_point, end_point } = block.range();
    let inside = Range {
        start_byte: start_byte + 1,
        end_byte: end_byte - 1,
        start_point: Point::new(start_point.row, start_point.column + 1),
        end_point: Point::new(end_point.row, end_point.column.saturating_sub(1)),
    };
    syntax_tree(source, &tree_sitter_rust::LANGUAGE.into(), &[inside])
        .filter(|tree| !tree.root_node().has_error())
}

fn block_of_items(walk: &mut Walk, block: Node) -> bool {
    let Some(tree) = items_in(walk.source, block) else { return false };
    walk.nested(|walk| {
        (walk.around.is_in_macro, walk.around.is_registered) = (true, true);
        walk.children(tree.root_node());
    });
    true
}

/// Finds the paths among a macro's tokens.
fn tokens(walk: &mut Walk, tree: Node) {
    let (mut path, mut before) = (Vec::new(), "");
    for token in tree.children(&mut tree.walk()) {
        let (text, is_name) = (walk.text(token), GRAMMAR.names.contains(&token.kind()));
        let is_joined = ["::", "."].contains(&before);
        if !(["::", "."].contains(&text) || is_name && is_joined) {
            let is_call = text.starts_with('(') && !path.is_empty();
            let manner =
                if is_call { Manner::Call(arguments::of_tokens(walk, token)) } else { Manner::Value };
            walk.record(&std::mem::take(&mut path), line(token), manner);
        }
        if is_name && before == "mod" {
            walk.import(token, text, None, Some(text), EdgeKind::Module);
        } else if is_name || text == "$crate" {
            path.extend((path.is_empty() && before == ".").then_some(""));
            path.push(text.trim_start_matches('$'));
        } else if token.is_named() {
            if before == "=" && token.kind() == "string_literal" {
                serde_function(walk, token);
            }
            walk.node(token);
        }
        before = text;
    }
}

/// Serde's attributes name functions in strings, and `with` a module that holds two.
fn serde_function(walk: &mut Walk, string: Node) {
    let key = string.prev_sibling().and_then(|sign| sign.prev_sibling()).map_or("", |key| walk.text(key));
    let path = Vec::from_iter(walk.text(string).trim_matches('"').split("::"));
    match key {
        "default" | "serialize_with" | "deserialize_with" | "skip_serializing_if" => {
            walk.path(&path, line(string), false);
        }
        "with" => {
            for function in ["serialize", "deserialize"] {
                walk.path(&[&path[..], &[function]].concat(), line(string), false);
            }
        }
        _ => {}
    }
}
