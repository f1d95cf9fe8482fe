use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{GoPath, Kind, RepoName, path};

/// Which artifact of a repository is meant.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema)]
pub struct ArtifactKey {
    pub kind: Kind,
    /// The module's folder, the workflow's file or the action's folder; `""` is the root.
    pub path: String,
}

impl ArtifactKey {
    pub const BUILT: [Kind; 3] = [Kind::DockerImage, Kind::GithubAction, Kind::PreCommitHook];

    pub fn new(kind: Kind, path: impl Into<String>) -> Self {
        Self { kind, path: path.into() }
    }

    /// The artifact as its owner thinks of it: a Go module's `v2` folder is the same module.
    pub fn family(kind: Kind, folder: &str) -> Self {
        let is_major = kind == Kind::GoModule && GoPath::is_major_suffix(path::file_name(folder));
        Self::new(kind, if is_major { path::parent(folder) } else { folder })
    }

    /// The artifacts of its repository that change when something that it uses changes, itself first.
    pub fn holders(&self) -> Vec<Self> {
        let mut artifacts = vec![self.clone()];
        // A Terraform provider is built from its repository's root Go module.
        if self.kind == Kind::GoModule && self.path.is_empty() {
            artifacts.push(Self::new(Kind::TerraformProvider, ""));
        }
        if self.kind.profile().is_code {
            artifacts.extend(Self::BUILT.map(|kind| Self::new(kind, &self.path)));
        }
        if self.kind.profile().is_in_checkout {
            artifacts.push(Self::new(Kind::GitSubmodule, ""));
        }
        artifacts
    }

    /// Whether it is built from the code of its repository.
    pub fn is_built(&self) -> bool {
        Self::BUILT.contains(&self.kind)
    }

    /// Whether it is built from `code`. No build is followed, so only the same folder makes that certain, and one above,
    /// below or of the same name makes it `None`.
    pub fn is_built_from(&self, code: &Self) -> Option<bool> {
        let name = path::file_name(&self.path);
        let is_dockerfile = self.kind == Kind::DockerImage && name.to_lowercase().contains("erfile");
        let (folder, source) =
            (if is_dockerfile { path::parent(&self.path) } else { &self.path }, code.path.as_str());
        let is_below = path::strip_folder(source, folder)
            .is_some_and(|inside| !path::is_incidental(&path::join(inside, "file")));
        match code.kind.profile().is_code && self.is_built() {
            true if folder == source => Some(true),
            true if folder.starts_with(".github") || source.starts_with(".github") => Some(false),
            true if is_below
                || path::is_within(folder, source)
                || path::file_name(source) == path::file_name(folder) =>
            {
                None
            }
            _ => Some(false),
        }
    }

    /// `repository`, or `repository//path`. Every command accepts this spelling back.
    pub fn name_in(&self, repository: &str) -> String {
        Self::name_of(repository, &self.path)
    }

    pub fn name_of(repository: &str, path: &str) -> String {
        if path.is_empty() { repository.to_owned() } else { format!("{repository}//{path}") }
    }
}

/// Something that a repository offers to others.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Artifact {
    pub key: ArtifactKey,
    /// The name its manifest declares, such as a Go module path.
    pub name: Option<String>,
    /// It is never published, so other repositories cannot get it by its name.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub private: bool,
    /// The file that stands for it: its manifest, or a Terraform folder's `main.tf`.
    pub file: String,
    /// The owners of `file`.
    pub owners: Vec<String>,
    /// For an image whose source label names its repository: the `owner/name` that it may have in any registry.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub labelled_names: Vec<String>,
    /// The one in its manifest, for a package or a chart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub version: Option<String>,
}

impl Artifact {
    /// For a Dockerfile: whether the files tell under which name others get what it builds.
    pub fn is_named_image(&self) -> bool {
        self.name.is_some() && !self.private || !self.labelled_names.is_empty()
    }

    /// A public one, with no owners yet.
    pub fn new(key: ArtifactKey, name: Option<String>, file: &str) -> Self {
        let (file, owners, labelled_names) = (file.to_owned(), Vec::new(), Vec::new());
        Self { key, name, private: false, file, owners, labelled_names, version: None }
    }
}

crate::named_enum! {
    /// Why a repository answers to a name.
    pub enum ClaimBasis {
        Name = "name",
        FormerName = "former-name",
        /// [`RepoName::short`] of the current name.
        ShortName = "short-name",
        FormerShortName = "former-short-name",
        GoModule = "go-module",
        /// A manifest declares it, or CI pushes it.
        Package = "package",
        PrivatePackage = "private-package",
        /// The repository has a Dockerfile, and this is its path in its forge's own registry.
        ForgeRegistry = "forge-registry",
    }
}

/// A name that a repository answers to. Links are a pure function of addresses and claims.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Claim {
    /// Compared with [`crate::Address::lookup_name`].
    pub name: String,
    pub basis: ClaimBasis,
    pub repo: RepoName,
    /// The full spelling behind `name`: the Go module path, or the repository's name at the time.
    pub declared: String,
    /// Where in the repository it is declared.
    pub path: String,
}
