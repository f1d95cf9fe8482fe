//! `package.json`, and the YAML files in which pnpm and Yarn describe a workspace.

use super::{Content, spec};
use crate::input::credentials::mask;
use crate::input::schema::Form::{Empty, List, Map, Text};
use crate::input::schema::{self, Rule};
use crate::packages::{entries, texts};
use crate::prelude::*;

pub const DEFAULT_CATALOG: &str = "default";

const PACKAGE_SCHEMA: &[Rule] = &[
    ("", &[Map]),
    ("name", &[Text, Empty]),
    ("dependencies|devDependencies|peerDependencies|optionalDependencies", &[Map, Empty]),
    ("dependencies|devDependencies|peerDependencies|optionalDependencies.*", &[Text]),
    ("overrides|resolutions", &[Map, Empty]),
    ("workspaces", &[List, Map, Empty]),
];

const SETTINGS_SCHEMA: &[Rule] = &[
    ("", &[Map, Empty]),
    ("packages", &[List, Empty]),
    ("catalog|catalogs|overrides", &[Map, Empty]),
    ("catalog.*", &[Text]),
    ("catalogs.*.*", &[Text]),
];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub line: u32,
    pub name: String,
    pub spec: String,
    pub section: Section,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Section {
    Needed,
    Development,
    /// Of a package wherever it comes from, and not only below another.
    Override,
}

pub fn package(root: &Node, problems: &mut Problems) -> Content {
    schema::check(root, PACKAGE_SCHEMA, problems);
    let workspaces = root.get("workspaces");
    let members = workspaces.map(|node| node.get("packages").unwrap_or(node));
    let mut content = Content {
        name: root.text_at("name").map(mask),
        version: root.text_at("version").map(mask),
        private: root.text_at("private") == Some("true"),
        members: texts(members).map(mask).collect(),
        ..Content::default()
    };
    for section in ["dependencies", "devDependencies", "peerDependencies", "optionalDependencies"] {
        let listed = root.get(section).into_iter().flat_map(Node::entries);
        // `"//"` is the customary comment.
        for (name, value) in listed.filter(|(name, _)| spec::is_name(name)) {
            content.add(
                name,
                value,
                if section == "devDependencies" { Section::Development } else { Section::Needed },
            );
        }
    }
    for overrides in [root.get("overrides"), root.get("resolutions"), root.at(&["pnpm", "overrides"])] {
        content.add_overrides(overrides, false);
    }
    for holder in workspaces.into_iter().chain([root]) {
        content.add_catalogs(holder);
    }
    content
}

pub fn settings(root: &Node, problems: &mut Problems) -> Content {
    schema::check(root, SETTINGS_SCHEMA, problems);
    let mut content =
        Content { members: texts(root.get("packages")).map(mask).collect(), ..Content::default() };
    content.add_overrides(root.get("overrides"), false);
    content.add_catalogs(root);
    content
}

impl Content {
    fn add(&mut self, name: &str, value: &Node, section: Section) {
        let spec = value.text().map(|spec| mask(spec.trim()));
        self.entries.extend(spec.map(|spec| Entry {
            line: value.line,
            name: name.to_owned(),
            spec,
            section,
        }));
    }

    fn add_overrides(&mut self, overrides: Option<&Node>, is_nested: bool) {
        for (selector, _, value) in entries(overrides) {
            let own = value.get(".").unwrap_or(value);
            // `$name` repeats a dependency, and `-` removes one.
            let is_choice = own.text().is_some_and(|spec| !spec.starts_with('$') && spec != "-");
            if let Some(name) = overridden(selector).filter(|_| is_choice) {
                let is_everywhere = !is_nested && selector.trim_start_matches("**/") == name;
                self.add(name, own, if is_everywhere { Section::Override } else { Section::Development });
            }
            self.add_overrides(Some(value), true);
        }
    }

    fn add_catalogs(&mut self, holder: &Node) {
        let named = entries(holder.get("catalogs")).map(|(name, _, catalog)| (name, catalog));
        for (name, catalog) in named.chain(holder.get("catalog").map(|catalog| (DEFAULT_CATALOG, catalog))) {
            let specs =
                entries(Some(catalog)).filter_map(|(name, _, spec)| Some((mask(name), mask(spec.text()?))));
            self.catalogs.entry(name.to_owned()).or_default().extend(specs);
        }
    }
}

/// The last package of `a/**/@s/b`, `a@1>b` or `b@>2`.
fn overridden(selector: &str) -> Option<&str> {
    let starts_name = |part: &&str| part.starts_with(|c: char| c == '@' || c.is_ascii_alphabetic());
    let last = selector.rsplit('>').find(starts_name).unwrap_or(selector);
    let mut slashes = last.rmatch_indices('/').map(|(at, _)| at + 1).chain([0]);
    let name = slashes.next()?;
    let start = slashes.next().filter(|&scope| last[scope..].starts_with('@')).unwrap_or(name);
    Some(spec::split_name(&last[start..]).0).filter(|name| spec::is_name(name))
}
