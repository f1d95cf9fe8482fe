//! GitHub's manifest flow: the browser takes a manifest there, and comes back with a code for the credentials.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use axum::Router;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::get;
use tokio::net::TcpListener;
use tokio::sync::Mutex;
use tokio_util::sync::CancellationToken;
use url::Url;
use usedby_forge::{App, Client, CreatedApp, Credential, ForgeConfig, random_secret};
use usedby_model::{ForgeKind, Secret};

use super::files::{Secrets, quoted};
use super::{Github, client, pages};
use crate::output;
use crate::settings::{Needs, Settings};

/// For the last answer to reach the browser, which may hold other connections open.
const CLOSING_TIME: Duration = Duration::from_secs(2);

struct Flow {
    forge: Client,
    public_url: Url,
    own_url: String,
    /// Ties the browser that comes back to this run, so that nobody can slip in an App of their own.
    state: Secret,
    secrets: Secrets,
    /// What to tell the user, once GitHub has handed over the App.
    outcome: Mutex<Option<Result<String>>>,
    done: CancellationToken,
}

type Parameters = Query<HashMap<String, String>>;

pub async fn run(Github { orgs, listen, place }: Github, public_url: Url, settings: &Settings) -> Result<()> {
    ensure!(!orgs.iter().any(|org| org.contains('/')), "--org takes an organisation's name alone, like acme");
    let mut forge =
        place.forge(ForgeKind::Github, place.among(settings, ForgeKind::Github, Needs::default())?)?;
    ensure!(
        !settings.has_app(&forge.host),
        "{} already has an App for {}; to index another organisation, install that App there and add it to `orgs`",
        settings.file_path().display(),
        forge.host
    );
    forge.owners.retain(|owner| !orgs.iter().any(|org| org.eq_ignore_ascii_case(owner)));
    forge.owners.splice(..0, orgs);

    let unavailable = || format!("cannot listen on {listen}; choose another address with --listen");
    let listener = TcpListener::bind(listen).await.with_context(unavailable)?;
    let port = listener.local_addr()?.port();
    let own_url = if listen.ip().is_unspecified() {
        format!("http://127.0.0.1:{port}")
    } else {
        format!("http://{}", listener.local_addr()?)
    };
    let flow = Arc::new(Flow {
        forge: client(forge)?,
        public_url,
        own_url,
        state: random_secret(),
        secrets: Secrets::open(settings)?,
        outcome: Mutex::default(),
        done: CancellationToken::new(),
    });
    output::print(&format!(
        "Open this in a browser where you are an owner of {}:\n\n  {}/?state={}\n\n\
         If the browser is on another machine, first run there: ssh -NL {port}:127.0.0.1:{port} THIS_MACHINE\n",
        flow.forge.config().owners[0],
        flow.own_url,
        flow.state.expose()
    ))?;

    let router =
        Router::new().route("/", get(start)).route("/created", get(created)).with_state(Arc::clone(&flow));
    let server = axum::serve(listener, router).with_graceful_shutdown(flow.done.clone().cancelled_owned());
    let closed = async {
        flow.done.cancelled().await;
        tokio::time::sleep(CLOSING_TIME).await;
    };
    tokio::select! {
        served = server.into_future() => served?,
        () = closed => {}
    }
    let outcome = flow.outcome.lock().await.take();
    output::print(&outcome.context("set-up was interrupted; run it again")??)
}

async fn start(State(flow): State<Arc<Flow>>, Query(query): Parameters) -> Response {
    flow.stranger(&query).unwrap_or_else(|| {
        let forge = flow.forge.config();
        let owner = &forge.owners[0];
        let manifest = forge.app_manifest(owner, &flow.public_url, &format!("{}/created", flow.own_url));
        let action = format!("{}?state={}", forge.app_creation_page(owner), flow.state.expose());
        pages::start(&action, &manifest.to_string(), owner)
    })
}

