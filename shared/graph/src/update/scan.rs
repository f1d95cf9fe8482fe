//! Stores scans: only the edges that changed, in one transaction with their events.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use usedby_model::interface::{Call, Interface};
use usedby_model::{
    Address, Artifact, ArtifactKey, Change, Claim, ClaimBasis, Diagnostic, Edit, GitRefs, Kind, Lane, Link,
    Lockfile, NewRelease, Reference, RepoId, Timestamp, WorkflowPrint,
};
use usedby_store::{Edge, EdgeId, Lease, NewEdge, Repository, Result, ScanRecord, Store, Tx, Want};

use super::claims::{artifact_claims, name_claims};
use super::damage::{Damage, Settled};
use super::moves::Moves;
use super::relink::change_claims;
use super::uses::{Step, Uses};
use crate::link::{Consumer, Linker};
use crate::versions::Tags;

pub struct Scan {
    pub record: ScanRecord,
    pub refs: GitRefs,
    /// Of the head commit.
    pub author: Option<String>,
    /// Absent when the files are those of the last scan.
    pub contents: Option<Contents>,
    /// The keys and bodies to add to the cache of parsed files.
    pub new_facts: Vec<(String, String)>,
}

impl Scan {
    fn has_moved(&self, lease: &Lease) -> bool {
        lease.repository.refs_digest.as_ref() != Some(&self.record.refs_digest)
    }
}

pub struct Contents {
    pub references: Vec<Reference>,
    pub artifacts: Vec<Artifact>,
    pub diagnostics: Vec<Diagnostic>,
    pub workflows: Vec<WorkflowPrint>,
    pub interfaces: BTreeMap<ArtifactKey, Interface>,
    pub calls: Vec<Call>,
    pub lockfiles: Vec<Lockfile>,
    /// What its workflows and actions offer to their callers' scans, and what this scan found of others'.
    pub shared_steps: BTreeMap<String, String>,
    pub called_steps: BTreeMap<String, String>,
    /// Files that are broken or rely on one that is, so that what they no longer show may still be there.
    pub incomplete_files: BTreeSet<String>,
    pub damage: Damage,
    /// Every file that was read.
    pub files: BTreeSet<String>,
    /// By file: the commit that changed it, where several came since the last scan.
    pub edits: BTreeMap<String, Edit>,
    /// After an upgrade of the extractor: what it finds in the commit of the last scan.
    pub reread: Option<Vec<Reference>>,
}

#[derive(Debug)]
pub struct Stored {
    pub edges_added: usize,
    pub edges_removed: usize,
    /// Whether another scan was asked for while this one ran.
    pub wanted_again: bool,
}

/// What stored scans mean for other repositories.
#[derive(Default)]
struct Consequences {
    /// Other commits of these may be selected now.
    providers: BTreeSet<RepoId>,
    /// The same, if anything uses them.
    moved: BTreeSet<RepoId>,
    changed_steps: Vec<String>,
    /// The steps that these call may have changed while they were read.
    callers: Vec<RepoId>,
}

/// Stores them all or none, and says in their order what became of each: `None` when its lease has passed to
/// someone else. Scans touch many of the same index pages, so a shared commit writes far less than several.
pub async fn store_scans(store: &Store, mut scans: Vec<(&Lease, Scan)>) -> Result<Vec<Option<Stored>>> {
    let changes_graph = scans.iter().any(|(lease, scan)| scan.contents.is_some() || scan.has_moved(lease));
    let mut tx = if changes_graph { store.write_graph().await? } else { store.write().await? };
    let facts = scans.iter_mut().flat_map(|(_, scan)| std::mem::take(&mut scan.new_facts)).collect();
    tx.add_facts(facts, Timestamp::now()).await?;
    let (mut stored, mut after) = (Vec::new(), Consequences::default());
    for (lease, scan) in scans {
        stored.push(store_scan(&mut tx, lease, scan, &mut after).await?);
    }
    if !after.moved.is_empty() {
        after.providers.extend(tx.used_among(after.moved).await?);
    }
    tx.want_revisions(&after.providers).await?;
    let outdated = match after.callers.is_empty() && after.changed_steps.is_empty() {
        true => Vec::new(),
        false => tx.outdated_callers(&after.callers, &after.changed_steps).await?,
    };
    tx.commit().await?;
    // Apart from the scans, which hold their own rows, and so could deadlock with the ingress.
    if !outdated.is_empty() {
        let wants = Vec::from_iter(outdated.into_iter().map(|repo| (repo, Want::now(Lane::Bulk))));
        store.change(async |tx| tx.want_all(&wants).await).await?;
    }
    Ok(stored)
}

