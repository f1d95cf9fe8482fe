//! Functions, classes, types and values.

use super::exports::{Script, block, required};
use crate::languages::script::module_syntax::unquoted;
use crate::languages::script::read::is_function;
use crate::package::prelude::*;
use crate::package::syntax::descend;

/// Adds what a statement declares to `owner`.
pub fn declared(script: Script, node: Node, audience: Audience, is_ambient: bool, owner: &mut Declaration) {
    let (syntax, name) = (script.syntax, script.syntax.field(node, "name"));
    match node.kind() {
        "ambient_declaration" => {
            parts(node).into_iter().for_each(|it| declared(script, it, audience, true, owner))
        }
        "function_declaration" | "generator_function_declaration" | "function_signature" => {
            owner.add(function(script, name, node, audience));
        }
        "class_declaration"
        | "abstract_class_declaration"
        | "interface_declaration"
        | "type_alias_declaration"
        | "enum_declaration" => {
            owner.add(of_type(script, name, node, audience));
        }
        "internal_module" | "module" => {
            let inner = node
                .child_by_field_name("body")
                .map_or_else(Declaration::module, |it| block(script, it, is_ambient));
            let nest = |inner: Declaration, name: &str| {
                let mut outer = Declaration::module();
                outer.add(Declaration { name: name.to_owned(), ..inner });
                outer
            };
            let outermost = name.rsplit('.').fold(inner, nest).members.into_iter();
            outermost.for_each(|it| owner.add(Declaration { audience, ..Rc::unwrap_or_clone(it) }));
        }
        "import_alias" => {
            if let [local, target] = parts(node)[..] {
                owner.aliases.push(Alias::new(
                    Some(syntax.text(local)),
                    syntax.text(target).split('.'),
                    audience,
                ));
            }
        }
        "lexical_declaration" | "variable_declaration" => {
            parts(node).into_iter().for_each(|declarator| variable(script, declarator, audience, owner));
        }
        _ => {}
    }
}

fn variable(script: Script, node: Node, audience: Audience, owner: &mut Declaration) {
    let (syntax, initial) = (script.syntax, node.child_by_field_name("value"));
    let Some(pattern) = node.child_by_field_name("name") else { return };
    if pattern.kind() == "identifier" {
        return match initial.filter(|_| node.child_by_field_name("type").is_none()) {
            Some(initial) => value(script, syntax.text(pattern), initial, audience, owner),
            None => owner.add(typed(syntax, syntax.text(pattern), node, audience)),
        };
    }
    descend(pattern, |part, _| {
        let local =
            if part.kind() == "pair_pattern" { syntax.field(part, "value") } else { syntax.text(part) };
        let is_name =
            matches!(part.kind(), "identifier" | "shorthand_property_identifier_pattern" | "pair_pattern");
        match initial.filter(|_| is_name) {
            Some(initial) if let Some(source) = required(syntax, initial) => {
                let name = part.child_by_field_name("key").map_or(local, |key| syntax.text(key));
                owner.aliases.push(Alias::new(Some(local), [name], audience).from(source));
            }
            Some(initial) => owner.add(computed(syntax, local, initial, audience)),
            None => {}
        }
        !is_name
    });
}

/// A value with a type that is written.
fn typed(syntax: Syntax, name: &str, node: Node, audience: Audience) -> Declaration {
    let mut found = Declaration::new(name, ExportSort::Value, audience);
    found.export.head = syntax.spelling_of(node, &["type"]);
    (found.export.is_untyped, found.export.is_open) = (found.export.head.is_empty(), true);
    mention(syntax, node.child_by_field_name("type"), &mut found);
    found
}

