//! What comes from a registry, under a constraint.

use usedby_model::constraint::{Constraint, lowest_release};
use usedby_model::version::{Version, Written, split_tag};
use usedby_model::{Address, Kind, ModuleRole};

use crate::{Code, Finding, Grade, Usage};
use usedby_graph::versions::constraint_of;

const OPERATORS: [char; 7] = ['<', '>', '=', '!', '~', '^', ' '];

/// A lock keeps new versions out, so beside one a loose constraint is only worth knowing of.
pub(super) fn of_terraform(usage: &Usage) -> Vec<Finding> {
    let is_held = |code| {
        usage.reference.locked.is_some()
            && matches!(code, Code::MissingVersion | Code::BroadConstraint | Code::NoUpperBound)
    };
    of_constraint(usage)
        .into_iter()
        .map(|it| if is_held(it.code) { it.at(Grade::Info) } else { it })
        .collect()
}

fn of_constraint(usage: &Usage) -> Vec<Finding> {
    let subject = usage.subject();
    let (Some(text), Some(parsed)) = (usage.reference.effective_version(), constraint_of(usage.reference))
    else {
        return vec![missing(usage)];
    };
    let found = |code, what: &str, remedy: String| {
        usage.finding(code, format!("{subject} is constrained to `{text}`, which {what}"), remedy)
    };
    let mut named = text.split([',', ' ']).filter_map(|word| {
        Written::parse(word.trim_start_matches(OPERATORS).trim_end_matches(['.', 'x', '*']))
    });
    let constraint = match parsed {
        Ok(constraint) => constraint,
        Err(_) if text.trim() == "*" => {
            let remedy = format!("write {}", bounded(usage, None));
            return vec![found(Code::WildcardConstraint, "Terraform rejects", remedy)];
        }
        // Terraform reads a fourth number, and usedby does not.
        Err(_) if text.split(',').any(has_fourth_number) => return Vec::new(),
        Err(_) => {
            let example = bounded(usage, named.next().map(|written| written.version));
            let remedy =
                format!("write {example}; the operators are = != > >= < <= ~>, and commas join terms");
            return vec![found(Code::InvalidConstraint, "Terraform rejects", remedy)];
        }
    };
    let names_prerelease = named.any(|written| written.is_prerelease());
    if !constraint.is_satisfiable() {
        let remedy = match names_prerelease {
            true => "to take a prerelease, write its version alone, with no operator",
            false => "its terms exclude each other; drop or correct one",
        };
        return vec![found(Code::UnsatisfiableConstraint, "no version satisfies", remedy.to_owned())];
    }
    let locked = usage.reference.locked.as_deref();
    if let Some(locked) =
        locked.filter(|it| Written::parse(it).is_some_and(|it| !constraint.allows(&it.version)))
    {
        let what = format!("rules out the {locked} in .terraform.lock.hcl");
        return vec![found(
            Code::UnsatisfiableConstraint,
            &what,
            "run `terraform init -upgrade`, and commit the lock".into(),
        )];
    }
    let (mut findings, lowest) = (Vec::new(), lowest_release(constraint.span()));
    if constraint.ceiling().is_none() && lowest <= Some(Version::new(0, 0, 1)) {
        let remedy = format!("write {}", bounded(usage, None));
        findings.push(found(Code::BroadConstraint, "allows any version", remedy));
    } else if constraint.ceiling().is_none() {
        let remedy = capped(usage, text, &constraint);
        let finding = found(Code::NoUpperBound, "lets every later major version in", remedy);
        // Nothing upgrades Terraform by itself, so a limit on it matters only where it guards a state.
        let is_idle = usage.reference.kind == Kind::TerraformCore
            && usage.reference.module_role != Some(ModuleRole::Root);
        findings.push(if is_idle { finding.at(Grade::Info) } else { finding });
    } else if let Some(version) = constraint.span().as_singleton().filter(|it| !it.is_prerelease()) {
        let remedy = match *version == Version::new(0, 0, 0) {
            true => format!("write {}", bounded(usage, None)),
            false => format!("write `~> {version}` to take patches, unless a bot or a person updates it"),
        };
        findings.push(found(Code::ExactVersion, "lets no fix in", remedy));
    }
    if names_prerelease {
        findings.push(found(Code::PrereleaseVersion, "names a prerelease", usage.prerelease_remedy()));
    }
    findings
}

