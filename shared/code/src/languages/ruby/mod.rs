//! Ruby.

mod read;

use std::collections::HashMap;

use super::prelude::*;
use crate::facts::Use;
use crate::link::layout::{closeness, folders_above};

pub static DEFINITION: Definition = Definition {
    family: Language::Ruby,
    formats: &[Format::source("ruby", Language::Ruby, &["*.rb", "*.rake"], |text| {
        walk::read(text, tree_sitter_ruby::LANGUAGE.into(), &read::GRAMMAR)
    })],
    rules: |layout| Box::new(Ruby::new(layout)),
    api: None,
    habits: Habits { is_test: |name| name.ends_with("_spec.rb"), finds_dead_code: false, ..Habits::USUAL },
};

struct Ruby<'a> {
    layout: &'a Layout<'a>,
    /// By their paths below a `lib` folder, without `.rb`.
    libraries: HashMap<&'a str, Vec<FileId>>,
    /// By full name. Any file can open a class again, so the one that is named after it counts.
    symbols: HashMap<String, Spot>,
}

impl<'a> Ruby<'a> {
    fn new(layout: &'a Layout<'a>) -> Self {
        let mut ruby = Self { layout, libraries: HashMap::new(), symbols: HashMap::new() };
        for file in layout.written_in(Language::Ruby) {
            let stem = layout.path(file).trim_end_matches(".rb");
            let inside = stem.strip_prefix("lib/").or(stem.split_once("/lib/").map(|(_, inside)| inside));
            inside.into_iter().for_each(|inside| ruby.libraries.entry(inside).or_default().push(file));
            for (symbol, index) in layout.facts(file).symbols.iter().zip(0..) {
                let known = ruby.symbols.entry(symbol.full_name()).or_insert(Spot(file, Some(index)));
                if path::file_name(stem).replace('_', "").eq_ignore_ascii_case(&symbol.name)
                    && !layout.is_test(file)
                {
                    *known = Spot(file, Some(index));
                }
            }
        }
        ruby
    }
}

impl<'a> Rules<'a> for Ruby<'a> {
    fn module(&self, _: &Names<'a>, file: FileId, import: &'a Import) -> Option<Meaning> {
        let (layout, stem) = (self.layout, import.module.trim_end_matches(".rb"));
        let at = |folder: &str| layout.id_in(folder, &format!("{stem}.rb"));
        if stem.starts_with('.') {
            return at(layout.folder(file)).map(Meaning::Module);
        }
        let library = self.libraries.get(stem).and_then(|all| {
            all.iter().copied().max_by_key(|it| closeness(layout.path(*it), layout.path(file)))
        });
        // Test runners put their own folder on the search path.
        let helper = || folders_above(layout.path(file)).filter(|_| layout.is_test(file)).find_map(at);
        Some(library.or_else(helper).map_or_else(|| Meaning::Outside(stem.to_owned()), Meaning::Module))
    }

    fn offer(&self, names: &Names<'a>, offered: &mut Offered) {
        for (name, files) in &self.libraries {
            offered.add(names, (*name).to_owned(), Spot(files[0], None), true);
        }
    }

    /// A constant is looked for in each class and module around its use, from the inside out.
    fn follow_use(
        &self,
        names: &Names<'a>,
        file: FileId,
        used: &Use,
        path: &[&str],
    ) -> Vec<(Meaning, usize)> {
        let around = names.symbol(Spot(file, used.within)).map(|it| it.full_name() + ".").unwrap_or_default();
        let outers = around.rmatch_indices('.').map(|(at, _)| &around[..=at]).chain([""]);
        let find = |outer: &str, length: usize| {
            self.symbols.get(&(outer.to_owned() + &path[..length].join("."))).copied()
        };
        let Some(outer) = outers.into_iter().find(|outer| find(outer, 1).is_some()) else {
            return Vec::new();
        };
        let trail = Vec::from_iter(
            (1..=path.len()).map_while(|length| Some((Meaning::Symbol(find(outer, length)?), length))),
        );
        // The modules on the way are only its address.
        let constants = path.iter().take_while(|name| name.starts_with(char::is_uppercase)).count();
        trail.into_iter().filter(|(_, length)| *length >= constants).collect()
    }
}
