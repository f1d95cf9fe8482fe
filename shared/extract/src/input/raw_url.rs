//! The URLs under which forges serve one file of a repository.

use usedby_model::{Address, ForgeKind, RepoName, path};

const GITHUB_DOWNLOADS: [&str; 7] =
    ["/releases/download/", "/releases/", "/archive/", "/tarball/", "/zipball/", "/tar.gz/", "/zip/"];

/// The file's address and the ref. A ref that holds a slash cannot be told from a folder, so it ends there.
pub fn locate(url: &str) -> Option<(Address, String)> {
    let (_, rest) = url.split(['?', '#']).next()?.split_once("://")?;
    let (repository, rest) = match rest.strip_prefix("raw.githubusercontent.com/") {
        Some(rest) => {
            let (repository, rest) = rest.split_at(rest.match_indices('/').nth(1)?.0);
            (format!("github.com/{repository}"), &rest[1..])
        }
        None => {
            let after_name = rest.match_indices('/').nth(2)?.0;
            let mut markers = ["/-/raw/", "/raw/"].into_iter();
            let (more, file) = markers.find_map(|marker| rest[after_name..].split_once(marker))?;
            (format!("{}{more}", &rest[..after_name]), file)
        }
    };
    let (git_ref, file) = without_refs(rest).split_once('/')?;
    let repo = RepoName::from_git_address(&format!("https://{repository}"))?;
    Some((Address::Git { repo, path: path::join("", file) }, git_ref.to_owned()))
}

/// The repository and the ref of a release's asset, or of an archive that a forge packs.
pub fn download(url: &str) -> Option<(RepoName, String)> {
    let (_, address) = url.split(['?', '#']).next()?.split_once("://")?;
    let (authority, rest) = address.split_once('/')?;
    let (host, rest) = match authority.rsplit('@').next()? {
        "codeload.github.com" => ("github.com", rest),
        "api.github.com" => ("github.com", rest.strip_prefix("repos/")?),
        host => (host, rest),
    };
    let (project, rest) = if ForgeKind::of_host(host) == Some(ForgeKind::Github) {
        let (project, rest) = rest.split_at(rest.match_indices('/').nth(1)?.0);
        (project, GITHUB_DOWNLOADS.iter().find_map(|marker| rest.strip_prefix(marker))?)
    } else {
        ["/-/archive/", "/-/releases/"].iter().find_map(|marker| rest.split_once(marker))?
    };
    let git_ref = without_refs(rest).split('/').next()?.trim_end_matches(".tar.gz").trim_end_matches(".zip");
    Some((RepoName::from_git_address(&format!("https://{host}/{project}"))?, git_ref.to_owned()))
}

fn without_refs(text: &str) -> &str {
    ["refs/heads/", "refs/tags/"].iter().find_map(|refs| text.strip_prefix(refs)).unwrap_or(text)
}

#[test]
fn downloads_name_their_repository_and_ref() {
    for (url, expected) in [
        ("https://github.com/a/archive/archive/refs/tags/v1.tar.gz", Some("github.com/a/archive v1")),
        ("https://token@github.com/a/b/tarball/v1", Some("github.com/a/b v1")),
        ("https://codeload.github.com/a/b/tar.gz/v1", Some("github.com/a/b v1")),
        ("https://api.github.com/repos/a/b/zipball/v1", Some("github.com/a/b v1")),
        ("https://github.com/a/b/releases/download/v1/b.whl", Some("github.com/a/b v1")),
        ("https://git.test/a/s/b/-/archive/v1/b-v1.zip", Some("git.test/a/s/b v1")),
        ("https://files.test/a/b/archive/v1.zip", None),
    ] {
        assert_eq!(download(url).map(|(repo, at)| format!("{repo} {at}")).as_deref(), expected, "{url}");
    }
}

#[test]
fn each_forge_has_its_own_form() {
    for (url, expected) in [
        ("https://raw.githubusercontent.com/a/b/refs/tags/v1/c/d.yml", Some("github.com/a/b//c/d.yml v1")),
        ("https://github.com/a/raw/raw/main/d.yml", Some("github.com/a/raw//d.yml main")),
        ("https://git.test:8443/a/s/b/-/raw/v2/d.yml?inline=false", Some("git.test/a/s/b//d.yml v2")),
        ("https://example.test/a/b/c.yml", None),
    ] {
        assert_eq!(locate(url).map(|(address, at)| format!("{address} {at}")).as_deref(), expected);
    }
}
