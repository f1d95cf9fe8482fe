//! A library's API as a graph of what it exports, and what a consumer's code takes of it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Digests;
use crate::is_default;

/// A place among [`PackageContract::exports`].
pub type ExportId = usize;

#[serde_with::apply(_ => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct PackageContract {
    /// Every path starts at the first.
    pub exports: Vec<Export>,
    /// The names that consumers' imports of it start with.
    pub roots: BTreeSet<String>,
    /// Cargo's features or Python's extras, each with those that it turns on.
    pub features: BTreeMap<String, Vec<String>>,
    pub runtime: Option<Runtime>,
    /// What any consumer may rely on, and no rule judges. A new one breaks nobody.
    pub settings: Digests,
    /// By file: its syntax errors, behind which names may be missing.
    pub broken_files: Digests,
    /// Its imports of names that its own modules do not have. One of them can keep the whole package from loading.
    pub dangling: BTreeSet<String>,
}

/// The oldest version of its language or platform that a project supports.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Runtime {
    /// Numbers that sort as the versions do.
    pub floor: Vec<u32>,
    /// Such as `Python 3.10`.
    pub name: String,
    pub line: u32,
}

crate::named_enum! {
    /// Where one name stands for several things, the first of their sorts counts.
    #[derive(Default)]
    pub enum ExportSort {
        Module = "module",
        Type = "type",
        Function = "function",
        Variant = "enum member",
        Value = "value",
        /// Something of another package.
        #[default]
        Foreign = "name",
    }
}

/// All the declarations that share one name, such as a function's overloads.
#[serde_with::apply(_ => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Export {
    pub sort: ExportSort,
    /// A digest of what the other fields leave out, such as a value's type or a type's parameters.
    pub head: String,
    /// The ways to call it. A type's are its constructors.
    pub signatures: Vec<Signature>,
    pub members: BTreeMap<String, Binding>,
    /// Those whose members it has too.
    pub bases: BTreeMap<String, ExportId>,
    /// The types in its declaration, which its users can get hold of without naming them.
    pub mentions: BTreeMap<String, ExportId>,
    /// What its users use through it: the function that a wrapper is given, or each of its declarations where
    /// several files have one.
    pub wraps: BTreeMap<String, ExportId>,
    /// What code can rely on without a member's name, such as `impl Display`. After ` #` stands a digest.
    pub abilities: BTreeSet<String>,
    /// The identifiers in its macros, which those may declare.
    pub macro_words: BTreeSet<String>,
    /// It can answer to names that it does not declare.
    pub is_open: bool,
    /// Whoever implements, builds or matches its owner must cover it.
    pub is_demanded: bool,
    /// It is called on values of other types than its owner.
    pub is_extension: bool,
    /// It does not say what type it gives, which can be any of the package's.
    pub is_untyped: bool,
    /// A base from another package may have a method of this name too.
    pub may_override: bool,
}

crate::named_enum! {
    #[derive(Default)]
    pub enum Audience {
        /// Only its own package. No contract has these.
        Package = "package",
        /// Whoever spells its name, as with Python's `_name`.
        ByName = "by-name",
        /// A wildcard import too, although it is not meant for others.
        Unlisted = "unlisted",
        #[default]
        Public = "public",
    }
}

#[serde_with::apply(_ => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Binding {
    pub export: ExportId,
    pub audience: Audience,
    /// A digest of the condition under which it is there, such as a `cfg`.
    pub gate: String,
    /// TypeScript's `export type`.
    pub is_type_only: bool,
}

#[serde_with::apply(_ => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Signature {
    pub parameters: Vec<Parameter>,
    /// A digest of its result, its type parameters and its modifiers.
    pub result: String,
    /// Called through its type, it takes its object as a first argument.
    pub takes_self: bool,
    /// An argument that it has no parameter for may be no error.
    pub is_lenient: bool,
    /// Whoever implements its owner must have this very overload.
    pub is_demanded: bool,
}

impl Signature {
    /// Whether one would override the other.
    pub fn takes_types_of(&self, other: &Self) -> bool {
        self.parameters.iter().map(|it| &it.of_type).eq(other.parameters.iter().map(|it| &it.of_type))
    }

