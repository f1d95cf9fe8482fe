//! Paths inside a repository: `/` between segments, none at either end, and `""` for the root.

use std::borrow::Cow;
use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

const MARK: &str = "\u{fffd}";

/// A byte that is not UTF-8 becomes U+FFFD and two hex digits, so that different paths stay different. So do the
/// bytes of U+FFFD itself.
pub fn from_bytes(bytes: &[u8]) -> Cow<'_, str> {
    if let Some(text) = str::from_utf8(bytes).ok().filter(|text| text.is_ascii() || !text.contains(MARK)) {
        return text.into();
    }
    let escaped = |bytes: &[u8]| String::from_iter(bytes.iter().map(|byte| format!("{MARK}{byte:02X}")));
    let mark = escaped(MARK.as_bytes());
    String::from_iter(bytes.utf8_chunks().map(|it| it.valid().replace(MARK, &mark) + &escaped(it.invalid())))
        .into()
}

pub fn from_disk(path: &Path) -> Cow<'_, str> {
    from_bytes(path.as_os_str().as_bytes())
}

/// Undoes [`from_disk`].
pub fn on_disk(text: &str) -> PathBuf {
    let mut parts = text.split(MARK);
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()).filter(|it| !it.is_ascii())
        {
            Some(byte) => bytes.extend([byte].into_iter().chain(part.bytes().skip(2))),
            None => bytes.extend(MARK.bytes().chain(part.bytes())),
        }
    }
    OsString::from_vec(bytes).into()
}

/// The folder that holds `path`.
pub fn parent(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(folder, _)| folder)
}

/// The last segment of `path`.
pub fn file_name(path: &str) -> &str {
    // Each ecosystem asks this of each file, and for so short a text a plain loop beats a search.
    path.bytes().rposition(|byte| byte == b'/').map_or(path, |slash| &path[slash + 1..])
}

/// Joins and normalises. A result outside the repository keeps its leading `..`.
pub fn join(folder: &str, relative: &str) -> String {
    let mut segments = Vec::new();
    for segment in folder.split('/').chain(relative.split(['/', '\\'])) {
        match segment {
            "" | "." => {}
            ".." if segments.last().is_some_and(|last| *last != "..") => drop(segments.pop()),
            _ => segments.push(segment),
        }
    }
    segments.join("/")
}

pub fn leaves_repository(path: &str) -> bool {
    is_within(path, "..")
}

/// What follows `folder` in `path`, if `path` is that folder or lies below it.
pub fn strip_folder<'a>(path: &'a str, folder: &str) -> Option<&'a str> {
    match path.strip_prefix(folder)? {
        rest if folder.is_empty() || rest.is_empty() => Some(rest),
        rest => rest.strip_prefix('/'),
    }
}

pub fn is_within(path: &str, folder: &str) -> bool {
    strip_folder(path, folder).is_some()
}

/// `a/b/c`, `a/b`, `a`.
pub fn prefixes(path: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(path), |path| Some(parent(path))).take_while(|path| !path.is_empty())
}

/// The same, and last the root.
pub fn up_to_root(path: &str) -> impl Iterator<Item = &str> {
    prefixes(path).chain([""])
}

/// Whether a file, given from its artifact's folder, is documentation, a test, an example or the settings of a
/// tool, so that changing it changes nothing for the artifact's users.
pub fn is_incidental(inside: &str) -> bool {
    const FOLDERS: [&str; 16] = [
        "doc",
        "docs",
        "example",
        "examples",
        "test",
        "tests",
        "__tests__",
        "e2e",
        "src/test/java",
        "src/test/kotlin",
        "src/test/resources",
        ".github",
        ".circleci",
        ".devcontainer",
        ".idea",
        ".vscode",
    ];
    const DOCUMENTS: [&str; 8] =
        ["README", "CHANGELOG", "LICENSE", "LICENCE", "NOTICE", "CONTRIBUTING", "CODEOWNERS", "AUTHORS"];
    const SETTINGS: [&str; 5] =
        [".gitlab-ci.yml", ".gitignore", ".editorconfig", ".pre-commit-config.yaml", "renovate.json"];
    const TEST_MARKS: [&str; 4] = ["_test.go", ".test.", ".tftest.", ".tofutest."];
    let name = file_name(inside);
    FOLDERS.iter().any(|folder| is_within(parent(inside), folder))
        || name.ends_with(".md")
        || name.split('.').next().is_some_and(|stem| DOCUMENTS.contains(&stem))
        || SETTINGS.contains(&name)
        || TEST_MARKS.iter().any(|mark| name.contains(mark))
}

#[test]
fn every_name_comes_back_from_its_text() {
    for name in [&b"caf\xe9/x"[..], "caf\u{fffd}E9/x".as_bytes(), "café".as_bytes(), b"\xff\xfe"] {
        assert_eq!(on_disk(&from_bytes(name)).as_os_str().as_bytes(), name);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn joining_normalises() {
        assert_eq!(join("envs/prod", "../../modules//vpc/"), "modules/vpc");
        assert_eq!(join("examples/a", "../.."), "");
        assert_eq!(join("a", "..\\..\\..\\b"), "../../b");
        assert!(leaves_repository("../b") && !leaves_repository("..b"));
    }

    #[test]
    fn folders_match_whole_segments() {
        assert_eq!(strip_folder("a/b/c", "a/b"), Some("c"));
        assert_eq!(strip_folder("a/bc", "a/b"), None);
        assert_eq!(strip_folder("a", ""), Some("a"));
        assert_eq!(prefixes("a/b").collect::<Vec<_>>(), ["a/b", "a"]);
    }
}
