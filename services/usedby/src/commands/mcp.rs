//! `usedby mcp`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use usedby_app::{Backend, Workspace};

use crate::settings::Settings;

pub async fn run(path: PathBuf, settings: &Settings, backend: Backend) -> Result<()> {
    let folder = path.canonicalize().with_context(|| format!("cannot open {}", path.display()))?;
    usedby_mcp::Server(backend.at(Workspace { folder, is_shell: false, paths: settings.paths()? }))
        .serve_stdio()
        .await
}
