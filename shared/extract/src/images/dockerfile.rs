//! The images that a Dockerfile starts from, copies from or mounts.

use std::collections::BTreeSet;

use usedby_model::{Image, Patterns, RepoName};

use super::instruction::{Instruction, instructions};
use crate::ci::variables::{self, Scope};
use crate::ci::{kept, shell};
use crate::input::template;
use crate::prelude::*;

const KEYWORDS: &str =
    "ADD ARG CMD COPY ENTRYPOINT ENV EXPOSE HEALTHCHECK LABEL RUN SHELL USER VOLUME WORKDIR";
/// Those with which no fragment of a Dockerfile starts.
const OTHER_KEYWORDS: &str = "FROM MAINTAINER ONBUILD STOPSIGNAL";
/// How many stages a name with a variable in it is compared with.
const MAX_STAGES: usize = 500;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Dockerfile {
    pub images: Vec<Mention>,
    /// It starts as one does. Source code and prose may have a Dockerfile's name too.
    pub is_genuine: bool,
    /// It may be broken, but is not a fragment that another Dockerfile takes in.
    pub is_meant_as_one: bool,
    pub problems: Problems,
    /// The OCI labels that say where the image comes from, and what it is called.
    pub source: Option<String>,
    pub title: Option<String>,
}

impl Dockerfile {
    /// See [`usedby_model::Artifact::labelled_names`]. The name is the title's, or else the folder's or the repository's.
    pub fn labelled_names(&self, repo: &RepoName, folder: &str) -> Vec<String> {
        // The label may lead to a folder's page.
        let source = self.source.as_deref().and_then(RepoName::from_git_address);
        let Some(short) =
            repo.short().filter(|_| source.is_some_and(|it| path::is_within(it.as_str(), repo.as_str())))
        else {
            return Vec::new();
        };
        let (owner, own) =
            (path::parent(&short), path::file_name(if folder.is_empty() { &short } else { folder }));
        let title = self.title.as_deref().filter(|title| Image::split(title).has_valid_name());
        let names = title
            .map(|it| path::file_name(Image::split(it).name))
            .into_iter()
            .chain([own, own.trim_start_matches("docker-")]);
        let names = names.flat_map(|name| [name.to_owned(), name.replace('_', "-")]);
        Vec::from_iter(BTreeSet::from_iter(names.map(|name| format!("{owner}/{}", name.to_lowercase()))))
    }
}

pub fn is_named_like_one(file: &str) -> bool {
    const PROSE_AND_DATA: &str =
        "dockerignore md rst adoc txt html json yml yaml toml xml png svg snap lock bak orig";
    const CODE: &str = "go rs py rb js ts java kt cs php sh c h lua vim";
    let written = path::file_name(file);
    // Every file of a repository is asked about, and nearly all end here.
    if !written.as_bytes().windows(6).any(|part| part.eq_ignore_ascii_case(b"erfile")) {
        return false;
    }
    let name = written.to_lowercase();
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    let is_one_of = |list: &str| list.split(' ').any(|it| it == extension);
    // `Dockerfile.go` builds Go, and `dockerfile.go` is Go.
    let is_other = is_one_of(PROSE_AND_DATA) || is_one_of(CODE) && !written.starts_with(['D', 'C']);
    let has_the_word = |word| name.ends_with(word) || name.split(['.', '-', '_']).any(|part| part == word);
    ["dockerfile", "containerfile"].into_iter().any(has_the_word) && !is_other
}

pub fn read(text: &str) -> Dockerfile {
    let mut file = Dockerfile::default();
    let instructions = instructions(text, &mut file.problems);
    let mut reader = Reader::default();
    let is_other_frontend = |line: &str| line.contains("syntax") && !line.contains("docker/dockerfile");
    let has_own_syntax = template::has_actions(text) || text.lines().next().is_some_and(is_other_frontend);
    for instruction in &instructions {
        check_keyword(instruction, has_own_syntax, &mut file.problems);
        reader.read(instruction, &mut file.problems);
        for (_, word) in if instruction.keyword() == "LABEL" { instruction.words() } else { Vec::new() } {
            let value = |text| Some(kept(&reader.global.child().with([&reader.stage]).expand(text)));
            match word.split_once('=') {
                Some(("org.opencontainers.image.source" | "org.label-schema.vcs-url", text)) => {
                    file.source = value(text)
                }
                Some(("org.opencontainers.image.title" | "org.label-schema.name", text)) => {
                    file.title = value(text)
                }
                _ => {}
            }
        }
    }
    let starts_well = |first: &Instruction| {
        matches!(&*first.keyword(), "FROM" | "ARG") || first.text.starts_with(['{', '<', '%'])
    };
    file.is_genuine = reader.has_from && instructions.first().is_some_and(starts_well);
    let has = |start| instructions.iter().any(|instruction| instruction.text.starts_with(start));
    let is_known = |first: &Instruction| KEYWORDS.split(' ').any(|keyword| keyword == first.keyword());
    file.is_meant_as_one =
        has("FROM") || (has("RUN ") || has("COPY ")) && !instructions.first().is_some_and(is_known);
    if let Some(first) = instructions.first().filter(|_| !reader.has_from) {
        file.problems.error(first.lines[0].1, "the Dockerfile has no `FROM`", "start it with one");
    }
    // No official image has an underscore in its name, so such a word is a build context.
    let is_context = |name: &str| name.contains('_') && variables::is_name(name);
    reader.copied.retain(|(_, name)| {
        name.parse::<u32>().is_err() && !is_context(name) && !is_stage(name, &reader.stages)
    });
    let named = reader.bases.iter().chain(&reader.copied);
    let images = named.filter(|(_, name)| !name.is_empty() && name != "scratch");
    file.images = images.map(|(line, name)| Mention::image(*line, name)).collect();
    file
}

