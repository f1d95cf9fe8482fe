//! What a GitHub workflow or action says about images: those it runs in, and the steps that publish some.

use std::collections::BTreeMap;

use usedby_model::RepoName;

use super::known_actions;
use crate::ci::commands::{self, Command};
use crate::ci::matrix::Matrix;
use crate::ci::variables::{self, Scope, Variables};
use crate::ci::{Written, kept};
use crate::prelude::*;

/// An action is read as a workflow of one job.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Workflow {
    /// Its `env`, and the defaults of its inputs.
    pub variables: Variables,
    /// It runs only for a caller, whose repository `github.repository` then is.
    pub is_only_called: bool,
    /// The Dockerfile from which an action is built, from the action's folder.
    pub dockerfile: Option<String>,
    pub jobs: Vec<Job>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Job {
    pub id: Option<String>,
    pub matrix: Matrix,
    pub env: Variables,
    pub outputs: Variables,
    images: Vec<Written>,
    pub steps: Vec<Step>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Step {
    /// Its `env`, and the inputs that it gives to `calls`.
    pub env: Variables,
    pub commands: Vec<Command>,
    pub calls: Option<Called>,
}

/// A workflow or an action.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Called {
    /// From the root of the workspace.
    Local(String),
    /// `owner/name/path`.
    Remote(String),
}

/// The variables that name the repository for which a workflow runs.
pub fn context(repo: &RepoName) -> Variables {
    let mut known = vec![("github.workspace", "/"), ("GITHUB_WORKSPACE", "/")];
    if let Some((owner, name)) = repo.path().split_once('/').filter(|_| !repo.is_local()) {
        known.extend(
            ["github.repository", "GITHUB_REPOSITORY", "github.event.repository.full_name"]
                .map(|it| (it, repo.path())),
        );
        known.extend(
            ["github.repository_owner", "GITHUB_REPOSITORY_OWNER", "github.event.repository.owner.login"]
                .map(|it| (it, owner)),
        );
        known.extend([
            ("github.event.repository.name", name),
            ("CIRCLE_PROJECT_REPONAME", name),
            ("CIRCLE_PROJECT_USERNAME", owner),
        ]);
    }
    known.into_iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
}

pub fn read_workflow(document: &Node) -> Workflow {
    let mut variables = variables::read(document.get("env"), "", "");
    for event in ["workflow_dispatch", "workflow_call"] {
        for prefix in ["inputs.", "github.event.inputs."] {
            variables.extend(input_defaults(document.at(&["on", event, "inputs"]), prefix));
        }
    }
    let events = document.get("on").map_or(Vec::new(), |on| {
        on.entries().map(|(event, _)| event).chain(on.one_or_many().iter().filter_map(Node::text)).collect()
    });
    let jobs = document.get("jobs").into_iter().flat_map(Node::entries);
    let mut jobs = Vec::from_iter(jobs.map(|(id, job)| read_job(Some(id), job, document)));
    jobs.retain(|job| !job.images.is_empty() || !job.steps.is_empty() || !job.outputs.is_empty());
    jobs.reverse();
    Workflow { variables, is_only_called: events == ["workflow_call"], dockerfile: None, jobs }
}

pub fn read_action(document: &Node) -> Workflow {
    let Some(runs) = document.get("runs") else { return Workflow::default() };
    let mut job = read_job(None, runs, document);
    let (image, dockerfile) = runs
        .get("image")
        .and_then(Written::of)
        .into_iter()
        .partition::<Vec<_>, _>(|it| it.text.starts_with("docker://"));
    job.images.extend(image);
    Workflow {
        variables: input_defaults(document.get("inputs"), "inputs."),
        is_only_called: true,
        dockerfile: dockerfile.into_iter().next().map(|file| file.text),
        jobs: vec![job],
    }
}

/// An empty default mostly means that the caller decides.
fn input_defaults(inputs: Option<&Node>, prefix: &str) -> Variables {
    let mut defaults = variables::read(inputs, prefix, "default");
    defaults.retain(|_, value| !value.is_empty());
    defaults
}

fn read_job(id: Option<&str>, job: &Node, workflow: &Node) -> Job {
    let steps = job.items_at("steps");
    let services = job.get("services").into_iter().flat_map(Node::entries).map(|(_, service)| service);
    let containers = job.get("container").into_iter().chain(services).map(|it| it.get("image").unwrap_or(it));
    let uses = steps.iter().filter_map(|step| step.get("uses"));
    let images =
        containers.chain(uses.filter(|uses| uses.text().is_some_and(|it| it.starts_with("docker://"))));
    let folder =
        [job, workflow].into_iter().find_map(|it| it.at(&["defaults", "run", "working-directory"])?.text());
    let id = id.map(kept);
    Job {
        matrix: job.at(&["strategy", "matrix"]).map(|it| Matrix::read(it, "matrix.")).unwrap_or_default(),
        env: variables::read(job.get("env"), "", ""),
        outputs: variables::read(job.get("outputs"), "", ""),
        images: images.filter_map(Written::of).collect(),
        steps: steps.iter().chain([job]).filter_map(|step| read_step(step, folder)).collect(),
        id,
    }
}

fn read_step(step: &Node, folder: Option<&str>) -> Option<Step> {
    let id = kept(step.text_at("id").unwrap_or_default());
    let mut found = Step { env: variables::read(step.get("env"), "", ""), ..Step::default() };
    match step.text_at("uses") {
        Some(uses) => {
            let name = kept(uses.split('@').next()?);
            found.commands = known_actions::commands_of(&name.to_lowercase(), step, &id);
            let is_public = ["actions/", "docker/", "docker:"].iter().any(|start| name.starts_with(start));
            if found.commands.is_empty() && !is_public {
                found.calls = Some(if uses.starts_with("./") {
                    Called::Local(path::join("", uses))
                } else {
                    Called::Remote(name)
                });
                found.env.extend(variables::read(step.get("with"), "inputs.", ""));
            }
        }
        None => {
            found.commands = commands::read(step.text_at("run")?, &id);
            if let Some(folder) =
                step.text_at("working-directory").or(folder).filter(|_| !found.commands.is_empty())
            {
                found.commands.insert(0, Command::Cd(kept(folder)));
            }
        }
    }
    (found.calls.is_some() || !found.commands.is_empty()).then_some(found)
}

impl Workflow {
    /// Each image once, under the first job that has it.
    pub fn images(&self, context: &Variables) -> Vec<Mention> {
        let scope = Scope::default().with((!self.is_only_called).then_some(context)).with([&self.variables]);
        let mut found = BTreeMap::new();
        for job in &self.jobs {
            let has_variable = job.images.iter().any(|image| image.text.contains('$'));
            for run in if has_variable { job.matrix.runs() } else { vec![Variables::new()] } {
                let scope = scope.child().with([&run, &job.env]);
                for mention in job.images.iter().filter_map(|image| image.image(&scope)) {
                    found.entry(mention).or_insert(job.id.as_deref());
                }
            }
        }
        found.into_iter().map(|(mention, job)| mention.labelled(job)).collect()
    }
}
