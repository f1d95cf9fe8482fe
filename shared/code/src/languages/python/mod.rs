//! Python.

mod api;
mod frameworks;
mod modules;
mod read;

use std::collections::HashSet;

use usedby_extract::{Node, read_toml};

use self::modules::Python;
use super::prelude::*;
use crate::Role;
use crate::facts::Manifest;
use crate::read::manifests::{self, leaves, text};

pub static DEFINITION: Definition = Definition {
    family: Language::Python,
    formats: &[
        Format::source("python", Language::Python, &["*.py", "*.pyi"], |text| {
            walk::read(text, tree_sitter_python::LANGUAGE.into(), &read::GRAMMAR)
        }),
        Format::other("pyproject", &["pyproject.toml"], |text| {
            manifests::facts(text, pyproject(&read_toml(text)))
        }),
    ],
    rules: |layout| Box::new(Python::new(layout)),
    api: Some(&api::API),
    habits: Habits {
        unread_importers: &["Cython", "Jupyter"],
        is_test: |name| ["conftest.py", "tests.py"].contains(&name) || name.starts_with("test_"),
        support_files: &["setup.py", "noxfile.py", "fabfile.py"],
        code_loaders: &[
            "import_module",
            "__import__",
            "spec_from_file_location",
            "entry_points",
            "iter_entry_points",
            "pluggy",
            "stevedore",
        ],
        package_file: Some("__init__.py"),
        finds_classes_by_base: true,
        ..Habits::USUAL
    },
};

fn pyproject(root: &Node) -> Manifest {
    let classifiers = root.at(&["project", "classifiers"]).map(leaves).unwrap_or_default();
    let is_off = |keys: &[&str]| text(root, keys).as_deref() == Some("false");
    Manifest {
        name: text(root, &["project", "name"]).or(text(root, &["tool", "poetry", "name"])),
        is_private: classifiers.iter().any(|classifier| classifier.starts_with("Private ::"))
            || is_off(&["tool", "poetry", "package-mode"])
            || is_off(&["tool", "uv", "package"]),
        ..Manifest::default()
    }
}

impl<'a> Rules<'a> for Python<'a> {
    fn module(&self, names: &Names<'a>, file: FileId, import: &'a Import) -> Option<Meaning> {
        names.module_once(file, &import.module, || self.find(file, &import.module))
    }

    fn offer(&self, names: &Names<'a>, offered: &mut Offered) {
        for file in self.layout.product(Language::Python) {
            let name = self.dotted_name(file);
            offered.module(names, &name, file, self.is_installed(file) && !name.contains("._"));
        }
    }

    /// `import a.b` binds `a`.
    fn binding(&self, _: FileId, import: &'a Import) -> Option<&'a str> {
        import.module.split('.').next()
    }

    fn bound(&self, names: &Names<'a>, file: FileId, import: &'a Import) -> Option<Meaning> {
        match self.binding(file, import).filter(|_| import.alias.is_none()) {
            Some(first) => names.module_once(file, first, || self.find(file, first)),
            None => names.imported(file, import),
        }
    }

    fn member(&self, names: &Names<'a>, _: FileId, parent: &Meaning, name: &str) -> Option<Meaning> {
        parent.file().and_then(|file| names.declared(file, name)).or_else(|| self.submodule(parent, name))
    }

    fn target(&self, module: &Meaning, name: Option<&str>, _: Option<&Meaning>) -> Option<FileId> {
        name.and_then(|name| self.submodule(module, name)).as_ref().unwrap_or(module).file()
    }

    fn role(&self, _: &Names<'a>, file: FileId) -> Option<Role> {
        frameworks::is_found_by_name(self, file).then_some(Role::Entry)
    }

    fn framework_names(&self, _: &Names<'a>, file: FileId) -> HashSet<&'a str> {
        let is_read_whole = frameworks::is_read_whole(self.layout, file);
        self.layout
            .facts(file)
            .symbols
            .iter()
            .filter(|it| is_read_whole && it.is_exported)
            .map(|it| &*it.name)
            .collect()
    }

    fn file_at(&self, path: &str) -> Option<FileId> {
        self.layout.id(&format!("{path}.py"))
    }

    fn file_named(&self, _: FileId, name: &str) -> Option<FileId> {
        self.modules.get(name).copied()
    }

    fn loadable(&self, by: FileId, start: &str) -> Vec<FileId> {
        match start.strip_prefix('.').or(start.is_empty().then_some("")) {
            Some(relative) => self
                .layout
                .starting_with(&path::join(self.layout.folder(by), &relative.replace('.', "/")))
                .collect(),
            None => self
                .modules
                .iter()
                .filter(|(name, _)| name.starts_with(start))
                .map(|(_, file)| *file)
                .collect(),
        }
    }
}
