//! What a file asks for, as written. Variables are put in before it becomes a mention.

use super::address::{chart, git, local, remote};
use crate::charts::settings::Settings;
use crate::input::credentials;
use crate::prelude::*;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Use {
    pub line: u32,
    pub target: Target,
    pub version: Option<String>,
    pub label: Option<String>,
    /// Of a chart that is installed, where its values are read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub settings: Option<Settings>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Target {
    Image(String),
    /// The name may be a whole URL.
    Chart {
        repository: Option<String>,
        name: String,
    },
    /// A folder of a git repository.
    Git {
        kind: Kind,
        url: String,
        folder: String,
    },
    /// One URL that holds the repository, the folder and the ref.
    Remote {
        kind: Kind,
        url: String,
    },
    /// From the file's folder.
    Local {
        kind: Kind,
        folder: String,
    },
}

/// The text under `key`, without the credentials that it may hold.
pub fn text(holder: &Node, key: &str) -> Option<String> {
    holder.text_at(key).map(credentials::mask)
}

/// The same with its line.
pub fn located(holder: &Node, key: &str) -> Option<(u32, String)> {
    Some((holder.get(key)?.line, text(holder, key)?))
}

impl Use {
    pub fn new(line: u32, target: Target) -> Self {
        Self { line, target, version: None, label: None, settings: None }
    }

    /// The keys are those of the chart's name, its repository and its version.
    pub fn chart(holder: &Node, [name, repository, version]: [&str; 3]) -> Option<Self> {
        let (line, name) = located(holder, name)?;
        Some(
            Self::new(line, Target::Chart { repository: text(holder, repository), name })
                .at(text(holder, version)),
        )
    }

    pub fn at(self, version: Option<String>) -> Self {
        Self { version, ..self }
    }

    pub fn labelled(self, label: Option<String>) -> Self {
        Self { label, ..self }
    }

    pub fn given(self, settings: Settings) -> Self {
        Self { settings: Some(settings), ..self }
    }

    pub fn filled(&self, fill: &dyn Fn(&str) -> String) -> Self {
        let mut filled = self.clone();
        let texts = match &mut filled.target {
            Target::Image(text) | Target::Remote { url: text, .. } | Target::Local { folder: text, .. } => {
                [Some(text), None]
            }
            Target::Chart { repository, name } => [Some(name), repository.as_mut()],
            Target::Git { url, folder, .. } => [Some(url), Some(folder)],
        };
        for text in texts.into_iter().flatten().chain(&mut filled.version) {
            *text = credentials::mask(&fill(text));
        }
        filled
    }

    pub fn mention(&self) -> Mention {
        let (kind, raw, (address, version_in_url)) = match &self.target {
            Target::Image(text) => return Mention::image(self.line, text),
            Target::Chart { repository, name } => (Kind::HelmChart, name, chart(repository.as_deref(), name)),
            Target::Git { kind, url, folder } => (*kind, url, (git(url, folder), None)),
            Target::Remote { kind, url } => (*kind, url, remote(url)),
            Target::Local { kind, folder } => (*kind, folder, (local(folder), None)),
        };
        let version = version_in_url.or_else(|| self.version.clone());
        let (version, digest) =
            match version.as_deref().and_then(|it| it.find("sha256:").map(|at| it.split_at(at))) {
                Some((tag, digest)) => (Some(tag.trim_end_matches('@')), Some(digest.to_owned())),
                None => (version.as_deref(), None),
            };
        let mention = Mention::new(self.line, kind, raw, address).at(version);
        Mention { digest, ..mention.labelled(self.label.as_deref()) }
    }
}
