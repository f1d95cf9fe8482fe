//! A repository as a forge describes it, and the forges' spellings of that description.

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;
use usedby_model::{Timestamp, Visibility};

use crate::excerpt;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ForgeRepo {
    /// The forge's own id, which survives renames and transfers.
    pub id: i64,
    /// `owner/name` in the forge's letter case, safe in a URL, a file name and a git argument.
    pub path: String,
    pub default_branch: Option<String>,
    /// GitLab's webhooks do not say, and give `false`.
    pub archived: bool,
    /// GitLab's webhooks do not say, and give `false`.
    pub fork: bool,
    /// A GitLab project that is kept for its issues or its wiki alone.
    pub has_git_disabled: bool,
    /// Unknown in GitLab's webhooks.
    pub visibility: Visibility,
    pub created_at: Option<Timestamp>,
    /// On GitLab this is the last activity of any kind, and it can lag an hour behind a push.
    pub pushed_at: Option<Timestamp>,
}

impl ForgeRepo {
    /// One of which nothing else is known.
    pub(crate) fn bare(id: i64, path: String) -> Self {
        let (default_branch, archived, fork, created_at, pushed_at) = Default::default();
        Self {
            id,
            path,
            default_branch,
            archived,
            fork,
            has_git_disabled: false,
            visibility: Visibility::Unknown,
            created_at,
            pushed_at,
        }
    }
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct RepoPath(pub String);

impl TryFrom<String> for RepoPath {
    type Error = String;

    fn try_from(path: String) -> Result<Self, String> {
        const MAX_BYTES: usize = 1024;
        let is_valid = path.len() <= MAX_BYTES
            && path.contains('/')
            && !path.starts_with('-')
            && !path.contains(|c: char| c.is_control() || c == '\\')
            && path.split('/').all(|segment| !matches!(segment, "" | "." | ".."));
        if is_valid { Ok(Self(path)) } else { Err(format!("`{}` is not a repository path", excerpt(&path))) }
    }
}

/// Epoch seconds, RFC 3339 or `2017-12-10 17:01:11 UTC`. Anything else is unknown, and no reason to lose a push.
#[derive(Default, Deserialize)]
#[serde(from = "Value")]
struct ForgeTime(Option<Timestamp>);

impl From<Value> for ForgeTime {
    fn from(value: Value) -> Self {
        Self(match value {
            Value::Number(seconds) => {
                seconds.as_i64().and_then(|seconds| seconds.checked_mul(1000)).map(Timestamp)
            }
            Value::String(text) => Timestamp::parse(&text.replace(" UTC", "Z")),
            _ => None,
        })
    }
}

#[derive(Deserialize)]
pub(crate) struct GithubRepo {
    id: i64,
    full_name: RepoPath,
    default_branch: Option<String>,
    archived: Option<bool>,
    fork: Option<bool>,
    visibility: Option<String>,
    private: Option<bool>,
    #[serde(default)]
    created_at: ForgeTime,
    #[serde(default)]
    pushed_at: ForgeTime,
}

impl From<GithubRepo> for ForgeRepo {
    fn from(repo: GithubRepo) -> Self {
        Self {
            id: repo.id,
            path: repo.full_name.0,
            default_branch: repo.default_branch,
            archived: repo.archived.unwrap_or(false),
            fork: repo.fork.unwrap_or(false),
            has_git_disabled: false,
            visibility: match (repo.visibility, repo.private) {
                (None, Some(true)) => Visibility::Private,
                (None, Some(false)) => Visibility::Public,
                (stated, _) => visibility(stated),
            },
            created_at: repo.created_at.0,
            pushed_at: repo.pushed_at.0,
        }
    }
}

/// `Id` is optional in webhooks, whose older bodies give the id only beside the project.
#[derive(Deserialize)]
pub(crate) struct GitlabProject<Id = i64> {
    pub id: Id,
    path_with_namespace: RepoPath,
    default_branch: Option<String>,
    archived: Option<bool>,
    forked_from_project: Option<IgnoredAny>,
    /// Present even when the token may not see the original.
    mr_default_target_self: Option<IgnoredAny>,
    repository_access_level: Option<String>,
    visibility: Option<String>,
    marked_for_deletion_on: Option<IgnoredAny>,
    #[serde(default)]
    created_at: ForgeTime,
    #[serde(default)]
    last_activity_at: ForgeTime,
}

impl<Id> GitlabProject<Id> {
    pub fn with_id(self, id: i64) -> ForgeRepo {
        ForgeRepo {
            id,
            path: self.path_with_namespace.0,
            default_branch: self.default_branch,
            archived: self.archived.unwrap_or(false),
            fork: self.forked_from_project.is_some() || self.mr_default_target_self.is_some(),
            has_git_disabled: self.repository_access_level.as_deref() == Some("disabled"),
            // A public project can keep its repository to its members.
            visibility: match self.repository_access_level.as_deref() {
                Some("private") => Visibility::Private,
                _ => visibility(self.visibility),
            },
            created_at: self.created_at.0,
            pushed_at: self.last_activity_at.0,
        }
    }
}

impl GitlabProject {
    /// GitLab keeps a deleted project for some days, under another name.
    pub fn unless_deleted(self) -> Option<ForgeRepo> {
        let id = self.id;
        self.marked_for_deletion_on.is_none().then(|| self.with_id(id))
    }
}

fn visibility(stated: Option<String>) -> Visibility {
    stated.and_then(|name| name.parse().ok()).unwrap_or(Visibility::Unknown)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_path_cannot_climb_or_pass_for_an_option() {
        for path in ["acme/.github", "acme/-x", "acme/a..b", "acme/infra/vpc"] {
            assert!(RepoPath::try_from(path.to_owned()).is_ok(), "{path}");
        }
        for path in ["", "acme", "acme/../x", "/acme/x", "acme//x", "-u/x", "acme/x\r\n", "acme/..\\x"] {
            assert!(RepoPath::try_from(path.to_owned()).is_err(), "{path}");
        }
    }

    #[test]
    fn every_spelling_of_a_time_is_read() {
        for time in [json!(60), json!("1970-01-01T00:01:00.000Z"), json!("1970-01-01 00:01:00 UTC")] {
            assert_eq!(ForgeTime::from(time).0, Some(Timestamp(60_000)));
        }
        assert_eq!(ForgeTime::from(json!("soon")).0, None);
    }
}
