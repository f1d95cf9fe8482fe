//! GitHub's API for a token, a person's or an installation's.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::json;

use super::api::{Request, error, ok, page, repositories};
use super::state::{Forge, Project};
use super::{app_api, bodies, pull_api};
use crate::loopback::header;

pub fn route(forge: &mut Forge, request: &Request) -> Response {
    if header(request.headers, "user-agent").is_empty() {
        return error(403, "Please make sure your request has a User-Agent header");
    }
    let authorization = header(request.headers, "authorization");
    let token =
        authorization.strip_prefix("Bearer ").or(authorization.strip_prefix("token ")).unwrap_or_default();
    match request.route[..] {
        ["app-manifests", code, "conversions"] if request.method == "POST" => app_api::convert(forge, code),
        ["app", ..] | ["repos", _, _, "installation"] => app_api::route(forge, request, token),
        _ if !forge.accepts(token) => error(401, "Bad credentials"),
        ["search", "issues"] => pull_api::open_requests(forge, request),
        ["repos", _, _, _, ..] => pull_api::github(forge, request, token),
        _ => by_token(forge, request, token),
    }
}

fn by_token(forge: &Forge, request: &Request, token: &str) -> Response {
    let is_user = |name: &str| forge.owner_is_user && name.eq_ignore_ascii_case(&forge.owner);
    let account = |name: &str| {
        ok(
            json!({"id": pull_api::TOKEN_USER, "login": name, "type": if is_user(name) { "User" } else { "Organization" }}),
        )
    };
    let seen = || forge.live().filter(|project| forge.shows(project, token));
    let repos_of = |owner: &str| {
        let mut projects: Vec<_> = seen().filter(|project| project.is_below(owner)).collect();
        if request.get("direction") != Some("asc") {
            projects.reverse();
        }
        repositories(forge, request, &projects)
    };
    let described = |project: Option<&Project>| {
        project.map_or_else(|| error(404, "Not Found"), |project| ok(bodies::listed(forge, project)))
    };
    match request.route[..] {
        ["rate_limit"] => ([("x-oauth-scopes", "repo")], ok(json!({"resources": {}}))).into_response(),
        ["installation", "repositories"] if token != forge.token => {
            let all = Vec::from_iter(seen());
            page(forge, request, &all, |some| {
                let listed = Vec::from_iter(some.iter().map(|project| bodies::listed(forge, project)));
                json!({"total_count": all.len(), "repositories": listed})
            })
        }
        ["orgs", org, "repos"] if forge.has_owner(org) && !is_user(org) => repos_of(org),
        ["user"] if forge.owner_is_user => account(&forge.owner),
        ["user", "repos"] if forge.owner_is_user => repos_of(&forge.owner),
        ["user"] if token == forge.token => account("usedby-bot"),
        ["user", ..] => error(403, "Resource not accessible by integration"),
        ["users", name] if forge.has_owner(name) => account(name),
        // This route shows public repositories alone.
        ["users", name, "repos"] if forge.has_owner(name) => {
            let public = seen().filter(|project| project.is_public && project.is_below(name));
            repositories(forge, request, &Vec::from_iter(public))
        }
        ["repos", owner, name] => {
            let path = format!("{owner}/{name}");
            match forge.at(&path).ok_or_else(|| forge.formerly_at(&path)) {
                Err(Some(moved)) if forge.shows(moved, token) => {
                    let location = format!("{}{}/repositories/{}", forge.url, forge.api_root(), moved.id);
                    (StatusCode::MOVED_PERMANENTLY, [("location", location)]).into_response()
                }
                found => described(found.ok().filter(|project| forge.shows(project, token))),
            }
        }
        // Only redirects lead here; it is not in GitHub's schema.
        ["repositories", id] => described(seen().find(|project| project.id.to_string() == id)),
        _ => error(404, "Not Found"),
    }
}
