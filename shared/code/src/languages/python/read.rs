//! Python's syntax.

use tree_sitter::Node;

use crate::facts::GLOB;
use crate::read::variables::binder;
use crate::read::walk::{Grammar, Walk, child_of_kind, fields, line, parts};
use crate::{EdgeKind, SymbolKind};

pub static GRAMMAR: Grammar = Grammar {
    visit,
    names: &["identifier"],
    members: &[("attribute", "object", "attribute")],
    calls: &[("call", "function")],
    binders: &[
        binder("assignment", "left", "right"),
        binder("for_statement", "left", "right"),
        binder("parameters", "", ""),
        binder("lambda_parameters", "", ""),
        binder("typed_parameter", "", ""),
        binder("default_parameter", "name", "value"),
        binder("typed_default_parameter", "name", "value"),
    ],
    scopes: &["lambda"],
    branches: &[
        "if_statement",
        "elif_clause",
        "for_statement",
        "while_statement",
        "except_clause",
        "case_clause",
    ],
    string: "string_content",
    selves: &["self", "cls"],
};

/// These change what they decorate, and hand it to nobody.
const INERT_DECORATORS: &[&str] = &["dataclass", "contextmanager", "cache", "lru_cache", "final"];
const FALLBACKS: &[&str] = &["ImportError", "ModuleNotFoundError", " Exception"];
const LOADERS: &[&str] = &["import_module", "__import__", "iter_modules", "walk_packages"];

fn visit(walk: &mut Walk, node: Node) -> bool {
    match node.kind() {
        "import_statement" | "import_from_statement" => import(walk, node),
        "future_import_statement" => {}
        "function_definition" | "class_definition" => {
            let name = walk.field(node, "name");
            let kind =
                if node.kind() == "class_definition" { SymbolKind::Type } else { SymbolKind::Function };
            let bases = node.child_by_field_name("superclasses").map(parts).unwrap_or_default();
            walk.nested(|walk| {
                walk.around.is_registered |= name.starts_with("__") && name.ends_with("__");
                walk.definition(node, kind, !name.starts_with('_'), &bases);
            });
        }
        "decorated_definition" => {
            let is_inert = |decorator: &Node| {
                let name =
                    walk.text(*decorator).split('(').next().and_then(|name| name.rsplit(['.', '@']).next());
                decorator.kind() != "decorator" || name.is_some_and(|name| INERT_DECORATORS.contains(&name))
            };
            let is_registered = !parts(node).iter().all(is_inert);
            walk.nested(|walk| {
                walk.around.is_registered = is_registered;
                walk.children(node);
            });
        }
        "assignment" if !walk.around.is_in_function => return assignment(walk, node),
        "keyword_argument" => walk.children_but(node, node.child_by_field_name("name")),
        "type" if walk.text(node).starts_with(['"', '\'']) => quoted_type(walk, node),
        "type" => walk.nested(|walk| {
            walk.around.is_type = Some(true);
            walk.children(node);
        }),
        "try_statement" => return attempt(walk, node),
        // As in `cast("list[Item]", items)`.
        "string_content" if walk.text(node).ends_with(']') => quoted_type(walk, node),
        "if_statement" => return condition(walk, node),
        "call" => {
            walk.facts.reads_own_names |= ["globals", "eval"].contains(&walk.field(node, "function"))
                || ["fire.Fire()", "Fire()"].contains(&walk.text(node));
            dynamic_import(walk, node);
            return false;
        }
        _ => return false,
    }
    true
}

fn quoted_type(walk: &mut Walk, node: Node) {
    let (text, is_part) = (walk.text(node), |c: char| c.is_alphanumeric() || "_.".contains(c));
    if text.chars().all(|c| is_part(c) || "[], |\"'".contains(c)) {
        for name in text.split(|c| !is_part(c)).filter(|name| !name.is_empty() && !name.starts_with('.')) {
            walk.path(&Vec::from_iter(name.split('.')), line(node), false);
        }
    }
}

fn assignment(walk: &mut Walk, node: Node) -> bool {
    let Some(left) = node.child_by_field_name("left").filter(|left| left.kind() == "identifier") else {
        return false;
    };
    let name = walk.text(left);
    walk.nested(|walk| {
        if walk.around.owner.is_none() {
            // Frameworks read lower-case names such as `app` and `urlpatterns`.
            walk.around.is_registered = !name.trim_start_matches('_').starts_with(char::is_uppercase);
            walk.define(node, name, SymbolKind::Value, !name.starts_with('_'));
        }
        walk.children_but(node, Some(left));
    });
    true
}

/// A `try` that outlives a missing name.
fn attempt(walk: &mut Walk, node: Node) -> bool {
    let is_fallback = |clause: &Node| {
        let caught = walk.text(*clause).split(':').next().unwrap_or_default();
        caught.trim() == "except" || FALLBACKS.iter().any(|error| caught.contains(error))
    };
    let has_fallback = parts(node).iter().filter(|it| it.kind() == "except_clause").any(is_fallback);
    if has_fallback {
        walk.nested(|walk| {
            walk.around.is_guarded = true;
            walk.children(node);
        });
    }
    has_fallback
}

fn condition(walk: &mut Walk, node: Node) -> bool {
    let condition = walk.field(node, "condition");
    walk.facts.is_program |= condition.contains("__name__") && condition.contains("__main__");
    let guarded = node.child_by_field_name("consequence");
    let Some(guarded) = guarded.filter(|_| condition.rsplit('.').next() == Some("TYPE_CHECKING")) else {
        return false;
    };
    walk.nested(|walk| {
        walk.around.is_type_only = true;
        walk.node(guarded);
    });
    walk.children_but(node, Some(guarded));
    true
}

fn import(walk: &mut Walk, node: Node) {
    let kind = if walk.around.is_in_function { EdgeKind::Lazy } else { EdgeKind::Import };
    let from = walk.field(node, "module_name").replace([' ', '\\', '\n'], "");
    if child_of_kind(node, "wildcard_import").is_some() {
        walk.import(node, &from, Some(GLOB), None, kind);
    }
    for item in fields(node, "name") {
        let alias = Some(walk.field(item, "alias")).filter(|alias| !alias.is_empty());
        let name = if alias.is_some() { walk.field(item, "name") } else { walk.text(item) };
        match from.is_empty() {
            true => walk.import(node, name, None, alias, kind),
            false => walk.import(node, &from, Some(name), alias.or(Some(name)), kind),
        }
    }
}

fn dynamic_import(walk: &mut Walk, call: Node) {
    let function = walk.field(call, "function").rsplit('.').next().unwrap_or_default();
    if !LOADERS.contains(&function) {
        return;
    }
    let argument = call.child_by_field_name("arguments").and_then(|arguments| arguments.named_child(0));
    let written = argument.map_or("", |argument| walk.text(argument));
    let quoted = written.trim_start_matches('f').strip_prefix(['"', '\'']).unwrap_or_default();
    let (start, rest) = quoted.split_at(quoted.find(['"', '\'', '{', '%']).unwrap_or(0));
    if rest.len() == 1 && !start.is_empty() {
        walk.import(call, start, None, Some(""), EdgeKind::Lazy);
    } else {
        walk.facts.loads.insert(start.to_owned());
    }
}
