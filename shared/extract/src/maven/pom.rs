//! What one `pom.xml` says.

use std::collections::BTreeSet;

use crate::input::credentials::mask;
use crate::input::xml;
use crate::packages::variables::Variables;
use crate::prelude::*;

const PLUGIN_GROUP: &str = "org.apache.maven.plugins";

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    pub group: Option<String>,
    pub artifact: Option<String>,
    pub version: Option<String>,
    pub parent: Option<Declared>,
    pub parent_path: Option<String>,
    pub properties: Variables,
    /// The properties of each profile.
    pub profiles: Vec<Variables>,
    pub declared: Vec<Declared>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Declared {
    /// That of `artifactId`.
    pub line: u32,
    pub group: String,
    pub artifact: String,
    pub version: Option<String>,
    pub role: Role,
    pub profile: Option<usize>,
    /// Whether those who use the project get it too.
    pub is_passed_on: bool,
    pub exclusions: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Role {
    Used,
    /// It gives its version to those that name none.
    Managed,
    /// A bill of materials, whose managed versions count here too.
    Imported,
}

pub(crate) fn parse(_: Format, source: &Source, problems: &mut Problems) -> Content {
    let document = xml::read(source, problems);
    let mut content = Content::default();
    content.add(&document, &["extensions", "extension"], Role::Used, None);
    let Some(project) = document.get("project") else { return content };
    let parent = project.get("parent");
    for element in xml::select(project, &["dependencies", "dependency"]).into_iter().chain(parent) {
        if field(element, "artifactid").is_none() {
            problems.error(element.line, "this element has no `artifactId`", "add one");
        }
    }
    content.parent = parent.and_then(|parent| declared(parent, "", Role::Used, None));
    content.parent_path = parent.and_then(|parent| field(parent, "relativepath"));
    content.group = field(project, "groupid").or_else(|| field(parent?, "groupid"));
    content.version = field(project, "version").or_else(|| field(parent?, "version"));
    content.artifact = field(project, "artifactid");
    add_properties(project, &mut content.properties);
    content.add_sections(project, None);
    for profile in xml::select(project, &["profiles", "profile"]) {
        content.add_sections(profile, Some(content.profiles.len()));
        let mut properties = Variables::default();
        add_properties(profile, &mut properties);
        content.profiles.push(properties);
        if profile.get("activation").and_then(|when| xml::value(when, "activebydefault")) == Some("true") {
            add_properties(profile, &mut content.properties);
        }
    }
    content
}

fn field(element: &Node, name: &str) -> Option<String> {
    xml::value(element, name).map(mask)
}

fn add_properties(holder: &Node, properties: &mut Variables) {
    for (name, value) in xml::select(holder, &["properties"]).into_iter().flat_map(xml::children) {
        properties.set(name, xml::text(value).unwrap_or_default());
    }
}

fn declared(element: &Node, default_group: &str, role: Role, profile: Option<usize>) -> Option<Declared> {
    let is_whole = xml::is_closed(element) && xml::children(element).all(|(_, child)| xml::is_closed(child));
    Some(Declared {
        line: element.get("artifactid").filter(|_| is_whole)?.line,
        group: field(element, "groupid").unwrap_or_else(|| default_group.to_owned()),
        artifact: field(element, "artifactid")?,
        version: field(element, "version"),
        role: if xml::value(element, "scope") == Some("import") { Role::Imported } else { role },
        profile,
        is_passed_on: false,
        exclusions: xml::select(element, &["exclusions", "exclusion"])
            .into_iter()
            .filter_map(|it| Some(format!("{}:{}", field(it, "groupid")?, field(it, "artifactid")?)))
            .collect(),
    })
}

impl Content {
    /// Whether it has a property such as `log4j.version` that it does not use itself, and so sets for its parent.
    pub fn sets_inherited_version(&self) -> bool {
        let used = BTreeSet::from_iter(
            self.declared
                .iter()
                .filter_map(|it| Some(it.version.as_ref()?.trim_matches(['$', '{', '}']).to_lowercase())),
        );
        self.properties
            .names()
            .any(|name| name.contains("version") && name != "java.version" && !used.contains(name))
    }

    fn add(&mut self, holder: &Node, names: &[&str], role: Role, profile: Option<usize>) {
        let group = if names.ends_with(&["plugin"]) { PLUGIN_GROUP } else { "" };
        let elements = xml::select(holder, names).into_iter();
        self.declared.extend(elements.filter_map(|element| declared(element, group, role, profile)));
    }

    fn add_sections(&mut self, holder: &Node, profile: Option<usize>) {
        for element in xml::select(holder, &["dependencies", "dependency"]) {
            let is_passed_on = !matches!(xml::value(element, "scope"), Some("test" | "provided"))
                && xml::value(element, "optional") != Some("true");
            self.declared
                .extend(declared(element, "", Role::Used, profile).map(|it| Declared { is_passed_on, ..it }));
        }
        self.add(holder, &["dependencymanagement", "dependencies", "dependency"], Role::Managed, profile);
        self.add(holder, &["build", "extensions", "extension"], Role::Used, profile);
        for (names, role) in [
            (&["build", "plugins", "plugin"][..], Role::Used),
            (&["reporting", "plugins", "plugin"], Role::Used),
            (&["build", "pluginmanagement", "plugins", "plugin"], Role::Managed),
        ] {
            self.add(holder, names, role, profile);
            for plugin in xml::select(holder, names) {
                self.add(plugin, &["dependencies", "dependency"], Role::Used, profile);
                self.add_configured(plugin, profile);
            }
        }
    }

    /// Plugins fetch what their configuration names in full. Without a version it is mostly a filter.
    fn add_configured(&mut self, holder: &Node, profile: Option<usize>) {
        let is_filter = |name: &str| name.starts_with("exclu") || name.starts_with("ignore");
        for (name, element) in xml::children(holder).filter(|(name, _)| !is_filter(name)) {
            let is_fetched = matches!(name, "path" | "artifactitem") || element.get("version").is_some();
            let found = declared(element, "", Role::Used, profile);
            self.declared.extend(found.filter(|found| is_fetched && !found.group.is_empty()));
            self.add_configured(element, profile);
        }
    }
}
