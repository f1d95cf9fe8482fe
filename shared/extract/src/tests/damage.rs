//! A broken file is reported, and what is recovered from it was in the good file too.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::{check, extract};
use crate::Extraction;

/// Whether a lost bracket, quote or end tag always makes a format invalid.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Syntax {
    Bracketed,
    Lines,
}
use Syntax::{Bracketed, Lines};

const GOOD: &[(&str, Syntax, &str)] = &[
    (
        "main.tf",
        Bracketed,
        "module \"a\" {\n  source  = \"acme/a/aws\"\n  version = \"1.2.3\"\n  zones   = [\"x\"]\n}\n\n\
         module \"b\" {\n  source = \"git::https://h.test/acme/b.git?ref=v1.2.3\"\n}\n",
    ),
    (
        "main.tf.json",
        Bracketed,
        "{\n  \"module\": {\n    \"a\": {\n      \"source\": \"acme/a/aws\",\n      \"version\": \"1.2.3\"\n    }\n  },\n  \
         \"locals\": {\n    \"source\": \"acme/no/aws\"\n  }\n}\n",
    ),
    (
        "terragrunt.hcl",
        Bracketed,
        "terraform {\n  source = \"tfr:///acme/a/aws?version=1.2.3\"\n}\ninputs = {\n  source = \"acme/no/aws\"\n}\n",
    ),
    (
        "package.json",
        Bracketed,
        "{\n  \"name\": \"shop\",\n  \"dependencies\": {\n    \"@acme/a\": \"^1.2.3\",\n    \"b\": \"1.2.3\"\n  },\n  \
         \"devDependencies\": {\"c\": \"1.2.3\"},\n  \"files\": [\"lib\"],\n  \"license\": \"MIT\"\n}\n",
    ),
    (
        "package.json",
        Bracketed,
        "{\"dependencies\": {\"a\": \"1.2.3\", \"b\": \"1.2.3\"}, \"license\": \"MIT\"}\n",
    ),
    (
        ".config/dotnet-tools.json",
        Bracketed,
        "{\n  \"tools\": {\n    \"a\": {\n      \"version\": \"1.2.3\"\n    }\n  },\n  \"isRoot\": true\n}\n",
    ),
    (
        "Cargo.toml",
        Bracketed,
        "[package]\nname = \"shop\"\n\n[dependencies]\na = { version = \"1.2.3\", features = [\"x\"] }\nb = \"1.2.3\"\n\n\
         [features]\ndefault = [\"a\"]\n",
    ),
    (
        "pyproject.toml",
        Bracketed,
        "[project]\nname = \"shop\"\ndependencies = [\n  \"a==1.2.3\",\n  \"b>=1.2.3\",\n]\nkeywords = [\n  \"no\",\n]\n\n\
         [tool.poetry.dev-dependencies]\nc = \"1.2.3\"\n\n[tool.other]\nno = \"1\"\n",
    ),
    ("Pipfile", Bracketed, "[packages]\na = \"==1.2.3\"\n\n[requires]\npython_version = \"3\"\n"),
    (
        "gradle/libs.versions.toml",
        Bracketed,
        "[versions]\nv = \"1.2.3\"\n\n[libraries]\na = { module = \"acme:a\", version.ref = \"v\" }\nb = \"acme:b:1.2.3\"\n",
    ),
    (
        "pom.xml",
        Bracketed,
        "<project>\n<parent>\n<groupId>acme</groupId>\n<artifactId>base</artifactId>\n<version>1.2.3</version>\n</parent>\n\
         <artifactId>shop</artifactId>\n<dependencies>\n<dependency>\n<groupId>acme</groupId>\n<artifactId>a</artifactId>\n\
         <version>1.2.3</version>\n<exclusions>\n<exclusion>\n<groupId>no</groupId>\n<artifactId>no</artifactId>\n\
         </exclusion>\n</exclusions>\n</dependency>\n</dependencies>\n</project>\n",
    ),
    (
        "shop.csproj",
        Bracketed,
        "<Project>\n<ItemGroup>\n<PackageReference Include=\"A\" Version=\"1.2.3\" />\n<PackageReference Include=\"B\">\n\
         <Version>1.2.3</Version>\n</PackageReference>\n</ItemGroup>\n</Project>\n",
    ),
    (
        "build.gradle",
        Bracketed,
        "plugins {\n  id \"acme.p\" version \"1.2.3\"\n}\ndependencies {\n  api \"acme:a:1.2.3\"\n  api(\"acme:b:1.2.3\")\n}\n\
         tasks.register(\"all\") {\n  dependsOn \"lib:build\"\n}\n",
    ),
    (
        "setup.py",
        Bracketed,
        "setup(\n  name=\"shop\",\n  install_requires=[\n    \"a==1.2.3\",\n  ],\n  keywords=[\"no\"],\n  license=\"MIT\",\n)\n",
    ),
    (
        "go.mod",
        Bracketed,
        "module h.test/shop\n\nrequire (\n\th.test/a v1.2.3\n\th.test/b v1.2.3\n)\n\ngo 1.22\n\ntoolchain go1.22.1\n",
    ),
    (
        ".gitmodules",
        Bracketed,
        "[submodule \"a\"]\n\tpath = a\n\turl = https://h.test/acme/a\n\tbranch = v1.2.3\n[submodule \"b\"]\n\tpath = b\n\
         \turl = https://h.test/acme/b\n",
    ),
    ("setup.cfg", Lines, "[metadata]\nname = shop\n[options]\ninstall_requires =\n  a==1.2.3\n  b>=1.2.3\n"),
    ("requirements.txt", Lines, "a[x]==1.2.3\nb>=1.2.3\n"),
    (
        "Dockerfile",
        Lines,
        "FROM acme/a:1.2.3 AS build\nRUN make\nFROM acme/b:1.2.3\nCOPY --from=build /a /a\n",
    ),
    ("compose.yaml", Lines, "services:\n  a:\n    ports: [\"1:1\"]\n    image: \"acme/a:1.2.3\"\n"),
    (
        ".github/workflows/ci.yml",
        Lines,
        "on: [push]\njobs:\n  a:\n    steps:\n      - uses: \"acme/a@v1.2.3\"\n      - uses: acme/b@v1.2.3\n",
    ),
    (
        ".gitlab-ci.yml",
        Lines,
        "include:\n  - project: acme/a\n    ref: \"v1.2.3\"\n    file: [a.yml]\nb:\n  image: \"acme/b:1.2.3\"\n",
    ),
    (
        "Chart.yaml",
        Lines,
        "name: shop\ndependencies:\n  - name: a\n    repository: \"https://h.test\"\n    version: \"1.2.3\"\n",
    ),
    ("values.yaml", Lines, "args: [a]\nimage:\n  repository: \"acme/a\"\n  tag: \"1.2.3\"\n"),
    ("kustomization.yaml", Lines, "resources:\n  - \"https://h.test/acme/a.git//base?ref=v1.2.3\"\n"),
    (
        "deploy.yaml",
        Lines,
        "apiVersion: v1\nkind: Pod\nspec:\n  containers:\n    - args: [a]\n      image: \"acme/a:1.2.3\"\n",
    ),
    (
        ".circleci/config.yml",
        Lines,
        "jobs:\n  a:\n    steps: [checkout]\n    docker:\n      - image: \"acme/a:1.2.3\"\n",
    ),
    ("requirements.yml", Lines, "roles:\n  - src: \"acme.a\"\n    version: \"1.2.3\"\n"),
    (
        ".pre-commit-config.yaml",
        Lines,
        "repos:\n  - repo: https://h.test/acme/a\n    rev: \"v1.2.3\"\n    hooks: [{id: a}]\n",
    ),
];

