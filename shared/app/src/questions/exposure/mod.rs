//! Who gets a version of something: by declaring it, by a lockfile, or through the org's own artifacts.

mod advisory;
mod clean_release;
mod uses;

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use percent_encoding::percent_decode_str;
use usedby_graph::query::VersionFilter;
use usedby_graph::query::hidden::Hidden;
use usedby_graph::query::locate::{unseen, used_namesakes};
use usedby_graph::query::pinned::{Gets, Search, Trail};
use usedby_model::text::count;
use usedby_model::url::without_login;
use usedby_model::{ArtifactKey, path};

pub use self::advisory::*;
use super::prelude::*;
use super::unread::{sentences, unlinked_images};

/// The list itself is urgent, so it does not wait long for workers to read releases that nobody uses yet.
const PATIENCE_FOR_FIXES: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct ExposureQuery {
    /// A package, action, module, image or repository, in any spelling.
    pub target: String,
    /// Only this range (`<2`, `1.x`, `>=1.4, <2`), branch, tag or commit of it.
    pub version: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Exposure {
    /// What was looked for. An advisory can name several things.
    pub targets: Vec<Subject>,
    /// One for each file and version.
    pub exposed: Vec<Exposed>,
    /// Those that may be exposed: nothing tells their version, or that of something on the way.
    pub undetermined: Vec<Exposed>,
    /// How many more repositories are exposed, or may be, that whoever asks may not see.
    pub hidden_repositories: usize,
    /// For a name that nothing uses: similar ones, in case it is mistyped.
    pub similar_names: Vec<String>,
    pub unread: Unread,
    /// Why uses may be missing from this answer, as a sentence. Null when everything was read.
    pub incomplete: Option<String>,
    pub freshness: Freshness,
}

usedby_model::named_enum! {
    pub enum How {
        Declared = "declared",
        /// Only a lockfile holds it.
        Locked = "locked",
        /// One of the org's artifacts uses it, at the version that this repository takes.
        Through = "through",
    }
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Exposed {
    pub repo: RepoName,
    pub file: String,
    pub line: u32,
    pub commit: Option<String>,
    pub owners: Vec<String>,
    pub archived: bool,
    /// The target's kind, name and version. The version is a range where nothing settles it.
    pub kind: Kind,
    pub name: String,
    pub version: Option<String>,
    pub how: How,
    /// The chain from what this repository declares to the target, each link as `name@version`.
    pub via: Vec<String>,
    /// How many repositories on the chain whoever asks may not see. What they use is left out.
    pub hidden_on_path: usize,
    /// All of these must change.
    pub fix: Vec<Fix>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Fix {
    /// What this repository declares, as `name@version`.
    pub link: String,
    /// For one of the org's artifacts: its first later release that does not bring the target.
    pub clean_release: Option<String>,
    /// What to do, in words.
    pub advice: String,
}

impl Exposure {
    /// `3 uses in 2 repositories`, or `0 uses in 90 repositories`.
    pub fn headline(&self) -> String {
        let repositories = match self.exposed.is_empty() {
            true => self
                .freshness
                .repositories
                .saturating_sub(self.freshness.never_scanned + self.freshness.hidden),
            false => BTreeSet::from_iter(self.exposed.iter().map(|it| &it.repo)).len(),
        };
        let mut parts =
            vec![format!("{} in {}", count(self.exposed.len(), "use"), count(repositories, "repository"))];
        parts.extend(
            (!self.undetermined.is_empty()).then(|| format!("and {} undetermined", self.undetermined.len())),
        );
        parts.extend(and_hidden(self.hidden_repositories, "repository"));
        parts.join(", ")
    }
}

impl ExposureQuery {
    /// People write `debug@4.4.2`, `alpine:3.10` or a package URL.
    pub fn with_version_apart(&self) -> Self {
        let text = self.target.trim();
        let purl = text.strip_prefix("pkg:").and_then(|it| it.split(['?', '#']).next()?.split_once('/')).map(
            |(sort, rest)| {
                let rest = percent_decode_str(rest).decode_utf8_lossy();
                let prefix = Kind::ALL
                    .iter()
                    .map(|kind| kind.profile())
                    .find(|it| it.purl == Some(sort))
                    .and_then(|it| it.prefix);
                let name = if sort == "maven" { rest.replacen('/', ":", 1) } else { rest.into_owned() };
                prefix
                    .or((sort == "docker").then_some("image"))
                    .map_or(name.clone(), |prefix| format!("{prefix}:{name}"))
            },
        );
        let text = purl.as_deref().unwrap_or(text);
        let is_version = |it: &str| {
            !it.contains(['/', '@']) && it.trim_start_matches('v').starts_with(|c: char| c.is_ascii_digit())
        };
        // After a kind's prefix stands a name, and some begin with a digit.
        let is_name = |it: &str| {
            !it.is_empty()
                && !it.ends_with("@sha256")
                && Kind::ALL.iter().all(|kind| kind.profile().prefix != Some(it))
        };
        // So do some Maven artifacts, which follow their group's colon.
        let is_group = |it: &str| it.contains('.') && !it.trim_start_matches("maven:").contains(['/', ':']);
        let ends_in_artifact = text.rsplit_once(':').is_some_and(|(front, _)| is_group(front));
        let parts = ["@", "=="]
            .into_iter()
            .chain((!ends_in_artifact).then_some(":"))
            .filter_map(|mark| text.rsplit_once(mark))
            .find(|(name, version)| is_version(version) && is_name(name));
        let target = parts.map_or(text, |(name, _)| name).to_owned();
        Self { target, version: self.version.clone().or(parts.map(|(_, version)| version.to_owned())) }
    }
}

impl Exposed {
    pub fn advice(&self) -> String {
        Vec::from_iter(self.fix.iter().map(|fix| fix.advice.as_str())).join("; ")
    }
}

impl Question for ExposureQuery {
    type Answer = Exposure;
    const IS_LARGE: bool = true;

    async fn answer(&self, cx: &mut Context) -> Result<Exposure> {
        let Self { target: asked, version } = &self.with_version_apart();
        let filter = version.as_deref().map(VersionFilter::parse).transpose()?;
        cx.read_revisions().await?;
        let tx = cx.read().await?;
        let (target, similar_names) = match Target::find(tx, asked).await {
            Err(GraphError::Unknown { candidates, .. }) => (unseen(asked), candidates),
            target => (target?, Vec::new()),
        };
        // A repository that ends in `debug` must not answer for the package `debug`.
        if let (Provider::Indexed(repo), None) = (&target.provider, &target.package) {
            let candidates = used_namesakes(tx, asked).await?;
            if !candidates.is_empty() && repo.name.as_str() != asked.trim() {
                let candidates = candidates.into_iter().chain([repo.name.to_string()]).collect();
                return Err(GraphError::Ambiguous { asked: without_login(asked), candidates }.into());
            }
        }
        Ok(Exposure {
            similar_names,
            ..expose(cx, &[Sought { target, filter, go_module: None }], None).await?
        })
    }
}

struct Sought {
    target: Target,
    filter: Option<VersionFilter>,
    /// Set when one major version of a Go module is meant, and not its whole family.
    go_module: Option<String>,
}

/// `caveat` is a sentence on what was not looked for.
async fn expose(cx: &mut Context, all: &[Sought], caveat: Option<String>) -> Result<Exposure> {
    cx.deadline = cx.deadline.min(Instant::now() + PATIENCE_FOR_FIXES);
    let (mut targets, mut kinds, mut hidden_repositories) = (Vec::new(), BTreeSet::new(), BTreeSet::new());
    let mut by_place: BTreeMap<_, (bool, Exposed)> = BTreeMap::new();
    let (mut is_uncounted, mut unlinked) = (false, BTreeSet::new());
    for sought in all {
        let tx = cx.read().await?;
        let subject = sought.target.describe(tx).await?;
        let search = Search {
            target: &sought.target,
            filter: sought.filter.as_ref(),
            by_version: true,
            max_depth: None,
        };
        let mut trail = search.run(tx).await?;
        let repos = Vec::from_iter(trail.locks.iter().map(|entry| entry.repo));
        trail.maker.load_repositories(&mut tx.whole(), repos.into_iter()).await?;
        let hidden = Hidden::among(tx, trail.maker.names()).await?;
        let is_unseen =
            tx.hides_repositories() && sought.target.repo().is_none() && !sought.target.is_used(tx).await?;
        let uses = uses::of(cx, sought, &subject.name, &trail, &hidden).await?;
        targets.push(subject.clone());
        // A count would tell anyone who guesses a hidden name that it exists.
        if is_unseen && uses.iter().all(|(_, it)| hidden.contains(&it.repo)) {
            is_uncounted = true;
            continue;
        }
        for (is_certain, found) in uses {
            if hidden.contains(&found.repo) {
                hidden_repositories.insert(found.repo);
                continue;
            }
            let place = (found.repo.clone(), found.file.clone(), subject.name.clone(), found.version.clone());
            match by_place.get_mut(&place) {
                Some(known) => merge(known, (is_certain, found)),
                None => drop(by_place.insert(place, (is_certain, found))),
            }
        }
        unlinked.extend(unlinked_dockerfiles(cx.read().await?, &trail).await?);
        kinds.extend(trail.kinds);
    }
    let (exposed, undetermined): (Vec<_>, Vec<_>) =
        by_place.into_values().partition(|(is_certain, _)| *is_certain);
    let [exposed, undetermined] =
        [exposed, undetermined].map(|all| Vec::from_iter(all.into_iter().map(|(_, it)| it)));
    let tx = cx.read().await?;
    let (unread, freshness, hidden_repositories) =
        (Unread::of(tx, &kinds).await?, tx.freshness().await?, hidden_repositories.len());
    let left_out = if is_uncounted { freshness.hidden } else { hidden_repositories };
    let incomplete = sentences([
        caveat,
        gaps_with(&freshness, left_out),
        unread.sentence(),
        unlinked_images(&Vec::from_iter(unlinked)),
    ]);
    Ok(Exposure {
        targets,
        exposed,
        undetermined,
        hidden_repositories,
        similar_names: Vec::new(),
        unread,
        incomplete,
        freshness,
    })
}

/// The exposed Dockerfiles whose images have no name, so that the trail ends there.
async fn unlinked_dockerfiles(tx: &mut Tx, trail: &Trail) -> Result<Vec<String>> {
    let edges = trail.steps.iter().filter(|step| step.gets() > Gets::No).filter_map(|step| trail.edge(step));
    let edges = edges.filter(|it| {
        it.revision.is_none()
            && it.reference.within.kind == Kind::DockerImage
            && !trail
                .is_used(it.repo, &ArtifactKey::new(Kind::GithubAction, path::parent(&it.reference.file)))
            && !trail.is_used(it.repo, &it.reference.within)
    });
    let exposed = BTreeSet::from_iter(edges.map(|edge| (edge.repo, &edge.reference.within)));
    let images = tx.images_of(BTreeSet::from_iter(exposed.iter().map(|(repo, _)| *repo)).into_iter()).await?;
    let named = BTreeSet::from_iter(
        images.iter().filter(|(_, it)| it.is_named_image()).map(|(repo, it)| (*repo, &it.key)),
    );
    let unlinked = images.iter().filter(|(repo, it)| {
        exposed.contains(&(*repo, &it.key))
            && !named.contains(&(*repo, &it.key))
            && !path::is_incidental(&it.file)
    });
    Ok(unlinked.map(|(repo, it)| format!("{}//{}", trail.maker.repository(*repo).name, it.file)).collect())
}

/// Of two ways by which one file gets one version, the surer and more direct is shown, with the fixes of both.
fn merge(known: &mut (bool, Exposed), mut other: (bool, Exposed)) {
    let rank = |(is_certain, it): &(bool, Exposed)| (!is_certain, it.how, it.via.len(), it.line);
    if rank(&other) < rank(known) {
        std::mem::swap(known, &mut other);
    }
    if other.0 == known.0 {
        other.1.fix.retain(|fix| known.1.fix.iter().all(|own| own.link != fix.link));
        known.1.fix.append(&mut other.1.fix);
    }
}

#[test]
fn a_version_in_the_target_is_the_one_that_is_asked_about() {
    for (written, expected) in [
        ("@s/a@1.2", "@s/a 1.2"),
        ("a/b@v45", "a/b v45"),
        ("requests==2.0", "requests 2.0"),
        ("r.test:5000/a:3.10", "r.test:5000/a 3.10"),
        ("pkg:npm/%40s/a@1.0.0", "npm:@s/a 1.0.0"),
        ("pkg:maven/g.h/a@1.0?type=jar", "maven:g.h:a 1.0"),
        ("npm:7zip", "npm:7zip "),
        ("org.webjars:3dmol", "org.webjars:3dmol "),
        ("maven:org.webjars:3dmol", "maven:org.webjars:3dmol "),
        ("org.webjars:3dmol:1.0", "org.webjars:3dmol 1.0"),
        ("alpine:3.10", "alpine 3.10"),
        ("r.test:5000/a", "r.test:5000/a "),
        ("net//lambda@edge", "net//lambda@edge "),
    ] {
        let ExposureQuery { target, version } =
            ExposureQuery { target: written.into(), version: None }.with_version_apart();
        assert_eq!(format!("{target} {}", version.unwrap_or_default()), expected);
    }
}
