//! Outputs that change their shape or become sensitive, against the lines that read them.

use usedby_model::contract::{Context, Manner, ModuleOutput, Reading, Sensitivity, Shape, Sink, Step};
use usedby_model::interface::{Call, Part};

use super::super::NO_CONTEXT;
use super::{Finding, InterfaceChange, ModuleChange};

struct Changed<'a> {
    name: &'a str,
    old: &'a ModuleOutput,
    new: &'a ModuleOutput,
}

/// What becomes of a read.
enum Fit {
    Fits,
    /// Terraform refuses one of its steps.
    Refused,
    /// It gets this in place of that.
    Changed {
        was: Shape,
        is: Shape,
    },
    Unclear,
}

fn changed<'a>(change: &ModuleChange<'a>) -> impl Iterator<Item = Changed<'a>> {
    let (before, after) = (change.before.root, change.after.root);
    after.outputs.iter().filter_map(|(name, new)| Some(Changed { name, old: before.outputs.get(name)?, new }))
}

impl Changed<'_> {
    fn reshaping(&self) -> Option<InterfaceChange> {
        let (name, was, is) = (self.name, &self.old.shape, &self.new.shape);
        (!is.keeps(was)).then(|| match was.noun().zip(is.noun()) {
            Some((was, is)) if was != is => {
                InterfaceChange::breaking(format!("output `{name}` changes from {was} to {is}"))
            }
            _ if loses_attribute(was, is) => {
                InterfaceChange::breaking(format!("output `{name}` loses an attribute"))
            }
            _ => InterfaceChange::unjudged(format!("output `{name}` may change its shape")),
        })
    }

    fn hiding(&self) -> Option<InterfaceChange> {
        let name = self.name;
        match (self.old.sensitivity, self.new.sensitivity) {
            (Sensitivity::Plain, Sensitivity::Perhaps) => {
                Some(InterfaceChange::unjudged(format!("output `{name}` may become sensitive")))
            }
            (Sensitivity::Plain | Sensitivity::Perhaps, Sensitivity::Derived | Sensitivity::Declared) => {
                Some(InterfaceChange::breaking(format!("output `{name}` becomes sensitive")))
            }
            _ => None,
        }
    }

    /// Each gives what the read does, and whether Terraform is certain to refuse it.
    fn of_shape(&self, reading: &Reading) -> Option<(&'static str, bool)> {
        match fit(&self.old.shape, &self.new.shape, &reading.steps) {
            Fit::Fits => None,
            Fit::Refused => Some(("reads a part that is gone", reading.manner != Manner::Guarded)),
            Fit::Changed { was, is } if reading.manner == Manner::Interpolated && !was.is_collection() => {
                (!is.is_primitive()).then_some(("puts it into a string", is.is_collection()))
            }
            Fit::Changed { .. } | Fit::Unclear => Some(("reads it", false)),
        }
    }

    fn of_sensitivity(&self, reading: &Reading, is_root: bool) -> Option<(&'static str, bool)> {
        let is_declared = self.new.sensitivity == Sensitivity::Declared;
        // Of a derived one, only some part may be sensitive.
        let is_marked =
            is_declared || self.new.sensitivity == Sensitivity::Derived && reading.steps.is_empty();
        match reading.sink {
            Sink::SensitiveOutput | Sink::Argument => None,
            Sink::PlainOutput if is_root && is_marked && reading.manner != Manner::Guarded => {
                Some(("passes it on in an output that is not `sensitive`", true))
            }
            Sink::PlainOutput => Some((
                "passes it on in an output that is not `sensitive`, which a root module may not",
                false,
            )),
            Sink::ForEach => Some(("uses it in `for_each`", is_declared && reading.manner == Manner::Alone)),
            Sink::Onward => Some(("hands it on, perhaps to an output or a `for_each`", false)),
        }
    }
}

fn loses_attribute(was: &Shape, is: &Shape) -> bool {
    match (was, is) {
        (Shape::Object(old), Shape::Object(new)) => {
            old.iter().any(|(name, was)| new.get(name).is_none_or(|is| loses_attribute(was, is)))
        }
        (Shape::List(was), Shape::List(is)) | (Shape::Map(was), Shape::Map(is)) => loses_attribute(was, is),
        _ => false,
    }
}

fn fit(was: &Shape, is: &Shape, steps: &[Step]) -> Fit {
    if is.keeps(was) {
        return Fit::Fits;
    }
    let Some((step, rest)) = steps.split_first() else {
        return Fit::Changed { was: was.clone(), is: is.clone() };
    };
    let is_same_sort = std::mem::discriminant(was) == std::mem::discriminant(is);
    match (step, was, is) {
        // A splat gives a list, so no string is made of its items.
        (Step::Splat, Shape::List(was) | Shape::Set(was), Shape::List(is) | Shape::Set(is)) => {
            match fit(was, is, rest) {
                Fit::Fits => Fit::Fits,
                _ => Fit::Unclear,
            }
        }
        (Step::Splat, ..) | (Step::Computed, _, Shape::Object(_) | Shape::Tuple(_)) => Fit::Unclear,
        _ => match (was.select(step), is.select(step)) {
            (Some(_), None) => Fit::Refused,
            (None, _) => Fit::Unclear,
            (Some(was), Some(next)) => match fit(&was, &next, rest) {
                // Whether a map or a list has this entry is not part of its shape.
                Fit::Fits if !is_same_sort && !matches!(is, Shape::Object(_) | Shape::Tuple(_)) => {
                    Fit::Unclear
                }
                other => other,
            },
        },
    }
}

pub fn changes(change: &ModuleChange) -> Vec<InterfaceChange> {
    changed(change).flat_map(|output| [output.reshaping(), output.hiding()]).flatten().collect()
}

pub fn findings(change: &ModuleChange, call: &Call) -> Vec<Finding> {
    let is_root = matches!(&call.context, Some(Context::Module(caller)) if caller.is_root);
    let is_unit = call.context == Some(Context::TerragruntUnit);
    let mut found = Vec::new();
    for output in changed(change).filter(|output| output.old != output.new) {
        let (name, reshaping, mut hiding) = (output.name, output.reshaping(), output.hiding());
        let mut add = |finding: Finding| found.push(finding.about(Part::Output, name));
        // Terragrunt reads sensitive outputs like any other, but runs the module as a root.
        if let Some(hiding) =
            hiding.take_if(|_| is_unit).filter(|_| output.new.sensitivity != Sensitivity::Declared)
        {
            add(Finding::doubt(format!("{}, and a root module must then mark it `sensitive`", hiding.text)));
        }
        let Some(first) = reshaping.as_ref().or(hiding.as_ref()) else { continue };
        if let Some(gap) = call.gap(Part::Output) {
            add(Finding::doubt(format!("{}, and {gap}", first.text)));
        }
        for used in call.uses.iter().filter(|used| used.part == Part::Output && used.name == name) {
            let Some(reading) = &used.reading else {
                add(Finding::doubt(format!("{}, and {NO_CONTEXT}", first.text)).at(used));
                continue;
            };
            let of_shape = reshaping.as_ref().zip(output.of_shape(reading));
            let of_sensitivity = hiding.as_ref().zip(output.of_sensitivity(reading, is_root));
            for (change, (deed, is_certain)) in of_shape.into_iter().chain(of_sensitivity) {
                add(Finding::new(is_certain, format!("{}, and this line {deed}", change.text)).at(used));
            }
        }
    }
    found
}
