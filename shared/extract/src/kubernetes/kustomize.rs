//! `kustomization.yaml`.

use usedby_model::Kind;

use super::address::{is_file, is_remote};
use super::target::{Target, Use, located, text};
use super::{Content, images, manifest};
use crate::charts::settings::Settings;
use crate::input::credentials;
use crate::input::tree::Node;

const PATH_LISTS: [&str; 8] = [
    "resources",
    "bases",
    "components",
    "crds",
    "generators",
    "transformers",
    "validators",
    "patchesStrategicMerge",
];

pub fn read(document: &Node, content: &mut Content) {
    let patch_files = document.items_at("patches").iter().map(|patch| patch.get("path").unwrap_or(patch));
    for entry in PATH_LISTS.iter().flat_map(|key| document.items_at(key)).chain(patch_files) {
        let Some(written) = entry.text().map(str::trim).filter(|it| !it.is_empty()) else { continue };
        let (kind, written) = (Kind::Kustomize, credentials::mask(written));
        if written.contains(['\n', ' ']) && written.contains(": ") {
            content.uses.extend(images::in_text(entry, patched_images));
        } else if is_remote(&written) {
            content.uses.push(Use::new(entry.line, Target::Remote { kind, url: written }));
        } else if is_file(&written) {
            content.includes.push(written);
        } else {
            let folder = written.trim_start_matches("file://").to_owned();
            content.uses.push(Use::new(entry.line, Target::Local { kind, folder }));
        }
    }
    content.uses.extend(overrides(document));
    content.flux.note_patches(document);
    let home = document.get("helmGlobals").and_then(|it| text(it, "chartHome")).unwrap_or("charts".into());
    for chart in document.items_at("helmCharts") {
        let found = match located(chart, "name") {
            Some((line, name)) if chart.text_at("repo").is_none() => Some(Use::new(
                line,
                Target::Local { kind: Kind::HelmChart, folder: format!("{home}/{name}") },
            )),
            _ => Use::chart(chart, ["name", "repo", "version"]),
        };
        let mut settings = Settings::default();
        chart.get("valuesInline").into_iter().for_each(|values| settings.add(values));
        content.uses.extend(chart.get("valuesInline").into_iter().flat_map(images::in_values));
        let files = chart.items_at("additionalValuesFiles").iter().chain(chart.get("valuesFile"));
        for file in files.filter_map(Node::text) {
            settings.add_file(None, file);
            content.includes.push(credentials::mask(file));
        }
        content.uses.extend(found.map(|it| it.labelled(text(chart, "releaseName")).given(settings)));
    }
    let older = document.items_at("helmChartInflationGenerator").iter();
    content.uses.extend(older.filter_map(|it| Use::chart(it, ["chartName", "chartRepoUrl", "chartVersion"])));
}

/// The images that `images` and inline patches set. Argo CD and Flux have the same keys.
pub fn overrides(holder: &Node) -> Vec<Use> {
    let replaced = holder.items_at("images").iter().filter_map(|entry| match entry.text() {
        // Argo CD's `old=new:tag`.
        Some(text) => Some(Use::new(entry.line, Target::Image(credentials::mask(text.rsplit('=').next()?)))),
        None => images::replacement(entry),
    });
    let patches = holder.items_at("patches").iter().chain(holder.items_at("patchesJson6902"));
    let patched = patches.filter_map(|it| it.get("patch")).flat_map(|it| images::in_text(it, patched_images));
    replaced.chain(patched).collect()
}

/// A patch is part of an object, or a list of JSON Patch operations.
fn patched_images(patch: &Node) -> Vec<Use> {
    let sets_image = |step: &&Node| {
        step.text_at("op") != Some("test")
            && step.text_at("path").is_some_and(|path| path.ends_with("/image"))
    };
    let set = patch.items().iter().filter(sets_image).filter_map(|step| located(step, "value"));
    set.map(|(line, image)| Use::new(line, Target::Image(image)))
        .chain(manifest::running_images(patch, false))
        .collect()
}
