//! Who uses the artifacts that a trail passes, and at which state of their repositories.

use std::collections::{BTreeSet, HashMap, HashSet};

use usedby_model::{ArtifactKey, Kind, Reference, RepoId};
use usedby_store::Tx;

use super::{Gets, Reach, Site, State, Trail, precedence, state_of};
use crate::query::Result;
use crate::versions::Selected;

#[derive(Default)]
pub(super) struct Users {
    /// Without a path, all artifacts of that kind.
    loaded: HashSet<(RepoId, Kind, Option<String>)>,
    /// By what they select: each edge, and how surely its two readings select that.
    by_artifact: HashMap<(State, ArtifactKey), Vec<(usize, Reach)>>,
    /// The artifacts that others use, by repository.
    used: HashMap<RepoId, BTreeSet<ArtifactKey>>,
}

impl Users {
    pub fn of(&self, state: &State, artifact: ArtifactKey) -> Vec<(usize, Reach)> {
        self.by_artifact.get(&(state.clone(), artifact)).cloned().unwrap_or_default()
    }

    pub fn has_any(&self, repo: RepoId, artifact: &ArtifactKey) -> bool {
        self.used.get(&repo).is_some_and(|all| all.contains(artifact))
    }

    /// The used artifacts that `within` is part of, each with how sure that is.
    pub fn holders(&self, (repo, _): &State, within: &ArtifactKey) -> Vec<(ArtifactKey, Gets)> {
        let Some(used) = self.used.get(repo) else { return Vec::new() };
        let plain =
            within.holders().into_iter().filter(|it| used.contains(it) && (it == within || !it.is_built()));
        let built = used
            .iter()
            .take(if within.kind.profile().is_code { usize::MAX } else { 0 })
            .map(|it| (it, Gets::from(it.is_built_from(within))));
        plain
            .map(|it| (it, Gets::Yes))
            .chain(built.filter(|it| it.1 > Gets::No).map(|(it, gets)| (it.clone(), gets)))
            .collect()
    }
}

impl Trail {
    /// Those of the artifacts that hold the steps from `start` on.
    pub(super) async fn load_users(&mut self, tx: &mut Tx, start: usize) -> Result<()> {
        let mut new = BTreeSet::new();
        for step in
            self.steps[start..].iter().filter(|it| it.reach != Reach::default() || self.can_be_configured(it))
        {
            let ((repo, _), within) = self.holder_of(step);
            // What is built from code may lie in another folder. A lockfile reaches nobody through its own library.
            let holders = within.holders().into_iter().skip(usize::from(matches!(step.site, Site::Lock(_))));
            new.extend(
                holders
                    .map(|it| (repo, it.kind, (!it.is_built()).then_some(it.path)))
                    .filter(|it| !self.users.loaded.contains(it)),
            );
        }
        if new.is_empty() {
            return Ok(());
        }
        let mut edges = tx.users_of(&new).await?;
        edges.sort_by_cached_key(precedence);
        self.users.loaded.extend(new);
        self.maker.load(tx, &edges).await?;
        let providers = Vec::from_iter(BTreeSet::from_iter(edges.iter().filter_map(|edge| edge.link.repo())));
        let read = HashSet::<_>::from_iter(tx.read_commits(&providers).await?);
        let doubtful = HashSet::<_>::from_iter(tx.doubtful_commits(&providers).await?);

        for edge in edges {
            let (Some(provider), (tags, folder)) = (edge.link.repo(), self.maker.provider_of(&edge)) else {
                continue;
            };
            let artifact = ArtifactKey::new(edge.reference.kind, folder);
            // Where a version is not known, the head is the best guess at it.
            let guess = ((provider, None), Gets::Maybe);
            let states = |reference: &Reference| match tags.selected(reference, folder) {
                _ if reference.is_local() => vec![(state_of(&edge), Gets::Yes)],
                Selected::Head => vec![((provider, None), Gets::Yes)],
                Selected::Commit(commit)
                    if doubtful.contains(&(provider, commit.clone(), artifact.clone())) =>
                {
                    vec![((provider, Some(commit)), Gets::Maybe), guess.clone()]
                }
                Selected::Commit(commit) if read.contains(&(provider, commit.clone())) => {
                    vec![((provider, Some(commit)), Gets::Yes)]
                }
                Selected::Commit(_) | Selected::Unknown => vec![guess.clone()],
            };
            let own = states(&edge.reference);
            let passed_on = edge.reference.passed_on().filter(|it| it.within.kind.is_library());
            let passed_on =
                passed_on.map(|it| if edge.reference.locked.is_some() { states(&it) } else { own.clone() });
            let mut readings = Vec::from_iter(
                own.into_iter().map(|(state, own)| (state, Reach { own, passed_on: Gets::No })),
            );
            for (state, passed_on) in passed_on.into_iter().flatten() {
                match readings.iter_mut().find(|(known, _)| *known == state) {
                    Some((_, reach)) => reach.passed_on = passed_on,
                    None => readings.push((state, Reach { own: Gets::No, passed_on })),
                }
            }
            let at = self.place(edge);
            for (state, reach) in readings {
                self.users.by_artifact.entry((state, artifact.clone())).or_default().push((at, reach));
            }
            self.users.used.entry(provider).or_default().insert(artifact);
        }
        Ok(())
    }
}
