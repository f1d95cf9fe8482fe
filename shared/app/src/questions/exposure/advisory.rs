//! An advisory in the OSV format, as the packages and versions to look for.

use std::collections::BTreeMap;
use std::ops::Bound;

use usedby_graph::query::VersionFilter;
use usedby_graph::query::locate::at_address;
use usedby_model::constraint::VersionSet;
use usedby_model::version::{Version, Written};
use usedby_model::{Address, GoPath};

use super::{Exposure, Sought, expose};
use crate::questions::prelude::*;

const MAX_PACKAGES: usize = 500;

/// The fields of an OSV advisory that say what it affects. Any other is ignored.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct AdvisoryQuery {
    pub id: Option<String>,
    pub withdrawn: Option<String>,
    #[schemars(length(max = 500))]
    pub affected: Vec<Affected>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Affected {
    pub package: Option<AffectedPackage>,
    pub ranges: Option<Vec<AffectedRange>>,
    pub versions: Option<Vec<String>>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct AffectedPackage {
    pub ecosystem: String,
    pub name: String,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct AffectedRange {
    /// `SEMVER`, `ECOSYSTEM` or `GIT`.
    pub r#type: String,
    pub events: Vec<RangeEvent>,
}

/// It has one of these. A `limit` only bounds the search for commits.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct RangeEvent {
    pub introduced: Option<String>,
    pub fixed: Option<String>,
    pub last_affected: Option<String>,
}

impl AffectedRange {
    /// `None` for a range of commits, and for one with a version that this kind cannot have.
    fn versions(&self, kind: Kind) -> Option<VersionSet> {
        let version = |text: &String| Some(Written::of_package(kind, text)?.version);
        // Events may come in any order. At one version, a fix comes before an introduction, and that before a last one.
        let mut events: Vec<(Option<Version>, u8)> = Vec::new();
        for RangeEvent { introduced, fixed, last_affected } in &self.events {
            for (order, text) in (0..)
                .zip([fixed, introduced, last_affected])
                .filter_map(|(order, it)| Some((order, it.as_ref()?)))
            {
                events.push((if text == "0" { None } else { Some(version(text)?) }, order));
            }
        }
        events.sort();
        let (mut all, mut start) = (VersionSet::empty(), None);
        for (version, order) in events {
            match (order, version) {
                (1, version) => start = start.or(Some(version.map_or(Bound::Unbounded, Bound::Included))),
                (_, None) => {}
                (_, Some(end)) => {
                    let end = if order == 0 { Bound::Excluded(end) } else { Bound::Included(end) };
                    all = start
                        .take()
                        .map_or(all.clone(), |start| all.union(&VersionSet::from_range_bounds((start, end))));
                }
            }
        }
        let open = start.map(|start| VersionSet::from_range_bounds((start, Bound::Unbounded)));
        (self.r#type != "GIT").then(|| open.map_or(all.clone(), |open| all.union(&open)))
    }
}

/// `entries` are all about one package.
fn filter_of(kind: Kind, entries: &[&Affected]) -> VersionFilter {
    let (mut set, mut names, mut is_partial) = (VersionSet::empty(), Vec::new(), false);
    for Affected { ranges, versions, .. } in entries {
        let (ranges, versions) =
            (ranges.as_deref().unwrap_or_default(), versions.as_deref().unwrap_or_default());
        let listed = versions.iter().filter_map(|it| Written::of_package(kind, it));
        let read = Vec::from_iter(ranges.iter().filter(|it| it.r#type != "GIT").map(|it| it.versions(kind)));
        // A list of versions stands for the ranges that cannot be read. With neither, any version may be affected.
        is_partial |= versions.is_empty() && (read.is_empty() || read.contains(&None));
        let sets = read.into_iter().flatten().chain(listed.map(|it| VersionSet::singleton(it.version)));
        set = sets.fold(set, |all, more| all.union(&more));
        names.extend_from_slice(versions);
    }
    VersionFilter::of_advisory(set, names, is_partial)
}

fn address_of(kind: Kind, name: &str) -> Option<Address> {
    Some(match kind {
        Kind::GoModule if matches!(name, "stdlib" | "toolchain") => return None,
        Kind::GoModule => Address::Go { module: GoPath(name.to_owned()) },
        Kind::GithubAction => {
            let (repo, path) = name.split_at(name.match_indices('/').nth(1).map_or(name.len(), |(at, _)| at));
            Address::Forge { repo: repo.to_lowercase(), path: usedby_model::path::join("", path) }
        }
        _ => Address::named(kind, name),
    })
}

impl Question for AdvisoryQuery {
    type Answer = Exposure;
    const IS_LARGE: bool = true;

    async fn answer(&self, cx: &mut Context) -> Result<Exposure> {
        if self.affected.len() > MAX_PACKAGES {
            return Err(ErrorCode::BadRequest
                .because(format!("the advisory has more than {MAX_PACKAGES} entries; split it"))
                .into());
        }
        let (mut by_package, mut unjudged) = (BTreeMap::<_, Vec<&Affected>>::new(), Vec::new());
        for affected in &self.affected {
            let package = affected.package.as_ref();
            // Maven's may be followed by a repository, as in `Maven:https://…`.
            let is_it =
                |kind: &&Kind| package.is_some_and(|it| it.ecosystem.split(':').next() == kind.profile().osv);
            match Kind::ALL
                .iter()
                .find(is_it)
                .zip(package)
                .and_then(|(kind, it)| Some((*kind, address_of(*kind, &it.name)?)))
            {
                Some(key) => by_package.entry(key).or_default().push(affected),
                None => unjudged.push(package.map_or("an entry without a package".into(), |it| {
                    format!("{} ({})", it.name, it.ecosystem)
                })),
            }
        }
        unjudged.extend(
            self.affected.is_empty().then(|| "the advisory, which names nothing that it affects".to_owned()),
        );
        unjudged.dedup();

        cx.read_revisions().await?;
        let (tx, mut all) = (cx.read().await?, Vec::new());
        if tx.freshness().await?.repositories == 0 {
            return Err(GraphError::NothingScanned.into());
        }
        for ((kind, address), entries) in by_package {
            let go_module = if let Address::Go { module } = &address { Some(module.0.clone()) } else { None };
            all.push(Sought {
                target: at_address(tx, kind, &address).await?,
                filter: Some(filter_of(kind, &entries)),
                go_module,
            });
        }
        let unjudged =
            (!unjudged.is_empty()).then(|| format!("usedby cannot look for {}.", unjudged.join(", ")));
        let withdrawn = self.withdrawn.as_ref().map(|time| format!("The advisory was withdrawn at {time}."));
        expose(cx, &all, crate::questions::unread::sentences([unjudged, withdrawn])).await
    }
}

#[test]
fn a_range_is_read_from_its_events_in_any_order() {
    let events = serde_json::json!([{"last_affected": "3.1.0"}, {"fixed": "1.2.0"}, {"introduced": "3.0.0"}, {"introduced": "0"}, {"introduced": "5.0.0"}]);
    let range = AffectedRange { r#type: "SEMVER".into(), events: serde_json::from_value(events).unwrap() };
    let set = range.versions(Kind::NpmPackage).unwrap();
    let affected = ["0.0.1-rc.1", "1.1.9", "1.2.0", "2.0.0", "3.0.0", "3.1.0", "3.1.1", "9.0.0"]
        .map(|it| set.contains(&Written::parse(it).unwrap().version));
    assert_eq!(affected, [true, true, false, false, true, true, false, true]);
}
