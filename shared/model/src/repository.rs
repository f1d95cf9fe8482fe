use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A repository's key in the store. It survives renames.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema)]
pub struct RepoId(pub i64);

crate::named_enum! {
    pub enum ForgeKind {
        Github = "github",
        Gitlab = "gitlab",
    }
}

crate::named_enum! {
    /// Who may read a repository on its forge.
    pub enum Visibility {
        Public = "public",
        Internal = "internal",
        Private = "private",
        /// No forge has said.
        Unknown = "unknown",
    }
}

impl ForgeKind {
    /// What a host's name says about the software behind it.
    pub fn of_host(host: &str) -> Option<Self> {
        if host.contains("gitlab") {
            Some(Self::Gitlab)
        } else if host.contains("github") || host.ends_with(".ghe.com") {
            Some(Self::Github)
        } else {
            None
        }
    }
}

/// `host/full/path` in lower case, or `local/FOLDER` for a repository that has no address.
#[derive(
    Debug,
    Clone,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    JsonSchema,
    derive_more::Display,
)]
pub struct RepoName(String);

const LOCAL_HOST: &str = "local";

impl RepoName {
    pub fn new(host: &str, path: &str) -> Self {
        Self(format!("{host}/{}", path.trim_matches('/')).to_lowercase())
    }

    pub fn local(folder: &str) -> Self {
        Self::new(LOCAL_HOST, folder)
    }

    /// Takes back text that came from [`Self::as_str`].
    pub fn from_stored(name: String) -> Self {
        Self(name)
    }

    /// Reads a git address in any spelling: with a scheme, in scp form, or as `host/path`. User, port,
    /// query, `.git` and letter case make no difference. A path on disk is not an address.
    pub fn from_git_address(address: &str) -> Option<Self> {
        let address = address.trim().split(['?', '#']).next()?;
        let (authority, path) = match address.split_once("://") {
            Some((scheme, _)) if scheme.ends_with("file") => return None,
            Some((_, rest)) => split_url(rest)?,
            None => split_without_scheme(address)?,
        };
        let host = authority.rsplit('@').next()?;
        let host = match host.rsplit_once(':') {
            Some((name, port)) if port.bytes().all(|byte| byte.is_ascii_digit()) => name,
            _ => host,
        };
        let (host, path) = (host.to_lowercase(), path.to_lowercase());
        let segments: Vec<&str> = path.split('/').filter(|segment| !segment.is_empty()).collect();
        let (host, segments) = canonical(&host, &segments);
        let path = segments.join("/");
        let path = path.strip_suffix(".git").unwrap_or(&path);
        let is_host = host.chars().all(|c| c.is_alphanumeric() || ".-_[]:".contains(c));
        (is_host && !host.is_empty() && !host.starts_with('.') && !path.is_empty())
            .then(|| Self::new(host, path))
    }

