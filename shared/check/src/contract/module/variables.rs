//! The value that each variable gets, from a caller's argument or from its default.

use std::collections::BTreeMap;

use usedby_model::ValueType;
use usedby_model::contract::{ModuleContract, ModuleVariable, Term};
use usedby_model::interface::{Call, Literal, Part, Use};

use super::evaluate::{Budget, Evaluator};
use super::value::{Unknown, Value, print};
use super::{Finding, InterfaceChange, ModuleChange};

/// A default names nothing, so it costs no more than its size.
const DEFAULT_STEPS: usize = 100_000;

/// What a call passes.
pub struct Arguments<'a> {
    /// Each with its place, unless the caller is only imagined.
    passed: BTreeMap<&'a str, (Value, Option<&'a Use>)>,
    /// It may pass more.
    has_gap: bool,
}

impl<'a> Arguments<'a> {
    pub fn of_call(call: &'a Call) -> Self {
        let inputs = call.uses.iter().filter(|used| used.part == Part::Input);
        let passed = inputs.map(|used| (used.name.as_str(), (literal(&used.value, &used.name), Some(used))));
        Self { passed: passed.collect(), has_gap: call.gap(Part::Input).is_some() }
    }

    /// A caller that passes an expression to every variable of `module`.
    pub fn of_anyone(module: &'a ModuleContract) -> Self {
        let passed = module.variables.keys().map(|name| (name.as_str(), (Value::unknown(name, &[]), None)));
        Self { passed: passed.collect(), has_gap: false }
    }

    pub fn value(&self, name: &str) -> Option<Value> {
        let passed = self.passed.get(name).map(|(value, _)| value.clone());
        passed.or_else(|| self.has_gap.then(|| Value::unknown(&name, &[])))
    }

    pub fn place(&self, name: &str) -> Option<&'a Use> {
        self.passed.get(name)?.1
    }
}

/// `at` tells one unknown part from another.
fn literal(value: &Literal, at: &str) -> Value {
    match value {
        Literal::Null => Value::Null,
        Literal::Exactly(scalar) => scalar.into(),
        Literal::List(items) => {
            Value::list(items.iter().enumerate().map(|(key, it)| literal(it, &format!("{at}.{key}"))))
        }
        Literal::Map(entries) => {
            Value::map(entries.iter().map(|(key, it)| (key.clone(), literal(it, &format!("{at}.{key}")))))
        }
        _ => Value::unknown(&at, &[]),
    }
}

fn constant(term: &Term) -> Value {
    Evaluator { variables: &BTreeMap::new(), names: BTreeMap::new(), budget: &Budget::new(DEFAULT_STEPS) }
        .value(term)
}

/// A missing or unfit argument gives an unknown value, since it is reported with the interface's members.
pub fn value_of(name: &str, variable: &ModuleVariable, passed: Option<Value>) -> Value {
    let passed = passed.filter(|value| variable.is_nullable || *value != Value::Null);
    let given = passed.or_else(|| variable.default.as_ref().map(constant));
    let converted = given
        .as_ref()
        .zip(ValueType::of(&variable.signature))
        .map(|(value, to)| convert(value, &to, "", &variable.attribute_defaults));
    converted
        .filter(|value| *value != Value::Invalid)
        .unwrap_or_else(|| Value::unknown(&name, given.as_slice()))
}

/// `at` is the path of attributes that leads to `value`, as `defaults` has it.
fn convert(value: &Value, to: &ValueType, at: &str, defaults: &BTreeMap<String, Term>) -> Value {
    let inner = |value: &Value, to: &ValueType| convert(value, to, at, defaults);
    match (to, value) {
        (ValueType::Optional(to), _) => inner(value, to),
        (ValueType::Any, _) | (_, Value::Null | Value::Invalid) => value.clone(),
        (_, Value::Unknown(unknown)) => {
            Value::Unknown(Unknown { type_print: print(&std::mem::discriminant(to)), ..*unknown })
        }
        (ValueType::String, _) => value.to_text().map_or(Value::Invalid, Value::Text),
        (ValueType::Number, _) => value.to_number().map_or(Value::Invalid, Value::Number),
        (ValueType::Bool, _) => value.to_bool().map_or(Value::Invalid, Value::Bool),
        (ValueType::List(to), Value::List(items) | Value::Set(items)) => {
            Value::list(items.iter().map(|it| inner(it, to)))
        }
        (ValueType::Set(to), Value::List(items) | Value::Set(items)) => {
            Value::set(items.iter().map(|it| inner(it, to)))
        }
        (ValueType::Tuple(types), Value::List(items)) if types.len() == items.len() => {
            Value::list(items.iter().zip(types).map(|(it, to)| inner(it, to)))
        }
        (ValueType::Map(to), Value::Map(entries)) => {
            Value::map(entries.iter().map(|(key, it)| (key.clone(), inner(it, to))))
        }
        (ValueType::Object(fields), Value::Map(entries)) => Value::map(fields.iter().map(|(name, to)| {
            let at = format!("{at}.{name}");
            let given = match entries.get(name) {
                None if !matches!(to, ValueType::Optional(_)) => Value::Invalid,
                None | Some(Value::Null) => defaults.get(&at).map_or(Value::Null, constant),
                Some(given) => given.clone(),
            };
            (name.clone(), convert(&given, to, &at, defaults))
        })),
        _ => Value::Invalid,
    }
}

