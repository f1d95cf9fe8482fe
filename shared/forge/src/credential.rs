use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use usedby_model::Secret;

/// A secret that is either fixed or kept in a file. A file is read at each use, so that replacing it
/// rotates the secret with no restart.
#[derive(Debug, Clone)]
pub struct Credential {
    file: Option<PathBuf>,
    last_read: Arc<Mutex<Secret>>,
}

impl Credential {
    pub fn fixed(value: impl Into<String>) -> Self {
        Secret::new(value).into()
    }

    pub fn in_file(path: &Path) -> io::Result<Self> {
        Ok(Self { file: Some(path.to_owned()), ..read(path)?.into() })
    }

    /// A file that is missing or empty is being replaced, and its last value holds meanwhile.
    pub fn current(&self) -> Secret {
        let mut last_read = self.last_read.lock();
        if let Some(Ok(secret)) = self.file.as_deref().map(read) {
            *last_read = secret;
        }
        last_read.clone()
    }
}

impl From<Secret> for Credential {
    fn from(secret: Secret) -> Self {
        Self { file: None, last_read: Arc::new(Mutex::new(secret)) }
    }
}

fn read(path: &Path) -> io::Result<Secret> {
    match std::fs::read_to_string(path)?.trim_start_matches('\u{feff}').trim() {
        "" => Err(io::Error::other("it is empty")),
        text => Ok(Secret::new(text)),
    }
}

/// 32 bytes that nobody can guess.
pub(crate) fn random_bytes() -> [u8; 32] {
    let mut bytes = [0; 32];
    aws_lc_rs::rand::fill(&mut bytes).expect("the system has a source of randomness");
    bytes
}

/// Fit for a webhook secret, or the `state` of a redirect.
pub fn random_secret() -> Secret {
    Secret::new(hex::encode(random_bytes()))
}
