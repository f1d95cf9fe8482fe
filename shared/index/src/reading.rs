//! Reads the manifests of one commit or folder, then the files that they name, and the shared steps that their CI calls.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::Result;
use usedby_extract::Include;
use usedby_git::{Files, Mirror, Selection};
use usedby_model::{ForgeKind, path};
use usedby_store::Repository;

use crate::facts::{Gathered, Manifest, Reading, manifests};
use crate::paths::PathSelection;
use crate::scanner::{Scanner, blocking};

/// How long a chain of files or steps that name each other is followed.
const MAX_ROUNDS: usize = 32;

/// Lists these files, and enters only the folders on the way to them.
struct Included {
    files: BTreeSet<String>,
    folder_names: BTreeSet<String>,
    paths: PathSelection,
}

impl Selection for Included {
    fn wants(&self, path: &str) -> bool {
        self.files.contains(path) && self.paths.admits(path)
    }

    fn skipped(&self, folder_name: &str) -> Option<&[&str]> {
        (!self.folder_names.contains(folder_name) || self.paths.skipped(folder_name).is_some()).then_some(&[])
    }
}

/// Those of `includes` that exist.
fn list(source: &dyn Files, includes: &[Include], paths: PathSelection) -> Result<Vec<Manifest>> {
    let files = BTreeSet::from_iter(includes.iter().map(|(file, _)| file.clone()));
    let folder_names =
        files.iter().flat_map(|file| path::parent(file).split('/')).map(str::to_owned).collect();
    let found = source.list(&Included { files, folder_names, paths })?;
    let manifest = |(path, format): &Include| {
        Some(Manifest::new(found[found.binary_search_by(|file| file.path.cmp(path)).ok()?].clone(), *format))
    };
    Ok(includes.iter().filter_map(manifest).collect())
}

impl Scanner {
    pub(crate) async fn read_files(
        &self,
        repo: &Repository,
        source: Arc<dyn Files>,
        mirror: Option<&Mirror>,
        forge: Option<ForgeKind>,
    ) -> Result<Reading> {
        let (lister, paths) = (Arc::clone(&source), self.paths.clone());
        let mut unread = blocking(move || Ok(manifests(lister.list(&paths)?))).await?;
        let (mut gathered, mut sought_files, mut sought_steps) =
            (Gathered::default(), BTreeSet::new(), BTreeSet::new());
        let mut round = 0;
        loop {
            round += 1;
            let keys = Vec::from_iter(unread.iter().map(|manifest| manifest.key.clone()));
            let cached = self.store.read().await?.facts(&keys).await?;
            gathered = blocking(move || {
                gathered.add_cached(cached);
                Ok(gathered)
            })
            .await?;
            if let Some(mirror) = mirror {
                mirror
                    .fetch_blobs(&Vec::from_iter(
                        unread.iter().filter(|it| gathered.lacks(it)).map(|it| &it.file),
                    ))
                    .await?;
            }
            let (files, name, paths) = (Arc::clone(&source), repo.name.clone(), self.paths.clone());
            let mut found;
            (gathered, found, unread, sought_files) = blocking(move || {
                gathered.read(&*files, unread)?;
                let found = gathered.assemble(&name, forge);
                let new = Vec::from_iter(found.includes.difference(&sought_files).cloned());
                let unread = if new.is_empty() { Vec::new() } else { list(&*files, &new, paths)? };
                sought_files.extend(new);
                Ok((gathered, found, unread, sought_files))
            })
            .await?;

            let new = Vec::from_iter(found.called_steps.difference(&sought_steps));
            let steps =
                if new.is_empty() { Vec::new() } else { self.store.read().await?.shared_steps(&new).await? };
            let is_done = unread.is_empty() && steps.is_empty();
            sought_steps.extend(found.called_steps.iter().cloned());
            gathered.extras.shared_steps.extend(steps);
            if is_done || round == MAX_ROUNDS {
                for Manifest { file, .. } in unread {
                    found.report_unread(
                        &file.path,
                        &format!("it ends a chain of more than {MAX_ROUNDS} includes; shorten that"),
                    );
                }
                return blocking(move || Ok(gathered.finish(found, &*source))).await;
            }
        }
    }
}
