//! The JSON in which each forge describes repositories and what happens to them.

use std::time::SystemTime;

use serde_json::{Value, json};

use super::state::{Forge, Project, split_path};
use super::{HostedRepo, Kind, RepoChange};
use crate::repo::{AUTHOR_EMAIL, AUTHOR_NAME, TestRepo};

const NO_COMMIT: &str = "0000000000000000000000000000000000000000";

/// A repository as the API gives it.
pub fn listed(forge: &Forge, project: &Project) -> Value {
    let (created_at, pushed_at) =
        (time(project.created_at), time(project.pushed_at.unwrap_or(project.repo.changed_at())));
    let visibility = if project.is_public { "public" } else { "private" };
    let (web_url, clone_url) = urls(forge, project);
    match forge.kind {
        Kind::Github => json!({
            "id": project.id,
            "name": project.name(),
            "full_name": project.path,
            "owner": {"login": project.namespace()},
            "private": !project.is_public,
            "visibility": visibility,
            "html_url": web_url,
            "clone_url": clone_url,
            "default_branch": project.repo.default_branch(),
            "archived": project.archived,
            "fork": project.fork,
            "created_at": format!("{created_at:.0}"),
            "updated_at": format!("{pushed_at:.0}"),
            "pushed_at": format!("{pushed_at:.0}"),
        }),
        Kind::Gitlab => {
            let is_empty = project.repo.resolve("HEAD").is_none();
            let mut body = json!({
                "id": project.id,
                "path": project.name(),
                "path_with_namespace": project.path,
                "namespace": {"kind": "group", "full_path": project.namespace()},
                "visibility": visibility,
                "web_url": web_url,
                "http_url_to_repo": clone_url,
                "repository_access_level": project.repository_access,
                "empty_repo": is_empty,
                "default_branch": (!is_empty).then(|| project.repo.default_branch()),
                "archived": project.archived,
                "created_at": format!("{created_at:.3}"),
                "last_activity_at": format!("{pushed_at:.3}"),
            });
            if project.fork {
                body["forked_from_project"] = json!({"id": 1, "path_with_namespace": "upstream/original"});
            }
            body
        }
    }
}

/// The event header and body that announce where a ref is now.
pub fn push(forge: &mut Forge, repo: &HostedRepo, name: &str) -> (&'static str, Value) {
    let after = repo.resolve(name).unwrap_or_else(|| NO_COMMIT.into());
    // An annotated tag's `after` is the tag object, not its commit.
    let commit_id = repo.resolve(&format!("{name}^{{commit}}"));
    let before = forge.project(repo).announced.insert(name.to_owned(), after.clone());
    let is_default_branch = name == format!("refs/heads/{}", repo.default_branch());
    let before = before
        .or_else(|| repo.resolve(&format!("{name}^")).filter(|_| is_default_branch))
        .unwrap_or_else(|| NO_COMMIT.into());

    let project = &forge.projects[forge.index_of(repo)];
    let is_tag = name.starts_with("refs/tags/");
    let head_commit = commit_id.as_deref().map(|id| commit(repo, id));
    let commits: Vec<&Value> = head_commit.iter().filter(|_| !is_tag).collect();
    match forge.kind {
        Kind::Github => {
            let mut repository = listed(forge, project);
            // Only pushes give these two as numbers.
            repository["created_at"] = time(project.created_at).as_second().into();
            repository["pushed_at"] = time(repo.changed_at()).as_second().into();
            let (created, deleted) = (before == NO_COMMIT, after == NO_COMMIT);
            let forced = !created
                && !deleted
                && repo.try_git(&["merge-base", "--is-ancestor", &before, &after]).is_err();
            let body = json!({
                "ref": name,
                "before": before,
                "after": after,
                "created": created,
                "deleted": deleted,
                "forced": forced,
                "commits": commits,
                "head_commit": head_commit,
                "repository": repository,
                "pusher": {"name": "ada", "email": AUTHOR_EMAIL},
                "sender": {"login": "ada", "type": "User"},
            });
            ("push", body)
        }
        Kind::Gitlab => {
            let (event, kind) = if is_tag { ("Tag Push Hook", "tag_push") } else { ("Push Hook", "push") };
            let (web_url, clone_url) = urls(forge, project);
            let body = json!({
                "object_kind": kind,
                "event_name": kind,
                "ref": name,
                "before": before,
                "after": after,
                "checkout_sha": commit_id,
                "user_name": AUTHOR_NAME,
                "user_email": "[REDACTED]",
                "project_id": project.id,
                "project": {
                    "id": project.id,
                    "name": project.name(),
                    "path_with_namespace": project.path,
                    "default_branch": repo.default_branch(),
                    "web_url": web_url,
                    "git_http_url": clone_url,
                },
                "commits": commits,
                "total_commits_count": commits.len(),
            });
            (event, body)
        }
    }
}

