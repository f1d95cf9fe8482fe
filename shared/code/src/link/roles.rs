//! What each file is for, by manifests and by the conventions of common tools.

use usedby_model::path;

use super::layout::Layout;
use super::names::Names;
use crate::{FileId, Role};

const TEST_FOLDERS: &[&str] =
    &["test", "tests", "__tests__", "__mocks__", "spec", "e2e", "cypress", "fixtures", "__fixtures__"];
const SUPPORT_FOLDERS: &[&str] = &[
    "example",
    "examples",
    "_examples",
    "samples",
    "demo",
    "demos",
    "docs",
    "doc",
    "scripts",
    "bench",
    "benches",
    "benchmark",
    "benchmarks",
    "migrations",
    "alembic",
    "fuzz",
    "public",
    "static",
    "playground",
    "sandbox",
];

/// A Java package's folders say nothing of what its files are for.
pub fn folders(file: &str) -> impl Iterator<Item = &str> {
    path::parent(file).split('/').take_while(|folder| !["java", "kotlin"].contains(folder))
}

impl Layout<'_> {
    pub fn is_test(&self, id: FileId) -> bool {
        let (file, name) = (self.path(id), path::file_name(self.path(id)));
        let is_filed = |folder: &str| {
            TEST_FOLDERS.contains(&folder)
                || ["-test", "-tests", "Tests", "Test"].iter().any(|end| folder.ends_with(end))
        };
        folders(file).any(is_filed)
            || (self.habits(id).is_test)(name)
            || ["_test.", ".test.", ".spec.", ".test-d."].iter().any(|mark| name.contains(mark))
    }

    /// The source files of a family, without its tests.
    pub fn product(&self, family: crate::Language) -> impl Iterator<Item = FileId> {
        self.written_in(family).filter(|file| !self.is_test(*file))
    }
}

/// For a file among tests.
pub fn is_run_as_test(file: &str) -> bool {
    let name = path::file_name(file).to_lowercase();
    let is_named = (name.contains("test") || name.contains(".spec.")) && name != "conftest.py";
    is_named
        || !name.ends_with(".py")
            && ["test", "tests", "__tests__"].contains(&path::file_name(path::parent(file)))
}

fn is_support(layout: &Layout, id: FileId) -> bool {
    let (file, name) = (layout.path(id), path::file_name(layout.path(id)));
    folders(file).any(|folder| SUPPORT_FOLDERS.contains(&folder) || folder.starts_with('.'))
        || layout.habits(id).support_files.contains(&name)
        || name.starts_with('.')
        || [".config.", ".conf.", ".stories.", ".bench.", ".d.", ".pyi"]
            .iter()
            .any(|mark| name.contains(mark))
}

pub fn find(names: &Names) -> Vec<Role> {
    let layout = names.layout;
    let role = |file: FileId| match names.rules(file) {
        None => Role::Other,
        _ if layout.is_test(file) => Role::Test,
        _ if layout.facts(file).is_generated || folders(layout.path(file)).any(|folder| folder == "dist") => {
            Role::Generated
        }
        _ if is_support(layout, file) => Role::Support,
        _ if layout.facts(file).is_program || is_azure_function(layout, file) => Role::Entry,
        Some(rules) => rules.role(names, file).unwrap_or(Role::Source),
    };
    (0..layout.files.len()).map(role).collect()
}

fn is_azure_function(layout: &Layout, file: FileId) -> bool {
    ["index.", "__init__."].iter().any(|start| path::file_name(layout.path(file)).starts_with(start))
        && layout.id_in(layout.folder(file), "function.json").is_some()
}