/// A value whose type follows from an expression.
fn computed(syntax: Syntax, name: &str, expression: Node, audience: Audience) -> Declaration {
    let mut found = Declaration::new(name, ExportSort::Value, audience);
    let mut around = std::iter::successors(expression.parent(), Node::parent);
    let is_exact =
        around.find(|it| !matches!(it.kind(), "pair" | "object")).is_some_and(|it| is_as_const(syntax, it));
    match literal_type(expression).filter(|_| !is_exact) {
        Some(kind) => found.export.head = kind.to_owned(),
        None => {
            found.export.head = syntax.spelling([expression]);
            (found.export.is_untyped, found.export.is_open) = (literal_type(expression).is_none(), true);
            mention(syntax, [expression], &mut found);
            descend(expression, |part, _| {
                let is_name = part.kind().ends_with("identifier") && part.kind() != "property_identifier";
                found.wraps.extend(is_name.then(|| syntax.text(part).to_owned()));
                !is_function(part) && part.kind() != "template_string"
            });
        }
    }
    found
}

fn literal_type(expression: Node) -> Option<&'static str> {
    match expression.kind() {
        "string" | "template_string" => Some("string"),
        "true" | "false" => Some("boolean"),
        kind => ["number", "regex"].into_iter().find(|it| *it == kind),
    }
}

fn is_as_const(syntax: Syntax, node: Node) -> bool {
    node.kind() == "as_expression" && syntax.has(node, "const")
}

/// The names of types, and of the values after `typeof`.
fn mention<'t>(syntax: Syntax, nodes: impl IntoIterator<Item = Node<'t>>, found: &mut Declaration) {
    for node in nodes {
        found.mentions.extend(syntax.names([node]));
        descend(node, |part, _| {
            let queried = part.named_child(0).filter(|_| part.kind() == "type_query");
            found.wraps.extend(syntax.names(queried));
            part.kind() != "statement_block"
        });
    }
}

/// What is inside brackets, `satisfies`, `as const` and `Object.freeze`.
pub fn unwrapped<'t>(syntax: Syntax, node: Node<'t>) -> Node<'t> {
    let inner = |it: &Node<'t>| match it.kind() {
        "parenthesized_expression" | "satisfies_expression" => it.named_child(0),
        _ if is_as_const(syntax, *it) => it.named_child(0),
        _ if syntax.field(*it, "function") == "Object.freeze" => {
            it.child_by_field_name("arguments")?.named_child(0)
        }
        _ => None,
    };
    std::iter::successors(Some(node), inner).last().unwrap_or(node)
}

/// Adds `name`, which is set to an expression, to `owner`.
pub fn value(script: Script, name: &str, node: Node, audience: Audience, owner: &mut Declaration) {
    let (syntax, node) = (script.syntax, unwrapped(script.syntax, node));
    let (text, object) = (syntax.text(node), node.child_by_field_name("object"));
    let is_path =
        matches!(node.kind(), "identifier" | "member_expression") && !text.contains(['(', '[', '?']);
    if let Some(source) = required(syntax, object.unwrap_or(node)) {
        owner.aliases.push(
            Alias::new(Some(name), object.map(|_| syntax.field(node, "property")), audience).from(source),
        );
    } else if is_path && !text.starts_with("this") {
        let is_outward = text.split('.').next() == Some(name);
        owner.aliases.push(Alias { is_outward, ..Alias::new(Some(name), text.split('.'), audience) });
    } else if is_function(node) {
        owner.add(function(script, name, node, audience));
    } else if node.kind() == "class" {
        owner.add(of_type(script, name, node, audience));
    } else if node.kind() == "object" {
        let mut found = Declaration::new(name, ExportSort::Value, audience);
        entries(script, node, &mut found);
        owner.add(found);
    } else {
        owner.add(computed(syntax, name, node, audience));
    }
}

