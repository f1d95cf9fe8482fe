//! Python's specifiers, as pep440_rs reads them, and Poetry's additions: `^1.2`, `~1.2`, `1.2`, `*` and `||`.

use pep440_rs::{Operator, VersionSpecifier};
use version_ranges::Ranges;

use super::{Constraint, PythonRules, VersionSet, terms};
use crate::version::Version;

pub(crate) fn parse(text: &str) -> Option<Constraint> {
    let (mut span, mut prereleases, mut names_local) = (Ranges::empty(), Ranges::empty(), false);
    for alternative in text.split('|').filter(|part| !part.is_empty()) {
        let each = terms(alternative)?.into_iter().map(|(operator, operand)| specifiers(operator, operand));
        let all = each.collect::<Option<Vec<_>>>()?.concat();
        let own = all.iter().fold(Ranges::full(), |own, specifier| own.intersection(&span_of(specifier)));
        if all.iter().any(|it| *it.operator() != Operator::NotEqual && it.any_prerelease()) {
            prereleases = prereleases.union(&own);
        }
        names_local |= all.iter().any(|specifier| specifier.version().is_local());
        span = span.union(&own);
    }
    let (exact, python) = (span.as_singleton().is_some(), Some(PythonRules { names_local }));
    Some(Constraint { span, exact, prereleases, python })
}

/// One term in PEP 440's own words.
fn specifiers(operator: &str, operand: &str) -> Option<Vec<VersionSpecifier>> {
    let spelled = match operator {
        "" if operand == "*" => return Some(Vec::new()),
        "" | "=" => vec![format!("=={}", operand.replace(".x", ".*").replace(".*.*", ".*"))],
        "^" | "~" => {
            let version: pep440_rs::Version = operand.parse().ok()?;
            let numbers = version.release();
            let zeros = numbers.iter().take(2).take_while(|number| **number == 0).count();
            let kept = numbers.iter().take(if operator == "~" { 2 } else { zeros + 1 });
            let series = String::from_iter(kept.map(|number| format!("{number}.")));
            vec![format!(">={version}"), format!("=={}!{series}*", version.epoch())]
        }
        _ => vec![format!("{operator}{operand}")],
    };
    // pep440_rs adds one to a specifier's numbers without a check.
    let overflows = operand.contains(&u64::MAX.to_string());
    spelled.iter().map(|text| text.parse().ok().filter(|_| !overflows)).collect()
}

fn span_of(specifier: &VersionSpecifier) -> VersionSet {
    let version = specifier.version();
    let ranges = match specifier.operator() {
        // pep440_rs shuts 1.0 itself out of `<1.0.post1`. PEP 440 shuts out only the prereleases of 1.0.post1.
        Operator::LessThan if version.is_post() && !version.any_prerelease() => {
            Ranges::strictly_lower_than(version.clone().with_dev(Some(0)))
        }
        _ => Ranges::<pep440_rs::Version>::from(specifier.clone()),
    };
    let stretches =
        ranges.iter().map(|(from, to)| (from.as_ref().map(Version::from), to.as_ref().map(Version::from)));
    stretches.fold(Ranges::empty(), |all, bounds| all.union(&Ranges::from_range_bounds(bounds)))
}
