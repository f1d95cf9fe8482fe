//! Container images: those that Dockerfiles, Compose files and CI use, and those that CI pushes.

mod compose;
mod dockerfile;
mod instruction;
mod jenkins;
mod known_actions;
mod ledger;
mod makefile;
mod other_ci;
mod shared_steps;
mod targets;
#[cfg(test)]
mod tests;
mod trace;
mod workflow;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use usedby_model::{ArtifactKey, Kind, UNKNOWN_REGISTRY, path};

use self::ledger::Recipe;
use self::other_ci::OtherCi;
use self::trace::{Excess, Trace};
use crate::ci::commands::{self, Command};
use crate::ci::variables::{Scope, Variables};
use crate::ci::{matrix, shell};
use crate::facts::{File, Files, Problems};
use crate::input::source::Source;
use crate::{Format, Output, conflict, gitlab};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Content {
    #[default]
    Nothing,
    Dockerfile(dockerfile::Dockerfile),
    Compose(compose::Compose),
    Env(Variables),
    Makefile(makefile::Makefile),
    Script(Vec<Command>),
    Targets(targets::Targets),
    Workflow(workflow::Workflow),
    Pipeline(Box<gitlab::Content>),
    OtherCi(OtherCi),
}

pub(crate) fn format_of(file: &str) -> Option<Format> {
    match file {
        _ if dockerfile::is_named_like_one(file) => Some(Format::Dockerfile),
        _ if compose::is_named_like_one(file) => Some(Format::Compose),
        _ if makefile::is_named_like_one(file) => Some(Format::Makefile),
        _ if commands::is_script(file) => Some(Format::Script),
        _ if jenkins::is_named_like_one(file) => Some(Format::Jenkinsfile),
        _ if path::file_name(file) == ".env" => Some(Format::Env),
        _ => other_ci::format_of(file),
    }
}

