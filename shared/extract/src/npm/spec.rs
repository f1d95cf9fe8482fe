//! What may stand after a dependency's name.

use percent_encoding::percent_decode_str;
use usedby_model::path;

use super::KIND;
use crate::packages::Dependency;

const FORGES: [(&str, &str); 3] =
    [("github:", "github.com"), ("gitlab:", "gitlab.com"), ("bitbucket:", "bitbucket.org")];

pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c == '@' || c.is_ascii_alphanumeric()) && !text.contains([' ', ':'])
}

/// `@scope/name@range` as its name and range.
pub fn split_name(text: &str) -> (&str, Option<&str>) {
    let at = text.match_indices('@').map(|(at, _)| at).find(|&at| at > 0);
    at.map_or((text, None), |at| (&text[..at], Some(&text[at + 1..])))
}

pub fn read(line: u32, name: &str, spec: &str) -> Dependency {
    // Yarn's `patch:name@spec#file` changes a package that comes from the usual places.
    let patched = spec.strip_prefix("patch:").and_then(|rest| split_name(rest.split('#').next()?).1);
    let patched = patched.map(|inner| percent_decode_str(inner).decode_utf8_lossy());
    let spec = patched.as_deref().unwrap_or(spec);
    let dependency = Dependency::named(line, KIND, name);
    match spec.split_once(':') {
        Some(("workspace", folder)) if folder.starts_with('.') => dependency.in_folder(folder),
        Some((protocol @ ("npm" | "workspace"), rest)) => {
            let (name, range) = match split_name(rest) {
                (other, range @ Some(_)) => (other, range),
                (other, None) if is_name(other) && !is_range(other) => (other, None),
                _ => (name, Some(rest)),
            };
            Dependency::named(line, KIND, name).at(range.filter(|_| protocol == "npm"))
        }
        Some(("file" | "link" | "portal", folder)) => dependency.in_folder(folder),
        None if spec.starts_with(['.', '/']) || spec.starts_with("~/") => dependency.in_folder(spec),
        None if !spec.contains('/') => dependency.at(Some(spec)),
        _ => remote(dependency, spec),
    }
}

fn is_range(text: &str) -> bool {
    text == "latest" || text.split(['.', '-']).next().is_some_and(|major| major.parse::<u32>().is_ok())
}

fn remote(dependency: Dependency, spec: &str) -> Dependency {
    let (address, fragment) = spec.split_once('#').unwrap_or((spec, ""));
    let short =
        FORGES.iter().find_map(|(prefix, host)| Some(format!("{host}/{}", address.strip_prefix(prefix)?)));
    let url = short.or_else(|| (!address.contains(':')).then(|| format!("github.com/{address}")));
    if url.is_none() && !is_git(address) {
        return match in_registry(address) {
            Some((name, version)) => Dependency::named(dependency.mention.line, KIND, name).at(Some(version)),
            None => dependency.downloaded(spec, ""),
        };
    }
    let (mut version, mut folder) = (None, "");
    for part in fragment.split('&').flat_map(|part| part.split("::")) {
        match (part.strip_prefix("path:"), part.split_once('=')) {
            (Some(path), _) => folder = path,
            (_, Some(("commit" | "tag" | "head", name))) => version = Some(name.to_owned()),
            (_, Some(("semver", range))) => version = Some(format!("semver:{range}")),
            (_, Some(("workspace", _))) => {}
            _ => version = Some(part.to_owned()),
        }
    }
    let mut dependency = dependency.in_git(url.as_deref().unwrap_or(address), folder).at(version.as_deref());
    dependency.mention.raw = address.to_owned();
    dependency
}

/// A registry serves `[@scope/]NAME/-/NAME-VERSION.tgz`.
pub fn in_registry(url: &str) -> Option<(&str, &str)> {
    let (package, file) = url.strip_suffix(".tgz")?.split_once("/-/")?;
    let (above, name) = package.rsplit_once('/')?;
    let version = path::file_name(file).strip_prefix(name)?.strip_prefix('-')?;
    let scope = Some(path::file_name(above)).filter(|scope| scope.starts_with('@'));
    Some((scope.map_or(name, |scope| &package[above.len() - scope.len()..]), version))
}

fn is_git(address: &str) -> bool {
    let Some((scheme, rest)) = address.split_once("://") else {
        return address.split_once(':').is_some_and(|(user_and_host, _)| user_and_host.contains('@'));
    };
    let (host, path) = rest.split_once('/').unwrap_or((rest, ""));
    let is_forge_page = FORGES.iter().any(|(_, forge)| host.rsplit('@').next() == Some(forge))
        && path.trim_end_matches('/').split('/').count() == 2;
    scheme.starts_with("git") || scheme == "ssh" || path.ends_with(".git") || is_forge_page
}
