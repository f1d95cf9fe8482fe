//! `usedby jobs`. The store says what is parked; the dead-letter queue only mirrors it.

use anyhow::Result;
use clap::Subcommand;
use usedby_app::{JobsQuery, RetryScans};
use usedby_model::text::count;

use crate::fleet::Fleet;
use crate::lazy_store::LazyStore;
use crate::output::{self, Output};
use crate::settings::Settings;

#[derive(Subcommand)]
pub enum Jobs {
    /// The scans that wait, run, are being retried or are parked
    List(Output),
    /// Scan repositories again, with a whole new round of attempts
    Retry(RetryScans),
}

pub async fn run(command: Jobs, settings: &Settings, store: &mut LazyStore<'_>) -> Result<()> {
    match command {
        Jobs::List(output) => {
            let answer = store.backend().await?.ask(JobsQuery {}).await?;
            output::show(output, &answer, |page| output::jobs(page, &answer))
        }
        Jobs::Retry(action) => {
            let (mut cx, queue) = (store.context().await?, Fleet::new(settings)?.queue);
            cx.queue = Some(queue.clone());
            let retried = cx.ask(action).await?;
            if let Some(error) = retried.queue_error {
                output::warn(&format!(
                    "{error}; the request is in the store, where the workers' sweep will find it"
                ));
            }
            queue.close().await;
            output::print(&format!("Asked for {}.\n", count(retried.scans, "scan")))
        }
    }
}
