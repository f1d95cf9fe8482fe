//! The tree that YAML, JSON, TOML and XML are read into. Scalars stay text, so `1.10` keeps its zero.

use std::collections::BTreeSet;
use std::rc::Rc;

/// Walking and dropping a tree recurse, so its depth is limited, aliases included.
const MAX_DEPTH: usize = 128;

#[derive(Debug, Clone)]
pub struct Node {
    pub line: u32,
    /// The byte offset after a scalar. An alias has that of its anchor, so this also tells scalars apart.
    pub end: usize,
    /// Whether YAML takes it for text whatever it looks like.
    pub is_quoted: bool,
    value: Value,
    depth: usize,
    /// Nodes and bytes of text, with every alias written out.
    weight: usize,
}

#[derive(Debug, Clone)]
enum Value {
    Null,
    Text(Rc<str>),
    List(Rc<[Node]>),
    Map(Rc<[(Node, Node)]>),
}

impl Node {
    pub fn null(line: u32) -> Self {
        Self { line, end: 0, is_quoted: false, value: Value::Null, depth: 0, weight: 1 }
    }

    pub fn scalar(text: &str, line: u32, end: usize) -> Self {
        Self {
            line,
            end,
            is_quoted: false,
            value: Value::Text(text.into()),
            depth: 0,
            weight: 1 + text.len(),
        }
    }

    pub fn quoted(self, is_quoted: bool) -> Self {
        Self { is_quoted, ..self }
    }

    pub fn weight(&self) -> usize {
        self.weight
    }

    pub fn is_null(&self) -> bool {
        matches!(self.value, Value::Null)
    }

    pub fn is_map(&self) -> bool {
        matches!(self.value, Value::Map(_))
    }

    pub fn text(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The items of a list; anything else has none.
    pub fn items(&self) -> &[Node] {
        match &self.value {
            Value::List(items) => items,
            _ => &[],
        }
    }

    /// The items of a list, or else the node itself.
    pub fn one_or_many(&self) -> &[Node] {
        if matches!(self.value, Value::List(_)) { self.items() } else { std::slice::from_ref(self) }
    }

    /// The keys and values of a map, repeated keys included.
    pub fn pairs(&self) -> &[(Node, Node)] {
        match &self.value {
            Value::Map(pairs) => pairs,
            _ => &[],
        }
    }

    /// The entries of a map, last first. Of a repeated key the last counts.
    pub fn entries(&self) -> impl Iterator<Item = (&str, &Node)> {
        let mut seen = BTreeSet::new();
        let named = self.pairs().iter().rev().filter_map(|(key, value)| Some((key.text()?, value)));
        named.filter(move |(key, _)| seen.insert(*key))
    }

    /// What lies at the end of a chain of keys.
    pub fn at(&self, keys: &[&str]) -> Option<&Node> {
        keys.iter().try_fold(self, |node, key| node.get(key))
    }

    /// The items of the list under `key`, if there is one.
    pub fn items_at(&self, key: &str) -> &[Node] {
        self.get(key).map_or(&[], Node::items)
    }

    /// The trimmed text under `key`, unless it is empty.
    pub fn text_at(&self, key: &str) -> Option<&str> {
        Some(self.get(key)?.text()?.trim()).filter(|text| !text.is_empty())
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        self.pairs().iter().rev().find(|(name, _)| name.text() == Some(key)).map(|(_, value)| value)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    List,
    Map,
}

#[derive(Debug)]
pub struct TooDeep;

/// Builds trees without recursion. A map takes keys and values in turn.
#[derive(Default)]
pub struct Builder {
    open: Vec<(Shape, u32, Vec<Node>)>,
    roots: Vec<Node>,
}

impl Builder {
    pub fn open(&mut self, shape: Shape, line: u32) -> Result<(), TooDeep> {
        if self.open.len() >= MAX_DEPTH {
            return Err(TooDeep);
        }
        self.open.push((shape, line, Vec::new()));
        Ok(())
    }

    pub fn add(&mut self, node: Node) {
        self.open.last_mut().map_or(&mut self.roots, |(_, _, children)| children).push(node);
    }

    /// Adds a node that is already part of a tree.
    pub fn add_again(&mut self, node: &Node) -> Result<(), TooDeep> {
        if self.open.len() + node.depth > MAX_DEPTH {
            return Err(TooDeep);
        }
        self.add(node.clone());
        Ok(())
    }

    pub fn awaits_value(&self) -> bool {
        self.open.last().is_some_and(|(shape, _, children)| *shape == Shape::Map && children.len() % 2 == 1)
    }

    /// Ends the innermost list or map and gives it.
    pub fn close(&mut self) -> Option<Node> {
        let (shape, line, children) = self.open.pop()?;
        let depth = 1 + children.iter().map(|child| child.depth).max().unwrap_or(0);
        let weight = 1 + children.iter().map(|child| child.weight).sum::<usize>();
        let value = match shape {
            Shape::List => Value::List(children.into()),
            Shape::Map => Value::Map(pair_up(children).into()),
        };
        let node = Node { line, end: 0, is_quoted: false, value, depth, weight };
        self.add(node.clone());
        Some(node)
    }

    pub fn finish(mut self) -> Vec<Node> {
        while self.close().is_some() {}
        self.roots
    }
}

/// What `<<` merges in goes first, so that the map's own keys win, and then those of earlier merges.
fn pair_up(children: Vec<Node>) -> Vec<(Node, Node)> {
    let (mut merged, mut own) = (Vec::new(), Vec::new());
    let mut children = children.into_iter();
    while let Some(key) = children.next() {
        let value = children.next().unwrap_or_else(|| Node::null(key.line));
        if key.text() == Some("<<") {
            merged.extend(value.one_or_many().iter().rev().flat_map(Node::pairs).cloned());
        } else {
            own.push((key, value));
        }
    }
    merged.append(&mut own);
    merged
}
