//! The digest of what a module does. Its comments, layout, descriptions and order of blocks play no part.

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::contract::{ModuleContract, Term};
use usedby_model::path;

use super::scope::{Origin, origin_of, path_of};
use crate::contract::{self, Read, Tree};
use crate::input::hcl::Block;
use crate::terraform::format_of;

pub struct BlockTerms<'a> {
    pub block: &'a Block<'a>,
    /// Of its arguments, and those of the blocks within it.
    pub terms: Vec<Term>,
    pub digest: String,
}

impl<'a> BlockTerms<'a> {
    pub fn of(block: &'a Block<'a>) -> Self {
        let is_prose =
            |name: &str| name == "error_message" || name == "description" && block.kind == "output";
        let attributes = block.body.attributes.iter().filter(|it| !is_prose(it.name));
        let attributes = BTreeMap::from_iter(attributes.map(|it| (it.name, it.term())));
        let mut inner = Vec::from_iter(block.body.blocks.iter().map(Self::of));
        // Only among blocks of one kind does the order count.
        inner.sort_by_key(|it| it.block.kind);
        let digests = Vec::from_iter(inner.iter().map(|it| &it.digest));
        let digest = contract::digest(&(block.kind, block.label, block.second_label, &attributes, digests));
        // That one lists a resource's arguments, and reads nothing.
        let values =
            attributes.into_iter().filter(|(name, _)| *name != "ignore_changes").map(|(_, term)| term);
        let terms = values.chain(inner.into_iter().flat_map(|it| it.terms)).collect();
        Self { block, terms, digest }
    }
}

/// The files that a module can read.
#[derive(Clone, Copy)]
pub struct Files<'a> {
    pub folder: &'a str,
    pub tree: &'a Tree<'a>,
}

impl Files<'_> {
    /// Of each file whose path, from the module's folder, starts with `prefix`.
    pub fn digests(&self, prefix: &str) -> Vec<String> {
        let start = path::join(self.folder, prefix);
        let is_tools = |inside: &str| path::is_incidental(inside) || inside.starts_with('.');
        let is_named =
            |file: &str| file == start || !path::strip_folder(file, self.folder).is_some_and(is_tools);
        let files =
            self.tree.starting_with(&start).filter(|(file, _)| format_of(file).is_none() && is_named(file));
        files.map(|(file, blob)| contract::digest(&(path::strip_folder(file, self.folder), blob))).collect()
    }

    pub fn has(&self, inside: &str) -> bool {
        self.tree.blobs.contains_key(path::join(self.folder, inside).as_str())
    }
}

/// `children` are the local modules that it calls.
pub fn digest(blocks: &[BlockTerms], module: &ModuleContract, children: &[&Read], files: Files) -> String {
    let (mut parts, mut prefixes) = (BTreeSet::new(), BTreeSet::new());
    for BlockTerms { block, terms, digest } in blocks {
        match block.kind {
            // The contract tells all that these say.
            "variable" | "terraform" | "moved" => continue,
            "locals" => {
                let names = BTreeSet::from_iter(block.body.attributes.iter().map(|it| it.name));
                parts.extend(names.iter().zip(terms).map(|local| contract::digest(&local)));
            }
            _ => parts.extend([digest.clone()]),
        }
        terms.iter().for_each(|term| add_paths(term, &mut prefixes));
        // A variable's type converts what the module is given.
        for origin in terms.iter().flat_map(Term::descendants).filter_map(origin_of) {
            if let Origin::Variable(name) = origin {
                parts.extend(module.variables.get(name).map(|it| contract::digest(&(name, &it.signature))));
            }
        }
    }
    parts.extend(prefixes.into_iter().flat_map(|prefix| files.digests(prefix)));
    for child in children {
        // No caller passes a child's variables, so their defaults are part of what the module does.
        let variables = child.contract.as_module().map(|module| &module.variables);
        parts.insert(contract::digest(&(&child.body, variables)));
    }
    contract::digest(&parts)
}

pub fn is_module_path(term: &Term) -> bool {
    path_of(term).is_some_and(|(root, keys)| {
        root == "path" && keys.first().and_then(|it| it.as_text()) == Some("module")
    })
}

/// Adds how each path starts that leads on from `path.module`, such as a template's.
pub fn add_paths<'t>(term: &'t Term, found: &mut BTreeSet<&'t str>) {
    match term {
        Term::Call(name, parts) if name == Term::TEMPLATE => {
            for (at, part) in parts.iter().enumerate() {
                match parts.get(at + 1).and_then(Term::as_text) {
                    Some(rest) if is_module_path(part) => {
                        found.insert(rest.split_whitespace().next().unwrap_or(""));
                    }
                    _ => add_paths(part, found),
                }
            }
        }
        _ if is_module_path(term) => found.extend([""]),
        _ => term.children().into_iter().for_each(|inner| add_paths(inner, found)),
    }
}
