//! Every package in the four lockfiles, with what it needs.

use std::collections::{BTreeMap, HashSet};

use usedby_model::path;

use super::lock::commit;
use super::spec::{in_registry, split_name};
use crate::input::text::numbered_lines;
use crate::input::tree::Node;
use crate::packages::entries;
use crate::packages::installed::Entry;

/// The first format of npm says `requires`, and has nested packages under `dependencies`.
const NEEDS: [&str; 4] = ["dependencies", "optionalDependencies", "peerDependencies", "requires"];
/// These lead to a folder of the repository itself.
const LOCAL_PROTOCOLS: [&str; 4] = ["workspace:", "link:", "portal:", "file:"];

fn needs_of(package: &Node) -> impl Iterator<Item = (&str, &str)> {
    let needs = NEEDS.into_iter().flat_map(|section| entries(package.get(section)));
    needs.filter_map(|(name, _, spec)| Some((name, spec.text()?)))
}

fn is_local(spec: &str) -> bool {
    LOCAL_PROTOCOLS.iter().any(|protocol| spec.starts_with(protocol)) && !spec.contains(".tgz")
}

/// The real name and the version of `npm:NAME@VERSION`, or of a registry's archive.
pub fn behind_alias(spec: &str) -> Option<(&str, &str)> {
    let Some(alias) = spec.strip_prefix("npm:") else { return in_registry(spec) };
    let (name, rest) = split_name(alias);
    Some((name, rest?))
}

/// Each package of npm's lockfile with the folder that it is installed in, and its line.
pub fn npm_places(root: &Node) -> Vec<(String, u32, &Node)> {
    let mut all =
        Vec::from_iter(entries(root.get("packages")).map(|(place, line, it)| (place.to_owned(), line, it)));
    let mut holders = Vec::from_iter(all.is_empty().then_some((String::new(), root)));
    while let Some((place, holder)) = holders.pop() {
        for (name, line, package) in entries(holder.get("dependencies")) {
            let place = path::join(&place, &format!("node_modules/{name}"));
            // What a workspace member needs for itself lies in the member's own folder.
            let member =
                package.text_at("version").filter(|it| is_local(it)).and_then(|it| it.strip_prefix("file:"));
            holders.push((member.map_or(place.clone(), |folder| path::join("", folder)), package));
            all.push((place, line, package));
        }
    }
    all
}

pub fn npm(all: &[(String, u32, &Node)]) -> Vec<Entry> {
    let places = HashSet::<&str>::from_iter(all.iter().map(|(place, ..)| place.as_str()));
    let entry = |(place, line, package): &(String, u32, &Node)| {
        let (_, folder) = place.rsplit_once("node_modules/")?;
        let version = package.text_at("version").filter(|version| !is_local(version))?;
        let (name, version) =
            behind_alias(version).unwrap_or((package.text_at("name").unwrap_or(folder), version));
        // Node looks in the package's own `node_modules`, and then in each one above.
        let find = |(name, _): (&str, &str)| {
            let below = path::prefixes(place).filter(|it| !it.ends_with("node_modules"));
            let mut candidates =
                below.map(|it| format!("{it}/node_modules/{name}")).chain([format!("node_modules/{name}")]);
            Some(vec![candidates.find(|it| places.contains(it.as_str()))?])
        };
        let needs = needs_of(package).filter_map(find).collect();
        Some(Entry {
            keys: vec![place.clone()],
            needs,
            ..Entry::new(name, commit(version).unwrap_or(version), *line)
        })
    };
    all.iter().filter_map(entry).collect()
}

/// One entry of `yarn.lock`. The first format is not YAML, but both have the same outline.
#[derive(Default)]
pub struct YarnEntry<'a> {
    line: u32,
    /// Each is `name@spec`.
    pub keys: Vec<&'a str>,
    pub version: Option<&'a str>,
    pub resolved: &'a str,
    needs: Vec<(&'a str, &'a str)>,
}

