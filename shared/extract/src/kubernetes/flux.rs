//! Flux, whose releases and kustomizations name a source that any file of the repository may declare.

use std::collections::{BTreeMap, BTreeSet};

use super::layout::Layout;
use super::nearby::Nearby;
use super::target::{Target, Use, located, text};
use super::{Content, images, kustomize};
use crate::charts::settings::Settings;
use crate::charts::{Install, MAX_ENVIRONMENTS};
use crate::prelude::*;

/// What `flux bootstrap` calls the repository that holds the cluster's own files.
const OWN_REPOSITORY: &str = "flux-system";

/// How many equally near sources of one name are followed.
const MAX_SOURCES: usize = 32;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Objects {
    sources: Vec<Source>,
    consumers: Vec<Consumer>,
    /// The values of the releases that name no source, and so patch the one of that name.
    overlays: Vec<(String, Settings)>,
    /// Whether an inline patch may set the values of some release.
    has_inline_patch: bool,
}

impl Objects {
    pub fn note_patches(&mut self, holder: &Node) {
        let patches = ["patches", "patchesJson6902", "patchesStrategicMerge"]
            .into_iter()
            .flat_map(|key| holder.items_at(key));
        self.has_inline_patch |= patches.into_iter().any(|patch| {
            let text = patch.text().or(patch.text_at("patch")).unwrap_or_default();
            let is_for_release = text.contains("HelmRelease")
                || patch.get("target").and_then(|it| it.text_at("kind")) == Some("HelmRelease");
            // A JSON patch in a file of its own has no object to be known by.
            is_for_release
                && (text.contains("values") || text.is_empty() && holder.get("patchesJson6902").is_some())
        });
    }
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Id {
    kind: String,
    name: String,
    /// Kustomize often sets it later.
    namespace: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Source {
    id: Id,
    url: String,
    version: Option<String>,
    line: u32,
    holds_chart: bool,
}

/// A patch in an overlay has only some of these.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Consumer {
    id: Id,
    source: Option<Id>,
    /// A chart's name or a folder.
    wanted: Option<String>,
    version: Option<String>,
    line: u32,
    /// Only a release has them.
    settings: Option<Settings>,
}

pub fn read(kind: &str, object: &Node, spec: &Node, content: &mut Content) {
    let metadata = |key| object.get("metadata").and_then(|it| text(it, key));
    let id = Id {
        kind: kind.to_owned(),
        name: metadata("name").unwrap_or_default(),
        namespace: metadata("namespace"),
    };
    match kind {
        "HelmRepository" | "OCIRepository" | "GitRepository" => content.flux.sources.extend(source(id, spec)),
        "HelmChart" => content.flux.consumers.extend(consumer(id, spec, "chart")),
        "Kustomization" => {
            content.flux.consumers.extend(consumer(id, spec, "path"));
            content.uses.extend(kustomize::overrides(spec));
            content.flux.note_patches(spec);
        }
        "HelmRelease" => {
            content.uses.extend(spec.get("chart").and_then(first_version_chart));
            let (name, settings) = (id.name.clone(), settings(spec));
            let release = consumer(id, spec.at(&["chart", "spec"]).unwrap_or(spec), "chart");
            if release.as_ref().is_none_or(|it| it.source.is_none()) {
                content.flux.overlays.push((name, settings.clone()));
            }
            content.flux.consumers.extend(release.map(|it| Consumer { settings: Some(settings), ..it }));
            content.uses.extend(spec.get("values").into_iter().flat_map(images::in_values));
            let renderers = spec.items_at("postRenderers").iter().filter_map(|it| it.get("kustomize"));
            content.uses.extend(renderers.flat_map(kustomize::overrides));
        }
        _ => {}
    }
}

fn settings(release: &Node) -> Settings {
    let mut settings = Settings::default();
    release.get("values").into_iter().for_each(|values| settings.add(values));
    for source in release.items_at("valuesFrom") {
        match located(source, "targetPath") {
            Some((line, name)) => settings.add_named(&name, line, None),
            None => settings.lack("it takes values from a ConfigMap or a Secret"),
        }
    }
    settings
}

/// Flux 1 gave the source inline.
fn first_version_chart(chart: &Node) -> Option<Use> {
    let Some((line, url)) = located(chart, "git") else {
        return Use::chart(chart, ["name", "repository", "version"]);
    };
    let folder = text(chart, "path").unwrap_or_default();
    Some(Use::new(line, Target::Git { kind: Kind::HelmChart, url, folder }).at(text(chart, "ref")))
}

fn source(id: Id, spec: &Node) -> Option<Source> {
    let (line, url) = located(spec, "url")?;
    let by_precedence = ["commit", "digest", "name", "semver", "tag", "branch"];
    let version = by_precedence.iter().find_map(|key| text(spec.get("ref")?, key));
    let version =
        version.map(|it| it.trim_start_matches("refs/tags/").trim_start_matches("refs/heads/").to_owned());
    let media_type = spec.at(&["layerSelector", "mediaType"]).and_then(Node::text);
    Some(Source { id, url, version, line, holds_chart: media_type.is_some_and(|it| it.contains("helm")) })
}

fn consumer(id: Id, spec: &Node, wanted_key: &str) -> Option<Consumer> {
    let source_ref = spec.get("sourceRef").or_else(|| spec.get("chartRef"));
    let source = source_ref.and_then(|it| {
        let namespace = text(it, "namespace").or_else(|| id.namespace.clone());
        Some(Id {
            kind: text(it, "kind").unwrap_or("HelmRepository".into()),
            name: text(it, "name")?,
            namespace,
        })
    });
    let (wanted, version) = (located(spec, wanted_key), located(spec, "version"));
    let line = wanted.as_ref().or(version.as_ref()).map(|(line, _)| *line).or(source_ref.map(|it| it.line))?;
    Some(Consumer {
        id,
        source,
        wanted: wanted.map(|it| it.1),
        version: version.map(|it| it.1),
        line,
        settings: None,
    })
}

/// Objects by kind, name and namespace. `None` as the namespace holds those of every namespace.
struct Index<'a, V>(Nearby<'a, (&'a str, &'a str, Option<&'a str>), V>);

impl<'a, V: Ord + Clone> Index<'a, V> {
    fn declare(&mut self, file: &'a str, id: &'a Id, value: V) {
        for namespace in [Some(id.namespace.as_deref().unwrap_or("")), None] {
            self.0.declare(file, (&id.kind, &id.name, namespace), value.clone());
        }
    }

    fn find(&self, file: &str, id: &'a Id) -> Option<&BTreeSet<V>> {
        let namespaces = [id.namespace.as_deref(), Some(""), None];
        namespaces.into_iter().find_map(|it| self.0.find(file, &(&*id.kind, &*id.name, it)))
    }
}

pub fn assemble(files: &Files<Content>, layout: &Layout, output: &mut Output) {
    let (mut sources, mut bases) = (Index(Nearby::new()), Index(Nearby::new()));
    let (mut has_broken_source, mut overlays) = (false, BTreeMap::<_, Vec<_>>::new());
    let has_inline_patch = files.values().any(|file| file.content.flux.has_inline_patch);
    for file in files.values() {
        let objects = &file.content.flux;
        objects.sources.iter().for_each(|it| sources.declare(file.path, &it.id, (it, file.path)));
        for base in objects.consumers.iter().filter(|it| it.source.is_some()) {
            bases.declare(file.path, &base.id, (base, file.path));
        }
        for (name, settings) in &objects.overlays {
            overlays.entry(name).or_default().push((file.path, settings));
        }
        has_broken_source |= file.is_broken && !objects.sources.is_empty();
    }
    let mut used = BTreeSet::new();
    for (file, consumer) in
        files.values().flat_map(|file| file.content.flux.consumers.iter().map(|it| (file.path, it)))
    {
        let base =
            consumer.source.is_none().then(|| bases.find(file, &consumer.id)?.last().copied()).flatten();
        let (base, base_file) = base.unwrap_or((consumer, file));
        let first_reference = output.found.references.len();
        let consumer = Consumer {
            wanted: consumer.wanted.clone().or_else(|| base.wanted.clone()),
            version: consumer.version.clone().or_else(|| base.version.clone()),
            ..consumer.clone()
        };
        let found = base.source.as_ref().and_then(|id| sources.find(file, id));
        if found.is_some_and(|found| found.len() > MAX_SOURCES) {
            output.exceed(
                file,
                &format!("a source whose name more than {MAX_SOURCES} equally near files declare"),
            );
        }
        if found.is_none() {
            without_source(file, &consumer, base.source.as_ref(), layout, output);
            if has_broken_source {
                output.incomplete(file);
            }
        }
        for &(source, source_file) in found.into_iter().flatten().take(MAX_SOURCES) {
            used.insert((source_file, source.line));
            if files[source_file].is_broken {
                output.incomplete(file);
            }
            // An OCIRepository names the artifact and its version all by itself.
            match source.id.kind.as_str() {
                "OCIRepository" => layout.report(source_file, &source.as_whole(consumer.kind()), output),
                _ => layout.report(file, &consumer.taken_from(source), output),
            }
        }

        let Some(mut given) = base.settings.clone() else { continue };
        if has_inline_patch {
            given.lack("an inline patch may set its values");
        }
        let owned = |(file, settings): &(&str, &Settings)| ((*file).to_owned(), (*settings).clone());
        let own = consumer.settings.as_ref().filter(|_| base_file != file).map(|it| (file, it));
        // A patch that names a version is a release of its own.
        let others = overlays.get(&consumer.id.name).filter(|_| own.is_none()).into_iter().flatten();
        for reference in &output.found.references[first_reference..] {
            let settings = [(base_file, &given)].iter().chain(&own).map(owned).collect();
            let overrides = others.clone().take(MAX_ENVIRONMENTS + 1).map(owned).collect();
            output.installs.push(Install { reference: reference.clone(), settings, overrides });
        }
    }
    // What uses these lies in another repository, or takes them through a generator.
    for file in files.values() {
        let is_unused =
            |it: &&Source| it.id.kind != "HelmRepository" && !used.contains(&(file.path, it.line));
        for source in file.content.flux.sources.iter().filter(is_unused) {
            let kind = if source.holds_chart { Kind::HelmChart } else { Kind::Kustomize };
            layout.report(file.path, &source.as_whole(kind), output);
        }
    }
}

impl Source {
    fn as_whole(&self, kind: Kind) -> Use {
        let url = self.url.clone();
        let target = match kind {
            _ if self.id.kind == "GitRepository" => Target::Git { kind, url, folder: String::new() },
            Kind::HelmChart => Target::Chart { repository: None, name: url },
            _ => Target::Remote { kind, url },
        };
        Use::new(self.line, target).at(self.version.clone()).labelled(Some(self.id.name.clone()))
    }
}

impl Consumer {
    fn kind(&self) -> Kind {
        if self.id.kind == "Kustomization" { Kind::Kustomize } else { Kind::HelmChart }
    }

    fn to_use(&self, target: Target, version: &Option<String>) -> Use {
        Use::new(self.line, target).at(version.clone()).labelled(Some(self.id.name.clone()))
    }

    fn taken_from(&self, source: &Source) -> Use {
        let (url, wanted) = (source.url.clone(), self.wanted.clone().unwrap_or_default());
        if source.id.kind == "GitRepository" {
            self.to_use(Target::Git { kind: self.kind(), url, folder: wanted }, &source.version)
        } else {
            self.to_use(Target::Chart { repository: Some(url), name: wanted }, &self.version)
        }
    }
}

fn without_source(
    file: &str,
    consumer: &Consumer,
    source: Option<&Id>,
    layout: &Layout,
    output: &mut Output,
) {
    let wanted = consumer.wanted.clone().unwrap_or_default();
    let address = match source {
        // That object has a row of its own.
        Some(id) if id.kind == "HelmChart" => return,
        Some(id) if id.kind == "GitRepository" && id.name == OWN_REPOSITORY => {
            Address::Local { path: path::join("", &wanted) }
        }
        Some(id) if id.kind != "HelmRepository" => Address::unresolved(format!(
            "the repository does not say where {} `{}` comes from",
            id.kind, id.name
        )),
        _ if wanted.is_empty() || consumer.kind() == Kind::Kustomize => return,
        _ => {
            let repository = source.map(|id| format!("@{}", id.name));
            let chart = consumer.to_use(Target::Chart { repository, name: wanted }, &consumer.version);
            return layout.report(file, &chart, output);
        }
    };
    let folder = consumer.wanted.clone().or_else(|| Some(source?.name.clone())).unwrap_or_default();
    let found = consumer.to_use(Target::Local { kind: consumer.kind(), folder }, &None);
    if let Some(reference) = layout.reference(file, &found, output) {
        output.reference(Reference { address, ..reference });
    }
}
