//! What the readers of APIs ask of a syntax tree.

use std::collections::BTreeSet;

use sha2::{Digest, Sha256};
use tree_sitter::{Language, Node};

use super::Source;
use super::declaration::Declaration;
use crate::read::walk::syntax_tree;

/// Declarations inside declarations are read by recursion, so a deeper file counts as broken.
const MAX_DEPTH: u32 = 400;
/// What a function does is no part of its type.
const BODIES: [&str; 3] = ["statement_block", "block", "function_body"];

#[derive(Clone, Copy)]
pub struct Syntax<'a>(pub &'a str);

/// Calls `enter` for each node from `root` down, with its depth, and goes on below it where that is true.
pub fn descend<'t>(root: Node<'t>, mut enter: impl FnMut(Node<'t>, u32) -> bool) {
    let (mut cursor, mut depth) = (root.walk(), 0);
    loop {
        if enter(cursor.node(), depth) && cursor.goto_first_child() {
            depth += 1;
            continue;
        }
        while !cursor.goto_next_sibling() {
            if !cursor.goto_parent() {
                return;
            }
            depth -= 1;
        }
    }
}

fn finish(hash: Sha256) -> String {
    hex::encode(&hash.finalize()[..6])
}

impl<'a> Syntax<'a> {
    /// Parses a file, and has `declare` turn its root into a module.
    pub fn read(
        text: &'a str,
        language: Language,
        declare: impl FnOnce(Self, Node) -> Declaration,
    ) -> Option<Source> {
        let (syntax, tree) = (Self(text), syntax_tree(text, &language, &[])?);
        let (mut errors, mut deepest) = (Vec::new(), 0);
        let digest = syntax.hash([tree.root_node()], |node, depth| {
            // TypeScript's grammar stumbles over `export type *`, and reads the rest.
            if node.is_missing() || node.is_error() && syntax.text(node) != "type" {
                errors.push(syntax.text(node));
            }
            let nests =
                node.child_by_field_name("body").is_some() || matches!(node.kind(), "object" | "assignment");
            deepest = deepest.max(depth * u32::from(nests));
            true
        });
        let errors = (!errors.is_empty()).then(|| usedby_extract::contract::digest(&errors));
        (deepest < MAX_DEPTH).then(|| Source {
            module: declare(syntax, tree.root_node()).into(),
            digest,
            errors,
        })
    }

    pub fn text(self, node: Node) -> &'a str {
        self.0.get(node.byte_range()).unwrap_or_default()
    }

    /// Empty when there is no such field.
    pub fn field(self, node: Node, field: &str) -> &'a str {
        node.child_by_field_name(field).map_or("", |child| self.text(child))
    }

    /// Whether a keyword is among its children, or among those of its modifiers.
    pub fn has(self, node: Node, keyword: &str) -> bool {
        node.children(&mut node.walk()).any(|child| match child.kind() {
            "modifiers" => self.has(child, keyword),
            kind => (!child.is_named() || kind.ends_with("modifier")) && self.text(child) == keyword,
        })
    }

    /// A digest that layout, comments and the bodies of functions leave alone. Empty without nodes.
    pub fn spelling<'t>(self, nodes: impl IntoIterator<Item = Node<'t>>) -> String {
        let mut short_bodies = Vec::new();
        self.hash(nodes, |node, _| {
            short_bodies.extend(node.child_by_field_name("body").filter(|_| node.kind() == "arrow_function"));
            // What a tag such as `styled.div` gives does not depend on its text.
            short_bodies
                .extend(node.child_by_field_name("arguments").filter(|it| it.kind() == "template_string"));
            !BODIES.contains(&node.kind()) && !short_bodies.contains(&node)
        })
    }

    /// The same for the fields of these names.
    pub fn spelling_of(self, node: Node, fields: &[&str]) -> String {
        self.spelling(fields.iter().filter_map(|field| node.child_by_field_name(field)))
    }

    /// The same with the bodies.
    pub fn digest(self, node: Node) -> String {
        self.hash([node], |_, _| true)
    }

    fn hash<'t>(
        self,
        nodes: impl IntoIterator<Item = Node<'t>>,
        mut counts: impl FnMut(Node<'t>, u32) -> bool,
    ) -> String {
        let mut hash = None;
        for root in nodes {
            let hash: &mut Sha256 = hash.get_or_insert_default();
            descend(root, |node, depth| {
                let kind = node.kind();
                let is_docstring = || {
                    kind == "expression_statement" && node.child(0).is_some_and(|it| it.kind() == "string")
                };
                if kind.contains("comment")
                    || matches!(kind, "," | ";" | "|")
                    || is_docstring()
                    || !counts(node, depth)
                {
                    return false;
                }
                let is_token = node.child_count() == 0 || kind.contains("string");
                // In Python, where a block ends is in no token.
                if kind.ends_with("statement") {
                    hash.update(depth.to_le_bytes());
                } else if is_token {
                    hash.update([0]);
                    hash.update(self.text(node).trim_matches(['"', '\'']).replace("\r\n", "\n"));
                }
                !is_token
            });
        }
        hash.map(finish).unwrap_or_default()
    }

    /// The dotted names in some nodes, any of which may be a type.
    pub fn names<'t>(self, nodes: impl IntoIterator<Item = Node<'t>>) -> BTreeSet<String> {
        let is_part = |c: char| c.is_alphanumeric() || "_$.:".contains(c);
        let words = nodes.into_iter().flat_map(|node| self.text(node).split(move |c| !is_part(c)));
        let words = words.map(|word| word.replace("::", "."));
        let names =
            words.flat_map(|word| Vec::from_iter(word.split(':').map(|it| it.trim_matches('.').to_owned())));
        names.filter(|name| name.starts_with(|c: char| !c.is_numeric())).collect()
    }

    /// Those in all its children but its name and its body.
    pub fn names_in_head(self, node: Node) -> BTreeSet<String> {
        let left_out = ["name", "body"].map(|field| node.child_by_field_name(field));
        let is_head = |child: &Node| !left_out.contains(&Some(*child)) && !child.kind().ends_with("body");
        self.names(crate::read::walk::parts(node).into_iter().filter(is_head))
    }
}
