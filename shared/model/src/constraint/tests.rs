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
        let range = parse_range(text).unwrap();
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
        (PythonPackage, "==1.2", "1.2.0"),
        (PythonPackage, "~=1.2", "1.2.0 1.2.5 1.10.0"),
        (PythonPackage, "~=1.2.0", "1.2.0 1.2.5"),
        (PythonPackage, ">1.2,!=1.10.*", "1.2.5 2.0.0"),
        (PythonPackage, ">=2.0rc1", "2.0.0-rc.1 2.0.0 2.1.0-rc.1"),
        (Ansible, ">=1.0.0,<2.0.0", "1.2.0 1.2.5 1.10.0"),
        (MavenArtifact, "1.2.0.Final", "1.2.0"),
        (MavenArtifact, "(,0.3),[1.10,2.0]", "0.2.1 1.10.0 2.0.0-rc.1 2.0.0"),
        (MavenArtifact, "]1.2,1.10[", "1.2.5"),
        (MavenArtifact, "1.2.+", "1.2.0 1.2.5"),
        (MavenArtifact, "[2,1]", ""),
        (NugetPackage, "[1.2.0.1,3.0)", "1.2.5 1.10.0 2.0.0"),
        (NugetPackage, "2.*-*", "2.0.0-rc.1 2.0.0 2.1.0-rc.1"),
        (NugetPackage, "[1.2", "invalid"),
    ] {
        let found = Constraint::of_package(kind, text).map_or("invalid".into(), |constraint| {
            Vec::from_iter(versions.into_iter().filter(|it| constraint.allows(&it.parse().unwrap())))
                .join(" ")
        });
        assert_eq!(found, expected, "{kind} {text}");
    }
}
