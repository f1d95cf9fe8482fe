//! `extract` fails on any panic, also one that `parse` catches. Test threads have 2 MiB of stack.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::extract;

const SAMPLES: &[(&str, &str)] = &[
    (".terraform.lock.hcl", "provider \"h.test/a/b\" {\n  version = \"1\"\n}\n"),
    ("a.tfstack.hcl", "component \"a\" {\n  source = \"github.com/a/b?ref=abcdef0\" # v1\n}\n"),
    ("helm.tf", "resource \"helm_release\" \"a\" {\n  chart = \"oci://h.test/${var.a}\"\n}\n"),
    (
        "Jenkinsfile",
        "def a = docker.build(\"a/${b}\" + c, '.')\na.push()\nsh script: 'docker push d'\nyaml '''\nimage: é\n'''",
    ),
    (
        ".circleci/config.yml",
        "jobs:\n  a:\n    docker: [{image: 'a:<< parameters.b >>'}]\n    steps: [{run: make}]\n",
    ),
    (".buildkite/pipeline.yml", "steps:\n- command: docker push $$A\n  plugins: [{docker#v1: {image: a}}]\n"),
    ("k8s/a.json", r#"{"apiVersion": "v1", "kind": "Pod", "spec": {"containers": [{"image": "a:1"}]}}"#),
    (
        "main.tf",
        "locals {\n  v = { a = \"1\" }\n  n = <<-X\n  é\n  X\n}\nmodule \"m\" {\n  \
         source = \"git::https://u:p@h.test/a/b//c?ref=${lookup(local.v, \"a\")}\"\n}\n",
    ),
    (
        "main.tf.json",
        r#"{"module": {"m": [{"source": "a/b/c", "version": "${var.v}"}]}, "locals": {"a": 1}}"#,
    ),
    (
        "a/terragrunt.hcl",
        "include {\n  path = find_in_parent_folders()\n}\nterraform {\n  source = \"tfr:///a/b/c\"\n}",
    ),
    (
        "package.json",
        r#"{"name": "a", "workspaces": ["**/b"], "dependencies": {"@s/b": "npm:c@1", "d": "e/f#semver:^1",
           "g": "patch:g@npm%3A1#p", "h": "catalog:"}, "resolutions": {"a/**/@s/b@1>c": "file:../d"}}"#,
    ),
    ("bun.lock", r#"{"workspaces": {"": {"dependencies": {"a": "1",},},}, "packages": {"a": ["a@b:c#d"]}}"#),
    (".config/dotnet-tools.json", r#"{"tools": {"a": {"version": "1"}}}"#),
    ("pnpm-workspace.yaml", "packages: [a/*]\ncatalog: {a: ^1}\noverrides: {a>b: 1}\n"),
    ("package-lock.json", r#"{"packages": {"node_modules/a": {"version": "1", "resolved": "git://a/b#c"}}}"#),
    ("yarn.lock", "\"a@^1\", a@1:\n  version \"1.0\"\n  resolved \"https://h.test/a.tgz#b\"\n"),
    (
        "pnpm-lock.yaml",
        "importers:\n  .:\n    dependencies:\n      a: {version: 1(b@2)}\npackages:\n  a: {}\n",
    ),
    (
        "pyproject.toml",
        "[project]\nname = 'a'\ndependencies = ['b[c]>=1; d', \"e @ file:f\"]\n[tool.uv.sources]\n\
         b = { git = 'git@h.test:a/b@c' }\n[tool.poetry.dependencies]\ng = [{ path = '..' }]\n",
    ),
    ("requirements.txt", "a[b]==1 \\\n --hash=c # d\n-e git+ssh://git@h.test/a/b@c#egg=d\ne @ ./f-1.whl\n"),
    ("setup.cfg", "[metadata]\nname = a\n[options]\ninstall_requires = b; c\n  d>=1\n"),
    ("setup.py", "A = ['a' \"b\"]\nA += ['''c''']\nsetup(name=N, install_requires=A + f('d'))"),
    ("Pipfile", "[packages]\na = '*'\nb = { git = 'https://h.test/a/b', ref = 'c' }\n"),
    ("Pipfile.lock", r#"{"default": {"a": {"version": "==1"}}}"#),
    ("uv.lock", "[[package]]\nname = 'a'\nversion = '1'\nsource = { git = 'https://h.test/a#b' }\n"),
    (
        "Cargo.toml",
        "[workspace.dependencies]\na = { git = 'https://h.test/a/b', rev = 'c' }\n[dependencies]\n\
         a.workspace = true\nb = 1.5\n[patch.x]\nb = { path = '..' }\n",
    ),
    ("Cargo.lock", "[[package]]\nname = 'a'\nversion = '1'\ndependencies = ['b 1 (c)']\n"),
    (
        "pom.xml",
        "<project a='b'><!-- c --><parent><groupId>g</groupId><artifactId>a</artifactId><version>${v}</version>\
         </parent><artifactId>a</artifactId><properties><v>&#49;<![CDATA[${v}]]></v></properties></project>",
    ),
    (
        "build.gradle",
        "plugins { id 'a' version '1' }\next.v = [a: [b: '1']]\ngroup 'g'\ndependencies {\n  /* c */ \
         api \"a:b:${v['a']}$v.a\" + v, project(':c')\n  api group: 'a', name: 'b'\n  api(libs.a)\n}",
    ),
    ("settings.gradle", "rootProject.name = 'a'\nproject(':b').projectDir = file(\"$rootDir/c\")\n"),
    (
        "gradle/libs.versions.toml",
        "[libraries]\na = { module = 'a:b', version.ref = 'v' }\n[bundles]\nb = ['a']",
    ),
    ("gradle.properties", "# a\nb = c\n"),
    ("gradle.lockfile", "a:b:1=c\nempty=\n"),
    (
        "a.csproj",
        "<Project Sdk=\"a/1\"><Import Project='a.csproj'/><PropertyGroup><V>$(V)1</V></PropertyGroup><ItemGroup>\
         <PackageReference Include='a;b' Version='$(V)'/><ProjectReference Include='..\\b'/></ItemGroup></Project>",
    ),
    ("a.props", "<Project><ItemGroup><PackageVersion Include='a' Version='1'/></ItemGroup></Project>"),
    ("packages.config", "<packages><package id='a' version='1'/></packages>"),
    ("packages.lock.json", r#"{"dependencies": {"n": {"a": {"resolved": "1"}}}}"#),
    (
        "go.mod",
        "module \"a.test/b\"\nrequire (\n\tc.test/d v1.0.0 // indirect\n)\nreplace c.test/d => ../d\n",
    ),
    (
        ".github/workflows/ci.yml",
        "on: [push]\njobs:\n  a: &a\n    steps:\n      - uses: 'a/b@abcdef12' # v1\n      - run: |\n          x\n  \
         b: {<<: *a}\n",
    ),
    (".gitmodules", "[submodule \"a\"]\n\tpath = a\n\turl = \"../a.git\" # b\n"),
    (
        "Dockerfile",
        "ARG A=\"h.test:1\"\nFROM --platform=$P ${A:-b}/c:${T#v} AS d\nRUN --mount=from=e <<X \\\n cat\né\nX\nCOPY --from=d a b\n",
    ),
    ("compose.yaml", "services:\n  a: {image: 'b/c:${T:-1}'}\n  d: {image: e, build: {context: f}}\n"),
    ("push.sh", "for a in $1; do docker tag \"${a}\" '' b; done # c\n. ./push.sh\n"),
    (".env", "export A=\"b\" # c\n"),
    ("Makefile", "include a.mk\nA ?= b\nc-%: d\n\t@docker push $(A)/$* \\\n\t`e` $$f\n"),
    (
        "docker-bake.hcl",
        "variable \"A\" {\n default = \"b\"\n}\ntarget \"c\" {\n tags = [\"${A}/d\", E]\n}\n",
    ),
    (
        ".github/workflows/push.yml",
        "jobs:\n  a:\n    strategy: {matrix: {b: [1], include: [{c: d}]}}\n    container: e:${{ matrix.b || 'f' }}\n    \
         steps:\n      - run: |\n          for g in h i; do (cd $g; docker build --push -t \"j/$(echo $g | tr A-Z a-z)\" .); done\n          \
         cat <<K 2>&1\n          K\n          echo \"l=`m`\" >> $GITHUB_ENV\n",
    ),
    (
        ".gitlab-ci.yml",
        "include: ['*.yml', {component: $CI_SERVER_FQDN/a/b/c@1}, 'https://h.test/api/v4/projects/a%2Fb/repository/files/c/raw']\n\
         .d: {image: 'e:$[[ inputs.f ]]', script: docker push $CI_REGISTRY_IMAGE}\ng: {extends: .d, trigger: {include: .gitlab-ci.yml}}\n",
    ),
    (
        "Chart.yaml",
        "name: a\ndependencies:\n- {name: b, version: 1, repository: 'git+https://h.test/a/b@c?ref=1'}\n",
    ),
    ("Chart.lock", "dependencies:\n- name: b\n  version: 1.0.0\n"),
    ("requirements.lock", "dependencies:\n- name: b\n  version: 1.0.0\n"),
    ("values.yaml", "image: {registry: h.test, repository: a, tag: 1, sha: ab}\nsideImage: a/b:1\n"),
    (
        "kustomization.yaml",
        "resources:\n- h.test/a/_git/b/c?ref=1\n- ../a\nimages:\n- {name: a, newTag: 1}\n",
    ),
    (
        "helmfile.yaml.gotmpl",
        "{{/* é */}}\nreleases:\n{{ if .a }}\n- chart: https://h.test/a-1.0.tgz\n  version: {{ .b | default \"1\" }}\n",
    ),
    (
        "flux.yaml",
        "apiVersion: fluxcd\nkind: OCIRepository\nspec: {url: 'oci://h.test/a', ref: {digest: 'sha256:a'}}\n---\n\
         apiVersion: argoproj.io\nkind: Application\nspec:\n  source: {repoURL: h.test/a, chart: b}\n",
    ),
    ("requirements.yml", "roles:\n- git+https://h.test/a/b.git,v1\ncollections:\n- name: a.b\n"),
    ("meta/main.yml", "galaxy_info: {role_name: a}\ndependencies:\n- role: ../b\n"),
    ("galaxy.yml", "namespace: a\nname: b\ndependencies: {c.d: '*'}\n"),
    (".pre-commit-config.yaml", "repos:\n- repo: https://h.test/a/b\n  rev: abc # frozen: v1\n"),
    (".pre-commit-hooks.yaml", "- language: docker_image\n  entry: --entrypoint a b:1\n"),
    ("CODEOWNERS", "* @a\n/docs/**/a\\ b @b # c\n^[Name][2] @d\n![a-c]*.tf\n"),
];

const INSERTS: &[&str] = &[
    "\"", "'", "{", "}", "[", "]", "(", ")", "${", "%{", "\\", "\n", "\t", " ", "é", "\u{2003}", "\0", "<<",
    "/*", "//", "#", ": ", "- ", "*a", "&", "=", "?", "@", "://", "..", ",",
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn mutated_input_never_panics(
        (path, text) in select(SAMPLES),
        edits in prop::collection::vec((any::<Index>(), 0..6_usize, select(INSERTS)), 1..6),
    ) {
        let mut bytes = text.as_bytes().to_vec();
        for (place, removed, inserted) in edits {
            let start = place.index(bytes.len() + 1);
            bytes.splice(start..bytes.len().min(start + removed), inserted.bytes());
        }
        extract(&[(path, &bytes[..]), ("b/main.tf", b"")], None);
    }
}

#[test]
fn deep_nesting_does_not_overflow_the_stack() {
    let shapes = [
        ("(", ")"),
        ("f([", "])"),
        ("{a=", "}"),
        ("\"${", "}\""),
        ("!", ""),
        ("-", ""),
        ("a?b:", ""),
        ("1+", ""),
    ];
    for (open, close) in shapes {
        for depth in [9, 19, 120, 900, 20_000] {
            let value = format!("f({}1{})", open.repeat(depth), close.repeat(depth));
            extract(
                &[("main.tf", format!("locals {{\n  a = {value}\n  b = {}\n}}", &value[2..value.len() - 1]))],
                None,
            );
        }
    }
    for (path, open) in
        [("a.tf", "a {\n"), ("a.tf.json", "{\"locals\":"), ("action.yml", "["), ("action.yml", "- ")]
    {
        assert_eq!(extract(&[(path, open.repeat(20_000))], None).incomplete_files.len(), 1, "{open}");
    }
}

#[test]
fn values_that_multiply_or_loop_are_cut_off() {
    let aliases: String = (1..60).map(|n| format!("k{n}: &k{n} [*k{0}, *k{0}]\n", n - 1)).collect();
    let found = extract(&[("action.yml", format!("k0: &k0 x\n{aliases}"))], None);
    assert!(found.diagnostics[0].message.contains("aliases expand too far"));

    let locals: String =
        (0..40).map(|n| format!("k{n} = \"${{local.k{0}}}${{local.k{0}}}\"\n", n + 1)).collect();
    for last in ["\"\"", "local.k0"] {
        let text = format!("locals {{\n{locals}k40 = {last}\n}}\nmodule \"m\" {{ source = local.k0 }}");
        let found = extract(&[("main.tf", text)], None);
        assert!(format!("{:?}", found.references[0].address).contains("too involved"));
    }
}
