//! GitHub and GitLab: their credentials, webhooks, listings and hooks, pull requests, and signing in.

mod app;
mod budget;
mod client;
mod config;
mod credential;
mod error;
mod permalink;
mod repo;
mod selection;
pub mod webhook;

pub use app::App;
pub use budget::{LocalBudget, RateBudget};
pub use client::{
    Client, CreatedApp, HookChange, HookOwner, Listed, OpenRequest, Outcome, Placement, PullRequest, RepoKey,
    SignIn, Status, Unreadable, Visitor,
};
pub use config::{ForgeConfig, ReviewMode};
pub use credential::{Credential, random_secret};
pub use error::Error;
pub use permalink::permalink;
pub use repo::ForgeRepo;
pub use selection::RepoSelection;

use reqwest::header::HeaderMap;

/// A header's text, unless it is missing, blank or not ASCII.
fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok().map(str::trim).filter(|text| !text.is_empty())
}

/// Makes text from outside fit for one line of a message.
fn excerpt(text: &str) -> String {
    const MAX_CHARS: usize = 200;
    let mut line: String =
        text.chars().take(MAX_CHARS).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(MAX_CHARS).is_some() {
        line.push('…');
    }
    line
}
