//! Rust's items. Macros are not expanded: one whose input is items counts as those, and any other as a digest.

use crate::facts::GLOB;
use crate::languages::rust::read::{attribute_name, attributes, items_in, use_paths};
use crate::package::prelude::*;
use crate::package::syntax::descend;
use crate::read::variables::type_name;

/// With one of these, a type has methods that no file of the crate declares.
const OPEN_TRAITS: [&str; 2] = ["Deref", "Iterator"];
/// These macros write only the statics that they are given.
const STATICS: [&str; 2] = ["thread_local", "lazy_static"];
/// A field of one of these can cost its type `Send` or `Sync`.
const UNSHARED: [&str; 7] = ["Rc", "Cell", "RefCell", "UnsafeCell", "NonNull", "dyn", "const"];

pub fn module(syntax: Syntax, root: Node) -> Declaration {
    let mut module = Declaration::module();
    items(syntax, root, "", &mut module);
    module
}

/// An item with its attributes.
struct Item<'a, 't> {
    syntax: Syntax<'a>,
    node: Node<'t>,
    attributes: Vec<&'a str>,
    audience: Audience,
    gate: String,
}

impl<'a, 't> Item<'a, 't> {
    /// `None` for what only tests have.
    fn new(syntax: Syntax<'a>, node: Node<'t>, outer_gate: &str) -> Option<Self> {
        let attributes = attributes(syntax.0, node);
        let conditions = attributes.iter().filter(|it| attribute_name(it) == "cfg");
        let gate = String::from_iter(
            [outer_gate].into_iter().chain(conditions.flat_map(|it| it.split_whitespace())),
        );
        let audience = match child_of_kind(node, "visibility_modifier").map(|it| syntax.text(it)) {
            Some("pub") if attributes.contains(&"doc(hidden)]") => Audience::Unlisted,
            Some("pub") => Audience::Public,
            _ => Audience::Package,
        };
        (!gate.contains("cfg(test)")).then_some(Self { syntax, node, attributes, audience, gate })
    }

    fn has(&self, attribute: &str) -> bool {
        self.attributes.iter().any(|it| attribute_name(it) == attribute)
    }

    fn declare(&self, sort: ExportSort) -> Declaration {
        let found = Declaration::new(self.syntax.field(self.node, "name"), sort, self.audience);
        Declaration { gate: self.gate.clone(), mentions: self.syntax.names_in_head(self.node), ..found }
    }

    /// A digest of some fields and of its `where`.
    fn spelling(&self, fields: &[&str]) -> String {
        let fields = fields.iter().filter_map(|field| self.node.child_by_field_name(field));
        self.syntax.spelling(fields.chain(child_of_kind(self.node, "where_clause")))
    }

    fn members(&self) -> impl Iterator<Item = Self> + use<'_, 'a, 't> {
        let all = self.node.child_by_field_name("body").map(parts).unwrap_or_default().into_iter();
        all.filter(|it| !it.is_extra() && it.kind() != "attribute_item")
            .filter_map(|it| Self::new(self.syntax, it, ""))
    }
}

