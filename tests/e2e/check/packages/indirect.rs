//! Uses that no written name shows, and refactorings that only seem to remove something.

use super::assert_edits;

const NPM_APP: (&str, &str) = ("package.json", r#"{"name": "app", "dependencies": {"@acme/lib": "^1"}}"#);

#[tokio::test]
async fn a_script_is_used_through_wrappers_conditions_and_paths() {
    let manifest = r#"{"name": "@acme/lib", "version": "1.0.0", "exports": {
        ".": "./dist/index.js", "./env": {"browser": "./dist/web.js", "default": "./dist/node.js"},
        "./*": "./dist/*.js", "./style.css": "./dist/style.css"}}"#;
    let index = "export * from './more';\nimport { gone } from './more';\nexport { gone as kept };\n\
        function inner(a: number) {}\nexport const wrapped = once(inner);\n\
        export const api = { get() {} };\nexport function make() { return { go() {} } }\n\
        export const Size = { S: 's' } as const;\nexport type Size = typeof Size[keyof typeof Size];\n\
        export function pick(size: Size): void {}\n";
    let provider = [
        ("package.json", manifest),
        ("src/index.ts", index),
        ("src/more.ts", "export function more(): void {}\nexport function gone(): void {}\n"),
        ("src/web.ts", "export function env(): void {} // web\n"),
        ("src/node.ts", "export function env(): void {}\n"),
        ("src/user.service.ts", "export function user(): void {}\n"),
    ];
    let app = "import { wrapped, api, make, pick, more } from '@acme/lib';\nwrapped(1);\napi.get();\nmake().go();\n\
        pick('s');\nmore();\nimport { env } from '@acme/lib/env';\nenv();\n\
        import { user } from '@acme/lib/user.service';\n";
    assert_edits(
        &provider,
        &[NPM_APP, ("a.ts", app)],
        &[
            ("inner(a: number)", "inner(a: number, b: number)", &["? a.ts 1", "? a.ts 2: `inner`"]),
            ("api = { get() {} }", "api: Api = { get() {} }", &["? a.ts 1", "? a.ts 3"]),
            ("api = { get() {} }", "api = Object.freeze({ get() {} })", &[]),
            ("go()", "run()", &["? a.ts 4: `go`"]),
            ("'s'", "'small'", &["? a.ts 1"]),
            ("export * from", "export type * from", &["a.ts 6: only as a type"]),
            ("env(): void {} // web", "other(): void {}", &["? a.ts 8: one of several files"]),
            ("function user", "function person", &["a.ts 9: `./user.service.user`"]),
            ("function gone", "function went", &["? package.json 1: imports `gone`"]),
            ("1.0.0", "1.0.1", &[]),
        ],
    )
    .await;
}

#[tokio::test]
async fn python_is_used_through_lazy_names_fields_and_stubs() {
    let init = "from .models import Model, Row\n_LAZY = {'slow': '.heavy'}\ndef __getattr__(name):\n    return load(_LAZY[name])\n\
        class _Client:\n    def send(self, a): pass\n_shared = _Client()\nsend = _shared.send\n";
    let models = "class Model(BaseModel):\n    size: int = Field(1, gt=0)\n@dataclass\nclass Row:\n    a: int\n    b: int\n";
    let provider = [
        ("pyproject.toml", "[project]\nname = 'acme-lib'\nversion = '1.0.0'\n"),
        ("lib/__init__.py", init),
        ("lib/models.py", models),
        ("lib/heavy.py", "def slow(a): pass\n"),
        ("lib/test_utils.py", "def helper(): pass\n"),
        ("lib/typed.py", "def typed(a): pass\n"),
        ("lib/typed.pyi", "def typed(a: int) -> None: ...\n"),
    ];
    let app = "from lib import slow\nfrom lib import Model, Row, send\nfrom lib.test_utils import helper\n\
        from lib.typed import typed\nModel()\nRow(1, 2)\nsend(1)\ntyped(1)\n";
    assert_edits(
        &provider,
        &[("requirements.txt", "acme-lib>=1\n"), ("a.py", app)],
        &[
            ("slow(a)", "slow(a, b)", &["? a.py 1: `lib.heavy.slow`"]),
            ("'slow':", "'other':", &["? a.py 1: `__getattr__`"]),
            ("Field(1, gt=0)", "Field(gt=0)", &["? a.py 2: must now be provided"]),
            (
                "class Row:\n    a: int\n",
                "class Base:\n    a: int\n@dataclass\nclass Row(Base):\n",
                &["? a.py 6"],
            ),
            ("send(self, a)", "send(self, a, b)", &["a.py 7: without `b`"]),
            ("def helper", "def aid", &["a.py 3"]),
            ("def helper", "if WINDOWS:\n    def helper", &["? a.py 3: another condition"]),
            ("typed(a):", "typed(a, b):", &["? a.py 4: typed in lib/typed.py", "? a.py 8"]),
        ],
    )
    .await;
}

