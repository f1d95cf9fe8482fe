//! Who answers the command line and the MCP tools, and what the clone that they run in adds to a question.

use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, ensure};
use usedby_check::CheckQuery;
use usedby_git::{Base, WorkTree};
use usedby_index::PathSelection;

use crate::{Client, Context, Problem, Routed};

#[derive(Clone)]
pub struct Backend {
    source: Source,
    /// Absent in a server, which has no clone at hand.
    workspace: Option<Workspace>,
}

#[derive(Clone)]
enum Source {
    Store(Context),
    Server(Client),
}

/// Where the asker works.
#[derive(Clone)]
pub struct Workspace {
    /// It need not lie in a clone.
    pub folder: PathBuf,
    /// In a shell, a path starts at the current folder. An agent does not know that, and starts at the root.
    pub is_shell: bool,
    /// Which files of a change count.
    pub paths: PathSelection,
}

impl From<Context> for Backend {
    fn from(context: Context) -> Self {
        Self { source: Source::Store(context), workspace: None }
    }
}

impl From<Client> for Backend {
    fn from(client: Client) -> Self {
        Self { source: Source::Server(client), workspace: None }
    }
}

impl Backend {
    pub fn at(self, workspace: Workspace) -> Self {
        Self { workspace: Some(workspace), ..self }
    }

    pub async fn ask<Q: Routed>(&mut self, mut question: Q) -> Result<Q::Answer> {
        question.complete(self).await?;
        match &mut self.source {
            Source::Server(client) => client.ask(&question).await,
            Source::Store(context) if self.workspace.is_some() => Ok(context.ask(question).await?),
            Source::Store(context) => Ok(context.ask(question).await.map_err(Problem::from)?),
        }
    }

    /// The repository of the asker's clone, with its index brought up to date where no server does that.
    pub async fn here(&mut self) -> Result<Option<String>> {
        let Some(workspace) = &self.workspace else { return Ok(None) };
        if let Source::Store(context) = &mut self.source
            && let Some(reader) = context.code_reader.clone()
        {
            context.release();
            context.cloned = reader.read_clone(&workspace.folder).await?.map(|name| name.to_string());
            return Ok(context.cloned.clone());
        }
        Ok(WorkTree::find(&workspace.folder).ok().map(|tree| tree.repository_name().to_string()))
    }

    /// Makes the asker's clone the `repo` unless one is named, and has `paths` start at the clone's root.
    pub async fn locate<'a>(
        &mut self,
        repo: &mut Option<String>,
        paths: impl IntoIterator<Item = &'a mut String>,
    ) -> Result<()> {
        let is_here = repo.as_deref().is_none_or(|name| name.trim() == ".");
        if let Some((tree, workspace)) = self.tree().ok().zip(self.workspace.as_ref()) {
            let is_local =
                |path: &&mut String| workspace.is_shell && is_here || Path::new(path).is_absolute();
            paths.into_iter().filter(is_local).for_each(|path| from_root(&tree, path));
        }
        if is_here {
            *repo = self.here().await?;
        }
        Ok(())
    }

    /// `otherwise` says how to ask a server, which has none.
    fn workspace(&self, otherwise: &str) -> Result<&Workspace> {
        self.workspace.as_ref().with_context(|| {
            format!("this server cannot see your work tree; {otherwise}, or run `usedby mcp` in the clone")
        })
    }

    pub(crate) fn tree(&self) -> Result<WorkTree> {
        WorkTree::find(&self.workspace("name the `files` that change")?.folder)
    }

    /// The files in which the work tree differs from its base.
    pub(crate) async fn changed_files(&self, base: Option<&str>) -> Result<Vec<String>> {
        let tree = self.tree()?;
        let base = tree.base(base).await?;
        let at_base = usedby_git::Repository::open(&tree.folder)?.at(&base.commit);
        let changed = tree.over(at_base.context("the base commit is missing; fetch it")?).await?.changed;
        let remedy = "name the files that will change, or another base";
        ensure!(!changed.is_empty(), "nothing differs from {}; {remedy}", base.name);
        Ok(changed.into_iter().collect())
    }

    /// The question of who breaks if the work tree ships, and what it is compared with.
    pub async fn proposal(&mut self, base: Option<&str>) -> Result<(CheckQuery, Base)> {
        let workspace =
            self.workspace("describe the change with `target` and `remove`, `require` or `delete`")?;
        let (tree, paths) = (WorkTree::find(&workspace.folder)?, &workspace.paths);
        let (base, mut repo) = (tree.base(base).await?, tree.repository_name());
        let change = usedby_index::propose(&tree, &base.commit, &repo, paths).await?;
        if let Source::Store(context) = &mut self.source
            && let Some(known) = usedby_index::repository_of(&tree, context.read().await?).await?
        {
            repo = known.name;
        }
        let (branch, default_branch) = (base.branch.clone(), base.default_branch.clone());
        Ok((CheckQuery { repo: repo.to_string(), change, branch, default_branch, release: None }, base))
    }
}

/// A name that is no path in the clone stays as it is. So does a `::SYMBOL` or a `:LINE` after one.
fn from_root(tree: &WorkTree, name: &mut String) {
    let (file, rest) = name.split_at(name.find(':').unwrap_or(name.len()));
    let Ok(path) = Path::new(file).canonicalize() else { return };
    if let Some(path) = path.strip_prefix(&tree.folder).ok().and_then(Path::to_str) {
        *name = if path.is_empty() { ".".to_owned() } else { format!("{path}{rest}") };
    }
}
