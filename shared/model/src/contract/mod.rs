//! What a caller must fit besides an interface's members, and what it takes to tell whether one does.
//!
//! A scan stores each call's [`Context`]. A [`Contract`] is read only when a change is checked.

mod chart;
mod module;
pub mod package;
mod shape;
mod term;

use std::collections::{BTreeMap, BTreeSet};

pub use chart::{Access, ChartContract, DefaultValue, Demand, Need, SchemaRule, ValueSort, value_path};
pub use module::{
    AddressStep, Child, Condition, Declaration, InstanceKey, ModuleCaller, ModuleContract, ModuleOutput,
    ModuleVariable, Move, ProviderSlot, Removal, Repetition, Selection, Sensitivity,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub use shape::{Manner, Reading, Shape, Sink, Step};
pub use term::{ForTerm, Term};

/// By a phrase that names a part of the artifact. Two digests are equal when that part has not changed.
pub type Digests = BTreeMap<String, String>;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Contract {
    pub rules: ContractRules,
    /// Of each input's default. A Terraform module has its defaults in `rules`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub defaults: Digests,
    /// What can affect every caller, and usedby has no rule for.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub unjudged: Digests,
    /// Why its forge would refuse it, whoever calls it. A Terraform module has its flaws in `rules`.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub flaws: BTreeSet<String>,
}

impl Contract {
    pub fn new(rules: ContractRules) -> Self {
        Self { rules, defaults: Digests::new(), unjudged: Digests::new(), flaws: BTreeSet::new() }
    }

    pub fn as_package(&self) -> Option<&package::PackageContract> {
        if let ContractRules::Package(package) = &self.rules { Some(package) } else { None }
    }

    pub fn as_module(&self) -> Option<&ModuleContract> {
        if let ContractRules::Module(module) = &self.rules { Some(module) } else { None }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ContractRules {
    Module(ModuleContract),
    Workflow(WorkflowContract),
    /// Its members are all that a caller must fit, as with an action.
    None,
    Pipeline(PipelineContract),
    Chart(ChartContract),
    Package(package::PackageContract),
}

/// What surrounds a call.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Context {
    Module(ModuleCaller),
    /// Terragrunt runs the module as the root of a configuration.
    TerragruntUnit,
    Workflow(Grant),
    Pipeline(PipelineCaller),
    /// No scan stores this. A lookup finds it.
    Package(package::PackageUses),
}

/// A line of a consumer.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Line {
    pub file: String,
    pub line: u32,
}

crate::named_enum! {
    /// What a workflow's token may do in one scope. Each includes those before it.
    pub enum PermissionLevel {
        None = "none",
        Read = "read",
        Write = "write",
    }
}

/// By scope, such as `contents`. `read-all` and `write-all` are kept under [`ALL_SCOPES`].
pub type Permissions = BTreeMap<String, PermissionLevel>;
pub const ALL_SCOPES: &str = "*";

/// A reusable workflow, with the workflows of its own repository that it calls.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct WorkflowContract {
    /// The most that any job asks for.
    pub permissions: Permissions,
    /// The secrets that it reads and does not declare, in upper case.
    pub undeclared_secrets: BTreeSet<String>,
    /// The names of its jobs, which a caller's branch protection may require.
    pub checks: BTreeSet<String>,
}

/// The permissions that a job passes to the workflow that it calls.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Grant {
    Listed {
        line: u32,
        permissions: Permissions,
    },
    /// The repository's settings decide.
    Default,
    /// The caller is a reusable workflow itself, so its own callers decide.
    Inherited,
}

/// A GitLab CI file, with the files of its own project that it includes. Texts keep their `$[[ inputs.x ]]`.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct PipelineContract {
    pub stages: Option<Vec<String>>,
    pub jobs: BTreeMap<String, PipelineJob>,
    /// The `regex` of each input that has one.
    pub patterns: BTreeMap<String, String>,
    /// For each job, a digest of each key that a job which builds on it may rely on.
    pub job_keys: BTreeMap<String, Digests>,
}

/// What decides a job's place in its pipeline. A key that the job does not set is `None`.
#[serde_with::skip_serializing_none]
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct PipelineJob {
    pub stage: Option<String>,
    pub extends: Option<Vec<String>>,
    /// Those of the same pipeline that are not optional, and its `dependencies`.
    pub needs: Option<Vec<String>>,
}

impl PipelineJob {
    /// Takes from `base` the keys that it does not set itself.
    pub fn fill_from(&mut self, base: &Self) {
        self.stage = self.stage.take().or_else(|| base.stage.clone());
        self.extends = self.extends.take().or_else(|| base.extends.clone());
        self.needs = self.needs.take().or_else(|| base.needs.clone());
    }
}

/// The pipeline that an include becomes part of.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct PipelineCaller {
    pub stages: Option<(Line, Vec<String>)>,
    pub jobs: BTreeMap<String, PipelineJob>,
    /// Which of `rules`, `only` and `except` any of its jobs has.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub triggers: BTreeSet<String>,
    /// The job and the key of each `!reference`.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub references: BTreeSet<(String, String)>,
    /// It includes other projects' files too, or is itself there to be included, so it may have more than this.
    pub is_open: bool,
}
