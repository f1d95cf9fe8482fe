//! Reads a chart's contract from all its files, and from those of the subcharts in its repository.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};
use usedby_model::contract::{
    Access, ChartContract, Contract, ContractRules, DefaultValue, Demand, Digests, Need, ValueSort,
    value_path,
};
use usedby_model::interface::Literal;

use super::template::{self, Reads};
use super::{lexer, schema, settings};
use crate::contract::{Read, Tree, digest, meaning};
use crate::input::credentials::mask;
use crate::input::json;
use crate::prelude::*;

/// How many charts one may be made of.
const MAX_CHARTS: usize = 500;
/// They are for people, or change with each release.
const DESCRIPTIVE: [&str; 9] = [
    "version",
    "description",
    "keywords",
    "home",
    "sources",
    "maintainers",
    "icon",
    "annotations",
    "deprecated",
];

/// Whether a chart's contract is read from this file. These are the ones that a scan fetches.
pub fn is_read(file: &str) -> bool {
    let formats = [
        Format::Chart,
        Format::HelmValues,
        Format::HelmLock,
        Format::HelmLegacyLock,
        Format::RequirementsYaml,
    ];
    Format::of(file).is_some_and(|format| {
        formats.contains(&format) || super::format_of(file).is_some() || file.contains("templates/")
    })
}

/// The folders that hold a changed file, and those of the charts that have one of them as a subchart.
pub fn reached_by<'a>(changed: &'a [String], references: &'a [Reference]) -> BTreeSet<&'a str> {
    let mut parents: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for reference in references.iter().filter(|it| it.kind == Kind::HelmChart && it.is_local()) {
        parents.entry(reference.address.path()).or_default().push(&reference.within.path);
    }
    let (mut pending, mut reached) = (
        Vec::from_iter(changed.iter().flat_map(|file| path::up_to_root(path::parent(file)))),
        BTreeSet::new(),
    );
    while let Some(folder) = pending.pop() {
        if reached.insert(folder) {
            pending.extend(parents.get(folder).into_iter().flatten());
        }
    }
    reached
}

#[derive(Default)]
struct Reader {
    rules: ChartContract,
    /// The values that have a default which `required` accepts.
    given: BTreeSet<String>,
    demands: BTreeSet<Demand>,
    /// Each named template that is included, with the path of the values that it is included for.
    includes: BTreeSet<(String, String)>,
    schemas: Vec<(String, Node)>,
    unjudged: Digests,
    body: Vec<Value>,
    is_partial: bool,
}

pub fn read(folder: &str, tree: &Tree) -> Read {
    let (mut reader, mut pending) =
        (Reader::default(), vec![(folder.to_owned(), String::new(), String::new())]);
    for _ in 0..MAX_CHARTS {
        let Some((folder, outer, key)) = pending.pop() else { break };
        pending.extend(reader.chart(&folder, &outer, &key, tree));
    }
    let Reader { mut rules, given, demands, includes, schemas, mut unjudged, body, is_partial } = reader;
    for (_, scope) in includes.iter().filter(|(name, _)| !rules.templates.contains(name)) {
        let known = rules.reads.entry(scope.clone()).or_insert(Access::Passed);
        *known = Access::Passed.max(*known);
    }
    rules.demands.extend(
        demands.into_iter().filter(|it| !matches!(&it.need, Need::Value(name) if given.contains(name))),
    );
    schemas.iter().for_each(|(scope, root)| schema::add(scope, root, &mut rules));
    unjudged.extend(
        rules
            .schema
            .get("")
            .and_then(|rule| rule.rest.clone())
            .map(|it| ("the top of its `values.schema.json`".to_owned(), it)),
    );
    if let Some(known) = unjudged.get_mut(LIBRARY) {
        *known = digest(&(&rules.reads, &rules.loose_keys, &rules.demands));
    }
    let contract = Contract { unjudged, ..Contract::new(ContractRules::Chart(rules)) };
    Read { contract, body: digest(&body), is_partial: is_partial || !pending.is_empty() }
}

/// A library's templates read the values of whoever includes them.
const LIBRARY: &str = "what its named templates ask of their users' values";

