//! The values that one user of a chart sets. Of what may be a secret, only the sort is kept.

use std::collections::BTreeMap;

use crate::contract::{digest, meaning};
use usedby_model::contract::value_path;
use usedby_model::interface::{Literal, Part, Scalar, Use};

use crate::input::credentials::{hints_at_secret, mask, may_be_secret};
use crate::input::template;
use crate::prelude::*;

const MAX_VALUES: usize = 20_000;
const MAX_PATH_BYTES: usize = 512;
/// Of the keys inside a list's items.
const MAX_ITEM_KEYS: usize = 64;
/// With one of these, a template writes keys that it does not spell.
const WRITERS: [&str; 6] = ["toYaml", "toJson", "readFile", "include ", "tpl ", "exec "];

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Settings {
    pub values: Vec<Use>,
    pub files: Vec<ValuesFile>,
    /// Why it may set more.
    pub gap: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ValuesFile {
    /// The address of the repository at whose root the path starts. Without one, it starts beside the file that names it.
    pub repository: Option<String>,
    pub path: String,
}

/// Each key at any depth, after the key that holds it: its path, its line and its value.
pub fn keys(root: &Node) -> Vec<(String, u32, &Node)> {
    let (mut all, mut pending) = (Vec::new(), vec![(String::new(), root)]);
    while let Some((outer, map)) = pending.pop() {
        let pairs = BTreeMap::from_iter(
            map.pairs().iter().filter_map(|(key, value)| Some((key.text()?, (key.line, value)))),
        );
        for (key, (line, value)) in
            pairs.into_iter().filter(|(key, _)| outer.len() + key.len() < MAX_PATH_BYTES)
        {
            let name = value_path::join(&outer, &mask(key));
            pending.push((name.clone(), value));
            all.push((name, line, value));
        }
    }
    all
}

pub fn writes_keys(template: &str) -> bool {
    template.lines().any(|line| line.contains("{{") && WRITERS.iter().any(|it| line.contains(it)))
}

impl Settings {
    pub fn of_file(source: &Source) -> Self {
        let (mut settings, mut problems) = (Self::default(), Problems::default());
        template::documents(source, &mut problems).iter().for_each(|document| settings.add_map(document));
        if problems.has_error() {
            settings.lack("a values file of it is broken");
        }
        // In a block of text, an action is for the chart to run.
        let mut as_yaml = Problems::default();
        let has_odd_key = source.yaml(&mut as_yaml).iter().any(template::has_collection_as_key);
        if (has_odd_key || as_yaml.has_error()) && writes_keys(source) {
            settings.lack("a template writes some of its values");
        }
        settings
    }

    /// A map of values, or a text that holds one.
    pub fn add(&mut self, values: &Node) {
        let Some(text) = values.text() else { return self.add_map(values) };
        let inner = Self::of_file(&Source::new(text.to_owned()));
        self.values.extend(inner.values.into_iter().map(|it| Use { line: values.line + it.line - 1, ..it }));
        self.gap = self.gap.take().or(inner.gap);
    }

    fn add_map(&mut self, map: &Node) {
        for (name, line, value) in keys(map).into_iter().filter(|(.., value)| value.pairs().is_empty()) {
            let (count, kept) = (self.values.len(), literal(&name, value));
            let fingerprint =
                (!matches!(kept, Literal::Exactly(_))).then(|| digest(&meaning(value, &[]))[..2].to_owned());
            self.push(&name, line, kept);
            self.values.get_mut(count).into_iter().for_each(|it| it.fingerprint.clone_from(&fingerprint));
        }
    }

    /// One value as `--set` names it, such as `hosts[0].name`.
    pub fn add_named(&mut self, name: &str, line: u32, value: Option<&Node>) {
        let name = mask(name);
        match name.split_once('[') {
            Some((list, _)) => self.push(list, line, Literal::List(vec![Literal::Unknown])),
            // Helm gives such a text its type by its looks.
            None => {
                let text = value.and_then(Node::text).filter(|it| !it.starts_with('{'));
                self.push(
                    &name,
                    line,
                    text.map_or(Literal::Unknown, |it| literal(&name, &Node::scalar(it, line, 0))),
                );
            }
        }
    }

    /// A list of `name` and `value`.
    pub fn add_parameters(&mut self, parameters: &[Node]) {
        for (parameter, name) in parameters.iter().filter_map(|it| Some((it, it.get("name")?))) {
            self.add_named(name.text().unwrap_or_default(), name.line, parameter.get("value"));
        }
    }

    pub fn add_file(&mut self, repository: Option<String>, path: &str) {
        self.files.push(ValuesFile { repository, path: mask(path) });
    }

    pub fn lack(&mut self, reason: &str) {
        self.gap.get_or_insert_with(|| reason.to_owned());
    }

    fn push(&mut self, name: &str, line: u32, value: Literal) {
        match name {
            _ if template::has_variable(name) || name.is_empty() => {
                self.lack("a variable decides which value it sets")
            }
            _ if self.values.len() == MAX_VALUES => self.lack("it sets too many values to read"),
            _ => self.values.push(Use { value, ..Use::new(Part::Input, name, line) }),
        }
    }
}

/// A list is kept as one item that has the keys of all its items.
pub fn literal(name: &str, value: &Node) -> Literal {
    let Some(text) = value.text() else {
        let inner = value
            .items()
            .iter()
            .flat_map(keys)
            .filter_map(|(name, ..)| Some((name.rsplit('.').next()?.to_owned(), Literal::Unknown)));
        return match value {
            _ if value.is_null() => Literal::Null,
            _ if value.is_map() => Literal::Map(BTreeMap::new()),
            _ if value.items().is_empty() => Literal::List(Vec::new()),
            _ => Literal::List(vec![Literal::Map(inner.take(MAX_ITEM_KEYS).collect())]),
        };
    };
    let (sort, is_secret) = (
        if value.is_quoted { Literal::Text } else { Literal::of_text(text) },
        hints_at_secret(name) || may_be_secret(text),
    );
    match sort {
        _ if text.contains("{{") || text.contains("${") => Literal::Unknown,
        Literal::Bool => Literal::Exactly(Scalar::Bool(text == "true")),
        sort if is_secret => sort,
        Literal::Number => Literal::Exactly(Scalar::Number(text.to_owned())),
        _ => Literal::Exactly(Scalar::Text(text.to_owned())),
    }
}
