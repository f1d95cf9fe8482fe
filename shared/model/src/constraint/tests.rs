use super::*;

const VERSIONS: [&str; 8] = ["0.9.0", "1.0.0", "1.4.2", "2.0.0-rc1", "2.0.0", "2.0.7", "2.1.0", "3.0.0"];

fn matching(allows: impl Fn(&Version) -> bool) -> String {
    VERSIONS.into_iter().filter(|text| allows(&text.parse().unwrap())).collect::<Vec<_>>().join(" ")
}

#[test]
fn terraform_constraints_differ_between_modules_and_providers() {
    for (text, module, provider) in [
        ("~> 2", Some("2.0.0 2.0.7 2.1.0 3.0.0"), Some("2.0.0 2.0.7 2.1.0")),
        ("~> 2.0", Some("2.0.0 2.0.7 2.1.0"), Some("2.0.0 2.0.7 2.1.0")),
        ("~> 2.0.0", Some("2.0.0 2.0.7"), Some("2.0.0 2.0.7")),
        ("2.1", Some("2.1.0"), Some("2.1.0")),
        (">= v2.1", Some("2.1.0 3.0.0"), None),
        (">= 1, < 3, != 2.0.7", Some("1.0.0 1.4.2 2.0.0 2.1.0"), Some("1.0.0 1.4.2 2.0.0 2.1.0")),
        ("=2.0.0-rc1", Some("2.0.0-rc1"), Some("2.0.0-rc1")),
        ("= 2.0.0-rc1", Some(""), Some("2.0.0-rc1")),
        (">= 2.0.0-rc1, < 2.1", Some("2.0.0 2.0.7"), Some("2.0.0 2.0.7")),
        ("~> 2.0.0-rc1", Some(""), Some("2.0.0 2.0.7")),
        ("^2.0", None, None),
        ("2.*", None, None),
        (">= 2 < 3", None, None),
    ] {
        for (dialect, expected) in [(Dialect::Module, module), (Dialect::Provider, provider)] {
            let found = Constraint::parse(text, dialect).ok().map(|parsed| matching(|v| parsed.allows(v)));
            assert_eq!(found.as_deref(), expected, "{text} as {dialect:?}");
        }
    }
}

#[test]
fn a_partial_version_in_a_question_means_its_series() {
    for (text, expected) in [
        ("<2", "0.9.0 1.0.0 1.4.2"),
        ("<= v1", "0.9.0 1.0.0 1.4.2"),
        (">1 <3", "2.0.0-rc1 2.0.0 2.0.7 2.1.0"),
        ("<2.0.0", "0.9.0 1.0.0 1.4.2 2.0.0-rc1"),
        ("1.x || >=3", "1.0.0 1.4.2 3.0.0"),
        ("2.0.7", "2.0.7"),
        ("^2.0.1", "2.0.7 2.1.0"),
        ("^0.9", "0.9.0"),
        ("~2.0.1", "2.0.7"),
        ("~> 1.2", "1.4.2"),
        ("!=2, >=1.4", "1.4.2 3.0.0"),
    ] {
        let range = parse_range(text).unwrap().of(crate::Kind::TerraformModule).unwrap().clone();
        assert_eq!(matching(|version| range.contains(version)), expected, "{text}");
    }
    for text in ["", "<", "<<2", "main", "1 ||"] {
        assert_eq!(parse_range(text), Err(InvalidRange(text.into())));
    }
}

#[test]
fn each_package_manager_has_its_own_rules() {
    use crate::Kind::*;
    let versions = ["0.2.1", "0.3.0", "1.2.0", "1.2.5", "1.10.0", "2.0.0-rc.1", "2.0.0", "2.1.0-rc.1"];
    for (kind, text, expected) in [
        (NpmPackage, "1.2", "1.2.0 1.2.5"),
        (NpmPackage, "^0.2 || >= 2", "0.2.1 2.0.0"),
        (NpmPackage, "0.3 - 1.2", "0.3.0 1.2.0 1.2.5"),
        (NpmPackage, "^2.0.0-rc.0", "2.0.0-rc.1 2.0.0"),
        (NpmPackage, ">1.2 <2", "1.10.0"),
        (NpmPackage, "1.x.x", "1.2.0 1.2.5 1.10.0"),
        (NpmPackage, "next", "invalid"),
        (CargoCrate, "1.2", "1.2.0 1.2.5 1.10.0"),
        (CargoCrate, "0.2.0", "0.2.1"),
        (CargoCrate, "=1.2", "1.2.0 1.2.5"),
        (CargoCrate, "0.*", "0.2.1 0.3.0"),
        (HelmChart, "~1.2.1", "1.2.5"),
        (HelmChart, ">=2.0.0-0", "2.0.0-rc.1 2.0.0 2.1.0-rc.1"),
        (Ansible, ">=1.0.0,<2.0.0", "1.2.0 1.2.5 1.10.0"),
        (MavenArtifact, "1.2.0.Final", "1.2.0"),
        (MavenArtifact, "(,0.3),[1.10,2.0]", "0.2.1 1.10.0 2.0.0-rc.1 2.0.0"),
        (MavenArtifact, "]1.2,1.10[", "1.2.5"),
        (MavenArtifact, "1.2.+", "1.2.0 1.2.5"),
        (MavenArtifact, "[2,1]", ""),
        (NugetPackage, "[1.2.0.1,3.0)", "1.2.5 1.10.0 2.0.0"),
        (NugetPackage, "2.*-*", "2.0.0-rc.1 2.0.0 2.1.0-rc.1"),
        (NugetPackage, "[1.2", "invalid"),
        (RubyGem, "~> 1.2", "1.2.0 1.2.5 1.10.0"),
        (RubyGem, "~> 1.2.0, != 1.2.0", "1.2.5"),
        (RubyGem, "1.2", "1.2.0"),
        (ComposerPackage, "~1.2 | 0.2.*", "0.2.1 1.2.0 1.2.5 1.10.0"),
        (ComposerPackage, "^1.2.5@stable", "1.2.5 1.10.0"),
        (ComposerPackage, "dev-main", "invalid"),
    ] {
        let found = Constraint::of_package(kind, text).map_or("invalid".into(), |constraint| {
            Vec::from_iter(versions.into_iter().filter(|it| constraint.allows(&it.parse().unwrap())))
                .join(" ")
        });
        assert_eq!(found, expected, "{kind} {text}");
    }
}

