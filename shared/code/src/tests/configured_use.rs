//! Code that configuration, a bundler or a glob loads.

use super::unseen_use::dead;
use super::{graph, name};
use crate::Language;

const PRIVATE: (&str, &str) = ("package.json", r#"{"private": true}"#);

#[test]
fn a_handler_is_alive_wherever_it_is_named() {
    for wiring in [
        ("serverless.yml", "functions:\n  a:\n    handler: jobs/shrink.on_upload"),
        ("template.yaml", "Properties:\n  CodeUri: jobs/\n  Handler: shrink.on_upload"),
        ("stack.template", r#"{"Handler": "jobs.shrink.on_upload"}"#),
        ("infra/main.tf", "handler = \"shrink.on_upload\""),
        ("infra/main.tf", "entry_point = \"on_upload\""),
        ("infra/stack.config.ts", "new Function(this, 'a', { handler: 'shrink.on_upload' })"),
        ("Dockerfile.lambda", "CMD [\"shrink.on_upload\"]"),
        ("Procfile", "web: gunicorn --chdir jobs shrink:on_upload"),
    ] {
        let found = dead(&[
            wiring,
            ("jobs/shrink.py", "from imaging import halve\ndef on_upload(event): halve()"),
            ("imaging.py", "def halve(): pass"),
            ("main.py", ""),
            ("watermark.py", "def stamp(): pass"),
        ]);
        assert_eq!(found, ["high watermark.py"], "{wiring:?}");
    }
}

#[test]
fn a_script_is_alive_wherever_it_is_run() {
    for wiring in [
        ("Containerfile", "CMD node /app/dist/nightly.js"),
        ("Jenkinsfile", "sh \"node ${WORKSPACE}/src/nightly.js\""),
        (".github/workflows/a.yml", "run: cd src && tsx nightly.ts"),
        ("src/Procfile", "clock: node nightly"),
        ("deploy/cron.service", "ExecStart=/usr/bin/node /opt/shop/src/nightly.js"),
    ] {
        let files = [
            wiring,
            PRIVATE,
            ("index.ts", ""),
            ("src/nightly.ts", "run()"),
            ("src/old.ts", "export const a = 1"),
        ];
        assert_eq!(dead(&files), ["high src/old.ts"], "{wiring:?}");
    }
}

#[test]
fn a_handler_may_be_passed_on_from_another_file() {
    let found = dead(&[
        PRIVATE,
        ("serverless.yml", "handler: dist/api/routes.list"),
        ("src/api/list.ts", "export function list() {}\nexport function spare() {}"),
        ("src/api/routes.ts", "export { list } from './list'"),
    ]);
    assert_eq!(found, ["low src/api/list.ts spare"]);
}

#[test]
fn a_bundlers_entry_is_where_its_package_starts() {
    let manifest =
        |script| format!(r#"{{"name": "kit", "main": "dist/kit.cjs", "scripts": {{"build": "{script}"}}}}"#);
    for (script, config) in [
        ("rollup -c", ("rollup.config.mjs", "export default { input: 'src/main/index.ts' }")),
        ("webpack", ("webpack.config.js", "module.exports = { entry: { kit: './src/main' } }")),
        ("vite build", ("vite.config.ts", "export default { lib: { entry: resolve(here, 'src', 'main') } }")),
        ("tsup", ("tsup.config.ts", "export default { entry: ['src/*/index.ts'] }")),
        ("esbuild src/main/index.ts --outfile=dist/kit.cjs", ("README.md", "")),
    ] {
        let manifest = manifest(script);
        let files = [
            ("package.json", &*manifest),
            config,
            ("src/main/index.ts", "export { format } from './price'"),
            ("src/main/old.ts", "export const a = 1"),
            ("src/main/price.ts", "export function format() {}"),
        ];
        assert_eq!(dead(&files), ["high src/main/old.ts", "low src/main/price.ts format"], "{script}");
        let graph = graph(&files);
        let offered = graph.offered(Language::JavaScript, "kit.format").unwrap();
        assert_eq!(name(&graph, offered), "src/main/price.ts:format");
    }
}

#[test]
fn a_glob_loads_what_it_matches_and_no_more() {
    for loader in [
        "import.meta.glob('./panels/*.ts')",
        "import.meta.glob<Panel>(['/src/panels/**/*.{ts,tsx}', '!**/old.ts'])",
        "import.meta.glob('@/panels/*.ts')",
        "require.context('./panels', false, /\\.ts$/)",
        "require.context('./panels', true, /cart/)",
        "connect({ entities: ['dist/panels/*.js'] })",
        "load(path.join(__dirname, 'panels', '*.ts'))",
    ] {
        let found = dead(&[
            PRIVATE,
            ("src/main.ts", loader),
            ("src/money.ts", "export function price() {}"),
            (
                "src/panels/cart.ts",
                "import { price } from '../money'\nexport default function cart() { price() }",
            ),
            ("src/panels/parts/old.ts", "export const a = 1"),
            ("tsconfig.json", r#"{"include": ["src/**/*.ts"]}"#),
        ]);
        assert_eq!(found, ["high src/panels/parts/old.ts"], "{loader}");
    }
}

#[test]
fn an_import_reaches_the_file_of_each_platform() {
    let found = dead(&[
        PRIVATE,
        ("index.js", "import { map } from './map'\nmap()"),
        ("map.android.js", "export function map() {}"),
        ("map.ios.js", "export function map() {}"),
        ("map.old.js", "export function plan() {}"),
    ]);
    assert_eq!(found, ["high map.old.js"]);
}

#[test]
fn a_name_that_is_written_elsewhere_is_not_surely_dead() {
    let found = dead(&[
        ("App.java", "class App { public static void main(String[] all) {} }"),
        ("Screen.scala", "val price = Prices.of(3)"),
        ("Prices.java", "class Prices { Rate rate; }"),
        ("Rate.java", "class Rate {}"),
        ("Spare.java", "class Spare {}"),
        PRIVATE,
        ("index.js", "import Page from './Page.vue'\nmount(Page)"),
        ("Page.vue", "<template><date-picker /></template>"),
        ("ui/DatePicker.vue", "<script>export default {}</script>"),
    ]);
    assert_eq!(
        found,
        ["medium Prices.java", "medium Rate.java", "high Spare.java", "medium ui/DatePicker.vue"]
    );
}

#[test]
fn what_a_tool_or_a_script_runs_is_not_surely_dead() {
    let found = dead(&[
        PRIVATE,
        ("index.js", "start()"),
        ("knexfile.js", "module.exports = { migrations: { directory: './db/changes' } }"),
        ("db/changes/first.js", "exports.up = () => 1"),
        ("functions/hello.ts", "import { handle } from './shared'\nDeno.serve(handle)"),
        ("functions/shared.ts", "export function handle() {}"),
        ("go.mod", "module acme.test/app\n"),
        ("main.go", "package main\nfunc main() {}\nfunc spare() {}\n"),
        ("plugin/new.go", "package main\nfunc New() {}\n"),
        ("main.py", "import fire\ndef train(): pass\nif __name__ == '__main__': fire.Fire()\n"),
        ("dbt_project.yml", "name: a"),
        ("models/orders.py", "def model(dbt, session): pass\n"),
        ("roles/a/filter_plugins/net.py", "class FilterModule: pass\n"),
    ]);
    assert_eq!(Vec::from_iter(found.iter().filter(|it| it.starts_with("high"))), ["high main.go spare"]);
}