/// A template or another frontend has instructions that Docker does not know.
fn check_keyword(instruction: &Instruction, has_own_syntax: bool, problems: &mut Problems) {
    let (keyword, line) = (instruction.keyword(), instruction.lines[0].1);
    let is_known = KEYWORDS.split(' ').chain(OTHER_KEYWORDS.split(' ')).any(|known| known == keyword);
    if !is_known && !has_own_syntax && keyword.bytes().all(|byte| byte.is_ascii_alphabetic()) {
        problems.error(line, "this is not an instruction that Docker knows", "correct it");
    }
}

#[derive(Default)]
struct Reader {
    /// The `ARG`s before the first `FROM`, which are all that a `FROM` sees.
    global: Scope<'static>,
    stage: variables::Variables,
    stages: BTreeSet<String>,
    has_from: bool,
    bases: Vec<(u32, String)>,
    copied: Vec<(u32, String)>,
}

impl Reader {
    fn read(&mut self, instruction: &Instruction, problems: &mut Problems) {
        let words = instruction.words();
        let mut keyword = instruction.keyword();
        let mut words = words.get(1..).unwrap_or_default();
        if let ("ONBUILD", [(_, inner), rest @ ..]) = (&*keyword, words) {
            (keyword, words) = (inner.to_uppercase(), rest);
        }
        let (options, words) =
            words.split_at(words.iter().take_while(|(_, word)| word.starts_with("--")).count());
        match &*keyword {
            "FROM" => self.start_stage(words, instruction.lines[0].1, problems),
            "ARG" | "ENV" => self.declare(&instruction.text),
            "COPY" | "RUN" => {
                for (line, option) in options {
                    let mount = || {
                        option.strip_prefix("--mount=")?.split(',').find_map(|it| it.strip_prefix("from="))
                    };
                    if let Some(source) = option.strip_prefix("--from=").or_else(mount) {
                        self.copied.push((*line, self.global.child().with([&self.stage]).expand(source)));
                    }
                }
            }
            _ => {}
        }
    }

    fn start_stage(&mut self, words: &[(u32, String)], line: u32, problems: &mut Problems) {
        let (words, stage) = match words {
            [words @ .., (_, word), (_, stage)] if word.eq_ignore_ascii_case("as") => (words, Some(stage)),
            _ => (words, None),
        };
        let written = Vec::from_iter(words.iter().map(|(_, word)| word.as_str())).join(" ");
        let is_template = written.contains("{{") || written.contains("<%");
        if (words.len() != 1 || written.ends_with([':', '@', '/', '.'])) && !is_template {
            problems.error(line, "`FROM` does not name one image", "write `FROM image [AS name]`");
            return;
        }
        let name = without_optional_prefix(&self.global.expand(&kept(&written))).to_owned();
        if !is_stage(&name, &self.stages) {
            self.bases.push((words[0].0, name));
        }
        self.has_from = true;
        self.stage.clear();
        self.stages.extend(stage.map(|stage| self.global.expand(stage).to_lowercase()));
    }

    fn declare(&mut self, instruction: &str) {
        for word in shell::commands(instruction).iter().flatten() {
            let Some((name, value)) =
                word.split_once('=').and_then(|(name, value)| variables::entry(name, value))
            else {
                continue;
            };
            let value = self.global.child().with([&self.stage]).expand(&value);
            if self.has_from { &mut self.stage } else { &mut self.global.own }.insert(name, value);
        }
    }
}

/// `${MIRROR}acme/base` is written so that it works with the argument unset, which Docker takes as empty.
fn without_optional_prefix(name: &str) -> &str {
    let parts = name.strip_prefix("${").and_then(|rest| rest.split_once('}'));
    let is_prefix = |(variable, rest): &(&str, &str)| {
        variables::is_name(variable) && rest.starts_with(|first: char| first.is_ascii_alphabetic())
    };
    parts.filter(is_prefix).map_or(name, |(_, rest)| rest)
}

/// `build-${TARGETARCH}` chooses among stages such as `build-arm64`.
fn is_stage(name: &str, stages: &BTreeSet<String>) -> bool {
    let pattern = variables::as_pattern(name).to_lowercase();
    let is_choice = pattern.contains('*') && pattern.contains(|other| other != '*');
    let choice = Patterns::new(is_choice.then_some(pattern));
    stages.contains(&name.to_lowercase())
        || is_choice && stages.iter().take(MAX_STAGES).any(|stage| choice.matches(stage))
}