/// A subchart's value as the outermost chart's users spell it.
fn scoped(scope: &str, name: &str) -> String {
    if value_path::strip(name, "global").is_some() { name.to_owned() } else { value_path::nest(scope, name) }
}

impl Reader {
    /// Its values lie under `key` among those of its parent, which lie at `outer`. Gives its subcharts likewise.
    fn chart(&mut self, folder: &str, outer: &str, key: &str, tree: &Tree) -> Vec<(String, String, String)> {
        let [manifest, requirements, defaults] =
            ["Chart", "requirements", "values"].map(|stem| self.document(folder, stem, tree));
        let is_library = manifest.text_at("type") == Some("library");
        let scope = if is_library { outer.to_owned() } else { value_path::join(outer, key) };
        self.unjudged.extend((is_library && key.is_empty()).then(|| (LIBRARY.to_owned(), String::new())));
        for field in ["apiVersion", "kubeVersion"] {
            let name = format!("the `{field}` of {}", if key.is_empty() { "the chart" } else { &scope });
            self.unjudged.extend(manifest.get(field).map(|it| (name, digest(&meaning(it, &[])))));
        }
        self.body.push(json!([meaning(&manifest, &DESCRIPTIVE), meaning(&defaults, &[])]));
        self.add_defaults(&scope, &defaults);

        let (mut subcharts, home) = (BTreeMap::new(), path::join(folder, "charts"));
        for (file, blob) in tree.within(folder) {
            let inside = path::strip_folder(file, folder).unwrap_or_default();
            match Vec::from_iter(inside.split('/'))[..] {
                ["charts", name, "Chart.yaml"] => {
                    drop(subcharts.insert(path::join(&home, name), name.to_owned()))
                }
                ["charts", archive] => {
                    drop(self.unjudged.insert(format!("its subchart {archive}"), blob.to_owned()))
                }
                ["templates", ..] => self.add_template(&scope, file, blob, tree),
                ["values.schema.json"] => self.add_schema(&scope, file, tree),
                ["Chart.lock" | "requirements.lock"] => {
                    let locked = tree
                        .yaml(file)
                        .into_iter()
                        .flatten()
                        .filter_map(|it| Some(meaning(it.get("dependencies")?, &[])));
                    self.unjudged.insert(format!("what {file} holds"), digest(&Vec::from_iter(locked)));
                }
                ["charts" | "ci", ..] => {}
                _ if path::is_incidental(inside) || is_read(file) => {}
                _ => self.body.push(json!([inside, blob])),
            }
        }

        let mut listed = Vec::new();
        for dependency in
            manifest.items_at("dependencies").iter().chain(requirements.items_at("dependencies"))
        {
            let name = dependency.text_at("name").unwrap_or_default();
            let (key, repository) =
                (dependency.text_at("alias").unwrap_or(name), dependency.text_at("repository"));
            let own = repository
                .and_then(|it| it.strip_prefix("file://"))
                .map_or(path::join(&home, name), |it| path::join(folder, it));
            let conditions = dependency
                .text_at("condition")
                .into_iter()
                .flat_map(|it| it.split(','))
                .map(|it| it.trim().to_owned());
            let tags = dependency
                .items_at("tags")
                .iter()
                .filter_map(|tag| Some(value_path::join("tags", tag.text()?)));
            conditions.chain(tags).for_each(|name| self.mark(scoped(&scope, &name), Access::Tested));

            let is_at_hand = tree.blobs.contains_key(path::join(&own, "Chart.yaml").as_str());
            let compared = meaning(dependency, if is_at_hand { &["version"] } else { &[] });
            self.unjudged.insert(
                format!("its dependency `{}`", mask(&value_path::join(&scope, key))),
                digest(&compared),
            );
            if is_at_hand {
                listed.push((own, key.to_owned()));
            } else {
                [value_path::join(&scope, key), "global".to_owned()]
                    .into_iter()
                    .for_each(|name| self.mark(name, Access::Passed));
            }
        }
        subcharts.retain(|folder, _| listed.iter().all(|(own, _)| own != folder));
        listed.into_iter().chain(subcharts).map(|(folder, key)| (folder, scope.clone(), key)).collect()
    }

