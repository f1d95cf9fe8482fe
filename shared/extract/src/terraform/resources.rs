//! The charts that resources install, and the images that they run.

use super::evaluate::{self, Scope};
use crate::charts::settings::Settings;
use crate::input::hcl::{Attribute, Block, Body, Expr};
use crate::kubernetes;
use crate::prelude::*;

/// The types of resource, by their start, in which `image` is a container's. Elsewhere it is a virtual machine's.
const CONTAINER_TYPES: [&str; 7] = [
    "kubernetes_",
    "google_cloud_run",
    "azurerm_container_",
    "docker_container",
    "docker_service",
    "aws_ecs_task_definition",
    "aws_batch_job_definition",
];
/// Keys under these are the user's own.
const FREE_FORM: [&str; 7] =
    ["metadata", "labels", "tags", "annotations", "data", "environment_variables", "selector"];

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Deployed {
    line: u32,
    /// The resource, as `type.name`.
    label: String,
    name: Expr,
    /// Absent for an image.
    chart: Option<Chart>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Chart {
    repository: Option<Expr>,
    version: Option<Expr>,
    settings: Settings,
}

pub fn read(resource: &Block) -> Vec<Deployed> {
    let (kind, body) = (resource.label.unwrap_or_default(), &resource.body);
    let names = match kind {
        "helm_release" => Vec::from_iter(body.attribute("chart").copied()),
        "docker_image" if body.blocks_of("build").next().is_none() => {
            Vec::from_iter(body.attribute("name").copied())
        }
        "aws_lambda_function" => named(body, "image_uri"),
        "aws_apprunner_service" => named(body, "image_identifier"),
        _ if CONTAINER_TYPES.iter().any(|start| kind.starts_with(start)) => named(body, "image"),
        _ => return Vec::new(),
    };
    let expr = |name| body.attribute(name).map(Attribute::expr);
    let deployed = |name: Attribute| Deployed {
        line: name.line,
        label: format!("{kind}.{}", resource.second_label.unwrap_or_default()),
        name: name.expr(),
        chart: (kind == "helm_release").then(|| Chart {
            repository: expr("repository"),
            version: expr("version"),
            settings: settings(body),
        }),
    };
    names.into_iter().map(deployed).collect()
}

fn settings(release: &Body) -> Settings {
    let mut settings = Settings::default();
    for key in ["set", "set_list", "set_sensitive", "set_wo"] {
        // They were blocks, and are lists since version 3 of the provider.
        let blocks = release.blocks_of(key).filter_map(|block| block.body.attribute("name").copied());
        let list = release.attribute(key);
        for name in blocks.chain(list.into_iter().flat_map(|it| it.entries_named("name"))) {
            let is_text = name.source().is_none_or(|it| it.starts_with('"'));
            settings.add_named(
                &if is_text { name.written().replace("\\\\", "\\") } else { String::new() },
                name.line,
                None,
            );
        }
        let is_computed = list
            .and_then(Attribute::source)
            .is_some_and(|it| !it.trim_start_matches(['[', ' ', '\n']).starts_with(['{', ']']));
        if is_computed || release.blocks_of("dynamic").any(|block| block.label == Some(key)) {
            settings.lack("an expression decides which values it sets");
        }
    }
    if let Some(values) = release.attribute("values") {
        let list = String::from_iter(values.source().unwrap_or("?").split_whitespace());
        for item in list.trim_matches(['[', ']']).split_terminator(',') {
            match item.strip_prefix("file(\"").and_then(|it| it.strip_suffix("\")")) {
                Some(file) => settings.add_file(None, file.trim_start_matches("${path.module}/")),
                None => settings.lack("an expression gives some of its values"),
            }
        }
    }
    settings
}

/// At any depth.
fn named<'a>(body: &Body<'a>, key: &'static str) -> Vec<Attribute<'a>> {
    let attributes = body.attributes.iter().filter(|it| !FREE_FORM.contains(&it.name));
    let own = attributes.flat_map(|it| if it.name == key { vec![*it] } else { it.entries_named(key) });
    let blocks = body.blocks.iter().filter(|it| !FREE_FORM.contains(&it.kind));
    own.chain(blocks.flat_map(|block| named(&block.body, key))).collect()
}

impl Deployed {
    pub fn settings(&self) -> Option<&Settings> {
        Some(&self.chart.as_ref()?.settings)
    }

    pub fn mention(&self, scope: &impl Scope) -> Option<Mention> {
        let name = evaluate::partly(&self.name, scope);
        let mention = match &self.chart {
            // What another resource gives is reported there, if anywhere.
            None if matches!(self.name, Expr::Null | Expr::Object(_) | Expr::Unknown) => return None,
            None if name.starts_with("${docker_") => return None,
            None => Mention::image(self.line, &name),
            Some(Chart { repository, version, .. }) => {
                let version = version.as_ref().and_then(|it| evaluate::version(it, scope));
                let folder = name.strip_prefix("${path.module}/").or(name.starts_with('.').then_some(&name));
                match folder.filter(|folder| !folder.contains('$') && !folder.ends_with(".tgz")) {
                    Some(folder) => Mention::new(
                        self.line,
                        Kind::HelmChart,
                        &name,
                        Address::Local { path: folder.to_owned() },
                    ),
                    None => {
                        let repository = repository.as_ref().and_then(|it| evaluate::version(it, scope));
                        kubernetes::chart_mention(self.line, repository, name, version)
                    }
                }
            }
        };
        Some(mention.labelled(Some(&self.label)))
    }
}
