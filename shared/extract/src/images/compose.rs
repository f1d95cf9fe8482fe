//! Compose files, and the `.env` beside them.

use std::collections::BTreeSet;

use usedby_model::Image;

use super::targets::{Target, Targets};
use crate::ci::variables::{self, Scope, Variables};
use crate::ci::{Written, kept, texts};
use crate::input::schema::Form::{Empty, Map, Text};
use crate::input::schema::{self, Rule};
use crate::input::{template, yaml};
use crate::prelude::*;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Compose {
    images: Vec<Written>,
    /// The services that have a `build`.
    pub targets: Targets,
}

pub fn is_named_like_one(file: &str) -> bool {
    // Ansible's tasks and CI templates are often named after the tool that they run.
    let is_about_it =
        matches!(path::file_name(path::parent(file)), "tasks" | "handlers" | "templates" | "workflows");
    let name = yaml::stem(path::file_name(file)).unwrap_or_default();
    !is_about_it && (name.split('.').next() == Some("compose") || name.starts_with("docker-compose"))
}

/// `!reset` empties a value of another file.
const SCHEMA: &[Rule] =
    &[("services", &[Map, Empty]), ("services.*", &[Map, Empty]), ("services.*.image", &[Text, Empty])];

pub fn check(text: &Source, problems: &mut Problems) {
    for document in template::documents(text, problems).iter() {
        schema::check(document, SCHEMA, problems);
    }
}

/// A file of any other name counts if it has nothing but Compose's keys.
pub fn read_if_plain(text: &Source) -> Option<Compose> {
    const KEYS: [&str; 8] =
        ["version", "name", "services", "networks", "volumes", "secrets", "configs", "include"];
    if !text.starts_with("services:") && !text.contains("\nservices:") {
        return None;
    }
    let documents = text.yaml(&mut Problems::default());
    let is_plain = documents.first()?.entries().all(|(key, _)| KEYS.contains(&key) || key.starts_with("x-"));
    is_plain.then(|| read(documents)).filter(|compose| *compose != Compose::default())
}

pub fn read(documents: &[Node]) -> Compose {
    let mut compose = Compose::default();
    for document in documents {
        // The first format had its services at the top.
        let services = document.get("services").unwrap_or(document);
        for (name, service) in services.entries().filter(|(name, _)| !name.starts_with("x-")) {
            let Some(build) = service.get("build").filter(|build| !build.is_null()) else {
                compose.images.extend(service.get("image").and_then(Written::of));
                continue;
            };
            let target = Target {
                tags: [texts(service.get("image")), texts(build.get("tags"))].concat(),
                context: build.text().or(build.text_at("context")).map(kept),
                file: build.text_at("dockerfile").map(kept),
                ..Target::default()
            };
            compose.targets.by_name.insert(name.to_owned(), target);
            compose.images.extend(build.get("additional_contexts").into_iter().flat_map(context_images));
        }
    }
    compose
}

fn context_images(contexts: &Node) -> impl Iterator<Item = Written> {
    contexts.entries().map(|(_, value)| value).chain(contexts.items()).filter_map(|context| {
        Some(Written { line: context.line, text: kept(context.text()?.split_once("docker-image://")?.1) })
    })
}

impl Compose {
    /// Leaves out what one service builds and another runs.
    pub fn images(&self, scope: &Scope) -> Vec<Mention> {
        let tags = self.targets.by_name.values().flat_map(|target| scope.expand_lists(&target.tags));
        let built = BTreeSet::from_iter(tags.map(|tag| with_tag(&tag)));
        let pulled =
            self.images.iter().filter(|image| !built.contains(&with_tag(&scope.expand(&image.text))));
        pulled.filter_map(|image| image.image(scope)).collect()
    }
}

fn with_tag(text: &str) -> String {
    let image = Image::split(text);
    format!("{}:{}", image.name, image.tag.unwrap_or("latest"))
}

/// Such files hold secrets, so only values that could be part of an image's name are kept.
pub fn read_env(text: &str) -> Variables {
    let entries = text.lines().filter_map(|line| {
        let (name, value) = line.trim().trim_start_matches("export ").split_once('=')?;
        let value = value.split(" #").next()?.trim().trim_matches(['"', '\'']);
        let could_fit =
            value.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-/:@${}".contains(&byte));
        variables::entry(name.trim(), value)
            .filter(|(name, _)| variables::is_name(name) && could_fit && !value.contains("://"))
    });
    entries.collect()
}
