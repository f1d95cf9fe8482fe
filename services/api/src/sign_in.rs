//! The ways for a browser to get a session: a one-time link, an API key, or a forge.

use std::time::Duration;

use axum::Router;
use axum::extract::{DefaultBodyLimit, Form, Query, State};
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use axum_extra::extract::cookie::{Cookie, CookieJar, SameSite};
use serde::Deserialize;
use url::form_urlencoded::byte_serialize;
use usedby_app::ErrorCode;
use usedby_forge::{SignIn, random_secret};
use usedby_model::{ForgeKind, Scope, Secret, Timestamp};

use crate::access::{self, SESSION_LIFE};
use crate::problem::Result;
use crate::{Api, accounts, web};

pub(crate) const SESSION_COOKIE: &str = "usedby_session";
/// Ties the forge's answer to the browser that set out: `state`, the PKCE verifier, the host and the next page.
const JOURNEY_COOKIE: &str = "usedby_sign_in";
const JOURNEY_LIFE: Duration = Duration::from_mins(10);
/// Strangers send these.
const MAX_FORM_BYTES: usize = 64 << 10;

pub(crate) fn router() -> Router<Api> {
    Router::new()
        .route("/auth/sign-in", get(page).post(with_key))
        .route("/auth/link", get(link_page).post(with_link))
        .route("/auth/github", get(async |api, fields| go_to_forge(ForgeKind::Github, api, fields)))
        .route("/auth/gitlab", get(async |api, fields| go_to_forge(ForgeKind::Gitlab, api, fields)))
        .route("/auth/github/callback", get(back_from_forge))
        .route("/auth/gitlab/callback", get(back_from_forge))
        .route("/auth/sign-out", post(sign_out))
        .layer(DefaultBodyLimit::max(MAX_FORM_BYTES))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Fields {
    next: String,
    key: String,
    token: String,
    host: String,
    code: String,
    state: String,
}

pub(crate) fn page_leading_to(next: &Uri) -> String {
    let next = next.path_and_query().map_or("/", |next| next.as_str());
    format!("/auth/sign-in?next={}", String::from_iter(byte_serialize(next.as_bytes())))
}

fn set_cookie(api: &Api, name: &'static str, value: &str, life: Duration) -> CookieJar {
    let is_https = api.settings.public_url.as_ref().is_some_and(|url| url.scheme() == "https");
    let cookie = Cookie::build((name, value.to_owned())).path("/").max_age(time::Duration::ZERO + life);
    CookieJar::new().add(cookie.http_only(true).same_site(SameSite::Lax).secure(is_https))
}

/// Anything that a browser could read as another site becomes the front page.
fn own_page(next: &str) -> &str {
    let is_plain = next.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    if is_plain && next.starts_with('/') && !next.starts_with("//") { next } else { "/" }
}

fn form(api: &Api, next: &str, refusal: Option<&str>) -> Response {
    let forges = api.settings.sign_ins.iter().filter(|_| api.settings.public_url.is_some());
    let page = web::sign_in_page(own_page(next), forges.collect(), refusal);
    if refusal.is_some() { (StatusCode::UNAUTHORIZED, page).into_response() } else { page }
}

fn enter(api: &Api, cookie: &Secret, next: &str) -> Response {
    (set_cookie(api, SESSION_COOKIE, cookie.expose(), SESSION_LIFE), Redirect::to(own_page(next)))
        .into_response()
}

async fn admit(
    api: &Api,
    who: String,
    scope: Scope,
    api_key: Option<String>,
    next: &str,
) -> Result<Response> {
    let cookie = api.store.change(async |tx| access::open_session(tx, who, scope, api_key).await).await?;
    Ok(enter(api, &cookie, next))
}

async fn page(State(api): State<Api>, Query(fields): Query<Fields>) -> Response {
    form(&api, &fields.next, None)
}

async fn with_key(State(api): State<Api>, Form(fields): Form<Fields>) -> Result<Response> {
    let Some(key) = access::check_key(&api.store, &fields.key).await? else {
        return Ok(form(&api, &fields.next, Some("That key is unknown or revoked.")));
    };
    admit(&api, key.name.clone(), key.scope, Some(key.name), &fields.next).await
}

/// Chat programs and mail scanners open every link, and press no button.
async fn link_page(Query(fields): Query<Fields>) -> Response {
    web::link_page(&fields.token)
}

async fn with_link(State(api): State<Api>, Form(fields): Form<Fields>) -> Result<Response> {
    let link = api
        .store
        .change(async |tx| tx.use_link(&access::hash(&fields.token), Timestamp::now()).await)
        .await?;
    match link {
        Some(link) => admit(&api, link.who, link.scope, None, "/").await,
        None => Ok(form(
            &api,
            "/",
            Some("That link is used or over an hour old. `usedby keys link` makes another."),
        )),
    }
}

async fn sign_out(State(api): State<Api>, cookies: CookieJar) -> Result<Response> {
    if let Some(token) = cookies.get(SESSION_COOKIE).map(Cookie::value) {
        api.store.change(async |tx| tx.end_sessions(Some(&access::hash(token))).await).await?;
    }
    Ok((set_cookie(&api, SESSION_COOKIE, "", Duration::ZERO), Redirect::to("/auth/sign-in")).into_response())
}

/// The first that fits, and the callback that it was registered with.
fn forge(api: &Api, fits: impl Fn(&SignIn) -> bool) -> Result<(&SignIn, String)> {
    let app = api.settings.sign_ins.iter().find(|app| fits(app));
    let (app, url) = app.zip(api.settings.public_url.as_ref()).ok_or_else(|| {
        ErrorCode::NotFound
            .because("signing in with a forge needs `public_url`, and its `client_id` and `client_secret`")
    })?;
    Ok((app, format!("{}/auth/{}/callback", url.as_str().trim_end_matches('/'), app.kind())))
}

fn go_to_forge(kind: ForgeKind, State(api): State<Api>, Query(fields): Query<Fields>) -> Result<Response> {
    let (app, callback) =
        forge(&api, |app| app.kind() == kind && (fields.host.is_empty() || app.host() == fields.host))?;
    let (state, verifier) = (random_secret(), random_secret());
    let journey =
        [state.expose(), verifier.expose(), &hex::encode(app.host()), &hex::encode(own_page(&fields.next))];
    let cookie = set_cookie(&api, JOURNEY_COOKIE, &journey.join("."), JOURNEY_LIFE);
    Ok((cookie, Redirect::to(&app.page(&callback, state.expose(), verifier.expose()))).into_response())
}

async fn back_from_forge(
    State(api): State<Api>,
    cookies: CookieJar,
    Query(fields): Query<Fields>,
) -> Result<Response> {
    let journey =
        Vec::from_iter(cookies.get(JOURNEY_COOKIE).map(Cookie::value).unwrap_or_default().split('.'));
    let (verifier, host, next) = match journey[..] {
        [state, verifier, host, next]
            if Secret::new(state).equals(&fields.state) && !fields.code.is_empty() =>
        {
            let decode = |part| String::from_utf8(hex::decode(part).unwrap_or_default()).unwrap_or_default();
            (verifier, decode(host), decode(next))
        }
        _ => {
            return Ok(form(
                &api,
                "/",
                Some("That sign-in was cancelled, took too long, or began in another browser."),
            ));
        }
    };
    let (app, callback) = forge(&api, |app| app.host() == host)?;
    let confirm = async {
        let token = app.exchange(&callback, &fields.code, verifier).await?;
        Ok::<_, usedby_forge::Error>(app.visitor(token.clone()).await?.map(|visitor| (visitor, token)))
    };
    let response = match confirm.await {
        Ok(Some((visitor, token))) => {
            let earlier = cookies.get(SESSION_COOKIE).map(Cookie::value);
            enter(&api, &accounts::open_session(&api, &host, &visitor, &token, earlier).await?, &next)
        }
        Ok(None) => form(
            &api,
            &next,
            Some("That account is not a member of an organisation or group that this server indexes."),
        ),
        Err(error) => {
            tracing::warn!(%error, host, "could not sign someone in");
            let refusal = format!(
                "{host} did not confirm your membership. Try again, or ask whoever runs this server to run `usedby doctor`."
            );
            form(&api, &next, Some(&refusal))
        }
    };
    Ok((set_cookie(&api, JOURNEY_COOKIE, "", Duration::ZERO), response).into_response())
}

#[test]
fn the_next_page_is_on_this_site() {
    assert_eq!(own_page("/graph?kind=a%20b"), "/graph?kind=a%20b");
    for elsewhere in ["https://other.test", "//other.test", "/\\other.test", "/\t/other.test", ""] {
        assert_eq!(own_page(elsewhere), "/");
    }
}
