//! Reads a repository into the store: scans, listings, source code, and files at other commits.
//!
//! The worker and the command line both use it. It knows nothing of queues.

mod access;
mod batch;
mod code;
mod facts;
mod go_code;
pub mod listing;
mod lookups;
mod packages;
mod paths;
mod proposal;
mod reading;
mod revisions;
mod scanner;
mod surface;
mod work_trees;

pub use lookups::REPOSITORIES_AT_ONCE;
pub use paths::PathSelection;
pub use proposal::{Change, propose, repository_of};
pub use scanner::{Report, Scanner, blocking, digest};
