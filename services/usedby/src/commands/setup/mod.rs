//! `usedby setup`: connects a forge, and writes the settings that `usedby serve` needs.

mod files;
mod github;
mod gitlab;
mod pages;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use clap::{Args, Subcommand};
use url::Url;
use usedby_forge::{Client, ForgeConfig, LocalBudget};
use usedby_model::ForgeKind;

use crate::settings::{self, Needs, Settings};

#[derive(Subcommand)]
pub enum Setup {
    /// Create a GitHub App in your browser, and store its credentials
    Github(Github),
    /// Register GitLab's hooks; run it again to repair them or to give them a new secret
    Gitlab(Gitlab),
}

#[derive(Args)]
pub struct Github {
    /// The organisation that will own the App; repeat it to index more than one
    #[arg(long = "org", value_name = "ORG", required = true, value_parser = owner)]
    orgs: Vec<String>,
    /// Where your browser reaches this command
    #[arg(long, value_name = "IP:PORT", default_value = "127.0.0.1:0")]
    listen: SocketAddr,
    #[command(flatten)]
    place: ForgeAddress,
}

#[derive(Args)]
pub struct Gitlab {
    /// A group to index, with its subgroups [default: those in the settings]
    #[arg(long = "group", value_name = "GROUP", value_parser = owner)]
    groups: Vec<String>,
    /// One system hook for a whole self-managed GitLab; needs an administrator's token
    #[arg(long)]
    system: bool,
    /// A hook on each project, even where a group hook can be made
    #[arg(long, conflicts_with = "system")]
    project_hooks: bool,
    /// Holds a token with the api scope, for this run [default: the settings' token, else GITLAB_TOKEN]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    #[command(flatten)]
    place: ForgeAddress,
}

/// Where the forge is.
#[derive(Args)]
pub struct ForgeAddress {
    /// The host of an Enterprise Server or a self-managed GitLab
    #[arg(long, value_parser = settings::host)]
    host: Option<String>,
    /// The API's root [default: follows from the host]
    #[arg(long, value_name = "URL", value_parser = settings::url)]
    api_url: Option<Url>,
    /// Where its pages and its git repositories are [default: https://HOST]
    #[arg(long, value_name = "URL", value_parser = settings::url)]
    web_url: Option<Url>,
}

impl ForgeAddress {
    /// The forge in the settings that is meant, if there is one.
    fn among(&self, settings: &Settings, kind: ForgeKind, needs: Needs) -> Result<Option<ForgeConfig>> {
        let mut forges = settings.forges(Needs::default())?;
        forges
            .retain(|forge| forge.kind == kind && self.host.as_ref().is_none_or(|host| forge.host == *host));
        anyhow::ensure!(forges.len() < 2, "the settings have several such forges; choose one with --host");
        forges.pop().map(|forge| settings.forge(&forge.host, needs)).transpose()
    }

    fn forge(&self, kind: ForgeKind, configured: Option<ForgeConfig>) -> Result<ForgeConfig> {
        let host = self.host.as_deref().unwrap_or(settings::public_host(kind));
        let mut forge = configured.map_or_else(|| ForgeConfig::new(kind, host), Ok)?;
        forge.api_url = self.api_url.clone().unwrap_or(forge.api_url);
        if let Some(url) = &self.web_url {
            (forge.web_url, forge.git_url) = (url.clone(), url.clone());
        }
        Ok(forge)
    }
}

pub async fn run(command: Setup, settings: &Settings) -> Result<()> {
    let public_url = settings.public_url()?;
    let public_url =
        public_url.context("say where the forge will reach usedby: --public-url https://HOST")?;
    match command {
        Setup::Github(args) => github::run(args, public_url, settings).await?,
        Setup::Gitlab(args) => gitlab::run(args, &public_url, settings).await?,
    }
    crate::output::print(
        "\nPeople see only the repositories that they may read on the forge, and comments count private consumers \
         without naming them.\nTo show every member all names, set `access.open_graph: true`. To name private \
         consumers in comments, set `access.name_private_consumers: true`.\n",
    )
}

fn client(forge: ForgeConfig) -> Result<Client> {
    Ok(Client::new(forge, Arc::new(LocalBudget::default()))?)
}

fn owner(text: &str) -> Result<String, String> {
    let is_name = |part: &str| {
        !part.trim_matches('.').is_empty()
            && part.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
    };
    let path = text.trim_matches('/');
    if path.split('/').all(is_name) {
        Ok(path.to_owned())
    } else {
        Err("write its name as in its address, like acme".into())
    }
}
