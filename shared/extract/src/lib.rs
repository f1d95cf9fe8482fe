//! Turns the bytes of manifests into facts about dependencies, in two pure steps.
//!
//! [`parse`] reads one file and knows nothing of its path, so its result can be cached by blob id.
//! [`assemble`] does whatever needs paths or several files.

mod actions;
mod ansible;
mod backstage;
mod cargo;
mod charts;
mod ci;
mod codeowners;
mod composer;
mod conflict;
pub mod contract;
mod ecosystems;
mod facts;
mod gems;
mod gitlab;
mod go;
mod gradle;
mod ignores;
mod images;
mod input;
mod kubernetes;
mod maven;
mod mention;
mod npm;
mod nuget;
mod output;
mod packages;
mod pre_commit;
mod python;
mod starters;
mod submodules;
mod terraform;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use usedby_model::{ForgeKind, RepoName, path};

pub use codeowners::owners_of_files;
pub use ecosystems::Format;
pub use facts::Facts;
use facts::Problems;
pub use go::Content as GoMod;
pub use input::credentials::mask as mask_credentials;
use input::source::Source;
pub use input::text::decode;
pub use input::tree::Node;
use output::Output;
pub use output::{Extraction, Extras, Include};

/// Raised whenever the same files can give a different result, which retires cached [`Facts`].
pub const VERSION: u32 = 9;

impl Format {
    /// A larger file is not read. Lockfiles are written by programs, and grow far beyond manifests.
    pub fn max_bytes(self) -> u64 {
        if self.is_lock() { 64 << 20 } else { 8 << 20 }
    }

    pub fn is_lock(self) -> bool {
        self.as_str().ends_with("-lock")
    }
}

/// Whether folders of this name hold copies or fixtures instead of the repository's own manifests.
pub fn skips_folder(name: &str) -> bool {
    matches!(name, "vendor" | "node_modules" | ".terraform" | "testdata" | ".terragrunt-cache")
}

/// The files directly inside a skipped folder that are read all the same.
pub fn skipped_folder_files(name: &str) -> &'static [&'static str] {
    if name == "vendor" { &["modules.txt"] } else { &[] }
}

/// Reads one file. Whatever is wrong with it becomes a diagnostic of [`assemble`].
pub fn parse(format: Format, bytes: &[u8]) -> Facts {
    if bytes.len() as u64 > format.max_bytes() {
        return Facts::too_large(format);
    }
    std::panic::catch_unwind(|| {
        let text = decode(bytes);
        // A reader that goes line by line would find nothing in it, and say nothing.
        if input::text::start_of(&text, 4).contains('\0') {
            return Facts::unreadable(
                "it is not text, or is UTF-16 without a byte order mark; save it as UTF-8",
            );
        }
        let conflict = conflict::find(&text);
        let mut facts = parse_text(format, text);
        let is_quoted = conflict::can_quote_markers(format) && facts.problems.first().is_none();
        if let Some(conflict) = conflict.filter(|_| !is_quoted) {
            facts = Facts::of_conflict(
                conflict.line,
                conflict.sides.map(|side| parse_text(format, side)),
                &facts,
            );
        }
        // Half a lockfile would say that the other half is not locked.
        if format.is_lock() && facts.problems.has_error() {
            (facts.contents, facts.other_side) = (Vec::new(), None);
        }
        facts
    })
    .unwrap_or_else(|_| {
        Facts::unreadable(format!("usedby's {format} reader failed; please report this file"))
    })
}

fn parse_text(format: Format, text: String) -> Facts {
    let mut problems = Problems::default();
    let (ignores, source) = (ignores::find(&text), Source::new(text));
    let contents = ecosystems::parse(format, &source, &mut problems);
    let is_last = |line| line as usize >= source.trim_end().lines().count();
    // There a reference is one line, which an error on another cannot shorten.
    let is_line_by_line = matches!(format, Format::Requirements | Format::SetupCfg | Format::Dockerfile);
    let is_cut_short =
        !is_line_by_line && problems.error.as_ref().and_then(|error| error.line).is_some_and(is_last);
    Facts { contents, problems, ignores, is_cut_short, other_side: None }
}

