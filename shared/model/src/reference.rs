use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::{Address, ArtifactKey, GoPath, Kind, RepoId, is_default};

/// One place where a repository names something it depends on. It says nothing of other repositories.
///
/// The store keeps this as JSON, so a new field needs a default.
#[serde_with::apply(Option => #[serde(default, skip_serializing_if = "is_default")], bool => #[serde(default, skip_serializing_if = "is_default")], Vec => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Reference {
    pub file: String,
    /// The line that names the dependency, from 1; for a Terraform module, the block's first line.
    pub line: u32,
    pub kind: Kind,
    /// The address as written.
    pub raw: String,
    /// As written, after variable substitution.
    pub version: Option<String>,
    /// Where it leads, after any Go `replace`.
    pub address: Address,
    /// The consumer's own artifact that this reference is part of. Impact travels on through it.
    pub within: ArtifactKey,
    /// What the consumer calls it: a module block's name, a provider's local name, a job's id.
    pub label: Option<String>,
    /// The release that a comment gives for a commit pin: `@3f2a… # v4.1.0`.
    pub version_comment: Option<String>,
    /// An image's `sha256:…`.
    pub digest: Option<String>,
    /// The version, or for a git source the commit, that a committed lockfile holds it at.
    pub locked: Option<String>,
    pub replacement: Option<Replacement>,
    pub indirect: bool,
    pub vendored: bool,
    /// It serves to build or test its library, and those who use the library do not get it.
    pub development: bool,
    /// The extras or features that it asks for.
    pub features: Vec<String>,
    /// The extra or feature of its library without which the library's users do not get it.
    pub only_with: Option<String>,
    /// The Maven artifacts that it must not bring, as `group:artifact`. Either may be `*`.
    pub exclusions: Vec<String>,
    /// What it has to say about the versions of other things than its own.
    pub authority: Option<Authority>,
    /// The owners of `file`.
    pub owners: Vec<String>,
    /// The lint codes that a `usedby:ignore` comment silences; `*` stands for all.
    pub ignored: Vec<String>,
    /// Of the Terraform module that it is part of, where that module's own files tell.
    pub module_role: Option<ModuleRole>,
    /// It came with a file that was broken from the start, so its event waits until the file is mended.
    pub unannounced: bool,
}

crate::named_enum! {
    pub enum ModuleRole {
        /// It has a `backend` or a `cloud` block.
        Root = "root",
        /// It has variables or outputs, and leaves state and the providers' settings to its caller.
        Reusable = "reusable",
    }
}

crate::named_enum! {
    pub enum Authority {
        /// It sets the version wherever the project gets the package from, as an override or a managed version does.
        Override = "override",
        /// A Maven parent, all of whose dependencies and plugins the project inherits.
        Parent = "parent",
        /// A parent or a chart that is given properties or values which may choose other versions than its own.
        Configured = "configured",
        /// Its `go.mod` names every module that is built.
        Complete = "complete",
    }
}

/// The right-hand side of the Go `replace` that applies, as written.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Replacement {
    pub path: String,
    pub version: Option<String>,
}

impl Reference {
    /// A reference with no version and none of the optional marks.
    pub fn new(file: &str, line: u32, kind: Kind, raw: &str, address: Address, within: ArtifactKey) -> Self {
        Self {
            file: file.to_owned(),
            line,
            kind,
            raw: raw.to_owned(),
            version: None,
            address,
            within,
            label: None,
            version_comment: None,
            digest: None,
            locked: None,
            replacement: None,
            indirect: false,
            vendored: false,
            development: false,
            features: Vec::new(),
            only_with: None,
            exclusions: Vec::new(),
            authority: None,
            owners: Vec::new(),
            ignored: Vec::new(),
            module_role: None,
            unannounced: false,
        }
    }

    /// What it asks for, wherever it stands: the kind, the address, the version and the digest.
    pub fn request(&self) -> (Kind, Address, Option<String>, Option<String>) {
        (self.kind, self.address.clone(), self.effective_version().map(str::to_owned), self.digest.clone())
    }

    /// The version that takes effect: a `replace` overrides the `require`.
    pub fn effective_version(&self) -> Option<&str> {
        self.replacement
            .as_ref()
            .map_or(self.version.as_deref(), |replacement| replacement.version.as_deref())
    }

    pub fn is_local(&self) -> bool {
        matches!(self.address, Address::Local { .. })
    }

    /// As it reaches those who use its library: without its lockfile, and not at all if it is for development.
    pub fn passed_on(&self) -> Option<Cow<'_, Self>> {
        let unlocked = || Cow::Owned(Self { locked: None, ..self.clone() });
        (!self.development).then(|| if self.locked.is_some() { unlocked() } else { Cow::Borrowed(self) })
    }

    /// Whether one of its exclusions names the package of `other`.
    pub fn excludes(&self, other: &Self) -> bool {
        let Address::Package { package, .. } = &other.address else { return false };
        let fits = |(pattern, part): (&str, &str)| pattern == "*" || pattern.eq_ignore_ascii_case(part);
        self.exclusions.iter().any(|it| it.split(':').zip(package.name.split(':')).all(fits))
    }

    /// Whether the version still holds a variable that the repository does not define.
    pub fn has_unknown_version(&self) -> bool {
        self.effective_version().is_some_and(|version| version.contains(['$', '{', '%']))
    }

    /// The family of the Go module that is required, when a `replace` leads away from it.
    pub fn replaced_family(&self) -> Option<String> {
        self.replacement.as_ref()?;
        Some(GoPath(self.raw.clone()).family())
            .filter(|family| self.address.lookup_name().as_ref() != Some(family))
    }
}

crate::named_enum! {
    /// Whether what a consumer gets can change without a commit of its own.
    pub enum Pin {
        Release = "release",
        Commit = "commit",
        Range = "range",
        /// A branch, or a tag such as `v2` or `latest`.
        Moving = "moving",
        None = "none",
        Local = "local",
    }
}

impl Pin {
    /// Whether a change in the provider can reach the consumer on its own.
    pub fn moves(self) -> bool {
        !matches!(self, Self::Release | Self::Commit)
    }
}

crate::named_enum! {
    /// The rule that linked a reference to its provider, or why none did.
    pub enum ResolvedBy {
        Alias = "alias",
        LocalPath = "local-path",
        GitAddress = "git-address",
        FormerName = "former-name",
        DeclaredName = "declared-name",
        RegistryName = "registry-name",
        /// The repository's CI pushes the image.
        PushedImage = "pushed-image",
        ForgeRegistry = "forge-registry",
        /// No indexed repository provides it.
        External = "external",
        /// Several repositories could be meant.
        Ambiguous = "ambiguous",
        /// The address itself is not known.
        Unresolved = "unresolved",
    }
}

/// Which repository provides a reference.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Link {
    /// The provider and the path in it.
    pub target: Option<(RepoId, String)>,
    pub resolved_by: ResolvedBy,
}

impl Link {
    pub fn to(repo: RepoId, path: impl Into<String>, resolved_by: ResolvedBy) -> Self {
        Self { target: Some((repo, path.into())), resolved_by }
    }

    pub fn none(reason: ResolvedBy) -> Self {
        Self { target: None, resolved_by: reason }
    }

    pub fn repo(&self) -> Option<RepoId> {
        self.target.as_ref().map(|(repo, _)| *repo)
    }
}
