//! The web app. Each page is one file here and one template, and asks the same questions as the API.

mod activity;
mod artifact;
mod assets;
mod blast_radius;
mod charts;
mod code;
mod consumers;
mod exposure;
mod findings;
mod graph;
mod home;
mod labels;
mod links;
mod listing;
mod members;
mod outside;
mod pasted;
mod picture;
mod repositories;
mod repository;
mod request;
mod search;
mod status;
mod visit;
mod words;

use axum::Router;
use axum::routing::{get, post};
pub(crate) use outside::{link_page, problem_page, sign_in_page};

pub(crate) fn router() -> Router {
    Router::new()
        .route("/", get(home::page))
        .route("/search", get(search::page))
        .route("/suggestions", get(search::suggestions))
        .route("/artifact", get(artifact::page))
        .route("/artifact/consumers.csv", get(consumers::csv))
        .route("/artifact/blast-radius", get(blast_radius::page))
        .route("/exposure", get(exposure::page))
        .route("/exposure.csv", get(exposure::csv))
        .route("/repositories", get(repositories::page))
        .route("/repository", get(repository::page))
        .route("/repository/code", get(code::page))
        .route("/repository/request", get(request::page))
        .route("/repository/rescan", post(repository::rescan))
        .route("/graph", get(graph::page))
        .route("/findings", get(findings::page))
        .route("/activity", get(activity::page))
        .route("/status", get(status::page))
        .route("/assets/{name}", get(assets::serve))
}

/// What every page and its template use.
mod prelude {
    pub(super) use askama::Template;
    pub(super) use axum::response::{IntoResponse, Redirect, Response};
    pub(super) use usedby_app::*;

    pub(super) use super::links::{self, Link};
    pub(super) use super::listing::{self, Listing};
    pub(super) use super::visit::{Frame, Visit, render};
    pub(super) use super::words::*;
    pub(super) use crate::problem::Result;
}
