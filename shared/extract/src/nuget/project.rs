//! What one MSBuild file, `packages.config`, `.nuspec` or lockfile says.

use crate::input::credentials::mask;
use crate::input::schema::Form::{Map, Text};
use crate::input::schema::{self, Rule};
use crate::input::{json, xml};
use crate::packages::installed::Entry;
use crate::packages::variables::Variables;
use crate::packages::{Lock, entries};
use crate::prelude::*;

const TOOLS_SCHEMA: &[Rule] =
    &[("", &[Map]), ("tools", &[Map]), ("tools.*", &[Map]), ("tools.*.version", &[Text])];

/// Names of properties, and the keys of the lock, are in lower case.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    pub sdk: String,
    pub properties: Variables,
    /// Those under a condition, which is mostly that nothing else has set them.
    pub defaults: Variables,
    pub imports: Vec<String>,
    pub items: Vec<Item>,
    pub lock: Lock,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Item {
    pub line: u32,
    pub role: Role,
    pub name: String,
    pub version: Option<String>,
    /// The project's users do not get it.
    pub is_private: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Role {
    Package,
    Project,
    /// A `PackageVersion`.
    Central,
    /// It changes the version of a package that is included elsewhere.
    Update,
    Remove,
}

pub(crate) fn parse(format: Format, source: &Source, problems: &mut Problems) -> Content {
    let mut content = Content::default();
    if format == Format::NugetLock {
        let root = json::read(source, problems);
        let targets = entries(root.get("dependencies"));
        let all =
            targets.flat_map(|(target, _, packages)| entries(Some(packages)).map(move |it| (target, it)));
        let entry = |(target, (name, line, package)): (&str, (&str, u32, &Node))| {
            // A runtime's target, such as `net8.0/linux-x64`, lists only what differs from its framework's.
            let keys = |name: &str| {
                Vec::from_iter(path::prefixes(target).map(|it| format!("{it} {}", name.to_lowercase())))
            };
            let needs = entries(package.get("dependencies")).map(|(name, ..)| keys(name)).collect();
            Some(Entry {
                keys: keys(name).into_iter().take(1).collect(),
                needs,
                ..Entry::new(name, package.text_at("resolved")?, line)
            })
        };
        content.lock = Lock::of(all.filter_map(entry).collect());
        for package in content.lock.packages.clone() {
            content.lock.add(&package.name.to_lowercase(), &package.version);
        }
        return content;
    }
    if format == Format::DotnetTools {
        let root = json::read(source, problems);
        schema::check(&root, TOOLS_SCHEMA, problems);
        for (name, line, tool) in entries(root.get("tools")) {
            content.add(line, Role::Package, name, tool.text_at("version"));
        }
        return content;
    }
    // Other tools have `.props` and `.targets` files too.
    if format == Format::MsBuildImport && !source.contains("<Project") {
        problems.suspect(&Problems::of(1, "it has no `Project` element", "restore the start of the file"));
        return content;
    }
    let document = xml::read(source, problems);
    if let Some(project) = document.get("project") {
        content.read_group(project, false);
        content.sdk = mask(project.text_at("@sdk").unwrap_or_default());
        for (name, version) in content.sdk.clone().split(';').filter_map(|sdk| sdk.split_once('/')) {
            content.add(project.line, Role::Package, name, Some(version));
        }
    }
    if let Some(id) = document.at(&["package", "metadata"]).and_then(|metadata| xml::value(metadata, "id")) {
        content.properties.set("packageid", id);
    }
    for names in [
        &["packages", "package"][..],
        &["package", "metadata", "dependencies", "dependency"],
        &["package", "metadata", "dependencies", "group", "dependency"],
    ] {
        for package in xml::select(&document, names) {
            content.add_element(package, "@id", Role::Package);
        }
    }
    content
}

impl Content {
    fn add(&mut self, line: u32, role: Role, name: &str, version: Option<&str>) {
        self.items.push(Item {
            line,
            role,
            name: mask(name.trim()),
            version: version.map(mask),
            is_private: false,
        });
    }

    fn add_element(&mut self, element: &Node, attribute: &str, role: Role) {
        let Some(names) = element.get(attribute) else { return };
        let version = xml::value(element, "versionoverride").or(xml::value(element, "version"));
        for name in names.text().unwrap_or_default().split(';').filter(|name| !name.trim().is_empty()) {
            let assets =
                xml::value(element, "privateassets").is_some_and(|it| it.eq_ignore_ascii_case("all"));
            let is_private = assets || xml::value(element, "developmentdependency") == Some("true");
            let (name, version) = (mask(name.trim()), version.map(mask));
            self.items.push(Item { line: names.line, role, name, version, is_private });
        }
    }

    fn read_group(&mut self, group: &Node, is_conditional: bool) {
        for (name, element) in xml::children(group) {
            let is_conditional = is_conditional || name == "choose" || element.get("@condition").is_some();
            match name {
                "itemgroup" | "choose" | "when" | "otherwise" | "importgroup" => {
                    self.read_group(element, is_conditional)
                }
                "propertygroup" => {
                    for (name, property) in xml::children(element) {
                        let is_default = is_conditional || property.get("@condition").is_some();
                        let variables = if is_default { &mut self.defaults } else { &mut self.properties };
                        variables.set(name, xml::text(property).unwrap_or_default());
                    }
                }
                "import" => self.imports.extend(element.text_at("@project").map(mask)),
                "packagereference"
                | "globalpackagereference"
                | "packagedownload"
                | "dotnetclitoolreference" => {
                    self.add_element(element, "@include", Role::Package);
                    self.add_element(element, "@update", Role::Update);
                    if !is_conditional {
                        self.add_element(element, "@remove", Role::Remove);
                    }
                }
                "packageversion" => {
                    self.add_element(element, "@include", Role::Central);
                    self.add_element(
                        element,
                        "@update",
                        if is_conditional { Role::Central } else { Role::Update },
                    );
                }
                "projectreference" => self.add_element(element, "@include", Role::Project),
                "sdk" if element.get("@version").is_some() => {
                    self.add_element(element, "@name", Role::Package)
                }
                _ => {}
            }
        }
    }
}
