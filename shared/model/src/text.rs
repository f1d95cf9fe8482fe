//! Small helpers for showing text to people.

use std::borrow::Cow;

use crate::Timestamp;
use crate::version::{PseudoVersion, is_commit_id};

/// Safe between HTML tags and inside a double-quoted attribute.
pub fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// `42%`, of a share from 0 to 1.
pub fn percent(share: f64) -> String {
    format!("{:.0}%", share * 100.0)
}

/// `1 repository`, `47 repositories`, `7,185 references`.
pub fn count(number: usize, noun: &str) -> String {
    let digits = thousands(number);
    match noun.strip_suffix('y').filter(|stem| !stem.ends_with(['a', 'e', 'o', 'u'])) {
        _ if number == 1 => format!("1 {noun}"),
        Some(stem) => format!("{digits} {stem}ies"),
        None => format!("{digits} {noun}s"),
    }
}

pub fn thousands(number: usize) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", thousands(number / 1000), number % 1000),
    }
}

pub fn age(time: Timestamp) -> String {
    let seconds = Timestamp::now().since(time).as_secs() as usize;
    let units = [(86_400, "day"), (3600, "hour"), (60, "minute")];
    let unit = units.into_iter().find(|(length, _)| seconds >= *length);
    unit.map_or_else(
        || "just now".to_owned(),
        |(length, name)| format!("{} ago", count(seconds / length, name)),
    )
}

pub fn short_commit(text: &str) -> &str {
    cut_if_commit(PseudoVersion::parse(text).map_or(text, |pseudo| pseudo.commit))
}

fn cut_if_commit(text: &str) -> &str {
    if is_commit_id(text) { &text[..text.len().min(12)] } else { text }
}

/// `v1.0.0, v1.2.0`, with commits cut short.
pub fn versions(versions: &crate::Versions) -> String {
    let names = versions.iter().map(|version| version.as_deref().map_or("no version", cut_if_commit));
    Vec::from_iter(names).join(", ")
}

/// Replaces the characters with which a repository's text could steer a terminal, start a header or
/// reverse the reading direction.
pub fn printable(text: &str) -> Cow<'_, str> {
    let steers = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if text.contains(steers) { text.replace(steers, "\u{fffd}").into() } else { text.into() }
}

/// At most `limit` characters. The middle goes, since a path's two ends say the most.
pub fn shortened(text: &str, limit: usize) -> Cow<'_, str> {
    let length = text.chars().count();
    if length <= limit {
        return text.into();
    }
    let (head, tail) = (limit / 2, limit.saturating_sub(limit / 2 + 1));
    text.chars().take(head).chain(['…']).chain(text.chars().skip(length - tail)).collect::<String>().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_agree_with_their_nouns() {
        assert_eq!(count(1, "repository"), "1 repository");
        assert_eq!(count(2, "day"), "2 days");
        assert_eq!(count(0, "repository"), "0 repositories");
        assert_eq!(count(1_007_005, "file"), "1,007,005 files");
    }

    #[test]
    fn long_text_loses_its_middle() {
        assert_eq!(shortened("modules/né/main.tf", 9), "modu…n.tf");
        assert_eq!(shortened("né.tf", 5), "né.tf");
    }

    #[test]
    fn control_characters_are_replaced() {
        assert_eq!(printable("a\r\nBcc: x\u{1b}[2J é"), "a��Bcc: x�[2J é");
    }
}
