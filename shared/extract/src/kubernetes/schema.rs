//! What Helm and Kustomize refuse in the fields that references come from.

use crate::input::schema::Form::{Empty, List, Map, Text};
use crate::input::schema::{self, Rule};
use crate::prelude::*;

const CHART: &[Rule] = &[("", &[Map, Empty]), ("name", &[Text])];

const DEPENDENCIES: &[Rule] = &[
    ("dependencies", &[List, Empty]),
    ("dependencies.*", &[Map]),
    ("dependencies.*.name|version", &[Text]),
    ("dependencies.*.repository", &[Text, Empty]),
];

const KUSTOMIZATION: &[Rule] = &[
    ("", &[Map, Empty]),
    ("resources|bases|components|images|helmCharts", &[List, Empty]),
    ("resources|bases|components.*", &[Text, Empty]),
    ("images|helmCharts.*", &[Map]),
    ("images.*.name|newName|newTag|digest", &[Text, Empty]),
    ("helmCharts.*.name|repo|version", &[Text]),
];

pub fn check(format: Format, document: &Node, problems: &mut Problems) {
    match format {
        Format::Chart => {
            [CHART, DEPENDENCIES].iter().for_each(|rules| schema::check(document, rules, problems))
        }
        Format::Kustomization => schema::check(document, KUSTOMIZATION, problems),
        // Conda and Ansible have files of this name too, with other `dependencies`.
        Format::RequirementsYaml if document.at(&["dependencies", "galaxy"]).is_none() => {
            let mut found = Problems::default();
            schema::check(document, DEPENDENCIES, &mut found);
            problems.suspect(&found);
        }
        _ => {}
    }
}
