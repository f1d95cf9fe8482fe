//! Follows consumers of consumers at the versions that they select: who really gets a target.
//!
//! [`super::walk`] answers another question, whom a change at the head could reach.

mod own_choice;
mod users;

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap, HashSet};

use usedby_model::version::is_commit_id;
use usedby_model::{ArtifactKey, Authority, Kind, Lockfile, Pin, Reference, RepoId, path};
use usedby_store::{Edge, EdgeId, LockEntry, PackageId, Tx};

use self::own_choice::OwnChoices;
use self::users::Users;
use super::target::Target;
use super::{Result, RowMaker, VersionFilter};

/// Whether the target arrives.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Gets {
    #[default]
    No,
    /// Its version, or that of something on the way, is not known.
    Maybe,
    Yes,
}

impl From<Option<bool>> for Gets {
    fn from(verdict: Option<bool>) -> Self {
        verdict.map_or(Self::Maybe, |is_in| if is_in { Self::Yes } else { Self::No })
    }
}

/// The two differ, since a library comes without its lockfile and without what it needs for development.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Reach {
    /// The repository itself, and what is built in it.
    own: Gets,
    /// Those who use the library that holds the reference.
    passed_on: Gets,
}

/// A place among the edges or the lock entries of a [`Trail`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Site {
    Edge(usize),
    Lock(usize),
}

pub struct Step {
    pub site: Site,
    /// The step that lies in the artifact which this one uses.
    pub parent: Option<usize>,
    /// How many repository borders were crossed.
    pub depth: u32,
    /// The target as it arrives: a place among [`Trail::arrivals`].
    pub arrival: usize,
    reach: Reach,
    /// Set where the consumer's own lockfile or manifest decides the target's version, and so has a step of its own.
    by_own_lock: Option<Gets>,
}

impl Step {
    pub fn gets(&self) -> Gets {
        self.by_own_lock.unwrap_or(self.reach.own)
    }

    pub fn repeats_own_lock(&self) -> bool {
        self.by_own_lock.is_some()
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Arrival {
    pub kind: Kind,
    pub version: Option<String>,
    /// It is used by a local path, and has whichever version its repository is taken at.
    is_local: bool,
}

/// A repository at a revision, or at its head.
type State = (RepoId, Option<String>);

/// An artifact that the trail has left, with all that decides what its users get.
type Departure = (State, ArtifactKey, usize, Reach, Gets, [bool; 3], Option<String>);

pub struct Search<'a> {
    pub target: &'a Target,
    pub filter: Option<&'a VersionFilter>,
    /// Whether a reference has a step for each version of the target that it brings, and not one for all.
    pub by_version: bool,
    pub max_depth: Option<u32>,
}

#[derive(Default)]
pub struct Trail {
    /// Nearest first. A reference comes again only with another version, or with more certainty.
    pub steps: Vec<Step>,
    pub edges: Vec<Edge>,
    pub locks: Vec<LockEntry>,
    /// The name and the version of each lock entry's own package.
    pub packages: HashMap<PackageId, (String, String)>,
    pub arrivals: Vec<Arrival>,
    /// It knows the repositories of all edges.
    pub maker: RowMaker,
    /// Whether the depth limit left something out.
    pub truncated: bool,
    /// What the target is used as, at any version.
    pub kinds: BTreeSet<Kind>,
    arrival_places: HashMap<Arrival, usize>,
    edge_places: HashMap<(bool, EdgeId), usize>,
    users: Users,
    own_choices: OwnChoices,
}

impl Search<'_> {
    /// It reads everything, so the caller must take out what the viewer may not see.
    pub async fn run(&self, tx: &mut Tx) -> Result<Trail> {
        let mut trail = Trail::default();
        let edges = self.target.edges_at_any_revision(tx).await?;
        trail.locks = self.target.lock_entries(tx, &edges).await?;
        let tx = &mut tx.whole();
        trail.packages = tx.locked_packages(trail.locks.iter().map(|it| it.package).collect()).await?;
        trail.maker.load(tx, &edges).await?;

        let (mut best, mut left) = (HashMap::<_, Reach>::new(), HashSet::new());
        let (mut current, mut later): (Vec<Step>, Vec<Step>) =
            self.seeds(&mut trail, edges).into_iter().partition(|it| it.depth == 0);
        for depth in 0.. {
            while !current.is_empty() {
                let start = trail.steps.len();
                for step in current.drain(..) {
                    let known = best.entry((step.site, step.arrival, step.repeats_own_lock())).or_default();
                    if step.gets() > known.own
                        || step.reach.passed_on > known.passed_on
                        || trail.can_be_configured(&step)
                    {
                        *known = Reach {
                            own: known.own.max(step.gets()),
                            passed_on: known.passed_on.max(step.reach.passed_on),
                        };
                        trail.steps.push(step);
                    }
                }
                trail.load_users(tx, start).await?;
                for at in start..trail.steps.len() {
                    for step in self.beyond(&mut trail, at, &mut left) {
                        if step.depth > depth { later.push(step) } else { current.push(step) }
                    }
                }
            }
            if later.is_empty() || self.max_depth == Some(depth) {
                break;
            }
            current.append(&mut later);
        }
        trail.truncated = !later.is_empty();
        Ok(trail)
    }

