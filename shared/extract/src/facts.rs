//! What one file says, before paths and other files come into it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use usedby_model::{Address, Reference, path};

use crate::conflict;
use crate::ecosystems::{Content, Format};

/// The result of reading one file. It depends only on the format, the bytes and [`crate::VERSION`].
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Facts {
    /// One for each ecosystem that reads it.
    pub(crate) contents: Vec<Content>,
    pub(crate) problems: Problems,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) ignores: Vec<crate::ignores::Ignore>,
    /// Its error is on its last line.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_cut_short: bool,
    /// With a merge conflict, the rest is what "ours" says, and this is what "theirs" says.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) other_side: Option<Box<Facts>>,
}

impl Facts {
    /// Stands in for a file that is larger than [`Format::max_bytes`].
    pub fn too_large(format: Format) -> Self {
        let limit = format.max_bytes() >> 20;
        Self::unreadable(format!("the file is larger than {limit} MiB; split it, or exclude its path"))
    }

    /// Stands in for a file whose bytes are not to be had.
    pub fn unreadable(message: impl Into<String>) -> Self {
        let error = Some(Problem { line: None, message: message.into() });
        Self { problems: Problems { error, ..Problems::default() }, ..Self::default() }
    }

    /// `line` is that of the first marker, and `as_written` the file with its markers.
    pub(crate) fn of_conflict(line: u32, [ours, theirs]: [Self; 2], as_written: &Self) -> Self {
        let mut found = Problems::default();
        // A fault that choosing a side does not mend comes first: the markers may only be quoted.
        if ours.problems.error == as_written.problems.error {
            found.include(&ours.problems);
        }
        conflict::report(line, &mut found);
        let mut problems = Problems::default();
        match ours.contents.is_empty() && theirs.contents.is_empty() {
            true => problems.suspect(&found),
            false => problems.include(&found),
        }
        let other_side = Some(Box::new(Self { problems: problems.clone(), ..theirs }));
        Self { problems, other_side, ..ours }
    }

    /// Of the file's last reference: whether it looks unpinned only because the file breaks off in it.
    pub(crate) fn may_have_lost_version(&self, last: &Reference) -> bool {
        let breaks_in_it = |error: &Problem| self.is_cut_short || error.line == Some(last.line);
        let is_unpinned = last.version.is_none() && last.digest.is_none();
        is_unpinned
            && !matches!(last.address, Address::Local { .. })
            && self.problems.error.as_ref().is_some_and(breaks_in_it)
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
    /// An error in a file that may never have been meant for its tool. It counts if the file had references before.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub suspicion: Option<Problem>,
    /// The file is valid, and a limit kept part of it from being read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<Problem>,
}

impl Problem {
    /// `excess` is what the file has too much of, such as `more than 64 imports`.
    pub fn limit(line: Option<u32>, excess: &str) -> Self {
        Self { line, message: format!("it has {excess}, and usedby did not read the rest; use fewer") }
    }
}

impl Problems {
    pub fn of(line: u32, cause: &str, remedy: &str) -> Self {
        let mut problems = Self::default();
        problems.error(line, cause, remedy);
        problems
    }

    /// Records that references may be missing.
    pub fn error(&mut self, line: u32, cause: &str, remedy: &str) {
        self.error.get_or_insert_with(|| Problem { line: Some(line), message: format!("{cause}; {remedy}") });
    }

    pub fn include(&mut self, other: &Self) {
        self.error = self.error.take().or_else(|| other.error.clone());
    }

    pub fn suspect(&mut self, other: &Self) {
        self.suspicion = self.suspicion.take().or_else(|| other.error.clone());
    }

    pub fn exceed(&mut self, line: u32, excess: &str) {
        self.limit.get_or_insert_with(|| Problem::limit(Some(line), excess));
    }

    /// The error, or else the suspicion.
    pub fn first(&self) -> Option<&Problem> {
        self.error.as_ref().or(self.suspicion.as_ref())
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