pub fn yarn_entries(text: &str) -> Vec<YarnEntry<'_>> {
    let (mut all, mut section) = (Vec::<YarnEntry>::new(), "");
    for (number, line) in
        numbered_lines(text).filter(|(_, line)| !line.trim().is_empty() && !line.starts_with('#'))
    {
        let Some(entry) = all.last_mut().filter(|_| line.starts_with(' ')) else {
            let keys = line.trim_end().trim_end_matches(':').split(", ").map(|key| key.trim_matches('"'));
            all.push(YarnEntry { line: number, keys: keys.collect(), ..YarnEntry::default() });
            continue;
        };
        let (field, value) = line.trim().split_once(' ').unwrap_or((line.trim(), ""));
        let (field, value) = (field.trim_end_matches(':').trim_matches('"'), value.trim().trim_matches('"'));
        match (line.starts_with("   "), field) {
            (true, _) if matches!(section, "dependencies" | "optionalDependencies") => {
                entry.needs.push((field, value))
            }
            (true, _) => {}
            (false, "version") => entry.version = Some(value),
            (false, "resolved" | "resolution") => entry.resolved = value,
            (false, _) => section = field,
        }
    }
    all
}

pub fn yarn(all: &[YarnEntry]) -> Vec<Entry> {
    let entry = |it: &YarnEntry| {
        let (name, spec) = split_name(it.keys.first()?);
        // Later formats resolve to `name@protocol:…`, and the first one to a URL.
        let resolution =
            Some(split_name(it.resolved)).filter(|(name, rest)| rest.is_some() && !name.contains(':'));
        if is_local(spec?) || resolution.and_then(|(_, rest)| rest).is_some_and(is_local) {
            return None;
        }
        let name =
            behind_alias(spec?).map(|(name, _)| name).or(resolution.map(|(name, _)| name)).unwrap_or(name);
        // A `resolutions` entry can leave a need without a key of its own.
        let need = |&(name, spec): &(&str, &str)| {
            vec![format!("{name}@{spec}"), format!("{name}@npm:{spec}"), name.to_owned()]
        };
        let keys = it.keys.iter().map(|key| (*key).to_owned()).collect();
        Some(Entry {
            keys,
            needs: it.needs.iter().map(need).collect(),
            ..Entry::new(name, it.version?, it.line)
        })
    };
    all.iter().filter_map(entry).collect()
}

pub fn pnpm(root: &Node) -> Vec<Entry> {
    let is_old =
        root.text_at("lockfileVersion").and_then(|it| it.parse::<f32>().ok()).is_some_and(|it| it < 6.0);
    // `name@version`, without the versions of its peers. Before format 6 a key was `/name/version_peers`.
    let id = |key: &str| {
        let key = key.split('(').next().unwrap_or(key);
        match key.strip_prefix('/').map(|key| (key, key.rsplit_once('/'))) {
            Some((_, Some((name, version)))) if is_old => {
                format!("{name}@{}", version.split('_').next().unwrap_or(version))
            }
            Some((key, _)) => key.to_owned(),
            None => key.to_owned(),
        }
    };
    let mut all = BTreeMap::new();
    for (key, line, package) in entries(root.get("packages")).chain(entries(root.get("snapshots"))) {
        let own = id(key);
        let (name, version) = split_name(&own);
        let version = package
            .text_at("version")
            .or(version)
            .filter(|_| !version.is_some_and(is_local) && !is_local(key));
        let Some(version) = version else { continue };
        let new = Entry {
            keys: vec![own.clone()],
            ..Entry::new(package.text_at("name").unwrap_or(name), version, line)
        };
        let needs = NEEDS[..2].iter().flat_map(|section| entries(package.get(section)));
        let need = |(name, _, held): (&str, u32, &Node)| {
            let held = held.text()?;
            Some(vec![
                id(&if is_old { format!("/{name}/{held}") } else { format!("{name}@{held}") }),
                id(held),
            ])
        };
        all.entry(own).or_insert(new).needs.extend(needs.filter_map(need));
    }
    all.into_values().collect()
}

/// A package that is not hoisted has the key of the one that needs it before its name.
pub fn bun(root: &Node) -> Vec<Entry> {
    let entry = |(key, line, package): (&str, u32, &Node)| {
        let (name, version) = split_name(package.items().first()?.text()?);
        let version = version.filter(|version| !is_local(version) && !version.starts_with("root:"))?;
        let need = |(name, _)| {
            Vec::from_iter(path::up_to_root(key).map(|above| format!("/{}", path::join(above, name))))
        };
        let needs = package.items().iter().flat_map(needs_of).map(need).collect();
        let version = behind_alias(version).map(|it| it.1).or(version.rsplit('#').next()).unwrap_or(version);
        Some(Entry { keys: vec![format!("/{key}")], needs, ..Entry::new(name, version, line) })
    };
    entries(root.get("packages")).filter_map(entry).collect()
}
