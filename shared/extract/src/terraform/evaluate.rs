//! Works out the text of an expression from what the repository itself says.

use std::cell::Cell;
use std::fmt;

use usedby_model::path;

use crate::input::hcl::Expr;

const MAX_STEPS: u32 = 1000;
const MAX_DEPTH: u32 = 48;
const MAX_TEXT_BYTES: usize = 4096;

/// Why an expression has no text.
#[derive(Debug, derive_more::Display)]
pub enum Unknown {
    /// It is certain that there is no such value, so `try`, `lookup` and `merge` look further.
    Absent(String),
    /// Only running Terraform would tell.
    Dynamic(String),
}

impl Unknown {
    pub fn dynamic(what: impl fmt::Display) -> Self {
        Self::Dynamic(format!("it depends on `{what}`, which is known only when Terraform runs"))
    }

    fn too_involved() -> Self {
        Self::Dynamic("its expression is circular or too involved to follow".into())
    }
}

pub type Outcome = Result<String, Unknown>;

/// The names and functions that differ between Terraform and Terragrunt. `keys` select within the value.
pub trait Scope: Sized {
    fn name(&self, name: &str, keys: &[String], evaluator: &Evaluator) -> Outcome;

    fn call(
        &self,
        function: &str,
        _arguments: &[String],
        _keys: &[String],
        _evaluator: &Evaluator,
    ) -> Outcome {
        Err(Unknown::dynamic(format_args!("{function}(…)")))
    }
}

pub fn text(expr: &Expr, scope: &impl Scope) -> Outcome {
    Evaluator::default().select(expr, &[], scope)
}

/// A version that cannot be worked out stays a placeholder, as the dependency itself is certain.
pub fn version(expr: &Expr, scope: &impl Scope) -> Option<String> {
    match text(expr, scope) {
        Ok(version) => Some(version).filter(|version| !version.is_empty()),
        Err(_) => (*expr != Expr::Null).then(|| placeholder(expr)),
    }
}

/// As much of its text as is known, with placeholders for the rest.
pub fn partly(expr: &Expr, scope: &impl Scope) -> String {
    match expr {
        Expr::Template(parts) => parts.iter().map(|part| partly(part, scope)).collect(),
        _ => text(expr, scope).unwrap_or_else(|_| placeholder(expr)),
    }
}

fn placeholder(expr: &Expr) -> String {
    match expr {
        Expr::Text(text) => text.clone(),
        Expr::Template(parts) => parts.iter().map(placeholder).collect(),
        _ => format!("${{{expr}}}"),
    }
}

/// Bounds the work on one expression, since locals can be circular or double at every step.
#[derive(Default)]
pub struct Evaluator {
    steps: Cell<u32>,
    depth: Cell<u32>,
}

impl Evaluator {
    /// The text of `expr[keys[0]][keys[1]]…`. Only what the keys select is evaluated.
    pub fn select(&self, expr: &Expr, keys: &[String], scope: &impl Scope) -> Outcome {
        self.spend()?;
        self.depth.update(|depth| depth + 1);
        let outcome = self.step(expr, keys, scope);
        self.depth.update(|depth| depth - 1);
        outcome.and_then(
            |text| if text.len() > MAX_TEXT_BYTES { Err(Unknown::too_involved()) } else { Ok(text) },
        )
    }

    fn spend(&self) -> Result<(), Unknown> {
        self.steps.update(|steps| steps + 1);
        if self.is_exhausted() || self.depth.get() > MAX_DEPTH {
            Err(Unknown::too_involved())
        } else {
            Ok(())
        }
    }

    fn is_exhausted(&self) -> bool {
        self.steps.get() > MAX_STEPS
    }

