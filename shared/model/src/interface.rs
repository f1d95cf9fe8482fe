//! What an artifact offers, and what each caller takes of it.
//!
//! The store keeps these as JSON, so a new field needs a default.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::contract::{Context, Contract, Reading};
use crate::{Address, ArtifactKey, Reference, is_default};

crate::named_enum! {
    /// What sort of member of an interface is meant.
    pub enum Part {
        Input = "input",
        Secret = "secret",
        Output = "output",
        /// A job of a GitLab CI file.
        Job = "job",
        /// A Go package or an exported name, as `folder/of/package.Name`.
        Symbol = "symbol",
        /// The versions of a Terraform provider, or of Terraform itself, that a module works with.
        Requirement = "requirement",
        /// A named template of a Helm chart.
        Template = "template",
        /// A name that a package exports.
        Export = "export",
        /// A crate's feature, or a Python package's extra.
        Feature = "feature",
    }
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Member {
    pub part: Part,
    pub name: String,
    /// A caller must pass it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub required: bool,
    /// An input's type in Terraform's notation, a symbol's signature, or a requirement's constraint.
    #[serde(default, rename = "type", skip_serializing_if = "Option::is_none")]
    pub signature: Option<String>,
    /// The start of it as written, unless it may be a secret.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub default: Option<String>,
    /// The only values that it takes. Empty means any.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub options: Vec<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub rejects_null: bool,
}

impl Member {
    pub fn new(part: Part, name: &str) -> Self {
        let (name, options) = (name.to_owned(), Vec::new());
        Self { part, name, required: false, signature: None, default: None, options, rejects_null: false }
    }
}

#[serde_with::apply(_ => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Interface {
    #[serde_with(skip_apply)]
    pub members: Vec<Member>,
    /// One of its files is broken, so members may be missing.
    pub is_partial: bool,
    /// The files of other repositories that it includes, whose jobs it passes on.
    pub borrows: Vec<String>,
    /// A Terraform module with no resource and no module call, such as one that only makes names.
    pub is_stateless: bool,
    /// Read only for a check, and only where the change can reach.
    pub contract: Option<Box<Contract>>,
    /// A digest of what it does, which comments, formatting, descriptions, docs, tests and examples leave alone.
    pub body: Option<String>,
}

/// An artifact as its callers see it.
#[serde_with::skip_serializing_none]
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Offer {
    #[serde(flatten)]
    pub key: ArtifactKey,
    /// The name that its manifest declares.
    pub name: Option<String>,
    /// The file that stands for it.
    pub file: String,
    /// Absent where usedby reads none.
    pub interface: Option<Interface>,
}

/// Everything that a repository offers at one moment.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Surface {
    pub offers: Vec<Offer>,
    #[serde(default)]
    pub broken_files: Vec<String>,
}

/// A change to a repository, without its code.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct Proposal {
    pub before: Surface,
    pub after: Surface,
    /// Every file that was added, changed or deleted.
    #[serde(default)]
    pub changed_files: Vec<String>,
    #[serde(default)]
    pub deleted_files: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Scalar {
    Bool(bool),
    /// As written.
    Number(String),
    Text(String),
}

impl Scalar {
    pub fn sort(&self) -> Literal {
        match self {
            Self::Bool(_) => Literal::Bool,
            Self::Number(_) => Literal::Number,
            Self::Text(text) => Literal::of_text(text),
        }
    }
}

/// What a caller passes. Of a value that may be a secret, only the type is kept.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Literal {
    /// It is worked out when the caller runs.
    #[default]
    Unknown,
    Null,
    /// Also as text: `"true"`.
    Bool,
    /// Also as text: `"8080"`.
    Number,
    Text,
    /// Kept so that a validation can be tried on it. No answer shows it.
    Exactly(Scalar),
    List(Vec<Literal>),
    Map(BTreeMap<String, Literal>),
}

impl Literal {
    pub fn of_text(text: &str) -> Self {
        match text {
            "true" | "false" => Self::Bool,
            _ if text.parse::<f64>().is_ok_and(f64::is_finite) => Self::Number,
            _ => Self::Text,
        }
    }

    /// Without its value, if it is a scalar.
    pub fn sort(&self) -> Self {
        if let Self::Exactly(scalar) = self { scalar.sort() } else { self.clone() }
    }

    fn is_unknown(&self) -> bool {
        *self == Self::Unknown
    }
}

/// One place where a caller passes or reads a member.
#[serde_with::skip_serializing_none]
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Use {
    pub part: Part,
    pub name: String,
    /// Absent when it is the file of the reference.
    pub file: Option<String>,
    pub line: u32,
    /// A Go call has its arguments here, as a list.
    #[serde(default, skip_serializing_if = "Literal::is_unknown")]
    pub value: Literal,
    /// A constraint, the value of a GitLab input, which may be an option or part of a job's name,
    /// a [`crate::go::Context`], [`Use::MAY_STAND_ALONE`] or [`Use::IN_SOME_ENVIRONMENTS`].
    pub text: Option<String>,
    /// Of a chart's value that is not kept: the first byte of its digest, which is too little to tell the value by.
    pub fingerprint: Option<String>,
    /// Of a Terraform output.
    pub reading: Option<Reading>,
}

impl Use {
    /// Marks a GitLab job that is valid alone, yet takes its script from an included one of its name.
    pub const MAY_STAND_ALONE: &str = "may-stand-alone";
    /// Marks a chart's value that only an environment's own file or patch sets.
    pub const IN_SOME_ENVIRONMENTS: &str = "in-some-environments";

    pub fn new(part: Part, name: &str, line: u32) -> Self {
        Self {
            part,
            name: name.to_owned(),
            file: None,
            line,
            value: Literal::Unknown,
            text: None,
            fingerprint: None,
            reading: None,
        }
    }

    pub fn in_file(&self, file: &str) -> Self {
        Self { file: Some(file.to_owned()), ..self.clone() }
    }
}

/// Why a caller may use more members of one sort than it shows.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Gap {
    pub part: Part,
    /// Follows "because".
    pub reason: String,
}

/// What one caller takes of what a reference names. A Terragrunt source or a YAML anchor can have several.
#[serde_with::skip_serializing_none]
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Call {
    pub file: String,
    pub line: u32,
    pub address: Address,
    pub version: Option<String>,
    /// The caller's file and line, where they are not the reference's.
    pub caller: Option<(String, u32)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub uses: Vec<Use>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub gaps: Vec<Gap>,
    pub context: Option<Context>,
    /// Of the files that have other owners than the reference's.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub owners: BTreeMap<String, Vec<String>>,
}

impl Call {
    pub fn of(reference: &Reference, uses: Vec<Use>) -> Self {
        let Reference { file, line, address, version, .. } = reference;
        let (file, address, version) = (file.clone(), address.clone(), version.clone());
        Self {
            file,
            line: *line,
            address,
            version,
            caller: None,
            uses,
            gaps: Vec::new(),
            context: None,
            owners: BTreeMap::new(),
        }
    }

    pub fn belongs_to(&self, reference: &Reference) -> bool {
        (self.line, &self.file, &self.address, &self.version)
            == (reference.line, &reference.file, &reference.address, &reference.version)
    }

    /// Only the first reason for each sort is kept.
    pub fn add_gap(&mut self, part: Part, reason: impl Into<String>) {
        if self.gap(part).is_none() {
            self.gaps.push(Gap { part, reason: reason.into() });
        }
    }

    pub fn gap(&self, part: Part) -> Option<&str> {
        self.gaps.iter().find(|gap| gap.part == part).map(|gap| gap.reason.as_str())
    }
}
