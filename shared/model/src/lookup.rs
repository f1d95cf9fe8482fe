//! What a scan leaves unread, and a question has read from git when it needs it.

use std::collections::{BTreeMap, BTreeSet};

use crate::contract::package::{PackageNames, PackageUses, Unread};
use serde::{Deserialize, Serialize};

use crate::interface::{Surface, Use};
use crate::{ArtifactKey, Kind, Reference, RepoId};

/// The same lookup always finds the same, so what it finds is kept.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Lookup {
    pub repo: RepoId,
    /// A commit, or the digest of a folder that is not under git.
    pub revision: String,
    /// Stands for the extractor and the path patterns.
    pub reader: u32,
    pub sought: Sought,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Sought {
    Surface {
        with_go: bool,
        /// The artifacts whose contracts are read.
        #[serde(default)]
        contracts: BTreeSet<ArtifactKey>,
    },
    GoUses(GoNames),
    PackageUses(PackageNames),
    /// All that one artifact brings in.
    Ingredients(ArtifactKey),
}

/// The parts of a Go module that change.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct GoNames {
    /// As the consumer imports it.
    pub module: String,
    /// The name that each package declares, by its folder in the module.
    pub packages: BTreeMap<String, String>,
    /// Methods, fields and new names, which can matter in a file that does not import their package.
    pub members: BTreeSet<String>,
    /// A struct's shape changes, which can matter in a file that has none of these names.
    #[serde(default)]
    pub reads_every_file: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Found {
    Surface(Surface),
    /// By the consumer's `go.mod`.
    GoUses(BTreeMap<String, GoUses>),
    /// With the owners of each file.
    PackageUses(PackageUses, BTreeMap<String, Vec<String>>),
    Ingredients(Ingredients),
    /// Its cause and its remedy.
    Failure(String),
}

impl Found {
    /// Otherwise a later try may find more.
    pub fn is_final(&self) -> bool {
        match self {
            Self::Surface(_) | Self::Ingredients(_) => true,
            Self::GoUses(modules) => modules.values().all(|module| module.unread_file.is_none()),
            Self::PackageUses(uses, _) => uses.files.values().all(|file| file.unread != Some(Unread::Absent)),
            Self::Failure(_) => false,
        }
    }
}

/// What the users of an artifact get with it, from other repositories and registries.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Ingredients {
    pub references: Vec<Reference>,
    /// For what is built with a lockfile: each package's kind, name and version.
    pub locked: Vec<(Kind, String, String)>,
    /// The artifact is there, and none of its files is broken.
    pub is_whole: bool,
}

/// What the code of one Go module names. A method or a field of an unknown type is written `.Name`, and
/// [`crate::go`] has the other forms.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct GoUses {
    pub uses: Vec<Use>,
    /// The first file that could hide more.
    pub unread_file: Option<String>,
    /// By file.
    pub owners: BTreeMap<String, Vec<String>>,
}

/// The name of the member that stands for a module's root package.
pub const GO_ROOT: &str = ".";

/// `Name` in the root package, else `folder.Name`. An empty `name` means the package itself.
pub fn go_symbol(folder: &str, name: &str) -> String {
    match (folder, name) {
        ("", "") => GO_ROOT.to_owned(),
        ("", only) | (only, "") => only.to_owned(),
        _ => format!("{folder}.{name}"),
    }
}
