//! Each lockfile gives all that it installs, and what brings each package in.

use super::extract;

/// `expected` has each package after the one that needs it, or after `*` if a manifest declares it.
#[track_caller]
fn check(files: &[(&str, &str)], expected: &str) {
    let found = extract(files, None);
    assert_eq!(found.diagnostics, []);
    let [lockfile] = &found.lockfiles[..] else { panic!("{:?}", found.lockfiles) };
    let describe = |(at, origin): (usize, usedby_model::Origin)| {
        let parent = origin.parent.map(|it| format!("{}>", lockfile.packages[it].name));
        let front = if lockfile.declared.contains(&at) { "*".into() } else { parent.unwrap_or_default() };
        format!("{front}{}@{}", lockfile.packages[at].name, lockfile.packages[at].version)
    };
    let mut all = Vec::from_iter(lockfile.origins().into_iter().enumerate().map(describe));
    all.sort();
    assert_eq!(all.join(" "), expected);
}

#[test]
fn every_lockfile_of_javascript_tells_the_same() {
    let manifest = r#"{"dependencies": {"a": "^1", "old": "npm:b@1", "own": "file:own"}}"#;
    let npm_1 = r#"{"dependencies": {"old": {"version": "npm:b@1.0.0"}, "own": {"version": "file:own"},
        "a": {"version": "1.0.0", "requires": {"b": "2"}, "dependencies": {"b": {"version": "2.0.0", "requires": {"@s/c": "3"}}}},
        "@s/c": {"version": "3.0.0"}}}"#;
    let npm_3 = r#"{"packages": {"": {"version": "9.0.0"}, "own": {"version": "9.0.0"}, "node_modules/own": {"link": true},
        "node_modules/a": {"version": "1.0.0", "dependencies": {"b": "2"}}, "node_modules/old": {"name": "b", "version": "1.0.0"},
        "node_modules/a/node_modules/b": {"version": "2.0.0", "dependencies": {"@s/c": "3"}}, "node_modules/@s/c": {"version": "3.0.0"}}}"#;
    let yarn_1 = "a@^1:\n  version \"1.0.0\"\n  dependencies:\n    b \"2\"\nb@2:\n  version \"2.0.0\"\n  dependencies:\n    \"@s/c\" \"3\"\n\
                  \"@s/c@3\":\n  version \"3.0.0\"\n\"old@npm:b@1\":\n  version \"1.0.0\"\n\"own@file:own\":\n  version \"9.0.0\"";
    let yarn_4 = "__metadata:\n  version: 8\n\"a@npm:^1\":\n  version: 1.0.0\n  resolution: \"a@npm:1.0.0\"\n  dependencies:\n    b: \"npm:2\"\n\
                  \"b@npm:2\":\n  version: 2.0.0\n  dependencies:\n    \"@s/c\": \"npm:3\"\n\"@s/c@npm:3\":\n  version: 3.0.0\n\
                  \"old@npm:b@1\":\n  version: 1.0.0\n  resolution: \"b@npm:1.0.0\"\n\"app@workspace:.\":\n  version: 0.0.0-use.local";
    let pnpm_5 = "lockfileVersion: 5.4\ndependencies: {a: 1.0.0_p@1, old: /b/1.0.0}\npackages:\n  /a/1.0.0_p@1: {dependencies: {b: 2.0.0}}\n  \
                  /b/1.0.0: {}\n  /b/2.0.0: {dependencies: {'@s/c': 3.0.0}}\n  /@s/c/3.0.0: {}\n  file:own: {version: 9.0.0}";
    let pnpm_9 = "lockfileVersion: '9.0'\nimporters:\n  .: {dependencies: {a: {version: 1.0.0(p@1)}, old: {version: b@1.0.0}}}\n\
                  packages: {a@1.0.0: {}, b@1.0.0: {}, b@2.0.0: {}, '@s/c@3.0.0': {}}\n\
                  snapshots:\n  a@1.0.0(p@1): {dependencies: {b: 2.0.0}}\n  b@2.0.0: {dependencies: {'@s/c': 3.0.0}}";
    let bun = r#"{"workspaces": {"": {"dependencies": {"a": "^1", "old": "npm:b@1"}}}, "packages": {"own": ["own@file:own"],
        "a": ["a@1.0.0", "", {"dependencies": {"b": "2"}}], "old": ["b@1.0.0"], "@s/c": ["@s/c@3.0.0"],
        "a/b": ["b@2.0.0", "", {"dependencies": {"@s/c": "3"}}],}}"#;
    for lock in [
        ("package-lock.json", npm_1),
        ("package-lock.json", npm_3),
        ("yarn.lock", yarn_1),
        ("yarn.lock", yarn_4),
        ("pnpm-lock.yaml", pnpm_5),
        ("pnpm-lock.yaml", pnpm_9),
        ("bun.lock", bun),
    ] {
        check(&[("package.json", manifest), lock], "*a@1.0.0 *b@1.0.0 a>b@2.0.0 b>@s/c@3.0.0");
    }
}

