//! The walk over a syntax tree that all languages share.

use std::collections::HashSet;
use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use tree_sitter::{Node, ParseOptions, Parser, Tree};

use usedby_model::contract::package::Manner;

use super::arguments;
use super::variables::{Binder, Variables};
use super::words;
use crate::facts::{Import, Symbol, Use};
use crate::{EdgeKind, Facts, Note, SymbolKind};

/// Bounds the stack. What lies deeper is not read.
const MAX_DEPTH: usize = 250;
/// Recovering from errors can take a parser minutes on text that is not code.
const MAX_PARSE_TIME: Duration = Duration::from_secs(10);
const NOTE_MARKS: &[&str] = &["WHY:", "DECISION:", "RATIONALE:", "TRADEOFF:", "WORKAROUND:", "HACK:"];
/// A tool reads the names in a comment with one of these.
const DIRECTIVES: &[&str] = &["//go:", "# type:", "@type", "@param {", "@returns {", "@jsx"];
const SCRIPT_ENDS: &[&str] = &[".py", ".js", ".mjs", ".cjs", ".ts"];

/// The kinds of node, and their fields, that mean the same in every language.
pub struct Grammar {
    /// Deals with what is the language's own. True when nothing in the node is left to walk.
    pub visit: fn(&mut Walk, Node) -> bool,
    pub names: &'static [&'static str],
    /// With the fields of the object and of the member.
    pub members: &'static [(&'static str, &'static str, &'static str)],
    /// With the field of what is called.
    pub calls: &'static [(&'static str, &'static str)],
    pub binders: &'static [Binder],
    /// Variables that are declared in one of these end with it.
    pub scopes: &'static [&'static str],
    pub branches: &'static [&'static str],
    pub string: &'static str,
    /// What a method calls its own object or type.
    pub selves: &'static [&'static str],
}

/// What the nodes around the current one mean for it.
#[derive(Clone, Default)]
pub struct Around {
    pub symbol: Option<u32>,
    pub owner: Option<String>,
    pub is_in_function: bool,
    pub is_type_only: bool,
    pub is_exported: bool,
    pub is_registered: bool,
    pub is_in_macro: bool,
    pub is_guarded: bool,
    /// Whether names stand for types here, where their kind of node does not tell.
    pub is_type: Option<bool>,
    /// Rust's inline modules.
    pub modules: Vec<String>,
}

pub struct Walk<'a> {
    pub source: &'a str,
    grammar: &'static Grammar,
    pub facts: Facts,
    pub around: Around,
    pub variables: Variables<'a>,
    seen: HashSet<(Option<u32>, String, Manner)>,
    comments: Vec<Range<usize>>,
    depth: usize,
}

pub fn read(source: &str, language: tree_sitter::Language, grammar: &'static Grammar) -> Facts {
    syntax_tree(source, &language, &[])
        .map_or_else(Facts::unreadable, |tree| read_tree(source, &tree, grammar))
}

pub fn read_tree(source: &str, tree: &Tree, grammar: &'static Grammar) -> Facts {
    let facts = Facts { is_partial: tree.root_node().has_error(), ..Facts::default() };
    let (around, variables, seen, comments) = Default::default();
    let mut walk = Walk { source, grammar, facts, around, variables, seen, comments, depth: 0 };
    walk.children(tree.root_node());
    words::note(&mut walk.facts, source, &walk.comments);
    walk.facts
}

/// Of the whole source when `ranges` is empty.
pub fn syntax_tree(
    source: &str,
    language: &tree_sitter::Language,
    ranges: &[tree_sitter::Range],
) -> Option<Tree> {
    let (mut parser, started) = (Parser::new(), Instant::now());
    parser.set_language(language).ok()?;
    parser.set_included_ranges(ranges).ok()?;
    let mut in_time = |_: &tree_sitter::ParseState| match started.elapsed() < MAX_PARSE_TIME {
        true => ControlFlow::Continue(()),
        false => ControlFlow::Break(()),
    };
    let mut bytes = |at: usize, _| source.as_bytes().get(at..).unwrap_or_default();
    parser.parse_with_options(&mut bytes, None, Some(ParseOptions::new().progress_callback(&mut in_time)))
}

pub fn line(node: Node) -> u32 {
    node.start_position().row as u32 + 1
}

pub fn parts(node: Node) -> Vec<Node> {
    node.named_children(&mut node.walk()).collect()
}

pub fn fields<'t>(node: Node<'t>, field: &str) -> Vec<Node<'t>> {
    node.children_by_field_name(field, &mut node.walk()).filter(Node::is_named).collect()
}

