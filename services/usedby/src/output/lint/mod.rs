//! Findings, for people and for the programs that show them in a pull request.

mod annotations;
mod excerpt;
mod html;
mod sarif;
mod text;

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;
use serde_json::json;
use usedby_app::Freshness;
use usedby_forge::ForgeConfig;
use usedby_lint::{Finding, Grade, Tally};
use usedby_model::RepoName;
use usedby_model::text::{count, thousands};

use excerpt::Excerpt;

/// Past this many, a terminal gets one line for each of the milder findings.
const MAX_QUOTED: usize = 50;

/// By repository and file.
pub type Texts = HashMap<RepoName, BTreeMap<String, String>>;

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    #[value(alias = "table")]
    Text,
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// Annotations in a GitHub Actions log
    Github,
    /// A GitLab Code Quality report
    Gitlab,
    /// One self-contained page
    Html,
}

impl Format {
    /// The findings that it shows with their source.
    pub fn quotes(self, findings: &[Finding]) -> Vec<&Finding> {
        let down_to = |level: &Grade| Vec::from_iter(findings.iter().filter(|it| it.severity <= *level));
        match self {
            Self::Html => down_to(&Grade::Info),
            Self::Text => {
                Grade::ALL.iter().rev().map(down_to).find(|some| some.len() <= MAX_QUOTED).unwrap_or_default()
            }
            _ => Vec::new(),
        }
    }
}

pub struct Outcome {
    /// Those that are shown.
    pub findings: Vec<Finding>,
    /// It also counts those that are too mild to be shown.
    pub tally: Tally,
    /// How many the baseline took out.
    pub accepted: usize,
    pub freshness: Freshness,
    pub forges: Vec<ForgeConfig>,
    /// These three are empty for a store's findings.
    pub repositories: Vec<RepoName>,
    pub folders: HashMap<RepoName, PathBuf>,
    pub texts: Texts,
}

impl Outcome {
    pub fn render(&self, format: Format, has_colours: bool) -> Result<String> {
        let json = match format {
            Format::Text => return Ok(text::render(self, has_colours)),
            Format::Github => return Ok(annotations::github(self)),
            Format::Html => return html::render(self),
            Format::Sarif => sarif::document(self),
            Format::Gitlab => annotations::gitlab(self),
            Format::Json => json!({
                "findings": self.findings,
                "summary": {
                    "errors": self.tally.at(Grade::Error),
                    "warnings": self.tally.at(Grade::Warning),
                    "notes": self.tally.at(Grade::Info),
                    "in_baseline": self.accepted,
                },
                "freshness": self.freshness,
            }),
        };
        Ok(format!("{json:#}\n"))
    }

    /// `2 errors, 1 warning; 3 repositories read`.
    pub fn summary(&self) -> String {
        let mut summary = self.tally.sentence();
        if self.repositories.len() > 1 {
            summary += &format!("; {} read", count(self.repositories.len(), "repository"));
        }
        if self.accepted > 0 {
            summary += &format!("; {} in the baseline", thousands(self.accepted));
        }
        summary
    }

    fn excerpt(&self, finding: &Finding) -> Option<Excerpt> {
        Excerpt::of(finding, self.texts.get(&finding.place.repo)?.get(&finding.place.file)?)
    }

    /// For each finding a key that no other has, and that outlasts edits around it.
    fn fingerprints(&self) -> Vec<String> {
        use sha2::{Digest, Sha256};
        let mut seen: HashMap<_, usize> = HashMap::new();
        let fingerprint = |finding: &Finding| {
            let identity = format!("{} {}", finding.place.repo, finding.identity());
            let number = seen.entry(identity.clone()).and_modify(|number| *number += 1).or_default();
            hex::encode(&Sha256::digest(format!("{identity} {number}"))[..16])
        };
        self.findings.iter().map(fingerprint).collect()
    }
}
