//! Go source, read without a type checker: what a module exports, and what a file names of it.
//!
//! A scan never comes here. Only a check does, for the modules that change.

mod api;
mod body;
mod build_tags;
mod context;
mod declarations;
mod manifest;
mod members;
mod names;
mod selectors;
mod spelling;
#[cfg(test)]
mod tests;

use sha2::{Digest, Sha256};
use tree_sitter::Node;

pub use self::api::{Api, api};
pub use self::declarations::SourceFile;
pub use self::manifest::manifest_uses;
pub use self::selectors::{Selected, may_import, selectors};
use super::syntax::*;
use crate::read::walk::fields;

/// A larger file counts as unread.
pub const MAX_BYTES: u64 = 16 << 20;

/// Whether the `go` command would compile the file at this path in its module.
pub fn is_source(path: &str) -> bool {
    path.ends_with(".go") && !path.split('/').any(|name| name.starts_with(['.', '_']) || name == "testdata")
}

/// Whether it can become part of a consumer's program.
pub fn is_shipped(path: &str) -> bool {
    is_source(path) && !path.ends_with("_test.go")
}

/// Calls `visit` with each node and its ancestors, in source order and without recursion.
fn walk<'t>(root: Node<'t>, mut visit: impl FnMut(Node<'t>, &[Node<'t>])) {
    let (mut cursor, mut ancestors) = (root.walk(), Vec::new());
    loop {
        let node = cursor.node();
        visit(node, &ancestors);
        if cursor.goto_first_child() {
            ancestors.push(node);
            continue;
        }
        while !cursor.goto_next_sibling() {
            if !cursor.goto_parent() {
                return;
            }
            ancestors.pop();
        }
    }
}

/// The first 64 bits of a SHA-256, in hex.
fn digest<T: AsRef<[u8]>>(parts: impl IntoIterator<Item = T>) -> String {
    let hash = parts.into_iter().fold(Sha256::new(), |hash, part| hash.chain_update(part).chain_update([0]));
    hex::encode(&hash.finalize()[..8])
}
