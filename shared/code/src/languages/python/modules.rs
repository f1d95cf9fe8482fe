//! Where Python finds a module.

use std::collections::{BTreeSet, HashMap, HashSet};

use usedby_model::path;

use crate::link::layout::{Layout, closeness, folders_above};
use crate::link::names::Meaning;
use crate::{FileId, Language};

const PROJECT_FILES: [&str; 3] = ["pyproject.toml", "setup.py", "setup.cfg"];

pub struct Python<'a> {
    pub layout: &'a Layout<'a>,
    /// By dotted name.
    pub modules: HashMap<String, FileId>,
    /// Those with Python files at any depth.
    folders: HashSet<&'a str>,
    /// The folders that an installed project puts on the search path, by the names directly in them.
    installed: HashMap<&'a str, BTreeSet<&'a str>>,
}

impl<'a> Python<'a> {
    pub fn new(layout: &'a Layout<'a>) -> Self {
        let files = || layout.written_in(Language::Python);
        let folders = files().flat_map(|file| folders_above(layout.path(file))).collect();
        let mut python = Self { layout, modules: HashMap::new(), folders, installed: HashMap::new() };
        for file in layout.product(Language::Python) {
            let root = python.root(file);
            let inside = path::strip_folder(layout.path(file), root).unwrap_or_default();
            if inside.contains('/') || path::file_name(root) == "src" {
                python
                    .installed
                    .entry(inside.split(['/', '.']).next().unwrap_or_default())
                    .or_default()
                    .insert(root);
            }
        }
        python.modules = files().map(|file| (python.dotted_name(file), file)).collect();
        python
    }

    fn is_project(&self, folder: &str) -> bool {
        PROJECT_FILES.iter().any(|name| self.layout.id_in(folder, name).is_some())
    }

    /// The folder that its dotted name starts in: a project's `src`, or the one above its outermost package.
    fn root(&self, file: FileId) -> &'a str {
        let mut root = self.layout.folder(file);
        for folder in folders_above(self.layout.path(file)) {
            let is_package = !folder.is_empty() && self.layout.id_in(folder, "__init__.py").is_some();
            if is_package {
                root = path::parent(folder);
            } else if path::file_name(folder) == "src" && self.is_project(path::parent(folder)) {
                return folder;
            } else if self.is_project(folder) {
                break;
            }
        }
        root
    }

    pub fn dotted_name(&self, file: FileId) -> String {
        path::strip_folder(stem(self.layout.path(file)), self.root(file))
            .unwrap_or_default()
            .replace('/', ".")
    }

    /// Whether a project that can be published installs it.
    pub fn is_installed(&self, file: FileId) -> bool {
        let root = self.root(file);
        let project = if self.is_project(root) { root } else { path::parent(root) };
        let is_declared = match self.layout.manifest_in(project, PROJECT_FILES[0]) {
            Some(manifest) if manifest.is_private => false,
            Some(manifest) if manifest.name.is_some() => true,
            _ => self.layout.id_in(project, PROJECT_FILES[1]).is_some(),
        };
        is_declared && (root != self.layout.folder(file) || path::file_name(root) == "src")
    }

    /// The module or package whose path without an extension is `stem`.
    pub fn at(&self, stem: &str) -> Option<Meaning> {
        let file = |end: &&str| self.layout.id(format!("{stem}{end}").trim_start_matches('/'));
        let module =
            ["/__init__.py", ".py", "/__init__.pyi", ".pyi"].iter().find_map(file).map(Meaning::Module);
        module.or_else(|| {
            self.folders.contains(stem).then(|| Meaning::Package(Language::Python, stem.to_owned()))
        })
    }

    pub fn submodule(&self, parent: &Meaning, name: &str) -> Option<Meaning> {
        let folder = match parent {
            Meaning::Module(file) if self.layout.path(*file).contains("__init__.py") => {
                self.layout.folder(*file)
            }
            Meaning::Package(Language::Python, folder) => folder,
            _ => return None,
        };
        self.at(&path::join(folder, name))
    }

    pub fn find(&self, from: FileId, module: &str) -> Option<Meaning> {
        let name = module.trim_start_matches('.');
        let (relative, dots) = (name.replace('.', "/"), module.len() - name.len());
        if dots > 0 {
            return self.at(&path::join(folders_above(self.layout.path(from)).nth(dots - 1)?, &relative));
        }
        let first = name.split('.').next().unwrap_or_default();
        let mut installed = Vec::from_iter(self.installed.get(first).into_iter().flatten().copied());
        installed.sort_by_key(|root| std::cmp::Reverse(closeness(root, self.layout.path(from))));
        let roots = || path::up_to_root(self.root(from)).chain(installed.iter().copied());
        let found = || roots().filter_map(|root| self.at(&path::join(root, &relative)));
        // A folder without `__init__.py` counts only when nothing else has the name. Nor does a script import itself.
        let module = found()
            .find(|meaning| matches!(meaning, Meaning::Module(file) if *file != from || name.contains('.')));
        let namespace = || found().find(|meaning| matches!(meaning, Meaning::Package(..)));
        Some(module.or_else(namespace).unwrap_or_else(|| Meaning::Outside(name.to_owned())))
    }
}

fn stem(file: &str) -> &str {
    let stem = file.rsplit_once('.').map_or(file, |(stem, _)| stem);
    stem.strip_suffix("/__init__").unwrap_or(stem)
}
