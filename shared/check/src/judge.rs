//! What the differences between two interfaces do to one call.
//!
//! Only the differences count. A caller that is pinned to an old release may pass an input that went long
//! ago, and that is not this change's doing.

use usedby_model::constraint::VersionSet;
use usedby_model::interface::{Call, Interface, Literal, Member, Part, Use};
use usedby_model::text::shortened;
use usedby_model::version::Version;
use usedby_model::{Kind, ValueType};

use super::difference::{Difference, allowed, identity, noun, span};

pub const MAX_TYPE_CHARS: usize = 160;

#[derive(Debug)]
pub struct Finding {
    /// Otherwise it cannot be told.
    pub is_certain: bool,
    /// Absent when it is the call as a whole.
    pub place: Option<(Option<String>, u32)>,
    pub member: Option<(Part, String)>,
    pub reason: String,
}

impl Finding {
    pub fn new(is_certain: bool, reason: String) -> Self {
        Self { is_certain, place: None, member: None, reason }
    }

    pub fn fault(reason: String) -> Self {
        Self::new(true, reason)
    }

    pub fn doubt(reason: String) -> Self {
        Self::new(false, reason)
    }

    pub fn at(self, used: &Use) -> Self {
        Self { place: Some((used.file.clone(), used.line)), ..self }
    }

    pub fn about(self, part: Part, name: &str) -> Self {
        Self { member: Some((part, name.to_owned())), ..self }
    }
}

/// Whether another file that the caller includes has this job.
pub type HasJob<'a> = &'a dyn Fn(&str) -> bool;

pub struct Judge<'a> {
    pub kind: Kind,
    pub before: &'a Interface,
    pub after: &'a Interface,
    pub call: &'a Call,
    pub has_job_elsewhere: HasJob<'a>,
}

