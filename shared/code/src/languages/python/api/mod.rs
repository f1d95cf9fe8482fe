//! The modules that a Python distribution installs.

mod declarations;

use super::modules::Python;
use crate::link::layout::Layout;
use crate::link::names::Meaning;
use crate::package::prelude::*;
use crate::package::{dotted, inherit_constructors};

const MANIFESTS: &[&str] = &["pyproject.toml", "setup.cfg", "setup.py"];
/// The folders that hold packages, and are none themselves.
const SOURCE_FOLDERS: [&str; 3] = ["src", "lib", "python"];

const SCRIPTS: [&str; 2] = ["setup.py", "noxfile.py"];

pub static API: Api = Api {
    kind: Kind::PythonPackage,
    manifests: MANIFESTS,
    runtimes: Runtimes::new(
        "Python",
        &[
            ("pyproject.toml", r#"^\s*(?:requires-python|python)\s*=\s*["']([^"']+)"#),
            ("setup.cfg", r"^python_requires\s*=\s*(.+)"),
            ("setup.py", r#"python_requires\s*=\s*["']([^"']+)"#),
            ("Pipfile", r#"^python_version\s*=\s*["']([^"']+)"#),
            (".python-version", r"^\d[\d.]*"),
        ],
        Runtimes::NUMBERS,
    ),
    is_shipped: |file| {
        !file.starts_with('.') && (file.contains('/') || !is_test(file) && !SCRIPTS.contains(&file))
    },
    parse: |file, text| {
        let is_package = path::file_name(file).starts_with("__init__.");
        Syntax::read(text, tree_sitter_python::LANGUAGE.into(), |syntax, root| {
            declarations::module(syntax, root, is_package)
        })
    },
    assemble,
    path: dotted,
};

/// Inside a package it is installed all the same.
fn is_test(name: &str) -> bool {
    let stem = name.trim_end_matches(".py");
    stem.starts_with("test_") || stem.ends_with("_test") || ["tests", "conftest"].contains(&stem)
}

fn assemble(package: &Package, parsed: &mut Parsed, contract: &mut PackageContract) -> Option<()> {
    let files = package.outline();
    let layout = Layout::new(&files);
    let python = Python::new(&layout);
    let with_stub = |file: &str| {
        let stem = file.trim_end_matches('i');
        Vec::from_iter([stem.to_owned(), format!("{stem}i")].into_iter().filter(|it| layout.id(it).is_some()))
    };
    let locate = |from: &str, module: &str| match layout.id(from).and_then(|from| python.find(from, module)) {
        Some(Meaning::Module(file)) => with_stub(layout.path(file)),
        Some(Meaning::Package(_, folder)) => vec![folder],
        _ => Vec::new(),
    };
    let mut builder = Builder::new(package, parsed, &locate);
    let init = |folder: &str| with_stub(&path::join(folder, "__init__.py")).into_iter().next();
    for (home, file) in package.sources() {
        let is_own = home == package.folders[0];
        // From the file up to its outermost package, each is a member of the next.
        let (mut scope, mut place) = (builder.file(file), file.rsplit_once('.')?.0);
        place = place.strip_suffix("/__init__").unwrap_or(place);
        while place.len() > home.len() {
            let (folder, name) = (path::parent(place), path::file_name(place));
            let holder = init(folder);
            let is_top =
                folder == home || holder.is_none() && SOURCE_FOLDERS.contains(&path::file_name(folder));
            let is_script = folder == home && init(place).is_none() && layout.under(place).is_empty();
            let audience = if name.starts_with('_') || is_test(name) || !is_own || is_script {
                Audience::ByName
            } else {
                Audience::Public
            };
            // A setting may make a package of any depth the outermost one.
            if is_top || holder.is_none() && init(place).is_some() {
                builder.bind(Builder::ROOT, name, scope, if is_top { audience } else { Audience::ByName });
                contract.roots.insert(name.to_owned());
            }
            if is_top {
                break;
            }
            let outer = builder.file(holder.as_deref().unwrap_or(folder));
            builder.bind(outer, name, scope, audience);
            (scope, place) = (outer, folder);
        }
    }
    builder.finish(Builder::ROOT, contract);
    inherit_constructors(contract);
    for name in MANIFESTS {
        contract
            .features
            .extend(usedby_extract::read_features(name, &package.manifest(name).unwrap_or_default()));
    }
    let project = usedby_extract::read_toml(&package.manifest(MANIFESTS[0]).unwrap_or_default());
    let commands = [&["project", "scripts"][..], &["tool", "poetry", "scripts"]]
        .into_iter()
        .filter_map(|keys| project.at(keys));
    contract.settings.extend(
        commands
            .flat_map(|it| it.entries())
            .map(|(name, _)| (format!("its command `{name}`"), String::new())),
    );
    (!contract.roots.is_empty()).then_some(())
}
