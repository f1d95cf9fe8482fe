//! What deploys to Kubernetes: Helm, helmfile, Kustomize, Argo CD, Flux and plain manifests. They are one
//! ecosystem because each can hold or point at the others, and most go by no particular file name.

mod address;
mod argo;
mod chart;
mod flux;
mod helmfile;
mod images;
mod kustomize;
mod layout;
mod manifest;
mod nearby;
mod schema;
mod target;
#[cfg(test)]
mod tests;
mod values;

use crate::charts::settings;
use crate::input::{json, template, yaml};
use crate::prelude::*;
use layout::Layout;
use target::Use;

/// An unclaimed file with none of these is not parsed.
const TELLING_WORDS: [&str; 8] =
    ["image", "Image", "fluxcd", "argoproj.io", "chart", "repositories:", "repository:", "git::"];

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    uses: Vec<Use>,
    /// The manifests and values files that it names, from its own folder.
    includes: Vec<String>,
    chart: chart::Chart,
    values: values::Values,
    helmfile: helmfile::Helmfile,
    flux: flux::Objects,
    /// Those of a file that only its path, or another file, can show to hold values.
    problems: Problems,
}

pub(crate) fn format_of(file: &str) -> Option<Format> {
    let name = path::file_name(file);
    match (name, yaml::stem(name)) {
        (_, Some("Chart")) => Some(Format::Chart),
        (_, Some("values")) => Some(Format::HelmValues),
        ("Kustomization", _) | (_, Some("kustomization")) => Some(Format::Kustomization),
        ("Chart.lock" | "helmfile.lock", _) => Some(Format::HelmLock),
        _ if name.ends_with(".tpl") && file.contains("templates/") => Some(Format::YamlTemplate),
        _ if name.ends_with(".gotmpl") && !name.contains(".md.") => Some(Format::YamlTemplate),
        // Rye gives its Python lockfile the same name, which then holds no chart.
        ("requirements.lock", _) => Some(Format::HelmLegacyLock),
        _ if is_json_manifest(file) => Some(Format::KubernetesJson),
        _ => name.strip_suffix(".j2").and_then(yaml::stem).map(|_| Format::YamlTemplate),
    }
}

/// A repository can hold any amount of JSON, so only that is read whose path hints at Kubernetes.
fn is_json_manifest(file: &str) -> bool {
    const HINTS: [&str; 15] = [
        "k8s",
        "kube",
        "kubernetes",
        "openshift",
        "manifests",
        "deploy",
        "deployment",
        "deployments",
        "pod",
        "job",
        "cronjob",
        "daemonset",
        "statefulset",
        "replicaset",
        "controller",
    ];
    let mut words = file.strip_suffix(".json").into_iter().flat_map(|stem| stem.split(['/', '-', '_', '.']));
    words.any(|word| HINTS.iter().any(|hint| hint.eq_ignore_ascii_case(word)))
}

/// A chart that another tool installs. `name` may be a whole URL.
pub(crate) fn chart_mention(
    line: u32,
    repository: Option<String>,
    name: String,
    version: Option<String>,
) -> Mention {
    Use::new(line, target::Target::Chart { repository, name }).at(version).mention()
}

/// The images that a pod's spec runs.
pub(crate) fn pod_images(spec: &Node) -> impl Iterator<Item = (u32, String)> + use<> {
    manifest::running_images(spec, false).into_iter().filter_map(|found| match found.target {
        target::Target::Image(text) => Some((found.line, text)),
        _ => None,
    })
}

pub(crate) fn parse(format: Format, source: &Source, problems: &mut Problems) -> Content {
    let mut content = Content::default();
    if format == Format::KubernetesJson {
        if source.contains("\"apiVersion\"") {
            let mut found = Problems::default();
            manifest::read(&json::read(source, &mut found), false, &mut content);
            if content.uses.is_empty() { problems.suspect(&found) } else { problems.include(&found) }
        }
        return content;
    }
    let is_unclaimed = matches!(format, Format::Yaml | Format::YamlTemplate);
    if is_unclaimed && !TELLING_WORDS.iter().any(|word| source.contains(word))
        || format == Format::HelmLegacyLock && !source.contains("dependencies:")
    {
        return content;
    }
    let is_template = template::has_actions(source);
    let mut found = Problems::default();
    let documents = template::documents(source, &mut found);
    match format {
        Format::Chart | Format::RequirementsYaml | Format::HelmLock | Format::HelmLegacyLock => {
            content.chart = chart::read(&documents, found.has_error());
        }
        _ => {
            if is_unclaimed {
                content.helmfile = helmfile::read(
                    &documents,
                    is_template && settings::writes_keys(source),
                    &mut content,
                    problems,
                );
            }
            for document in documents.iter() {
                if format == Format::Kustomization {
                    kustomize::read(document, &mut content);
                }
                let is_object =
                    format != Format::HelmValues && manifest::read(document, is_template, &mut content);
                if !is_object && format != Format::Kustomization {
                    content.values.read(document, format == Format::HelmValues);
                }
            }
        }
    }
    if is_unclaimed && is_template {
        content.values.read_template(source);
        let variables = template::Variables::of(source);
        for found in content.uses.iter_mut().chain(&mut content.helmfile.releases) {
            *found = found.filled(&|text| variables.expand(text));
        }
        // Where every action is inside a string, the file is plain YAML.
        if format == Format::Yaml && template::quotes_its_actions(source) {
            problems.suspect(&found);
        }
    } else if !is_unclaimed
        || !content.uses.is_empty()
        || content.flux != Default::default()
        || content.helmfile.has_releases()
    {
        problems.include(&found);
    } else {
        // Its error may be why it no longer holds an object.
        problems.suspect(&found);
        if content != Content::default() {
            content.problems = found;
        }
    }
    documents.iter().for_each(|document| schema::check(format, document, problems));
    content
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    let layout = Layout::of(files);
    for file in files.values() {
        if file.format == Format::Kustomization {
            output.artifact(ArtifactKey::new(Kind::Kustomize, file.folder()), None, file.path);
        }
        for included in file.content.includes.iter().filter(|it| it.ends_with(".json")) {
            output.include(path::join(file.folder(), included), Format::KubernetesJson);
        }
        for found in &file.content.uses {
            layout.report(file.path, found, output);
        }
    }
    chart::assemble(files, &layout, output);
    values::assemble(files, &layout, output);
    helmfile::assemble(files, &layout, output);
    flux::assemble(files, &layout, output);
}
