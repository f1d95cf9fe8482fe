//! Names that a registry gives out: packages, charts, collections and images.

use serde::{Deserialize, Serialize};

use crate::Kind;

/// The host of an image whose name has none.
const DOCKER_HUB: &str = "docker.io";

/// Stands for the start of an image's name that CI takes from a secret or a login.
pub const UNKNOWN_REGISTRY: &str = "$registry";

/// A name under its ecosystem's own normalisation.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Package {
    pub kind: Kind,
    pub name: String,
}

impl Package {
    /// Maven's name is `group:artifact`, Ansible's `namespace.name`, and an image's has no tag.
    pub fn new(kind: Kind, written: &str) -> Self {
        Self { kind, name: kind.rules().normalise(written.trim().to_lowercase()) }
    }

    /// The same image in whichever registry.
    pub fn in_any_registry(&self) -> Option<Self> {
        let (_, path) = self.name.split_once('/').filter(|_| self.kind == Kind::DockerImage)?;
        Some(Self { kind: self.kind, name: format!("{UNKNOWN_REGISTRY}/{path}") })
    }

    /// The kinds that go by a name.
    pub fn kinds() -> impl Iterator<Item = Kind> {
        Kind::ALL.iter().copied().filter(|kind| kind.profile().prefix.is_some())
    }

    /// The name with its prefix, which no other package shares.
    pub fn qualified(&self) -> String {
        format!("{}:{}", self.kind.profile().prefix.unwrap_or(self.kind.as_str()), self.name)
    }

    /// Reads what [`Self::qualified`] writes. The kind's full name serves as a prefix too.
    pub fn from_qualified(text: &str) -> Option<Self> {
        let (prefix, name) = text.split_once(':').filter(|(_, name)| !name.starts_with("//"))?;
        let kind =
            Self::kinds().find(|kind| kind.profile().prefix == Some(prefix) || kind.as_str() == prefix)?;
        Some(Self::new(kind, name))
    }
}

/// The parts of `name[:tag][@digest]`, as written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Image<'a> {
    pub name: &'a str,
    pub tag: Option<&'a str>,
    pub digest: Option<&'a str>,
}

impl<'a> Image<'a> {
    /// `host/path`. The port goes, since one registry is often reached with and without it.
    pub(crate) fn full_name(written: &str) -> String {
        let is_host =
            |first: &str| first.contains(['.', ':']) || ["localhost", UNKNOWN_REGISTRY].contains(&first);
        let (host, path) =
            written.split_once('/').filter(|(first, _)| is_host(first)).unwrap_or((DOCKER_HUB, written));
        match host.split(':').next().unwrap_or(host) {
            DOCKER_HUB | "index.docker.io" | "registry-1.docker.io" | "registry.hub.docker.com" => {
                format!("{DOCKER_HUB}/{}", path.strip_prefix("library/").unwrap_or(path))
            }
            host => format!("{host}/{path}"),
        }
    }

    /// The text may hold placeholders such as `${TAG:-1}`, inside which nothing separates.
    pub fn split(text: &'a str) -> Self {
        let (mut depth, mut colon, mut end) = (0_usize, None, text.len());
        for (at, byte) in text.bytes().enumerate() {
            match byte {
                b'{' | b'(' | b'[' => depth += 1,
                b'}' | b')' | b']' => depth = depth.saturating_sub(1),
                _ if depth > 0 => {}
                b'/' => colon = None,
                b':' => colon = colon.or(Some(at)),
                b'@' => {
                    end = at;
                    break;
                }
                _ => {}
            }
        }
        let present = |part: &&str| !part.is_empty();
        Self {
            name: &text[..colon.unwrap_or(end)],
            tag: colon.map(|at| &text[at + 1..end]).filter(present),
            digest: text.get(end + 1..).filter(present),
        }
    }

    /// Whether the name is one that a registry could hold, with no placeholder left in it.
    pub fn has_valid_name(&self) -> bool {
        self.name.split('/').all(|part| {
            part.starts_with(|first: char| first.is_ascii_alphanumeric())
                && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-:".contains(&byte))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_ecosystem_has_its_own_normalisation() {
        for (kind, written, qualified) in [
            (Kind::PythonPackage, "Acme.Data__Tools", "python:acme-data-tools"),
            (Kind::CargoCrate, "acme_wire", "cargo:acme-wire"),
            (Kind::NpmPackage, "@acme/a_b.c", "npm:@acme/a_b.c"),
            (Kind::NugetPackage, "Acme.Logging", "nuget:acme.logging"),
            (Kind::DockerImage, "index.docker.io/library/alpine", "image:docker.io/alpine"),
            (Kind::DockerImage, "acme/app", "image:docker.io/acme/app"),
            (Kind::DockerImage, "Registry.acme.test:5000/a/b", "image:registry.acme.test/a/b"),
        ] {
            let package = Package::new(kind, written);
            assert_eq!(package.qualified(), qualified);
            assert_eq!(Package::from_qualified(qualified), Some(package));
        }
    }

    #[test]
    fn a_port_and_a_placeholder_hold_no_tag() {
        for (text, name, tag, digest) in [
            ("host:5000/a", "host:5000/a", None, None),
            ("host:5000/a:1.2@sha256:ab", "host:5000/a", Some("1.2"), Some("sha256:ab")),
            ("${HUB:-a/b}/c:${TAG:-1}", "${HUB:-a/b}/c", Some("${TAG:-1}"), None),
        ] {
            assert_eq!(Image::split(text), Image { name, tag, digest });
        }
    }
}
