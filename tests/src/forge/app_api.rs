//! The routes that create a GitHub App, and those that take its JWT.

use std::collections::HashMap;
use std::time::SystemTime;

use aws_lc_rs::signature::{RSA_PKCS1_2048_8192_SHA256, UnparsedPublicKey};
use axum::response::{IntoResponse, Redirect, Response};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::{Value, json};
use url::form_urlencoded;

use super::api::{Request, created, error, ok, page};
use super::app::{APP_ID, App, CLIENT_SECRET};
use super::state::Forge;

const SLUG: &str = "usedby-app";

/// The page to which a browser posts a manifest, with the user agreeing.
pub fn create(forge: &mut Forge, query: &str, form: &[u8]) -> Response {
    let fields =
        |text: &[u8]| HashMap::<String, String>::from_iter(form_urlencoded::parse(text).into_owned());
    let manifest: Value = serde_json::from_str(&fields(form)["manifest"]).expect("the manifest is JSON");
    let code = format!("{:x}", fastrand::u128(..));
    let back = format!(
        "{}?code={code}&state={}",
        manifest["redirect_url"].as_str().unwrap(),
        fields(query.as_bytes())["state"]
    );
    let secret = (!forge.withholds_app_secrets).then(|| format!("{:x}", fastrand::u128(..)));
    forge.app = Some(App { code: Some(code), ..App::new(manifest, secret) });
    Redirect::to(&back).into_response()
}

pub fn convert(forge: &mut Forge, code: &str) -> Response {
    let page = match &*forge.host {
        "github.com" => format!("{}/apps/{SLUG}", forge.url),
        host if host.ends_with(".ghe.com") => format!("{}/apps/{}/{SLUG}", forge.url, forge.owner),
        _ => format!("{}/github-apps/{SLUG}", forge.url),
    };
    let Some(app) = forge.app.as_mut().filter(|app| app.code.as_deref() == Some(code)) else {
        return error(404, "Not Found");
    };
    app.code = None;
    created(json!({
        "id": APP_ID,
        "slug": SLUG,
        "html_url": page,
        "pem": app.pem,
        "webhook_secret": app.webhook_secret,
        "client_id": "Iv1.fake",
        "client_secret": CLIENT_SECRET,
    }))
}

pub fn route(forge: &mut Forge, request: &Request, jwt: &str) -> Response {
    let Some(app) = forge.app.as_ref().filter(|app| is_signed_by(app, jwt) == Some(true)) else {
        return error(401, "A JSON web token could not be decoded");
    };
    let hook = |app: &App| {
        let secret = app.webhook_secret.as_ref().map(|_| "********");
        ok(json!({"url": app.manifest["hook_attributes"]["url"], "secret": secret}))
    };
    match (request.method, &request.route[..]) {
        ("GET", ["app"]) => {
            let (permissions, events) =
                (&app.manifest["default_permissions"], &app.manifest["default_events"]);
            ok(json!({"id": APP_ID, "slug": SLUG, "permissions": permissions, "events": events}))
        }
        ("GET", ["app", "installations"]) => {
            page(forge, request, &app.installations, |some| some.iter().map(|one| one.body(app)).collect())
        }
        ("POST", ["app", "installations", id, "access_tokens"]) => issue_token(forge.app(), id),
        ("GET", ["app", "hook", "config"]) => hook(app),
        ("PATCH", ["app", "hook", "config"]) => {
            forge.app().webhook_secret =
                request.body.as_ref().and_then(|body| body["secret"].as_str()).map(Into::into);
            hook(forge.app())
        }
        ("GET", ["app", "hook", "deliveries"]) => {
            let delivery =
                |(id, status)| json!({"id": id, "guid": format!("guid-{id}"), "status_code": status});
            ok(forge.deliveries.iter().enumerate().rev().map(delivery).collect())
        }
        ("GET", ["repos", owner, name, "installation"]) => {
            let project = forge.at(&format!("{owner}/{name}"));
            let installation =
                app.installations.iter().find(|one| project.is_some_and(|project| one.covers(project)));
            installation.map_or_else(|| error(404, "Not Found"), |one| ok(one.body(app)))
        }
        _ => error(404, "Not Found"),
    }
}

fn is_signed_by(app: &App, jwt: &str) -> Option<bool> {
    let (message, signature) = jwt.rsplit_once('.')?;
    let key = UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, &app.public_key);
    key.verify(message.as_bytes(), &BASE64_URL_SAFE_NO_PAD.decode(signature).ok()?).ok()?;
    let json = |part| serde_json::from_slice::<Value>(&BASE64_URL_SAFE_NO_PAD.decode(part).ok()?).ok();
    let (header, claims) = message.split_once('.')?;
    let (header, claims, now) = (json(header)?, json(claims)?, jiff::Timestamp::now().as_second());
    let is_current =
        claims["iat"].as_i64()? <= now && (now + 1..=now + 600).contains(&claims["exp"].as_i64()?);
    Some(header["alg"] == "RS256" && claims["iss"] == APP_ID && is_current)
}

fn issue_token(app: &mut App, id: &str) -> Response {
    let Some(installation) = app.installations.iter().find(|one| one.id.to_string() == id) else {
        return error(404, "Not Found");
    };
    if installation.is_suspended {
        return error(403, "This installation has been suspended");
    }
    // Tokens are about this long, and have dots.
    let token = format!(
        "ghs_{APP_ID}_{}",
        Vec::from_iter((0..16).map(|_| format!("{:032x}", fastrand::u128(..)))).join(".")
    );
    let end = SystemTime::now() + app.token_lifetime;
    app.tokens.insert(token.clone(), (installation.id, end));
    let expires_at = format!("{:.0}", jiff::Timestamp::try_from(end).unwrap());
    created(
        json!({"token": token, "expires_at": expires_at, "permissions": app.manifest["default_permissions"]}),
    )
}
