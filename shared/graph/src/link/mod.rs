//! Which repository provides an address. A link depends on nothing but the address, the consumer, the
//! claims and the aliases, so the order of scans cannot matter.

mod packages;
#[cfg(test)]
mod tests;

use std::collections::{BTreeSet, HashMap};

use usedby_model::{
    Address, Claim, ClaimBasis, GoPath, Link, PUBLIC_REGISTRY, Reference, RepoId, RepoName, ResolvedBy, path,
};
use usedby_store::{Result, Tx};

pub(crate) use self::packages::forge_registry_names;
use crate::Aliases;
use crate::aliases::AliasTarget;

const GITHUB: &str = "github.com";

type Claimant = (RepoId, Claim);

/// Whose reference is being linked.
#[derive(Clone, Copy)]
pub struct Consumer<'a> {
    pub id: RepoId,
    pub name: &'a RepoName,
}

#[derive(Default)]
pub struct Linker {
    claims: HashMap<String, Vec<Claimant>>,
    aliases: Aliases,
}

/// The candidates for a link, narrowed by one preference after another.
struct Field<'a>(Vec<&'a Claimant>);

impl<'a> Field<'a> {
    /// Keeps those that pass, unless none does.
    fn prefer(mut self, passes: impl Fn(&Claimant) -> bool) -> Self {
        if self.0.iter().any(|claimant| passes(claimant)) {
            self.0.retain(|claimant| passes(claimant));
        }
        self
    }

    fn prefer_current(self) -> Self {
        self.prefer(|(_, claim)| !is_former(claim))
    }

    /// `None` when the field is empty.
    fn decide(self, link: impl FnOnce(&'a Claimant) -> Link) -> Option<Link> {
        let winner = *self.0.iter().min_by_key(|(_, claim)| (claim.path.len(), &claim.path))?;
        let is_alone = self.0.iter().all(|(repo, _)| *repo == winner.0);
        Some(if is_alone { link(winner) } else { Link::none(ResolvedBy::Ambiguous) })
    }
}

fn is_former(claim: &Claim) -> bool {
    matches!(claim.basis, ClaimBasis::FormerName | ClaimBasis::FormerShortName)
}

/// Links to `path` in a repository that was found by its name.
fn by_name(path: &str, rule: ResolvedBy) -> impl FnOnce(&Claimant) -> Link {
    move |(repo, claim)| Link::to(*repo, path, if is_former(claim) { ResolvedBy::FormerName } else { rule })
}

/// The host and the path of the name behind a claim.
fn host_and_path(claim: &Claim) -> (&str, &str) {
    claim.declared.split_once('/').unwrap_or_default()
}

impl Linker {
    /// Loads what is needed to link `addresses`.
    pub async fn load<'a>(tx: &mut Tx, addresses: impl Iterator<Item = &'a Address>) -> Result<Self> {
        let mut names = BTreeSet::new();
        for address in addresses {
            match address {
                Address::GitPackage { package, .. } => drop(names.insert(package.qualified())),
                Address::Package { package, .. } => {
                    names.extend(package.in_any_registry().map(|it| it.qualified()))
                }
                _ => {}
            }
            let Some(lookup) = address.lookup_name() else { continue };
            names.extend(path::prefixes(&lookup).skip(1).take(MAX_PREFIXES).map(str::to_owned));
            names.insert(lookup);
        }
        let mut linker = Self { aliases: Aliases(tx.aliases().await?), ..Self::default() };
        names.extend(linker.aliases.repositories().map(str::to_owned));
        for claimant in tx.claims_named(&Vec::from_iter(names)).await? {
            linker.claims.entry(claimant.1.name.clone()).or_default().push(claimant);
        }
        Ok(linker)
    }

    /// An alias can also name a reference by its text, where that gives no address.
    pub fn link_reference(&self, consumer: Consumer<'_>, reference: &Reference) -> Link {
        let alias = match &reference.address {
            Address::Unresolved { .. } => self.aliases.find_written(&reference.raw),
            address => self.aliases.find(address),
        };
        self.follow(alias, Some(consumer), &reference.address)
    }

    /// `consumer` is absent when a person is asking.
    pub fn link(&self, consumer: Option<Consumer<'_>>, address: &Address) -> Link {
        self.follow(self.aliases.find(address), consumer, address)
    }

