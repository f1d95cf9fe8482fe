//! From any spelling of a name to what it names.

use std::collections::{BTreeMap, BTreeSet};

use usedby_model::{Address, ArtifactKey, Claim, Kind, Package, RepoId, RepoName, ResolvedBy};
use usedby_store::{Repository, Tx};

use super::spelling::{Spelling, named_readings};
use super::target::{Provider, Target};
use super::{Error, Result};
use crate::link::Linker;

/// Names less alike than this are no help as suggestions.
const MIN_LIKENESS: f64 = 0.6;
const MAX_SUGGESTIONS: usize = 5;

/// The indexed repository that `text` names, or that provides the artifact it names.
pub async fn find_repository(tx: &mut Tx, text: &str) -> Result<Repository> {
    // A folder's name may hold characters that mean something else in a spelling, so the exact name comes first.
    if let Some(repo) = tx.repository_named(&RepoName::from_stored(text.to_owned())).await? {
        return Ok(repo);
    }
    let expected = "a repository";
    match locate(tx, text, &Spelling::parse(text), expected).await?.provider {
        Provider::Indexed(repo) => Ok(*repo),
        Provider::External { .. } => Err(Error::unknown(text, expected)),
    }
}

/// Tries a repository's full name, the end of one, each kind of package address, and the end of one of those.
pub(super) async fn locate(
    tx: &mut Tx,
    asked: &str,
    spelling: &Spelling,
    expected: &'static str,
) -> Result<Target> {
    let ambiguous = |candidates| Error::Ambiguous { asked: asked.to_owned(), candidates };
    let (repository, packages) = (spelling.as_repository(), spelling.as_packages());
    let named = named_readings(asked);
    let addresses: Vec<&Address> = repository.iter().chain(&packages).chain(&named).collect();
    let linker = Linker::load(tx, addresses.clone().into_iter()).await?;
    if let Some((repo, folder)) = repository.as_ref().and_then(|address| linker.link(None, address).target) {
        return indexed(tx, repo, folder).await;
    }

    let tail = spelling.base.to_lowercase();
    let tail = tail.strip_suffix(".git").unwrap_or(&tail);
    let ends_with_tail =
        |name: &str| name.strip_suffix(tail).is_some_and(|front| front.ends_with(['/', ':']));
    let alike = tx.repository_names_ending(tail).await?;
    match &alike.iter().filter(|(_, name)| ends_with_tail(name.as_str())).collect::<Vec<_>>()[..] {
        [] if tx.freshness().await?.repositories == 0 => return Err(Error::NothingScanned),
        [] => {}
        [(repo, _)] => return indexed(tx, *repo, String::new()).await,
        several => return Err(ambiguous(several.iter().map(|(_, name)| name.to_string()).collect())),
    }

    for address in packages.iter().chain(&repository) {
        let (link, lookup) = (linker.link(None, address), address.lookup_name().unwrap_or_default());
        if let Some((repo, folder)) = link.target {
            let is_declared = link.resolved_by == ResolvedBy::DeclaredName;
            let package = is_declared.then(|| ArtifactKey::family(Kind::GoModule, &folder));
            return Ok(Target { package, ..indexed(tx, repo, folder).await? });
        }
        if link.resolved_by == ResolvedBy::Ambiguous {
            return Err(ambiguous(linker.claimants(&lookup)));
        }
        // Lockfiles hold a package under this name even where the org provides it, so it is looked for below.
        if Package::from_qualified(&lookup).is_some() {
            continue;
        }
        let target = external(address.package(), &lookup, address.path());
        if target.is_used(tx).await? || !target.replaced_edges(tx).await?.is_empty() {
            return Ok(target);
        }
    }

    if let Some(target) = by_registry_name(tx, asked, &linker, &named).await? {
        return Ok(target);
    }

    let declared = tx.declared_claims().await?;
    let matching = declared.iter().filter(|(_, claim)| ends_with_tail(&claim.name));
    let matching: BTreeMap<_, _> =
        matching.map(|(repo, claim)| ((*repo, artifact_of(claim)), claim)).collect();
    match &Vec::from_iter(matching)[..] {
        [] => {}
        [((repo, package), claim)] => {
            return Ok(Target {
                package: Some(package.clone()),
                ..indexed(tx, *repo, claim.path.clone()).await?
            });
        }
        several => {
            let name = |claim: &Claim| match Package::from_qualified(&claim.name) {
                Some(_) => claim.name.clone(),
                None => ArtifactKey::name_of(claim.repo.as_str(), &claim.path),
            };
            return Err(ambiguous(Vec::from_iter(BTreeSet::from_iter(
                several.iter().map(|(_, claim)| name(claim)),
            ))));
        }
    }

    let names = tx.unlinked_names().await?;
    let matching: BTreeSet<&str> =
        names.iter().filter(|name| ends_with_tail(name)).map(|name| off_github(name)).collect();
    match &Vec::from_iter(matching)[..] {
        [] => {}
        [name] => return Ok(external((*name).to_owned(), name, "")),
        several => return Err(ambiguous(several.iter().map(|name| (*name).to_owned()).collect())),
    }

    let unlinked: BTreeSet<&str> = names.iter().map(|name| off_github(name)).collect();
    let provided: BTreeSet<&str> = declared.iter().map(|(_, claim)| claim.name.as_str()).collect();
    let repos = tx.repository_names().await?;
    let repos = repos.iter().map(|(_, name)| name.as_str());
    let names = Vec::from_iter(
        BTreeSet::from_iter(repos.chain(provided).chain(unlinked)).into_iter().map(str::to_owned),
    );
    let wanted = repository.and_then(|address| address.lookup_name()).unwrap_or_else(|| tail.to_owned());
    Err(Error::Unknown { asked: asked.to_owned(), expected, candidates: similar(&wanted, &names) })
}