    /// A git address, or `local/FOLDER`.
    pub fn from_any_address(address: &str) -> Option<Self> {
        match address.split_once('/') {
            Some((LOCAL_HOST, folder)) => Some(Self::local(folder)),
            _ => Self::from_git_address(address),
        }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn host(&self) -> &str {
        self.0.split_once('/').map_or(&self.0, |(host, _)| host)
    }

    /// The name without its host: `acme/app`.
    pub fn path(&self) -> &str {
        self.0.split_once('/').map_or("", |(_, path)| path)
    }

    /// The host and the top-level organisation, group or user: `github.com/acme`. Folders on disk have one owner.
    pub fn owner(&self) -> &str {
        let top = self.path().split_once('/').map_or(0, |(top, _)| top.len() + 1);
        &self.0[..self.host().len() + top]
    }

    /// The top-level owner and the last segment. Registries and `uses:` name a repository this way.
    pub fn short(&self) -> Option<String> {
        let (owner, rest) = self.path().split_once('/')?;
        Some(format!("{owner}/{}", crate::path::file_name(rest)))
    }

    /// Whether `pattern` fits the name, or its end from any `/` on. `*` stands for any text.
    pub fn matches(&self, pattern: &str) -> bool {
        let pattern = pattern.trim_matches('/').to_lowercase();
        let mut ends = std::iter::successors(Some(self.as_str()), |end| Some(end.split_once('/')?.1));
        ends.any(|end| crate::pattern::fits(end, &pattern))
    }

    pub fn is_local(&self) -> bool {
        self.host() == LOCAL_HOST
    }
}

/// Splits what follows `scheme://`. People also write the scp colon there: `ssh://git@host:acme/app`.
fn split_url(rest: &str) -> Option<(&str, &str)> {
    let slash = rest.find('/')?;
    let host_start = rest[..slash].rfind(['@', ']']).map_or(0, |at| at + 1);
    match rest[host_start..slash].split_once(':') {
        Some((host, port)) if !port.bytes().all(|byte| byte.is_ascii_digit()) => {
            let colon = host_start + host.len();
            Some((&rest[..colon], &rest[colon + 1..]))
        }
        _ => Some(rest.split_at(slash)),
    }
}

fn split_without_scheme(address: &str) -> Option<(&str, &str)> {
    let split = address.find([':', '/'])?;
    let (authority, path) = (&address[..split], &address[split + 1..]);
    let is_scp_form = address[split..].starts_with(':') && authority.len() > 1;
    (is_scp_form || authority.contains(['.', '@'])).then_some((authority, path))
}

/// Some forges spell one repository differently over SSH and HTTPS.
fn canonical<'a>(host: &'a str, segments: &[&'a str]) -> (&'a str, Vec<&'a str>) {
    match (host, segments) {
        ("www.github.com" | "ssh.github.com", _) => ("github.com", segments.to_vec()),
        ("www.gitlab.com" | "altssh.gitlab.com", _) => ("gitlab.com", segments.to_vec()),
        // The usual name in an SSH configuration for a second account: `github.com-work`.
        _ if let Some((forge @ ("github.com" | "gitlab.com" | "bitbucket.org"), account)) =
            host.split_once('-')
            && !account.contains('.') =>
        {
            (forge, segments.to_vec())
        }
        ("altssh.bitbucket.org", _) => ("bitbucket.org", segments.to_vec()),
        ("ssh.dev.azure.com", ["v3", rest @ ..]) => ("dev.azure.com", rest.to_vec()),
        ("dev.azure.com", [org, project, "_git", name]) => (host, vec![org, project, name]),
        _ => (host, segments.to_vec()),
    }
}

/// A repository's head, tags and branches, each with the commit it leads to.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct GitRefs {
    /// `None` when there are no commits.
    pub head: Option<String>,
    pub tags: BTreeMap<String, String>,
    pub branches: BTreeMap<String, String>,
    /// By the id of an annotated tag, which people also pin to.
    #[serde(default)]
    pub tag_objects: BTreeMap<String, String>,
    /// They come from a copy that may lack some: a shallow one, one of a single branch, or one without tags.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_partial: bool,
    /// For a clone of a remote, the Unix time of its head commit. Nothing says that it was fetched since.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub copied_as_of: Option<i64>,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(address: &str) -> Option<String> {
        RepoName::from_git_address(address).map(|name| name.0)
    }

    #[test]
    fn every_spelling_gives_one_name() {
        for address in [
            "https://github.com/acme/dns-3.0",
            "https://user:p%40ss@GitHub.com:443/Acme/DNS-3.0.git/",
            "git@github.com:acme/dns-3.0.git",
            "git@github.com-work:acme/dns-3.0.git",
            "github.com:/acme/dns-3.0",
            "git@github.com/acme/dns-3.0",
            "ssh://git@github.com:2222/acme/dns-3.0.git?ref=v1",
            "ssh://git@github.com:acme/dns-3.0.git",
            "git+ssh://git@ssh.github.com:443/acme/dns-3.0",
            "github.com/acme/dns-3.0",
        ] {
            assert_eq!(name(address).as_deref(), Some("github.com/acme/dns-3.0"), "{address}");
        }
        assert_eq!(name("git@github.com:acme/.github.git").unwrap(), "github.com/acme/.github");
        assert_eq!(name("git@gitlab.com:1234/app").unwrap(), "gitlab.com/1234/app");
        assert_eq!(name("http://[::1]:8080/a/b").unwrap(), "[::1]/a/b");
        assert_eq!(name("git@ssh.dev.azure.com:v3/o/p/r"), name("https://o@dev.azure.com/o/p/_git/r"));
    }

    #[test]
    fn paths_on_disk_are_not_addresses() {
        for path in
            ["/srv/git/app.git", "../app", "./a.b/c", "file:///srv/app", "C:/code/app", "acme/app", ""]
        {
            assert_eq!(name(path), None, "{path}");
        }
    }

    #[test]
    fn a_pattern_fits_whole_segments_from_the_end() {
        let repo = RepoName::new("gitlab.com", "acme/infra/terraform-aws-vpc");
        assert!(
            ["*", "ACME/*", "terraform-*-vpc", "gitlab.com/acme/*/*-vpc"]
                .iter()
                .all(|text| repo.matches(text))
        );
        assert!(!["acme", "vpc", "cme/*", "*-vpc*c", ""].iter().any(|text| repo.matches(text)));
    }

    #[test]
    fn the_short_name_skips_subgroups() {
        assert_eq!(RepoName::new("gitlab.com", "Acme/infra/VPC").short().unwrap(), "acme/vpc");
        assert_eq!(RepoName::local("vpc").short(), None);
    }
}
