//! Backstage's `catalog-info.yaml`: the owners of whatever CODEOWNERS gives none.

use crate::facts::nearest;
use crate::input::yaml;
use crate::prelude::*;

const NAMES: [&str; 2] = ["catalog-info.yaml", "catalog-info.yml"];

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Content {
    owner: Option<String>,
}

pub(crate) fn format_of(file: &str) -> Option<Format> {
    NAMES.contains(&path::file_name(file)).then_some(Format::Catalog)
}

/// A file may also describe the system that its component is part of, which another team can own.
pub(crate) fn parse(_: Format, text: &str, _: &mut Problems) -> Content {
    // Software templates hold such files with placeholders, and no reference is lost with one.
    let entities = yaml::read(text, &mut Problems::default());
    let is_component = |entity: &&Node| entity.get("kind").and_then(Node::text) == Some("Component");
    let in_order = entities.iter().filter(is_component).chain(&entities);
    let mut owners = in_order.filter_map(|entity| entity.get("spec")?.get("owner")?.text());
    Content { owner: owners.find(|owner| !owner.is_empty() && !owner.contains("{{")).map(owner_name) }
}

/// `[kind:][namespace/]name`. A user is spelled as the forge does, and a group goes by its bare name.
fn owner_name(reference: &str) -> String {
    let (kind, name) = reference.split_once(':').unwrap_or(("group", reference));
    match path::file_name(name) {
        _ if name.starts_with('@') => name.to_owned(),
        name if kind.eq_ignore_ascii_case("user") && !name.contains('@') => format!("@{name}"),
        name => name.to_owned(),
    }
}

pub(crate) fn assemble(files: &Files<Content>, output: &mut Output) {
    let fill = |owners: &mut Vec<String>, file: &str| {
        if owners.is_empty() && !files.is_empty() {
            let catalogs = NAMES.iter().filter_map(|name| nearest(files, path::parent(file), name));
            let named =
                catalogs.filter_map(|catalog| Some((catalog.folder().len(), catalog.content.owner.clone()?)));
            owners.extend(named.max().map(|(_, owner)| owner));
        }
    };
    let found = &mut output.found;
    found.references.iter_mut().for_each(|reference| fill(&mut reference.owners, &reference.file));
    found.artifacts.iter_mut().for_each(|artifact| fill(&mut artifact.owners, &artifact.file));
    fill(&mut found.owners, "");
}

#[cfg(test)]
mod tests {
    use crate::tests::extract;

    #[test]
    fn the_nearest_catalog_owns_what_codeowners_leaves() {
        let component = |owner| {
            format!("kind: System\nspec: {{owner: others}}\n---\nkind: Component\nspec: {{owner: '{owner}'}}")
        };
        let found = extract(
            &[
                ("CODEOWNERS", "/a/ @acme/a".to_owned()),
                ("catalog-info.yaml", component("group:default/platform")),
                ("c/catalog-info.yml", component("user:default/sam")),
                ("a/go.mod", "module a".into()),
                ("b/go.mod", "module b".into()),
                ("c/d/go.mod", "module d".into()),
            ],
            None,
        );
        let owners: Vec<String> = found.artifacts.iter().map(|artifact| artifact.owners.join(" ")).collect();
        assert_eq!(owners, ["@acme/a", "platform", "@sam"]);
        assert_eq!(found.owners, ["platform"]);
    }
}
