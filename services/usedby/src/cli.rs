//! The command line, and which function runs each command. Its doc comments are the help text.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::*;
use crate::lazy_store::LazyStore;
use crate::output::{self, Output};
use crate::questions;
use crate::settings::{Global, Serve, Settings};

/// Who uses my Terraform module, Go module, workflow, image, chart or package, at which version, and who breaks if I change it?
#[derive(Parser)]
#[command(name = "usedby", version, max_term_width = 100, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub global: Global,
}

const EXAMPLES: &str = "\
Examples:
  usedby scan ~/code
  usedby consumers acme/vpc/aws --version '<2'
  usedby impact acme/workflows//.github/workflows/deploy.yml";

#[derive(Subcommand)]
pub enum Command {
    /// Index repositories at their HEAD: those under a folder, one at a URL, or a whole organisation
    Scan(scan::Scan),
    #[command(flatten)]
    Ask(questions::Ask),
    /// Who gets a version of a package, action, module or image: declared, locked, or through our own artifacts
    Exposure(exposure::Exposure),
    /// Draw which repository uses which
    Graph(graph::Graph),
    /// What is indexed, how fresh it is, and what could not be read or sent
    Status(Output),
    /// Every reference, one row each, sorted; or one repository's bill of materials
    Export(export::Export),
    /// Who breaks if the work tree ships: which lines, why and when
    Check(check::Check),
    /// Give coding agents the answers as MCP tools, on standard input and output
    Mcp {
        /// The clone that tools are about when they name no repository
        #[arg(default_value = ".")]
        path: PathBuf,
    },
    /// What each consumer must change to get to a version
    UpgradeCheck(upgrade_check::UpgradeCheck),
    /// Find missing, loose, conflicting and deprecated versions, in a folder or a whole organisation
    Lint(lint::Lint),
    /// Files and symbols: what matters, what a change reaches, who knows it, and why it is so
    Code(questions::Code),
    /// Connect a GitHub organisation or a GitLab group
    #[command(subcommand)]
    Setup(setup::Setup),
    /// Take a repository out of the index, or a whole organisation that has left the settings
    Forget { repo: String },
    /// Run the service: take webhooks, keep the graph current, and tell owners
    Serve(Serve),
    /// See and retry the service's scans
    #[command(subcommand)]
    Jobs(jobs::Jobs),
    /// Make, list and revoke API keys, and sign in to the web app
    #[command(subcommand)]
    Keys(keys::Keys),
    /// Try the alert routes, and see and replay what was not delivered
    #[command(subcommand)]
    Notify(notify::Notify),
    /// Check credentials, permissions, hooks, git, each service and each alert route
    Doctor(Output),
    /// Bring the store to this version's schema; safe beside running processes
    Migrate,
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Write the man pages into a folder
    ManPages { folder: PathBuf },
}

pub fn run(Cli { command, global }: Cli) -> Result<ExitCode> {
    let settings = Arc::new(match command {
        Command::Completions { .. } | Command::ManPages { .. } => Settings::without_file(global),
        Command::Setup(_) => Settings::load_if_there(global)?,
        _ => Settings::load(global)?,
    });
    crate::trust::extend(&settings)?;
    let is_repeatable =
        matches!(command, Command::Scan(_) | Command::Code(_) | Command::Ask(_) | Command::Exposure(_));
    let mut store = LazyStore::new(&settings, is_repeatable);
    tokio::runtime::Runtime::new()?.block_on(async {
        let outcome = dispatch(command, &settings, &mut store).await;
        store.close().await;
        outcome
    })
}

async fn dispatch(command: Command, settings: &Arc<Settings>, store: &mut LazyStore<'_>) -> Result<ExitCode> {
    match command {
        Command::Scan(args) => return scan::run(args, settings, &store.open().await?).await,
        Command::Ask(question) => question.run(&mut store.backend().await?).await?,
        Command::Exposure(args) => exposure::run(args, store.backend().await?).await?,
        Command::Graph(args) => return graph::run(args, settings, store).await,
        Command::Status(output) => upkeep::status(output, settings, store).await?,
        Command::Export(args) => export::run(args, store.backend().await?).await?,
        Command::Check(args) => return check::run(args, settings, store.backend().await?).await,
        Command::Mcp { path } => mcp::run(path, settings, store.backend().await?).await?,
        Command::UpgradeCheck(args) => upgrade_check::run(args, store.backend().await?).await?,
        Command::Lint(args) if args.stored => return lint::of_stored(args, settings, store).await,
        Command::Lint(args) => return lint::of_sources(args, settings).await,
        Command::Code(args) => args.question.run(&mut store.backend().await?).await?,
        Command::Setup(command) => setup::run(command, settings).await?,
        Command::Forget { repo } => upkeep::forget(repo, store.context().await?).await?,
        // The service waits for a database that is away, and answers its health checks meanwhile.
        Command::Serve(args) => serve::run(args, settings, &store.locate()?.0).await?,
        Command::Jobs(args) => jobs::run(args, settings, store).await?,
        Command::Keys(args) => keys::run(args, settings, &store.open().await?).await?,
        Command::Notify(args) => return notify::run(args, settings, &store.open().await?).await,
        Command::Doctor(output) => {
            let (store, place) = store.locate()?;
            return output::checkups(output, &doctor::examine(settings, &store, &place).await);
        }
        Command::Migrate => upkeep::migrate(&store.locate()?.0).await?,
        Command::Completions { shell } => manual::completions(Cli::command(), shell)?,
        Command::ManPages { folder } => manual::man_pages(Cli::command(), &folder)?,
    }
    Ok(ExitCode::SUCCESS)
}
