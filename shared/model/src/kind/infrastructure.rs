//! What describes or runs infrastructure.

use super::{Profile, Rules, Versioning};
use crate::Image;
use crate::constraint::{Constraint, Dialect, Operators};

pub struct TerraformModule;

impl Rules for TerraformModule {
    fn profile(&self) -> Profile {
        Profile { is_plainly_gone: true, input: "variable", ..Profile::named("Terraform module") }
    }

    /// One elsewhere may be a root module, which is applied.
    fn needs_consumers(&self, path: &str) -> bool {
        path.split('/').any(|folder| folder == "modules")
    }
}

pub struct TerraformProvider;

impl Rules for TerraformProvider {
    fn profile(&self) -> Profile {
        Profile {
            versioning: Versioning::Terraform(Dialect::Provider),
            holds_subfolders: true,
            ..Profile::named("Terraform provider")
        }
    }
}

pub struct TerraformCore;

impl Rules for TerraformCore {
    fn profile(&self) -> Profile {
        Profile { versioning: Versioning::Terraform(Dialect::Core), ..Profile::named("Terraform version") }
    }
}

pub struct DockerImage;

impl Rules for DockerImage {
    fn profile(&self) -> Profile {
        Profile {
            prefix: Some("image"),
            versioning: Versioning::ImageTag,
            holds_subfolders: true,
            ..Profile::named("image")
        }
    }

    fn normalise(&self, name: String) -> String {
        Image::full_name(&name)
    }

    fn name_in<'a>(&self, text: &'a str) -> &'a str {
        Image::split(text).name
    }
}

pub struct HelmChart;

impl Rules for HelmChart {
    fn profile(&self) -> Profile {
        Profile {
            prefix: Some("chart"),
            holds_subfolders: true,
            input: "value",
            ..Profile::named("Helm chart")
        }
    }
}

pub struct Kustomize;

impl Rules for Kustomize {
    fn profile(&self) -> Profile {
        Profile::named("Kustomize base")
    }
}

pub struct Ansible;

impl Rules for Ansible {
    fn profile(&self) -> Profile {
        Profile { prefix: Some("ansible"), ..Profile::named("Ansible role or collection") }
    }

    fn constraint(&self, text: &str) -> Option<Constraint> {
        Constraint::of_operators(text, Operators::Ansible)
    }
}
