//! A repository on another machine, and how git is let in.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use base64::Engine;
use url::Url;
use usedby_model::{GitRefs, Secret};

use crate::program;

#[derive(Debug, Clone)]
pub struct Remote {
    /// Holds no password.
    url: String,
    /// `user:password`, for HTTP.
    credentials: Option<Secret>,
    /// Its forge's connections, which follow no redirect.
    http: Option<reqwest::Client>,
}

/// Why a server would not let git in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rebuff {
    Unauthorized,
    NotFound,
    Throttled,
}

#[derive(Debug, thiserror::Error)]
#[error("{1}")]
struct Rebuffed(Rebuff, String);

impl Rebuff {
    pub fn of(error: &anyhow::Error) -> Option<Self> {
        error.downcast_ref::<Rebuffed>().map(|rebuffed| rebuffed.0)
    }

    fn error(self, message: String) -> anyhow::Error {
        Rebuffed(self, message).into()
    }
}

impl Remote {
    /// Credentials in an HTTP URL are taken out of it. Without any, git uses the user's own.
    pub fn new(address: &str) -> Self {
        let mut remote = Self { url: address.to_owned(), credentials: None, http: None };
        if let Ok(mut url) = Url::parse(address)
            && matches!(url.scheme(), "http" | "https")
            && (!url.username().is_empty() || url.password().is_some())
        {
            let pair = format!("{}:{}", url.username(), url.password().unwrap_or_default());
            // A short name with no password says who logs in. A long one is a token.
            if url.password().is_none() && url.username().len() < 20 {
                return remote;
            }
            remote.credentials =
                Some(Secret::new(percent_encoding::percent_decode_str(&pair).decode_utf8_lossy()));
            let _ = (url.set_username(""), url.set_password(None));
            remote.url = url.into();
        }
        remote
    }

    pub fn with_token(self, user: &str, token: &Secret) -> Self {
        Self { credentials: Some(Secret::new(format!("{user}:{}", token.expose()))), ..self }
    }

    /// Lets small requests go over the connections to its forge instead of through git.
    pub fn through(self, http: &reqwest::Client) -> Self {
        Self { http: Some(http.clone()), ..self }
    }

    /// A request to one of git's HTTP services. Without a token, only git knows how to log in.
    pub(crate) fn post(&self, service: &str) -> Option<reqwest::RequestBuilder> {
        let (user, password) = self.credentials.as_ref()?.expose().split_once(':')?;
        let url = format!("{}/{service}", self.url.trim_end_matches('/'));
        Some(self.http.as_ref()?.post(url).basic_auth(user, Some(password)))
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    pub fn has_credentials(&self) -> bool {
        self.credentials.is_some()
    }

    /// A `git` command that can reach this remote.
    pub(crate) fn git(&self, timeout: Duration) -> std::process::Command {
        let setting = |key: &str, value: &str| (key.to_owned(), value.to_owned());
        let mut config = vec![
            // Killing git leaves its HTTP helper behind, so that must give up on a dead server by itself.
            setting("http.lowSpeedLimit", "1"),
            setting("http.lowSpeedTime", &timeout.as_secs().max(1).to_string()),
            setting("gc.autoDetach", "false"),
            setting("maintenance.autoDetach", "false"),
        ];
        if let (Some(credentials), Ok(url)) = (&self.credentials, Url::parse(&self.url))
            && matches!(url.scheme(), "http" | "https")
        {
            let encoded = base64::engine::general_purpose::STANDARD.encode(credentials.expose());
            let origin = url.origin().ascii_serialization();
            config.extend([
                setting(&format!("http.{origin}/.extraHeader"), &format!("Authorization: Basic {encoded}")),
                // After a redirect, git would send the header on to the new host.
                setting("http.followRedirects", "false"),
                setting("credential.helper", ""),
            ]);
        }
        program::git(&config)
    }

    /// Asks the server for its head, tags and branches. Nothing is fetched.
    pub async fn refs(&self, timeout: Duration) -> Result<GitRefs> {
        let mut command = self.git(timeout);
        // Version 0 lists the refs in its greeting, which saves a request.
        command.args(["-c", "protocol.version=0", "ls-remote", "--", &self.url]);
        let listing = program::run(command, "", timeout).await.map_err(|error| self.explain(&error))?;
        let refs = program::parse_refs(&listing);
        if refs.head.is_none() && !refs.branches.is_empty() {
            bail!("the default branch of {} does not exist; choose one that does", self.url);
        }
        Ok(refs)
    }

    /// Fetches the last commit, without its files, into the new folder `scratch`.
    pub async fn try_fetch(&self, scratch: &Path, timeout: Duration) -> Result<()> {
        let mut command = self.git(timeout);
        command.args([
            "clone",
            "--quiet",
            "--bare",
            "--template=",
            "--depth=1",
            "--filter=blob:none",
            "--",
            &self.url,
        ]);
        command.arg(scratch);
        program::run(command, "", timeout).await.map(drop).map_err(|error| self.explain(&error))
    }

    /// Adds the likely remedy to what git said.
    pub(crate) fn explain(&self, error: &anyhow::Error) -> anyhow::Error {
        let said = format!("{error:#}");
        let mentions = |signs: &[&str]| signs.iter().any(|sign| said.contains(sign));
        let url = &self.url;
        if mentions(&["could not read Username", "Authentication failed", "error: 403", "Permission denied"])
        {
            let sent =
                if self.has_credentials() { "the token was refused" } else { "it asks for credentials" };
            Rebuff::Unauthorized.error(format!(
                "cannot read {url}: {sent}; check that it exists and that the token or key may read it"
            ))
        } else if mentions(&["not found", "does not appear to be a git repository"]) {
            Rebuff::NotFound.error(format!(
                "cannot read {url}: there is no such repository, or it is hidden; check the address and the token"
            ))
        } else if mentions(&["error: 429"]) {
            Rebuff::Throttled
                .error(format!("cannot read {url}: the server is limiting requests; try again later"))
        } else if mentions(&["error: 301", "error: 302"]) {
            anyhow!("cannot read {url}: it has moved; use its new address")
        } else if mentions(&["certificate"]) {
            anyhow!(
                "cannot trust {url} ({said}); if a private authority signed its certificate, name that in `ca_file`"
            )
        } else if mentions(&["Could not resolve", "onnect", "timed out"]) {
            anyhow!("cannot reach {url} ({said}); check the address and the network")
        } else {
            anyhow!("cannot read {url}: {said}")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_leaves_the_url_and_stays_out_of_the_arguments() {
        let remote = Remote::new("https://bot:s%40cret@git.example/acme/app.git");
        assert_eq!(remote.url(), "https://git.example/acme/app.git");
        let command = remote.git(Duration::from_secs(5));
        assert_eq!(command.get_args().count(), 0);
        let values: Vec<_> = command.get_envs().filter_map(|(_, value)| value?.to_str()).collect();
        assert!(values.contains(&"http.https://git.example/.extraHeader"));
        assert!(values.contains(&"Authorization: Basic Ym90OnNAY3JldA=="));
        assert!(!format!("{remote:?}").contains("cret@"));
    }

    #[test]
    fn a_login_name_stays_and_a_token_in_its_place_goes() {
        assert_eq!(Remote::new("https://ada@git.example/a").url(), "https://ada@git.example/a");
        assert_eq!(
            Remote::new("https://0123456789abcdef0123456789@git.example/a").url(),
            "https://git.example/a"
        );
    }
}
