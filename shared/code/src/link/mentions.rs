//! Files that may be loaded without an import: by a name in a string or a setting, or by a computed one.

use std::collections::{HashMap, HashSet};

use usedby_model::path;

use super::edges::Found;
use super::globs;
use super::layout::{Layout, folders_above};
use super::named::Named;
use super::names::Names;
use crate::languages::Rules;
use crate::{FileId, Mention, Role, Spot};

/// Their globs say what to check or to count, not what to load.
const CHECKERS: &[&str] = &[
    "tsconfig",
    "jsconfig",
    "lint",
    "prettier",
    "biome",
    "jest",
    "vitest",
    "tailwind",
    "cov",
    "sonar",
    "knip",
    "ruff",
    "editorconfig",
    "labeler",
    "pre-commit",
    "lefthook",
    "nodemon",
    "turbo",
    "MANIFEST",
];
/// A file with one of these words may load whatever lies in a folder that it names.
const FOLDER_READERS: &[&str] = &[
    "readdir",
    "readdirSync",
    "glob",
    "globSync",
    "globby",
    "rglob",
    "listdir",
    "scandir",
    "iterdir",
    "autoload",
    "AutoLoad",
    "requireAll",
    "requireDir",
    "iter_modules",
    "walk_packages",
    "spec_from_file_location",
    "automod",
    "migrations",
    "migrationsDir",
    "seeds",
];
const PLUGIN_WORDS: &[&str] = &["plugin", "extension", "addon"];

#[derive(Default)]
pub struct Mentioned<'a> {
    pub files: HashMap<FileId, Mention>,
    /// The last name of each mention.
    pub names: HashSet<&'a str>,
    /// Those that are named with their file, as in `shop.cli:main`, or whose file a glob loads.
    pub symbols: HashSet<Spot>,
}

impl Mentioned<'_> {
    fn add(&mut self, by: FileId, spots: impl IntoIterator<Item = Spot>) {
        for spot in spots.into_iter().filter(|spot| spot.0 != by) {
            self.files.entry(spot.0).or_insert(Mention::NamedBy(by));
            self.symbols.insert(spot);
        }
    }
}

pub fn find<'a>(names: &Names<'a>, found: &Found, roles: &[Role]) -> Mentioned<'a> {
    let (mut mentioned, layout, named) = (Mentioned::default(), names.layout, Named::new(names));
    let imported: HashSet<FileId> = found.edges.keys().map(|(_, to)| *to).collect();
    // Tests come last, so that a file's mention is a test's only when there is no other.
    let mut order = Vec::from_iter(0..layout.files.len());
    order.sort_by_key(|file| roles[*file] == Role::Test);
    let (mut tried_as_handler, mut tried_anywhere) = (HashSet::new(), HashSet::new());
    for &by in &order {
        for mention in &layout.facts(by).mentions {
            mentioned.names.extend(mention.rsplit(['.', ':']).next());
            let mut spots = named.near(by, mention);
            if roles[by] != Role::Test {
                if spots.is_empty() && tried_anywhere.insert(mention) {
                    spots = named.anywhere(mention);
                }
                spots.extend(
                    tried_as_handler.insert(mention).then(|| named.handlers(mention)).into_iter().flatten(),
                );
            }
            mentioned.add(by, spots);
        }
        let is_checker = CHECKERS.iter().any(|tool| path::file_name(layout.path(by)).contains(tool));
        for glob in layout.facts(by).globs.iter().filter(|_| !is_checker && roles[by] != Role::Test) {
            let mut files = globs::matching(layout, by, glob);
            files.retain(|file| layout.family(*file).is_some());
            // One that mostly matches what is loaded anyway is a tool's list of the project's sources.
            let loaded = files.iter().filter(|file| imported.contains(file) || roles[**file] == Role::Entry);
            if loaded.count() * 2 < files.len() {
                mentioned.add(by, files.into_iter().flat_map(|file| whole(names, file)));
            }
        }
    }
    for by in order {
        let Some(rules) = names.rules(by) else { continue };
        let computed = layout.facts(by).loads.iter().flat_map(|start| rules.loadable(by, start));
        let loadable = computed.chain(in_named_folders(names, rules, by));
        for file in loadable.filter(|file| *file != by && layout.family(*file) == layout.family(by)) {
            mentioned.files.entry(file).or_insert(Mention::LoadableBy(by));
        }
    }
    for (file, by) in names.all_rules().flat_map(|rules| rules.aliased()) {
        mentioned.files.entry(file).or_insert(Mention::LoadableBy(by));
    }
    mentioned
}

pub fn loads_plugins(layout: &Layout, file: FileId) -> bool {
    let words = &layout.facts(file).words;
    let speaks_of_plugins = |text: &str| {
        let text = text.to_lowercase();
        PLUGIN_WORDS.iter().any(|word| text.contains(word))
    };
    let loaders = layout.habits(file).code_loaders;
    !loaders.is_empty()
        && words.split(' ').any(|word| loaders.contains(&word))
        && (speaks_of_plugins(layout.path(file)) || speaks_of_plugins(words))
}

/// A file and its exports.
fn whole(names: &Names, file: FileId) -> Vec<Spot> {
    let facts = names.layout.facts(file);
    let exported: HashSet<&String> = facts.exports.iter().map(|(_, local)| local).collect();
    let exports =
        facts.symbols.iter().zip(0..).filter(|(it, _)| it.is_exported || exported.contains(&it.name));
    exports.map(|(_, index)| Some(index)).chain([None]).map(|symbol| Spot(file, symbol)).collect()
}

/// The files in the folders and packages that `by` names, if it reads folders or computes what it imports.
fn in_named_folders<'a>(names: &Names<'a>, rules: &dyn Rules<'a>, by: FileId) -> Vec<FileId> {
    let (layout, facts) = (names.layout, names.layout.facts(by));
    let reads_folders = || facts.words.split(' ').any(|word| FOLDER_READERS.contains(&word));
    if facts.loads.is_empty() && !reads_folders() {
        return Vec::new();
    }
    let folder = |mention: &String| {
        let is_package =
            |file: &FileId| layout.habits(*file).package_file == Some(path::file_name(layout.path(*file)));
        let package = rules.file_named(by, mention.trim_end_matches('.')).filter(is_package);
        let near = folders_above(layout.path(by)).map(|folder| path::join(folder, mention));
        let mut folders = package.map(|file| layout.folder(file).to_owned()).into_iter().chain(near);
        // A folder above it is the project's, not one of plugins.
        folders.find(|it| !layout.under(it).is_empty()).filter(|it| !path::is_within(layout.path(by), it))
    };
    facts.mentions.iter().filter_map(folder).flat_map(|folder| layout.under(&folder)).collect()
}
