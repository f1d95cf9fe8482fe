//! The ways in which a person may have meant the name they typed.

use usedby_model::{
    Address, GoPath, ModuleAddress, PUBLIC_REGISTRY, Package, ProviderAddress, RepoName, path,
};

use usedby_model::url::split_subdir;

/// A typed name without its version and its folder.
#[derive(Debug, PartialEq, Eq)]
pub struct Spelling {
    pub base: String,
    /// What followed `//`, or the folder or file of a web page's URL.
    pub folder: Option<String>,
}

impl Spelling {
    pub fn parse(text: &str) -> Self {
        let text = text
            .trim()
            .trim_start_matches("git::")
            .trim_start_matches("tfr:///")
            .trim_start_matches("tfr://");
        let text = text.split(['?', '#']).next().unwrap_or_default();
        let first_slash = text.find("://").map_or(0, |at| at + 3);
        let first_slash = text[first_slash..].find('/').map_or(text.len(), |at| first_slash + at);
        let text = text[first_slash..].find('@').map_or(text, |at| &text[..first_slash + at]);
        let (base, folder) = split_web_page(text).unwrap_or_else(|| split_subdir(text));
        Self {
            base: base.trim_end_matches('/').to_owned(),
            folder: folder.map(|folder| path::join("", folder)),
        }
    }

    /// The folder if what follows its `@` is no version, as in `modules/lambda@edge`.
    pub fn uncut_folder(&self, text: &str) -> Option<String> {
        let folder = self.folder.as_ref().filter(|folder| !folder.is_empty())?;
        let text = text.trim().split(['?', '#']).next()?;
        Some(path::join("", &text[text.rfind(&format!("/{folder}@"))? + 1..]))
    }

    /// The address of a repository, if that is what it could be.
    pub fn as_repository(&self) -> Option<Address> {
        Some(Address::Git { repo: RepoName::from_any_address(&self.base)?, path: String::new() })
    }

    /// The other addresses it could be, the likeliest first.
    pub fn as_packages(&self) -> Vec<Address> {
        let base = self.base.split_once("://").map_or(&*self.base, |(_, rest)| rest);
        let lower = base.to_lowercase();
        let mut segments: Vec<String> = lower.split('/').map(str::to_owned).collect();
        let has_host = segments.len() > 1 && segments[0].contains('.');
        let host = if has_host { segments.remove(0) } else { PUBLIC_REGISTRY.to_owned() };
        let host = if host == "registry.opentofu.org" { PUBLIC_REGISTRY.to_owned() } else { host };
        let is_registry = host != "github.com";
        let mut readings = Vec::new();
        if let ([namespace, name, system], true) = (&segments[..], is_registry) {
            let [host, namespace, name, system] = [&host, namespace, name, system].map(String::clone);
            readings.push(Address::RegistryModule(ModuleAddress {
                host,
                namespace,
                name,
                system,
                path: String::new(),
            }));
        }
        readings.push(Address::Go { module: GoPath(base.to_owned()) });
        if let ([owner, name, ..], false) = (&segments[..], has_host) {
            let path = base.splitn(3, '/').nth(2).unwrap_or_default().to_owned();
            readings.push(Address::Forge { repo: format!("{owner}/{name}"), path });
        }
        if let ([namespace, name], true) = (&segments[..], is_registry) {
            readings.push(Address::RegistryProvider(ProviderAddress {
                host,
                namespace: namespace.clone(),
                name: name.clone(),
            }));
        }
        readings
    }
}

/// The packages, charts and images that `text` could name, without any version that follows the name.
pub fn named_readings(text: &str) -> Vec<Address> {
    let text = text.trim().trim_start_matches("docker://").trim_start_matches("oci://");
    let (kinds, text) = match Package::from_qualified(text).zip(text.split_once(':')) {
        Some((package, (_, name))) => (vec![package.kind], name),
        None => (Package::kinds().collect(), text),
    };
    kinds.into_iter().map(|kind| Address::named(kind, kind.rules().name_in(text))).collect()
}

/// `https://HOST/OWNER/NAME/tree/BRANCH/FOLDER`, and GitLab's form with `/-/`.
fn split_web_page(url: &str) -> Option<(&str, Option<&str>)> {
    let after_name = url.match_indices('/').nth(4).filter(|_| url.starts_with("http"))?.0;
    let markers = ["/-/tree/", "/-/blob/", "/tree/", "/blob/"];
    let (at, marker) =
        markers.iter().find_map(|marker| Some((after_name + url[after_name..].find(marker)?, marker)))?;
    Some((&url[..at], url[at + marker.len()..].split_once('/').map(|(_, folder)| folder)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_and_folders_are_taken_off() {
        for (text, base, folder) in [
            ("git::ssh://git@host/a/b.git//modules/x/?ref=v1", "ssh://git@host/a/b.git", Some("modules/x")),
            ("git@github.com:a/b.git", "git@github.com:a/b.git", None),
            ("a/b/.github/workflows/ci.yml@releases/v1", "a/b/.github/workflows/ci.yml", None),
            ("https://github.com/a/tree/blob/main/x/y", "https://github.com/a/tree", Some("x/y")),
            ("https://gitlab.com/a/s/b/-/tree/main", "https://gitlab.com/a/s/b", None),
            ("tfr:///a/b/aws?version=1.0.0", "a/b/aws", None),
            ("vpc//", "vpc", Some("")),
        ] {
            assert_eq!(Spelling::parse(text), Spelling { base: base.into(), folder: folder.map(Into::into) });
        }
    }
}
