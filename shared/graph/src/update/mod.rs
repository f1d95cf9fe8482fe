//! Every change to the graph. Each function here wants a transaction from `Store::write_graph`, or opens one.

mod claims;
mod damage;
mod moves;
mod register;
mod relink;
mod revisions;
mod scan;
mod uses;

#[cfg(test)]
pub(crate) use claims::{artifact_claims, name_claims};
pub use damage::Damage;
pub use register::{Registered, Sighting, register, remove, remove_retired};
pub use relink::set_aliases;
pub use revisions::{Plan, store_revision};
pub use scan::{Contents, Scan, Stored, store_scans};
