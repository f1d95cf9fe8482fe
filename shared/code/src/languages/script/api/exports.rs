//! A module's imports and exports, in ESM and in CommonJS.

use super::declarations::{declared, unwrapped, value};
use crate::languages::script::formats::scripts_of;
use crate::languages::script::module_syntax::unquoted;
use crate::package::prelude::*;

const DEFAULT: &str = "default";

/// A file, and whether its functions' parameters have no types.
#[derive(Clone, Copy)]
pub struct Script<'a> {
    pub syntax: Syntax<'a>,
    pub is_plain: bool,
}

pub fn file(syntax: Syntax, root: Node, name: &str) -> Declaration {
    let is_plain = !name.rsplit('.').next().is_some_and(|end| end.contains("ts"));
    block(Script { syntax, is_plain }, root, name.contains(".d."))
}

/// Vue or Svelte. Its properties are declared in its scripts, in ways that only its compiler knows.
pub fn component(text: &str) -> Source {
    let (mut module, scripts) = (Declaration::module(), scripts_of(text));
    let mut whole = Declaration::new(DEFAULT, ExportSort::Value, Audience::Public);
    whole.export.head = digest(&Vec::from_iter(scripts.split_whitespace()));
    module.add(whole);
    Source { module: module.into(), digest: digest(&text), errors: None }
}

/// In a `declare` block, all is exported unless a statement lists what is.
pub fn block(script: Script, node: Node, is_ambient: bool) -> Declaration {
    let (syntax, mut module, statements) = (script.syntax, Declaration::module(), parts(node));
    let lists =
        |it: &Node| it.kind() == "export_statement" && it.child_by_field_name("declaration").is_none();
    let audience =
        if is_ambient && !statements.iter().any(lists) { Audience::Public } else { Audience::Package };
    for statement in statements {
        let inner = statement.named_child(0).unwrap_or(statement);
        match (statement.kind(), inner.kind()) {
            ("import_statement", _) => import(syntax, statement, &mut module),
            ("export_statement", _) => export(script, statement, is_ambient, &mut module),
            ("expression_statement", "assignment_expression") if assignment(script, inner, &mut module) => {}
            ("expression_statement", "internal_module") => {
                declared(script, inner, audience, is_ambient, &mut module)
            }
            ("ambient_declaration", "module" | "statement_block")
                if !syntax.field(inner, "name").starts_with(char::is_alphabetic) =>
            {
                module.can(format!("what it declares for other modules #{}", syntax.digest(inner)));
            }
            (kind, _) if kind.ends_with("statement") && syntax.text(statement).contains("exports") => {
                module.can(format!("the code that fills `exports` #{}", syntax.digest(statement)));
            }
            _ => declared(script, statement, audience, is_ambient, &mut module),
        }
    }
    module
}

/// The two sides of `name as alias`.
fn specifier<'a>(syntax: Syntax<'a>, item: Node) -> (&'a str, &'a str) {
    let [name, alias] = ["name", "alias"].map(|field| unquoted(syntax.field(item, field)));
    (name, if alias.is_empty() { name } else { alias })
}

fn import(syntax: Syntax, node: Node, module: &mut Declaration) {
    let required = child_of_kind(node, "import_require_clause");
    let source = unquoted(syntax.field(required.unwrap_or(node), "source"));
    let mut add = |local: &str, name: Option<&str>, item: Node| {
        let is_type_only = syntax.has(node, "type") || syntax.has(item, "type");
        module
            .aliases
            .push(Alias { is_type_only, ..Alias::new(Some(local), name, Audience::Package).from(source) })
    };
    for part in
        child_of_kind(node, "import_clause").map(parts).unwrap_or_default().into_iter().chain(required)
    {
        match part.kind() {
            "identifier" => add(syntax.text(part), Some(DEFAULT), part),
            "named_imports" => {
                for item in parts(part).into_iter().filter(|it| it.kind() == "import_specifier") {
                    let (name, alias) = specifier(syntax, item);
                    add(alias, Some(name), item);
                }
            }
            _ => add(part.named_child(0).map_or("", |name| syntax.text(name)), None, part),
        }
    }
}