/// Each variable that was there before, as it was and as it becomes.
fn kept<'a>(
    change: &ModuleChange<'a>,
) -> impl Iterator<Item = (&'a String, &'a ModuleVariable, &'a ModuleVariable)> {
    let (before, after) = (change.before.root, change.after.root);
    let both =
        after.variables.iter().filter_map(|(name, new)| Some((name, before.variables.get(name)?, new)));
    both.filter(|(_, old, new)| old != new)
}

/// The attribute defaults that `new` would have if those that existed before were unchanged.
fn earlier_attribute_defaults(old: &ModuleVariable, new: &ModuleVariable) -> BTreeMap<String, Term> {
    fn has(declared: &ValueType, path: &[&str]) -> bool {
        match (declared, path) {
            (_, []) => true,
            (ValueType::Object(fields), [name, rest @ ..]) => {
                fields.get(*name).is_some_and(|it| has(it, rest))
            }
            (ValueType::List(it) | ValueType::Set(it) | ValueType::Map(it) | ValueType::Optional(it), _) => {
                has(it, path)
            }
            _ => false,
        }
    }
    let [was, is] = [old, new].map(|it| ValueType::of(&it.signature));
    let is_in = |side: &Option<ValueType>, at: &str| {
        side.as_ref().is_some_and(|it| has(it, &Vec::from_iter(at.split('.').skip(1))))
    };
    let added = new.attribute_defaults.iter().filter(|(at, _)| !is_in(&was, at));
    let earlier = old.attribute_defaults.iter().filter(|(at, _)| is_in(&is, at));
    added.chain(earlier).map(|(at, default)| (at.clone(), default.clone())).collect()
}

/// What the interface's members do not show.
pub fn changes(change: &ModuleChange) -> Vec<InterfaceChange> {
    let mut found = Vec::new();
    for (name, old, new) in kept(change) {
        let has_new_default = old.default.is_some() && new.default.is_some() && old.default != new.default;
        if has_new_default && !change.shown_defaults.contains(name.as_str()) {
            found.push(format!("variable `{name}` has a new default"));
        }
        if earlier_attribute_defaults(old, new) != new.attribute_defaults {
            found.push(format!("an attribute of variable `{name}` has a new default"));
        }
        if old.is_nullable != new.is_nullable && new.default.is_some() {
            let effect = if new.is_nullable { "no longer" } else { "now" };
            found.push(format!("variable `{name}` {effect} takes its default for null"));
        }
    }
    found.into_iter().map(InterfaceChange::harmless).collect()
}

/// A caller whose variable gets another value without its doing.
pub fn findings(change: &ModuleChange, arguments: &Arguments) -> Vec<Finding> {
    let of_variable = |(name, old, new): (&String, &ModuleVariable, &ModuleVariable)| {
        let (passed, place) = (arguments.value(name), arguments.place(name));
        // With the new type, so that only the defaults make a difference.
        let attribute_defaults = earlier_attribute_defaults(old, new);
        let earlier = ModuleVariable { signature: new.signature.clone(), attribute_defaults, ..old.clone() };
        let [was, is] = [&earlier, new].map(|variable| value_of(name, variable, passed.clone()));
        let hides_attributes = earlier.attribute_defaults != new.attribute_defaults && !is.is_wholly_known();
        let reason = match (&passed, place) {
            _ if old.default.is_some() != new.default.is_some() && place.is_none() => return None,
            (Some(Value::Null), _) if was != is && new.default.is_some() => {
                format!("passes null to variable `{name}`, which then gets another value")
            }
            (Some(Value::Null), _) => return None,
            (_, Some(_)) if was != is || hides_attributes => {
                format!("may leave an attribute of variable `{name}` at its default, which changes")
            }
            (None, _) if was != is => format!("leaves variable `{name}` at its default, which changes"),
            (Some(_), None) if old.default != new.default || hides_attributes => {
                format!("may leave variable `{name}` at its default, which changes")
            }
            _ => return None,
        };
        let found = Finding::doubt(reason).about(Part::Input, name);
        Some(if let Some(used) = place { found.at(used) } else { found })
    };
    kept(change).filter_map(of_variable).collect()
}
