//! Argo CD's `Application` and `ApplicationSet`.

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::{Kind, path};

use super::target::{Target, Use, located, text};
use super::{Content, images, kustomize};
use crate::charts::settings::Settings;
use crate::input::template;
use crate::input::tree::Node;

/// How many times, over all its sources, a set's template is filled in.
const MAX_EXPANSIONS: usize = 20_000;

pub fn read(object: &Node, spec: &Node, content: &mut Content) {
    let application = spec.at(&["template", "spec"]).unwrap_or(spec);
    let name = object.get("metadata").and_then(|it| text(it, "name"));
    let (mut elements, mut uses) = (Vec::new(), Vec::new());
    read_generators(spec, &mut elements, &mut uses);
    let sources = match application.items_at("sources") {
        [] => application
            .get("source")
            .or_else(|| application.at(&["sourceHydrator", "drySource"]))
            .map_or(&[][..], Node::one_or_many),
        sources => sources,
    };
    // A generator mostly reads the repository that the template deploys from.
    let urls = BTreeSet::from_iter(sources.iter().filter_map(|it| text(it, "repoURL")));
    uses.retain(|it| !matches!(&it.target, Target::Git { url, .. } if urls.contains(url)));
    uses.extend(
        sources
            .iter()
            .filter_map(|it| Some(source(it)?.labelled(name.clone()).given(settings(it, sources, spec)))),
    );
    for source in sources {
        let values = ["values", "valuesObject"].into_iter().filter_map(|key| source.at(&["helm", key]));
        uses.extend(values.flat_map(images::in_values));
        uses.extend(source.get("kustomize").into_iter().flat_map(kustomize::overrides));
        uses.extend(source.get("helm").and_then(image_in_parameters));
    }
    if elements.is_empty() || elements.len() * uses.len() > MAX_EXPANSIONS {
        return content.uses.extend(uses);
    }
    for found in uses {
        let fill = |element: &Element| {
            found.filled(&|it| {
                template::fill(it, &|name| {
                    element.get(name.trim_start_matches('.'))?.text().map(str::to_owned)
                })
            })
        };
        // In a matrix, some elements have nothing to say about this source.
        let filled = BTreeSet::from_iter(elements.iter().map(fill).filter(|it| *it != found));
        content.uses.extend(filled.is_empty().then_some(found).into_iter().chain(filled));
    }
}

type Element<'a> = BTreeMap<&'a str, &'a Node>;

fn read_generators<'a>(holder: &'a Node, elements: &mut Vec<Element<'a>>, uses: &mut Vec<Use>) {
    for (kind, generator) in holder.items_at("generators").iter().flat_map(Node::entries) {
        match kind {
            "list" => elements.extend(generator.items_at("elements").iter().map(|it| it.entries().collect())),
            "git" => uses.extend(located(generator, "repoURL").map(|(line, url)| {
                let target = Target::Git { kind: Kind::Kustomize, url, folder: String::new() };
                Use::new(line, target).at(text(generator, "revision"))
            })),
            _ => read_generators(generator, elements, uses),
        }
    }
}

fn source(source: &Node) -> Option<Use> {
    if let Some(chart) = Use::chart(source, ["chart", "repoURL", "targetRevision"]) {
        return Some(chart);
    }
    let (line, url) = located(source, "repoURL")?;
    let kind = if source.get("helm").is_some() { Kind::HelmChart } else { Kind::Kustomize };
    let target = if url.starts_with("oci://") {
        Target::Chart { repository: None, name: url }
    } else {
        Target::Git { kind, url, folder: text(source, "path").unwrap_or_default() }
    };
    Some(Use::new(line, target).at(text(source, "targetRevision")))
}

fn settings(source: &Node, sources: &[Node], spec: &Node) -> Settings {
    let mut settings = Settings::default();
    if spec.get("templatePatch").is_some() {
        settings.lack("its `templatePatch` may set values");
    }
    let Some(helm) = source.get("helm") else { return settings };
    // `valuesObject` takes the place of `values`.
    helm.get("valuesObject").or(helm.get("values")).into_iter().for_each(|values| settings.add(values));
    ["parameters", "fileParameters"].into_iter().for_each(|key| settings.add_parameters(helm.items_at(key)));
    for file in helm.items_at("valueFiles").iter().filter_map(Node::text) {
        match file.strip_prefix('$').and_then(|it| it.split_once('/')) {
            Some((name, file)) => {
                let holder = sources.iter().find(|it| it.text_at("ref") == Some(name));
                settings.add_file(holder.and_then(|it| text(it, "repoURL")).or(Some(String::new())), file);
            }
            // The chart has it anyway.
            None if file == "values.yaml" => {}
            None => {
                let folder = source.text_at("path").filter(|_| !file.starts_with('/')).unwrap_or_default();
                settings.add_file(text(source, "repoURL"), &path::join(folder, file));
            }
        }
    }
    settings
}

fn image_in_parameters(helm: &Node) -> Option<Use> {
    let parameter = |name| {
        located(helm.items_at("parameters").iter().rfind(|it| it.text_at("name") == Some(name))?, "value")
    };
    let (line, name) = parameter("image.repository").or_else(|| parameter("image"))?;
    let tag = parameter("image.tag").map(|(_, tag)| format!(":{tag}")).unwrap_or_default();
    Some(Use::new(line, Target::Image(name + &tag)))
}
