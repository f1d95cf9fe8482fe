//! What makes a name look like one of the org's, and who could be behind it.

use std::collections::{BTreeMap, BTreeSet};

use usedby_graph::query::locate::kind_of;
use usedby_model::{
    Address, ArtifactKey, Claim, ClaimBasis, Kind, ModuleAddress, PUBLIC_REGISTRY, Package, ProviderAddress,
    RepoName, UNKNOWN_REGISTRY, path,
};

/// Everyone's repositories are on these, so the host says nothing about whose a name is.
const PUBLIC_DOMAINS: [&str; 4] = ["github.com", "gitlab.com", "bitbucket.org", "azure.com"];
const PLATFORMS: [&str; 10] =
    ["linux", "windows", "amd64", "arm64", "armv7", "ppc64le", "s390x", "alpine", "slim", "distroless"];
const DOCKER_HUB: &str = "docker.io";

#[derive(Default)]
pub(super) struct OwnNames {
    owners: BTreeSet<String>,
    domains: BTreeSet<String>,
    /// Where the org's images are pushed.
    registries: BTreeSet<String>,
    /// Both by the last word of their names.
    repositories: BTreeMap<String, Vec<RepoName>>,
    claims: BTreeMap<String, Vec<Claim>>,
}

impl OwnNames {
    pub fn new(repos: Vec<RepoName>, claims: impl Iterator<Item = Claim>) -> Self {
        let mut own = Self::default();
        for repo in repos {
            own.owners.extend(repo.path().split_once('/').map(|(owner, _)| owner.to_owned()));
            if !repo.is_local() && !PUBLIC_DOMAINS.iter().any(|domain| repo.host().ends_with(domain)) {
                let parent = repo.host().split_once('.').filter(|(_, parent)| parent.contains('.'));
                own.domains.insert(parent.map_or(repo.host(), |(_, parent)| parent).to_owned());
            }
            own.repositories.entry(last_word(repo.as_str())).or_default().push(repo);
        }
        for claim in claims {
            let registry = image_name(&claim.name).map(path::parent).filter(|it| *it != DOCKER_HUB);
            own.registries.extend(registry.map(str::to_owned));
            own.claims.entry(last_word(&claim.name)).or_default().push(claim);
        }
        own
    }

    /// Whether it has an owner's name where such names say whose they are, or lies on one of the org's hosts.
    pub fn owns(&self, name: &str) -> bool {
        let name = name.to_lowercase();
        let has_own_word =
            |text: &str| self.owners.iter().chain(&self.domains).any(|word| has_word(text, word));
        if let Some(image) = image_name(&name) {
            let (host, path) = image.split_once('/').unwrap_or_default();
            let namespace = path.split('/').next().unwrap_or_default();
            return match host {
                DOCKER_HUB => path.contains('/') && has_own_word(namespace),
                _ => has_own_word(host) || has_own_word(namespace),
            } || path::prefixes(image).any(|start| self.registries.contains(start));
        }
        // On a forge only the owner counts: `github.com/other/acme-client` is someone else's.
        match PUBLIC_DOMAINS.iter().find_map(|domain| name.strip_prefix(domain)?.strip_prefix('/')) {
            Some(path) => path.split('/').next().is_some_and(|owner| self.owners.contains(owner)),
            None => has_own_word(&Package::from_qualified(&name).map_or(name, |package| package.name)),
        }
    }

