//! A value in the settings file. `${VAR}` is filled in only when the value is used, so a query does not
//! need the service's secrets in its environment.

use std::fmt::Display;
use std::time::Duration;

use anyhow::{Result, anyhow};
use serde::Deserialize;
use serde_saphyr::Spanned;
use usedby_model::Secret;

#[derive(Deserialize)]
#[serde(transparent)]
pub struct Text(Spanned<String>);

impl Text {
    /// The error names the value's line.
    pub fn read<T, E: Display>(&self, parse: impl FnOnce(&str) -> Result<T, E>) -> Result<T> {
        let text =
            expand(&self.0.value, |name| std::env::var(name).ok()).map_err(|cause| self.error(cause))?;
        parse(&text).map_err(|cause| self.error(cause))
    }

    pub fn error(&self, cause: impl Display) -> anyhow::Error {
        anyhow!("line {}: {cause}", self.0.referenced.line())
    }

    pub fn string(&self) -> Result<String> {
        self.read(|text| match text.trim() {
            "" => Err("the value is empty; fill it in, or remove the key"),
            text => Ok(text.to_owned()),
        })
    }

    pub fn secret(&self) -> Result<Secret> {
        self.string().map(Secret::new)
    }
}

/// A list, or one value that stands for a list of one.
#[derive(Default)]
pub struct Texts(pub Vec<Text>);

impl Texts {
    pub fn strings(&self) -> Result<Vec<String>> {
        self.0.iter().map(Text::string).collect()
    }

    pub fn parsed<T: std::str::FromStr<Err: Display>>(&self) -> Result<Vec<T>> {
        self.0.iter().map(|text| text.read(str::parse)).collect()
    }
}

impl<'de> Deserialize<'de> for Texts {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected text, or a list of texts")]
        enum OneOrMany {
            One(String),
            Many(Vec<String>),
        }

        let Spanned { value, referenced, defined } = Spanned::deserialize(deserializer)?;
        let values = match value {
            OneOrMany::One(one) => vec![one],
            OneOrMany::Many(many) => many,
        };
        Ok(Self(values.into_iter().map(|value| Text(Spanned { value, referenced, defined })).collect()))
    }
}

/// For a list or a section whose entries may all have been commented out.
pub fn or_empty<'de, D: serde::Deserializer<'de>, T: Default + Deserialize<'de>>(
    from: D,
) -> Result<T, D::Error> {
    Ok(Option::deserialize(from)?.unwrap_or_default())
}

/// Helm reads a bare `off` as a boolean, and writes `false`.
pub fn is_off(text: &str) -> bool {
    ["off", "false"].iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// For a key that may be absent.
pub fn read_or<T>(text: &Option<Text>, default: T, parse: fn(&str) -> Result<T, String>) -> Result<T> {
    text.as_ref().map_or(Ok(default), |text| text.read(parse))
}

/// A bare number is seconds.
pub fn duration(text: &str) -> Result<Duration, String> {
    let parsed = text.parse().map(Duration::from_secs).or_else(|_| humantime::parse_duration(text));
    let a_century = Duration::from_secs(100 * 366 * 24 * 60 * 60);
    parsed
        .ok()
        .filter(|time| *time < a_century)
        .ok_or_else(|| format!("`{text}` is not a duration; write one like 30s, 15m or 2h"))
}

/// A duration that something repeats at or waits for, so it cannot be zero.
pub fn interval(text: &str) -> Result<Duration, String> {
    Some(duration(text)?)
        .filter(|time| !time.is_zero())
        .ok_or_else(|| "it must be longer than zero".to_owned())
}

/// `${VAR}`, `${VAR:-default}`, and `$${` for a literal `${`.
fn expand(text: &str, variable: impl Fn(&str) -> Option<String>) -> Result<String, String> {
    let (mut expanded, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once("${") {
        if let Some(before) = before.strip_suffix('$') {
            expanded.extend([before, "${"]);
            rest = after;
            continue;
        }
        let (inside, after) =
            after.split_once('}').ok_or("a `${` is not closed; write `$${` for the text itself")?;
        let (name, default) =
            inside.split_once(":-").map_or((inside, None), |(name, default)| (name, Some(default)));
        let value = variable(name).filter(|value| !value.is_empty()).or(default.map(str::to_owned));
        expanded.extend([
            before,
            &value.ok_or_else(|| format!("the variable {name} is not set; set it, or remove the key"))?,
        ]);
        rest = after;
    }
    Ok(expanded + rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_are_filled_in_once() {
        let expand = |text| expand(text, |name| (name == "A").then(|| "${B}: #x".to_owned()));
        assert_eq!(expand("<${A}> ${B:-b} $${A} $5").unwrap(), "<${B}: #x> b ${A} $5");
        assert!(expand("${B}").unwrap_err().contains("B is not set"));
        assert!(expand("${A").unwrap_err().contains("not closed"));
    }
}
