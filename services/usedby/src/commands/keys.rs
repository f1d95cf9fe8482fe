//! `usedby keys`.

use std::sync::Arc;

use anyhow::Result;
use clap::Subcommand;
use usedby_api::access;
use usedby_app::{CreateKey, KeysQuery, Page, RevokeKey};
use usedby_store::Store;

use crate::on_demand;
use crate::output::{self, Output};
use crate::settings::Settings;

#[derive(Subcommand)]
pub enum Keys {
    /// Print a new API key. It is not shown again
    Create(CreateKey),
    /// The keys, and when each was last used
    List(Output),
    /// End a key, and the browser sessions that were opened with it
    Revoke(RevokeKey),
    /// Print a link that signs one browser in, once
    Link,
    /// Sign every browser out
    SignOut,
}

pub async fn run(command: Keys, settings: &Arc<Settings>, store: &Store) -> Result<()> {
    if settings.server().is_some() {
        output::warn(
            "`usedby keys` works on this machine's store, and not through USEDBY_URL; for a server elsewhere, \
             run it there or use its /api/v1/keys",
        );
    }
    let mut cx = on_demand::context(settings, store);
    match command {
        Keys::Create(action) => output::print(&format!("{}\n", cx.ask(action).await?.key)),
        Keys::List(output) => {
            let keys = cx.ask(KeysQuery(Page::ALL)).await?.items;
            output::show(output, &serde_json::json!({"keys": keys}), |page| output::keys(page, &keys))
        }
        Keys::Revoke(action) => output::print(&format!("Revoked {}.\n", cx.ask(action).await?.name)),
        Keys::Link => {
            let base = match (settings.public_url()?, store.read().await?.served_at().await?) {
                (Some(url), _) => url.to_string(),
                (None, Some(base)) => base,
                (None, None) => format!("http://{}", settings.listen(&std::env::var("USEDBY_LISTEN").ok())?),
            };
            output::print(&format!("{}\n", access::create_link(store, &base).await?))
        }
        Keys::SignOut => {
            store.change(async |tx| tx.end_sessions(None).await).await?;
            output::print("Signed every browser out.\n")
        }
    }
}
