//! The constraints of package managers. The same text means different things to each: `1.2` is `1.2.x` to
//! npm and Helm, `^1.2` to Cargo, exactly `1.2.0` to Poetry and Maven, and a minimum to NuGet.

use std::ops::Bound;

use version_ranges::Ranges;

use super::{Constraint, InvalidRange, VersionSet, series, terms};
use crate::Kind;
use crate::kind::Rules;
use crate::version::Written;

impl Constraint {
    pub fn of_package(kind: Kind, text: &str) -> Result<Self, InvalidRange> {
        let text = text.trim();
        kind.rules()
            .constraint(text)
            .filter(|_| !text.is_empty())
            .ok_or_else(|| InvalidRange(text.to_owned()))
    }

    /// Such as `>=1.2, <2 || ^3`.
    pub(crate) fn of_operators(text: &str, operators: Operators) -> Option<Self> {
        Self::of_terms(text, &Written::parse, operators)
    }

    pub(crate) fn of_terms(
        text: &str,
        version: &dyn Fn(&str) -> Option<Written>,
        operators: Operators,
    ) -> Option<Self> {
        let mut reader = Reader { version, operators, prereleases: Ranges::empty() };
        let mut alternatives = text.split('|').filter(|part| !part.is_empty());
        let span =
            alternatives.try_fold(Ranges::empty(), |any, part| Some(any.union(&reader.all_of(part)?)))?;
        Some(reader.finish(span))
    }

    /// Such as `[1,2)`.
    pub(crate) fn of_intervals(text: &str, kind: &dyn Rules, takes_prereleases: bool) -> Option<Self> {
        let prereleases = if takes_prereleases { Ranges::full() } else { Ranges::empty() };
        let mut reader =
            Reader { version: &|text| kind.version(text), operators: Operators::Usual, prereleases };
        reader.intervals(text).map(|span| reader.finish(span))
    }
}

/// They differ in what a version without an operator means.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Operators {
    #[default]
    Usual,
    Cargo,
    Ansible,
    /// As Ansible's, and `~1.2` lets the last written number grow.
    Pessimistic,
}

struct Reader<'a> {
    version: &'a dyn Fn(&str) -> Option<Written>,
    operators: Operators,
    prereleases: VersionSet,
}

impl Reader<'_> {
    fn finish(self, span: VersionSet) -> Constraint {
        Constraint { exact: span.as_singleton().is_some(), span, prereleases: self.prereleases, python: None }
    }

    /// Naming a prerelease lets in others: for Cargo those of the same version, elsewhere all.
    fn version(&mut self, text: &str) -> Option<Written> {
        let written = (self.version)(text)?;
        if written.is_prerelease() {
            self.prereleases = self.prereleases.union(&match self.operators {
                Operators::Cargo => Ranges::between(written.series_start(), written.series_end(3)),
                _ => Ranges::full(),
            });
        }
        Some(written)
    }

    fn all_of(&mut self, text: &str) -> Option<VersionSet> {
        if let Some((from, to)) = text.split_once(" - ") {
            return Some(self.term(">=", from.trim())?.intersection(&self.term("<=", to.trim())?));
        }
        let mut all = Ranges::full();
        for (operator, operand) in terms(text)? {
            all = all.intersection(&self.term(operator, operand)?);
        }
        Some(all)
    }

    fn term(&mut self, operator: &str, operand: &str) -> Option<VersionSet> {
        let is_wild = |part: &str| matches!(part, "*" | "x" | "X");
        let numbers = Vec::from_iter(operand.split('.').take_while(|part| !is_wild(part))).join(".");
        if numbers.is_empty() {
            return is_wild(operand.split('.').next()?).then(Ranges::full);
        }
        let has_wildcard = numbers.len() < operand.len();
        let written = self.version(&numbers)?;
        // Ansible fills a short version up with zeros. To the others it stands for its series.
        let is_padded =
            matches!(self.operators, Operators::Ansible | Operators::Pessimistic) && !has_wildcard;
        let named = match written.parts {
            _ if is_padded => Ranges::singleton(written.version.clone()),
            3 if has_wildcard => Ranges::between(written.version.clone(), written.series_end(3)),
            _ => series(&written),
        };
        let from = Ranges::higher_than(written.version.clone());
        let before = Ranges::strictly_lower_than(match written.version.has_suffix() {
            true => written.version.clone(),
            false => written.series_start(),
        });
        let keeping = |parts: usize| Ranges::between(written.version.clone(), written.series_end(parts));
        let zeros =
            [written.version.major, written.version.minor].iter().take_while(|part| **part == 0).count();
        let caret = keeping((zeros + 1).min(written.parts));
        Some(match operator {
            "" if self.operators == Operators::Cargo && !has_wildcard => caret,
            "" | "=" | "==" => named,
            "!=" => named.complement(),
            ">=" | "=>" => from,
            ">" => from.intersection(&named.complement()),
            "<" => before,
            "<=" | "=<" => from.complement().union(&named),
            "^" => caret,
            "~" | "~>" if self.operators == Operators::Pessimistic => {
                keeping((numbers.matches('.').count()).clamp(1, 3))
            }
            "~" | "~>" => keeping(written.parts.min(2)),
            _ => return None,
        })
    }

    /// `[1,2)`, `(,1],[1.2,)`, Gradle's `]1,2[` and `1.+`, NuGet's `1.*`, or one version.
    fn intervals(&mut self, text: &str) -> Option<VersionSet> {
        if !text.starts_with(['[', '(', ']']) {
            let text = text.split("!!").next()?;
            return match text.strip_suffix(['+', '*']).map(|start| start.trim_end_matches(['.', '-'])) {
                Some(start) if text.ends_with("-*") => {
                    self.prereleases = Ranges::full();
                    self.intervals(start).map(|span| match span.as_singleton() {
                        Some(version) => Ranges::between(
                            Written { version: version.clone(), parts: 3 }.series_start(),
                            version.clone(),
                        )
                        .union(&span),
                        None => span,
                    })
                }
                Some("") => Some(Ranges::full()),
                Some(start) => self.term("", &format!("{start}.*")),
                // NuGet takes the lowest version that it may, so in effect its minimum is a pin too.
                None => Some(Ranges::singleton(self.version(text)?.version)),
            };
        }
        let (mut any, mut rest) = (Ranges::empty(), text);
        while let Some(inside) = rest.strip_prefix(['[', '(', ']']) {
            let end = inside.find([']', ')', '['])?;
            let (from, to) = inside[..end].split_once(',').unwrap_or((&inside[..end], &inside[..end]));
            let mut bound = |text: &str, is_included: bool| match text.trim() {
                "" => Some(Bound::Unbounded),
                text if is_included => Some(Bound::Included(self.version(text)?.version)),
                text => Some(Bound::Excluded(self.version(text)?.version)),
            };
            let bounds = (bound(from, rest.starts_with('['))?, bound(to, inside[end..].starts_with(']'))?);
            any = any.union(&Ranges::from_range_bounds(bounds));
            rest = inside[end + 1..].trim_start_matches([',', ' ']);
        }
        (rest.is_empty() || rest.starts_with("!!")).then_some(any)
    }
}
