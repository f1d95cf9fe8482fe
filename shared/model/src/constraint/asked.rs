//! The range in a question such as "who is on `<2`". It means the same for every ecosystem: a partial version
//! stands for its whole series, commas and spaces mean "and", and `||` means "or".

use version_ranges::Ranges;

use super::{InvalidRange, VersionSet, pessimistic, series, terms};
use crate::Kind;
use crate::version::{Scheme, Written};

/// Its versions are read once by each scheme, since `1.0.0-dev.1` lies after `1.0.0-beta.1` only for SemVer.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct AskedRange {
    semver: Option<VersionSet>,
    python: Option<VersionSet>,
}

impl AskedRange {
    /// For a set whose versions were read as its own kind reads them.
    pub fn of_set(set: VersionSet) -> Self {
        Self { semver: Some(set.clone()), python: Some(set) }
    }

    /// `None` when it names a version that this kind cannot have.
    pub fn of(&self, kind: Kind) -> Option<&VersionSet> {
        match Scheme::of(kind) {
            Scheme::Semver => self.semver.as_ref(),
            Scheme::Pep440 => self.python.as_ref(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.semver.iter().chain(&self.python).all(VersionSet::is_empty)
    }
}

pub fn parse_range(text: &str) -> Result<AskedRange, InvalidRange> {
    match [Scheme::Semver, Scheme::Pep440].map(|scheme| any_of(scheme, text)) {
        [None, None] => Err(InvalidRange(text.to_owned())),
        [semver, python] => Ok(AskedRange { semver, python }),
    }
}

fn any_of(scheme: Scheme, text: &str) -> Option<VersionSet> {
    text.split("||").try_fold(Ranges::empty(), |any, alternative| {
        let mut all = Ranges::full();
        for (operator, operand) in terms(alternative)? {
            all = all.intersection(&term(scheme, operator, operand)?);
        }
        Some(any.union(&all))
    })
}

fn term(scheme: Scheme, operator: &str, operand: &str) -> Option<VersionSet> {
    if (operator, operand) == ("", "*") {
        return Some(Ranges::full());
    }
    let operand = operand.trim_end_matches(".x").trim_end_matches(".*");
    // Gems, Maven and NuGet may have a fourth number.
    let is_numeric = operand.split('.').all(|it| it.parse::<u64>().is_ok());
    let written =
        scheme.parse(operand).or_else(|| Written::with_qualifier(operand, false).filter(|_| is_numeric))?;
    let version = &written.version;
    let named = series(&written);
    let is_series = named.as_singleton().is_none();
    let from = Ranges::higher_than(if is_series { written.series_start() } else { version.clone() });
    let until_end_of =
        |parts: usize| Ranges::between(version.clone(), written.series_end(parts.min(written.parts)));
    Some(match operator {
        "" | "=" | "==" => named,
        "!=" => named.complement(),
        ">=" => from,
        ">" => from.intersection(&named.complement()),
        "<" => from.complement(),
        "<=" => from.complement().union(&named),
        "~>" => pessimistic(&written),
        "~" => until_end_of(2),
        "^" => {
            until_end_of([version.major, version.minor].iter().take_while(|number| **number == 0).count() + 1)
        }
        _ => return None,
    })
}
