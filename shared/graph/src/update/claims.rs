//! The names that a repository answers to.

use usedby_model::{Artifact, Claim, ClaimBasis, GoPath, Kind, Package, RepoName, UNKNOWN_REGISTRY};

use crate::link::forge_registry_names;

/// The claims that a repository has by its name alone.
pub(crate) fn name_claims(repo: &RepoName) -> Vec<Claim> {
    let claim = |name, basis| Claim {
        name,
        basis,
        repo: repo.clone(),
        declared: repo.to_string(),
        path: String::new(),
    };
    let short = repo.short().map(|short| claim(short, ClaimBasis::ShortName));
    [claim(repo.to_string(), ClaimBasis::Name)].into_iter().chain(short).collect()
}

/// The claims that it has by what it provides.
pub(crate) fn artifact_claims(repo: &RepoName, artifacts: &[Artifact]) -> Vec<Claim> {
    let claim = |artifact: &Artifact, declared: &str, name, basis| Claim {
        name,
        basis,
        repo: repo.clone(),
        declared: declared.to_owned(),
        path: artifact.key.path.clone(),
    };
    let declared = artifacts.iter().filter_map(|artifact| {
        let declared = artifact.name.as_deref()?;
        let (name, basis) = match artifact.key.kind {
            Kind::GoModule => (GoPath(declared.to_owned()).family(), ClaimBasis::GoModule),
            kind if kind.profile().prefix.is_some() => {
                let basis = if artifact.private { ClaimBasis::PrivatePackage } else { ClaimBasis::Package };
                (Package::new(kind, declared).qualified(), basis)
            }
            _ => return None,
        };
        Some(claim(artifact, declared, name, basis))
    });
    let images = artifacts.iter().filter(|artifact| artifact.key.kind == Kind::DockerImage);
    let main_image = images.min_by_key(|image| (image.key.path.len(), &image.key.path));
    let in_registry = main_image.into_iter().flat_map(|image| {
        let names = forge_registry_names(repo).into_iter();
        names.map(|name| claim(image, &name.name, name.qualified(), ClaimBasis::ForgeRegistry))
    });
    let labelled = artifacts.iter().flat_map(|image| {
        let names = image
            .labelled_names
            .iter()
            .map(|name| Package::new(Kind::DockerImage, &format!("{UNKNOWN_REGISTRY}/{name}")));
        names.map(|name| claim(image, &name.name, name.qualified(), ClaimBasis::Package))
    });
    declared.chain(in_registry).chain(labelled).collect()
}
