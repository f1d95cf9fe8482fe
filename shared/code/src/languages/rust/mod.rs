//! Rust.

mod api;
mod crates;
mod names;
mod read;

use std::collections::HashSet;

use usedby_extract::{Node, read_toml};

use self::crates::Crates;
use self::names::{Namespace, Resolver};
use super::prelude::*;
use crate::Role;
use crate::facts::Manifest;
use crate::read::manifests::{self, text};

pub static DEFINITION: Definition = Definition {
    family: Language::Rust,
    formats: &[
        Format::source("rust", Language::Rust, &["*.rs"], |text| {
            walk::read(text, tree_sitter_rust::LANGUAGE.into(), &read::GRAMMAR)
        }),
        Format::other("cargo-toml", &["Cargo.toml"], |text| manifests::facts(text, cargo(&read_toml(text)))),
    ],
    rules: |layout| Box::new(Crates::new(layout)),
    api: Some(&api::API),
    habits: Habits {
        standard_library: &["std.", "core."],
        is_test: |name| name == "tests.rs",
        support_files: &["build.rs"],
        unimported: "no `mod` declares it",
        nests_modules: true,
        has_scripts: false,
        runs_initialisers: false,
        ..Habits::USUAL
    },
};

fn cargo(root: &Node) -> Manifest {
    let targets = ["bin", "test", "bench", "example"].into_iter().filter_map(|key| root.get(key));
    let paths = targets.flat_map(Node::items).filter_map(|target| text(target, &["path"]));
    let dependencies = ["dependencies", "dev-dependencies"].into_iter().filter_map(|key| root.get(key));
    let renamed = dependencies.flat_map(Node::entries).filter_map(|(name, dependency)| {
        Some((name.replace('-', "_"), vec![dependency.text_at("package")?.replace('-', "_")]))
    });
    let patches = root.get("patch").into_iter().flat_map(Node::entries).flat_map(|(_, all)| all.entries());
    Manifest {
        name: text(root, &["lib", "name"])
            .or(text(root, &["package", "name"]))
            .map(|name| name.replace('-', "_")),
        is_private: text(root, &["package", "publish"]).as_deref() == Some("false"),
        library: vec![text(root, &["lib", "path"]).unwrap_or_else(|| "src/lib.rs".to_owned())],
        programs: paths.chain(text(root, &["package", "build"])).collect(),
        aliases: renamed.collect(),
        patches: patches.filter_map(|(_, patch)| text(patch, &["path"])).collect(),
        ..Manifest::default()
    }
}

impl<'a> Rules<'a> for Crates<'a> {
    fn module(&self, names: &Names<'a>, file: FileId, import: &'a Import) -> Option<Meaning> {
        self.modules(names, file, import).into_iter().next()
    }

    fn offer(&self, names: &Names<'a>, offered: &mut Offered) {
        self.libraries.iter().for_each(|it| offered.module(names, it.name, it.root, !it.is_private));
    }

    fn modules(&self, names: &Names<'a>, file: FileId, import: &'a Import) -> Vec<Meaning> {
        Resolver { crates: self, names }.modules(file, import)
    }

    fn taken(&self, names: &Names<'a>, module: &Meaning, name: &str) -> Option<Vec<Meaning>> {
        Some(Resolver { crates: self, names }.members(module, name, Namespace::Any))
    }

    fn in_scope(&self, names: &Names<'a>, file: FileId, name: &str) -> Option<Meaning> {
        self.exported(names, file, name).into_iter().next()
    }

    fn exported(&self, names: &Names<'a>, module: FileId, name: &str) -> Vec<Meaning> {
        Resolver { crates: self, names }.scope(module, name, Namespace::Any)
    }

    fn follow(&self, names: &Names<'a>, file: FileId, path: &[&str]) -> Vec<(Meaning, usize)> {
        Resolver { crates: self, names }.trail(file, path, Namespace::Any)
    }

    fn target(&self, module: &Meaning, _: Option<&str>, taken: Option<&Meaning>) -> Option<FileId> {
        taken.filter(|it| matches!(it, Meaning::Module(_))).unwrap_or(module).file()
    }

    fn passes_module(&self, _: bool) -> bool {
        false
    }

    fn role(&self, _: &Names<'a>, file: FileId) -> Option<Role> {
        self.roots.contains(&file).then_some(Role::Entry)
    }

    /// A function often calls its namesake in another module, so only a name that stands once is explained.
    fn explained(&self, names: &Names<'a>, file: FileId) -> HashSet<&'a str> {
        names.layout.facts(file).symbols.iter().filter(|it| !it.is_repeated).map(|it| &*it.name).collect()
    }
}
