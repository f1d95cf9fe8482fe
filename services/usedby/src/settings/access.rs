//! The `access` section: who sees which repositories.

use serde::Deserialize;

use super::text::Text;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Access {
    pub open_graph: Option<Text>,
    pub name_private_consumers: Option<Text>,
    pub refresh_interval: Option<Text>,
}
