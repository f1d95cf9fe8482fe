//! The type of an input, with Terraform's rules for converting values.

use std::collections::BTreeMap;
use std::fmt;

use crate::interface::Literal;

const MAX_DEPTH: usize = 32;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum ValueType {
    Any,
    String,
    Number,
    Bool,
    List(Box<Self>),
    Set(Box<Self>),
    Map(Box<Self>),
    Tuple(Vec<Self>),
    Object(BTreeMap<String, Self>),
    /// An object's attribute that may be left out.
    Optional(Box<Self>),
}

impl ValueType {
    /// Reads a type without comments. The default of an `optional` is dropped.
    pub fn parse(text: &str) -> Option<Self> {
        let is_word = |c: char| c.is_alphanumeric() || "_-".contains(c);
        let (mut tokens, mut rest) = (Vec::new(), text);
        while let Some(first) = rest.chars().next() {
            let word = rest.find(|c| !is_word(c)).unwrap_or(rest.len());
            let (token, after) = rest.split_at(word.max(first.len_utf8()));
            tokens.extend((!first.is_whitespace() && !"\",=:".contains(first)).then_some(token));
            rest = after;
        }
        let mut tokens = tokens.as_slice();
        read(&mut tokens, 0).filter(|_| tokens.is_empty())
    }

    /// Of an input with this signature. Without one, it takes anything. `None` when it cannot be read.
    pub fn of(signature: &Option<String>) -> Option<Self> {
        signature.as_deref().map_or(Some(Self::Any), Self::parse)
    }

    /// Whether Terraform converts `value` to it. `None` when a part that decides is not known.
    pub fn takes(&self, value: &Literal) -> Option<bool> {
        match (self, value) {
            (Self::Optional(inner), _) => inner.takes(value),
            (Self::Any, _) | (_, Literal::Null) => Some(true),
            (_, Literal::Unknown) => None,
            (_, Literal::Exactly(scalar)) => self.takes(&scalar.sort()),
            (Self::String, Literal::Text | Literal::Number | Literal::Bool) => Some(true),
            (Self::Number, Literal::Number) | (Self::Bool, Literal::Bool) => Some(true),
            (Self::List(item) | Self::Set(item), Literal::List(items)) => {
                all(items.iter().map(|it| item.takes(it)))
            }
            (Self::Tuple(types), Literal::List(items)) if types.len() == items.len() => {
                all(types.iter().zip(items).map(|(item, it)| item.takes(it)))
            }
            (Self::Map(item), Literal::Map(entries)) => all(entries.values().map(|it| item.takes(it))),
            (Self::Object(fields), Literal::Map(entries)) => all(fields.iter().map(|(name, field)| {
                entries.get(name).map_or(Some(matches!(field, Self::Optional(_))), |it| field.takes(it))
            })),
            _ => Some(false),
        }
    }

    /// Whether it takes every value that `earlier` takes.
    pub fn covers(&self, earlier: &Self) -> bool {
        match (self, earlier) {
            (Self::Optional(inner), Self::Optional(before)) => inner.covers(before),
            (Self::Optional(inner), _) => inner.covers(earlier),
            (Self::Any, _) | (Self::String, Self::Number | Self::Bool) => true,
            (Self::List(item) | Self::Set(item), Self::List(before) | Self::Set(before)) => {
                item.covers(before)
            }
            (Self::List(item) | Self::Set(item), Self::Tuple(before)) => {
                before.iter().all(|it| item.covers(it))
            }
            (Self::Map(item), Self::Map(before)) => item.covers(before),
            (Self::Tuple(items), Self::Tuple(before)) => {
                items.len() == before.len() && items.iter().zip(before).all(|(item, it)| item.covers(it))
            }
            (Self::Object(fields), Self::Object(before)) => fields.iter().all(|(name, field)| {
                let is_optional = matches!(field, Self::Optional(_));
                before.get(name).map_or(is_optional, |it| {
                    (is_optional || !matches!(it, Self::Optional(_))) && field.covers(it)
                })
            }),
            _ => self == earlier,
        }
    }

    /// The attributes of `value` that `earlier` has and that this would silently drop.
    pub fn drops(&self, earlier: &Self, value: &Literal) -> Option<String> {
        match (self, earlier, value) {
            (Self::Optional(inner), ..) => inner.drops(earlier, value),
            (_, Self::Optional(before), _) => self.drops(before, value),
            (
                Self::List(item) | Self::Set(item),
                Self::List(before) | Self::Set(before),
                Literal::List(items),
            ) => items.iter().find_map(|it| item.drops(before, it)),
            (Self::Map(item), Self::Map(before), Literal::Map(entries)) => {
                entries.values().find_map(|it| item.drops(before, it))
            }
            (Self::Object(fields), Self::Object(before), Literal::Map(entries)) => {
                entries.iter().find_map(|(name, it)| {
                    let before = before.get(name)?;
                    fields.get(name).map_or(Some(name.clone()), |field| field.drops(before, it))
                })
            }
            _ => None,
        }
    }