pub(crate) fn parse(format: Format, text: &Source, problems: &mut Problems) -> Content {
    let document = || text.yaml(&mut Problems::default()).first();
    let content = match format {
        Format::Dockerfile => {
            let file = dockerfile::read(text);
            // Its error may be why it no longer looks like a Dockerfile.
            problems.suspect(&file.problems);
            if text.trim().is_empty() {
                problems.suspect(&Problems::of(1, "the Dockerfile is empty", "restore it, or delete it"));
            }
            Some(Content::Dockerfile(file))
        }
        Format::Compose => {
            compose::check(text, problems);
            Some(Content::Compose(compose::read(text.yaml(&mut Problems::default()))))
        }
        Format::Env => Some(Content::Env(compose::read_env(text))),
        Format::Makefile => Some(Content::Makefile(makefile::read(text, problems))),
        Format::Script => {
            // To the shell a marker is a redirection, and inside a here-document it is nothing.
            let is_marker = |words: &Vec<String>| conflict::is_marker(&words[0]);
            if text.contains("<<<<<<<") && shell::commands(text).iter().any(is_marker) {
                conflict::report(1, problems);
            }
            Some(Content::Script(commands::read(text, "")))
        }
        Format::Jenkinsfile => Some(Content::OtherCi(jenkins::read(text, problems))),
        Format::CircleCi | Format::Buildkite => {
            let read = if format == Format::CircleCi { OtherCi::of_circleci } else { OtherCi::of_buildkite };
            // Buildkite's pipelines are often templates that a script fills in.
            let mut faults = Problems::default();
            let ci = text.yaml(&mut faults).first().map(read);
            if ci.as_ref().is_some_and(|ci| !ci.images.is_empty()) {
                problems.include(&faults)
            } else {
                problems.suspect(&faults)
            }
            ci.map(Content::OtherCi)
        }
        Format::Terragrunt => targets::read_bake(text).map(Content::Targets),
        Format::Workflow => document().map(workflow::read_workflow).map(Content::Workflow),
        Format::Action => document().map(workflow::read_action).map(Content::Workflow),
        _ => (compose::read_if_plain(text).filter(|_| format == Format::Yaml).map(Content::Compose))
            .or_else(|| targets::read_goreleaser(text).map(Content::Targets))
            .or_else(|| {
                let pipeline = gitlab::parse(format, text, &mut Problems::default());
                (pipeline != gitlab::Content::default()).then(|| Content::Pipeline(pipeline.into()))
            }),
    };
    content.unwrap_or_default()
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    let dockerfiles = Vec::from_iter(files.values().filter(|file| is_dockerfile(file)));
    let context = workflow::context(&output.repo);
    shared_steps::offer(files, output);
    let published = provide(files, &dockerfiles, &context, output);
    let mut actions = BTreeMap::new();
    for file in files.values() {
        let (mentions, within) = match file.content {
            // Helm values can look like Compose.
            Content::Compose(compose) if !file.name().contains("values") => {
                let scope = Scope::default().with(env_in(files, file.folder()));
                (compose.images(&scope), ArtifactKey::new(Kind::DockerImage, file.path))
            }
            Content::Workflow(workflow) if file.format == Format::Workflow => {
                matrix::report_excess(file.path, workflow.jobs.iter().map(|job| &job.matrix), output);
                (workflow.images(&context), ArtifactKey::new(Kind::GithubWorkflow, file.path))
            }
            Content::OtherCi(ci) => {
                let scope = Scope::default().with([&context, &ci.variables]);
                (
                    ci.images.iter().filter_map(|it| it.image(&scope)).collect(),
                    ArtifactKey::new(Kind::DockerImage, file.path),
                )
            }
            Content::Workflow(action) => {
                let key = ArtifactKey::new(Kind::GithubAction, file.folder());
                actions.extend(
                    action.dockerfile.as_ref().map(|it| (path::join(file.folder(), it), key.clone())),
                );
                (action.images(&context), key)
            }
            _ => continue,
        };
        mentions.iter().for_each(|mention| output.reference(mention.in_file(file.path, &within)));
    }
    for file in dockerfiles {
        let key = key_of(file.path);
        output.artifact(key.clone(), None, file.path);
        let Content::Dockerfile(dockerfile) = file.content else { continue };
        output.report(file.path, &dockerfile.problems);
        let names = dockerfile.labelled_names(&output.repo, file.folder());
        for artifact in output.found.artifacts.iter_mut().filter(|it| !names.is_empty() && it.key == key) {
            artifact.labelled_names.clone_from(&names);
        }
        // Others get an action's unpublished image by using the action.
        let within = actions.get(file.path).filter(|_| !published.contains(&key)).unwrap_or(&key);
        dockerfile.images.iter().for_each(|image| output.reference(image.in_file(file.path, within)));
    }
}

fn is_dockerfile(file: &File<Content>) -> bool {
    let is_certain =
        matches!(file.name(), "Dockerfile" | "Containerfile") || file.name().ends_with(".Dockerfile");
    let is_genuine = matches!(file.content, Content::Dockerfile(it) if it.is_genuine);
    // A broken variant keeps its earlier references only if its error is reported.
    let is_broken_variant = file.name().starts_with("Dockerfile.")
        && matches!(file.content, Content::Dockerfile(it) if it.is_meant_as_one);
    file.format == Format::Dockerfile && (is_certain || is_genuine || is_broken_variant)
}

fn key_of(dockerfile: &str) -> ArtifactKey {
    let has_usual_name = path::file_name(dockerfile) == "Dockerfile";
    ArtifactKey::new(Kind::DockerImage, if has_usual_name { path::parent(dockerfile) } else { dockerfile })
}

fn env_in<'a>(files: &Files<'a, Content>, folder: &str) -> Option<&'a Variables> {
    match files.get(path::join(folder, ".env").as_str())?.content {
        Content::Env(variables) => Some(variables),
        _ => None,
    }
}

