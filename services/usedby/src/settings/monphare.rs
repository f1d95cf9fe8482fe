//! MonPhare's `monphare.yaml`, whose `policies` and `deprecations` are usedby's too.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;
use usedby_lint::Code;

use super::file::File;
use super::lint::{DeprecationLists, Policies};
use super::text::Text;

type Section = BTreeMap<String, IgnoredAny>;

#[serde_with::apply(_ => #[serde(deserialize_with = "super::text::or_empty")])]
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Monphare {
    scan: Scan,
    analysis: Analysis,
    policies: Policies,
    deprecations: DeprecationLists,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Scan {
    #[serde(deserialize_with = "super::text::or_empty")]
    exclude_patterns: Vec<Text>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Analysis {
    check_exact_versions: Option<bool>,
    check_prerelease: Option<bool>,
    check_upper_bound: Option<bool>,
}

const SHARED_SECTIONS: [&str; 2] = ["policies", "deprecations"];
const OWN_SECTIONS: [&str; 5] = ["scan", "analysis", "output", "git", "cache"];
/// MonPhare's sample file offers it outside `policies`, where it does nothing.
const STRAY_SECTION: &str = "severity_overrides";
const KEYS_IN_EFFECT: [&str; 4] = [
    "scan.exclude_patterns",
    "analysis.check_exact_versions",
    "analysis.check_prerelease",
    "analysis.check_upper_bound",
];

/// The keys that have no effect, if `text` is a MonPhare file: one with its sections and no others.
pub fn idle_keys(text: &str) -> Option<Vec<String>> {
    let sections: BTreeMap<String, Option<Section>> = serde_saphyr::from_str(text).ok()?;
    let own = sections.iter().filter(|(name, _)| !SHARED_SECTIONS.contains(&name.as_str()));
    let mut names =
        own.clone().map(|(name, _)| name.as_str()).filter(|name| *name != STRAY_SECTION).peekable();
    let is_monphare = names.peek().is_some() && names.all(|name| OWN_SECTIONS.contains(&name));
    let keys =
        own.flat_map(|(name, keys)| keys.iter().flatten().map(move |(key, _)| format!("{name}.{key}")));
    is_monphare.then(|| keys.filter(|key| !KEYS_IN_EFFECT.contains(&key.as_str())).collect())
}

impl Monphare {
    pub fn into_file(mut self, mut idle_keys: Vec<String>) -> File {
        let foreign =
            self.policies.severity_overrides.extract_if(.., |code, _| code.parse::<Code>().is_err());
        idle_keys.extend(foreign.map(|(code, _)| format!("policies.severity_overrides.{code}")));
        let mut file =
            File { policies: self.policies, deprecations: self.deprecations, idle_keys, ..File::default() };
        let checks = [
            (self.analysis.check_exact_versions, Code::ExactVersion),
            (self.analysis.check_prerelease, Code::PrereleaseVersion),
            (self.analysis.check_upper_bound, Code::NoUpperBound),
        ];
        file.lint.off =
            checks.into_iter().filter(|(is_on, _)| *is_on == Some(false)).map(|(_, code)| code).collect();
        file.lint.exclude = self.scan.exclude_patterns;
        file
    }
}
