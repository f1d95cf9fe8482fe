//! CircleCI and Buildkite: the images that their jobs run in, and the scripts that may push some.

use crate::ci::commands::{self, Command};
use crate::ci::variables::{self, Variables};
use crate::ci::{Written, kept};
use crate::input::yaml;
use crate::kubernetes::pod_images;
use crate::prelude::*;

/// What a CI system other than the forges' own says about images.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct OtherCi {
    pub images: Vec<Written>,
    pub variables: Variables,
    pub scripts: Vec<Vec<Command>>,
}

pub fn format_of(file: &str) -> Option<Format> {
    let stem = yaml::stem(file)?;
    match stem.split_once('/') {
        Some((".circleci", name)) if name.contains("config") => Some(Format::CircleCi),
        _ if stem.contains("buildkite/") && stem.contains("pipeline") => Some(Format::Buildkite),
        _ => (path::file_name(stem).trim_start_matches('.') == "buildkite").then_some(Format::Buildkite),
    }
}

impl OtherCi {
    pub fn add_script(&mut self, script: &str) {
        self.scripts.extend(Some(commands::read(script, "")).filter(|commands| !commands.is_empty()));
    }

    pub fn of_circleci(document: &Node) -> Self {
        let mut ci = Self::default();
        let orbs = document.get("orbs").into_iter().flat_map(Node::entries).map(|(_, orb)| orb);
        let sections =
            orbs.chain([document]).flat_map(|it| ["commands", "jobs", "executors"].map(|key| it.get(key)));
        let of_pipeline = variables::read(document.get("parameters"), "pipeline.parameters.", "default");
        for (_, job) in sections.flatten().flat_map(Node::entries) {
            let own = variables::read(job.get("parameters"), "parameters.", "default");
            let fill = |text: &str| with_parameters(text, |name| own.get(name).or(of_pipeline.get(name)));
            // Under `machine`, an image is a virtual machine's.
            let images = job.items_at("docker").iter().filter_map(|it| Written::of(it.get("image")?));
            ci.images.extend(images.map(|it| Written { text: fill(&it.text), ..it }));
            ci.variables.extend(variables::read(job.get("environment"), "", ""));
            for run in job.items_at("steps").iter().filter_map(|step| step.get("run")) {
                ci.add_script(&fill(run.text().or(run.text_at("command")).unwrap_or_default()));
            }
        }
        ci
    }

    pub fn of_buildkite(document: &Node) -> Self {
        let mut ci = Self::default();
        let mut steps = vec![document];
        while let Some(step) = steps.pop() {
            steps.extend(step.items().iter().chain(step.items_at("steps")).rev());
            ci.variables.extend(variables::read(step.get("env"), "", ""));
            ci.images.extend(step.get("image").and_then(Written::of));
            for (name, plugin) in
                step.get("plugins").into_iter().flat_map(Node::one_or_many).flat_map(Node::entries)
            {
                match path::file_name(name.split('#').next().unwrap_or(name))
                    .trim_end_matches("-buildkite-plugin")
                {
                    "docker" | "podman" => ci.images.extend(plugin.get("image").and_then(Written::of)),
                    "kubernetes" => {
                        ci.images.extend(pod_images(plugin).map(|(line, text)| Written { line, text }))
                    }
                    _ => {}
                }
            }
            let lines = ["command", "commands"]
                .into_iter()
                .filter_map(|key| step.get(key))
                .flat_map(Node::one_or_many);
            ci.add_script(&Vec::from_iter(lines.filter_map(Node::text)).join("\n").replace("$$", "$"));
        }
        ci
    }
}

/// Puts in each `<< name >>`. One without a default becomes a placeholder.
fn with_parameters<'a>(text: &str, value_of: impl Fn(&str) -> Option<&'a String>) -> String {
    let mut parts = text.split("<<");
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |filled, part| match part.split_once(">>").filter(|(name, _)| !name.contains('\n')) {
        Some((name, rest)) => {
            filled + &value_of(name.trim()).cloned().unwrap_or_else(|| format!("${{{}}}", kept(name))) + rest
        }
        None => filled + "<<" + part,
    })
}
