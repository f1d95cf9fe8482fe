//! Reads the code of libraries and of their consumers, which a scan leaves alone.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use anyhow::Result;
use usedby_code::package::{self, Package, Parsed};
use usedby_extract::Format;
use usedby_extract::contract::Tree;
use usedby_git::{Blob, File, Files, Mirror};
use usedby_model::contract::package::PackageNames;
use usedby_model::contract::{Contract, ContractRules};
use usedby_model::interface::{Interface, Surface};
use usedby_model::lookup::Found;
use usedby_model::{ArtifactKey, ForgeKind, Reference, path};

use crate::Scanner;
use crate::paths::Where;
use crate::scanner::blocking;

/// Of all the packages of one revision. It keeps a check within what a server takes.
const MAX_EXPORTS: usize = 60_000;

/// The packages of one revision.
pub(crate) struct Packages {
    /// Each with its own folder, and then those of the others here that come with it.
    all: Vec<(ArtifactKey, Vec<String>)>,
}

impl Packages {
    pub fn of(surface: &Surface, references: &[Reference]) -> Self {
        let mut needs: BTreeMap<&ArtifactKey, BTreeSet<&str>> = BTreeMap::new();
        for local in
            references.iter().filter(|it| it.is_local() && !it.development && it.kind == it.within.kind)
        {
            needs.entry(&local.within).or_default().insert(local.address.path());
        }
        let with_folders = |key: &ArtifactKey| {
            let (mut folders, mut next) = (vec![key.path.clone()], 0);
            while let Some(folder) = folders.get(next) {
                for other in needs.get(&ArtifactKey::new(key.kind, folder)).into_iter().flatten() {
                    folders.extend(folders.iter().all(|it| it != other).then(|| (*other).to_owned()));
                }
                next += 1;
            }
            (key.clone(), folders)
        };
        Self {
            all: surface
                .offers
                .iter()
                .map(|it| &it.key)
                .filter(|key| key.kind.profile().has_exports)
                .map(with_folders)
                .collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    fn folders_like(&self, key: &ArtifactKey) -> BTreeSet<&str> {
        self.all.iter().filter(|(it, _)| it.kind == key.kind).map(|(it, _)| it.path.as_str()).collect()
    }

    /// Those whose API can differ when these files change.
    pub fn reached_by(&self, changed: &[String]) -> BTreeSet<ArtifactKey> {
        let keys = BTreeSet::from_iter(self.all.iter().map(|(key, _)| key));
        let mut touched = BTreeSet::new();
        for kind in BTreeSet::from_iter(keys.iter().map(|key| key.kind)) {
            for file in changed {
                let mut homes =
                    path::up_to_root(path::parent(file)).map(|folder| ArtifactKey::new(kind, folder));
                let home = homes.find(|it| keys.contains(it));
                touched.extend(home.filter(|it| {
                    path::strip_folder(file, &it.path).is_some_and(|it| !path::is_incidental(it))
                }));
                // A manifest above a package can set its runtime.
                let is_setting = Format::of(file).is_some() && package::reads(kind, file);
                let below = keys.iter().filter(|it| {
                    is_setting && it.kind == kind && path::is_within(&it.path, path::parent(file))
                });
                touched.extend(below.map(|it| (*it).clone()));
            }
        }
        let is_reached = |(key, folders): &&(ArtifactKey, Vec<String>)| {
            folders.iter().any(|it| touched.contains(&ArtifactKey::new(key.kind, it)))
        };
        self.all.iter().filter(is_reached).map(|(key, _)| key.clone()).collect()
    }

    /// Whether [`Self::add`] may ask for the text of a file.
    pub fn reads(&self, wanted: &BTreeSet<ArtifactKey>) -> impl Fn(&str) -> bool {
        let homes = self.all.iter().filter(|(key, _)| wanted.contains(key));
        let homes = BTreeSet::from_iter(
            homes.flat_map(|(key, folders)| folders.iter().map(|it| (key.kind, it.as_str()))),
        );
        move |file| {
            let is_near = |folder: &str| match path::strip_folder(file, folder) {
                Some(inside) => !path::is_incidental(inside),
                None => path::is_within(folder, path::parent(file)),
            };
            homes.iter().any(|(kind, folder)| is_near(folder) && package::reads(*kind, file))
        }
    }

    /// Gives the `wanted` ones their interfaces.
    pub fn add(
        &self,
        wanted: &BTreeSet<ArtifactKey>,
        tree: &Tree,
        parsed: &mut Parsed,
        surface: &mut Surface,
    ) {
        let mut room = MAX_EXPORTS;
        for (key, folders) in self.all.iter().filter(|(key, _)| wanted.contains(key)) {
            let folders = folders.iter().map(String::as_str).collect();
            let Some((api, body)) =
                (Package { kind: key.kind, folders, neighbours: &self.folders_like(key), tree }).read(parsed)
            else {
                continue;
            };
            let contract = match room.checked_sub(api.exports.len()) {
                Some(left) => {
                    room = left;
                    Contract::new(ContractRules::Package(api))
                }
                None => {
                    let unjudged = [(
                        format!("its code, which is beyond the first {MAX_EXPORTS} exports,"),
                        body.clone(),
                    )]
                    .into();
                    Contract { unjudged, ..Contract::new(ContractRules::None) }
                }
            };
            if let Some(offer) = surface.offers.iter_mut().find(|it| it.key == *key) {
                offer.interface = Some(Interface {
                    contract: Some(contract.into()),
                    body: Some(body),
                    ..Interface::default()
                });
            }
        }
    }
}

/// `None` when it is too large, or not in this copy.
pub(crate) fn text_of(source: &dyn Files, file: &File, max_bytes: u64) -> Option<String> {
    if let Ok(Blob::Bytes(bytes)) = source.read(file, max_bytes) {
        Some(usedby_extract::decode(&bytes))
    } else {
        None
    }
}

impl Scanner {
    /// What a repository's code takes of a package. It shares the facts that code intelligence keeps of each file.
    pub(crate) async fn package_uses(
        &self,
        source: Arc<dyn Files>,
        mirror: Option<&Mirror>,
        sought: PackageNames,
        forge: Option<ForgeKind>,
    ) -> Result<Found> {
        let (lister, paths, kind) = (Arc::clone(&source), self.paths.clone(), sought.kind);
        let names_owners = |file: &str| Format::of(file) == Some(Format::CodeOwners);
        let files = blocking(move || {
            let is_installed = |file: &str| file.split('/').any(|folder| folder == ".venv");
            lister.list(&Where(&paths, |file: &str| {
                package::reads(kind, file) && !paths.exclude.matches(file) && !is_installed(file)
                    || names_owners(file)
            }))
        })
        .await?;
        if let Some(mirror) = mirror {
            mirror.fetch_blobs(&Vec::from_iter(&files)).await?;
        }
        let facts = self.code_facts(&files, Arc::clone(&source), None).await?;
        blocking(move || {
            let text = |path: &str| {
                text_of(
                    &*source,
                    &files[files.binary_search_by(|it| it.path.as_str().cmp(path)).ok()?],
                    package::MAX_BYTES,
                )
            };
            let uses = package::uses(&facts, &sought, &text);
            let codeowners = files
                .iter()
                .filter(|it| names_owners(&it.path))
                .filter_map(|it| Some((it.path.clone(), text(&it.path)?)));
            let named = uses.files.keys().chain(uses.runtimes.keys()).map(String::as_str);
            let owners = usedby_extract::owners_of_files(&codeowners.collect(), forge, named);
            Ok(Found::PackageUses(uses, owners))
        })
        .await
    }
}
