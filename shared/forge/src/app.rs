//! A GitHub App's identity, and what it must be allowed.

use octocrab::auth::{AppAuth, EncodingKey};

use crate::{Credential, Error};

pub(crate) struct Permission {
    pub name: &'static str,
    pub level: &'static str,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Graph,
    Reviews,
    SignIn,
}

pub(crate) const PERMISSIONS: [Permission; 6] = [
    Permission { name: "metadata", level: "read", purpose: Purpose::Graph },
    Permission { name: "contents", level: "read", purpose: Purpose::Graph },
    Permission { name: "pull_requests", level: "write", purpose: Purpose::Reviews },
    Permission { name: "checks", level: "write", purpose: Purpose::Reviews },
    Permission { name: "merge_queues", level: "read", purpose: Purpose::Reviews },
    // To tell a member from an outside collaborator.
    Permission { name: "members", level: "read", purpose: Purpose::SignIn },
];
/// Events about installations, and about the App's own checks, come without a subscription.
pub(crate) const EVENTS: [(&str, Purpose); 4] = [
    ("push", Purpose::Graph),
    ("repository", Purpose::Graph),
    ("pull_request", Purpose::Reviews),
    ("merge_group", Purpose::Reviews),
];

#[derive(Debug, Clone)]
pub struct App {
    pub id: u64,
    /// PEM.
    pub private_key: Credential,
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