    /// Whether an attribute of `earlier`, at any depth, has gone.
    pub fn loses_attributes(&self, earlier: &Self) -> bool {
        match (self, earlier) {
            (Self::Optional(inner), _) => inner.loses_attributes(earlier),
            (_, Self::Optional(before)) => self.loses_attributes(before),
            (
                Self::List(item) | Self::Set(item) | Self::Map(item),
                Self::List(before) | Self::Set(before) | Self::Map(before),
            ) => item.loses_attributes(before),
            (Self::Object(fields), Self::Object(before)) => before
                .iter()
                .any(|(name, it)| fields.get(name).is_none_or(|field| field.loses_attributes(it))),
            _ => false,
        }
    }
}

fn all(verdicts: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let verdicts = Vec::from_iter(verdicts);
    if verdicts.contains(&Some(false)) { Some(false) } else { (!verdicts.contains(&None)).then_some(true) }
}

fn read(tokens: &mut &[&str], depth: usize) -> Option<ValueType> {
    let take = |tokens: &mut &[&str], token: &str| {
        tokens.first() == Some(&token) && tokens.split_off_first().is_some()
    };
    let name = *tokens.split_off_first().filter(|_| depth < MAX_DEPTH)?;
    if !take(tokens, "(") {
        return Some(match name {
            "any" => ValueType::Any,
            "string" => ValueType::String,
            "number" => ValueType::Number,
            "bool" => ValueType::Bool,
            "list" => ValueType::List(ValueType::Any.into()),
            "map" => ValueType::Map(ValueType::Any.into()),
            _ => return None,
        });
    }
    let found = match name {
        "list" => ValueType::List(read(tokens, depth + 1)?.into()),
        "set" => ValueType::Set(read(tokens, depth + 1)?.into()),
        "map" => ValueType::Map(read(tokens, depth + 1)?.into()),
        "optional" => {
            let (inner, mut open) = (read(tokens, depth + 1)?, 0);
            while open > 0 || tokens.first() != Some(&")") {
                let token = *tokens.split_off_first()?;
                open += i32::from(token == "(") - i32::from(token == ")");
            }
            ValueType::Optional(inner.into())
        }
        "tuple" if take(tokens, "[") => {
            let mut items = Vec::new();
            while !take(tokens, "]") {
                items.push(read(tokens, depth + 1)?);
            }
            ValueType::Tuple(items)
        }
        "object" if take(tokens, "{") => {
            let mut fields = BTreeMap::new();
            while !take(tokens, "}") {
                fields.insert((*tokens.split_off_first()?).to_owned(), read(tokens, depth + 1)?);
            }
            ValueType::Object(fields)
        }
        _ => return None,
    };
    take(tokens, ")").then_some(found)
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_str("any"),
            Self::String => f.write_str("string"),
            Self::Number => f.write_str("number"),
            Self::Bool => f.write_str("bool"),
            Self::List(item) => write!(f, "list({item})"),
            Self::Set(item) => write!(f, "set({item})"),
            Self::Map(item) => write!(f, "map({item})"),
            Self::Optional(item) => write!(f, "optional({item})"),
            Self::Tuple(items) => {
                write!(f, "tuple([{}])", Vec::from_iter(items.iter().map(Self::to_string)).join(", "))
            }
            Self::Object(fields) => {
                let fields = fields.iter().map(|(name, field)| format!("{name} = {field}"));
                write!(f, "object({{{}}})", Vec::from_iter(fields).join(", "))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(text: &str) -> ValueType {
        ValueType::parse(text).unwrap_or_else(|| panic!("{text} is no type"))
    }

    #[test]
    fn layout_and_defaults_make_no_difference() {
        let written = "list(object({\n b = optional(map(string), merge({}, {x = (1)}))\n a : tuple([bool, \"list\"]),\n}))";
        let canonical = "list(object({a = tuple([bool, list(any)]), b = optional(map(string))}))";
        assert_eq!(of(written).to_string(), canonical);
        assert_eq!(of(canonical), of(written));
        assert!(
            ["", "strng", "list(", "string string", &"list(".repeat(9999)]
                .map(ValueType::parse)
                .iter()
                .all(Option::is_none)
        );
    }

    #[test]
    fn values_convert_as_in_terraform() {
        let object = |value| Literal::Map([("a".to_owned(), value)].into());
        for (written, value, expected) in [
            ("number", Literal::of_text("8080"), Some(true)),
            ("number", Literal::of_text("inf"), Some(false)),
            ("string", Literal::List(vec![]), Some(false)),
            ("set(number)", Literal::List(vec![Literal::Unknown, Literal::Text]), Some(false)),
            ("set(number)", Literal::List(vec![Literal::Unknown, Literal::Null]), None),
            ("object({a = bool, b = optional(string)})", object(Literal::Bool), Some(true)),
            ("object({a = bool, b = string})", object(Literal::Unknown), Some(false)),
        ] {
            assert_eq!(of(written).takes(&value), expected, "{written} {value:?}");
        }
    }

    #[test]
    fn a_wider_type_covers_a_narrower_one_and_not_the_reverse() {
        for (narrow, wide) in [
            ("number", "string"),
            ("list(bool)", "set(any)"),
            ("object({a = string})", "object({a = optional(string), b = optional(bool)})"),
        ] {
            assert!(of(wide).covers(&of(narrow)) && !of(narrow).covers(&of(wide)), "{narrow} {wide}");
        }
    }
}