impl Judge<'_> {
    pub fn findings(&self, differences: &[Difference]) -> Vec<Finding> {
        let mut all = Vec::new();
        for difference in differences {
            let Member { part, name, .. } = difference.member();
            let found = match part {
                Part::Job | Part::Symbol => continue,
                Part::Requirement => self.requirement(difference),
                _ => self.member(difference),
            };
            all.extend(found.into_iter().map(|finding| finding.about(*part, name)));
        }
        all.extend(self.jobs(differences));
        all.extend(super::go::findings(self, differences));
        let first = differences.iter().find(|difference| difference.is_breaking());
        let unread = first.zip(self.call.gap(Part::Symbol));
        all.extend(unread.map(|(it, gap)| Finding::doubt(format!("{}, and {gap}", it.describe(self.kind)))));
        all
    }

    fn uses(&self, member: &Member) -> Vec<&Use> {
        let name = identity(self.kind, &member.name);
        let is_of_it = |used: &&Use| {
            used.part == member.part
                && crate::difference::meant_by(self.kind, &used.name).any(|it| it == name)
        };
        self.call.uses.iter().filter(is_of_it).collect()
    }

    fn member(&self, difference: &Difference) -> Vec<Finding> {
        let member @ Member { part, name, .. } = difference.member();
        let (uses, noun, gap) = (self.uses(member), noun(self.kind, *part), self.call.gap(*part));
        let verb = match part {
            Part::Input | Part::Secret => "passes",
            Part::Output => "reads",
            _ => "uses",
        };
        if uses.is_empty() {
            // Whoever passes the old name is told of the new one there.
            let is_renamed = difference.twin.is_some_and(|old| !self.uses(old).is_empty());
            let state = if difference.before.is_some() { "now required" } else { "new and required" };
            // What is inherited and not declared is simply not seen.
            let is_harmless =
                *part == Part::Secret && !difference.is_newly_required() && difference.twin.is_none();
            return Vec::from_iter(match gap {
                Some(gap) if difference.is_breaking() && !is_harmless => {
                    Some(Finding::doubt(format!("{}, and {gap}", difference.describe(self.kind))))
                }
                _ if difference.is_newly_required() && !is_renamed => {
                    Some(Finding::fault(format!("omits {noun} `{name}`, which is {state}")))
                }
                _ if difference.after.is_some_and(refuses_default)
                    && !difference.before.is_some_and(refuses_default) =>
                {
                    Some(Finding::fault(format!(
                        "leaves {noun} `{name}` at its default, which is not among its options"
                    )))
                }
                _ => None,
            });
        }
        let of_use = |used: &Use| match (difference.before, difference.after) {
            (_, None) => {
                let heir = difference.twin.map(|heir| format!(", perhaps renamed to `{}`", heir.name));
                Some(Finding::fault(format!(
                    "{verb} {noun} `{name}`, which is removed{}",
                    heir.unwrap_or_default()
                )))
            }
            (Some(before), Some(after)) if difference.is_narrower() => self.value(before, after, used),
            _ => None,
        };
        uses.into_iter().filter_map(|used| Some(of_use(used)?.at(used))).collect()
    }

    fn value(&self, before: &Member, after: &Member, used: &Use) -> Option<Finding> {
        let (name, noun) = (&after.name, noun(self.kind, after.part));
        if fits(before, used) == Some(false) {
            return None;
        }
        let wanted = match (&after.signature, &used.text) {
            _ if used.value == Literal::Null => "no longer takes null".to_owned(),
            (_, text)
                if !after.options.is_empty()
                    && !text.as_ref().is_some_and(|it| after.options.contains(it)) =>
            {
                format!("now takes only {}", after.options.join(", "))
            }
            (Some(signature), _) if before.signature != after.signature => {
                format!("is now `{}`", shortened(signature, MAX_TYPE_CHARS))
            }
            _ => "no longer takes null".to_owned(),
        };
        let given = match (used.value.sort(), &used.text) {
            (_, Some(text)) if !after.options.is_empty() => &format!("`{text}`"),
            (Literal::Unknown, _) => "an expression",
            (Literal::Null, _) => "null",
            (Literal::Bool, _) => "a boolean",
            (Literal::Number, _) => "a number",
            (Literal::Text | Literal::Exactly(_), _) => "text",
            (Literal::List(_), _) => "a list",
            (Literal::Map(_), _) => "an object",
        };
        let types = ValueType::of(&before.signature).zip(ValueType::of(&after.signature));
        let reason = format!("passes {given} to {noun} `{name}`, which {wanted}");
        match (fits(after, used), types.as_ref().and_then(|(before, after)| after.drops(before, &used.value)))
        {
            (Some(false), _) => Some(Finding::fault(reason)),
            (_, Some(attribute)) => Some(Finding::fault(format!(
                "passes `{attribute}` in {noun} `{name}`, which no longer has it"
            ))),
            (None, _) => Some(Finding::doubt(reason)),
            (Some(true), None) => None,
        }
    }

    fn requirement(&self, difference: &Difference) -> Vec<Finding> {
        let Some(after) = difference.after else { return Vec::new() };
        let before = difference.before.map_or(Some(VersionSet::full()), allowed);
        let of_use = |used: &Use| {
            let (name, own, needed) = (&after.name, used.text.as_deref()?, after.signature.as_deref()?);
            let reason = format!("holds {name} at `{own}`, and the module now needs `{needed}`");
            let Some(((own, before), after)) = span(name, own).zip(before.as_ref()).zip(allowed(after))
            else {
                return Some(Finding::doubt(reason).at(used));
            };
            (!own.is_disjoint(before) && own.is_disjoint(&after)).then(|| Finding::fault(reason).at(used))
        };
        let uses = self.uses(after);
        let mut found = Vec::from_iter(uses.iter().filter_map(|used| of_use(used)));
        // A provider is installed to fit, but Terraform is whichever the caller happens to run.
        let takes_newest =
            |span: Option<VersionSet>| span.is_none_or(|it| it.contains(&Version::new(1, 999, 0)));
        let own = |used: &&Use| span(&after.name, used.text.as_deref()?);
        if after.name == "terraform"
            && found.is_empty()
            && takes_newest(before.clone())
            && !takes_newest(allowed(after))
            && uses.iter().map(own).all(takes_newest)
        {
            let needed = after.signature.as_deref().unwrap_or_default();
            found.push(Finding::doubt(format!(
                "may run a later Terraform than `{needed}`, which the module now needs"
            )));
        }
        found
    }

    /// A job's name can hold an input, so jobs are compared as this caller gets them.
    fn jobs(&self, differences: &[Difference]) -> Vec<Finding> {
        if self.kind != Kind::GitlabCi || differences.is_empty() {
            return Vec::new();
        }
        let (before, after) = (job_names(self.before, self.call), job_names(self.after, self.call));
        let gone = Vec::from_iter(
            before.iter().filter(|job| !after.contains(job) && !(self.has_job_elsewhere)(job)),
        );
        let may_have_moved = self.after.borrows.iter().any(|file| !self.before.borrows.contains(file));
        let mut found = Vec::new();
        for job in gone {
            let uses = Vec::from_iter(self.call.uses.iter().filter(|used| used.part == Part::Job));

            let reason = format!("builds on job `{job}`, which is removed");
            let reason =
                if may_have_moved { format!("{reason}, unless a new include has it") } else { reason };
            found.extend(uses.iter().filter(|used| used.name == *job).map(|used| {
                let finding = match used.text.as_deref() {
                    Some(Use::MAY_STAND_ALONE) => Finding::doubt(format!(
                        "overrides job `{job}`, which is removed, and has no script of its own for it"
                    )),
                    _ => Finding::new(!may_have_moved, reason.clone()),
                };
                finding.about(Part::Job, job).at(used)
            }));
            let is_spelled_later =
                !uses.is_empty() && job.contains("$[[") || uses.iter().any(|used| used.name.contains("$[["));
            let gap = self.call.gap(Part::Job).or(is_spelled_later.then_some("an input decides the name"));
            let doubt = gap.map(|gap| Finding::doubt(format!("job `{job}` is removed, and {gap}")));
            found.extend(doubt.map(|doubt| doubt.about(Part::Job, job)));
        }
        found
    }
}

