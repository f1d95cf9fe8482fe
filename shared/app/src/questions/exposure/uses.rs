//! The steps of a trail as exposed files, each with its chain and the links to change.

use std::collections::{BTreeSet, HashMap, HashSet};

use usedby_graph::query::hidden::Hidden;
use usedby_graph::query::pinned::{Gets, Site, Step, Trail, version_taken};
use usedby_model::text::short_commit;
use usedby_model::{Address, Authority, Origin, Reference, path};
use usedby_store::{Edge, LockEntry, PackageId};

use super::clean_release::{self, Outlook};
use super::{Exposed, Fix, How, Sought};
use crate::questions::prelude::*;

/// Each with whether it is certain. Those of hidden repositories are among them.
pub async fn of(
    cx: &mut Context,
    sought: &Sought,
    target: &str,
    trail: &Trail,
    hidden: &Hidden,
) -> Result<Vec<(bool, Exposed)>> {
    let is_meant = |step: &Step| {
        let first = trail.chain(step).last().and_then(|first| trail.edge(first));
        sought.go_module.as_ref().zip(first).is_none_or(|(module, edge)| matches!(&edge.reference.address, Address::Go { module: own } if own.0 == *module))
    };
    let is_shown = |step: &&Step| match step.site {
        Site::Edge(at) => trail.edges[at].revision.is_none() && !trail.edges[at].reference.is_local(),
        Site::Lock(at) => trail.locks[at].commit.is_none(),
    };
    let steps = Vec::from_iter(
        trail
            .steps
            .iter()
            .filter(|it| it.gets() > Gets::No && !it.repeats_own_lock())
            .filter(is_shown)
            .filter(|it| is_meant(it)),
    );

    let named =
        trail.steps.iter().filter(|step| step.gets() > Gets::No).filter_map(|step| lock_of(trail, step));
    let named = named
        .flat_map(|entry| entry.chain.iter().chain(&entry.direct).chain([&entry.package]))
        .copied()
        .collect();
    let packages = cx.read().await?.locked_packages(named).await?;
    let is_seen = |id| !hidden.contains(&trail.maker.repository(id).name);
    let links = steps
        .iter()
        .filter(|step| step.gets() == Gets::Yes && is_through(trail, step))
        .filter_map(|step| trail.edge(step));
    let mut links =
        Vec::from_iter(links.filter(|edge| is_seen(edge.repo) && edge.link.repo().is_some_and(is_seen)));
    // A release is judged by what it passes on as a library, which is less than a Maven child inherits.
    links.retain(|edge| {
        edge.reference.kind != Kind::MavenArtifact
            || !matches!(edge.reference.authority, Some(Authority::Parent | Authority::Configured))
    });
    let outlooks = clean_release::search(cx, sought, trail, &links).await?;

    let mut declared: HashMap<_, Vec<&LockEntry>> = HashMap::new();
    for entry in steps.iter().filter_map(|step| lock_of(trail, step)).filter(|entry| entry.is_declared) {
        declared.entry((entry.repo, packages[&entry.package].1.as_str())).or_default().push(entry);
    }
    let direct = trail.steps.iter().filter(|step| step.parent.is_none()).filter_map(|step| trail.edge(step));
    let held = HashSet::from_iter(
        direct
            .filter(|edge| edge.revision.is_none() && edge.reference.locked.is_some())
            .flat_map(|edge| path::up_to_root(&edge.reference.within.path).map(|folder| (edge.repo, folder))),
    );
    let writer = Writer {
        target,
        trail,
        hidden,
        packages: &packages,
        outlooks: &outlooks,
        declared: &declared,
        held: &held,
    };
    Ok(steps.into_iter().filter_map(|step| Some((step.gets() == Gets::Yes, writer.exposed(step)?))).collect())
}

fn lock_of<'a>(trail: &'a Trail, step: &Step) -> Option<&'a LockEntry> {
    if let Site::Lock(at) = step.site { Some(&trail.locks[at]) } else { None }
}

/// Whether another reference than the step's own names the target's version.
fn is_through(trail: &Trail, step: &Step) -> bool {
    trail.chain(step).skip(1).any(|before| trail.edge(before).is_none_or(|edge| !edge.reference.is_local()))
}

fn name_of(reference: &Reference) -> String {
    match &reference.address {
        Address::Package { .. } | Address::Go { .. } | Address::Unresolved { .. } => reference.raw.clone(),
        address => address.to_string(),
    }
}

fn link(name: &str, version: Option<&str>) -> String {
    version.map_or(name.to_owned(), |version| format!("{name}@{}", short_commit(version)))
}

struct Writer<'a> {
    /// As the viewer knows it.
    target: &'a str,
    trail: &'a Trail,
    hidden: &'a Hidden,
    packages: &'a HashMap<PackageId, (String, String)>,
    outlooks: &'a HashMap<usedby_store::EdgeId, Outlook>,
    /// The lock entries that a manifest is held at, by repository and version.
    declared: &'a HashMap<(RepoId, &'a str), Vec<&'a LockEntry>>,
    /// The folders at and above the manifests that name the target and are locked. One that takes it from git, under
    /// another address, is not among them.
    held: &'a HashSet<(RepoId, &'a str)>,
}

