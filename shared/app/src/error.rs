//! Why a question has no answer, and what a server tells of that.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::GraphError;
use crate::code::CodeError;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Graph(#[from] GraphError),
    #[error(transparent)]
    Code(#[from] CodeError),
    #[error(transparent)]
    Refused(#[from] Problem),
}

impl From<usedby_store::Error> for Error {
    fn from(error: usedby_store::Error) -> Self {
        Self::Graph(error.into())
    }
}

usedby_model::named_enum! {
    pub enum ErrorCode {
        BadRequest = "bad-request",
        Unauthorized = "unauthorized",
        Forbidden = "forbidden",
        NotFound = "not-found",
        WrongMethod = "wrong-method",
        /// The name could mean several things, or is taken.
        Conflict = "conflict",
        TooLarge = "too-large",
        RateLimited = "rate-limited",
        Internal = "internal",
        Unavailable = "unavailable",
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct ErrorBody {
    pub error: Problem,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema, thiserror::Error)]
#[error("{message}")]
pub struct Problem {
    pub code: ErrorCode,
    /// The cause and the remedy.
    pub message: String,
    /// The names that could have been meant.
    pub candidates: Vec<String>,
}

impl ErrorCode {
    pub fn because(self, message: impl ToString) -> Problem {
        Problem { code: self, message: message.to_string(), candidates: Vec::new() }
    }
}

/// What is wrong with the store goes to the log, and not to whoever asked.
impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        let (code, candidates) = match error {
            Error::Refused(problem) => return problem,
            Error::Graph(GraphError::Store(usedby_store::Error::Busy)) => {
                (ErrorCode::Unavailable, Vec::new())
            }
            Error::Graph(GraphError::Store(error)) => {
                tracing::warn!(%error, "the store failed a request");
                return match error.is_outage() {
                    true => ErrorCode::Unavailable.because("the store cannot be reached; try again shortly"),
                    false => ErrorCode::Internal.because("the store failed; the server's log says why"),
                };
            }
            Error::Graph(GraphError::Ambiguous { candidates, .. }) => (ErrorCode::Conflict, candidates),
            Error::Graph(
                GraphError::Unknown { candidates, .. } | GraphError::NoRelease { releases: candidates, .. },
            )
            | Error::Code(CodeError::Unknown { candidates, .. }) => (ErrorCode::NotFound, candidates),
            Error::Code(CodeError::NoRepository) => (ErrorCode::BadRequest, Vec::new()),
            // A version may be any branch's name, so no schema can rule one out, and a wrong one is a miss.
            Error::Graph(_) | Error::Code(_) => (ErrorCode::NotFound, Vec::new()),
        };
        Self { code, message, candidates }
    }
}
