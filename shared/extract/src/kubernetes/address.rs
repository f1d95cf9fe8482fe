//! Where the URL or folder of a chart or a kustomization leads.

use usedby_model::{Address, Kind, Package, RepoName, path};

use crate::input::template::has_variable;
use crate::input::{credentials, raw_url};

/// An address, and the version that its URL names.
type Located = (Address, Option<String>);

fn by_variable() -> Address {
    Address::unresolved("a variable decides its address")
}

pub fn local(folder: &str) -> Address {
    match folder {
        _ if has_variable(folder) => by_variable(),
        _ if folder.starts_with(['/', '~']) => Address::unresolved("it is a path on disk"),
        _ => Address::Local { path: folder.to_owned() },
    }
}

/// Of a folder that a variable decides, the part before it is still known.
pub fn git(url: &str, folder: &str) -> Address {
    let known =
        Vec::from_iter(folder.split('/').take_while(|part| !has_variable(part) && !part.contains('*')));
    match RepoName::from_git_address(url) {
        Some(repo) if !has_variable(repo.as_str()) => {
            Address::Git { repo, path: path::join("", &known.join("/")) }
        }
        _ if has_variable(url) => by_variable(),
        _ => Address::unresolved("it is not a git address"),
    }
}

pub fn chart(repository: Option<&str>, name: &str) -> Located {
    if name.starts_with("git::")
        || name.starts_with("git+")
        || name.contains("://") && !name.starts_with("oci://")
    {
        return if name.ends_with(".tgz") { packaged_chart(name) } else { remote(name) };
    }
    if let Some(folder) = repository.and_then(|it| it.strip_prefix("file://")) {
        return (local(folder), None);
    }
    // The helm-git plugin serves the charts in a folder of a repository.
    if let Some(url) = repository.filter(|it| it.starts_with("git+")) {
        let (mut address, git_ref) = remote(url);
        if let Address::Git { path, .. } = &mut address
            && path::file_name(path) != name
        {
            *path = path::join(path, name);
        }
        return (address, git_ref);
    }
    let whole = match repository.filter(|_| !name.starts_with("oci://")) {
        Some(url) if url.contains("://") => format!("{}/{name}", url.trim_end_matches('/')),
        // A name from someone's `helm repo add` does not tell the URL.
        Some(written) if let Some(alias) = written.strip_prefix('@').or(written.strip_prefix("alias:")) => {
            format!("{alias}/{name}")
        }
        Some(variable) if variable.starts_with(['{', '$']) => name.to_owned(),
        Some(registry) => format!("oci://{}/{name}", registry.trim_end_matches('/')),
        None => name.to_owned(),
    };
    let (origin, last) = whole.rsplit_once('/').unwrap_or(("", &whole));
    let (name, tag) = last.split_once([':', '@']).map_or((last, None), |(name, tag)| (name, Some(tag)));
    if has_variable(name) || name.contains('}') {
        return (Address::unresolved("a variable decides its name"), None);
    }
    (named_chart(name, origin), tag.map(str::to_owned))
}

fn named_chart(name: &str, origin: &str) -> Address {
    let origin = Some(credentials::without_user(origin)).filter(|it| !it.is_empty() && !has_variable(it));
    Address::Package { package: Package::new(Kind::HelmChart, name), origin }
}

/// `helm package` writes `NAME-VERSION.tgz`.
fn packaged_chart(url: &str) -> Located {
    let stem = path::file_name(url).trim_end_matches(".tgz");
    let is_version = |text: &str| {
        text.trim_start_matches('v').split_once('.').is_some_and(|(major, _)| major.parse::<u32>().is_ok())
    };
    match stem
        .match_indices('-')
        .find(|(at, _)| is_version(&stem[at + 1..stem.ceil_char_boundary((at + 16).min(stem.len()))]))
    {
        Some((at, _)) => (named_chart(&stem[..at], path::parent(url)), Some(stem[at + 1..].to_owned())),
        None => (Address::Outside { name: credentials::without_user(url) }, None),
    }
}

pub fn is_file(path: &str) -> bool {
    [".yaml", ".yml", ".json", ".gotmpl"].iter().any(|ending| path.ends_with(ending))
}

pub fn is_remote(text: &str) -> bool {
    let first = text.split('/').next().unwrap_or(text);
    let is_host = first.contains('.') && !first.starts_with('.');
    !text.starts_with("file://")
        && (text.contains("://")
            || first.contains(':') && !has_variable(first)
            || first.eq_ignore_ascii_case("github.com")
            || is_host && ["//", "?", ".git/"].iter().any(|mark| text.contains(mark)))
}

pub fn remote(written: &str) -> Located {
    let url = written.trim_start_matches("git::").trim_start_matches("git+");
    let (url, query) = url.split_once('?').unwrap_or((url, ""));
    let parameter = |name| query.split('&').find_map(|pair| pair.strip_prefix(name));
    let git_ref = parameter("ref=").or_else(|| parameter("version="));
    let git_ref = git_ref.map(|it| percent_encoding::percent_decode_str(it).decode_utf8_lossy().into_owned());
    let is_download =
        written.starts_with("http") && is_file(url) && git_ref.is_none() && !url.contains(".git/");
    if is_download || ["oci://", "s3:", "gs://", "gcs:"].iter().any(|scheme| url.starts_with(scheme)) {
        return download(written);
    }
    let (repository, folder) = split_folder(url);
    (git(repository, folder), git_ref)
}

/// A manifest counts as part of its folder.
fn download(url: &str) -> Located {
    if let Some((repo, tag)) = raw_url::download(url) {
        return (Address::Git { repo, path: String::new() }, Some(tag));
    }
    match raw_url::locate(url) {
        Some((Address::Git { repo, path }, git_ref)) => {
            (Address::Git { repo, path: path::parent(&path).to_owned() }, Some(git_ref))
        }
        _ => (Address::Outside { name: credentials::without_user(url) }, None),
    }
}

/// The repository ends at `//` or `@`, else after `.git` or `_git/NAME`, else after two segments.
fn split_folder(url: &str) -> (&str, &str) {
    let after_scheme = url.find("://").map(|at| at + 3);
    let host_end = match after_scheme {
        Some(start) => url[start..].find('/').map(|at| start + at),
        None => url.find([':', '/']),
    };
    let Some(start) = host_end.map(|at| at + 1) else { return (url, "") };
    let rest = &url[start..];
    let slash_from = |from: usize| rest[from..].find('/').map_or(rest.len(), |at| from + at);
    let end = (rest.find("//").or_else(|| rest.find('@')))
        .or_else(|| rest.find("_git/").map(|at| slash_from(at + 5)))
        .or_else(|| rest.find(".git/").map(|at| at + 4))
        .or_else(|| rest.match_indices('/').nth(1).map(|(at, _)| at).filter(|_| !rest.ends_with(".git")))
        .unwrap_or(rest.len());
    (&url[..start + end], rest[end..].trim_start_matches(['/', '@']))
}