    /// With whatever a base class or a generator adds.
    pub fn open_ended(mut self) -> Self {
        for passing in [Passing::Rest, Passing::KeywordRest] {
            self.parameters.push(Parameter {
                passing,
                necessity: Necessity::Optional,
                ..Parameter::default()
            });
        }
        self
    }
}

#[serde_with::apply(_ => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Parameter {
    pub name: String,
    pub passing: Passing,
    pub necessity: Necessity,
    /// A digest, or empty where no type is written.
    pub of_type: String,
}

crate::named_enum! {
    #[derive(Default)]
    pub enum Passing {
        #[default]
        Position = "position",
        Either = "either",
        Keyword = "keyword",
        /// It takes all further arguments by position, or by keyword.
        Rest = "rest",
        KeywordRest = "keyword-rest",
    }
}

crate::named_enum! {
    #[derive(Default)]
    pub enum Necessity {
        #[default]
        Required = "required",
        /// As in JavaScript, where only a function's body tells.
        Perhaps = "perhaps",
        Optional = "optional",
    }
}

impl PackageContract {
    pub const ROOT: ExportId = 0;

    /// A client may send any id.
    pub fn get(&self, id: ExportId) -> &Export {
        static NOTHING: LazyLock<Export> = LazyLock::new(Export::default);
        self.exports.get(id).unwrap_or(&NOTHING)
    }

    /// It and its bases at any depth, nearest first.
    pub fn lineage(&self, id: ExportId) -> Vec<ExportId> {
        let (mut all, mut next) = (vec![id], 0);
        while let Some(&id) = all.get(next) {
            for base in self.get(id).bases.values() {
                all.extend((!all.contains(base)).then_some(base));
            }
            next += 1;
        }
        all
    }

    /// What is called on values of other types, by name.
    pub fn extensions(&self) -> impl Iterator<Item = (&String, ExportId)> {
        let members = self.exports.iter().flat_map(|it| &it.members).map(|(name, it)| (name, it.export));
        members.filter(|(_, id)| self.get(*id).is_extension)
    }

    /// Its own, or one that it inherits.
    pub fn member(&self, owner: ExportId, name: &str) -> Option<&Binding> {
        let own = |id| self.get(id).members.get(name);
        own(owner).or_else(|| self.lineage(owner).into_iter().find_map(own))
    }
}

/// What to look for in a consumer's code.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct PackageNames {
    pub kind: crate::Kind,
    /// See [`PackageContract::roots`].
    pub roots: BTreeSet<String>,
    /// The names of members that change, which a file can use without naming their type.
    pub words: BTreeSet<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct PackageUses {
    pub files: BTreeMap<String, FileUses>,
    /// By the file that declares it.
    pub runtimes: BTreeMap<String, Runtime>,
}

#[serde_with::apply(_ => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct FileUses {
    pub names: Vec<NameUse>,
    /// For each of [`PackageNames::words`] that it has, the line of each mention. Those after a dot come first.
    pub words: BTreeMap<String, Vec<u32>>,
    pub unread: Option<Unread>,
}

/// Why a file may use more than it shows.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Unread {
    /// It is too large, or not in this copy.
    Absent,
    /// It names the package, and has a syntax error or is in a language that is not read. These are its words.
    Unparsed(BTreeSet<String>),
}

#[serde_with::apply(_ => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct NameUse {
    pub line: u32,
    /// From the package's root. It may lead nowhere, or go on beyond an export.
    pub path: Vec<String>,
    pub manner: Manner,
    /// How many of the first names an import on another line has asked for.
    pub imported: usize,
    /// The place in the path of a name that a wildcard import may have brought.
    pub globbed: Option<usize>,
    /// The path goes through the type of a variable.
    pub is_inferred: bool,
    /// The code goes on if it is missing, as in Python's `except ImportError`.
    pub is_guarded: bool,
}

impl NameUse {
    /// Whether the name at this place in the path can mean `binding`. A wildcard brings only some.
    pub fn sees(&self, at: usize, binding: &Binding) -> bool {
        self.globbed != Some(at) || binding.audience > Audience::ByName
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Manner {
    Import,
    Type,
    #[default]
    Value,
    /// Without arguments where they cannot be counted.
    Call(Option<Arguments>),
}

#[serde_with::apply(_ => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Arguments {
    pub positional: usize,
    pub keywords: Vec<String>,
    /// Kotlin's lambda after the brackets, which goes to the last parameter.
    pub has_trailing: bool,
}