async fn store_scan(
    tx: &mut Tx,
    lease: &Lease,
    scan: Scan,
    after: &mut Consequences,
) -> Result<Option<Stored>> {
    let (before, now, has_moved) = (&lease.repository, Timestamp::now(), scan.has_moved(lease));
    // What a user's own scans find goes into the history too, and tells nobody.
    let is_news = before.followed && !before.baseline;
    let is_recorded = is_news || before.scanned_at.is_some();
    let Some(repo) = tx.finish(lease, &scan.record, now).await? else { return Ok(None) };
    if has_moved || before.extractor != repo.extractor {
        after.moved.insert(repo.id);
    }
    if has_moved {
        if let Some(earlier) = tx.git_refs(&[repo.id]).await?.get(&repo.id) {
            let release = |(tag, commit): (&str, &str)| {
                let author = scan.author.clone().filter(|_| repo.commit.as_deref() == Some(commit));
                let (tag, commit, cause) = (tag.to_owned(), commit.to_owned(), lease.cause.clone());
                Change::Release(NewRelease { provider: repo.id, tag, commit, author, cause })
            };
            let (tags, offered) = (Tags::new(scan.refs.clone()), tx.artifacts_of(repo.id).await?);
            let new = tags.released_since(earlier, offered.iter().map(|artifact| artifact.key.kind));
            let releases = Vec::from_iter(new.into_iter().map(release));
            tx.add_events(&releases, is_news, now).await?;
        }
        tx.set_git_refs(repo.id, &scan.refs).await?;
    }
    let mut stored = Stored { edges_added: 0, edges_removed: 0, wanted_again: repo.stale_since.is_some() };
    if let Some(mut contents) = scan.contents {
        let old = tx.edges_from(&[repo.id]).await?;
        contents.damage.confirm_suspicions(&old, &mut contents.diagnostics);
        contents.incomplete_files.extend(contents.damage.doubtful_files.iter().cloned());
        let earlier = tx.diagnostics(Some(&[repo.id])).await?.into_iter().map(|(_, diagnostic)| diagnostic);
        let moves = Moves::new(contents.files, &Vec::from_iter(earlier), &contents.diagnostics);
        tx.set_diagnostics(repo.id, &contents.diagnostics).await?;
        tx.set_workflow_prints(repo.id, &contents.workflows).await?;
        tx.set_interfaces(repo.id, &contents.interfaces).await?;
        tx.set_calls(repo.id, &contents.calls).await?;
        let is_first = before.scanned_at.is_none();
        if !is_first || !contents.lockfiles.is_empty() {
            tx.set_lockfiles(repo.id, None, &contents.lockfiles, &contents.incomplete_files).await?;
        }
        if !is_first || !contents.shared_steps.is_empty() || !contents.called_steps.is_empty() {
            after.callers.extend((!contents.called_steps.is_empty()).then_some(repo.id));
            after.changed_steps.extend(tx.set_shared_steps(repo.id, contents.shared_steps).await?);
            tx.set_called_steps(repo.id, contents.called_steps).await?;
        }
        store_artifacts(tx, &repo, contents.artifacts, &contents.incomplete_files, &moves).await?;

        let followed = moves.follow(&old, repo.commit.as_deref().unwrap_or_default());
        let settled = contents.damage.settle(&followed, contents.references, &moves.newly_broken, before);
        let new = link(tx, &repo, settled).await?;

        let is_extractor_upgrade = before.scanned_at.is_some() && before.extractor != repo.extractor;
        let mut reread = None;
        if let Some(references) = contents.reread {
            // What was broken then may be mended now.
            let held = old.iter().filter(|edge| edge.stale_commit.is_some() || edge.reference.unannounced);
            contents.damage.doubtful_files.extend(held.map(|edge| edge.reference.file.clone()));
            let settled = contents.damage.settle(&old, references, &moves.newly_broken, before);
            reread = Some(link(tx, &repo, settled).await?);
        }
        if is_recorded && (reread.is_some() || !is_extractor_upgrade) {
            let earlier =
                reread.as_ref().map_or_else(|| Uses::of(&old), |edges| Uses::of_new(repo.id, edges));
            let (from_commit, author) = (before.commit.as_deref(), scan.author.as_deref());
            let step =
                Step { consumer: &repo, from_commit, author, edits: &contents.edits, cause: &lease.cause };
            tx.add_events(&earlier.changes(&Uses::of_new(repo.id, &new), &step), is_news, now).await?;
        }

        let (asked, asks) = (
            requests(old.iter().map(|it| (&it.reference, &it.link))),
            requests(new.iter().map(|it| (&it.reference, &it.link))),
        );
        after.providers.extend(asked.symmetric_difference(&asks).map(|((provider, _), ..)| *provider));
        let (removed, added) = difference(&old, new);
        tx.delete_edges(&removed).await?;
        tx.add_edges(repo.id, &added).await?;
        (stored.edges_added, stored.edges_removed) = (added.len(), removed.len());
    }
    Ok(Some(stored))
}

