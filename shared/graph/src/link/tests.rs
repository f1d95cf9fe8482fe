use usedby_model::{Artifact, ArtifactKey, Kind, ModuleAddress, Package};

use super::*;
use crate::update::{artifact_claims, name_claims};

/// Each entry is `NAME`, or `NAME MODULE [FOLDER]` for a Go module. The first is the consumer.
fn link(entries: &[&str], aliases: &[(&str, &str)], address: Address) -> String {
    let names: Vec<&str> = entries.iter().map(|entry| entry.split(' ').next().unwrap()).collect();
    let mut linker = Linker::default();
    for entry in entries {
        let words: Vec<&str> = entry.split(' ').collect();
        let id = RepoId(names.iter().position(|name| *name == words[0]).unwrap() as i64);
        let repo = RepoName::from_stored(words[0].into());
        let module = words.get(1).map(|module| Claim {
            name: GoPath((*module).into()).family(),
            basis: ClaimBasis::GoModule,
            repo: repo.clone(),
            declared: (*module).into(),
            path: words.get(2).copied().unwrap_or_default().into(),
        });
        for claim in name_claims(&repo).into_iter().chain(module) {
            linker.claims.entry(claim.name.clone()).or_default().push((id, claim));
        }
    }
    for (address, target) in aliases {
        linker.aliases.insert(address, target).unwrap();
    }
    let name = RepoName::from_stored(names[0].into());
    match linker.link(Some(Consumer { id: RepoId(0), name: &name }), &address) {
        Link { target: Some((repo, path)), resolved_by } => {
            format!("{}//{path} {resolved_by}", names[repo.0 as usize])
        }
        Link { resolved_by, .. } => resolved_by.to_string(),
    }
}

fn go(module: &str) -> Address {
    Address::Go { module: GoPath(module.into()) }
}

fn vpc_at(host: &str) -> Address {
    let [host, namespace, name, system, path] = [host, "acme", "vpc", "aws", "sub"].map(String::from);
    Address::RegistryModule(ModuleAddress { host, namespace, name, system, path })
}

#[test]
fn go_modules_go_to_their_declarer() {
    let org = [
        "github.com/acme/app go.acme.dev/own",
        "github.com/acme/lib github.com/acme/lib",
        "github.com/acme/lib github.com/acme/lib/v2 v2",
        "github.com/acme/copy github.com/acme/lib",
        "github.com/acme/copy go.acme.dev/own sample",
        "github.com/acme/copy go.acme.dev/twice a",
        "github.com/acme/stray github.com/other",
        "github.com/acme/stray go.acme.dev/twice b",
        "github.com/acme/plain",
    ];
    for (module, expected) in [
        ("github.com/acme/lib", "github.com/acme/lib// declared-name"),
        ("github.com/acme/lib/v2", "github.com/acme/lib//v2 declared-name"),
        ("github.com/acme/lib/v3", "github.com/acme/lib// declared-name"),
        ("github.com/acme/lib/Gone/v2", "github.com/acme/lib//Gone declared-name"),
        ("github.com/acme/library", "external"),
        ("go.acme.dev/own", "github.com/acme/app// declared-name"),
        ("go.acme.dev/twice", "ambiguous"),
        ("github.com/other/thing", "external"),
        ("github.com/Acme/plain/v2", "github.com/acme/plain// git-address"),
    ] {
        assert_eq!(link(&org, &[], go(module)), expected, "{module}");
    }
}

#[test]
fn uses_stays_on_its_own_server_or_github() {
    let uses = || Address::Forge { repo: "acme/ci".into(), path: "lint".into() };
    let both = ["ghe.example/acme/app", "ghe.example/acme/ci", "github.com/acme/ci"];
    assert_eq!(link(&both, &[], uses()), "ghe.example/acme/ci//lint git-address");
    assert_eq!(link(&[both[0], both[2]], &[], uses()), "github.com/acme/ci//lint git-address");
    assert_eq!(link(&["github.com/acme/app", both[1]], &[], uses()), "external");
}

#[test]
fn a_subgroup_provides_only_through_its_own_registry() {
    let org = ["gitlab.com/acme/app", "gitlab.com/acme/infra/terraform-aws-vpc"];
    assert_eq!(
        link(&org, &[], vpc_at("gitlab.com")),
        "gitlab.com/acme/infra/terraform-aws-vpc//sub registry-name"
    );
    assert_eq!(link(&org, &[], vpc_at(PUBLIC_REGISTRY)), "external");
}

