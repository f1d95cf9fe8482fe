//! A repository's code and history, as the store holds them.

use std::collections::{BTreeMap, HashMap};

use itertools::Itertools;
use serde::de::DeserializeOwned;
use usedby_code::history::{Authorship, THIN};
use usedby_code::{CodeGraph, FileId, Miss};
use usedby_model::text::{count, short_commit};
use usedby_model::{Log, RepoId, Timestamp};
use usedby_store::{CodePart, Repository};

use super::prelude::*;

const MAX_TARGETS: usize = 1000;
/// Suggestions take a search of every name, so only this many wrong names get them.
const MAX_UNMATCHED: usize = 20;

pub(super) struct Index {
    pub repo: Repository,
    pub graph: CodeGraph,
    pub log: Log,
    commit: Option<String>,
    indexed_at: Timestamp,
}

/// What an answer rests on.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct CodeFreshness {
    pub repo: RepoName,
    pub commit: Option<String>,
    pub indexed_at: Timestamp,
    /// A newer commit is known.
    pub stale: bool,
    /// How many commits were read.
    pub commits: usize,
    /// The files in question that are in a language whose code is not read. The most files come first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unread_languages: Vec<UnreadLanguage>,
    /// Whatever makes the answer less sure than it looks.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub caveats: Vec<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct UnreadLanguage {
    pub language: String,
    pub files: usize,
}

impl CodeFreshness {
    /// `12 Terraform files, 1 Shell file`; absent when there are none.
    pub fn unread_files(&self) -> Option<String> {
        let each = self.unread_languages.iter().map(|it| count(it.files, &format!("{} file", it.language)));
        Some(Vec::from_iter(each).join(", ")).filter(|text| !text.is_empty())
    }
}

/// A name that means nothing, or several things.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Unmatched {
    pub asked: String,
    pub candidates: Vec<String>,
}

/// One that another version wrote, and that does not decode, is as good as absent.
pub(super) async fn load<T: DeserializeOwned>(
    tx: &mut Tx,
    repos: &[RepoId],
    part: CodePart,
) -> Result<HashMap<RepoId, T>> {
    let bodies = tx.code_parts(repos, part).await?.into_iter();
    Ok(bodies.filter_map(|(repo, body)| Some((repo, serde_json::from_str(&body).ok()?))).collect())
}

pub(super) async fn load_one<T: DeserializeOwned>(
    tx: &mut Tx,
    repo: RepoId,
    part: CodePart,
) -> Result<Option<T>> {
    Ok(load(tx, &[repo], part).await?.remove(&repo))
}

pub(super) fn check_count(targets: &[String], most: usize) -> std::result::Result<(), CodeError> {
    let refusal = || CodeError::Invalid(format!("name from 1 to {most} files, folders or symbols"));
    (1..=most).contains(&targets.len()).then_some(()).ok_or_else(refusal)
}

/// Absent until the repository's history has been read.
pub async fn authorship(tx: &mut Tx, repo: RepoId) -> Result<Option<Authorship>> {
    load_one(tx, repo, CodePart::Authorship).await
}

/// Whose code a question needs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    Itself,
    /// Also that of the repositories that use it, and that it uses.
    Neighbours,
}

impl Context {
    /// Brings the stored code up to date, where no worker does.
    pub(super) async fn read_code(&mut self, repo: &str, reach: Reach) -> Result<()> {
        let Some(reader) = self.code_reader.clone() else { return Ok(()) };
        self.release();
        let failure = |error: anyhow::Error| GraphError::Reading(format!("{error:#}"));
        if self.cloned.as_deref() != Some(repo) {
            reader.read(repo).await.map_err(failure)?;
        }
        if reach == Reach::Neighbours {
            reader.read_neighbours(repo).await.map_err(failure)?;
        }
        Ok(())
    }

    pub(super) async fn code(&mut self, repo: &Option<String>, reach: Reach) -> Result<Index> {
        let repo = repo.as_deref().ok_or(CodeError::NoRepository)?;
        self.read_code(repo, reach).await?;
        Index::named(self.read().await?, repo).await
    }
}

impl Index {
    pub async fn named(tx: &mut Tx, repo: &str) -> Result<Self> {
        let repo = find_repository(tx, repo).await?;
        Self::of(tx, repo).await
    }

    pub async fn of(tx: &mut Tx, repo: Repository) -> Result<Self> {
        let state = tx.code_index(repo.id).await?;
        let (graph, log) =
            (load_one(tx, repo.id, CodePart::Graph).await?, load_one(tx, repo.id, CodePart::Log).await?);
        let (Some(graph), Some(log), Some(indexed_at)) = (graph, log, state.indexed_at) else {
            return Err(CodeError::NotIndexed { repo: repo.name.to_string(), cause: state.last_error }.into());
        };
        Ok(Self { repo, graph, log, commit: state.commit, indexed_at })
    }