fn items(syntax: Syntax, list: Node, gate: &str, owner: &mut Declaration) {
    let conditions = parts(list).into_iter().map(|it| syntax.text(it)).filter(|it| it.starts_with("#![cfg("));
    let gate = String::from_iter([gate].into_iter().chain(conditions));
    for node in parts(list).into_iter().filter(|it| !it.is_extra() && !it.kind().contains("attribute")) {
        let Some(item) = Item::new(syntax, node, &gate) else { continue };
        let alias = |name: Option<&str>, path: Vec<&str>| Alias {
            gate: item.gate.clone(),
            ..Alias::new(name, path, item.audience)
        };
        match node.kind() {
            "use_declaration" => {
                for (node, mut path) in use_paths(syntax.0, node) {
                    let is_wildcard = path.pop_if(|last| *last == GLOB).is_some();
                    let name = Some(syntax.field(node, "alias"))
                        .filter(|it| !it.is_empty())
                        .or(path.last().copied());
                    owner.aliases.push(alias(name.filter(|_| !is_wildcard), path));
                }
            }
            "extern_crate_declaration" => {
                let (name, other) = (syntax.field(node, "name"), syntax.field(node, "alias"));
                owner.aliases.push(alias(Some(if other.is_empty() { name } else { other }), vec![name]));
            }
            "mod_item" => owner.add(submodule(&item)),
            "foreign_mod_item" => node
                .child_by_field_name("body")
                .into_iter()
                .for_each(|it| items(syntax, it, &item.gate, owner)),
            "struct_item" | "union_item" | "enum_item" | "trait_item" | "type_item" => {
                owner.add(of_type(&item))
            }
            "impl_item" => owner.add(implementation(&item)),
            "macro_definition" => definition(&item, owner),
            "macro_invocation" => invocation(&item, node, owner),
            "expression_statement" => {
                node.named_child(0).into_iter().for_each(|it| invocation(&item, it, owner))
            }
            _ => member(&item).into_iter().for_each(|it| owner.add(it)),
        }
    }
}

fn submodule(item: &Item) -> Declaration {
    let mut found = Declaration { mentions: Default::default(), ..item.declare(ExportSort::Module) };
    match item.node.child_by_field_name("body") {
        Some(body) => items(item.syntax, body, "", &mut found),
        None => {
            let given = item.attributes.iter().filter_map(|it| it.split_once("path")?.1.split('"').nth(1));
            found.files = given.map(|file| format!("./{file}")).collect();
            if !item.has("path") {
                found.files.extend([".rs", "/mod.rs"].map(|end| format!("{}{end}", found.name)));
            }
        }
    }
    found
}

/// What a macro writes can be of any type of the crate, so it is the crate's ability too.
fn add_macro(item: &Item, ability: String, owner: &mut Declaration) {
    let mut whole = Declaration::addition(vec![PACKAGE.to_owned()]);
    descend(item.node, |part, _| {
        let is_name = part.kind() == "identifier";
        whole.export.macro_words.extend(is_name.then(|| item.syntax.text(part).to_owned()));
        true
    });
    whole.can(ability);
    owner.add(whole);
}

fn definition(item: &Item, owner: &mut Declaration) {
    let (name, text) = (item.syntax.field(item.node, "name"), item.syntax.text(item.node));
    let rules = format!("the rules of `{name}!` #{}", item.syntax.digest(item.node));
    if text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == "impl" || word == "pub") {
        add_macro(item, rules.clone(), owner);
    }
    if item.has("macro_export") {
        let audience =
            if item.attributes.contains(&"doc(hidden)]") { Audience::Unlisted } else { Audience::Public };
        let (mut found, mut whole) = (
            Declaration::new(name, ExportSort::Value, audience),
            Declaration::addition(vec![PACKAGE.to_owned()]),
        );
        found.gate.clone_from(&item.gate);
        found.export.is_untyped = true;
        found.can(rules);
        whole.add(found);
        owner.add(whole);
    }
}

fn invocation(item: &Item, node: Node, owner: &mut Declaration) {
    let (syntax, name) = (item.syntax, item.syntax.field(node, "macro"));
    let Some(input) = child_of_kind(node, "token_tree") else { return };
    let is_block = |it: &Node| syntax.text(*it).starts_with('{');
    // Each branch of a `cfg_if!` is a block of items.
    let blocks =
        if name.ends_with("cfg_if") || name.ends_with("cfg_select") { parts(input) } else { vec![input] };
    let trees = blocks.into_iter().filter(is_block).map(|block| items_in(syntax.0, block));
    let holds_items = |tree: &tree_sitter::Tree| {
        parts(tree.root_node()).iter().any(|it| it.kind().ends_with("item") || it.kind() == "use_declaration")
    };
    match trees.collect::<Option<Vec<_>>>().filter(|trees| trees.iter().any(holds_items)) {
        Some(trees) => trees
            .iter()
            .for_each(|tree| items(syntax, tree.root_node(), &format!("{}{name}", item.gate), owner)),
        None if STATICS.iter().any(|it| name.ends_with(it)) && !syntax.text(input).contains("pub ") => {}
        None => {
            let ability = format!("what `{name}!` writes #{}", syntax.digest(input));
            owner.can(ability.clone());
            add_macro(item, ability, owner);
        }
    }
}

