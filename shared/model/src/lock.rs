//! All that a lockfile installs, and which package needs which.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::{Address, ArtifactKey, Kind, ProviderAddress, path};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Lockfile {
    pub file: String,
    pub kind: Kind,
    pub owners: Vec<String>,
    /// Each name and version once. The repository's own packages are left out.
    pub packages: Vec<LockedPackage>,
    /// The positions in `packages` of those that a manifest declares, sorted.
    pub declared: Vec<usize>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LockedPackage {
    pub name: String,
    pub version: String,
    pub line: u32,
    /// Positions among the lockfile's packages. Some formats do not tell.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub needs: Vec<usize>,
}

/// Why a lockfile holds a package. All numbers are positions among its packages.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Origin {
    /// The package before it on a shortest chain from a declared one.
    pub parent: Option<usize>,
    /// The other declared packages that lead to it, nearest first. One more than [`Origin::MAX_DIRECT`] means "and more".
    pub direct: Vec<usize>,
}

impl Origin {
    pub const MAX_DIRECT: usize = 8;
}

impl Lockfile {
    /// The address of the package that a lockfile of this kind calls `name`.
    pub fn address(kind: Kind, name: &str) -> Address {
        match ProviderAddress::parse(name).filter(|_| kind == Kind::TerraformProvider) {
            Some(provider) => Address::RegistryProvider(provider),
            None => Address::named(kind, name),
        }
    }

    /// The artifact that it is the lockfile of.
    pub fn artifact(kind: Kind, file: &str) -> ArtifactKey {
        let kind = if kind == Kind::TerraformProvider { Kind::TerraformModule } else { kind };
        ArtifactKey::new(kind, path::parent(file))
    }

    /// A library's lockfile does not reach its users. That of what is built from it does.
    pub fn may_be_part_of(kind: Kind, file: &str, artifact: &ArtifactKey) -> bool {
        let own = Self::artifact(kind, file);
        own.holders()[1..].contains(artifact) || artifact.is_built_from(&own) != Some(false)
    }

    /// One for each package. It searches from all declared packages at once, and leaves each package a bounded number
    /// of times.
    pub fn origins(&self) -> Vec<Origin> {
        let mut origins = vec![Origin::default(); self.packages.len()];
        let mut pending = VecDeque::from_iter(self.declared.iter().map(|&direct| (direct, direct)));
        while let Some((at, direct)) = pending.pop_front() {
            for &next in self.packages[at].needs.iter().filter(|next| **next != direct) {
                let origin = &mut origins[next];
                if origin.direct.len() <= Origin::MAX_DIRECT && !origin.direct.contains(&direct) {
                    if self.declared.binary_search(&next).is_err() {
                        origin.parent.get_or_insert(at);
                    }
                    origin.direct.push(direct);
                    pending.push_back((next, direct));
                }
            }
        }
        origins
    }
}

#[test]
fn a_package_knows_its_shortest_chain_and_each_declared_package_that_leads_to_it() {
    let package = |needs: &[usize]| LockedPackage {
        name: String::new(),
        version: String::new(),
        line: 1,
        needs: needs.into(),
    };
    // 0 → 2 → 3 ⇄ 4, 1 → 3, and 4 → 0 again. Nothing needs 5.
    let packages = Vec::from([&[2][..], &[3], &[3], &[4], &[3, 0], &[]].map(package));
    let lockfile = Lockfile {
        file: String::new(),
        kind: Kind::NpmPackage,
        owners: Vec::new(),
        packages,
        declared: vec![0, 1],
    };
    let origins = Vec::from_iter(lockfile.origins().into_iter().map(|it| (it.parent, it.direct)));
    let expected = [
        (None, vec![1]),
        (None, vec![]),
        (Some(0), vec![0, 1]),
        (Some(1), vec![1, 0]),
        (Some(3), vec![1, 0]),
        (None, vec![]),
    ];
    assert_eq!(origins, expected);
}
