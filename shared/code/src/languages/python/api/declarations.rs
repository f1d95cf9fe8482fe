//! What a Python module binds. A name is public if `__all__` lists it or, without that, has no underscore in front.

use std::collections::BTreeSet;

use crate::package::prelude::*;
use crate::package::syntax::descend;

/// These leave a function's parameters as they are.
const PLAIN_DECORATORS: &str = "staticmethod classmethod abstractmethod overload final override cache lru_cache \
    contextmanager asynccontextmanager deprecated";
/// These give a class no member that it could be taken to have lost.
const PLAIN_BASES: &str = "object ABC Generic Protocol NamedTuple TypedDict";

/// A call of one of these is a type's definition.
const TYPE_MAKERS: &str =
    "namedtuple NamedTuple TypedDict Enum IntEnum NewType TypeVar make_dataclass partial";
const FIELD_MAKERS: &str = "field ib Field";

pub fn module(syntax: Syntax, root: Node, is_package: bool) -> Declaration {
    let mut module = Declaration::module();
    block(syntax, root, &mut module);
    add_late_names(syntax, root, &mut module);
    let (listed, is_complete) = listed_in_all(syntax, root);
    let audience = |name: &str, unless_listed: Audience| match name {
        _ if listed.contains(name) => Audience::Public,
        _ if is_complete || name.starts_with('_') => Audience::ByName,
        _ => unless_listed,
    };
    for member in module.members.iter_mut().map(Rc::make_mut) {
        member.audience = audience(&member.name, Audience::Public);
    }
    // Only a package means to pass on what it imports.
    for alias in &mut module.aliases {
        let is_own = alias
            .from
            .as_deref()
            .is_none_or(|from| is_package && (from.starts_with('.') || !alias.path.is_empty()));
        let unless_listed = if is_own { Audience::Public } else { Audience::Unlisted };
        alias.audience = alias
            .name
            .as_deref()
            .map_or(if is_package { Audience::Public } else { Audience::Unlisted }, |it| {
                audience(it, unless_listed)
            });
    }
    module
}

/// Those that a function binds, and those in the tables of a `__getattr__`.
fn add_late_names(syntax: Syntax, root: Node, module: &mut Declaration) {
    let getter = parts(root).into_iter().find(|it| syntax.field(*it, "name") == "__getattr__");
    let tables = syntax.names(getter);
    let is_table = |it: &Node| {
        it.named_child(0).is_some_and(|it| {
            tables.iter().any(|name| name.split('.').next() == Some(syntax.field(it, "left")))
        })
    };
    for table in parts(root).into_iter().filter(is_table) {
        syntax
            .names([table])
            .iter()
            .for_each(|it| module.can(format!("a name that `__getattr__` serves #{}", digest(it))));
    }
    let has_globals = syntax.0.contains("global ");
    descend(root, |node, _| {
        for name in if node.kind() == "global_statement" { parts(node) } else { Vec::new() } {
            module.add(value(syntax, syntax.text(name), None, None));
        }
        has_globals
    });
}

/// The names in `__all__`, and whether they are all of it.
fn listed_in_all<'a>(syntax: Syntax<'a>, root: Node) -> (BTreeSet<&'a str>, bool) {
    let mut statements = Vec::new();
    descend(root, |node, _| {
        let is_simple = node.kind() == "expression_statement";
        statements.extend((is_simple && syntax.text(node).starts_with("__all__")).then_some(node));
        !is_simple && !node.kind().ends_with("definition")
    });
    let (mut names, mut is_complete) = (BTreeSet::new(), !statements.is_empty());
    for statement in statements {
        descend(statement, |node, _| {
            names.extend((node.kind() == "string_content").then(|| syntax.text(node)));
            is_complete &= node.kind() != "identifier"
                || ["__all__", "extend", "append", "list", "str"].contains(&syntax.text(node));
            true
        });
    }
    (names, is_complete)
}

