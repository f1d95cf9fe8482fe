//! Which pull or merge request is meant.

use std::fmt;

use serde::{Deserialize, Serialize};

const QUEUE_PREFIX: &str = "gh-readonly-queue/";

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct RequestId {
    pub number: i64,
    /// Present when its merge group is meant: the branch on which GitHub's merge queue has merged it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub queue_branch: Option<String>,
}

impl From<i64> for RequestId {
    fn from(number: i64) -> Self {
        Self { number, queue_branch: None }
    }
}

impl RequestId {
    /// Reads what [`fmt::Display`] writes: a number, or `gh-readonly-queue/TARGET/pr-NUMBER-COMMIT`.
    pub fn parse(text: &str) -> Option<Self> {
        if let Ok(number) = text.parse::<u32>() {
            return Some(i64::from(number).into());
        }
        let branch = text.strip_prefix("refs/heads/").unwrap_or(text);
        let (_, entry) = branch.strip_prefix(QUEUE_PREFIX)?.rsplit_once('/')?;
        let number: u32 = entry.strip_prefix("pr-")?.split_once('-')?.0.parse().ok()?;
        // It goes into a refspec and a URL.
        let is_plain =
            !branch.contains("..") && !branch.contains(|c: char| c.is_control() || " :*^".contains(c));
        is_plain.then(|| Self { number: number.into(), queue_branch: Some(branch.to_owned()) })
    }

    /// The branch that its merge group is bound for.
    pub fn queue_target(&self) -> Option<&str> {
        Some(self.queue_branch.as_ref()?.strip_prefix(QUEUE_PREFIX)?.rsplit_once('/')?.0)
    }
}

impl fmt::Display for RequestId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.queue_branch {
            Some(branch) => branch.fmt(f),
            None => self.number.fmt(f),
        }
    }
}

#[test]
fn a_merge_group_names_its_request_and_its_target() {
    let group = RequestId::parse("refs/heads/gh-readonly-queue/release/1.x/pr-42-ab12").unwrap();
    assert_eq!((group.number, group.queue_target()), (42, Some("release/1.x")));
    assert_eq!(RequestId::parse(&group.to_string()), Some(group));
    for other in ["", "-1", "main", "gh-readonly-queue/pr-1-a", "gh-readonly-queue/a:b/pr-1-a"] {
        assert_eq!(RequestId::parse(other), None, "{other}");
    }
}
