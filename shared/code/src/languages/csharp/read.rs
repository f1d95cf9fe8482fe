//! C#'s syntax. A file's types count as those of its first namespace.

use tree_sitter::Node;
use usedby_model::contract::package::Manner;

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
    scopes: &[
        "block",
        "lambda_expression",
        "for_statement",
        "foreach_statement",
        "declaration_list",
        "catch_clause",
    ],
    branches: &[
        "if_statement",
        "for_statement",
        "foreach_statement",
        "while_statement",
        "switch_section",
        "switch_expression_arm",
        "catch_clause",
        "conditional_expression",
    ],
    string: "string_literal_content",
    selves: &["this"],
};

pub const TYPES: [&str; 6] = [
    "class_declaration",
    "struct_declaration",
    "interface_declaration",
    "record_declaration",
    "enum_declaration",
    "delegate_declaration",
];
/// These speak to the compiler. Any other attribute may hand a class to a framework.
const INERT_ATTRIBUTES: &[&str] =
    &["Obsolete", "Serializable", "Flags", "SuppressMessage", "MethodImpl", "AttributeUsage"];

/// The grammar skips what follows `#else`, so directives become comments and every branch counts. Where the branches
/// do not parse together, only the first of each does. The second text holds the lines that are left out.
pub fn without_directives(text: &str) -> (String, String) {
    if !text.contains("#if") {
        return (text.to_owned(), String::new());
    }
    // For each `#if` that is open, whether its first branch is over.
    let (mut open, [mut all, mut first, mut rest]) = (Vec::new(), <[String; 3]>::default());
    for line in text.lines() {
        let directive =
            line.trim_start().strip_prefix('#').and_then(|it| it.trim_start().split([' ', '(', '!']).next());
        match directive {
            Some("if") => open.push(false),
            Some("else" | "elif") => open.last_mut().into_iter().for_each(|it| *it = true),
            Some("endif") => drop(open.pop()),
            _ => {
                all += line;
                *(if open.contains(&true) { &mut rest } else { &mut first }) += line;
            }
        }
        let is_condition = matches!(directive, Some("if" | "else" | "elif" | "endif"));
        let end = if is_condition { format!("//{}\n", line.trim()) } else { "\n".to_owned() };
        all += &end;
        first += &end;
    }
    let parses = || {
        let tree = crate::read::walk::syntax_tree(&all, &tree_sitter_c_sharp::LANGUAGE.into(), &[]);
        tree.is_some_and(|it| !it.root_node().has_error())
    };
    if rest.is_empty() || parses() { (all, String::new()) } else { (first, rest) }
}

/// The dotted name and the alias of a `using`.
pub fn used<'a>(syntax: Syntax<'a>, node: Node) -> (String, Option<&'a str>) {
    let target = parts(node).into_iter().rfind(|it| !it.is_extra()).map_or("", |it| syntax.text(it));
    let alias = Some(syntax.field(node, "name")).filter(|it| !it.is_empty() && syntax.has(node, "="));
    (type_name(target.trim_start_matches("global::")).unwrap_or_default(), alias)
}

pub fn is_extension(syntax: Syntax, method: Node) -> bool {
    let first = method.child_by_field_name("parameters").and_then(|it| it.named_child(0));
    first.is_some_and(|it| syntax.has(it, "this"))
}

pub fn bases(node: Node) -> Vec<Node> {
    child_of_kind(node, "base_list")
        .map(parts)
        .unwrap_or_default()
        .into_iter()
        .filter(|it| !it.is_extra() && it.kind() != "argument_list")
        .collect()
}

