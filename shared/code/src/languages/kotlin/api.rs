//! What a Kotlin file offers, to Kotlin and to Java.

use super::read::{imported, is_type, receiver, supertypes};
use crate::facts::GLOB;
use crate::package::CLOSED;
use crate::package::prelude::*;
use crate::read::variables::type_name;

/// Any other annotation may ask something of callers, as an opt-in marker does.
const UNDEMANDING: [&str; 7] =
    ["@Suppress", "@OptIn", "@JvmStatic", "@JvmField", "@JvmOverloads", "@Deprecated", "@Serial"];

pub fn parse(file: &str, text: &str) -> Option<Source> {
    Syntax::read(text, tree_sitter_kotlin_ng::LANGUAGE.into(), |syntax, root| {
        let (mut module, mut package) = (Declaration::module(), "");
        let mut facade = path::file_name(file).replace(".kt", "Kt");
        for node in parts(root) {
            match node.kind() {
                "package_header" => package = node.named_child(0).map_or("", |it| syntax.text(it)),
                "file_annotation" if syntax.text(node).contains("JvmName") => {
                    facade = syntax.text(node).split('"').nth(1).unwrap_or(&facade).to_owned();
                }
                "import" => {
                    let (from, name, alias) = imported(syntax, node);
                    module.aliases.push(Alias::new(
                        alias,
                        from.split('.').chain([name]).filter(|it| *it != GLOB),
                        Audience::Package,
                    ));
                }
                _ => member(syntax, node, &mut module),
            }
        }
        // To Java, the file's functions and properties are those of a class.
        let members = Vec::from_iter(
            module
                .members
                .iter()
                .filter(|it| it.export.sort != ExportSort::Type && it.adds_to.is_empty())
                .cloned(),
        );
        if !members.is_empty() {
            module.add(Declaration {
                members,
                ..Declaration::new(&facade, ExportSort::Type, Audience::Unlisted)
            });
        }
        module.inside(package)
    })
}

fn audience(syntax: Syntax, node: Node) -> Audience {
    if syntax.has(node, "private") || syntax.has(node, "internal") {
        Audience::Package
    } else {
        Audience::Public
    }
}

fn name_of<'a>(syntax: Syntax<'a>, node: Node) -> &'a str {
    child_of_kind(node, "identifier").map_or("", |it| syntax.text(it))
}

fn member(syntax: Syntax, node: Node, owner: &mut Declaration) {
    let has = |word| syntax.has(node, word);
    let mut found = match node.kind() {
        "class_declaration" | "object_declaration" | "type_alias" => return owner.add(of_type(syntax, node)),
        _ if audience(syntax, node) == Audience::Package => return,
        "companion_object" => {
            let companion = of_type(syntax, node);
            owner.members.extend(companion.members.iter().cloned());
            let name =
                if companion.name.is_empty() { "Companion".to_owned() } else { companion.name.clone() };
            return owner.add(Declaration { name, audience: Audience::Unlisted, ..companion });
        }
        "enum_entry" => {
            let mut variant = Declaration::new(name_of(syntax, node), ExportSort::Variant, Audience::Public);
            variant.export.is_demanded = true;
            return owner.add(variant);
        }
        "secondary_constructor" => return constructor(syntax, node, owner),
        "function_declaration" => function(syntax, node, owner),
        "property_declaration" if let Some(variable) = child_of_kind(node, "variable_declaration") => {
            property(syntax, node, variable)
        }
        _ => return,
    };
    let has_body = ["function_body", "getter", "=", "property_delegate"]
        .iter()
        .any(|it| child_of_kind(node, it).is_some());
    let is_in_interface =
        node.parent().and_then(|body| body.parent()).is_some_and(|it| syntax.has(it, "interface"));
    found.export.is_demanded = has("abstract") || is_in_interface && !has_body;
    (found.export.is_extension, found.export.may_override) = (receiver(node).is_some(), has("override"));
    found.can_if(has("open") || has("abstract") || is_in_interface, "being overridden");
    found.can_if(!has("protected"), "being public");
    found.export.head += &limits(syntax, node);
    let modifiers = child_of_kind(node, "modifiers").map_or("", |it| syntax.text(it));
    for word in ["JvmStatic", "JvmField", "const"].into_iter().filter(|it| modifiers.contains(it)) {
        found.can(format!("`{word}`"));
    }
    if let Some(name) = modifiers.split_once("JvmName(").and_then(|(_, rest)| rest.split('"').nth(1)) {
        owner.add(Declaration { name: name.to_owned(), audience: Audience::Unlisted, ..found.clone() });
    }
    if !has("override") || !["toString", "equals", "hashCode"].contains(&&*found.name) {
        owner.add(found);
    }
}