/// Combines the facts of one repository's files, keyed by their paths from its root.
///
/// Where the result asks for more than the files and `extras` hold, the caller adds that and assembles again.
/// `repo` completes addresses that are relative to the repository. `forge` chooses the CODEOWNERS rules; without it the files decide.
pub fn assemble(
    files: &BTreeMap<String, Arc<Facts>>,
    extras: &Extras,
    repo: &RepoName,
    forge: Option<ForgeKind>,
) -> Extraction {
    let mut found = assemble_side(files, extras, repo, forge);
    if files.values().any(|facts| facts.other_side.is_some()) {
        let theirs =
            |facts: &Arc<Facts>| facts.other_side.clone().map_or_else(|| Arc::clone(facts), Arc::from);
        let files = files.iter().map(|(path, facts)| (path.clone(), theirs(facts))).collect();
        conflict::keep_agreed(&mut found, &assemble_side(&files, extras, repo, forge));
    }
    found
}

fn assemble_side(
    files: &BTreeMap<String, Arc<Facts>>,
    extras: &Extras,
    repo: &RepoName,
    forge: Option<ForgeKind>,
) -> Extraction {
    let mut output = Output::new(repo.clone(), forge, extras);
    let named = files.iter().filter_map(|(path, facts)| Some((path.as_str(), Format::of(path)?, &**facts)));
    let included = extras.included.iter().map(|((path, format), facts)| (path.as_str(), *format, &**facts));
    let all = Vec::from_iter(named.chain(included));
    for &(file, format, facts) in &all {
        output.report(file, &facts.problems);
        ignores::report_excess(file, &facts.ignores, &mut output);
        if facts.problems.has_error() && format.is_lock() {
            output.found.broken_lock_folders.insert(path::parent(file).to_owned());
        }
    }
    ecosystems::assemble(&all, &mut output);
    let files = BTreeMap::from_iter(all.iter().map(|&(file, _, facts)| (file, facts)));
    let mut found = output.finish();
    for references in found.references.chunk_by_mut(|a, b| a.file == b.file) {
        if let Some(facts) = files.get(references[0].file.as_str()) {
            ignores::apply(&facts.ignores, references);
        }
    }
    let last_lines = BTreeMap::from_iter(found.references.iter().map(|it| (it.file.clone(), it.line)));
    found.references.retain(|it| {
        let is_last = last_lines[&it.file] == it.line;
        !(is_last && files.get(it.file.as_str()).is_some_and(|facts| facts.may_have_lost_version(it)))
    });
    found
}

/// The features of a `Cargo.toml`, or the extras of a Python manifest, each with what it turns on where that is read.
pub fn read_features(file: &str, text: &str) -> BTreeMap<String, Vec<String>> {
    let contents = Format::of(file).map(|format| parse_text(format, text.to_owned()).contents);
    match contents.unwrap_or_default().pop() {
        Some(ecosystems::Content::Cargo(manifest)) => manifest.features,
        Some(ecosystems::Content::Python(manifest)) => {
            manifest.extras.into_iter().map(|it| (it, Vec::new())).collect()
        }
        _ => BTreeMap::new(),
    }
}

/// As much of a JSON document as can be read.
pub fn read_json(text: &str) -> Node {
    input::json::read(text, &mut Problems::default())
}

/// As much of a TOML document as can be read.
pub fn read_toml(text: &str) -> Node {
    input::toml::read(text, &mut Problems::default())
}

/// As much of a `go.mod` as can be read.
pub fn read_go_mod(text: &str) -> GoMod {
    go::parse(Format::GoMod, text, &mut Problems::default())
}

/// What every ecosystem's module uses.
mod prelude {
    pub(crate) use serde::{Deserialize, Serialize};
    pub(crate) use usedby_model::{Address, ArtifactKey, Kind, Reference, path};

    pub(crate) use crate::facts::{Files, Problems};
    pub(crate) use crate::input::source::Source;
    pub(crate) use crate::input::tree::Node;
    pub(crate) use crate::mention::Mention;
    pub(crate) use crate::{Format, Output};
}
