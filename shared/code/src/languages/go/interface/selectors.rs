//! Where one file names something of a module that it imports.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use tree_sitter::Node;
use usedby_model::go::{declared, unkeyed};
use usedby_model::interface::{Literal, Part, Use};
use usedby_model::lookup::{GoNames, go_symbol};
use usedby_model::path;

use super::context::{Contexts, comparison};
use super::{bare_name, build_tags, children, fields, import, is_exported, parse, receiver, text_of, walk};
use crate::read::walk::line;

const SCOPES: [&str; 11] = [
    "block",
    "if_statement",
    "for_statement",
    "expression_switch_statement",
    "expression_case",
    "type_case",
    "default_case",
    "communication_case",
    "type_switch_statement",
    "function_declaration",
    "func_literal",
];

#[derive(Debug, Default)]
pub struct Selected {
    pub uses: Vec<Use>,
    /// It has a syntax error, so uses may be missing.
    pub is_broken: bool,
}

/// Whether the file seems to import one of the sought packages.
pub fn may_import(text: &str, names: &GoNames) -> bool {
    let imports = |folder: &String| {
        ['"', '`'].iter().any(|end| text.contains(&format!("{}{end}", path::join(&names.module, folder))))
    };
    text.contains(&names.module) && names.packages.keys().any(imports)
}

/// A file whose text has none of `names` is not parsed, unless they ask for every file.
pub fn selectors(text: &str, names: &GoNames) -> Selected {
    let words = || text.split(|c: char| !c.is_alphanumeric() && c != '_');
    let may_matter =
        names.reads_every_file || may_import(text, names) || words().any(|word| names.members.contains(word));
    if !may_matter || build_tags::is_ignored(text) {
        return Selected::default();
    }
    let Some((ref text, tree)) = parse(text) else { return Selected { uses: Vec::new(), is_broken: true } };
    let mut reader = Reader {
        text,
        names,
        contexts: Contexts::new(tree.root_node(), text),
        imports: HashMap::new(),
        dotted: Vec::new(),
        shadows: Vec::new(),
        comparisons: HashSet::new(),
        uses: Vec::new(),
    };
    walk(tree.root_node(), |node, ancestors| reader.visit(node, ancestors));
    Selected { uses: reader.uses, is_broken: tree.root_node().has_error() }
}

struct Reader<'a> {
    text: &'a str,
    names: &'a GoNames,
    contexts: Contexts<'a>,
    /// By the name that this file knows it under: a sought package's folder, or `None` for any other.
    imports: HashMap<&'a str, Option<&'a str>>,
    /// The folders of the packages whose names this file takes as its own.
    dotted: Vec<&'a str>,
    /// Where a local declaration hides an import.
    shadows: Vec<(&'a str, Range<usize>)>,
    /// The first of each sort is enough.
    comparisons: HashSet<&'static str>,
    uses: Vec<Use>,
}

impl<'a> Reader<'a> {
    fn visit(&mut self, node: Node, ancestors: &[Node]) {
        let part = |field| node.child_by_field_name(field);
        self.note_declarations(node, ancestors);
        if self.names.reads_every_file
            && let Some(name) = comparison(node, self.text)
            && self.comparisons.insert(name)
        {
            self.uses.push(Use::new(Part::Symbol, name, line(node)));
        }
        match node.kind() {
            "literal_value" => self.unkeyed_literal(node, ancestors),
            "import_spec" => self.import(node),
            "selector_expression" | "qualified_type" => {
                let sides = part("operand").zip(part("field")).or(part("package").zip(part("name")));
                let Some((left, right)) = sides else { return };
                let name = text_of(right, self.text);
                match self.package(left) {
                    Some(Some(folder)) => self.add(&go_symbol(folder, name), right, node, ancestors),
                    None if self.names.members.contains(name) => {
                        self.add(&format!(".{name}"), right, node, ancestors)
                    }
                    _ => {}
                }
            }
            "keyed_element" => self.key(node, ancestors),
            "identifier" | "type_identifier" if !self.dotted.is_empty() => {
                let name = text_of(node, self.text);
                if is_exported(name) && ancestors.last().is_some_and(|it| it.kind() != "qualified_type") {
                    for folder in self.dotted.clone() {
                        self.add(&go_symbol(folder, name), node, node, ancestors);
                    }
                }
            }
            _ => self.note_shadows(node, ancestors),
        }
    }