async fn store_artifacts(
    tx: &mut Tx,
    repo: &Repository,
    mut artifacts: Vec<Artifact>,
    incomplete_files: &BTreeSet<String>,
    moves: &Moves,
) -> Result<()> {
    let old = tx.artifacts_of(repo.id).await?;
    // A provider's broken manifest must not unlink its consumers.
    let follow = |earlier: &Artifact| {
        let file = moves.successor(&earlier.file).filter(|_| earlier.name.is_some()).unwrap_or(&earlier.file);
        incomplete_files.contains(file).then(|| Artifact { file: file.clone(), ..earlier.clone() })
    };
    let kept = Vec::from_iter(old.iter().filter_map(follow));
    // Nor may it rename what they use. Only an image gains names, which come from CI.
    let named = BTreeSet::from_iter(kept.iter().filter(|it| it.name.is_some()).map(|it| &it.key));
    artifacts.retain(|it| !named.contains(&it.key) || it.key.kind == Kind::DockerImage && it.name.is_some());
    let found = BTreeSet::from_iter(artifacts.iter().map(|it| (it.key.clone(), it.name.clone())));
    let found_keys = BTreeSet::from_iter(found.iter().map(|(key, _)| key));
    let is_found = |it: &Artifact| match it.name {
        Some(_) => found.contains(&(it.key.clone(), it.name.clone())),
        None => found_keys.contains(&it.key),
    };
    artifacts.extend(kept.iter().filter(|it| !is_found(it)).cloned());
    artifacts.sort();
    if artifacts != old {
        tx.set_artifacts(repo.id, &artifacts).await?;
    }

    let old = tx.claims_of(repo.id).await?;
    let is_former =
        |claim: &&Claim| matches!(claim.basis, ClaimBasis::FormerName | ClaimBasis::FormerShortName);
    let mut new = name_claims(&repo.name);
    new.extend(old.iter().filter(is_former).cloned());
    new.extend(artifact_claims(&repo.name, &artifacts));
    change_claims(tx, repo.id, old, new).await
}

/// All that decides which commit each edge selects of an indexed provider.
type Request<'a> = (&'a (RepoId, String), &'a Address, [Option<&'a str>; 3]);

fn requests<'a>(edges: impl Iterator<Item = (&'a Reference, &'a Link)>) -> HashSet<Request<'a>> {
    let remote = edges.filter(|(reference, _)| !reference.is_local());
    let versions = |it: &'a Reference| [it.effective_version(), it.locked.as_deref(), it.digest.as_deref()];
    remote.filter_map(|(it, link)| Some((link.target.as_ref()?, &it.address, versions(it)))).collect()
}

pub(super) async fn link(tx: &mut Tx, repo: &Repository, settled: Settled) -> Result<Vec<NewEdge>> {
    let Settled { current: references, stale } = settled;
    let addresses: Vec<_> = references.iter().map(|reference| &reference.address).collect();
    let linker = Linker::load(tx, addresses.into_iter()).await?;
    let consumer = Consumer { id: repo.id, name: &repo.name };
    let edge = |reference: Reference| NewEdge {
        link: linker.link_reference(consumer, &reference),
        reference,
        stale_commit: None,
    };
    Ok(stale.into_iter().chain(references.into_iter().map(edge)).collect())
}

/// The old edges to delete and the new ones to add.
fn difference(old: &[Edge], mut new: Vec<NewEdge>) -> (Vec<EdgeId>, Vec<NewEdge>) {
    let mut unmatched: HashMap<&Reference, Vec<&Edge>> = HashMap::new();
    for edge in old {
        unmatched.entry(&edge.reference).or_default().push(edge);
    }
    new.retain(|edge| {
        let Some(twins) = unmatched.get_mut(&edge.reference) else { return true };
        let twin =
            twins.iter().position(|twin| twin.link == edge.link && twin.stale_commit == edge.stale_commit);
        twin.map(|at| twins.swap_remove(at)).is_none()
    });
    (unmatched.into_values().flatten().map(|edge| edge.id).collect(), new)
}
