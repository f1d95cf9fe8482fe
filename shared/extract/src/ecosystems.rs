//! The list of ecosystems. Each is a module with these four items:
//!
//! - `Content`: what one file says;
//! - `format_of(path) -> Option<Format>`: which files it brings in;
//! - `parse(format, &Source, &mut Problems) -> Content`;
//! - `assemble(&Files<Content>, &mut Output)`.
//!
//! After `also` come the formats of others that it reads too. `Yaml` is any YAML file that nobody claims.

use serde::{Deserialize, Serialize};

use crate::facts::{Facts, File, Problems};
use crate::input::source::Source;
use crate::output::Output;

macro_rules! ecosystems {
    ($($name:ident in $module:ident: $($format:ident = $text:literal),+ $(also $($shared:ident),+)?;)+) => {
        usedby_model::named_enum! {
            /// How a file is read.
            pub enum Format { $($($format = $text,)+)+ Yaml = "yaml", }
        }

        impl Format {
            /// The format of the file at this path from the repository's root, if it is one that is read.
            pub fn of(path: &str) -> Option<Self> {
                let claimed = [$(crate::$module::format_of),+].iter().find_map(|format_of| format_of(path));
                claimed.or_else(|| crate::input::yaml::stem(path).map(|_| Self::Yaml))
            }
        }

        #[derive(Debug, Clone, Serialize, Deserialize)]
        pub(crate) enum Content {
            $($name(Box<crate::$module::Content>),)+
        }

        pub(crate) fn parse(format: Format, source: &Source, problems: &mut Problems) -> Vec<Content> {
            let mut contents = Vec::new();
            $(
                match format {
                    $(Format::$format)|+ => {
                        contents.push(Content::$name(crate::$module::parse(format, source, problems).into()));
                    }
                    $($(Format::$shared)|+ => {
                        let content = crate::$module::parse(format, source, problems);
                        if content != Default::default() {
                            contents.push(Content::$name(content.into()));
                        }
                    })?
                    _ => {}
                }
            )+
            contents
        }

        pub(crate) fn assemble(files: &[(&str, Format, &Facts)], output: &mut Output) {
            $(
                let nothing = Default::default();
                let own = files.iter().filter(|(_, format, _)| {
                    matches!(format, $(Format::$format)|+ $($(| Format::$shared)+)?)
                });
                let own = own.map(|&(path, format, facts)| {
                    let content = facts.contents.iter().find_map(|content| match content {
                        Content::$name(content) => Some(&**content),
                        _ => None,
                    });
                    let (content, is_broken) = (content.unwrap_or(&nothing), facts.problems.has_error());
                    (path, File { path, format, content, is_broken })
                });
                crate::$module::assemble(&own.collect(), output);
            )+
        }
    };
}

// The first to claim a path reads it. Those that name owners stay last, as they annotate what the others found.
ecosystems! {
    Terraform in terraform: Terraform = "terraform", TerraformJson = "terraform-json",
        Terragrunt = "terragrunt", TerragruntJson = "terragrunt-json",
        Tfvars = "tfvars", TfvarsJson = "tfvars-json",
        TerraformStack = "terraform-stack", TerraformLock = "terraform-lock", TerraformData = "terraform-data";
    Go in go: GoMod = "go-mod", GoWork = "go-work", GoVendor = "go-vendor";
    Actions in actions: Workflow = "github-workflow", Action = "github-action";
    Gitlab in gitlab: GitlabCi = "gitlab-ci" also Yaml;
    Images in images: Dockerfile = "dockerfile", Compose = "compose", Env = "env", Makefile = "makefile",
        Script = "shell-script",
        Jenkinsfile = "jenkinsfile", CircleCi = "circleci", Buildkite = "buildkite" also Workflow, Action, GitlabCi, Terragrunt, Yaml;
    Starters in starters: Starter = "starter-workflow" also Workflow;
    Submodules in submodules: GitModules = "gitmodules";
    Npm in npm: PackageJson = "package-json", NpmWorkspace = "npm-workspace",
        NpmLock = "npm-lock", YarnLock = "yarn-lock", PnpmLock = "pnpm-lock", BunLock = "bun-lock";
    Python in python: PyProject = "pyproject", Requirements = "pip-requirements", SetupCfg = "setup-cfg",
        SetupPy = "setup-py", Pipfile = "pipfile", PipfileLock = "pipfile-lock", PythonLock = "python-lock";
    Cargo in cargo: CargoToml = "cargo-toml", CargoLock = "cargo-lock";
    Maven in maven: Pom = "maven-pom";
    Gradle in gradle: Gradle = "gradle-script", GradleProperties = "gradle-properties",
        GradleCatalog = "gradle-catalog", GradleLock = "gradle-lock";
    Nuget in nuget: MsBuildProject = "msbuild-project", MsBuildImport = "msbuild-import",
        NugetList = "nuget-list", NugetLock = "nuget-lock", DotnetTools = "dotnet-tools";
    Gems in gems: Gemfile = "gemfile", Gemspec = "gemspec", GemLock = "gem-lock";
    Composer in composer: ComposerJson = "composer-json", ComposerLock = "composer-lock";
    Kubernetes in kubernetes: Chart = "helm-chart", HelmValues = "helm-values", HelmLock = "helm-lock",
        HelmLegacyLock = "helm-requirements-lock", Kustomization = "kustomization",
        YamlTemplate = "yaml-template",
        KubernetesJson = "kubernetes-json" also RequirementsYaml, Yaml;
        // It adds values to the charts and the releases that those before it found.
    Charts in charts: ChartValues = "chart-values", ChartExtra = "chart-extra"
        also Chart, RequirementsYaml, HelmValues, YamlTemplate, Yaml;
    Ansible in ansible: RequirementsYaml = "requirements-yaml", AnsibleRole = "ansible-role",
        AnsibleCollection = "ansible-collection" also Yaml;
    PreCommit in pre_commit: PreCommitConfig = "pre-commit-config", PreCommitHooks = "pre-commit-hooks";
    CodeOwners in codeowners: CodeOwners = "codeowners";
    Backstage in backstage: Catalog = "backstage-catalog";
}
