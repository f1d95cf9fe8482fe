//! A repository's files and symbols, and what uses what.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use usedby_model::named_enum;

use crate::languages::Habits;
use crate::{Decision, Language, Note, SymbolKind, is_default};

/// A place in [`CodeGraph::files`].
pub type FileId = usize;

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct CodeGraph {
    /// Every file, code or not, sorted by path.
    pub files: Vec<SourceFile>,
    /// One for each pair of files, sorted.
    pub edges: Vec<FileEdge>,
    pub references: Vec<SymbolEdge>,
    /// What other repositories can import, by dotted name.
    pub offers: BTreeMap<Language, BTreeMap<String, Spot>>,
    pub outside: Vec<OutsideUse>,
    /// How many source files the settings keep out.
    #[serde(default, skip_serializing_if = "is_default")]
    pub excluded: usize,
}

#[serde_with::apply(_ => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Serialize, Deserialize)]
pub struct SourceFile {
    #[serde_with(skip_apply)]
    pub path: String,
    pub language: Option<Language>,
    #[serde_with(skip_apply)]
    pub role: Role,
    pub lines: u32,
    pub branches: u32,
    pub symbols: Vec<Definition>,
    /// A published package lets anybody import it.
    pub is_public: bool,
    pub is_partial: bool,
    /// A test runner takes it, as against a test's helper or fixture.
    pub has_tests: bool,
    /// It loads plugins, which may lie outside the repository and import whatever is in it.
    pub loads_plugins: bool,
    /// Something may load it without importing it.
    pub mention: Option<Mention>,
    /// A file that does not import it, but has its name or that of an export, with no other meaning found.
    pub namesake: Option<FileId>,
    pub notes: Vec<Note>,
    pub decision: Option<Box<Decision>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Mention {
    /// That file spells out its path or its module's name, or has a glob that matches it.
    NamedBy(FileId),
    /// That file computes the names of the modules it loads, or uses an unknown alias, and this one fits.
    LoadableBy(FileId),
}

named_enum! {
    pub enum Role {
        Source = "source",
        /// A program, or where a library starts.
        Entry = "entry",
        Test = "test",
        /// An example, a script, or a file that a tool finds by its name.
        Support = "support",
        Generated = "generated",
        /// Not code in a language that usedby reads.
        Other = "other",
    }
}

#[serde_with::apply(bool => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Definition {
    /// With the types that it lies in: `Client.send`.
    pub name: String,
    pub kind: SymbolKind,
    pub line: u32,
    pub end_line: u32,
    pub is_exported: bool,
    pub is_public: bool,
    /// A Python or Java class with a base, by which frameworks find such classes.
    pub is_derived: bool,
    /// A value whose initialiser calls something, which runs whether or not the name is used.
    pub has_effect: bool,
    pub usage: Usage,
    /// Where no use was found, a file that has its name all the same, with no other meaning found.
    #[serde(default, skip_serializing_if = "is_default")]
    pub namesake: Option<FileId>,
}

/// The strongest sign in its own repository that a symbol is needed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Usage {
    None,
    /// Its name occurs in a string or where it cannot be told what is meant, or may be computed.
    Name,
    OwnFile,
    Elsewhere,
}

named_enum! {
    /// The firmest comes first.
    pub enum EdgeKind {
        /// Rust's `mod`.
        Module = "module",
        Import = "import",
        /// Inside a function, or by `import()`.
        Lazy = "lazy",
        TypeOnly = "type-only",
        /// It uses a symbol of that file through a re-export, or from its own package.
        Reference = "reference",
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct FileEdge {
    pub from: FileId,
    pub to: FileId,
    pub kind: EdgeKind,
    pub line: u32,
    /// How many names it takes from that file.
    pub weight: u32,
}

named_enum! {
    pub enum Confidence {
        Low = "low",
        Medium = "medium",
        High = "high",
    }
}

/// A file, and perhaps one of its symbols.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Spot(pub FileId, pub Option<u32>);

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct SymbolEdge {
    pub from: Spot,
    pub to: Spot,
    pub line: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_call: bool,
    pub confidence: Confidence,
}

/// A use of something that the repository does not hold.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct OutsideUse {
    pub from: Spot,
    pub line: u32,
    /// The module and the names in it, dotted.
    pub name: String,
}

impl SourceFile {
    pub(crate) fn habits(&self) -> &'static Habits {
        Habits::of(self.language)
    }

    /// Whether it is what the repository is for, as against what tests, shows or builds that.
    pub fn is_product(&self) -> bool {
        matches!(self.role, Role::Source | Role::Entry)
    }
}

impl CodeGraph {
    pub fn file(&self, path: &str) -> Option<FileId> {
        self.files.binary_search_by(|file| file.path.as_str().cmp(path)).ok()
    }

    /// The files below a folder, at any depth.
    pub fn under(&self, folder: &str) -> Range<FileId> {
        if folder.is_empty() {
            return 0..self.files.len();
        }
        let start = |prefix: String| self.files.partition_point(|file| file.path < prefix);
        // `0` is the character after `/`.
        start(format!("{folder}/"))..start(format!("{folder}0"))
    }

    pub fn path(&self, file: FileId) -> &str {
        &self.files[file].path
    }

    pub fn definition(&self, Spot(file, symbol): Spot) -> Option<&Definition> {
        self.files[file].symbols.get(symbol? as usize)
    }

    pub fn edges_from(&self, file: FileId) -> &[FileEdge] {
        let start = |file| self.edges.partition_point(|edge| edge.from < file);
        &self.edges[start(file)..start(file + 1)]
    }

    /// What a dotted name that another repository imports means here.
    pub fn offered(&self, language: Language, name: &str) -> Option<Spot> {
        let offers = self.offers.get(&language.family())?;
        let mut ends = std::iter::once(name.len()).chain(name.rmatch_indices('.').map(|(at, _)| at));
        let (spot, rest) = ends.find_map(|end| Some((*offers.get(&name[..end])?, &name[end..])))?;
        let mut wanted = self.definition(spot).map_or(String::new(), |found| format!("{}.", found.name));
        let Some(member) = rest.split('.').nth(1) else { return Some(spot) };
        wanted += member;
        let symbol = self.files[spot.0].symbols.iter().position(|symbol| symbol.name == wanted);
        Some(symbol.map_or(spot, |symbol| Spot(spot.0, Some(symbol as u32))))
    }
}
