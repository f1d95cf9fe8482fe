//! What people do with pull and merge requests.

use serde_json::{Value, json};

use super::state::Forge;
use super::{Ci, FakeForge, HostedRepo, Kind, Webhook, bodies};

#[derive(Debug, Clone)]
pub struct Pull {
    pub target: HostedRepo,
    /// The target itself, or a fork of it.
    pub source: HostedRepo,
    pub branch: String,
    pub number: usize,
}

pub struct PullState {
    pub pull: Pull,
    pub base: String,
    pub head: String,
    pub is_open: bool,
    /// On GitLab, the one that it shows.
    pub pipeline: Option<usize>,
    pub updated_at: jiff::Timestamp,
    pub comments: Vec<Comment>,
}

#[derive(Debug, Clone)]
pub struct Comment {
    pub id: usize,
    /// Otherwise a person wrote it.
    pub is_by_credentials: bool,
    pub body: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PullChange {
    Opened,
    Pushed,
    Labelled,
    Closed,
}

impl FakeForge {
    /// A copy of `original` under another owner, where the token may read and not write.
    pub fn fork(&self, original: &HostedRepo, path: &str) -> HostedRepo {
        let fork = self.create_at(path);
        fork.git(&["pull", "--quiet", original.path().to_str().unwrap()]);
        self.mark_as_fork(&fork);
        fork
    }

    /// From a new branch of `source` to the default branch of `target`.
    pub fn open_pull(&self, target: &HostedRepo, source: &HostedRepo, files: &[(&str, &str)]) -> Pull {
        let number = self.state().pulls.len() + 1;
        let pull = Pull {
            target: target.clone(),
            source: source.clone(),
            branch: format!("change-{number}"),
            number,
        };
        source.branch(&pull.branch);
        let (base, (head, pipeline, updated_at, comments)) = (target.default_branch(), Default::default());
        self.state().pulls.push(PullState {
            pull: pull.clone(),
            base,
            head,
            is_open: true,
            pipeline,
            updated_at,
            comments,
        });
        self.push_to_pull(&pull, files);
        pull
    }

    /// The target gets the commit under the request's own ref, as on the real forges.
    pub fn push_to_pull(&self, pull: &Pull, files: &[(&str, &str)]) {
        let head = pull.source.commit_on(&pull.branch, files);
        let place = if self.state().kind == Kind::Github { "pull" } else { "merge-requests" };
        let refspec = format!("+{}:refs/{place}/{}/head", pull.branch, pull.number);
        pull.target.git(&["fetch", "--quiet", "--no-tags", pull.source.path().to_str().unwrap(), &refspec]);
        let mut forge = self.state();
        let (runs_ci, state) = (forge.runs_ci, &mut forge.pulls[pull.number - 1]);
        (state.head, state.updated_at) = (head, jiff::Timestamp::now());
        drop(forge);
        if runs_ci {
            self.run_pipeline(pull, Ci::Passing);
        }
    }

    /// Another request from the same branch, to the branch `base`.
    pub fn open_twin(&self, original: &Pull, base: &str) -> Pull {
        let mut forge = self.state();
        let (pull, base) = (Pull { number: forge.pulls.len() + 1, ..original.clone() }, base.to_owned());
        let PullState { head, pipeline, updated_at, .. } = &forge.pulls[original.number - 1];
        let (head, pipeline, updated_at) = (head.clone(), *pipeline, *updated_at);
        let place = if forge.kind == Kind::Github { "pull" } else { "merge-requests" };
        pull.target.git(&["update-ref", &format!("refs/{place}/{}/head", pull.number), &head]);
        let comments = Vec::new();
        forge.pulls.push(PullState {
            pull: pull.clone(),
            base,
            head,
            is_open: true,
            pipeline,
            updated_at,
            comments,
        });
        pull
    }

    pub fn retarget_pull(&self, pull: &Pull, branch: &str) {
        branch.clone_into(&mut self.state().pulls[pull.number - 1].base);
    }

    /// On GitHub: puts it into the merge queue. Gives the merge group's commit, and the event.
    pub fn enqueue(&self, pull: &Pull) -> (String, Webhook) {
        let forge = self.state();
        let PullState { head, base, .. } = &forge.pulls[pull.number - 1];
        let (merge, base_sha) = (pull.merge(head), pull.target.head());
        let branch = format!("refs/heads/gh-readonly-queue/{base}/pr-{}-{base_sha}", pull.number);
        pull.target.git(&["update-ref", &branch, &merge]);
        let group = json!({"head_sha": merge, "head_ref": branch, "base_sha": base_sha, "base_ref": format!("refs/heads/{base}")});
        let repository = bodies::listed(&forge, &forge.projects[forge.index_of(&pull.target)]);
        let body = json!({"action": "checks_requested", "merge_group": group, "repository": repository});
        (merge, Webhook::new(&forge, "merge_group", body.to_string().into()))
    }

