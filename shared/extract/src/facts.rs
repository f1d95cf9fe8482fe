//! What one file says, before paths and other files come into it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use usedby_model::path;

use crate::ecosystems::{Content, Format};

/// The result of reading one file. It depends only on the format, the bytes and [`crate::VERSION`].
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Facts {
    /// One for each ecosystem that reads it.
    pub(crate) contents: Vec<Content>,
    pub(crate) problems: Problems,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) ignores: Vec<crate::ignores::Ignore>,
}

impl Facts {
    /// Stands in for a file that is larger than [`Format::max_bytes`].
    pub fn too_large(format: Format) -> Self {
        let limit = format.max_bytes() >> 20;
        Self::unreadable(format!("the file is larger than {limit} MiB; split it, or exclude its path"))
    }

    /// Stands in for a file whose bytes are not to be had.
    pub fn unreadable(message: impl Into<String>) -> Self {
        Self {
            contents: Vec::new(),
            ignores: Vec::new(),
            problems: Problems { error: Some(Problem { line: None, message: message.into() }) },
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Problem {
    pub line: Option<u32>,
    pub message: String,
}

/// Only a file's first error is kept, because later ones mostly follow from it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Problems {
    pub error: Option<Problem>,
}

impl Problems {
    /// Records that references may be missing.
    pub fn error(&mut self, line: u32, cause: &str, remedy: &str) {
        self.error.get_or_insert_with(|| Problem { line: Some(line), message: format!("{cause}; {remedy}") });
    }

    pub fn include(&mut self, other: &Self) {
        self.error = self.error.take().or_else(|| other.error.clone());
    }

    pub fn has_error(&self) -> bool {
        self.error.is_some()
    }
}

/// One ecosystem's files, by path.
pub(crate) type Files<'a, C> = BTreeMap<&'a str, File<'a, C>>;

pub(crate) struct File<'a, C> {
    pub path: &'a str,
    pub format: Format,
    /// Empty when the file was unreadable.
    pub content: &'a C,
    pub is_broken: bool,
}

impl<'a, C> File<'a, C> {
    pub fn folder(&self) -> &'a str {
        path::parent(self.path)
    }

    pub fn name(&self) -> &'a str {
        path::file_name(self.path)
    }
}

/// The file called `name` in `folder`, or else in the nearest folder above it that has one.
pub(crate) fn nearest<'f, 'a, C>(
    files: &'f Files<'a, C>,
    folder: &str,
    name: &str,
) -> Option<&'f File<'a, C>> {
    path::up_to_root(folder).find_map(|folder| files.get(path::join(folder, name).as_str()))
}
