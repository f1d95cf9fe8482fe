//! What a change to some files can break, what it may have forgotten, what to run and whom to ask.

use std::collections::{BTreeSet, HashSet};

use usedby_code::history::{Hotspot, Reviewer};
use usedby_code::reach::Reached;
use usedby_code::{FileId, is_prose};
use usedby_model::text::count;

use super::artifacts::ArtifactUses;
use super::index::Unmatched;
use super::neighbours::{CoChange, Crossing, Histories, Incoming};
use super::prelude::*;

/// A weaker partner is too often absent for its absence to mean anything.
const MIN_STRENGTH: f64 = 0.2;
const STRONG: f64 = 0.5;
const HOT: f64 = 0.5;
/// This many dependent files, or repositories, make a change wide.
const WIDE: usize = 10;

named_enum! {
    /// `medium` for one or two reasons, and `high` for more or for ten other repositories. Without a reason it is
    /// `low` if all of the change was judged, and else `unknown`.
    pub enum RiskLevel {
        Low = "low",
        Medium = "medium",
        High = "high",
        Unknown = "unknown",
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(deny_unknown_fields)]
pub struct CodeRiskQuery {
    /// The files or folders that change. Default in a clone: those in which the work tree differs from the base.
    #[schemars(length(min = 1))]
    pub files: Vec<String>,
    /// Compare with where the work tree left this branch, tag or commit. Default: the default branch.
    #[serde(skip)]
    #[arg(long, value_name = "REF", conflicts_with = "files")]
    pub base: Option<String>,
    /// The files are whole paths from a diff, so one that is not known is new, and no mistake.
    #[serde(default)]
    #[arg(skip)]
    pub from_diff: bool,
    /// A name or an address to leave out of the reviewers. Default in a clone: git's user.email.
    #[arg(long)]
    pub author: Option<String>,
    /// Any spelling. Default: this clone.
    #[arg(long)]
    pub repo: Option<String>,
    /// Of each list. Default: 10.
    #[schemars(range(min = 1, max = 500))]
    #[arg(long, value_name = "N", value_parser = limits())]
    pub limit: Option<u32>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct CodeRisk {
    pub level: RiskLevel,
    pub reasons: Vec<String>,
    /// What could not be judged, so that the risk may be higher.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub not_judged: Vec<String>,
    pub changed: Listed<String>,
    /// The files that depend on the changed ones, the nearest first.
    pub blast_radius: Listed<Reached>,
    /// Lines of other repositories that use changed files, then those that use dependent ones, then those that
    /// refer to an artifact that a changed file is part of.
    pub consumers: Listed<Crossing>,
    /// How many repositories those lines are in.
    pub consumer_repositories: usize,
    /// Files that usually change with these, and are not among them.
    pub missing_co_changes: Listed<CoChange>,
    pub tests: Listed<Reached>,
    pub reviewers: Listed<Reviewer>,
    /// Those among the changed files.
    pub hotspots: Listed<Hotspot>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unmatched: Vec<Unmatched>,
    pub freshness: CodeFreshness,
}

impl Question for CodeRiskQuery {
    type Answer = CodeRisk;

    async fn complete(&mut self, backend: &mut Backend) -> anyhow::Result<()> {
        backend.locate(&mut self.repo, &mut self.files).await?;
        if self.files.is_empty() && self.repo.is_some() {
            (self.files, self.from_diff) = (backend.changed_files(self.base.as_deref()).await?, true);
        }
        if let (None, Ok(tree)) = (&self.author, backend.tree()) {
            self.author = tree.user_email().await;
        }
        Ok(())
    }

    async fn answer(&self, cx: &mut Context) -> Result<CodeRisk> {
        let (limit, index) = (limit(self.limit)?, cx.code(&self.repo, Reach::Neighbours).await?);
        let tx = cx.read().await?;
        let (targets, unmatched) = match self.from_diff {
            true => {
                (self.files.iter().filter_map(|file| index.graph.exact_target(file)).collect(), Vec::new())
            }
            false => index.targets(&self.files, limit)?,
        };
        let (incoming, others) = (Incoming::load(tx, &index).await?, Histories::load(tx, &index).await?);
        let artifacts = ArtifactUses::load(tx, &index).await?;
        let hidden = tx.hidden_consumers(index.repo.id).await?;
        let (graph, history) = (&index.graph, index.history());
        let changed =
            Vec::from_iter(BTreeSet::from_iter(targets.iter().flat_map(|target| target.files.clone())));
        let is_changed =
            |path: &str| graph.file(path).is_some_and(|file| changed.binary_search(&file).is_ok());
        let reach = graph.reach(&changed);

        let mut consumers =
            Vec::from_iter(incoming.uses.iter().filter(|(spot, _)| reach.files.contains(&spot.0)));
        consumers.sort_by_key(|(spot, _)| changed.binary_search(&spot.0).is_err());
        let mut consumers = Vec::from_iter(consumers.into_iter().map(|(_, crossing)| crossing.clone()));
        consumers.extend(artifacts.of(&index, &changed));
        let (mut missing, mut seen) =
            (others.co_changes(&index, &history, &targets).concat(), HashSet::new());
        missing.sort_by(|a, b| b.strength.total_cmp(&a.strength));
        missing.retain(|it| it.strength >= MIN_STRENGTH && (it.repo.is_some() || !is_changed(&it.file)));
        missing.retain(|it| seen.insert((it.repo.clone(), it.file.clone())));
        let mut hotspots = history.hotspots(graph, graph.under(""));
        hotspots.retain(|hotspot| is_changed(&hotspot.file));

        let repos = BTreeSet::from_iter(consumers.iter().map(|crossing| &crossing.repo)).len();
        let has_code = changed.iter().any(|file| graph.files[*file].is_product());
        let is_telling = history.counted() >= usedby_code::history::THIN;
        let reasons = [
            (reach.dependents.len() >= WIDE)
                .then(|| format!("it reaches {}", count(reach.dependents.len(), "file"))),
            (repos > 0).then(|| format!("it reaches {}", count(repos, "other repository"))),
            hotspots
                .first()
                .filter(|it| is_telling && it.heat >= HOT && it.recent_commits > 0)
                .map(|it| format!("{} is a hotspot", it.file)),
            missing
                .first()
                .filter(|it| it.strength >= STRONG)
                .map(|it| format!("{} usually changes too", it.file)),
            (has_code && reach.tests.is_empty()).then(|| "no test reaches it".to_owned()),
        ];
        let reasons = Vec::from_iter(reasons.into_iter().flatten());
        let mut freshness = index.freshness(changed.iter().copied(), Some(&history));
        freshness.caveats.extend(incoming.caveat().into_iter().chain(others.caveat()));
        let new = self.files.len() - targets.len() - unmatched.len();
        freshness.caveats.extend(
            (new > 0).then(|| format!("It leaves out {} that this commit lacks.", count(new, "file"))),
        );
        let is_new_code = |file: &&String| self.from_diff && graph.file(file).is_none() && !is_prose(file);
        let is_unread = |file: &&FileId| {
            let file = &graph.files[**file];
            file.is_partial || file.language.is_none() && !is_prose(&file.path)
        };
        let not_judged = [
            some_files(
                "could not be read as code",
                changed.iter().filter(is_unread).map(|it| graph.path(*it)),
            ),
            some_files(
                "is not in the commit that was read",
                self.files.iter().filter(is_new_code).map(String::as_str),
            ),
            some_files("names no one file", unmatched.iter().map(|it| it.asked.as_str())),
            (hidden > 0).then(|| format!("it may reach {} that you cannot see", count(hidden, "consumer"))),
            (has_code && incoming.unread > hidden).then(|| {
                format!(
                    "the code of {} was not read",
                    count(incoming.unread - hidden, "consuming repository")
                )
            }),
            (has_code && graph.excluded > 0).then(|| "the settings keep some source files out".to_owned()),
        ];
        let not_judged = Vec::from_iter(not_judged.into_iter().flatten());
        Ok(CodeRisk {
            level: match reasons.len() {
                _ if repos >= WIDE => RiskLevel::High,
                0 if !not_judged.is_empty() => RiskLevel::Unknown,
                0 => RiskLevel::Low,
                1 | 2 => RiskLevel::Medium,
                _ => RiskLevel::High,
            },
            reasons,
            not_judged,
            changed: Listed::first(limit, &changed).map(|file| graph.path(*file).to_owned()),
            blast_radius: Listed::first(limit, reach.dependents),
            consumers: Listed::first(limit, consumers),
            consumer_repositories: repos,
            missing_co_changes: Listed::first(limit, missing),
            tests: Listed::first(limit, reach.tests),
            reviewers: Listed::first(people(self.limit), history.reviewers(&changed, self.author.as_deref())),
            hotspots: Listed::first(limit, hotspots),
            unmatched,
            freshness,
        })
    }
}

/// `main.tf could not be read as code, and likewise 2 more files`; absent when there are none.
fn some_files<'a>(fault: &str, mut files: impl Iterator<Item = &'a str>) -> Option<String> {
    let first = files.next()?;
    Some(match files.count() {
        0 => format!("{first} {fault}"),
        more => format!("{first} {fault}, and likewise {}", count(more, "more file")),
    })
}
