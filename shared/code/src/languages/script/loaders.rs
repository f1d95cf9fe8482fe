//! TypeScript and JavaScript: what a file has a bundler load, by a glob or as an entry.

use tree_sitter::Node;

use super::module_syntax::{literal, unquoted};
use crate::facts::GlobImport;
use crate::read::walk::{Walk, line, parts};

/// The keys under which Rollup, Vite, webpack, esbuild, tsup, unbuild and their like take entries.
const ENTRY_KEYS: &[&str] = &["input", "entry", "entries", "entryPoints", "entrypoints"];

pub fn arguments(call: Node) -> Vec<Node> {
    let mut all = call.child_by_field_name("arguments").map(parts).unwrap_or_default();
    all.retain(|argument| argument.kind() != "comment");
    all
}

/// True when the call is a glob import with literal patterns, and so has been read whole.
pub fn call(walk: &mut Walk, node: Node) -> bool {
    let import = match walk.field(node, "function") {
        "import.meta.glob" | "import.meta.globEager" => vite_glob(walk, node),
        "require.context" | "import.meta.webpackContext" => webpack_context(walk, node),
        "join" | "resolve" | "path.join" | "path.resolve" => {
            let names = Vec::from_iter(arguments(node).into_iter().filter_map(|it| literal(walk, it)));
            walk.mention(&names.join("/"));
            None
        }
        _ => None,
    };
    import.map(|import| walk.facts.glob_imports.push(import)).is_some()
}

fn vite_glob(walk: &Walk, call: Node) -> Option<GlobImport> {
    let first = *arguments(call).first()?;
    let items = if first.kind() == "array" { parts(first) } else { vec![first] };
    let patterns = Vec::from_iter(items.into_iter().filter_map(|it| literal(walk, it)).map(str::to_owned));
    (!patterns.is_empty()).then(|| GlobImport { patterns, filter: None, line: line(call) })
}

/// `require.context(folder, is_recursive, filter)`.
fn webpack_context(walk: &Walk, call: Node) -> Option<GlobImport> {
    let arguments = arguments(call);
    let folder = literal(walk, *arguments.first()?)?;
    let files = if arguments.get(1).is_some_and(|it| it.kind() == "false") { "*" } else { "**/*" };
    let filter = arguments.get(2).filter(|it| it.kind() == "regex").map(|regex| {
        let flags = if walk.field(*regex, "flags").contains('i') { "(?i)" } else { "" };
        format!("{flags}{}", walk.field(*regex, "pattern"))
    });
    Some(GlobImport { patterns: vec![format!("{folder}/{files}")], filter, line: line(call) })
}

/// True when the pair gives entries, and so has been read whole.
pub fn pair(walk: &mut Walk, node: Node) -> bool {
    if !ENTRY_KEYS.contains(&unquoted(walk.field(node, "key"))) {
        return false;
    }
    let (mentions, globs) = (std::mem::take(&mut walk.facts.mentions), std::mem::take(&mut walk.facts.globs));
    walk.children(node);
    let facts = &mut walk.facts;
    let inside =
        (std::mem::replace(&mut facts.mentions, mentions), std::mem::replace(&mut facts.globs, globs));
    facts.entries.extend(inside.0.iter().chain(&inside.1).filter(|it| it.contains(['.', '/'])).cloned());
    facts.mentions.extend(inside.0);
    true
}
