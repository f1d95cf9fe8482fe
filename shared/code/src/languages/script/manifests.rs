//! `package.json` and `tsconfig.json`.

use usedby_extract::{Node, read_json};

use crate::facts::Manifest;
use crate::read::manifests::{leaves, table, text};
use crate::read::wiring::bundled;

pub fn package_json(root: &Node) -> Manifest {
    let all = |keys: &[&str]| Vec::from_iter(keys.iter().filter_map(|key| root.get(key)).flat_map(leaves));
    let mut aliases = table(root.get("exports"));
    if !aliases.iter().any(|(key, _)| key.starts_with('.')) {
        aliases = Vec::from_iter(root.get("exports").map(|exports| (".".to_owned(), leaves(exports))));
    }
    aliases.extend(table(root.get("imports")));
    Manifest {
        name: text(root, &["name"]),
        is_private: root.text_at("private") == Some("true"),
        library: all(&["source", "main", "module", "types", "typings"]),
        programs: all(&["bin", "browser", "react-native"]),
        dependencies: ["dependencies", "devDependencies"]
            .into_iter()
            .flat_map(|key| table(root.get(key)))
            .map(|(name, _)| name)
            .collect(),
        bundled: all(&["scripts"]).iter().flat_map(|it| bundled(it)).chain(all(&["tsup"])).collect(),
        aliases,
        ..Manifest::default()
    }
}

pub fn tsconfig(json: &str) -> Manifest {
    let root = &read_json(&without_comments(json));
    Manifest {
        aliases: table(root.at(&["compilerOptions", "paths"])),
        base_url: text(root, &["compilerOptions", "baseUrl"]),
        extends: root.get("extends").map(leaves).unwrap_or_default(),
        ..Manifest::default()
    }
}

fn without_comments(text: &str) -> String {
    let (mut kept, mut rest, mut is_quoted) = (String::new(), text, false);
    while let Some(first) = rest.chars().next() {
        let end =
            [("//", "\n"), ("/*", "*/")].into_iter().find(|(start, _)| !is_quoted && rest.starts_with(start));
        if let Some((_, end)) = end {
            rest = rest[2..].split_once(end).map_or("", |(_, after)| after);
            kept.push(' ');
            continue;
        }
        is_quoted ^= first == '"';
        let length = rest.chars().take(if first == '\\' { 2 } else { 1 }).map(char::len_utf8).sum();
        kept += &rest[..length];
        rest = &rest[length..];
    }
    kept
}
