//! Registers GitLab's hooks: the fewest that cover the groups.

use anyhow::{Context, Result, bail, ensure};
use url::Url;
use usedby_forge::webhook::random_signing_token;
use usedby_forge::{Client, Credential, ForgeConfig, HookChange, HookOwner, random_secret};
use usedby_model::ForgeKind;
use usedby_model::text::count;

use super::files::{Secrets, quoted};
use super::{Gitlab, client};
use crate::output;
use crate::settings::{Needs, Settings};

pub async fn run(args: Gitlab, public_url: &Url, settings: &Settings) -> Result<()> {
    let needs = Needs { token: args.token_file.is_none(), webhook_secrets: true };
    let configured = args.place.among(settings, ForgeKind::Gitlab, needs)?;
    let is_new = configured.is_none();
    let mut forge = args.place.forge(ForgeKind::Gitlab, configured)?;
    let groups = if args.groups.is_empty() { forge.owners.clone() } else { args.groups.clone() };
    ensure!(!groups.is_empty(), "say which group to index: --group GROUP");
    let unlisted =
        Vec::from_iter(groups.iter().filter(|group| forge.owner_of(&format!("{group}/")).is_none()).cloned());
    forge.owners.extend_from_slice(&unlisted);

    let unreadable = |file: &std::path::Path| format!("cannot read a token from {}", file.display());
    let for_this_run =
        args.token_file.as_deref().map(|file| Credential::in_file(file).with_context(|| unreadable(file)));
    let for_this_run = for_this_run.transpose()?.map(|token| token.current().into());
    let variable = std::env::var("GITLAB_TOKEN").ok().filter(|token| !token.trim().is_empty());
    let variable = variable.map(|token| Credential::fixed(token.trim()));
    forge.token = for_this_run.clone().or(forge.token).or(variable.clone());
    ensure!(
        forge.token.is_some(),
        "set GITLAB_TOKEN to a token with the api scope, or name a file with --token-file"
    );

    // A mistyped group or a bad token shows before anything is written.
    let lister = client(forge.clone())?;
    let mut listings = Vec::new();
    for group in &groups {
        let projects = lister.list(group).await?;
        let indexed = projects.iter().filter(|project| forge.leaves_out(project).is_none());
        listings.push((group, Vec::from_iter(indexed.map(HookOwner::project))));
    }

    let mut credentials = Vec::new();
    if let Some(token) = variable.or(for_this_run).filter(|_| is_new) {
        let file =
            Secrets::open(settings)?.store(&format!("{}-token", forge.host), token.current().expose())?;
        credentials.push(format!("token_file: {}", quoted(&file)));
    }
    if forge.current_webhook_secrets().is_empty() {
        credentials.push(format!("webhook_secrets_file: {}", quoted(&make_secrets(&mut forge, settings)?)));
    }

    let mut registrar = Registrar::new(client(forge.clone())?, public_url);
    let mut uses_project_hooks = false;
    if args.system {
        let is_registered = registrar.register(&HookOwner::System).await?;
        ensure!(
            is_registered,
            "only an administrator of a self-managed GitLab may add a system hook; use such a token, or leave out --system"
        );
    }
    for (group, projects) in listings.iter().filter(|_| !args.system) {
        if args.project_hooks || !registrar.register(&HookOwner::Group((*group).clone())).await? {
            uses_project_hooks = true;
            registrar.register_projects(group, projects).await?;
        }
    }
    output::print(&format!(
        "{} created and {} updated, leading to {}.\n",
        count(registrar.created, "hook"),
        registrar.updated,
        registrar.url
    ))?;

    if uses_project_hooks && !forge.adds_project_hooks {
        credentials.push("add_project_hooks: true".to_owned());
    }
    if !credentials.is_empty() || !unlisted.is_empty() {
        output::print(&Secrets::open(settings)?.conclude(public_url, &forge, &credentials)?)?;
    }
    if registrar.failed > 0 {
        bail!(
            "{} got no hook; run this again with a token that has the api scope and the Maintainer role there",
            count(registrar.failed, "project")
        );
    }
    Ok(())
}

/// An earlier run's secrets are kept, since hooks may have them already.
fn make_secrets(forge: &mut ForgeConfig, settings: &Settings) -> Result<String> {
    let (secrets, file) = (Secrets::open(settings)?, format!("{}-webhook-secrets", forge.host));
    let mut name = Secrets::name(&file);
    if Credential::in_file(&secrets.path(&name)).is_err() {
        name = secrets
            .store(&file, &format!("{}\n{}", random_secret().expose(), random_signing_token().expose()))?;
    }
    forge.webhook_secrets = vec![Credential::in_file(&secrets.path(&name))?];
    Ok(name)
}

struct Registrar {
    forge: Client,
    url: String,
    created: usize,
    updated: usize,
    failed: usize,
}

impl Registrar {
    fn new(forge: Client, public_url: &Url) -> Self {
        Self { url: forge.config().webhook_url(public_url), forge, created: 0, updated: 0, failed: 0 }
    }

    /// False when there can be no hook there.
    async fn register(&mut self, place: &HookOwner) -> Result<bool> {
        let change = self.forge.register_hook(place, &self.url).await.map_err(|error| match error {
            usedby_forge::Error::Refused { message, .. } => anyhow::anyhow!(
                "GitLab refused {place} ({message}); it calls no private address unless an administrator allows \
                 that under Settings, Network, Outbound requests"
            ),
            other => other.into(),
        })?;
        self.created += usize::from(change == Some(HookChange::Created));
        self.updated += usize::from(change == Some(HookChange::Updated));
        Ok(change.is_some())
    }

    async fn register_projects(&mut self, group: &str, projects: &[HookOwner]) -> Result<()> {
        let total = count(projects.len(), "project");
        output::print(&format!(
            "Using project hooks for the {total} of {group}; a group hook needs Premium and the Owner role.\n"
        ))?;
        for place in projects {
            if !self.register(place).await? {
                output::warn(&format!("the token may not manage {place}"));
                self.failed += 1;
            }
        }
        Ok(())
    }
}