/// The same name may be taken in several ecosystems. What the org provides comes before what it only uses.
async fn by_registry_name(
    tx: &mut Tx,
    asked: &str,
    linker: &Linker,
    named: &[Address],
) -> Result<Option<Target>> {
    let ambiguous = |candidates| Error::Ambiguous { asked: asked.to_owned(), candidates };
    let (mut provided, mut used) = (Vec::new(), Vec::new());
    for address in named {
        let (Address::Package { package, .. }, link) = (address, linker.link(None, address)) else {
            continue;
        };
        let name = package.qualified();
        if let Some((repo, folder)) = link.target {
            // An alias with no prefix answers for every ecosystem.
            let package =
                (link.resolved_by != ResolvedBy::Alias).then(|| ArtifactKey::new(package.kind, &folder));
            provided.push((name, Target { package, ..indexed(tx, repo, folder).await? }));
        } else if link.resolved_by == ResolvedBy::Ambiguous {
            return Err(ambiguous(linker.claimants(&name)));
        } else if external(name.clone(), &name, "").is_used(tx).await? {
            used.push((name.clone(), external(name.clone(), &name, "")));
        }
    }
    provided.dedup_by_key(|(_, target)| (target.repo(), target.folder.clone(), target.package.clone()));
    let mut found = if provided.is_empty() { used } else { provided };
    match found.len() {
        0 | 1 => Ok(found.pop().map(|(_, target)| target)),
        _ => Err(ambiguous(found.into_iter().map(|(name, _)| name).collect())),
    }
}

/// The external packages, charts and images that are used under exactly this name.
pub async fn used_namesakes(tx: &mut Tx, text: &str) -> Result<Vec<String>> {
    let named = named_readings(text);
    let (linker, mut names) = (Linker::load(tx, named.iter()).await?, Vec::new());
    for address in &named {
        let name = address.package();
        if linker.link(None, address).target.is_none()
            && external(name.clone(), &name, "").is_used(tx).await?
        {
            names.push(name);
        }
    }
    Ok(names)
}

/// Whatever external thing `text` could name, for when the viewer can see no use of any.
pub fn unseen(text: &str) -> Target {
    let spelling = Spelling::parse(text);
    let addresses =
        spelling.as_repository().into_iter().chain(spelling.as_packages()).chain(named_readings(text));
    let lookups = addresses.filter_map(|address| address.lookup_name()).collect();
    Target {
        provider: Provider::External { name: super::without_login(text.trim()), lookups },
        folder: None,
        package: None,
    }
}

/// What has exactly this address, whether anything uses it or not.
pub async fn at_address(tx: &mut Tx, kind: Kind, address: &Address) -> Result<Target> {
    let link = Linker::load(tx, [address].into_iter()).await?.link(None, address);
    match link.target {
        // An action's advisory is about its whole repository.
        Some((repo, folder)) if kind == Kind::GithubAction => indexed(tx, repo, folder).await,
        Some((repo, folder)) => Ok(Target {
            package: Some(ArtifactKey::family(kind, &folder)),
            ..indexed(tx, repo, folder).await?
        }),
        None => {
            let provider = Provider::External {
                name: address.package(),
                lookups: Vec::from_iter(address.lookup_name()),
            };
            Ok(Target {
                provider,
                folder: Some(address.path().to_owned()).filter(|it| !it.is_empty()),
                package: None,
            })
        }
    }
}

pub fn kind_of(claim: &Claim) -> Kind {
    Package::from_qualified(&claim.name).map_or(Kind::GoModule, |package| package.kind)
}

fn artifact_of(claim: &Claim) -> ArtifactKey {
    ArtifactKey::family(kind_of(claim), &claim.path)
}

async fn indexed(tx: &mut Tx, repo: RepoId, folder: String) -> Result<Target> {
    let repo = tx.repository(repo).await?.ok_or(Error::NothingScanned)?;
    Ok(Target {
        provider: Provider::Indexed(Box::new(repo)),
        folder: Some(folder).filter(|folder| !folder.is_empty()),
        package: None,
    })
}

/// Registries and `uses:` leave github.com unsaid, and git addresses say it. Both are the same project.
fn external(name: String, lookup: &str, folder: &str) -> Target {
    let short = off_github(lookup);
    let lookups = vec![short.to_owned(), format!("github.com/{short}")];
    Target {
        provider: Provider::External { name, lookups },
        folder: (!folder.is_empty()).then(|| folder.to_owned()),
        package: None,
    }
}

fn off_github(name: &str) -> &str {
    name.strip_prefix("github.com/").unwrap_or(name)
}

/// The names that contain `wanted` or whose end looks like it, the closest first.
pub fn similar(wanted: &str, names: &[String]) -> Vec<String> {
    if wanted.is_empty() {
        return Vec::new();
    }
    let segments = wanted.split('/').count();
    let likeness = |name: &str| {
        let end = name.rmatch_indices(['/', ':']).nth(segments - 1).map_or(name, |(at, _)| &name[at + 1..]);
        let likeness = strsim::normalized_damerau_levenshtein(wanted, end);
        if name.contains(wanted) { MIN_LIKENESS + likeness } else { likeness }
    };
    let mut scored: Vec<(f64, &String)> = names.iter().map(|name| (likeness(name), name)).collect();
    scored.retain(|(likeness, _)| *likeness >= MIN_LIKENESS);
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.into_iter().take(MAX_SUGGESTIONS).map(|(_, name)| name.clone()).collect()
}
