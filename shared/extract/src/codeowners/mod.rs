//! CODEOWNERS: who answers for each file.

mod rules;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use usedby_model::ForgeKind;

use self::rules::{MAX_OWNERS, Rules};
use crate::facts::{File, Files, Problems};
use crate::input::text::numbered_lines;
use crate::{Format, Output};

/// Where each forge looks, in order.
const GITHUB_FILES: [&str; 3] = [".github/CODEOWNERS", "CODEOWNERS", "docs/CODEOWNERS"];
const GITLAB_FILES: [&str; 3] = ["CODEOWNERS", "docs/CODEOWNERS", ".gitlab/CODEOWNERS"];

/// A file in the root that only a catch-all pattern matches.
const ANY_FILE: &str = "\0";

/// What a line means depends on the forge, which is not known until assembly.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Content {
    lines: Vec<(u32, String)>,
}

pub(crate) fn format_of(file: &str) -> Option<Format> {
    (GITHUB_FILES.contains(&file) || GITLAB_FILES.contains(&file)).then_some(Format::CodeOwners)
}

pub(crate) fn parse(_: Format, text: &str, _: &mut Problems) -> Content {
    let lines = numbered_lines(text).map(|(number, line)| (number, line.trim().to_owned()));
    Content { lines: lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#')).collect() }
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    let forge = output.forge;
    let warn = |file: &str, line: u32, cause: &str| {
        output.warn(file, line, format!("GitHub skips this line: {cause}"))
    };
    let Some(rules) = rules_in(files, forge, warn) else { return };
    let mut known = BTreeMap::new();
    let mut owners_of =
        |file: &str| known.entry(file.to_owned()).or_insert_with(|| rules.owners_of(file)).clone();
    for reference in &mut output.found.references {
        reference.owners = owners_of(&reference.file);
    }
    for call in &mut output.found.calls {
        let own = owners_of(&call.file);
        let files = call
            .uses
            .iter()
            .filter_map(|used| used.file.as_ref())
            .chain(call.caller.iter().map(|(file, _)| file));
        call.owners =
            files.map(|file| (file.clone(), owners_of(file))).filter(|(_, owners)| *owners != own).collect();
    }
    for artifact in &mut output.found.artifacts {
        artifact.owners = owners_of(&artifact.file);
    }
    for lockfile in &mut output.found.lockfiles {
        lockfile.owners = owners_of(&lockfile.file);
    }
    output.found.owners = owners_of(ANY_FILE);
    if let Some(file) = files.keys().next().filter(|_| known.values().any(|it| it.len() == MAX_OWNERS)) {
        let cause = format!("only the first {MAX_OWNERS} owners of a file are kept and alerted");
        output.warn(file, 1, format!("{cause}; name a team instead"));
    }
}

/// The owners of `files`, given the text of each CODEOWNERS by its path. Empty when none applies.
pub fn owners_of_files<'a>(
    texts: &BTreeMap<String, String>,
    forge: Option<ForgeKind>,
    files: impl Iterator<Item = &'a str>,
) -> BTreeMap<String, Vec<String>> {
    let read = |text| parse(Format::CodeOwners, text, &mut Problems::default());
    let contents = Vec::from_iter(texts.iter().map(|(path, text)| (path.as_str(), read(text))));
    let all = Files::from_iter(contents.iter().map(|(path, content)| {
        (*path, File { path, format: Format::CodeOwners, content, is_broken: false })
    }));
    let Some(rules) = rules_in(&all, forge, |_, _, _| {}) else { return BTreeMap::new() };
    files.map(|file| (file.to_owned(), rules.owners_of(file))).collect()
}

/// Those of the file that the forge would read. `on_invalid` gets the file, the line and the cause.
fn rules_in<'a>(
    files: &Files<'a, Content>,
    forge: Option<ForgeKind>,
    mut on_invalid: impl FnMut(&str, u32, &str),
) -> Option<Rules<'a>> {
    let first_of = |places: [&str; 3]| places.into_iter().find_map(|place| files.get(place));
    Some(match forge.unwrap_or_else(|| likely_forge(files)) {
        ForgeKind::Github => {
            let file = first_of(GITHUB_FILES)?;
            Rules::github(&file.content.lines, |line, cause| on_invalid(file.path, line, cause))
        }
        ForgeKind::Gitlab => Rules::gitlab(&first_of(GITLAB_FILES)?.content.lines),
    })
}

fn likely_forge(files: &Files<Content>) -> ForgeKind {
    let mut lines = files.values().flat_map(|file| &file.content.lines);
    let has_sections = lines.any(|(_, line)| rules::section_header(line).is_some());
    let is_gitlab = has_sections || files.contains_key(".gitlab/CODEOWNERS");
    if is_gitlab && !files.contains_key(".github/CODEOWNERS") { ForgeKind::Gitlab } else { ForgeKind::Github }
}
