//! Outputs that keep their shape and get, for one caller, a value that its lines cannot use.

use usedby_model::contract::{Manner, Reading, Shape, Sink, Step, Term};
use usedby_model::interface::{Call, Part};

use super::plan::Plan;
use super::value::Value;
use super::{Finding, ModuleChange, functions};

pub fn findings(change: &ModuleChange, [before, after]: &[Plan; 2], call: &Call) -> Vec<Finding> {
    let reads = call.uses.iter().filter(|used| used.part == Part::Output);
    let found = reads.filter_map(|used| {
        let name = used.name.as_str();
        let [old, new] = [&change.before, &change.after].map(|side| side.root.outputs.get(name));
        // Another shape is reported as that.
        let shape =
            old.zip(new).filter(|(old, new)| new.shape.keeps(&old.shape)).map(|(_, new)| &new.shape)?;
        let (was, is, reading) =
            (before.outputs.get(name)?, after.outputs.get(name)?, used.reading.as_ref()?);
        let (deed, is_certain) = harm([was, is], Some(shape.clone()), &reading.steps, reading)?;
        let found = Finding::new(is_certain, format!("output `{name}` {deed}"));
        Some(found.about(Part::Output, name).at(used))
    });
    found.collect()
}

/// What happens, and whether Terraform is certain to refuse it. `steps` are those that are left.
fn harm(
    [was, is]: [&Value; 2],
    shape: Option<Shape>,
    steps: &[Step],
    reading: &Reading,
) -> Option<(&'static str, bool)> {
    // An output that cannot be worked out fails the plan by itself.
    if was == is || [was, is].contains(&&Value::Invalid) {
        return None;
    }
    let key = match steps.first() {
        Some(Step::Name(name)) => Some(Value::text(name)),
        Some(Step::Position(at)) => Some(Value::Number(*at as f64)),
        _ => None,
    };
    if let Some(key) = key.filter(|_| is.as_unknown().is_none()) {
        let [was, is] = [was, is].map(|value| functions::call(Term::SELECT, &[value.clone(), key.clone()]));
        if is == Value::Invalid && was != Value::Invalid {
            return Some(("loses the entry that this line reads", reading.manner != Manner::Guarded));
        }
        return harm([&was, &is], shape.and_then(|it| it.select(&steps[0])), &steps[1..], reading);
    }
    let needs_keys = steps.first().map_or(reading.sink == Sink::ForEach, |step| *step != Step::Splat);
    let keys = |value: &Value| Some(Vec::from_iter(value.entries()?.into_iter().map(|(key, _)| key)));
    let loses_keys = match keys(was).zip(keys(is)) {
        Some((old, new)) => old.iter().any(|key| !new.contains(key)),
        None => matches!(shape, Some(Shape::Map(_) | Shape::Set(_))),
    };
    match (is, reading.manner) {
        (Value::Null, Manner::Interpolated) => {
            Some(("becomes null, and this line puts it into a string", true))
        }
        (Value::Null, Manner::Nested) => Some(("becomes null, and this line works with it", false)),
        _ => {
            (needs_keys && loses_keys).then_some(("may get other keys, and this line relies on them", false))
        }
    }
}
