//! Go.

pub mod interface;
mod read;
mod syntax;

use usedby_model::GoPath;

use super::prelude::*;
use crate::facts::Manifest;
use crate::link::edges::Finder;
use crate::link::layout::closeness;
use crate::link::packages::Packages;
use crate::read::manifests;
use crate::{EdgeKind, Facts, Role};

pub static DEFINITION: Definition = Definition {
    family: Language::Go,
    formats: &[
        Format::source("go", Language::Go, &["*.go"], |text| {
            let read = |(text, tree): (String, _)| walk::read_tree(&text, &tree, &read::GRAMMAR);
            syntax::parse(text).map_or_else(Facts::unreadable, read)
        }),
        Format::other("go-mod", &["go.mod"], |text| {
            let name = usedby_extract::read_go_mod(text).module;
            manifests::facts(text, Manifest { name, ..Manifest::default() })
        }),
    ],
    rules: |layout| Box::new(Go::new(layout)),
    api: None,
    habits: Habits { support_files: &["magefile.go"], imports_folders: true, ..Habits::USUAL },
};

fn is_test(file: &str) -> bool {
    file.ends_with("_test.go")
}

struct Go<'a> {
    layout: &'a Layout<'a>,
    /// The path and the folder of each.
    modules: Vec<(&'a str, &'a str)>,
    /// By folder.
    packages: Packages<'a>,
}

impl<'a> Go<'a> {
    fn new(layout: &'a Layout<'a>) -> Self {
        let modules =
            layout.manifests("go.mod").filter_map(|(folder, it)| Some((it.name.as_deref()?, folder)));
        Self {
            layout,
            modules: modules.collect(),
            packages: Packages::new(layout, Language::Go, Layout::folder, is_test),
        }
    }

    /// The folder and the files of the package that is imported, if it is here.
    fn package(&self, from: FileId, import: &str) -> Option<(&'a str, &[FileId])> {
        let holding = self.modules.iter().filter_map(|(name, folder)| {
            let (folder, files) =
                self.packages.files.get_key_value(&*path::join(folder, path::strip_folder(import, name)?))?;
            Some(((name.len(), closeness(folder, self.layout.path(from))), *folder, files.as_slice()))
        });
        holding.max().map(|(_, folder, files)| (folder, files))
    }

    fn import_path(&self, file: FileId) -> Option<String> {
        let (folder, manifest) = self.layout.manifest_above(file, "go.mod")?;
        Some(path::join(manifest.name.as_ref()?, path::strip_folder(self.layout.folder(file), folder)?))
    }

    /// An import of a package leads to the files whose symbols are used, or else to all of them.
    fn link_package(&self, finder: &mut Finder<'a, '_>, import: &'a Import) {
        let Some((_, files)) = self.package(finder.file, &import.module) else {
            finder.found.unresolved_packages.insert(path::file_name(&import.module), finder.file);
            return;
        };
        let used = Vec::from_iter(
            files.iter().copied().filter(|to| finder.found.edges.contains_key(&(finder.file, *to))),
        );
        for to in if used.is_empty() { files } else { &used } {
            finder.edge(*to, EdgeKind::Import, import.line);
        }
    }
}

impl<'a> Rules<'a> for Go<'a> {
    fn module(&self, names: &Names<'a>, file: FileId, import: &'a Import) -> Option<Meaning> {
        names.module_once(file, &import.module, || match self.package(file, &import.module) {
            Some((folder, _)) => Some(Meaning::Package(Language::Go, folder.to_owned())),
            None => Some(Meaning::Outside(import.module.clone())),
        })
    }

    fn offer(&self, names: &Names<'a>, offered: &mut Offered) {
        for file in
            self.layout.product(Language::Go).filter(|file| self.layout.facts(*file).package != "main")
        {
            let Some(name) = self.import_path(file) else { continue };
            let is_public = !name.split('/').any(|folder| folder == "internal");
            offered.add(names, name.clone(), Spot(file, None), is_public);
            offered.symbols(names, &name, file, is_public);
        }
    }

    /// For a package that is not here, its path has to tell.
    fn binding(&self, file: FileId, Import { module, .. }: &'a Import) -> Option<&'a str> {
        if let Some((_, files)) = self.package(file, module) {
            return files
                .iter()
                .map(|file| &*self.layout.facts(*file).package)
                .min_by_key(|name| *name == "main");
        }
        let last = module.rsplit('/').find(|name| !GoPath::is_major_suffix(name)).unwrap_or(module);
        last.split('.').next()?.trim_end_matches("-go").rsplit('-').next()
    }

    fn package_of(&self, file: FileId) -> Option<&'a str> {
        Some(self.layout.folder(file))
    }

    fn member(&self, names: &Names<'a>, from: FileId, parent: &Meaning, name: &str) -> Option<Meaning> {
        self.packages.member(names, from, parent, name)
    }

    fn first_definition(&self, _: &Names<'a>, file: FileId, name: &str) -> Spot {
        self.packages.symbols[&(self.layout.folder(file), name)][0]
    }

    fn link_rest(&self, finder: &mut Finder<'a, '_>) {
        for file in self.layout.written_in(Language::Go) {
            finder.file = file;
            self.layout.facts(file).imports.iter().for_each(|import| self.link_package(finder, import));
        }
        // Whoever holds a value can call its methods, so a type depends on the other files that declare them.
        for file in self.layout.written_in(Language::Go).filter(|file| !is_test(self.layout.path(*file))) {
            for owner in self.layout.facts(file).symbols.iter().filter_map(|symbol| symbol.owner.as_deref()) {
                if let Some(Meaning::Symbol(spot)) = finder.names.in_scope(file, owner) {
                    finder.file = spot.0;
                    finder.edge(file, EdgeKind::Reference, finder.names.symbol(spot).map_or(1, |it| it.line));
                }
            }
        }
    }

    /// `package main` without a `main` is a plugin, or holds the tasks of a runner such as Mage.
    fn role(&self, _: &Names<'a>, file: FileId) -> Option<Role> {
        let has_main = || {
            self.packages.files[self.layout.folder(file)].iter().any(|it| self.layout.facts(*it).is_program)
        };
        (self.layout.facts(file).package == "main" && !has_main()).then_some(Role::Support)
    }
}
