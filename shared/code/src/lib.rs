//! Code intelligence, with no I/O.
//!
//! [`parse`] reads one file and knows nothing of its path, so its result can be cached by blob id. [`link`] joins
//! a repository's files into a [`CodeGraph`], which the other modules analyse.

pub mod dead;
mod facts;
mod format;
mod graph;
pub mod history;
mod languages;
mod link;
mod listed;
pub mod network;
mod outline;
pub mod package;
pub mod reach;
mod read;
mod target;
#[cfg(test)]
mod tests;

pub use facts::{Decision, Facts, Note, SymbolKind};
pub use format::{Format, is_prose, unread_language};
pub use graph::{
    CodeGraph, Confidence, Definition, EdgeKind, FileEdge, FileId, Mention, OutsideUse, Role, SourceFile,
    Spot, SymbolEdge, Usage,
};
pub use languages::Language;
pub use languages::go::interface as go;
pub use link::link;
pub use listed::Listed;
pub use outline::Outline;
pub use read::parse;
pub use target::{Miss, Target};
use usedby_model::is_default;

/// Raised whenever the same files can give a different result, which retires cached facts and stored graphs.
pub const VERSION: u32 = 6;
/// A larger file is not read. People do not write such files; programs do.
pub const MAX_FILE_BYTES: u64 = 1 << 20;

/// To three places, which is all that a share can honestly tell.
fn rounded(share: f64) -> f64 {
    (share * 1000.0).round() / 1000.0
}
