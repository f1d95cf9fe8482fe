//! What a repository is made of and what matters most in it, or the same of the org's repositories.

use std::collections::BTreeMap;

use usedby_code::history::{Authorship, Hotspot};
use usedby_code::network::{Network, Structure};
use usedby_code::{Language, Role};
use usedby_store::Freshness;

use super::prelude::*;

named_enum! {
    /// What the nodes of a graph are.
    pub enum Level {
        File = "file",
        Folder = "folder",
        Repository = "repository",
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(deny_unknown_fields)]
pub struct CodeOverviewQuery {
    /// Only what lies in this folder.
    pub folder: Option<String>,
    /// What the nodes are. Default: `file`, or `repository` outside a clone.
    #[arg(long, value_parser = one_of!(Level))]
    pub level: Option<Level>,
    /// Any spelling. Default: this clone.
    #[arg(long)]
    pub repo: Option<String>,
    /// Of each list. Default: 10.
    #[schemars(range(min = 1, max = 500))]
    #[arg(long, value_name = "N", value_parser = limits())]
    pub limit: Option<u32>,
}

#[serde_with::skip_serializing_none]
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct CodeOverview {
    pub level: Level,
    /// Absent at the level of repositories.
    pub profile: Option<Profile>,
    #[serde(flatten)]
    pub structure: Structure,
    /// Of the repository's code.
    pub freshness: Option<CodeFreshness>,
    /// Of the org's graph, at the level of repositories.
    pub graph_freshness: Option<Freshness>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Profile {
    pub files: usize,
    pub test_files: usize,
    pub languages: Vec<LanguageShare>,
    pub entry_points: Listed<String>,
    pub hotspots: Listed<Hotspot>,
    /// From CODEOWNERS or a Backstage catalog.
    pub owners: Vec<String>,
    pub authorship: Authorship,
    pub decisions: Listed<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct LanguageShare {
    pub language: Language,
    pub files: usize,
    pub lines: usize,
}

impl Question for CodeOverviewQuery {
    type Answer = CodeOverview;

    async fn complete(&mut self, backend: &mut Backend) -> anyhow::Result<()> {
        match self.level {
            Some(Level::Repository) => Ok(()),
            _ => backend.locate(&mut self.repo, &mut self.folder).await,
        }
    }

    async fn answer(&self, cx: &mut Context) -> Result<CodeOverview> {
        let (limit, level) = (limit(self.limit)?, self.level.unwrap_or(Level::File));
        let index = match &self.repo {
            Some(_) if level != Level::Repository => cx.code(&self.repo, Reach::Itself).await?,
            None if self.folder.is_some() || self.level.is_some_and(|level| level != Level::Repository) => {
                return Err(CodeError::Invalid(
                    "files and folders are those of one repository; name it".into(),
                )
                .into());
            }
            _ => return of_org(cx.read().await?, limit).await,
        };
        let (graph, history) = (&index.graph, index.history());
        let range = match &self.folder {
            Some(folder) => index.target(folder)?.files,
            None => graph.under(""),
        };
        let files = &graph.files[range.clone()];
        let mut languages: BTreeMap<Language, LanguageShare> = BTreeMap::new();
        for (language, lines) in files.iter().filter_map(|file| Some((file.language?, file.lines))) {
            let share = languages.entry(language).or_insert(LanguageShare { language, files: 0, lines: 0 });
            (share.files, share.lines) = (share.files + 1, share.lines + lines as usize);
        }
        let mut languages = Vec::from_iter(languages.into_values());
        languages.sort_by_key(|share| std::cmp::Reverse(share.lines));
        let mut entries =
            Vec::from_iter(files.iter().filter(|it| it.role == Role::Entry).map(|it| it.path.clone()));
        entries.sort_by_key(|path| path.matches('/').count());
        let profile = Profile {
            files: files.len(),
            test_files: files.iter().filter(|file| file.role == Role::Test).count(),
            languages,
            entry_points: Listed::first(limit, entries),
            hotspots: Listed::first(limit, history.hotspots(graph, range.clone())),
            owners: index.repo.owners.clone(),
            authorship: history.authorship(range.clone(), people(self.limit)),
            decisions: Listed::first(
                limit,
                files.iter().filter(|it| it.decision.is_some()).map(|it| it.path.clone()),
            ),
        };
        Ok(CodeOverview {
            level,
            profile: Some(profile),
            structure: Network::of_code(graph, &history, range.clone(), level == Level::Folder)
                .structure(level.as_str(), limit),
            freshness: Some(index.freshness(range, Some(&history))),
            graph_freshness: None,
        })
    }
}

async fn of_org(tx: &mut Tx, limit: usize) -> Result<CodeOverview> {
    let (mut network, freshness) = (Network::default(), tx.freshness().await?);
    if freshness.repositories == 0 {
        return Err(GraphError::NothingScanned.into());
    }
    for edge in tx.dependences().await? {
        let (from, to) = (network.node(edge.from.as_str()), network.node(edge.to.as_str()));
        network.link(from, to, edge.references as u32, Some(edge.kind.to_string()));
    }
    let (level, structure) = (Level::Repository, network.structure(Level::Repository.as_str(), limit));
    Ok(CodeOverview { level, profile: None, structure, freshness: None, graph_freshness: Some(freshness) })
}

/// A repository's files as a graph to draw, with the first `limit` of each list.
pub struct CodeMapQuery {
    pub repo: RepoName,
    pub limit: usize,
}

pub struct CodeMap {
    pub network: Network,
    pub hotspots: Listed<Hotspot>,
    pub authorship: Authorship,
    pub freshness: CodeFreshness,
}

impl Question for CodeMapQuery {
    type Answer = CodeMap;

    async fn answer(&self, cx: &mut Context) -> Result<CodeMap> {
        let index = cx.code(&Some(self.repo.to_string()), Reach::Itself).await?;
        let (history, all) = (index.history(), index.graph.under(""));
        Ok(CodeMap {
            network: Network::of_code(&index.graph, &history, all.clone(), false),
            hotspots: Listed::first(self.limit, history.hotspots(&index.graph, all.clone())),
            authorship: history.authorship(all.clone(), self.limit),
            freshness: index.freshness(all, Some(&history)),
        })
    }
}