#[tokio::test]
async fn the_jvm_is_used_through_overloads_lambdas_and_subtypes() {
    let pom = |name: &str, rest: &str| {
        format!(
            "<project><groupId>com.acme</groupId><artifactId>{name}</artifactId><version>1.0.0</version>{rest}</project>"
        )
    };
    let (lib, dependency) = (pom("lib", ""), pom("lib", "").replace("project", "dependency"));
    let provider = [
        ("pom.xml", &*lib),
        ("src/main/java/lib/Base.java", "package lib;\npublic class Base { public void run() {} }\n"),
        (
            "src/main/java/lib/Job.java",
            "package lib;\nimport java.util.Date;\npublic class Job extends Base {\n\
             public void run(int a) {}\npublic void at(Date d, Hook h) {}\n}\n",
        ),
        ("src/main/java/lib/Hook.java", "package lib;\npublic interface Hook { void fire(int a); }\n"),
        ("src/main/kotlin/lib/Shape.kt", "package lib\nsealed class Shape\n"),
        ("src/main/kotlin/lib/Round.kt", "package lib\nclass Round : Shape()\n"),
    ];
    let java = "package app;\nimport lib.Job;\nclass A { void m(Job job) {\njob.run();\njob.at(null, a -> {});\n} }\n";
    let kotlin = "package app\nimport lib.Shape\nfun area(it: Shape) = 1\n";
    assert_edits(
        &provider,
        &[
            ("pom.xml", &pom("app", &format!("<dependencies>{dependency}</dependencies>"))),
            ("A.java", java),
            ("B.kt", kotlin),
        ],
        &[
            ("public void run() {}", "", &["A.java 4: without `a`"]),
            ("fire(int a)", "fire(int a, int b)", &["? A.java 5: must now be provided"]),
            ("interface Hook", "interface Hook extends AutoCloseable", &["? A.java 5: `lib.Hook`"]),
            ("java.util.Date", "java.sql.Date", &["? A.java 5: `Date`"]),
            (
                "class Round : Shape()",
                "class Round : Shape()\nclass Flat : Shape()",
                &["? B.kt 2", "? B.kt 3"],
            ),
        ],
    )
    .await;
}

#[tokio::test]
async fn csharp_is_used_through_extensions_and_in_every_branch() {
    let lib = "namespace Acme.Lib;\npublic class Plain {}\npublic class Options { public int Size { get; set; } }\n\
        public static class Setup { public static void AddAcme(this IServices s, Action<Options> f) {} }\n\
        public class Tool {\n#if NET48\npublic static void Old() {}\n#else\npublic static void New() {}\n#endif\n}\n";
    let app = "using Acme.Lib;\nclass A { void M(IServices s) {\ns.AddAcme(o => o.Size = 1);\nnew Plain();\n\
        #if DEBUG\nM(s);\n#else\nTool.New();\n#endif\n} }\n";
    let project = r#"<Project><ItemGroup><PackageReference Include="Acme.Lib" Version="1.0.0" /></ItemGroup></Project>"#;
    assert_edits(
        &[("Acme.Lib.csproj", r#"<Project Sdk="Microsoft.NET.Sdk"></Project>"#), ("Lib.cs", lib)],
        &[("App.csproj", project), ("A.cs", app)],
        &[
            ("public static class Setup", "static class Setup", &["? A.cs 3: `AddAcme`"]),
            ("int Size", "int Length", &["? A.cs 3: `Size`"]),
            ("void New", "void Newer", &["A.cs 8"]),
            ("class Plain", "partial class Plain", &[]),
            (
                "public class Plain {}",
                "#if NET9_0\npublic class Plain {}\n#endif",
                &["? A.cs 4: another condition"],
            ),
        ],
    )
    .await;
}

#[tokio::test]
async fn rust_is_used_through_preludes_and_absolute_paths() {
    let lib = "pub trait Ext { fn shout(&self) {} }\nimpl Ext for u8 {}\npub mod prelude { pub use crate::Ext; }\n\
        pub fn free() {}\npub struct Held { inner: Arc<u8> }\nthread_local! { static N: u8 = 1; }\n\
        show!(Held);\n";
    let app =
        "use lib::prelude::*;\nfn main() {\n1u8.shout();\n::lib::free();\n}\nfn hold(_: lib::Held) {}\n";
    assert_edits(
        &[("Cargo.toml", "[package]\nname = \"lib\"\nversion = \"1.0.0\"\n"), ("src/lib.rs", lib)],
        &[("Cargo.toml", "[package]\nname = \"app\"\n[dependencies]\nlib = \"1\"\n"), ("src/main.rs", app)],
        &[
            ("pub use crate::Ext;", "", &["? src/main.rs 3: `shout`"]),
            ("fn free", "fn freed", &["src/main.rs 4"]),
            ("Arc<u8>", "Rc<u8>", &["? src/main.rs 6: threads"]),
            ("u8 = 1", "u8 = 2", &[]),
            ("Held", "Kept", &["src/main.rs 6"]),
            ("pub fn free() {}", "make!(free);", &["? src/main.rs 4"]),
        ],
    )
    .await;
}
