//! What one file of GitLab CI configuration says.

use std::collections::BTreeMap;

use super::interface::Face;
use crate::ci::commands::{self, Command};
use crate::ci::matrix::Matrix;
use crate::ci::variables::{self, Variables};
use crate::ci::{Written, kept, texts};
use crate::prelude::*;

/// Holds `default:` and the older top-level forms of its keys. No job can have this name.
pub const DEFAULT: &str = "default";
const SCRIPTS: [&str; 3] = ["before_script", "script", "after_script"];
const GLOBAL_KEYS: &str =
    "default include stages variables workflow spec image services cache before_script after_script";
const JOB_KEYS: &str = "after_script allow_failure artifacts before_script cache coverage dast_configuration \
    dependencies environment except extends hooks id_tokens identity image inherit inputs interruptible \
    manual_confirmation needs only pages parallel publish release resource_group retry rules run script secrets \
    services stage start_in tags timeout trigger variables when";
/// Of a job's services, and of the jobs that it extends.
pub const MAX_ITEMS: usize = 64;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    /// It could be nothing else, whatever its name.
    pub(super) is_plain: bool,
    /// Of a file that may turn out to play no part.
    pub(super) problems: Problems,
    pub(super) inputs: Variables,
    pub(super) variables: Variables,
    pub(super) includes: Vec<Include>,
    pub(super) jobs: BTreeMap<String, Job>,
    pub(super) face: Face,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Include {
    Local {
        path: Written,
        inputs: Variables,
    },
    /// A trigger or a `needs` names no file.
    Project {
        project: Written,
        git_ref: Option<String>,
        file: Option<String>,
    },
    Component(Written),
    Remote(Written),
}

