//! JavaScript and TypeScript.

mod api;
mod formats;
mod frameworks;
mod loaders;
mod manifests;
mod module_syntax;
pub(crate) mod modules;
mod read;

use std::collections::HashMap;

use self::modules::{Script, without_extension};
use super::prelude::*;
use crate::Role;
use crate::link::edges::Finder;
use crate::link::globs;

pub static DEFINITION: Definition = Definition {
    family: Language::JavaScript,
    formats: formats::FORMATS,
    rules: |layout| Box::new(Script::new(layout)),
    api: Some(&api::API),
    habits: Habits {
        standard_library: &["node:"],
        unread_importers: &["Astro", "CoffeeScript", "MDX"],
        support_files: &["knexfile.js", "knexfile.ts", "gulpfile.js", "Gruntfile.js"],
        project_file: Some("package.json"),
        imports_files: true,
        ..Habits::USUAL
    },
};

impl Script<'_> {
    /// A file by its path in its package, which is public when a pattern of `exports` leads to it.
    fn offer_by_path(&self, names: &Names, offered: &mut Offered, file: FileId) {
        let Some((folder, manifest)) = names.layout.manifest_above(file, "package.json") else { return };
        let inside =
            path::strip_folder(without_extension(names.layout.path(file)), folder).unwrap_or_default();
        let Some(package) = &manifest.name else { return };
        let inside = inside.trim_end_matches("/index");
        offered.add(names, format!("{package}/{inside}"), Spot(file, None), false);
        let starts =
            manifest.aliases.iter().filter_map(|(key, _)| Some(key.strip_prefix("./")?.split_once('*')?.0));
        for start in starts {
            let ends =
                std::iter::once(inside).chain(inside.match_indices('/').map(|(at, _)| &inside[at + 1..]));
            let mut subpaths = ends.map(|end| format!("{start}{end}"));
            if let Some(subpath) = subpaths.find(|it| self.entry(folder, manifest, it) == Some(file)) {
                offered.module(names, &format!("{package}/{subpath}"), file, !manifest.is_private);
            }
        }
    }
}

impl<'a> Rules<'a> for Script<'a> {
    fn module(&self, names: &Names<'a>, file: FileId, import: &'a Import) -> Option<Meaning> {
        names.module_once(file, &import.module, || self.find(file, &import.module))
    }

    fn offer(&self, names: &Names<'a>, offered: &mut Offered) {
        self.layout.product(Language::JavaScript).for_each(|file| self.offer_by_path(names, offered, file));
        for (folder, manifest) in self.layout.manifests("package.json") {
            let Some(name) = &manifest.name else { continue };
            let subpaths = manifest.aliases.iter().filter_map(|(key, _)| key.strip_prefix("./"));
            for inside in subpaths.filter(|inside| !inside.contains('*')).chain([""]) {
                if let Some(file) = self.entry(folder, manifest, inside) {
                    offered.module(
                        names,
                        without_extension(&path::join(name, inside)),
                        file,
                        !manifest.is_private,
                    );
                }
            }
        }
    }

    fn member(&self, names: &Names<'a>, from: FileId, parent: &Meaning, name: &str) -> Option<Meaning> {
        let file = parent.file()?;
        names.remembered_one((Spot(file, None), name.to_owned(), true), || {
            let local = self.layout.facts(file).exports.iter().find(|(exported, _)| exported == name);
            names.declared(file, local.map_or(name, |(_, local)| local)).or_else(|| {
                let whole =
                    names.member(from, parent, "default").filter(|it| matches!(it, Meaning::Symbol(_)))?;
                names.member(from, &whole, name)
            })
        })
    }

    fn passes_module(&self, _: bool) -> bool {
        true
    }

    fn link_import(
        &self,
        finder: &mut Finder<'a, '_>,
        import: &'a Import,
        target: Option<FileId>,
        meaning: &Meaning,
    ) -> bool {
        for variant in target.map(|file| self.variants(file)).unwrap_or_default() {
            finder.edge(variant, import.kind, import.line);
            finder.take_whole(variant);
        }
        // A bundler gives `./demo.ts?raw` as text, and starts `./job.ts?worker`.
        target.filter(|_| import.module.contains('?')).into_iter().for_each(|file| finder.take_whole(file));
        match meaning {
            // Passing a name on is no use of it.
            Meaning::Symbol(_) if import.is_exported => {}
            Meaning::Module(file) if import.name.is_none() && import.alias.is_none() => {
                finder.take_whole(*file)
            }
            // `require` gives the class or function that `module.exports` is set to.
            Meaning::Module(_) if import.name.is_none() => {
                if let Some(Meaning::Symbol(default)) = finder.names.member(finder.file, meaning, "default") {
                    finder.mark(default);
                }
            }
            _ => return false,
        }
        true
    }

    fn role(&self, _: &Names<'a>, file: FileId) -> Option<Role> {
        (self.entries.contains(&file) || frameworks::is_found_by_name(self, file)).then_some(Role::Entry)
    }

    fn file_at(&self, path: &str) -> Option<FileId> {
        self.at(path)
    }

    fn loadable(&self, by: FileId, start: &str) -> Vec<FileId> {
        match start.starts_with(['@', '~', '$', '#']) {
            true => globs::matching(self.layout, by, &format!("{}/**/*", path::parent(start))),
            false => self.layout.starting_with(&path::join(self.layout.folder(by), start)).collect(),
        }
    }

    /// Those whose paths end as the import does, since its start may be a bundler's alias.
    fn aliased(&self) -> Vec<(FileId, FileId)> {
        let (layout, mut importers) = (self.layout, HashMap::new());
        for by in layout.written_in(Language::JavaScript) {
            for import in layout.facts(by).imports.iter().filter(|import| !import.module.starts_with('.')) {
                if let Some((_, end)) = without_extension(&import.module).split_once('/')
                    && matches!(self.find(by, &import.module), Some(Meaning::Outside(_)))
                {
                    importers.entry(end.trim_end_matches("/index")).or_insert(by);
                }
            }
        }
        let importer = |file: FileId| {
            let module = without_extension(layout.path(file)).trim_end_matches("/index");
            let by = module.match_indices('/').find_map(|(at, _)| importers.get(&module[at + 1..]))?;
            (*by != file).then_some((file, *by))
        };
        layout.written_in(Language::JavaScript).filter_map(importer).collect()
    }
}