fn refuses_default(member: &Member) -> bool {
    !member.options.is_empty() && member.default.as_ref().is_some_and(|it| !member.options.contains(it))
}

/// `None` when it cannot be told.
fn fits(member: &Member, used: &Use) -> Option<bool> {
    let is_option = member
        .options
        .is_empty()
        .then_some(true)
        .or_else(|| Some(member.options.contains(used.text.as_ref()?)));
    let is_allowed = match used.value {
        Literal::Null => Some(!member.rejects_null),
        Literal::Unknown if member.rejects_null => None,
        _ => Some(true),
    };
    let verdicts =
        [ValueType::of(&member.signature).and_then(|it| it.takes(&used.value)), is_option, is_allowed];
    if verdicts.contains(&Some(false)) { Some(false) } else { (!verdicts.contains(&None)).then_some(true) }
}

pub fn job_names(interface: &Interface, call: &Call) -> Vec<String> {
    let jobs = interface.members.iter().filter(|member| member.part == Part::Job);
    jobs.map(|job| spell(&job.name, interface, call)).collect()
}

/// Fills in each `$[[ inputs.x ]]` whose value for this call is known.
pub fn spell(text: &str, interface: &Interface, call: &Call) -> String {
    let value = |name: &str| match call.uses.iter().find(|used| used.part == Part::Input && used.name == name)
    {
        Some(used) => used.text.as_deref(),
        None => {
            interface.members.iter().find(|it| it.part == Part::Input && it.name == name)?.default.as_deref()
        }
    };
    let mut pieces = text.split("$[[");
    let start = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(start, |name, piece| {
        let known = piece
            .split_once("]]")
            .and_then(|(code, rest)| Some((value(code.trim().strip_prefix("inputs.")?)?, rest)));
        known.map_or_else(|| format!("{name}$[[{piece}"), |(value, rest)| format!("{name}{value}{rest}"))
    })
}