/// A function, a constant, a field or an associated type.
fn member(item: &Item) -> Option<Declaration> {
    let (syntax, node) = (item.syntax, item.node);
    if !node.kind().starts_with("function") {
        let is_value = matches!(
            node.kind(),
            "const_item" | "static_item" | "field_declaration" | "associated_type" | "type_item"
        );
        let mut found = is_value.then(|| item.declare(ExportSort::Value))?;
        found.export.head = item.spelling(&["type", "bounds"]);
        return Some(found);
    }
    if let Some(attribute) = item.attributes.iter().find(|it| it.starts_with("proc_macro")) {
        let derived = attribute.split(['(', ',', ')']).nth(1).map(str::trim);
        let mut found = Declaration::new(
            derived.unwrap_or(syntax.field(node, "name")),
            ExportSort::Value,
            Audience::Public,
        );
        let helpers = attribute.split(['(', ',', ')', ']', ' ']).skip_while(|it| *it != "attributes").skip(1);
        helpers.filter(|it| !it.is_empty()).for_each(|it| found.can(format!("its attribute `{it}`")));
        return Some(found);
    }
    let listed = node.child_by_field_name("parameters").map(parts).unwrap_or_default();
    let receiver = listed
        .iter()
        .copied()
        .find(|it| it.kind() == "self_parameter" || syntax.field(*it, "pattern") == "self");
    let parameter = |it: &Node| Parameter {
        name: syntax.field(*it, "pattern").to_owned(),
        of_type: syntax.spelling_of(*it, &["type"]),
        ..Parameter::default()
    };
    let modifiers = child_of_kind(node, "function_modifiers").map_or("", |it| syntax.text(it));
    let borrowing = receiver.map(|it| syntax.text(it).trim_start_matches("mut "));
    let mut found = item.declare(ExportSort::Function);
    found.can_if(modifiers.contains("const"), "being `const`");
    found.export.signatures.push(Signature {
        parameters: listed
            .iter()
            .filter(|it| it.kind() == "parameter" && Some(**it) != receiver)
            .map(parameter)
            .collect(),
        result: digest(&(
            item.spelling(&["type_parameters", "return_type"]),
            modifiers.replace("const", "").trim(),
            borrowing,
        )),
        takes_self: receiver.is_some(),
        ..Signature::default()
    });
    Some(found)
}

