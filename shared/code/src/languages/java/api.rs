//! What a Maven or Gradle project offers, in Java and in Kotlin.

use crate::package::prelude::*;
use crate::package::{CLOSED, dotted, of_namespaces};

const GRADLE_VERSION: &str = r"(?:JavaLanguageVersion\.of\(|jvmToolchain\(|targetCompatibility\s*=\s*(?:JavaVersion\.VERSION_)?)['\x22]?(\d[\d._]*)";
/// Every class has them from `Object`.
const INHERITED: [&str; 4] = ["toString", "equals", "hashCode", "finalize"];

/// How the annotations end that make members of fields.
const LOMBOK: &str = "Getter Setter Data Value Builder With Constructor Delegate";

pub static API: Api = Api {
    kind: Kind::MavenArtifact,
    manifests: &[],
    runtimes: Runtimes::new(
        "Java",
        &[
            ("pom.xml", r"<(?:maven\.compiler\.(?:release|target)|release|java\.version)>\s*(\d[\d.]*)\s*<"),
            ("build.gradle", GRADLE_VERSION),
            ("build.gradle.kts", GRADLE_VERSION),
        ],
        // Java 8 is also written 1.8.
        |version| Vec::from_iter((Runtimes::NUMBERS)(version).into_iter().skip_while(|it| *it == 1).take(1)),
    ),
    is_shipped: |file| match file.split_once("src/") {
        Some((before, rest)) if let Some((set, _)) = rest.split_once('/') => {
            let is_other = set.to_lowercase().contains("test") && set != "testFixtures"
                || ["it", "jmh", "samples"].contains(&set);
            !is_other && !before.contains("buildSrc")
        }
        _ => true,
    },
    parse: |file, text| match file.ends_with(".kt") {
        true => crate::languages::kotlin::api::parse(file, text),
        false => Syntax::read(text, tree_sitter_java::LANGUAGE.into(), compilation_unit),
    },
    assemble: of_namespaces,
    path: dotted,
};

fn compilation_unit(syntax: Syntax, root: Node) -> Declaration {
    let (mut file, mut package) = (Declaration::module(), "");
    for node in parts(root) {
        let name = parts(node)
            .into_iter()
            .find(|it| it.kind().ends_with("identifier"))
            .map_or("", |it| syntax.text(it));
        match node.kind() {
            "package_declaration" => package = name,
            "import_declaration" => {
                let last = name.rsplit('.').next().filter(|_| child_of_kind(node, "asterisk").is_none());
                file.aliases.push(Alias::new(last, name.split('.'), Audience::Package));
            }
            "module_declaration" => {
                let directives = node.child_by_field_name("body").map(parts).unwrap_or_default();
                for directive in directives.into_iter().filter(|it| it.kind().starts_with("exports")) {
                    file.package_can(format!(
                        "the export of `{}` #{}",
                        syntax.field(directive, "package"),
                        syntax.digest(directive)
                    ));
                }
            }
            _ => member(syntax, node, false, &mut file),
        }
    }
    file.inside(package)
}

fn has_annotation(syntax: Syntax, node: Node, is_meant: impl Fn(&str) -> bool) -> bool {
    child_of_kind(node, "modifiers")
        .map(parts)
        .unwrap_or_default()
        .iter()
        .any(|it| is_meant(syntax.field(*it, "name")))
}

fn member(syntax: Syntax, node: Node, is_in_interface: bool, owner: &mut Declaration) {
    let has = |word| syntax.has(node, word);
    let is_public = has("public") || is_in_interface && !has("private");
    let audience = if is_public || has("protected") { Audience::Public } else { Audience::Package };
    let name = syntax.field(node, "name");
    let mut all = match node.kind() {
        "class_declaration"
        | "interface_declaration"
        | "enum_declaration"
        | "record_declaration"
        | "annotation_type_declaration" => {
            vec![of_type(syntax, node, audience)]
        }
        "enum_body_declarations" => {
            return parts(node).into_iter().for_each(|it| member(syntax, it, false, owner));
        }
        "enum_constant" => {
            let mut variant = Declaration::new(name, ExportSort::Variant, Audience::Public);
            variant.export.is_demanded = true;
            return owner.add(variant);
        }
        _ if audience == Audience::Package || INHERITED.contains(&name) && !has("static") => return,
        "constructor_declaration" => {
            owner.mentions.extend(syntax.names_in_head(node));
            return owner.export.signatures.push(signature(syntax, node));
        }
        "method_declaration" | "annotation_type_element_declaration" => {
            let mut method = Declaration::function(name, audience, signature(syntax, node));
            method.mentions = syntax.names_in_head(node);
            method.export.is_demanded =
                ["body", "value"].iter().all(|it| node.child_by_field_name(it).is_none()) && !has("native");
            method.export.may_override = has_annotation(syntax, node, |it| it == "Override");
            method.can_if(!has("final") && !has("static"), "being overridden");
            vec![method]
        }
        "field_declaration" | "constant_declaration" => {
            let field = |declarator: Node| {
                let mut field =
                    Declaration::new(syntax.field(declarator, "name"), ExportSort::Value, audience);
                field.export.head = digest(&(syntax.spelling_of(node, &["type"]), has("static")));
                field.mentions = syntax.names(node.child_by_field_name("type"));
                field.can_if(!has("final") && !is_in_interface, "being writable");
                field
            };
            fields(node, "declarator").into_iter().map(field).collect()
        }
        _ => return,
    };
    all.iter_mut().for_each(|it| it.can_if(is_public, "being public"));
    all.into_iter().for_each(|it| owner.add(it));
}

