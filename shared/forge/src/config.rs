use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;
use usedby_model::{ForgeKind, Secret};

use crate::{App, Credential, RepoSelection};

/// One GitHub or GitLab installation, and the part of it that is indexed.
#[derive(Debug, Clone)]
pub struct ForgeConfig {
    pub kind: ForgeKind,
    /// The host in repository names, which the URLs need not share.
    pub host: String,
    pub api_url: Url,
    pub git_url: Url,
    pub web_url: Url,
    /// Organisations, users or groups.
    pub owners: Vec<String>,
    pub selection: RepoSelection,
    pub token: Option<Credential>,
    /// `token` is a person's from signing in, which GitLab takes only as a bearer token.
    pub has_oauth_token: bool,
    /// On GitHub, instead of `token`.
    pub app: Option<App>,
    /// Each holds one secret a line. All are valid at once, so that one can be rotated without losing a delivery.
    pub webhook_secrets: Vec<Credential>,
    /// On GitLab: whether a project that is new is given a hook.
    pub adds_project_hooks: bool,
    pub pull_requests: ReviewMode,
}

usedby_model::named_enum! {
    /// What the service does on pull and merge requests.
    pub enum ReviewMode {
        Off = "off",
        Advise = "advise",
        /// The check fails for a break that arrives with the merge.
        BlockNow = "block-now",
        /// Or with the next release.
        Block = "block",
        /// Or with an upgrade.
        BlockAll = "block-all",
    }
}

impl ReviewMode {
    pub fn blocks(self) -> bool {
        !matches!(self, Self::Off | Self::Advise)
    }
}

impl ForgeConfig {
    /// GitHub waits for a required check for ever, so there it is set on every request.
    pub fn requires_check(&self) -> bool {
        self.kind == ForgeKind::Github && self.pull_requests.blocks()
    }

    /// A forge at the URLs that its host implies, with no owners and no credentials.
    pub fn new(kind: ForgeKind, host: &str) -> Result<Self, url::ParseError> {
        // A URL given as the host would parse, as a path on the host `https`.
        if host.contains(['/', '\\', '@', '?', '#']) {
            return Err(url::ParseError::InvalidDomainCharacter);
        }
        let host = host.to_lowercase();
        let web_url = Url::parse(&format!("https://{host}"))?;
        let api_url = Url::parse(&match kind {
            ForgeKind::Github if is_github_cloud(&host) => format!("https://api.{host}"),
            ForgeKind::Github => format!("https://{host}/api/v3"),
            ForgeKind::Gitlab => format!("https://{host}/api/v4"),
        })?;
        Ok(Self {
            kind,
            host,
            api_url,
            git_url: web_url.clone(),
            web_url,
            owners: Vec::new(),
            selection: RepoSelection::default(),
            token: None,
            has_oauth_token: false,
            app: None,
            webhook_secrets: Vec::new(),
            adds_project_hooks: false,
            pull_requests: ReviewMode::Advise,
        })
    }

    /// The configured owner that holds a repository: the innermost, when a group and its subgroup both do.
    pub fn owner_of(&self, path: &str) -> Option<&str> {
        let path = path.to_lowercase();
        self.owners
            .iter()
            .filter(|owner| path.starts_with(&format!("{}/", owner.trim_matches('/').to_lowercase())))
            .max_by_key(|owner| owner.len())
            .map(String::as_str)
    }

    /// What the store calls an organisation or group of this forge.
    pub fn source_name(&self, owner: &str) -> String {
        format!("{}/{}", self.host, owner.to_lowercase())
    }

    /// Built from the settings, so that no payload can choose where git sends the token.
    pub fn clone_url(&self, path: &str) -> String {
        format!("{}.git", below(&self.git_url, path))
    }

    /// Where this forge sends its webhooks.
    pub fn webhook_url(&self, public_url: &Url) -> String {
        below(public_url, &format!("webhooks/{}", self.kind))
    }

    pub fn has_credentials(&self) -> bool {
        self.token.is_some() || self.app.is_some()
    }

    /// Never a blank one, with which anyone could sign.
    pub fn current_webhook_secrets(&self) -> Vec<Secret> {
        let texts = Vec::from_iter(self.webhook_secrets.iter().map(Credential::current));
        let lines = texts.iter().flat_map(|text| text.expose().lines()).map(str::trim);
        lines.filter(|line| !line.is_empty()).map(Secret::new).collect()
    }
}

/// Whether GitHub itself runs this host, as opposed to an Enterprise Server.
pub(crate) fn is_github_cloud(host: &str) -> bool {
    host == "github.com" || host.ends_with(".ghe.com")
}

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// `path` under `base`, each segment percent-encoded.
pub(crate) fn below(base: &Url, path: &str) -> String {
    let mut url = base.as_str().trim_end_matches('/').to_owned();
    for segment in path.split('/').filter(|segment| !segment.is_empty()) {
        url.push('/');
        url.extend(utf8_percent_encode(segment, RESERVED));
    }
    url
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_api_url_follows_from_the_host() {
        for (kind, host, api_url) in [
            (ForgeKind::Github, "GitHub.com", "https://api.github.com/"),
            (ForgeKind::Github, "acme.ghe.com", "https://api.acme.ghe.com/"),
            (ForgeKind::Github, "git.acme.example:8443", "https://git.acme.example:8443/api/v3"),
            (ForgeKind::Gitlab, "gitlab.com", "https://gitlab.com/api/v4"),
        ] {
            assert_eq!(ForgeConfig::new(kind, host).unwrap().api_url.as_str(), api_url);
        }
        for host in ["", "https://github.com", "github.com/acme", "me@github.com", "a b"] {
            assert!(ForgeConfig::new(ForgeKind::Github, host).is_err(), "{host}");
        }
    }

    #[test]
    fn an_owner_holds_whole_segments_in_any_letter_case() {
        let mut forge = ForgeConfig::new(ForgeKind::Gitlab, "gitlab.com").unwrap();
        forge.owners = vec!["Acme".into(), "acme/infra".into()];
        assert_eq!(forge.owner_of("ACME/apps/web"), Some("Acme"));
        assert_eq!(forge.owner_of("acme/Infra/vpc"), Some("acme/infra"));
        assert_eq!(forge.owner_of("acme/infra"), Some("Acme"));
        assert_eq!(forge.owner_of("acme-labs/web"), None);
    }

    #[test]
    fn a_clone_url_stays_below_the_git_url() {
        let mut forge = ForgeConfig::new(ForgeKind::Gitlab, "gitlab.com").unwrap();
        assert_eq!(forge.clone_url("acme/dns-3.0"), "https://gitlab.com/acme/dns-3.0.git");
        forge.git_url = "https://acme.example/gitlab/".parse().unwrap();
        assert_eq!(forge.clone_url("acme/a?b"), "https://acme.example/gitlab/acme/a%3Fb.git");
    }
}
