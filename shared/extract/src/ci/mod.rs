//! What images and both CI systems share: variables, matrices, and the commands of scripts.

pub mod commands;
pub mod matrix;
pub mod shell;
pub mod tools;
pub mod variables;

use crate::input::credentials;
use crate::input::text::start_of;
use crate::prelude::*;

/// Text that may still hold variables, and its line.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Written {
    pub line: u32,
    pub text: String,
}

impl Written {
    pub fn of(node: &Node) -> Option<Self> {
        let text = kept(node.text()?);
        (!text.is_empty()).then_some(Self { line: node.line, text })
    }

    /// The image that it names in `scope`. An empty name switches a container off.
    pub fn image(&self, scope: &variables::Scope) -> Option<Mention> {
        let text = scope.expand(&self.text);
        let text = text.trim().trim_start_matches("docker://");
        (!text.is_empty()).then(|| Mention::image(self.line, text))
    }
}

/// The form in which a value enters the facts.
pub(crate) fn kept(text: &str) -> String {
    start_of(&credentials::mask(text.trim()), variables::MAX_BYTES).to_owned()
}

/// The text of a scalar, or of each item of a list.
pub(crate) fn texts(node: Option<&Node>) -> Vec<String> {
    node.into_iter().flat_map(Node::one_or_many).filter_map(Node::text).map(kept).collect()
}
