//! Starter workflows, which people copy instead of calling, and the prints by which the copies are found.

use std::collections::BTreeSet;

use usedby_model::WorkflowPrint;

use crate::input::yaml;
use crate::prelude::*;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content(BTreeSet<u32>);

pub(crate) fn format_of(file: &str) -> Option<Format> {
    let folder = path::parent(yaml::stem(file)?);
    matches!(folder, "workflow-templates" | ".github/workflow-templates").then_some(Format::Starter)
}

pub(crate) fn parse(_: Format, source: &Source, _: &mut Problems) -> Content {
    let mut settings = BTreeSet::new();
    // A starter may hold placeholders that are not YAML until they are filled in.
    for document in source.yaml(&mut Problems::default()) {
        collect(document, "", EMPTY_HASH, &mut settings);
    }
    Content(settings)
}

/// Leaves out what people change without making it another workflow: names, branches, schedules and versions.
fn collect(node: &Node, key: &str, keys: u32, settings: &mut BTreeSet<u32>) {
    if let Some(text) = node.text() {
        let text = if key == "uses" { text.split('@').next().unwrap_or(text) } else { text };
        settings
            .extend(text.lines().map(str::trim).filter(|line| !line.is_empty()).map(|line| hash(keys, line)));
    }
    node.items().iter().for_each(|item| collect(item, key, keys, settings));
    for (name, value) in node.entries() {
        if key == "on" {
            settings.insert(hash(keys, name));
        } else if name != "name" {
            collect(value, name, if key == "jobs" { keys } else { hash(keys, name) }, settings);
        }
    }
}

const EMPTY_HASH: u32 = 0x811c_9dc5;

/// FNV-1a. The standard library's hash may change between releases, and these are stored.
fn hash(start: u32, text: &str) -> u32 {
    text.bytes().chain([0]).fold(start, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    for file in files.values().filter(|file| !file.content.0.is_empty()) {
        let is_template = file.format == Format::Starter;
        if is_template {
            output.artifact(ArtifactKey::new(Kind::GithubWorkflow, file.path), None, file.path);
        }
        let (file, settings) = (file.path.to_owned(), file.content.0.clone());
        output.found.workflows.push(WorkflowPrint { file, is_template, settings });
    }
}