fn outward<'a>(name: Option<&str>, path: impl IntoIterator<Item = &'a str>) -> Alias {
    Alias { is_outward: true, ..Alias::new(name, path, Audience::Public) }
}

fn export(script: Script, node: Node, is_ambient: bool, module: &mut Declaration) {
    let syntax = script.syntax;
    let source = Some(unquoted(syntax.field(node, "source"))).filter(|it| !it.is_empty());
    let from = |alias: Alias| Alias { from: source.map(str::to_owned), ..alias };
    if let Some(clause) = child_of_kind(node, "export_clause") {
        for item in parts(clause).into_iter().filter(|it| it.kind() == "export_specifier") {
            let ((name, alias), is_type_only) =
                (specifier(syntax, item), syntax.has(node, "type") || syntax.has(item, "type"));
            module.aliases.push(Alias { is_type_only, ..from(outward(Some(alias), [name])) });
        }
    } else if source.is_some() {
        let namespace = child_of_kind(node, "namespace_export");
        let name = namespace.map(|it| it.named_child(0).map_or(DEFAULT, |name| unquoted(syntax.text(name))));
        let is_type_only = syntax.text(node).split_whitespace().nth(1) == Some("type");
        module.aliases.push(Alias { is_type_only, ..from(outward(name, [])) });
    } else if let Some(declaration) = node.child_by_field_name("declaration") {
        let is_default = syntax.has(node, DEFAULT);
        declared(
            script,
            declaration,
            if is_default { Audience::Package } else { Audience::Public },
            is_ambient,
            module,
        );
        module
            .aliases
            .extend(is_default.then(|| outward(Some(DEFAULT), [syntax.field(declaration, "name")])));
    } else if let Some(whole) = node.child_by_field_name("value") {
        value(script, DEFAULT, whole, Audience::Public, module);
    } else if let Some(whole) = node.named_child(0).filter(|_| syntax.has(node, "=")) {
        whole_module(script, whole, module);
    }
}

/// `module.exports = whole`, whose members can be imported too.
fn whole_module(script: Script, whole: Node, module: &mut Declaration) {
    let whole = unwrapped(script.syntax, whole);
    if let Some(source) = required(script.syntax, whole) {
        module
            .aliases
            .extend([outward(None, []), outward(Some(DEFAULT), [DEFAULT])].map(|it| it.from(source)));
    } else if whole.kind() == "object" {
        return super::declarations::entries(script, whole, module);
    } else if !matches!(whole.kind(), "identifier") {
        value(script, DEFAULT, whole, Audience::Public, module);
    } else {
        module.aliases.push(Alias::new(Some(DEFAULT), [script.syntax.text(whole)], Audience::Public));
    }
    module
        .aliases
        .iter_mut()
        .filter(|it| it.name.as_deref() == Some(DEFAULT))
        .for_each(|it| it.is_outward = false);
    module.bases.push(DEFAULT.to_owned());
}

/// The module of a `require("…")`.
pub fn required<'a>(syntax: Syntax<'a>, call: Node) -> Option<&'a str> {
    let argument =
        call.child_by_field_name("arguments")?.named_child(0).filter(|it| it.kind() == "string")?;
    (syntax.field(call, "function") == "require").then(|| unquoted(syntax.text(argument)))
}

/// CommonJS exports, and what is assigned to a function or to its prototype.
fn assignment(script: Script, mut node: Node, module: &mut Declaration) -> bool {
    let mut targets = Vec::new();
    while let Some(right) =
        node.child_by_field_name("right").filter(|_| node.kind() == "assignment_expression")
    {
        targets
            .push(Vec::from_iter(script.syntax.field(node, "left").trim_start_matches("module.").split('.')));
        node = right;
    }
    targets.dedup();
    targets.iter().all(|target| {
        match target[..] {
            ["exports"] => whole_module(script, node, module),
            ["exports", name] => value(script, name, node, Audience::Public, module),
            [owner, name] | [owner, "prototype", name] if !owner.contains('[') => {
                let mut addition = Declaration::addition(vec![owner.to_owned()]);
                value(script, name, node, Audience::Public, &mut addition);
                module.add(addition);
            }
            _ => return false,
        }
        true
    })
}
