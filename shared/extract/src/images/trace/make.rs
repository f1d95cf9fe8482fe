//! Follows Make from a goal to the recipes that it runs.

use std::collections::BTreeSet;

use super::{Excess, Trace, locate};
use crate::ci::variables::{Scope, Variables};
use crate::images::Content;
use crate::images::makefile::Makefile;

/// Stands for all goals of a Makefile.
pub const EVERY_GOAL: &str = "*";
pub const MAX_INCLUDES: usize = 32;

impl Trace<'_> {
    pub(super) fn make(
        &mut self,
        mut pending: Vec<String>,
        goals: &[String],
        given: &Variables,
        env: &Scope,
        folder: &str,
    ) {
        let mut makefiles: Vec<&Makefile> = Vec::new();
        while let Some(file) = pending.pop().filter(|_| self.spend(1)) {
            let Some(Content::Makefile(makefile)) = self.content(&file) else { continue };
            if makefiles.iter().any(|known| std::ptr::eq(*known, makefile)) {
                continue;
            }
            if makefiles.len() == MAX_INCLUDES {
                self.exceed(Excess::Includes);
                break;
            }
            makefiles.push(makefile);
            let scope = env.child().over([&makefile.defaults]).with([&makefile.variables]);
            pending.extend(makefile.includes.iter().map(|it| locate(folder, it, &scope)));
        }
        let (defaults, own) =
            (makefiles.iter().rev().map(|it| &it.defaults), makefiles.iter().rev().map(|it| &it.variables));
        let scope = env.child().over(defaults).with(own).with([given]);
        let first =
            makefiles.first().and_then(|makefile| makefile.first_goal.as_ref()).filter(|_| goals.is_empty());
        let mut made = BTreeSet::new();
        let every = makefiles.iter().filter(|_| goals == [EVERY_GOAL]).flat_map(|makefile| makefile.goals());
        for goal in goals.iter().chain(first).chain(every) {
            self.goal(&makefiles, (goal, None), &scope, folder, &mut made);
        }
    }

    /// A goal comes with the rule that asks for it, which Make does not apply twice in a row.
    fn goal(
        &mut self,
        makefiles: &[&Makefile],
        (goal, asked_by): (&str, Option<&str>),
        scope: &Scope,
        folder: &str,
        made: &mut BTreeSet<String>,
    ) {
        if !made.insert(goal.to_owned()) {
            return;
        }
        let is_explicit = makefiles.iter().any(|makefile| makefile.rules_for(goal).next().is_some());
        let pattern = makefiles.iter().filter(|_| !is_explicit).filter_map(|it| it.pattern_for(goal));
        let pattern = pattern.filter(|(name, _)| Some(*name) != asked_by);
        let (name, stem) = pattern.min_by_key(|(_, stem)| stem.len()).unwrap_or((goal, ""));
        let automatic = Variables::from([("@".into(), goal.into()), ("*".into(), stem.into())]);
        for rule in makefiles.iter().flat_map(|makefile| makefile.rules_for(name)) {
            self.nested(|trace| {
                for need in scope.expand_lists(&rule.needs) {
                    trace.goal(makefiles, (&need.replace('%', stem), Some(name)), scope, folder, made);
                }
                trace.spend(rule.needs.len());
                for line in &rule.lines {
                    trace.script(line, &mut scope.child().with([&automatic]), &mut folder.to_owned());
                }
            });
        }
    }
}