    pub fn history(&self) -> History<'_> {
        History::of(&self.log, &self.graph)
    }

    pub fn target(&self, asked: &str) -> Result<Target> {
        self.graph.target(asked).map_err(|miss| self.explain(asked, miss))
    }

    pub(super) fn explain(&self, asked: &str, miss: Miss) -> Error {
        let (asked, repo) =
            (usedby_model::text::shortened(asked, 200).into_owned(), self.repo.name.to_string());
        match miss {
            Miss::Unknown(candidates) => CodeError::Unknown { asked, repo, candidates }.into(),
            Miss::Ambiguous(candidates) => GraphError::Ambiguous { asked, candidates }.into(),
        }
    }

    /// One wrong name among right ones costs only its own part of the answer.
    pub(super) fn targets(&self, asked: &[String], limit: usize) -> Result<(Vec<Target>, Vec<Unmatched>)> {
        check_count(asked, MAX_TARGETS)?;
        let (mut targets, mut misses) = (Vec::new(), Vec::new());
        for name in asked {
            let found = match misses.len() < MAX_UNMATCHED {
                true => self.graph.target(name),
                false => self.graph.target_without_suggestions(name),
            };
            match found {
                Ok(target) => targets.push(target),
                Err(miss) => misses.push((name, miss)),
            }
        }
        if targets.is_empty() {
            let (name, miss) = misses.remove(0);
            return Err(self.explain(name, miss));
        }
        let unmatched = |(asked, Miss::Unknown(names) | Miss::Ambiguous(names)): (&String, Miss)| Unmatched {
            asked: asked.clone(),
            candidates: names.into_iter().take(limit).collect(),
        };
        Ok((targets, misses.into_iter().map(unmatched).collect()))
    }

    fn unread_languages(&self, files: impl IntoIterator<Item = FileId>) -> Vec<UnreadLanguage> {
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        for language in
            files.into_iter().filter_map(|file| usedby_code::unread_language(self.graph.path(file)))
        {
            *counts.entry(language).or_default() += 1;
        }
        let describe =
            |(language, files): (&str, usize)| UnreadLanguage { language: language.to_owned(), files };
        counts.into_iter().map(describe).sorted_by_key(|it| std::cmp::Reverse(it.files)).collect()
    }

    /// `files` are those whose code the answer is about, and `history` is given when the answer draws on it.
    pub fn freshness(
        &self,
        files: impl IntoIterator<Item = FileId>,
        history: Option<&History>,
    ) -> CodeFreshness {
        let has_moved = self.repo.commit != self.commit && self.repo.scanned_at > Some(self.indexed_at);
        let (stale, commits) = (has_moved || self.repo.stale_since.is_some(), self.log.commits.len());
        let partial =
            self.graph.files.iter().filter(|file| file.is_partial && file.language.is_some()).count();
        let (excluded, large) =
            (self.graph.excluded, self.log.commits.iter().filter(|it| it.is_partial).count());
        let counted = history.map(History::counted);
        let caveats = [
            stale.then(|| {
                format!(
                    "It has changed since {}.",
                    self.commit.as_deref().map_or("it was read", short_commit)
                )
            }),
            counted.filter(|counted| *counted < THIN).map(|counted| {
                format!("History is thin: {} by people, without sweeps.", count(counted, "commit"))
            }),
            (counted.is_some() && self.log.is_cut)
                .then(|| format!("History stops after {}.", count(commits, "commit"))),
            (counted.is_some() && large > 0).then(|| {
                format!("Some changes or renames in {} were not followed.", count(large, "very large commit"))
            }),
            (excluded > 0)
                .then(|| format!("The `paths` setting keeps out {}.", count(excluded, "source file"))),
            (partial > 0).then(|| format!("{} could not be read whole.", count(partial, "source file"))),
        ];
        let mut freshness = CodeFreshness {
            repo: self.repo.name.clone(),
            commit: self.commit.clone(),
            indexed_at: self.indexed_at,
            stale,
            commits,
            unread_languages: self.unread_languages(files),
            caveats: caveats.into_iter().flatten().collect(),
        };
        let unread = freshness.unread_files();
        freshness.caveats.extend(unread.map(|files| {
            format!("Not read as code, so nothing is known of their imports, symbols or comments: {files}.")
        }));
        freshness
    }
}
