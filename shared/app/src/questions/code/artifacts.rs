//! The references of other repositories to the modules, workflows, charts and images that some files make up.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use usedby_code::network::Search;
use usedby_code::{FileId, Mention, Role};
use usedby_model::{ArtifactKey, Kind, path};

use super::neighbours::Crossing;
use super::prelude::*;

/// No consumer gets these folders of an artifact.
const SAMPLE_FOLDERS: &[&str] = &["example", "examples", "test", "tests"];
const MANIFESTS: &[&str] =
    &["go.mod", "package.json", "pyproject.toml", "setup.py", "setup.cfg", "Cargo.toml", "pom.xml"];

pub(super) fn is_sample(path: &str) -> bool {
    path.split('/').any(|folder| SAMPLE_FOLDERS.contains(&folder))
}

pub(super) struct ArtifactUses {
    /// By the provider's artifact.
    outside: BTreeMap<ArtifactKey, Vec<Crossing>>,
    /// For each artifact, those of the same repository that refer to it.
    inside: BTreeMap<ArtifactKey, BTreeSet<ArtifactKey>>,
}

impl ArtifactUses {
    pub async fn load(tx: &mut Tx, index: &Index) -> Result<Self> {
        let mut edges = tx.edges_into(&[index.repo.id]).await?;
        edges.retain(|edge| !edge.reference.indirect);
        let ids = Vec::from_iter(BTreeSet::from_iter(edges.iter().map(|edge| edge.repo)));
        let names =
            BTreeMap::from_iter(tx.repositories_by_id(&ids).await?.into_iter().map(|it| (it.id, it.name)));
        let mut uses = Self { outside: BTreeMap::new(), inside: BTreeMap::new() };
        for edge in edges {
            let Some((used, repo)) = edge.used().zip(names.get(&edge.repo)) else { continue };
            if edge.crosses_repositories() {
                let (file, line) = (edge.reference.file, edge.reference.line);
                let name = format!("{} {}", used.kind, used.name_in(index.repo.name.as_str()));
                uses.outside.entry(used).or_default().push(Crossing {
                    repo: repo.clone(),
                    file,
                    line,
                    uses: name,
                });
            } else if !used.kind.profile().is_imported {
                uses.inside.entry(used).or_default().insert(edge.reference.within);
            }
        }
        Ok(uses)
    }

    /// The references that reach these files, directly or through another artifact of their repository.
    pub fn of(&self, index: &Index, files: &[FileId]) -> Vec<Crossing> {
        let used = self.outside.keys().chain(self.inside.keys());
        // An action may run a script that lies outside its folder.
        let namers = files.iter().filter_map(|file| match index.graph.files[*file].mention {
            Some(Mention::NamedBy(by)) if index.graph.files[by].language.is_none() => Some(by),
            _ => None,
        });
        let files = Vec::from_iter(files.iter().copied().chain(namers));
        let holding = used.filter(|key| files.iter().any(|file| holds(index, key, *file)));
        let reached = Search::new(holding, |key| self.inside.get(key).into_iter().flatten()).reached;
        reached
            .iter()
            .filter_map(|(key, ..)| self.outside.get(*key))
            .flatten()
            .cloned()
            .sorted_by(|a, b| (&a.repo, &a.file, a.line).cmp(&(&b.repo, &b.file, b.line)))
            .collect()
    }
}

fn holds(index: &Index, artifact: &ArtifactKey, file: FileId) -> bool {
    let file = &index.graph.files[file];
    let Some(inside) = path::strip_folder(&file.path, &artifact.path) else { return false };
    let is_shipped = !inside.starts_with('.') && !is_sample(path::parent(inside)) && file.role != Role::Test;
    let is_terraform = [".tf", ".tf.json", ".tofu"].iter().any(|end| inside.ends_with(end));
    match artifact.kind {
        // A module in a folder below is one of its own.
        Kind::TerraformModule if is_terraform => !inside.contains('/'),
        // It may read, render or zip any file. One without an extension is a tool's, such as a Makefile.
        Kind::TerraformModule => is_shipped && inside.contains('.') && !path::is_incidental(inside),
        _ if inside.is_empty() => true,
        _ if !is_shipped || usedby_code::is_prose(inside) => false,
        // For code that is read, the consumers' imports tell who uses it.
        kind if kind.profile().is_imported => {
            let is_manifest = MANIFESTS.contains(&inside);
            is_manifest || usedby_code::unread_language(inside).is_some_and(|language| language != "Shell")
        }
        _ => true,
    }
}
