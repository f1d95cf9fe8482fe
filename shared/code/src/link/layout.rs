//! Which files there are, and where.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Arc;

use usedby_model::path;

use crate::facts::Manifest;
use crate::languages::Habits;
use crate::{Facts, FileId, Format, Language};

pub struct Source<'a> {
    pub path: &'a str,
    pub language: Option<Language>,
    pub is_markup: bool,
    pub facts: &'a Facts,
}

pub struct Layout<'a> {
    pub files: Vec<Source<'a>>,
    ids: HashMap<&'a str, FileId>,
}

/// The folders that hold `file`, the nearest first and the root last.
pub fn folders_above(file: &str) -> impl Iterator<Item = &str> {
    path::up_to_root(path::parent(file))
}

/// How many leading folders two paths share.
pub fn closeness(one: &str, other: &str) -> usize {
    one.split('/').zip(other.split('/')).take_while(|(a, b)| a == b).count()
}

impl<'a> Layout<'a> {
    pub fn new(files: &'a BTreeMap<String, Arc<Facts>>) -> Self {
        let source = |(path, facts): (&'a String, &'a Arc<Facts>)| {
            let (language, is_markup) =
                Format::of(path).map_or((None, true), |it| (it.language, it.is_markup));
            Source { path, language, is_markup, facts }
        };
        Self {
            files: files.iter().map(source).collect(),
            ids: files.keys().map(String::as_str).zip(0..).collect(),
        }
    }

    pub fn id(&self, path: &str) -> Option<FileId> {
        self.ids.get(path).copied()
    }

    pub fn id_in(&self, folder: &str, relative: &str) -> Option<FileId> {
        self.id(&path::join(folder, relative))
    }

    pub fn path(&self, file: FileId) -> &'a str {
        self.files[file].path
    }

    pub fn folder(&self, file: FileId) -> &'a str {
        path::parent(self.path(file))
    }

    pub fn facts(&self, file: FileId) -> &'a Facts {
        self.files[file].facts
    }

    pub fn family(&self, file: FileId) -> Option<Language> {
        self.files[file].language.map(Language::family)
    }

    pub fn habits(&self, file: FileId) -> &'static Habits {
        Habits::of(self.files[file].language)
    }

    /// The files whose paths start with `prefix`.
    pub fn starting_with(&self, prefix: &str) -> Range<FileId> {
        let first = self.files.partition_point(|file| file.path < prefix);
        first..first + self.files[first..].partition_point(|file| file.path.starts_with(prefix))
    }

    /// The files below a folder, at any depth.
    pub fn under(&self, folder: &str) -> Range<FileId> {
        self.starting_with(format!("{folder}/").trim_start_matches('/'))
    }

    pub fn written_in(&self, family: Language) -> impl Iterator<Item = FileId> {
        (0..self.files.len()).filter(move |file| self.family(*file) == Some(family))
    }

    /// Each manifest of this file name, with its folder.
    pub fn manifests(&self, name: &str) -> impl Iterator<Item = (&'a str, &'a Manifest)> {
        let named = self.files.iter().filter(move |file| path::file_name(file.path) == name);
        named.filter_map(|file| Some((path::parent(file.path), file.facts.manifest.as_deref()?)))
    }

    pub fn manifest_in(&self, folder: &str, name: &str) -> Option<&'a Manifest> {
        self.facts(self.id_in(folder, name)?).manifest.as_deref()
    }

    /// The nearest one above `file`, with its folder.
    pub fn manifest_above(&self, file: FileId, name: &str) -> Option<(&'a str, &'a Manifest)> {
        folders_above(self.path(file)).find_map(|folder| Some((folder, self.manifest_in(folder, name)?)))
    }
}
