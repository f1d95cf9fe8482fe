//! What a Helm chart asks of the values that it is given.
//!
//! A value goes by its path as `--set` writes it, such as `image.tag`. The empty path is all values.

use std::collections::{BTreeMap, BTreeSet};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A chart, with the subcharts that lie in its repository.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct ChartContract {
    pub reads: BTreeMap<String, Access>,
    /// The keys that templates read of a value whose path they do not spell, such as a helper's argument.
    pub loose_keys: BTreeSet<String>,
    /// Each key of `values.yaml`, at any depth.
    pub defaults: BTreeMap<String, DefaultValue>,
    pub demands: BTreeSet<Demand>,
    /// From `values.schema.json`.
    pub schema: BTreeMap<String, SchemaRule>,
    /// The named templates that it defines.
    pub templates: BTreeSet<String>,
}

crate::named_enum! {
    /// What a template does with a value, and so with the values below it.
    pub enum Access {
        /// It asks whether there is one.
        Tested = "tested",
        /// It hands it to something that may read any part.
        Passed = "passed",
        /// It writes all of it out.
        Whole = "whole",
    }
}

crate::named_enum! {
    pub enum ValueSort {
        Null = "null",
        Scalar = "scalar",
        List = "list",
        Map = "map",
    }
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct DefaultValue {
    pub sort: ValueSort,
    /// Absent for what a condition takes for false. That of a map is empty, since its keys have their own.
    pub digest: Option<String>,
    /// Unless it may be a secret.
    pub scalar: Option<crate::interface::Scalar>,
}

/// A way for rendering to fail: `required`, `fail`, or a key of a map that is not there.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Demand {
    pub need: Need,
    /// It applies only if each of these values is true.
    pub guards: BTreeSet<String>,
    /// Whether anything decides if it applies, a guard or something else.
    pub is_conditional: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Need {
    /// The value must be set.
    Value(String),
    /// A digest of the conditions around a `fail`.
    Refusal(String),
}

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct SchemaRule {
    /// Empty means any, and so for `options`.
    pub types: BTreeSet<String>,
    pub options: BTreeSet<String>,
    /// It takes no keys but those that have a rule.
    pub is_closed: bool,
    /// A digest of its other keywords, if it has any.
    pub rest: Option<String>,
}

pub mod value_path {
    use std::collections::BTreeMap;

    pub fn join(path: &str, key: &str) -> String {
        nest(path, &key.replace('.', "\\."))
    }

    /// `inner`, as a chart that has a subchart under `outer` spells it.
    pub fn nest(outer: &str, inner: &str) -> String {
        if outer.is_empty() || inner.is_empty() {
            [outer, inner].concat()
        } else {
            format!("{outer}.{inner}")
        }
    }

    /// What follows `outer`, if `path` is that or lies below it.
    pub fn strip<'a>(path: &'a str, outer: &str) -> Option<&'a str> {
        let rest = path.strip_prefix(outer)?;
        if outer.is_empty() || rest.is_empty() { Some(rest) } else { rest.strip_prefix('.') }
    }

    /// The path itself, and then each that holds it, up to the empty one.
    pub fn upwards(path: &str) -> impl Iterator<Item = &str> {
        let dots = path.rmatch_indices('.').map(|(at, _)| &path[..at]).filter(|it| !it.ends_with('\\'));
        [path].into_iter().chain(dots).chain((!path.is_empty()).then_some(""))
    }

    /// Whether any key lies below `path`.
    pub fn has_below<T>(all: &BTreeMap<String, T>, path: &str) -> bool {
        let start = format!("{path}.");
        all.range(start.clone()..).next().is_some_and(|(next, _)| next.starts_with(&start))
    }
}
