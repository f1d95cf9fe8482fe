//! The commands of a script that bear on which images it builds and pushes. All else is left out of the facts.

use serde::{Deserialize, Serialize};
use usedby_model::path;

use super::shell::{self, Arguments};
use super::variables::{self, Variables};
use super::{kept, tools};

/// Words that stand before a command without changing it.
const PREFIXES: [&str; 16] = [
    "if", "then", "else", "elif", "do", "!", "{", "sudo", "-E", "time", "exec", "env", "export", "local",
    "readonly", "retry",
];

/// Its text may hold variables.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Command {
    /// On GitHub, `env.NAME` and `steps.ID.outputs.NAME` outlast their step.
    Set(String, String),
    Cd(String),
    EnterSubshell,
    LeaveSubshell,
    For(String, Vec<String>),
    Done,
    Build(Build),
    /// Another name for an image, or for a list of them.
    Tag {
        from: Vec<String>,
        to: Vec<String>,
        push: bool,
    },
    /// From one registry to another, or to another name there.
    Copy {
        from: String,
        to: Vec<String>,
    },
    Pull(Vec<String>),
    Push(Vec<String>),
    /// Builds what a file describes. No files or targets mean the tool's default.
    BuildFrom {
        tool: Tool,
        files: Vec<String>,
        targets: Vec<String>,
        push: bool,
    },
    Ko {
        packages: Vec<String>,
        is_bare: bool,
    },
    Make {
        folder: String,
        file: Option<String>,
        goals: Vec<String>,
        variables: Variables,
    },
    Script {
        file: String,
        arguments: Vec<String>,
        is_sourced: bool,
    },
    /// GitLab's `!reference [job, script]`.
    ScriptOf(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Tool {
    Compose,
    Bake,
    GoReleaser,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Build {
    pub tags: Vec<String>,
    pub context: Option<String>,
    pub file: Option<String>,
    pub push: bool,
}

impl Command {
    /// Whether it can push an image, itself or by what it runs.
    pub fn may_push(&self) -> bool {
        match self {
            Self::Build(Build { push, .. }) | Self::Tag { push, .. } | Self::BuildFrom { push, .. } => *push,
            Self::Copy { .. } | Self::Push(_) | Self::Ko { .. } | Self::Make { .. } | Self::Script { .. } => {
                true
            }
            _ => false,
        }
    }
}

impl Build {
    /// Takes in buildx's `type=image,name=…,push=true`.
    pub fn with_outputs(mut self, outputs: &[String]) -> Self {
        for output in outputs {
            self.push |= output.contains("type=registry")
                || output.contains("push=") && !output.contains("push=false");
            let after_name = output.split_once("name=").map_or("", |(_, rest)| rest);
            let names = after_name.split([',', '\n']).take_while(|name| !name.contains('='));
            self.tags.extend(names.map(|name| name.trim_matches('"').to_owned()));
        }
        self
    }
}

/// `step` is the id under which a GitHub step's outputs are known.
pub fn read(script: &str, step: &str) -> Vec<Command> {
    let mut commands = Vec::new();
    for words in shell::commands(script) {
        let mut words = &words[..];
        while let [first, rest @ ..] = words {
            match assignment(first) {
                Some((name, value)) => commands.extend(set(name, value)),
                None if PREFIXES.contains(&first.as_str()) => {}
                None => break,
            }
            words = rest;
        }
        let end =
            words.iter().position(|word| word.starts_with(['<', '>']) || word == "--").unwrap_or(words.len());
        match &words[..end] {
            [echo, text @ ..] if echo == "echo" => {
                commands.extend(echoed(&text.join(" "), words.get(end + 1), step))
            }
            [program, arguments @ ..] => commands.extend(command(program, arguments)),
            [] => {}
        }
    }
    commands
}

pub fn set(name: &str, value: &str) -> Option<Command> {
    variables::entry(name, value).map(|(name, value)| Command::Set(name, value))
}

fn assignment(word: &str) -> Option<(&str, &str)> {
    word.split_once('=').filter(|(name, _)| variables::is_name(name))
}

fn echoed(text: &str, file: Option<&String>, step: &str) -> Option<Command> {
    if let Some(output) = text.strip_prefix("::set-output name=") {
        let (name, value) = output.split_once("::")?;
        return set(&format!("steps.{step}.outputs.{name}"), value);
    }
    let (name, value) = text.split_once('=')?;
    match file?.trim_matches(['$', '{', '}']) {
        "GITHUB_ENV" => set(&format!("env.{name}"), value),
        "GITHUB_OUTPUT" => set(&format!("steps.{step}.outputs.{name}"), value),
        _ => None,
    }
}

fn command(program: &str, words: &[String]) -> Option<Command> {
    let simple = || Arguments::new(words, |_| false);
    let stands_for =
        |marks: &[&str]| program.starts_with('$') && marks.iter().any(|mark| program.contains(mark));
    Some(match path::file_name(program) {
        "(" => Command::EnterSubshell,
        ")" => Command::LeaveSubshell,
        "cd" => Command::Cd(kept(words.first()?)),
        "for" => Command::For(kept(words.first()?), simple().plain_from(2)),
        "while" | "until" => Command::For(String::new(), Vec::new()),
        "done" => Command::Done,
        "docker" | "podman" | "buildah" | "nerdctl" | "depot" => return tools::docker(words),
        "docker-compose" | "podman-compose" => return tools::compose(words),
        "executor" | "kaniko" => tools::kaniko(words),
        "buildctl" | "buildctl-daemonless.sh" => tools::buildctl(words),
        "ko" => return tools::ko(words),
        "crane" | "skopeo" => return tools::copy(&simple()),
        "goreleaser" => return tools::goreleaser(words),
        "make" | "gmake" | "$(MAKE)" | "${MAKE}" => make(words),
        "sh" | "bash" | "source" | "." => {
            let (file, words) = words[words.iter().position(|word| is_script(word))?..].split_first()?;
            script(file, words, matches!(program, "source" | "."))
        }
        _ if is_script(program) => script(program, words, false),
        _ if stands_for(&["COMPOSE"]) => return tools::compose(words),
        _ if stands_for(&["DOCKER", "CONTAINER", "PODMAN", "BUILDX", "ENGINE"]) => {
            return tools::docker(words);
        }
        _ => return None,
    })
}

/// Only scripts whose names suggest that they deal in images, or set variables for those that do, are read.
pub fn is_script(file: &str) -> bool {
    let marks = ["build", "push", "publish", "release", "docker", "image", "container", "vars", "common"];
    path::file_name(file).strip_suffix(".sh").is_some_and(|name| marks.iter().any(|mark| name.contains(mark)))
}

fn script(file: &str, words: &[String], is_sourced: bool) -> Command {
    Command::Script { file: kept(file), arguments: words.iter().map(|word| kept(word)).collect(), is_sourced }
}

fn make(words: &[String]) -> Command {
    let arguments = Arguments::new(words, |option| matches!(option, "-C" | "--directory" | "-f" | "--file"));
    let settings = arguments.plain.iter().filter_map(|word| assignment(word));
    Command::Make {
        folder: arguments.last(&["-C", "--directory"]).unwrap_or_default(),
        file: arguments.last(&["-f", "--file"]),
        goals: arguments.plain.iter().filter(|word| !word.contains('=')).map(|word| kept(word)).collect(),
        variables: settings.filter_map(|(name, value)| variables::entry(name, value)).collect(),
    }
}
