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
    GitSubmodule = "git-submodule",
    PreCommitHook = "pre-commit-hook",
}

impl Kind {
    pub fn profile(self) -> Profile {
        self.rules().profile()
    }

    /// The kind as a sentence would name it.
    pub fn noun(self) -> &'static str {
        self.profile().noun
    }
}
