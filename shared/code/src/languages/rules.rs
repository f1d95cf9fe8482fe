//! What one language's names mean in one repository. Only the first two methods have no usual answer.

use std::collections::HashSet;

use super::prelude::*;
use crate::Role;
use crate::facts::Use;
use crate::link::edges::Finder;

pub trait Rules<'a> {
    /// The module that an import names, before any name is taken from it.
    fn module(&self, names: &Names<'a>, file: FileId, import: &'a Import) -> Option<Meaning>;

    /// Adds the names under which other repositories can import this one's code.
    fn offer(&self, names: &Names<'a>, offered: &mut Offered);

    /// All modules that an import names, where that can be several.
    fn modules(&self, names: &Names<'a>, file: FileId, import: &'a Import) -> Vec<Meaning> {
        Vec::from_iter(self.module(names, file, import))
    }

    /// The name that an import without an alias binds.
    fn binding(&self, _file: FileId, _: &'a Import) -> Option<&'a str> {
        None
    }

    /// What the name that an import binds stands for.
    fn bound(&self, names: &Names<'a>, file: FileId, import: &'a Import) -> Option<Meaning> {
        names.imported(file, import)
    }

    /// All that an import's `name` means in one of its modules. `None` when that is just what the import binds.
    fn taken(&self, _: &Names<'a>, _module: &Meaning, _name: &str) -> Option<Vec<Meaning>> {
        None
    }

    /// What a bare name means in a file.
    fn in_scope(&self, names: &Names<'a>, file: FileId, name: &str) -> Option<Meaning> {
        names.declared(file, name)
    }

    /// The package whose names a file has without an import.
    fn package_of(&self, _file: FileId) -> Option<&'a str> {
        None
    }

    /// The namespaces whose names it has without an import.
    fn enclosing(&self, file: FileId) -> Vec<&'a str> {
        Vec::from_iter(self.package_of(file))
    }

    /// The wildcard imports that hold in a file.
    fn wildcards(&self, names: &Names<'a>, file: FileId) -> Vec<&'a Import> {
        names.scopes[file].globs.clone()
    }

    /// `parent.name`, as seen from the file `from`, where the parent is one of its modules or packages.
    fn member(&self, names: &Names<'a>, _from: FileId, parent: &Meaning, name: &str) -> Option<Meaning> {
        let Meaning::Module(file) = parent else { return None };
        self.in_scope(names, *file, name)
    }

    /// All that a module offers under `name`.
    fn exported(&self, names: &Names<'a>, module: FileId, name: &str) -> Vec<Meaning> {
        Vec::from_iter(self.member(names, module, &Meaning::Module(module), name))
    }

    /// What a dotted name passes as far as it can be followed, each with how many names lead there.
    fn follow(&self, names: &Names<'a>, file: FileId, path: &[&str]) -> Vec<(Meaning, usize)> {
        names.trail(file, path, |_| None)
    }

    /// The same for a use, which may see more names from where it stands.
    fn follow_use(&self, names: &Names<'a>, file: FileId, _: &Use, path: &[&str]) -> Vec<(Meaning, usize)> {
        self.follow(names, file, path)
    }

    /// The definition that stands for all of this name, such as overloads.
    fn first_definition(&self, names: &Names<'a>, file: FileId, name: &str) -> Spot {
        Spot(file, names.scopes[file].symbols.get(name).copied())
    }

    /// The file that an import leads to.
    fn target(&self, module: &Meaning, _name: Option<&str>, _taken: Option<&Meaning>) -> Option<FileId> {
        module.file()
    }

    /// Whether a use that leads no further than a module passes all of it around. `is_whole` says that the use ends there.
    fn passes_module(&self, is_whole: bool) -> bool {
        is_whole
    }

    /// Adds what else an import brings about. True when that is all, so that `meaning` is not used by it.
    fn link_import(
        &self,
        _: &mut Finder<'a, '_>,
        _: &'a Import,
        _target: Option<FileId>,
        _meaning: &Meaning,
    ) -> bool {
        false
    }

    /// Adds the edges that follow from those of imports and uses.
    fn link_rest(&self, _: &mut Finder<'a, '_>) {}

    /// The role that a manifest, a framework or a tool gives a file.
    fn role(&self, _: &Names<'a>, _file: FileId) -> Option<Role> {
        None
    }

    /// The names in a file that a framework uses, though no code does.
    fn framework_names(&self, _: &Names<'a>, _file: FileId) -> HashSet<&'a str> {
        HashSet::new()
    }

    /// The names that a file defines or imports, so that they mean nothing else there.
    fn explained(&self, names: &Names<'a>, file: FileId) -> HashSet<&'a str> {
        let facts = names.layout.facts(file);
        let defined = facts.symbols.iter().filter(|it| it.owner.is_none()).map(|it| &it.name);
        let imports = facts.imports.iter().filter(|import| self.bound(names, file, import).is_some());
        defined
            .chain(imports.flat_map(|import| [&import.name, &import.alias]).flatten())
            .map(String::as_str)
            .collect()
    }

    /// The source file at a path that lacks its extension.
    fn file_at(&self, _path: &str) -> Option<FileId> {
        None
    }

    /// The file of a module or a class that a string names with dots.
    fn file_named(&self, _by: FileId, _name: &str) -> Option<FileId> {
        None
    }

    /// The files that fit the fixed `start` of a module's name that `by` computes.
    fn loadable(&self, _by: FileId, _start: &str) -> Vec<FileId> {
        Vec::new()
    }

    /// The files that an unresolved import may mean, each with its importer.
    fn aliased(&self) -> Vec<(FileId, FileId)> {
        Vec::new()
    }
}