/// Every branch counts.
fn block(syntax: Syntax, node: Node, owner: &mut Declaration) {
    for statement in parts(node) {
        let definition = statement.child_by_field_name("definition").unwrap_or(statement);
        let decorators = parts(statement).into_iter().filter(|it| it.kind() == "decorator");
        let decorators = Vec::from_iter(decorators.map(|it| syntax.text(it)));
        match definition.kind() {
            "import_statement" | "import_from_statement" => import(syntax, statement, owner),
            "function_definition" => function(syntax, definition, &decorators, owner),
            "class_definition" => owner.add(class(syntax, definition, &decorators)),
            "type_alias_statement" => {
                let name = syntax.field(statement, "left").split('[').next().unwrap_or_default();
                owner.add(value(syntax, name, statement.child_by_field_name("right"), None));
            }
            _ if ["globals()", "locals()", "setattr(", "sys.modules"]
                .iter()
                .any(|it| syntax.text(statement).contains(it))
                && !statement.kind().contains("if") =>
            {
                owner.can(format!("the code that makes names #{}", syntax.digest(statement)));
            }
            "expression_statement" => {
                parts(statement).into_iter().for_each(|it| assignment(syntax, it, owner))
            }
            "with_item" | "as_pattern" => block(syntax, statement, owner),
            "as_pattern_target" => owner.add(value(syntax, syntax.text(statement), None, None)),
            "delete_statement" => {
                for name in syntax.names(parts(statement)) {
                    let mut deleted = Declaration::addition(vec![name]);
                    deleted.export.head = "deleted".to_owned();
                    owner.add(deleted);
                }
            }
            "block"
                if syntax.field(node, "condition").ends_with("TYPE_CHECKING")
                    && !syntax.field(node, "condition").contains(' ') =>
            {
                let earlier = owner.aliases.len();
                block(syntax, statement, owner);
                owner.aliases[earlier..].iter_mut().for_each(|it| it.is_type_only = true);
            }
            "block" if matches!(node.kind(), "if_statement" | "elif_clause" | "else_clause") => {
                owner.under(node.kind(), |owner| block(syntax, statement, owner))
            }
            kind if kind == "block" || kind.ends_with("clause") || kind.ends_with("statement") => {
                block(syntax, statement, owner)
            }
            _ => {}
        }
    }
}

fn import(syntax: Syntax, node: Node, owner: &mut Declaration) {
    let from = syntax.field(node, "module_name").replace([' ', '\\', '\n'], "");
    owner.aliases.extend(
        child_of_kind(node, "wildcard_import").map(|_| Alias::new(None, [], Audience::Public).from(&from)),
    );
    for item in fields(node, "name") {
        let alias = Some(syntax.field(item, "alias")).filter(|it| !it.is_empty());
        let name = if alias.is_some() { syntax.field(item, "name") } else { syntax.text(item) };
        let first = name.split('.').next().unwrap_or(name);
        owner.aliases.push(match from.is_empty() {
            true => Alias::new(alias.or(Some(first)), [], Audience::Public).from(if alias.is_some() {
                name
            } else {
                first
            }),
            false => Alias::new(alias.or(Some(name)), [name], Audience::Public).from(&from),
        });
    }
}

fn by_name(name: &str) -> Audience {
    if name.starts_with('_') { Audience::ByName } else { Audience::Public }
}

