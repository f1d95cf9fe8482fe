//! The user's own word on who provides an address.

use std::collections::BTreeMap;

use usedby_model::url::split_subdir;
use usedby_model::{Address, PUBLIC_REGISTRY, Package, RepoName, path};

const EXTERNAL: &str = "external";

/// Addresses and their providers, both in one spelling.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Aliases(pub(crate) BTreeMap<String, String>);

pub(crate) enum AliasTarget {
    External,
    Repository { name: RepoName, path: String },
}

impl Aliases {
    /// `target` is a repository's address, with `//folder` if need be, or the word `external`.
    pub fn insert(&mut self, address: &str, target: &str) -> Result<(), String> {
        let target = if target == EXTERNAL {
            target.to_owned()
        } else {
            let (base, folder) = split_subdir(target);
            let name = RepoName::from_any_address(base).ok_or_else(|| {
                format!("`{target}` is not a repository's full name; write HOST/OWNER/NAME, or `{EXTERNAL}`")
            })?;
            format!("{name}//{}", path::join("", folder.unwrap_or_default()))
        };
        self.0.insert(alias_key(address), target);
        Ok(())
    }

    pub(crate) fn repositories(&self) -> impl Iterator<Item = &str> {
        self.0.values().filter_map(|target| Some(target.split_once("//")?.0))
    }

    /// The most specific entry wins. What the entry leaves of the address becomes a path in the provider.
    pub(crate) fn find(&self, address: &Address) -> Option<AliasTarget> {
        if self.0.is_empty() {
            return None;
        }
        let lookup = address.lookup_name()?;
        let mut keys = vec![(address.to_string().to_lowercase(), String::new())];
        match address {
            Address::Go { module } => {
                keys.extend(path::prefixes(&lookup).map(|prefix| (prefix.to_owned(), module.below(prefix))));
            }
            Address::Package { package, .. } => {
                // An image from Docker Hub is mostly written without its host.
                let usual = package.name.trim_start_matches("docker.io/");
                keys.extend([&*package.name, usual].map(|key| (key.to_owned(), String::new())));
            }
            _ => keys.extend(
                [address.package().to_lowercase(), lookup].map(|key| (key, address.path().to_owned())),
            ),
        }
        keys.into_iter().find_map(|(key, rest)| self.entry(&key, &rest))
    }

    pub(crate) fn find_written(&self, raw: &str) -> Option<AliasTarget> {
        self.entry(&alias_key(raw), "")
    }

    fn entry(&self, key: &str, rest: &str) -> Option<AliasTarget> {
        Some(self.0.get(key)?.split_once("//").map_or(AliasTarget::External, |(name, folder)| {
            AliasTarget::Repository {
                name: RepoName::from_stored(name.to_owned()),
                path: path::join(folder, rest),
            }
        }))
    }
}

fn alias_key(address: &str) -> String {
    let address = address.trim().trim_start_matches("git::").to_lowercase();
    if let Some(package) = Package::from_qualified(&address) {
        return package.qualified();
    }
    let (base, folder) = split_subdir(&address);
    let is_url =
        base.contains([':', '@']) && base.contains('/') && !base.starts_with('@') || base.ends_with(".git");
    let base = match RepoName::from_git_address(base).filter(|_| is_url) {
        Some(name) => name.to_string(),
        None => base.trim_start_matches(PUBLIC_REGISTRY).trim_matches('/').to_owned(),
    };
    folder.map_or(base.clone(), |folder| format!("{base}//{folder}"))
}