fn missing(usage: &Usage) -> Finding {
    let (raw, example) = (&usage.reference.raw, bounded(usage, None));
    let message = format!("{} has no version constraint", usage.subject());
    let found = |remedy: &str| usage.finding(Code::MissingVersion, message, remedy);
    if raw.starts_with("tfr:") {
        found("add `?version=` and a release to the source")
    } else if usage.reference.kind == Kind::TerraformProvider && !raw.contains('/') {
        // Where not even the source is given, a called module or a generated file often holds the constraint.
        found(&format!("in `required_providers`, give it a `source` and {example}")).at(Grade::Warning)
    } else {
        found(&format!("add {example}"))
    }
}

fn has_fourth_number(term: &str) -> bool {
    let numbers = Vec::from_iter(term.trim().trim_start_matches(OPERATORS).split('.'));
    numbers.len() > 3 && numbers.iter().all(|number| number.parse::<u64>().is_ok())
}

/// An attribute that stays within one major version: that of `near` if it may exist, else the newest known.
fn bounded(usage: &Usage, near: Option<Version>) -> String {
    let key = if usage.reference.kind == Kind::TerraformCore { "required_version" } else { "version" };
    let within_major = |Version { major, minor, patch, .. }| match major {
        0 => format!("~> 0.{minor}.{patch}"),
        _ => format!("~> {major}.{minor}"),
    };
    let near = near.filter(|it| (it.major, it.minor, it.patch) != (0, 0, 0)).map(within_major);
    let newest = || Some(within_major(split_tag(usage.newest()?)?.1.version));
    match near.filter(|constraint| !usage.would_miss(constraint)).or_else(newest) {
        Some(constraint) => format!("`{key} = \"{constraint}\"`"),
        None => format!("`{key} = \"~> MAJOR.MINOR\"` with the version in use"),
    }
}

/// A cap must not shut out what is selected today.
fn capped(usage: &Usage, text: &str, constraint: &Constraint) -> String {
    match (usage.selection.version(), lowest_release(constraint.span())) {
        (Some(now), _) => format!("write `{text}, < {}.0`", now.major.saturating_add(1)),
        (_, Some(lowest)) if text.trim_start().starts_with("~>") => {
            format!("write `~> {}.0`; with one number, `~>` sets no limit here", lowest.major)
        }
        _ => format!("write `{text}, < N.0`, where N is the first major version that it was not tested with"),
    }
}

/// A `version` beside a source that is no registry's, or a range in the place of a git ref.
pub(super) fn misplaced(usage: &Usage) -> Option<Finding> {
    let reference = usage.reference;
    let version = reference.version.as_deref().filter(|_| reference.kind == Kind::TerraformModule)?;
    if !matches!(reference.address, Address::Git { .. } | Address::Local { .. }) {
        return None;
    }
    let is_spelled_out = reference.raw.contains('/') && !reference.raw.contains(['$', '(', '%']);
    let git_ref = reference.raw.split(['?', '&']).find_map(|pair| pair.strip_prefix("ref="));
    let is_from_source = git_ref.map_or(reference.raw.contains(version), |name| name.trim() == version);
    let message = if is_spelled_out && !is_from_source {
        format!("{} has `version = \"{version}\"`, which only a registry source may have", usage.subject())
    } else if version.contains(['<', '>', '~', '^', '*', ' '])
        && version.contains(|c: char| c.is_ascii_digit())
        && version.starts_with(OPERATORS)
    {
        format!("{} asks for `{version}`, and a git ref is never a range", usage.subject())
    } else {
        return None;
    };
    let remedy = match reference.address {
        Address::Local { .. } => "remove `version`",
        _ => "name one tag with `?ref=` in the source, and write no `version`",
    };
    Some(usage.finding(Code::InvalidConstraint, message, remedy))
}

/// Exact pins, bare minimums and no version at all are each some package manager's normal practice.
pub(super) fn of_package(usage: &Usage) -> Option<Finding> {
    let (subject, text) = (usage.subject(), usage.reference.effective_version()?);
    if matches!(text.trim(), "*" | "x" | "+" | "latest" | "LATEST" | "RELEASE" | "latest.release") {
        let message = format!("{subject} is constrained to `{text}`, which takes whatever is newest");
        let finding = usage.finding(Code::WildcardConstraint, message, "name a range, or commit a lockfile");
        return (usage.reference.locked.is_none()
            && usage.provider.is_none_or(|(id, _)| id != usage.repo.id))
        .then(|| finding.at(Grade::Info));
    }
    constraint_of(usage.reference)?.ok()?.span().is_empty().then(|| {
        let message = format!("{subject} is constrained to `{text}`, which no version satisfies");
        usage.finding(
            Code::UnsatisfiableConstraint,
            message,
            "its terms exclude each other; drop or correct one",
        )
    })
}