fn assignment(syntax: Syntax, node: Node, owner: &mut Declaration) {
    let Some(left) = node.child_by_field_name("left").filter(|_| node.kind() == "assignment") else { return };
    let (mut right, annotation) = (node.child_by_field_name("right"), node.child_by_field_name("type"));
    while let Some(inner) = right.filter(|it| it.kind() == "assignment") {
        assignment(syntax, inner, owner);
        right = inner.child_by_field_name("right");
    }
    let targets = if left.kind().contains("pattern") { parts(left) } else { vec![left] };
    for name in targets.into_iter().filter(|it| it.kind() == "identifier").map(|it| syntax.text(it)) {
        let other = right.filter(|it| {
            matches!(it.kind(), "identifier" | "attribute") && !syntax.text(*it).contains(['(', '['])
        });
        match other.filter(|_| owner.export.sort == ExportSort::Module && left.kind() == "identifier") {
            _ if name == "__all__" || name == "__slots__" => {}
            Some(other) => {
                owner.aliases.push(Alias::new(Some(name), syntax.text(other).split('.'), Audience::Public))
            }
            None => {
                let mut found = value(syntax, name, right, annotation);
                found.export.is_demanded = !has_default(syntax.field(node, "right"))
                    && !syntax.field(node, "type").contains("NotRequired");
                owner.add(found);
            }
        }
    }
}

fn value(syntax: Syntax, name: &str, initial: Option<Node>, annotation: Option<Node>) -> Declaration {
    let mut found = Declaration::new(name, ExportSort::Value, by_name(name));
    // What may be a type counts whole. Of a call, only who is called tells the type.
    let is_alias = annotation.is_none_or(|it| syntax.text(it).ends_with("TypeAlias"));
    let typed = initial.filter(|_| is_alias).and_then(|it| match it.kind() {
        "subscript" | "type" => Some(it),
        "binary_operator" if syntax.field(it, "operator") == "|" => Some(it),
        _ if is_among(TYPE_MAKERS, syntax.field(it, "function")) => Some(it),
        _ => it.child_by_field_name("function"),
    });
    found.export.head = syntax.spelling(annotation.into_iter().chain(typed));
    found.export.is_untyped =
        annotation.is_none() && initial.is_none_or(|it| it.named_child_count() > 0 && it.kind() != "string");
    found.mentions = syntax.names(annotation.into_iter().chain(initial.filter(|it| it.kind() != "string")));
    let arguments = initial.and_then(|it| it.child_by_field_name("arguments")).map(parts).unwrap_or_default();
    found.wraps =
        syntax.names(arguments.into_iter().filter(|it| matches!(it.kind(), "identifier" | "attribute")));
    found.export.is_open = true;
    found
}

/// `@functools.lru_cache(8)` gives `lru_cache`.
fn last_name(written: &str) -> &str {
    written
        .split(['(', '['])
        .next()
        .and_then(|name| name.rsplit(['.', '@']).next())
        .unwrap_or_default()
        .trim()
}

fn is_among(names: &str, written: &str) -> bool {
    names.split_whitespace().any(|it| it == last_name(written))
}

