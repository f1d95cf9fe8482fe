//! What a .NET project offers in C#.

use super::read::{TYPES, bases, is_extension, used, without_directives};
use crate::package::prelude::*;
use crate::package::{dotted, of_namespaces};

const FRAMEWORKS: &str = r"<TargetFrameworks?>([^<]+)<";

/// The compiler calls these for `foreach`, `await` and their like.
const PATTERNS: [&str; 5] = ["GetEnumerator", "GetAsyncEnumerator", "GetAwaiter", "Deconstruct", "MoveNext"];

pub static API: Api = Api {
    kind: Kind::NugetPackage,
    manifests: &[],
    runtimes: Runtimes::new(".NET", &[(".csproj", FRAMEWORKS), ("Directory.Build.props", FRAMEWORKS)], rank),
    is_shipped: |file| !file.starts_with("obj/") && !file.starts_with("bin/"),
    parse: |_, text| {
        let (text, left_out) = without_directives(text);
        let source = Syntax::read(&text, tree_sitter_c_sharp::LANGUAGE.into(), namespace)?;
        Some(if left_out.is_empty() {
            source
        } else {
            Source { errors: Some(digest(&(source.errors, left_out))), ..source }
        })
    },
    assemble: of_namespaces,
    path: dotted,
};

/// A project can use a library that is built for its own framework or for one that sorts before it.
fn rank(framework: &str) -> Vec<u32> {
    let numbers = (Runtimes::NUMBERS)(framework);
    match framework {
        "netstandard2.1" => vec![3],
        _ if framework.starts_with("netstandard") => [vec![0], numbers].concat(),
        _ if !framework.contains('.') => {
            vec![1, format!("{:0<3}", numbers.first().unwrap_or(&0)).parse().unwrap_or(0)]
        }
        _ => numbers,
    }
}

/// The members of a body, each with the directives around it, which have become comments.
fn gated<'t>(syntax: Syntax, body: Node<'t>) -> Vec<(Node<'t>, String)> {
    let mut open = Vec::<String>::new();
    let with_gate = |node| {
        match syntax.text(node).strip_prefix("//#").map(str::trim).unwrap_or_default() {
            it if it.starts_with("if") => open.push(it.to_owned()),
            it if it.starts_with("el") => open.last_mut().into_iter().for_each(|last| *last += it),
            it if it.starts_with("endif") => drop(open.pop()),
            _ => {}
        }
        (node, open.concat())
    };
    parts(body).into_iter().map(with_gate).collect()
}

fn namespace(syntax: Syntax, body: Node) -> Declaration {
    let (mut found, mut own_name) = (Declaration::module(), "");
    for (node, gate) in gated(syntax, body) {
        match (node.kind(), node.child_by_field_name("body")) {
            ("using_directive", _) => {
                let (target, alias) = used(syntax, node);
                found.aliases.push(Alias::new(alias, target.split('.'), Audience::Package));
            }
            ("file_scoped_namespace_declaration", _) if parts(node).len() == 1 => {
                own_name = syntax.field(node, "name")
            }
            ("file_scoped_namespace_declaration" | "namespace_declaration", inner) => {
                found.members.extend(
                    namespace(syntax, inner.unwrap_or(node)).inside(syntax.field(node, "name")).members,
                );
            }
            _ => found.under(&gate, |found| member(syntax, node, false, found)),
        }
    }
    found.inside(own_name)
}

