//! npm's ranges, as nodejs-semver reads them.

use nodejs_semver::Range;
use version_ranges::Ranges;

use super::{Constraint, VersionSet, split_operator};
use crate::version::{Version, Written};

/// The crate keeps a range's bounds to itself, and prints them: `^1.2 || 3` as `>=1.2.0 <2.0.0-0||>=3.0.0 <4.0.0-0`.
pub(crate) fn parse(text: &str) -> Option<Constraint> {
    // The crate refuses `2 - 1`, which npm reads as a range that holds nothing.
    let as_bounds =
        || text.split_once(" - ").and_then(|(from, to)| Range::parse(format!(">={from} <={to}")).ok());
    let printed = Range::parse(text).ok().or_else(as_bounds)?.to_string();
    let (mut span, mut prereleases) = (VersionSet::empty(), VersionSet::empty());
    for alternative in printed.split("||") {
        // No version lies below `0.0.0-0`, and `<0.0.0-0` is how a contradiction is printed.
        let mut own = Ranges::higher_than(Version::new(0, 0, 0).lowest_with([0, 0, 0]));
        let mut named = VersionSet::empty();
        for (operator, operand) in alternative.split(' ').filter(|bound| *bound != "*").map(split_operator) {
            let written = Written::parse(operand)?;
            // A prerelease is let in only where a bound names one with the same numbers.
            if written.is_prerelease() {
                named = named.union(&Ranges::between(written.series_start(), written.series_end(3)));
            }
            own = own.intersection(&match operator {
                ">=" => Ranges::higher_than(written.version),
                ">" => Ranges::strictly_higher_than(written.version),
                "<=" => Ranges::lower_than(written.version),
                "<" if named.contains(&written.version) => Ranges::strictly_lower_than(written.version),
                "<" => Ranges::strictly_lower_than(written.series_start()),
                _ => Ranges::singleton(written.version),
            });
        }
        prereleases = prereleases.union(&own.intersection(&named));
        span = span.union(&own);
    }
    Some(Constraint { exact: span.as_singleton().is_some(), span, prereleases, python: None })
}