impl Include {
    pub fn written(&self) -> &Written {
        match self {
            Self::Local { path: written, .. } | Self::Project { project: written, .. } => written,
            Self::Component(written) | Self::Remote(written) => written,
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Job {
    pub extends: Vec<String>,
    pub variables: Variables,
    pub matrices: Vec<Matrix>,
    pub image: Option<Written>,
    pub services: Option<Vec<Written>>,
    /// The pipelines that it starts or takes artifacts from.
    pub pipelines: Vec<Include>,
    pub scripts: [Option<Vec<Command>>; 3],
    /// Whether [`MAX_ITEMS`] left something out.
    pub is_cut: bool,
}

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|it| it == word)
}

pub fn read(documents: &[Node]) -> Content {
    let mut content = Content::default();
    for document in documents {
        content.inputs.extend(variables::read(document.at(&["spec", "inputs"]), "inputs.", "default"));
        content.variables.extend(variables::read(document.get("variables"), "", "value"));
        content.includes.extend(includes(document.get("include")));
        content.is_plain |= is_plain(document);
        content.face.read(document);
        let jobs = document.entries().filter(|(name, _)| !is_in(GLOBAL_KEYS, name));
        let (old, new) = (job(document), document.get(DEFAULT).map(job).unwrap_or_default());
        let [before, _, after] = new.scripts;
        let [old_before, _, old_after] = old.scripts;
        let default = Job {
            image: new.image.or(old.image),
            is_cut: new.is_cut || old.is_cut,
            services: new.services.or(old.services),
            scripts: [before.or(old_before), None, after.or(old_after)],
            ..Job::default()
        };
        let jobs = jobs.map(|(name, node)| (name, job(node))).chain([(DEFAULT, default)]);
        content
            .jobs
            .extend(jobs.filter(|(_, job)| *job != Job::default()).map(|(name, job)| (name.to_owned(), job)));
    }
    content
}

pub fn could_be_job(name: &str, node: &Node) -> bool {
    let has_job_keys = node.is_map() && node.entries().all(|(key, _)| is_in(JOB_KEYS, key));
    name.starts_with('.') || has_job_keys && !is_in(GLOBAL_KEYS, name)
}

/// Other tools' files have a `script` or an `image` too, but also keys that GitLab would refuse.
fn is_plain(document: &Node) -> bool {
    let mut has_sign = document.at(&["spec", "inputs"]).is_some()
        || document.at(&[DEFAULT, "image"]).is_some_and(|image| image.get("repository").is_none());
    has_sign |= document.items_at("stages").first().is_some_and(|stage| stage.text().is_some());
    has_sign |= document.get("include").into_iter().flat_map(Node::one_or_many).any(|include| {
        ["local", "project", "component", "remote", "template"]
            .iter()
            .any(|key| include.text_at(key).is_some())
    });
    for (name, job) in document.entries().filter(|(name, _)| !is_in(GLOBAL_KEYS, name)) {
        let has = |key| job.get(key).is_some();
        let is_hidden = name.starts_with('.');
        if !could_be_job(name, job) {
            return false;
        }
        has_sign |= ["script", "before_script", "trigger", "extends", "stage"].into_iter().any(has)
            || is_hidden && ["image", "services", "rules", "variables"].into_iter().any(has);
    }
    has_sign
}

fn includes(node: Option<&Node>) -> Vec<Include> {
    let mut found = Vec::new();
    // An alias of a list may stand in a list.
    for item in node.into_iter().flat_map(Node::one_or_many).flat_map(Node::one_or_many) {
        let written = |key| item.get(key).and_then(Written::of);
        if let Some(project) = written("project") {
            let git_ref = item.text_at("ref").map(kept);
            let of_file = |file| Include::Project {
                project: project.clone(),
                git_ref: git_ref.clone(),
                file: Some(file),
            };
            found.extend(texts(item.get("file")).into_iter().map(of_file));
        } else if let Some(component) = written("component") {
            found.push(Include::Component(component));
        } else if let Some(url) =
            written("remote").or_else(|| Written::of(item).filter(|it| it.text.contains("://")))
        {
            found.push(Include::Remote(url));
        } else if let Some(path) = written("local").or_else(|| {
            Written::of(item).filter(|it| it.text.contains(['/', '$', '*']) || it.text.ends_with("ml"))
        }) {
            found.push(Include::Local { path, inputs: variables::read(item.get("inputs"), "inputs.", "") });
        }
    }
    found
}

fn job(node: &Node) -> Job {
    let image = |node: &Node| Written::of(node.get("name").unwrap_or(node));
    let services = node.get("services").filter(|services| !services.is_map()).map(|services| {
        let lists =
            [services].into_iter().chain(services.items()).filter(|list| referenced_job(list).is_none());
        let items = lists.flat_map(Node::items).filter(|_| referenced_job(services).is_none());
        items.filter_map(image).take(MAX_ITEMS).collect()
    });
    let matrices = node.at(&["parallel", "matrix"]).map_or(&[][..], Node::items);
    let length = |key| node.items_at(key).iter().flat_map(Node::one_or_many).count();
    Job {
        is_cut: length("services").max(length("extends")).max(matrices.len()) > MAX_ITEMS,
        extends: texts(node.get("extends")).into_iter().take(MAX_ITEMS).collect(),
        variables: variables::read(node.get("variables"), "", "value"),
        matrices: matrices.iter().take(MAX_ITEMS).map(|matrix| Matrix::read(matrix, "")).collect(),
        image: node.get("image").and_then(image),
        services,
        pipelines: pipelines(node),
        scripts: SCRIPTS.map(|key| node.get(key).map(script)),
    }
}

fn pipelines(job: &Node) -> Vec<Include> {
    let project = |project: &Node, git_ref: Option<&str>| {
        Some(Include::Project { project: Written::of(project)?, git_ref: git_ref.map(kept), file: None })
    };
    let mut found = includes(job.at(&["trigger", "include"]));
    found.extend(
        job.get("trigger").and_then(|it| project(it.get("project").unwrap_or(it), it.text_at("branch"))),
    );
    for need in job.get("needs").into_iter().flat_map(Node::one_or_many) {
        let upstream = need.get("pipeline").filter(|_| need.get("job").is_none());
        found.extend(need.get("project").or(upstream).and_then(|it| project(it, need.text_at("ref"))));
    }
    found
}

/// Tags are not kept in the tree, so `!reference [job, key]` is told by its shape.
pub fn referenced_job(node: &Node) -> Option<&str> {
    let [job, key, ..] = node.items() else { return None };
    let (job, key) = (job.text()?, key.text()?);
    (is_in(JOB_KEYS, key) || job.starts_with('.') && variables::is_name(key)).then_some(job)
}

fn script(node: &Node) -> Vec<Command> {
    match (node.text(), referenced_job(node)) {
        (Some(text), _) => commands::read(text, ""),
        (_, Some(job)) => vec![Command::ScriptOf(kept(job))],
        _ => node.items().iter().flat_map(script).collect(),
    }
}
