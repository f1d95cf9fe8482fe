//! One file's text, with the trees that are read from it at most once.

use std::cell::OnceCell;

use super::tree::Node;
use super::yaml;
use crate::facts::Problems;

#[derive(derive_more::Deref)]
pub struct Source {
    #[deref(forward)]
    text: String,
    yaml: OnceCell<(Vec<Node>, Problems)>,
}

impl Source {
    pub fn new(text: String) -> Self {
        Self { text, yaml: OnceCell::new() }
    }

    /// Its YAML documents. A reader that cannot yet tell whether the file matters passes `problems` of its own.
    pub fn yaml(&self, problems: &mut Problems) -> &[Node] {
        let (documents, found) = self.yaml.get_or_init(|| {
            let mut found = Problems::default();
            (yaml::read(&self.text, &mut found), found)
        });
        problems.include(found);
        documents
    }
}
