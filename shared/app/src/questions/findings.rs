//! What lint finds, under the context's policy.

use std::sync::Arc;

use usedby_lint::{Code, Filter, Finding, Grade, Report};

use super::prelude::*;
use super::repositories::repository;

/// Every finding. With `may_lag`, which is for metrics, those of a large graph may be a little behind.
pub struct AuditQuery {
    pub may_lag: bool,
}

impl Question for AuditQuery {
    type Answer = Arc<Report>;

    async fn answer(&self, cx: &mut Context) -> Result<Arc<Report>> {
        Ok(Arc::clone(&cx.audits).report(cx.store().clone(), self.may_lag).await?)
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct LintQuery {
    /// Only the findings of these repositories, in any spelling.
    #[serde(default)]
    pub repo: Vec<String>,
}

impl Question for LintQuery {
    type Answer = Report;
    const IS_LARGE: bool = true;

    async fn answer(&self, cx: &mut Context) -> Result<Report> {
        let (tx, mut filter) = (cx.read().await?, Filter::default());
        let freshness = tx.freshness().await?;
        if freshness.repositories == 0 {
            return Err(GraphError::NothingScanned.into());
        }
        for name in &self.repo {
            filter.repos.push(find_repository(tx, name).await?.name);
        }
        let all = cx.ask(AuditQuery { may_lag: false }).await?;
        Ok(Report {
            findings: all.findings.iter().filter(|it| filter.admits(it)).cloned().collect(),
            freshness,
        })
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct FindingsQuery {
    /// A conflict belongs to each repository that it names.
    pub repository_id: Option<RepoId>,
    pub code: Option<Code>,
    pub severity: Option<Grade>,
    pub kind: Option<Kind>,
    /// As CODEOWNERS spells it.
    pub owner: Option<String>,
    #[serde(flatten)]
    pub page: Page,
}

impl Question for FindingsQuery {
    type Answer = Paged<Finding>;

    async fn answer(&self, cx: &mut Context) -> Result<Paged<Finding>> {
        let Self { code, severity, kind, .. } = *self;
        let mut filter = Filter { repos: Vec::new(), code, severity, kind, owner: self.owner.clone() };
        if let Some(id) = self.repository_id {
            filter.repos.push(repository(cx.read().await?, id).await?.name);
        }
        let all = cx.ask(AuditQuery { may_lag: false }).await?;
        Ok(self.page.of(filter.apply(&all)).map(Finding::clone))
    }
}