fn of_type(item: &Item) -> Declaration {
    let (syntax, node, mut found) = (item.syntax, item.node, item.declare(ExportSort::Type));
    let body = node.child_by_field_name("body");
    let tuple =
        body.filter(|it| it.kind() == "ordered_field_declaration_list" && syntax.text(*it).contains("pub"));
    let is_closed = !item.has("non_exhaustive");
    let is_literal = node.kind() == "struct_item"
        && is_closed
        && match tuple {
            Some(_) => true,
            None => item.members().all(|it| it.audience > Audience::Package),
        };
    found.export.head =
        digest(&(node.kind(), item.spelling(&["type_parameters", "bounds", "type"]), syntax.spelling(tuple)));
    found.mentions.extend(syntax.names(tuple));
    found.can_if(node.kind() == "struct_item" && body.is_none(), "being a value");
    if node.kind() != "trait_item" {
        let held = syntax.names(body);
        for name in UNSHARED.iter().filter(|it| held.iter().all(|own| own.rsplit('.').next() != Some(it))) {
            found.can(format!("what threads can do with it, by the types of its fields #{name}"));
        }
    }
    found.can_if(is_literal, "being built with a literal");
    found.can_if(node.kind() == "enum_item" && is_closed, "being matched without a wildcard");
    found.bases.extend(type_name(syntax.field(node, "type")));
    for attribute in item.attributes.iter().filter(|it| it.contains("derive(")) {
        let (condition, traits) = attribute.split_once("derive(").unwrap_or_default();
        for name in traits
            .split([',', ')', ']'])
            .filter_map(|it| it.trim().rsplit(':').next())
            .filter(|it| !it.is_empty())
        {
            found.can(format!("`impl {name}` #{}", digest(&String::from_iter(condition.split_whitespace()))));
        }
    }
    let has_builder = item.attributes.iter().any(|it| it.contains("derive(") && it.contains("Builder"));
    for inner in item.members() {
        // Derives write methods and conversions for fields, private ones too.
        if has_builder || syntax.text(inner.node).contains("#[from]") {
            found.package_can(format!(
                "what a derive writes for `{}` #{}",
                syntax.field(inner.node, "name"),
                syntax.digest(inner.node)
            ));
        }
        let mut one = match node.kind() {
            "enum_item" => {
                let mut variant = inner.declare(ExportSort::Variant);
                variant.export.head = syntax.spelling_of(inner.node, &["body"]);
                variant.can_if(!inner.has("non_exhaustive"), "being built with a literal");
                variant.mentions = syntax.names(inner.node.child_by_field_name("body"));
                variant
            }
            _ if let Some(one) = member(&inner) => one,
            _ => continue,
        };
        if node.kind() != "struct_item" && node.kind() != "union_item" {
            one.audience = Audience::Public;
        }
        one.export.is_extension = node.kind() == "trait_item";
        one.export.is_demanded = match node.kind() {
            "trait_item" => {
                ["body", "value"].iter().all(|field| inner.node.child_by_field_name(field).is_none())
            }
            "enum_item" => is_closed,
            _ => is_literal,
        };
        found.add(one);
    }
    found
}

fn implementation(item: &Item) -> Declaration {
    let (syntax, node) = (item.syntax, item.node);
    let (target, implemented) = (syntax.field(node, "type"), syntax.field(node, "trait"));
    let named = target
        .trim_start_matches('&')
        .split(' ')
        .find(|word| !word.starts_with('\'') && *word != "mut" && *word != "dyn");
    let owners = [named.unwrap_or_default(), implemented].into_iter().filter_map(type_name);
    let mut found = Declaration::addition(owners.collect());
    let has_bounds =
        syntax.field(node, "type_parameters").contains(':') || child_of_kind(node, "where_clause").is_some();
    let bounds = if has_bounds { item.spelling(&["type_parameters"]) } else { String::new() };
    if implemented.is_empty() {
        let is_special = target.contains('<')
            && node.child_by_field_name("type_parameters").is_none()
            && !target.contains("'_");
        let bounds = if is_special { target } else { &bounds };
        for inner in item.members() {
            match member(&inner) {
                Some(one) => {
                    found.add(Declaration { gate: format!("{}{}{bounds}", item.gate, inner.gate), ..one })
                }
                None => found.can(format!("what a macro writes #{}", syntax.digest(inner.node))),
            }
        }
        return found;
    }
    let (name, arguments) = implemented.split_at(implemented.find('<').unwrap_or(implemented.len()));
    let name = name.rsplit(':').next().unwrap_or(name);
    let types = Vec::from_iter(item.members().filter(|it| it.node.kind() == "type_item").map(|it| it.node));
    // For a plain type, this is what a `derive` of the trait gives.
    let is_plain = type_name(target).is_some_and(|it| it == target && it.starts_with(char::is_uppercase));
    let details = [
        &*item.gate,
        arguments,
        &bounds,
        &syntax.spelling(types.iter().copied()),
        if is_plain { "" } else { target },
    ];
    let details = String::from_iter(details.iter().flat_map(|it| it.split_whitespace()));
    found.can(format!("`impl {name}` #{}", digest(&details)));
    found.export.is_open = OPEN_TRAITS.contains(&name);
    found.mentions = syntax.names(types);
    found.bases.extend(type_name(implemented));
    found
}
