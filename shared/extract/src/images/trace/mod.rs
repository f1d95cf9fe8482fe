//! Follows a repository's CI through its scripts, local actions and Makefiles, noting builds and pushes.

mod images;
mod make;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use usedby_model::{RepoName, path};

use super::Content;
use super::ledger::{Ledger, MAX_RENAMINGS};
use super::shared_steps;
use super::targets::MAX_ANCESTORS;
use super::workflow::{Called, Step, Workflow};
use crate::ci::commands::{Command, Tool};
use crate::ci::variables::{Scope, Variables};
use crate::facts::Files;

/// For one repository, with every matrix and loop written out.
const MAX_COMMANDS: usize = 200_000;
/// Of loops, calls and Make's prerequisites.
const MAX_DEPTH: usize = 12;

/// What CI has more of than is followed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Excess {
    Commands,
    Depth,
    Includes,
    Ancestors,
    Renamings,
}

impl fmt::Display for Excess {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (limit, what) = match self {
            Self::Commands => (MAX_COMMANDS, "commands"),
            Self::Depth => (MAX_DEPTH, "nested loops, calls and Make prerequisites"),
            Self::Includes => (make::MAX_INCLUDES, "Makefiles in one call of Make"),
            Self::Ancestors => (MAX_ANCESTORS, "ancestors of one Bake target"),
            Self::Renamings => (MAX_RENAMINGS, "names for one image"),
        };
        write!(f, "more than {limit} {what}")
    }
}

pub struct Trace<'a> {
    files: &'a Files<'a, Content>,
    pub ledger: Ledger,
    repo: &'a RepoName,
    /// Other repositories' workflows and actions, as far as they are at hand.
    shared: &'a BTreeMap<String, Workflow>,
    /// The names of all that were looked for there.
    pub called: BTreeSet<String>,
    /// The CI file that is being followed.
    pub entry: &'a str,
    /// Each with the CI file in which it was met.
    pub excesses: BTreeSet<(&'a str, Excess)>,
    spent: usize,
    depth: usize,
    /// The calls of Make and of scripts that have not returned.
    open_calls: Vec<String>,
}

impl<'a> Trace<'a> {
    pub fn new(
        files: &'a Files<'a, Content>,
        repo: &'a RepoName,
        shared: &'a BTreeMap<String, Workflow>,
    ) -> Self {
        let (called, ledger, entry, excesses, spent, depth, open_calls) = Default::default();
        Self { files, repo, shared, called, ledger, entry, excesses, spent, depth, open_calls }
    }

    pub fn goes_on(&self) -> bool {
        self.spent <= MAX_COMMANDS
    }

    fn exceed(&mut self, excess: Excess) {
        self.excesses.insert((self.entry, excess));
    }

    fn spend(&mut self, commands: usize) -> bool {
        self.spent += commands;
        if !self.goes_on() {
            self.exceed(Excess::Commands);
        }
        self.goes_on()
    }

    fn nested(&mut self, work: impl FnOnce(&mut Self)) {
        if self.depth == MAX_DEPTH {
            self.exceed(Excess::Depth);
        } else if self.spend(1) {
            self.depth += 1;
            work(self);
            self.depth -= 1;
        }
    }

    /// Both sides of a condition are followed, so a call that repeats an open one would never end.
    fn call(&mut self, call: String, work: impl FnOnce(&mut Self)) {
        if !self.open_calls.contains(&call) {
            self.open_calls.push(call);
            work(self);
            self.open_calls.pop();
        }
    }

