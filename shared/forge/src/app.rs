//! A GitHub App's identity, and what it must be allowed.

use octocrab::auth::{AppAuth, EncodingKey};

use crate::{Credential, Error};

pub(crate) struct Permission {
    pub name: &'static str,
    pub level: &'static str,
    /// Whether the graph cannot be kept without it.
    pub is_essential: bool,
}

pub(crate) const PERMISSIONS: [Permission; 5] = [
    Permission { name: "metadata", level: "read", is_essential: true },
    Permission { name: "contents", level: "read", is_essential: true },
    Permission { name: "pull_requests", level: "write", is_essential: false },
    Permission { name: "checks", level: "write", is_essential: false },
    // To tell a member from an outside collaborator at sign-in.
    Permission { name: "members", level: "read", is_essential: false },
];
/// Events about installations come without a subscription.
pub(crate) const EVENTS: [&str; 3] = ["push", "repository", "pull_request"];

#[derive(Debug, Clone)]
pub struct App {
    pub id: u64,
    /// PEM.
    pub private_key: Credential,
    /// With `client_secret`, for signing in with GitHub.
    pub client_id: Option<String>,
    pub client_secret: Option<Credential>,
}

impl App {
    /// A public key, or a short one, can be read and cannot sign.
    pub(crate) fn check_key(&self) -> Result<(), Error> {
        self.auth()?.generate_bearer_token().map(drop).map_err(|_| Error::UnusableKey { app: self.id })
    }

    /// With the private key as it is now.
    pub(crate) fn auth(&self) -> Result<AppAuth, Error> {
        // In a variable, the line breaks are often spelt out.
        let pem = self.private_key.current().expose().replace("\\n", "\n");
        let key =
            EncodingKey::from_rsa_pem(pem.as_bytes()).map_err(|_| Error::UnusableKey { app: self.id })?;
        Ok(AppAuth { app_id: self.id.into(), key })
    }
}
