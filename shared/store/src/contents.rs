//! What a scan finds besides references: the artifacts on offer, and the files with problems.

use usedby_model::{Artifact, Diagnostic, RepoId, RepoName, WorkflowPrint};

use crate::value::{Row, Value, args};
use crate::{Result, Tx};

fn read_diagnostic(row: &Row) -> Result<Diagnostic> {
    Ok(Diagnostic {
        file: row.get("file")?,
        line: row.optional("line")?,
        severity: row.get("severity")?,
        message: row.get("message")?,
    })
}

impl Tx {
    pub async fn artifacts_of(&mut self, repo: RepoId) -> Result<Vec<Artifact>> {
        let sql = "SELECT body FROM artifacts WHERE repo = $1";
        let mut artifacts: Vec<Artifact> = self.all(sql, args![repo], |row| row.json("body")).await?;
        artifacts.sort();
        Ok(artifacts)
    }

    /// Each Dockerfile's artifacts, for these repositories.
    pub async fn images_of(
        &mut self,
        repos: impl Iterator<Item = RepoId>,
    ) -> Result<Vec<(RepoId, Artifact)>> {
        let sql = "SELECT repo, body FROM artifacts WHERE repo = ANY($1) AND kind = $2";
        self.all(sql, args![Value::repos(repos), usedby_model::Kind::DockerImage], |row| {
            Ok((row.get("repo")?, row.json("body")?))
        })
        .await
    }

    pub async fn all_artifacts(&mut self) -> Result<Vec<(RepoName, Artifact)>> {
        let sql = "SELECT r.name, a.body FROM artifacts a JOIN repositories r ON r.id = a.repo";
        self.all(sql, args![], |row| Ok((row.get("name")?, row.json("body")?))).await
    }

    pub async fn set_artifacts(&mut self, repo: RepoId, artifacts: &[Artifact]) -> Result<()> {
        self.execute("DELETE FROM artifacts WHERE repo = $1", args![repo]).await?;
        let row = |artifact: &Artifact| {
            let name = artifact.name.as_deref().unwrap_or_default().to_lowercase();
            args![repo, artifact.key.kind, artifact.key.path, name, Value::json(artifact)]
        };
        self.insert("artifacts (repo, kind, path, name, body)", artifacts.iter().map(row).collect(), "").await
    }

    pub async fn set_workflow_prints(&mut self, repo: RepoId, prints: &[WorkflowPrint]) -> Result<()> {
        self.execute("DELETE FROM workflow_prints WHERE repo = $1", args![repo]).await?;
        let rows = prints.iter().map(|print| args![repo, print.is_template, Value::json(print)]).collect();
        self.insert("workflow_prints (repo, template, body)", rows, "").await
    }

    pub async fn starter_workflows(&mut self) -> Result<Vec<(RepoName, WorkflowPrint)>> {
        self.prints_where("w.template = 1", args![]).await
    }

    /// The workflows that run in `repo`, or in any repository.
    pub async fn workflow_prints(&mut self, repo: Option<RepoId>) -> Result<Vec<(RepoName, WorkflowPrint)>> {
        match repo {
            Some(repo) => self.prints_where("w.template = 0 AND w.repo = $1", args![repo]).await,
            None => self.prints_where("w.template = 0", args![]).await,
        }
    }

    async fn prints_where(
        &mut self,
        condition: &str,
        args: Vec<Value>,
    ) -> Result<Vec<(RepoName, WorkflowPrint)>> {
        let select = "SELECT r.name, w.body FROM workflow_prints w JOIN repositories r ON r.id = w.repo";
        self.all(&format!("{select} WHERE {condition}"), args, |row| {
            Ok((row.get("name")?, row.json("body")?))
        })
        .await
    }

    /// Those of `repos`, or of every repository; sorted.
    pub async fn diagnostics(&mut self, repos: Option<&[RepoId]>) -> Result<Vec<(RepoName, Diagnostic)>> {
        let select = "SELECT (SELECT name FROM repositories WHERE id = d.repo) AS name,
                      d.file, d.line, d.severity, d.message FROM diagnostics d";
        let (sql, args) = match repos {
            Some(repos) => {
                (format!("{select} WHERE d.repo = ANY($1)"), args![Value::repos(repos.iter().copied())])
            }
            None => (select.to_owned(), args![]),
        };
        let mut found = self.all(&sql, args, |row| Ok((row.get("name")?, read_diagnostic(row)?))).await?;
        found.sort();
        Ok(found)
    }

    pub async fn set_diagnostics(&mut self, repo: RepoId, diagnostics: &[Diagnostic]) -> Result<()> {
        self.execute("DELETE FROM diagnostics WHERE repo = $1", args![repo]).await?;
        let row = |found: &Diagnostic| args![repo, found.file, found.line, found.severity, found.message];
        self.insert(
            "diagnostics (repo, file, line, severity, message)",
            diagnostics.iter().map(row).collect(),
            "",
        )
        .await
    }
}
