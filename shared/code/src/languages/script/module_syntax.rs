//! TypeScript and JavaScript: imports and exports, in ESM and in CommonJS.

use tree_sitter::Node;

use super::loaders;
use super::read::is_function;
use crate::facts::GLOB;
use crate::read::walk::{Walk, child_of_kind, line, parts};
use crate::{EdgeKind, SymbolKind};

const DEFAULT: &str = "default";

pub fn unquoted(text: &str) -> &str {
    text.trim_matches(['"', '\'', '`'])
}

fn kind_of(statement: Node, item: Node) -> EdgeKind {
    let is_type = [statement, item].iter().any(|node| child_of_kind(*node, "type").is_some());
    if is_type { EdgeKind::TypeOnly } else { EdgeKind::Import }
}

/// The two sides of `name as alias`.
fn specifier<'a>(walk: &Walk<'a>, item: Node) -> (&'a str, &'a str) {
    let (name, alias) = (unquoted(walk.field(item, "name")), unquoted(walk.field(item, "alias")));
    (name, if alias.is_empty() { name } else { alias })
}

pub fn import(walk: &mut Walk, node: Node) {
    let (kind, count) = (kind_of(node, node), walk.facts.imports.len());
    if let Some(clause) = child_of_kind(node, "import_require_clause") {
        let alias = clause.named_child(0).map(|alias| walk.text(alias));
        return walk.import(node, unquoted(walk.field(clause, "source")), None, alias, kind);
    }
    let module = unquoted(walk.field(node, "source"));
    for part in child_of_kind(node, "import_clause").map(parts).unwrap_or_default() {
        match part.kind() {
            "identifier" => walk.import(node, module, Some(DEFAULT), Some(walk.text(part)), kind),
            "namespace_import" => {
                walk.import(node, module, None, part.named_child(0).map(|it| walk.text(it)), kind)
            }
            _ => {
                for item in parts(part).into_iter().filter(|item| item.kind() == "import_specifier") {
                    let (name, alias) = specifier(walk, item);
                    walk.import(node, module, Some(name), Some(alias), kind_of(node, item));
                }
            }
        }
    }
    if walk.facts.imports.len() == count {
        walk.import(node, module, None, Some(""), kind);
    }
}

/// `declare module "…"` adds to that module's types.
pub fn augmentation(walk: &mut Walk, node: Node) {
    walk.import(node, unquoted(walk.field(node, "name")), None, Some(""), EdgeKind::TypeOnly);
}

pub fn export(walk: &mut Walk, node: Node) {
    let module = unquoted(walk.field(node, "source"));
    let clause = child_of_kind(node, "export_clause");
    let mut items = clause.map(parts).unwrap_or_default();
    items.retain(|item| item.kind() == "export_specifier");
    walk.nested(|walk| {
        walk.around.is_exported = true;
        walk.around.is_registered |= child_of_kind(node, "decorator").is_some();
        for item in &items {
            let (name, alias) = specifier(walk, *item);
            match module {
                "" => walk.facts.exports.push((alias.to_owned(), name.to_owned())),
                _ => walk.import(node, module, Some(name), Some(alias), kind_of(node, *item)),
            }
        }
        if let Some(namespace) = child_of_kind(node, "namespace_export") {
            let alias = namespace.named_child(0).map_or(DEFAULT, |alias| walk.text(alias));
            walk.import(node, module, None, Some(alias), kind_of(node, node));
        } else if !module.is_empty() && items.is_empty() {
            walk.import(node, module, clause.is_none().then_some(GLOB), None, kind_of(node, node));
        } else if let Some(declaration) = node.child_by_field_name("declaration") {
            if child_of_kind(node, DEFAULT).is_some() {
                walk.facts.exports.push((DEFAULT.to_owned(), walk.field(declaration, "name").to_owned()));
            }
            walk.children(node);
        } else if clause.is_none()
            && let Some(value) = node.child_by_field_name("value").or_else(|| node.named_child(0))
        {
            export_value(walk, DEFAULT, value);
        }
    });
}

fn export_value<'a>(walk: &mut Walk<'a>, name: &'a str, value: Node) {
    if value.kind() == "identifier" {
        return walk.facts.exports.push((name.to_owned(), walk.text(value).to_owned()));
    }
    walk.nested(|walk| {
        walk.around.is_exported = true;
        if let Some(module) = required_module(walk, value) {
            let (glob, alias) = if name == DEFAULT { (Some(GLOB), None) } else { (None, Some(name)) };
            return walk.import(value, module, glob, alias, EdgeKind::Import);
        }
        walk.define(
            value,
            name,
            if is_function(value) { SymbolKind::Function } else { SymbolKind::Value },
            true,
        );
        walk.node(value);
    });
}

