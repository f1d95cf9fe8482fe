//! Which packages of a repository are installed together.

use std::collections::BTreeMap;

use usedby_model::{Pattern, path};

use crate::Output;

const MAX_ALTERNATIVES: usize = 64;

pub(crate) struct Workspaces<'a> {
    /// The workspace's folder, by the folder of each member.
    roots: BTreeMap<&'a str, &'a str>,
    /// A member's folder, by its workspace's folder and its name.
    members: BTreeMap<(&'a str, String), &'a str>,
}

impl<'a> Workspaces<'a> {
    /// `patterns` are by workspace folder; one that starts with `!` excludes. A package is a folder and a name.
    pub fn new(
        patterns: &BTreeMap<&'a str, &[String]>,
        packages: impl Iterator<Item = (&'a str, Option<String>)>,
    ) -> Self {
        let patterns = BTreeMap::from_iter(patterns.iter().map(|(root, list)| (*root, Members::new(list))));
        let (mut roots, mut members) = (BTreeMap::new(), BTreeMap::new());
        for (folder, name) in packages {
            let mut above = path::up_to_root(folder).filter_map(|at| patterns.get_key_value(at));
            let owner = above.find(|(root, patterns)| {
                path::strip_folder(folder, root).is_some_and(|rest| rest.is_empty() || patterns.contain(rest))
            });
            if let Some((&root, _)) = owner {
                roots.insert(folder, root);
                members.extend(name.map(|name| ((root, name), folder)));
            }
        }
        Self { roots, members }
    }

    /// A package outside any workspace is its own root.
    pub fn root_of(&self, folder: &'a str) -> &'a str {
        self.roots.get(folder).copied().unwrap_or(folder)
    }

    pub fn member(&self, root: &'a str, name: &str) -> Option<&'a str> {
        self.members.get(&(root, name.to_owned())).copied()
    }
}

struct Members {
    included: Vec<Pattern>,
    excluded: Vec<Pattern>,
}

impl Members {
    fn new(patterns: &[String]) -> Self {
        let compile = |written: &str| {
            let glob = path::join("", written);
            Pattern::gitlab(&format!("/{glob}{}", if glob.ends_with("**") { "/*" } else { "" }))
        };
        let patterns = Vec::from_iter(patterns.iter().flat_map(|pattern| alternatives(pattern)));
        let included = patterns.iter().filter(|pattern| !pattern.starts_with('!')).map(|it| compile(it));
        let excluded = patterns.iter().filter_map(|pattern| pattern.strip_prefix('!')).map(compile);
        Self { included: included.collect(), excluded: excluded.collect() }
    }

    fn contain(&self, folder: &str) -> bool {
        let any = |patterns: &[Pattern]| patterns.iter().any(|pattern| pattern.matches(folder));
        any(&self.included) && !any(&self.excluded)
    }
}

pub(crate) fn report_excess(file: &str, patterns: &[String], output: &mut Output) {
    if patterns.iter().any(|pattern| pattern.matches(',').count() >= MAX_ALTERNATIVES) {
        output.exceed(file, &format!("more than {MAX_ALTERNATIVES} alternatives in a workspace pattern"));
    }
}

/// Writes out the first `{a,b}` of a pattern.
fn alternatives(pattern: &str) -> Vec<String> {
    let parts = pattern.split_once('{').and_then(|(before, rest)| Some((before, rest.split_once('}')?)));
    let Some((before, (choices, after))) = parts else { return vec![pattern.to_owned()] };
    choices.split(',').take(MAX_ALTERNATIVES).map(|choice| format!("{before}{choice}{after}")).collect()
}
