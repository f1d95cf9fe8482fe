//! Workflows that were copied from a starter workflow. A change to the starter never reaches them.

use usedby_model::{WorkflowPrint, path};

use super::prelude::*;

/// Any two short workflows share a trigger, a runner and a checkout, so most of it must agree.
const MIN_SIMILARITY: usize = 70;
const MIN_SIMILARITY_OF_NAMESAKES: usize = 50;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct WorkflowCopy {
    pub template_repo: RepoName,
    pub template: String,
    pub repo: RepoName,
    pub file: String,
    /// In percent.
    pub similarity: usize,
}

type Print = (RepoName, WorkflowPrint);

pub(super) async fn copies_of(tx: &mut Tx, target: &Target) -> Result<Vec<WorkflowCopy>> {
    let Provider::Indexed(provider) = &target.provider else { return Ok(Vec::new()) };
    let is_meant =
        |repo: &RepoName, file: &str| *repo == provider.name && target.includes(Kind::GithubWorkflow, file);
    let starters = tx.starter_workflows().await?;
    if !starters.iter().any(|(repo, starter)| is_meant(repo, &starter.file)) {
        return Ok(Vec::new());
    }
    let mut copies = find(&starters, tx.workflow_prints(None).await?);
    copies.retain(|copy| is_meant(&copy.template_repo, &copy.template));
    Ok(copies)
}

pub(super) async fn copies_in(tx: &mut Tx, repo: RepoId) -> Result<Vec<WorkflowCopy>> {
    Ok(find(&tx.starter_workflows().await?, tx.workflow_prints(Some(repo)).await?))
}

/// A workflow is the copy of one starter at most: the closest of its own org's.
fn find(starters: &[Print], workflows: Vec<Print>) -> Vec<WorkflowCopy> {
    let copy = |(repo, workflow): Print| {
        let own = starters.iter().filter(|(other, _)| {
            *other != repo && path::parent(other.as_str()) == path::parent(repo.as_str())
        });
        let scored = own.filter_map(|print @ (_, starter)| {
            let is_namesake = path::file_name(&starter.file) == path::file_name(&workflow.file);
            let least = if is_namesake { MIN_SIMILARITY_OF_NAMESAKES } else { MIN_SIMILARITY };
            Some((starter.similarity(&workflow), is_namesake, print))
                .filter(|(similarity, ..)| *similarity >= least)
        });
        let (similarity, _, (template_repo, starter)) = scored.max()?;
        let (template_repo, template) = (template_repo.clone(), starter.file.clone());
        Some(WorkflowCopy { template_repo, template, repo, file: workflow.file, similarity })
    };
    workflows.into_iter().filter_map(copy).sorted().collect()
}
