//! Which folders of a repository call which, through `module` blocks with a relative `source`.

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::{Address, Kind, Reference};

type Links = BTreeMap<String, BTreeSet<String>>;

#[derive(Default)]
pub struct LocalCalls {
    children: Links,
    parents: Links,
}

impl LocalCalls {
    pub fn of(references: &[Reference]) -> Self {
        let mut calls = Self::default();
        for reference in references.iter().filter(|reference| reference.kind == Kind::TerraformModule) {
            if let Address::Local { path } = &reference.address {
                calls.children.entry(reference.within.path.clone()).or_default().insert(path.clone());
                calls.parents.entry(path.clone()).or_default().insert(reference.within.path.clone());
            }
        }
        calls
    }

    pub fn is_called(&self, folder: &str) -> bool {
        self.parents.contains_key(folder)
    }

    pub fn children(&self, folder: &str) -> impl Iterator<Item = &str> {
        self.children.get(folder).into_iter().flatten().map(String::as_str)
    }

    pub fn parents(&self, folder: &str) -> impl Iterator<Item = &str> {
        self.parents.get(folder).into_iter().flatten().map(String::as_str)
    }

    /// The folders and all that they call, through any depth. Each comes after those that it calls.
    pub fn downwards<'a>(&'a self, folders: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
        post_order(&self.children, folders)
    }

    /// The folders and all that call them. Each comes after those that call it.
    pub fn upwards<'a>(&'a self, folders: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
        post_order(&self.parents, folders)
    }
}

fn post_order<'a>(links: &'a Links, starts: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let mut pending = Vec::from_iter(starts.into_iter().map(|folder| (folder, false)));
    let (mut seen, mut order) = (BTreeSet::new(), Vec::new());
    while let Some((folder, is_expanded)) = pending.pop() {
        if is_expanded {
            order.push(folder);
        } else if seen.insert(folder) {
            pending.push((folder, true));
            pending.extend(links.get(folder).into_iter().flatten().map(|next| (next.as_str(), false)));
        }
    }
    order
}
