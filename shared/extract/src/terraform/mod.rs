//! Terraform, OpenTofu and Terragrunt.

mod caller;
mod content;
pub(crate) mod contract;
mod evaluate;
mod folder;
mod inputs;
mod interface;
mod local_calls;
mod lock;
mod requirements;
mod resources;
mod schema;
mod source;
mod terragrunt;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub(crate) use content::Content;

pub(crate) use self::content::parse;
use self::content::{Provider, Setting};
use self::evaluate::Scope;
pub(crate) use self::local_calls::LocalCalls;
use crate::input::hcl::Expr;
use crate::prelude::*;

type File<'a> = crate::facts::File<'a, Content>;

pub(crate) fn format_of(file: &str) -> Option<Format> {
    let name = path::file_name(file);
    let ends_with = |endings: &[&str]| endings.iter().any(|ending| name.ends_with(ending));
    match name {
        ".terraform.lock.hcl" => Some(Format::TerraformLock),
        _ if name.starts_with('.') => None,
        _ if ends_with(&[".tfcomponent.hcl", ".tfstack.hcl"]) => Some(Format::TerraformStack),
        _ if ends_with(&[".tf", ".tofu"]) => Some(Format::Terraform),
        _ if ends_with(&[".tf.json", ".tofu.json"]) => Some(Format::TerraformJson),
        "terragrunt.hcl.json" => Some(Format::TerragruntJson),
        // Those that Terraform loads unasked.
        _ if name == "terraform.tfvars" || ends_with(&[".auto.tfvars"]) => Some(Format::Tfvars),
        _ if name == "terraform.tfvars.json" || ends_with(&[".auto.tfvars.json"]) => Some(Format::TfvarsJson),
        _ if ends_with(&[".pkr.hcl", ".pkrvars.hcl", ".nomad.hcl", ".tftest.hcl", ".tofutest.hcl"]) => None,
        // Terragrunt includes files of any name.
        _ => name.ends_with(".hcl").then_some(Format::Terragrunt),
    }
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    let mut folders: BTreeMap<&str, Vec<&File>> = BTreeMap::new();
    let is_data = |file: &File| matches!(file.format, Format::TerraformLock | Format::TerraformData);
    for file in files.values().filter(|file| !is_terragrunt(file) && !is_data(file)) {
        let has_twin = tofu_twin(file.path).is_some_and(|twin| files.contains_key(twin.as_str()));
        if has_twin || is_tfvars(file) {
            output.ignore(file.path);
        } else {
            folders.entry(file.folder()).or_default().push(file);
        }
    }
    for (path, files) in folders {
        folder::assemble(path, &files, output);
    }
    let local_calls = LocalCalls::of(&output.found.references);
    let locked = lock::apply(files, &local_calls, output);
    requirements::add(&local_calls, &locked, output);
    caller::inherit(&local_calls, files, output);
    terragrunt::assemble(files, output);
}

/// OpenTofu reads `main.tofu` in place of `main.tf`.
fn tofu_twin(file: &str) -> Option<String> {
    let (stem, json) = file.rsplit_once(".tf").filter(|(_, json)| matches!(*json, "" | ".json"))?;
    Some(format!("{stem}.tofu{json}"))
}

fn is_terragrunt(file: &File) -> bool {
    matches!(file.format, Format::Terragrunt | Format::TerragruntJson)
}

fn is_tfvars(file: &File) -> bool {
    matches!(file.format, Format::Tfvars | Format::TfvarsJson)
}

/// The reference that a `source` makes. A relative one starts from `base`.
fn module_reference(file: &File, line: u32, source: &Setting, base: &str, scope: &impl Scope) -> Reference {
    let (address, version) = match evaluate::text(&source.expr, scope) {
        Ok(text) => source::locate_module(&text, base),
        Err(unknown) => (Address::unresolved(unknown.to_string()), None),
    };
    let within = ArtifactKey::new(Kind::TerraformModule, file.folder());
    Reference {
        version,
        version_comment: source.version_comment.clone(),
        ..Reference::new(file.path, line, Kind::TerraformModule, &source.written, address, within)
    }
}

/// Terraform's built-in provider gives none.
fn provider_reference(
    file: &File,
    provider: &Provider,
    source: Option<&Expr>,
    scope: &impl Scope,
) -> Option<Reference> {
    let (raw, address) =
        match source.map_or(Ok(provider.name.clone()), |source| evaluate::text(source, scope)) {
            Ok(raw) if matches!(raw.as_str(), "terraform" | "terraform.io/builtin/terraform") => return None,
            Ok(raw) => (raw.clone(), source::locate_provider(&raw)),
            Err(unknown) => (provider.name.clone(), Address::unresolved(unknown.to_string())),
        };
    let within = ArtifactKey::new(Kind::TerraformModule, file.folder());
    Some(Reference {
        version: provider.version.as_ref().and_then(|version| evaluate::version(version, scope)),
        label: Some(provider.name.clone()),
        ..Reference::new(file.path, provider.line, Kind::TerraformProvider, &raw, address, within)
    })
}

/// The reference that a `required_version` makes.
fn core_reference(file: &File, (line, version): &(u32, String)) -> Reference {
    let (address, within) = (
        Address::Outside { name: "terraform".into() },
        ArtifactKey::new(Kind::TerraformModule, file.folder()),
    );
    Reference {
        version: Some(version.clone()),
        ..Reference::new(file.path, *line, Kind::TerraformCore, "terraform", address, within)
    }
}