fn member(syntax: Syntax, node: Node, is_in_interface: bool, owner: &mut Declaration) {
    let (kind, name, has) = (node.kind(), syntax.field(node, "name"), |word| syntax.has(node, word));
    let is_public = has("public") || is_in_interface && !has("private");
    let audience =
        if is_public || has("protected") && !has("private") { Audience::Public } else { Audience::Package };
    let value = |name: &str, typed: Node| {
        let mut found = Declaration::new(name, ExportSort::Value, audience);
        found.export.head = digest(&(syntax.spelling_of(typed, &["type"]), has("static") || has("const")));
        found.mentions = syntax.names(typed.child_by_field_name("type"));
        found
    };
    let all = match kind {
        _ if TYPES.contains(&kind) => {
            let found = of_type(syntax, node, audience);
            if has("partial") && audience == Audience::Package {
                // Another part may make the type public.
                owner.add(Declaration::new(name, ExportSort::Type, audience));
                return owner.add(Declaration { adds_to: vec![name.to_owned()], ..found });
            }
            return owner.add(found);
        }
        "enum_member_declaration" => {
            return owner.add(Declaration::new(name, ExportSort::Variant, Audience::Public));
        }
        _ if audience == Audience::Package
            || has("override") && ["ToString", "Equals", "GetHashCode"].contains(&name) =>
        {
            return;
        }
        "constructor_declaration" => {
            owner.mentions.extend(syntax.names(node.child_by_field_name("parameters")));
            return owner.export.signatures.push(signature(syntax, node));
        }
        "method_declaration" => {
            let mut method = Declaration::function(name, audience, signature(syntax, node));
            (method.mentions, method.export.is_extension) =
                (syntax.names_in_head(node), is_extension(syntax, node));
            owner.can_if(
                PATTERNS.contains(&name),
                &format!("its `{name}` #{}", digest(&method.export.signatures)),
            );
            vec![method]
        }
        "property_declaration" | "event_declaration" => {
            let mut property = value(name, node);
            for accessor in node.child_by_field_name("accessors").map(parts).unwrap_or_default() {
                let word = syntax.field(accessor, "name");
                if is_in_interface {
                    property.export.head += word;
                }
                property.can_if(
                    word != "get" && child_of_kind(accessor, "modifier").is_none(),
                    &format!("its `{word}`"),
                );
            }
            vec![property]
        }
        "field_declaration" | "event_field_declaration"
            if let Some(list) = child_of_kind(node, "variable_declaration") =>
        {
            let declarators = parts(list).into_iter().filter(|it| it.kind() == "variable_declarator");
            let mut fields = Vec::from_iter(declarators.map(|it| value(syntax.field(it, "name"), list)));
            fields.iter_mut().for_each(|it| it.can_if(!has("readonly") && !has("const"), "its `set`"));
            fields
        }
        "indexer_declaration" | "operator_declaration" | "conversion_operator_declaration" => {
            owner.mentions.extend(syntax.names_in_head(node));
            let ability = format!(
                "an operator or an indexer #{}",
                syntax.spelling_of(node, &["type", "operator", "parameters"])
            );
            let accessors = node.child_by_field_name("accessors").map(parts).unwrap_or_default();
            owner.can_if(
                accessors.iter().any(|it| syntax.field(*it, "name") == "set"),
                &format!("{ability} set"),
            );
            return owner.can(ability);
        }
        _ => return,
    };
    for mut found in all {
        let has_body = node.child_by_field_name("body").or(node.child_by_field_name("value")).is_some();
        found.export.is_demanded = has("abstract") || has("required") || is_in_interface && !has_body;
        found.export.may_override = has("override") || has("new");
        found.can_if(is_public, "being public");
        found.can_if(!is_forbidden(syntax, node), "being usable");
        found.can_if(
            has("virtual") || has("abstract") || has("override") && !has("sealed"),
            "being overridden",
        );
        owner.add(found);
    }
}

/// `[Obsolete("…", true)]` makes each use an error.
fn is_forbidden(syntax: Syntax, node: Node) -> bool {
    let mut attributes =
        parts(node).into_iter().filter(|it| it.kind() == "attribute_list").map(|it| syntax.text(it));
    attributes.any(|it| it.contains("Obsolete") && it.contains("true)"))
}

