//! The findings that a codebase had when its gate began. They are known without their lines, so that editing a
//! file brings none back, while one more of the same in that file is new.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use usedby_model::RepoName;

use super::{Code, Finding, Grade};

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Baseline {
    pub accepted: Vec<Entry>,
}

#[serde_with::skip_serializing_none]
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    /// Absent in the baseline of one repository, which then holds in its forks and renamed clones too.
    repo: Option<RepoName>,
    file: String,
    code: Code,
    /// A conflict or a deprecation that has become graver is new.
    severity: Grade,
    name: Option<String>,
    label: Option<String>,
    version: Option<String>,
}

impl Finding {
    /// Stays the same while its lines move.
    pub fn identity(&self) -> String {
        serde_json::to_string(&Entry::of(self, false)).expect("an entry has only text keys")
    }
}

impl Entry {
    fn of(finding: &Finding, names_repo: bool) -> Self {
        let Finding { place, code, severity, name, label, .. } = finding;
        let (file, version) = (place.file.clone(), place.version.clone());
        let repo = names_repo.then(|| place.repo.clone());
        Self {
            repo,
            file,
            code: *code,
            severity: *severity,
            name: name.clone(),
            label: label.clone(),
            version,
        }
    }
}

impl Baseline {
    pub fn of(findings: &[Finding], names_repos: bool) -> Self {
        let mut accepted = Vec::from_iter(findings.iter().map(|finding| Entry::of(finding, names_repos)));
        accepted.sort();
        Self { accepted }
    }

    /// Takes the accepted findings out, and returns how many those were.
    pub fn apply(&self, findings: &mut Vec<Finding>) -> usize {
        let (mut left, before) = (BTreeMap::<&Entry, usize>::new(), findings.len());
        self.accepted.iter().for_each(|entry| *left.entry(entry).or_default() += 1);
        findings.retain(|finding| {
            // A finding that has become milder is still accepted.
            let severities = Grade::ALL.iter().rev().filter(|accepted| **accepted <= finding.severity);
            !severities.flat_map(|severity| [(true, *severity), (false, *severity)]).any(
                |(names_repo, severity)| {
                    let entry = Entry { severity, ..Entry::of(finding, names_repo) };
                    let left = left.get_mut(&entry).filter(|left| **left > 0);
                    left.map(|left| *left -= 1).is_some()
                },
            )
        });
        before - findings.len()
    }
}