fn is_reported(found: &Extraction, path: &str) -> bool {
    found.doubtful_files.contains(path) || found.suspicions.iter().any(|it| it.file == path)
}

/// A version may be lost with its line, but none may be changed.
#[track_caller]
fn assert_invents_nothing(path: &str, good: &str, damaged: &str, found: &Extraction) {
    let known = extract(&[(path, good)], None).references;
    for reference in &found.references {
        let is_known = known.iter().any(|it| {
            it.address == reference.address
                && (reference.version.is_none() || it.version == reference.version)
        });
        assert!(is_known, "{} at {:?} was invented from:\n{damaged}", reference.raw, reference.version);
    }
}

#[test]
fn the_good_files_are_good() {
    for (path, _, text) in GOOD {
        let found = extract(&[(*path, text)], None);
        assert!(!found.references.is_empty() && !is_reported(&found, path), "{path}: {found:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn neither_side_of_a_conflict_counts(
        (path, _, good) in select(GOOD),
        place: Index,
        length in 1..4_usize,
        shows_base: bool,
    ) {
        let lines = Vec::from_iter(good.split_inclusive('\n'));
        let start = place.index(lines.len());
        let end = lines.len().min(start + length);
        let [before, base, after] = [&lines[..start], &lines[start..end], &lines[end..]].map(<[_]>::concat);
        let (ours, theirs) = (base.replace("1.2.3", "7.0.0"), base.replace("1.2.3", "8.0.0"));
        let base = if shows_base { format!("||||||| base\n{base}") } else { String::new() };
        let damaged = format!("{before}<<<<<<< HEAD\n{ours}{base}=======\n{theirs}>>>>>>> topic\n{after}");
        let found = extract(&[(path, &damaged)], None);
        prop_assert!(found.doubtful_files.contains(path), "not reported:\n{damaged}");
        prop_assert!(found.diagnostics[0].message.contains("merge conflict"), "{:?}", found.diagnostics);
        let known = extract(&[(path, good)], None).references;
        for reference in &found.references {
            prop_assert!(known.iter().any(|it| it.request() == reference.request()), "{reference:?}");
        }
    }

    #[test]
    fn a_lost_bracket_quote_or_end_tag_invents_nothing((path, syntax, good) in select(GOOD), place: Index) {
        let end_tags = good.match_indices("</").map(|(at, _)| at..=at + good[at..].find('>').unwrap());
        let marks = Vec::from_iter(good.match_indices(['}', ']', ')', '"']).map(|(at, _)| at..=at).chain(end_tags));
        if !marks.is_empty() {
            let mut damaged = good.to_owned();
            damaged.replace_range(place.get(&marks).clone(), "");
            let found = extract(&[(path, &damaged)], None);
            prop_assert!(syntax == Lines || is_reported(&found, path), "not reported:\n{damaged}");
            if is_reported(&found, path) {
                assert_invents_nothing(path, good, &damaged, &found);
            }
        }
    }

    #[test]
    fn a_truncated_file_invents_nothing((path, _, good) in select(GOOD), place: Index) {
        let damaged = &good[..place.index(good.trim_end().len())];
        let found = extract(&[(path, damaged)], None);
        // The start of a file in another format can be a valid file, which nothing tells from an edit.
        let has_one_root = [".json", ".xml", ".csproj"].iter().any(|ending| path.ends_with(ending));
        prop_assert!(!has_one_root || is_reported(&found, path), "not reported:\n{damaged}");
        // One that is only suspected is valid in its syntax. The graph holds it back if it had references.
        if found.doubtful_files.contains(path) {
            assert_invents_nothing(path, good, damaged, &found);
        }
    }
}

#[test]
fn a_field_of_the_wrong_shape_breaks_its_file() {
    for (path, text, cause) in [
        ("package.json", r#"{"dependencies": ["a"]}"#, "`dependencies` is a list"),
        (
            "package.json",
            r#"{"devDependencies": {"a": {"version": "1"}}}"#,
            "an entry of `devDependencies` is a map",
        ),
        ("package.json", "[]", "the document is a list"),
        ("pnpm-workspace.yaml", "catalog: [a]", "`catalog` is a list"),
        ("Cargo.toml", "dependencies = ['a']", "`dependencies` is a list"),
        ("Cargo.toml", "[workspace.dependencies]\na = { version = ['1'] }", "`version` is a list"),
        ("pyproject.toml", "[project.dependencies]\na = '1'", "`dependencies` is a map"),
        ("pyproject.toml", "[project]\ndependencies = ['a 1']", "this is not a requirement"),
        ("Pipfile", "packages = ['a']", "`packages` is a list"),
        ("requirements.txt", "a==", "this is not a requirement"),
        ("gradle/libs.versions.toml", "libraries = ['a:b']", "`libraries` is a list"),
        ("pom.xml", "<project><parent>a:b:1</parent></project>", "this element has no `artifactId`"),
        ("dotnet-tools.json", r#"{"tools": ["a"]}"#, "`tools` is a list"),
        ("go.mod", "require h.test/a v1.", "a requirement is not of the form `module/path v1.2.3`"),
        (".gitmodules", "[submodule \"a\"]\npath = a", "this submodule has no `url`"),
        ("Dockerfile", "FROM a:1\nFORM b:1", "this is not an instruction that Docker knows"),
        ("Dockerfile", "FROM a:", "`FROM` does not name one image"),
        ("compose.yaml", "services: [a]", "`services` is a list"),
        ("main.tf", "module \"a\" {\nsource = \"a/b/c\"\nversion = [\"1\"]\n}", "`version` is not text"),
        ("main.tf", "module \"a\" {\nsource = { url = \"a/b/c\" }\n}", "`source` is not text"),
        ("main.tf", "module \"a\" {\nsource = \"a/b/c\"\nversion = 2.0.0\n}", "`version` is not text"),
        ("main.tf", "module \"a\" {\nsource = \"a/b/c\"\nsource = \"a/b/d\"\n}", "`source` is set twice"),
        ("main.tf", "terraform {\nrequired_providers {\na = \"1\"\na = \"2\"\n}\n}", "`a` is set twice"),
        (
            "main.tf",
            "module \"a\" { source = \"./a\" }\nmodule \"a\" { source = \"./b\" }",
            "module `a` is declared twice",
        ),
        ("requirements.txt", "a=2.0.0", "this is not a requirement"),
        ("requirements.txt", "a==1.0.0b==3.0", "this is not a requirement"),
        ("go.mod", "require h.test/a 2.0.0", "a requirement is not of the form `module/path v1.2.3`"),
        ("action.yml", "runs:\n  steps:\n  - uses: a/b@v1\n    uses: a/b@v2", "`uses` is set twice"),
        ("main.tf.json", r#"{"module": {"a": "a/b/c"}}"#, "an entry of `module` is text"),
        (".github/workflows/ci.yml", "jobs:\n- steps: []", "`jobs` is a list"),
        (".github/workflows/ci.yml", "jobs:\n  a:\n    steps:\n      uses: a/b@v1", "`steps` is a map"),
        (".github/workflows/ci.yml", "jobs:\n  a:\n    steps:\n    - uses: a/b", "`uses` names no ref"),
        ("action.yml", "runs:\n  steps:\n  - uses:", "`uses` is empty"),
        (".gitlab-ci.yml", "include: {project: a/b, ref: [v1], file: c.yml}", "`ref` is a list"),
        (".gitlab-ci.yml", "include: {project: a/b}", "this `include` names a project and no file"),
        ("Chart.yaml", "name: a\ndependencies:\n  name: b", "`dependencies` is a map"),
        ("kustomization.yaml", "resources: ../base", "`resources` is text"),
        ("requirements.yml", "roles:\n  src: a.b", "`roles` is a map"),
        ("galaxy.yml", "namespace: a\ndependencies: [b.c]", "`dependencies` is a list"),
        (".pre-commit-config.yaml", "repos:\n  repo: https://h.test/a/b", "`repos` is a map"),
    ] {
        let found = extract(&[(path, text)], None);
        let causes = Vec::from_iter(found.diagnostics.iter().filter_map(|it| it.message.split(';').next()));
        assert_eq!((causes, found.doubtful_files.contains(path)), (vec![cause], true), "{text}");
    }
}

#[test]
fn quoted_markers_and_underlines_are_no_conflict() {
    let hunk = "<<<<<<< HEAD\na\n=======\nb\n>>>>>>> topic";
    for (path, text) in [
        ("main.tf", format!("module \"a\" {{\n  source = \"./a\"\n  text = <<END\n{hunk}\nEND\n}}")),
        ("main.tf", format!("/*\n{hunk}\n*/\nmodule \"a\" {{ source = \"./a\" }}")),
        ("Dockerfile", format!("FROM a:1\nCOPY <<END /a\n{hunk}\nEND\n")),
        ("Cargo.toml", format!("[package]\ndescription = '''\n{hunk}\n'''\n[dependencies]\na = '1'")),
        ("setup.py", format!("'''\nTitle\n=======\n{hunk}\n'''\nsetup(install_requires=['a'])")),
        ("build.gradle", format!("/*\n{hunk}\n*/\ndependencies {{ api 'a:b:1' }}")),
        ("a.csproj", format!("<Project><!--\n{hunk}\n--><Sdk Name='a' Version='1'/></Project>")),
        ("values.yaml", format!("image: h.test/a:1\nnote: |\n  {}", hunk.replace('\n', "\n  "))),
        ("requirements.txt", "# Title\n# =======\na==1".to_owned()),
    ] {
        let script = ("build.sh", format!("cat <<END\n{hunk}\nEND\n"));
        let prose = ("docs/requirements.txt", "What it must do\n=======\nIt works.\n>>>>>>>\n".to_owned());
        let found = extract(&[(path, text), script, prose], None);
        assert_eq!((found.references.len(), found.diagnostics), (1, Vec::new()), "{path}");
    }
}

#[test]
fn odd_but_valid_gradle_is_not_broken() {
    let text = r#"def a = ~/it's \/ (/
        def b = "${list.collect { "'${it}" }.join("}")}" + 1 / 2 + (3 / 4)
        def c = """say "hi"""" + $/ " /$
        fun `it's`() = '"'
        dependencies { api 'a:b:1' }"#;
    check(&[("build.gradle", text)], "build.gradle:5 named maven:a:b @1");
}

#[test]
fn a_conflict_puts_in_doubt_the_files_that_rely_on_it_and_no_others() {
    check(
        &[
            (".env", "<<<<<<< HEAD\nTAG=1\n=======\nTAG=2\n>>>>>>> topic\n"),
            ("compose.yaml", "services:\n  a: {image: 'a/b:${TAG}'}\n  c: {image: 'a/c:1'}"),
            ("Dockerfile", "FROM a/d:1"),
        ],
        "Dockerfile:1 named image:docker.io/a/d @1
         compose.yaml:3 named image:docker.io/a/c @1
         error .env:1 a merge conflict is not resolved
         incomplete .env
         incomplete compose.yaml",
    );
}

#[test]
fn broken_ci_leaves_a_dockerfiles_references_certain() {
    let found = extract(&[(".github/workflows/ci.yml", "on: [push"), ("Dockerfile", "FROM a:1")], None);
    assert!(found.incomplete_files.contains("Dockerfile") && !found.doubtful_files.contains("Dockerfile"));
}

#[test]
fn a_file_that_may_not_be_meant_for_its_tool_is_only_suspected() {
    for (path, text) in [
        (".pre-commit-config.yaml", "repos:\n- repo: https://h.test/a/b"),
        ("requirements.yaml", "dependencies: [numpy]"),
        ("Dockerfile", ""),
        ("a.props", "a = b"),
        ("pod.yaml", "image: ["),
    ] {
        let found = extract(&[(path, text)], None);
        assert_eq!((found.diagnostics.len(), found.suspicions.len()), (0, 1), "{path}");
    }
}