fn function(syntax: Syntax, node: Node, decorators: &[&str], owner: &mut Declaration) {
    let (name, is_method) = (syntax.field(node, "name"), owner.export.sort == ExportSort::Type);
    let has = |names: &str| decorators.iter().any(|it| is_among(names, it));
    let mut signature = signature(syntax, node, usize::from(is_method && !has("staticmethod")));
    signature.takes_self = is_method && !has("staticmethod classmethod");
    signature.result = digest(&(
        &signature.result,
        syntax.has(node, "async"),
        has("staticmethod classmethod"),
        has("contextmanager asynccontextmanager"),
    ));
    if !decorators.iter().all(|it| is_among(PLAIN_DECORATORS, it)) {
        // A decorator may pass or take arguments of its own.
        signature.is_lenient = true;
        signature.parameters.iter_mut().for_each(|it| it.necessity = it.necessity.max(Necessity::Perhaps));
    }
    let mut found = Declaration::function(name, by_name(name), signature);
    let gives =
        ["return ", "return(", "yield", "raise "].iter().any(|it| syntax.field(node, "body").contains(it));
    let takes = !found.export.signatures[0].parameters.is_empty();
    found.export.is_untyped = (gives || takes) && node.child_by_field_name("return_type").is_none();
    found.mentions = syntax.names_in_head(node);
    found.mentions.extend(syntax.names(node.child_by_field_name("body").filter(|_| found.export.is_untyped)));
    (found.export.is_demanded, found.export.may_override) = (has("abstractmethod"), is_method);
    found.export.head = digest(&Vec::from_iter(
        decorators.iter().filter(|it| !is_among(PLAIN_DECORATORS, it)).map(|it| last_name(it)),
    ));
    found.can_if(has("cache lru_cache"), "its cache");
    if has("property cached_property setter deleter") {
        (found.export.sort, found.export.signatures) = (ExportSort::Value, Vec::new());
        found.export.head =
            if has("setter deleter") { String::new() } else { syntax.spelling_of(node, &["return_type"]) };
        found.can_if(has("setter cached_property"), "being writable");
    }
    if is_method {
        attributes(syntax, node, owner);
    }
    owner.export.is_open |= name == "__getattr__";
    match name {
        "__init__" | "__new__" if is_method => {
            owner.export.signatures.extend(found.export.signatures.into_iter().map(|it| Signature {
                takes_self: false,
                result: String::new(),
                ..it
            }));
            owner.mentions.extend(syntax.names_in_head(node));
        }
        "__repr__" | "__str__" | "__post_init__" | "__del__" | "__dir__" => {}
        "__getattr__" => owner.can(format!("its `__getattr__` #{}", syntax.digest(node))),
        _ if name.starts_with("__") && name.ends_with("__") => {
            owner.can(format!("its `{name}` #{}", syntax.spelling_of(node, &["parameters", "return_type"])));
            owner.mentions.append(&mut found.mentions);
        }
        _ => owner.add(found),
    }
}

/// What a method assigns to its object.
fn attributes(syntax: Syntax, method: Node, class: &mut Declaration) {
    descend(method, |node, _| {
        let left = node.child_by_field_name("left").filter(|_| node.kind() == "assignment");
        for target in left
            .map(|it| if it.kind().contains("pattern") { parts(it) } else { vec![it] })
            .unwrap_or_default()
        {
            if target.kind() == "attribute" && syntax.field(target, "object") == "self" {
                let mut found =
                    value(syntax, syntax.field(target, "attribute"), None, node.child_by_field_name("type"));
                found.mentions.extend(syntax.names(node.child_by_field_name("right")));
                class.add(found);
            }
        }
        true
    });
}

/// Without its first `skipped` parameters.
fn signature(syntax: Syntax, node: Node, skipped: usize) -> Signature {
    let (mut parameters, mut passing) = (Vec::<Parameter>::new(), Passing::Either);
    let listed = node.child_by_field_name("parameters").map(parts).unwrap_or_default();
    let listed = listed.into_iter().filter(|it| it.kind() != "comment").enumerate();
    for (_, item) in listed.filter(|(at, it)| *at >= skipped || syntax.text(*it).starts_with('*')) {
        let written = syntax.text(item).split([':', '=']).next().unwrap_or_default().trim();
        let own = match written {
            "/" => {
                parameters.iter_mut().for_each(|it| it.passing = Passing::Position);
                continue;
            }
            _ if written.starts_with("**") => Passing::KeywordRest,
            _ if written.starts_with('*') => Passing::Rest,
            _ => passing,
        };
        passing = if own == Passing::Rest { Passing::Keyword } else { passing };
        let is_optional = written.starts_with('*') || item.child_by_field_name("value").is_some();
        parameters.extend((written != "*").then(|| Parameter {
            name: written.trim_start_matches('*').to_owned(),
            passing: own,
            necessity: if is_optional { Necessity::Optional } else { Necessity::Required },
            of_type: syntax.spelling_of(item, &["type"]),
        }));
    }
    Signature { parameters, result: syntax.spelling_of(node, &["return_type"]), ..Signature::default() }
}

