//! The little of a repository's code that answers about its neighbours need.

use serde::{Deserialize, Serialize};

use crate::{CodeGraph, FileId, Language, unread_language};

#[derive(Serialize, Deserialize)]
pub struct Outline {
    pub paths: Vec<String>,
    /// The file, the line, the language and the dotted name of each use of something from outside.
    pub outside: Vec<(FileId, u32, Language, String)>,
}

impl Outline {
    pub fn of(graph: &CodeGraph) -> Self {
        let outside = graph.outside.iter().filter_map(|used| {
            Some((used.from.0, used.line, graph.files[used.from.0].language?, used.name.clone()))
        });
        Self { paths: graph.files.iter().map(|file| file.path.clone()).collect(), outside: outside.collect() }
    }

    /// Whether it has code that could import from `provider` unseen.
    pub fn hides_uses_of(&self, provider: &CodeGraph) -> bool {
        let importers = provider.offers.keys().flat_map(|family| family.definition().habits.unread_importers);
        importers.into_iter().any(|name| self.paths.iter().any(|it| unread_language(it) == Some(*name)))
    }
}
