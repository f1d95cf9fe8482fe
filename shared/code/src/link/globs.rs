//! The files that a glob matches.

use regex::Regex;
use usedby_model::{Pattern, path};

use super::layout::{Layout, folders_above};
use crate::FileId;
use crate::facts::GlobImport;

/// Braces multiply. Beyond this many patterns, the remaining braces match anything.
const MAX_EXPANDED: usize = 64;

/// What one file's glob matches. Its start may be relative, a project's root, an alias or an output folder.
pub fn matching(layout: &Layout, by: FileId, glob: &str) -> Vec<FileId> {
    let from = |folder: &str, glob: &str| {
        let files = expand(glob).into_iter().flat_map(|glob| below(layout, folder, &glob));
        Some(Vec::from_iter(files.filter(|file| *file != by))).filter(|files| !files.is_empty())
    };
    let (first, rest) = glob.split_once('/').unwrap_or((glob, ""));
    if is_wild(first) {
        return from(layout.folder(by), glob).unwrap_or_default();
    }
    let in_sources = || {
        let package = layout.manifest_above(by, "package.json").map_or("", |(folder, _)| folder);
        let rest = match glob.trim_start_matches("./").split_once('/')? {
            ("dist" | "build" | "lib" | "out", rest) => rest.replace(".js", ".{js,ts}"),
            ("$lib", _) => format!("lib/{rest}"),
            _ if first.starts_with(['@', '~', '#']) => rest.to_owned(),
            _ => return None,
        };
        from(&path::join(package, "src"), &rest).or_else(|| from(package, &rest))
    };
    folders_above(layout.path(by))
        .find_map(|folder| from(folder, glob))
        .or_else(in_sources)
        .unwrap_or_default()
}

pub fn imported(layout: &Layout, by: FileId, import: &GlobImport) -> Vec<FileId> {
    let (excluded, included): (Vec<_>, Vec<_>) = import.patterns.iter().partition(|it| it.starts_with('!'));
    let mut files = Vec::from_iter(included.iter().flat_map(|glob| matching(layout, by, glob)));
    for glob in excluded {
        let mut excluded = matching(layout, by, &glob[1..]);
        excluded.sort_unstable();
        files.retain(|file| excluded.binary_search(file).is_err());
    }
    // A filter that only JavaScript can read lets every file through.
    if let Some(filter) = import.filter.as_ref().and_then(|filter| Regex::new(filter).ok()) {
        let folder = path::join(layout.folder(by), import.patterns[0].trim_end_matches(['*', '/']));
        let inside = |file: FileId| path::strip_folder(layout.path(file), &folder);
        files.retain(|file| inside(*file).is_none_or(|inside| filter.is_match(&format!("./{inside}"))));
    }
    files
}

fn is_wild(segment: &str) -> bool {
    segment.contains(['*', '?', '[', '{'])
}

fn below(layout: &Layout, folder: &str, glob: &str) -> Vec<FileId> {
    let segments = Vec::from_iter(glob.split('/'));
    let (fixed, wild) =
        segments.split_at(segments.iter().position(|it| is_wild(it)).unwrap_or(segments.len()));
    let folder = path::join(folder, &fixed.join("/"));
    if wild.is_empty() {
        return Vec::from_iter(layout.id(&folder));
    }
    let pattern = Pattern::new(&wild.join("/"));
    let fits = |file: &FileId| {
        let inside = path::strip_folder(layout.path(*file), &folder).unwrap_or_default();
        pattern.matches(inside)
    };
    layout.under(&folder).filter(fits).collect()
}

/// One glob for each choice of `{a,b}` and `(a|b)`.
fn expand(glob: &str) -> Vec<String> {
    let (mut open, mut done) = (vec![glob.to_owned()], Vec::new());
    while let Some(glob) = open.pop() {
        let group = glob.rsplit_once('{').and_then(|(front, rest)| Some((front, rest.split_once('}')?)));
        let group = group.or_else(|| {
            let (front, rest) = glob.rsplit_once('(')?;
            let group = rest.split_once(')').filter(|(choices, _)| choices.contains('|'))?;
            Some((front.trim_end_matches(['@', '+']), group))
        });
        match group {
            Some((front, (_, back))) if open.len() + done.len() > MAX_EXPANDED => {
                open.push(format!("{front}*{back}"));
            }
            Some((front, (choices, back))) => {
                open.extend(choices.split([',', '|']).map(|choice| format!("{front}{choice}{back}")));
            }
            None => done.push(glob),
        }
    }
    done
}
