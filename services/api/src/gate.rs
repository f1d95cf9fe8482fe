//! Every request passes here. A path is closed unless it is named below, and the peer's address counts for
//! nothing, since a tunnel arrives on loopback.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use axum_extra::extract::cookie::{Cookie, CookieJar};
use usedby_app::{ErrorCode, Problem};
use usedby_model::Timestamp;

use crate::access::{self, Caller};
use crate::problem::{Refusal, Result};
use crate::{Api, accounts, sign_in, web};

/// These say nothing about the org.
const OPEN_PATHS: [&str; 2] = ["/openapi.json", "/api/v1/openapi.json"];
const OPEN_FOLDERS: [&str; 2] = ["/auth/", "/assets/"];
/// Programs use these, and get JSON where a browser gets a page.
const PROGRAM_PREFIXES: [&str; 4] = ["/api/", "/mcp", "/openapi.json", "/webhooks/"];

const RETRY_SECONDS: u32 = 5;

const SAFETY_HEADERS: [(HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
         form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "same-origin"),
    (header::CACHE_CONTROL, "no-store"),
];

pub(crate) async fn guard(State(api): State<Api>, mut request: Request, next: Next) -> Response {
    let path = request.uri().path();
    let is_open = OPEN_PATHS.contains(&path) || OPEN_FOLDERS.iter().any(|folder| path.starts_with(folder));
    let is_page = !PROGRAM_PREFIXES.iter().any(|prefix| path.starts_with(prefix));
    let has_key = presented_key(request.headers()).is_some();
    let caller = if is_open { Ok(None) } else { identify(&api, request.headers()).await };
    // Strangers share a count that refuses nobody, so that they cannot lock people out of signing in.
    let allowance =
        api.limiter.count(caller.as_ref().ok().and_then(Option::as_ref).map_or("", |it| &it.identity)).await;
    // A browser adds its cookie to a request that another site makes, and never adds a key.
    let needs_origin = !request.method().is_safe() && !has_key;
    let is_forged = needs_origin && !is_from_own_page(&api, request.headers());
    let refuse = |code: ErrorCode, cause: &str| Refusal(code.because(cause)).into_response();

    let mut response = match caller {
        Err(problem) => problem.into_response(),
        Ok(None) if !is_open && is_page && request.method().is_safe() => {
            Redirect::to(&sign_in::page_leading_to(request.uri())).into_response()
        }
        Ok(None) if !is_open => {
            let cause = "send a key from `usedby keys create` as X-API-Key or as Authorization: Bearer";
            let cause = if has_key {
                "the key is unknown or revoked; make one with `usedby keys create`"
            } else {
                cause
            };
            ([(header::WWW_AUTHENTICATE, "Bearer")], refuse(ErrorCode::Unauthorized, cause)).into_response()
        }
        Ok(_) if is_forged => {
            refuse(ErrorCode::Forbidden, "this change did not come from usedby's own pages; use an API key")
        }
        Ok(Some(_)) if allowance.is_exceeded() => {
            refuse(ErrorCode::RateLimited, "too many requests this minute; wait as Retry-After says")
        }
        Ok(caller) => {
            if let Some(caller) = caller {
                request.extensions_mut().insert(api.context.seen_by(caller.viewer.clone(), caller.scope));
                request.extensions_mut().insert(Arc::clone(&api.settings));
                request.extensions_mut().insert(caller);
            }
            next.run(request).await
        }
    };
    if let Some(problem) = response.extensions_mut().remove::<Problem>().filter(|_| is_page) {
        response = web::problem_page(&problem);
    }
    if response.status() == StatusCode::SERVICE_UNAVAILABLE {
        response.headers_mut().insert(header::RETRY_AFTER, RETRY_SECONDS.into());
    }
    allowance.describe(response.headers_mut());
    for (name, value) in SAFETY_HEADERS {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

fn presented_key(headers: &HeaderMap) -> Option<&str> {
    text(headers, "x-api-key").or_else(|| {
        let (scheme, key) = text(headers, "authorization")?.split_once(' ')?;
        scheme.eq_ignore_ascii_case("bearer").then_some(key)
    })
}

async fn identify(api: &Api, headers: &HeaderMap) -> Result<Option<Caller>> {
    if let Some(key) = presented_key(headers) {
        return Ok(access::check_key(&api.store, key).await?.map(Caller::of_key));
    }
    let cookies = CookieJar::from_headers(headers);
    let Some(cookie) = cookies.get(sign_in::SESSION_COOKIE).map(Cookie::value) else { return Ok(None) };
    let mut tx = api.store.read().await?;
    let Some(session) = tx.session(&access::hash(cookie), Timestamp::now()).await? else { return Ok(None) };
    if let Some(key) = &session.api_key {
        return Ok(tx.key_named(key).await?.map(Caller::of_key));
    }
    drop(tx);
    if session.who.starts_with(accounts::PERSON_MARK) {
        return accounts::caller(api, cookie, session).await;
    }
    Ok(Some(Caller { identity: session.who.clone(), name: session.who, scope: session.scope, viewer: None }))
}

/// Browsers set both headers themselves. They send the first only over HTTPS and to localhost.
fn is_from_own_page(api: &Api, headers: &HeaderMap) -> bool {
    if let Some(site) = text(headers, "sec-fetch-site") {
        return site == "same-origin";
    }
    let public = api.settings.public_url.as_ref().map(|url| url.origin().ascii_serialization());
    text(headers, "origin").is_some_and(|origin| {
        let is_host = origin.split_once("://").is_some_and(|(_, host)| Some(host) == text(headers, "host"));
        is_host || public.as_deref() == Some(origin)
    })
}
