//! Makes every TLS client of this process, and git, trust `ca_file` beside the system's authorities.

use std::io::Write;

use anyhow::{Context, Result, ensure};
use pem::Pem;

use crate::settings::Settings;

/// Each names one file that replaces the system's. All of the process's TLS libraries read the first.
const VARIABLES: [&str; 3] = ["SSL_CERT_FILE", "GIT_SSL_CAINFO", "GIT_PROXY_SSL_CAINFO"];

/// To be called before any thread is started.
pub fn extend(settings: &Settings) -> Result<()> {
    let Some(file) = settings.ca_file()? else { return Ok(()) };
    let own = rustls_native_certs::load_certs_from_paths(Some(&file), None);
    let cause = own.errors.first().map_or("it holds no certificate".to_owned(), ToString::to_string);
    ensure!(
        own.errors.is_empty() && !own.certs.is_empty(),
        "cannot use the `ca_file` {} ({cause}); name a file of PEM certificates",
        file.display()
    );
    let all = rustls_native_certs::load_native_certs().certs.into_iter().chain(own.certs);
    let text = pem::encode_many(&Vec::from_iter(all.map(|it| Pem::new("CERTIFICATE", it.to_vec()))));

    // Processes with other settings may share the folder, so the content decides the name.
    let folder = std::path::absolute(settings.create_data_dir()?)?;
    let bundle = folder.join(format!("authorities-{}.pem", &usedby_index::digest([&*text])[..16]));
    let write = || {
        let mut draft = tempfile::NamedTempFile::new_in(&folder)?;
        draft.write_all(text.as_bytes())?;
        anyhow::Ok(draft.persist(&bundle).map(drop)?)
    };
    if !bundle.exists() {
        write().with_context(|| format!("cannot write {}", bundle.display()))?;
    }
    for variable in VARIABLES {
        #[expect(unsafe_code, reason = "no other thread exists yet, so none can be reading the environment")]
        unsafe {
            std::env::set_var(variable, &bundle);
        }
    }
    Ok(())
}
