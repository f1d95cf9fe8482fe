//! Which of a push's commits changed which file. It needs trees alone, so a clone without blobs will do.

use std::collections::{BTreeMap, BTreeSet};

use gix::ObjectId;
use usedby_model::Edit;

use crate::{Files, Repository, Selection};

const MAX_FILES: usize = 100;
const MAX_COMMITS: usize = 250;

impl Repository {
    /// For the selected files that differ between `since` and the head. A file is left out when the head is
    /// the only commit in between, and when history is missing or too long to tell.
    pub fn edits_since(&self, since: &str, selection: &dyn Selection) -> BTreeMap<String, Edit> {
        let (Some(head), Some(earlier)) = (self.head, self.at(since)) else { return BTreeMap::new() };
        if parents(&self.git.lock(), head) == Vec::from_iter(earlier.head) {
            return BTreeMap::new();
        }
        let (Ok(before), Ok(after)) = (earlier.list(selection), self.list(selection)) else {
            return BTreeMap::new();
        };
        let [before, after] = [before, after]
            .map(|files| BTreeSet::from_iter(files.into_iter().map(|file| (file.path, file.blob))));
        let changed = BTreeSet::from_iter(before.symmetric_difference(&after).map(|(path, _)| path));
        let edit = |path: &String| {
            let commit = last_change(&self.git.lock(), head, path)?.to_string();
            Some((path.clone(), Edit { author: self.at(&commit)?.author(), commit }))
        };
        changed.into_iter().take(MAX_FILES).filter_map(edit).collect()
    }
}

fn parents(git: &gix::Repository, commit: ObjectId) -> Vec<ObjectId> {
    git.find_commit(commit)
        .map(|commit| commit.parent_ids().map(gix::Id::detach).collect())
        .unwrap_or_default()
}

/// Follows whichever parent has the file as it is now, so a merge gives way to the commit that it brought in.
fn last_change(git: &gix::Repository, head: ObjectId, path: &str) -> Option<ObjectId> {
    // The outer `None` is a commit or a tree that cannot be read.
    let blob_at = |commit: ObjectId| {
        let entry = git.find_commit(commit).ok()?.tree().ok()?.lookup_entry(path.split('/')).ok()?;
        Some(entry.map(|entry| entry.object_id()))
    };
    let (mut commit, blob) = (head, blob_at(head)?);
    for _ in 0..MAX_COMMITS {
        let parents = parents(git, commit);
        match parents.iter().find(|parent| blob_at(**parent) == Some(blob)) {
            Some(parent) => commit = *parent,
            // A forced push can leave a history that never had the file.
            None => return (blob.is_some() || !parents.is_empty()).then_some(commit),
        }
    }
    None
}
