//! Turns pipelines into references, artifacts and calls. Each file is read in the first pipeline that has it.

use std::collections::BTreeSet;

use usedby_model::contract::{Context, PipelineCaller};
use usedby_model::interface::{Call, Part as Sort, Use};

use super::address::{Instance, key_path};
use super::content::{Content, DEFAULT, Include};
use super::pipeline::{self, Contents, Part, Pipeline};
use super::{interface, placement, runs};
use crate::ci::variables::{Scope, Variables};
use crate::prelude::*;

pub struct Reader<'a> {
    pub files: &'a Files<'a, Content>,
    pub contents: &'a Contents<'a>,
    pub instance: &'a Instance,
    pub output: &'a mut Output,
    pub read: BTreeSet<String>,
}

/// What every include of one pipeline shares.
struct Includer {
    borrowed: Vec<Use>,
    caller: PipelineCaller,
}

impl<'a> Reader<'a> {
    /// Reads a file that is there for others to include, unless it was part of an earlier pipeline.
    pub fn template(&mut self, file: &str) {
        if !self.read.contains(file) {
            self.pipeline(&self.alone(file));
        }
    }

    /// The file as another project gets it: without inputs, and without this project's variables.
    fn alone(&self, file: &str) -> Pipeline<'a> {
        Pipeline::new(
            self.contents,
            vec![(file.to_owned(), Variables::new())],
            vec![&self.instance.variables],
        )
    }

    pub fn pipeline(&mut self, pipeline: &Pipeline) {
        let files = self.files;
        let is_broken = |part: &Part| files[part.path].is_broken || part.content.problems.has_error();
        let has_broken_part = pipeline.is_cut || pipeline.parts.iter().any(is_broken);
        let parts = Vec::from_iter(pipeline.parts.iter().filter(|part| !self.read.contains(part.path)));
        let includer =
            Includer { borrowed: interface::borrowed_jobs(pipeline), caller: placement::caller(pipeline) };
        if pipeline.is_cut {
            let limit = pipeline::MAX_PARTS;
            let message =
                format!("it includes more than {limit} files, and the rest were not read; include fewer");
            self.output.warn(pipeline.parts[0].path, 1, message);
        }
        for part in &parts {
            let alone = self.alone(part.path);
            self.output.interface(
                key_of(part.path),
                interface::offered(&alone, alone.is_cut || alone.parts.iter().any(is_broken)),
            );
            self.read.insert(part.path.to_owned());
            self.output.artifact(key_of(part.path), None, part.path);
            self.output.report(part.path, &part.content.problems);
            if has_broken_part {
                self.output.incomplete(part.path);
            }
            self.includes(part.path, &part.content.includes, &pipeline.scope_in(part), &includer);
        }
        // A hidden job's line is read with the variables of the jobs that use it, and alone only if none does.
        let mut jobs = Vec::from_iter(
            parts.iter().flat_map(|part| part.content.jobs.keys().map(move |name| (*part, name))),
        );
        let extended = BTreeSet::from_iter(
            parts.iter().flat_map(|part| part.content.jobs.values()).flat_map(|job| &job.extends),
        );
        jobs.sort_by_key(|(_, name)| (!runs(name), *name == DEFAULT, extended.contains(name)));
        let (mut used, mut found) = (BTreeSet::new(), BTreeSet::new());
        for (part, name) in jobs {
            let lineage = pipeline.lineage(part, name);
            if lineage.len() > pipeline::MAX_ANCESTORS {
                self.output.exceed(
                    part.path,
                    &format!("a job made of more than {} definitions", pipeline::MAX_ANCESTORS),
                );
            }
            let image = lineage.iter().find_map(|(part, job)| {
                Some((part.path, job.image.as_slice())).filter(|_| job.image.is_some())
            });
            let services = lineage.iter().find_map(|(part, job)| Some((part.path, job.services.as_deref()?)));
            let images = image
                .into_iter()
                .chain(services)
                .flat_map(|(file, images)| images.iter().map(move |it| (file, it)));
            let images = Vec::from_iter(images.filter(|image| used.insert(*image) || runs(name)));
            let downstream = lineage.iter().find(|(_, job)| !job.pipelines.is_empty());
            let downstream = downstream.filter(|(part, job)| {
                job.pipelines.iter().filter(|it| used.insert((part.path, it.written()))).count() > 0
                    || runs(name)
            });
            pipeline.for_each_run(part, &lineage, |scope| {
                found.extend(images.iter().filter_map(|(file, image)| Some((*file, image.image(scope)?))));
                if let Some((part, job)) = downstream {
                    let caller =
                        PipelineCaller { is_open: job.pipelines.len() > 1, ..PipelineCaller::default() };
                    self.includes(
                        part.path,
                        &job.pipelines,
                        scope,
                        &Includer { borrowed: Vec::new(), caller },
                    );
                }
            });
        }
        for (file, mention) in found {
            self.add(file, &mention);
        }
    }

    fn includes(&mut self, file: &str, includes: &[Include], scope: &Scope, includer: &Includer) {
        for include in includes {
            if let Some(mention) = self.instance.mention(include, scope) {
                self.add(file, &mention);
                self.call(file, &mention, includer);
                continue;
            }
            let written = include.written();
            for target in pipeline::matching(self.contents, &scope.expand(&written.text)) {
                let address = match target {
                    _ if target.contains('$') => Address::unresolved("a variable decides its path"),
                    _ => Address::Local { path: key_path(&target) },
                };
                // The path starts from the root, wherever the file is.
                let mention = Mention::new(written.line, Kind::GitlabCi, &written.text, address.clone());
                self.output.reference(Reference { address, ..mention.in_file(file, &key_of(file)) });
            }
        }
    }

    fn call(&mut self, file: &str, mention: &Mention, includer: &Includer) {
        let given = self.contents[file].face.given_at(mention.line);
        let is_need = given.iter().any(|used| used.part == Sort::Job);
        let mut call =
            Call::of(&mention.in_file(file, &key_of(file)), [&*given, &includer.borrowed].concat());
        call.context = Some(Context::Pipeline(includer.caller.clone()));
        if is_need {
            call.add_gap(Sort::Input, "it only takes artifacts, from a pipeline that others start");
        }
        for part in
            [Sort::Input, Sort::Job].into_iter().filter(|_| self.output.found.incomplete_files.contains(file))
        {
            call.add_gap(part, "its pipeline cannot be read whole");
        }
        self.output.call(call);
    }

    fn add(&mut self, file: &str, mention: &Mention) {
        self.output.reference(mention.in_file(file, &key_of(file)));
    }
}

fn key_of(file: &str) -> ArtifactKey {
    ArtifactKey::new(Kind::GitlabCi, key_path(file))
}