    /// Null where there is none.
    fn document(&mut self, folder: &str, stem: &str, tree: &Tree) -> Node {
        let names = ["yaml", "yml"].map(|ending| path::join(folder, &format!("{stem}.{ending}")));
        let documents =
            names.iter().find(|it| tree.blobs.contains_key(it.as_str())).map(|file| tree.yaml(file));
        self.is_partial |= matches!(documents, Some(None));
        documents.flatten().and_then(|all| all.into_iter().next()).unwrap_or_else(|| Node::null(1))
    }

    /// A parent is read before its subcharts, and its defaults win.
    fn add_defaults(&mut self, scope: &str, root: &Node) {
        for (name, _, value) in settings::keys(root) {
            let (sort, is_true) = match value.text() {
                Some(text) => (
                    ValueSort::Scalar,
                    !text.is_empty() && (value.is_quoted || !matches!(text, "false" | "0")),
                ),
                None if value.is_null() => (ValueSort::Null, false),
                None if value.is_map() => (ValueSort::Map, !value.pairs().is_empty()),
                None => (ValueSort::List, !value.items().is_empty()),
            };
            let (name, meant) = (scoped(scope, &name), || meaning(value, &[]));
            if !value.is_null() && value.text() != Some("") {
                self.given.insert(name.clone());
            }
            // A default may be a template itself, which the chart runs with `tpl`.
            if let Some(text) = value
                .text()
                .map(str::to_owned)
                .or_else(|| (sort == ValueSort::List).then(|| meant().to_string()))
            {
                self.add_reads(scope, Reads { demands: BTreeSet::new(), ..template::read(&text) });
            }
            let digest =
                is_true.then(|| if sort == ValueSort::Map { String::new() } else { digest(&meant()) });
            let scalar = if let Literal::Exactly(scalar) = settings::literal(&name, value) {
                Some(scalar)
            } else {
                None
            };
            self.rules.defaults.entry(name).or_insert(DefaultValue { sort, digest, scalar });
        }
    }

    fn add_template(&mut self, scope: &str, file: &str, blob: &str, tree: &Tree) {
        let Some(text) = (tree.text)(file) else {
            self.body.push(blob.into());
            return self.mark(scope.to_owned(), Access::Passed);
        };
        let is_comment = |line: &str| {
            line.is_empty()
                || line.starts_with('#')
                || line.contains("/*")
                    && lexer::actions(line).is_empty()
                    && line.starts_with("{{")
                    && line.ends_with("}}")
        };
        self.body.push(digest(&Vec::from_iter(text.lines().filter(|line| !is_comment(line.trim())))).into());
        self.add_reads(scope, template::read(&text));
    }

    fn add_reads(&mut self, scope: &str, reads: Reads) {
        reads.values.into_iter().for_each(|(name, (access, _))| self.mark(scoped(scope, &name), access));
        self.rules.loose_keys.extend(reads.loose_keys);
        self.rules.templates.extend(reads.defines);
        self.includes.extend(reads.includes.into_keys().map(|name| (name, scope.to_owned())));
        self.demands.extend(reads.demands.into_iter().map(|Demand { need, guards, is_conditional }| {
            Demand {
                need: if let Need::Value(name) = &need { Need::Value(scoped(scope, name)) } else { need },
                guards: guards.iter().map(|name| scoped(scope, name)).collect(),
                // A subchart can be switched off.
                is_conditional: is_conditional || !scope.is_empty(),
            }
        }));
    }

    fn add_schema(&mut self, scope: &str, file: &str, tree: &Tree) {
        let mut problems = Problems::default();
        match (tree.text)(file).map(|text| json::read(&text, &mut problems)).filter(|_| !problems.has_error())
        {
            Some(root) => self.schemas.push((scope.to_owned(), root)),
            None => self.is_partial = true,
        }
    }

    fn mark(&mut self, name: String, access: Access) {
        let known = self.rules.reads.entry(name).or_insert(access);
        *known = access.max(*known);
    }
}
