//! The pages that a stranger may see. They say nothing about the org, not even how fresh it is.

use usedby_forge::SignIn;
use usedby_model::ForgeKind;
use usedby_store::OPEN_HOSTS;

use super::prelude::*;
use crate::problem::status;

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignInPage<'a> {
    next: &'a str,
    /// The name of each, and where signing in starts.
    forges: Vec<(String, Link)>,
    refusal: Option<&'a str>,
}

pub fn sign_in_page(next: &str, forges: Vec<&SignIn>, refusal: Option<&str>) -> Response {
    let button = |forge: &SignIn| {
        let (host, product) =
            (forge.host(), if forge.kind() == ForgeKind::Github { "GitHub" } else { "GitLab" });
        let name =
            if OPEN_HOSTS.contains(&host) { product.to_owned() } else { format!("{product} at {host}") };
        (name, Link::to(&format!("/auth/{}", forge.kind())).with("host", host).with("next", next))
    };
    render(&SignInPage { next, forges: forges.into_iter().map(button).collect(), refusal })
}

#[derive(Template)]
#[template(path = "link.html")]
struct LinkPage<'a> {
    token: &'a str,
}

pub fn link_page(token: &str) -> Response {
    render(&LinkPage { token })
}

#[derive(Template)]
#[template(path = "problem.html")]
struct ProblemPage<'a> {
    problem: &'a Problem,
    heading: &'a str,
    /// Without the candidates, which are links.
    message: &'a str,
}

pub fn problem_page(problem: &Problem) -> Response {
    let heading = match problem.code {
        ErrorCode::NotFound => "Not found",
        ErrorCode::Conflict => "Which one?",
        ErrorCode::Unauthorized => "You are not signed in",
        ErrorCode::Forbidden => "Not allowed",
        ErrorCode::RateLimited => "Too many requests",
        ErrorCode::Internal | ErrorCode::Unavailable => "The server has a problem",
        ErrorCode::BadRequest | ErrorCode::WrongMethod | ErrorCode::TooLarge => {
            "That request cannot be answered"
        }
    };
    let message = problem.message.lines().next().unwrap_or_default();
    (status(problem.code), render(&ProblemPage { problem, heading, message })).into_response()
}
