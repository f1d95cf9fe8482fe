//! Which repository provides a package, a chart or an image.

use usedby_model::{ClaimBasis, Kind, Link, Package, RepoName, ResolvedBy, path};

use super::{Claimant, Consumer, Field, Linker, by_name};

/// Hosts where the address says whose chart it is, and repositories of public charts.
const SHARED_CHART_HOSTS: &[&str] = &[
    "github.io",
    "gitlab.io",
    "github.com",
    "githubusercontent.com",
    "gitlab.com",
    "ghcr.io",
    "docker.io",
    "quay.io",
    "public.ecr.aws",
    "k8s.io",
    "helm.sh",
    "bitnami.com",
    "kubernetes-charts.storage.googleapis.com",
    "kubernetes-charts-incubator.storage.googleapis.com",
    "jetstack.io",
    "hashicorp.com",
    "elastic.co",
    "datadoghq.com",
    "external-secrets.io",
    "cilium.io",
    "goharbor.io",
    "jenkins.io",
    "jfrog.io",
    "konghq.com",
    "traefik.io",
    "min.io",
    "rancher.com",
    "apache.org",
    "istio-release.storage.googleapis.com",
];

/// The names under which `helm repo add` usually adds public repositories.
const PUBLIC_CHART_ALIASES: &str = "stable incubator bitnami jetstack prometheus-community grafana hashicorp elastic \
    ingress-nginx argo argoproj eks autoscaler datadog gitlab jenkins jfrog harbor kong traefik istio cilium minio \
    external-secrets external-dns sealed-secrets metrics-server open-telemetry fluent fluxcd kedacore kyverno \
    strimzi nats rancher vmware-tanzu codecentric k8s-at-home bjw-s";

impl Linker {
    pub(super) fn package(
        &self,
        consumer: Option<Consumer<'_>>,
        package: &Package,
        origin: Option<&str>,
    ) -> Option<Link> {
        let is_own = |(repo, _): &Claimant| consumer.is_some_and(|own| own.id == *repo);
        let qualified = package.qualified();
        let mut field = self.field(&qualified, &[ClaimBasis::Package, ClaimBasis::PrivatePackage]);
        field.0.retain(|(_, claim)| {
            (claim.basis == ClaimBasis::Package || consumer.is_none())
                && origin.is_none_or(|origin| could_come_from(origin, &claim.repo))
        });
        let rule = if package.kind == Kind::DockerImage {
            ResolvedBy::PushedImage
        } else {
            ResolvedBy::DeclaredName
        };
        field
            .prefer(|(_, claim)| claim.basis == ClaimBasis::Package)
            .prefer(|(_, claim)| spells_out(package, &claim.repo))
            .prefer(is_own)
            .decide(|(repo, claim)| Link::to(*repo, &claim.path, rule))
            .or_else(|| self.in_forge_registry(&qualified))
            .or_else(|| {
                let labelled = self.field(&package.in_any_registry()?.qualified(), &[ClaimBasis::Package]);
                labelled.decide(|(repo, claim)| Link::to(*repo, &claim.path, ResolvedBy::DeclaredName))
            })
    }

    /// A project's registry holds its path and the paths below it.
    fn in_forge_registry(&self, image: &str) -> Option<Link> {
        path::prefixes(image).find_map(|prefix| {
            let field = self.field(prefix, &[ClaimBasis::ForgeRegistry]);
            field.decide(|(repo, claim)| Link::to(*repo, &claim.path, ResolvedBy::ForgeRegistry))
        })
    }

    pub(super) fn git_package(&self, repo: &RepoName, package: &Package) -> Option<Link> {
        self.named(repo.as_str()).decide(|claimant| {
            let Field(declarers) =
                self.field(&package.qualified(), &[ClaimBasis::Package, ClaimBasis::PrivatePackage]);
            let folders =
                declarers.into_iter().filter(|(repo, _)| *repo == claimant.0).map(|(_, claim)| &*claim.path);
            let folder = folders.min_by_key(|folder| (folder.len(), *folder));
            by_name(folder.unwrap_or_default(), ResolvedBy::GitAddress)(claimant)
        })
    }
}

/// Whether the name is the repository's, with or without its owner: `@acme/ui`, `acme-ui` or `ui` for `acme/ui`.
fn spells_out(package: &Package, repo: &RepoName) -> bool {
    let letters = |text: &str| text.replace(|c: char| !c.is_alphanumeric(), "");
    let (whole, last) =
        (letters(&package.name), letters(package.name.rsplit(['/', ':']).next().unwrap_or_default()));
    let name = letters(path::file_name(repo.as_str()));
    name == whole || name == last || repo.short().is_some_and(|short| letters(&short) == whole)
}

/// Chart names are short and not unique: an org's own `redis` must not capture everyone's.
fn could_come_from(origin: &str, repo: &RepoName) -> bool {
    let origin = origin.to_lowercase();
    let owner = repo.path().split('/').next().unwrap_or_default();
    let Some((_, address)) = origin.split_once("://") else {
        let alias = origin.trim_end_matches("-charts");
        return alias.starts_with(owner) || !PUBLIC_CHART_ALIASES.split(' ').any(|public| public == alias);
    };
    let host = address.split(['/', ':']).next().unwrap_or_default();
    let is_shared = SHARED_CHART_HOSTS.iter().any(|shared| {
        host.strip_suffix(shared).is_some_and(|front| front.is_empty() || front.ends_with('.'))
    });
    // GitLab's own chart repositories go by a project's number.
    !is_shared
        || repo.is_local()
        || address.contains("/api/v4/")
        || address.split(['/', '.']).any(|word| word.starts_with(owner))
}

/// The names of a repository's path in the registry of its forge.
pub(crate) fn forge_registry_names(repo: &RepoName) -> Vec<Package> {
    let registries = match repo.host() {
        _ if repo.is_local() => Vec::new(),
        "github.com" => vec!["ghcr.io".to_owned()],
        // On the forge's own host under another port, below it, or beside it.
        host => {
            let beside = host.strip_prefix("gitlab.").filter(|domain| domain.contains('.'));
            let mut hosts = vec![host.to_owned(), format!("registry.{host}"), format!("containers.{host}")];
            hosts.extend(beside.map(|domain| format!("registry.{domain}")));
            hosts
        }
    };
    registries
        .iter()
        .map(|host| Package::new(Kind::DockerImage, &format!("{host}/{}", repo.path())))
        .collect()
}
