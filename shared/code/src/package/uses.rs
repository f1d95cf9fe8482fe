//! What a repository's code takes of one package.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use crate::languages::script::modules::without_extension;
use usedby_model::contract::package::{FileUses, Manner, NameUse, PackageNames, PackageUses, Unread};

use super::{Api, language_of};
use crate::facts::{GLOB, Import, Use};
use crate::link::layout::Layout;
use crate::link::names::{Meaning, Names};
use crate::read::words;
use crate::{EdgeKind, Facts, FileId, unread_language};

/// `files` are those that [`super::reads`] asks for.
pub fn uses(
    files: &BTreeMap<String, Arc<Facts>>,
    sought: &PackageNames,
    text: &dyn Fn(&str) -> Option<String>,
) -> PackageUses {
    let Some((family, api)) = language_of(sought.kind) else { return PackageUses::default() };
    let layout = Layout::new(files);
    let names = Names::new(&layout);
    let imports = layout.written_in(family).flat_map(|file| &layout.facts(file).imports);
    let is_stranger = |module: &&str| {
        let is_longer =
            |root: &String| module.strip_prefix(root.as_str()).is_some_and(|rest| rest.starts_with('.'));
        family.definition().habits.imports_files && sought.roots.iter().any(is_longer)
    };
    let modules = BTreeSet::from_iter(imports.map(|import| import.module.as_str()));
    let strangers = modules.iter().copied().filter(is_stranger).collect();
    let is_deep =
        |module: &&str| module.contains('/') && sought.roots.iter().any(|root| module.starts_with(root));
    let deep_imports = modules.into_iter().filter(is_deep).map(without_extension).collect();
    let (finder, mut found) = (
        Finder { names: &names, api, roots: &sought.roots, strangers, deep_imports },
        PackageUses::default(),
    );
    for (id, file) in layout.files.iter().enumerate() {
        found
            .runtimes
            .extend(api.runtimes.of(file.path, text).map(|runtime| (file.path.to_owned(), runtime)));
        let (facts, is_source) = (file.facts, layout.family(id) == Some(family));
        let mut own = FileUses::default();
        if is_source {
            let wildcards = finder.wildcards(id);
            own.names.extend(facts.imports.iter().flat_map(|import| finder.import(id, import)));
            own.names.extend(facts.uses.iter().flat_map(|used| finder.usage(id, used, &wildcards)));
            let words = Vec::from_iter(facts.words.split(' ').filter(|word| sought.words.contains(*word)));
            let text = if words.is_empty() { None } else { text(file.path) }.unwrap_or_default();
            own.words = words.into_iter().map(|word| (word.to_owned(), lines_of(word, &text))).collect();
        }
        // What a bundler wrote is a copy, and nobody's use.
        let is_bundle = file.path.contains(".min.") || file.path.split('/').any(|folder| folder == "dist");
        if is_source && facts.is_partial && !is_bundle || unread_language(file.path).is_some() {
            own.unread = text(file.path).map_or(Some(Unread::Absent), |text| {
                let words = || words::with_hyphens(&text).map(str::to_owned).collect();
                // In .NET, another file can import a namespace for it.
                let is_named = sought.roots.iter().any(|root| text.contains(root));
                (is_named || family.definition().habits.nests_namespaces).then(|| Unread::Unparsed(words()))
            });
        }
        if own != FileUses::default() {
            found.files.insert(file.path.to_owned(), own);
        }
    }
    found
}

/// Never empty, since the file has the word outside its comments.
fn lines_of(word: &str, text: &str) -> Vec<u32> {
    let is_part = |c: char| c.is_alphanumeric() || c == '_';
    let code = (1..)
        .zip(text.lines())
        .filter(|(_, line)| !["//", "/*", "* ", "# "].iter().any(|it| line.trim_start().starts_with(it)));
    let mut found = Vec::new();
    for (number, line) in code {
        let places = line.match_indices(word).map(|(at, _)| (&line[..at], &line[at + word.len()..]));
        let whole =
            places.filter(|(before, after)| !before.ends_with(is_part) && !after.starts_with(is_part));
        found.extend(whole.map(|(before, _)| (!before.ends_with('.'), number)));
    }
    found.sort_unstable();
    if found.is_empty() { vec![1] } else { found.into_iter().map(|(_, number)| number).collect() }
}