fn class(syntax: Syntax, node: Node, decorators: &[&str]) -> Declaration {
    let name = syntax.field(node, "name");
    let mut found = Declaration::new(name, ExportSort::Type, by_name(name));
    let bases = node.child_by_field_name("superclasses").map(parts).unwrap_or_default();
    let has_base = |names: &str| bases.iter().any(|it| is_among(names, syntax.text(*it)));
    for base in bases.iter().map(|it| syntax.text(*it)).filter(|it| !it.starts_with('#')) {
        if base.contains('=') || is_among(PLAIN_BASES, base) {
            found.can(format!("`{base}`"))
        } else {
            found.extends(base)
        }
    }
    found.export.head =
        digest(&String::from_iter(decorators.iter().flat_map(|it| it.split([' ', ',', '\r', '\n']))));
    found.export.is_open = syntax.text(node).contains("setattr");
    found.mentions = syntax.names(bases.iter().copied());
    let Some(body) = node.child_by_field_name("body") else { return found };
    block(syntax, body, &mut found);

    let is_enum =
        bases.iter().any(|it| ["Enum", "Flag"].iter().any(|end| last_name(syntax.text(*it)).ends_with(end)));
    let is_record =
        has_base("NamedTuple") || decorators.iter().any(|it| is_among("dataclass define frozen s attrs", it));
    let has_constructor = is_record && found.export.signatures.is_empty();
    if has_constructor {
        let is_keyword_only = decorators.iter().any(|it| it.contains("kw_only=True"));
        // The fields of its bases come first, and may be these very ones.
        let inherits = !found.bases.is_empty();
        let all = parts(body)
            .into_iter()
            .filter_map(|it| field(syntax, it.named_child(0)?, is_keyword_only || inherits));
        let mut own = Signature { parameters: all.collect(), ..Signature::default() };
        if inherits {
            own.parameters.iter_mut().for_each(|it| it.necessity = it.necessity.max(Necessity::Perhaps));
            own = own.open_ended();
        }
        found.export.signatures.push(own);
    }
    // A base or a decorator may make a constructor of the attributes.
    let demands_attributes = !has_constructor && (is_record || !bases.is_empty());
    for member in found.members.iter_mut().map(Rc::make_mut) {
        match member.export.sort {
            ExportSort::Value if is_enum && !member.name.starts_with('_') && !member.export.may_override => {
                member.export = Declaration::new("", ExportSort::Variant, Audience::Public).export;
            }
            ExportSort::Value => member.export.is_demanded &= demands_attributes,
            _ => member.export.is_demanded |= has_base("Protocol"),
        }
    }
    found
}

/// A field of a dataclass, as a parameter of its constructor.
fn field(syntax: Syntax, node: Node, is_keyword_only: bool) -> Option<Parameter> {
    let (annotation, initial) = (syntax.field(node, "type"), syntax.field(node, "right"));
    let is_field = !annotation.is_empty() || is_among(FIELD_MAKERS, initial);
    (is_field
        && !annotation.contains("ClassVar")
        && !annotation.contains("KW_ONLY")
        && !initial.contains("init=False"))
    .then(|| Parameter {
        name: syntax.field(node, "left").to_owned(),
        passing: if is_keyword_only || initial.contains("kw_only=True") {
            Passing::Keyword
        } else {
            Passing::Either
        },
        necessity: if has_default(initial) { Necessity::Optional } else { Necessity::Required },
        of_type: syntax.spelling_of(node, &["type"]),
    })
}

/// Whether an attribute that is set to this can be left out, as with `Field(1)` and unlike `Field(gt=0)`.
fn has_default(initial: &str) -> bool {
    match initial.split_once('(').filter(|_| is_among(FIELD_MAKERS, initial)) {
        Some((_, arguments)) => {
            let first = arguments.split([',', ')']).next().unwrap_or_default().trim();
            let is_given = !first.is_empty() && first != "..." && !first.contains('=');
            is_given || ["default=", "factory="].iter().any(|it| arguments.replace(' ', "").contains(it))
        }
        None => !initial.is_empty(),
    }
}
