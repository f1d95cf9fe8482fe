//! GitLab CI: includes, downstream pipelines, and the images that jobs run in.

mod address;
mod content;
pub(crate) mod contract;
mod flaws;
mod interface;
mod pipeline;
mod placement;
mod reader;
mod schema;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use self::address::Instance;
pub(crate) use self::content::Content;
use self::content::{DEFAULT, MAX_ITEMS};
use self::pipeline::{Contents, Pipeline, local_files};
use self::reader::Reader;
use crate::ci::commands::Command;
use crate::ci::matrix;
use crate::ci::variables::{Scope, Variables};
use crate::input::{template, yaml};
use crate::prelude::*;

const ROOT: &str = ".gitlab-ci.yml";
const MAX_CHILD_PIPELINES: usize = 200;

pub(crate) fn format_of(file: &str) -> Option<Format> {
    let name = path::file_name(yaml::stem(file)?);
    (name.starts_with(".gitlab-ci") || name.ends_with(".gitlab-ci")).then_some(Format::GitlabCi)
}

pub(crate) fn parse(format: Format, text: &Source, problems: &mut Problems) -> Content {
    if format == Format::GitlabCi {
        let documents = text.yaml(problems);
        documents.iter().for_each(|document| schema::check(document, problems));
        return Content { is_plain: true, ..content::read(documents) };
    }
    let signs = [
        "script:",
        "include:",
        "trigger:",
        "extends:",
        "image:",
        "services:",
        "variables:",
        "needs:",
        "stages:",
    ];
    let is_foreign =
        |line: &str| ["apiVersion:", "jobs:", "steps:", "openapi:"].iter().any(|it| line.starts_with(it));
    if !signs.iter().any(|sign| text.contains(sign)) || text.lines().any(is_foreign) {
        return Content::default();
    }
    let mut found = Problems::default();
    let documents = text.yaml(&mut found);
    let content = content::read(documents);
    if found.has_error() && (text.contains("{{") || text.contains("{%")) {
        return content;
    }
    // Its error may be why it no longer looks like a pipeline.
    if !template::has_actions(text) {
        problems.suspect(&found);
    }
    documents.iter().for_each(|document| schema::check(document, &mut found));
    Content { problems: found, ..content }
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    let contents = Contents::from_iter(files.values().map(|file| (file.path, file.content)));
    let instance = Instance::of(output);
    let pipelines = own_pipelines(&contents, &instance);
    if pipelines.len() > MAX_CHILD_PIPELINES {
        output.exceed(ROOT, &format!("{MAX_CHILD_PIPELINES} or more child pipelines"));
    }
    for file in files.values().filter(|file| file.content.is_plain) {
        if file.content.jobs.values().any(|job| job.is_cut) {
            output.exceed(
                file.path,
                &format!("a job with more than {MAX_ITEMS} services, parents or matrices"),
            );
        }
        let has_many_runs = |job: &content::Job| {
            job.matrices.iter().flat_map(|it| it.runs()).nth(pipeline::MAX_RUNS).is_some()
        };
        if file.content.jobs.values().any(has_many_runs) {
            output.exceed(file.path, &format!("a job with more than {} runs", pipeline::MAX_RUNS));
        }
        matrix::report_excess(file.path, file.content.jobs.values().flat_map(|job| &job.matrices), output);
    }
    let mut reader =
        Reader { files, contents: &contents, instance: &instance, output, read: BTreeSet::new() };
    for pipeline in pipelines {
        reader.pipeline(&pipeline);
    }
    // The rest are there for others to include. One that another includes is read as part of that one.
    let templates = Vec::from_iter(
        files.values().filter(|file| file.content.is_plain || file.format == Format::GitlabCi),
    );
    let no_variables = Scope::default();
    let included =
        templates.iter().flat_map(|file| local_files(&contents, &file.content.includes, &no_variables));
    let included = BTreeSet::from_iter(included.map(|(file, _)| file));
    let (inner, outer): (Vec<_>, Vec<_>) =
        templates.iter().map(|file| file.path).partition(|it| included.contains(*it));
    for file in outer.into_iter().chain(inner) {
        reader.template(file);
    }
}

/// Calls `visit` with the file, commands and variables of each run of the repository's own jobs, while it says yes.
pub(crate) fn for_each_script<'a>(
    files: &Contents<'a>,
    output: &Output,
    mut visit: impl FnMut(&'a str, &[Command], &Scope) -> bool,
) {
    let (instance, mut goes_on) = (Instance::of(output), true);
    for pipeline in own_pipelines(files, &instance) {
        for part in &pipeline.parts {
            let Some((&file, _)) = files.get_key_value(part.path) else { continue };
            for name in part.content.jobs.keys().filter(|name| runs(name)) {
                let lineage = pipeline.lineage(part, name);
                let commands = pipeline.commands(&lineage);
                pipeline.for_each_run(part, &lineage, |scope| goes_on = visit(file, &commands, scope));
                if !goes_on {
                    return;
                }
            }
        }
    }
}

fn runs(job: &str) -> bool {
    !job.starts_with('.') && job != DEFAULT
}

/// The repository's pipeline, and the child pipelines that it starts from its own files.
fn own_pipelines<'a>(files: &Contents<'a>, instance: &'a Instance) -> Vec<Pipeline<'a>> {
    let predefined = vec![&instance.variables, &instance.project_variables];
    let mut pipelines = vec![Pipeline::new(files, vec![(ROOT.to_owned(), Variables::new())], predefined)];
    let (mut seen, mut next) = (BTreeSet::new(), 0);
    while let Some(parent) = pipelines.get(next) {
        let mut children = Vec::new();
        for part in &parent.parts {
            let scope = parent.scope_in(part);
            for job in part.content.jobs.values() {
                let entries =
                    Vec::from_iter(local_files(files, &job.pipelines, &scope.child().with([&job.variables])));
                if !entries.is_empty()
                    && seen.len() < MAX_CHILD_PIPELINES
                    && seen.insert((entries.clone(), &job.variables))
                {
                    children.push(Pipeline::new(
                        files,
                        entries,
                        [parent.variables(), vec![&job.variables]].concat(),
                    ));
                }
            }
        }
        pipelines.append(&mut children);
        next += 1;
    }
    pipelines
}
