//! `usedby:ignore CODE, CODE` and `usedby:ignore-file`, in a comment of any language.

use crate::prelude::*;

const MARK: &str = "usedby:ignore";
const COMMENT_STARTS: [&str; 5] = ["#", "//", "/*", "<!--", ";"];
/// Each comment looks back through its file, so a file of nothing else must not take long.
const MAX_COMMENTS: usize = 1000;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ignore {
    /// The line that it is about, then those of the blocks around that one. None for the whole file.
    lines: Vec<u32>,
    codes: Vec<String>,
}

pub(crate) fn find(text: &str) -> Vec<Ignore> {
    if !text.contains(MARK) {
        return Vec::new();
    }
    let lines = Vec::from_iter(text.split('\n').map(str::trim_end));
    let read = |(at, line): (usize, &&str)| {
        let (before, after) = line.split_once(MARK)?;
        COMMENT_STARTS.iter().find(|start| before.trim_end().ends_with(**start))?;
        let (lines, after) = match after.strip_prefix("-file") {
            Some(after) => (Vec::new(), after),
            None => (subject(&lines, at)?, after),
        };
        (after.is_empty() || after.starts_with([' ', '\t'])).then(|| Ignore { lines, codes: codes(after) })
    };
    lines.iter().enumerate().filter_map(read).take(MAX_COMMENTS).collect()
}

pub(crate) fn report_excess(file: &str, ignores: &[Ignore], output: &mut Output) {
    if ignores.len() == MAX_COMMENTS {
        let cause = format!("only the first {MAX_COMMENTS} `{MARK}` comments of a file count");
        output.warn(file, 1, format!("{cause}; use `{MARK}-file`"));
    }
}

/// A reason follows `--`. A mistyped code stays as it is, so that it silences nothing.
fn codes(text: &str) -> Vec<String> {
    let list = text.split(" --").next().unwrap_or_default().trim_end_matches("*/");
    let codes =
        Vec::from_iter(list.split([',', ' ', '\t']).filter(|code| !code.is_empty()).map(str::to_owned));
    if codes.is_empty() { vec!["*".to_owned()] } else { codes }
}

fn is_code(line: &str) -> bool {
    !line.is_empty() && !COMMENT_STARTS.iter().any(|start| line.trim_start().starts_with(start))
}

/// The lines that the comment on line `at` is about. The last thing in a block is about that block.
fn subject(lines: &[&str], at: usize) -> Option<Vec<u32>> {
    let next = (at..lines.len()).find(|at| is_code(lines[*at]))?;
    Some(match lines[next].trim_start().starts_with('}') {
        true => enclosing(lines, next.checked_sub(1)?, indent(lines[next]) + 1),
        false => enclosing(lines, next, usize::MAX),
    })
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

/// From line `at` upwards, the numbers of the first line indented less than `depth` and of those that it is under.
fn enclosing(lines: &[&str], at: usize, mut depth: usize) -> Vec<u32> {
    let mut numbers = Vec::new();
    for (at, line) in lines[..=at].iter().enumerate().rev().filter(|(_, line)| is_code(line)) {
        let indent = indent(line);
        if indent < depth {
            numbers.push(at as u32 + 1);
            depth = indent;
        }
        if depth == 0 {
            break;
        }
    }
    numbers
}

/// `references` are those of the file that holds the comments.
pub(crate) fn apply(ignores: &[Ignore], references: &mut [Reference]) {
    for Ignore { lines, codes } in ignores {
        let line = lines.iter().find(|line| references.iter().any(|reference| reference.line == **line));
        for reference in references.iter_mut().filter(|it| lines.is_empty() || line == Some(&it.line)) {
            reference.ignored.extend_from_slice(codes);
        }
    }
}
