use crate::tests::{artifacts_in, check, extract};

#[test]
fn each_remote_repository_is_a_reference() {
    let config = "repos:
- rev: 2.10
  repo: ssh://git@git.test:2222/tools/lint.git/
- repo: https://bot:hunter2@github.com/corp/checks
  rev: 0123456789abcdef0123456789abcdef01234567  # frozen: v3.1.0
- repo: meta
- repo: local
  hooks:
  - {language: docker_image, entry: --rm --entrypoint sh reg.test/lint:4 run}
  - {language: system, entry: make}
- {repo: ., rev: HEAD}
- repo: ../hooks
";
    check(
        &[(".pre-commit-config.yaml", config), ("old/.pre-commit-config.yml", "- {repo: 'git@git.test:a/b', sha: v1}")],
        ".pre-commit-config.yaml:3 git git.test/tools/lint @2.10
         .pre-commit-config.yaml:4 git github.com/corp/checks @0123456789abcdef0123456789abcdef01234567 #v3.1.0
         .pre-commit-config.yaml:9 named image:reg.test/lint @4
         .pre-commit-config.yaml:11 local . @HEAD
         .pre-commit-config.yaml:12 unresolved: it is a path on disk
         old/.pre-commit-config.yml:1 git git.test/a/b @v1",
    );
    assert!(!format!("{:?}", extract(&[(".pre-commit-config.yaml", config)], None)).contains("hunter2"));
}

#[test]
fn a_repository_s_own_checks_are_no_part_of_its_hooks() {
    let files = [
        (".pre-commit-hooks.yaml", "- id: a"),
        ("fixture/.pre-commit-hooks.yaml", "- id: a"),
        (".pre-commit-config.yaml", "repos: [{repo: 'https://git.test/a/b'}]"),
    ];
    assert_eq!(artifacts_in("git.test/a/c", &files), ["./ -"]);
    assert_eq!(extract(&files, None).references[0].within.path, ".pre-commit-config.yaml");
}

#[test]
fn additional_dependencies_are_packages_of_the_language_that_they_are_spelled_in() {
    let config = "repos:
- repo: local
  hooks:
  - {id: a, additional_dependencies: [types-six==1.2]}
  - {id: b, additional_dependencies: ['@corp/rules@2.0.0', eslint]}
  - {id: c, language: golang, additional_dependencies: [h.test/c/lint@v1.0.0]}
  - {id: d, additional_dependencies: ['cli:typos:3.0.0']}
  - {id: e, language: ruby, additional_dependencies: [rubocop]}";
    check(
        &[(".pre-commit-config.yaml", config)],
        ".pre-commit-config.yaml:4 named python:types-six @==1.2
         .pre-commit-config.yaml:5 named npm:@corp/rules @2.0.0
         .pre-commit-config.yaml:5 named npm:eslint
         .pre-commit-config.yaml:6 go h.test/c/lint @v1.0.0
         .pre-commit-config.yaml:7 named cargo:typos @3.0.0",
    );
}
