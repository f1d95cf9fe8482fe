//! Sets of versions: each ecosystem's constraints, and the ranges that people ask about.

mod arithmetic;
mod asked;
#[cfg(test)]
mod enumeration;
pub(crate) mod npm;
mod packages;
pub(crate) mod python;
#[cfg(test)]
mod tests;

use version_ranges::Ranges;

use crate::version::{Version, Written};
pub use arithmetic::lowest_release;
pub use asked::{AskedRange, parse_range};
pub(crate) use packages::Operators;

pub type VersionSet = Ranges<Version>;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not a version range; write one like `<2`, `>=1.4, <2`, `~> 1.4` or `1.x`")]
pub struct InvalidRange(pub String);

/// Terraform reads the constraints of modules and of providers with different libraries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Module,
    Provider,
    /// `required_version`, which is read as a module's is, but takes a prerelease however it is spelled.
    Core,
}

/// A version constraint, read by the rules of its ecosystem.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Constraint {
    span: VersionSet,
    /// Whether it names one version.
    exact: bool,
    /// The prereleases that it lets in, if they are in the span too.
    prereleases: VersionSet,
    python: Option<PythonRules>,
}

/// What PEP 440 adds to a set of versions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct PythonRules {
    /// Unless a specifier has a `+local` label, a version's own label does not count.
    names_local: bool,
}

impl Constraint {
    pub fn parse(text: &str, dialect: Dialect) -> Result<Self, InvalidRange> {
        let mut constraint =
            Self { span: Ranges::full(), exact: false, prereleases: Ranges::empty(), python: None };
        for term in text.split(',').map(str::trim) {
            let (operator, operand) = split_operator(term);
            let written = Written::parse(operand)
                .filter(|_| dialect != Dialect::Provider || !operand.starts_with('v'))
                .ok_or_else(|| InvalidRange(text.to_owned()))?;
            let version = written.version.clone();
            let is_module_prerelease = dialect == Dialect::Module && written.is_prerelease();
            let span = match operator {
                // Terraform's prerelease filter for modules does not see past a space or `~>`.
                "=" | "~>" if is_module_prerelease && (operator == "~>" || term.contains(' ')) => {
                    Ranges::empty()
                }
                "" | "=" => Ranges::singleton(version),
                "!=" => Ranges::singleton(version).complement(),
                ">" => Ranges::strictly_higher_than(version),
                ">=" => Ranges::higher_than(version),
                "<" => Ranges::strictly_lower_than(written.series_start()),
                "<=" => Ranges::lower_than(version),
                "~>" if written.parts == 1 && dialect != Dialect::Provider => Ranges::higher_than(version),
                "~>" => pessimistic(&written),
                _ => return Err(InvalidRange(text.to_owned())),
            };
            constraint.exact |= matches!(operator, "" | "=");
            constraint.span = constraint.span.intersection(&span);
        }
        if constraint.exact {
            constraint.prereleases = Ranges::full();
        }
        Ok(constraint)
    }

    pub fn allows(&self, version: &Version) -> bool {
        self.holds(&self.span, version)
            && (!version.is_prerelease() || self.holds(&self.prereleases, version))
    }

    /// The version that it selects. Python settles for a prerelease when no release will do.
    pub fn highest_of<'a>(&self, versions: impl Iterator<Item = &'a Version> + Clone) -> Option<&'a Version> {
        let allowed = versions.clone().filter(|version| self.allows(version)).max();
        allowed.or_else(|| self.python.and_then(|_| versions.filter(|it| self.holds(&self.span, it)).max()))
    }

    fn holds(&self, set: &VersionSet, version: &Version) -> bool {
        match self.python {
            Some(PythonRules { names_local: false }) => set.contains(&version.public()),
            _ => set.contains(version),
        }
    }

    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// Every version it could select lies in here.
    pub fn span(&self) -> &VersionSet {
        &self.span
    }
}

/// `~>` lets the last written number grow.
fn pessimistic(written: &Written) -> VersionSet {
    Ranges::between(written.version.clone(), written.series_end((written.parts - 1).max(1)))
}

fn split_operator(term: &str) -> (&str, &str) {
    let operand = term.trim_start_matches(['<', '>', '=', '!', '~', '^']);
    (&term[..term.len() - operand.len()], operand.trim_start())
}

/// The operator and the operand of each term, where commas or spaces join terms. `None` when there is no term.
fn terms(text: &str) -> Option<Vec<(&str, &str)>> {
    let mut words = text.split([',', ' ', '\t', '(', ')']).filter(|word| !word.is_empty());
    let mut terms = Vec::new();
    while let Some(word) = words.next() {
        terms.push(match split_operator(word) {
            (operator, "") => (operator, words.next()?),
            whole => whole,
        });
    }
    Some(terms).filter(|terms| !terms.is_empty())
}

/// Every version that starts with the written numbers; just the one when all three are written.
pub fn series(written: &Written) -> VersionSet {
    if written.parts == 3 || written.version.has_suffix() {
        Ranges::singleton(written.version.clone())
    } else {
        Ranges::between(written.series_start(), written.series_end(written.parts))
    }
}
