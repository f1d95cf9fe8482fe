use crate::Format;
use crate::tests::{check, provided};

#[test]
fn requirement_files_go_by_many_names() {
    for file in
        ["requirements.txt", "dev-requirements.in", "a/requirements_test.txt", "requirements/ci/base.txt"]
    {
        assert_eq!(Format::of(file), Some(Format::Requirements), "{file}");
    }
    for file in ["constraints.txt", "requirements/README.txt", "requirements.md", "notes.txt"] {
        assert_eq!(Format::of(file), None, "{file}");
    }
}

#[test]
fn lines_of_a_requirement_file() {
    let text = r#"-r base.txt
Corp.Data_Kit[a,b] >=1.4,<2 ; python_version > "3" # why
pinned==2.0 \
    --hash=sha256:ab
    # via other
-e git+ssh://git@git.test/corp/a.git@release/1#egg=a&subdirectory=py
b @ git+https://${TOKEN}@git.test/corp/b@v3 ; os_name == "nt"
https://files.test/c-1.0.zip
-e ./libs/d[test]
git+https://${HOST}/corp/e
what is this"#;
    check(
        &[
            ("requirements.txt", text),
            ("docs/requirements.txt", "It must work.\nIt is fast.\nSpeed\nIt is small."),
        ],
        "requirements.txt:2 named python:corp-data-kit @>=1.4,<2
         requirements.txt:3 named python:pinned @==2.0
         requirements.txt:6 git git.test/corp/a//py @release/1
         requirements.txt:7 git git.test/corp/b @v3
         requirements.txt:8 outside https://files.test/c-1.0.zip
         requirements.txt:9 local ./libs/d
         requirements.txt:10 unresolved: a variable decides its address
         error requirements.txt:11 this is not a requirement
         incomplete requirements.txt",
    );
}

#[test]
fn members_of_a_uv_workspace_share_its_sources_and_lock() {
    let root = r#"[tool.uv]
workspace.members = ["p/*"]
sources.core = { workspace = true }
sources.a = { git = "https://git.test/corp/a", tag = "v1" }
sources.b = { index = "corp" }"#;
    let app = r#"[project]
name = "app"
classifiers = ["Private :: Do Not Upload"]
dependencies = ["core", "a>=1",
  "B (>=2)"]
optional-dependencies.all = ["app[x]"]
[dependency-groups]
dev = ["c", { include-group = "x" }]
[build-system]
requires = ["b"]"#;
    let lock = "[[package]]\nname = 'a'\nversion = '1'\nsource.git = 'https://git.test/corp/a?tag=v1#abc123'\n\
                [[package]]\nname = 'b'\nversion = '2.10'";
    let files = [
        ("pyproject.toml", root),
        ("uv.lock", lock),
        ("p/app/pyproject.toml", app),
        ("p/core/pyproject.toml", "project.name = 'Core'"),
    ];
    check(
        &files,
        "p/app/pyproject.toml:4 local ./p/core
         p/app/pyproject.toml:4 git git.test/corp/a @v1 locked abc123
         p/app/pyproject.toml:5 named python:b @>=2 locked 2.10
         p/app/pyproject.toml:8 named python:c
         p/app/pyproject.toml:10 named python:b",
    );
    assert_eq!(provided(&files), ["p/app app private", "p/core Core"]);
}

#[test]
fn poetry_and_pipenv_tables() {
    let poetry = r#"[tool.poetry.dependencies]
python = "^3.11"
a = "1.2.3"
b = { git = "git@git.test:corp/b.git", branch = "next", subdirectory = "py" }
c = [{ version = "^1", python = "<3.12" }, { version = "^2" }]
[tool.poetry.group.test.dependencies]
d = { path = "d", develop = true }"#;
    check(
        &[
            ("pyproject.toml", poetry),
            ("Pipfile", "[requires]\npython_version = '3'\n[dev-packages]\nE = '*'"),
            ("Pipfile.lock", r#"{"develop": {"e": {"version": "==4.0"}}}"#),
        ],
        "Pipfile:4 named python:e @* locked 4.0
         pyproject.toml:3 named python:a @1.2.3
         pyproject.toml:4 git git.test/corp/b//py @next
         pyproject.toml:5 named python:c @^1
         pyproject.toml:5 named python:c @^2
         pyproject.toml:7 local ./d",
    );
}

#[test]
fn setuptools_files() {
    let config = "[metadata]\nname = corp.one\n[options]\ninstall_requires =\n  a>=1; os_name=='nt'\n  # b\n\
                  python_requires = >=3\n[options.extras_require]\nx = c; d==2\ny = file: y.txt";
    let script = r#"from setuptools import setup
NAME = "corp-two"
BASE = ["e>=1",  # "no"
        'f' '==2']
setup(ext_modules=[Extension(name="ext")], name=NAME, keywords=["no"],
      install_requires=BASE + ["g"], tests_require=read("no.txt"),
      extras_require={"no": ["h"], "z": read("no")})"#;
    let files = [("one/setup.cfg", config), ("two/setup.py", script)];
    check(
        &files,
        "one/setup.cfg:5 named python:a @>=1
         one/setup.cfg:9 named python:c
         one/setup.cfg:9 named python:d @==2
         two/setup.py:3 named python:e @>=1
         two/setup.py:4 named python:f @==2
         two/setup.py:6 named python:g
         two/setup.py:7 named python:h",
    );
    assert_eq!(provided(&files), ["one corp.one", "two corp-two"]);
}

#[test]
fn an_included_file_is_read_whatever_its_name() {
    check(
        &[
            ("app/requirements.txt", "-r ../deps/base.txt"),
            ("deps/base.txt", "a==1\n--requirement=more\n-r base.txt"),
            ("deps/more", "b==2"),
            ("deps/notes.txt", "no"),
        ],
        "deps/base.txt:1 named python:a @==1
         deps/more:1 named python:b @==2",
    );
}
