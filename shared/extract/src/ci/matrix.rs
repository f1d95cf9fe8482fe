//! The sets of variables with which one job runs.

use std::collections::BTreeSet;

use super::variables::{self, Variables};
use crate::prelude::*;

/// GitHub's limit, and above GitLab's.
const MAX_RUNS: usize = 256;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Matrix {
    axes: Vec<Vec<Variables>>,
    include: Vec<Variables>,
    exclude: Vec<Variables>,
    /// Whether [`MAX_RUNS`] leaves something out.
    is_cut: bool,
}

pub fn report_excess<'a>(file: &str, mut matrices: impl Iterator<Item = &'a Matrix>, output: &mut Output) {
    if matrices.any(|matrix| matrix.is_cut) {
        output.exceed(file, &format!("a matrix of more than {MAX_RUNS} runs or variables"));
    }
}

impl Matrix {
    /// The variables' names get `prefix`.
    pub fn read(node: &Node, prefix: &str) -> Self {
        let mut matrix = Self::default();
        for (name, values) in node.entries().take(MAX_RUNS) {
            let items = values.one_or_many().iter().take(MAX_RUNS);
            let whole = |item: &Node| {
                item.entries().flat_map(|(name, value)| flatten(&format!("{prefix}{name}"), value)).collect()
            };
            match name {
                "include" => matrix.include = items.filter(|item| item.is_map()).map(whole).collect(),
                "exclude" => matrix.exclude = items.filter(|item| item.is_map()).map(whole).collect(),
                _ if values.text().is_some_and(|text| text.contains("${{")) => {}
                _ => matrix.axes.push(items.map(|item| flatten(&format!("{prefix}{name}"), item)).collect()),
            }
        }
        matrix.axes.retain(|axis| !axis.is_empty());
        let runs = matrix.axes.iter().map(Vec::len).fold(1, usize::saturating_mul);
        let longest = node.entries().map(|(_, values)| values.items().len()).max().unwrap_or(0);
        matrix.is_cut =
            runs.max(longest).max(node.pairs().len()).max(matrix.included_names().len()) > MAX_RUNS;
        matrix
    }

    fn included_names(&self) -> BTreeSet<&String> {
        self.include.iter().flat_map(Variables::keys).collect()
    }

    /// There is always at least one.
    pub fn runs(&self) -> Vec<Variables> {
        let mut bases = vec![Variables::new(); usize::from(!self.axes.is_empty())];
        for axis in &self.axes {
            let pairs = bases.iter().flat_map(|base| axis.iter().map(move |value| base.iter().chain(value)));
            let runs = pairs.map(|run| run.map(|(name, value)| (name.clone(), value.clone())).collect());
            bases = runs.take(MAX_RUNS).collect();
        }
        bases.retain(|base| {
            !self
                .exclude
                .iter()
                .any(|exclude| exclude.iter().all(|(name, value)| base.get(name) == Some(value)))
        });
        let mut runs = bases.clone();
        for include in &self.include {
            let fits = |base: &Variables| {
                include.iter().all(|(name, value)| base.get(name).is_none_or(|own| own == value))
            };
            let fitting = Vec::from_iter((0..bases.len()).filter(|&index| fits(&bases[index])));
            fitting.iter().for_each(|&index| runs[index].extend(include.clone()));
            runs.extend(fitting.is_empty().then(|| include.clone()));
        }
        // What only some runs have is empty in the others.
        for name in self.included_names().into_iter().take(MAX_RUNS) {
            for run in runs.iter_mut().filter(|run| !run.contains_key(name)) {
                run.insert(name.clone(), String::new());
            }
        }
        runs.resize(runs.len().max(1), Variables::new());
        runs
    }
}

/// A map gives `name.key` for each key, and as a whole stands for its image.
fn flatten(name: &str, value: &Node) -> Variables {
    let mut flat = variables::read(Some(value), &format!("{name}."), "image");
    let own = if value.is_null() { Some("") } else { value.get("image").unwrap_or(value).text() };
    flat.extend(own.and_then(|text| variables::entry(name, text)));
    flat
}
