//! The shape of `usedby.yaml`.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, anyhow};
use serde::Deserialize;

use super::access::Access;
use super::forges::ForgeEntry;
use super::lint::{DeprecationLists, Lint, Policies};
use super::monphare::{self, Monphare};
use super::notifications::Notifications;
use super::paths::Paths;
use super::text::Text;
use super::worker::{Retention, Worker};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct File {
    pub data_dir: Option<Text>,
    pub database_url: Option<Text>,
    pub amqp_url: Option<Text>,
    pub redis_url: Option<Text>,
    pub ca_file: Option<Text>,
    pub namespace: Option<Text>,
    pub log_format: Option<Text>,
    pub listen: Option<Text>,
    pub public_url: Option<Text>,
    pub api_rate_limit: Option<Text>,
    pub metrics_listen: Option<Text>,
    pub reconcile_interval: Option<Text>,
    pub git_timeout: Option<Text>,
    pub worker: Worker,
    pub retention: Retention,
    pub forges: Vec<ForgeEntry>,
    #[serde(deserialize_with = "super::text::or_empty")]
    pub access: Access,
    pub paths: Paths,
    pub aliases: BTreeMap<String, Text>,
    pub notifications: Notifications,
    #[serde(deserialize_with = "super::text::or_empty")]
    pub lint: Lint,
    #[serde(deserialize_with = "super::text::or_empty")]
    pub policies: Policies,
    #[serde(deserialize_with = "super::text::or_empty")]
    pub deprecations: DeprecationLists,
    /// Those of a MonPhare file that mean nothing here.
    #[serde(skip)]
    pub idle_keys: Vec<String>,
}

impl File {
    pub fn read(path: &Path) -> Result<Self> {
        let text = usedby_extract::decode(&std::fs::read(path)?);
        if let Some(idle_keys) = monphare::idle_keys(&text) {
            let file: Monphare = serde_saphyr::from_str(&text).map_err(|error| explain(&error))?;
            return Ok(file.into_file(idle_keys));
        }
        let file: Option<Self> = serde_saphyr::from_str(&text).map_err(|error| explain(&error))?;
        Ok(file.unwrap_or_default())
    }
}

/// Never quotes the file: the lines around a mistake may hold secrets.
fn explain(error: &serde_saphyr::Error) -> anyhow::Error {
    match error.without_snippet() {
        serde_saphyr::Error::SerdeUnknownField { field, expected, location } => {
            let nearest = expected
                .iter()
                .max_by(|a, b| strsim::jaro_winkler(field, a).total_cmp(&strsim::jaro_winkler(field, b)));
            let hint = nearest.map(|key| format!("; did you mean `{key}`?")).unwrap_or_default();
            anyhow!("line {}: unknown key `{field}`{hint}", location.line())
        }
        other => anyhow!("{other}"),
    }
}