/// The versions that `text` allows, of those that spaces separate in `versions`.
fn allowed(kind: crate::Kind, text: &str, versions: &str) -> String {
    let Ok(constraint) = Constraint::of_package(kind, text) else { return "invalid".into() };
    let is_allowed = |it: &&str| constraint.allows(&Written::of_package(kind, it).unwrap().version);
    Vec::from_iter(versions.split(' ').filter(is_allowed)).join(" ")
}

#[test]
fn python_versions_sort_as_pep_440_says() {
    let ascending = "0.9 1.0.dev0 1.0.0-dev.1 1.0a1.dev1 1.0a1 1.0a1.post1 v1.0.0-beta.2 1.0b10 1.0rc1 1.0 1.0+cpu \
                     1.0.post1.dev1 1.0-1 1.0.0.1rc1 1.0.0.1 1.0.1 2024.1 1!0.1";
    let read = |text| Written::of_package(crate::Kind::PythonPackage, text).unwrap().version;
    for pair in Vec::from_iter(ascending.split(' ')).windows(2) {
        assert!(read(pair[0]) < read(pair[1]), "{pair:?}");
    }
    assert_eq!(read("1"), read("1.0.0.0"));
}

/// The values are those of Python's `packaging`, and from `^1.0` on those of poetry-core.
#[test]
fn python_ranges_allow_what_pip_and_poetry_allow() {
    let versions = "0.0.3 0.9 1.0.dev1 1.0a1 1.0 1.0+cpu 1.0.post1 1.0.0.1 1.1 2.0rc1 2.0 1!0.1";
    for (text, expected) in [
        ("==1.0", "1.0 1.0+cpu"),
        ("==1.0+cpu", "1.0+cpu"),
        ("==1.0.*", "1.0 1.0+cpu 1.0.post1 1.0.0.1"),
        (">1.0, <2", "1.0.0.1 1.1"),
        ("<=1.0", "0.0.3 0.9 1.0 1.0+cpu"),
        (">0.9, <1.0.post1", "1.0 1.0+cpu"),
        (">=1.0.dev0,<1.0a1", "1.0.dev1"),
        (">=1.1a1,<2.0", "1.1"),
        (">=2.0rc1", "2.0rc1 2.0 1!0.1"),
        (">=1.1, !=1.5rc1", "1.1 2.0 1!0.1"),
        ("~=1.0.0.0", "1.0 1.0+cpu 1.0.post1 1.0.0.1"),
        ("~=1.0.post1", "1.0.post1 1.0.0.1 1.1"),
        ("~=1", "invalid"),
        (">=1.0-final", "invalid"),
        ("^1.0", "1.0 1.0+cpu 1.0.post1 1.0.0.1 1.1"),
        ("^0.0", "0.0.3"),
        ("^0", "0.0.3 0.9"),
        ("~0.9 || 2.0", "0.9 2.0"),
        (">=1.1 <2", "1.1"),
        ("0.*", "0.0.3 0.9"),
    ] {
        assert_eq!(allowed(crate::Kind::PythonPackage, text, versions), expected, "{text}");
    }
    assert_eq!(allowed(crate::Kind::PythonPackage, "==18446744073709551615.*", versions), "invalid");
}

/// The values are those of npm's `semver`.
#[test]
fn npm_ranges_allow_what_npm_allows() {
    let versions = "0.0.3 1.2.0-beta.2 1.2.0-beta.10 1.2.0 1.3.0-rc.1 1.3.0 2.0.0-rc.1 2.0.0";
    for (text, expected) in [
        ("^1.2.0-beta.3", "1.2.0-beta.10 1.2.0 1.3.0"),
        ("~>1.2", "1.2.0"),
        ("<2.0.0", "0.0.3 1.2.0 1.3.0"),
        (">=2.0.0-0 <2.0.0", "2.0.0-rc.1"),
        ("^1.0.0 || 1.2.0-beta.2", "1.2.0-beta.2 1.2.0 1.3.0"),
        ("1.2.0beta.2", "1.2.0-beta.2"),
        (">=1.3, <2", "0.0.3 1.2.0 1.3.0"),
        ("2 - 1", ""),
        ("!=1.2.0", "invalid"),
    ] {
        assert_eq!(allowed(crate::Kind::NpmPackage, text, versions), expected, "{text}");
    }
    for text in [">2 <1", "2.0.0 - 1.0.0"] {
        assert!(Constraint::of_package(crate::Kind::NpmPackage, text).unwrap().span().is_empty(), "{text}");
    }
}

#[test]
fn a_question_can_have_a_fourth_number() {
    let (asked, kind) = (parse_range("<2.2.3.2").unwrap(), crate::Kind::RubyGem);
    let holds = |text| asked.of(kind).unwrap().contains(&kind.rules().version(text).unwrap().version);
    assert_eq!(["2.2.3", "2.2.3.1", "2.2.3.2", "2.2.3.10"].map(holds), [true, true, false, false]);
}
