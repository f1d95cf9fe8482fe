//! Path patterns, as CODEOWNERS and the settings write them.

use std::sync::Arc;

use gix_glob::wildmatch::Mode;

/// Each `**` can double the time that a miss takes, so any further one is read as `*`.
const MAX_DOUBLE_STARS: usize = 8;

/// A list in the settings, read as GitHub reads CODEOWNERS.
#[derive(Clone, Default, derive_more::Debug)]
#[debug("{:?}", self.written())]
pub struct Patterns(Arc<[(String, Pattern)]>);

impl Patterns {
    pub fn new(written: impl IntoIterator<Item = String>) -> Self {
        Self(written.into_iter().map(|text| (text.clone(), Pattern::github(&text))).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn written(&self) -> Vec<&str> {
        self.0.iter().map(|(text, _)| text.as_str()).collect()
    }

    pub fn matches(&self, path: &str) -> bool {
        self.any_matches(path, |_| true)
    }

    /// Passes over the patterns that are a bare name, and so match at any depth.
    pub fn matches_from_root(&self, path: &str) -> bool {
        self.any_matches(path, |text| text.trim_end_matches('/').contains('/'))
    }

    fn any_matches(&self, path: &str, counts: fn(&str) -> bool) -> bool {
        self.0.iter().any(|(text, pattern)| counts(text) && pattern.matches(path))
    }
}

/// A glob for git's own matcher, which needs no compiling.
pub struct Pattern(String);

impl Pattern {
    /// As in `.gitignore`, except that `docs/*` does not reach into subfolders.
    pub fn github(pattern: &str) -> Self {
        let path = pattern.trim_end_matches('/');
        if path.is_empty() {
            return Self::new("");
        }
        let start = if path.contains('/') { "" } else { "**/" };
        let end = match pattern {
            _ if pattern.ends_with('/') || pattern.ends_with("/**") => "/**/*",
            _ if pattern.ends_with("/*") => "",
            _ => "/**",
        };
        Self::new(&format!("{start}{path}{end}"))
    }

    /// A pattern names files; only a final slash makes it a folder's whole content.
    pub fn gitlab(pattern: &str) -> Self {
        let start = if pattern.starts_with('/') { "" } else { "**/" };
        let end = if pattern.ends_with('/') { "**/*" } else { "" };
        // A final `**` is an ordinary `*` there.
        let pattern = pattern.strip_suffix('*').filter(|rest| rest.ends_with('*')).unwrap_or(pattern);
        Self::new(&format!("{start}{pattern}{end}"))
    }

    /// A plain glob, which starts at the root.
    pub fn new(glob: &str) -> Self {
        let mut segments = Vec::from_iter(glob.split('/').filter(|segment| !segment.is_empty()));
        segments.dedup_by(|a, b| *a == "**" && *b == "**");
        let deep = segments
            .iter_mut()
            .filter(|segment| segment.starts_with("**") && segment.trim_matches('*').is_empty());
        deep.skip(MAX_DOUBLE_STARS).for_each(|segment| *segment = "*");
        Self(segments.join("/"))
    }

    /// `docs/**` matches `docs` too.
    pub fn matches(&self, path: &str) -> bool {
        let matches =
            |glob: &str| gix_glob::wildmatch(glob.into(), path.into(), Mode::NO_MATCH_SLASH_LITERAL);
        !self.0.is_empty() && (matches(&self.0) || self.0.strip_suffix("/**").is_some_and(matches))
    }
}

/// Whether `glob` fits all of `text`. Here a `*` spans slashes too.
pub fn fits(text: &str, glob: &str) -> bool {
    gix_glob::wildmatch(glob.into(), text.into(), Mode::empty())
}

#[test]
fn no_pattern_takes_exponential_time() {
    let path = "aaaaaaaaaaaaaaaaaaaa/".repeat(100) + "a";
    for glob in ["**/".repeat(60), "**/*/".repeat(30), "***/a*/".repeat(20), "*a".repeat(30), "*?".repeat(30)]
    {
        assert!(!Pattern::new(&format!("{glob}b")).matches(&path) && !fits(&path, &format!("{glob}b")));
    }
    assert!(Pattern::new(&("**/".repeat(60) + "a")).matches(&path));
}