    fn seeds(&self, trail: &mut Trail, mut edges: Vec<Edge>) -> Vec<Step> {
        edges.sort_by_cached_key(precedence);
        let mut steps = Vec::new();
        for edge in edges {
            let at = trail.place(edge);
            let own = self.direct(trail, at, Reach { own: Gets::Yes, passed_on: Gets::Yes }, None);
            let edge = &trail.edges[at];
            trail.kinds.insert(edge.reference.kind);
            trail.own_choices.add_reference(edge, own.iter().map(Step::gets).max().unwrap_or_default());
            steps.extend(own);
        }
        for at in 0..trail.locks.len() {
            let LockEntry { repo, commit, kind, file, package, .. } = &trail.locks[at];
            let version = &trail.packages[package].1;
            let own = self.filter.map_or(Gets::Yes, |filter| filter.admits_version(*kind, version).into());
            trail.own_choices.add((*repo, commit.clone()), *kind, path::parent(file), own);
            trail.kinds.insert(*kind);
            let arrival = self.arrival(*kind, Some(version.clone()));
            let (arrival, reach) = (trail.arrive(arrival), Reach { own, passed_on: Gets::No });
            steps.push(Step {
                site: Site::Lock(at),
                parent: None,
                depth: 1,
                arrival,
                reach,
                by_own_lock: None,
            });
        }
        steps
    }

    fn arrival(&self, kind: Kind, version: Option<String>) -> Arrival {
        Arrival { kind, version: version.filter(|_| self.by_version), is_local: false }
    }

    /// The steps of an edge whose own version is the target's. They reach no further than `most`.
    fn direct(&self, trail: &mut Trail, at: usize, most: Reach, parent: Option<usize>) -> Vec<Step> {
        let edge = &trail.edges[at];
        let ((tags, folder), reference) = (trail.maker.provider_of(edge), &edge.reference);
        let judge = |reference: &Reference| {
            let gets = self
                .filter
                .filter(|_| !reference.is_local())
                .map_or(Gets::Yes, |it| it.admits(reference, tags, folder).into());
            let version = version_taken(reference, &trail.maker, edge);
            (gets, Arrival { is_local: reference.is_local(), ..self.arrival(reference.kind, version) })
        };
        let (own, arrival) = judge(reference);
        let mut readings = vec![(Reach { own: own.min(most.own), passed_on: Gets::No }, arrival)];
        let rejudge =
            |it| if let Cow::Owned(unlocked) = it { judge(&unlocked) } else { (own, readings[0].1.clone()) };
        if let Some((gets, arrival)) =
            reference.passed_on().filter(|_| reference.within.kind.is_library()).map(rejudge)
        {
            match readings[0].1 == arrival {
                true => readings[0].0.passed_on = gets.min(most.passed_on),
                false => {
                    readings.push((Reach { own: Gets::No, passed_on: gets.min(most.passed_on) }, arrival))
                }
            }
        }
        // A lockfile that is behind its manifest's pin is what gets installed until someone renews it.
        if let (Gets::No, Some((filter, locked))) = (own, self.filter.zip(reference.locked.as_ref()))
            && filter.admits_version(reference.kind, locked) == Some(true)
        {
            readings.push((
                Reach { own: most.own, passed_on: Gets::No },
                self.arrival(reference.kind, Some(locked.clone())),
            ));
        }
        let depth = parent.map_or(0, |it| trail.steps[it].depth) + u32::from(edge.crosses_repositories());
        let step = |(reach, arrival)| Step {
            site: Site::Edge(at),
            parent,
            depth,
            arrival: trail.arrive(arrival),
            reach,
            by_own_lock: None,
        };
        readings.into_iter().map(step).collect()
    }