fn visit(walk: &mut Walk, node: Node) -> bool {
    let (syntax, name) = (Syntax(walk.source), node.child_by_field_name("name"));
    match node.kind() {
        "using_directive" => walk.nested(|walk| {
            walk.around.is_exported = syntax.has(node, "global");
            let (target, alias) = used(syntax, node);
            match alias.zip(target.rsplit_once('.')) {
                Some((alias, (module, name))) => {
                    walk.import(node, module, Some(name), Some(alias), EdgeKind::Import)
                }
                None => walk.import(node, &target, alias.is_none().then_some(GLOB), alias, EdgeKind::Import),
            }
        }),
        "namespace_declaration" | "file_scoped_namespace_declaration" => {
            if walk.facts.symbols.is_empty() {
                let outer = std::mem::take(&mut walk.facts.package);
                walk.facts.package =
                    format!("{outer}.{}", walk.field(node, "name")).trim_start_matches('.').to_owned();
            }
            walk.children_but(node, name);
        }
        "global_statement" => walk.nested(|walk| {
            (walk.facts.is_program, walk.around.is_in_function) = (true, true);
            walk.children(node);
        }),
        kind if TYPES.contains(&kind) => declaration(walk, node, SymbolKind::Type),
        "method_declaration" | "constructor_declaration" | "local_function_statement" => {
            walk.facts.is_program |= walk.field(node, "name") == "Main";
            declaration(walk, node, SymbolKind::Function);
        }
        // A method may use a field or a property that is declared below it.
        "declaration_list" => {
            for member in parts(node) {
                match member.kind() {
                    "property_declaration" => declare(walk, member, member.child_by_field_name("type")),
                    "field_declaration" => child_of_kind(member, "variable_declaration")
                        .into_iter()
                        .for_each(|it| variables(walk, it)),
                    _ => {}
                }
            }
            return false;
        }
        "variable_declaration" => {
            walk.children(node);
            variables(walk, node);
        }
        "parameter"
        | "declaration_pattern"
        | "declaration_expression"
        | "catch_declaration"
        | "foreach_statement" => {
            let (name, of_type) =
                (name.or(node.child_by_field_name("left")), node.child_by_field_name("type"));
            of_type.into_iter().for_each(|it| walk.node(it));
            let of_name = of_type.and_then(|it| type_name(walk.text(it)));
            name.into_iter().for_each(|it| walk.variables.declare(walk.text(it), of_name.clone()));
            parts(node)
                .into_iter()
                .filter(|it| Some(*it) != name && Some(*it) != of_type)
                .for_each(|it| walk.node(it));
        }
        "implicit_parameter" => walk.variables.declare(walk.text(node), None),
        "variable_declarator"
        | "property_declaration"
        | "enum_member_declaration"
        | "argument"
        | "type_parameter"
        | "event_declaration"
        | "tuple_element" => {
            walk.children_but(node, name);
        }
        // In `new A { B = 1 }`, `B` is a member.
        "assignment_expression" if node.parent().is_some_and(|it| it.kind() == "initializer_expression") => {
            walk.path(&["", walk.field(node, "left")], line(node), false);
            walk.children_but(node, node.child_by_field_name("left"));
        }
        "attribute" => {
            if let Some(written) = name.and_then(|it| type_name(walk.text(it))) {
                for spelling in [format!("{written}Attribute"), written] {
                    walk.record(&Vec::from_iter(spelling.split('.')), line(node), Manner::Call(None));
                }
            }
            walk.children_but(node, name);
        }
        "invocation_expression" | "object_creation_expression" => {
            let callee = node.child_by_field_name("function").or(node.child_by_field_name("type"));
            let passed = if node.child_by_field_name("arguments").is_some() {
                arguments::of(walk, node)
            } else {
                Some(Default::default())
            };
            callee.into_iter().for_each(|it| chain(walk, it, Manner::Call(passed.clone())));
            walk.children_but(node, callee);
        }
        "member_access_expression"
        | "qualified_name"
        | "generic_name"
        | "member_binding_expression"
        | "alias_qualified_name" => {
            chain(walk, node, Manner::Value);
        }
        _ => return false,
    }
    true
}

fn declaration(walk: &mut Walk, node: Node, kind: SymbolKind) {
    let syntax = Syntax(walk.source);
    let mut attributes = parts(node).into_iter().filter(|it| it.kind() == "attribute_list").flat_map(parts);
    let (index, is_extension) = (walk.facts.symbols.len(), is_extension(syntax, node));
    // The compiler looks for some types by name, and a project for an older framework declares them itself.
    let is_polyfill = kind == SymbolKind::Type && walk.source.contains("namespace System.");
    walk.facts.is_program |= is_polyfill;
    walk.nested(|walk| {
        walk.around.is_registered = is_polyfill
            || walk.field(node, "name") == "Main"
            || attributes
                .any(|it| it.kind() == "attribute" && !INERT_ATTRIBUTES.contains(&walk.field(it, "name")));
        walk.definition(node, kind, syntax.has(node, "public"), &bases(node));
    });
    if let Some(symbol) = walk.facts.symbols.get_mut(index).filter(|_| is_extension) {
        // No call names its class.
        (symbol.is_extension, symbol.is_registered) = (true, true);
    }
}

fn variables(walk: &mut Walk, declaration: Node) {
    for declarator in parts(declaration).into_iter().filter(|it| it.kind() == "variable_declarator") {
        let made = child_of_kind(declarator, "object_creation_expression")
            .and_then(|it| it.child_by_field_name("type"));
        declare(
            walk,
            declarator,
            declaration.child_by_field_name("type").filter(|it| it.kind() != "implicit_type").or(made),
        );
    }
}

/// A property may be named as its type, which it then does not hide.
fn declare(walk: &mut Walk, named: Node, of_type: Option<Node>) {
    let (name, of_type) = (walk.field(named, "name"), of_type.and_then(|it| type_name(walk.text(it))));
    if of_type.as_deref() != Some(name) {
        walk.variables.declare(name, of_type);
    }
}

/// Records `a.b<T>.c`.
fn chain(walk: &mut Walk, node: Node, manner: Manner) {
    let (mut names, mut next) = (Vec::new(), Some(node));
    while let Some(root) = next.take() {
        let own = match root.kind() {
            "identifier" | "generic_name" | "this" => root,
            "member_access_expression"
            | "qualified_name"
            | "member_binding_expression"
            | "alias_qualified_name" => {
                next = root.child_by_field_name("expression").or(root.child_by_field_name("qualifier"));
                root.child_by_field_name("name").unwrap_or(root)
            }
            _ => {
                walk.node(root);
                names.push("");
                break;
            }
        };
        let generic = own.named_child(0).filter(|_| own.kind() == "generic_name");
        names.push(walk.text(generic.unwrap_or(own)));
        generic.into_iter().for_each(|name| walk.children_but(own, Some(name)));
        names.extend((root.kind() == "member_binding_expression").then_some(""));
    }
    names.reverse();
    walk.record(&names, line(node.child_by_field_name("name").unwrap_or(node)), manner);
}