#[test]
fn an_archive_of_a_registry_is_its_package_under_any_name() {
    let url = "https://r.test/a/-/a-1.0.0.tgz";
    let manifest = format!(r#"{{"dependencies": {{"x": "{url}"}}}}"#);
    for (file, lock) in [
        (
            "package-lock.json",
            r#"{"dependencies": {"x": {"version": "URL", "requires": {"b": "2"}}, "b": {"version": "2.0.0"}}}"#,
        ),
        (
            "yarn.lock",
            "\"x@URL\":\n  version: 1.0.0\n  resolution: \"x@URL\"\n  dependencies:\n    b: 2\nb@2:\n  version: 2.0.0",
        ),
        (
            "bun.lock",
            r#"{"workspaces": {"": {"dependencies": {"x": "URL"}}}, "packages": {"x": ["a@URL", {"dependencies": {"b": "2"}}], "b": ["b@2.0.0"]}}"#,
        ),
    ] {
        check(&[("package.json", &manifest), (file, &lock.replace("URL", url))], "*a@1.0.0 a>b@2.0.0");
    }
}

#[test]
fn a_workspace_member_has_its_own_packages_in_the_first_format_of_npm() {
    let lock = r#"{"dependencies": {"a": {"version": "1.0.0"}, "m": {"version": "file:m", "dependencies": {"a": {"version": "2.0.0"}}}}}"#;
    let member = r#"{"name": "m", "dependencies": {"a": "2"}}"#;
    check(
        &[
            ("package.json", r#"{"workspaces": ["m"]}"#),
            ("m/package.json", member),
            ("package-lock.json", lock),
        ],
        "*a@2.0.0 a@1.0.0",
    );
}

#[test]
fn python_and_cargo_list_packages_with_their_needs() {
    let project = ("pyproject.toml", "[project]\nname = 'app'\ndependencies = ['A']");
    let package = |name, rest| format!("[[package]]\nname = '{name}'\nversion = '1.0.0'\n{rest}\n");
    for (file, own, needs) in [
        ("uv.lock", "source = { editable = '.' }", "dependencies = [{ name = 'b-c' }]"),
        ("poetry.lock", "source = { type = 'directory' }", "[package.dependencies]\nB_c = '*'"),
        ("pdm.lock", "path = '.'", "dependencies = ['b.c>=1; os_name == \"nt\"']"),
    ] {
        let lock = [package("app", own), package("a", needs), package("b-c", "")].concat();
        check(&[project, (file, &lock)], "*a@1.0.0 a>b-c@1.0.0");
    }
    let pipenv =
        r#"{"_meta": {}, "default": {"a": {"version": "==1.0"}}, "develop": {"b": {"version": "==2.0"}}}"#;
    check(&[("Pipfile", "[packages]\na = '*'"), ("Pipfile.lock", pipenv)], "*a@1.0 b@2.0");

    let lock = [
        package("app", "dependencies = ['a']"),
        package("a", "source = 'registry+https://r.test'\ndependencies = ['b 1.0.0']"),
        package("b", "source = 'registry+https://r.test'"),
        package("b", "source = 'registry+https://r.test'").replace("1.0.0", "2.0.0"),
    ];
    let manifest = ("Cargo.toml", "[package]\nname = 'app'\n[dependencies]\na = '1'");
    check(&[manifest, ("Cargo.lock", &lock.concat())], "*a@1.0.0 a>b@1.0.0 b@2.0.0");
}

#[test]
fn gradle_nuget_and_helm_give_what_no_manifest_names() {
    let gradle = "# Generated\ncorp:a:1.0=compileClasspath\ncorp:b:2.0=runtimeClasspath\nempty=other";
    check(
        &[("build.gradle", "dependencies {\n  api 'corp:a:1.+'\n}"), ("gradle.lockfile", gradle)],
        "*corp:a@1.0 corp:b@2.0",
    );
    let project =
        "<Project><ItemGroup><PackageReference Include=\"A\" Version=\"1.*\" /></ItemGroup></Project>";
    let nuget = r#"{"dependencies": {"net8.0": {"A": {"type": "Direct", "resolved": "1.0.0", "dependencies": {"B": "2.0.0"}},
        "B": {"type": "Transitive", "resolved": "2.0.0"}, "own": {"type": "Project"}}}}"#;
    check(&[("app.csproj", project), ("packages.lock.json", nuget)], "*A@1.0.0 A>B@2.0.0");
    let chart = "name: app\ndependencies:\n- {name: a, version: ^1, repository: 'https://r.test'}";
    check(&[("Chart.yaml", chart), ("Chart.lock", &chart.replace("^1", "1.2.0"))], "*a@1.2.0");
}