    /// The users of the artifacts that hold a step. `left` has the artifacts that were left before.
    fn beyond(&self, trail: &mut Trail, at: usize, left: &mut HashSet<Departure>) -> Vec<Step> {
        let ((state, within), mut steps) = (trail.holder_of(&trail.steps[at]), Vec::new());
        let Step { depth, arrival, reach, .. } = trail.steps[at];
        let is_configurable = self.filter.is_some() && trail.can_be_configured(&trail.steps[at]);
        let is_managed = trail
            .edge(&trail.steps[at])
            .is_some_and(|it| it.reference.authority == Some(Authority::Override));
        let only_with = trail.edge(&trail.steps[at]).and_then(|it| it.reference.only_with.clone());
        for (artifact, is_part) in trail.users.holders(&state, &within) {
            let is_library = artifact == within && within.kind.is_library();
            if !left.insert((
                state.clone(),
                artifact.clone(),
                arrival,
                reach,
                is_part,
                [is_library, is_managed, is_configurable],
                only_with.clone(),
            )) {
                continue;
            }
            for (user, selects) in trail.users.of(&state, artifact) {
                let edge = &trail.edges[user];
                let authority = edge.reference.authority;
                let is_child = within.kind == Kind::MavenArtifact
                    && matches!(authority, Some(Authority::Parent | Authority::Configured));
                let offered = match (edge.reference.is_local(), is_library) {
                    _ if is_configurable && authority == Some(Authority::Configured) => {
                        Reach { own: Gets::Maybe, passed_on: Gets::Maybe }
                    }
                    // A managed version matters only to a child that gets the package somehow.
                    _ if is_child && is_managed => Reach { own: reach.own.min(Gets::Maybe), ..reach },
                    _ if is_child && is_library => reach,
                    (true, true) => reach,
                    (false, true) => Reach { own: reach.passed_on, ..reach },
                    (_, false) => Reach { passed_on: reach.own, ..reach },
                };
                let most =
                    if is_library { trail.admitted_by(&edge.reference, &trail.steps[at]) } else { is_part };
                let mut reach = Reach {
                    own: offered.own.min(selects.own).min(most),
                    passed_on: offered.passed_on.min(selects.passed_on).min(most),
                };
                if trail.arrivals[arrival].is_local && !edge.reference.is_local() {
                    steps.extend(self.direct(trail, user, reach, Some(at)));
                    continue;
                }
                let kind = trail.arrivals[arrival].kind;
                let by_own_lock = trail
                    .own_choices
                    .of(edge, kind)
                    .filter(|_| (is_library || within.kind == Kind::Kustomize) && reach.own > Gets::No);
                if by_own_lock.is_some() {
                    reach.own = Gets::No;
                    reach.passed_on =
                        if edge.reference.kind == Kind::GoModule { Gets::No } else { reach.passed_on };
                }
                let depth = depth + u32::from(edge.crosses_repositories());
                steps.push(Step {
                    site: Site::Edge(user),
                    parent: Some(at),
                    depth,
                    arrival,
                    reach,
                    by_own_lock,
                });
            }
        }
        steps
    }
}

/// Of several references to one thing, the one that a chain names comes first.
fn precedence(edge: &Edge) -> impl Ord + use<> {
    (edge.reference.indirect, edge.reference.file.matches('/').count(), edge.reference.line, edge.id)
}

fn state_of(edge: &Edge) -> State {
    (edge.repo, edge.commit().map(str::to_owned))
}