    fn import(&mut self, spec: Node) {
        let Some((imported, alias)) = import(spec, self.text) else { return };
        let sought = path::strip_folder(imported, &self.names.module)
            .and_then(|it| self.names.packages.get_key_value(it));
        let Some((folder, declared)) = sought else {
            self.imports.entry(alias.unwrap_or(path::file_name(imported))).or_insert(None);
            return;
        };
        let mut used = Use::new(Part::Symbol, &go_symbol(folder, ""), line(spec));
        used.text = alias.map(str::to_owned);
        self.uses.push(used);
        match alias {
            Some(".") => self.dotted.push(folder),
            _ => drop(self.imports.insert(alias.unwrap_or(declared), Some(folder))),
        }
    }

    /// `None` unless `node` names an import.
    fn package(&self, node: Node) -> Option<Option<&'a str>> {
        let name = text_of(node, self.text);
        let is_hidden =
            || self.shadows.iter().any(|(it, span)| *it == name && span.contains(&node.start_byte()));
        let is_name = matches!(node.kind(), "identifier" | "package_identifier");
        is_name.then(|| self.imports.get(name).copied()).flatten().filter(|_| !is_hidden())
    }

    fn note_shadows(&mut self, node: Node, ancestors: &[Node]) {
        let listed = |field| fields(node, field).into_iter().flat_map(children).collect();
        let declares = || node.children(&mut node.walk()).any(|token| token.kind() == ":=");
        let scope = || {
            ancestors.iter().rfind(|it| SCOPES.contains(&it.kind())).map(|it| node.end_byte()..it.end_byte())
        };
        let (declared, span): (Vec<Node>, _) = match node.kind() {
            "short_var_declaration" | "range_clause" | "receive_statement" if declares() => {
                (listed("left"), scope())
            }
            "var_spec" | "const_spec" => (fields(node, "name"), scope()),
            "type_switch_statement" => {
                (listed("alias"), node.child_by_field_name("value").map(|it| it.end_byte()..node.end_byte()))
            }
            "parameter_declaration" | "variadic_parameter_declaration" => {
                let function = ancestors.iter().nth_back(1);
                (
                    fields(node, "name"),
                    function.and_then(|it| it.child_by_field_name("body")).map(|it| it.byte_range()),
                )
            }
            _ => return,
        };
        let hidden =
            declared.into_iter().map(|it| text_of(it, self.text)).filter(|it| self.imports.contains_key(it));
        self.shadows.extend(Vec::from_iter(hidden.filter_map(|name| Some((name, span.clone()?)))));
    }

    /// A key of a literal is a field, and certainly that of the type which the literal names.
    fn key(&mut self, element: Node, ancestors: &[Node]) {
        let Some(key) = element.child_by_field_name("key") else { return };
        let name = text_of(key, self.text);
        if !self.names.members.contains(name) {
            return;
        }
        let owner = ancestors.split_last().and_then(|(_, outer)| self.sought_type(literal_type(outer)?));
        let mut used = Use::new(Part::Symbol, &format!("{}.{name}", owner.unwrap_or_default()), line(key));
        used.value = element
            .child_by_field_name("value")
            .and_then(|it| it.named_child(0))
            .map(sort_of)
            .unwrap_or_default();
        self.uses.push(used);
    }

    /// The member's name, if `of` is a type of a sought package.
    fn sought_type(&self, of: Node) -> Option<String> {
        let of = of.child_by_field_name("type").filter(|_| of.kind() == "generic_type").unwrap_or(of);
        Some(go_symbol(self.package(of.child_by_field_name("package")?)??, bare_name(of, self.text)))
    }

    fn unkeyed_literal(&mut self, literal: Node, ancestors: &[Node]) {
        let elements = children(literal);
        if elements.first().is_none_or(|it| it.kind() == "keyed_element") {
            return;
        }
        let stated = literal_type(ancestors);
        let name = match (stated.and_then(|it| self.sought_type(it)), stated.map(|it| it.kind())) {
            (Some(name), _) => name,
            // The consumer's own type may be defined as a sought one, and a named slice may hold one.
            (None, None | Some("type_identifier" | "generic_type")) if self.names.reads_every_file => {
                String::new()
            }
            _ => return,
        };
        let values = elements.into_iter().map(|it| it.named_child(0).map(sort_of).unwrap_or_default());
        self.uses.push(Use {
            value: Literal::List(values.collect()),
            ..Use::new(Part::Symbol, &unkeyed(&name), line(literal))
        });
    }

    /// The consumer's own methods, fields and package-level names that are called like a sought one.
    fn note_declarations(&mut self, node: Node, ancestors: &[Node]) {
        let is_top_level = || !ancestors.iter().any(|it| it.kind() == "block");
        let owner = match node.kind() {
            "method_declaration" => receiver(node).map(|(of, _)| bare_name(of, self.text).to_owned()),
            "field_declaration" => ancestors.last().map(|list| format!("the struct at line {}", line(*list))),
            "function_declaration" | "type_spec" | "type_alias" | "var_spec" | "const_spec"
                if is_top_level() =>
            {
                None
            }
            _ => return,
        };
        for name in fields(node, "name") {
            let own = text_of(name, self.text);
            if self.names.members.contains(own) {
                let siblings = ancestors
                    .last()
                    .filter(|_| node.kind() == "field_declaration")
                    .map(|list| children(*list));
                let all = siblings
                    .into_iter()
                    .flatten()
                    .flat_map(|it| fields(it, "name"))
                    .map(|_| Literal::Unknown);
                let value = Literal::List(all.collect());
                self.uses.push(Use {
                    text: owner.clone(),
                    value,
                    ..Use::new(Part::Symbol, &declared(own), line(name))
                });
            }
        }
    }

    fn add(&mut self, name: &str, place: Node, node: Node, ancestors: &[Node]) {
        let mut used = Use::new(Part::Symbol, name, line(place));
        if let Some(call) = ancestors.last().filter(|it| it.child_by_field_name("function") == Some(node)) {
            let arguments = call.child_by_field_name("arguments").map(children).unwrap_or_default();
            // `f(all...)` hides how many there are.
            if arguments.last().is_none_or(|it| it.kind() != "variadic_argument") {
                used.value = Literal::List(arguments.into_iter().map(sort_of).collect());
            }
        }
        used.text = self.contexts.of(node, ancestors).map(|context| context.to_string());
        self.uses.push(used);
    }
}