/// Those of an object's literal.
pub fn entries(script: Script, object: Node, owner: &mut Declaration) {
    let syntax = script.syntax;
    for entry in parts(object) {
        let key = entry.child_by_field_name("key").or(entry.child_by_field_name("name")).unwrap_or(entry);
        let name = unquoted(syntax.text(key));
        match (entry.kind(), entry.child_by_field_name("value")) {
            ("comment", _) => {}
            ("spread_element", _)
                if let Some(source) = entry.named_child(0).and_then(|it| required(syntax, it)) =>
            {
                owner.aliases.push(Alias::new(None, [], Audience::Public).from(source));
            }
            ("spread_element", _)
                if let Some(inner) = entry.named_child(0).filter(|it| it.kind() == "identifier") =>
            {
                owner.aliases.push(Alias::new(None, [syntax.text(inner)], Audience::Public));
            }
            _ if name.starts_with(['[', '.']) => {
                owner.can(format!("a computed key #{}", syntax.spelling([entry])))
            }
            ("pair", Some(inner)) => value(script, name, inner, Audience::Public, owner),
            ("method_definition", _) => owner.add(function(script, name, entry, Audience::Public)),
            _ => owner
                .aliases
                .push(Alias { is_outward: true, ..Alias::new(Some(name), [name], Audience::Public) }),
        }
    }
}

fn function(script: Script, name: &str, node: Node, audience: Audience) -> Declaration {
    let syntax = script.syntax;
    let mut found = Declaration::function(name, audience, signature(script, node));
    let body = syntax.field(node, "body");
    let gives = !body.starts_with('{') || ["return ", "return(", "yield"].iter().any(|it| body.contains(it));
    // It may hand anything to a callback whose type is not written.
    let takes_untyped = found.export.signatures[0]
        .parameters
        .iter()
        .any(|it| it.of_type.is_empty() && it.necessity != Necessity::Optional);
    found.export.is_untyped = gives && node.child_by_field_name("return_type").is_none() || takes_untyped;
    let typed = ["type_parameters", "parameters", "return_type"].map(|field| node.child_by_field_name(field));
    mention(syntax, typed.into_iter().flatten(), &mut found);
    found.mentions.extend(syntax.names(node.child_by_field_name("body").filter(|_| found.export.is_untyped)));
    if node.child_by_field_name("return_type").is_none() {
        add_result(script, node, &mut found);
    }
    let listed =
        node.child_by_field_name("parameters").filter(|_| script.is_plain).map(parts).unwrap_or_default();
    let patterns = listed.into_iter().map(|it| it.child_by_field_name("left").unwrap_or(it));
    for key in patterns.filter(|it| it.kind() == "object_pattern").flat_map(parts).filter(|it| !it.is_extra())
    {
        found.can(format!(
            "its option `{}`",
            syntax.text(key).split([':', '=']).next().unwrap_or_default().trim()
        ));
    }
    found
}

/// The keys of an object that a function gives count as the function's members.
fn add_result(script: Script, function: Node, found: &mut Declaration) {
    let Some(body) = function.child_by_field_name("body") else { return };
    let returned = child_of_kind(body, "return_statement").and_then(|it| it.named_child(0));
    let object = unwrapped(script.syntax, returned.unwrap_or(body));
    for entry in if object.kind() == "object" { parts(object) } else { Vec::new() } {
        let key = entry.child_by_field_name("key").or(entry.child_by_field_name("name")).unwrap_or(entry);
        let (name, inner) =
            (unquoted(script.syntax.text(key)), entry.child_by_field_name("value").unwrap_or(entry));
        if is_function(inner) || inner.kind() == "method_definition" {
            found.add(Declaration::function(name, Audience::Unlisted, signature(script, inner)));
        } else if key.kind().ends_with("identifier") {
            found.add(Declaration::new(name, ExportSort::Value, Audience::Unlisted));
        }
    }
}

