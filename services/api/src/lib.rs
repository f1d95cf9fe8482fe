//! The api role: the HTTP API and the web app, behind one gate.

pub mod access;
mod accounts;
mod gate;
mod limit;
mod mcp;
mod problem;
mod rest;
mod sign_in;
mod web;

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use url::Url;
use usedby_app::{Audits, Context, Turns, Workers};
use usedby_forge::{ForgeConfig, SignIn};
use usedby_queue::{Queue, Redis};
use usedby_store::Store;

use limit::Limiter;

pub const DEFAULT_RATE_LIMIT: NonZeroU32 = NonZeroU32::new(30_000).unwrap();

pub struct Settings {
    pub public_url: Option<Url>,
    /// Requests a minute, for each key or person.
    pub rate_limit: NonZeroU32,
    /// For links to files.
    pub forges: Vec<ForgeConfig>,
    pub sign_ins: Vec<SignIn>,
    /// Whether those who sign in with a forge see every repository's name and references, though not its code.
    pub opens_graph: bool,
    /// How long what a forge said of a person's access counts before it is asked again.
    pub refresh_interval: Duration,
    pub policy: usedby_lint::Policy,
}

/// Only the gate and signing in have this, and so the store. Whatever lies behind the gate gets a [`Context`] that is
/// narrowed to the caller.
#[derive(Clone)]
pub struct Api {
    store: Store,
    pub context: Context,
    limiter: Arc<Limiter>,
    settings: Arc<Settings>,
}

impl Api {
    pub fn new(store: Store, queue: Arc<dyn Queue>, redis: Option<Redis>, settings: Settings) -> Self {
        let mut context = Context::new(store.clone(), Arc::new(Workers(store.clone())));
        (context.queue, context.audits) = (Some(queue), Audits::new(settings.policy.clone()));
        context.turns = Some(Turns::default());
        Self {
            store,
            context,
            limiter: Limiter::new(settings.rate_limit, redis).into(),
            settings: settings.into(),
        }
    }

    /// It also answers every path that no other role has.
    pub fn router(&self) -> Router {
        Router::new()
            .merge(rest::router())
            .merge(mcp::router())
            .merge(sign_in::router().with_state(self.clone()))
            .merge(web::router())
            .fallback(problem::no_such_route)
            .method_not_allowed_fallback(problem::wrong_method)
            .layer(axum::middleware::from_fn_with_state(self.clone(), gate::guard))
    }

    /// Logs a sign-in link, until someone has signed in for the first time.
    pub async fn offer_first_sign_in(&self, address: SocketAddr) {
        let base = self.settings.public_url.as_ref().map_or(format!("http://{address}"), Url::to_string);
        match access::first_link(&self.store, &base).await {
            Ok(Some(link)) => tracing::info!("sign in, once and within an hour, at {link}"),
            Ok(None) => {}
            Err(error) => tracing::warn!(%error, "could not make a sign-in link; run `usedby keys link`"),
        }
    }
}
