//! Files that describe builds for a tool to carry out: Compose's, Bake's and GoReleaser's.

use std::collections::{BTreeMap, BTreeSet};

use crate::ci::commands::Build;
use crate::ci::variables::{self, Variables};
use crate::ci::{kept, shell, texts};
use crate::input::hcl;
use crate::prelude::*;

/// The target that docker/metadata-action fills in, and the variable in which it leaves the same tags.
const METADATA_TARGET: &str = "docker-metadata-action";
pub const METADATA_TAGS: &str = "DOCKER_METADATA_OUTPUT_TAGS";
pub const MAX_ANCESTORS: usize = 16;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Targets {
    pub by_name: BTreeMap<String, Target>,
    groups: BTreeMap<String, Vec<String>>,
    pub defaults: Variables,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Target {
    pub tags: Vec<String>,
    pub context: Option<String>,
    /// From the context.
    pub file: Option<String>,
    pub outputs: Vec<String>,
    pub inherits: Vec<String>,
}

impl Targets {
    /// The builds of these targets and groups. With no names it is the default, or else all. Each says
    /// whether [`MAX_ANCESTORS`] left something out.
    pub fn builds(&self, names: &[String]) -> Vec<(Build, bool)> {
        let default = ["default".to_owned()];
        let has_default = self.groups.contains_key("default") || self.by_name.contains_key("default");
        let mut pending: Vec<&String> = match names {
            [] if has_default => default.iter().collect(),
            [] => self.by_name.keys().collect(),
            _ => names.iter().collect(),
        };
        let mut chosen = BTreeSet::new();
        while let Some(name) = pending.pop() {
            if chosen.insert(name) {
                pending.extend(self.groups.get(name).into_iter().flatten());
            }
        }
        chosen
            .into_iter()
            .filter_map(|name| self.by_name.get(name))
            .map(|target| self.build(target))
            .collect()
    }

    fn build(&self, target: &Target) -> (Build, bool) {
        let (mut lineage, mut pending) = (Vec::new(), vec![target]);
        while let Some(target) = pending.pop_if(|_| lineage.len() <= MAX_ANCESTORS) {
            lineage.push(target);
            pending
                .extend(target.inherits.iter().take(MAX_ANCESTORS).filter_map(|name| self.by_name.get(name)));
        }
        let list = |of: fn(&Target) -> &Vec<String>| {
            lineage.iter().map(|target| of(target)).find(|list| !list.is_empty()).cloned().unwrap_or_default()
        };
        let context = lineage.iter().find_map(|target| target.context.clone());
        let file = lineage.iter().find_map(|target| target.file.as_ref());
        let file = file.map(|file| format!("{}/{file}", context.as_deref().unwrap_or(".")));
        let is_cut = !pending.is_empty() || lineage.iter().any(|it| it.inherits.len() > MAX_ANCESTORS);
        let build = Build { tags: list(|it| &it.tags), context, file, push: false };
        (build.with_outputs(&list(|it| &it.outputs)), is_cut)
    }
}

pub fn read_bake(text: &str) -> Option<Targets> {
    if !text.contains("target \"") {
        return None;
    }
    let mut targets = Targets::default();
    for block in hcl::read(text, &mut Problems::default()).blocks {
        let Some(name) = block.label else { continue };
        let text = |key| Some(template(&block.body.attribute(key)?.written()));
        let list = |key| block.body.attribute(key).map_or(Vec::new(), |it| items(&it.written()));
        match block.kind {
            "variable" => {
                let default =
                    block.body.attribute("default").map(|it| it.written()).filter(|it| it != "null");
                targets.defaults.extend(default.and_then(|value| variables::entry(name, &value)));
            }
            "group" => drop(targets.groups.insert(name.to_owned(), list("targets"))),
            "target" => {
                let tags =
                    if name == METADATA_TARGET { vec![format!("${METADATA_TAGS}")] } else { list("tags") };
                let (context, file) = (text("context"), text("dockerfile"));
                let target =
                    Target { tags, context, file, outputs: list("output"), inherits: list("inherits") };
                targets.by_name.insert(name.to_owned(), target);
            }
            _ => {}
        }
    }
    Some(targets)
}

/// A bare name in capitals is a variable.
fn template(word: &str) -> String {
    if variables::is_name(word) && word == word.to_uppercase() { format!("${{{word}}}") } else { kept(word) }
}

/// The words of a list. Those of conditions and calls come along, but make no image's name.
fn items(list: &str) -> Vec<String> {
    let words = shell::commands(&list.replace("\",", "\" ")).concat();
    words
        .iter()
        .map(|word| template(word.trim_matches(['[', ']', ','])))
        .filter(|item| !item.is_empty())
        .collect()
}

pub fn read_goreleaser(text: &Source) -> Option<Targets> {
    if !text.contains("image_templates:") && !text.contains("dockers_v2:") {
        return None;
    }
    let document = text.yaml(&mut Problems::default()).first()?;
    let project = document.text_at("project_name").map_or("${{ github.event.repository.name }}".into(), kept);
    let lists = ["dockers", "dockers_v2", "docker_manifests"].into_iter().filter_map(|key| document.get(key));
    let entries =
        lists.flat_map(|list| list.items()).filter(|entry| entry.text_at("skip_push") != Some("true"));
    let by_name = entries.enumerate().map(|(index, entry)| {
        let names = ["image_templates", "images", "name_template"].map(|key| texts(entry.get(key))).concat();
        let spell = |name: &String| {
            let name = name.replace("{{ ", "{{").replace(" }}", "}}").replace("{{.Env.", "{{env.");
            kept(&name.replace("{{", "${{").replace("${{.ProjectName}}", &project))
        };
        let file = entry.text_at("dockerfile").map(kept);
        (index.to_string(), Target { tags: names.iter().map(spell).collect(), file, ..Target::default() })
    });
    Some(Targets { by_name: by_name.collect(), ..Targets::default() })
}
