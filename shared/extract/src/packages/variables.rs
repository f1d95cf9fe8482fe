//! The properties of Maven, Gradle and MSBuild.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::input::credentials;

/// No name or version is longer.
const MAX_LENGTH: usize = 512;
const MAX_SUBSTITUTIONS: usize = 64;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Variables(BTreeMap<String, String>);

impl Variables {
    /// Facts are cached, so what looks like a secret is left out.
    pub fn set(&mut self, name: &str, value: &str) {
        let lower = name.to_lowercase();
        let is_secret =
            (credentials::is_secret_name(name) || lower.contains("passphrase")) && !lower.contains("version");
        if name.len().max(value.len()) <= MAX_LENGTH && !is_secret {
            self.0.insert(name.to_owned(), credentials::mask(value));
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }
}

/// Fills in `${name}` and `$(name)`, also inside values. What is unknown or circular stays as it is.
pub(crate) fn expand<V: AsRef<str>>(text: &str, lookup: impl Fn(&str) -> Option<V>) -> String {
    let (mut text, mut from) = (text.to_owned(), 0);
    for _ in 0..MAX_SUBSTITUTIONS {
        let Some(start) = text[from..].find('$').map(|at| from + at).filter(|_| text.len() <= MAX_LENGTH)
        else {
            break;
        };
        let rest = &text[start + 1..];
        let name = [('{', '}'), ('(', ')')]
            .into_iter()
            .find_map(|(open, close)| rest.strip_prefix(open)?.split_once(close));
        match name.and_then(|(name, _)| Some((name.len(), lookup(name.trim())?))) {
            Some((length, value)) => text.replace_range(start..start + length + 3, value.as_ref()),
            None => from = start + 1,
        }
    }
    text
}