impl Writer<'_> {
    /// `None` for a lock entry that only repeats a manifest.
    fn exposed(&self, step: &Step) -> Option<Exposed> {
        let Self { trail, .. } = self;
        let version = trail.arrivals[step.arrival].version.clone();
        let (repo, file, line, owners, how, fix) = match step.site {
            Site::Lock(at) => {
                let entry @ LockEntry { repo, file, .. } = &trail.locks[at];
                if entry.is_declared && self.held.contains(&(*repo, path::parent(file))) {
                    return None;
                }
                let mut fixes = self.lock_fixes(entry);
                if fixes.is_empty() || entry.is_declared {
                    let advice = format!("update it in {}", path::file_name(file));
                    fixes.insert(0, Fix { link: self.package(entry.package), clean_release: None, advice });
                }
                (*repo, file, entry.line, &entry.owners, How::Locked, fixes)
            }
            Site::Edge(at) => {
                let edge @ Edge { reference, .. } = &trail.edges[at];
                let (how, fix) = match is_through(trail, step) {
                    true => (How::Through, vec![self.upgrade(edge, step.gets())]),
                    false => (How::Declared, self.declared_fixes(edge, version.as_deref())),
                };
                (edge.repo, &reference.file, reference.line, &reference.owners, how, fix)
            }
        };
        let (heading, (via, name, hidden_on_path)) =
            (trail.maker.repository(repo), self.chain(step, version.as_deref()));
        let stale = trail.edge(step).and_then(|edge| edge.stale_commit.clone());
        Some(Exposed {
            repo: heading.name.clone(),
            file: file.clone(),
            line,
            commit: stale.or(heading.commit.clone()).filter(|commit| !commit.is_empty()),
            owners: owners.clone(),
            archived: heading.archived,
            kind: trail.arrivals[step.arrival].kind,
            name,
            version,
            how,
            via,
            hidden_on_path,
            fix,
        })
    }

    /// The links, the target's name, and how many repositories on the way are hidden.
    fn chain(&self, step: &Step, version: Option<&str>) -> (Vec<String>, String, usize) {
        let (mut via, mut name, mut hidden) = (Vec::new(), String::new(), BTreeSet::new());
        for step in self.trail.chain(step) {
            let (repo, own, links) = match step.site {
                Site::Lock(at) => {
                    let entry = &self.trail.locks[at];
                    let links = entry.chain.iter().chain([&entry.package]).map(|id| self.package(*id));
                    (entry.repo, self.packages[&entry.package].0.clone(), Vec::from_iter(links))
                }
                Site::Edge(at) => {
                    let edge = &self.trail.edges[at];
                    let own = name_of(&edge.reference);
                    let is_last = step.parent.is_none() && !edge.reference.is_local();
                    let shown = if is_last { link(&own, version) } else { self.link_of(edge) };
                    (edge.repo, own, vec![shown])
                }
            };
            if self.hidden.contains(&self.trail.maker.repository(repo).name) {
                hidden.insert(repo);
            } else {
                via.extend(links);
                name = own;
            }
        }
        (via, if hidden.is_empty() { name } else { self.target.to_owned() }, hidden.len())
    }

    fn package(&self, id: PackageId) -> String {
        self.packages.get(&id).map_or("…".to_owned(), |(name, version)| link(name, Some(version)))
    }

    /// As its own file has it, where its provider's tags are hidden.
    fn link_of(&self, edge: &Edge) -> String {
        let is_hidden =
            edge.link.repo().is_some_and(|id| self.hidden.contains(&self.trail.maker.repository(id).name));
        let version = match is_hidden {
            true => edge.reference.effective_version().map(str::to_owned),
            false => version_taken(&edge.reference, &self.trail.maker, edge),
        };
        link(&name_of(&edge.reference), version.as_deref())
    }

    fn lock_fixes(&self, entry: &LockEntry) -> Vec<Fix> {
        let fix = |link: String, advice: String| Fix { link, clean_release: None, advice };
        let direct = entry.direct.iter().take(Origin::MAX_DIRECT).map(|id| self.package(*id));
        let mut fixes = Vec::from_iter(
            direct.map(|link| fix(link.clone(), format!("update {link}, which brings it in"))),
        );
        if entry.direct.len() > Origin::MAX_DIRECT {
            fixes.push(fix("…".into(), "more dependencies bring it in, so override its version".into()));
        }
        fixes
    }

    fn declared_fixes(&self, edge: &Edge, version: Option<&str>) -> Vec<Fix> {
        let locks = version.and_then(|it| self.declared.get(&(edge.repo, it))).into_iter().flatten();
        let lock = locks
            .filter(|it| path::is_within(&edge.reference.within.path, path::parent(&it.file)))
            .max_by_key(|it| it.file.len());
        let advice = match lock {
            Some(lock) => format!("change its version here and in {}", path::file_name(&lock.file)),
            None => "change its version here".to_owned(),
        };
        let own = Fix { link: link(&name_of(&edge.reference), version), clean_release: None, advice };
        [own].into_iter().chain(lock.map(|entry| self.lock_fixes(entry)).unwrap_or_default()).collect()
    }

    fn upgrade(&self, edge: &Edge, gets: Gets) -> Fix {
        let (name, outlook) =
            (name_of(&edge.reference), self.outlooks.get(&edge.id).filter(|_| gets == Gets::Yes));
        let advice = match outlook {
            Some(Outlook::Clean(release)) => format!("move {name} to {release}, its first clean release"),
            Some(Outlook::LatestIsExposed(release)) => {
                format!("{name} needs a fix and a release: its latest, {release}, is exposed too")
            }
            Some(Outlook::NoLaterRelease) => {
                format!("{name} needs a fix and a release: it has no later one")
            }
            None if gets < Gets::Yes => format!("find out what {name} brings at that version"),
            None => format!("move {name} to a clean release: which one is not known"),
        };
        let clean_release =
            if let Some(Outlook::Clean(release)) = outlook { Some(release.clone()) } else { None };
        Fix { link: self.link_of(edge), clean_release, advice }
    }
}
