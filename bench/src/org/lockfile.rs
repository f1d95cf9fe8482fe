//! A web project with its `package-lock.json`.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::{Map, Value, json};

use super::popular;

pub const PACKAGES: usize = 800;
pub const NAMES: usize = 20_000;
const DECLARED: usize = 15;
const RELEASES: usize = 12;

/// Rank 0 is the most popular.
pub fn name(rank: usize) -> String {
    format!("library-{rank}")
}

/// The newest is the most popular.
pub fn version(age: usize) -> String {
    let nth = RELEASES - 1 - age;
    format!("{}.{}.0", 1 + nth / 4, nth % 4)
}

/// Paths and texts.
pub fn files(seed: u64) -> [(String, String); 2] {
    let (mut rng, mut versions) = (Rng::with_seed(seed), BTreeMap::new());
    while versions.len() < PACKAGES {
        versions.insert(popular(&mut rng, NAMES), version(popular(&mut rng, RELEASES)));
    }
    // The rarer a package, the nearer it is to the top. Each other one is needed by one to three above it.
    let all = Vec::from_iter(versions.into_iter().rev().map(|(rank, version)| (name(rank), version)));
    let range = |(name, version): &(String, String)| (name.clone(), Value::from(format!("^{version}")));
    let mut needs = vec![Map::new(); PACKAGES];
    for (at, package) in all.iter().enumerate().skip(DECLARED) {
        (0..rng.usize(1..=3)).for_each(|_| needs[rng.usize(..at)].extend([range(package)]));
    }
    let manifest =
        json!({"private": true, "dependencies": Map::from_iter(all[..DECLARED].iter().map(range))});
    let entries = all.iter().zip(needs).map(|((name, version), needs)| {
        let entry = json!({
            "version": version,
            "resolved": format!("https://registry.example/{name}/-/{name}-{version}.tgz"),
            "integrity": format!("sha512-{}", String::from_iter((0..88).map(|_| rng.alphanumeric()))),
            "license": "MIT",
            "dependencies": needs,
        });
        (format!("node_modules/{name}"), entry)
    });
    let lock = json!({"lockfileVersion": 3, "packages": Map::from_iter(entries)});
    [
        ("web/package.json".into(), format!("{manifest:#}")),
        ("web/package-lock.json".into(), format!("{lock:#}")),
    ]
}
