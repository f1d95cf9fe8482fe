//! The two pages that a browser sees while a GitHub App is created.

use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use usedby_model::text::escape_html;

/// GitHub takes a manifest only as a form that the user's own browser posts.
pub fn start(action: &str, manifest: &str, owner: &str) -> Response {
    let (action, manifest, owner) = (escape_html(action), escape_html(manifest), escape_html(owner));
    let body = format!(
        r#"<h1>Connect usedby to {owner}</h1>
<p>The App reads code and metadata, and may write pull request comments and checks.
GitHub will ask you to create it, and then to install it. Choose <b>All repositories</b>.</p>
<form method="post" action="{action}">
<input type="hidden" name="manifest" value="{manifest}">
<button autofocus>Continue on GitHub</button>
</form>"#
    );
    page(StatusCode::OK, &body)
}

pub fn problem(status: StatusCode, message: &str) -> Response {
    page(status, &format!("<h1>The App is not set up</h1>\n<p>{}</p>", escape_html(message)))
}

fn page(status: StatusCode, body: &str) -> Response {
    let html = format!(
        r#"<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="color-scheme" content="light dark"><title>usedby setup</title>
<style>body {{ font: 1rem/1.5 system-ui; max-width: 36rem; margin: 4rem auto }} button {{ font: inherit; padding: .5em 1em }}</style>
{body}
"#
    );
    (status, [(header::CACHE_CONTROL, "no-store")], Html(html)).into_response()
}
