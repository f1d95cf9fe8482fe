//! What one revision of a repository offers, with the contracts that a check needs.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use usedby_code::package::Parsed;
use usedby_extract::{Format, contract};
use usedby_git::{File, Files};
use usedby_graph::update::Contents;
use usedby_model::interface::{Offer, Surface};
use usedby_model::{ArtifactKey, Reference};

use crate::packages::{Packages, text_of};
use crate::paths::{PathSelection, Where};

/// A surface whose contracts are not read yet.
pub(crate) struct Revision {
    surface: Surface,
    references: Vec<Reference>,
    packages: Packages,
    files: Vec<File>,
    paths: PathSelection,
}

impl Revision {
    pub fn new(mut contents: Contents, source: &dyn Files, paths: &PathSelection) -> Result<Self> {
        let offers = contents.artifacts.into_iter().map(|artifact| Offer {
            interface: contents.interfaces.remove(&artifact.key),
            key: artifact.key,
            name: artifact.name,
            file: artifact.file,
        });
        let broken_files = contents.incomplete_files.into_iter().collect();
        let surface = Surface { offers: offers.collect(), broken_files };
        let packages = Packages::of(&surface, &contents.references);
        let has_contracts =
            !packages.is_empty() || surface.offers.iter().any(|offer| offer.interface.is_some());
        // A module can read any file, as a template or a script.
        let files = if has_contracts { source.list(&Where(paths, |_: &str| true))? } else { Vec::new() };
        Ok(Self { surface, references: contents.references, packages, files, paths: paths.clone() })
    }

    pub fn reached_by(&self, changed: &[String]) -> BTreeSet<ArtifactKey> {
        let mut reached = contract::reached_by(changed, &self.surface, &self.references);
        reached.retain(|key| !key.kind.profile().has_exports);
        reached.into_iter().chain(self.packages.reached_by(changed)).collect()
    }

    /// Those whose blobs [`Self::with_contracts`] may read.
    pub fn sources(&self, wanted: &BTreeSet<ArtifactKey>) -> Vec<&File> {
        let (reads, is_code) = (contract::reads(&self.surface), self.packages.reads(wanted));
        self.files
            .iter()
            .filter(|file| {
                reads(&file.path) && self.paths.admits(&file.path)
                    || is_code(&file.path) && !self.paths.exclude.matches(&file.path)
            })
            .collect()
    }

    pub fn with_contracts(
        mut self,
        wanted: &BTreeSet<ArtifactKey>,
        source: &dyn Files,
        parsed: &mut Parsed,
    ) -> Surface {
        let sources =
            BTreeMap::from_iter(self.sources(wanted).into_iter().map(|it| (it.path.clone(), it.clone())));
        let text = |path: &str| text_of(source, sources.get(path)?, Format::Terraform.max_bytes());
        // A manifest that the settings leave out is not part of its module.
        let listed =
            self.files.iter().filter(|it| Format::of(&it.path).is_none() || self.paths.admits(&it.path));
        let blobs = listed.map(|file| (file.path.as_str(), file.blob.as_str())).collect();
        let mut tree = contract::Tree { blobs, text: &text };
        contract::add(wanted, &self.references, &tree, &mut self.surface);
        tree.blobs.retain(|file, _| !self.paths.exclude.matches(file));
        self.packages.add(wanted, &tree, parsed, &mut self.surface);
        self.surface
    }
}
