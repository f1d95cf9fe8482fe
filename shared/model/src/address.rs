use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Kind, Package, RepoName};

/// The host of a Terraform registry address that names none.
pub const PUBLIC_REGISTRY: &str = "registry.terraform.io";

/// Where a reference points, with the differences of spelling taken out.
///
/// A `path` is a normalised path inside the providing repository, in its own letter case.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum Address {
    /// In the consumer's own repository, from its root.
    Local {
        path: String,
    },
    Git {
        repo: RepoName,
        path: String,
    },
    /// `owner/name` in lower case, on the forge that runs the consumer's workflows.
    Forge {
        repo: String,
        path: String,
    },
    RegistryModule(ModuleAddress),
    RegistryProvider(ProviderAddress),
    Go {
        module: GoPath,
    },
    Package {
        package: Package,
        /// The URL of the chart repository that it is taken from, without credentials, else its alias.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        origin: Option<String>,
    },
    /// Found by its name anywhere in a repository, as Cargo does.
    GitPackage {
        repo: RepoName,
        package: Package,
    },
    /// Something no repository provides: an archive's URL without its credentials, or Terraform itself.
    Outside {
        name: String,
    },
    /// It could not be worked out, for instance because a variable decides it.
    Unresolved {
        reason: String,
    },
}

/// `host/namespace/name/system//path`; all but the path in lower case.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ModuleAddress {
    pub host: String,
    pub namespace: String,
    pub name: String,
    pub system: String,
    pub path: String,
}

/// `host/namespace/name` in lower case.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ProviderAddress {
    pub host: String,
    pub namespace: String,
    pub name: String,
}

impl ProviderAddress {
    /// Reads `[[host/]namespace/]name`.
    pub fn parse(source: &str) -> Option<Self> {
        let source = source.to_lowercase();
        let (host, namespace, name) = match Vec::from_iter(source.split('/'))[..] {
            [name] | ["-", name] => (PUBLIC_REGISTRY, "hashicorp", name),
            [namespace, name] => (PUBLIC_REGISTRY, namespace, name),
            [host, namespace, name] => (host, namespace, name),
            _ => return None,
        };
        Some(Self { host: host.into(), namespace: namespace.into(), name: name.into() })
    }
}

impl Address {
    pub fn named(kind: Kind, name: &str) -> Self {
        Self::Package { package: Package::new(kind, name), origin: None }
    }

    /// `reason` follows "unresolved: ", as in "`REGISTRY` has no default".
    pub fn unresolved(reason: impl Into<String>) -> Self {
        Self::Unresolved { reason: reason.into() }
    }

    /// The name under which a provider is looked for. Only a claim to this name, or to a prefix of it,
    /// can change the link, so the store indexes it to find what a new provider affects.
    pub fn lookup_name(&self) -> Option<String> {
        match self {
            Self::Local { .. } | Self::Unresolved { .. } => None,
            Self::Git { repo, .. } | Self::GitPackage { repo, .. } => Some(repo.to_string()),
            Self::Package { package, .. } => Some(package.qualified()),
            Self::Forge { repo, .. } => Some(repo.clone()),
            Self::RegistryModule(module) => {
                Some(format!("{}/terraform-{}-{}", module.namespace, module.system, module.name))
            }
            Self::RegistryProvider(provider) => {
                Some(format!("{}/terraform-provider-{}", provider.namespace, provider.name))
            }
            Self::Go { module } => Some(module.family()),
            Self::Outside { name } => Some(name.to_lowercase()),
        }
    }

    /// The folder or file that the address selects inside its repository.
    pub fn path(&self) -> &str {
        match self {
            Self::Local { path } | Self::Git { path, .. } | Self::Forge { path, .. } => path,
            Self::RegistryModule(module) => &module.path,
            _ => "",
        }
    }

    /// The shortest usual spelling, without the path.
    pub fn package(&self) -> String {
        let on = |host: &str| if host == PUBLIC_REGISTRY { String::new() } else { format!("{host}/") };
        match self {
            Self::Local { .. } => ".".into(),
            Self::Git { repo, .. } | Self::GitPackage { repo, .. } => repo.to_string(),
            Self::Package { package, .. } => package.qualified(),
            Self::Forge { repo, .. } => repo.clone(),
            Self::RegistryModule(m) => format!("{}{}/{}/{}", on(&m.host), m.namespace, m.name, m.system),
            Self::RegistryProvider(p) => format!("{}{}/{}", on(&p.host), p.namespace, p.name),
            Self::Go { module } => module.family(),
            Self::Outside { name } => name.clone(),
            Self::Unresolved { .. } => "(unresolved)".into(),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self, self.path()) {
            (_, "") => write!(f, "{}", self.package()),
            (Self::Local { .. } | Self::Forge { .. }, path) => write!(f, "{}/{path}", self.package()),
            (_, path) => write!(f, "{}//{path}", self.package()),
        }
    }
}

/// A Go module path as written.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct GoPath(pub String);

impl GoPath {
    /// The path without `/v2`, or `.v2` on gopkg.in.
    fn without_major(&self) -> &str {
        let path = self.0.as_str();
        let stem = if path.starts_with("gopkg.in/") {
            path.rsplit_once(".v").filter(|(_, major)| major.parse::<u32>().is_ok())
        } else {
            // `github.com/acme/v2` is a repository called v2.
            let names_only_an_owner =
                |stem: &str| stem.strip_prefix("github.com/").is_some_and(|s| !s.contains('/'));
            path.rsplit_once('/')
                .filter(|(stem, last)| Self::is_major_suffix(last) && !names_only_an_owner(stem))
        };
        stem.map_or(path, |(stem, _)| stem)
    }

    /// What all major versions of the module share, in the spelling of a repository name.
    pub fn family(&self) -> String {
        let family = self.without_major().to_lowercase().replace(".git/", "/");
        family.strip_suffix(".git").map(str::to_owned).unwrap_or(family)
    }

    /// The folder that the path names below `prefix`, which is a leading part of its family.
    pub fn below(&self, prefix: &str) -> String {
        let mut rest = self.without_major().split('/').skip(prefix.split('/').count()).peekable();
        rest.next_if(|segment| Self::is_major_suffix(segment));
        rest.collect::<Vec<_>>().join("/")
    }

    pub fn is_major_suffix(segment: &str) -> bool {
        let digits = segment.strip_prefix('v').filter(|digits| !digits.starts_with(['0', '+']));
        digits.and_then(|digits| digits.parse::<u32>().ok()).is_some_and(|major| major >= 2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn major_versions_are_one_family() {
        for (path, family) in [
            ("github.com/Acme/client/v12", "github.com/acme/client"),
            ("github.com/acme/client-v2", "github.com/acme/client-v2"),
            ("github.com/acme/api/v1", "github.com/acme/api/v1"),
            ("github.com/acme/v2", "github.com/acme/v2"),
            ("gopkg.in/yaml.v3", "gopkg.in/yaml"),
            ("gitlab.com/acme/sub/lib.git/v2", "gitlab.com/acme/sub/lib"),
            ("gitlab.com/acme/sub/lib.git/api", "gitlab.com/acme/sub/lib/api"),
        ] {
            assert_eq!(GoPath(path.into()).family(), family);
        }
    }
}
