//! Ansible: roles, collections, and the files that require them.

mod requirement;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::RepoName;

use crate::facts::File;
use crate::input::schema::Form::{Empty, List, Map, Text};
use crate::input::schema::{self, Rule};
use crate::input::{template, yaml};
use crate::packages;
use crate::prelude::*;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    namespace: Option<String>,
    name: Option<String>,
    has_galaxy_info: bool,
    requires: Vec<Mention>,
    /// Those of a file that only its path can show to be Ansible's.
    problems: Problems,
}

const REQUIREMENTS_SCHEMA: &[Rule] = &[
    ("roles|collections", &[List, Empty]),
    ("roles|collections.*.src|name|version", &[Text, Empty]),
    ("*.src|version", &[Text, Empty]),
];
const ROLE_SCHEMA: &[Rule] = &[("dependencies|collections", &[List, Empty]), ("galaxy_info", &[Map, Empty])];
const COLLECTION_SCHEMA: &[Rule] = &[("dependencies", &[Map, Empty]), ("dependencies.*", &[Text, Empty])];

pub(crate) fn format_of(file: &str) -> Option<Format> {
    let stem = yaml::stem(file)?;
    match path::file_name(stem) {
        "requirements" => Some(Format::RequirementsYaml),
        "galaxy" => Some(Format::AnsibleCollection),
        "main" if path::file_name(path::parent(stem)) == "meta" => Some(Format::AnsibleRole),
        _ => None,
    }
}

pub(crate) fn parse(format: Format, source: &Source, problems: &mut Problems) -> Content {
    let mut content = Content::default();
    let is_unclaimed = format == Format::Yaml;
    if is_unclaimed && !["roles:", "collections:", "- src:", "scm:"].iter().any(|key| source.contains(key)) {
        return content;
    }
    let documents = template::documents(source, if is_unclaimed { &mut content.problems } else { problems });
    let literal =
        |node: &Node, key| node.text_at(key).filter(|it| !template::has_variable(it)).map(str::to_owned);
    if !template::has_actions(source) {
        problems.suspect(&content.problems);
    }
    for document in documents.iter() {
        let rules = match format {
            Format::RequirementsYaml => REQUIREMENTS_SCHEMA,
            Format::AnsibleRole => ROLE_SCHEMA,
            Format::AnsibleCollection if document.get("namespace").is_some() => COLLECTION_SCHEMA,
            _ => &[],
        };
        schema::check(document, rules, problems);
        match format {
            Format::AnsibleCollection if document.get("namespace").is_some() => {
                (content.namespace, content.name) =
                    (literal(document, "namespace"), literal(document, "name"));
                content.requires.extend(collection_dependencies(document));
            }
            Format::AnsibleRole => {
                if let Some(info) = document.get("galaxy_info") {
                    (content.namespace, content.name) =
                        (literal(info, "namespace"), literal(info, "role_name"));
                    content.has_galaxy_info = true;
                }
                content.requires.extend(lists(document, ["dependencies", "collections"]));
            }
            _ => content.requires.extend(requirements(document, is_unclaimed)),
        }
    }
    content.requires.retain(|it| !matches!(&*it.raw, "ansible.builtin" | "ansible.legacy"));
    if is_unclaimed && content.requires.is_empty() { Content::default() } else { content }
}

fn lists(holder: &Node, keys: [&str; 2]) -> Vec<Mention> {
    let entries = keys.into_iter().filter_map(|key| holder.get(key)).flat_map(Node::items);
    entries.filter_map(requirement::read).collect()
}

fn collection_dependencies(manifest: &Node) -> impl Iterator<Item = Mention> {
    let pairs = manifest.get("dependencies").into_iter().flat_map(Node::pairs);
    pairs.filter_map(|(name, range)| Some(requirement::read(name)?.at(range.text())))
}

fn requirements(document: &Node, is_unclaimed: bool) -> Vec<Mention> {
    // An execution environment holds its requirements inline.
    let document = document.at(&["dependencies", "galaxy"]).unwrap_or(document);
    let has_only = |node: &Node, keys: &[&str]| node.entries().all(|(key, _)| keys.contains(&key));
    let mut found = Vec::new();
    if !is_unclaimed || has_only(document, &["roles", "collections"]) {
        found = lists(document, ["roles", "collections"]);
    }
    // A playbook and a file of tasks are lists of named things too.
    let is_role = |entry: &&Node| has_only(entry, &["src", "name", "role", "scm", "version", "path"]);
    found.extend(document.items().iter().filter(is_role).filter_map(requirement::read));
    // A requirement is fetched from somewhere, so a bare word is none.
    found.retain(|it| !matches!(&it.address, Address::Local { path } if !path.contains('/')));
    found
}

