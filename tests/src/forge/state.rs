//! What a fake forge remembers.

use std::collections::HashMap;
use std::time::{Duration, SystemTime};

use serde_json::{Map, Value};

use super::app::App;
use super::git::Stage;
use super::hold::Gate;
use super::{ApiFault, Exchange, Hook, HostedRepo, Kind, Person, Standing, TOKEN};
use crate::loopback::Switch;
use crate::repo::TestRepo;

pub struct Forge {
    pub kind: Kind,
    pub host: String,
    /// Where it listens.
    pub url: String,
    pub owner: String,
    pub owner_is_user: bool,
    pub token: String,
    pub uses_signing_token: bool,
    /// In order of id. Deleted ones stay, because webhooks still describe them.
    pub projects: Vec<Project>,
    pub latency: Duration,
    pub max_page_size: usize,
    pub api_fault: Switch<ApiFault>,
    /// The method and a part of the path of the one request to hold.
    pub api_hold: Option<(String, String)>,
    pub api_gate: Option<Gate>,
    pub exchanges: Vec<Exchange>,
    pub app: Option<App>,
    pub withholds_app_secrets: bool,
    pub standing: Standing,
    pub hooks: Vec<Hook>,
    pub people: HashMap<i64, Person>,
    /// The person and the PKCE challenge of each sign-in that is under way.
    pub codes: HashMap<String, (i64, String)>,
    pub pulls: Vec<super::pulls::PullState>,
    /// A pipeline's id is its index.
    pub pipelines: Vec<super::pipelines::Pipeline>,
    pub runs_ci: bool,
    /// Check runs and commit statuses, each with the id of its repository and its commit.
    pub statuses: Vec<(i64, String, Value)>,
    /// The status of each past delivery, oldest first.
    pub deliveries: Vec<u16>,
    /// What replaces the usual keys of this forge's settings. A null removes one.
    pub settings: Map<String, Value>,
}

impl Forge {
    pub fn new(kind: Kind, host: &str, owner: &str) -> Self {
        Self {
            kind,
            host: host.to_owned(),
            url: String::new(),
            owner: owner.to_owned(),
            owner_is_user: false,
            token: TOKEN.to_owned(),
            uses_signing_token: false,
            projects: Vec::new(),
            latency: Duration::ZERO,
            max_page_size: 100,
            api_fault: Switch::default(),
            api_hold: None,
            api_gate: None,
            exchanges: Vec::new(),
            app: None,
            withholds_app_secrets: false,
            standing: Standing::Reader,
            hooks: Vec::new(),
            people: HashMap::new(),
            codes: HashMap::new(),
            pulls: Vec::new(),
            pipelines: Vec::new(),
            runs_ci: kind == Kind::Gitlab,
            statuses: Vec::new(),
            deliveries: Vec::new(),
            settings: Map::new(),
        }
    }

    pub fn api_root(&self) -> &'static str {
        match self.kind {
            Kind::Github => "/api/v3",
            Kind::Gitlab => "/api/v4",
        }
    }

    pub fn live(&self) -> impl Iterator<Item = &Project> {
        self.projects.iter().filter(|project| !project.deleted)
    }

    pub fn has_owner(&self, owner: &str) -> bool {
        owner.eq_ignore_ascii_case(&self.owner) || self.projects.iter().any(|project| project.is_below(owner))
    }

    pub fn at(&self, path: &str) -> Option<&Project> {
        self.live().find(|project| project.path.eq_ignore_ascii_case(path))
    }

    pub fn formerly_at(&self, path: &str) -> Option<&Project> {
        self.live()
            .find(|project| project.former_paths.iter().any(|former| former.eq_ignore_ascii_case(path)))
    }

    pub fn accepts(&self, token: &str) -> bool {
        token == self.token || self.app.as_ref().is_some_and(|app| app.installation_of(token).is_some())
    }

    /// An installation's token sees only what that installation covers.
    pub fn shows(&self, project: &Project, token: &str) -> bool {
        let installation = self.app.as_ref().and_then(|app| app.installation_of(token));
        token == self.token || installation.is_some_and(|installation| installation.covers(project))
    }

    pub fn index_of(&self, repo: &HostedRepo) -> usize {
        let index = self
            .projects
            .iter()
            .position(|project| project.id == repo.id && project.repo.path() == repo.path());
        index.expect("the repository is on this forge")
    }

    pub fn project(&mut self, repo: &HostedRepo) -> &mut Project {
        let index = self.index_of(repo);
        &mut self.projects[index]
    }
}

pub struct Project {
    pub id: i64,
    pub path: String,
    pub former_paths: Vec<String>,
    pub repo: TestRepo,
    pub created_at: SystemTime,
    /// What listings say instead of the true time.
    pub pushed_at: Option<SystemTime>,
    pub is_public: bool,
    /// GitLab's `enabled`, `private` or `disabled`.
    pub repository_access: &'static str,
    pub archived: bool,
    pub fork: bool,
    pub deleted: bool,
    /// Each ref's `after` in its last webhook, which is `before` in its next.
    pub announced: HashMap<String, String>,
    pub git_is_down: bool,
    pub git_gate: Option<(Stage, Gate)>,
    pub git_requests: usize,
}

impl Project {
    pub fn new(id: i64, path: &str, repo: TestRepo) -> Self {
        Self {
            id,
            path: path.to_owned(),
            former_paths: Vec::new(),
            created_at: repo.changed_at(),
            repo,
            pushed_at: None,
            is_public: false,
            repository_access: "enabled",
            archived: false,
            fork: false,
            deleted: false,
            announced: HashMap::new(),
            git_is_down: false,
            git_gate: None,
            git_requests: 0,
        }
    }

    pub fn namespace(&self) -> &str {
        split_path(&self.path).0
    }

    pub fn name(&self) -> &str {
        split_path(&self.path).1
    }

    /// Whether it is in this group or one of its subgroups.
    pub fn is_below(&self, group: &str) -> bool {
        self.path.to_lowercase().starts_with(&format!("{}/", group.to_lowercase()))
    }
}

pub fn split_path(path: &str) -> (&str, &str) {
    path.rsplit_once('/').expect("a repository's path is owner/name")
}
