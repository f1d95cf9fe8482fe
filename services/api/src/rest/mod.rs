//! The routes under `/api/v1`, one for each question of the registry.

mod openapi;
mod parameters;

use std::sync::Arc;

use aide::axum::ApiRouter;
use aide::axum::routing::{delete_with, get_with, post_with};
use axum::body::Bytes;
use axum::extract::{FromRequestParts, RawPathParams, Request};
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Router};
use usedby_app::{Context, ErrorCode, FreshnessQuery, Routed, Visitor};

use crate::problem::Result;
use openapi::Document;
use parameters::Parameters;

const MAX_BODY_BYTES: usize = 32 << 20;
const JSON: [(header::HeaderName, &str); 1] = [(header::CONTENT_TYPE, "application/json")];

pub(crate) fn router() -> Router {
    let mut routes = Routes { router: ApiRouter::new(), document: Document::start() };
    usedby_app::visit_all(&mut routes);
    let (router, document) = routes.document.finish(routes.router);
    let serve = axum::routing::get(async move || (JSON, Bytes::from(document)));
    router.route("/openapi.json", serve.clone()).route("/api/v1/openapi.json", serve)
}

struct Routes {
    router: ApiRouter,
    document: Document,
}

impl Visitor for Routes {
    fn visit<Q: Routed>(&mut self) {
        let (route, mut parameters) = (Q::route(), Parameters::of::<Q>());
        parameters.required.extend(route.needs_repo.then(|| "repo".into()));
        let parameters = Arc::new(parameters);
        for path in route.second_path.into_iter().chain([route.path]) {
            let known = Arc::clone(&parameters);
            let handler = move |Extension(cx), request| async move {
                answer::<Q>(cx, &known, request).await.into_response()
            };
            let document = &mut self.document;
            let handlers = match route.method {
                Method::POST => post_with(handler, |it| document.describe::<Q>(it, path, &parameters)),
                Method::DELETE => delete_with(handler, |it| document.describe::<Q>(it, path, &parameters)),
                _ => get_with(handler, |it| document.describe::<Q>(it, path, &parameters)),
            };
            self.router = std::mem::take(&mut self.router).api_route(&format!("/api/v1{path}"), handlers);
        }
    }
}

async fn answer<Q: Routed>(mut cx: Context, parameters: &Parameters, request: Request) -> Result<Response> {
    let route = Q::route();
    cx.require(Q::SCOPE)?;
    let question = match route.has_body {
        true => serde_json::from_slice(&body_of(request).await?),
        false => serde_json::from_value(fields_of(request, parameters).await?),
    };
    let question: Q =
        question.map_err(|error| ErrorCode::BadRequest.because(format!("{error}; see /openapi.json")))?;
    let mut answer = cx.ask(question).await?;
    // A list has no place in its body for this.
    let freshness = serde_json::json!(cx.ask(FreshnessQuery).await?).to_string();
    cx.release();
    let is_pending = route.is_pending.is_some_and(|is_pending| is_pending(&answer));
    let status = if is_pending { StatusCode::ACCEPTED } else { StatusCode::OK };
    let total = route.total.map(|total| [("x-total-count", HeaderValue::from(*total(&mut answer)))]);
    // axum's own buffer is slow to take many small pieces, and an impact can have megabytes of them.
    let write = move || serde_json::to_vec(&answer).map_err(|error| ErrorCode::Internal.because(error));
    let body = match cx.turns.as_ref().filter(|_| Q::IS_LARGE) {
        Some(turns) => Bytes::from_owner(turns.hold(tokio::task::block_in_place(write)?).await?),
        None => write()?.into(),
    };
    Ok((status, JSON, total, [("x-freshness", freshness)], body).into_response())
}

async fn body_of(request: Request) -> Result<Bytes> {
    let too_large =
        |_| ErrorCode::TooLarge.because(format!("the body is larger than {} MiB", MAX_BODY_BYTES >> 20));
    Ok(axum::body::to_bytes(request.into_body(), MAX_BODY_BYTES).await.map_err(too_large)?)
}

async fn fields_of(request: Request, parameters: &Parameters) -> Result<serde_json::Value> {
    let (mut request, _) = request.into_parts();
    let in_path = RawPathParams::from_request_parts(&mut request, &()).await;
    let in_path = in_path.map_err(|error| ErrorCode::NotFound.because(error))?;
    parameters.read(&in_path, request.uri.query().unwrap_or_default())
}