    fn namesakes(&self, name: &str) -> impl Iterator<Item = &Claim> + use<'_> {
        self.claims.get(&last_word(name)).into_iter().flatten()
    }

    fn declarers<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Claim> {
        self.namesakes(name).filter(move |claim| claim.name == name)
    }

    pub fn has_only_private(&self, name: &str) -> bool {
        let mut declarers = self.declarers(name).peekable();
        declarers.peek().is_some() && declarers.all(|claim| claim.basis == ClaimBasis::PrivatePackage)
    }

    pub fn has_chart(&self, name: &str) -> bool {
        self.declarers(name)
            .any(|claim| claim.basis == ClaimBasis::Package && kind_of(claim) == Kind::HelmChart)
    }

    /// Those who push an image that ends like `name` to a registry that only their CI's settings know.
    pub fn pushers<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Claim> {
        let is_official = image_name(name).is_some_and(|image| path::parent(image) == DOCKER_HUB);
        self.namesakes(name).filter(move |claim| {
            let end = image_name(&claim.name).and_then(|image| image.strip_prefix(UNKNOWN_REGISTRY));
            image_name(name).zip(end).is_some_and(|(image, end)| image.ends_with(end)) && !is_official
        })
    }

    /// An image's repository is often `docker-NAME` or `NAME-image`, and the image may add a platform or a variant.
    fn named_like_image(&self, image: &str) -> Vec<&RepoName> {
        const AFFIXES: [&str; 6] = ["docker", "image", "images", "container", "docker-image", "dockerfiles"];
        let name = last_word(image);
        let stems = std::iter::successors(Some(name.as_str()), |stem| Some(stem.rsplit_once('-')?.0));
        let mut found = stems
            .take_while(|stem| name[stem.len()..].split('-').skip(1).all(|word| PLATFORMS.contains(&word)))
            .map(|stem| {
                let affixed =
                    AFFIXES.iter().flat_map(|affix| [format!("{affix}-{stem}"), format!("{stem}-{affix}")]);
                Vec::from_iter(
                    affixed.chain([stem.to_owned()]).filter_map(|it| self.repositories.get(&it)).flatten(),
                )
            });
        found.find(|repos| !repos.is_empty()).unwrap_or_default()
    }

    /// The repository that an address spells out. A package's name spells out none.
    pub fn repository_behind(consumer: &RepoName, address: &Address) -> Option<String> {
        Some(match address {
            Address::Git { .. } | Address::GitPackage { .. } => address.lookup_name()?,
            Address::Forge { repo, .. } => {
                path::join(if consumer.is_local() { "github.com" } else { consumer.host() }, repo)
            }
            Address::RegistryModule(ModuleAddress { host, .. })
            | Address::RegistryProvider(ProviderAddress { host, .. })
                if host == PUBLIC_REGISTRY =>
            {
                path::join("github.com", &address.lookup_name()?)
            }
            Address::Go { module } if module.0.starts_with("github.com/") => {
                Vec::from_iter(module.family().split('/').take(3)).join("/")
            }
            _ => return None,
        })
    }

    /// Who could provide `name`, by the best evidence that there is. Only its own kind of artifact can.
    pub fn candidates(&self, kind: Kind, name: &str) -> Vec<String> {
        let artifact = |claim: &Claim| ArtifactKey::name_of(claim.repo.as_str(), &claim.path);
        let is_public = |claim: &&Claim| claim.basis != ClaimBasis::PrivatePackage;
        let declarers = || self.declarers(name).filter(|claim| kind_of(claim) == kind);
        // A name that holds one owner's is not another's.
        let owners = Vec::from_iter(self.owners.iter().filter(|owner| has_word(name, owner)));
        let could_be = |repo: &&RepoName| {
            owners.is_empty() || owners.iter().any(|owner| path::is_within(repo.path(), owner))
        };
        let repositories = || self.repositories.get(&last_word(name)).into_iter().flatten().filter(could_be);
        let is_spelled_out = |repo: &&RepoName| name.ends_with(&format!("/{}", repo.path()));
        let ranks: [BTreeSet<String>; 7] = [
            declarers().filter(is_public).map(artifact).collect(),
            declarers().map(artifact).collect(),
            self.pushers(name).map(artifact).collect(),
            repositories().filter(is_spelled_out).map(RepoName::to_string).collect(),
            self.namesakes(name)
                .filter(|claim| kind_of(claim) == kind && (is_public(claim) || kind == Kind::DockerImage))
                .map(artifact)
                .collect(),
            repositories().map(RepoName::to_string).collect(),
            image_name(name)
                .into_iter()
                .flat_map(|image| self.named_like_image(image))
                .map(RepoName::to_string)
                .collect(),
        ];
        Vec::from_iter(ranks.into_iter().find(|rank| !rank.is_empty()).unwrap_or_default())
    }
}

fn image_name(qualified: &str) -> Option<&str> {
    qualified.strip_prefix("image:")
}

fn last_word(name: &str) -> String {
    name.trim_end_matches(".git")
        .rsplit(['/', ':'])
        .next()
        .unwrap_or_default()
        .to_lowercase()
        .replace('_', "-")
}

/// After a hyphen it says what something is for, as in `python-acme`, and not whose it is.
fn has_word(text: &str, word: &str) -> bool {
    text.match_indices(word).any(|(at, _)| {
        !text[..at].ends_with(|before: char| before.is_alphanumeric() || before == '-')
            && !text[at + word.len()..].starts_with(char::is_alphanumeric)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn own() -> OwnNames {
        let repo = |name: &str| RepoName::new("github.com", name);
        let claims = [
            ("acme/charts", "chart:api", "api", ClaimBasis::Package),
            ("acme/charts", "chart:mail", "mail", ClaimBasis::Package),
            ("acme/charts", "github.com/acme/vpc", "test", ClaimBasis::GoModule),
            ("acme/pay", "image:$registry/team/billing", "", ClaimBasis::PrivatePackage),
            ("acme/pay", "image:$registry/redis", "cache", ClaimBasis::PrivatePackage),
        ];
        let claims = claims.into_iter().map(|(owner, name, path, basis)| Claim {
            name: name.into(),
            basis,
            repo: repo(owner),
            declared: String::new(),
            path: path.into(),
        });
        OwnNames::new(["acme/api", "acme/charts", "acme/pay", "docker/api"].map(repo).into(), claims)
    }

    #[test]
    fn a_name_is_the_orgs_by_its_owner_and_not_by_its_subject() {
        for (name, expected) in [
            ("image:quay.io/acme/api", true),
            ("image:registry.acme.test/api", true),
            ("npm:@acme/ui", true),
            ("maven:com.acme.core:lib", true),
            ("image:quay.io/other/acme-operator", false),
            ("image:docker.io/alpine", false),
            ("github.com/other/acme", false),
        ] {
            assert_eq!(own().owns(name), expected, "{name}");
        }
    }

    #[test]
    fn candidates_are_of_the_same_kind() {
        for (name, expected) in [
            ("image:quay.io/acme/api", "github.com/acme/api"),
            ("image:quay.io/acme/mail", ""),
            ("image:1.ecr.test/team/billing", "github.com/acme/pay"),
        ] {
            assert_eq!(own().candidates(Kind::DockerImage, name).join(" "), expected, "{name}");
        }
        assert!(own().candidates(Kind::TerraformModule, "github.com/acme/vpc").is_empty());
        assert_eq!(own().pushers("image:docker.io/redis").count(), 0);
        assert_eq!(own().pushers("image:1.ecr.test/other/billing").count(), 0);
    }
}