fn signature(script: Script, node: Node) -> Signature {
    let (syntax, body) = (script.syntax, script.syntax.field(node, "body"));
    let listed = node.child_by_field_name("parameters").map(parts).unwrap_or_default();
    let parameter = |item: Node| {
        let pattern =
            item.child_by_field_name("pattern").or(item.child_by_field_name("left")).unwrap_or(item);
        let name = if pattern.kind() == "identifier" { syntax.text(pattern) } else { "" };
        let has_default = item.kind() == "assignment_pattern" || item.child_by_field_name("value").is_some();
        let (passing, necessity) = match pattern.kind() {
            "this" | "comment" => return None,
            "rest_pattern" => (Passing::Rest, Necessity::Optional),
            _ if has_default || item.kind() == "optional_parameter" => {
                (Passing::Position, Necessity::Optional)
            }
            _ if script.is_plain && !name.is_empty() && !is_needed(name, body) => {
                (Passing::Position, Necessity::Perhaps)
            }
            _ => (Passing::Position, Necessity::Required),
        };
        Some(Parameter {
            name: name.to_owned(),
            passing,
            necessity,
            of_type: match (item.child_by_field_name("type"), item.child_by_field_name("value")) {
                (None, Some(default)) => literal_type(default).unwrap_or_default().to_owned(),
                (written, _) => syntax.spelling(written),
            },
        })
    };
    let modifiers = ["async", "static", "*"].map(|word| syntax.has(node, word));
    Signature {
        parameters: listed
            .into_iter()
            .chain(node.child_by_field_name("parameter"))
            .filter_map(parameter)
            .collect(),
        result: digest(&(syntax.spelling_of(node, &["type_parameters", "return_type"]), modifiers)),
        takes_self: false,
        is_lenient: script.is_plain,
        is_demanded: false,
    }
}

/// Whether a JavaScript function takes a parameter apart, calls it or writes it into a text, and never tests it.
fn is_needed(name: &str, body: &str) -> bool {
    let is_part = |c: char| c.is_alphanumeric() || "_$".contains(c);
    let places = body.match_indices(name).map(|(at, _)| (&body[..at], &body[at + name.len()..]));
    let places = places.filter(|(before, after)| {
        !before.ends_with(|c| is_part(c) || c == '.') && !after.starts_with(is_part)
    });
    let places = Vec::from_iter(places.map(|(before, after)| (before.trim_end(), after.trim_start())));
    let is_use = |(before, after): &(&str, &str)| {
        after.starts_with(['.', '[', '(', '*', '/']) || before.ends_with("${") && after.starts_with('}')
    };
    !places.is_empty() && !body.contains("arguments") && places.iter().all(is_use)
}

fn of_type(script: Script, name: &str, node: Node, audience: Audience) -> Declaration {
    let (syntax, mut found) = (script.syntax, Declaration::new(name, ExportSort::Type, audience));
    let body = node.child_by_field_name("body").or(node.child_by_field_name("value"));
    let is_listed = body.is_some_and(|it| it.kind().ends_with("body") || it.kind() == "object_type");
    let unlisted = body.filter(|_| !is_listed);
    let is_value = node.kind().contains("class") || node.kind() == "enum_declaration";
    found.export.head = digest(&(
        is_value,
        syntax.spelling(node.child_by_field_name("type_parameters").into_iter().chain(unlisted)),
    ));
    mention(syntax, node.child_by_field_name("type_parameters").into_iter().chain(unlisted), &mut found);
    found.export.is_open = !is_listed;
    found.can_if(is_value && !syntax.has(node, "abstract"), "being made with `new`");
    for clause in
        parts(node).into_iter().filter(|it| matches!(it.kind(), "class_heritage" | "extends_type_clause"))
    {
        found.mentions.extend(syntax.names([clause]));
        for base in parts(clause) {
            match base.kind() {
                "implements_clause" => parts(base)
                    .into_iter()
                    .for_each(|it| found.can(format!("`implements {}`", syntax.text(it)))),
                _ => found.extends(syntax.text(base).strip_prefix("extends ").unwrap_or(syntax.text(base))),
            }
        }
    }
    for item in body.filter(|_| is_listed).map(parts).unwrap_or_default() {
        match node.kind() {
            "enum_declaration" if item.kind() != "comment" => {
                let name = unquoted(syntax.text(item.child_by_field_name("name").unwrap_or(item)));
                let mut variant = Declaration::new(name, ExportSort::Variant, Audience::Public);
                variant.export.is_demanded = true;
                found.add(variant);
            }
            _ => member(script, item, &mut found),
        }
    }
    found
}

