//! The lines of a CODEOWNERS file, as GitHub and as GitLab read them.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use usedby_model::Pattern;

/// Every reference carries a copy of its owners.
pub const MAX_OWNERS: usize = 100;

/// The last match in each section applies, and sections add up. On GitHub the whole file is one section.
pub struct Rules<'a> {
    sections: Vec<Section<'a>>,
}

#[derive(Default)]
struct Section<'a> {
    rules: Vec<(Pattern, Rc<[&'a str]>)>,
    exclusions: Vec<Pattern>,
}

impl<'a> Rules<'a> {
    pub fn github(lines: &'a [(u32, String)], mut on_invalid: impl FnMut(u32, &str)) -> Self {
        let mut section = Section::default();
        for (number, line) in lines {
            let (pattern, rest) = split_pattern(line);
            let owners: Rc<[&str]> =
                rest.split_whitespace().take_while(|word| !word.starts_with('#')).collect();
            if pattern.starts_with('!')
                || pattern.starts_with("\\#")
                || pattern.replace("\\[", "").contains('[')
            {
                on_invalid(
                    *number,
                    "`!`, `[ ]` and `\\#` do not work in its patterns; list the paths instead",
                );
            } else if !owners.iter().all(|owner| is_owner(owner)) {
                on_invalid(*number, "write each owner as `@user`, `@org/team` or an email address");
            } else {
                section.rules.push((Pattern::github(pattern), owners));
            }
        }
        Self { sections: vec![section] }
    }

    pub fn gitlab(lines: &'a [(u32, String)]) -> Self {
        let owners_in = |text: &'a str| -> Rc<[&str]> {
            text.split([' ', '\t', ',']).filter(|word| is_owner(word)).collect()
        };
        let mut sections = vec![Section::default()];
        let mut by_name = BTreeMap::new();
        let (mut current, mut default_owners) = (0, Rc::default());
        for (_, line) in lines {
            if let Some((name, rest)) = section_header(line) {
                current = *by_name.entry(name.to_lowercase()).or_insert_with(|| {
                    sections.push(Section::default());
                    sections.len() - 1
                });
                default_owners = owners_in(rest);
                continue;
            }
            let (pattern, rest) = split_pattern(line);
            match pattern.strip_prefix('!') {
                Some(excluded) => sections[current].exclusions.push(Pattern::gitlab(excluded)),
                None => {
                    let owners = if rest.is_empty() { Rc::clone(&default_owners) } else { owners_in(rest) };
                    sections[current].rules.push((Pattern::gitlab(pattern), owners));
                }
            }
        }
        Self { sections }
    }

    pub fn owners_of(&self, file: &str) -> Vec<String> {
        let sections =
            self.sections.iter().filter(|section| !section.exclusions.iter().any(|it| it.matches(file)));
        let rules =
            sections.filter_map(|section| section.rules.iter().rfind(|(pattern, _)| pattern.matches(file)));
        let owners: BTreeSet<&str> = rules.flat_map(|(_, owners)| owners.iter().copied()).collect();
        owners.into_iter().take(MAX_OWNERS).map(str::to_owned).collect()
    }
}

/// The name in `[Name]`, `^[Name]` or `[Name][2]`, and what follows.
pub fn section_header(line: &str) -> Option<(&str, &str)> {
    let (name, rest) = line.strip_prefix('^').unwrap_or(line).strip_prefix('[')?.split_once(']')?;
    let rest = rest.strip_prefix('[').and_then(|count| count.split_once(']')).map_or(rest, |(_, rest)| rest);
    (rest.is_empty() || rest.starts_with(char::is_whitespace)).then_some((name, rest))
}

/// The pattern ends at the first space that has no backslash before it.
fn split_pattern(line: &str) -> (&str, &str) {
    let end = line.match_indices([' ', '\t']).find(|(at, _)| !line[..*at].ends_with('\\'));
    line.split_at(end.map_or(line.len(), |(at, _)| at))
}

fn is_owner(word: &str) -> bool {
    let is_name =
        |name: &str| !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "-_./".contains(c));
    match word.split_once('@') {
        // GitLab writes a role as `@@maintainer`.
        Some(("", handle)) => is_name(handle.strip_prefix('@').unwrap_or(handle)),
        Some((_, domain)) => is_name(domain) && domain.contains('.'),
        None => false,
    }
}
