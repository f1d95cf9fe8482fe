//! Module and provider sources, classified in the order that Terraform tries them.

use percent_encoding::percent_decode_str;
use usedby_model::{Address, ModuleAddress, PUBLIC_REGISTRY, ProviderAddress, RepoName, path};

use crate::input::{credentials, raw_url};

/// Stands for the absolute path of the checkout, which Terragrunt's path functions return.
pub const CHECKOUT: &str = "/<repository>";

const ARCHIVE_ENDINGS: [&str; 9] = [".zip", ".tar", ".gz", ".tgz", ".bz2", ".tbz2", ".xz", ".txz", ".zst"];
const SHORTHAND_HOSTS: [&str; 2] = ["github.com", "bitbucket.org"];

/// Where a module source leads from the folder `base`, and the version that it names.
pub fn locate_module(source: &str, base: &str) -> (Address, Option<String>) {
    let source = credentials::mask(source.trim());
    let (location, query) = source.split_once('?').unwrap_or((&source, ""));
    let parameter = |name: &str| {
        let value = query.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))?;
        Some(percent_decode_str(value).decode_utf8_lossy().into_owned()).filter(|value| !value.is_empty())
    };
    if let Some(path) = local_path(location, base) {
        return (Address::Local { path }, None);
    }
    let (getter, location) = match location.split_once("::") {
        Some((getter, rest)) if getter.bytes().all(|byte| byte.is_ascii_alphanumeric()) => {
            (Some(getter), rest)
        }
        _ => (None, location),
    };
    let (package, subfolder) = usedby_model::url::split_subdir(location);
    let subfolder = subfolder.unwrap_or_default();
    if let Some(package) = package.strip_prefix("tfr://") {
        let address = registry_module(package.trim_start_matches('/'), subfolder);
        return (
            address.unwrap_or_else(|| Address::unresolved("it is not a registry address")),
            parameter("version"),
        );
    }
    if let Some((repo, git_ref)) = raw_url::download(package) {
        // A forge packs the files into one folder, which is named after the ref.
        let folder = subfolder.split_once('/').map_or("", |(_, folder)| folder);
        return (Address::Git { repo, path: path::join("", folder) }, Some(git_ref));
    }
    let registry = registry_module(package, subfolder).filter(|_| getter.is_none() && query.is_empty());
    let address = match getter {
        _ if package.contains(CHECKOUT) => {
            Address::unresolved("it depends on where the repository is checked out")
        }
        _ if is_on_disk(package) => Address::unresolved("it is a path on the machine that runs Terraform"),
        Some("git") => git(package, subfolder),
        Some(_) => outside(package),
        None if package.is_empty() => Address::unresolved("it is empty"),
        None => registry.unwrap_or_else(|| detect(package, subfolder, base, parameter("archive").is_some())),
    };
    (address, ["ref", "rev", "tag", "digest"].into_iter().find_map(parameter))
}

pub fn locate_provider(source: &str) -> Address {
    let is_valid = |it: &ProviderAddress| {
        !it.host.is_empty() && is_registry_name(&it.namespace) && is_registry_name(&it.name)
    };
    match ProviderAddress::parse(source).filter(is_valid) {
        Some(provider) => Address::RegistryProvider(provider),
        None => Address::unresolved("it is not of the form `[host/]namespace/name`"),
    }
}

fn local_path(location: &str, base: &str) -> Option<String> {
    if let Some(from_root) = location.strip_prefix(CHECKOUT) {
        return Some(path::join("", from_root));
    }
    matches!(location.split(['/', '\\']).next(), Some("." | "..")).then(|| path::join(base, location))
}

fn is_on_disk(package: &str) -> bool {
    let has_drive = matches!(package.as_bytes(), [_, b':', b'/' | b'\\', ..]);
    has_drive || package.starts_with(['/', '\\', '~', '.']) || package.starts_with("file:")
}

fn registry_module(package: &str, subfolder: &str) -> Option<Address> {
    let package = package.to_lowercase();
    let is_registry_host =
        |host: &str| host.contains('.') && !host.contains('@') && !SHORTHAND_HOSTS.contains(&host);
    let (host, namespace, name, system) = match package.split('/').collect::<Vec<_>>()[..] {
        [namespace, name, system] => (PUBLIC_REGISTRY, namespace, name, system),
        [host, namespace, name, system] if is_registry_host(host) => (host, namespace, name, system),
        _ => return None,
    };
    let is_system = !system.is_empty() && system.bytes().all(|byte| byte.is_ascii_alphanumeric());
    (is_registry_name(namespace) && is_registry_name(name) && is_system).then(|| {
        Address::RegistryModule(ModuleAddress {
            host: host.into(),
            namespace: namespace.into(),
            name: name.into(),
            system: system.into(),
            path: path::join("", subfolder),
        })
    })
}

fn is_registry_name(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
}

/// A source that names no getter and is not a registry address.
fn detect(package: &str, subfolder: &str, base: &str, is_marked_archive: bool) -> Address {
    let is_archive = is_marked_archive || ARCHIVE_ENDINGS.iter().any(|ending| package.ends_with(ending));
    let (first, rest) = package.split_once('/').unwrap_or((package, ""));
    match package.split_once("://") {
        _ if is_archive => outside(package),
        Some(("ssh" | "git" | "git+ssh" | "git+https", _)) => git(package, subfolder),
        Some(_) if package.ends_with(".git") => git(package, subfolder),
        Some(_) => outside(package),
        None if first.ends_with(".amazonaws.com") || first.ends_with(".googleapis.com") => outside(package),
        None if first.contains(['@', ':']) || first.contains('.') && !rest.is_empty() => {
            git(package, subfolder)
        }
        // Terraform 0.11 took anything else for a folder.
        None => Address::Local { path: path::join(&path::join(base, package), subfolder) },
    }
}

fn git(package: &str, subfolder: &str) -> Address {
    // In the shorthand `github.com/owner/name/a/b`, the further segments are a subfolder.
    let is_shorthand =
        package.split('/').next().is_some_and(|host| SHORTHAND_HOSTS.contains(&&*host.to_lowercase()));
    let name_end =
        package.match_indices('/').nth(2).filter(|_| is_shorthand).map_or(package.len(), |(at, _)| at);
    let (name, further) = package.split_at(name_end);
    match RepoName::from_git_address(name) {
        Some(repo) => Address::Git { repo, path: path::join(further, subfolder) },
        None => Address::unresolved("it is not a git address"),
    }
}

fn outside(package: &str) -> Address {
    Address::Outside { name: credentials::without_user(package) }
}
