//! GitLab's API: groups, projects and their hooks.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::api::{Request, created, error, ok, page, repositories};
use super::state::{Forge, Project};
use super::{FakeForge, bodies, pull_api};
use crate::loopback::header;

/// What this GitLab offers the token.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd)]
pub enum Standing {
    /// The scopes `read_api` and `read_repository`.
    Reader,
    /// Project hooks.
    Free,
    /// Group hooks too.
    Premium,
    /// System hooks too.
    Administrator,
}

#[derive(Debug, Clone)]
pub struct Hook {
    /// `system`, `groups/PATH` or `projects/ID`.
    pub place: String,
    /// With its id and its secrets.
    pub settings: Value,
}

impl FakeForge {
    pub fn set_standing(&self, standing: Standing) {
        self.state().standing = standing;
    }

    pub fn hooks(&self) -> Vec<Hook> {
        self.state().hooks.clone()
    }

    /// As after forty failures in a row.
    pub fn disable_hooks(&self) {
        self.state().hooks.iter_mut().for_each(|hook| hook.settings["alert_status"] = "disabled".into());
    }
}

pub fn route(forge: &mut Forge, request: &Request) -> Response {
    let bearer = header(request.headers, "authorization").strip_prefix("Bearer ");
    if !forge.accepts(bearer.unwrap_or(header(request.headers, "private-token"))) {
        return error(401, "401 Unauthorized");
    }
    let decoded = |group: &str| group.to_lowercase().replace("%2f", "/");
    let project = |id: &str| forge.live().find(|project| project.id.to_string() == id);
    match &request.route[..] {
        ["groups" | "namespaces", group, ..] if !forge.has_owner(&decoded(group)) => {
            error(404, "404 Group Not Found")
        }
        ["projects", id, ..] if project(id).is_none() => error(404, "404 Project Not Found"),
        ["groups", group, "projects"] => projects(forge, request, &decoded(group)),
        ["groups", _, "merge_requests"] => pull_api::open_requests(forge, request),
        ["groups", _] if forge.standing < Standing::Premium => {
            ok(json!({"id": 1, "wiki_access_level": "enabled"}))
        }
        ["groups", _] => {
            ok(json!({"id": 1, "wiki_access_level": "enabled", "allowed_email_domains_list": null}))
        }
        ["projects", id] => ok(bodies::listed(forge, project(id).unwrap())),
        ["projects", _, "merge_requests" | "statuses" | "repository", ..] => pull_api::gitlab(forge, request),
        ["user"] => ok(json!({"id": pull_api::TOKEN_USER, "username": "usedby-bot"})),
        ["namespaces", _] if forge.host != "gitlab.com" => ok(json!({"plan": "default"})),
        ["namespaces", _] => {
            ok(json!({"plan": if forge.standing < Standing::Premium { "free" } else { "premium" }}))
        }
        ["personal_access_tokens", "self"] => {
            let scopes: &[&str] =
                if forge.standing == Standing::Reader { &["read_api", "read_repository"] } else { &["api"] };
            ok(json!({"scopes": scopes, "expires_at": "2999-01-01"}))
        }
        ["hooks", rest @ ..] => hooks(forge, request, "system".into(), rest, Standing::Administrator),
        ["groups", group, "hooks", rest @ ..] => {
            // It is accepted on any plan, and called on the paid ones.
            hooks(forge, request, format!("groups/{}", decoded(group)), rest, Standing::Free)
        }
        ["projects", id, "hooks", rest @ ..] => {
            hooks(forge, request, format!("projects/{id}"), rest, Standing::Free)
        }
        _ => (StatusCode::NOT_FOUND, ok(json!({"error": "404 Not Found"}))).into_response(),
    }
}

fn projects(forge: &Forge, request: &Request, group: &str) -> Response {
    let is_listed = |project: &&Project| {
        if project.is_below(group) {
            request.get("include_subgroups") == Some("true")
                || project.namespace().eq_ignore_ascii_case(group)
        } else {
            request.get("with_shared") != Some("false") && !project.is_below(&forge.owner)
        }
    };
    let mut projects: Vec<_> = forge.live().filter(is_listed).collect();
    if request.get("sort") != Some("asc") {
        projects.reverse();
    }
    repositories(forge, request, &projects)
}

fn hooks(forge: &mut Forge, request: &Request, place: String, rest: &[&str], needed: Standing) -> Response {
    if forge.standing < needed {
        return error(403, "403 Forbidden");
    }
    let is_meant = |hook: &Hook| {
        hook.place == place && rest.first().and_then(|id| id.parse().ok()) == hook.settings["id"].as_u64()
    };
    let given = request.body.as_ref().and_then(Value::as_object).cloned().unwrap_or_default();
    match (request.method, rest, forge.hooks.iter().position(is_meant)) {
        ("GET", [], _) => {
            let all = Vec::from_iter(forge.hooks.iter().filter(|hook| hook.place == place).map(shown));
            page(forge, request, &all, |some| some.into())
        }
        ("POST" | "PUT", ..) if !given.contains_key("url") => error(400, "url is missing"),
        ("POST", [], _) => {
            let mut hook = Hook { place, settings: given.into() };
            hook.settings["id"] = forge.exchanges.len().into();
            hook.settings["alert_status"] = "executable".into();
            let answer = created(shown(&hook));
            forge.hooks.push(hook);
            answer
        }
        ("PUT", [_], Some(index)) => {
            forge.hooks[index].settings.as_object_mut().unwrap().extend(given);
            ok(shown(&forge.hooks[index]))
        }
        ("DELETE", [_], Some(index)) => {
            forge.hooks.remove(index);
            StatusCode::NO_CONTENT.into_response()
        }
        ("GET", [_, "events"], Some(_)) => ok(forge
            .deliveries
            .iter()
            .rev()
            .map(|status| json!({"response_status": status.to_string()}))
            .collect()),
        _ => error(404, "404 Not found"),
    }
}

fn shown(hook: &Hook) -> Value {
    let mut settings = hook.settings.clone();
    settings.as_object_mut().unwrap().retain(|name, _| !name.ends_with("token"));
    settings
}