fn signature(syntax: Syntax, node: Node) -> Signature {
    let list = node.child_by_field_name("parameters").or(child_of_kind(node, "parameter_list"));
    let parameter = |item: Node, passing: Passing| Parameter {
        name: syntax.field(item, "name").to_owned(),
        passing,
        necessity: if passing == Passing::Rest || syntax.has(item, "=") {
            Necessity::Optional
        } else {
            Necessity::Required
        },
        of_type: syntax.spelling(
            parts(item)
                .into_iter()
                .filter(|it| it.kind() == "modifier")
                .chain(item.child_by_field_name("type")),
        ),
    };
    let takes_self = is_extension(syntax, node);
    let listed =
        Vec::from_iter(list.map(parts).unwrap_or_default().into_iter().filter(|it| it.kind() == "parameter"));
    let (receiver, listed) = listed.split_at(usize::from(takes_self).min(listed.len()));
    // The grammar puts a `params` parameter's type and name into the list itself.
    let rest = list.filter(|it| syntax.has(*it, "params")).map(|it| parameter(it, Passing::Rest));
    let is_made = node.kind() != "method_declaration";
    let constraints =
        parts(node).into_iter().filter(|it| !is_made && it.kind() == "type_parameter_constraints_clause");
    let result = ["returns", "type_parameters"]
        .iter()
        .filter_map(|it| node.child_by_field_name(it))
        .filter(|_| !is_made);
    let extended = receiver.iter().filter_map(|it| it.child_by_field_name("type"));
    Signature {
        parameters: listed.iter().map(|it| parameter(*it, Passing::Either)).chain(rest).collect(),
        result: if is_made {
            String::new()
        } else {
            digest(&(syntax.spelling(result.chain(constraints).chain(extended)), syntax.has(node, "static")))
        },
        takes_self,
        ..Signature::default()
    }
}

fn of_type(syntax: Syntax, node: Node, audience: Audience) -> Declaration {
    let (kind, has) = (node.kind(), |word| syntax.has(node, word));
    let mut found = Declaration::new(syntax.field(node, "name"), ExportSort::Type, audience);
    let body = node.child_by_field_name("body").map(|it| gated(syntax, it)).unwrap_or_default();
    let is_head = |it: &Node| {
        it.kind().starts_with("type_parameter")
            || kind == "delegate_declaration" && it.kind() != "attribute_list"
    };
    found.export.head = digest(&(
        kind,
        has("static"),
        has("partial") && (has("sealed") || has("abstract")),
        syntax.spelling(parts(node).into_iter().filter(is_head)),
    ));
    found.mentions = syntax.names_in_head(node);
    found.can_if(!has("sealed"), "being extended");
    found.can_if(!is_forbidden(syntax, node), "being usable");
    found.can_if(!has("abstract"), "being made with `new`");
    bases(node).into_iter().for_each(|it| found.extends(syntax.text(it)));
    // `R` and `R<T>` are one export, whose members say which of them has them.
    let arity = child_of_kind(node, "type_parameter_list").map_or(0, |it| it.named_child_count());
    for (item, gate) in &body {
        found.under(&format!("{arity}{gate}"), |found| {
            member(syntax, *item, kind == "interface_declaration", found)
        });
    }
    let has_primary = child_of_kind(node, "parameter_list").is_some() && kind != "delegate_declaration";
    let has_own =
        body.iter().any(|(it, _)| it.kind() == "constructor_declaration" && !syntax.has(*it, "static"));
    if !has_own && matches!(kind, "class_declaration" | "record_declaration") {
        found.implied_constructor = Some(Signature::default());
    }
    if has_primary || kind == "struct_declaration" {
        let made = signature(syntax, node);
        for (Parameter { name, of_type, .. }, number) in
            made.parameters.iter().zip(1..).filter(|_| kind == "record_declaration")
        {
            let mut property = Declaration::new(name, ExportSort::Value, Audience::Public);
            (property.export.head, property.gate) = (of_type.clone(), arity.to_string());
            found.add(property);
            found.can(format!(
                "`{name}` as part {number} of {} when it is taken apart",
                made.parameters.len()
            ));
        }
        found.export.signatures.push(made);
    }
    found
}
