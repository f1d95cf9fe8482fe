//! For the languages in which a package's files share their names.

use std::collections::HashMap;

use super::layout::{Layout, closeness};
use super::names::{Meaning, Names};
use crate::{FileId, Language, Spot};

pub struct Packages<'a> {
    pub layout: &'a Layout<'a>,
    /// What a file's package goes by, such as its folder.
    key: fn(&Layout<'a>, FileId) -> &'a str,
    /// Whether a file is compiled only with its own package's tests.
    is_test: fn(&str) -> bool,
    pub files: HashMap<&'a str, Vec<FileId>>,
    /// There can be one for each platform, or for each module.
    pub symbols: HashMap<(&'a str, &'a str), Vec<Spot>>,
}

impl<'a> Packages<'a> {
    pub fn new(
        layout: &'a Layout<'a>,
        language: Language,
        key: fn(&Layout<'a>, FileId) -> &'a str,
        is_test: fn(&str) -> bool,
    ) -> Self {
        let (mut files, mut symbols): (HashMap<_, Vec<_>>, HashMap<_, Vec<_>>) = Default::default();
        for file in layout.written_in(language) {
            if !is_test(layout.path(file)) {
                files.entry(key(layout, file)).or_default().push(file);
            }
            for (symbol, index) in
                layout.facts(file).symbols.iter().zip(0..).filter(|(it, _)| it.owner.is_none())
            {
                symbols.entry((key(layout, file), &*symbol.name)).or_default().push(Spot(file, Some(index)));
            }
        }
        Self { layout, key, is_test, files, symbols }
    }

    pub fn member(&self, names: &Names<'a>, from: FileId, parent: &Meaning, name: &str) -> Option<Meaning> {
        match parent {
            Meaning::Package(_, key) => self.symbol(from, key, name).map(Meaning::Symbol),
            other => names.in_scope(other.file()?, name),
        }
    }

    /// As seen from `from`, to which tests' names are hidden unless it is one of them.
    pub fn symbol(&self, from: FileId, key: &str, name: &str) -> Option<Spot> {
        let is_test = |file| (self.is_test)(self.layout.path(file));
        let all = self.symbols.get(&(key, name))?.iter().rev();
        let visible =
            all.filter(|spot| !is_test(spot.0) || is_test(from) && (self.key)(self.layout, from) == key);
        visible
            .max_by_key(|spot| {
                (closeness(self.layout.path(spot.0), self.layout.path(from)), !is_test(spot.0))
            })
            .copied()
    }
}
