//! From bytes to facts.

pub mod arguments;
pub mod decision;
pub mod manifests;
pub mod variables;
pub mod walk;
pub mod wiring;
pub mod words;

use crate::{Facts, Format};

/// Longer lines than this on average mean that a program wrote the file.
const MINIFIED_LINE: usize = 500;

/// Reads as much of a file as can be read.
pub fn parse(format: Format, bytes: &[u8]) -> Facts {
    std::panic::catch_unwind(|| read(format, &usedby_extract::decode(bytes)))
        .unwrap_or_else(|_| Facts::unreadable())
}

fn read(format: Format, text: &str) -> Facts {
    if format.language.is_none() && text.contains('\0') {
        return Facts::default();
    }
    let lines = text.lines().count();
    if format.language.is_some() && text.len() > 4 * MINIFIED_LINE && text.len() / lines > MINIFIED_LINE {
        return Facts { is_generated: true, ..wiring::read(text) };
    }
    let mut facts = (format.read)(text);
    if facts.is_partial {
        // The imports that were not read still stand in its text.
        facts.mentions.extend(wiring::read(text).mentions.into_iter().filter(|it| it.starts_with('.')));
    }
    facts.lines = lines as u32;
    facts.is_program |= text.starts_with("#!") && !text.starts_with("#![");
    let marks = |line: &str| {
        let line = line.to_lowercase();
        line.contains("@generated") || line.contains("generated") && line.contains("do not edit")
    };
    facts.is_generated |=
        text.lines().take(20).any(|line| line.trim_start().starts_with(['/', '#', '*']) && marks(line));
    facts
}
