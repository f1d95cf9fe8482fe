//! Where a name is written although no use of it was found. Only what has no such namesake is surely dead, so a
//! rule of some language or framework that is unknown here costs confidence, and does not condemn live code.

use std::collections::HashMap;

use usedby_model::path;

use super::edges::Found;
use super::names::{Meaning, Names};
use crate::FileId;
use crate::facts::Symbol;

pub struct Namesakes<'a, 'n> {
    names: &'n Names<'a>,
    found: &'n Found<'a>,
    /// For each symbol's name, the files that have it without a meaning of their own for it.
    symbols: HashMap<&'a str, Vec<FileId>>,
    /// For each file's [`key`], the files that have it in a string, in markup or in an unresolved import.
    files: HashMap<String, Vec<FileId>>,
}

/// The same for `ui/DatePicker.ios.tsx`, `date_picker/index.js` and `date-picker`.
fn key(name: &str) -> String {
    let mut stems = name.rsplit('/').filter_map(|segment| segment.split('.').find(|part| !part.is_empty()));
    let stem = stems.find(|stem| !["index", "mod", "__init__"].contains(stem)).unwrap_or("index");
    stem.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl<'a, 'n> Namesakes<'a, 'n> {
    pub fn new(names: &'n Names<'a>, found: &'n Found<'a>) -> Self {
        let layout = names.layout;
        let sources = || layout.files.iter().filter(|file| file.language.is_some());
        let defined = sources().flat_map(|file| &file.facts.symbols).filter(|symbol| symbol.owner.is_none());
        let mut symbols: HashMap<&str, Vec<FileId>> = defined.map(|it| (&*it.name, Vec::new())).collect();
        let mut files: HashMap<String, Vec<FileId>> =
            sources().map(|it| (key(it.path), Vec::new())).collect();
        // It is JavaScript's keyword too.
        symbols.remove("default");
        for (id, file) in layout.files.iter().enumerate() {
            let (explained, words) = (
                names.rules(id).map(|rules| rules.explained(names, id)).unwrap_or_default(),
                file.facts.words.split(' '),
            );
            for word in words.clone().filter(|word| !explained.contains(word)) {
                symbols.get_mut(word).into_iter().for_each(|files| files.push(id));
            }
            let habits = layout.habits(id);
            let unresolved = file.facts.imports.iter().filter(|import| match names.module(id, import) {
                Some(Meaning::Outside(_)) => !habits.imports_folders,
                module => module.is_none(),
            });
            let modules = unresolved.map(|import| match habits.imports_files {
                true => &*import.module,
                false => import.module.rsplit('.').next().unwrap_or_default(),
            });
            let strings =
                file.facts.mentions.iter().flat_map(|it| [it, it.rsplit(['.', ':']).next().unwrap_or(it)]);
            for name in
                words.filter(|word| file.is_markup && !explained.contains(word)).chain(modules).chain(strings)
            {
                files.get_mut(&key(name)).into_iter().for_each(|files| files.push(id));
            }
        }
        Self { names, found, symbols, files }
    }

    /// Whether code in `user` could mean something in `file`.
    fn may_use(&self, user: FileId, file: FileId) -> bool {
        let family = |file| self.names.layout.family(file);
        user != file && (family(user).is_none() || family(user) == family(file))
    }

    pub fn of_symbol(&self, file: FileId, symbol: &Symbol) -> Option<FileId> {
        let layout = self.names.layout;
        let users = self.symbols.get(&*symbol.name).filter(|_| symbol.owner.is_none())?;
        let (facts, habits) = (layout.facts(file), layout.habits(file));
        let is_exported = symbol.is_exported || facts.exports.iter().any(|(_, it)| *it == symbol.name);
        let is_in_reach = |user: FileId| match habits.imports_folders {
            true => is_exported || layout.folder(user) == layout.folder(file),
            false => is_exported || !habits.imports_files || facts.imports.is_empty(),
        };
        let mut users = users.iter().copied().filter(|user| self.may_use(*user, file) && is_in_reach(*user));
        symbol.is_repeated.then_some(file).or_else(|| users.next())
    }

    /// The files that import it do not count: it is as alive as they are.
    pub fn of_file(&self, file: FileId) -> Option<FileId> {
        let (layout, facts) = (self.names.layout, self.names.layout.facts(file));
        let is_stranger = |user: &FileId| *user != file && !self.found.edges.contains_key(&(*user, file));
        let symbols = facts.symbols.iter().filter(|symbol| symbol.owner.is_none());
        let is_visible = |it: &&Symbol| it.is_exported || !layout.habits(file).imports_files;
        let exports =
            symbols.filter(is_visible).map(|it| &it.name).chain(facts.exports.iter().map(|(it, _)| it));
        let by_export = exports.filter_map(|name| self.symbols.get(name.as_str())).flatten().copied();
        let by_name = self.files.get(&key(layout.path(file))).into_iter().flatten().copied();
        // Only an import, by its whole path, brings in such a folder.
        if layout.habits(file).imports_folders {
            let package = path::file_name(layout.folder(file));
            return self.found.unresolved_packages.get(package).copied();
        }
        by_name.chain(by_export.filter(|user| self.may_use(*user, file))).find(is_stranger)
    }
}
