//! Java.

mod read;

use std::collections::HashSet;

use super::prelude::*;
use crate::facts::Use;
use crate::link::packages::Packages;

pub static DEFINITION: Definition = Definition {
    family: Language::Java,
    formats: &[Format::source("java", Language::Java, &["*.java"], |text| {
        walk::read(text, tree_sitter_java::LANGUAGE.into(), &read::GRAMMAR)
    })],
    rules: |layout| {
        Box::new(Java(Packages::new(
            layout,
            Language::Java,
            |layout, file| &layout.facts(file).package,
            |_| false,
        )))
    },
    habits: Habits {
        standard_library: &["java.", "javax."],
        unread_importers: &["Kotlin", "Scala", "Groovy", "Clojure"],
        is_test: |name| name.ends_with("Test.java") || name.ends_with("Tests.java"),
        support_files: &["package-info.java", "module-info.java"],
        code_loaders: &["ServiceLoader", "URLClassLoader", "pf4j"],
        has_scripts: false,
        finds_classes_by_base: true,
        finds_classes_by_name: true,
        ..Habits::USUAL
    },
};

struct Java<'a>(Packages<'a>);

impl<'a> Rules<'a> for Java<'a> {
    fn module(&self, names: &Names<'a>, file: FileId, import: &'a Import) -> Option<Meaning> {
        let path = Vec::from_iter(import.module.split('.'));
        let found = self.follow(names, file, &path).pop().filter(|(_, length)| *length == path.len());
        Some(found.map_or_else(|| Meaning::Outside(import.module.clone()), |(meaning, _)| meaning))
    }

    /// The package itself is not offered, since other libraries' packages start with the same names.
    fn offer(&self, names: &Names<'a>, offered: &mut Offered) {
        for file in names.layout.product(Language::Java) {
            let facts = names.layout.facts(file);
            let is_public = facts.symbols.iter().any(|it| it.is_exported && it.owner.is_none());
            offered.public.extend(is_public.then_some(Spot(file, None)));
            offered.symbols(names, &facts.package, file, is_public);
        }
    }

    fn package_of(&self, file: FileId) -> Option<&'a str> {
        Some(&self.0.layout.facts(file).package)
    }

    fn member(&self, names: &Names<'a>, from: FileId, parent: &Meaning, name: &str) -> Option<Meaning> {
        self.0.member(names, from, parent, name)
    }

    /// A name may start with a package, and then the longest one counts.
    fn follow(&self, names: &Names<'a>, file: FileId, path: &[&str]) -> Vec<(Meaning, usize)> {
        names.trail(file, path, |path| {
            let lower = path.iter().take_while(|name| !name.starts_with(char::is_uppercase)).count();
            let mut starts = (1..=lower).rev().map(|length| (path[..length].join("."), length));
            let (name, length) = starts.find(|(name, _)| self.0.files.contains_key(name.as_str()))?;
            Some((Meaning::Package(Language::Java, name), length))
        })
    }

    /// A name may also be a member of any class around it.
    fn follow_use(
        &self,
        names: &Names<'a>,
        file: FileId,
        used: &Use,
        path: &[&str],
    ) -> Vec<(Meaning, usize)> {
        let mut trail = self.follow(names, file, path);
        let is_unfinished = trail.last().is_none_or(|(_, length)| *length < path.len());
        let Some(within) = names.symbol(Spot(file, used.within)).filter(|_| is_unfinished) else {
            return trail;
        };
        let around = within.full_name();
        let around = Vec::from_iter(around.split('.'));
        let own = within.owner.as_deref().and_then(|owner| used.path.strip_prefix(owner)?.strip_prefix('.'));
        let skipped = own.map_or(0, |rest| path.len() - rest.split('.').count());
        for depth in (0..=around.len()).rev().filter(|_| skipped > 0 || trail.is_empty()) {
            let longer = self.follow(names, file, &[&around[..depth], &path[skipped..]].concat());
            let beyond = longer.into_iter().filter(|(_, length)| *length > depth);
            let beyond = Vec::from_iter(beyond.map(|(meaning, length)| (meaning, length - depth + skipped)));
            if !beyond.is_empty() {
                return beyond;
            }
        }
        trail.retain(|(meaning, _)| !matches!(meaning, Meaning::Package(..)));
        trail
    }

    fn target(&self, module: &Meaning, _: Option<&str>, taken: Option<&Meaning>) -> Option<FileId> {
        module.file().or_else(|| taken?.file())
    }

    /// A class is needed when one of its methods is handed to a framework.
    fn framework_names(&self, names: &Names<'a>, file: FileId) -> HashSet<&'a str> {
        let registered = names.layout.facts(file).symbols.iter().filter(|it| it.is_registered);
        registered.filter_map(|it| it.owner.as_deref()?.split('.').next()).collect()
    }

    fn file_named(&self, by: FileId, name: &str) -> Option<FileId> {
        let (package, class) = name.rsplit_once('.')?;
        Some(self.0.symbol(by, package, class.split('$').next()?)?.0)
    }
}
