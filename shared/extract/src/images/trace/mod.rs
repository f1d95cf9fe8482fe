//! Follows a repository's CI through its scripts, local actions and Makefiles, noting builds and pushes.

mod images;
mod make;

use usedby_model::path;

use super::Content;
use super::ledger::Ledger;
use super::workflow::{Step, Workflow};
use crate::ci::commands::Command;
use crate::ci::variables::{Scope, Variables};
use crate::facts::Files;

/// For one repository, with every matrix and loop written out.
pub const MAX_COMMANDS: usize = 200_000;
/// Of loops, calls and Make's prerequisites.
const MAX_DEPTH: usize = 12;

pub struct Trace<'a> {
    files: &'a Files<'a, Content>,
    pub ledger: Ledger,
    /// The CI file that is being followed.
    pub entry: &'a str,
    /// The one in which the commands ran out.
    pub cut_short: Option<&'a str>,
    spent: usize,
    depth: usize,
}

impl<'a> Trace<'a> {
    pub fn new(files: &'a Files<'a, Content>) -> Self {
        Self { files, ledger: Ledger::default(), entry: "", cut_short: None, spent: 0, depth: 0 }
    }

    fn spend(&mut self, commands: usize) -> bool {
        self.spent += commands;
        if self.spent > MAX_COMMANDS {
            self.cut_short.get_or_insert(self.entry);
        }
        self.cut_short.is_none()
    }

    fn nested(&mut self, work: impl FnOnce(&mut Self)) {
        if self.depth < MAX_DEPTH && self.spend(1) {
            self.depth += 1;
            work(self);
            self.depth -= 1;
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

    fn step(&mut self, step: &Step, job: &mut Scope) {
        if !self.spend(1 + step.env.len()) {
            return;
        }
        let env =
            Variables::from_iter(step.env.iter().map(|(name, value)| (name.clone(), job.expand(value))));
        let mut scope = job.child().with([&env]);
        self.script(&step.commands, &mut scope, &mut String::new());
        if let Some(called) = &step.calls {
            let mut files =
                ["", "action.yml", "action.yaml"].into_iter().map(|name| path::join(called, name));
            if let Some(Content::Workflow(called)) = files.find_map(|file| self.content(&file)) {
                self.nested(|trace| trace.workflow(called, &scope, &env));
            }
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
                    let files = names.iter().map(|name| locate(&folder, name, scope)).collect();
                    let given =
                        variables.iter().map(|(name, value)| (name.clone(), scope.expand(value))).collect();
                    self.make(files, &scope.expand_lists(goals), &given, scope, &folder);
                }
                Command::Script { file, arguments, is_sourced } => {
                    let file = locate(folder, file, scope);
                    let Some(Content::Script(commands)) = self.content(&file) else { continue };
                    let mut inner = scope.child();
                    let numbered =
                        (1..).zip(arguments).map(|(at, value)| (format!("{at}"), scope.expand(value)));
                    inner.own.extend(numbered);
                    self.nested(|trace| trace.script(commands, &mut inner, &mut folder.clone()));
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
