//! `pyproject.toml` and `Pipfile`.

use std::collections::BTreeSet;

use super::{Content, KIND, PRIVATE_CLASSIFIER, normalised, requirements};
use crate::facts::Problems;
use crate::input::credentials::mask;
use crate::input::schema::Form::{List, Map, Text};
use crate::input::schema::{self, Rule};
use crate::input::tree::Node;
use crate::packages::{Dependency, entries, texts};

/// Where lists of requirements stand: those that are published with the package, and the others.
const LISTS: [(&[&str], bool); 2] =
    [(&["project.dependencies", "tool.flit.metadata.requires"], false), (DEVELOPMENT_LISTS, true)];
const DEVELOPMENT_LISTS: &[&str] = &[
    "dependency-groups.*",
    "tool.uv|rye.dev-dependencies",
    "tool.pdm.dev-dependencies.*",
    "tool.hatch.envs.*.dependencies|extra-dependencies",
];
const POETRY_TABLES: &[&str] =
    &["tool.poetry.dependencies", "tool.poetry.dev-dependencies", "tool.poetry.group.*.dependencies"];

const SCHEMA: &[Rule] = &[
    ("project|dependency-groups", &[Map]),
    ("project.name", &[Text]),
    ("project.dependencies", &[List]),
    ("project.dependencies.*", &[Text]),
    ("project.optional-dependencies", &[Map]),
    ("project.optional-dependencies.*", &[List]),
    ("dependency-groups.*", &[List]),
    ("build-system.requires", &[List]),
    ("tool.poetry.dependencies|dev-dependencies", &[Map]),
    ("tool.poetry.group.*.dependencies", &[Map]),
];

const PIPFILE_SCHEMA: &[Rule] =
    &[("packages|dev-packages", &[Map]), ("packages|dev-packages.*", &[Text, Map])];

fn select<'a>(root: &'a Node, field: &'static str) -> impl Iterator<Item = &'a Node> {
    schema::select(root, field).into_iter().map(|(_, node)| node)
}

pub fn read(root: &Node, problems: &mut Problems) -> Content {
    schema::check(root, SCHEMA, problems);
    let headers = || [root.get("project"), root.at(&["tool", "poetry"])].into_iter().flatten();
    let is_private = |header: &Node| {
        header.text_at("package-mode") == Some("false")
            || texts(header.get("classifiers")).any(|classifier| classifier.starts_with(PRIVATE_CLASSIFIER))
    };
    let uv = |keys: &[&str]| root.at(&["tool", "uv"])?.at(keys);
    let excluded = texts(uv(&["workspace", "exclude"])).map(|pattern| format!("!{pattern}"));
    let mut content = Content {
        name: headers().find_map(|header| header.text_at("name")).map(mask),
        private: headers().any(is_private) || uv(&["package"]).and_then(Node::text) == Some("false"),
        members: texts(uv(&["workspace", "members"])).map(mask).chain(excluded).collect(),
        ..Content::default()
    };
    for (lists, development) in LISTS {
        let items = lists.iter().flat_map(|keys| select(root, keys)).flat_map(Node::items);
        let read = items.filter_map(|item| requirements::expect(item.line, item.text()?, problems));
        content.dependencies.extend(read.map(|it| it.for_development(development)));
    }
    for (extra, _, list) in entries(root.at(&["project", "optional-dependencies"])) {
        let (extra, items) = (normalised(extra), list.items().iter());
        let read = items.filter_map(|item| requirements::expect(item.line, item.text()?, problems));
        content.dependencies.extend(read.map(|it| it.only_with(Some(&extra))));
        content.extras.insert(extra);
    }
    let poetry_extras = Vec::from_iter(entries(root.at(&["tool", "poetry", "extras"])));
    content.extras.extend(poetry_extras.iter().map(|(extra, ..)| normalised(extra)));
    let build_requirements = select(root, "build-system.requires").flat_map(Node::items);
    content
        .build_requirements
        .extend(build_requirements.filter_map(|item| requirements::read(item.line, item.text()?)));

    // Beside `project.dependencies`, Poetry's own table only adds where to find them.
    let standard = BTreeSet::from_iter(content.dependencies.iter().map(|it| normalised(&it.name)));
    let adds_only = root.at(&["project", "dependencies"]).is_some();
    for (index, keys) in POETRY_TABLES.iter().enumerate() {
        let listed = select(root, keys).flat_map(|table| entries(Some(table)));
        for (name, line, value) in listed.filter(|(name, ..)| *name != "python") {
            let choices = value.one_or_many().iter().map(|choice| from_table(line, name, choice));
            if index == 0 && adds_only && standard.contains(&normalised(name)) {
                content.sources.insert(normalised(name), choices.map(Some).collect());
            } else {
                let lists_it = |list: &Node| texts(Some(list)).any(|it| normalised(it) == normalised(name));
                let extras = poetry_extras
                    .iter()
                    .filter(|(.., list)| lists_it(list))
                    .map(|(extra, ..)| normalised(extra));
                let extra = extras.min().filter(|_| value.text_at("optional") == Some("true"));
                content
                    .dependencies
                    .extend(choices.map(|it| it.for_development(index > 0).only_with(extra.as_deref())));
            }
        }
    }
    for (name, line, value) in entries(uv(&["sources"])) {
        let source = |choice: &Node| {
            (choice.text_at("workspace") != Some("true")).then(|| from_table(line, name, choice))
        };
        content.sources.insert(normalised(name), value.one_or_many().iter().map(source).collect());
    }
    content.sources.retain(|_, choices| !choices.is_empty());
    content
}

/// Every table but the settings is a category of packages.
pub fn pipfile(root: &Node, problems: &mut Problems) -> Content {
    schema::check(root, PIPFILE_SCHEMA, problems);
    let categories = entries(Some(root))
        .filter(|(name, ..)| !matches!(*name, "source" | "requires" | "scripts" | "pipenv"));
    let listed = categories.flat_map(|(.., table)| entries(Some(table)));
    Content {
        dependencies: listed.map(|(name, line, value)| from_table(line, name, value)).collect(),
        ..Content::default()
    }
}

/// A range, or the table that Poetry, uv and Pipenv all spell much alike.
fn from_table(line: u32, name: &str, value: &Node) -> Dependency {
    let first = |keys: &[&str]| keys.iter().find_map(|key| value.text_at(key));
    let extras = Vec::from_iter(texts(value.get("extras")).map(normalised));
    let dependency = Dependency::named(line, KIND, name).asking_for(extras.iter().map(String::as_str));
    if let Some(url) = value.text_at("git") {
        let mut found = requirements::located(line, name, &format!("git+{}", url.trim_start_matches("git+")));
        let git_ref =
            first(&["rev", "tag", "branch", "ref"]).map(str::to_owned).or(found.mention.version.take());
        let raw = if url.starts_with("git+") {
            &found.mention.raw
        } else {
            found.mention.raw.trim_start_matches("git+")
        };
        let folder = value.text_at("subdirectory").unwrap_or(found.mention.address.path());
        dependency.in_git(raw, folder).at(git_ref.as_deref())
    } else if let Some(place) = first(&["path", "url", "file"]) {
        requirements::located(line, name, place)
    } else {
        dependency.at(value.text().or(value.text_at("version")))
    }
}
