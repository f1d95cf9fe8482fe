//! What the names in one module's expressions stand for.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

use usedby_model::contract::{ModuleContract, Sensitivity, Shape, Term};
use usedby_model::{Address, Reference};

use super::body::{BlockTerms, Files};
use super::{Modules, blocks};
use crate::input::hcl::{Block, Body};

/// Of locals and resources that refer to each other.
const MAX_DEPTH: usize = 256;

/// By address. `None` stands for one that is being worked out.
pub type Memo<T> = RefCell<BTreeMap<String, Option<T>>>;

pub struct Scope<'a> {
    pub variables: BTreeMap<&'a str, &'a Body<'a>>,
    pub locals: BTreeMap<&'a str, Term>,
    /// By address.
    pub declarations: BTreeMap<String, &'a Block<'a>>,
    pub files: Files<'a>,
    /// The attributes that it reads from items, as in `each.value.name`. They may be any resource's.
    pub item_attributes: BTreeSet<&'a str>,
    calls: BTreeMap<&'a str, &'a Reference>,
    modules: &'a Modules<'a>,
    pub terms: Memo<Term>,
    pub shapes: Memo<Shape>,
    pub sensitivities: Memo<Sensitivity>,
    depth: Cell<usize>,
    /// Something was not followed to its end, so a change behind it may go unseen.
    pub is_too_deep: Cell<bool>,
}

/// What an expression such as `var.tags["team"]` starts with.
pub enum Origin<'t> {
    Variable(&'t str),
    Local(&'t str),
    /// The address of a resource, a data source or a module call, which need not be declared.
    Declared(String),
    /// `each`, `count`, `path`, `self` or `terraform`.
    Builtin(&'t str),
}

impl<'a> Scope<'a> {
    pub fn new(
        blocks: &'a [BlockTerms<'a>],
        files: Files<'a>,
        calls: BTreeMap<&'a str, &'a Reference>,
        modules: &'a Modules<'a>,
    ) -> Self {
        let of_kind = |kinds: &'static [&str]| {
            blocks.iter().map(|it| it.block).filter(move |block| kinds.contains(&block.kind))
        };
        let locals = of_kind(&["locals"]).flat_map(|block| &block.body.attributes);
        let declared = of_kind(&["resource", "data", "ephemeral", "module"]);
        Self {
            variables: of_kind(&["variable"]).filter_map(|it| Some((it.label?, &it.body))).collect(),
            locals: locals.map(|local| (local.name, local.term())).collect(),
            declarations: declared.map(|block| (blocks::address(block), block)).collect(),
            files,
            item_attributes: item_attributes(blocks),
            calls,
            modules,
            terms: Memo::default(),
            shapes: Memo::default(),
            sensitivities: Memo::default(),
            depth: Cell::new(0),
            is_too_deep: Cell::new(false),
        }
    }

    /// The reference that the `module` block at this address makes.
    pub fn call(&self, address: &str) -> Option<&'a Reference> {
        self.calls.get(address.strip_prefix("module.")?).copied()
    }

    /// The local module that the `module` block at this address calls.
    pub fn child(&self, address: &str) -> Option<&'a ModuleContract> {
        let Address::Local { path } = &self.call(address)?.address else { return None };
        self.module(path)
    }

    pub fn module(&self, folder: &str) -> Option<&'a ModuleContract> {
        self.modules.get(folder)?.contract.as_module()
    }

    /// Works each address out once. `None` when it refers to itself or lies too deep.
    pub fn once<T: Clone>(&self, memo: &Memo<T>, address: &str, work: impl FnOnce() -> T) -> Option<T> {
        let known = memo.borrow().get(address).cloned();
        let found = known.unwrap_or_else(|| {
            (self.depth.get() < MAX_DEPTH).then(|| {
                memo.borrow_mut().insert(address.to_owned(), None);
                self.depth.update(|depth| depth + 1);
                let found = work();
                self.depth.update(|depth| depth - 1);
                memo.borrow_mut().insert(address.to_owned(), Some(found.clone()));
                found
            })
        });
        self.is_too_deep.update(|was| was || found.is_none());
        found
    }
}

fn item_attributes<'a>(blocks: &'a [BlockTerms]) -> BTreeSet<&'a str> {
    let terms = blocks.iter().flat_map(|it| &it.terms).flat_map(Term::descendants);
    let bound = bound_names(blocks);
    let of_items = terms.filter_map(path_of).filter(|(root, _)| *root == "each" || bound.contains(root));
    of_items.filter_map(|(_, keys)| keys.last()?.as_text()).collect()
}

/// Those that any `for` or `dynamic` block of the module binds.
pub fn bound_names<'a>(blocks: &'a [BlockTerms]) -> BTreeSet<&'a str> {
    let (mut names, mut pending) = (BTreeSet::new(), Vec::from_iter(blocks.iter().map(|it| it.block)));
    while let Some(block) = pending.pop() {
        let iterator = block.body.attribute("iterator").and_then(|it| it.source());
        names.extend(iterator.or(block.label).filter(|_| block.kind == "dynamic"));
        pending.extend(&block.body.blocks);
    }
    for term in blocks.iter().flat_map(|it| &it.terms).flat_map(Term::descendants) {
        if let Term::For(it) = term {
            names.extend(it.key_name.as_deref().into_iter().chain([it.value_name.as_str()]));
        }
    }
    names
}

/// The name that `a.b[c]` starts with, and its keys.
pub fn path_of(mut term: &Term) -> Option<(&str, Vec<&Term>)> {
    let mut keys = Vec::new();
    loop {
        match term {
            Term::Name(root) => return Some((root, keys.into_iter().rev().collect())),
            Term::Call(name, parts) if name == Term::SELECT => {
                keys.push(&parts[1]);
                term = &parts[0];
            }
            _ => return None,
        }
    }
}

/// What `term` is, if it is no more than the name of something. `var.tags["team"]` is more.
pub fn origin_of(term: &Term) -> Option<Origin<'_>> {
    let (root, keys) = path_of(term)?;
    let keys: Vec<&str> = keys.into_iter().map(Term::as_text).collect::<Option<_>>()?;
    match (root, &keys[..]) {
        ("each" | "count" | "path" | "self" | "terraform", []) => Some(Origin::Builtin(root)),
        ("each" | "count" | "path" | "self" | "terraform", _) | ("data" | "ephemeral", [_]) => None,
        ("var", [name]) => Some(Origin::Variable(name)),
        ("local", [name]) => Some(Origin::Local(name)),
        ("data" | "ephemeral", [kind, name]) => Some(Origin::Declared(format!("{root}.{kind}.{name}"))),
        (_, [name]) => Some(Origin::Declared(format!("{root}.{name}"))),
        _ => None,
    }
}
