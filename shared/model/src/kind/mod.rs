//! The kinds of artifact. Each has its [`Rules`] for names, versions, impact and contracts, and a line below.

mod infrastructure;
mod packages;
mod pipelines;
mod rules;

use infrastructure::*;
use packages::*;
use pipelines::*;
pub use rules::{Profile, Rules, Versioning};

macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident = $name:literal,)*) => {
        crate::named_enum! {
            /// What sort of thing a reference names.
            pub enum Kind { $($(#[$doc])* $kind = $name,)* }
        }

        impl Kind {
            pub fn rules(self) -> &'static dyn Rules {
                match self { $(Self::$kind => &$kind,)* }
            }
        }
    };
}

kinds! {
    TerraformModule = "terraform-module",
    TerraformProvider = "terraform-provider",
    /// Terraform or OpenTofu itself, as `required_version` constrains it.
    TerraformCore = "terraform-core",
    GoModule = "go-module",
    GithubWorkflow = "github-workflow",
    GithubAction = "github-action",
    GitlabCi = "gitlab-ci",
    DockerImage = "docker-image",
    HelmChart = "helm-chart",
    Kustomize = "kustomize",
    Ansible = "ansible",
    NpmPackage = "npm-package",
    PythonPackage = "python-package",
    CargoCrate = "cargo-crate",
    MavenArtifact = "maven-artifact",
    NugetPackage = "nuget-package",
    RubyGem = "ruby-gem",
    ComposerPackage = "composer-package",
    GitSubmodule = "git-submodule",
    PreCommitHook = "pre-commit-hook",
}

impl Kind {
    pub fn profile(self) -> Profile {
        self.rules().profile()
    }

    /// Whether it comes without its own lockfile, so that each consumer chooses the versions of what it uses.
    pub fn is_library(self) -> bool {
        self.profile().is_code || self == Self::TerraformModule
    }

    /// Whether using an artifact of this kind can bring in one of the kind `other`, through any depth.
    pub fn can_bring(self, other: Self) -> bool {
        match other {
            _ if self == other => true,
            _ if self.profile().is_code => false,
            Self::GithubAction | Self::GithubWorkflow => {
                matches!(self, Self::GithubAction | Self::GithubWorkflow)
            }
            Self::TerraformModule | Self::TerraformProvider | Self::TerraformCore => {
                matches!(self, Self::TerraformModule | Self::GitSubmodule)
            }
            _ => other.profile().is_in_checkout,
        }
    }

    /// The kind as a sentence would name it.
    pub fn noun(self) -> &'static str {
        self.profile().noun
    }
}