pub fn repository_change(forge: &Forge, repo: &HostedRepo, change: RepoChange) -> (&'static str, Value) {
    let project = &forge.projects[forge.index_of(repo)];
    let (action, event_name) = match change {
        RepoChange::Created => ("created", "project_create"),
        RepoChange::Renamed => ("renamed", "project_rename"),
        RepoChange::Transferred => ("transferred", "project_transfer"),
        RepoChange::Archived => ("archived", "project_update"),
        RepoChange::Unarchived => ("unarchived", "project_update"),
        RepoChange::Publicized => ("publicized", "project_update"),
        RepoChange::DefaultBranch => ("edited", "project_update"),
        RepoChange::Deleted => ("deleted", "project_destroy"),
    };
    let has_moved = matches!(change, RepoChange::Renamed | RepoChange::Transferred);
    let former_path = project.former_paths.last().filter(|_| has_moved);
    match forge.kind {
        Kind::Github => {
            let mut body = json!({"action": action, "repository": listed(forge, project)});
            if let Some((owner, name)) = former_path.map(|path| split_path(path)) {
                body["changes"] = match change {
                    RepoChange::Renamed => json!({"repository": {"name": {"from": name}}}),
                    _ => json!({"owner": {"from": {"organization": {"login": owner}}}}),
                };
            }
            if change == RepoChange::DefaultBranch {
                body["changes"] = json!({"default_branch": {"from": "main"}});
            }
            ("repository", body)
        }
        Kind::Gitlab => {
            let mut body = json!({
                "event_name": event_name,
                "project_id": project.id,
                "path": project.name(),
                "path_with_namespace": project.path,
                "created_at": format!("{:.0}", time(project.created_at)),
            });
            if let Some(path) = former_path {
                body["old_path_with_namespace"] = json!(path);
            }
            ("System Hook", body)
        }
    }
}

fn commit(repo: &TestRepo, id: &str) -> Value {
    let log = repo.git(&["show", "--no-renames", "--name-status", "--format=%cI%n%s", id]);
    let mut lines = log.lines();
    let (timestamp, message) = (lines.next(), lines.next());
    let files = |status| lines.clone().filter_map(|line| line.strip_prefix(status)).collect::<Vec<_>>();
    json!({
        "id": id,
        "message": message,
        "timestamp": timestamp,
        "author": {"name": AUTHOR_NAME, "email": AUTHOR_EMAIL},
        "added": files("A\t"),
        "modified": files("M\t"),
        "removed": files("D\t"),
    })
}

/// The web and clone URLs. They lead nowhere, so a product that fetches a URL from a body fails its test.
fn urls(forge: &Forge, project: &Project) -> (String, String) {
    let web_url = format!("{}/never-fetched/{}", forge.url, project.path);
    (web_url.clone(), web_url + ".git")
}

fn time(time: SystemTime) -> jiff::Timestamp {
    time.try_into().unwrap()
}
