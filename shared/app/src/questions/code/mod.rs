//! Questions about a repository's files and symbols, and their history.

mod artifacts;
mod context;
mod dead;
mod index;
mod neighbours;
mod overview;
mod path;
mod risk;
mod why;

use usedby_graph::query::listed;
use usedby_model::url::without_login;

pub(super) use self::index::authorship;
pub use self::index::{CodeFreshness, Unmatched, UnreadLanguage};
pub use self::neighbours::{CoChange, Crossing, neighbours};
pub use self::{context::*, dead::*, overview::*, path::*, risk::*, why::*};

const DEFAULT_LIMIT: u32 = 10;
const DEFAULT_PEOPLE: usize = 5;
pub const MAX_LIMIT: u32 = 500;

#[derive(Debug, thiserror::Error)]
pub enum CodeError {
    #[error("the code of {repo} has not been read yet; {}", match .cause {
        Some(cause) => format!("the last attempt failed: {cause}"),
        None => format!("a service does that once its scans are done, and so does `usedby code overview --repo {repo}`"),
    })]
    NotIndexed { repo: String, cause: Option<String> },
    #[error("`{}` is no committed file, folder or symbol of {repo}{}", without_login(.asked), match &.candidates[..] {
        [] => "; check the spelling".to_owned(),
        some => listed("; did you mean one of these?", some),
    })]
    Unknown { asked: String, repo: String, candidates: Vec<String> },
    #[error("this does not run in a clone; go into one, or name the repository with `--repo` or `repo`")]
    NoRepository,
    #[error("{0}")]
    Invalid(String),
}

/// How many items each list of an answer may hold.
fn limit(asked: Option<u32>) -> crate::Result<usize> {
    match asked.unwrap_or(DEFAULT_LIMIT) {
        limit @ 1..=MAX_LIMIT => Ok(limit as usize),
        _ => Err(CodeError::Invalid(format!("`limit` must be a whole number from 1 to {MAX_LIMIT}")).into()),
    }
}

/// How many authors or reviewers to name, once [`limit`] has accepted `asked`.
fn people(asked: Option<u32>) -> usize {
    asked.map_or(DEFAULT_PEOPLE, |limit| limit as usize)
}

fn limits() -> clap::builder::RangedI64ValueParser<u32> {
    (1..=i64::from(MAX_LIMIT)).into()
}

/// Parses a named enum, and lists its names in help and in errors.
macro_rules! one_of {
    ($kind:ty) => {
        clap::builder::TypedValueParser::try_map(
            clap::builder::PossibleValuesParser::new(<$kind>::ALL.iter().map(|it| it.as_str())),
            |name| name.parse::<$kind>(),
        )
    };
}
use one_of;

/// What every question here uses.
mod prelude {

    pub(super) use schemars::JsonSchema;
    pub(super) use serde::{Deserialize, Serialize};
    pub(super) use usedby_code::history::History;
    pub(super) use usedby_code::{Listed, Spot, Target};
    pub(super) use usedby_graph::query::find_repository;
    pub(super) use usedby_model::{RepoName, named_enum};
    pub(super) use usedby_store::Tx;

    pub(super) use super::index::{CodeFreshness, Index, Reach};
    pub(super) use super::{CodeError, limit, limits, one_of, people};
    pub(super) use crate::{Backend, Context, Error, GraphError, Question, Result};
}
