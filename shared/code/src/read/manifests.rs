//! What manifests say about where modules lie and where programs start.

use usedby_extract::Node;

use crate::Facts;
use crate::facts::Manifest;

/// A manifest may name code as any other setting does.
pub fn facts(text: &str, manifest: Manifest) -> Facts {
    Facts { manifest: Some(manifest.into()), ..super::wiring::read(text) }
}

pub fn text(root: &Node, keys: &[&str]) -> Option<String> {
    root.at(keys)?.text().map(str::to_owned)
}

/// Every string in a value, in the order written.
pub fn leaves(node: &Node) -> Vec<String> {
    let inner = node.items().iter().chain(node.entries().map(|(_, value)| value)).flat_map(leaves);
    node.text().map(str::to_owned).into_iter().chain(inner).collect()
}

pub fn table(node: Option<&Node>) -> Vec<(String, Vec<String>)> {
    node.into_iter().flat_map(Node::entries).map(|(key, value)| (key.to_owned(), leaves(value))).collect()
}