    fn follow(&self, alias: Option<AliasTarget>, consumer: Option<Consumer<'_>>, address: &Address) -> Link {
        let found = match (alias, address) {
            (Some(AliasTarget::External), _) => Some(Link::none(ResolvedBy::Alias)),
            (Some(AliasTarget::Repository { name, path }), _) => {
                self.named(name.as_str()).decide(|(repo, _)| Link::to(*repo, path, ResolvedBy::Alias))
            }
            (None, Address::Local { path }) => {
                consumer.map(|own| Link::to(own.id, path, ResolvedBy::LocalPath))
            }
            (None, Address::Git { repo, path }) => {
                self.named(repo.as_str()).decide(by_name(path, ResolvedBy::GitAddress))
            }
            (None, Address::Forge { repo, path }) => self.on_forge(consumer, repo, path),
            (None, Address::RegistryModule(module)) => self.in_registry(consumer, address, &module.host),
            (None, Address::RegistryProvider(provider)) => {
                self.in_registry(consumer, address, &provider.host)
            }
            (None, Address::Go { module }) => self.go_module(consumer, module),
            (None, Address::Package { package, origin }) => {
                self.package(consumer, package, origin.as_deref())
            }
            (None, Address::GitPackage { repo, package }) => self.git_package(repo, package),
            (None, Address::Outside { .. }) => None,
            (None, Address::Unresolved { .. }) => Some(Link::none(ResolvedBy::Unresolved)),
        };
        found.unwrap_or(Link::none(ResolvedBy::External))
    }

    /// Every repository with a claim to `name`, for a person to choose from.
    pub fn claimants(&self, name: &str) -> Vec<String> {
        let claims = path::prefixes(name).find_map(|prefix| self.claims.get(prefix)).into_iter().flatten();
        Vec::from_iter(claims.map(|(_, claim)| claim.repo.to_string()).collect::<BTreeSet<_>>())
    }

    fn field(&self, name: &str, bases: &[ClaimBasis]) -> Field<'_> {
        Field(
            self.claims
                .get(name)
                .into_iter()
                .flatten()
                .filter(|(_, claim)| bases.contains(&claim.basis))
                .collect(),
        )
    }

    fn named(&self, name: &str) -> Field<'_> {
        self.field(name, &[ClaimBasis::Name, ClaimBasis::FormerName]).prefer_current()
    }

    fn short_named(&self, name: &str) -> Field<'_> {
        self.field(name, &[ClaimBasis::ShortName, ClaimBasis::FormerShortName])
    }

    /// A runner looks on its own server first, and Enterprise Server then falls back on github.com.
    fn on_forge(&self, consumer: Option<Consumer<'_>>, repo: &str, path: &str) -> Option<Link> {
        let own_host = consumer.filter(|own| !own.name.is_local()).map(|own| own.name.host());
        let mut field = self.short_named(repo);
        field.0.retain(|(_, claim)| {
            let (host, full_path) = host_and_path(claim);
            full_path == repo && (host == GITHUB || own_host.is_none_or(|own| own == host))
        });
        field
            .prefer(|(_, claim)| host_and_path(claim).0 == own_host.unwrap_or(GITHUB))
            .prefer_current()
            .decide(by_name(path, ResolvedBy::GitAddress))
    }

    fn in_registry(&self, consumer: Option<Consumer<'_>>, address: &Address, registry: &str) -> Option<Link> {
        let lookup = address.lookup_name()?;
        let home = if registry == PUBLIC_REGISTRY { GITHUB } else { registry };
        let mut field = self.short_named(&lookup);
        // GitLab's own registry goes by the top-level group, so there the project may lie in a subgroup.
        field.0.retain(|(_, claim)| host_and_path(claim).1 == lookup || host_and_path(claim).0 == registry);
        field
            .prefer_current()
            .prefer(|(_, claim)| host_and_path(claim).0 == home)
            .prefer(|(_, claim)| consumer.is_some_and(|own| own.name.host() == host_and_path(claim).0))
            .decide(by_name(address.path(), ResolvedBy::RegistryName))
    }

    fn go_module(&self, consumer: Option<Consumer<'_>>, module: &GoPath) -> Option<Link> {
        let family = module.family();
        let prefixes = || path::prefixes(&family).take(MAX_PREFIXES + 1);
        let spelled_out: Vec<RepoId> =
            prefixes().flat_map(|prefix| self.named(prefix).0).map(|(repo, _)| *repo).collect();
        prefixes().filter(|prefix| *prefix == family || could_hold_modules(prefix)).find_map(|prefix| {
            let rest = module.below(prefix);
            self.field(prefix, &[ClaimBasis::GoModule])
                .prefer(|(repo, _)| spelled_out.contains(repo))
                .prefer(|(_, claim)| claim.declared == module.0)
                .prefer(|(repo, _)| consumer.is_some_and(|own| own.id == *repo))
                .decide(|(repo, claim)| {
                    Link::to(*repo, path::join(&claim.path, &rest), ResolvedBy::DeclaredName)
                })
                .or_else(|| self.named(prefix).decide(by_name(&rest, ResolvedBy::GitAddress)))
        })
    }
}

/// No module lies this many folders below the root of its repository.
const MAX_PREFIXES: usize = 32;

/// A stray `module github.com/acme` must not capture everything that acme publishes.
fn could_hold_modules(prefix: &str) -> bool {
    let has_owners = [GITHUB, "gitlab.com", "bitbucket.org"].iter().any(|host| path::is_within(prefix, host));
    prefix.split('/').count() > if has_owners { 2 } else { 1 }
}
