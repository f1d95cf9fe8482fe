//! The `forges` list.

use anyhow::Result;
use serde::Deserialize;
use url::Url;
use usedby_forge::{App, Credential, ForgeConfig, RepoSelection, ReviewMode, SignIn};
use usedby_model::ForgeKind;

use super::Settings;
use super::paths::patterns;
use super::text::{Text, read_or};

#[serde_with::apply(Vec => #[serde(default)])]
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ForgeEntry {
    kind: Text,
    host: Option<Text>,
    api_url: Option<Text>,
    git_url: Option<Text>,
    web_url: Option<Text>,
    orgs: Vec<Text>,
    groups: Vec<Text>,
    include: Vec<Text>,
    exclude: Vec<Text>,
    forks: Option<Text>,
    token: Option<Text>,
    token_file: Option<Text>,
    pub app: Option<AppEntry>,
    sign_in: Option<SignInEntry>,
    webhook_secrets: Vec<Text>,
    webhook_secrets_file: Option<Text>,
    add_project_hooks: Option<Text>,
    pull_requests: Option<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AppEntry {
    id: Text,
    private_key: Option<Text>,
    private_key_file: Option<Text>,
    client_id: Option<Text>,
    client_secret: Option<Text>,
    client_secret_file: Option<Text>,
}

/// A GitLab application.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SignInEntry {
    client_id: Text,
    client_secret: Option<Text>,
    client_secret_file: Option<Text>,
}

/// Which secrets a process needs. It is not asked for the others, so it need not be given them.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    pub token: bool,
    pub webhook_secrets: bool,
}

pub fn public_host(kind: ForgeKind) -> &'static str {
    match kind {
        ForgeKind::Github => "github.com",
        ForgeKind::Gitlab => "gitlab.com",
    }
}

pub fn read_all(needs: Needs, settings: &Settings) -> Result<Vec<ForgeConfig>> {
    let mut forges: Vec<ForgeConfig> = Vec::new();
    for entry in &settings.file.forges {
        let forge = entry.read(needs, settings)?;
        if forges.iter().any(|other| other.host == forge.host) {
            return Err(entry
                .kind
                .error(format!("{} is listed twice; put its owners in one entry", forge.host)));
        }
        forges.push(forge);
    }
    Ok(forges)
}

/// For links and sign-in, which need no secret but the client secret.
pub fn read_for_sign_in(settings: &Settings) -> Result<(Vec<ForgeConfig>, Vec<SignIn>)> {
    let (forges, mut sign_ins) = (read_all(Needs::default(), settings)?, Vec::new());
    for (entry, forge) in settings.file.forges.iter().zip(&forges) {
        if let Some(app @ AppEntry { client_id: Some(id), .. }) = &entry.app
            && let Some(secret) = credential(&app.client_secret, &app.client_secret_file, settings)?
        {
            sign_ins.push(SignIn::new(forge.clone(), id.string()?, secret)?);
        }
        if let Some(SignInEntry { client_id: id, client_secret, client_secret_file }) = &entry.sign_in {
            let secret = credential(client_secret, client_secret_file, settings)?;
            let secret =
                secret.ok_or_else(|| id.error("the application has no secret; set `client_secret_file`"))?;
            sign_ins.push(SignIn::new(forge.clone(), id.string()?, secret)?);
        }
    }
    Ok((forges, sign_ins))
}

pub fn entry_for<'a>(entries: &'a [ForgeEntry], host: &str) -> Option<&'a ForgeEntry> {
    entries.iter().find(|entry| entry.identity().is_ok_and(|(_, own)| own == host))
}

impl ForgeEntry {
    fn identity(&self) -> Result<(ForgeKind, String)> {
        let kind: ForgeKind = self.kind.read(str::parse)?;
        Ok((kind, read_or(&self.host, public_host(kind).to_owned(), host)?))
    }