    fn step(&self, expr: &Expr, keys: &[String], scope: &impl Scope) -> Outcome {
        match (expr, keys) {
            (Expr::Text(text), []) => Ok(text.clone()),
            (Expr::Null, _) => Err(Unknown::Absent("its value is null".into())),
            (Expr::Template(parts), []) => parts.iter().try_fold(String::new(), |text, part| {
                match self.select(part, &[], scope) {
                    Ok(part) => Ok(text + &part),
                    // What follows `?` chooses only the version.
                    Err(_) if text.contains('?') && !self.is_exhausted() => Ok(text + &placeholder(part)),
                    Err(unknown) => Err(unknown),
                }
            }),
            (Expr::Name(name), _) => scope.name(name, keys, self),
            (Expr::Select(base, own_keys), _) => {
                self.select(base, &[&self.texts(own_keys, scope)?, keys].concat(), scope)
            }
            (Expr::Object(entries), [key, keys @ ..]) => match entries.get(key) {
                Some(value) => self.select(value, keys, scope),
                None => Err(Unknown::Absent(format!("there is no entry `{key}`"))),
            },
            (Expr::Call(function, arguments), _) => self.call(function, arguments, keys, scope),
            _ => Err(Unknown::Dynamic("its expression is of a kind that usedby does not evaluate".into())),
        }
    }

    fn call(&self, function: &str, arguments: &[Expr], keys: &[String], scope: &impl Scope) -> Outcome {
        let select = |expr| self.select(expr, keys, scope);
        match (function, arguments) {
            ("try" | "coalesce", _) => first_present(arguments.iter().map(select)),
            ("merge", _) => first_present(arguments.iter().rev().map(select)),
            ("tostring" | "tomap", [value]) => select(value),
            ("yamldecode" | "jsondecode", [Expr::Call(inner, location)]) if inner == "file" => {
                scope.call("decode", &self.texts(location, scope)?, keys, self)
            }
            ("lookup", [map, key, default @ ..]) => {
                let entry = self.select(map, &[&[self.select(key, &[], scope)?], keys].concat(), scope);
                first_present(std::iter::once(entry).chain(default.iter().map(select)))
            }
            ("join", [separator, Expr::List(items)]) => {
                Ok(self.texts(items, scope)?.join(&self.select(separator, &[], scope)?))
            }
            _ => {
                let arguments = self.texts(arguments, scope)?;
                text_function(function, &arguments)
                    .map_or_else(|| scope.call(function, &arguments, keys, self), Ok)
            }
        }
    }

    fn texts(&self, exprs: &[Expr], scope: &impl Scope) -> Result<Vec<String>, Unknown> {
        exprs.iter().map(|expr| self.select(expr, &[], scope)).collect()
    }
}

fn first_present(mut outcomes: impl Iterator<Item = Outcome>) -> Outcome {
    let present = outcomes.find(|outcome| !matches!(outcome, Err(Unknown::Absent(_))));
    present.unwrap_or_else(|| Err(Unknown::Absent("none of its alternatives has a value".into())))
}

fn text_function(function: &str, arguments: &[String]) -> Option<String> {
    Some(match (function, arguments) {
        ("lower", [text]) => text.to_lowercase(),
        ("trimspace", [text]) => text.trim().to_owned(),
        ("trimprefix", [text, prefix]) => text.strip_prefix(prefix).unwrap_or(text).to_owned(),
        ("trimsuffix", [text, suffix]) => text.strip_suffix(suffix).unwrap_or(text).to_owned(),
        ("dirname", [text]) => path::parent(text).to_owned(),
        ("basename", [text]) => path::file_name(text).to_owned(),
        ("format", [pattern, values @ ..]) => {
            let pattern = pattern.replace("%v", "%s").replace("%d", "%s");
            let (first, pieces) = pattern.split_once("%s")?;
            let pieces: Vec<&str> = pieces.split("%s").collect();
            let filled = values.iter().zip(&pieces).flat_map(|(value, piece)| [value.as_str(), piece]);
            (pieces.len() == values.len()).then(|| std::iter::once(first).chain(filled).collect())?
        }
        _ => return None,
    })
}
