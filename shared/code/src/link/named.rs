//! The code that a string names: a path, a module, a class, or a handler such as `functions/resize.on_upload`.

use std::collections::HashMap;

use usedby_model::path;

use super::layout::folders_above;
use super::names::{Meaning, Names};
use crate::{FileId, Language, Spot, SymbolKind};

pub struct Named<'a, 'n> {
    names: &'n Names<'a>,
    /// The source files by each end of their paths, without the extension.
    ends: HashMap<&'a str, Vec<FileId>>,
    /// Those that a platform could be told to call.
    functions: HashMap<&'a str, Vec<Spot>>,
}

/// `a/b/c`, `b/c`, `c`.
fn ends(path: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(path), |path| Some(path.split_once('/')?.1))
}

fn stem(file: &str) -> &str {
    file.rsplit_once('.').map_or(file, |(stem, _)| stem)
}

impl<'a, 'n> Named<'a, 'n> {
    pub fn new(names: &'n Names<'a>) -> Self {
        let layout = names.layout;
        let mut named = Self { names, ends: HashMap::new(), functions: HashMap::new() };
        for file in (0..layout.files.len()).filter(|file| layout.family(*file).is_some()) {
            for end in ends(stem(layout.path(file)).trim_end_matches("/__init__")) {
                named.ends.entry(end).or_default().push(file);
            }
            for (symbol, index) in layout.facts(file).symbols.iter().zip(0..) {
                if symbol.is_exported && symbol.kind == SymbolKind::Function {
                    named.functions.entry(&symbol.name).or_default().push(Spot(file, Some(index)));
                }
            }
        }
        named
    }

    /// What `mention` means from where `by` lies.
    pub fn near(&self, by: FileId, mention: &str) -> Vec<Spot> {
        let (names, layout) = (self.names, self.names.layout);
        let name = mention.split(':').next().unwrap_or_default();
        if name.is_empty() || !mention.contains(['.', '/', ':']) {
            return Vec::new();
        }
        let as_path = || {
            let mut paths = folders_above(layout.path(by)).map(|folder| path::join(folder, name));
            paths.find_map(|path| {
                let module = || names.all_rules().find_map(|rules| rules.file_at(&path));
                layout.id(&path).or_else(|| module().filter(|_| name.contains('/')))
            })
        };
        // It may end in the name of a class or a function.
        let dotted = |name: &str| names.all_rules().find_map(|rules| rules.file_named(by, name));
        let as_dotted = || dotted(name).or_else(|| dotted(name.rsplit_once('.')?.0));
        let file = as_path().filter(|file| layout.family(*file).is_some()).or_else(as_dotted);
        let symbol = file.and_then(|file| self.symbol(file, mention.rsplit(['.', ':']).next()?));
        file.map(|file| Spot(file, None)).into_iter().chain(symbol).collect()
    }

    /// The handlers that `mention` may mean. Their folder is often given apart, as SAM's `CodeUri` is, so each file
    /// counts whose path ends so and that has the function.
    pub fn handlers(&self, mention: &str) -> Vec<Spot> {
        let (module, function) = match mention.split_once(':') {
            Some(("", function)) => return self.functions.get(function).cloned().unwrap_or_default(),
            Some((module, function)) => (module, function.trim_start_matches(':')),
            None => mention.rsplit_once('.').unwrap_or_default(),
        };
        let function = function.split('.').next().unwrap_or_default();
        let with_function = |end: &str| {
            let files = self.ends.get(end)?.iter();
            let found = files.filter_map(|file| Some([Spot(*file, None), self.symbol(*file, function)?]));
            Some(Vec::from_iter(found.flatten())).filter(|found| !found.is_empty())
        };
        let spellings = [module.to_owned(), module.replace('.', "/"), stem(module).to_owned()];
        spellings.iter().find_map(|module| ends(module).find_map(with_function)).unwrap_or_default()
    }

    /// The files whose paths end as `mention` does. Its start may be a container's folder, a variable or a build's
    /// output, and it may be an Android class without its application's package.
    pub fn anywhere(&self, mention: &str) -> Vec<Spot> {
        let layout = self.names.layout;
        let name = mention.split(':').next().unwrap_or_default();
        let family = crate::Format::of(name).and_then(|format| format.language).map(Language::family);
        let is_class = name.starts_with('.') && !name.contains('/');
        let module = match family {
            Some(_) => stem(name).to_owned(),
            None if is_class => name.replace('.', "/"),
            None => return Vec::new(),
        };
        let fits = |file: &&FileId| match family {
            Some(_) => layout.family(**file) == family,
            None => layout.habits(**file).finds_classes_by_name,
        };
        let of_end = |end: &str| {
            let files = self.ends.get(end)?.iter().filter(fits);
            // A bare `index.js` does not tell which one is meant.
            Some(Vec::from_iter(files.copied()))
                .filter(|all| all.len() == 1 || all.len() > 1 && end.contains('/'))
        };
        let files = ends(&module).find_map(of_end).unwrap_or_default().into_iter();
        let class = |file| self.symbol(file, path::file_name(&module)).filter(|_| is_class);
        files.flat_map(|file| [Some(Spot(file, None)), class(file)]).flatten().collect()
    }

    /// What a file defines or passes on under this name.
    fn symbol(&self, file: FileId, name: &str) -> Option<Spot> {
        match self.names.member(file, &Meaning::Module(file), name)? {
            Meaning::Symbol(spot) => Some(self.names.first_of(spot)),
            _ => None,
        }
    }
}
