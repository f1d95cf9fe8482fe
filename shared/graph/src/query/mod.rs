//! What questions about the graph share: finding what a name means, rows, walks, and what a viewer may not see.

mod artifact_id;
mod filter;
pub mod hidden;
pub mod locate;
pub mod pinned;
mod row;
pub mod spelling;
pub mod target;
pub mod touched;
pub mod walk;
mod wording;

pub use artifact_id::{ArtifactId, provider_of};
pub use filter::VersionFilter;
pub use hidden::and_hidden;
pub use locate::find_repository;
pub use row::{OnVersion, Row, RowMaker, VersionGroup, by_version};
pub use target::Subject;
pub use wording::{coverage, gaps, gaps_with};

use usedby_model::url::without_login;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("nothing has been scanned yet; run `usedby scan PATH` first")]
    NothingScanned,
    #[error("`{}` is not {expected} that usedby has seen{}", without_login(.asked), listed("; scan it, or did you mean one of these?", .candidates))]
    Unknown { asked: String, expected: &'static str, candidates: Vec<String> },
    #[error("`{}` is ambiguous{}", without_login(.asked), listed("; name one of these:", .candidates))]
    Ambiguous { asked: String, candidates: Vec<String> },
    #[error(
        "`{}` is external, and only what an indexed repository provides has a record; scan its repository",
        without_login(.asked)
    )]
    External { asked: String },
    #[error("`{asked}` is not a version; write one like `v2.0.0`")]
    NoVersion { asked: String },
    #[error("`{asked}` is no release, branch or commit of it{}", match .releases.is_empty() {
        true => ", and it has no releases; fetch its tags and scan it again".to_owned(),
        false => listed("; scan it again if that is new, or name one of these:", .releases),
    })]
    NoRelease { asked: String, releases: Vec<String> },
    #[error("the provider cannot be read at `{asked}`: {cause}")]
    Unreadable { asked: String, cause: String },
    /// This process could not get at git, as for a mistake in its settings.
    #[error("{0}")]
    Reading(String),
    #[error(transparent)]
    Range(#[from] usedby_model::constraint::InvalidRange),
    #[error(transparent)]
    Store(#[from] usedby_store::Error),
}

impl Error {
    pub fn unknown(asked: &str, expected: &'static str) -> Self {
        Self::Unknown { asked: asked.to_owned(), expected, candidates: Vec::new() }
    }
}

const MAX_LISTED: usize = 20;

pub fn listed(lead: &str, candidates: &[String]) -> String {
    if candidates.is_empty() {
        return "; check the spelling, or scan it".to_owned();
    }
    let mut text: String = candidates.iter().take(MAX_LISTED).flat_map(|name| ["\n  ", name]).collect();
    if candidates.len() > MAX_LISTED {
        text += &format!("\n  and {} more", candidates.len() - MAX_LISTED);
    }
    format!("{lead}{text}")
}

#[test]
fn no_error_repeats_the_login_of_an_address() {
    let asked = || "https://ci:token@git.example/acme/vpc@v1".to_owned();
    for error in [
        Error::unknown(&asked(), "a repository"),
        Error::Ambiguous { asked: asked(), candidates: Vec::new() },
        Error::External { asked: asked() },
    ] {
        assert!(error.to_string().starts_with("`https://git.example/acme/vpc@v1` is "), "{error}");
    }
}
