//! A library crate's tree of modules.

mod items;

use std::collections::HashSet;

use usedby_extract::{read_features, read_toml};

use crate::package::prelude::*;

const MANIFEST: &str = "Cargo.toml";

pub static API: Api = Api {
    kind: Kind::CargoCrate,
    manifests: &[],
    runtimes: Runtimes::new(
        "Rust",
        &[
            (MANIFEST, r#"^\s*rust-version\s*=\s*["']([^"']+)"#),
            ("rust-toolchain.toml", r#"^channel\s*=\s*["'](\d[\d.]*)"#),
        ],
        Runtimes::NUMBERS,
    ),
    is_shipped: |file| {
        !["benches/", "fuzz/", "src/bin/"].iter().any(|it| file.starts_with(it))
            && !file.ends_with("tests.rs")
    },
    parse: |_, text| Syntax::read(text, tree_sitter_rust::LANGUAGE.into(), items::module),
    assemble,
    path: |_, _| Vec::new(),
};

fn assemble(package: &Package, parsed: &mut Parsed, contract: &mut PackageContract) -> Option<()> {
    let (mut builder, mut own) = (Builder::new(package, parsed, &|_, _| Vec::new()), None);
    let mut modules = HashSet::new();
    for folder in &package.folders {
        let root = read_toml(&(package.tree.text)(&path::join(folder, MANIFEST)).unwrap_or_default());
        let manifest = super::cargo(&root);
        let file = path::join(folder, &manifest.library[0]);
        let Some(name) = manifest.name.filter(|_| package.tree.blobs.contains_key(file.as_str())) else {
            continue;
        };
        let scope = add_crate(package, &mut builder, &file, &mut modules)?;
        if *folder == package.folders[0] {
            own = Some(scope);
            contract.settings.insert("its library's name".to_owned(), name.clone());
            contract.roots.extend(
                root.at(&["package", "name"]).and_then(|it| it.text()).map(|it| it.replace('-', "_")),
            );
            contract.roots.insert(name.clone());
        }
        builder.siblings.insert(name, scope);
    }
    builder.finish(own?, contract);

    if contract.get(PackageContract::ROOT).abilities.iter().any(|it| it.contains("`include!`")) {
        let others = package.files().filter(|(_, file, _)| file.ends_with(".rs") && !modules.contains(*file));
        contract.settings.extend(
            others.map(|(_, file, blob)| (format!("{file}, which it may include,"), blob.to_owned())),
        );
    }
    contract.features = read_features(MANIFEST, &package.manifest(MANIFEST)?);
    // A build script can write any item.
    let script =
        package.manifest("build.rs").filter(|text| text.contains("OUT_DIR") || text.contains("compile"));
    contract.settings.extend(script.map(|text| ("its build script".to_owned(), digest(&text))));
    Some(())
}

/// Follows each `mod` from a crate's root file. Gives the root's scope.
fn add_crate(
    package: &Package,
    builder: &mut Builder,
    root: &str,
    seen: &mut HashSet<String>,
) -> Option<usize> {
    let scope = builder.declare(Declaration::module().into(), root.into(), None);
    builder.include(scope, root)?;
    // Each module with the folder of its submodules, and that of its file.
    let mut open = vec![(scope, path::parent(root).to_owned(), path::parent(root).to_owned())];
    seen.insert(root.to_owned());
    while let Some((parent, folder, home)) = open.pop() {
        for (module, declaration) in builder.submodules(parent) {
            let inner = path::join(&folder, &declaration.name);
            let place =
                |file: &String| path::join(if file.starts_with("./") { &home } else { &folder }, file);
            let files =
                declaration.files.iter().map(place).filter(|it| package.tree.blobs.contains_key(it.as_str()));
            let mut places = (inner.clone(), inner.clone());
            for file in files.filter(|file| seen.insert(file.clone())) {
                builder.include(module, &file);
                let beside = path::parent(&file).to_owned();
                places = (if file == format!("{inner}.rs") { inner.clone() } else { beside.clone() }, beside);
            }
            open.push((module, places.0, places.1));
        }
    }
    Some(scope)
}
