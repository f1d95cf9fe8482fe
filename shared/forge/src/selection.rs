use usedby_model::{Patterns, path};

use crate::{ForgeConfig, ForgeRepo};

/// Which of an owner's repositories are indexed. The patterns are in lower case.
#[derive(Debug, Clone, Default)]
pub struct RepoSelection {
    /// Empty means all.
    pub include: Patterns,
    pub exclude: Patterns,
    pub forks: bool,
}

impl ForgeConfig {
    /// Why the settings leave a repository out, if they do.
    pub fn leaves_out(&self, repo: &ForgeRepo) -> Option<&'static str> {
        let RepoSelection { include, exclude, forks } = &self.selection;
        let full = repo.path.to_lowercase();
        let owner = self.owner_of(&full).unwrap_or(path::parent(&full)).to_lowercase();
        let below_owner = path::strip_folder(&full, &owner).unwrap_or(&full);
        // `terraform-*` must not take in every repository of an owner that is named so.
        let matches =
            |patterns: &Patterns| patterns.matches(below_owner) || patterns.matches_from_root(&full);
        if repo.has_git_disabled {
            Some("its repository is disabled")
        } else if repo.fork && !forks {
            Some("it is a fork, and `forks` is not true")
        } else if matches(exclude) {
            Some("`exclude` matches it")
        } else if !include.is_empty() && !matches(include) {
            Some("`include` does not match it")
        } else {
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use usedby_model::ForgeKind;

    use super::*;

    #[test]
    fn a_pattern_names_a_repository_or_a_subgroup_but_never_the_owner_alone() {
        let mut forge = ForgeConfig::new(ForgeKind::Gitlab, "gitlab.com").unwrap();
        forge.owners = vec!["TF-corp".into()];
        forge.selection.include = Patterns::new(["tf-*", "tf-corp/apps", "infra/*"].map(String::from));
        forge.selection.exclude = Patterns::new(["*-old".to_owned()]);
        let is_in = |path: &str| forge.leaves_out(&ForgeRepo::bare(1, format!("tf-corp/{path}"))).is_none();
        assert!(["TF-vpc", "a/tf-dns", "apps/b/c", "infra/x"].into_iter().all(is_in));
        assert!(!["web", "tf-vpc-old", "infra/x/y", "a/apps/b"].into_iter().any(is_in));
    }
}