pub fn child_of_kind<'t>(node: Node<'t>, kind: &str) -> Option<Node<'t>> {
    node.children(&mut node.walk()).find(|child| child.kind() == kind)
}

impl<'a> Walk<'a> {
    pub fn text(&self, node: Node) -> &'a str {
        self.source.get(node.byte_range()).unwrap_or_default()
    }

    /// Empty when there is no such field.
    pub fn field(&self, node: Node, field: &str) -> &'a str {
        node.child_by_field_name(field).map_or("", |child| self.text(child))
    }

    pub fn node(&mut self, node: Node) {
        if self.depth >= MAX_DEPTH {
            self.facts.is_partial = true;
            return;
        }
        let (kind, grammar, variables) = (node.kind(), self.grammar, self.variables.len());
        self.depth += 1;
        self.facts.branches += u32::from(grammar.branches.contains(&kind));
        if (grammar.visit)(self, node) {
        } else if grammar.names.contains(&kind) || grammar.members.iter().any(|member| member.0 == kind) {
            self.reference(node, None, false);
        } else if let Some(callee) = self.callee(node) {
            let name = callee.named_child(0).filter(|_| callee.kind().starts_with("generic_"));
            self.refer(name.unwrap_or(callee), None, Manner::Call(arguments::of(self, node)));
            name.into_iter().for_each(|name| self.children_but(callee, Some(name)));
            self.children_but(node, Some(callee));
        } else if let Some(binder) = grammar.binders.iter().find(|binder| binder.kind == kind) {
            self.bind(node, binder);
        } else if kind.ends_with("comment") {
            self.comment(node);
        } else if kind == grammar.string {
            self.mention(self.text(node));
        } else {
            self.children(node);
        }
        if grammar.scopes.contains(&kind) {
            self.variables.truncate(variables);
        }
        self.depth -= 1;
    }

    pub fn callee<'t>(&self, node: Node<'t>) -> Option<Node<'t>> {
        let kind = node.kind();
        node.child_by_field_name(self.grammar.calls.iter().find(|call| call.0 == kind)?.1)
    }

    pub fn children(&mut self, node: Node) {
        self.children_but(node, None);
    }

    pub fn children_but(&mut self, node: Node, skipped: Option<Node>) {
        if node.named_child_count() > 0 {
            for child in node.named_children(&mut node.walk()).filter(|child| Some(*child) != skipped) {
                self.node(child);
            }
        }
    }

    /// Whatever `work` changes of [`Self::around`] ends with it.
    pub fn nested(&mut self, work: impl FnOnce(&mut Self)) {
        let around = self.around.clone();
        work(self);
        self.around = around;
    }

    /// Adds a symbol, to which the uses that follow belong. What a function defines is only its variable.
    pub fn define(&mut self, node: Node, name: &'a str, kind: SymbolKind, is_exported: bool) {
        if self.around.is_in_function {
            self.variables.declare(name, None);
            self.around.owner.take_if(|_| kind == SymbolKind::Type);
            return;
        }
        let owner = self.around.owner.clone();
        let symbol = Symbol {
            name: name.to_owned(),
            kind: if kind == SymbolKind::Function && owner.is_some() { SymbolKind::Method } else { kind },
            owner,
            line: line(node.child_by_field_name("name").unwrap_or(node)),
            end_line: node.end_position().row as u32 + 1,
            is_exported,
            is_registered: self.around.is_registered,
            is_repeated: false,
            is_extension: false,
            bases: Vec::new(),
        };
        self.around.symbol = Some(self.facts.symbols.len() as u32);
        match kind {
            SymbolKind::Type => self.around.owner = Some(symbol.full_name()),
            _ => self.around.is_in_function = true,
        }
        self.facts.symbols.push(symbol);
    }

    /// Defines what the node's `name` field names, and walks the rest of it.
    pub fn definition(&mut self, node: Node, kind: SymbolKind, is_exported: bool, bases: &[Node]) {
        self.definition_of(node, node.child_by_field_name("name"), kind, is_exported, bases);
    }

    pub fn definition_of(
        &mut self,
        node: Node,
        name: Option<Node>,
        kind: SymbolKind,
        is_exported: bool,
        bases: &[Node],
    ) {
        self.nested(|walk| {
            let count = walk.facts.symbols.len();
            walk.define(node, name.map_or("", |name| walk.text(name)), kind, is_exported);
            let bases =
                bases.iter().filter_map(|base| super::variables::type_name(walk.text(*base))).collect();
            if let Some(symbol) = walk.facts.symbols.get_mut(count) {
                symbol.bases = bases;
            }
            let variables = walk.variables.len();
            walk.children_but(node, name);
            walk.variables.truncate(variables);
        });
    }

    pub fn import(
        &mut self,
        at: Node,
        module: &str,
        name: Option<&str>,
        alias: Option<&str>,
        kind: EdgeKind,
    ) {
        self.facts.imports.push(Import {
            module: module.to_owned(),
            name: name.map(str::to_owned),
            alias: alias.map(str::to_owned),
            kind: if self.around.is_type_only { EdgeKind::TypeOnly } else { kind },
            is_exported: self.around.is_exported && !self.around.is_in_function,
            is_guarded: self.around.is_guarded,
            line: line(at),
        });
    }

    /// Records `a.b.c`, followed by `member` if there is one.
    pub fn reference(&mut self, node: Node, member: Option<Node>, is_call: bool) {
        self.refer(node, member, self.manner(is_call, node.kind().ends_with("type_identifier")));
    }

    pub fn manner(&self, is_call: bool, is_type: bool) -> Manner {
        match self.around.is_type.unwrap_or(is_type) {
            _ if is_call => Manner::Call(None),
            true => Manner::Type,
            false => Manner::Value,
        }
    }

    pub fn refer(&mut self, node: Node, member: Option<Node>, manner: Manner) {
        let (mut names, mut root) = (Vec::from_iter(member.map(|member| self.text(member))), node);
        while let Some((_, object, member)) =
            self.grammar.members.iter().find(|member| member.0 == root.kind())
            && let Some(inner) = root.child_by_field_name(object)
        {
            names.extend(Some(self.field(root, member)).filter(|name| !name.is_empty()));
            root = inner;
        }
        if self.grammar.names.contains(&root.kind()) {
            names.push(self.text(root));
        } else if self.text(root).starts_with("::") && !self.field(root, "name").is_empty() {
            names.push(self.field(root, "name"));
        } else {
            match self.grammar.members.iter().any(|member| member.0 == root.kind()) {
                true => self.children(root),
                false => self.node(root),
            }
            names.push("");
        }
        names.reverse();
        self.record(&names, line(member.unwrap_or(node)), manner);
    }

    /// The first name is empty when the others are members of an expression.
    pub fn path(&mut self, names: &[&str], line: u32, is_call: bool) {
        self.record(names, line, self.manner(is_call, false));
    }

    pub fn record(&mut self, names: &[&str], line: u32, manner: Manner) {
        let Some((&first, rest)) = names.split_first() else { return };
        let (root, is_inferred) = match self.variables.type_of(first) {
            _ if self.grammar.selves.contains(&first) => {
                (self.around.owner.as_deref().unwrap_or_default(), false)
            }
            Some(known) => (known.unwrap_or_default(), true),
            None => (first, false),
        };
        if rest.is_empty() && (root != first || root.is_empty() || is_inferred) {
            return;
        }
        let path = rest.iter().fold(root.to_owned(), |path, name| path + "." + name);
        let within = self.around.symbol;
        if self.seen.insert((within, path.clone(), manner.clone())) {
            self.facts.uses.push(Use { path, within, line, manner, is_inferred });
        }
    }

    pub fn mention(&mut self, text: &str) {
        if words::is_telling(text) && text.chars().all(words::is_name_part) {
            self.facts.mentions.insert(text.to_owned());
        } else if words::is_glob(text) {
            self.facts.globs.insert(text.to_owned());
        } else if text.contains(' ') {
            // A command line, such as `python jobs/nightly.py --all`.
            let scripts = words::names(text).filter(|word| SCRIPT_ENDS.iter().any(|end| word.ends_with(end)));
            self.facts.mentions.extend(scripts.map(str::to_owned));
        }
    }

    fn comment(&mut self, node: Node) {
        if !DIRECTIVES.iter().any(|directive| self.text(node).contains(directive)) {
            self.comments.push(node.byte_range());
        }
        let text = self.text(node).trim_start_matches(['/', '*', '#', '!', ' ', '\n']);
        let is_marked =
            |mark: &&str| text.get(..mark.len()).is_some_and(|start| start.eq_ignore_ascii_case(mark));
        if NOTE_MARKS.iter().any(is_marked) {
            let text = super::decision::excerpt(text.trim_end_matches(['/', '*']));
            self.facts.notes.push(Note { line: line(node), text });
        }
    }
}
