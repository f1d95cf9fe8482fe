//! What one Terraform or Terragrunt file says.

use std::collections::BTreeMap;

use usedby_model::version::{Written, is_commit_id};

use super::caller::Arguments;
use super::interface::Face;
use super::schema;
use super::{lock, resources};
use crate::input::credentials::is_secret_name;
use crate::input::hcl::{self, Attribute, Block, Body, Expr};
use crate::input::text::commented_version;
use crate::input::{json, yaml};
use crate::prelude::*;
use usedby_model::LockedPackage;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Content {
    /// `module` blocks; in Terragrunt, `terraform`, `unit` and `stack` blocks.
    pub modules: Vec<Module>,
    pub required_providers: Vec<Provider>,
    /// `provider` blocks that have a `version`.
    pub provider_blocks: Vec<Provider>,
    /// Those that have none.
    pub bare_provider_blocks: Vec<Provider>,
    /// Each `required_version` with its line.
    pub core_versions: Vec<(u32, String)>,
    /// It has a `backend` or a `cloud` block.
    pub keeps_state: bool,
    /// It has a `variable` or an `output` block.
    pub has_interface: bool,
    pub locals: BTreeMap<String, Expr>,
    pub variable_defaults: BTreeMap<String, Expr>,
    pub includes: Vec<Include>,
    pub face: Face,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub deployed: Vec<resources::Deployed>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub locked: Vec<LockedPackage>,
    /// Of a YAML or JSON file that Terragrunt decodes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub data: Option<Expr>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Module {
    /// Only Terragrunt's `terraform` block has none.
    pub name: Option<String>,
    pub line: u32,
    pub source: Option<Setting>,
    pub version: Option<Expr>,
    pub arguments: Arguments,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Setting {
    pub written: String,
    pub expr: Expr,
    /// The release that a comment gives for a commit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub version_comment: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Provider {
    pub name: String,
    pub line: u32,
    pub source: Option<Expr>,
    pub version: Option<Expr>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Include {
    pub name: Option<String>,
    pub path: Expr,
}

pub(crate) fn parse(format: Format, text: &str, problems: &mut Problems) -> Content {
    if format == Format::TerraformData {
        let root = match text.trim_start().starts_with('{') {
            true => Some(json::read(text, problems)),
            false => yaml::read(text, problems).into_iter().next(),
        };
        return Content {
            data: root.map(|root| without_secrets("", Expr::from_json(&root))),
            ..Content::default()
        };
    }
    let is_json = matches!(format, Format::TerraformJson | Format::TerragruntJson | Format::TfvarsJson);
    let json = is_json.then(|| json::read(text, problems));
    let mut body = match &json {
        Some(root) if format == Format::TfvarsJson => hcl::read_json(root, |_, _| None),
        Some(root) => hcl::read_json(root, json_labels),
        None => hcl::read(text, problems),
    };
    if matches!(format, Format::Tfvars | Format::TfvarsJson) {
        return Content { face: Face::of_tfvars(&body), ..Content::default() };
    }
    if format == Format::TerraformLock {
        return Content { locked: lock::read(&body), ..Content::default() };
    }
    match &json {
        Some(root) if format == Format::TerraformJson => schema::check_json(root, problems),
        Some(_) => {}
        None => schema::check(&mut body, problems),
    }
    let is_terragrunt = matches!(format, Format::Terragrunt | Format::TerragruntJson);
    let mut content = Content { face: Face::read(&body, is_terragrunt), ..Content::default() };
    content.has_interface = body.blocks.iter().any(|block| matches!(block.kind, "variable" | "output"));
    for block in &body.blocks {
        match (block.kind, is_terragrunt) {
            ("locals", _) => content.add_locals(&block.body),
            ("module", false) | ("terraform" | "unit" | "stack", true) => content.add_module(block, text),
            ("component" | "stack", false) if format == Format::TerraformStack => {
                content.add_module(block, text)
            }
            ("required_providers", false) if format == Format::TerraformStack => {
                content.add_provider_list(&block.body, 0)
            }
            ("resource", false) => content.deployed.extend(resources::read(block)),
            ("generate", true) => content.add_generated(&block.body),
            ("terraform", false) => content.add_requirements(&block.body, 0),
            ("provider", false) => content.add_provider(block),
            ("variable", false) => content.variable_defaults.extend(variable_default(block)),
            ("include", true) => content.includes.extend(include(block)),
            _ => {}
        }
    }
    content
}

/// See [`hcl::read_json`].
pub(super) fn json_labels(parent: &str, key: &str) -> Option<usize> {
    match (parent, key) {
        ("", "resource" | "data" | "ephemeral") => Some(2),
        ("", "module" | "provider" | "variable" | "output" | "dependency" | "check")
        | ("terraform", "backend") => Some(1),
        ("", "terraform" | "locals" | "include" | "moved" | "removed" | "import")
        | ("terraform", "required_providers" | "cloud")
        | ("resource" | "data" | "ephemeral" | "removed", "lifecycle")
        | ("variable", "validation")
        | ("lifecycle" | "output", "precondition" | "postcondition") => Some(0),
        _ => None,
    }
}

impl Content {
    fn add_locals(&mut self, body: &Body) {
        let local = |local: &Attribute| (local.name.to_owned(), without_secrets(local.name, local.expr()));
        self.locals.extend(body.attributes.iter().map(local));
    }

    /// The Terraform that a Terragrunt `generate` block writes.
    fn add_generated(&mut self, generate: &Body) {
        let Some((text, line)) = generate.attribute("contents").and_then(|it| Some((it.heredoc()?, it.line)))
        else {
            return;
        };
        // It is a template, and need not be valid before it is filled in.
        for block in hcl::read(text, &mut Problems::default()).blocks_of("terraform") {
            self.add_requirements(&block.body, line);
        }
    }

    fn add_module(&mut self, block: &Block, text: &str) {
        let source = block.body.attribute("source");
        self.modules.push(Module {
            name: block.label.map(str::to_owned),
            line: block.line,
            source: source.map(|source| Setting {
                written: source.written(),
                expr: source.expr(),
                version_comment: version_comment(source, text),
            }),
            version: block.body.attribute("version").map(Attribute::expr),
            arguments: if block.kind == "module" {
                Arguments::read(&block.body)
            } else {
                Arguments::default()
            },
        });
    }

    fn add_provider(&mut self, block: &Block) {
        let Some(name) = block.label else { return };
        let version = block.body.attribute("version").map(Attribute::expr);
        let list = if version.is_some() { &mut self.provider_blocks } else { &mut self.bare_provider_blocks };
        list.push(Provider { name: name.to_owned(), line: block.line, source: None, version });
    }

    /// `lines_above` is where in its file `body` was found.
    fn add_requirements(&mut self, body: &Body, lines_above: u32) {
        // In JSON they are attributes.
        let is_state = |name: &str| matches!(name, "backend" | "cloud");
        self.keeps_state |= body.blocks.iter().any(|it| is_state(it.kind))
            || body.attributes.iter().any(|it| is_state(it.name));
        if let Some(version) = body.attribute("required_version") {
            self.core_versions.push((lines_above + version.line, version.written()));
        }
        body.blocks_of("required_providers").for_each(|list| self.add_provider_list(&list.body, lines_above));
    }

    fn add_provider_list(&mut self, list: &Body, lines_above: u32) {
        for entry in &list.attributes {
            let (source, version) = match entry.expr() {
                Expr::Object(mut fields) => (fields.remove("source"), fields.remove("version")),
                version => (None, Some(version)),
            };
            self.required_providers.push(Provider {
                name: entry.name.to_owned(),
                line: lines_above + entry.line,
                source,
                version,
            });
        }
    }
}

/// `source` was read from `text`.
fn version_comment(source: &Attribute, text: &str) -> Option<String> {
    let written = source.source()?;
    written
        .split(['?', '&', '"'])
        .find_map(|pair| pair.strip_prefix("ref="))
        .filter(|it| is_commit_id(it))?;
    let end = written.as_bytes().as_ptr_range().end.addr() - text.as_ptr().addr();
    commented_version(text.get(end..)?).map(str::to_owned)
}

fn variable_default(block: &Block) -> Option<(String, Expr)> {
    let (name, default) = (block.label?, block.body.attribute("default")?);
    let is_sensitive = block.body.attribute("sensitive").is_some_and(|flag| flag.written() == "true");
    Some((name.to_owned(), if is_sensitive { Expr::Unknown } else { without_secrets(name, default.expr()) }))
}

fn include(block: &Block) -> Option<Include> {
    Some(Include { name: block.label.map(str::to_owned), path: block.body.attribute("path")?.expr() })
}

/// Any value may be part of a source in another file, so all are cached except those named like secrets.
fn without_secrets(name: &str, value: Expr) -> Expr {
    let is_version_or_address = |text: &str| {
        let version = Written::parse(text.trim_start_matches(['~', '>', '<', '=', ' ']));
        version.is_some_and(|version| version.parts > 1) || text.contains("://") || text.contains("?ref=")
    };
    match value {
        Expr::Object(entries) => Expr::Object(
            entries.into_iter().map(|(key, value)| (key.clone(), without_secrets(&key, value))).collect(),
        ),
        Expr::Call(function, arguments) if !is_secret_name(name) => Expr::Call(
            function,
            arguments.into_iter().map(|argument| without_secrets(name, argument)).collect(),
        ),
        _ if is_secret_name(name) && !value.text().is_some_and(is_version_or_address) => Expr::Unknown,
        _ => value,
    }
}