/// Declares the names that CI pushes, and gives their keys.
fn provide(
    files: &Files<Content>,
    dockerfiles: &[&File<Content>],
    context: &Variables,
    output: &mut Output,
) -> BTreeSet<ArtifactKey> {
    let (repo, shared) = (output.repo.clone(), shared_steps::decode(output));
    let [mut trace, mut unprompted] = [(); 2].map(|()| Trace::new(files, &repo, &shared));
    follow_ci(&mut trace, files, context, output);
    if !dockerfiles.is_empty() {
        let others = trace.called.iter().filter(|name| !path::is_within(name, repo.as_str()));
        output.found.called_steps = others.cloned().collect();
        unprompted.unprompted(&Scope::default().with([context]));
    }
    let mut images = trace.ledger.published();
    // Where no CI is seen to run it, a push counts only together with its build.
    let known = BTreeSet::from_iter(images.iter().map(|it| it.name.clone()));
    images.extend(
        unprompted
            .ledger
            .published()
            .into_iter()
            .filter(|it| it.is_built && !it.is_cut && !known.contains(&it.name)),
    );
    let unfollowed = images.iter().filter(|it| it.is_cut).map(|it| (it.pushed_in, Excess::Renamings));
    for (file, excess) in trace.excesses.iter().copied().chain(unfollowed) {
        let cause = format!("CI has {excess}, so images that it pushes may be missed");
        output.warn(file, 1, format!("{cause}; name them under `aliases` in the settings"));
    }
    // A name is kept while its Dockerfile is incomplete, so a slip in CI does not orphan its consumers.
    let is_ci = |file: &File<Content>| {
        matches!(file.content, Content::Workflow(_) | Content::Pipeline(_) | Content::OtherCi(_))
            || matches!(file.format, Format::Workflow | Format::GitlabCi | Format::Compose)
    };
    if files.values().any(|file| is_ci(file) && file.is_broken) {
        dockerfiles.iter().for_each(|file| output.may_provide_more(file.path));
    }
    let by_folder =
        BTreeMap::from_iter(dockerfiles.iter().rev().map(|it| (path::file_name(it.folder()), it.path)));
    let mut keys = BTreeSet::new();
    for image in images {
        let likeliest = || {
            let named =
                [path::file_name(&image.name), ""].into_iter().find_map(|folder| by_folder.get(folder));
            named.copied().or(dockerfiles.first().filter(|_| dockerfiles.len() == 1).map(|only| only.path))
        };
        let in_folder = |folder: &str| (ArtifactKey::new(Kind::DockerImage, folder), image.pushed_in);
        let (key, file) = match (image.recipe, likeliest()) {
            (Some(Recipe::Dockerfile(file)), _) => (key_of(file), file.as_str()),
            (Some(Recipe::Folder(folder)), _) => in_folder(folder),
            (None, Some(file)) => (key_of(file), file),
            (None, None) if image.is_built || !dockerfiles.is_empty() => in_folder(""),
            (None, None) => continue,
        };
        keys.insert(key.clone());
        // Half a name links nothing, but `usedby unresolved` suggests it.
        let add = if image.name.starts_with(UNKNOWN_REGISTRY) {
            Output::private_artifact
        } else {
            Output::artifact
        };
        add(output, key, Some(image.name), file);
    }
    keys
}

fn follow_ci<'a>(trace: &mut Trace<'a>, files: &'a Files<'a, Content>, context: &Variables, output: &Output) {
    let mut pipelines = BTreeMap::new();
    for file in files.values() {
        match file.content {
            Content::Workflow(workflow) if !workflow.is_only_called => {
                trace.entry = file.path;
                trace.workflow(workflow, &Scope::default().with([context]), &Variables::new());
            }
            Content::OtherCi(ci) => {
                trace.entry = file.path;
                for script in &ci.scripts {
                    trace.script(
                        script,
                        &mut Scope::default().with([context, &ci.variables]),
                        &mut String::new(),
                    );
                }
            }
            Content::Pipeline(pipeline) => drop(pipelines.insert(file.path, &**pipeline)),
            _ => {}
        }
    }
    gitlab::for_each_script(&pipelines, output, |file, commands, scope| {
        trace.entry = file;
        trace.script(commands, &mut scope.child(), &mut String::new());
        trace.goes_on()
    });
}
