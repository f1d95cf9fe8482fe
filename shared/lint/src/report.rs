//! All findings of one moment, and the ways to narrow and to sum them.

use std::collections::BTreeMap;

use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use usedby_model::text::count;
use usedby_model::{Kind, RepoName};
use usedby_store::Freshness;

use super::{Code, Finding, Grade};

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "LintReport")]
pub struct Report {
    pub findings: Vec<Finding>,
    pub freshness: Freshness,
}

/// What is absent or empty lets everything through.
#[derive(Debug, Default)]
pub struct Filter {
    /// A conflict belongs to each repository that it names.
    pub repos: Vec<RepoName>,
    pub code: Option<Code>,
    pub severity: Option<Grade>,
    pub kind: Option<Kind>,
    pub owner: Option<String>,
}

impl Filter {
    /// The gravest first.
    pub fn apply<'a>(&self, report: &'a Report) -> Vec<&'a Finding> {
        report
            .findings
            .iter()
            .filter(|finding| self.admits(finding))
            .sorted_by_key(|finding| finding.severity)
            .collect()
    }

    pub fn admits(&self, finding: &Finding) -> bool {
        let is_owned = |owner: &String| {
            finding.places().flat_map(|place| &place.owners).any(|it| it.eq_ignore_ascii_case(owner))
        };
        self.code.is_none_or(|code| finding.code == code)
            && self.severity.is_none_or(|severity| finding.severity == severity)
            && self.kind.is_none_or(|kind| finding.kind == Some(kind))
            && (self.repos.is_empty() || finding.places().any(|place| self.repos.contains(&place.repo)))
            && self.owner.as_ref().is_none_or(is_owned)
    }
}

/// How many findings there are of each severity and code.
#[derive(Debug, Default)]
pub struct Tally(pub BTreeMap<(Grade, Code), usize>);

impl Tally {
    pub fn of<'a>(findings: impl IntoIterator<Item = &'a Finding>) -> Self {
        let mut tally = Self::default();
        findings.into_iter().for_each(|it| *tally.0.entry((it.severity, it.code)).or_default() += 1);
        tally
    }

    pub fn at(&self, level: Grade) -> usize {
        self.0.iter().filter(|((at, _), _)| *at == level).map(|(_, number)| number).sum()
    }

    /// `2 errors, 1 warning`, or `No findings`.
    pub fn sentence(&self) -> String {
        let nouns = [(Grade::Error, "error"), (Grade::Warning, "warning"), (Grade::Info, "note")];
        let parts = nouns.iter().filter(|(level, _)| self.at(*level) > 0);
        let parts = Vec::from_iter(parts.map(|(level, noun)| count(self.at(*level), noun)));
        if parts.is_empty() { "No findings".to_owned() } else { parts.join(", ") }
    }
}
