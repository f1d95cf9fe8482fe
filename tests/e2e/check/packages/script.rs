//! TypeScript and JavaScript.

use super::assert_edits;

const USER: (&str, &str) =
    ("package.json", r#"{"dependencies": {"@acme/lib": "^1"}, "engines": {"node": ">=18"}}"#);

#[tokio::test]
async fn typescript() {
    let provider = [
        (
            "package.json",
            r#"{"name": "@acme/lib", "version": "1.0.0", "engines": {"node": ">=16"},
                "exports": {".": "./dist/index.js", "./extra": "./dist/extra.js"}}"#,
        ),
        (
            "src/index.ts",
            "export * from './shop.js';\nexport { Client } from './client';\nexport default function main() {}\n",
        ),
        ("src/extra.ts", "export const LIMIT = 3;"),
        (
            "src/shop.ts",
            "import { Client } from './client';\n// Prices.\nexport function price(cents: number): string { return ''; }\n\
             export function connect(): Client { return new Client(); }\nexport function spare() {}\n\
             export enum Size { Small, Large }\nexport interface Options { retries?: number }\nexport type Id = string;\n\
             export class Lonely { send(): void {} }",
        ),
        (
            "src/client.ts",
            "export class Client {\n  constructor() {}\n  close(): void {}\n  private wipe() {}\n}",
        ),
    ];
    let consumer = [
        USER,
        (
            "a.ts",
            "import main, { price as cost, Size } from '@acme/lib';\ncost(1);\nmain();\nconst s = Size.Small;",
        ),
        (
            "b.ts",
            "import * as lib from '@acme/lib';\nconst c = lib.connect();\nc.close();\nconst o: lib.Options = {};",
        ),
        ("barrel.ts", "export { price } from '@acme/lib';\nexport * from '@acme/lib/extra';"),
        ("c.ts", "import { price, LIMIT } from './barrel';\nprice(LIMIT);\nsocket.send();"),
        ("d.ts", "import { Client } from '@acme/lib';\nnew Client();\nfunction spare() {}\nspare();"),
    ];
    let edits: &[_] = &[
        ("// Prices.", "/* Costs. */", &[][..]),
        ("return '';", "return 'free';", &[]),
        ("function spare", "function spared", &[]),
        ("private wipe() {}", "", &[]),
        ("{ send(): void {} }", "{}", &[]),
        ("Id = string", "Id = number", &[]),
        ("function price", "function prices", &["a.ts 1: perhaps renamed to `prices`", "barrel.ts 1"]),
        ("cents: number", "cents: number, unit: string", &["a.ts 2: without `unit`", "c.ts 2"]),
        ("cents: number", "cents: number, unit = 'EUR'", &[]),
        ("cents: number", "", &["a.ts 2: with 1 argument, and it now takes 0", "c.ts 2"]),
        ("cents: number", "cents: bigint", &["? a.ts 2: whose type changes", "? c.ts 2"]),
        ("export function connect", "function connect", &["b.ts 2: is removed or made private"]),
        ("export default function", "export function", &["a.ts 1"]),
        ("Small, Large", "Large", &["a.ts 4: enum member `Size.Small`"]),
        ("Small, Large", "Small, Large, Huge", &[]),
        ("close(): void {}", "", &["? b.ts 3: `close` may be"]),
        ("constructor()", "constructor(url: string)", &["d.ts 2: without `url`"]),
        ("export { Client }", "export type { Client }", &["d.ts 2: only as a type"]),
        ("retries?", "retries", &["? b.ts 4"]),
        ("const LIMIT", "const MOST", &["c.ts 1"]),
        (r#", "./extra": "./dist/extra.js""#, "", &["barrel.ts 2", "c.ts 1"]),
        (">=16", ">=18", &[]),
        (
            ">=16",
            "^20 || >=22",
            &["package.json 1: supports Node.js 18, and the package now needs Node.js 20"],
        ),
        (
            "export function spare() {}",
            "export function spare( {",
            &["? a.ts 1", "? b.ts 4", "? package.json 1: src/shop.ts cannot be read whole"],
        ),
    ];
    assert_edits(&provider, &consumer, edits).await;
}

#[tokio::test]
async fn commonjs_and_a_package_that_passes_on_its_neighbour() {
    let provider = [
        ("package.json", r#"{"private": true, "workspaces": ["*"]}"#),
        (
            "lib/package.json",
            r#"{"name": "@acme/lib", "main": "main.js", "dependencies": {"core": "workspace:*"}}"#,
        ),
        (
            "lib/main.js",
            "function greet(name) { return name.trim(); }\nmodule.exports = { greet, ...require('core') };",
        ),
        ("lib/deep/tool.js", "module.exports = function (a) { return a.b; };"),
        ("core/package.json", r#"{"name": "core"}"#),
        ("core/index.js", "exports.inner = () => 1;"),
    ];
    let consumer = [
        USER,
        ("a.js", "const { greet, inner } = require('@acme/lib');\ngreet('x');"),
        ("b.js", "const tool = require('@acme/lib/deep/tool.js');\ntool(1);"),
        ("c.js", "async function f() { return await import('@acme/lib'); }"),
    ];
    let edits: &[_] = &[
        ("exports.inner", "exports.outer", &["a.js 1", "? c.js 1"][..]),
        (
            "(name) { return name.trim()",
            "(name, how) { return how.at(name)",
            &["a.js 2: without `how`", "? c.js 1"],
        ),
        (
            "(name) { return name.trim()",
            "(name, how) { return how || name.trim()",
            &["? a.js 2: may now need", "? c.js 1"],
        ),
        ("(a) { return a.b", "(a, c) { return c.b", &["b.js 2"]),
    ];
    assert_edits(&provider, &consumer, edits).await;
}