/// The repository's own roles and collections.
#[derive(Default)]
struct Layout<'a> {
    roles: BTreeSet<&'a str>,
    roles_by_name: BTreeMap<&'a str, Vec<&'a str>>,
    collections: BTreeSet<&'a str>,
}

impl<'a> Layout<'a> {
    fn of(files: &Files<'a, Content>) -> Self {
        let mut layout = Self::default();
        for file in files.values() {
            let is_tasks =
                path::file_name(file.folder()) == "tasks" && yaml::stem(file.name()) == Some("main");
            let role = path::parent(file.folder());
            if (is_tasks || file.format == Format::AnsibleRole) && layout.roles.insert(role) {
                layout.roles_by_name.entry(path::file_name(role)).or_default().push(role);
            }
            if is_collection(file) {
                layout.collections.insert(file.folder());
            }
        }
        layout
    }

    /// A role in a collection's `roles` folder ships as part of it.
    fn artifact_of<'p>(&self, role: &'p str) -> &'p str {
        let above = path::parent(path::parent(role));
        let is_part = path::file_name(path::parent(role)) == "roles" && self.collections.contains(above);
        if is_part { above } else { role }
    }

    /// Ansible looks beside the role, and then wherever `roles_path` says.
    fn find_role(&self, from: &str, written: &str) -> Address {
        let places = [path::parent(from), from, "", "roles"].map(|folder| path::join(folder, written));
        let is_here = |it: &&str| self.roles.contains(it) || self.collections.contains(it);
        let only = self.roles_by_name.get(written).filter(|roles| roles.len() == 1).map(|roles| roles[0]);
        match places.iter().map(String::as_str).find(is_here).or(only) {
            Some(role) => Address::Local { path: self.artifact_of(role).to_owned() },
            None => Address::unresolved("the repository has no such role, and it names no other source"),
        }
    }
}

fn is_collection(file: &File<Content>) -> bool {
    file.format == Format::AnsibleCollection && (file.content.namespace.is_some() || file.is_broken)
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    let layout = Layout::of(files);
    for file in files.values() {
        let is_meta = path::file_name(file.folder()) == "meta";
        let folder = if is_meta { path::parent(file.folder()) } else { file.folder() };
        let within = ArtifactKey::new(Kind::Ansible, layout.artifact_of(folder));
        if is_collection(file) || file.format == Format::AnsibleRole && within.path == folder {
            provide(file, within.clone(), output);
        }
        let content = file.content;
        let is_plainly_ours = file.format != Format::Yaml || has_telling_path(file.path);
        for mention in content.requires.iter().filter(|it| is_plainly_ours || is_plainly_git(it)) {
            output.report(file.path, &content.problems);
            let address = match &mention.address {
                Address::Local { path } => layout.find_role(folder, path),
                other => other.clone(),
            };
            if address != (Address::Local { path: within.path.clone() }) {
                output.reference(Reference { address, ..mention.in_file(file.path, &within) });
            }
        }
    }
}

/// Elsewhere `roles: [storage.admin]` is more likely about permissions, and so it is among variables.
fn has_telling_path(file: &str) -> bool {
    let has = |words: &[&str]| words.iter().any(|word| file.contains(word));
    has(&["requirement", "galaxy", "execution-environment"])
        || has(&["ansible", "collections", "molecule"]) && !has(&["vars/", "defaults/"])
}

fn is_plainly_git(mention: &Mention) -> bool {
    matches!(mention.address, Address::Git { .. })
        && (mention.raw.starts_with("git") || mention.raw.ends_with(".git"))
}

fn provide(file: &File<Content>, key: ArtifactKey, output: &mut Output) {
    let Content { namespace, name, has_galaxy_info, .. } = file.content;
    let (owner, repo) =
        (key.path.is_empty() && *has_galaxy_info).then(|| galaxy_name(&output.repo)).flatten().unzip();
    let parts = namespace.clone().or(owner).zip(name.clone().or(repo));
    let name = parts.map(|(namespace, name)| format!("{namespace}.{name}"));
    // These are the folders that `ansible-galaxy install` fills.
    let is_role_copy = file.format == Format::AnsibleRole && path::file_name(&key.path).contains('.');
    let is_private = is_role_copy || key.path.contains("collections/ansible_collections/");
    packages::provide(output, &key, name.as_deref(), is_private, file.path);
}

/// What Galaxy calls a repository's role when its metadata does not say.
fn galaxy_name(repo: &RepoName) -> Option<(String, String)> {
    let short = repo.short()?;
    let (owner, name) = short.split_once('/')?;
    let name = ["ansible-role-", "ansible-"].iter().find_map(|it| name.strip_prefix(it)).unwrap_or(name);
    Some((owner.to_owned(), name.to_owned()))
}