/// The type of the braces that have these ancestors. In `[]T{{1, 2}}`, the inner ones leave it out.
fn literal_type<'t>(mut ancestors: &[Node<'t>]) -> Option<Node<'t>> {
    // From the inside out, whether each is a map's key.
    let mut steps = Vec::new();
    while let [.., element] = ancestors
        && element.kind() == "literal_element"
    {
        let (holder, outer) = ancestors[..ancestors.len() - 1].split_last()?;
        steps.push(holder.child_by_field_name("key") == Some(*element));
        ancestors = if holder.kind() == "keyed_element" { outer.split_last()?.1 } else { outer };
    }
    steps.into_iter().rev().try_fold(ancestors.last()?.child_by_field_name("type")?, |outer, is_key| {
        let field = if is_key { "key" } else { "value" };
        let inner = outer.child_by_field_name("element").or(outer.child_by_field_name(field))?;
        if inner.kind() == "pointer_type" { inner.named_child(0) } else { Some(inner) }
    })
}

fn sort_of(expression: Node) -> Literal {
    match expression.kind() {
        "int_literal" => Literal::Number,
        "interpreted_string_literal" | "raw_string_literal" => Literal::Text,
        "true" | "false" => Literal::Bool,
        "nil" => Literal::Null,
        _ => Literal::Unknown,
    }
}
