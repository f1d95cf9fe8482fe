//! What one file's bytes say.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use usedby_model::contract::package::Manner;
use usedby_model::named_enum;

use crate::{EdgeKind, is_default};

#[serde_with::apply(_ => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Default, Clone, PartialEq, Serialize, Deserialize)]
pub struct Facts {
    pub lines: u32,
    /// How many places decide between ways to go on.
    pub branches: u32,
    /// Its package or namespace, in the languages that declare one.
    pub package: String,
    pub imports: Vec<Import>,
    pub symbols: Vec<Symbol>,
    pub uses: Vec<Use>,
    /// JavaScript's exported names, each with the local name that it stands for.
    pub exports: Vec<(String, String)>,
    /// Strings that could name a file, a module or a symbol.
    pub mentions: BTreeSet<String>,
    /// Its distinct words outside comments, with a space between them.
    pub words: String,
    /// The paths and globs that it gives a bundler to start from.
    pub entries: Vec<String>,
    /// Strings that could be globs of source files.
    pub globs: BTreeSet<String>,
    pub glob_imports: Vec<GlobImport>,
    /// The fixed starts of module names that are computed at run time.
    pub loads: BTreeSet<String>,
    pub notes: Vec<Note>,
    pub is_program: bool,
    /// It looks its own symbols up by names that it computes.
    pub reads_own_names: bool,
    /// It has a Rust test module.
    pub has_tests: bool,
    pub is_generated: bool,
    /// Some of it could not be read, so it may use more than it seems to.
    pub is_partial: bool,
    pub manifest: Option<Box<Manifest>>,
    pub decision: Option<Box<Decision>>,
}

impl Facts {
    pub fn unreadable() -> Self {
        Self { is_partial: true, ..Self::default() }
    }
}

/// One name that an import statement brings in.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Import {
    /// As written, but with dots for Rust's `::`.
    pub module: String,
    /// Absent for the module itself, and [`GLOB`] for all that is in it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub name: Option<String>,
    /// What the importing file calls it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub alias: Option<String>,
    pub kind: EdgeKind,
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_exported: bool,
    /// The code goes on if it fails.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_guarded: bool,
    pub line: u32,
}

/// `import.meta.glob` or `require.context`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct GlobImport {
    /// One that starts with `!` leaves files out.
    pub patterns: Vec<String>,
    /// A regular expression that the path below the pattern's folder must match too.
    #[serde(default, skip_serializing_if = "is_default")]
    pub filter: Option<String>,
    pub line: u32,
}

pub const GLOB: &str = "*";

named_enum! {
    pub enum SymbolKind {
        Function = "function",
        Method = "method",
        Type = "type",
        Value = "value",
    }
}

#[serde_with::apply(bool => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Symbol {
    pub name: String,
    /// The type that it is a member of.
    #[serde(default, skip_serializing_if = "is_default")]
    pub owner: Option<String>,
    pub kind: SymbolKind,
    pub line: u32,
    pub end_line: u32,
    pub is_exported: bool,
    /// A decorator, an attribute or its very name hands it to something that calls it.
    pub is_registered: bool,
    /// Its file has its name outside its definition too.
    pub is_repeated: bool,
    /// It is called as a method of another type.
    pub is_extension: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub bases: Vec<String>,
}

impl Symbol {
    pub fn full_name(&self) -> String {
        self.owner.as_ref().map_or_else(|| self.name.clone(), |owner| format!("{owner}.{}", self.name))
    }
}

/// The first place where a symbol, or the file's top level, uses a name in one manner.
#[serde_with::apply(bool => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Use {
    /// Dotted. It starts with a dot when it is a member of a value whose type is unknown.
    pub path: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub within: Option<u32>,
    pub line: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub manner: Manner,
    /// The path starts with the type of the variable that was written.
    pub is_inferred: bool,
}

impl Use {
    pub fn is_call(&self) -> bool {
        matches!(self.manner, Manner::Call(_))
    }
}

/// A comment that is marked as giving a reason.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Note {
    pub line: u32,
    pub text: String,
}

#[serde_with::apply(_ => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Default, Clone, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    /// What others import it as.
    pub name: Option<String>,
    pub is_private: bool,
    /// The files that a library starts at, the preferred first.
    pub library: Vec<String>,
    pub programs: Vec<String>,
    /// The npm packages that it depends on.
    pub dependencies: Vec<String>,
    /// What its scripts give a bundler, among which are the entries.
    pub bundled: Vec<String>,
    /// `paths`, `exports` and `imports`, or Cargo's renamed dependencies.
    pub aliases: Vec<(String, Vec<String>)>,
    /// The folders of the crates that Cargo's `[patch]` puts in place of published ones.
    pub patches: Vec<String>,
    pub base_url: Option<String>,
    pub extends: Vec<String>,
}

/// A decision record, or a document about the design.
#[serde_with::apply(_ => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Default, Clone, PartialEq, Serialize, Deserialize)]
pub struct Decision {
    pub title: String,
    pub status: Option<String>,
    /// `YYYY-MM-DD`.
    pub date: Option<String>,
    /// The start of what it decides.
    pub summary: String,
    /// Its distinct words, names and paths.
    pub words: BTreeSet<String>,
}
