//! The newest commits, and which files each changed. It needs trees alone, so a clone without blobs will do.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet};

use gix::ObjectId;
use gix::bstr::ByteSlice;
use usedby_model::text::shortened;
use usedby_model::{Commit, FileChange, Log, Timestamp};

use crate::renames::Loose;
use crate::{Blob, File, Files, Repository, child_path};

/// A commit's trees are compared no further than this many entries that differ.
const MAX_DIFFERENCES: usize = 20_000;
const TREE_CACHE_BYTES: usize = 32 << 20;
const MAILMAP_BYTES: u64 = 1 << 20;

/// A log whose new commits' added and deleted files have yet to be paired into moves.
pub struct UnpairedLog {
    log: Log,
    /// By the commit's position.
    loose: Vec<(usize, Loose)>,
    mailmap: Option<File>,
}

impl UnpairedLog {
    /// The blobs that [`Self::finish`] reads.
    pub fn blobs(&self) -> Vec<&File> {
        self.loose.iter().flat_map(|(_, loose)| loose.compared()).chain(&self.mailmap).collect()
    }

    pub fn finish(mut self, files: &dyn Files) -> Log {
        for (at, loose) in self.loose {
            let (commit, unpaired) = (&mut self.log.commits[at], loose.len());
            let (is_compared, most_moves) = (loose.is_compared(), loose.added.len().min(loose.deleted.len()));
            let (changes, moves) = loose.pair(files);
            commit.is_partial |= !is_compared && moves < most_moves;
            commit.size += unpaired - moves;
            commit.changes.extend(changes);
        }
        if let Some(Ok(Blob::Bytes(bytes))) = self.mailmap.map(|file| files.read(&file, MAILMAP_BYTES)) {
            self.log.mailmap = bytes.to_str_lossy().trim_start_matches('\u{feff}').to_owned();
        }
        self.log
    }
}

impl Repository {
    /// At most `limit` commits. Those that `known` has are not read again.
    pub fn log(&self, limit: usize, known: Log) -> UnpairedLog {
        let mut git = self.git.lock().clone();
        git.objects.set_object_cache(|| {
            Box::new(gix::odb::pack::cache::object::MemoryCappedHashmap::new(TREE_CACHE_BYTES))
        });
        let mut known: HashMap<String, Commit> =
            known.commits.into_iter().map(|it| (it.id.clone(), it)).collect();
        let mut unpaired = UnpairedLog { log: Log::default(), loose: Vec::new(), mailmap: None };
        let Some(head) = self.head else { return unpaired };
        let mailmap = git
            .find_commit(head)
            .ok()
            .and_then(|commit| commit.tree().ok()?.lookup_entry([".mailmap"]).ok()?);
        unpaired.mailmap =
            mailmap.map(|entry| File { path: ".mailmap".into(), blob: entry.object_id().to_string() });
        let UnpairedLog { log, loose, .. } = &mut unpaired;
        let (mut open, mut seen) = (BinaryHeap::from([(0, Reverse(0), head)]), HashSet::from([head]));
        while log.commits.len() < limit
            && let Some((.., id)) = open.pop()
        {
            let Ok(commit) = git.find_commit(id) else { continue };
            let parents = Vec::from_iter(commit.parent_ids().map(|parent| git.find_commit(parent).ok()));
            log.is_cut |= parents.iter().any(Option::is_none);
            for parent in parents.iter().flatten() {
                if seen.insert(parent.id) {
                    open.push((parent.time().map_or(0, |time| time.seconds), Reverse(seen.len()), parent.id));
                }
            }
            let read = match &parents[..] {
                [_, _, ..] => continue,
                _ if let Some(commit) = known.remove(&id.to_string()) => Some((commit, Loose::default())),
                [] => describe(&git, &commit, None),
                [parent] => parent
                    .as_ref()
                    .and_then(|parent| describe(&git, &commit, Some(parent.tree_id().ok()?.detach()))),
            };
            log.is_cut |= read.is_none();
            if let Some((commit, files)) = read {
                loose.push((log.commits.len(), files));
                log.commits.push(commit);
            }
        }
        log.is_cut |= !open.is_empty();
        unpaired
    }
}

fn describe(
    git: &gix::Repository,
    commit: &gix::Commit,
    before: Option<ObjectId>,
) -> Option<(Commit, Loose)> {
    let Changes { edited, loose, is_partial } = compare(git, before, commit.tree_id().ok()?.detach())?;
    let (author, message) = (commit.author().ok(), commit.message_raw_sloppy().to_str_lossy());
    let seconds =
        author.and_then(|author| author.time().ok()).or(commit.time().ok()).map_or(0, |time| time.seconds);
    let commit = Commit {
        id: commit.id.to_string(),
        // The year 9999 is the last that a timestamp can be written in.
        time: Timestamp(seconds.clamp(0, 253_000_000_000) * 1000),
        author: author.map(|author| author.name.to_str_lossy().trim().to_owned()).unwrap_or_default(),
        email: author.map(|author| author.email.to_str_lossy().trim().to_owned()).unwrap_or_default(),
        message: shortened(message.trim(), Commit::MESSAGE_CHARS).into_owned(),
        size: edited.len(),
        is_partial,
        changes: edited.into_iter().map(FileChange::Edited).collect(),
    };
    Some((commit, loose))
}

struct Changes {
    edited: Vec<String>,
    /// The files that were added or deleted.
    loose: Loose,
    is_partial: bool,
}

/// `None` when a tree is missing.
fn compare(git: &gix::Repository, before: Option<ObjectId>, after: ObjectId) -> Option<Changes> {
    let (mut edited, mut loose, mut differences) = (Vec::new(), Loose::default(), 0);
    let mut folders = vec![(String::new(), [before, Some(after)])];
    while differences < MAX_DIFFERENCES
        && let Some((folder, ids)) = folders.pop()
    {
        let [before, after] = ids.map(|id| id.map(|id| git.find_tree(id)).transpose().ok());
        let (trees, mut entries) = ([before?, after?], BTreeMap::<_, [Option<ObjectId>; 2]>::new());
        for (side, tree) in trees.iter().enumerate() {
            for entry in tree.iter().flat_map(gix::Tree::iter).flatten().map(|entry| entry.inner) {
                if entry.mode.is_tree() || entry.mode.is_blob() {
                    entries.entry((entry.filename, entry.mode.is_tree())).or_default()[side] =
                        Some(entry.oid.to_owned());
                }
            }
        }
        for ((name, is_tree), ids) in entries.into_iter().filter(|(_, [before, after])| before != after) {
            let path = child_path(&folder, &usedby_model::path::from_bytes(name));
            differences += 1;
            match ids {
                _ if is_tree => folders.push((path, ids)),
                [None, Some(blob)] => loose.added.push(File { path, blob: blob.to_string() }),
                [Some(blob), None] => loose.deleted.push(File { path, blob: blob.to_string() }),
                _ => edited.push(path),
            }
        }
    }
    Some(Changes { edited, loose, is_partial: !folders.is_empty() })
}
