//! helmfile, which is told by its content: sub-helmfiles and bases go by any name.

use std::collections::{BTreeMap, BTreeSet};

use super::address::is_remote;
use super::chart::Lock;
use super::layout::Layout;
use super::nearby::Nearby;
use super::target::{Target, Use, located, text};
use super::{Content, images, values};
use crate::charts::settings::Settings;
use crate::input::{credentials, template};
use crate::prelude::*;

const MAX_ENVIRONMENTS: usize = 64;

/// How many templates one release may inherit from, directly or not.
const MAX_INHERITED: usize = 16;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Helmfile {
    /// Names and URLs.
    repositories: Vec<(String, String)>,
    /// Each chart still has its repository's name in front.
    pub releases: Vec<Use>,
}

impl Helmfile {
    pub fn has_releases(&self) -> bool {
        !self.releases.is_empty()
    }
}

type StateValues = BTreeMap<String, String>;

/// `is_open` if a template writes parts of it.
pub fn read(documents: &[Node], is_open: bool, content: &mut Content, problems: &mut Problems) -> Helmfile {
    let all = |key: &'static str| documents.iter().filter_map(move |it| it.get(key));
    let mut helmfile = Helmfile::default();
    let repositories = all("repositories").flat_map(Node::items);
    helmfile.repositories.extend(repositories.filter_map(|it| text(it, "name").zip(text(it, "url"))));
    let templates = BTreeMap::from_iter(all("templates").flat_map(Node::entries));
    let shared = inline_settings(all("values"));
    let mut environments = Vec::from_iter(
        all("environments")
            .flat_map(Node::entries)
            .take(MAX_ENVIRONMENTS)
            .map(|(_, it)| inline_settings(it.get("values"))),
    );
    if environments.is_empty() {
        environments.push(StateValues::new());
    }
    // A template's branches can each have a list of their own.
    let lists = documents.iter().flat_map(Node::pairs).filter(|(key, _)| key.text() == Some("releases"));
    for release in lists.flat_map(|(_, list)| list.items()) {
        let layers = layers(release, &templates);
        if layers.len() > MAX_INHERITED {
            problems.exceed(
                release.line,
                &format!("a release that inherits from {MAX_INHERITED} or more templates"),
            );
        }
        let field = |key| layers.iter().find_map(|layer| located(layer, key));
        let Some((line, name)) = field("chart") else { continue };
        let label = field("name").map(|it| it.1);
        let chart = Use::new(line, Target::Chart { repository: None, name })
            .at(field("version").map(|it| it.1))
            .given(settings(&layers, is_open));
        let more =
            release.items_at("dependencies").iter().filter_map(|it| Use::chart(it, ["chart", "", "version"]));
        for found in more.chain([chart]) {
            let fill = |environment: &StateValues| {
                let variable = |name: &str| match name {
                    ".Release.Name" => label.clone(),
                    _ => {
                        let key = [".Values.", ".StateValues.", ".Environment.Values."]
                            .iter()
                            .find_map(|it| name.strip_prefix(it))?;
                        environment.get(key).or_else(|| shared.get(key)).cloned()
                    }
                };
                found.filled(&|it| template::fill(it, &variable)).labelled(label.clone())
            };
            helmfile.releases.extend(BTreeSet::from_iter(environments.iter().map(fill)));
        }
        for values in release.items_at("values") {
            match values.text() {
                Some(file) => content.includes.push(credentials::mask(file)),
                None => content.uses.extend(images::in_values(values)),
            }
        }
    }
    if let Some((_, unread)) = all("environments").flat_map(Node::entries).nth(MAX_ENVIRONMENTS)
        && helmfile.has_releases()
    {
        problems.exceed(unread.line, &format!("more than {MAX_ENVIRONMENTS} environments"));
    }
    for entry in all("helmfiles").chain(all("bases")).flat_map(Node::items) {
        let entry = entry.get("path").unwrap_or(entry);
        if let Some(url) = entry.text().filter(|it| it.starts_with("git::")).map(credentials::mask) {
            content.uses.push(Use::new(entry.line, Target::Remote { kind: Kind::HelmChart, url }));
        }
    }
    helmfile
}

fn settings(layers: &[&Node], is_open: bool) -> Settings {
    let (mut settings, all) =
        (Settings::default(), |key| layers.iter().flat_map(move |layer| layer.items_at(key)));
    for values in ["values", "valuesTemplate", "secrets"].into_iter().flat_map(all) {
        match values.text() {
            Some(file) => settings.add_file(None, file),
            None => settings.add(values),
        }
    }
    for key in ["set", "setString", "setTemplate"] {
        layers.iter().for_each(|layer| settings.add_parameters(layer.items_at(key)));
    }
    if is_open {
        settings.lack("a template writes some of its values");
    }
    // A template that is not in this file lies in one of its `bases`.
    if all("inherit").count() >= layers.len() {
        settings.lack("it inherits from another file");
    }
    settings
}

fn inline_settings<'a>(lists: impl IntoIterator<Item = &'a Node>) -> StateValues {
    lists.into_iter().flat_map(Node::items).flat_map(values::settings).collect()
}

/// The release, and then the templates that it inherits from.
fn layers<'a>(release: &'a Node, templates: &BTreeMap<&str, &'a Node>) -> Vec<&'a Node> {
    let mut layers = vec![release];
    for at in 0..MAX_INHERITED {
        let Some(&layer) = layers.get(at) else { break };
        let parents = layer.items_at("inherit").iter().take(MAX_INHERITED);
        layers.extend(parents.filter_map(|it| templates.get(it.text_at("template")?)));
    }
    layers
}

pub fn assemble(files: &Files<Content>, layout: &Layout, output: &mut Output) {
    let mut repositories = Nearby::new();
    for file in files.values() {
        for (name, url) in &file.content.helmfile.repositories {
            repositories.declare(file.path, name.as_str(), url);
        }
    }
    for file in files.values().filter(|file| file.content.helmfile.has_releases()) {
        let lock = Lock::beside(file, "helmfile.lock", files);
        for release in &file.content.helmfile.releases {
            let Target::Chart { name: written, .. } = &release.target else { continue };
            let (alias, name) = written.split_once('/').unwrap_or(("", written));
            let is_local = layout.charts.contains_key(path::join(file.folder(), written).as_str())
                || written.starts_with(['.', '/'])
                || alias.is_empty() && !template::has_variable(written);
            let target = match repositories.find(file.path, &alias).and_then(BTreeSet::first) {
                _ if is_local => Target::Local { kind: Kind::HelmChart, folder: written.clone() },
                Some(url) => Target::Chart { repository: Some(url.to_string()), name: name.to_owned() },
                None if name.contains('/') && !is_remote(written) && !template::has_variable(alias) => {
                    Target::Local { kind: Kind::HelmChart, folder: written.clone() }
                }
                None => release.target.clone(),
            };
            if let Some(mut reference) =
                layout.reference(file.path, &Use { target, ..release.clone() }, output)
            {
                reference.raw.clone_from(written);
                reference.locked = lock.only(path::file_name(written)).filter(|_| !is_local);
                output.reference(reference);
            }
        }
    }
}
