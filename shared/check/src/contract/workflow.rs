//! GitHub refuses to start a workflow that asks for more than its caller grants.

use usedby_model::contract::{ALL_SCOPES, Context, Grant, PermissionLevel, Permissions, WorkflowContract};
use usedby_model::interface::{Call, Part};

use super::{Finding, InterfaceChange, NO_CONTEXT, Rules};

/// What the token has under the more restricted of a repository's two settings.
const READABLE_BY_DEFAULT: [&str; 3] = ["contents", "metadata", "packages"];
/// Neither setting grants it.
const NEVER_BY_DEFAULT: &str = "id-token";

pub struct WorkflowChange<'a> {
    pub before: &'a WorkflowContract,
    pub after: &'a WorkflowContract,
}

impl WorkflowChange<'_> {
    /// The scopes in which it asks for more.
    fn raised(&self) -> impl Iterator<Item = (&str, PermissionLevel)> {
        let asked = self.after.permissions.iter().map(|(scope, level)| (scope.as_str(), *level));
        asked.filter(|(scope, asked)| *asked > level(&self.before.permissions, scope))
    }

    fn new_secrets(&self) -> impl Iterator<Item = &String> {
        self.after.undeclared_secrets.difference(&self.before.undeclared_secrets)
    }

    fn permission(&self, scope: &str, asked: PermissionLevel, call: &Call) -> Option<Finding> {
        let wanted = spelled(scope, asked);
        let doubt =
            |cause: &str| Some(Finding::doubt(format!("the workflow now asks for {wanted}, and {cause}")));
        let refusal = || Finding::fault(format!("does not grant {wanted}, which the workflow now asks for"));
        match &call.context {
            Some(Context::Workflow(Grant::Listed { line, permissions })) => {
                let granted = level(permissions, scope);
                // One that grants less than was asked before is not broken by this change.
                let is_news = granted < asked && granted >= level(&self.before.permissions, scope);
                is_news.then(|| Finding { place: Some((None, *line)), ..refusal() })
            }
            Some(Context::Workflow(Grant::Default)) => match (scope, asked) {
                (NEVER_BY_DEFAULT | ALL_SCOPES, PermissionLevel::Write) => Some(refusal()),
                (_, PermissionLevel::Read) if READABLE_BY_DEFAULT.contains(&scope) => None,
                _ => doubt("it lists no `permissions`, so its repository's settings decide"),
            },
            Some(Context::Workflow(Grant::Inherited)) => doubt("it passes on what its own callers grant"),
            _ => doubt(NO_CONTEXT),
        }
    }
}

impl Rules for WorkflowChange<'_> {
    fn changes(&self) -> Vec<InterfaceChange> {
        let permissions =
            self.raised().map(|(scope, level)| format!("now asks for {}", spelled(scope, level)));
        let secrets =
            self.new_secrets().map(|name| format!("now reads secret `{name}`, which it does not declare"));
        permissions.chain(secrets).map(InterfaceChange::breaking).collect()
    }

    fn unjudged(&self) -> Vec<String> {
        let gone = self.before.checks.difference(&self.after.checks);
        gone.map(|name| format!("job `{name}`, which a branch rule may require, goes by that name no more"))
            .collect()
    }

    fn findings(&self, call: &Call) -> Vec<Finding> {
        let secrets = self.new_secrets().map(|name| {
            let lack = match call.gap(Part::Secret) {
                Some(gap) => format!("{gap}, which does not show that there is one"),
                None => "a caller can pass only those that are declared".to_owned(),
            };
            Finding::doubt(format!("the workflow now reads secret `{name}`, and {lack}"))
                .about(Part::Secret, name)
        });
        self.raised()
            .filter_map(|(scope, asked)| self.permission(scope, asked, call))
            .chain(secrets)
            .collect()
    }
}

fn level(permissions: &Permissions, scope: &str) -> PermissionLevel {
    let levels = [scope, ALL_SCOPES].into_iter().filter_map(|scope| permissions.get(scope).copied());
    // Every token may read a repository's metadata.
    levels.max().unwrap_or(if scope == "metadata" { PermissionLevel::Read } else { PermissionLevel::None })
}

fn spelled(scope: &str, level: PermissionLevel) -> String {
    if scope == ALL_SCOPES { format!("`{level}-all`") } else { format!("`{scope}: {level}`") }
}