fn signature(syntax: Syntax, node: Node) -> Signature {
    let parameter = |item: Node| {
        let is_rest = item.kind() == "spread_parameter";
        let named = child_of_kind(item, "variable_declarator").unwrap_or(item);
        let of_type = item
            .child_by_field_name("type")
            .or_else(|| parts(item).into_iter().find(|it| it.kind() != "modifiers"));
        (is_rest || item.kind() == "formal_parameter").then(|| Parameter {
            name: syntax.field(named, "name").to_owned(),
            passing: if is_rest { Passing::Rest } else { Passing::Position },
            necessity: if is_rest { Necessity::Optional } else { Necessity::Required },
            of_type: syntax.spelling(of_type.into_iter().chain(item.child_by_field_name("dimensions"))),
        })
    };
    let result = ["type_parameters", "type"].map(|it| node.child_by_field_name(it)).into_iter().flatten();
    let modifiers = ["static", "protected"].map(|word| syntax.has(node, word));
    Signature {
        parameters: node
            .child_by_field_name("parameters")
            .map(parts)
            .unwrap_or_default()
            .into_iter()
            .filter_map(parameter)
            .collect(),
        result: digest(&(syntax.spelling(result.chain(child_of_kind(node, "throws"))), modifiers)),
        ..Signature::default()
    }
}

fn of_type(syntax: Syntax, node: Node, audience: Audience) -> Declaration {
    let mut found = Declaration::new(syntax.field(node, "name"), ExportSort::Type, audience);
    let (kind, has) = (node.kind(), |word| syntax.has(node, word));
    let body = node.child_by_field_name("body").map(parts).unwrap_or_default();
    found.mentions = syntax.names_in_head(node);
    found.can_if(!has("final") && !has("sealed"), "being extended");
    found.can_if(kind == "class_declaration" && !has("abstract"), "being made with `new`");
    let lists = ["super_interfaces", "extends_interfaces"]
        .iter()
        .filter_map(|it| child_of_kind(node, it)?.named_child(0));
    for base in node.child_by_field_name("superclass").into_iter().chain(lists).flat_map(parts) {
        found.extends(syntax.text(base));
    }
    let is_interface = matches!(kind, "interface_declaration" | "annotation_type_declaration");
    body.iter().for_each(|it| member(syntax, *it, is_interface, &mut found));

    if kind == "record_declaration" {
        let made = signature(syntax, node);
        for Parameter { name, of_type, .. } in &made.parameters {
            found.add(Declaration::function(
                name,
                Audience::Public,
                Signature { result: of_type.clone(), ..Signature::default() },
            ));
        }
        found.export.signatures.push(made);
    } else if kind == "class_declaration" && body.iter().all(|it| it.kind() != "constructor_declaration") {
        // As `public Name() {}` would be.
        found.implied_constructor =
            Some(Signature { result: digest(&("", [false; 2])), ..Signature::default() });
    }
    add_generated(syntax, node, &body, &mut found);
    let modifiers = child_of_kind(node, "modifiers").map(parts).unwrap_or_default().into_iter();
    let limits = modifiers.filter(|it| ["Target", "Retention"].contains(&syntax.field(*it, "name")));
    let head = ["type_parameters", "permits"].map(|it| node.child_by_field_name(it)).into_iter().flatten();
    found.export.head = digest(&(kind, has("static"), syntax.spelling(head.chain(limits))));
    found.can_if(has("sealed"), CLOSED);
    found
}

/// Lombok writes methods and constructors for fields, and its like write classes for abstract methods.
fn add_generated(syntax: Syntax, node: Node, body: &[Node], found: &mut Declaration) {
    let is_marked = |node: Node, names: &str| {
        has_annotation(syntax, node, |it| names.split(' ').any(|name| it.ends_with(name)))
    };
    let is_lombok = syntax.0.contains("import lombok.");
    for item in body.iter().copied() {
        let is_source = match item.kind() {
            "field_declaration" => is_lombok && [node, item].iter().any(|it| is_marked(*it, LOMBOK)),
            kind => kind == "method_declaration" && is_marked(node, "Immutable AutoValue"),
        };
        if is_source {
            let names = Vec::from_iter(
                fields(item, "declarator").into_iter().chain([item]).map(|it| syntax.field(it, "name")),
            );
            let modifiers = [node, item].map(|it| syntax.spelling(child_of_kind(it, "modifiers")));
            let details = digest(&(&names, modifiers, syntax.spelling_of(item, &["type"])));
            let ability = format!("what is generated for `{}` #{details}", names[0]);
            if item.kind() == "field_declaration" {
                found.can(ability)
            } else {
                found.package_can(ability)
            }
            found.mentions.extend(syntax.names(item.child_by_field_name("type")));
            found.export.is_open = true;
        }
    }
    if is_lombok && is_marked(node, "Constructor Data Value") {
        let all = body.iter().filter(|it| it.kind() == "field_declaration" && !syntax.has(**it, "static"));
        let result = syntax.spelling(all.filter_map(|it| it.child_by_field_name("type")));
        found.export.signatures.push(Signature { result, ..Signature::default() }.open_ended());
    }
}
