//! What CI and git itself fetch.

use super::{Profile, Rules};

pub struct GithubWorkflow;

impl Rules for GithubWorkflow {
    fn profile(&self) -> Profile {
        Profile {
            is_in_checkout: false,
            is_plainly_gone: true,
            ignores_case: true,
            ..Profile::named("workflow")
        }
    }

    fn needs_consumers(&self, _: &str) -> bool {
        true
    }
}

pub struct GithubAction;

impl Rules for GithubAction {
    fn profile(&self) -> Profile {
        Profile { ignores_case: true, osv: Some("GitHub Actions"), ..Profile::named("action") }
    }

    fn is_internal(&self, path: &str) -> bool {
        path.starts_with(".github/")
    }

    fn needs_consumers(&self, _: &str) -> bool {
        true
    }
}

pub struct GitlabCi;

impl Rules for GitlabCi {
    fn profile(&self) -> Profile {
        Profile { is_in_checkout: false, ..Profile::named("GitLab CI file") }
    }
}

pub struct GitSubmodule;

impl Rules for GitSubmodule {
    fn profile(&self) -> Profile {
        Profile { is_in_checkout: false, holds_subfolders: true, ..Profile::named("submodule") }
    }
}

pub struct PreCommitHook;

impl Rules for PreCommitHook {
    fn profile(&self) -> Profile {
        Profile { is_in_checkout: false, ..Profile::named("pre-commit hook") }
    }
}
