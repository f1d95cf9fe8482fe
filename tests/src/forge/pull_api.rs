//! The routes for pull and merge requests, their comments, and checks and statuses, with each forge's refusals.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::api::{Request, created, error, ok, page};
use super::app::APP_ID;
use super::pulls::PullState;
use super::state::Forge;
use super::{Comment, Kind, Pull, Standing, pipelines};

/// The user that the token belongs to.
pub const TOKEN_USER: usize = 4242;

pub fn github(forge: &mut Forge, request: &Request, token: &str) -> Response {
    let ["repos", owner, name, rest @ ..] = &request.route[..] else { return error(404, "Not Found") };
    let Some(repo) = forge.at(&format!("{owner}/{name}")).filter(|it| forge.shows(it, token)).map(|it| it.id)
    else {
        return error(404, "Not Found");
    };
    let app = forge.app.as_ref().filter(|app| app.installation_of(token).is_some());
    let needed = match rest {
        ["check-runs"] if app.is_none() => return error(403, "You must authenticate via a GitHub App."),
        ["check-runs"] => "checks",
        ["statuses", _] => "statuses",
        ["git", ..] => "contents",
        _ => "pull_requests",
    };
    let level = app.map_or(Some("write"), |app| app.manifest["default_permissions"][needed].as_str());
    if level.is_none() || level == Some("read") && request.method != "GET" {
        return error(403, "Resource not accessible by integration");
    }
    let body = request.body.clone().unwrap_or_default();
    let is_longer = |text: &Value, limit| text.as_str().is_some_and(|text| text.chars().count() > limit);
    if is_longer(&body["body"], 65_536)
        || is_longer(&body["output"]["summary"], 65_535)
        || is_longer(&body["description"], 140)
    {
        return error(422, "Validation Failed");
    }
    match (request.method, rest) {
        ("GET", ["git", "ref", name @ ..]) => branch(forge, repo, &name.join("/")),
        ("GET", ["pulls", number]) => described(forge, repo, number),
        ("GET" | "POST", ["issues", number, "comments"]) => comments(forge, request, repo, number),
        ("PATCH" | "DELETE", ["issues", "comments", id]) => edit(forge, request, repo, id),
        ("POST", ["check-runs"]) => status(forge, repo, body["head_sha"].as_str().unwrap_or_default(), &body),
        ("POST", ["statuses", commit]) => status(forge, repo, commit, &body),
        _ => error(404, "Not Found"),
    }
}

pub fn gitlab(forge: &mut Forge, request: &Request) -> Response {
    let ["projects", id, rest @ ..] = &request.route[..] else { return error(404, "404 Not found") };
    let project = forge.live().find(|project| project.id.to_string() == *id).expect("the caller has looked");
    if request.method != "GET" && (forge.standing == Standing::Reader || !project.is_below(&forge.owner)) {
        return error(403, "403 Forbidden");
    }
    let (repo, body) = (project.id, request.body.clone().unwrap_or_default());
    match (request.method, rest) {
        ("GET", ["merge_requests", number]) => described(forge, repo, number),
        ("GET" | "POST", ["merge_requests", number, "notes"]) => comments(forge, request, repo, number),
        ("PUT" | "DELETE", ["merge_requests", _, "notes", id]) => edit(forge, request, repo, id),
        ("POST", ["statuses", commit]) => pipelines::post_status(forge, repo, commit, &body),
        ("GET", ["repository", "commits", commit]) => pipelines::commit(forge, repo, commit),
        ("GET", ["repository", "commits", commit, "statuses"]) => pipelines::statuses(forge, request, commit),
        _ => error(404, "404 Not found"),
    }
}