struct Finder<'a, 'n> {
    names: &'n Names<'a>,
    api: &'static Api,
    roots: &'n BTreeSet<String>,
    /// Other packages whose names go on with a dot, as `lodash.get` does after `lodash`.
    strangers: BTreeSet<&'a str>,
    /// The files that are imported by their paths, whose dots are no members.
    deep_imports: BTreeSet<&'a str>,
}

fn join(outer: &str, names: &[&str]) -> String {
    Vec::from_iter([outer].iter().chain(names).copied().filter(|it| !it.is_empty())).join(".")
}

impl<'a> Finder<'a, '_> {
    /// The path of a dotted name, if it is the package's.
    fn path(&self, name: &str) -> Option<Vec<String>> {
        let is_below = |outer: &str| {
            name.strip_prefix(outer).is_some_and(|it| it.is_empty() || it.starts_with(['.', '/']))
        };
        // The linker drops the ending of a package such as `chart.js`.
        let mut roots = self.roots.iter().map(|root| root.trim_end_matches(".js"));
        let root =
            roots.find(|root| is_below(root)).filter(|_| !self.strangers.iter().any(|it| is_below(it)))?;
        let module = self.deep_imports.iter().copied().rfind(|it| is_below(it)).unwrap_or(root);
        let mut names = name[module.len()..].split('.');
        let inside = module.get(root.len()..)?.trim_start_matches(".js").to_owned() + names.next()?;
        Some((self.api.path)(root, &inside).into_iter().chain(names.map(str::to_owned)).collect())
    }

    /// `outer`, and then `names`, of which an import elsewhere has asked for the first `imported`.
    fn name_use(&self, outer: &str, names: &[&str], imported: usize, is_globbed: bool) -> Option<NameUse> {
        let path = self.path(&join(outer, names))?;
        let start = path.len().saturating_sub(names.len());
        Some(NameUse {
            path,
            imported: start + imported,
            globbed: is_globbed.then_some(start),
            ..NameUse::default()
        })
    }

    /// What a file may get names from that are not of this repository, through the wildcards of its own files too.
    fn wildcards(&self, start: FileId) -> BTreeSet<String> {
        let (mut found, mut open, mut seen) = (BTreeSet::new(), vec![start], HashSet::from([start]));
        while let Some(file) = open.pop() {
            for import in
                self.names.rules(file).into_iter().flat_map(|rules| rules.wildcards(self.names, file))
            {
                match self.names.module(file, import) {
                    Some(Meaning::Module(inner)) => open.extend(seen.insert(inner).then_some(inner)),
                    Some(Meaning::Symbol(_)) => {}
                    Some(Meaning::Outside(module)) => drop(found.insert(module)),
                    // Both repositories may add to one namespace.
                    Some(Meaning::Package(..)) | None => drop(found.insert(import.module.clone())),
                }
            }
        }
        found
    }

    /// What a name may be that an import takes from a module which does not declare it.
    fn unresolved(&self, file: FileId, import: &'a Import, rest: &[&str], imported: usize) -> Vec<NameUse> {
        let name = import.name.as_deref().filter(|name| *name != GLOB);
        let names = [name.as_slice(), rest].concat();
        let imported = imported.min(name.iter().len());
        match self.names.module(file, import) {
            Some(Meaning::Module(inner)) if name.is_some() => self
                .wildcards(inner)
                .iter()
                .filter_map(|outer| self.name_use(outer, &names, imported, true))
                .collect(),
            Some(Meaning::Package(..)) | None => {
                Vec::from_iter(self.name_use(&import.module, &names, imported, false))
            }
            _ => Vec::new(),
        }
    }

    fn import(&self, file: FileId, import: &'a Import) -> Vec<NameUse> {
        let name = import.name.as_deref().filter(|name| *name != GLOB);
        let mut found = match self.names.module(file, import) {
            _ if import.kind == EdgeKind::Module => Vec::new(),
            Some(Meaning::Outside(module)) => {
                Vec::from_iter(self.name_use(&module, name.as_slice(), 0, false))
            }
            _ if self.names.imported(file, import).is_none() => self.unresolved(file, import, &[], 0),
            _ => Vec::new(),
        };
        // A module that gets no name of its own here, as from `await import(…)`, may be used in any way.
        let is_whole = import.name.is_none()
            && match self.names.layout.habits(file).imports_files {
                true => import.alias.is_none(),
                false => import.alias.as_deref() == Some(""),
            };
        for used in &mut found {
            (used.line, used.is_guarded, used.imported) = (import.line, import.is_guarded, 0);
            used.manner = if is_whole { Manner::Value } else { Manner::Import };
        }
        found
    }

    fn usage(&self, file: FileId, used: &'a Use, wildcards: &BTreeSet<String>) -> Vec<NameUse> {
        let (names, path) = (self.names, Vec::from_iter(used.path.split('.')));
        let Some(rules) = names.rules(file).filter(|_| !path[0].is_empty()) else { return Vec::new() };
        let trail = rules.follow_use(names, file, used, &path);
        let bindings = names.scopes[file].bindings.get(path[0]).map_or(&[][..], Vec::as_slice);
        let outside = trail.iter().find_map(|(meaning, length)| match meaning {
            Meaning::Outside(name) => Some((name, *length)),
            _ => None,
        });
        let globbed = |all: &BTreeSet<String>, path: &[&str]| {
            Vec::from_iter(all.iter().filter_map(|outer| self.name_use(outer, path, 0, true)))
        };
        let mut found = match (outside, trail.last()) {
            (Some((name, length)), _) => {
                let is_default =
                    length == 1 && bindings.iter().any(|it| it.name.as_deref() == Some("default"));
                let is_default = is_default && self.path(name).is_some_and(|path| path.len() == 1);
                let rest = [is_default.then_some("default").as_slice(), &path[length..]].concat();
                Vec::from_iter(self.name_use(name, &rest, is_default.into(), false))
            }
            (None, Some((Meaning::Module(inner), length))) if *length < path.len() => {
                globbed(&self.wildcards(*inner), &path[*length..])
            }
            // Java writes the call of a method that a wildcard brings as that of its own class.
            (None, Some((Meaning::Symbol(_), length))) if *length + 1 == path.len() && !used.is_inferred => {
                let is_own = names
                    .symbol(crate::Spot(file, used.within))
                    .is_some_and(|it| it.owner.as_deref() == Some(&path[..*length].join(".")));
                let is_implied = is_own && used.is_call() && rules.package_of(file).is_some();
                if is_implied { globbed(wildcards, &path[*length..]) } else { Vec::new() }
            }
            (None, Some((Meaning::Symbol(_) | Meaning::Module(_), _))) => Vec::new(),
            (None, _) if bindings.iter().any(|it| it.alias.is_some()) => {
                bindings.iter().flat_map(|import| self.unresolved(file, import, &path[1..], 1)).collect()
            }
            (None, last) => {
                let mut found = globbed(wildcards, &path);
                let written_out = rules.package_of(file).is_some() || last.is_some();
                let starts = rules.enclosing(file).into_iter().chain(written_out.then_some(""));
                found.extend(
                    starts
                        .filter_map(|outer| self.name_use(outer, &path, 0, false))
                        .map(|it| NameUse { imported: 0, ..it }),
                );
                found
            }
        };
        for one in &mut found {
            (one.line, one.manner, one.is_inferred) = (used.line, used.manner.clone(), used.is_inferred);
        }
        found
    }
}
