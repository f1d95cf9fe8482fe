//! The repositories under folders on this machine.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};

use anyhow::Result;
use usedby_git::{Discovery, Found};
use usedby_graph::update::Sighting;
use usedby_model::RepoName;
use usedby_store::{Location, Repository};

use super::Listing;

/// `known` is every repository in the store.
pub fn list_folders(discoveries: &[Discovery], known: &[Repository]) -> Result<Listing> {
    let known_at: HashMap<&Path, &Repository> =
        known.iter().filter_map(|repo| Some((folder_of(repo)?, repo))).collect();
    let found: BTreeMap<&Path, &Found> = discoveries
        .iter()
        .flat_map(|discovery| &discovery.found)
        .map(|found| (&*found.folder, found))
        .collect();
    // A local name stays with its folder for as long as that exists.
    let still_there = known_at.iter().filter(|(folder, repo)| repo.name.is_local() && folder.exists());
    let mut local_names: HashSet<RepoName> = still_there.map(|(_, repo)| repo.name.clone()).collect();

    let mut listing = Listing::default();
    let mut folders: BTreeMap<RepoName, &Path> = BTreeMap::new();
    for (folder, found) in &found {
        let earlier = known_at.get(folder).map(|repo| &repo.name);
        let kept = earlier.filter(|name| found.is_damaged || name.is_local()).cloned();
        let name = found.name.clone().or(kept).unwrap_or_else(|| local_name(folder, &mut local_names));
        match folders.entry(name) {
            Entry::Vacant(entry) => drop(entry.insert(folder)),
            Entry::Occupied(mut entry) => {
                let passed_over = if rank(folder, entry.key()) < rank(entry.get(), entry.key()) {
                    entry.insert(folder)
                } else {
                    folder
                };
                let (skipped, name, read) = (passed_over.display(), entry.key(), entry.get().display());
                listing.warnings.push(format!("{skipped} is another copy of {name}; reading {read} instead"));
            }
        }
    }

    for discovery in discoveries {
        let unlisted = discovery.unlisted.iter();
        listing
            .warnings
            .extend(unlisted.map(|(folder, why)| format!("cannot look into {}: {why}", folder.display())));
    }
    let has_vanished = |folder: &Path, discovery: &Discovery| {
        let is_hidden = discovery.unlisted.iter().any(|(unlisted, _)| folder.starts_with(unlisted));
        let is_replaced = found.contains_key(folder) || folder == discovery.root;
        // A root with nothing in it is more likely a volume that is not mounted.
        folder.starts_with(&discovery.root)
            && !discovery.found.is_empty()
            && !is_hidden
            && (is_replaced || !folder.exists())
    };
    let unsighted = known.iter().filter(|repo| !folders.contains_key(&repo.name));
    let is_gone = |repo: &&Repository| {
        folder_of(repo).is_some_and(|folder| discoveries.iter().any(|one| has_vanished(folder, one)))
    };
    listing.vanished = unsighted.filter(is_gone).cloned().collect();
    let known_names: HashSet<&RepoName> = known.iter().map(|repo| &repo.name).collect();
    for (name, folder) in folders {
        let is_new = !known_names.contains(&name);
        let renamed = listing.vanished.iter().position(|gone| is_new && has_become(gone, &name, folder));
        let was = renamed.map(|at| listing.vanished.remove(at).id);
        listing.sightings.push(Sighting {
            name,
            location: Location::Folder(folder.into()),
            description: None,
            was,
        });
    }
    Ok(listing)
}

/// Whether a clone only had its `origin` changed, or one without any was moved.
fn has_become(gone: &Repository, name: &RepoName, folder: &Path) -> bool {
    let holds = |commit: &str| usedby_git::Repository::open(folder).is_ok_and(|git| git.at(commit).is_some());
    (folder_of(gone) == Some(folder) || gone.name.is_local() && name.is_local())
        && gone.commit.as_deref().is_some_and(holds)
}

fn folder_of(repo: &Repository) -> Option<&Path> {
    match &repo.location {
        Location::Folder(folder) => Some(folder),
        _ => None,
    }
}

fn folder_name(folder: &Path) -> String {
    let name = usedby_model::path::from_disk(folder.file_name().unwrap_or_default().as_ref()).to_lowercase();
    name.strip_suffix(".git").map(str::to_owned).unwrap_or(name)
}

/// Of several copies of one repository, the lowest is read: a clone before its extra work trees, then the
/// one that is named after it, then the one nearest the top.
fn rank(folder: &Path, name: &RepoName) -> (bool, bool, usize, PathBuf) {
    let is_named_after_it = folder_name(folder) == usedby_model::path::file_name(name.as_str());
    (folder.join(".git").is_file(), !is_named_after_it, folder.components().count(), folder.to_owned())
}

/// `local/FOLDER`, with as many of the folders above as it takes to be unique.
fn local_name(folder: &Path, taken: &mut HashSet<RepoName>) -> RepoName {
    let mut path = folder_name(folder);
    let mut above = folder.ancestors().skip(1).map(folder_name).filter(|name| !name.is_empty());
    while !taken.insert(RepoName::local(&path)) {
        path = above.next().map_or_else(|| format!("{path}-2"), |parent| format!("{parent}/{path}"));
    }
    RepoName::local(&path)
}