/// The version that a reading of `edge` takes, as exactly as that is known.
pub fn version_taken(reference: &Reference, maker: &RowMaker, edge: &Edge) -> Option<String> {
    let (tags, folder) = maker.provider_of(edge);
    let (selection, written) = (tags.select(reference, folder), reference.effective_version());
    let locked = reference.locked.as_deref().filter(|it| selection.pin.moves() && !is_commit_id(it));
    let pinned = written.filter(|_| selection.pin == Pin::Release).map(|it| {
        it.trim_start_matches("refs/")
            .trim_start_matches("tags/")
            .trim_start_matches(['=', ' ', '['])
            .trim_end_matches(']')
    });
    locked
        .or(pinned)
        .or(selection.release.as_deref())
        .or(written)
        .or(reference.digest.as_deref())
        .map(str::to_owned)
}

impl Trail {
    pub fn edge(&self, step: &Step) -> Option<&Edge> {
        if let Site::Edge(at) = step.site { Some(&self.edges[at]) } else { None }
    }

    /// From `step` back to the target.
    pub fn chain<'a>(&'a self, step: &'a Step) -> impl Iterator<Item = &'a Step> {
        std::iter::successors(Some(step), |step| Some(&self.steps[step.parent?]))
    }

    /// The references at heads that bring the target from another repository, each at its surest and nearest step.
    pub fn consumers(&self, provider: Option<RepoId>) -> Vec<(&Step, &Edge)> {
        let all = self
            .steps
            .iter()
            .filter(|step| step.gets() > Gets::No)
            .filter_map(|step| Some((step, self.edge(step)?)));
        let mut all = Vec::from_iter(all.filter(|(_, it)| {
            it.revision.is_none() && it.crosses_repositories() && Some(it.repo) != provider
        }));
        all.sort_by_key(|(step, _)| std::cmp::Reverse(step.gets()));
        let mut seen = HashSet::new();
        all.retain(|(_, edge)| seen.insert(edge.id));
        all
    }

    /// Whether the extras and exclusions of a library's `user` let in what `step` brings to that library.
    fn admitted_by(&self, user: &Reference, step: &Step) -> Gets {
        let chain = || self.chain(step).filter_map(|step| self.edge(step)).map(|edge| &edge.reference);
        match self.edge(step).and_then(|edge| edge.reference.only_with.as_ref()) {
            _ if chain().last().is_some_and(|target| user.excludes(target)) => Gets::No,
            // Another way to the target may avoid what is excluded.
            _ if chain().any(|link| user.excludes(link)) => Gets::Maybe,
            Some(_) if user.features.is_empty() && user.kind == Kind::PythonPackage => Gets::No,
            // One feature can turn on another, and a crate's default ones are on unasked.
            Some(feature) if !user.features.contains(feature) => Gets::Maybe,
            _ => Gets::Yes,
        }
    }

    /// Whether a user's properties or values could put another version in the place of this one.
    fn can_be_configured(&self, step: &Step) -> bool {
        let kinds = self
            .edge(step)
            .filter(|_| step.parent.is_none())
            .map(|it| (it.reference.within.kind, it.reference.kind));
        matches!(
            kinds,
            Some((Kind::MavenArtifact, Kind::MavenArtifact) | (Kind::HelmChart, Kind::DockerImage))
        )
    }

    /// Whether anything is linked to this artifact. It is known only for those that hold a step.
    pub fn is_used(&self, repo: RepoId, artifact: &ArtifactKey) -> bool {
        self.users.has_any(repo, artifact)
    }

    fn holder_of(&self, step: &Step) -> (State, ArtifactKey) {
        match step.site {
            Site::Edge(at) => (state_of(&self.edges[at]), self.edges[at].reference.within.clone()),
            Site::Lock(at) => {
                let LockEntry { repo, commit, kind, file, .. } = &self.locks[at];
                ((*repo, commit.clone()), Lockfile::artifact(*kind, file))
            }
        }
    }

    fn arrive(&mut self, arrival: Arrival) -> usize {
        *self.arrival_places.entry(arrival).or_insert_with_key(|arrival| {
            self.arrivals.push(arrival.clone());
            self.arrivals.len() - 1
        })
    }

    fn place(&mut self, edge: Edge) -> usize {
        *self.edge_places.entry((edge.revision.is_some(), edge.id)).or_insert_with(|| {
            self.edges.push(edge);
            self.edges.len() - 1
        })
    }
}
