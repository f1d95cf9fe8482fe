//! What one file declares, exported or not, with names as that file writes them.

use tree_sitter::Node;

use super::spelling::{Literals, Speller};
use super::{bare_name, body, build_tags, children, fields, import, parse, receiver, text_of, walk};

#[derive(Debug, Default)]
pub struct SourceFile {
    /// Absent when the file is never built.
    pub(super) package: Option<String>,
    pub(super) build_tags: Option<String>,
    /// Each path, with the name that the file gives it.
    pub(super) imports: Vec<(String, Option<String>)>,
    pub(super) declarations: Vec<(String, Declaration)>,
    pub(super) body: Option<String>,
    /// A declaration has a syntax error, so names may be missing.
    pub(super) is_broken: bool,
}

#[derive(Debug)]
pub(super) enum Declaration {
    Func(String),
    Method {
        receiver: String,
        is_pointer: bool,
        signature: String,
    },
    /// Its type, or else an expression that has that type.
    Var(String),
    /// A variable that takes one result of a call.
    Result {
        callee: String,
        arguments: Vec<String>,
        index: usize,
    },
    Const {
        stated: String,
        value: String,
    },
    Type {
        generics: String,
        is_alias: bool,
        body: Body,
    },
}

#[derive(Debug, Clone)]
pub(super) enum Body {
    Struct(Vec<Field>),
    /// Methods, and what it embeds.
    Interface(Vec<String>),
    Other(String),
}

#[derive(Debug, Clone)]
pub(super) struct Field {
    pub name: String,
    pub of: String,
    pub is_embedded: bool,
}

impl SourceFile {
    /// Stands for a file that is too large, or not at hand.
    pub fn unread() -> Self {
        Self { is_broken: true, ..Self::default() }
    }

    pub fn read(text: &str) -> Self {
        if build_tags::is_ignored(text) {
            return Self::default();
        }
        let Some((ref text, tree)) = parse(text) else { return Self::unread() };
        let top = children(tree.root_node());
        let clause = top.iter().find(|node| node.kind() == "package_clause").and_then(|it| it.named_child(0));
        let (mut reader, mut imports) =
            (Reader { text, speller: Speller::new(text), found: Vec::new() }, Vec::new());
        for node in &top {
            match node.kind() {
                "import_declaration" => walk(*node, |spec, _| imports.extend(import(spec, text))),
                _ => reader.declaration(*node),
            }
        }
        Self {
            package: clause.map(|name| text_of(name, text).to_owned()),
            build_tags: build_tags::stated(text),
            imports: imports
                .into_iter()
                .map(|(path, name)| (path.replace(['"', '\''], ""), name.map(Into::into)))
                .collect(),
            body: body::digest_of(tree.root_node(), text),
            is_broken: clause.is_none()
                || reader.speller.is_too_deep.get()
                || top.iter().any(|node| hides_names(*node, text)),
            declarations: reader.found,
        }
    }
}

/// An error in a body, which may only be syntax newer than the grammar, hides nothing while the body ends in time.
fn hides_names(node: Node, text: &str) -> bool {
    let Some(body) = node.child_by_field_name("body").filter(|_| node.has_error()) else {
        return node.has_error();
    };
    let swallows =
        ["\nfunc ", "\ntype ", "\nvar ", "\nconst "].iter().any(|it| text_of(body, text).contains(it));
    swallows
        || !text_of(body, text).ends_with('}')
        || children(node).iter().any(|it| *it != body && it.has_error())
}

struct Reader<'a> {
    text: &'a str,
    speller: Speller<'a>,
    found: Vec<(String, Declaration)>,
}

impl Reader<'_> {
    fn add(&mut self, name: Option<Node>, declaration: Declaration) {
        self.found.extend(name.map(|name| (text_of(name, self.text).to_owned(), declaration)));
    }

    fn declaration(&mut self, node: Node) {
        let (name, generics) = (node.child_by_field_name("name"), self.speller.enter(node));
        match node.kind() {
            "function_declaration" => {
                self.add(name, Declaration::Func(format!("func{generics}{}", self.speller.signature(node))));
            }
            "method_declaration" => {
                let Some((of, is_pointer)) = receiver(node) else { return };
                let parameters = of.child_by_field_name("type_arguments").map(children).unwrap_or_default();
                self.speller.type_parameters =
                    parameters.into_iter().map(|it| text_of(it, self.text)).collect();
                let (receiver, signature) =
                    (bare_name(of, self.text).to_owned(), self.speller.signature(node));
                self.add(name, Declaration::Method { receiver, is_pointer, signature });
            }
            "type_declaration" | "var_declaration" | "var_spec_list" => {
                children(node).into_iter().for_each(|spec| self.declaration(spec));
            }
            "const_declaration" => self.constants(node),
            "var_spec" => self.variables(node),
            "type_spec" | "type_alias" => {
                let Some(body) = node.child_by_field_name("type").map(|it| self.body(it)) else { return };
                self.add(name, Declaration::Type { generics, is_alias: node.kind() == "type_alias", body });
            }
            _ => {}
        }
    }

    fn constants(&mut self, group: Node) {
        let (mut stated, mut values) = (String::new(), Vec::new());
        for (iota, spec) in children(group).into_iter().enumerate() {
            // One without a value repeats the expression before it.
            if let Some(list) = spec.child_by_field_name("value") {
                (stated, values) = (self.speller.field(spec, "type"), children(list));
            }
            for (name, value) in fields(spec, "name").into_iter().zip(&values) {
                let value = self.speller.expression(*value, Literals::Values { iota });
                self.add(Some(name), Declaration::Const { stated: stated.clone(), value });
            }
        }
    }

    fn variables(&mut self, spec: Node) {
        let (stated, names) = (self.speller.field(spec, "type"), fields(spec, "name"));
        let values = spec.child_by_field_name("value").map(children).unwrap_or_default();
        for (at, name) in names.iter().enumerate() {
            let spell = |node| self.speller.expression(node, Literals::Types);
            let (value, index) =
                if values.len() == names.len() { (values.get(at), 0) } else { (values.first(), at) };
            let declaration = match value.filter(|_| stated.is_empty()) {
                None => Declaration::Var(stated.clone()),
                Some(value) => {
                    match value.child_by_field_name("function").zip(value.child_by_field_name("arguments")) {
                        Some((callee, arguments)) => Declaration::Result {
                            callee: spell(callee) + &self.speller.field(*value, "type_arguments"),
                            arguments: children(arguments).into_iter().map(spell).collect(),
                            index,
                        },
                        None => Declaration::Var(spell(*value)),
                    }
                }
            };
            self.add(Some(*name), declaration);
        }
    }

    fn body(&self, node: Node) -> Body {
        match node.kind() {
            "struct_type" => Body::Struct(
                children(node).into_iter().flat_map(children).flat_map(|it| self.fields(it)).collect(),
            ),
            "interface_type" => {
                Body::Interface(children(node).into_iter().map(|it| self.speller.type_name(it)).collect())
            }
            _ => Body::Other(self.speller.type_name(node)),
        }
    }

    fn fields(&self, declaration: Node) -> Vec<Field> {
        let (of, names) = (self.speller.field_type(declaration), fields(declaration, "name"));
        let field =
            |name: &str| Field { name: name.to_owned(), of: of.clone(), is_embedded: names.is_empty() };
        match declaration.child_by_field_name("type") {
            Some(embedded) if names.is_empty() => vec![field(bare_name(embedded, self.text))],
            _ => names.iter().map(|name| field(text_of(*name, self.text))).collect(),
        }
    }
}