    pub fn read(&self, needs: Needs, settings: &Settings) -> Result<ForgeConfig> {
        let (kind, host) = self.identity()?;
        let mut forge = ForgeConfig::new(kind, &host).map_err(|cause| self.kind.error(cause))?;
        forge.api_url = read_or(&self.api_url, forge.api_url, url)?;
        forge.git_url = read_or(&self.git_url, forge.git_url, url)?;
        forge.web_url = read_or(&self.web_url, forge.web_url, url)?;
        let owner = |owner: &Text| Ok(owner.string()?.trim_matches('/').to_owned());
        forge.owners = self.orgs.iter().chain(&self.groups).map(owner).collect::<Result<_>>()?;
        forge.selection = RepoSelection {
            include: patterns(&self.include, str::to_lowercase)?,
            exclude: patterns(&self.exclude, str::to_lowercase)?,
            forks: read_or(&self.forks, false, switch)?,
        };
        forge.adds_project_hooks = read_or(&self.add_project_hooks, false, switch)?;
        forge.pull_requests = read_or(&self.pull_requests, forge.pull_requests, |text| match switch(text) {
            Ok(is_on) => Ok(if is_on { ReviewMode::Advise } else { ReviewMode::Off }),
            Err(_) => text.parse(),
        })?;
        self.check_combination(&forge)?;
        if needs.token {
            forge.token = credential(&self.token, &self.token_file, settings)?;
            forge.app = self.app.as_ref().map(|app| app.read(settings)).transpose()?;
        }
        if needs.webhook_secrets || needs.token && forge.adds_project_hooks {
            forge.webhook_secrets.extend(credential(&None, &self.webhook_secrets_file, settings)?);
            for secret in &self.webhook_secrets {
                forge.webhook_secrets.push(secret.secret()?.into());
            }
        }
        Ok(forge)
    }

    fn check_combination(&self, forge: &ForgeConfig) -> Result<()> {
        let has_token = self.token.is_some() || self.token_file.is_some();
        let has_secret = !self.webhook_secrets.is_empty() || self.webhook_secrets_file.is_some();
        let mistake = match forge.kind {
            ForgeKind::Gitlab if self.app.is_some() => "only GitHub has an `app`; use `token`",
            ForgeKind::Github if self.app.is_some() && has_token => "it has both `app` and `token`; keep one",
            ForgeKind::Github if self.sign_in.is_some() => {
                "`sign_in` is for GitLab; put `client_id` and `client_secret` under `app`"
            }
            ForgeKind::Github if forge.adds_project_hooks => "`add_project_hooks` is for GitLab; remove it",
            _ if forge.adds_project_hooks && !has_secret => {
                "`add_project_hooks` needs `webhook_secrets`; add one"
            }
            _ => return Ok(()),
        };
        Err(self.kind.error(mistake))
    }
}

impl AppEntry {
    fn read(&self, settings: &Settings) -> Result<App> {
        let id =
            |text: &str| text.parse().map_err(|_| "the App's id is a number; its settings page shows it");
        let private_key = credential(&self.private_key, &self.private_key_file, settings)?;
        let id = self.id.read(id)?;
        let private_key =
            private_key.ok_or_else(|| self.id.error("the App has no key; set `private_key_file`"))?;
        // Only signing in uses these two, but `usedby doctor` should report a mistake in them.
        self.client_id.as_ref().map(Text::string).transpose()?;
        credential(&self.client_secret, &self.client_secret_file, settings)?;
        Ok(App { id, private_key })
    }
}

/// A secret that is given in place, or by the key of the same name with `_file`.
fn credential(value: &Option<Text>, file: &Option<Text>, settings: &Settings) -> Result<Option<Credential>> {
    let open = |name: &str| {
        if name.contains("-----BEGIN") {
            return Err("this is a key and not a file's name; put it in `private_key`".to_owned());
        }
        let path = settings.beside_file(name);
        Credential::in_file(&path).map_err(|cause| {
            format!(
                "cannot read {}: {cause}; check the path, which starts at the settings file",
                path.display()
            )
        })
    };
    match (value, file) {
        (Some(_), Some(file)) => Err(file.error("the secret is given both in place and in a file; keep one")),
        (Some(value), None) => Ok(Some(value.secret()?.into())),
        (None, file) => file.as_ref().map(|file| file.read(open)).transpose(),
    }
}

pub fn switch(text: &str) -> Result<bool, String> {
    text.to_lowercase().parse().map_err(|_| format!("`{text}` is neither true nor false"))
}

pub fn public_url(text: &str) -> Result<Url, String> {
    let is_plain = |url: &Url| {
        matches!(url.scheme(), "http" | "https")
            && url.username().is_empty()
            && url.password().is_none()
            && url.query().or(url.fragment()).is_none()
    };
    let remedy =
        "it must be a web address with no login or query; write one like https://usedby.acme.example";
    Url::parse(text).ok().filter(is_plain).ok_or_else(|| remedy.to_owned())
}

pub fn host(text: &str) -> Result<String, String> {
    if text.is_empty() || text.contains(['/', ':', '@', ' ']) {
        return Err(format!(
            "`{text}` is not a bare host name; a scheme or a port goes in `api_url` and `git_url`"
        ));
    }
    Ok(text.to_lowercase())
}

pub fn url(text: &str) -> Result<Url, String> {
    match Url::parse(text) {
        Ok(url) if url.password().is_some() => Err("the URL holds a password; put that in `token`".into()),
        Ok(url) if !url.cannot_be_a_base() => Ok(url),
        _ => Err(format!("`{text}` is not a URL; write one like https://HOST")),
    }
}
