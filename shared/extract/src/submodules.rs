//! Git submodules. The commit that each is pinned to lies in the tree, so the caller fills it in.

use usedby_model::RepoName;

use crate::input::credentials;
use crate::input::text::numbered_lines;
use crate::prelude::*;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Content(Vec<Submodule>);

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Submodule {
    line: u32,
    url: String,
    path: Option<String>,
    branch: Option<String>,
}

pub(crate) fn format_of(file: &str) -> Option<Format> {
    (file == ".gitmodules").then_some(Format::GitModules)
}

pub(crate) fn parse(_: Format, text: &str, problems: &mut Problems) -> Content {
    let (mut submodules, mut is_in_submodule) = (Vec::<Submodule>::new(), false);
    for (number, line) in numbered_lines(text) {
        let mut line = line.trim();
        if let Some(header) = line.strip_prefix('[') {
            let after_name = header.rfind('"').filter(|at| header[*at..].starts_with("\"]")).unwrap_or(0);
            let Some((_, rest)) = header[after_name..].split_once(']') else {
                problems.error(number, "the section's `[` is not closed", "end the line with `]`");
                is_in_submodule = false;
                continue;
            };
            if header[..header.len() - rest.len()].replace("\\\"", "").matches('"').count() % 2 == 1 {
                problems.error(number, "the section's name lacks a quote", "write `[submodule \"name\"]`");
            }
            is_in_submodule = header.trim_start().to_lowercase().starts_with("submodule");
            submodules.extend(is_in_submodule.then(|| Submodule { line: number, ..Submodule::default() }));
            line = rest;
        }
        if !is_setting(line) {
            problems.error(number, "this is neither a section nor a setting", "write it as `key = value`");
            continue;
        }
        let (Some((key, value)), Some(submodule)) = (line.split_once('='), submodules.last_mut()) else {
            continue;
        };
        match key.trim().to_lowercase().as_str() {
            _ if !is_in_submodule => {}
            "url" => (submodule.line, submodule.url) = (number, credentials::mask(&unquoted(value))),
            "path" => submodule.path = Some(path::join("", &unquoted(value))),
            "branch" => submodule.branch = Some(unquoted(value)).filter(|branch| branch != "."),
            _ => {}
        }
    }
    for submodule in submodules.extract_if(.., |submodule| submodule.url.is_empty()) {
        problems.error(submodule.line, "this submodule has no `url`", "add one, or remove the section");
    }
    Content(submodules)
}

/// Git also takes a blank line, a comment, and a key with no value.
fn is_setting(line: &str) -> bool {
    let (key, value) = line.split_once('=').unwrap_or((line, ""));
    let is_name = |key: &str| !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    let is_open = value.trim_start().starts_with('"') && value.matches('"').count() == 1;
    unquoted(line).is_empty() || is_name(&unquoted(key)) && !is_open
}

/// Without its quotes and the comment after it.
fn unquoted(value: &str) -> String {
    let mut is_quoted = false;
    let content = value.chars().take_while(|character| {
        is_quoted ^= *character == '"';
        is_quoted || !matches!(character, '#' | ';')
    });
    content.filter(|character| *character != '"').collect::<String>().trim().to_owned()
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    let within = ArtifactKey::new(Kind::GitSubmodule, "");
    for file in files.values() {
        for Submodule { line, url, path, branch } in &file.content.0 {
            let mention = Mention::new(*line, Kind::GitSubmodule, url, locate(url, &output.repo));
            output.reference(
                mention.at(branch.as_deref()).labelled(path.as_deref()).in_file(file.path, &within),
            );
        }
    }
}

/// A relative URL starts from the repository's own, as if that were a folder.
fn locate(url: &str, own: &RepoName) -> Address {
    let repo = if url.starts_with("../") || url.starts_with("./") {
        let path = path::join(own.path(), url);
        (!path::leaves_repository(&path))
            .then(|| RepoName::new(own.host(), path.strip_suffix(".git").unwrap_or(&path)))
    } else {
        RepoName::from_git_address(url)
    };
    repo.map_or(Address::unresolved("it is not a git address"), |repo| Address::Git {
        repo,
        path: String::new(),
    })
}

#[test]
fn urls_are_read_as_git_reads_them() {
    let text = "[submodule \"a]\"]\n\tpath = libs/a\n\tURL = \"../a.git\" ; moved\n\tbranch = next\n\
                # [submodule \"old\"]\n# url = ../old\n[other]\nurl = ../no\n\
                [submodule \"b\"] url = git@h.test:x/b.git\n[submodule \"c\"]\nurl = ../../../../c\n";
    crate::tests::check_in(
        "git.test/org/team/app",
        &[(".gitmodules", text)],
        ".gitmodules:3 git git.test/org/team/a @next
         .gitmodules:9 git h.test/x/b
         .gitmodules:11 unresolved: it is not a git address",
    );
}
