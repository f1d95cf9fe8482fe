//! A reference as far as its own file tells.

use serde::{Deserialize, Serialize};
use usedby_model::{Address, ArtifactKey, Image, Kind, Reference, path};

use crate::input::credentials;

/// The path of a local address starts from the file's folder.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Mention {
    pub line: u32,
    pub kind: Kind,
    pub raw: String,
    pub address: Address,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub version: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub digest: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// See [`Reference::development`].
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub development: bool,
}

impl Mention {
    pub fn new(line: u32, kind: Kind, raw: &str, address: Address) -> Self {
        Self {
            line,
            kind,
            raw: credentials::mask(raw),
            address,
            version: None,
            digest: None,
            label: None,
            development: false,
        }
    }

    /// `name[:tag][@digest]`, after the variables that are known have been put in.
    pub fn image(line: u32, text: &str) -> Self {
        let image = Image::split(text.trim());
        let address = match image.name {
            name if image.has_valid_name() => Address::named(Kind::DockerImage, name),
            name if name.contains(['$', '{', '%']) => Address::unresolved("a variable decides its name"),
            _ => Address::unresolved("it is not an image's name"),
        };
        let digest = image.digest.map(str::to_owned);
        Self { digest, ..Self::new(line, Kind::DockerImage, image.name, address).at(image.tag) }
    }

    pub fn at(self, version: Option<&str>) -> Self {
        Self { version: version.map(str::trim).filter(|text| !text.is_empty()).map(str::to_owned), ..self }
    }

    pub fn labelled(self, label: Option<&str>) -> Self {
        Self { label: label.map(str::to_owned), ..self }
    }

    pub fn in_file(&self, file: &str, within: &ArtifactKey) -> Reference {
        let address = match &self.address {
            Address::Local { path } => Address::Local { path: path::join(path::parent(file), path) },
            other => other.clone(),
        };
        Reference {
            version: self.version.clone(),
            digest: self.digest.clone(),
            label: self.label.clone(),
            development: self.development,
            ..Reference::new(file, self.line, self.kind, &self.raw, address, within.clone())
        }
    }
}
