//! The resources that a module makes for one caller, and the conditions that it tries on the way.

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::contract::{Child, ModuleContract, Move, Removal, Repetition, Term};

use super::Side;
use super::evaluate::{Budget, Evaluator};
use super::value::{Unknown, Value, print};
use super::variables::{Arguments, value_of};

/// Of one plan. A module with 1,000 resources and as many conditions takes about a twentieth of it.
const MAX_STEPS: usize = 500_000;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Key {
    None,
    Index(u64),
    Name(String),
    /// Every instance of a `count` that is not known.
    Counted(Unknown),
    /// Every instance of a `for_each` that is not known.
    Keyed(Unknown),
}

impl Key {
    pub fn unknown(&self) -> Option<Unknown> {
        if let Self::Counted(unknown) | Self::Keyed(unknown) = self { Some(*unknown) } else { None }
    }
}

/// Each module call on the way, and last the resource: `module.a[0].aws_vpc.main`.
pub type Address<'a> = Vec<(&'a str, Key)>;

/// An instance that depends only on resources and other repositories' modules is taken to exist: a module is
/// called to make something. One that depends on an expression of the caller's may not.
pub fn is_there(address: &[(&str, Key)]) -> bool {
    address.iter().filter_map(|(_, key)| key.unknown()).all(|unknown| unknown.is_outside)
}

/// A condition that is not known to hold.
#[derive(Default)]
pub struct Trial<'a> {
    pub name: String,
    pub message: Option<&'a str>,
    /// Otherwise it cannot be told.
    pub fails: bool,
    /// The same for two trials that come out the same.
    pub print: u64,
    /// The print of what it is about, and the list that this must be in or the number that bounds it. A lower
    /// bound is negated, so that a larger number always allows more.
    pub allowance: Option<(u64, Value)>,
    /// Of a selection: it counts only if it fails, or if its collection loses keys.
    pub is_selection: bool,
    /// The outermost module's variables that it depends on.
    pub variables: BTreeSet<&'a str>,
}

#[derive(Default)]
pub struct Plan<'a> {
    /// Resources, and calls of other repositories' modules with their source.
    pub instances: BTreeMap<Address<'a>, Option<&'a str>>,
    pub trials: Vec<Trial<'a>>,
    /// Those of the outermost module.
    pub outputs: BTreeMap<&'a str, Value>,
    /// Each with the calls that lead to the module that has it.
    pub moves: BTreeSet<(Vec<&'a str>, &'a Move)>,
    pub removals: BTreeSet<(Vec<&'a str>, &'a Removal)>,
    /// It stopped at [`MAX_STEPS`].
    pub is_cut: bool,
}

/// One instance of a module.
pub struct Frame<'a> {
    module: &'a ModuleContract,
    address: Address<'a>,
    variables: BTreeMap<&'a str, Value>,
    /// For each variable, the outermost module's variables that its argument depends on.
    origins: BTreeMap<&'a str, BTreeSet<&'a str>>,
}

impl<'a> Frame<'a> {
    pub fn origins_of(&self, term: &Term) -> BTreeSet<&'a str> {
        term.variables().into_iter().filter_map(|name| self.origins.get(name)).flatten().copied().collect()
    }
}

fn variables(module: &ModuleContract, passed: impl Fn(&str) -> Option<Value>) -> BTreeMap<&str, Value> {
    module.variables.iter().map(|(name, it)| (name.as_str(), value_of(name, it, passed(name)))).collect()
}

impl<'a> Plan<'a> {
    pub fn of(side: &Side<'a>, arguments: &Arguments) -> Self {
        let (mut plan, budget, module) = (Self::default(), Budget::new(MAX_STEPS), side.root);
        let origins = module.variables.keys().map(|name| (name.as_str(), [name.as_str()].into())).collect();
        let variables = variables(module, |name| arguments.value(name));
        let mut pending = vec![Frame { module, address: Address::new(), variables, origins }];
        while let Some(frame) = pending.pop().filter(|frame| budget.spend(1 + frame.variables.len())) {
            pending.extend(plan.add(&frame, side, &budget));
        }
        Self { is_cut: budget.is_spent(), ..plan }
    }