#[test]
fn aliases_win() {
    let org = ["github.com/acme/app", "github.com/acme/terraform-aws-vpc", "github.com/acme/mono"];
    let aliases = [
        ("registry.terraform.io/Acme/vpc/aws", "git@github.com:acme/mono.git//modules/vpc/"),
        ("go.acme.dev", "github.com/acme/mono//go"),
        ("github.com/acme/app", "external"),
    ];
    assert_eq!(link(&org, &aliases, vpc_at(PUBLIC_REGISTRY)), "github.com/acme/mono//modules/vpc/sub alias");
    assert_eq!(link(&org, &aliases, go("go.acme.dev/log/v2")), "github.com/acme/mono//go/log alias");
    assert_eq!(link(&org, &aliases, go("github.com/acme/app/x")), "alias");
    assert!(Aliases::default().insert("a", "mono").unwrap_err().contains("HOST/OWNER/NAME"));
}

/// Each entry is a repository, and the name and folder of what it provides. The first is the consumer.
fn link_package(kind: Kind, entries: &[(&str, &str, &str)], address: Address) -> String {
    let mut linker = Linker::default();
    for (repo, name, folder) in entries {
        let id = RepoId(entries.iter().position(|entry| entry.0 == *repo).unwrap() as i64);
        let artifact = Artifact {
            key: ArtifactKey::new(kind, *folder),
            name: Some(name.trim_start_matches('!').to_owned()).filter(|name| !name.is_empty()),
            private: name.starts_with('!'),
            file: String::new(),
            owners: Vec::new(),
            labelled_names: Vec::new(),
            version: None,
        };
        let repo = RepoName::from_stored((*repo).into());
        for claim in [name_claims(&repo), artifact_claims(&repo, &[artifact])].concat() {
            linker.claims.entry(claim.name.clone()).or_default().push((id, claim));
        }
    }
    let name = RepoName::from_stored(entries[0].0.into());
    let link = linker.link(Some(Consumer { id: RepoId(0), name: &name }), &address);
    let target = link.target.map(|(repo, folder)| format!("{}//{folder} ", entries[repo.0 as usize].0));
    format!("{}{}", target.unwrap_or_default(), link.resolved_by)
}

#[test]
fn a_package_goes_to_the_repository_that_publishes_it() {
    let org = [
        ("h.test/acme/app", "own", "own"),
        ("h.test/acme/ui", "acme_ui", "lib"),
        ("h.test/acme/copy", "acme-ui", ""),
        ("h.test/acme/copy", "own", "own"),
        ("h.test/acme/copy", "twice", "a"),
        ("h.test/acme/ui", "twice", "b"),
        ("h.test/acme/ui", "!docs", "site"),
    ];
    let link = |address| link_package(Kind::CargoCrate, &org, address);
    for (name, expected) in [
        ("Acme-UI", "h.test/acme/ui//lib declared-name"),
        ("own", "h.test/acme/app//own declared-name"),
        ("twice", "ambiguous"),
        ("docs", "external"),
    ] {
        assert_eq!(link(Address::named(Kind::CargoCrate, name)), expected, "{name}");
    }
    assert_eq!(link(Address::named(Kind::NpmPackage, "own")), "external");
    let (repo, package) = (RepoName::new("h.test", "acme/ui"), Package::new(Kind::CargoCrate, "docs"));
    assert_eq!(link(Address::GitPackage { repo, package }), "h.test/acme/ui//site git-address");
}

#[test]
fn a_public_chart_is_not_the_orgs_chart_of_that_name() {
    for (origin, is_linked) in [
        ("https://charts.acme.test/stable", true),
        ("oci://ghcr.io/acme/charts", true),
        ("https://other.github.io/charts", false),
        ("https://charts.bitnami.com/bitnami", false),
        ("bitnami", false),
        ("stable", false),
        ("acme-stable", true),
        ("internal", true),
    ] {
        let address =
            Address::Package { package: Package::new(Kind::HelmChart, "redis"), origin: Some(origin.into()) };
        let link = link_package(Kind::HelmChart, &[("github.com/acme/charts", "redis", "redis")], address);
        assert_eq!(link != "external", is_linked, "{origin}");
    }
}

#[test]
fn an_image_goes_to_who_pushes_it_before_whose_path_it_has() {
    let org = [
        ("github.com/acme/app", "", "docker"),
        ("github.com/acme/old", "", ""),
        ("github.com/acme/new", "ghcr.io/acme/old", "images/old"),
        ("gitlab.acme.test/a/b/shop", "", ""),
    ];
    for (image, expected) in [
        ("ghcr.io/acme/app", "github.com/acme/app//docker forge-registry"),
        ("ghcr.io/acme/old", "github.com/acme/new//images/old pushed-image"),
        ("gitlab.acme.test:5050/a/b/shop/api", "gitlab.acme.test/a/b/shop// forge-registry"),
        ("ghcr.io/acme/app-worker", "external"),
        ("acme/app", "external"),
    ] {
        assert_eq!(link_package(Kind::DockerImage, &org, Address::named(Kind::DockerImage, image)), expected);
    }
}
