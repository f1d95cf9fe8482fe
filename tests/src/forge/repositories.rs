//! What people do to the repositories of a fake forge. None of it sends a webhook.

use std::time::SystemTime;

use serde_json::json;

use super::state::Project;
use super::{FakeForge, HostedRepo, Kind, Webhook};
use crate::repo::TestRepo;

impl FakeForge {
    /// An empty repository of the owner. On GitLab, `infra/vpc` is in a subgroup.
    pub fn create(&self, name: &str) -> HostedRepo {
        let owner = self.state().owner.clone();
        self.create_at(&format!("{owner}/{name}"))
    }

    /// An empty repository of any owner. On GitLab, another group's project is shared with the owner.
    pub fn create_at(&self, path: &str) -> HostedRepo {
        let mut forge = self.state();
        assert!(!forge.live().any(|project| project.path.eq_ignore_ascii_case(path)), "{path} exists");
        let id = 1001 + forge.projects.len() as i64;
        let repo = TestRepo::init(self.folder.path().join(id.to_string()), None);
        forge.projects.push(Project::new(id, path, repo.clone()));
        HostedRepo { id, repo }
    }

    /// Git requests for the old name are redirected, as on the real forges.
    pub fn rename(&self, repo: &HostedRepo, name: &str) {
        let owner = self.state().owner.clone();
        self.transfer(repo, &format!("{owner}/{name}"));
    }

    pub fn transfer(&self, repo: &HostedRepo, path: &str) {
        let mut forge = self.state();
        let project = forge.project(repo);
        project.former_paths.push(std::mem::replace(&mut project.path, path.to_owned()));
    }

    pub fn archive(&self, repo: &HostedRepo) {
        self.state().project(repo).archived = true;
    }

    pub fn mark_as_fork(&self, repo: &HostedRepo) {
        self.state().project(repo).fork = true;
    }

    pub fn delete(&self, repo: &HostedRepo) {
        self.state().project(repo).deleted = true;
    }

    /// Another repository of the owner that serves the same git repository, which is quick.
    pub fn create_twin(&self, original: &HostedRepo, name: &str) -> HostedRepo {
        let mut forge = self.state();
        let (id, path) = (1001 + forge.projects.len() as i64, format!("{}/{name}", forge.owner));
        forge.projects.push(Project::new(id, &path, original.repo.clone()));
        HostedRepo { id, repo: original.repo.clone() }
    }

    pub fn unarchive(&self, repo: &HostedRepo) {
        self.state().project(repo).archived = false;
    }

    pub fn make_public(&self, repo: &HostedRepo) {
        self.state().project(repo).is_public = true;
    }

    /// On GitLab: `private` keeps git to the project's members, and `disabled` turns it off.
    pub fn set_repository_access(&self, repo: &HostedRepo, level: &'static str) {
        let mut forge = self.state();
        let project = forge.project(repo);
        (project.repository_access, project.git_is_down) = (level, level == "disabled");
    }

    /// Listings say that it was created and last pushed to long ago, whatever happens to it.
    pub fn backdate(&self, repo: &HostedRepo) {
        let mut forge = self.state();
        let project = forge.project(repo);
        (project.created_at, project.pushed_at) = (SystemTime::UNIX_EPOCH, Some(SystemTime::UNIX_EPOCH));
    }

    /// Gives the event that an App, or a system hook, is sent.
    pub fn rename_owner(&self, name: &str) -> Webhook {
        let mut forge = self.state();
        let old = std::mem::replace(&mut forge.owner, name.to_owned());
        for project in forge.projects.iter_mut().filter(|project| project.is_below(&old)) {
            let path = project.path.replacen(&old, name, 1);
            project.former_paths.push(std::mem::replace(&mut project.path, path));
        }
        for installation in
            forge.app.iter_mut().flat_map(|app| &mut app.installations).filter(|one| one.owner == old)
        {
            name.clone_into(&mut installation.owner);
        }
        let kind = forge.kind;
        drop(forge);
        match kind {
            Kind::Github => self.installation_event(name, "installation_target", "renamed"),
            Kind::Gitlab => {
                let body = json!({"event_name": "group_rename", "full_path": name, "old_full_path": old});
                self.signed("System Hook", body.to_string())
            }
        }
    }
}
