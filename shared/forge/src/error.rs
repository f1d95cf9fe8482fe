use usedby_model::Timestamp;

/// Why a forge gave no answer. No variant holds the token.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the token for {host} is blank or cannot be sent in a header; check it for line breaks")]
    UnusableToken { host: String },
    #[error("cannot set up a client for {host}: {cause}")]
    Setup { host: String, cause: String },
    #[error("cannot reach {url}: {cause}; check the network and the forge's api_url")]
    Unreachable { url: String, cause: String },
    #[error(
        "the certificate of {url} is not trusted ({cause}); if a private authority signed it, name that in `ca_file`"
    )]
    Untrusted { url: String, cause: String },
    #[error("{host} did not accept the token ({message}); set a token that is valid and has not expired")]
    Unauthorized { host: String, message: String },
    #[error(
        "the private key of the App {app} is not an RSA key in PEM form; use the .pem file that GitHub gave"
    )]
    UnusableKey { app: u64 },
    #[error(
        "{host} did not accept the App ({message}); check the App's `id`, its private key and this machine's clock"
    )]
    AppRefused { host: String, message: String },
    #[error(
        "the App is not installed on {host}/{owner}; install it there, or if `{owner}` was renamed, put its new name in `orgs`"
    )]
    NotInstalled { host: String, owner: String },
    #[error(
        "the App's installation on {host}/{owner} is suspended; unsuspend it under GitHub Apps in the organisation's settings"
    )]
    Suspended { host: String, owner: String },
    #[error("{url} refused the request with {status} ({message}); change what it objects to")]
    Refused { url: String, status: u16, message: String },
    #[error("there is nothing at {url}; check that api_url is the root of the forge's API")]
    UnknownRoute { url: String },
    #[error("{cause}, so the change may or may not have been made; look before trying it again")]
    Uncertain { cause: String },
    #[error("{url} is forbidden ({message}); {remedy}")]
    Forbidden { url: String, message: String, remedy: &'static str },
    #[error(
        "{host} has no organisation or group `{owner}`; check its spelling, that it was not renamed, and that the token can see it"
    )]
    UnknownOwner { host: String, owner: String },
    #[error("{host} is limiting requests{}; try again later, or use a token with a higher limit", until_clause(*.until))]
    RateLimited { host: String, until: Option<Timestamp> },
    #[error("{url} answered {status} ({message}); check that the forge is up, and try again later")]
    Unavailable { url: String, status: u16, message: String },
    #[error(
        "{url} leads to {target}, where the token is not sent; if the forge lives there, set api_url to it"
    )]
    ForeignOrigin { url: String, target: String },
    #[error(
        "{url} gave an answer that cannot be used: {problem}; check that api_url is the root of the forge's API"
    )]
    Unexpected { url: String, problem: String },
}

impl Error {
    /// Whether the owner is out of reach until somebody changes the settings or the installation.
    pub fn is_about_owner(&self) -> bool {
        matches!(self, Self::UnknownOwner { .. } | Self::NotInstalled { .. } | Self::Suspended { .. })
    }

    /// Whether the same request may succeed later, with nothing changed.
    pub fn is_passing(&self) -> bool {
        matches!(
            self,
            Self::Unreachable { .. }
                | Self::Untrusted { .. }
                | Self::RateLimited { .. }
                | Self::Unavailable { .. }
        )
    }

    /// The two halves of the message.
    pub fn cause_and_remedy(&self) -> (String, String) {
        let message = self.to_string();
        let (cause, remedy) = message.rsplit_once("; ").unwrap_or((&message, "check the forge's settings"));
        (cause.to_owned(), remedy.to_owned())
    }
}

fn until_clause(until: Option<Timestamp>) -> String {
    until.map(|until| format!(" until {until}")).unwrap_or_default()
}
