//! Finding things by a part of their name.

use std::cmp::Reverse;

use usedby_store::RepositoryFilter;

use super::prelude::*;

/// Past this many, a text is too short to rank its artifacts by use.
const MOST_RANKED: usize = 2000;

#[derive(Debug)]
pub struct Matches {
    pub repositories: Vec<RepoName>,
    /// Most used first.
    pub artifacts: Vec<ArtifactSummary>,
    /// How many more artifacts match.
    pub artifacts_left_out: usize,
    /// Used, and provided by no indexed repository.
    pub externals: Vec<String>,
}

/// What a text names, in any spelling.
pub struct SubjectQuery(pub String);

impl Question for SubjectQuery {
    type Answer = Subject;

    async fn answer(&self, cx: &mut Context) -> Result<Subject> {
        let tx = cx.read().await?;
        Ok(Target::find(tx, &self.0).await?.describe(tx).await?)
    }
}

/// Everything whose name contains the words of a text, in their order.
pub struct MatchesQuery(pub String);

impl Question for MatchesQuery {
    type Answer = Matches;

    async fn answer(&self, cx: &mut Context) -> Result<Matches> {
        let declared =
            ArtifactsQuery { q: Some(self.0.clone()), page: Page::first(MOST_RANKED), ..Default::default() };
        let Paged { items: mut artifacts, total } = declared.answer(cx).await?;
        let (tx, text) = (cx.read().await?, self.0.as_str());
        artifacts.sort_by_key(|artifact| Reverse(artifact.consumers));
        let filter = RepositoryFilter { text: Some(text), stale: None };
        let repositories = tx.repository_page(&filter, Page::ALL).await?.map(|repo| repo.name).items;
        let (mut externals, text) = (tx.unlinked_names().await?, text.to_lowercase());
        externals.retain(|name| {
            let name = name.to_lowercase();
            text.split(' ').try_fold(&*name, |rest, word| Some(rest.split_once(word)?.1)).is_some()
        });
        Ok(Matches { repositories, artifacts_left_out: total - artifacts.len(), artifacts, externals })
    }
}
