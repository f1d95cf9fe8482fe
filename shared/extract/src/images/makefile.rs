//! As much of a Makefile as tells which images a goal pushes. Both sides of a conditional are read.

use std::collections::BTreeMap;

use crate::ci::commands::{self, Command};
use crate::ci::kept;
use crate::ci::variables::{self, Variables};
use crate::conflict;
use crate::prelude::*;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Makefile {
    /// Set with `?=`, so the environment wins.
    pub defaults: Variables,
    pub variables: Variables,
    pub includes: Vec<String>,
    pub first_goal: Option<String>,
    rules: Vec<Rule>,
    /// Indexes into `rules`.
    by_goal: BTreeMap<String, Vec<usize>>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Rule {
    pub needs: Vec<String>,
    /// Each line runs in a shell of its own.
    pub lines: Vec<Vec<Command>>,
}

pub fn is_named_like_one(file: &str) -> bool {
    let name = path::file_name(file);
    let is_generated = [".am", ".in", ".PL", ".md"].iter().any(|ending| name.ends_with(ending));
    matches!(name.split('.').next(), Some("Makefile" | "makefile" | "GNUmakefile")) && !is_generated
        || name.ends_with(".mk")
}

pub fn read(text: &str, problems: &mut Problems) -> Makefile {
    let mut file = Makefile::default();
    let mut is_in_define = false;
    for line in text.replace("\\\n", " ").lines() {
        if is_in_define || line.starts_with("define ") {
            is_in_define = !line.starts_with("endef");
        } else if conflict::is_marker(line) {
            conflict::report(1, problems);
        } else if let Some((recipe, rule)) = line.strip_prefix('\t').zip(file.rules.last_mut()) {
            let recipe = recipe.trim_start_matches(['@', '-', '+', ' ', '\t']).replace("$$", "$");
            rule.lines.extend(Some(commands::read(&recipe, "")).filter(|commands| !commands.is_empty()));
        } else {
            file.read_line(line.split('#').next().unwrap_or_default().trim());
        }
    }
    file
}

impl Makefile {
    fn read_line(&mut self, line: &str) {
        let words = |text: &str| Vec::from_iter(text.split_whitespace().map(kept));
        if let Some(files) = line.trim_start_matches(['-', 's']).strip_prefix("include ") {
            self.includes.extend(words(files));
        } else if let Some((left, value)) = line.split_once('=') {
            let name = left.trim_end_matches([':', '?', '+']).trim();
            let name = name.trim_start_matches("export ").trim_start_matches("override ").trim();
            let entry = variables::entry(name, value).filter(|_| variables::is_name(name));
            let Some((name, value)) = entry else { return };
            if left.ends_with('?') {
                self.defaults.entry(name).or_insert(value);
            } else if let Some(earlier) = self.variables.get_mut(&name).filter(|_| left.ends_with('+')) {
                *earlier = kept(&format!("{earlier} {value}"));
            } else {
                self.variables.insert(name, value);
            }
        } else if let Some((goals, needs)) = line.split_once(':').filter(|_| !line.starts_with('.')) {
            // `targets: pattern: needs` is read as a rule for that pattern.
            let (goals, needs) =
                needs.split_once(':').filter(|(it, _)| it.contains('%')).unwrap_or((goals, needs));
            for goal in words(goals) {
                self.first_goal.get_or_insert_with(|| goal.clone());
                self.by_goal.entry(goal).or_default().push(self.rules.len());
            }
            self.rules.push(Rule { needs: words(needs.trim_start_matches(':')), lines: Vec::new() });
        }
    }

    /// Those that are not patterns.
    pub fn goals(&self) -> impl Iterator<Item = &String> {
        self.by_goal.keys().filter(|goal| !goal.contains(['%', '$']))
    }

    pub fn rules_for(&self, goal: &str) -> impl Iterator<Item = &Rule> {
        self.by_goal.get(goal).into_iter().flatten().filter_map(|&index| self.rules.get(index))
    }

    /// The first pattern such as `push-%` that fits, and what its `%` stands for.
    pub fn pattern_for<'g>(&self, goal: &'g str) -> Option<(&str, &'g str)> {
        (0..goal.len()).rev().find_map(|at| {
            let (prefix, stem) = goal.split_at_checked(at)?;
            Some((self.by_goal.get_key_value(&format!("{prefix}%"))?.0.as_str(), stem))
        })
    }
}