fn member(script: Script, node: Node, owner: &mut Declaration) {
    let (syntax, kind) = (script.syntax, node.kind());
    let name = node.child_by_field_name("name").or(node.child_by_field_name("property"));
    let name = unquoted(name.map_or("", |it| syntax.text(it)));
    let is_private = |it: Node| syntax.has(it, "private");
    descend(node, |part, _| {
        let assigned = Some(syntax.field(part, "left")).filter(|_| part.kind() == "assignment_expression");
        let field =
            assigned.and_then(|it| it.strip_prefix("this.")).filter(|it| !it.contains(['.', '[', '#']));
        field.into_iter().for_each(|name| owner.add(typed(syntax, name, part, Audience::Unlisted)));
        script.is_plain
    });
    if name == "constructor" {
        let made = function(script, name, node, Audience::Public);
        owner.can_if(!is_private(node), "a public constructor");
        owner.export.signatures.extend(made.export.signatures);
        owner.mentions.extend(syntax.names(node.child_by_field_name("parameters")));
        for item in node.child_by_field_name("parameters").map(parts).unwrap_or_default() {
            if ["public", "protected", "readonly"].iter().any(|it| syntax.has(item, it)) && !is_private(item)
            {
                owner.add(typed(syntax, syntax.field(item, "pattern"), item, Audience::Public));
            }
        }
        return;
    }
    if is_private(node)
        || name.starts_with('#')
        || matches!(kind, "comment" | "decorator" | "class_static_block")
    {
        return;
    }
    if name.is_empty() || name.starts_with('[') || kind == "index_signature" {
        owner.export.is_open |= kind == "index_signature";
        owner.mentions.extend(syntax.names_in_head(node));
        return owner.can(format!("a member without a name #{}", syntax.spelling([node])));
    }
    let initial = node.child_by_field_name("value").filter(|_| node.child_by_field_name("type").is_none());
    let mut found = match initial {
        _ if syntax.has(node, "set") => Declaration::new(name, ExportSort::Value, Audience::Public),
        _ if syntax.has(node, "get") => {
            let Declaration { mentions, export, .. } = function(script, name, node, Audience::Public);
            let mut getter =
                Declaration { mentions, ..Declaration::new(name, ExportSort::Value, Audience::Public) };
            (getter.export.head, getter.export.is_untyped) =
                (syntax.spelling_of(node, &["return_type"]), export.is_untyped);
            getter
        }
        _ if kind.contains("method") => function(script, name, node, Audience::Public),
        Some(initial) if is_function(initial) => function(script, name, initial, Audience::Public),
        Some(initial) => computed(syntax, name, initial, Audience::Public),
        None => typed(syntax, name, node, Audience::Public),
    };
    let is_signature = matches!(kind, "property_signature" | "method_signature")
        && node.parent().is_some_and(|it| it.kind() != "class_body");
    found.export.is_demanded = (is_signature || syntax.has(node, "abstract")) && !syntax.has(node, "?");
    found.export.may_override = true;
    found.can_if(!syntax.has(node, "?"), "being always there");
    found.can(if syntax.has(node, "static") { "being static" } else { "being part of each object" });
    found.can_if(!syntax.has(node, "protected"), "being public");
    found.can_if(
        found.export.sort == ExportSort::Value && !syntax.has(node, "readonly") && !syntax.has(node, "get"),
        "being writable",
    );
    owner.add(found);
}
