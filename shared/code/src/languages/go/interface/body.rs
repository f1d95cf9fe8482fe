//! A digest of what a file does, which comments and formatting leave as it is.

use std::collections::BTreeSet;

use tree_sitter::Node;

use super::{digest, import, text_of, walk};

/// Absent for a file that declares and imports nothing, such as a `doc.go`.
pub fn digest_of(root: Node, text: &str) -> Option<String> {
    let (mut imports, mut tokens) = (BTreeSet::new(), Vec::new());
    // With cgo, comments hold C.
    let has_cgo = text.contains("import \"C\"");
    walk(root, |node, ancestors| {
        let (top, token) = (ancestors.get(1).unwrap_or(&node).kind(), text_of(node, text));
        match node.kind() {
            "import_spec" => imports.extend(import(node, text)),
            "comment" => {
                let is_directive = ["//go:embed", "//go:linkname", "//go:debug", "//export "]
                    .iter()
                    .any(|start| token.starts_with(start));
                let is_c = has_cgo && is_before_import(node);
                tokens.extend((is_directive || is_c).then_some(token));
            }
            _ if matches!(top, "import_declaration" | "package_clause") => {}
            // A line break can stand for either, so a statement's kind marks where it starts instead.
            ";" | "," if ancestors.last().is_none_or(|it| it.kind() != "for_clause") => {}
            kind if kind.ends_with("_statement") || kind.ends_with("_literal") && node.child_count() > 0 => {
                tokens.extend([kind, if kind.ends_with("string_literal") { token } else { "" }]);
            }
            _ if node.child_count() == 0 && !token.trim().is_empty() => tokens.push(token),
            _ => {}
        }
    });
    tokens.extend(imports.into_iter().flat_map(|(path, name)| [path, name.unwrap_or_default()]));
    (!tokens.is_empty()).then(|| digest(tokens))
}

fn is_before_import(comment: Node) -> bool {
    let mut later = std::iter::successors(Some(comment), Node::next_named_sibling);
    later.find(|node| node.kind() != "comment").is_some_and(|node| node.kind() == "import_declaration")
}