async fn created(State(flow): State<Arc<Flow>>, Query(query): Parameters) -> Response {
    if let Some(refusal) = flow.stranger(&query) {
        return refusal;
    }
    let Some(code) = query.get("code").filter(|code| !code.is_empty()).cloned() else {
        return pages::problem(
            StatusCode::BAD_REQUEST,
            "GitHub sent no code. Start again from the link in your terminal.",
        );
    };
    // GitHub hands the credentials over once, so a browser that hangs up must not cut this short.
    let finished = tokio::spawn(async move { flow.finish(&code).await }).await;
    finished.unwrap_or_else(|error| pages::problem(StatusCode::INTERNAL_SERVER_ERROR, &error.to_string()))
}

impl Flow {
    fn stranger(&self, query: &HashMap<String, String>) -> Option<Response> {
        let is_ours = query.get("state").is_some_and(|state| self.state.equals(state));
        let message = "This is not from the running `usedby setup`. Start from the link in your terminal.";
        (!is_ours).then(|| pages::problem(StatusCode::FORBIDDEN, message))
    }

    async fn finish(&self, code: &str) -> Response {
        let mut outcome = self.outcome.lock().await;
        if outcome.is_some() {
            return pages::problem(
                StatusCode::CONFLICT,
                "Set-up has ended. Your terminal says what comes next.",
            );
        }
        let app = match self.forge.convert_manifest(code).await {
            Ok(Some(app)) => app,
            Ok(None) => {
                let message = "GitHub does not know this code, which works once and for an hour. Delete the App \
                               there if it was created, and start again from the link in your terminal.";
                return pages::problem(StatusCode::BAD_REQUEST, message);
            }
            Err(error) => {
                // The code is worth the App's key for as long as it is unused.
                let cause = error.cause_and_remedy().0.replace(code, "CODE");
                let message = format!("{cause}. Reload the page in your browser to try again.");
                output::warn(&message);
                return pages::problem(StatusCode::BAD_GATEWAY, &message);
            }
        };
        let stored = outcome.insert(self.store(&app).await);
        self.done.cancel();
        match stored {
            Ok(_) => Redirect::to(&self.forge.config().app_installation_page(&app)).into_response(),
            Err(error) => pages::problem(StatusCode::INTERNAL_SERVER_ERROR, &format!("{error:#}")),
        }
    }

    async fn store(&self, app: &CreatedApp) -> Result<String> {
        let store = |what: &str, text: &str| self.secrets.store(&format!("github-{}{what}", app.id), text);
        let given = app.webhook_secret.clone().filter(|secret| !secret.is_empty()).map(Secret::new);
        let webhook_secret = given.clone().unwrap_or_else(random_secret);
        let key_file = store(".pem", &app.pem)?;
        let secrets_file = store("-webhook-secrets", webhook_secret.expose())?;
        let credentials = [
            "app:".to_owned(),
            format!("  id: {}", app.id),
            format!("  private_key_file: {}", quoted(&key_file)),
            format!("  client_id: {}", quoted(&app.client_id)),
            format!("  client_secret_file: {}", quoted(&store("-client-secret", &app.client_secret)?)),
            format!("webhook_secrets_file: {}", quoted(&secrets_file)),
        ];
        let forge = self.forge.config();
        let next = self.secrets.conclude(&self.public_url, forge, &credentials)?;
        if given.is_none()
            && let Err(error) = self.give_secret(app, &webhook_secret).await
        {
            output::warn(&format!(
                "the App has no webhook secret ({error:#}); in its settings, enter the one in {secrets_file}"
            ));
        }
        let (owners, page) = (forge.owners.join(" and "), forge.app_installation_page(app));
        Ok(format!("\nCreated the App. Install it on {owners}, for all repositories:\n\n  {page}\n\n{next}"))
    }

    async fn give_secret(&self, app: &CreatedApp, secret: &Secret) -> Result<()> {
        let app = App { id: app.id, private_key: Credential::fixed(&app.pem) };
        let forge = client(ForgeConfig { app: Some(app), ..self.forge.config().clone() })?;
        Ok(forge.set_app_webhook_secret(secret).await?)
    }
}