/// CommonJS exports, and methods that are assigned to an object or a prototype.
pub fn assignment(walk: &mut Walk, node: Node) -> bool {
    let (left, Some(value)) = (walk.field(node, "left"), node.child_by_field_name("right")) else {
        return false;
    };
    match left.trim_start_matches("module.").split('.').collect::<Vec<_>>()[..] {
        ["exports"] if value.kind() == "assignment_expression" => walk.node(value),
        ["exports"] if value.kind() == "object" => {
            for member in parts(value) {
                match (member.kind(), member.child_by_field_name("value")) {
                    ("pair", Some(value)) if is_data(value) && loaders::pair(walk, member) => {}
                    ("pair", Some(value)) => export_value(walk, unquoted(walk.field(member, "key")), value),
                    ("shorthand_property_identifier", _) => {
                        walk.facts.exports.push((walk.text(member).to_owned(), walk.text(member).to_owned()));
                    }
                    ("method_definition", _) => walk.definition(member, SymbolKind::Function, true, &[]),
                    _ => walk.node(member),
                }
            }
        }
        ["exports"] => export_value(walk, DEFAULT, value),
        ["exports", name] => export_value(walk, name, value),
        [owner, name] | [owner, "prototype", name] if is_function(value) => walk.nested(|walk| {
            // `socket.onopen = …` uses the socket. A constructor's own methods are no use of it.
            if !left.contains(".prototype.") {
                walk.path(&[owner], line(node), false);
            }
            walk.around.owner = Some(owner.to_owned());
            walk.define(node, name, SymbolKind::Function, false);
            walk.node(value);
        }),
        _ => return false,
    }
    true
}

fn is_data(value: Node) -> bool {
    matches!(value.kind(), "string" | "array" | "object" | "call_expression")
}

pub fn literal<'a>(walk: &Walk<'a>, node: Node) -> Option<&'a str> {
    let is_fixed =
        node.kind() == "string" || node.kind() == "template_string" && !walk.text(node).contains("${");
    is_fixed.then(|| unquoted(walk.text(node)))
}

fn required_module<'a>(walk: &Walk<'a>, call: Node) -> Option<&'a str> {
    let is_require = call.kind() == "call_expression" && walk.field(call, "function") == "require";
    literal(walk, *loaders::arguments(is_require.then_some(call)?).first()?)
}

fn require_kind(walk: &Walk) -> EdgeKind {
    if walk.around.is_in_function { EdgeKind::Lazy } else { EdgeKind::Import }
}

/// `const pattern = require("…")`, perhaps with one member taken of it.
pub fn required(walk: &mut Walk, pattern: Node, value: Node) -> bool {
    let object = value.child_by_field_name("object").filter(|_| value.kind() == "member_expression");
    let Some(module) = required_module(walk, object.unwrap_or(value)) else { return false };
    let kind = require_kind(walk);
    if pattern.kind() == "identifier" {
        let member = object.map(|_| walk.field(value, "property"));
        walk.import(value, module, member, Some(walk.text(pattern)), kind);
        return true;
    }
    let items = parts(pattern);
    let is_plain =
        |item: &Node| ["pair_pattern", "shorthand_property_identifier_pattern"].contains(&item.kind());
    if object.is_some() || items.is_empty() || !items.iter().all(is_plain) {
        return false;
    }
    for item in items {
        let side = |field| item.child_by_field_name(field).unwrap_or(item);
        walk.import(value, module, Some(walk.text(side("key"))), Some(walk.text(side("value"))), kind);
    }
    true
}

/// `require()` and `import()` whose result gets no name, so that any export may be used.
pub fn call(walk: &mut Walk, node: Node) -> bool {
    let kind = match walk.field(node, "function") {
        "require" => Some(require_kind(walk)),
        "import" => Some(EdgeKind::Lazy),
        "require.context" | "import.meta.glob" => None,
        _ => return false,
    };
    let Some(&argument) = loaders::arguments(node).first() else { return false };
    if let Some((kind, module)) = kind.zip(literal(walk, argument)) {
        walk.import(node, module, None, None, kind);
        return true;
    }
    let quoted = walk.text(argument).strip_prefix(['"', '\'', '`']).unwrap_or_default();
    walk.facts.loads.insert(quoted.split(['"', '\'', '`', '$', '*']).next().unwrap_or_default().to_owned());
    false
}

/// `/// <reference path="…" />`, and the `import("…")` of a JSDoc type.
pub fn directive(walk: &mut Walk, comment: Node) {
    let text = walk.text(comment);
    let quoted = |rest: &str| Some(rest.strip_prefix(['"', '\''])?.split(['"', '\'']).next()?.to_owned());
    if let Some(path) = text.strip_prefix("/// <reference path=").and_then(quoted) {
        walk.import(comment, &format!("./{path}"), None, None, EdgeKind::TypeOnly);
    }
    for module in text.split("{import(").skip(1).filter_map(quoted) {
        walk.import(comment, &module, None, None, EdgeKind::TypeOnly);
    }
}
