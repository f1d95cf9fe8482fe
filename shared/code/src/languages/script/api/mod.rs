//! What an npm package exports, under each path that it can be imported by.

mod declarations;
mod exports;

use std::collections::BTreeSet;

use usedby_extract::read_json;

use super::manifests::package_json;
use super::modules::{OUTPUT_FOLDERS, Script, without_extension};
use crate::link::layout::Layout;
use crate::link::names::Meaning;
use crate::package::inherit_constructors;
use crate::package::prelude::*;
use crate::{FileId, Language};

const INDEX: &str = "./index";

pub static API: Api = Api {
    kind: Kind::NpmPackage,
    manifests: &[],
    runtimes: Runtimes::new(
        "Node.js",
        &[("package.json", r#""engines"\s*:\s*\{[^}]*?"node"\s*:\s*"([^"]+)""#), (".nvmrc", r"^v?\d[\d.]*")],
        Runtimes::NUMBERS,
    ),
    is_shipped: |file| {
        let marks = [".spec.", ".test-d.", ".stories.", ".config.", ".min.", "__tests__/", "__mocks__/"];
        !file.starts_with('.') && !marks.iter().any(|mark| file.contains(mark))
    },
    parse: |file, text| {
        let language = match file.rsplit('.').next()? {
            "ts" | "mts" | "cts" => tree_sitter_typescript::LANGUAGE_TYPESCRIPT,
            "tsx" => tree_sitter_typescript::LANGUAGE_TSX,
            "vue" | "svelte" => return Some(exports::component(text)),
            _ => tree_sitter_javascript::LANGUAGE,
        };
        Syntax::read(text, language.into(), |syntax, root| exports::file(syntax, root, file))
    },
    assemble,
    path: |_, inside| vec![subpath(inside)],
};

/// The same for `dist/esm/a/index.js` and `src/a.ts`, since a build's layout is not known. The package itself is `.`.
fn subpath(inside: &str) -> String {
    let folders = without_extension(inside).split('/');
    let stem = Vec::from_iter(folders.skip_while(|it| it.is_empty() || is_build_folder(it))).join("/");
    match stem.strip_suffix("/index").unwrap_or(&stem) {
        "" if inside.is_empty() => ".".to_owned(),
        "" => INDEX.to_owned(),
        stem => format!("./{stem}"),
    }
}

fn is_build_folder(name: &str) -> bool {
    name == "src" || OUTPUT_FOLDERS.contains(&name)
}

/// A file, and the declarations that are written beside it.
fn with_types(layout: &Layout, file: FileId) -> Vec<String> {
    let (own, stem) = (layout.path(file), without_extension(layout.path(file)));
    let types = [".d.ts", ".d.mts", ".d.cts"].iter().filter_map(|end| layout.id(&format!("{stem}{end}")));
    types.map(|it| layout.path(it)).filter(|it| *it != own).chain([own]).map(str::to_owned).collect()
}

fn assemble(package: &Package, parsed: &mut Parsed, contract: &mut PackageContract) -> Option<()> {
    let (folder, json, files) =
        (package.folders[0], read_json(&package.manifest("package.json")?), package.outline());
    let (manifest, layout) = (package_json(&json), Layout::new(&files));
    let script = Script::new(&layout);
    let locate = |from: &str, module: &str| match layout.id(from).and_then(|from| script.find(from, module)) {
        Some(Meaning::Module(file)) if layout.family(file) == Some(Language::JavaScript) => {
            with_types(&layout, file)
        }
        _ => Vec::new(),
    };
    let mut builder = Builder::new(package, parsed, &locate);

    // Without `exports`, any file can be imported by its path.
    let listed = Vec::from_iter(manifest.aliases.iter().filter(|(key, _)| key.starts_with('.')));
    let own = Vec::from_iter(package.files().filter(|(home, ..)| *home == folder).map(|(_, file, _)| file));
    let inside = |file| path::strip_folder(file, folder).unwrap_or_default();
    let mut paths = BTreeSet::from([String::new()]);
    for (key, _) in listed.iter().filter(|(_, targets)| !targets.is_empty()) {
        let key = key.trim_start_matches(['.', '/']);
        let Some((start, end)) = key.split_once('*') else {
            paths.insert(key.to_owned());
            continue;
        };
        for file in &own {
            let stem = if end.is_empty() && layout.family(layout.id(file)?).is_none() {
                inside(file)
            } else {
                without_extension(inside(file))
            };
            let tails = stem.rmatch_indices('/').map(|(at, _)| &stem[at + 1..]).chain([stem]);
            let mut keys = tails
                .flat_map(|tail| [tail, tail.trim_end_matches("/index")])
                .map(|tail| format!("{start}{tail}{end}"));
            let leads_there = |key: &String| script.exported(folder, &manifest, key) == layout.id(file);
            paths.extend(keys.find(leads_there));
        }
    }
    let mut has_code = false;
    for key in paths {
        let entry = script.entry(folder, &manifest, &key);
        let types = manifest.library.iter().filter(|it| key.is_empty() && it.contains(".d."));
        let types = types.filter_map(|it| layout.id_in(folder, it));
        for file in entry.into_iter().chain(types).chain(script.conditions(folder, &manifest, &key)) {
            has_code |= layout.family(file).is_some();
            for file in with_types(&layout, file) {
                let scope = builder.file(&file);
                // What `subpath` leaves out of the path can change too.
                builder.bind_under(Builder::ROOT, &subpath(&key), scope, Audience::Public, &key);
            }
        }
        let is_promised = !key.is_empty()
            || listed.iter().any(|(key, _)| key == ".")
            || listed.is_empty() && !manifest.library.is_empty();
        if entry.is_none() && is_promised {
            // A build makes it of sources that are not known, so any change to them may matter.
            let is_asset = path::file_name(without_extension(&key)).contains('.');
            let is_input =
                |file: &str| !(file.ends_with("package.json") || is_asset && package.is_source(file));
            let sources =
                Vec::from_iter(package.files().filter(|(_, file, _)| is_input(file)).map(|(.., blob)| blob));
            contract.settings.insert(format!("what `{}` is built from", subpath(&key)), digest(&sources));
        }
    }
    let published =
        Vec::from_iter(json.get("files").into_iter().flat_map(|it| it.items()).filter_map(|it| it.text()));
    for file in own.into_iter().filter(|file| listed.is_empty() && (API.is_shipped)(inside(file))) {
        let (scope, top) =
            (builder.file(file), inside(file).split('/').next().filter(|it| is_build_folder(it)));
        builder.bind_under(
            Builder::ROOT,
            &subpath(inside(file)),
            scope,
            Audience::ByName,
            &digest(&(top, &published)),
        );
    }
    builder.finish(Builder::ROOT, contract);
    inherit_constructors(contract);
    contract.roots.extend(manifest.name.clone());
    add_settings(&json, contract);
    has_code.then_some(())
}

fn add_settings(json: &usedby_extract::Node, contract: &mut PackageContract) {
    let mut add = |name: String, value: &str| drop(contract.settings.insert(name, value.to_owned()));
    add("its `type`".to_owned(), json.text_at("type").unwrap_or("commonjs"));
    let peers = json.get("peerDependencies").into_iter().flat_map(|it| it.entries());
    add(
        "what it needs as peers".to_owned(),
        &digest(&BTreeSet::from_iter(peers.map(|(name, range)| (name, range.text())))),
    );
    for (name, _) in json.get("bin").into_iter().flat_map(|it| it.entries()) {
        add(format!("its command `{name}`"), "");
    }
    // The conditions of a path matter only to those who import it.
    let mut open = Vec::from_iter(json.get("exports").map(|it| (".", it)));
    while let Some((path, node)) = open.pop() {
        for (key, inner) in node.entries() {
            if key.starts_with('.') {
                open.push((key, inner));
                continue;
            }
            match contract
                .get(PackageContract::ROOT)
                .members
                .get(&subpath(path.trim_start_matches(['.', '/'])))
            {
                Some(module) if path != "." => {
                    let id = module.export;
                    contract.exports[id].abilities.insert(format!("the condition `{key}`"));
                }
                _ => drop(
                    contract
                        .settings
                        .insert(format!("the condition `{key}` of `{path}` in its `exports`"), String::new()),
                ),
            }
            open.push((path, inner));
        }
    }
}
