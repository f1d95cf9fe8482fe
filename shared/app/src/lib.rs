//! Every question and action. The command line, the API, the pages and the MCP tools only convert to and from these.
//!
//! A [`Question`] is answered from a [`Context`], which knows who is asking. A [`Backend`] puts it to a context in
//! this process, or to a server. `questions/mod.rs` is the registry.

mod audits;
mod backend;
mod client;
mod context;
mod error;
mod files;
mod questions;
mod route;
mod turns;

pub use audits::Audits;
pub use backend::{Backend, Workspace};
pub use client::Client;
pub use context::{Context, Question};
pub use error::{Error, ErrorBody, ErrorCode, Problem, Result};
pub use files::{CodeReader, Files, Workers};
pub use questions::*;
pub use route::{Route, Routed, Visitor};
pub use turns::Turns;
pub use usedby_graph::query::{
    ArtifactId, Error as GraphError, OnVersion, Row, Subject, and_hidden, by_version, coverage, gaps,
    gaps_with,
};
pub use usedby_store::{Dependence, Freshness, Page, Paged, Source, UnreadVersion, Usage};
