//! A repository's bill of materials in CycloneDX: what it declares, and all that its lockfiles hold.

use std::collections::{BTreeMap, BTreeSet};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};
use usedby_graph::query::pinned::version_taken;
use usedby_model::{Address, Lockfile, Pin, Severity};

use super::prelude::*;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_').remove(b'~').remove(b':');

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct BillOfMaterialsQuery {
    /// Any spelling of a repository.
    pub repo: String,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Component {
    kind: Kind,
    /// As [`Address`] displays it, but a package's has no prefix.
    name: String,
    version: Option<String>,
    /// What stands in the place of a version that nothing settles.
    range: Option<String>,
}

#[derive(Default)]
struct Evidence {
    purl: Option<String>,
    places: BTreeSet<(String, u32)>,
    is_declared: bool,
}

impl Question for BillOfMaterialsQuery {
    type Answer = Value;

    async fn answer(&self, cx: &mut Context) -> Result<Value> {
        let tx = cx.read().await?;
        let repo = find_repository(tx, &self.repo).await?;
        let (mut edges, entries, mut maker) =
            (tx.edges_from(&[repo.id]).await?, tx.lock_entries_of(repo.id).await?, RowMaker::default());
        edges.retain(|edge| !edge.reference.is_local() && edge.reference.kind != Kind::TerraformCore);
        maker.load(tx, &edges).await?;
        let packages = tx.locked_packages(entries.iter().map(|entry| entry.package).collect()).await?;

        let mut all: BTreeMap<Component, Evidence> = BTreeMap::new();
        let mut add =
            |kind, address: &Address, name: &str, version: Option<String>, range, place, is_declared| {
                let key = match address {
                    Address::Package { package, .. } if kind != Kind::MavenArtifact => package.name.clone(),
                    Address::Package { .. } | Address::Unresolved { .. } => name.to_owned(),
                    Address::Go { module } => module.0.clone(),
                    other => other.to_string(),
                };
                let purl = purl_of(kind, address, &key, version.as_deref());
                let evidence = all.entry(Component { kind, name: key, version, range }).or_default();
                (evidence.purl, evidence.is_declared) = (purl, evidence.is_declared || is_declared);
                evidence.places.insert(place);
            };
        for edge in &edges {
            let (reference, selection) = (&edge.reference, maker.select(edge));
            let is_range =
                selection.pin == Pin::Range && selection.release.is_none() || reference.has_unknown_version();
            let (range, version) = match version_taken(reference, &maker, edge) {
                range if is_range => (range, None),
                version => (None, version),
            };
            let place = (reference.file.clone(), reference.line);
            add(
                reference.kind,
                &reference.address,
                &reference.raw,
                version,
                range,
                place,
                !reference.indirect,
            );
        }
        for entry in entries {
            let (name, version) = &packages[&entry.package];
            add(
                entry.kind,
                &Lockfile::address(entry.kind, name),
                name,
                Some(version.clone()),
                None,
                (entry.file, entry.line),
                false,
            );
        }

        let has_broken_file =
            tx.diagnostics(Some(&[repo.id])).await?.iter().any(|(_, it)| it.severity == Severity::Error);
        let is_behind =
            repo.scanned_at.is_none() || tx.repositories_with_unread_lockfiles(Some(repo.id)).await? > 0;
        let declared =
            all.iter().filter(|(_, evidence)| evidence.is_declared).map(|(component, _)| component.id());
        let mut document = json!({
            "bomFormat": "CycloneDX",
            "specVersion": "1.6",
            "version": 1,
            "metadata": {
                "timestamp": repo.scanned_at,
                "tools": {"components": [{"type": "application", "name": "usedby", "version": env!("CARGO_PKG_VERSION")}]},
                "component": {"type": "application", "bom-ref": repo.name, "name": repo.name, "version": repo.commit},
            },
            "components": Vec::from_iter(all.iter().map(|(component, evidence)| component.to_json(evidence))),
            "dependencies": [{"ref": repo.name, "dependsOn": Vec::from_iter(declared)}],
            // Without a lockfile, what a library brings in is not listed.
            "compositions": [{"aggregate": if has_broken_file || is_behind { "incomplete" } else { "unknown" }, "assemblies": [repo.name]}],
        });
        drop_nulls(&mut document);
        Ok(document)
    }
}

impl Component {
    fn id(&self) -> String {
        let version = self
            .version
            .iter()
            .map(|it| format!("@{it}"))
            .chain(self.range.iter().map(|it| format!(" {it}")));
        format!("{}:{}{}", self.kind, self.name, String::from_iter(version))
    }

    fn to_json(&self, evidence: &Evidence) -> Value {
        let properties = [("usedby:kind", Some(self.kind.as_str())), ("usedby:range", self.range.as_deref())];
        let properties =
            properties.into_iter().filter_map(|(name, value)| Some(json!({"name": name, "value": value?})));
        json!({
            "type": if self.kind == Kind::DockerImage { "container" } else { "library" },
            "bom-ref": self.id(),
            "name": self.name,
            "version": self.version.as_deref().map(|it| usedby_model::text::shortened(it, 1024)),
            "purl": evidence.purl,
            "properties": Vec::from_iter(properties),
            "evidence": {"occurrences": Vec::from_iter(evidence.places.iter().map(|(file, line)| json!({"location": file, "line": line})))},
        })
    }
}

/// Only what has a registered type of package URL gets one.
fn purl_of(kind: Kind, address: &Address, name: &str, version: Option<&str>) -> Option<String> {
    let escape = |text: &str| {
        Vec::from_iter(text.split('/').map(|part| utf8_percent_encode(part, ESCAPED).to_string())).join("/")
    };
    let folder = |path: &str| if path.is_empty() { String::new() } else { format!("#{}", escape(path)) };
    let (sort, name, suffix) = match address {
        Address::Package { .. } if kind == Kind::DockerImage => match name.split_once('/')? {
            ("docker.io", path) => ("docker", path.to_owned(), String::new()),
            (host, path) => ("docker", path.to_owned(), format!("?repository_url={}", escape(host))),
        },
        Address::Package { .. } | Address::Go { .. } => {
            (kind.profile().purl?, name.replace(':', "/"), String::new())
        }
        Address::Forge { repo, path } => ("github", repo.clone(), folder(path)),
        Address::Git { repo, path } if repo.host() == "github.com" => {
            ("github", repo.path().to_owned(), folder(path))
        }
        _ => return None,
    };
    let version = version.map(|it| format!("@{}", utf8_percent_encode(it, ESCAPED))).unwrap_or_default();
    Some(format!("pkg:{sort}/{}{version}{suffix}", escape(&name)))
}

/// CycloneDX has no null.
fn drop_nulls(value: &mut Value) {
    match value {
        Value::Object(fields) => {
            fields.retain(|_, field| !field.is_null());
            fields.values_mut().for_each(drop_nulls);
        }
        Value::Array(items) => items.iter_mut().for_each(drop_nulls),
        _ => {}
    }
}
