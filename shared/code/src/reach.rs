//! What a change to some files can reach in their repository.

use std::collections::HashSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::path;

use crate::network::Search;
use crate::{CodeGraph, FileId, Role};

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Reached {
    pub file: String,
    /// 1 for a file that uses a changed one, and 0 for a changed one.
    pub distance: usize,
    /// The file that it uses on the way there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub via: Option<String>,
}

pub struct Reach {
    /// The changed files too.
    pub files: HashSet<FileId>,
    /// Neither tests nor the changed files, the nearest first.
    pub dependents: Vec<Reached>,
    /// Those named after a changed file first, then the nearest.
    pub tests: Vec<Reached>,
}

/// `cart` for `cart.py`, `test_cart.py`, `cart.spec.ts` and `CartTest.java`.
fn subject(file: &str) -> String {
    let stem = path::file_name(file).split('.').next().unwrap_or_default().to_lowercase();
    stem.trim_start_matches("test_").trim_end_matches("test").trim_matches('_').to_owned()
}

impl CodeGraph {
    pub fn reach(&self, changed: &[FileId]) -> Reach {
        let mut users = vec![Vec::new(); self.files.len()];
        let mut edges = Vec::from_iter(&self.edges);
        edges.sort_by_key(|edge| std::cmp::Reverse(edge.weight));
        edges.into_iter().for_each(|edge| users[edge.to].push(edge.from));
        // Nothing imports a Go package's tests or a `conftest.py`, but they are run with what lies beside them.
        let beside = |file: FileId| {
            let is_packaged =
                self.files[file].habits().imports_folders && self.files[file].role != Role::Test;
            let (folder, is_fixture) =
                (path::parent(self.path(file)), self.path(file).ends_with("conftest.py"));
            let near = if is_packaged || is_fixture { self.under(folder) } else { 0..0 };
            near.filter(move |it| {
                self.files[*it].role == Role::Test && (is_fixture || path::parent(self.path(*it)) == folder)
            })
        };
        let search =
            Search::new(changed.iter().copied(), |file| users[file].iter().copied().chain(beside(file)));
        let describe = |&(file, distance, before): &(FileId, usize, Option<usize>)| Reached {
            file: self.path(file).to_owned(),
            distance,
            via: before.filter(|_| distance > 1).map(|before| self.path(search.reached[before].0).to_owned()),
        };
        let subjects: HashSet<String> = changed.iter().map(|file| subject(self.path(*file))).collect();
        let mut tests = Vec::from_iter(
            search.reached.iter().filter(|(file, ..)| self.files[*file].has_tests).map(describe),
        );
        tests.sort_by_key(|test| !subjects.contains(&subject(&test.file)));
        let dependents = search
            .reached
            .iter()
            .filter(|(file, distance, _)| *distance > 0 && self.files[*file].role != Role::Test);
        Reach {
            files: search.reached.iter().map(|(file, ..)| *file).collect(),
            dependents: dependents.map(describe).collect(),
            tests,
        }
    }
}