/// A digest of the annotations that callers must know of.
fn limits(syntax: Syntax, node: Node) -> String {
    let is_limit = |it: &Node| {
        let text = syntax.text(*it);
        let is_refusal = text.contains("HIDDEN") || text.contains("ERROR");
        text.starts_with('@') && (is_refusal || !UNDEMANDING.iter().any(|it| text.starts_with(it)))
    };
    syntax.spelling(
        child_of_kind(node, "modifiers").map(parts).unwrap_or_default().into_iter().filter(is_limit),
    )
}

fn property(syntax: Syntax, node: Node, variable: Node) -> Declaration {
    let mut found = Declaration::new(name_of(syntax, variable), ExportSort::Value, Audience::Public);
    let types = Vec::from_iter(parts(variable).into_iter().filter(is_type));
    found.export.is_untyped = types.is_empty();
    found.mentions =
        if types.is_empty() { syntax.names([node]) } else { syntax.names(types.iter().copied()) };
    found.export.head = syntax.spelling(types.into_iter().chain(receiver(node)));
    let is_settable = child_of_kind(node, "setter").is_none_or(|it| audience(syntax, it) == Audience::Public);
    found.can_if(syntax.has(node, "var") && is_settable, "being writable");
    found
}

fn function(syntax: Syntax, node: Node, owner: &mut Declaration) -> Declaration {
    let (name, extended) = (syntax.field(node, "name"), receiver(node));
    let types = parts(node).into_iter().filter(|it| is_type(it) || it.kind().starts_with("type_"));
    let body = child_of_kind(node, "function_body").filter(|it| syntax.text(*it).starts_with('='));
    let result =
        digest(&(syntax.spelling(types.clone()), syntax.has(node, "suspend"), syntax.has(node, "infix")));
    let mut found = Declaration::new(name, ExportSort::Function, Audience::Public);
    let all = signatures(syntax, node, child_of_kind(node, "function_value_parameters")).into_iter();
    found.export.signatures.extend(all.map(|it| Signature {
        result: result.clone(),
        takes_self: extended.is_some() && owner.export.sort == ExportSort::Module,
        ..it
    }));
    found.export.is_untyped = body.is_some() && types.filter(is_type).all(|it| Some(it) == extended);
    found.mentions = syntax.names_in_head(node);
    found.mentions.extend(syntax.names(body.filter(|_| found.export.is_untyped)));
    if syntax.has(node, "operator") {
        let ability = format!("its operator `{name}` #{}", digest(&found.export.signatures));
        match extended.and_then(|it| type_name(syntax.text(it))) {
            Some(extended) => {
                let mut addition = Declaration::addition(vec![extended, PACKAGE.to_owned()]);
                addition.can(ability);
                owner.add(addition);
            }
            None => owner.can(ability),
        }
    }
    found
}

