//! `usedby status`, `forget` and `migrate`.

use anyhow::{Context, Result};
use usedby_app::{Forget, StatusQuery};
use usedby_store::{SCHEMA_VERSION, Store};

use crate::lazy_store::LazyStore;
use crate::output::{self, Output};
use crate::settings::Settings;

pub async fn status(output: Output, settings: &Settings, store: &mut LazyStore<'_>) -> Result<()> {
    // The routes in the settings at hand may be newer than the notifier's.
    let mut backend = store
        .backend_with(|cx| settings.routing().map(|routing| cx.routing = routing.map(Into::into)))
        .await?;
    let answer = backend.ask(StatusQuery {}).await?;
    output::show(output, &answer, |page| output::status(page, &answer))
}

pub async fn forget(name: String, mut cx: usedby_app::Context) -> Result<()> {
    output::print(&format!("Forgot {}.\n", usedby_model::text::printable(&cx.ask(Forget(name)).await?)))
}

pub async fn migrate(store: &Store) -> Result<()> {
    output::print(&match store.migrate().await.context("cannot migrate the store")? {
        SCHEMA_VERSION => format!("The store is up to date, at schema {SCHEMA_VERSION}.\n"),
        0 => format!("Created the store, at schema {SCHEMA_VERSION}.\n"),
        older => format!("Migrated the store from schema {older} to {SCHEMA_VERSION}.\n"),
    })
}
