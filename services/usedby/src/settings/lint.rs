//! The `lint`, `policies` and `deprecations` sections.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Result, anyhow};
use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{MapAccess, SeqAccess, Visitor};
use usedby_lint::{Code, Deprecation, Deprecations, Grade, Name, Policy, Retired};
use usedby_model::Patterns;
use usedby_model::constraint::parse_range;

use super::Settings;
use super::paths::{pattern, patterns};
use super::text::Text;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Lint {
    #[serde(deserialize_with = "super::text::or_empty")]
    pub exclude: Vec<Text>,
    baseline: Option<Text>,
    /// Turned off by a MonPhare file.
    #[serde(skip)]
    pub off: Vec<Code>,
}

#[serde_with::apply(_ => #[serde(deserialize_with = "super::text::or_empty")])]
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Policies {
    require_version_constraint: Option<bool>,
    require_upper_bound: Option<bool>,
    allowed_providers: Vec<Text>,
    blocked_modules: Vec<Text>,
    pub severity_overrides: BTreeMap<String, Text>,
}

#[serde_with::apply(_ => #[serde(deserialize_with = "super::text::or_empty")])]
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DeprecationLists {
    modules: BTreeMap<String, Entries>,
    providers: BTreeMap<String, Entries>,
    runtime: Runtimes,
}

#[serde_with::apply(_ => #[serde(deserialize_with = "super::text::or_empty")])]
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Runtimes {
    terraform: Entries,
    opentofu: Entries,
}

/// A list, alone or under `versions`.
#[derive(Default)]
struct Entries(Vec<Entry>);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    version: Option<Text>,
    git_ref: Option<Text>,
    reason: Option<Text>,
    severity: Option<Text>,
    replacement: Option<Text>,
}

impl Settings {
    /// `excluded` adds to the file's patterns.
    pub fn policy(&self, excluded: &[String]) -> Result<Policy> {
        let mut policy = self.in_file(|file| {
            let names =
                |list: &[Text]| list.iter().map(|name| Ok(Name::new(&name.string()?))).collect::<Result<_>>();
            let mut severities = BTreeMap::from_iter(file.lint.off.iter().map(|code| (*code, None)));
            file.policies.read_severities(&mut severities)?;
            Ok(Policy {
                exclude: patterns(&file.lint.exclude, str::to_owned)?,
                severities,
                allowed_providers: names(&file.policies.allowed_providers)?,
                blocked_modules: names(&file.policies.blocked_modules)?,
                deprecations: file.deprecations.read()?,
            })
        })?;
        let flags =
            excluded.iter().map(|text| pattern(text).map_err(|cause| anyhow!("--exclude {text}: {cause}")));
        let all = [flags.collect::<Result<_>>()?, policy.exclude.written()].concat();
        policy.exclude = Patterns::new(Vec::from_iter(all.into_iter().map(str::to_owned)));
        Ok(policy)
    }

    pub fn baseline(&self) -> Result<Option<PathBuf>> {
        Ok(self.flag_or(&None, |file| &file.lint.baseline)?.map(|path| self.beside_file(&path)))
    }
}

impl Policies {
    fn read_severities(&self, severities: &mut BTreeMap<Code, Option<Grade>>) -> Result<()> {
        if self.require_version_constraint == Some(false) {
            severities.insert(Code::MissingVersion, None);
        }
        if self.require_upper_bound == Some(true) {
            severities
                .extend([Code::NoUpperBound, Code::BroadConstraint].map(|code| (code, Some(Grade::Error))));
        }
        for (code, severity) in &self.severity_overrides {
            let level = |text: &str| match text {
                "off" | "false" | "none" | "ignore" => Ok(None),
                _ => level(text).map(Some).map_err(|cause| cause + ", or off"),
            };
            severities.insert(code.parse().map_err(|cause| severity.error(cause))?, severity.read(level)?);
        }
        Ok(())
    }
}

fn level(text: &str) -> Result<Grade, String> {
    match text.trim().to_lowercase().as_str() {
        "critical" => Ok(Grade::Error),
        text => text.parse(),
    }
}

impl DeprecationLists {
    fn read(&self) -> Result<Deprecations> {
        let named = |lists: &BTreeMap<String, Entries>| {
            let mut all = Vec::new();
            for (name, entries) in lists {
                all.extend(entries.read()?.into_iter().map(|deprecation| (Name::new(name), deprecation)));
            }
            anyhow::Ok(all)
        };
        Ok(Deprecations {
            modules: named(&self.modules)?,
            providers: named(&self.providers)?,
            terraform: self.runtime.terraform.read()?,
            opentofu: self.runtime.opentofu.read()?,
        })
    }
}

impl Entries {
    fn read(&self) -> Result<Vec<Deprecation>> {
        let words = |text: &Option<Text>| {
            let text = text.as_ref().map(|text| text.read(|text| Ok::<_, String>(text.trim().to_owned())));
            anyhow::Ok(text.transpose()?.filter(|text| !text.is_empty()))
        };
        let versions = |text: &str| match parse_range(text) {
            Ok(set) if set.is_empty() => {
                Err(format!("no version lies in `{text}`; join alternatives with `||`"))
            }
            Ok(set) => Ok(Retired::Versions { written: text.trim().to_owned(), set: set.into() }),
            Err(error) => Err(format!("{error}, or name a branch, tag or commit under `git_ref`")),
        };
        let read = |entry: &Entry| {
            let versions = entry.version.iter().map(|text| text.read(versions));
            let refs = entry.git_ref.iter().map(|text| text.string().map(Retired::GitRef));
            Ok(Deprecation {
                retired: versions.chain(refs).collect::<Result<_>>()?,
                reason: words(&entry.reason)?,
                severity: super::read_or(&entry.severity, Code::DeprecatedVersion.usual_level(), level)?,
                replacement: words(&entry.replacement)?,
            })
        };
        self.0.iter().map(read).collect()
    }
}

// An untagged enum would lose the lines that errors name.
impl<'de> Deserialize<'de> for Entries {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Wrapped {
            versions: Vec<Entry>,
        }

        struct Either;

        impl<'de> Visitor<'de> for Either {
            type Value = Vec<Entry>;

            fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str("a list of deprecations, each with `version` or `git_ref`")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(list))
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
                Ok(Wrapped::deserialize(MapAccessDeserializer::new(map))?.versions)
            }
        }

        deserializer.deserialize_any(Either).map(Self)
    }
}
