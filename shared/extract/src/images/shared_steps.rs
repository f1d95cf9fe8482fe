//! An org's shared workflow or action pushes its caller's images, so the caller's scan follows it. The provider's scan
//! leaves its steps in the store for that.

use std::collections::BTreeMap;

use usedby_model::RepoName;

use super::Content;
use super::workflow::{Called, Workflow};
use crate::ci::commands::Command;
use crate::prelude::*;

/// `uses` is `owner/name/path`, on the host of `caller`.
pub fn name_of(caller: &RepoName, uses: &str) -> String {
    path::join(caller.host(), &uses.to_lowercase())
}

/// Offers those that deal with images, or call others of the same owner.
pub fn offer(files: &Files<Content>, output: &mut Output) {
    let own = output.repo.path();
    let offered = output
        .found
        .artifacts
        .iter()
        .filter_map(|artifact| Some((artifact, files.get(artifact.file.as_str())?)));
    for (artifact, file) in offered {
        let Content::Workflow(workflow) = file.content else { continue };
        let mut workflow = workflow.clone();
        let mut matters = false;
        for step in workflow.jobs.iter_mut().flat_map(|job| &mut job.steps) {
            // A workflow's path starts from its own repository, and an action's from the caller's workspace.
            if let Some(Called::Local(called)) = &step.calls
                && Format::of(called) == Some(Format::Workflow)
            {
                step.calls = Some(Called::Remote(path::join(own, called)));
            }
            matters |= step.commands.iter().any(Command::may_push)
                || matches!(&step.calls, Some(Called::Remote(it)) if path::is_within(&name_of(&output.repo, it), output.repo.owner()));
        }
        if let Some(steps) = matters.then(|| serde_json::to_string(&workflow).ok()).flatten() {
            output
                .found
                .shared_steps
                .insert(name_of(&output.repo, &path::join(own, &artifact.key.path)), steps);
        }
    }
}

/// Those at hand, by name. What another release of usedby left may not be readable, and is as good as absent.
pub fn decode(output: &Output) -> BTreeMap<String, Workflow> {
    let all = output.shared_steps.iter().chain(&output.found.shared_steps);
    all.filter_map(|(name, steps)| Some((name.clone(), serde_json::from_str(steps).ok()?))).collect()
}
