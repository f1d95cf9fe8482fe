//! `usedby upgrade-check`.

use anyhow::Result;
use clap::Args;
use usedby_app::{Backend, UpgradeQuery};

use crate::output::{self, Output};

#[derive(Args)]
pub struct UpgradeCheck {
    /// Any spelling of a repository, or of one artifact: REPO//FOLDER
    artifact: String,
    /// A release, a branch or a commit
    #[arg(long, value_name = "VERSION", default_value = "latest")]
    to: String,
    #[command(flatten)]
    output: Output,
}

pub async fn run(args: UpgradeCheck, mut backend: Backend) -> Result<()> {
    let answer = backend.ask(UpgradeQuery { target: args.artifact, to: args.to }).await?;
    output::show(args.output, &answer, |page| output::upgrade(page, &answer))
}
