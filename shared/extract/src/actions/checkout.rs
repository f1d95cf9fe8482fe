//! A local `uses` path starts from the workspace, where `actions/checkout` may have put any repository.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use usedby_model::{Address, RepoName, path};

use crate::ci::kept;
use crate::input::tree::Node;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Checkout {
    /// Absent for the repository that the workflow runs in.
    repository: Option<String>,
    git_ref: Option<String>,
    /// The action's folder in it.
    folder: String,
}

/// The local `uses` values among the steps of `job` that lead into a checkout, by where each value ends.
pub fn by_use(job: &Node) -> Vec<(usize, Checkout)> {
    let (mut filled, mut found) = (BTreeMap::new(), Vec::new());
    for (step, uses) in job.items_at("steps").iter().filter_map(|step| Some((step, step.get("uses")?))) {
        let (text, input) = (uses.text().unwrap_or_default().trim(), |key| step.get("with")?.text_at(key));
        if text.to_lowercase().starts_with("actions/checkout@") {
            let folder = input("path").unwrap_or_default();
            let folder = folder
                .split_once("github.workspace")
                .map_or(folder, |(_, rest)| rest.trim_start_matches([' ', '}']));
            filled.insert(path::join("", folder), (input("repository"), input("ref")));
        } else if super::is_local(text) {
            let action = path::join("", text);
            let nearest = path::up_to_root(&action).find_map(|folder| filled.get_key_value(folder));
            if let Some((folder, (repository, git_ref))) =
                nearest.filter(|(folder, (it, _))| it.is_some() || !folder.is_empty())
            {
                let folder = kept(path::strip_folder(&action, folder).unwrap_or_default());
                found.push((
                    uses.end,
                    Checkout { repository: repository.map(kept), git_ref: git_ref.map(kept), folder },
                ));
            }
        }
    }
    found
}

impl Checkout {
    /// The action's address and version, for a workflow in `own`.
    pub fn locate(&self, own: &RepoName) -> (Address, Option<String>) {
        let local = (Address::Local { path: self.folder.clone() }, None);
        let Some(written) = &self.repository else { return local };
        let owner = own.path().split('/').next().unwrap_or_default();
        let name = written.replace(' ', "").replace("${{github.repository_owner}}", owner).to_lowercase();
        // The repository of a pull request's head is a fork of this one.
        let is_own =
            ["github.repository}}", "head.repo", "head_repository"].iter().any(|it| name.contains(it));
        if is_own || name == own.path() && self.git_ref.as_ref().is_none_or(|it| it.contains("${{")) {
            return local;
        }
        let address = match name.contains("${{") {
            true => Address::unresolved("a variable decides which repository is checked out there"),
            false => super::locate(&format!("{name}/{}", self.folder)),
        };
        (address, self.git_ref.clone())
    }
}