    /// Gives the instances of the local modules that it calls.
    fn add(&mut self, frame: &Frame<'a>, side: &Side<'a>, budget: &Budget) -> Vec<Frame<'a>> {
        let (module, mut children) = (frame.module, Vec::new());
        let calls = || Vec::from_iter(frame.address.iter().map(|(name, _)| *name));
        self.moves.extend(module.moves.iter().map(|moved| (calls(), moved)));
        self.removals.extend(module.removals.iter().map(|removal| (calls(), removal)));
        let evaluator = Evaluator { variables: &frame.variables, names: BTreeMap::new(), budget };
        self.try_all(&module.conditions, frame, &frame.address, &evaluator);
        self.select_all(&module.selections, frame, &frame.address, &evaluator);
        if frame.address.is_empty() {
            self.outputs =
                module.outputs.iter().map(|(name, it)| (name.as_str(), evaluator.value(&it.value))).collect();
        }
        for (name, declaration) in &module.declarations {
            for (key, bound) in self.expand(name, &declaration.repetition, frame, &evaluator) {
                if !budget.spend(1 + frame.address.len() / 16) {
                    return Vec::new();
                }
                let address = [&frame.address[..], &[(name.as_str(), key)]].concat();
                let evaluator = Evaluator { names: bound.into_iter().collect(), ..evaluator };
                self.try_all(&declaration.conditions, frame, &address, &evaluator);
                self.select_all(&declaration.selections, frame, &address, &evaluator);
                match &declaration.child {
                    Some(Child::Local { folder, arguments })
                        if let Some(module) = side.modules.get(folder) =>
                    {
                        let passed = |name: &str| Some(budget.bind(evaluator.value(arguments.get(name)?)));
                        let origins =
                            arguments.iter().map(|(name, term)| (name.as_str(), frame.origins_of(term)));
                        let (variables, origins) = (variables(module, passed), origins.collect());
                        children.push(Frame { module, address, variables, origins });
                    }
                    Some(Child::Local { folder: source, .. } | Child::Remote { source, .. }) => {
                        self.instances.insert(address, Some(source));
                    }
                    // Nothing is destroyed when these go.
                    None if name.starts_with("data.") || name.starts_with("ephemeral.") => {}
                    None => drop(self.instances.insert(address, None)),
                }
            }
        }
        children
    }

    /// The key of each instance, and its `count` or `each`.
    fn expand(
        &mut self,
        name: &str,
        repetition: &Repetition,
        frame: &Frame<'a>,
        evaluator: &Evaluator,
    ) -> Vec<(Key, Option<(&'static str, Value)>)> {
        let counted = |key, index| (key, Some(("count", Value::map([("index".to_owned(), index)]))));
        let keyed = |key, name, value| {
            (key, Some(("each", Value::map([("key".to_owned(), name), ("value".to_owned(), value)]))))
        };
        let (term, argument) = match repetition {
            Repetition::Single => return vec![(Key::None, None)],
            Repetition::Count(term) => (term, "count"),
            Repetition::ForEach(term) => (term, "for_each"),
        };
        let value = evaluator.budget.bind(evaluator.value(term));
        match (repetition, &value) {
            (Repetition::Count(_), _) if let Some(count) = value.to_index() => {
                let indices = (0..count).take_while(|_| evaluator.budget.spend(1));
                return indices.map(|at| counted(Key::Index(at as u64), Value::Number(at as f64))).collect();
            }
            (Repetition::ForEach(_), Value::Map(_) | Value::Set(_)) => {
                let entries = value.entries().into_iter().flatten();
                return entries
                    .filter_map(|(key, it)| Some(keyed(Key::Name(key.to_text()?.to_string()), key, it)))
                    .collect();
            }
            // The empty side of a conditional takes the type of the other side.
            (Repetition::ForEach(_), Value::List(items))
                if items.is_empty() && !matches!(term, Term::Variable(_)) =>
            {
                return Vec::new();
            }
            (_, Value::Unknown(_)) => {}
            _ => self.trials.push(Trial {
                name: format!("the `{argument}` of `{name}`"),

                print: print(&(argument, &value)),
                variables: frame.origins_of(term),
                ..Trial::default()
            }),
        }
        let part = |part| Value::unknown(&part, std::slice::from_ref(&value));
        let unknown = value.as_unknown().or(part("keys").as_unknown()).expect("that is an unknown value");
        vec![match repetition {
            Repetition::Count(_) => counted(Key::Counted(unknown), part("index")),
            _ => keyed(Key::Keyed(unknown), part("key"), part("value")),
        }]
    }
}
