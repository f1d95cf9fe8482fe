//! `usedby notify`.

use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use clap::Subcommand;
use usedby_app::UnsentAlertsQuery;
use usedby_model::Timestamp;
use usedby_model::text::count;
use usedby_notifier::Notifier;
use usedby_store::{MessageId, Store};

use crate::on_demand;
use crate::output::{self, Output};
use crate::settings::Settings;

#[derive(Subcommand)]
pub enum Notify {
    /// Send a sample alert to every route
    Test {
        /// Only to this owner's routes
        #[arg(long)]
        owner: Option<String>,
        #[command(flatten)]
        output: Output,
    },
    /// The messages that wait or were given up on
    List(Output),
    /// Send undelivered messages again
    Replay {
        #[arg(value_name = "ID", required_unless_present = "all")]
        ids: Vec<i64>,
        /// Every one that `list` shows
        #[arg(long, conflicts_with = "ids")]
        all: bool,
    },
}

pub async fn run(args: Notify, settings: &Arc<Settings>, store: &Store) -> Result<ExitCode> {
    match args {
        Notify::Test { owner, output } => {
            let notifier = Notifier::new(store.clone(), settings.notifier()?, Vec::new())?;
            let outcomes = notifier.send_sample(owner.as_deref()).await;
            let whose = owner.map(|owner| format!(" for {owner}")).unwrap_or_default();
            ensure!(!outcomes.is_empty(), "there is no route{whose}; add one under `notifications.routes`");
            return output::checkups(output, &outcomes);
        }
        Notify::List(output) => {
            let messages = on_demand::context(settings, store).ask(UnsentAlertsQuery).await?;
            let answer = serde_json::json!({"messages": messages});
            output::show(output, &answer, |page| output::unsent_alerts(page, &messages))?;
        }
        Notify::Replay { ids, all } => replay(ids.into_iter().map(MessageId).collect(), all, store).await?,
    }
    Ok(ExitCode::SUCCESS)
}

async fn replay(mut ids: Vec<MessageId>, all: bool, store: &Store) -> Result<()> {
    let mut tx = store.write().await?;
    let unsent = tx.unsent_messages().await?;
    if let Some(id) = ids.iter().find(|id| !unsent.iter().any(|message| message.id == **id)) {
        bail!("message {} is not among the undelivered; `usedby notify list` shows those", id.0);
    }
    ids.extend(unsent.iter().filter(|_| all).map(|message| message.id));
    tx.replay_messages(&ids, Timestamp::now()).await?;
    tx.commit().await?;
    output::print(&format!("A running notifier will send {} again.\n", count(ids.len(), "message")))
}
