//! Works out a term as Terraform would, as far as its inputs are known.

use std::cell::Cell;
use std::collections::BTreeMap;

use usedby_model::contract::{ForTerm, Term};

use super::functions;
use super::value::{Unknown, Value, print};

/// What is left of the work that one plan may take. Loops within loops can grow without bound.
pub struct Budget(Cell<usize>);

impl Budget {
    pub fn new(steps: usize) -> Self {
        Self(Cell::new(steps))
    }

    /// False once it is used up.
    pub fn spend(&self, steps: usize) -> bool {
        self.0.update(|left| left.saturating_sub(steps));
        !self.is_spent()
    }

    /// A value that is given a name can be repeated many times over, so it costs its size.
    pub fn bind(&self, value: Value) -> Value {
        let size = |part: &Value| if let Value::Text(text) = part { 1 + text.len() / 64 } else { 1 };
        if value.parts().all(|part| self.spend(size(part))) { value } else { Value::unknown(&"cut", &[]) }
    }

    pub fn is_spent(&self) -> bool {
        self.0.get() == 0
    }
}

#[derive(Clone)]
pub struct Evaluator<'a> {
    pub variables: &'a BTreeMap<&'a str, Value>,
    /// What `for`, `count` and `for_each` have bound.
    pub names: BTreeMap<&'a str, Value>,
    pub budget: &'a Budget,
}

impl<'a> Evaluator<'a> {
    pub fn value(&self, term: &'a Term) -> Value {
        if !self.budget.spend(1) {
            return Value::unknown(&"cut", &[]);
        }
        let all = |terms: &'a [Term]| Vec::from_iter(terms.iter().map(|inner| self.value(inner)));
        let named = |found: Option<&Value>, name: &String| {
            found.cloned().unwrap_or_else(|| Value::unknown(name, &[]))
        };
        match term {
            Term::Null => Value::Null,
            Term::Scalar(scalar) => scalar.into(),
            Term::Variable(name) => named(self.variables.get(name.as_str()), name),
            Term::Name(name) => named(self.names.get(name.as_str()), name),
            Term::List(items) => Value::list(all(items)),
            Term::Object(entries) => {
                object(entries.iter().map(|(key, it)| (self.value(key), self.value(it))).collect())
            }
            Term::Call(name, arguments) => {
                let result = functions::call(name, &all(arguments));
                // A selection only shares what has been paid for.
                if name == Term::SELECT { result } else { self.budget.bind(result) }
            }
            Term::For(it) => self.each(it),
            Term::Outside(digest, inputs) | Term::Opaque(digest, inputs) => {
                let is_outside = matches!(term, Term::Outside(..));
                Value::Unknown(Unknown { print: print(&(digest, all(inputs))), type_print: 0, is_outside })
            }
        }
    }

    fn each(&self, it: &'a ForTerm) -> Value {
        let (collection, mut within) = (self.value(&it.collection), self.clone());
        // The condition, the key and the value for one entry.
        let mut row = |key: Value, value: Value| {
            within.names.extend(it.key_name.as_deref().map(|name| (name, key)));
            within.names.insert(&it.value_name, self.budget.bind(value));
            let is_kept =
                it.condition.as_ref().map_or(Value::Bool(true), |condition| within.value(condition));
            let key = || it.key.as_ref().map_or(Value::Null, |key| within.value(key));
            (is_kept.to_bool() != Some(false)).then(|| [is_kept, key(), within.value(&it.value)])
        };
        let Some(entries) = collection.entries() else {
            if collection.as_unknown().is_none() {
                return Value::Invalid;
            }
            let [key, value] =
                ["key", "value"].map(|part| Value::unknown(&part, std::slice::from_ref(&collection)));
            let operands = Vec::from_iter(row(key, value).into_iter().flatten().chain([collection]));
            return Value::unknown(&("for", it.is_grouping), &operands);
        };
        let rows = Vec::from_iter(entries.into_iter().filter_map(|(key, value)| row(key, value)));
        if it.is_grouping && !rows.is_empty()
            || rows.iter().any(|[is_kept, ..]| is_kept.as_unknown().is_some())
        {
            return Value::unknown(&("for", it.is_grouping), rows.as_flattened());
        }
        if rows.iter().any(|[is_kept, ..]| is_kept.to_bool().is_none()) {
            return Value::Invalid;
        }
        let pairs = rows.into_iter().map(|[_, key, value]| (key, value));
        if it.key.is_some() { object(pairs.collect()) } else { Value::list(pairs.map(|(_, value)| value)) }
    }
}

fn object(entries: Vec<(Value, Value)>) -> Value {
    if entries.iter().any(|(key, _)| key.as_unknown().is_some()) {
        return Value::unknown(
            &"object",
            &Vec::from_iter(entries.into_iter().flat_map(|(key, it)| [key, it])),
        );
    }
    let named = entries.into_iter().map(|(key, value)| Some((key.to_text()?.to_string(), value)));
    named.collect::<Option<Vec<_>>>().map_or(Value::Invalid, Value::map)
}
