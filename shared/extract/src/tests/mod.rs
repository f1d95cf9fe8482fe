//! The checking function that every ecosystem's tests share, and the tests of the crate as a whole.

mod damage;
mod input;
mod limits;
mod lockfiles;
mod robustness;
mod spellings;

use std::collections::BTreeMap;
use std::sync::Arc;

use usedby_model::{Address, ForgeKind, Reference, RepoName};

use crate::{Extraction, Extras, Facts, Format, assemble, parse};

/// Compares the references, diagnostics and incomplete files of a repository with `expected`, one a line.
#[track_caller]
pub fn check(files: &[(&str, &str)], expected: &str) {
    check_in("github.com/acme/app", files, expected);
}

#[track_caller]
pub fn check_in(repo: &str, files: &[(&str, &str)], expected: &str) {
    let found = extract_in(repo, files, None);
    let diagnostics = found.diagnostics.iter().map(|diagnostic| {
        let cause = diagnostic.message.split(';').next().unwrap();
        format!("{} {}:{} {cause}", diagnostic.severity, diagnostic.file, diagnostic.line.unwrap_or(0))
    });
    let incomplete = found.incomplete_files.iter().map(|file| format!("incomplete {file}"));
    let found: Vec<_> = found.references.iter().map(describe).chain(diagnostics).chain(incomplete).collect();
    let expected: Vec<_> = expected.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    assert!(found == expected, "found:\n{}\n\nexpected:\n{}", found.join("\n"), expected.join("\n"));
}

/// Each artifact as `path name`, and whether it is private.
pub fn artifacts_in(repo: &str, files: &[(&str, &str)]) -> Vec<String> {
    let describe = |it: &usedby_model::Artifact| {
        let (name, private) = (it.name.as_deref().unwrap_or("-"), if it.private { " private" } else { "" });
        format!("./{} {name}{private}", it.key.path)
    };
    extract_in(repo, files, None).artifacts.iter().map(describe).collect()
}

pub fn extract(files: &[(&str, impl AsRef<[u8]>)], forge: Option<ForgeKind>) -> Extraction {
    extract_in("github.com/acme/app", files, forge)
}

/// The path and name of each artifact.
pub fn provided(files: &[(&str, &str)]) -> Vec<String> {
    let artifacts = extract(files, None).artifacts.into_iter();
    let mark = |private| if private { " private" } else { "" };
    artifacts
        .map(|it| format!("{} {}{}", it.key.path, it.name.unwrap_or_default(), mark(it.private)))
        .collect()
}

/// Facts pass through JSON, as they do in the cache.
pub fn extract_in(repo: &str, files: &[(&str, impl AsRef<[u8]>)], forge: Option<ForgeKind>) -> Extraction {
    let cached = |path: &str, format, bytes: &[u8]| {
        let cached = serde_json::to_string(&parse(format, bytes)).unwrap();
        assert!(!cached.contains("reader failed"), "{path} caused a panic");
        Arc::new(serde_json::from_str(&cached).unwrap())
    };
    let facts = files.iter().filter_map(|(path, bytes)| {
        Some((path.to_string(), cached(path, Format::of(path)?, bytes.as_ref())))
    });
    let (facts, mut extras) = (facts.collect(), Extras::default());
    loop {
        let found = assemble(&facts, &extras, &RepoName::from_stored(repo.into()), forge);
        let known = extras.included.len();
        for (path, format) in &found.includes {
            if let Some((_, bytes)) = files.iter().find(|(name, _)| name == path) {
                extras.included.insert((path.clone(), *format), cached(path, *format, bytes.as_ref()));
            }
        }
        if extras.included.len() == known {
            return found;
        }
    }
}

fn describe(reference: &Reference) -> String {
    let address = match &reference.address {
        Address::Local { .. } => "local",
        Address::Git { .. } | Address::GitPackage { .. } => "git",
        Address::Package { .. } => "named",
        Address::Forge { .. } => reference.kind.noun(),
        Address::RegistryModule(_) => "registry",
        Address::RegistryProvider(_) => "provider",
        Address::Go { .. } => "go",
        Address::Outside { .. } => "outside",
        Address::Unresolved { reason } => {
            return format!("{}:{} unresolved: {reason}", reference.file, reference.line);
        }
    };
    let words = [
        Some(format!("{}:{} {address} {}", reference.file, reference.line, reference.address)),
        reference.version.as_ref().map(|version| format!("@{version}")),
        reference.version_comment.as_ref().map(|version| format!("#{version}")),
        reference.digest.clone(),
        reference.locked.as_ref().map(|version| format!("locked {version}")),
        reference.replacement.as_ref().map(|replacement| format!("=> {}", replacement.path)),
        reference.indirect.then(|| "indirect".into()),
        reference.vendored.then(|| "vendored".into()),
    ];
    words.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

#[test]
fn formats_follow_from_paths() {
    for (path, format) in [
        ("a/b.tofu.json", Some(Format::TerraformJson)),
        ("live/common.hcl", Some(Format::Terragrunt)),
        (".terraform.lock.hcl", Some(Format::TerraformLock)),
        ("image.pkr.hcl", None),
        ("tools/vendor/modules.txt", Some(Format::GoVendor)),
        ("modules.txt", None),
        (".github/workflows/action.yml", Some(Format::Workflow)),
        (".github/workflows/setup/action.yaml", Some(Format::Action)),
        (".github/workflows/old/ci.yml", Some(Format::Yaml)),
        ("template/.github/workflows/ci.yml", Some(Format::Yaml)),
        ("src/CODEOWNERS", None),
    ] {
        assert_eq!(Format::of(path), format, "{path}");
    }
}

#[test]
fn artifacts_are_what_others_can_use() {
    let files = [
        ("net/data.tf", ""),
        ("net/main.tf", ""),
        ("live/terragrunt.hcl", ""),
        ("api/go.mod", "module example.test/api/v2"),
        (".github/workflows/ci.yml", "on: push"),
        (".github/workflows/build.yml", "on: [push, workflow_call]"),
        (".github/workflows/ship.yml", "on:\n  workflow_call:\n"),
        ("action.yml", "runs: {using: node24}"),
    ];
    let found = extract(&files, None).artifacts;
    let found: Vec<_> = found.iter().map(|it| (&*it.key.path, &*it.file, it.name.as_deref())).collect();
    assert_eq!(
        found,
        [
            ("net", "net/main.tf", None),
            ("api", "api/go.mod", Some("example.test/api/v2")),
            (".github/workflows/build.yml", ".github/workflows/build.yml", None),
            (".github/workflows/ship.yml", ".github/workflows/ship.yml", None),
            ("", "action.yml", None),
        ]
    );
}

#[test]
fn a_file_that_was_not_read_is_incomplete() {
    let oversized = parse(Format::GoMod, &vec![b'\n'; Format::GoMod.max_bytes() as usize + 1]);
    let files = [("go.mod", oversized), ("main.tf", Facts::unreadable("the blob is missing"))];
    let found = assemble(
        &BTreeMap::from(files.map(|(path, facts)| (path.to_owned(), Arc::new(facts)))),
        &Extras::default(),
        &RepoName::local("app"),
        None,
    );
    assert_eq!(Vec::from_iter(found.incomplete_files), ["go.mod", "main.tf"]);
    assert_eq!(found.diagnostics[1].message, "the blob is missing");
    assert_eq!(found.artifacts.len(), 2);
}