/// With `@JvmOverloads`, Java has one more for each default that it leaves out.
fn signatures(syntax: Syntax, node: Node, list: Option<Node>) -> Vec<Signature> {
    let (mut parameters, mut is_rest) = (Vec::<Parameter>::new(), false);
    for item in list.iter().flat_map(|it| Vec::from_iter(it.children(&mut it.walk()))) {
        match item.kind() {
            "parameter_modifiers" => is_rest = syntax.text(item).contains("vararg"),
            "=" => parameters.last_mut().into_iter().for_each(|it| it.necessity = Necessity::Optional),
            "parameter" | "class_parameter" => {
                let is_rest = std::mem::take(&mut is_rest) || syntax.has(item, "vararg");
                let follows_rest = parameters.iter().any(|it| it.passing == Passing::Rest);
                parameters.push(Parameter {
                    name: name_of(syntax, item).to_owned(),
                    passing: if is_rest {
                        Passing::Rest
                    } else if follows_rest {
                        Passing::Keyword
                    } else {
                        Passing::Either
                    },
                    necessity: if is_rest || syntax.has(item, "=") {
                        Necessity::Optional
                    } else {
                        Necessity::Required
                    },
                    of_type: syntax.spelling(parts(item).into_iter().find(is_type)),
                });
            }
            _ => {}
        }
    }
    let has_overloads =
        child_of_kind(node, "modifiers").is_some_and(|it| syntax.text(it).contains("JvmOverloads"));
    let shorter = |all: &Vec<Parameter>| {
        let last =
            all.iter().rposition(|it| it.necessity == Necessity::Optional).filter(|_| has_overloads)?;
        Some([&all[..last], &all[last + 1..]].concat())
    };
    std::iter::successors(Some(parameters), shorter)
        .map(|parameters| Signature { parameters, ..Signature::default() })
        .collect()
}

fn constructor(syntax: Syntax, node: Node, owner: &mut Declaration) {
    let list =
        ["class_parameters", "function_value_parameters"].iter().find_map(|it| child_of_kind(node, it));
    if audience(syntax, node) == Audience::Public {
        owner.export.signatures.extend(signatures(syntax, node, list));
        owner.mentions.extend(syntax.names(list));
    }
}

fn of_type(syntax: Syntax, node: Node) -> Declaration {
    let (mut found, has) =
        (Declaration::new(name_of(syntax, node), ExportSort::Type, audience(syntax, node)), |word| {
            syntax.has(node, word)
        });
    let body = ["class_body", "enum_class_body"]
        .iter()
        .find_map(|it| child_of_kind(node, it))
        .map(parts)
        .unwrap_or_default();
    let head =
        Vec::from_iter(parts(node).into_iter().filter(|it| is_type(it) || it.kind().starts_with("type_")));
    found.mentions = syntax.names(head.iter().copied().chain(supertypes(node)));
    found.bases.extend(head.iter().filter(|it| is_type(it)).filter_map(|it| type_name(syntax.text(*it))));
    found.export.head =
        digest(&(node.kind(), has("interface"), has("enum"), syntax.spelling(head), limits(syntax, node)));
    found.can_if(has("sealed"), CLOSED);
    found.can_if(has("open") || has("abstract") || has("interface") && !has("sealed"), "being extended");
    found.can_if(has("class") && !has("abstract") && !has("sealed"), "being constructed");
    found.can_if(has("fun"), "being written as a lambda");
    supertypes(node).into_iter().for_each(|it| found.extends(syntax.text(it)));
    match child_of_kind(node, "primary_constructor") {
        Some(primary) => {
            constructor(syntax, primary, &mut found);
            let listed =
                child_of_kind(primary, "class_parameters").map(parts).unwrap_or_default().into_iter();
            let properties = listed.filter(|it| {
                (syntax.has(*it, "val") || syntax.has(*it, "var"))
                    && audience(syntax, *it) == Audience::Public
            });
            for (item, number) in properties.zip(1..) {
                found.add(property(syntax, item, item));
                found.can_if(has("data"), &format!("`{}` as its component {number}", name_of(syntax, item)));
            }
        }
        None if has("class") && body.iter().all(|it| it.kind() != "secondary_constructor") => {
            found.export.signatures.push(Signature::default())
        }
        None => {}
    }
    body.into_iter().for_each(|it| member(syntax, it, &mut found));
    found
}