/// GitHub's search, or the merge requests of a GitLab group.
pub fn open_requests(forge: &Forge, request: &Request) -> Response {
    let term = |name: &str| request.get("q")?.split(' ').find_map(|term| term.strip_prefix(name));
    if forge.kind == Kind::Github && term("is:pr").is_none() {
        return error(422, "Query must include 'is:issue' or 'is:pull-request'");
    }
    let since = term("updated:>=").or(request.get("updated_after")).expect("a time").parse().expect("a time");
    let mut open = Vec::from_iter(forge.pulls.iter().filter(|it| it.is_open && it.updated_at >= since));
    open.sort_by_key(|it| it.updated_at);
    let listed = |it: &&PullState| {
        let (Pull { target, number, .. }, at) = (&it.pull, format!("{:.0}", it.updated_at));
        let url = format!(
            "{}{}/repos/{}",
            forge.url,
            forge.api_root(),
            forge.projects[forge.index_of(target)].path
        );
        match forge.kind {
            Kind::Github => json!({"number": number, "repository_url": url, "updated_at": at}),
            Kind::Gitlab => json!({"iid": number, "project_id": target.id, "updated_at": at}),
        }
    };
    page(forge, request, &open, |some| match (forge.kind, Value::from_iter(some.iter().map(listed))) {
        (Kind::Github, items) => {
            json!({"total_count": open.len(), "incomplete_results": false, "items": items})
        }
        (Kind::Gitlab, items) => items,
    })
}

fn branch(forge: &Forge, repo: i64, name: &str) -> Response {
    let commit =
        forge.live().find(|it| it.id == repo).and_then(|it| it.repo.resolve(&format!("refs/{name}")));
    commit
        .map_or_else(|| error(404, "Not Found"), |sha| ok(json!({"object": {"type": "commit", "sha": sha}})))
}

fn position(forge: &Forge, repo: i64, number: &str) -> Option<usize> {
    forge.pulls.iter().position(|it| it.pull.target.id == repo && it.pull.number.to_string() == number)
}

fn described(forge: &Forge, repo: i64, number: &str) -> Response {
    position(forge, repo, number)
        .map_or_else(|| error(404, "Not Found"), |at| ok(forge.pulls[at].described(forge)))
}

fn shown(forge: &Forge, comment: &Comment) -> Value {
    let author = json!({"id": if comment.is_by_credentials { TOKEN_USER } else { 1 }});
    let app = (comment.is_by_credentials && forge.app.is_some()).then(|| json!({"id": APP_ID}));
    match forge.kind {
        Kind::Github => {
            json!({"id": comment.id, "body": comment.body, "user": author, "performed_via_github_app": app})
        }
        Kind::Gitlab => json!({"id": comment.id, "body": comment.body, "author": author, "system": false}),
    }
}

fn text(request: &Request) -> String {
    request.body.as_ref().and_then(|body| body["body"].as_str()).expect("a comment has a body").to_owned()
}

fn comments(forge: &mut Forge, request: &Request, repo: i64, number: &str) -> Response {
    let Some(at) = position(forge, repo, number) else { return error(404, "Not Found") };
    if request.method == "GET" {
        return page(forge, request, &forge.pulls[at].comments, |some| {
            some.iter().map(|it| shown(forge, it)).collect()
        });
    }
    let comment = Comment { id: forge.exchanges.len(), is_by_credentials: true, body: text(request) };
    forge.pulls[at].comments.push(comment.clone());
    created(shown(forge, &comment))
}

/// Whoever may write to a repository may edit or delete anyone's comment there.
fn edit(forge: &mut Forge, request: &Request, repo: i64, id: &str) -> Response {
    let mut all =
        forge.pulls.iter_mut().filter(|it| it.pull.target.id == repo).flat_map(|it| &mut it.comments);
    let Some(comment) = all.find(|comment| comment.id.to_string() == id) else {
        return error(404, "Not Found");
    };
    if request.method == "DELETE" {
        forge.pulls.iter_mut().for_each(|pull| pull.comments.retain(|it| it.id.to_string() != id));
        return StatusCode::NO_CONTENT.into_response();
    }
    comment.body = text(request);
    let comment = comment.clone();
    ok(shown(forge, &comment))
}

fn status(forge: &mut Forge, repo: i64, commit: &str, body: &Value) -> Response {
    let has_commit = |it: &super::state::Project| it.repo.resolve(&format!("{commit}^{{commit}}")).is_some();
    if !forge.live().any(|project| project.id == repo && has_commit(project)) {
        return error(422, "No commit found");
    }
    forge.statuses.push((repo, commit.to_owned(), body.clone()));
    created(json!({"id": forge.statuses.len()}))
}