    pub fn close_pull(&self, pull: &Pull) {
        self.state().pulls[pull.number - 1].is_open = false;
    }

    pub fn comment_as_person(&self, pull: &Pull, body: &str) {
        let comments = &mut self.state().pulls[pull.number - 1].comments;
        comments.push(Comment {
            id: fastrand::usize(1 << 20..1 << 30),
            is_by_credentials: false,
            body: body.into(),
        });
    }

    pub fn comments(&self, pull: &Pull) -> Vec<Comment> {
        self.state().pulls[pull.number - 1].comments.clone()
    }

    /// The bodies of the check runs and statuses of its last commit in the target, oldest first.
    pub fn statuses(&self, pull: &Pull) -> Vec<Value> {
        let head = self.state().pulls[pull.number - 1].head.clone();
        self.statuses_at(&pull.target, &head)
    }

    pub fn statuses_at(&self, repo: &HostedRepo, commit: &str) -> Vec<Value> {
        let forge = self.state();
        forge.statuses.iter().filter(|it| it.0 == repo.id && it.1 == commit).map(|it| it.2.clone()).collect()
    }

    /// It reports the change and does not make it.
    pub fn pull_event(&self, pull: &Pull, change: PullChange) -> Webhook {
        let forge = self.state();
        let (state, repository) = (
            &forge.pulls[pull.number - 1],
            bodies::listed(&forge, &forge.projects[forge.index_of(&pull.target)]),
        );
        let (on_github, on_gitlab) = match change {
            PullChange::Opened => ("opened", "open"),
            PullChange::Pushed => ("synchronize", "update"),
            PullChange::Labelled => ("labeled", "update"),
            PullChange::Closed => ("closed", "close"),
        };
        let (event, body) = if forge.kind == Kind::Github {
            let request = state.described(&forge);
            (
                "pull_request",
                json!({"action": on_github, "number": pull.number, "pull_request": request, "repository": repository}),
            )
        } else {
            let mut attributes = state.described(&forge);
            (attributes["action"], attributes["last_commit"]) = (on_gitlab.into(), json!({"id": state.head}));
            if change == PullChange::Pushed {
                attributes["oldrev"] = pull.source.resolve(&format!("{}^", state.head)).into();
            }
            let project = json!({"id": pull.target.id, "path_with_namespace": repository["path_with_namespace"], "default_branch": repository["default_branch"]});
            let body = json!({"object_kind": "merge_request", "event_type": "merge_request", "project": project, "object_attributes": attributes, "changes": {}});
            ("Merge Request Hook", body)
        };
        Webhook::new(&forge, event, body.to_string().into())
    }

    /// What GitHub sends when someone presses Re-run on the last check run.
    pub fn rerun_event(&self, pull: &Pull) -> Webhook {
        let (run, forge) = (self.statuses(pull).pop(), self.state());
        let repository = bodies::listed(&forge, &forge.projects[forge.index_of(&pull.target)]);
        let body = json!({"action": "rerequested", "check_run": run, "repository": repository});
        Webhook::new(&forge, "check_run", body.to_string().into())
    }

    /// The same for "Re-run all checks". For a fork's request it names no request.
    pub fn rerun_all_event(&self, pull: &Pull) -> Webhook {
        let forge = self.state();
        let repository = bodies::listed(&forge, &forge.projects[forge.index_of(&pull.target)]);
        let suite =
            json!({"head_sha": forge.pulls[pull.number - 1].head, "head_branch": null, "pull_requests": []});
        let body = json!({"action": "rerequested", "check_suite": suite, "repository": repository});
        Webhook::new(&forge, "check_suite", body.to_string().into())
    }
}

impl Pull {
    /// A merge of `head` into the target's default branch, which has not moved since.
    pub(super) fn merge(&self, head: &str) -> String {
        let tree = format!("{head}^{{tree}}");
        self.target
            .git(&["commit-tree", "-m", "Merge", "-p", &self.target.head(), "-p", head, &tree])
            .trim()
            .to_owned()
    }
}

impl PullState {
    pub fn described(&self, forge: &Forge) -> Value {
        let Pull { target, source, branch, number } = &self.pull;
        match forge.kind {
            Kind::Github => json!({
                "number": number,
                "state": if self.is_open { "open" } else { "closed" },
                "head": {"ref": branch, "sha": self.head, "repo": {"id": source.id}},
                "base": {"ref": self.base, "sha": target.resolve(&self.base), "repo": {"id": target.id}},
            }),
            Kind::Gitlab => json!({
                "id": 9000 + number,
                "iid": number,
                "state": if self.is_open { "opened" } else { "closed" },
                "sha": self.head,
                "source_branch": branch,
                "source_project_id": source.id,
                "target_branch": self.base,
                "target_project_id": target.id,
                "head_pipeline": self.pipeline.map(|id| forge.pipelines[id].described(id)),
            }),
        }
    }
}