    fn content(&self, file: &str) -> Option<&'a Content> {
        self.files.get(file).map(|file| file.content)
    }

    /// `inputs` override the workflow's defaults.
    pub fn workflow(&mut self, workflow: &Workflow, outer: &Scope, inputs: &Variables) {
        let mut outputs = Variables::new();
        for job in workflow.jobs.iter().filter(|job| !job.steps.is_empty() || !job.outputs.is_empty()) {
            for run in job.matrix.runs() {
                if !self.spend(1 + job.env.len() + job.outputs.len()) {
                    return;
                }
                let mut scope = outer.child().with([&workflow.variables, inputs, &outputs, &run]);
                let env = job.env.iter().map(|(name, value)| (name.clone(), scope.expand(value)));
                scope.own = env.collect();
                job.steps.iter().for_each(|step| self.step(step, &mut scope));
                let id = job.id.as_deref().unwrap_or_default();
                let own = job
                    .outputs
                    .iter()
                    .map(|(name, value)| (format!("needs.{id}.outputs.{name}"), scope.expand(value)));
                let own = Variables::from_iter(own);
                outputs.extend(own);
            }
        }
    }

    fn find(&mut self, called: &Called) -> Option<(String, &'a Workflow)> {
        match called {
            Called::Local(folder) => {
                let mut files =
                    ["", "action.yml", "action.yaml"].into_iter().map(|name| path::join(folder, name));
                let Content::Workflow(workflow) = files.find_map(|file| self.content(&file))? else {
                    return None;
                };
                Some((folder.clone(), workflow))
            }
            Called::Remote(uses) => {
                let name = shared_steps::name_of(self.repo, uses);
                self.called.insert(name.clone());
                self.shared.get(&name).map(|workflow| (name, workflow))
            }
        }
    }

    /// Runs what people or an unseen CI would: every goal of each Makefile, and GoReleaser.
    pub fn unprompted(&mut self, scope: &Scope) {
        for file in
            self.files.values().filter(|file| matches!(file.name(), "Makefile" | "makefile" | "GNUmakefile"))
        {
            self.entry = file.path;
            self.make(
                vec![file.path.to_owned()],
                &[make::EVERY_GOAL.to_owned()],
                &Variables::new(),
                scope,
                file.folder(),
            );
        }
        let release =
            Command::BuildFrom { tool: Tool::GoReleaser, files: Vec::new(), targets: Vec::new(), push: true };
        self.image_command(&release, scope, "");
    }

    fn step(&mut self, step: &Step, job: &mut Scope) {
        if !self.spend(1 + step.env.len()) {
            return;
        }
        let env =
            Variables::from_iter(step.env.iter().map(|(name, value)| (name.clone(), job.expand(value))));
        let mut scope = job.child().with([&env]);
        self.script(&step.commands, &mut scope, &mut String::new());
        if let Some((name, called)) = step.calls.as_ref().and_then(|called| self.find(called)) {
            self.call(name, |trace| trace.nested(|trace| trace.workflow(called, &scope, &env)));
        }
        for (name, value) in scope.own {
            if name.contains('.') {
                job.own.insert(name.trim_start_matches("env.").to_owned(), value);
            }
        }
    }

    pub fn script(&mut self, commands: &[Command], scope: &mut Scope, folder: &mut String) {
        let mut outer_folders = Vec::new();
        let mut rest = commands;
        while let Some((command, after)) = rest.split_first().filter(|_| self.spend(1)) {
            rest = after;
            match command {
                Command::Set(name, value) => scope.set(name, value),
                Command::Cd(to) => *folder = locate(folder, to, scope),
                Command::EnterSubshell => outer_folders.push(folder.clone()),
                Command::LeaveSubshell => *folder = outer_folders.pop().unwrap_or_else(|| folder.clone()),
                Command::For(name, values) => {
                    let body;
                    (body, rest) = rest.split_at(loop_length(rest));
                    let values = scope.expand_lists(values);
                    for value in values.iter().map(String::as_str).chain(values.is_empty().then_some("$?")) {
                        scope.set(name, value);
                        self.nested(|trace| trace.script(body, scope, &mut folder.clone()));
                    }
                }
                Command::Make { folder: to, file, goals, variables } => {
                    let folder = locate(folder, to, scope);
                    let names = file
                        .as_deref()
                        .map_or(vec!["GNUmakefile", "makefile", "Makefile"], |file| vec![file]);
                    let files: Vec<_> = names.iter().map(|name| locate(&folder, name, scope)).collect();
                    let given: Variables =
                        variables.iter().map(|(name, value)| (name.clone(), scope.expand(value))).collect();
                    let goals = scope.expand_lists(goals);
                    let call = format!("{files:?} {goals:?} {given:?}");
                    self.call(call, |trace| trace.make(files, &goals, &given, scope, &folder));
                }
                Command::Script { file, arguments, is_sourced } => {
                    let file = locate(folder, file, scope);
                    let Some(Content::Script(commands)) = self.content(&file) else { continue };
                    let mut inner = scope.child();
                    let numbered =
                        (1..).zip(arguments).map(|(at, value)| (format!("{at}"), scope.expand(value)));
                    inner.own.extend(numbered);
                    self.call(format!("{file} {:?}", inner.own), |trace| {
                        trace.nested(|trace| trace.script(commands, &mut inner, &mut folder.clone()));
                    });
                    let set = inner.own.into_iter().filter(|(name, _)| *is_sourced || name.contains('.'));
                    scope.own.extend(set);
                }
                _ => self.image_command(command, scope, folder),
            }
        }
    }
}

/// The repository's root stands in for the root of the file system.
fn locate(folder: &str, written: &str, scope: &Scope) -> String {
    let here =
        ["$(pwd)", "$PWD", "${PWD}", "$(PWD)", "$(CURDIR)"].iter().find_map(|it| written.strip_prefix(it));
    let target = scope.expand(&here.map_or(written.to_owned(), |rest| format!(".{rest}")));
    crate::ci::kept(&path::join(if target.starts_with('/') { "" } else { folder }, &target))
}

/// How many commands come before the loop's `done`.
fn loop_length(commands: &[Command]) -> usize {
    let mut depth = 1;
    let end = commands.iter().position(|command| {
        depth += i32::from(matches!(command, Command::For(..))) - i32::from(*command == Command::Done);
        depth == 0
    });
    end.unwrap_or(commands.len())
}
