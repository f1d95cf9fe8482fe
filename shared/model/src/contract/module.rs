//! The contract of one Terraform module. The local modules that it calls have their own.

use std::collections::{BTreeMap, BTreeSet};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Line, Shape, Term};
use crate::is_default;

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct ModuleContract {
    pub variables: BTreeMap<String, ModuleVariable>,
    pub outputs: BTreeMap<String, ModuleOutput>,
    /// The validations of its variables and the preconditions of its outputs.
    pub conditions: Vec<Condition>,
    /// Those in its locals and outputs.
    pub selections: BTreeSet<Selection>,
    /// By address: `aws_vpc.main`, `data.aws_ami.base` or `module.subnets`.
    pub declarations: BTreeMap<String, Declaration>,
    pub moves: BTreeSet<Move>,
    pub removals: Vec<Removal>,
    /// By the name that a caller passes it under: `aws` or `aws.replica`.
    pub providers: BTreeMap<String, ProviderSlot>,
    /// The address of the provider that each local name in `required_providers` stands for.
    pub provider_sources: BTreeMap<String, String>,
    /// Why Terraform would refuse it, whoever calls it.
    pub flaws: BTreeSet<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct ModuleVariable {
    #[serde(rename = "type")]
    pub signature: Option<String>,
    pub default: Option<Term>,
    /// Those in `optional(TYPE, DEFAULT)`, by the names of the attributes that lead there: `.disk.size`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub attribute_defaults: BTreeMap<String, Term>,
    /// With `nullable = false`, a caller that passes null gets the default.
    pub is_nullable: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct ModuleOutput {
    pub value: Term,
    pub shape: Shape,
    pub sensitivity: Sensitivity,
}

crate::named_enum! {
    pub enum Sensitivity {
        Plain = "plain",
        /// A sensitive value goes into something that it comes out of.
        Perhaps = "perhaps",
        /// It is made of a sensitive value, and does not say so.
        Derived = "derived",
        Declared = "declared",
    }
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Condition {
    /// As in "a validation of variable `size`".
    pub name: String,
    pub term: Term,
    /// The start of its `error_message`, if that is plain text.
    pub message: Option<String>,
}

/// An index or a key that nothing guards, so that the plan fails for a caller who has no such entry.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Selection {
    /// As in "`local.sizes[…]`".
    pub name: String,
    pub collection: Term,
    pub key: Term,
}

/// A resource, a data source or a module call.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Declaration {
    pub repetition: Repetition,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conditions: Vec<Condition>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub selections: BTreeSet<Selection>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub child: Option<Child>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Repetition {
    Single,
    Count(Term),
    ForEach(Term),
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Child {
    Local { folder: String, arguments: BTreeMap<String, Term> },
    Remote { source: String, version: Option<String> },
}

crate::named_enum! {
    pub enum ProviderSlot {
        /// It is listed in `configuration_aliases`, so a caller must pass it.
        Alias = "alias",
        /// An empty `provider` block, which is the older way to say so.
        Proxy = "proxy",
        /// A `provider` block with settings.
        Configured = "configured",
    }
}

/// `module.subnets[0]` or `aws_vpc.main`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct AddressStep {
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub key: Option<InstanceKey>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum InstanceKey {
    Index(u64),
    Name(String),
}

/// A `moved` block.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Move {
    pub from: Vec<AddressStep>,
    pub to: Vec<AddressStep>,
}

/// A `removed` block.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Removal {
    pub from: Vec<AddressStep>,
    pub destroys: bool,
}

/// What surrounds a `module` block.
#[serde_with::apply(_ => #[serde(default, skip_serializing_if = "is_default")])]
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ModuleCaller {
    /// A `count`, `for_each` or `depends_on` on it or on a local call that leads to it, which forbids the
    /// module a `provider` block.
    pub meta_argument: Option<(String, Line)>,
    /// The keys of its `providers`.
    pub providers: BTreeSet<String>,
    /// Its folder has a backend or configures a provider, and no other folder calls it.
    pub is_root: bool,
    /// It has `count = 0`, or an empty `for_each`.
    pub is_disabled: bool,
    /// The caller's own `moved` blocks that reach into the module, with addresses from the module's root.
    pub moves: Vec<Move>,
}

impl ModuleContract {
    /// Itself, and each local module that it calls through any depth with its folder. `find` gives a folder's.
    pub fn reach<'a>(&'a self, find: impl Fn(&str) -> Option<&'a Self>) -> Vec<(Option<&'a str>, &'a Self)> {
        let (mut reached, mut seen, mut next) = (vec![(None, self)], BTreeSet::new(), 0);
        while let Some(&(_, module)) = reached.get(next) {
            for declaration in module.declarations.values() {
                if let Some(Child::Local { folder, .. }) = &declaration.child
                    && seen.insert(folder)
                {
                    reached.extend(find(folder).map(|child| (Some(folder.as_str()), child)));
                }
            }
            next += 1;
        }
        reached
    }
}
