//! pre-commit: the hook repositories that a configuration uses, and the hooks that a repository offers.

mod dependencies;
#[cfg(test)]
mod tests;

use usedby_model::RepoName;

use crate::input::schema::Form::{Empty, List, Map, Text};
use crate::input::schema::{self, Rule};
use crate::input::{template, yaml};
use crate::prelude::*;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Content {
    /// Each with the tag that a `# frozen:` comment gives.
    mentions: Vec<(Mention, Option<String>)>,
}

const SCHEMA: &[Rule] =
    &[("", &[Map, List, Empty]), ("repos", &[List]), ("repos.*", &[Map]), ("repos.*.repo|rev", &[Text])];

pub(crate) fn format_of(file: &str) -> Option<Format> {
    let stem = yaml::stem(file)?;
    if stem == ".pre-commit-hooks" {
        return Some(Format::PreCommitHooks);
    }
    let name = path::file_name(stem).trim_start_matches('.');
    name.starts_with("pre-commit-config").then_some(Format::PreCommitConfig)
}

pub(crate) fn parse(format: Format, source: &Source, problems: &mut Problems) -> Content {
    let lines = Vec::from_iter(source.lines().map(frozen_tag));
    let mut mentions = Vec::new();
    let needs = |hooks: &Node, repo: &str| {
        let all =
            hooks.items().iter().flat_map(|hook| image(hook).into_iter().chain(dependencies::of(hook, repo)));
        Vec::from_iter(all.map(|it| (it, None)))
    };
    for document in template::documents(source, problems).iter() {
        if format == Format::PreCommitHooks {
            mentions.extend(needs(document, ""));
            continue;
        }
        schema::check(document, SCHEMA, problems);
        // Before version 1.0 the file was a bare list, and `rev` was called `sha`.
        for entry in document.get("repos").unwrap_or(document).items() {
            mentions.extend(
                entry
                    .get("hooks")
                    .into_iter()
                    .flat_map(|hooks| needs(hooks, entry.text_at("repo").unwrap_or_default())),
            );
            let (Some(node), Some(repo)) = (entry.get("repo"), entry.text_at("repo")) else { continue };
            if matches!(repo, "local" | "meta" | "builtin") {
                continue;
            }
            let rev = entry.get("rev").or_else(|| entry.get("sha"));
            if rev.is_none() && RepoName::from_git_address(repo).is_some() {
                let remedy = "add the tag or commit to use";
                problems.suspect(&Problems::of(node.line, "this repository has no `rev`", remedy));
            }
            let frozen = rev.and_then(|rev| *lines.get((rev.line as usize).checked_sub(1)?)?);
            let mention = Mention::new(node.line, Kind::PreCommitHook, repo, locate(repo));
            mentions.push((mention.at(rev.and_then(Node::text)), frozen.map(str::to_owned)));
        }
    }
    Content { mentions }
}

fn frozen_tag(line: &str) -> Option<&str> {
    line.split_once('#')?.1.split_once("frozen:")?.1.split_whitespace().next()
}

fn locate(repo: &str) -> Address {
    match RepoName::from_git_address(repo) {
        Some(repo) if !template::has_variable(repo.as_str()) => Address::Git { repo, path: String::new() },
        _ if template::has_variable(repo) => Address::unresolved("a variable decides its address"),
        _ if path::join("", repo).is_empty() => Address::Local { path: String::new() },
        _ => Address::unresolved("it is a path on disk"),
    }
}

/// The `entry` of a `docker_image` hook is what follows `docker run`.
fn image(hook: &Node) -> Option<Mention> {
    let entry = hook.get("entry").filter(|_| hook.text_at("language") == Some("docker_image"))?;
    let mut words = entry.text()?.split_whitespace();
    loop {
        match words.next()? {
            "-i" | "-t" | "-it" | "--rm" | "--tty" | "--init" | "--interactive" | "--privileged" => {}
            option if option.starts_with('-') && option.contains('=') => {}
            option if option.starts_with('-') => drop(words.next()),
            image => return Some(Mention::image(entry.line, image)),
        }
    }
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    for file in files.values() {
        // What checks a repository's own commits is no part of the hooks that it offers.
        let offers_hooks = file.format == Format::PreCommitHooks;
        let within = ArtifactKey::new(Kind::PreCommitHook, if offers_hooks { "" } else { file.path });
        if offers_hooks {
            output.artifact(within.clone(), None, file.path);
        }
        for (mention, frozen) in &file.content.mentions {
            // pre-commit runs in the root, wherever its configuration is.
            let (address, version_comment) = (mention.address.clone(), frozen.clone());
            output.reference(Reference { address, version_comment, ..mention.in_file(file.path, &within) });
        }
    }
}
